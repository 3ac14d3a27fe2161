"""Turns any scalar NumPyro distribution into a prior. It is imported on demand, since NumPyro is slow to import.

Inputs are drawn through their quantiles, which NumPyro has for only some distributions. The others have theirs from
their density: by summing it if they are discrete, and by integrating it if they are continuous.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jaxtyping import Float
from scipy import integrate, special

from equicea._core import runtime as _runtime  # noqa: F401
from equicea._core.errors import Place, refuse
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import Link, NoFit, QuantileTable, Warn, linked
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row
from equicea.parameters.supplied import ColumnOfRows, Interpolated, RowSet, Supplied

# NumPyro's classes that are exactly one of our families, with that family's own parameters.
_OWN_FAMILIES: dict[type, tuple[str, Callable[..., tuple]]] = {
    dist.Beta: ("beta", lambda beta: (beta.concentration1, beta.concentration0)),
    dist.Gamma: ("gamma", lambda gamma: (gamma.concentration, 1 / gamma.rate)),
    dist.LogNormal: ("lognormal", lambda lognormal: (lognormal.loc, lognormal.scale)),
    dist.Normal: ("normal", lambda normal: (normal.loc, normal.scale)),
}
_SCORES = np.linspace(-6, 6, 3073)  # where quantiles are found; further out, a rank near 1 has too few digits
_TRIAL_DRAWS = 4096  # show where a distribution lies
_GRID = np.sinh(np.linspace(-16, 16, 2**18 + 1))  # for integration, in interquartile ranges: fine, and far-reaching
_LOST_PROBABILITY = 1e-3  # the most by which a sum or an integral of the density may differ from 1
_MOST_VALUES = 1_000_000  # of a discrete distribution


@dataclass(frozen=True, eq=False)
class _Continuous(Supplied):
    """A continuous NumPyro distribution, with its quantiles at `_SCORES`."""

    name = "numpyro"

    distribution: dist.Distribution
    quantiles: Float[np.ndarray, "score"]

    @cached_property
    def scipy(self) -> Interpolated:  # type: ignore[override]
        weights = np.exp(-(_SCORES**2) / 2)
        mean = np.average(self.quantiles, weights=weights)
        variance = np.average((self.quantiles - mean) ** 2, weights=weights)
        moments = _moment(self.distribution, "mean", mean), _moment(self.distribution, "variance", variance)
        if np.isfinite(_support(self.distribution)).all() and not np.isfinite(moments).all():
            moments = float(mean), float(variance)  # NumPyro gives NaN for a truncated Cauchy, though it has both
        return Interpolated(special.ndtr(_SCORES), self.quantiles, moments, _support(self.distribution))

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """The prior's quantiles at these normal scores, interpolated on a scale that has no bounds."""
        link, start, width = _link_for(*_support(self.distribution))
        table = linked(link, (self.quantiles - start) / width)
        # Beyond `_SCORES`, the table goes on as a straight line.
        first_slope, last_slope = np.diff(table)[[0, -1]] / (_SCORES[1] - _SCORES[0])
        beyond = scores - scores.clip(_SCORES[0], _SCORES[-1])
        at_scores = np.interp(scores, _SCORES, table) + beyond * np.where(scores < 0, first_slope, last_slope)
        return QuantileTable(link, at_scores, prior.loc + prior.scale * start, prior.scale * width)

    def log_density(self, x: jax.Array, *shapes: float) -> jax.Array:
        return jnp.asarray(self.distribution.log_prob(x))

    def review(self, prior: Prior, warn: Warn) -> None:
        """Warns of a distribution with no mean, as well as of what every family checks."""
        super().review(prior, warn)
        if not math.isfinite(prior.call("mean")):
            warn(
                f"{describe(self.distribution)} has no mean, so its median is the base value, and a few extreme draws "
                "may decide the results' means. Use a distribution with lighter tails."
            )


