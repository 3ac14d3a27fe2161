"""The concentration index of each outcome: how far it leans towards the better-off groups, per person."""

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from equicea._core.chunks import by_row, rows_per_chunk
from equicea._core.rounding import beyond_rounding
from equicea.decision.comparison.group_order import order_by_health
from equicea.decision.intervals import summarise
from equicea.decision.outcomes import amounts_of, outcomes, stated_threshold
from equicea.decision.simulation import Simulation
from equicea.decision.welfare import as_one_row
from equicea.equations.inequality import concentration_of
from equicea.models.levels import Levels

_MIXED = "it rises in some groups and falls in others, so the index has no meaning"
_NO_CHANGE = "it is 0 in every group"


def concentration(simulation: Simulation) -> pd.DataFrame | None:
    """A row for each pair of the outcomes table and each outcome. It needs groups, and their population."""
    settings = simulation.settings
    if len(settings.groups) < 2 or "population" not in simulation.base:
        return None
    by_health = order_by_health(simulation)
    order = np.arange(len(settings.groups)) if by_health is None else by_health
    policies, comparators = np.transpose(simulation.pairs)
    threshold = stated_threshold(settings)
    amounts = amounts_of(simulation.base, threshold)
    names = [name for name, amount in amounts if amount.value.shape[-1] == len(settings.groups)]

    def changes_in(levels: Levels) -> Float[np.ndarray, "row pair outcome group"]:
        amounts = dict(amounts_of(levels, threshold))
        changes = [amounts[name].between(policies, comparators) for name in names]
        return np.stack([beyond_rounding(change.value, change.size) for change in changes], axis=-2)

    def indices_in(levels: Levels) -> Float[np.ndarray, "row pair outcome"]:
        return _index(changes_in(levels)[..., order], levels["population"][:, None, None, order])

    base = as_one_row(simulation.base)
    at_base = changes_in(base)[0]
    chunk = rows_per_chunk(at_base.size, arrays=2, rows=simulation.count)
    summary = summarise(by_row(indices_in, dict(simulation.draws), chunk), settings.interval)
    means = _mean_outcomes(simulation, names)
    expected = _index(means[..., order], simulation.draws["population"].mean(0)[order])
    is_mixed = _has_both_signs(means)

    rows = [simulation.named(pair) | {"outcome": name} for pair in simulation.pairs for name in names]
    figures = {
        "base": np.where(_has_both_signs(at_base), np.nan, indices_in(base)[0]),
        "expected": np.where(is_mixed, np.nan, expected),
        "low": np.where(is_mixed, np.nan, summary.low),
        "high": np.where(is_mixed, np.nan, summary.high),
        "note": np.select([is_mixed, ~means.any(-1)], [_MIXED, _NO_CHANGE], ""),
    }
    table = pd.DataFrame(rows).assign(order="listed" if by_health is None else "by_health")
    return table.assign(**{column: values.ravel() for column, values in figures.items()})


def _mean_outcomes(simulation: Simulation, names: list[str]) -> Float[np.ndarray, "pair outcome group"]:
    """The means over draws, from the outcomes table."""
    groups = simulation.settings.groups
    means = outcomes(simulation).set_index(["policy", "comparator", "outcome", "group"])["mean"].to_dict()
    pairs = [simulation.named(pair).values() for pair in simulation.pairs]
    return np.array([[[means[*pair, name, group] for group in groups] for name in names] for pair in pairs])


@np.errstate(all="ignore")
def _index(
    totals: Float[np.ndarray, "*batch group"], population: Float[np.ndarray, "*#batch group"]
) -> Float[np.ndarray, "*batch"]:
    """The index of the amount per person. It is NaN where the total is 0."""
    index = concentration_of(totals / population, population)
    return np.where(np.isfinite(index), beyond_rounding(index, 1.0), np.nan)


def _has_both_signs(totals: Float[np.ndarray, "*batch group"]) -> Bool[np.ndarray, "*batch"]:
    return np.asarray((totals > 0).any(-1) & (totals < 0).any(-1))
