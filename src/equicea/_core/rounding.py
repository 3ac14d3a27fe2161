"""Tells a real difference from floating-point rounding error, in one way for the whole package.

The rounding error in a difference depends on the size of the numbers that were subtracted, not on its own size.
"""

from typing import Any

from equicea._core.arrays import namespace, stop_gradient

ROUNDING = 1e-13  # a few hundred units in the last place of a float64
NOISE = 3  # an estimate within this many standard errors of 0 has no sign to report


def beyond_rounding(change: Any, size: Any) -> Any:
    """The change, or exactly 0 where rounding error in numbers of this size could explain it.

    The derivative is that of the change itself, even where the value is set to 0. It works on NumPy and JAX arrays.
    """
    xp = namespace(change, size)
    is_rounding_error = abs(change) < ROUNDING * size
    rounding_error = xp.where(is_rounding_error, change, 0.0)
    return change - stop_gradient(rounding_error) + 0.0  # adding 0 turns −0 into 0


def difference(first: Any, second: Any) -> Any:
    """first − second, or exactly 0 where they differ only by rounding error."""
    return beyond_rounding(first - second, size=abs(first) + abs(second))