@dataclass(frozen=True, eq=False)
class _Discrete(ColumnOfRows):
    """A discrete NumPyro distribution, with a row for each of its values in rising order."""

    name = "numpyro"

    distribution: dist.Distribution

    @cached_property
    def scipy(self) -> Interpolated:  # type: ignore[override]
        probabilities = self.joint.probabilities
        assert probabilities is not None
        mean = probabilities @ self.values
        variance = probabilities @ (self.values - mean) ** 2
        # The quantile function is a staircase, with a point at each end of each step.
        ranks = np.repeat(np.append(0, np.cumsum(probabilities)), 2)[1:-1]
        return Interpolated(ranks, np.repeat(self.values, 2), (mean, variance), _support(self.distribution))


def with_numpyro_prior(row: Row, distribution: dist.Distribution) -> Row:
    """The row with this distribution as its prior, and the distribution's mean as its value."""
    if distribution.shape() != ():
        raise refuse(
            row.place,
            f"this {type(distribution).__name__} gives an array of shape {distribution.shape()}, and an input is one "
            "number. Give a scalar distribution, or a list with one for each group. For inputs that are drawn "
            'together, pass its samples as joint=[{"draws": samples}].',
        )
    if isinstance(distribution, dist.Delta):
        return replace(row, value=float(distribution.v))
    try:
        _check_parameters(distribution)
        if type(distribution) in _OWN_FAMILIES:
            name, parameters_of = _OWN_FAMILIES[type(distribution)]
            parameters = tuple(map(float, parameters_of(distribution)))
            mean = FAMILIES[name].from_parameters(*parameters).call("mean")
            return replace(row, value=float(mean), distribution=name, arguments=parameters)
        prior = _prior_of(distribution)
    except NoFit as fault:
        raise refuse(row.place, f"{describe(distribution)} cannot be a prior: {fault}") from None
    mean = float(prior.call("mean"))
    return replace(row, value=mean if math.isfinite(mean) else float(prior.call("median")), prior=prior)


def original_distribution(prior: Prior) -> dist.Distribution | None:
    """The NumPyro distribution that a prior was made from, moved as the prior has been. None for any other prior."""
    if not isinstance(prior.definition, _Continuous | _Discrete):
        return None
    distribution = prior.definition.distribution
    if (prior.loc, prior.scale) == (0, 1):
        return distribution
    move = dist.transforms.AffineTransform(prior.loc, prior.scale, domain=distribution.support)
    return dist.TransformedDistribution(distribution, move)


def describe(distribution: dist.Distribution) -> str:
    """The distribution much as it was typed, such as `Gamma(concentration=4, rate=2)`."""
    arguments = []
    base = getattr(distribution, "base_dist", None)
    is_a_wrapper = type(distribution).__name__.endswith("Distribution")  # truncated, folded or transformed
    if is_a_wrapper and base is not None:
        arguments.append(describe(base))
    for name, value in _parameters(distribution).items():
        if np.ndim(value) == 0:
            arguments.append(f"{name}={float(value):g}")
    return f"{type(distribution).__name__}({', '.join(arguments)})"


def _parameters(distribution: dist.Distribution) -> dict[str, np.ndarray]:
    names = [name for name in distribution.arg_constraints if hasattr(distribution, name)]
    return {name: np.asarray(getattr(distribution, name)) for name in names}


def _check_parameters(distribution: dist.Distribution) -> None:
    """NumPyro itself may accept a negative scale, say."""
    for name, value in _parameters(distribution).items():
        constraint = distribution.arg_constraints[name]
        if not dist.constraints.is_dependent(constraint) and not np.all(constraint(value)):
            raise NoFit("distribution", f"its {name} is out of range. Correct it.")


@functools.lru_cache(maxsize=64)  # every scenario asks for the same distribution
def _prior_of(distribution: dist.Distribution) -> Prior:
    if distribution.is_discrete:
        return Prior(_Discrete(_possible_values(distribution), 0, distribution))
    quantiles = _own_quantiles(distribution)
    return Prior(_Continuous(distribution, _integrated_quantiles(distribution) if quantiles is None else quantiles))


def _own_quantiles(distribution: dist.Distribution) -> Float[np.ndarray, "score"] | None:
    """From the distribution's `icdf`. None if it has none that works."""
    try:
        quantiles = np.asarray(distribution.icdf(jnp.asarray(special.ndtr(_SCORES))), dtype=float)
    except (NotImplementedError, ImportError):  # some need TensorFlow Probability
        return None
    return np.sort(quantiles) if np.isfinite(quantiles).all() else None


