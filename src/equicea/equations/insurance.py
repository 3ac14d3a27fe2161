"""The risk premium: what a risk-averse person would give up to swap uncertain payments for their mean."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.tree_util import PyTreeDef
from jax.typing import ArrayLike

from equicea._core.rounding import ROUNDING
from equicea.equations.blocks import in_blocks
from equicea.equations.compression import sum_over_survey
from equicea.equations.distributions import Gamma, Lognormal, Point, PointMass, Slices
from equicea.equations.elementary import expm1, log1p
from equicea.equations.income import Income, as_slices
from equicea.equations.quadrature import gamma_density, integrate, lognormal_density
from equicea.equations.stable import as_float, expm1_over, log1p_over

_LARGEST_EXPONENT = 300.0  # so that a power's square, which gradients need, stays finite


class _Gamble(NamedTuple):
    """The out-of-pocket payments that a person may face, and their attitude to the risk. See `risk_premium`."""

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
    gamble = _gamble(payments, probabilities, aversion, cap)
    arrays, structure = jax.tree.flatten((as_float(income), gamble))
    income, gamble = jax.tree.unflatten(structure, jnp.broadcast_arrays(*arrays))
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
    """`group_risk_premium` for slices of any distribution: Gamma, lognormal, a point mass or a survey."""
    gamble = _gamble(payments, probabilities, aversion, cap)
    ends = [(end.rank, end.income) for end in (incomes.low, incomes.high)]
    arrays, structure = jax.tree.flatten((incomes.form, incomes.scale, ends, gamble))
    premium = _mean_premium_function(structure)(*arrays)
    return _zero_if_neutral(premium, gamble.aversion)


@functools.lru_cache(maxsize=16)
def _mean_premium_function(structure: PyTreeDef) -> Callable[..., Array]:
    """The mean premium as a function of the flattened arrays of `mean_premium`.

    `in_blocks` runs it on a few cells at a time, which keeps the integral's nodes in the processor's cache. It takes
    plain arrays only, hence the flattening; and each new function would be traced afresh, hence the caching.

    The `structure` holds all that is not an array: the kind of distribution, any survey, and the number of payments.
    """

    def mean(*arrays: Array) -> Array:
        """The mean risk premium between two ranks, by the method that suits the form of the incomes."""
        form, scale, ranks_and_incomes, gamble = jax.tree.unflatten(structure, arrays)
        unused = jnp.zeros(())  # the integral does not need the total income below a point
        low, high = (Point(rank, income, income_below=unused) for rank, income in ranks_and_incomes)
        ends = (low, high)
        # V is proportional to the unit of money, so the integral runs at scale 1.
        payments = tuple(payment / scale for payment in gamble.payments)
        aversion, cap = gamble.aversion, gamble.cap
        # A leading axis, along which the integral's nodes will lie.
        gamble_at_nodes = jax.tree.map(lambda field: field[None], gamble._replace(payments=payments))
        premium = functools.partial(_premium, gamble=gamble_at_nodes)
        if isinstance(form, Gamma):
            total = integrate(premium, gamma_density(form.shape, ends, payments, cap), payments, aversion, cap)
        elif isinstance(form, Lognormal):
            total = integrate(premium, lognormal_density(form.sigma, ends), payments, aversion, cap)
        elif isinstance(form, PointMass):
            total = premium(jnp.ones_like(scale)[None])[0] * (high.rank - low.rank)
        else:
            total = sum_over_survey(premium, form.compressed, ends, payments, aversion, cap)
        return total * scale / (high.rank - low.rank)

    return in_blocks(mean)


def _gamble(
    payments: Sequence[ArrayLike], probabilities: Sequence[ArrayLike], aversion: ArrayLike, cap: ArrayLike
) -> _Gamble:
    """The public functions' arguments, checked and made into arrays."""
    if len(payments) != len(probabilities):
        raise ValueError(f"{len(payments)} payments but {len(probabilities)} probabilities: give one for each payment")
    return _Gamble(
        payments=tuple(map(as_float, payments)),
        probabilities=tuple(map(as_float, probabilities)),
        aversion=as_float(aversion),
        cap=as_float(cap),
    )


def _premium(income: Array, gamble: _Gamble) -> Array:
    """V(y) of `risk_premium`: expected income less its certainty equivalent.

    V is a small difference of large numbers. So it is worked in shares of income, with expm1 and log1p. A person who
    keeps the share s has the utility (s^power − 1) / power, which is 0 for one who pays nothing.
    """
    power = 1 - gamble.aversion
    per_income = 1 / jnp.where(income > 0, income, 1.0)
    shares_lost = [jnp.minimum(payment * per_income, gamble.cap) for payment in gamble.payments]
    logs_kept = [log1p(-share) for share in shares_lost]

    # To keep the powers in range, shares may be measured against one near the worst outcome. The shift in their logs is
    # 0 unless the aversion is above 60 or so, or all outcomes are transfers.
    lowest_safe_log = -_LARGEST_EXPONENT / jnp.maximum(-power, 1e-9)
    may_pay_nothing = sum(gamble.probabilities) < 1 - ROUNDING
    worst_log = jnp.where(may_pay_nothing, 0.0, jnp.inf)
    for log_kept, probability in zip(logs_kept, gamble.probabilities, strict=True):
        worst_log = jnp.minimum(worst_log, jnp.where(probability > 0, log_kept, jnp.inf))
    shift = lax.stop_gradient(worst_log - jnp.clip(worst_log, lowest_safe_log, 0.0))

    expected_utility = expected_share_lost = jnp.zeros(())
    for share_lost, log_kept, probability in zip(shares_lost, logs_kept, gamble.probabilities, strict=True):
        # Only an outcome with probability 0 can be below this floor, which keeps its utility finite.
        shifted_log = jnp.maximum(log_kept - shift, 1.1 * lowest_safe_log)
        expected_utility += probability * expm1_over(power, shifted_log)
        expected_share_lost += probability * share_lost
    log_certainty_equivalent = log1p_over(power, expected_utility) + shift  # as a share of income
    return -income * (expected_share_lost + expm1(log_certainty_equivalent))


def _zero_if_neutral(premium: Array, aversion: Array) -> Array:
    """The premium, made exactly 0 for a risk-neutral person, where rounding would leave a trace. Its gradient stays."""
    return premium - lax.stop_gradient(jnp.where(aversion == 0, premium, 0.0))
