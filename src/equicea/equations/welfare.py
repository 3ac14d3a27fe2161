"""Net health benefit, and the equally distributed equivalent (EDE) of a distribution of health.

Both indices are an exponential mean, log(Σ w exp(rate · x)) / rate: Kolm's of health at rate −α, and Atkinson's of log
health at rate 1 − ε. The last axis of an argument is the group.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from equicea._core.arrays import namespace, stop_gradient
from equicea.equations.stable import EitherArray, as_float, expm1_over, log1p_over

_LARGEST_EXPONENT = 300.0  # so that a power's square, which gradients need, stays finite
_LEAST_FOR_LOG1P = -0.9  # nearer to −1, log(1 + x) has lost too many digits


@jax.jit
def opportunity_cost(cost: ArrayLike, shares: ArrayLike, threshold: ArrayLike) -> Float[Array, "*batch group"]:
    """The health that each group loses when a cost displaces other care.

    share · cost / threshold, with the shares scaled to add to one (Asaria, Griffin and Cookson 2016).

    Parameters
    ----------
    cost : the added public cost, in all groups together.
    shares : each group's part of the displaced health, on any scale; the last axis is the group.
    threshold : the spending that displaces one unit of health.

    Returns
    -------
    Units of health for each group.

    Examples
    --------
    >>> opportunity_cost(1000.0, jnp.array([3.0, 1.0]), 50).tolist()
    [15.0, 5.0]
    """
    return _shared_between_groups(as_float(cost) / threshold, shares)


@jax.jit
def net_health_benefit(
    gain: ArrayLike, cost: ArrayLike, shares: ArrayLike, threshold: ArrayLike
) -> Float[Array, "*batch group"]:
    """Each group's health gain, less its opportunity cost.

    gain − share · cost / threshold (Stinnett and Mullahy 1998, by group).

    Parameters
    ----------
    gain : the health that each group gains; the last axis is the group.
    cost, shares, threshold : as in `opportunity_cost`.

    Returns
    -------
    Units of health for each group.

    Examples
    --------
    >>> net_health_benefit(jnp.array([10.0, 10.0]), 1000.0, jnp.array([3.0, 1.0]), 50).tolist()
    [-5.0, 5.0]
    """
    cost_borne = _shared_between_groups(as_float(cost), shares)
    return net_health(as_float(gain), cost_borne, as_float(threshold)[..., None])


def _shared_between_groups(total: Float[Array, "*batch"], shares: ArrayLike) -> Float[Array, "*batch group"]:
    weights, total = jnp.broadcast_arrays(as_float(shares), total[..., None])
    return total * weights / weights.sum(-1, keepdims=True)


def net_health(
    gain: Float[EitherArray, "..."], cost: Float[EitherArray, "..."], threshold: Float[EitherArray, "..."]
) -> Float[EitherArray, "..."]:
    """Net health benefit, gain − cost / threshold, element by element: of a group, or of everyone together."""
    return gain - cost / threshold


def net_money(
    gain: Float[EitherArray, "..."], cost: Float[EitherArray, "..."], threshold: Float[EitherArray, "..."]
) -> Float[EitherArray, "..."]:
    """Net monetary benefit, threshold · gain − cost. Unlike `net_health`, it exists at a threshold of 0."""
    return threshold * gain - cost


@jax.jit
def atkinson_ede(health: ArrayLike, population: ArrayLike, aversion: ArrayLike) -> Float[Array, "*batch"]:
    """The health that, if everyone had it, would be as good as this distribution, judged by relative differences.

    EDE = (Σ w · health^(1 − aversion))^(1 / (1 − aversion)), with w the population shares (Atkinson 1970).

    Parameters
    ----------
    health : healthy life expectancy; the last axis is the group.
    population : people in each group, on any scale.
    aversion : without unit. At 0 the result is the mean, and at 1 the geometric mean.

    Returns
    -------
    The EDE, in the unit of `health`; NaN if a group's health is zero or less.

    Examples
    --------
    >>> round(float(atkinson_ede(jnp.array([40.0, 60.0]), jnp.ones(2), 2)), 9)
    48.0
    """
    return ede(as_float(health), population, aversion, "atkinson")


@jax.jit
def kolm_ede(health: ArrayLike, population: ArrayLike, aversion: ArrayLike) -> Float[Array, "*batch"]:
    """The health that, if everyone had it, would be as good as this distribution, judged by absolute differences.

    EDE = −log(Σ w · exp(−aversion · health)) / aversion, with w the population shares (Kolm 1976).

    Parameters
    ----------
    health : healthy life expectancy; the last axis is the group.
    population : people in each group, on any scale.
    aversion : per unit of health. At 0 the result is the mean.

    Returns
    -------
    The EDE, in the unit of `health`.

    Examples
    --------
    >>> float(kolm_ede(jnp.array([60.0, 70.0]), jnp.ones(2), 0))
    65.0
    """
    return ede(as_float(health), population, aversion, "kolm")


def ede(health: EitherArray, population: EitherArray, aversion: EitherArray, index: str) -> EitherArray:
    """The EDE of health (..., group) under the index "kolm" or "atkinson". In NumPy or JAX, as the arguments are."""
    aversion, health, shares = _with_group_first(aversion, health, population)
    if index == "kolm":
        return _exponential_mean(-aversion, health, shares, _tilted(-aversion, health, shares))
    xp = namespace(health)
    rate = 1 - aversion
    log_health = xp.log(xp.where(health > 0, health, xp.nan))
    return xp.exp(_exponential_mean(rate, log_health, shares, _tilted(rate, log_health, shares)))


@np.errstate(all="ignore")
def ede_change(
    health: EitherArray, change: EitherArray, population: EitherArray, aversion: EitherArray, index: str
) -> EitherArray:
    """EDE(health + change) − EDE(health), without the subtraction, so that a tiny change keeps its digits.

    Under Atkinson it is NaN where a group's health is zero or less, except at aversion 0, where it is the mean change.
    """
    aversion, health, change, shares = _with_group_first(aversion, health, change, population)
    if index == "kolm":
        return _change_in_exponential_mean(-aversion, health, change, shares, _tilted(-aversion, health, shares))

    xp = namespace(health)
    is_positive = (health > 0) & (health + change > 0)
    safe_health = xp.where(health > 0, health, 1.0)
    log_health = xp.log(safe_health)
    log_change = xp.log1p(xp.where(is_positive, change / safe_health, 0.0))
    rate = 1 - aversion
    tilted = _tilted(rate, log_health, shares)
    ede_before = xp.exp(_exponential_mean(rate, log_health, shares, tilted))
    gain = ede_before * xp.expm1(_change_in_exponential_mean(rate, log_health, log_change, shares, tilted))
    if xp is np and is_positive.all():
        return gain
    mean_change = (shares * change).sum(0)
    return xp.where(is_positive.all(0), gain, xp.where(aversion[0] == 0, mean_change, xp.nan))


# From here on the group is the FIRST axis, where sums are quickest: arrays are (group, ...) and results (...).
# A rate or an aversion has length 1 along that axis.


def _with_group_first(aversion: EitherArray, *by_group: EitherArray) -> tuple[EitherArray, ...]:
    """The aversion (...) and the arrays (..., group), all with the group first and with equally many axes.

    The last array is the population, which is returned as shares that add to 1.
    """
    xp = namespace(aversion, *by_group)
    aversion = xp.asarray(aversion, float)[..., None]
    arrays = [xp.atleast_1d(xp.asarray(array, float)) for array in by_group]
    full_shape = np.broadcast_shapes(aversion.shape, *(array.shape for array in arrays))

    def group_first(array: EitherArray) -> EitherArray:
        missing_axes = (1,) * (len(full_shape) - array.ndim)
        return xp.moveaxis(array.reshape(missing_axes + array.shape), -1, 0)

    def for_every_group(array: EitherArray) -> EitherArray:
        # The copy puts the array in memory order, where NumPy is faster.
        return xp.broadcast_to(array, (full_shape[-1], *array.shape[1:])).copy()

    *others, population = (for_every_group(group_first(array)) for array in arrays)
    return group_first(aversion), *others, population / population.sum(0, keepdims=True)


class _Tilted(NamedTuple):
    """Exponentially tilted weights, share · exp(rate · (x − origin)), as in the log-sum-exp trick."""

    origin: EitherArray  # the x at which rate · x is largest, so that no weight can overflow
    weights: EitherArray


def _tilted(rate: EitherArray, x: EitherArray, shares: EitherArray) -> _Tilted:
    """The shares tilted by x at this rate. A group with no people does not set the origin."""
    xp = namespace(x)
    largest = xp.where(shares > 0, x, -xp.inf).max(0)
    smallest = xp.where(shares > 0, x, xp.inf).min(0)
    origin = stop_gradient(xp.where(rate[0] > 0, largest, smallest))
    exponent = rate * (x - origin[None])  # above 0 only in a group with no people
    return _Tilted(origin, shares * xp.exp(xp.where(exponent > 0, 0.0, exponent)))


def _exponential_mean(rate: EitherArray, x: EitherArray, shares: EitherArray, tilted: _Tilted) -> EitherArray:
    """log(Σ share · exp(rate · x)) / rate.

    Near rate 0 it tends to the plain mean, and that quotient loses its digits. There expm1 and log1p are used instead.
    """
    xp = namespace(x)
    total = tilted.weights.sum(0)
    if xp is np and abs(rate).min() > 0.1:
        return tilted.origin + np.log(total) / rate[0]
    is_near_one = total > 0.5
    from_origin = xp.where(shares > 0, x - tilted.origin[None], 0.0)
    excess = (shares * expm1_over(rate, from_origin)).sum(0)  # (total − 1) / rate
    by_log1p = log1p_over(rate[0], xp.where(is_near_one, excess, 0.0))
    by_log = xp.log(total) / xp.where(is_near_one, 1.0, rate[0])
    return tilted.origin + xp.where(is_near_one, by_log1p, by_log)


def _change_in_exponential_mean(
    rate: EitherArray, x: EitherArray, change: EitherArray, shares: EitherArray, tilted: _Tilted
) -> EitherArray:
    """How far the exponential mean of x moves when `change` is added to x.

    That equals the exponential mean of `change` itself under the tilted weights, which needs no subtraction. Where this
    form would overflow or cancel, the move is large enough for a plain difference of two means.
    """
    xp = namespace(x)
    total = tilted.weights.sum(0)

    def excess_of(change: EitherArray) -> EitherArray:
        """Σ weight · (exp(rate · change) − 1) / rate, with the weights scaled to add to 1."""
        weights, terms = tilted.weights / total[None], expm1_over(rate, change)
        return np.einsum("g...,g...->...", weights, terms) if xp is np else (weights * terms).sum(0)

    # NumPy can look at the values, and so skip the plain difference where no element needs it.
    if xp is np and abs(rate).max() * abs(change).max() < _LARGEST_EXPONENT:
        excess = excess_of(change)
        if (rate[0] * excess).min() > _LEAST_FOR_LOG1P:
            return log1p_over(rate[0], excess)

    overflows = rate * change > _LARGEST_EXPONENT
    excess = excess_of(xp.where(overflows, 0.0, change))
    is_safe = (rate[0] * excess > _LEAST_FOR_LOG1P) & ~overflows.any(0)
    by_log1p = log1p_over(rate[0], xp.where(is_safe, excess, 0.0))
    after = _tilted(rate, x + change, shares)
    log_ratio_of_totals = xp.log(after.weights.sum(0) / total)
    by_difference = after.origin - tilted.origin + log_ratio_of_totals / xp.where(is_safe, 1.0, rate[0])
    return xp.where(is_safe, by_log1p, by_difference)
