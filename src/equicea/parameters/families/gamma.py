"""The gamma distribution, for costs and rates. Its density is proportional to x^(shape − 1) · exp(−x / scale)."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from equicea._core.arrays import namespace
from equicea.parameters.declaration import POSITIVE
from equicea.parameters.families.base import (
    Family,
    Link,
    NoFit,
    Numbers,
    Parameterisation,
    QuantileTable,
    Warn,
    as_typed,
    linked,
    require_positive,
    size_for_width,
    warn_of_tiny_shape,
)
from equicea.parameters.prior import Z_95, Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


def _from_rate(shape: float, rate: float) -> Numbers:
    return shape, 1 / rate


_BY_RATE = Parameterisation(("shape", "rate"), _from_rate, written=("shape", "rate"))


class Gamma(Family):
    name = "gamma"
    scipy = stats.gamma
    parameters = ("shape", "scale")
    parameter_rule = "Both numbers must be above 0."
    support = POSITIVE
    numpyro_class = "Gamma"

    aliases = ("γ", "rgamma")
    parameterisations = (
        as_typed("shape", "scale"),
        Parameterisation(("alpha", "scale"), written=("shape", "scale")),
        _BY_RATE,
        _BY_RATE._replace(typed=("alpha", "rate")),
    )
    telltale_columns = (("alpha", "beta"), ("shape", "scale"), ("shape", "rate"))
    pair_may_be_moments = False

    def from_parameters(self, *parameters: float) -> Prior:
        require_positive(*parameters)
        shape, scale = parameters
        return Prior(self, (shape,), scale=scale)

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        """The mean is shape · scale, and the variance is shape · scale²."""
        shape = (mean / se) ** 2
        return shape, mean / shape

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        """The gamma with this mean whose 95% interval is as wide as the one given."""
        if low < 0:
            raise NoFit("low", f"a gamma is above 0, and low is {low:g}. Correct the lower limit, or use a normal.")

        def width(shape: np.ndarray) -> np.ndarray:
            return (special.gammaincinv(shape, 0.975) - special.gammaincinv(shape, 0.025)) * value / shape

        shape_if_normal = value**2 * (2 * Z_95 / (high - low)) ** 2
        shape = size_for_width(width, high - low, guess=shape_if_normal)
        if shape is None:
            raise self.no_such_interval(value, low, high)
        return self.from_parameters(shape, value / shape)

    def review(self, prior: Prior, warn: Warn) -> None:
        warn_of_tiny_shape(prior, "0", warn)

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        shape, scale = parameters
        return shape, scale * abs(ratio)

    def readings_of_pair(
        self, first: float, second: float, value: float | None
    ) -> list[tuple[Parameterisation, Numbers]]:
        """Authors are evenly split on whether the second number is the scale or the rate."""
        return [*super().readings_of_pair(first, second, value), (_BY_RATE, (first, second))]

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        if name == "shape" and min(value, number) > 0:
            return replace(row, arguments=(number, value / number))
        return None

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        (shape,) = prior.shapes
        return QuantileTable(Link.LOG, log_gamma_quantiles(shape, scores), prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        (shape,) = shapes
        return log_gamma_log_density(y, shape)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return prior.shapes[0], 1 / prior.scale


def log_gamma_quantiles(shape: float, scores: Float[np.ndarray, "score"]) -> Float[np.ndarray, "score"]:
    """The log of the quantiles, at the ranks Φ(scores), of a gamma with scale 1."""
    lower_half = special.gammaincinv(shape, special.ndtr(scores))
    upper_half = special.gammainccinv(shape, special.ndtr(-scores))
    return linked(Link.LOG, np.where(scores < 0, lower_half, upper_half))


def log_gamma_log_density(y: "Array", shape: "Array | float") -> "Array":
    """shape · y − eʸ: up to a constant, the log density of y = log x where x is a gamma with scale 1."""
    return shape * y - namespace(y).exp(y)


FAMILY = Gamma()
