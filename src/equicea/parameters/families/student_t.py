"""Student's t distribution, for an estimate from a small sample: mu + sigma · T, where T has df degrees of freedom.

A row's se is sigma, as in the confidence interval estimate ± t · se. The prior's standard deviation is larger:
sigma · √(df / (df − 2)).
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar

from scipy import special, stats

from equicea._core.arrays import namespace
from equicea.parameters.families.base import (
    Family,
    NoFit,
    Numbers,
    Parameterisation,
    Warn,
    as_typed,
    require_positive,
    with_location_and_scale,
)
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


_LEAST_DF = 2  # at this or fewer the variance is infinite, so means over draws do not settle


class StudentT(Family):
    name = "student t"
    scipy = stats.t
    parameters = ("df", "mu", "sigma")
    parameter_rule = "Give a sigma above 0, and more than 2 degrees of freedom (df), without which it has no variance."
    numpyro_class = "StudentT"

    aliases = ("t", "studentst", "student", "tdist", "tstudent")
    parameterisations = (
        as_typed("df", "mu", "sigma"),
        # Stan, NumPyro and SciPy put the degrees of freedom first, and BUGS and many papers last.
        Parameterisation(("1", "2", "3")),
        Parameterisation(("1", "2", "3"), lambda mu, sigma, df: (df, mu, sigma)),
    )
    spellings: ClassVar = {"nu": "df", "ν": "df", "loc": "mu", "location": "mu"}
    columns: ClassVar = {"df": ("dof", "degrees of freedom")}
    needs_more_than_a_spread = True

    def from_parameters(self, *parameters: float) -> Prior:
        df, mu, sigma = parameters
        require_positive(df - _LEAST_DF, sigma)
        return Prior(self, (df,), loc=mu, scale=sigma)

    def completed(self, given: Mapping[str, float], row: Row, warn: Warn) -> dict[str, float]:
        """The distribution's arguments, with those that are missing taken from the row.

        The value gives mu; the se or the 95% interval gives sigma; and a sample size n gives df = n − 1.
        """
        numbers = with_location_and_scale(given)
        if "2" in numbers:
            return numbers
        if "1" in numbers and "df" not in numbers:
            numbers["df"] = numbers.pop("1")
        size = numbers.pop("n", row.n)
        if "df" not in numbers and size is not None:
            numbers["df"] = size - 1
        if "df" not in numbers:
            remedy = "Write them as in student t(df=9), or give the sample size under n"
            raise NoFit("distribution", f"a student t needs its degrees of freedom. {remedy}.")
        if numbers["df"] <= _LEAST_DF:
            fault = f"a student t with {numbers['df']:g} degrees of freedom has no variance, so means would not settle"
            raise NoFit("distribution", f"{fault}. Give more than 2.")
        if "mu" not in numbers and row.value is not None:
            numbers["mu"] = row.value
        low, high = numbers.pop("low", row.low), numbers.pop("high", row.high)
        if (low is None) != (high is None):
            raise NoFit("low" if low is None else "high", "low and high go together. Give both or neither.")
        if "sigma" not in numbers and row.se is not None:
            numbers["sigma"] = row.se
        if low is not None and high is not None and "mu" in numbers:
            t_95 = float(special.stdtrit(numbers["df"], 0.975))
            numbers.setdefault("sigma", (high - low) / (2 * t_95))
            if numbers["sigma"] > 0:
                self.warn_of_misfit(self.from_parameters(*(numbers[name] for name in self.parameters)), low, high, warn)
        if "sigma" not in numbers:
            raise NoFit("distribution", "a student t needs a spread. Give se, or low and high, or clear the cell.")
        return numbers

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        df, mu, sigma = parameters
        return df, mu * ratio + shift, sigma * abs(ratio)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        (df,) = shapes
        return -(df + 1) / 2 * namespace(y).log1p(y**2 / df)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return prior.shapes[0], prior.loc, prior.scale


FAMILY = StudentT()
