"""Indices of inequality in health between groups, weighted by population. The last axis is the group."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Float

from equicea._core.arrays import namespace
from equicea.equations.stable import EitherArray, as_float


@jax.jit
def gini_index(health: ArrayLike, population: ArrayLike) -> Float[Array, "*batch"]:
    """Half the mean difference in health between two people, as a share of mean health.

    It is the concentration index with the groups ranked by their health (Gini 1912).

    Parameters
    ----------
    health : healthy life expectancy; the last axis is the group.
    population : people in each group, on any scale.

    Returns
    -------
    0 where all are equal, rising towards 1.

    Examples
    --------
    >>> round(float(gini_index(jnp.array([60.0, 40.0]), jnp.ones(2))), 9)
    0.1
    """
    return rank_indices(as_float(health), as_float(population))["gini"]


@jax.jit
def concentration_index(health: ArrayLike, population: ArrayLike) -> Float[Array, "*batch"]:
    """How far health leans towards the better-off.

    2 cov(health, rank) / mean health, at each group's middle rank (Wagstaff, Paci and van Doorslaer 1991).

    Parameters
    ----------
    health : healthy life expectancy; the last axis is the group, worst-off first.
    population : people in each group, on any scale.

    Returns
    -------
    From −1 to 1; positive where the later groups are healthier.

    Examples
    --------
    >>> round(float(concentration_index(jnp.array([60.0, 40.0]), jnp.ones(2))), 9)
    -0.1
    """
    return concentration_of(*jnp.broadcast_arrays(as_float(health), as_float(population)))


@jax.jit
def slope_index(health: ArrayLike, population: ArrayLike) -> Float[Array, "*batch"]:
    """The fitted gap in health between the very top and the very bottom.

    cov(health, rank) / var(rank): the weighted least-squares slope on rank from 0 to 1 (Pamuk 1985).

    Parameters
    ----------
    health : healthy life expectancy; the last axis is the group, worst-off first.
    population : people in each group, on any scale.

    Returns
    -------
    In the unit of `health`; 0 for one group.

    Examples
    --------
    >>> round(float(slope_index(jnp.array([40.0, 60.0]), jnp.ones(2))), 9)
    40.0
    """
    return rank_indices(as_float(health), as_float(population))["slope"]


def rank_indices(health: EitherArray, population: EitherArray) -> dict[str, EitherArray]:
    """Mean health and the three indices above, by name: arrays of (..., group) give arrays of (...).

    It works in NumPy or in JAX, as the arguments are.
    """
    xp = namespace(health, population)
    health, population = xp.broadcast_arrays(health, population)
    shares = population / population.sum(-1, keepdims=True)
    mean = (shares * health).sum(-1)
    covariance, rank_variance = _moments_with_rank(health, shares)

    # The Gini index ranks the groups by their health, not in their given order.
    order = xp.argsort(health, axis=-1)
    sorted_health = xp.take_along_axis(health, order, axis=-1)
    sorted_population = xp.take_along_axis(population, order, axis=-1)
    return {
        "mean": mean,
        "gini": concentration_of(sorted_health, sorted_population),
        "concentration": concentration_of(health, population),
        "slope": covariance / xp.where(rank_variance > 0, rank_variance, 1.0),
    }


def concentration_of(amount: EitherArray, population: EitherArray) -> EitherArray:
    """`concentration_index` of any amount per person, in NumPy or in JAX."""
    shares = population / population.sum(-1, keepdims=True)
    covariance, _ = _moments_with_rank(amount, shares)
    return 2 * covariance / (shares * amount).sum(-1)


def _moments_with_rank(health: EitherArray, shares: EitherArray) -> tuple[EitherArray, EitherArray]:
    """The covariance of health with each group's middle rank from 0 to 1, and the variance of that rank."""
    centred_rank = shares.cumsum(-1) - shares / 2 - 0.5
    # Any constant may be taken from health. The first group's makes the covariance exactly 0 where all are equal.
    health_above_first = health - health[..., :1]
    covariance = (shares * centred_rank * health_above_first).sum(-1)
    variance = (shares * centred_rank**2).sum(-1)
    return covariance, variance
