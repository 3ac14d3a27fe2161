"""The truncated normal distribution: a normal with mean mu and sd sigma, of which only the part within bounds is kept.

A row's value and se are mu and sigma: those of the normal before it is cut, as in R's truncnorm, Stan and NumPyro.
One of the two bounds may be left out.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from equicea._core.arrays import namespace
from equicea.parameters.families.base import (
    Family,
    Link,
    NoFit,
    Numbers,
    Parameterisation,
    QuantileTable,
    Warn,
    as_typed,
    log_odds,
    require_positive,
    require_within,
    with_location_and_scale,
)
from equicea.parameters.families.beta import logit_beta_log_density
from equicea.parameters.prior import Z_95, Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


_FAR = 40.0  # standard deviations beyond which a normal has no probability in float64
_NOTABLE_SHIFT = 0.25  # of the mean by the truncation, in standard deviations


class TruncatedNormal(Family):
    """In SciPy's form, the two shapes are the bounds as standard scores: (bound − mu) / sigma."""

    name = "truncated normal"
    scipy = stats.truncnorm
    parameters = ("mu", "sigma", "low", "high")
    parameter_rule = "Give a sigma above 0 and low below high, with some of the normal between them."

    aliases = ("tn", "truncnorm", "truncnormal", "truncatednorm", "tnorm", "normaltruncated", "truncatedgaussian")
    r_functions: ClassVar = {"rtruncnorm": ("low", "high", "mu", "sigma")}
    parameterisations = (
        as_typed("mu", "sigma", "low", "high"),
        # Most authors put the bounds last, and R's truncnorm first.
        Parameterisation(("1", "2", "3", "4")),
        Parameterisation(("1", "2", "3", "4"), lambda low, high, mu, sigma: (mu, sigma, low, high)),
    )
    spellings: ClassVar = {"a": "low", "b": "high", "loc": "mu", "location": "mu"}
    needs_more_than_a_spread = True

    def from_parameters(self, *parameters: float) -> Prior:
        """The normal with mean mu and standard deviation sigma, cut to the bounds low and high."""
        mu, sigma, low, high = parameters
        require_positive(sigma, high - low)
        low_score, high_score = (low - mu) / sigma, (high - mu) / sigma
        if low_score > _FAR or high_score < -_FAR:
            raise ValueError("none of the normal lies between the bounds")
        return Prior(self, (low_score, high_score), loc=mu, scale=sigma)

    def centre(self, prior: Prior) -> float:
        return prior.loc

    def check_base_value(self, value: float, prior: Prior) -> None:
        low_score, high_score = prior.shapes
        score = (value - prior.loc) / prior.scale
        if not low_score - 1e-9 <= score <= high_score + 1e-9:
            require_within(value, *self.limits(prior), self.name)

    def completed(self, given: Mapping[str, float], row: Row, warn: Warn) -> dict[str, float]:
        """The distribution's arguments, with those that are missing taken from the row.

        The value gives mu, the se gives sigma, and low and high give the bounds.

        Where the distribution's cell holds the bounds, the row's own low and high may be a 95% interval instead.
        """
        numbers = with_location_and_scale(given)
        if numbers.keys() == {"1", "2"}:
            numbers = _named_pair(numbers["1"], numbers["2"], row)
        if "1" in numbers:
            return numbers
        if row.n is not None:
            raise NoFit("n", "a truncated normal does not use n. Clear it, or use a beta.")
        bounds_in_cell = bool(numbers.keys() & {"low", "high"})
        if "sigma" not in numbers:
            numbers["sigma"] = _sigma_of(row, numbers)
        if bounds_in_cell:
            _check_no_other_bounds(numbers, row)
        elif row.low is None and row.high is None:
            raise NoFit("low", "a truncated normal needs a bound. Give low or high or both, or use a normal.")
        numbers.setdefault("low", -math.inf if bounds_in_cell or row.low is None else row.low)
        numbers.setdefault("high", math.inf if bounds_in_cell or row.high is None else row.high)
        if "mu" not in numbers and row.value is not None:
            numbers["mu"] = row.value
            self._warn_of_doubts(tuple(numbers[name] for name in self.parameters), bounds_in_cell, warn)
        return numbers

    def _warn_of_doubts(self, parameters: Numbers, bounds_in_cell: bool, warn: Warn) -> None:
        """A row's value may have been meant as the prior's mean, and its low and high as a 95% interval."""
        mu, sigma, low, high = parameters
        if sigma <= 0 or low >= high or not low <= mu <= high:
            return  # the row is refused later
        bounds = "".join(f", {name}={x:g}" for name, x in (("low", low), ("high", high)) if math.isfinite(x))
        to_confirm = f"To confirm that, write truncated normal(mu={mu:g}, sigma={sigma:g}{bounds})."
        mean = float(self.from_parameters(mu, sigma, low, high).call("mean"))
        like_interval = all(math.isclose(reach, Z_95 * sigma, rel_tol=0.015) for reach in (mu - low, high - mu))
        if like_interval and not bounds_in_cell:
            warn(f"low and high look like a 95% interval, but are taken as the prior's bounds. {to_confirm}")
        elif abs(mean - mu) > _NOTABLE_SHIFT * sigma:
            warn(
                f"the value and se are taken as those of the normal before truncation, so the draws have the mean "
                f"{mean:.4g}, not {mu:g}. {to_confirm} To keep the mean, use a beta or a gamma."
            )

    def moved(self, row: Row, old: float, new: float) -> Row:
        """The bounds say what is possible, so they stay, unless the new value lies beyond them."""
        scaled = super().moved(row, old, new)
        if row.arguments is None or scaled.arguments is None:
            return scaled
        low, high = row.arguments[2:]
        mu, sigma = scaled.arguments[:2]
        return replace(scaled, arguments=(mu, sigma, low, high)) if low <= new <= high else scaled

    def rescaled(self, parameters: Numbers, ratio: float, shift: float) -> Numbers:
        mu, sigma, *bounds = parameters
        low, high = sorted(bound * ratio + shift for bound in bounds)
        return mu * ratio + shift, sigma * abs(ratio), low, high

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """The logit of the position between the bounds."""
        low, high = (float(bound) for bound in _finite_bounds(*prior.shapes))
        above_low = _distances_from_low(low, high, scores)
        below_high = _distances_from_low(-high, -low, -scores)  # by the mirror image
        logits = log_odds(above_low, below_high)
        return QuantileTable(Link.LOGIT, logits, prior.loc + prior.scale * low, prior.scale * (high - low))

    def tail_log_density(self, y: "Array", *shapes: "Array") -> "Array":
        """The normal's density, times that of the logit of a uniform position between the bounds."""
        low, high = _finite_bounds(*shapes)
        position = (1 + namespace(y).tanh(y / 2)) / 2  # the inverse of the logit
        score = low + (high - low) * position
        return -(score**2) / 2 + logit_beta_log_density(y, 1.0, 1.0)

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        """The normal's log density, less a constant that is found by comparing with SciPy's at one point."""
        low, high = shapes
        nearest_to_mean = min(max(0.0, low), high)
        log_density_there = float(self.scipy.logpdf(nearest_to_mean, *shapes))
        return log_density_there - (x**2 - nearest_to_mean**2) / 2


