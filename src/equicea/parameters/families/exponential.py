"""The exponential distribution, for a positive amount of which only the mean is known. Its sd equals its mean."""

import math
from typing import TYPE_CHECKING, ClassVar

from scipy import stats

from equicea.parameters.declaration import POSITIVE
from equicea.parameters.families.base import (
    Family,
    NoFit,
    Numbers,
    Parameterisation,
    Warn,
    as_typed,
    fixed_at,
    require_positive,
)
from equicea.parameters.families.gamma import log_gamma_log_density
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


_ROUNDING = 0.05  # how far apart, relatively, a printed mean and se may be and still be equal


def _from_rate(rate: float) -> Numbers:
    return (1 / rate,)


_BY_RATE = Parameterisation(("rate",), _from_rate, written=("rate",))
_BY_MEAN = as_typed("mean")


class Exponential(Family):
    name = "exponential"
    scipy = stats.expon
    parameters = ("mean",)
    parameter_rule = "Give one number above 0: its rate or its mean. For another se than the mean, use a gamma."
    support = POSITIVE
    numpyro_class = "Exponential"

    aliases = ("exp", "expon", "negativeexponential")
    r_functions: ClassVar = {"rexp": ("rate",)}
    names_a_curve = True
    parameterisations = (
        _BY_RATE,
        _BY_MEAN,
        _BY_MEAN._replace(typed=("scale",)),
        _BY_MEAN._replace(typed=("mu",)),
        # R and NumPyro take the rate, and NumPy and SciPy the mean.
        *(either._replace(typed=(name,)) for name in ("1", "alpha", "beta") for either in (_BY_RATE, _BY_MEAN)),
    )

    def from_parameters(self, *parameters: float) -> Prior:
        (mean,) = parameters
        require_positive(mean)
        return Prior(self, scale=mean)

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        if not math.isclose(mean, se, rel_tol=_ROUNDING):
            fault = f"an exponential's se equals its mean, {mean:g}, and cannot be {se:g}"
            raise NoFit("se", f"{fault}. Clear the se, or use a gamma.")
        return (mean,)

    def fit(self, row: Row, value: float, warn: Warn) -> Prior:
        """The exponential whose mean is the value. That settles the spread too, so a stated one is only checked."""
        self.check_value(value)
        prior = self.from_parameters(value) if row.se is None else self.from_se(value, row.se)
        if row.low is not None and row.high is not None:
            self.warn_of_misfit(prior, row.low, row.high, warn)
        return prior

    def moved(self, row: Row, old: float, new: float) -> Row:
        return fixed_at(row, new) if new == 0 else super().moved(row, old, new)

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        (mean,) = parameters
        return (mean * abs(ratio),)

    def other_reading(self, names: tuple[str, ...], numbers: Numbers, value: float) -> str:
        if names == ("rate",) and math.isclose(numbers[0], value, rel_tol=0.01):
            return f"If this input is the rate itself, write exponential(mean={value:g}), or fixed if it is certain."
        return ""

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        return log_gamma_log_density(y, 1.0)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return (1 / prior.scale,)


FAMILY = Exponential()
