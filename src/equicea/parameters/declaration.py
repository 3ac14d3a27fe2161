"""How a model declares its parameters: the meaning, default and valid range of each.

The checks on the priors table, the command's help and the manual's reference page are all made from these.
"""

import math
from dataclasses import dataclass

from equicea._core.arrays import Cells
from equicea._core.labels import CONDITION, GROUP, POLICY, STRATUM
from equicea._core.rounding import ROUNDING


@dataclass(frozen=True)
class Range:
    """The valid values of a parameter. An open end is not itself valid."""

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def holds(self, x: Cells) -> Cells:
        """Whether each cell is finite and in the range. A closed end may be missed by rounding, as by 1 − 0.9 − 0.1."""
        above = x > self.low if self.open_low else x >= self.low - ROUNDING
        below = x < self.high if self.open_high else x <= self.high + ROUNDING
        return above & below & (abs(x) < math.inf)

    def __str__(self) -> str:
        """The range in words, such as "at least 0 and below 1"."""
        if self == WHOLE_SHARE:
            return "1"
        limits = []
        if self.low > -math.inf:
            limits.append(f"above {self.low:g}" if self.open_low else f"at least {self.low:g}")
        if self.high < math.inf:
            limits.append(f"below {self.high:g}" if self.open_high else f"at most {self.high:g}")
        return " and ".join(limits) or "any number"


ANY = Range()
NON_NEGATIVE = Range(0)
POSITIVE = Range(0, open_low=True)
SHARE = Range(0, 1)
STRICT_SHARE = Range(0, 1, open_low=True, open_high=True)
AT_MOST_ONE = Range(high=1)
WHOLE_SHARE = Range(1 - 1e-6, 1 + 1e-6)  # what typed shares must add up to


@dataclass(frozen=True)
class Parameter:
    """A name that a model reads from the priors table."""

    name: str
    meaning: str
    default: float | str | None = None  # text is a formula; without a default, the parameter may be absent
    valid: Range = NON_NEGATIVE
    axes: tuple[int, ...] = (POLICY, GROUP, CONDITION)  # those along which it may vary
    required: bool = False
    summed: tuple[int, ...] = ()  # a count or total: the model adds it up along these axes
    normalised: bool = False  # shares over groups, which the model scales to add to one
    absent_without_rows: bool = False  # the default fills gaps only: with no row at all, nothing is known
    yields_to_user: bool = False  # if a row gives the name and a formula reads it, it is the user's own
    fallback_default: str | None = None  # the default where the formula in `default` reads an absent parameter
    for_formulas: bool = False  # something that the model offers to formulas; a row of that name replaces it
    varies_freely: bool = False  # only formulas read it, so in a cohort it may vary by state and time as well
    # The last three tell a forgotten row from an ordinary use of the default: see `missing_rows.py`.
    acts_through: tuple[str, ...] = ()  # it has no effect where one of these parameters is 0
    needed_throughout: bool = False  # if one policy or living state has a row, so should each where it acts
    specific_to_condition: bool = False  # it is ordinary for only some conditions to have a row

    def may_vary(self, axis: int) -> bool:
        return self.varies_freely or axis in self.axes

    def cannot_vary(self, kind: str) -> str:
        """The start of the error for a row that varies along an axis which is not among `axes`."""
        return f"{self.name} ({self.meaning}) cannot vary by {kind}"


def counted_again(parameter: str, name: str, figure: str, column: str, copies: int, for_each: str) -> str:
    """The message for a total, such as a population, that one row would copy to every group or condition.

    `for_each` tells the user how to state that the copies are meant.
    """
    weights = "group_share" if parameter == "population" else "population"
    shares = {"group": f"{weights} / total({weights})", STRATUM: "stratum_share"}
    share = shares.get(column, "share_of_condition")
    return (
        f"{name} is a total for one {column}, so this figure would count {copies} times. If it is meant for each "
        f"{column}, {for_each}. If it is for all together, share it out with a formula: {figure} * {share}"
    )
