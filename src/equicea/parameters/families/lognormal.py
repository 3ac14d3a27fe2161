"""The lognormal distribution, for ratios such as relative risks: log x is normal, with mean meanlog and sd sdlog."""

import math
from dataclasses import replace
from typing import ClassVar

import numpy as np
from jaxtyping import Float
from scipy import stats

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
)
from equicea.parameters.prior import Z_95, Prior
from equicea.parameters.rows import Row


def _from_median(median: float, sdlog: float) -> Numbers:
    return math.log(median), sdlog


class Lognormal(Family):
    """In SciPy's form, the one shape is sdlog and the scale is the median, exp(meanlog)."""

    name = "lognormal"
    scipy = stats.lognorm
    parameters = ("meanlog", "sdlog")
    parameter_rule = "Give meanlog and sdlog on the log scale, with sdlog above 0."
    support = POSITIVE
    interval_link = Link.LOG
    numpyro_class = "LogNormal"

    aliases = ("lognorm", "lnorm", "logn", "ln")
    r_functions: ClassVar = {"rlnorm": ("meanlog", "sdlog")}
    parameterisations = (
        as_typed("meanlog", "sdlog"),
        Parameterisation(("median", "sdlog"), _from_median, written=("median", "sdlog")),
        Parameterisation(("median", "sigma"), _from_median, written=("median", "sdlog")),
    )
    telltale_columns = (("meanlog", "sdlog"),)

    def from_parameters(self, *parameters: float) -> Prior:
        meanlog, sdlog = parameters
        require_positive(sdlog)
        return Prior(self, (sdlog,), scale=math.exp(meanlog))

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        prior = self.from_se(mean, se)
        return math.log(prior.scale), prior.shapes[0]

    def from_se(self, value: float, se: float) -> Prior:
        """The value is the mean. Then sdlog² = log(1 + (se / mean)²), and the median is mean · exp(−sdlog² / 2)."""
        variance_of_log = math.log1p((se / value) ** 2)
        median = value * math.exp(-variance_of_log / 2)
        return Prior(self, (math.sqrt(variance_of_log),), scale=median)

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        """The value is the median, as it is where a paper reports a ratio with its confidence interval."""
        if low <= 0:
            raise NoFit("low", f"a lognormal is above 0, and low is {low:g}. Correct the lower limit, or use a gamma.")
        sdlog = math.log(high / low) / (2 * Z_95)
        return Prior(self, (sdlog,), scale=value)

    def centre(self, prior: Prior) -> float:
        return prior.scale

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        meanlog, sdlog = parameters
        return meanlog + math.log(abs(ratio)), sdlog

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        if name == "sdlog" and min(value, number) > 0:
            return replace(row, arguments=_from_median(value, number))
        return None

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        (sdlog,) = prior.shapes
        return QuantileTable(Link.LOG, sdlog * scores, prior.loc, prior.scale)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return math.log(prior.scale), prior.shapes[0]


FAMILY = Lognormal()
