"""The beta distribution, for probabilities and shares. Its density is proportional to x^(α − 1) (1 − x)^(β − 1)."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from equicea._core.arrays import namespace
from equicea.parameters.declaration import SHARE
from equicea.parameters.families.base import (
    IF_NEGATIVE,
    INTERVAL,
    TINY,
    Family,
    Link,
    NoFit,
    Numbers,
    Parameterisation,
    QuantileTable,
    Warn,
    as_typed,
    percent_hint,
    require_positive,
    size_for_width,
    warn_of_tiny_shape,
    with_scaled_spread,
)
from equicea.parameters.prior import Z_95, Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


def _from_counts(events: float, total: float) -> Numbers:
    return events, total - events


class Beta(Family):
    name = "beta"
    scipy = stats.beta
    parameters = ("alpha", "beta")
    parameter_rule = "Alpha and beta must be above 0: for no events, or nothing but events, add 0.5 to both."
    support = SHARE
    spreads = ("se", "n", INTERVAL)
    numpyro_class = "Beta"

    aliases = ("β", "rbeta")
    parameterisations = (
        as_typed("alpha", "beta"),
        Parameterisation(("events", "total"), _from_counts, written=("events", "total")),
        Parameterisation(("events", "n"), _from_counts, written=("events", "total")),
    )
    telltale_columns = (("alpha", "beta"),)

    def from_parameters(self, *parameters: float) -> Prior:
        require_positive(*parameters)
        return Prior(self, parameters)

    def parameters_from_moments(self, mean: float, se: float) -> Numbers:
        """The variance is mean · (1 − mean) / (α + β + 1)."""
        largest_se = math.sqrt(mean * (1 - mean))
        if se >= largest_se * (1 - 1e-12):
            raise NoFit("se", f"a beta with mean {mean:g} has an se below {largest_se:.4g}, not {se:g}. Lower the se.")
        return beta_shapes(mean, size=(largest_se / se) ** 2 - 1)

    def check_value(self, value: float) -> None:
        require_share(self, "value", value, value)

    def fit(self, row: Row, value: float, warn: Warn) -> Prior | None:
        """The beta with this mean and the row's spread or sample size. None for a value of 0 or 1, which is fixed."""
        for column, number in (("value", value), ("low", row.low), ("high", row.high)):
            if number is not None:
                require_share(self, column, number, value)
        if value in (0, 1):
            _report_no_spread(row, value, warn)
            return None
        if row.n is not None:
            return Prior(self, beta_shapes(value, row.n))
        return super().fit(row, value, warn)

    def from_interval(self, value: float, low: float, high: float) -> Prior:
        """The beta with this mean whose 95% interval is as wide as the one given."""

        def width(size: np.ndarray) -> np.ndarray:
            alpha, beta = value * size, (1 - value) * size
            return special.betaincinv(alpha, beta, 0.975) - special.betaincinv(alpha, beta, 0.025)

        size_if_normal = value * (1 - value) * (2 * Z_95 / (high - low)) ** 2
        size = size_for_width(width, high - low, guess=size_if_normal)
        if size is None:
            raise self.no_such_interval(value, low, high)
        return Prior(self, beta_shapes(value, size))

    def review(self, prior: Prior, warn: Warn) -> None:
        warn_of_tiny_shape(prior, "0 or 1", warn)

    def moved(self, row: Row, old: float, new: float) -> Row:
        """A beta keeps its sample size α + β where it was given one, or where its interval would pass 1."""
        bare = replace(row, value=new, arguments=None, low=None, high=None, se=None, n=None)
        if new in (0, 1):
            return bare
        if row.arguments:
            return replace(bare, n=sum(row.arguments))
        scaled = with_scaled_spread(row, old, new)
        passes_one = scaled.high is not None and scaled.high > 1
        if passes_one and row.low != row.high and (prior := self.fit(row, old, warn=lambda _: None)):
            return replace(bare, n=sum(prior.shapes))
        return scaled

    def with_one_parameter(self, row: Row, value: float, name: str, number: float) -> Row | None:
        return replace(row, n=number) if name in ("total", "n") else None

    def other_reading(self, names: tuple[str, ...], numbers: Numbers, value: float) -> str:
        first, second = numbers
        if names == self.parameters and math.isclose(first / second, value, rel_tol=0.01):
            return f"If the second is the total, write beta(events={first:.10g}, total={second:.10g})."
        return ""

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """The logit is log x − log(1 − x), and 1 − x is a beta too, with the shapes swapped."""
        alpha, beta = prior.shapes
        logits = _log_quantiles(alpha, beta, scores) - _log_quantiles(beta, alpha, -scores)
        return QuantileTable(Link.LOGIT, logits, prior.loc, prior.scale)

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        alpha, beta = shapes
        return logit_beta_log_density(y, alpha, beta)

    def numpyro_arguments(self, prior: Prior) -> Numbers:
        return prior.shapes

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        """The constant comes from SciPy, since JAX's `betaln` has only six digits for some shapes."""
        from jax.scipy.special import xlog1py, xlogy

        alpha, beta = shapes
        return xlogy(alpha - 1, x) + xlog1py(beta - 1, -x) - special.betaln(alpha, beta)


