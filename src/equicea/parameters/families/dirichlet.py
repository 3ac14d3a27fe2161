"""The Dirichlet distribution, for shares that keep their total.

It spans several rows, so `fitting.fit_shares` fits it. Each row's `Prior` is that share's marginal distribution: a
beta, scaled by the total.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import stats

from equicea.parameters.declaration import SHARE
from equicea.parameters.families.base import (
    Family,
    Link,
    Numbers,
    QuantileTable,
)
from equicea.parameters.families.beta import FAMILY as BETA
from equicea.parameters.families.beta import beta_shapes
from equicea.parameters.families.gamma import log_gamma_log_density, log_gamma_quantiles
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


class Dirichlet(Family):
    name = "dirichlet"
    scipy = stats.beta
    parameters = ("events",)
    parameter_rule = "Give counts of 0 or more, not all 0."
    support = SHARE
    spreads = ("n",)
    numpyro_class = "Beta"

    aliases = ("rdirichlet",)

    def from_parameters(self, *parameters: float) -> Prior:
        raise ValueError("one row's count does not make a Dirichlet")

    def marginal(self, share: float, total: float, size: float) -> Prior:
        """The prior of one share, where all the shares add to `total` and rest on a sample of this `size`."""
        return Prior(self, beta_shapes(share / total, size), scale=total)

    def moved(self, row: Row, old: float, new: float) -> Row:
        """The share changes, and the sample size stays."""
        return replace(row, value=new, arguments=None)

    def limits(self, prior: Prior) -> tuple[float, float]:
        """A share is limited by its set's total, which one prior does not know at base values."""
        return -math.inf, math.inf

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """A Dirichlet is drawn as independent gammas over their sum, so these are the quantiles of one gamma."""
        return QuantileTable(Link.LOG, log_gamma_quantiles(prior.shapes[0], scores), prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        return log_gamma_log_density(y, shapes[0])

    def numpyro_arguments(self, prior: Prior) -> Numbers | None:
        adds_to_one = abs(prior.scale - 1) < 1e-12
        return prior.shapes if adds_to_one else None

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        return BETA.log_density(x, *shapes)


FAMILY = Dirichlet()
