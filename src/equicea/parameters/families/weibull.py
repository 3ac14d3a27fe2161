"""The Weibull distribution, for durations. As in R's `rweibull`, P(X > x) = exp(−(x / scale)^shape)."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from jaxtyping import Float
from scipy import optimize, special, stats

from equicea.parameters.declaration import POSITIVE
from equicea.parameters.families.base import (
    Family,
    Link,
    NoFit,
    Numbers,
    Parameterisation,
    QuantileTable,
    as_typed,
    require_positive,
    size_for_width,
)
from equicea.parameters.families.gamma import log_gamma_log_density
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


_LEAST_SHAPE, _LARGEST_SHAPE = 0.05, 1e6  # the sd is then from 370,000 times the mean down to about a millionth of it
_HAZARD_AT_LOW, _HAZARD_AT_HIGH = -math.log(0.975), -math.log(0.025)  # (x / scale)^shape at a 95% interval's ends


def _from_scale_first(scale: float, shape: float) -> Numbers:
    return shape, scale


def _from_inverse_scale(shape: float, rate: float) -> Numbers:
    """P(X > x) = exp(−(rate · x)^shape)."""
    return shape, 1 / rate


def _from_hazard_rate(shape: float, rate: float) -> Numbers:
    """P(X > x) = exp(−rate · x^shape): the proportional hazards form."""
    return shape, math.pow(rate, -1 / shape)


class Weibull(Family):
    name = "weibull"
    scipy = stats.weibull_min
    parameters = ("shape", "scale")
    parameter_rule = "Give a shape and a scale above 0."
    support = POSITIVE
    numpyro_class = "Weibull"

    aliases = ("weib", "weibullmin")
    r_functions: ClassVar = {"rweibull": ("shape", "scale")}
    names_a_curve = True
    parameterisations = (
        as_typed("shape", "scale"),
        Parameterisation(("alpha", "scale")),
        # Authors use λ, which is read as "rate", for the scale and for two different rates.
        Parameterisation(("shape", "rate")),
        Parameterisation(("shape", "rate"), _from_inverse_scale),
        Parameterisation(("shape", "rate"), _from_hazard_rate),
    )
    spellings: ClassVar = {"gamma": "shape", "γ": "shape", "concentration": "shape", "eta": "scale", "η": "scale"}
    telltale_columns = (("shape", "scale"),)
    pair_may_be_moments = False

    def from_parameters(self, *parameters: float) -> Prior:
        require_positive(*parameters)
        shape, scale = parameters
        return Prior(self, (shape,), scale=scale)

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        """The shape k solves Γ(1 + 2/k) / Γ(1 + 1/k)² = 1 + (se / mean)², by Brent's method."""
        target = math.log1p((se / mean) ** 2)

        def excess(shape: float) -> float:
            return float(special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) - target)

        if not excess(_LARGEST_SHAPE) < 0 < excess(_LEAST_SHAPE):
            raise NoFit("se", f"no weibull with mean {mean:g} has an se of {se:g}. Correct the se, or use a gamma.")
        shape = optimize.brentq(excess, _LEAST_SHAPE, _LARGEST_SHAPE, rtol=1e-14)
        return _with_mean(shape, mean)

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        """The Weibull with this mean whose 95% interval is as wide as the one given."""
        if low < 0:
            raise NoFit("low", f"a weibull is above 0, and low is {low:g}. Correct the lower limit, or use a normal.")

        def width(shape: np.ndarray) -> np.ndarray:
            power = 1 / np.maximum(shape, _LEAST_SHAPE)
            scale = value / special.gamma(1 + power)
            return scale * (_HAZARD_AT_HIGH**power - _HAZARD_AT_LOW**power)

        # At a large shape, the width is about mean · log(ratio of the two hazards) / shape.
        guess = value * math.log(_HAZARD_AT_HIGH / _HAZARD_AT_LOW) / (high - low)
        shape = size_for_width(width, high - low, guess)
        if shape is None:
            raise self.no_such_interval(value, low, high)
        return self.from_parameters(*_with_mean(shape, value))

    def centre(self, prior: Prior) -> float:
        return float(prior.call("median"))

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        shape, scale = parameters
        return shape, scale * abs(ratio)

    def readings_of_pair(
        self, first: float, second: float, value: float | None
    ) -> list[tuple[Parameterisation, Numbers]]:
        """R puts the shape first, and NumPyro and many papers the scale."""
        scale_first = Parameterisation(("1", "2"), _from_scale_first)
        return [*super().readings_of_pair(first, second, value), (scale_first, (first, second))]

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        if name == "shape" and value > 0 and number >= _LEAST_SHAPE:
            return replace(row, arguments=_with_mean(number, value))
        return None

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """x^shape is the cumulative hazard, −log P(X > x)."""
        (shape,) = prior.shapes
        cumulative_hazards = -special.log_ndtr(-scores)
        return QuantileTable(Link.LOG, np.log(cumulative_hazards) / shape, prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        """x^shape is exponential, which is a gamma with a shape of 1."""
        (shape,) = shapes
        return log_gamma_log_density(shape * y, 1.0)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return prior.scale, prior.shapes[0]


def _with_mean(shape: float, mean: float) -> Numbers:
    """The shape and the scale, given that the mean is scale · Γ(1 + 1 / shape)."""
    return shape, mean / math.gamma(1 + 1 / shape)


FAMILY = Weibull()
