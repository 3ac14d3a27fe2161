"""The first root of a function, in every row at once, by Newton's method on exact derivatives.

A library's solver needs a bracket, and a grid of brackets misses two roots that fall within one step. So this solver
walks up from 0. It trusts a step only if the values and slopes at its two ends leave room for one root at most, and
otherwise halves the step. Where the function heads for 0, the step is Newton's.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float

from equicea._core.rounding import ROUNDING

ByRow = Float[Array, " row"]
Fields = TypeVar("Fields", bound=Sequence)

_TOLERANCE = 1e-6  # of the last Newton step, relative to the root; the error is about its square
_MOST_STEPS = 300
# A cubic's control points lie a third of the way along the tangents. Going further allows for what a cubic leaves out.
_ALONG_TANGENT = 0.45


class Point(NamedTuple):
    """The function at x."""

    x: ByRow
    value: ByRow
    slope: ByRow
    slope_by_parameter: ByRow  # not used here: it tells the caller how the root moves with a parameter
    tie: ByRow  # a value this close to 0 has no sign, so that rounding never makes a root
    next_kink: ByRow  # the x at which the slope next jumps, if that is known; a step ends there

    def sign_of(self, value: ByRow) -> ByRow:
        return jnp.where(abs(value) <= self.tie, 0.0, jnp.sign(value))


class Range(NamedTuple):
    """Where to search: from 0 to `end`. A step from x reaches at most to `growth` · x + `first_step`."""

    end: ByRow | float
    first_step: ByRow
    growth: ByRow | float
    origin: ByRow | float = 0.0  # the x from which the caller measures a root; one close to it needs more digits


class Root(NamedTuple):
    at: ByRow  # NaN where there is none
    sign_before: ByRow  # of the function, before the root or throughout; 0 if it is always zero, NaN if undefined
    has_another: Bool[Array, " row"]
    point: Point  # the one nearest to the root


class _Walk(NamedTuple):
    reached: Point  # no root lies before it, unless one has been found
    sign: ByRow  # of the function there; 0 until it has shown one
    beyond: ByRow  # a point that is known to lie past a root; infinite if none is
    trial: ByRow
    root: Root
    done: Bool[Array, " row"]


def choose(condition: Array | bool, chosen: Fields, otherwise: Fields) -> Fields:
    """`jnp.where` for each field of two tuples or lists."""
    return jax.tree.map(lambda first, second: jnp.where(condition, first, second), chosen, otherwise)


def first_root(function: Callable[[ByRow], Point], within: Range, look_for_another: Array | bool) -> Root:
    """Each row's first root in the range. The function's rows must not depend on each other.

    With `look_for_another`, the walk goes on past that root, to tell whether there is a second.
    """

    def step(state: tuple[int, _Walk]) -> tuple[int, _Walk]:
        count, walk = state
        point = lax.optimization_barrier(function(walk.trial))
        return count + 1, choose(walk.done, walk, _advance(walk, point, within, look_for_another))

    def goes_on(state: tuple[int, _Walk]) -> Bool[Array, ""]:
        count, walk = state
        return (count < _MOST_STEPS) & ~walk.done.all()

    zero, no = jnp.zeros_like(within.first_step), jnp.zeros(within.first_step.shape, bool)
    origin = Point(*[zero] * len(Point._fields))
    no_root = Root(at=zero + jnp.nan, sign_before=zero, has_another=no, point=origin)
    start = _Walk(reached=origin, sign=zero, beyond=zero + jnp.inf, trial=zero, root=no_root, done=no)
    _, end = lax.while_loop(goes_on, step, (0, start))
    return end.root


def _advance(walk: _Walk, point: Point, within: Range, look_for_another: Array | bool) -> _Walk:
    """The walk after it has taken in the function at the trial `point`, with its next trial."""
    is_trusted = _holds_one_root_at_most(walk, point)
    sign = jnp.where(is_trusted & (walk.sign == 0), point.sign_of(point.value), walk.sign)
    has_crossed = point.sign_of(point.value) * sign < 0
    newton = point.x - point.value / point.slope
    heads_for_zero = is_trusted & (point.sign_of(point.slope * jnp.maximum(point.x, within.first_step)) * sign < 0)
    tolerance = _TOLERANCE * jnp.minimum(point.x, abs(point.x - within.origin))
    is_zero = point.sign_of(point.value) == 0
    has_converged = heads_for_zero & (abs(newton - point.x) < jnp.where(is_zero, _TOLERANCE * point.x, tolerance))
    # An infinite value lies beyond the edge of the function's domain, which need not be found as precisely as a root.
    narrowest = jnp.maximum(jnp.where(jnp.isinf(point.value), tolerance, 0.0), ROUNDING * point.x)
    is_root = has_converged | (has_crossed & (point.x - walk.reached.x <= narrowest))
    # Without a barrier, XLA works these out again for every field that depends on them.
    is_trusted, sign, has_crossed, heads_for_zero, has_converged, is_root = lax.optimization_barrier(
        (is_trusted, sign, has_crossed, heads_for_zero, has_converged, is_root)
    )

    # Past a root, the walk starts afresh with the other sign.
    reached = choose(is_trusted & ~has_crossed, point, walk.reached)
    reached = choose(is_root, point._replace(value=0 * point.value), reached)
    beyond = jnp.where(is_root, jnp.inf, jnp.where(has_crossed, point.x, walk.beyond))
    farthest = jnp.minimum(within.growth * reached.x + within.first_step, jnp.minimum(reached.next_kink, within.end))
    takes_newton = heads_for_zero & ~is_root & (reached.x < newton) & (newton < jnp.minimum(beyond, farthest))
    halfway = (reached.x + jnp.where(is_trusted, beyond, point.x)) / 2
    trial = jnp.where(takes_newton, newton, jnp.where(halfway < jnp.inf, halfway, farthest))

    was_found = ~jnp.isnan(walk.root.at)
    at = jnp.where(is_root, jnp.where(has_converged, newton, point.x), jnp.nan)
    root = Root(at, sign, was_found, point)
    root = choose(was_found, walk.root._replace(has_another=has_crossed | is_root), root)
    done = jnp.where(look_for_another, root.has_another, is_root) | (reached.x >= within.end) | jnp.isnan(point.value)
    return _Walk(reached, jnp.where(is_root, -sign, sign), beyond, trial, root, done)


def _holds_one_root_at_most(walk: _Walk, point: Point) -> Bool[Array, " row"]:
    """Whether the step to `point` can be trusted, by Descartes' rule of signs.

    Take the cubic that has the values and slopes at both ends of the step. It has no more roots in the step than its
    four Bézier control points have changes of sign.
    """
    start, width = walk.reached, point.x - walk.reached.x
    reach = _ALONG_TANGENT * width
    later_controls = start.value + reach * start.slope, point.value - reach * point.slope, point.value
    latest_sign, changes = walk.sign, jnp.zeros_like(width)  # the first control point has the walk's own sign
    for control in later_controls:
        sign = point.sign_of(control)
        changes += sign * latest_sign < 0
        latest_sign = jnp.where(sign == 0, latest_sign, sign)
    # Until the function has shown a sign, there is none to bracket a root with, so the step must hold no root at all.
    changes_allowed = jnp.where(walk.sign == 0, 0, 1)
    is_too_short_to_halve = width <= ROUNDING * point.x
    return (changes <= changes_allowed) | is_too_short_to_halve
