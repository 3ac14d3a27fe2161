"""The uniform distribution: every value between two bounds is equally likely."""

from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from equicea.parameters.families.base import Link, Numbers, Parameterisation, QuantileTable, as_typed, log_odds
from equicea.parameters.families.beta import logit_beta_log_density
from equicea.parameters.families.bounded import BoundedFamily
from equicea.parameters.prior import Prior

if TYPE_CHECKING:
    from jax import Array


class Uniform(BoundedFamily):
    name = "uniform"
    scipy = stats.uniform
    parameters = ("low", "high")
    numpyro_class = "Uniform"

    aliases = ("unif", "u", "runif")
    parameterisations = (as_typed("low", "high"),)

    def shapes(self, peak: float) -> Numbers:
        return ()

    def readings_of_pair(
        self, first: float, second: float, value: float | None
    ) -> list[tuple[Parameterisation, Numbers]]:
        return [(as_typed("low", "high"), (first, second))]

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        logits = log_odds(special.ndtr(scores), special.ndtr(-scores))
        return QuantileTable(Link.LOGIT, logits, prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        return logit_beta_log_density(y, 1.0, 1.0)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return prior.loc, prior.loc + prior.scale


FAMILY = Uniform()