def beta_shapes(mean: float, size: float) -> Numbers:
    """α and β, from the mean α / (α + β) and the sample size α + β."""
    return mean * size, (1 - mean) * size


def logit_beta_log_density(y: "Array", alpha: "Array | float", beta: "Array | float") -> "Array":
    """α·y − (α + β)·log(1 + eʸ): up to a constant, the log density of y = logit(x) where x is a beta."""
    return alpha * y - (alpha + beta) * namespace(y).logaddexp(y, 0.0)


def require_share(family: Family, column: str, number: float, value: float) -> None:
    """Refuse a number outside 0 to 1 under `column`. The row's `value` shows which slip is likeliest."""
    if 0 <= number <= 1:
        return
    if column != "value" and 0 < value < 1 and number < 2 * value:  # as where the interval is value ± 1.96 se
        remedy = f" End the range at {1 if number > 1 else 0}, or give se in its place."
    elif value < 0:
        remedy = f" {IF_NEGATIVE}"
    else:
        remedy = percent_hint(number) or " Correct it, or use another distribution."
    raise NoFit(column, f"{family.a_name} lies between 0 and 1, and {column} is {number:g}.{remedy}")


def _report_no_spread(row: Row, value: float, warn: Warn) -> None:
    """A beta whose mean is 0 or 1 cannot vary. Refuse an se or an interval beside it, and warn of an n."""
    fault = f"a beta with mean {value:g} has no spread"
    if row.low is not None:
        raise NoFit("distribution", f"{fault}. Write pert in its place, which takes low and high as bounds.")
    if row.se:
        small, large = 1.0, float(max(round(1 / row.se) - 1, 1))  # this beta's sd is about the se
    else:
        small, large = 0.5, (row.n or 0) + 0.5  # the counts, added to Jeffreys' prior
    alpha, beta = (large, small) if value == 1 else (small, large)
    remedy = (
        f"To keep {value:g} as the base value of an uncertain input, "
        f"write beta(alpha={alpha:g}, beta={beta:g}) under distribution"
    )
    if row.se:
        raise NoFit("se", f"{fault}. {remedy}; to fix it, write fixed. Clear se in both cases.")
    if row.n is not None:
        warn(f"{fault}, so {row.parameter} is fixed. {remedy}.")


def _log_quantiles(alpha: float, beta: float, scores: Float[np.ndarray, "score"]) -> Float[np.ndarray, "score"]:
    """The log of a beta's quantiles at the ranks Φ(scores).

    A tiny α makes the quantiles underflow. There P(X < x) = x^α / (α · B(α, β)), which is solved for log x.
    """
    lower_half = special.betaincinv(alpha, beta, special.ndtr(scores))
    upper_half = special.betainccinv(alpha, beta, special.ndtr(-scores))
    quantiles = np.where(scores < 0, lower_half, upper_half)
    log_near_zero = (special.log_ndtr(scores) + np.log(alpha) + special.betaln(alpha, beta)) / alpha
    return np.where(log_near_zero < np.log(TINY), log_near_zero, np.log(quantiles.clip(TINY)))


FAMILY = Beta()
