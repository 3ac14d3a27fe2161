"""The band of thresholds within which the choice depends on the aversion.

Its ends are the least and the greatest crossover threshold, over the aversions from 0 to 100 and the limit. The
crossover is solved on a grid of aversions, with its slope by implicit differentiation. A slope that points into a step
from the step's higher end shows a peak there, which cubic interpolation then closes in on.

An end is open, at 0 or infinity, where two aversions disagree however far the threshold goes that way.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from equicea.decision.crossovers.newton import ByRow, Point, choose
from equicea.decision.crossovers.search import MOST_AVERSION, Crossover

ByEnd = Float[Array, "2 row"]  # the low end, then the high
ByStep = Float[Array, "step 2 row"]

# A peak is left alone once it promises to move an end by less than this share. The end's derivatives are taken at the
# peak, and their error is about the root of this.
_TOLERANCE = 1e-10
_OUTWARDS = np.array([[1.0], [-1.0]])  # the low end has the greatest 1 / threshold, and the high end the least


def aversion_grid(health_spread: ByRow, steps: int) -> Float[Array, "point row"]:
    """Aversions from 0 to 100, spaced so that the groups' weights change by similar amounts in each step."""
    curvature = jnp.log1p(MOST_AVERSION * health_spread)
    return MOST_AVERSION * jnp.expm1(curvature * np.linspace(0, 1, steps + 1)[:, None]) / jnp.expm1(curvature)


class Band(NamedTuple):
    """What the crossovers seen so far show."""

    threshold: ByEnd  # NaN until there is one
    aversion: ByEnd
    # The least and the greatest of the gain's signs, below and above all of those crossovers.
    least_sign: ByEnd
    most_sign: ByEnd

    @classmethod
    def of(cls, crossover: Crossover) -> "Band":
        """The band of one crossover alone, which is both of its ends."""
        below = jnp.where(jnp.isnan(crossover.value), crossover.above, -crossover.above)
        signs = jnp.stack([below, crossover.above])
        return cls(jnp.stack([crossover.value] * 2), jnp.stack([crossover.aversion] * 2), signs, signs)

    @property
    def is_open(self) -> Bool[Array, "2 row"]:
        return self.least_sign * self.most_sign < 0

    def widened(self, crossover: Crossover) -> "Band":
        """The band with this crossover taken in.

        Of aversions that give the same end, the first is kept, since the end's derivatives are taken there.
        """
        new = Band.of(crossover)
        is_outside = _OUTWARDS * (self.threshold - new.threshold) > 1e-12 * self.threshold
        is_new_end = jnp.isnan(self.threshold) | is_outside
        ends = choose(is_new_end, (new.threshold, new.aversion), (self.threshold, self.aversion))
        return Band(*ends, jnp.minimum(self.least_sign, new.least_sign), jnp.maximum(self.most_sign, new.most_sign))

    def ends(self) -> tuple[Crossover, Crossover]:
        """The low end and the high end. An open end is 0 or infinite, and both are NaN where the gain is undefined."""
        below, above = jnp.where(self.is_open, 0.0, jnp.sign(self.least_sign + self.most_sign))
        above = jnp.where(self.is_open[1], -below, above)
        threshold = jnp.where(self.is_open, np.array([[0.0], [np.inf]]), self.threshold)
        low, high = jnp.where(jnp.isnan(above), jnp.nan, threshold)
        never_several = jnp.zeros(above.shape, bool)
        return Crossover(low, above, never_several, self.aversion[0]), Crossover(
            high, above, never_several, self.aversion[1]
        )


class Sample(NamedTuple):
    """The crossover at one aversion, as a height that each end of the band maximises: ± 1 / threshold."""

    aversion: Array
    height: Array
    slope: Array  # by aversion

    @classmethod
    def of(cls, crossover: Crossover, gain: Point) -> "Sample":
        exists = ~jnp.isnan(crossover.value)
        slope = jnp.nan_to_num(-gain.slope_by_parameter / gain.slope)  # the implicit function theorem
        height = jnp.where(exists, _OUTWARDS / crossover.value, -jnp.inf)
        return cls(crossover.aversion, height, jnp.where(exists, _OUTWARDS * slope, 0.0))


class Steps(NamedTuple):
    """The steps of the grid, for each end of the band. One that holds a peak is narrowed around it."""

    left: Sample
    right: Sample

    @classmethod
    def between(cls, grid: Float[Array, "point row"]) -> "Steps":
        """The steps between neighbouring aversions of the grid, before any has been sampled."""
        aversions = jnp.stack([grid, grid], axis=1)
        return cls(*(Sample(ends, 0 * ends - jnp.inf, 0 * ends) for ends in (aversions[:-1], aversions[1:])))

    def with_sample(self, sample: Sample) -> "Steps":
        """The steps with this sample taken in.

        A sample inside a step takes the place of the lower end; or if it is the highest, of the end behind it.
        """
        left, right = self
        is_inside = (left.aversion < sample.aversion) & (sample.aversion < right.aversion)
        highest_end = jnp.maximum(left.height, right.height)
        is_inside &= jnp.maximum(sample.height, highest_end) > -jnp.inf  # or nothing shows which part to keep
        is_highest = sample.height > highest_end
        peak_is_right = jnp.where(is_highest, sample.slope > 0, right.height > left.height)
        return Steps(
            choose((sample.aversion == left.aversion) | (is_inside & peak_is_right), sample, left),
            choose((sample.aversion == right.aversion) | (is_inside & ~peak_is_right), sample, right),
        )

    def next_aversion(self, band: Band) -> tuple[ByRow, Bool[Array, " row"]]:
        """Where the most promising peak is likely to lie, and whether it could still move an end of the band."""
        higher, lower = choose(self.left.height >= self.right.height, (self.left, self.right), (self.right, self.left))
        width = lower.aversion - higher.aversion
        # Along the step, from its higher end at 0 to its lower at 1: the slope at each end, and the change in height.
        climb, end_climb = higher.slope * width, lower.slope * width
        drop = lower.height - higher.height
        # The peak of the cubic through both ends. Where that fits badly, the curve may jump, and the step is halved.
        is_smooth = (end_climb < drop) & (end_climb > 10 * (drop - climb))
        square = 3 * drop - 2 * climb - end_climb  # the cubic's coefficients
        cube = climb + end_climb - 2 * drop
        fraction = jnp.where(is_smooth, climb / (jnp.sqrt(square**2 - 3 * cube * climb) - square), 0.5)
        highest_possible = higher.height + climb * jnp.minimum(4 * fraction, 1)  # generous: a parabola gains an eighth
        # How far the peak could move the end of the band, as a share.
        promise = (highest_possible - _OUTWARDS / band.threshold) / abs(highest_possible)
        promise = jnp.where(~band.is_open & (climb > 0) & (promise > _TOLERANCE), promise, 0.0)
        promise, likely_peak = lax.optimization_barrier((promise, higher.aversion + fraction.clip(0.001, 0.9) * width))
        most_promise = promise.max((0, 1))
        return jnp.where((promise == most_promise) & (most_promise > 0), likely_peak, 0.0).max((0, 1)), most_promise > 0
