"""`[decision]`: the value judgements under which policies are ranked."""

from typing import Literal

from equicea.settings.keys import FormulaText, Keys, Label, NonNegative

ZERO_THRESHOLD = "a cost-effectiveness threshold of 0 would make any cost displace infinite health. Give one above 0."


class Decision(Keys):
    """The cost-effectiveness threshold and the inequality aversion, with further values of each to tabulate."""

    threshold: NonNegative  # 0 only for another tool's draws
    aversion: NonNegative | None = None  # without one, policies are ranked on total health
    index: Literal["atkinson", "kolm"] = "atkinson"
    compare: tuple[Label, Label] | None = None
    thresholds: tuple[NonNegative, ...] = ()
    aversions: tuple[NonNegative, ...] = ()
    threshold_factor: FormulaText | None = None  # multiplies the threshold in each draw
    pairs: Literal["all", "status quo"] = "all"

    @property
    def applied_aversion(self) -> float:
        """The aversion that is used, and shown in the tables: 0 if none is stated."""
        return self.aversion or 0.0
