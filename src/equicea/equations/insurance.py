"""The risk premium: what a risk-averse person would give up to swap uncertain payments for their mean."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from equicea._core.rounding import ROUNDING
from equicea.equations.blocks import in_blocks
from equicea.equations.compression import sum_over_survey
from equicea.equations.distributions import Gamma, Lognormal, Point, Slices
from equicea.equations.elementary import expm1, log1p
from equicea.equations.income import Income, as_slices
from equicea.equations.quadrature import gamma_density, integrate, lognormal_density
from equicea.equations.stable import as_float, expm1_over, log1p_over

_LARGEST_EXPONENT = 300.0  # so that a power's square, which gradients need, stays finite


class _Gamble(NamedTuple):
    payments: tuple[Array, ...]
    probabilities: tuple[Array, ...]
    aversion: Array
    cap: Array


@jax.jit
def risk_premium(
    income: ArrayLike,
    payments: Sequence[ArrayLike],
    probabilities: Sequence[ArrayLike],
    aversion: ArrayLike = 3.0,
    cap: ArrayLike = 0.9,
) -> Array:
    """The premium of a person with income y who makes payment c_s with probability p_s, or none of them.

    V(y) = (y − Σ p_s c̃_s) − [Σ p_s (y − c̃_s)^(1−r) + (1 − Σ p_s) y^(1−r)]^(1/(1−r)), with c̃_s = min(c_s, cap · y)
    and r the relative risk aversion: expected income less its certainty equivalent, as in the value of insurance of
    Johansson and others (2015). The cap is ours: without one, V is undefined where y < c_s.

    Parameters
    ----------
    income : y, per period.
    payments : c_s, an entry for each s; negative for a transfer. Entries broadcast with all other arguments.
    probabilities : p_s, an entry for each s, adding to at most 1.
    aversion : r. At 0 the premium is 0, and 1 is log utility.
    cap : the largest share of an income that one payment takes, below 1.

    Returns
    -------
    The premium, in the unit of income.

    Examples
    --------
    With log utility, an even chance of 100 or 64 is worth √(100 · 64) = 80, against a mean of 82.

    >>> round(float(risk_premium(100, [36], [0.5], aversion=1)), 6)
    2.0
    """
    leaves, structure = jax.tree.flatten((as_float(income), _gamble(payments, probabilities, aversion, cap)))
    income, gamble = jax.tree.unflatten(structure, jnp.broadcast_arrays(*leaves))
    return _zero_if_neutral(_premium(income, gamble), gamble.aversion)


@jax.jit
def group_risk_premium(
    income: Income,
    payments: Sequence[ArrayLike],
    probabilities: Sequence[ArrayLike],
    aversion: ArrayLike = 3.0,
    cap: ArrayLike = 0.9,
) -> Array:
    """E[V(y) | y in the group]: `risk_premium` averaged over the group's incomes.

    The integral is by Gauss–Legendre panels that end at each kink y = c_s / cap, to a relative 1e-7.

    Parameters
    ----------
    income : the group, from `gamma_income`.
    payments, probabilities, aversion, cap : as in `risk_premium`.

    Returns
    -------
    The mean premium per person, in the unit of income.

    Examples
    --------
    >>> from equicea.equations import gamma_income
    >>> poorest = gamma_income(360, 0.33, 0, 0.2)
    >>> round(float(group_risk_premium(poorest, [16.66, 3.06], [0.02, 0.22])), 3)
    0.178
    """
    return mean_premium(as_slices(income), payments, probabilities, aversion, cap)


def mean_premium(
    incomes: Slices,
    payments: Sequence[ArrayLike],
    probabilities: Sequence[ArrayLike],
    aversion: ArrayLike,
    cap: ArrayLike,
) -> Array:
    """`group_risk_premium` for any distribution."""
    gamble = _gamble(payments, probabilities, aversion, cap)
    ends = [(end.rank, end.income) for end in (incomes.low, incomes.high)]
    leaves, structure = jax.tree.flatten((incomes.form, incomes.scale, ends, gamble))
    return _zero_if_neutral(_mean_in_blocks(structure)(*leaves), gamble.aversion)


@functools.lru_cache(maxsize=16)
def _mean_in_blocks(structure: Any) -> Callable[..., Array]:
    """The structure holds the kind of distribution, any survey, and the number of payments."""

    def mean(*leaves: Array) -> Array:
        form, scale, limits, gamble = jax.tree.unflatten(structure, leaves)
        low, high = (Point(rank, income, income_below=jnp.zeros(())) for rank, income in limits)
        # V is proportional to the unit of money, so the integral runs at scale 1.
        payments, aversion, cap = tuple(c / scale for c in gamble.payments), gamble.aversion, gamble.cap
        premium = functools.partial(
            _premium, gamble=jax.tree.map(lambda x: x[None], gamble._replace(payments=payments))
        )
        if isinstance(form, Gamma):
            total = integrate(premium, gamma_density(form.shape, (low, high), payments, cap), payments, aversion, cap)
        elif isinstance(form, Lognormal):
            total = integrate(premium, lognormal_density(form.sigma, (low, high)), payments, aversion, cap)
        else:
            total = sum_over_survey(premium, form.compressed, (low, high), payments, aversion, cap)
        return total * scale / (high.rank - low.rank)

    return in_blocks(mean)


def _gamble(
    payments: Sequence[ArrayLike], probabilities: Sequence[ArrayLike], aversion: ArrayLike, cap: ArrayLike
) -> _Gamble:
    if len(payments) != len(probabilities):
        raise ValueError(f"{len(payments)} payments but {len(probabilities)} probabilities: give one for each payment")
    return _Gamble(
        tuple(map(as_float, payments)), tuple(map(as_float, probabilities)), as_float(aversion), as_float(cap)
    )


def _premium(income: Array, gamble: _Gamble) -> Array:
    """V is a small difference of large numbers, so it is worked in shares of income, with expm1 and log1p."""
    power = 1 - gamble.aversion
    inverse = 1 / jnp.where(income > 0, income, 1.0)
    lost = [jnp.minimum(payment * inverse, gamble.cap) for payment in gamble.payments]
    logs = [log1p(-share) for share in lost]
    # The shift keeps powers in range. It is zero unless the aversion is above 60 or so, or all outcomes are transfers.
    floor = -_LARGEST_EXPONENT / jnp.maximum(-power, 1e-9)
    worst = jnp.where(sum(gamble.probabilities) < 1 - ROUNDING, 0.0, jnp.inf)  # 0 if one may pay nothing
    for log, probability in zip(logs, gamble.probabilities, strict=True):
        worst = jnp.minimum(worst, jnp.where(probability > 0, log, jnp.inf))
    shift = lax.stop_gradient(worst - jnp.clip(worst, floor, 0.0))
    utility = expected_loss = jnp.zeros(())
    for share, log, probability in zip(lost, logs, gamble.probabilities, strict=True):
        utility += probability * expm1_over(power, jnp.maximum(log - shift, 1.1 * floor))
        expected_loss += probability * share
    return -income * (expected_loss + expm1(log1p_over(power, utility) + shift))


def _zero_if_neutral(premium: Array, aversion: Array) -> Array:
    """Exactly zero for a risk-neutral person, with the gradient kept."""
    return premium - lax.stop_gradient(jnp.where(aversion == 0, premium, 0.0))
