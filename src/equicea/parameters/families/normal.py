"""The normal distribution, for quantities of either sign, such as differences and regression coefficients."""

from dataclasses import replace

import numpy as np
from jaxtyping import Float
from scipy import stats

from equicea.parameters.families.base import Family, Link, Numbers, QuantileTable, as_typed, require_positive
from equicea.parameters.prior import Z_95, Prior
from equicea.parameters.rows import Row


class Normal(Family):
    name = "normal"
    scipy = stats.norm
    parameters = ("mean", "se")
    parameter_rule = "Give an sd above 0."
    numpyro_class = "Normal"

    aliases = ("norm", "gaussian", "n", "rnorm")
    parameterisations = (as_typed("mu", "sigma"), as_typed("mu", "se"))

    def from_parameters(self, *parameters: float) -> Prior:
        mean, se = parameters
        require_positive(se)
        return Prior(self, loc=mean, scale=se)

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        return mean, se

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        return self.from_parameters(value, (high - low) / (2 * Z_95))

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        mean, se = parameters
        return mean * ratio + shift, se * abs(ratio)

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        return replace(row, se=number) if name == "sigma" else None

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        return QuantileTable(Link.IDENTITY, scores, prior.loc, prior.scale)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return prior.loc, prior.scale


FAMILY = Normal()
