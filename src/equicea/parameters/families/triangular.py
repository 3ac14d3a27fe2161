"""The triangular distribution: its density rises in a straight line to the mode, and falls in another."""

from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from equicea._core.arrays import namespace
from equicea.parameters.families.base import Link, Numbers, QuantileTable, log_odds
from equicea.parameters.families.beta import logit_beta_log_density
from equicea.parameters.families.bounded import BoundedFamily
from equicea.parameters.prior import Prior

if TYPE_CHECKING:
    from jax import Array


class Triangular(BoundedFamily):
    name = "triangular"
    scipy = stats.triang

    aliases = ("triangle", "triang", "tri", "rtriangle")

    def shapes(self, peak: float) -> Numbers:
        return (peak,)

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        (peak,) = prior.shapes
        below, above = special.ndtr(scores), special.ndtr(-scores)
        quantiles = _quantiles(below, above, peak)
        complements = _quantiles(above, below, 1 - peak)  # 1 − x is the mirror image of x
        return QuantileTable(Link.LOGIT, log_odds(quantiles, complements), prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        """Near a bound it is like a beta with a shape of 2; or of 1, if the mode is at that bound."""
        (peak,) = shapes
        return logit_beta_log_density(y, 1.0 + (peak > 0), 1.0 + (peak < 1))

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        """The density is 2x / peak up to the peak, and 2(1 − x) / (1 − peak) beyond it."""
        (peak,) = shapes
        xp = namespace(x)
        is_rising = (x < peak) | (peak == 1)
        from_bound = xp.where(is_rising, x, 1 - x)
        side_width = xp.where(is_rising, peak, 1 - peak)
        return xp.log(2 * from_bound / side_width)


def _quantiles(below: np.ndarray, above: np.ndarray, peak: float) -> np.ndarray:
    """The standard form's quantiles, given the probabilities `below` and `above` them, which add to 1."""
    rising = np.sqrt(below * peak)
    # This is 1 − √(above · (1 − peak)), arranged so that it keeps its digits near 0.
    falling = (below + above * peak) / (1 + np.sqrt(above * (1 - peak)))
    return np.where(below < peak, rising, falling)


FAMILY = Triangular()
