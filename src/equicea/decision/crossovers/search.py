"""One crossover: along the aversion with the threshold held, or along the threshold with the aversion held.

The search runs over 1 / threshold, in which the gain is nearly linear. So its first root is the highest threshold.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from equicea._core.arrays import namespace
from equicea._core.rounding import ROUNDING, beyond_rounding
from equicea.decision.crossovers.contrast import Contrast
from equicea.decision.crossovers.gain import ede_gain
from equicea.decision.crossovers.newton import ByRow, Point, Range, choose, first_root
from equicea.equations.elementary import log
from equicea.equations.stable import EitherArray

Flag = Bool[Array, ""] | bool
Block = TypeVar("Block")  # a tuple of arrays, such as a `Contrast`, whose first has the rows on its last axis

MOST_AVERSION = 100.0
_LARGEST_EXPONENT = 400
_LEAST_LEAD = 1e-9  # in health; so that the search moves on where two groups tie as the worst-off
_JUST_PAST = 1 + 1e-6
_LEAST_SHARE = 1e-250  # of the social weight; below it the gain underflows, and is taken as 0
_LOWEST_THRESHOLD = 1e-9  # as a share of the pair's own ratio of costs to gains


class Crossover(NamedTuple):
    """For each row, the value at which the choice changes, and who wins on which side of it."""

    value: EitherArray  # NaN where it never changes
    above: EitherArray  # 1 if the policy wins above the value (or throughout), −1 if it loses, 0 a tie, NaN undefined
    several: EitherArray  # whether it changes more than once
    aversion: EitherArray  # at which it changes

    def row(self, at: int | slice) -> "Crossover":
        return Crossover(*(field[at] for field in self))


def ratio_crossover(cost: EitherArray, health: EitherArray) -> Crossover:
    """Where only the totals count, the crossover is cost / health, if both have the same sign. NumPy or JAX."""
    xp = namespace(cost, health)
    exists = xp.sign(cost) * xp.sign(health) > 0
    ratio = xp.where(exists, cost / xp.where(exists, health, 1.0), xp.nan)
    above = xp.sign(xp.where(health == 0, -cost, health))
    return Crossover(ratio, above, xp.zeros(above.shape, bool), xp.zeros_like(above))


class Rows(NamedTuple, Generic[Block]):
    """The rows to solve: those of one block, each by itself; or all of them, for the root of their mean gain.

    Which it is, is a value and not a branch, so that one compiled solver does both.
    """

    blocks: Block  # with a leading axis of blocks
    row_count: Int[Array, ""] | int
    block: Int[Array, ""] | int
    on_average: Flag

    @property
    def own(self) -> Block:
        return jax.tree.map(lambda field: field[self.block], self.blocks)

    def mean(self, of_block: Callable[[Block], Float[Array, "... row"]], shape: tuple[int, ...]) -> Array:
        """Each row's own value; or in every row, the mean over all. `shape` is that of one row's value."""
        size = jax.tree.leaves(self.blocks)[0].shape[-1]

        def add_block(number: Array, sums: Array) -> Array:
            is_padding = self.on_average & (number * size + jnp.arange(size) >= self.row_count)
            return sums + jnp.where(is_padding, 0.0, of_block(self._replace(block=number).own))

        end = jnp.where(self.on_average, -(-self.row_count // size), self.block + 1)
        sums = lax.fori_loop(self.block, end, add_block, jnp.zeros((*shape, size)))
        return jnp.where(self.on_average, sums.sum(-1, keepdims=True) / self.row_count, sums)


class Search:
    """The searches in some rows, with the scales that they all need worked out once."""

    def __init__(self, rows: Rows[Contrast], index: str, threshold: Array) -> None:
        self._rows, self._index = rows, index

        def stacked_scales(block: Contrast) -> Float[Array, "scale row"]:
            return jnp.stack(_scales(block, index, 1 / threshold))

        scales = _Scales(*rows.mean(stacked_scales, (len(_Scales._fields),)))
        self._scales = scales
        self.health_spread = scales.spread_at_no_cost
        # At aversion 0 the threshold is a ratio, which exists even where a group's health would fall below 0.
        cost = beyond_rounding(scales.cost, scales.gross_cost)
        health = beyond_rounding(scales.health, scales.gross_health)
        self.neutral = ratio_crossover(cost, health)

        has_both = (scales.gross_health > 0) & (scales.gross_cost > 0)
        typical = jnp.where(has_both, scales.gross_health / scales.gross_cost, 1.0)  # as 1 / threshold
        end = jnp.minimum(typical / _LOWEST_THRESHOLD, _atkinson_edge(rows) if index == "atkinson" else jnp.inf)
        self._inverse_thresholds = Range(end, first_step=4 * typical, growth=8.0)
        self._aversions = Range(MOST_AVERSION, first_step=1 / scales.spread, growth=2.0)

    def crossover(self, by_aversion: Flag, fixed: ByRow, look_for_another: Flag) -> tuple[Crossover, Point]:
        """The crossover along one argument of the gain, with the other `fixed`; and the gain at that point.

        With `by_aversion`, it is the least aversion at which the choice changes, and `fixed` is 1 / threshold.
        Otherwise it is the highest such threshold, and `fixed` is the aversion.
        """
        # At infinite aversion only the worst-off group counts, so the slope jumps where that becomes another group.
        has_kinks = jnp.isinf(fixed[0]) & ~jnp.asarray(self._rows.on_average)

        def gain_at(x: ByRow) -> Point:
            """The gain and its slopes where the argument that is searched over is x."""
            inverse_threshold, aversion = choose(by_aversion, (fixed, x), (x, fixed))
            gain, *slopes = self._gain_and_slopes(inverse_threshold, aversion)
            slope, slope_by_fixed = choose(by_aversion, slopes[::-1], slopes)
            tie = ROUNDING * (self._scales.gain_size + self._scales.cost_size * inverse_threshold)
            next_kink = lax.cond(has_kinks, lambda: _next_change_of_worst_off(self._rows.own, x), lambda: x + jnp.inf)
            return Point(x, gain, slope, slope_by_fixed, tie, next_kink)

        root = first_root(gain_at, choose(by_aversion, self._aversions, self._inverse_thresholds), look_for_another)
        sign_after = jnp.where(jnp.isnan(root.at), root.sign_before, -root.sign_before)
        along_aversion = Crossover(root.at, sign_after, root.has_another, root.at)
        along_threshold = Crossover(1 / root.at, root.sign_before, root.has_another, fixed)
        return choose(by_aversion, along_aversion, choose(fixed == 0, self.neutral, along_threshold)), root.point

    def _gain_and_slopes(self, inverse_threshold: ByRow, aversion: ByRow) -> tuple[ByRow, ByRow, ByRow]:
        """The gain, and its derivatives by both arguments.

        It is divided by the share of the social weight that the choice touches. That moves no root, and keeps a mean
        gain from vanishing at a high aversion.
        """

        # A mean needs the true gains. Past this aversion they may underflow, and those of the touched groups stand in.
        among_all = self._rows.on_average & (aversion * self.health_spread < _LARGEST_EXPONENT)

        def of_block(block: Contrast) -> Float[Array, "3 2 row"]:
            """The gain and the touched share (second axis), and their derivatives by each argument (first axis)."""

            def gain_and_share(inverse_threshold: ByRow, aversion: ByRow) -> Array:
                return jnp.stack(ede_gain(block, inverse_threshold, aversion, self._index, among_all))

            values, slopes_along = jax.linearize(gain_and_share, inverse_threshold, aversion)
            zero = jnp.zeros_like(inverse_threshold)
            return jnp.stack([values, slopes_along(zero + 1, zero), slopes_along(zero, zero + 1)])

        (gain, share), *slopes = self._rows.mean(of_block, (3, 2))
        share = jnp.where(share > _LEAST_SHARE, share, jnp.inf)
        # The quotient rule.
        by_inverse_threshold, by_aversion = (
            (of_gain - gain / share * of_share) / share for of_gain, of_share in slopes
        )
        return gain / share, by_inverse_threshold, by_aversion


class _Scales(NamedTuple):
    health: ByRow  # added, in all groups together
    cost: ByRow
    gross_health: ByRow  # the same, with the losses counted as gains
    gross_cost: ByRow
    gain_size: ByRow
    cost_size: ByRow
    spread: ByRow  # of health, at the threshold
    spread_at_no_cost: ByRow


def _scales(contrast: Contrast, index: str, inverse_threshold: Array) -> _Scales:
    """Each row's sizes of health and cost, which set the searches' steps and what counts as a tie."""

    def spread_at(inverse_threshold: Array | float) -> ByRow:
        """From the worst-off group to the best-off. Times the aversion, it is the log of their weights' ratio."""
        health, step = contrast.at(inverse_threshold)
        least, most = jnp.minimum(health, health + step).min(0), jnp.maximum(health, health + step).max(0)
        return 1e-9 + (log(jnp.where(least > 0, most / least, 1.0)) if index == "atkinson" else most - least)

    return _Scales(
        health=contrast.total_health,
        cost=contrast.total_cost_borne,
        gross_health=abs(contrast.population * contrast.added_health).sum(0),
        gross_cost=abs(contrast.population * contrast.added_cost_borne).sum(0),
        gain_size=contrast.gain_size,
        cost_size=contrast.cost_borne_size,
        spread=spread_at(inverse_threshold),
        spread_at_no_cost=spread_at(0.0),
    )


