"""Net health benefit, and the equally distributed equivalent (EDE) of a distribution of health.

Both indices are an exponential mean, log(Σ w exp(rate · x)) / rate: Kolm's of health at rate −α, and Atkinson's of log
health at rate 1 − ε. The last axis of an argument is the group.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from equicea._core.arrays import namespace, stop_gradient
from equicea.equations.stable import as_float, expm1_over, log1p_over

_LARGEST_EXPONENT = 300.0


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
    shares, health = jnp.broadcast_arrays(as_float(shares), (as_float(cost) / threshold)[..., None])
    return health * shares / shares.sum(-1, keepdims=True)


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
    gain, lost = jnp.broadcast_arrays(as_float(gain), opportunity_cost(cost, shares, threshold))
    return gain - lost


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


def ede(health: Any, population: Any, aversion: Any, index: str) -> Any:
    """In NumPy or JAX, as the arguments are."""
    aversion, health, shares = _by_group(aversion, health, population)
    xp = namespace(health)
    rate, x = (-aversion, health) if index == "kolm" else (1 - aversion, xp.log(xp.where(health > 0, health, xp.nan)))
    mean = _exponential_mean(rate, x, shares, _tilted(rate, x, shares))
    return mean if index == "kolm" else xp.exp(mean)


@np.errstate(all="ignore")
def ede_change(health: Any, change: Any, population: Any, aversion: Any, index: str) -> Any:
    """EDE(health + change) − EDE(health), without the subtraction, so that a tiny change keeps its digits.

    Under Atkinson it is NaN where a group's health is zero or less, except at aversion 0, where it is the mean.
    """
    aversion, health, change, shares = _by_group(aversion, health, change, population)
    if index == "kolm":
        return _shift_of_mean(-aversion, health, change, shares, _tilted(-aversion, health, shares))
    xp = namespace(health)
    alive = (health > 0) & (health + change > 0)
    health = xp.where(health > 0, health, 1.0)
    logs, growth = xp.log(health), xp.log1p(xp.where(alive, change / health, 0.0))
    rate = 1 - aversion
    tilted = _tilted(rate, logs, shares)
    before = xp.exp(_exponential_mean(rate, logs, shares, tilted))
    gain = before * xp.expm1(_shift_of_mean(rate, logs, growth, shares, tilted))
    if xp is np and alive.all():
        return gain
    return xp.where(alive.all(0), gain, xp.where(aversion[0] == 0, (shares * change).sum(0), xp.nan))


def _by_group(aversion: Any, *arrays: Any) -> tuple[Any, ...]:
    """All with the group as the first of as many axes. The last array is the population, and becomes shares."""
    xp = namespace(aversion, *arrays)
    arrays = (xp.asarray(aversion, float)[..., None], *(xp.atleast_1d(xp.asarray(x, float)) for x in arrays))
    *batch, groups = np.broadcast_shapes(*(array.shape for array in arrays))
    aversion, *rest = (xp.moveaxis(x.reshape((1,) * (len(batch) + 1 - x.ndim) + x.shape), -1, 0) for x in arrays)
    *others, population = (xp.broadcast_to(x, (groups, *x.shape[1:])).copy() for x in rest)  # NumPy is faster in order
    return aversion, *others, population / population.sum(0, keepdims=True)


def _exponential_mean(rate: Any, x: Any, shares: Any, tilted: tuple[Any, Any]) -> Any:
    """By expm1 and log1p near rate 0, where it becomes the mean."""
    xp = namespace(x)
    origin, weights = tilted
    total = weights.sum(0)
    if xp is np and abs(rate).min() > 0.1:
        return origin + np.log(total) / rate[0]
    mild = total > 0.5
    excess = (shares * expm1_over(rate, xp.where(shares > 0, x - origin[None], 0.0))).sum(0)
    near = log1p_over(rate[0], xp.where(mild, excess, 0.0))
    return origin + xp.where(mild, near, xp.log(total) / xp.where(mild, 1.0, rate[0]))


def _shift_of_mean(rate: Any, x: Any, step: Any, shares: Any, tilted: tuple[Any, Any]) -> Any:
    """How far the exponential mean of x moves when x moves by `step`: that of `step`, under weights tilted by x."""
    xp = namespace(x)
    origin, weights = tilted
    total = weights.sum(0)

    def excess_of(step: Any) -> Any:
        terms = weights / total[None], expm1_over(rate, step)
        return np.einsum("g...,g...->...", *terms) if xp is np else jnp.multiply(*terms).sum(0)

    if xp is np and abs(rate).max() * abs(step).max() < _LARGEST_EXPONENT:  # then seldom does anything below apply
        excess = excess_of(step)
        if (rate[0] * excess).min() > -0.9:
            return log1p_over(rate[0], excess)
    huge = rate * step > _LARGEST_EXPONENT
    excess = excess_of(xp.where(huge, 0.0, step))
    mild = (rate[0] * excess > -0.9) & ~huge.any(0)
    near = log1p_over(rate[0], xp.where(mild, excess, 0.0))
    # Otherwise the shift is large enough for a plain difference.
    moved_origin, moved = _tilted(rate, x + step, shares)
    far = moved_origin - origin + xp.log(moved.sum(0) / total) / xp.where(mild, 1.0, rate[0])
    return xp.where(mild, near, far)


def _tilted(rate: Any, x: Any, shares: Any) -> tuple[Any, Any]:
    """The x that weighs most, and w · exp(rate · (x − that)), which cannot overflow."""
    xp = namespace(x)
    most, least = xp.where(shares > 0, x, -xp.inf).max(0), xp.where(shares > 0, x, xp.inf).min(0)
    origin = stop_gradient(xp.where(rate[0] > 0, most, least))
    power = rate * (x - origin[None])
    return origin, shares * xp.exp(xp.where(power > 0, 0.0, power))
