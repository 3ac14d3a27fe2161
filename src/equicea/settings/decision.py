"""`[decision]`: the value judgements under which policies are ranked."""

from typing import Literal

from pydantic import Field

from equicea.settings.keys import FormulaText, Keys, Label, NonNegative

EQUIVALENT_BENEFIT = "equivalent_benefit"  # the outcome: net health benefit, plus the health equivalents
WORTH_OF = "decision.health_equivalents."  # with an outcome after it, names the parameter and the level of its worth
ZERO_THRESHOLD = "a cost-effectiveness threshold of 0 would make any cost displace infinite health. Give one above 0."
STAIRCASE_ENDS = ("no differences", "total")  # the rows of the staircase before and after its steps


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
    health_equivalents: dict[str, FormulaText] = Field(default_factory=dict)  # by outcome: a unit's worth in health
    baseline: Literal["stated", "modelled"] = "stated"  # "modelled" adds the status quo's health to baseline_health
    staircase: tuple[Label, ...] = ()  # parameters that differ by group
    break_even: tuple[str, ...] = ()  # the inputs whose break-even values are wanted

    @property
    def applied_aversion(self) -> float:
        """The aversion that is used, and shown in the tables: 0 if none is stated."""
        return self.aversion or 0.0
