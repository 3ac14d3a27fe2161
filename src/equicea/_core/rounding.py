"""The one definition of rounding. A difference is rounded by the size of the sums that it comes from, not its own."""

from typing import Any

from equicea._core.arrays import namespace, stop_gradient

ROUNDING = 1e-13  # a few hundred units in the last place of a float64
NOISE = 3  # an estimate within this many standard errors of 0 has no sign to report


def beyond_rounding(change: Any, size: Any) -> Any:
    """The change, or exactly 0 where rounding in sums of this size could explain it. Derivatives pass through."""
    noise = namespace(change, size).where(abs(change) < ROUNDING * size, change, 0.0)
    return change - stop_gradient(noise) + 0.0  # adding 0 turns −0 into 0


def difference(first: Any, second: Any) -> Any:
    return beyond_rounding(first - second, abs(first) + abs(second))
