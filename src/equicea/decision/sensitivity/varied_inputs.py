"""How far each value of the priors table may be varied, and what happens to the other values when it is.

The others keep their base values, with one exception. Shares that must keep their total, such as those of a Dirichlet
prior, give way in proportion to their size. A value is named by `at`, its position in `table.values`.
"""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from equicea._core.errors import Place, nearest
from equicea._core.rounding import ROUNDING
from equicea.parameters.changes import split_name
from equicea.parameters.declaration import ANY, Range
from equicea.parameters.table import PriorsTable


def ranges_with_swing(table: PriorsTable, swing: float | None) -> Float[np.ndarray, "value 2"]:
    """Each value's low and high, or NaN where it has none.

    A fixed value that states no range gets base × (1 ± `swing`). That stops at the last valid value, such as a coverage
    of 1. Where the limit is itself not valid, as 0 is not for a value that must be positive, the end stays beyond it.
    """
    ranges = table.ranges.copy()
    if swing is None:
        return ranges
    has_no_range = np.isnan(ranges).all(1)
    for at in np.flatnonzero(has_no_range).tolist():
        ends = np.sort(table.base[at] * np.array([1 - swing, 1 + swing]))
        clipped = ends.clip(*bounds(table, at))
        ranges[at] = np.where(valid_range(table, at).holds(clipped), clipped, ends)
    return ranges


def valid_range(table: PriorsTable, at: int) -> Range:
    """The range that the model declares for the value's parameter. A parameter of the user's own may be any number."""
    declared = table.declared.get(table.values[at].parameter)
    return declared.valid if declared else ANY


def bounds(table: PriorsTable, at: int) -> tuple[float, float]:
    """The least and the most that a value can be.

    Three things limit it: its parameter's valid range, its prior's family (0 to 1 for a beta), and the total of the
    shares that it is one of. The ends of a uniform, triangular or PERT prior are only a belief, and limit nothing.
    """
    valid = valid_range(table, at)
    low, high = valid.low, valid.high
    prior = table.priors.get(at)
    if prior:
        least, most = prior.definition.limits(prior)
        low = max(low, least)
        high = min(high, most)
    for shares in table.share_sets:
        if at in shares:
            low = max(low, 0)
            high = min(high, table.base[list(shares)].sum())
    return float(low), float(high)


def values_with(
    table: PriorsTable, positions: Sequence[int], targets: Float[np.ndarray, "row position"]
) -> Float[np.ndarray, "row value"]:
    """Rows of all the table's values, with those at `positions` set to `targets`.

    A row is NaN where a set of shares cannot keep its total without a negative share.
    """
    values = np.tile(table.base, (len(targets), 1))
    values[:, positions] = targets
    for shares in table.share_sets:
        varied = [at for at in shares if at in positions]
        others = [at for at in shares if at not in positions]
        if not varied:
            continue
        total = table.base[list(shares)].sum()
        remainder = total - values[:, varied].sum(1)
        values[:, others] = remainder.clip(0)[:, None] * _proportions(table, others)
        mismatch = -remainder if others else abs(remainder)  # only other shares can take up a remainder
        has_negative_share = (values[:, varied] < 0).any(1)
        values[(mismatch > ROUNDING * total) | has_negative_share] = np.nan
    return values


def direction_of_change(table: PriorsTable, at: int) -> Float[np.ndarray, "value"]:
    """How much each value changes when this one rises by 1: the derivative of `values_with` by its one target."""
    direction = np.zeros(len(table.base))
    direction[at] = 1
    for shares in table.share_sets:
        if at in shares:
            others = [other for other in shares if other != at]
            direction[others] = -_proportions(table, others)
    return direction


def _proportions(table: PriorsTable, shares: list[int]) -> Float[np.ndarray, "share"]:
    """The base values of these shares, scaled to add up to 1. If all are 0, they get equal parts."""
    weights = table.base[shares] if table.base[shares].any() else np.ones(len(shares))
    return weights / weights.sum()


def standard_name(typed: str, table: PriorsTable, place: Place) -> str:
    """An input's name as the tables spell it, whatever the case and order of the labels that the user typed."""
    parameter, labels = split_name(typed, table.labels, place)[:2]
    return table.labels.name(parameter, labels)


def position_of(name: str, table: PriorsTable) -> int | None:
    """The named input's position among the table's values, if it is one of them."""
    names = [entry.name for entry in table.values]
    return names.index(name) if name in names else None


def why_not_a_value(typed: str, name: str, table: PriorsTable) -> str:
    """The error for a name that is a formula, or is not in the priors table at all."""
    parameter = name.partition("[")[0]
    entries = table.entries.get(parameter, [])
    for entry in entries:
        if entry.name == name:
            values = [used.name for used in table.upstream(entry) if used.formula is None]
            return f'"{typed}" is a formula, and cannot be varied. Name an input that it uses. {nearest("", values)}'
    candidates = [entry.name for entry in entries or table.values]
    return f'"{typed}" is not a value in the priors table. {nearest(name, candidates)}'
