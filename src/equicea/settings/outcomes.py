"""`[outcomes.NAME]`: an outcome that the user defines, to be reported beside health and costs."""

from typing import Literal

from equicea.settings.keys import FormulaText, Keys


class NamedOutcome(Keys):
    formula: FormulaText | None = None  # a cohort reads state_NAME and move_NAME in its place
    label: str = ""
    unit: str = ""
    better: Literal["more", "less"] | None = None
    discount: Literal["health", "cost"] | None = None  # in a cohort
