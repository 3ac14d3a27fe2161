"""Moving some of the table's values while the others stay, and shares keep their total."""

from collections.abc import Sequence

import numpy as np

from equicea._core.rounding import ROUNDING
from equicea.parameters.declaration import ANY, Range
from equicea.parameters.table import PriorsTable


def ranges_with_swing(table: PriorsTable, swing: float | None) -> np.ndarray:
    """value × (low, high): `table.ranges`, with ± `swing` for each fixed value that states no range.

    A swing stops at the last value possible, such as a coverage of 1, if there is such a value.
    """
    ranges = table.ranges.copy()
    if swing is not None:
        for at in np.flatnonzero(np.isnan(ranges).all(1)).tolist():
            ends = np.sort(table.base[at] * np.array([1 - swing, 1 + swing]))
            stopped = ends.clip(*bounds(table, at))
            ranges[at] = np.where(valid_range(table, at).holds(stopped), stopped, ends)
    return ranges


def valid_range(table: PriorsTable, at: int) -> Range:
    declared = table.declared.get(table.values[at].parameter)
    return declared.valid if declared else ANY


def bounds(table: PriorsTable, at: int) -> tuple[float, float]:
    """What a value can be: its parameter's valid range, and what its family implies, such as 0 to 1 for a beta.

    A uniform, triangular or PERT prior's ends are a belief rather than a law, so they bound nothing.
    """
    valid, prior = valid_range(table, at), table.priors.get(at)
    low, high = valid.low, valid.high
    if prior:
        least, most = prior.definition.limits(prior)
        low, high = max(low, least), min(high, most)
    for members in table.share_sets:
        if at in members:
            low, high = max(low, 0), min(high, table.base[list(members)].sum())
    return float(low), float(high)


def values_with(table: PriorsTable, positions: Sequence[int], targets: np.ndarray) -> np.ndarray:
    """row × value: the values at `positions` set to `targets` (row × position). NaN where shares cannot add up."""
    values = np.tile(table.base, (len(targets), 1))
    values[:, positions] = targets
    for members in table.share_sets:
        held = [at for at in members if at in positions]
        if held:
            others = [at for at in members if at not in positions]
            total = table.base[list(members)].sum()
            left = total - values[:, held].sum(1)
            values[:, others] = left.clip(0)[:, None] * _proportions(table, others)
            impossible = (left if others else -abs(left)) < -ROUNDING * total
            values[impossible | (values[:, held] < 0).any(1)] = np.nan
    return values


def direction_of_change(table: PriorsTable, at: int) -> np.ndarray:
    """The derivative of `values_with` by its one target."""
    step = np.zeros(len(table.base))
    step[at] = 1
    for members in table.share_sets:
        if at in members:
            others = [other for other in members if other != at]
            step[others] = -_proportions(table, others)
    return step


def _proportions(table: PriorsTable, shares: list[int]) -> np.ndarray:
    weights = table.base[shares] if table.base[shares].any() else np.ones(len(shares))
    return weights / weights.sum()