def _named_pair(first: float, second: float, row: Row) -> dict[str, float]:
    """Two arguments that were typed without names, by the names that they are taken to have.

    Two bare numbers are the bounds if the row has its own value and se. Otherwise they may be mu and sigma.
    """
    if row.value is not None and row.se is not None and first <= row.value <= second and second != row.se:
        return {"low": first, "high": second}
    raise NoFit(
        "distribution",
        f"{first:g} and {second:g} may be the truncated normal's bounds, or its mean and sd. "
        "Name them, as in truncated normal(mu=0.8, sigma=0.1, low=0, high=1).",
    )


def _check_no_other_bounds(numbers: Mapping[str, float], row: Row) -> None:
    """Beside bounds in the cell, the row's low and high must repeat them, or be a 95% interval that suits sigma."""
    if row.low in (None, numbers.get("low")) and row.high in (None, numbers.get("high")):
        return
    width = math.inf if row.low is None or row.high is None else row.high - row.low
    if not math.isclose(width, 2 * Z_95 * numbers["sigma"], rel_tol=0.25):
        column = "high" if row.low is None else "low"
        fault = f"the distribution's cell has the bounds, and {column} is neither a bound there nor a 95% limit"
        raise NoFit(column, f"{fault}. Put both bounds in one place, and clear the other.")


def _sigma_of(row: Row, numbers: Mapping[str, float]) -> float:
    """The row's se; or that of its 95% interval, if the bounds are among the `numbers` in the cell."""
    bounds = (numbers.get("low"), numbers.get("high"))
    if row.se is not None:
        return row.se
    if row.low is not None and row.high is not None and bounds not in ((None, None), (row.low, row.high)):
        return (row.high - row.low) / (2 * Z_95)
    raise NoFit(
        "distribution",
        "a truncated normal needs both a spread and bounds. Give se, with the bounds under low and high. If low and "
        "high are a 95% interval, put the bounds in this cell, as in truncated normal(low=0, high=1).",
    )


def _finite_bounds(low: "Array | float", high: "Array | float") -> tuple["Array", "Array"]:
    """The bounds as standard scores, where any that is missing or very far is brought in to a harmless distance."""
    xp = namespace(low, high)
    return xp.maximum(low, xp.minimum(high, 0.0) - _FAR), xp.minimum(high, xp.maximum(low, 0.0) + _FAR)


def _distances_from_low(low: float, high: float, scores: Float[np.ndarray, "score"]) -> Float[np.ndarray, "score"]:
    """How far above `low` the quantiles at the ranks Φ(scores) lie, for a standard normal cut at `low` and `high`."""
    lower_half = stats.truncnorm.ppf(special.ndtr(scores), low, high)
    upper_half = -stats.truncnorm.ppf(special.ndtr(-scores), -high, -low)
    by_subtraction = np.where(scores < 0, lower_half, upper_half) - low
    # Next to the bound the subtraction loses its digits. There the distance is t + low · t² / 2, to second order,
    # where t is the rank over the density at the bound.
    log_t = special.log_ndtr(scores) - stats.truncnorm.logpdf(low, low, high)
    t = np.exp(np.minimum(log_t, 0.0))
    is_next_to_bound = t * (1 + abs(low)) < 1e-5
    return np.where(is_next_to_bound, t + low * t**2 / 2, by_subtraction)


FAMILY = TruncatedNormal()
