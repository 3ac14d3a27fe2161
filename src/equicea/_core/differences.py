"""Finite differences: the fallback where automatic differentiation gives no finite derivative.

One infinite slope, as of sqrt(x) at 0, turns the exact derivatives to NaN along every direction, even those that leave
x alone. Differences along those directions are still finite.
"""

from collections.abc import Callable, Mapping

import numpy as np
from jax import Array
from jaxtyping import Float

_STEP = 1e-5  # as a share of each direction

Results = Mapping[str, Float[np.ndarray | Array, "row ..."]]
Steps = Float[np.ndarray | Array, " row"]


def central_differences(take_step: Callable[[float], tuple[Results, Steps]]) -> Results:
    """The derivative of each result along each row's direction: (f(x + h) − f(x − h)) / 2h, in NumPy or JAX.

    `take_step(h)` gives the results at x + h × direction, and the step that each row really took. At the edge of the
    valid range that may be shorter than h, or 0, which makes the difference one-sided.
    """
    ahead, step_ahead = take_step(_STEP)
    behind, step_behind = take_step(-_STEP)
    distance = step_ahead - step_behind
    differences = {}
    for name in ahead:
        with np.errstate(all="ignore"):  # a row that can step neither way has no derivative
            rise = ahead[name] - behind[name]
            other_axes = [1] * (rise.ndim - 1)
            differences[name] = rise / distance.reshape(-1, *other_axes)
    return differences