def _integrated_quantiles(distribution: dist.Distribution) -> Float[np.ndarray, "score"]:
    """From the density, by the trapezoid rule on the link's scale, where the density has no bound or pole."""
    link, start, width = _link_for(*_support(distribution))
    trial = linked(link, (_trial_draws(distribution) - start) / width)
    lower_quartile, median, upper_quartile = np.quantile(trial, [0.25, 0.5, 0.75])
    grid = median + (upper_quartile - lower_quartile) * _GRID

    with np.errstate(all="ignore"):
        standard, slope = _unlinked(link, grid)
        density = _density(distribution, start + width * standard) * abs(width) * slope
    cumulative = integrate.cumulative_trapezoid(np.where(np.isfinite(density), density, 0), grid, initial=0)
    _check_total(cumulative[-1])
    standard_quantiles, _ = _unlinked(link, np.interp(special.ndtr(_SCORES), cumulative / cumulative[-1], grid))
    return np.sort(start + width * standard_quantiles)


def _possible_values(distribution: dist.Distribution) -> RowSet:
    """The whole numbers that a discrete distribution can take, as far out as they have any probability."""
    trial = _trial_draws(distribution)
    low, high = _support(distribution)
    reach = 10 * (np.ptp(trial) + 1)
    first, last = max(low, trial.min() - reach), min(high, trial.max() + reach)
    if last - first > _MOST_VALUES:
        raise NoFit("distribution", f"it has over {_MOST_VALUES:,} values. Use a continuous distribution.")
    values = np.arange(int(first), int(last) + 1)
    probabilities = _density(distribution, values)
    _check_total(probabilities.sum())
    is_possible = probabilities > np.finfo(float).eps
    kept = probabilities[is_possible]
    return RowSet("", Place(), values[is_possible, None].astype(float), kept / kept.sum())


def _check_total(probability: float) -> None:
    """Raises `NoFit` unless the density's integral, `probability`, is close to 1."""
    if not abs(probability - 1) <= _LOST_PROBABILITY:
        raise NoFit(
            "distribution",
            f"its density adds up to {probability:.4g} over its support, not 1. Correct it, or pass its samples as "
            'joint=[{"draws": samples}].',
        )


def _density(distribution: dist.Distribution, values: np.ndarray) -> Float[np.ndarray, "value"]:
    """0 outside the support. It is compiled as a whole, which is quicker than NumPyro's steps one by one."""
    assert distribution.support is not None
    density = np.exp(np.asarray(jax.jit(distribution.log_prob)(values), dtype=float))
    return np.where(np.asarray(distribution.support(values)), density, 0.0)


def _trial_draws(distribution: dist.Distribution) -> Float[np.ndarray, "draw"]:
    try:
        return np.asarray(distribution.sample(jax.random.key(0), (_TRIAL_DRAWS,)), dtype=float)
    except NotImplementedError:
        raise NoFit("distribution", "it cannot be sampled. Give a proper distribution.") from None


def _moment(distribution: dist.Distribution, name: str, otherwise: float) -> float:
    try:
        return float(getattr(distribution, name))
    except NotImplementedError:
        return float(otherwise)


def _support(distribution: dist.Distribution) -> tuple[float, float]:
    support = distribution.support
    if support is dist.constraints.boolean:
        return 0.0, 1.0
    return float(getattr(support, "lower_bound", -math.inf)), float(getattr(support, "upper_bound", math.inf))


def _link_for(low: float, high: float) -> tuple[Link, float, float]:
    """The link for this support, and the start and width for which a value is `start + width · inverse_link(y)`."""
    if math.isfinite(low) and math.isfinite(high):
        return Link.LOGIT, low, high - low
    if math.isfinite(low):
        return Link.LOG, low, 1.0
    return Link.IDENTITY, 0.0, 1.0


def _unlinked(link: Link, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of the link at y, and its derivative."""
    if link == Link.LOG:
        return np.exp(y), np.exp(y)
    if link == Link.LOGIT:
        return special.expit(y), special.expit(y) * special.expit(-y)
    return y, np.ones_like(y)
