"""Outcomes: the differences between policies, by group and in total; and each policy's own totals."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from equicea._core.chunks import by_row
from equicea._core.labels import ALL, fold
from equicea._core.rounding import beyond_rounding
from equicea.decision.intervals import summarise
from equicea.decision.simulation import Pair, Simulation, once
from equicea.decision.welfare import RANKED_ON, against_status_quo, burden_of
from equicea.models.levels import NAMED, Levels, outcomes_given
from equicea.settings.analysis import Settings

_CELLS_AT_ONCE = 2**16


class Amount(NamedTuple):
    value: Any
    size: Any  # of the levels behind it, which sets its rounding

    def between(self, policy: Any, comparator: Any) -> "Amount":
        """(..., policy, group) → (..., group)."""
        (own, other), sizes = ((x[..., policy, :], x[..., comparator, :]) for x in self)
        return Amount(own - other, sum(sizes))

    def summed(self, members: Any) -> "Amount":
        """Over the groups, with a vector or a matrix of weights. What rounding could explain is 0."""
        value, size = (x.reshape(-1, x.shape[-1]) @ members for x in self)  # as one matrix, which is quicker
        shape = self.value.shape[:-1] + members.shape[1:]
        return Amount(beyond_rounding(value, size).reshape(shape), size.reshape(shape))


def amounts_of(levels: Levels, threshold: Any | None) -> Iterator[tuple[str, Amount]]:
    """For each outcome, the (..., policy, group) whose differences it is. NumPy or JAX.

    Where nothing says whose care is displaced, the last two outcomes have one group: everyone.
    """
    for outcome, (name, sign) in outcomes_given(levels).items():
        level = levels[name]
        yield outcome, Amount(level if sign > 0 else -level, abs(level))
    if threshold is not None:
        burden, size = burden_of(levels)
        displaced = Amount(burden / threshold, (0 * burden + size[..., None, None]) / (threshold * burden.shape[-1]))
        gain, health = against_status_quo(levels["health"]), abs(levels["health"])
        if burden.shape[-1] == 1:
            gain, health = gain.sum(-1, keepdims=True), health.sum(-1, keepdims=True)
        yield "opportunity_cost", displaced
        yield "net_health_benefit", Amount(gain - displaced.value, health + displaced.size)


def outcomes_of(levels: Levels, threshold: Any | None) -> Iterator[tuple[str, Any]]:
    """Each outcome that the levels allow, as (..., policy, group) against the status quo. NumPy or JAX."""
    for outcome, amount in amounts_of(levels, threshold):
        yield outcome, beyond_rounding(*amount.between(slice(None), slice(1)))


def stated_threshold(settings: Settings) -> float | None:
    """None where cost cannot be turned into health: without a decision, or at a threshold of 0."""
    return (settings.decision.threshold or None) if settings.decision else None


def with_total(outcome: np.ndarray, settings: Settings) -> np.ndarray:
    """(..., group) for the `reported_groups`. An outcome that is known only for everyone is NaN for each group."""
    total, others = outcome.sum(-1, keepdims=True), len(reported_groups(settings)) - 1
    by_group = outcome if outcome.shape[-1] == others else np.full((*outcome.shape[:-1], others), np.nan)
    return np.concatenate([by_group, total], axis=-1)


def reported_groups(settings: Settings) -> list[str]:
    """The labels of `with_total`. Without groups there is the total alone."""
    return list(dict.fromkeys([*settings.groups, ALL]))


def memberships(settings: Settings, groups: int) -> tuple[list[str], np.ndarray]:
    """The groups, everyone, and each grouping's labels; and who belongs to each, as group × label."""
    if groups < len(settings.groups):
        return [ALL], np.ones((1, 1))
    members = {group: [group] for group in settings.groups} | {ALL: list(settings.groups)}
    members |= {label: list(own) for grouping in settings.groupings.values() for label, own in grouping.items()}
    folded = [fold(group) for group in settings.groups]
    return list(members), np.array([np.isin(folded, [*map(fold, own)]) for own in members.values()], dtype=float).T


@once
def outcomes(simulation: Simulation) -> pd.DataFrame:
    return outcomes_between(simulation, simulation.pairs)


def outcomes_between(simulation: Simulation, pairs: Sequence[Pair]) -> pd.DataFrame:
    """The rows of the outcomes table, for any pairs."""
    policies, comparators = np.transpose(pairs)
    threshold, given = stated_threshold(simulation.settings), outcomes_given(simulation.base)
    names = pd.DataFrame(map(simulation.named, pairs))

    def rows(outcome: str) -> pd.DataFrame:
        def amount(levels: Levels) -> Amount:
            return dict(amounts_of(levels, None if outcome in given else threshold))[outcome].between(
                policies, comparators
            )

        needed = given[outcome][:1] if outcome in given else RANKED_ON
        return _summarised(simulation, needed, amount, names.assign(outcome=outcome))

    table = _by_policy(rows(outcome) for outcome, _ in amounts_of(simulation.base, threshold))
    return table[["policy", "comparator", "group", "outcome", "base", "mean", "low", "high", "mcse"]]


def totals(simulation: Simulation) -> pd.DataFrame:
    """Each policy's own levels."""

    def rows(level: str) -> pd.DataFrame:
        names = pd.DataFrame({"policy": simulation.settings.policies, "quantity": level.removeprefix(NAMED)})
        return _summarised(simulation, [level], lambda levels: Amount(levels[level], abs(levels[level])), names)

    table = _by_policy(rows(level) for level, _ in outcomes_given(simulation.base).values())
    return table[["policy", "group", "quantity", "base", "mean", "low", "high"]]


def _summarised(
    simulation: Simulation, needed: Sequence[str], amount: Callable[[Levels], Amount], names: pd.DataFrame
) -> pd.DataFrame:
    """For each row of `names` and each group, the amount at base values and over draws."""
    base, draws = ({n: levels[n] for n in needed if n in levels} for levels in (simulation.base, simulation.draws))
    labels, members = memberships(simulation.settings, amount(base).value.shape[-1])
    size = min(simulation.count, max(1, _CELLS_AT_ONCE // amount(base).value.size))
    drawn = by_row(lambda levels: amount(levels).summed(members).value, draws, size)
    figures = {"base": amount(base).summed(members).value} | summarise(drawn, simulation.settings.interval)._asdict()
    rows = names.loc[names.index.repeat(len(labels))]
    return rows.assign(group=labels * len(names), **{name: x.ravel() for name, x in figures.items()})


def _by_policy(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts).sort_index(kind="stable", ignore_index=True)
