"""The logit-normal distribution, for a probability estimated on the log-odds scale.

logit(x) = log(x / (1 − x)) is normal, with mean mu and sd sigma.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from jaxtyping import Float
from scipy import optimize, special, stats

from equicea._core.arrays import namespace
from equicea.parameters.declaration import SHARE
from equicea.parameters.families.base import (
    Family,
    Link,
    NoFit,
    Numbers,
    Parameterisation,
    QuantileTable,
    Warn,
    as_typed,
    fixed_at,
    require_positive,
)
from equicea.parameters.families.beta import require_share
from equicea.parameters.prior import Z_95, Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


_LARGEST_SIGMA = 20.0  # up to this, the grid below gives moments to rounding
# The trapezoidal rule over normal scores, which converges geometrically for a smooth integrand.
_GRID = np.linspace(-14, 14, 1401)
_WEIGHTS = stats.norm.pdf(_GRID) / stats.norm.pdf(_GRID).sum()


def _moments(mu: float, sigma: float) -> tuple[float, float]:
    """The mean and the variance, which have no closed form."""
    x = special.expit(mu + sigma * _GRID)
    mean = float(_WEIGHTS @ x)
    return mean, float(_WEIGHTS @ (x - mean) ** 2)


class _LogitNormalDistribution(stats.rv_continuous):
    """SciPy has this as `johnsonsb`, but finds its moments by an adaptive integral, which can miss a narrow peak."""

    def _argcheck(self, mu: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return np.isfinite(mu) & (sigma > 0)

    def _cdf(self, x: np.ndarray, mu: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return special.ndtr((special.logit(x) - mu) / sigma)

    def _ppf(self, rank: np.ndarray, mu: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        return special.expit(mu + sigma * special.ndtri(rank))

    def _stats(self, mu: np.ndarray, sigma: np.ndarray) -> tuple[np.ndarray, np.ndarray, None, None]:
        mean, variance = np.vectorize(_moments)(mu, sigma)
        return mean, variance, None, None


def _from_median(median: float, sigma: float) -> Numbers:
    return math.log(median / (1 - median)), sigma


class LogitNormal(Family):
    name = "logit normal"
    scipy = _LogitNormalDistribution(a=0.0, b=1.0, name="logit normal", shapes="mu, sigma")
    parameters = ("mu", "sigma")
    parameter_rule = (
        "On the logit scale, write mu and sigma, with sigma above 0. A mean and an se are those of the probability."
    )
    support = SHARE
    interval_link = Link.LOGIT

    aliases = ("logitnorm", "logitn", "logisticnormal")
    r_functions: ClassVar = {"rlogitnorm": ("mu", "sigma")}
    parameterisations = (
        as_typed("mu", "sigma"),
        Parameterisation(("mu", "se")),
        Parameterisation(("median", "sigma"), _from_median, written=("median", "sigma")),
    )

    def from_parameters(self, *parameters: float) -> Prior:
        _, sigma = parameters
        require_positive(sigma)
        return Prior(self, parameters)

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        """Brent's method finds sigma, and within each of its steps the mu that keeps the mean."""
        require_positive(mean, 1 - mean)

        def excess_sd(sigma: float) -> float:
            _, variance = _moments(_mu_for_mean(mean, sigma), sigma)
            return math.sqrt(variance) - se

        if excess_sd(_LARGEST_SIGMA) <= 0:
            fault = f"no logit normal with mean {mean:g} has an se as large as {se:g}"
            remedy = f"Lower the se. If it is on the logit scale, clear it and write logit normal(sigma={se:g})."
            raise NoFit("se", f"{fault}. {remedy}")
        # The logistic function's slope is at most ¼, so sigma is at least 4 se.
        sigma = optimize.brentq(excess_sd, 2 * se, _LARGEST_SIGMA, xtol=1e-300, rtol=1e-12)
        return _mu_for_mean(mean, sigma), sigma

    def check_value(self, value: float) -> None:
        require_share(self, "value", value, value)

    def fit(self, row: Row, value: float, warn: Warn) -> Prior | None:
        """The prior for this row, once its value and limits are known to lie strictly between 0 and 1."""
        self.check_value(value)
        for column, number in (("value", value), ("low", row.low), ("high", row.high)):
            if number is not None and not 0 < number < 1:
                fault = f"a logit normal lies strictly between 0 and 1, and {column} is {number:g}"
                raise NoFit(column, f"{fault}. Correct it, or use a pert with low and high as its bounds.")
        return super().fit(row, value, warn)

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        """The value is the median, as it is where a logistic regression's estimate and interval are turned back."""
        sigma = float(special.logit(high) - special.logit(low)) / (2 * Z_95)
        return self.from_parameters(*_from_median(value, sigma))

    def centre(self, prior: Prior) -> float:
        return float(special.expit(prior.shapes[0]))

    def moved(self, row: Row, old: float, new: float) -> Row:
        """The spread on the logit scale stays, since a spread in proportion to the value could pass 1."""
        if new == old:
            return row
        if not 0 < new < 1 or row.se == 0 or (row.low is not None and row.low == row.high):
            return fixed_at(row, new)
        prior = self.from_parameters(*row.arguments) if row.arguments else self.fit(row, old, warn=lambda _: None)
        assert prior is not None
        _, sigma = prior.shapes
        value_is_mean = abs(old - prior.call("mean")) < abs(old - self.centre(prior))
        mu = _mu_for_mean(new, sigma) if value_is_mean else float(special.logit(new))
        return replace(row, value=new, arguments=(mu, sigma), se=None, low=None, high=None)

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        if name == "sigma" and 0 < value < 1 and number > 0:
            return replace(row, arguments=_from_median(value, number))
        return None

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        mu, sigma = prior.shapes
        return QuantileTable(Link.LOGIT, mu + sigma * scores, prior.loc, prior.scale)

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        """The normal's log density at logit(x), less log(x · (1 − x)) for the change of scale."""
        mu, sigma = shapes
        xp = namespace(x)
        log_x, log_complement = xp.log(x), xp.log1p(-x)
        score = (log_x - log_complement - mu) / sigma
        log_normal_density = -(score**2) / 2 - math.log(sigma * math.sqrt(2 * math.pi))
        return xp.where((x > 0) & (x < 1), log_normal_density - log_x - log_complement, -xp.inf)


def _mu_for_mean(mean: float, sigma: float) -> float:
    """The mu at which the distribution has this mean, by Brent's method."""
    reach = _GRID[-1] * sigma + 1  # beyond this, every point of the grid is on one side of the mean
    logit = float(special.logit(mean))
    return float(optimize.brentq(lambda mu: _moments(mu, sigma)[0] - mean, logit - reach, logit + reach, xtol=1e-14))


FAMILY = LogitNormal()
