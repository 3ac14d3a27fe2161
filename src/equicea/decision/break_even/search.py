"""The break-even value that is nearest to the input's value in force, in every row at once.

Newton's method walks outwards on the model's own derivative: first to the side on which the gain heads for 0, and then
to the other side, but only as far as a root there would be nearer.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float

from equicea._core.rounding import ROUNDING, beyond_rounding
from equicea.decision.break_even.gain import Extent, Gain, MovedInput, Question
from equicea.decision.crossovers.newton import ByRow, Point, Range, choose, first_root
from equicea.decision.crossovers.quantities import implicit_root
from equicea.decision.crossovers.search import Flag

_FIRST_STEP = 0.5  # as a share of the input's typical size
_GROWTH = 4.0
_FARTHEST = 1e12  # times that size or 1, where the valid range has no end
_POLE = 1e6  # a change of sign between gains this many times the size of the totals is a division by 0
_JUMP = 1e-4  # a gain that is not 0 within this share of the distance walked has jumped across 0


class Slope(NamedTuple):
    """The gain and its derivative by the input. The gain is NaN outside the model's valid range."""

    gain: ByRow
    slope: ByRow
    tie: ByRow


class BreakEven(NamedTuple):
    value: ByRow  # NaN where there is none
    above: ByRow  # 1 if the policy wins above the value (or throughout), −1 if it loses, 0 a tie, NaN undefined
    on_both_sides: Bool[Array, " row"]  # whether a farther one was seen on the other side
    is_jump: Bool[Array, " row"]  # whether the gain jumps across 0 there, as at a step in a formula


def with_slope(gain_at: Callable[[ByRow], Gain], moved_to: ByRow) -> Slope:
    """Differentiates the model along the input, in every row."""

    def value_and_rest(moved_to: ByRow) -> tuple[ByRow, Gain]:
        gain = gain_at(moved_to)
        return gain.value, gain

    _, slope, gain = jax.jvp(value_and_rest, (moved_to,), (jnp.ones_like(moved_to),), has_aux=True)
    return Slope(jnp.where(gain.is_valid, gain.value, jnp.nan), slope, gain.tie)


def nearest_root(
    slope_at: Callable[[ByRow], Slope], start: ByRow, extent: Extent, search_both_sides: Flag = False
) -> BreakEven:
    """With `search_both_sides`, the second side is searched to its end even where the first has a root."""
    start = jnp.clip(start, extent.low, extent.high)
    first = slope_at(start)
    sign_at_start = jnp.where(abs(first.gain) <= first.tie, 0.0, jnp.sign(first.gain))
    scale = jnp.maximum(abs(start), extent.scale)
    starts_at_root = (sign_at_start == 0) & (abs(first.slope) * scale > first.tie)

    def walk(side: ByRow, farthest: ByRow) -> BreakEven:
        """The first root upwards (`side` 1) or downwards (−1)."""

        def point_at(distance: ByRow) -> Point:
            """The gain and its slope at this distance from the start, along the side that is being walked."""
            moved_to = jnp.clip(start + side * distance, extent.low, extent.high)
            gain, slope, tie = slope_at(moved_to)
            # Outside the valid range the gain counts as infinite, with the other sign. So the walk closes in on the
            # edge of the range, and finds a root that lies just inside it.
            is_outside = jnp.isnan(gain)
            gain = jnp.where(is_outside, -sign_at_start * jnp.inf, gain)
            slope = jnp.where(is_outside, 0.0, side * slope)
            tie = jnp.where(is_outside, 0.0, tie)
            return Point(distance, gain, slope, jnp.zeros_like(gain), tie, next_kink=distance + jnp.inf)

        room = jnp.where(side > 0, extent.high - start, start - extent.low)
        within = Range(jnp.minimum(room, farthest), _FIRST_STEP * scale, _GROWTH, origin=-side * start)
        root = first_root(point_at, within, look_for_another=False)

        last = root.point
        is_root = ~jnp.isnan(root.at) & (abs(last.value) <= _POLE * first.tie / ROUNDING)
        value = jnp.clip(beyond_rounding(start + side * root.at, abs(start)), extent.low, extent.high)
        return BreakEven(
            value=jnp.where(is_root, value, jnp.nan),
            above=jnp.where(is_root, -side * root.sign_before, root.sign_before),
            on_both_sides=jnp.zeros_like(is_root),
            is_jump=is_root & (abs(last.value) > last.tie + _JUMP * abs(last.slope) * last.x),
        )

    def nearer(found: BreakEven, side: ByRow) -> tuple[BreakEven, None]:
        """The nearer of the root `found` so far and the first on this side of the start."""
        has_root = ~jnp.isnan(found.value)
        distance = jnp.where(has_root, abs(found.value - start), jnp.inf)
        farthest = jnp.where(search_both_sides, jnp.inf, distance)
        other = walk(side, jnp.minimum(farthest, _FARTHEST * jnp.maximum(scale, 1.0)))
        is_nearer = abs(other.value - start) < distance
        # Where the pair ties at the start, the first side to show a winner says who wins.
        shows_winner = ~has_root & (found.above == 0)
        best = choose(is_nearer | shows_winner, other, found)
        return best._replace(on_both_sides=has_root & ~starts_at_root & ~jnp.isnan(other.value)), None

    no = jnp.zeros_like(starts_at_root)
    at_start = BreakEven(start, jnp.sign(first.slope), no, no)
    found = choose(starts_at_root, at_start, BreakEven(start + jnp.nan, sign_at_start, no, no))
    towards_zero = jnp.where(sign_at_start * first.slope > 0, -1.0, 1.0)
    return lax.scan(nearer, found, jnp.stack([towards_zero, -towards_zero]))[0]


def break_even_value(
    moved: MovedInput, values: Float[Array, " value"], question: Question, extent: Extent
) -> Float[Array, ""]:
    """The break-even value at one set of values, with its derivatives by those and by the value judgements."""
    held_values, held_question = lax.stop_gradient((values[None], question))
    start = held_values[:, moved.position]

    def slope_at(moved_to: ByRow) -> Slope:
        return with_slope(lambda x: moved.gain(x, held_values, held_question, extent), moved_to)

    found = nearest_root(slope_at, start, extent)

    def gain_at(moved_to: ByRow) -> ByRow:
        # At a jump, the gain's derivatives say nothing of how the root moves. This term makes all the root's NaN.
        at_jump = jnp.where(found.is_jump, jnp.nan, 0.0) * (values.sum() + question.threshold + question.aversion)
        return moved.gain(moved_to, values[None], question, extent).value + at_jump

    return implicit_root(gain_at, found.value, exists=~jnp.isnan(found.value), stand_in=start)[0]
