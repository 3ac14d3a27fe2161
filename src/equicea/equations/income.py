"""The public way to describe incomes: a Gamma distribution with a given mean and Gini coefficient.

An income group, such as the poorest fifth, is a slice of that distribution between two ranks.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from equicea.equations.distributions import Gamma, Slices
from equicea.equations.gamma import quantile, shape_for_gini
from equicea.equations.stable import as_float


class Income(NamedTuple):
    """People whose incomes lie between two ranks, from 0 to 1, of a Gamma distribution. `gamma_income` makes one.

    Attributes
    ----------
    shape, scale : those of the whole distribution, whose mean is their product.
    low_rank, high_rank : the shares of all people who are poorer than the group's poorest and richest.
        All four broadcast.
    """

    shape: Array
    scale: Array
    low_rank: Array
    high_rank: Array


@jax.jit
def gamma_income(mean: ArrayLike, gini: ArrayLike, low_rank: ArrayLike = 0.0, high_rank: ArrayLike = 1.0) -> Income:
    """The Gamma distribution with this mean and Gini, or a slice of it: the poorest fifth has ranks 0 and 0.2.

    The shape k solves Gini = Γ(k + ½) / (√π Γ(k + 1)) (Salem and Mount 1974).

    Parameters
    ----------
    mean : mean income per person and period, in the whole distribution.
    gini : its Gini coefficient, between 0 and 1.
    low_rank, high_rank : where the slice starts and ends, from 0 to 1.

    Returns
    -------
    An `Income`, for `income_quantile`, `poverty_risk`, `catastrophic_risk` and `group_risk_premium`.

    Examples
    --------
    A Gini of one half is the exponential distribution's.

    >>> round(float(gamma_income(360, 0.5).shape), 6)
    1.0
    """
    shape = shape_for_gini(gini)
    means, shapes = jnp.broadcast_arrays(as_float(mean), shape)
    scale = means / shapes
    return Income(shape, scale, as_float(low_rank), as_float(high_rank))


@jax.jit
def income_quantile(income: Income, rank: ArrayLike) -> Array:
    """The income at a rank of the whole distribution: 0 at rank 0, and infinite at rank 1.

    It is the y at which P(shape, y / scale) = rank, with P the regularised incomplete gamma function.

    Parameters
    ----------
    income : from `gamma_income`. Its slice is ignored.
    rank : the share of all people who are poorer, from 0 to 1.

    Returns
    -------
    The income, in the unit of the mean.

    Examples
    --------
    >>> round(float(income_quantile(gamma_income(100, 0.5), 0.5)), 2)  # 100 · log 2
    69.31
    """
    at_scale_one = quantile(income.shape, rank)
    scale, rank, at_scale_one = jnp.broadcast_arrays(income.scale, as_float(rank), at_scale_one)
    return jnp.where(rank >= 1, jnp.inf, scale * at_scale_one)


def as_slices(income: Income) -> Slices:
    """The public description of a group as the `Slices` on which the equations work."""
    shape, low_rank, high_rank = jnp.broadcast_arrays(income.shape, income.low_rank, income.high_rank)
    return Slices.between(Gamma(shape), as_float(income.scale), low_rank, high_rank)
