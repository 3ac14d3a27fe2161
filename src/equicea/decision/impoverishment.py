"""Who is pushed below the poverty line by an out-of-pocket payment, at base values.

The table gives income at each rank of the income distribution, before and after the payment (Pen's parade), beside the
poverty line.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea.decision.simulation import Simulation
from equicea.models.base_incomes import base_incomes
from equicea.models.model import Payments
from equicea.parameters.validity import arrays_at

_MOST_PAYMENTS = 5
_RANKS = 100  # over all income slices together; a group with a distribution of its own gets at least a quarter as many
_TOP_RANK = 0.995  # income at rank 1 has no bound
_MOST_ROWS = 50_000

# From a payment: the share of each group whose income, after that payment, is below the poverty line.
_ShareInPoverty = Callable[[np.ndarray | float], np.ndarray]


class _Payment(NamedTuple):
    """One kind of out-of-pocket payment, for one condition."""

    name: str
    number_made: Float[np.ndarray, "policy group"]
    mean_amount: Float[np.ndarray, "policy group"]
    cases: Float[np.ndarray, "policy group"]  # of poverty; negative where money received lifts people out of it


def impoverishment(simulation: Simulation) -> pd.DataFrame | None:
    """A row for each payment, policy, group and rank. Only the payments that take most people across the line."""
    table, pipeline, settings = simulation.table, simulation.pipeline, simulation.settings
    if table is None or pipeline is None or pipeline.model.payments is None or "poverty" not in simulation.base:
        return None
    policies, groups, _ = pipeline.context.shape
    are_income_slices = pipeline.context.has_income_slices
    ranks_per_group = math.ceil(_RANKS / (groups if are_income_slices else min(groups, 4))) + 1
    if policies * groups * ranks_per_group > _MOST_ROWS:
        return None

    arrays = arrays_at(table)
    incomes = base_incomes(arrays, pipeline.context.incomes)
    line = incomes.at_rank(arrays["poverty_rate"])[:1] if "poverty_rate" in arrays else arrays["poverty_line"]
    if are_income_slices:  # each group spans a part of the ranks of one distribution
        rank_width = arrays["group_share"] / arrays["group_share"].sum()
        lowest_rank = rank_width.cumsum(1) - rank_width
    else:  # each group spans all ranks of its own
        rank_width = np.ones((1, 1, 1))
        lowest_rank = np.zeros((1, 1, 1))

    def share_in_poverty(payment: np.ndarray | float) -> np.ndarray:
        rank_at_line = incomes.share_below(line + payment)
        return ((rank_at_line - lowest_rank) / rank_width).clip(0, 1)

    payments: list[_Payment] = []
    for paid in pipeline.model.payments(arrays, pipeline.context):
        payments += _by_condition(paid, share_in_poverty, pipeline.context.shape, table.labels.conditions)
    payments = [payment for payment in payments if payment.cases.any()]
    if not payments:
        return None
    payments.sort(key=lambda payment: -np.abs(payment.cases).sum())

    ranks = lowest_rank + rank_width * np.linspace(0, 1, ranks_per_group)
    ranks = ranks.clip(0, _TOP_RANK)
    income = incomes.at_rank(ranks)
    parts = []
    for payment in payments[:_MOST_PAYMENTS]:
        columns = {
            "policy": np.array(settings.policies)[:, None, None],
            "group": np.array(settings.groups)[:, None],
            "rank": ranks,
            "income": income,
            "after": income - payment.mean_amount[..., None],
            "line": line,
            "count": payment.number_made[..., None],
            "cases": payment.cases[..., None],
        }
        shape = policies, groups, ranks_per_group
        flat = {name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()}
        parts.append(pd.DataFrame({"payment": payment.name, **flat}))
    return pd.concat(parts, ignore_index=True)


def _by_condition(
    paid: Payments, share_in_poverty: _ShareInPoverty, shape: tuple[int, ...], conditions: tuple[str, ...] | None
) -> Iterator[_Payment]:
    """One kind of payment, split by condition. `shape` is policy × group × condition."""

    def total(figure: np.ndarray) -> Float[np.ndarray, "policy group condition"]:
        """Summed over the leading axis, if there is one: the same payment may be made in several amounts."""
        full_shape = np.broadcast_shapes(figure.shape, amount.shape, (1, *shape))
        return np.broadcast_to(figure, full_shape).sum(0)

    count, amount = np.asarray(paid.count), np.asarray(paid.amount)
    share_impoverished = share_in_poverty(amount) - share_in_poverty(0.0)
    made = total(count)
    mean_amount = total(count * amount) / np.where(made > 0, made, np.nan)
    cases = total(count * share_impoverished) + 0.0  # adding 0 turns −0 into 0
    for at, condition in enumerate(conditions or [""]):
        name = f"{paid.name} ({condition})" if condition else paid.name
        yield _Payment(name, made[..., at], mean_amount[..., at], cases[..., at])
