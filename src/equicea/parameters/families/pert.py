"""The PERT distribution: a beta stretched between two bounds, whose mean is (low + 4 · mode + high) / 6."""

from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import stats

from equicea.parameters.families.base import Numbers, QuantileTable
from equicea.parameters.families.beta import FAMILY as BETA
from equicea.parameters.families.bounded import BoundedFamily
from equicea.parameters.prior import Prior

if TYPE_CHECKING:
    from jax import Array


class Pert(BoundedFamily):
    name = "pert"
    scipy = stats.beta

    aliases = ("betapert", "rpert")

    def shapes(self, peak: float) -> Numbers:
        return 1 + 4 * peak, 5 - 4 * peak

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        return BETA.quantile_table(prior, scores)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        return BETA.tail_log_density(y, *shapes)

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        return BETA.log_density(x, *shapes)


FAMILY = Pert()