def _under_both(contrast: Contrast) -> tuple[Float[Array, "2 ... group row"], Float[Array, "2 ... group row"]]:
    """Each group's health and the cost that it bears, under the comparator and under the policy."""
    health = jnp.stack([contrast.health, contrast.health + contrast.added_health])
    return health, jnp.stack([contrast.cost_borne, contrast.cost_borne + contrast.added_cost_borne])


def _next_change_of_worst_off(contrast: Contrast, inverse_threshold: ByRow) -> ByRow:
    """Just past the next 1 / threshold at which another group becomes the worst-off, under either policy.

    At infinite aversion only the worst-off group counts, so the gain is a straight line up to that point.
    """
    health, cost = _under_both(contrast)
    is_the_same_either_way = contrast.untouched  # such a group is left out of the gain, so it is never the worst-off
    health = jnp.where(is_the_same_either_way, jnp.inf, health - cost * inverse_threshold)
    worst_off = health.argmin(1, keepdims=True)
    lead = health - jnp.take_along_axis(health, worst_off, 1)  # of each group over the worst-off
    lead = jnp.where(is_the_same_either_way, jnp.inf, lead + _LEAST_LEAD)
    closing_rate = cost - jnp.take_along_axis(cost, worst_off, 1)
    distance = jnp.where(closing_rate > 0, lead / closing_rate, jnp.inf)
    return _JUST_PAST * (inverse_threshold + distance.min((0, 1)))


def _atkinson_edge(rows: Rows[Contrast]) -> ByRow:
    """Just short of the 1 / threshold at which some group's health reaches 0, under either policy."""

    def edge(contrast: Contrast) -> Array:
        health, cost = _under_both(contrast)
        return (1 - 1e-9) * jnp.where((cost > 0) & (health > 0), health / cost, jnp.inf).min((0, -2))

    return lax.cond(rows.on_average, lambda: edge(rows.blocks).min() + 0 * rows.own.total_cost, lambda: edge(rows.own))
