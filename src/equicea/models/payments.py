"""Turns out-of-pocket payments into measures of financial risk protection, for every model with incomes."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from equicea._core.rounding import beyond_rounding
from equicea.equations.distributions import Point, Slices
from equicea.equations.insurance import mean_premium
from equicea.models.incomes import poverty_line
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Payments

_FEW = 8  # payments that are quicker added one by one than by XLA's sum


def premium_level(
    given: Arrays, context: Context, incomes: Slices, gambles: Array, amounts: Sequence[Array], chances: Sequence[Array]
) -> ByPolicyAndGroup:
    """The level `risk_premium`. The group faces this many gambles, each with at most one of the amounts to pay."""
    each = mean_premium(incomes, amounts, chances, given["risk_aversion"], given["payment_cap"])
    return {"risk_premium": context.summed(gambles * each)}


def hardship_levels(
    given: Arrays, context: Context, incomes: Slices, payments: Sequence[Payments], tax_rate: Array | None = None
) -> ByPolicyAndGroup:
    """The catastrophic levels and, where there is a line, `poverty`, `poverty_gap` and `hardship`, per payment.

    A flat tax counts towards poverty and its gap. Payments come out of what it leaves, so nobody is counted for both.
    """
    counts, amounts = (_side_by_side(arrays) for arrays in zip(*map(_listed, payments), strict=True))
    # Any payment by the poor is hardship, but fee * (1 − 0.7 − 0.3) is none, though it rounds to just above 0.
    amounts = beyond_rounding(amounts, (incomes.scale * incomes.form.mean).min())
    shares: dict[str, Array | float] = {"catastrophic": given["catastrophic_share"][..., None]}
    shares |= {f"catastrophic_{100 * x:g}".replace(".", "_"): x for x in context.incomes.catastrophic_shares}
    limits = {name: amounts / share for name, share in shares.items()}  # the incomes below which a payment counts
    if (line := poverty_line(given, incomes)) is not None:
        line, kept = line[..., None], 1.0 if tax_rate is None else 1 - tax_rate[..., None]
        limits["hardship"] = jnp.where(amounts > 0, line + amounts / context.incomes.hardship_share, 0.0)
        limits |= {"after": (line + amounts) / kept, "before": line / kept}
        limits |= {} if tax_rate is None else {"untaxed": line}
    incomes = jax.tree.map(lambda x: x[..., None], incomes)
    at = _points(incomes, limits)

    def total(per_payment: Array) -> Array:
        terms = counts * per_payment
        return context.summed(sum(jnp.unstack(terms, axis=-1)) if terms.shape[-1] <= _FEW else terms.sum(-1))

    levels = {name: total(incomes.share(incomes.low, at[name])) for name in (*shares, "hardship") if name in at}
    if line is None:
        return levels
    levels["poverty"] = total(incomes.share(at["before"], at["after"]))
    levels["poverty_gap"] = total(kept * incomes.shortfall(at["before"], at["after"]))
    if tax_rate is not None:
        moved = at["untaxed"], at["before"]
        deeper = incomes.shortfall(*moved) - (1 - kept) * incomes.shortfall(incomes.low, at["before"])
        for name, each in (("poverty", incomes.share(*moved)), ("poverty_gap", deeper)):
            levels[name] += context.shared(given["population"][..., 0] * each[:, :, 0, 0])
    return levels


def _listed(paid: Payments) -> tuple[Array, Array]:
    """With a last axis for the different amounts."""
    count, amount = (jnp.moveaxis(x.reshape(-1, *x.shape[-3:]), 0, -1) for x in (paid.count, paid.amount))
    if amount.shape[-1] == 1:
        return count.sum(-1, keepdims=True), amount
    return jnp.broadcast_to(count, (*count.shape[:3], amount.shape[-1])), amount


def _side_by_side(arrays: Sequence[Array]) -> Array:
    shape = np.broadcast_shapes(*(x.shape[:3] for x in arrays))
    return jnp.concatenate([jnp.broadcast_to(x, (*shape, x.shape[-1])) for x in arrays], axis=-1)


def _points(incomes: Slices, limits: dict[str, Array]) -> dict[str, Point]:
    """All at once, since each use of the Gamma distribution function takes long to compile."""
    points = incomes.at_income(_side_by_side(list(limits.values())))
    cuts = np.cumsum([x.shape[-1] for x in limits.values()])[:-1]
    return {name: Point(*parts) for name, *parts in zip(limits, *(jnp.split(x, cuts, -1) for x in points), strict=True)}
