"""The probability that one out-of-pocket payment impoverishes a household, or is catastrophic for it."""

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from equicea.equations.distributions import unstack_points
from equicea.equations.income import Income, as_slices
from equicea.equations.stable import as_float


@jax.jit
def poverty_risk(income: Income, payment: ArrayLike, line: ArrayLike) -> Array:
    """P(line ≤ y < line + payment) for a person of the group, with income y: the chance of being pushed into poverty.

    As in Shrime and others (2015), people who are already poor do not count.

    Parameters
    ----------
    income : the group, from `gamma_income`.
    payment : in the unit of income. A negative one is a transfer, and gives minus the chance of being lifted out.
    line : the poverty line.

    Returns
    -------
    The chance, with the shape to which the arguments broadcast.

    Examples
    --------
    >>> from equicea.equations import gamma_income
    >>> round(float(poverty_risk(gamma_income(100, 0.5), payment=50, line=50)), 4)  # exp(−0.5) − exp(−1)
    0.2387
    """
    return _share_between(income, line, as_float(line) + payment)


@jax.jit
def catastrophic_risk(income: Income, payment: ArrayLike, share: ArrayLike) -> Array:
    """P(payment > share · y) for a person of the group, with income y: the chance that the payment is catastrophic.

    As in Shrime and others (2015), the payment is set against the whole of income.

    Parameters
    ----------
    income : the group, from `gamma_income`.
    payment : in the unit of income.
    share : of income; 0.1 and 0.25 are usual.

    Returns
    -------
    The chance, with the shape to which the arguments broadcast.

    Examples
    --------
    >>> from equicea.equations import gamma_income
    >>> round(float(catastrophic_risk(gamma_income(100, 0.5), payment=10, share=0.1)), 4)  # 1 − exp(−1)
    0.6321
    """
    return _share_between(income, 0.0, as_float(payment) / share)


def _share_between(income: Income, least: ArrayLike, most: ArrayLike) -> Array:
    """P(least ≤ y < most) for a person of the group; negative if `most` is the lower."""
    *income_fields, least, most = jnp.broadcast_arrays(*income, as_float(least), as_float(most))
    group = as_slices(Income(*income_fields))
    # Both incomes are looked up in one call, along a new first axis, so that the Gamma's series is compiled once.
    group_with_new_axis = jax.tree.map(lambda field: field[None], group)
    start, end = unstack_points(group_with_new_axis.at_income(jnp.stack([least, most])))
    return group.share(start, end)
