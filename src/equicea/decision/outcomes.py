"""The tables of outcomes and of totals.

A model gives levels: each policy's totals by group, such as `deaths`. An outcome is the difference in a level between
two policies, such as `deaths_averted`. With a threshold there are two more outcomes: the health opportunity cost, and
net health benefit. With health equivalents there is also the equivalent benefit, which adds them to it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.chunks import by_row, rows_per_chunk
from equicea._core.labels import ALL, fold
from equicea._core.rounding import beyond_rounding
from equicea.decision.intervals import summarise
from equicea.decision.simulation import Pair, Simulation, once
from equicea.decision.welfare import cost_borne_of, gain_of, has_equivalents, levels_for_health, levels_for_ranking
from equicea.equations.stable import EitherArray
from equicea.equations.welfare import net_health
from equicea.models.levels import NAMED, Levels, outcomes_given
from equicea.settings.analysis import Settings
from equicea.settings.decision import EQUIVALENT_BENEFIT


class Amount(NamedTuple):
    """A quantity, with the size of the totals that it was computed from. That size sets its rounding error."""

    value: Float[EitherArray, "*shape"]
    size: Float[EitherArray, "*shape"]

    def between(self, policy: int | slice | EitherArray, comparator: int | slice | EitherArray) -> "Amount":
        """The policy's amount less the comparator's. Each indexes the policy axis of (..., policy, group)."""
        value = self.value[..., policy, :] - self.value[..., comparator, :]
        size = self.size[..., policy, :] + self.size[..., comparator, :]
        return Amount(value, size)

    def summed(self, members: Float[np.ndarray, "group *label"]) -> "Amount":
        """The weighted sum over groups, for each label. A sum that is only rounding error is 0."""
        groups = self.value.shape[-1]
        value = self.value.reshape(-1, groups) @ members  # one matrix product is quicker than a stack of them
        size = self.size.reshape(-1, groups) @ members
        shape = self.value.shape[:-1] + members.shape[1:]
        return Amount(beyond_rounding(value, size).reshape(shape), size.reshape(shape))


def amounts_of(levels: Levels, threshold: Float[EitherArray, ""] | None) -> Iterator[tuple[str, Amount]]:
    """Each outcome's name, and the (..., policy, group) amount whose differences between policies are that outcome.

    So the amount for `deaths_averted` is minus the deaths. Takes NumPy or JAX arrays.
    """
    for outcome, (name, sign) in outcomes_given(levels).items():
        level = levels[name]
        yield outcome, Amount(level if sign > 0 else -level, abs(level))
    if threshold is not None:
        yield from _amounts_at_threshold(levels, threshold)


def _amounts_at_threshold(levels: Levels, threshold: Float[EitherArray, ""]) -> Iterator[tuple[str, Amount]]:
    """Opportunity cost and net health benefit. Where nothing says whose care is displaced, everyone is one group."""
    cost_borne, cost_borne_size = cost_borne_of(levels)
    groups = cost_borne.shape[-1]
    size_by_group = 0 * cost_borne + cost_borne_size[..., None, None]  # the first term gives it its shape
    opportunity_cost = Amount(cost_borne / threshold, size_by_group / (threshold * groups))
    yield "opportunity_cost", opportunity_cost

    counted = {"net_health_benefit": levels_for_health(levels)}
    if has_equivalents(levels):
        counted[EQUIVALENT_BENEFIT] = levels
    for outcome, own_levels in counted.items():
        gain, gain_size = gain_of(own_levels)
        if groups == 1:
            gain = gain.sum(-1, keepdims=True)
            gain_size = gain_size.sum(-1, keepdims=True)
        yield outcome, Amount(net_health(gain, cost_borne, threshold), gain_size + opportunity_cost.size)


def outcomes_of(
    levels: Levels, threshold: Float[EitherArray, ""] | None
) -> Iterator[tuple[str, Float[EitherArray, "*batch policy group"]]]:
    """Each outcome that the levels allow, for every policy against the status quo. Takes NumPy or JAX arrays."""
    for outcome, amount in amounts_of(levels, threshold):
        change = amount.between(policy=slice(None), comparator=slice(1))
        yield outcome, beyond_rounding(change.value, change.size)


def stated_threshold(settings: Settings) -> float | None:
    """The threshold, or None where cost cannot be turned into health: without a decision, or at a threshold of 0."""
    if settings.decision is None or settings.decision.threshold == 0:
        return None
    return settings.decision.threshold


def with_total(outcome: Float[np.ndarray, "*batch group"], settings: Settings) -> Float[np.ndarray, "*batch label"]:
    """The outcome for each of the `reported_groups`. If it is known only for everyone, it is NaN for each group."""
    groups = len(reported_groups(settings)) - 1
    is_by_group = outcome.shape[-1] == groups
    by_group = outcome if is_by_group else np.full((*outcome.shape[:-1], groups), np.nan)
    total = outcome.sum(-1, keepdims=True)
    return np.concatenate([by_group, total], axis=-1)


def reported_groups(settings: Settings) -> list[str]:
    """Each group, and then everyone. Without groups there is only the last."""
    return list(dict.fromkeys([*settings.groups, ALL]))


def memberships(settings: Settings, groups: int) -> tuple[list[str], Float[np.ndarray, "group label"]]:
    """The labels that results are given for, and a matrix that is 1 where a group belongs to a label and else 0.

    The labels are the groups, everyone, and those of each `[groupings.NAME]`. `groups` is the length of the outcome's
    last axis: if that is too short, the outcome is known only for everyone.
    """
    if groups < len(settings.groups):
        return [ALL], np.ones((1, 1))
    members: dict[str, Sequence[str]] = {group: [group] for group in settings.groups}
    members[ALL] = settings.groups
    for grouping in settings.groupings.values():
        members.update(grouping)
    folded_groups = [fold(group) for group in settings.groups]
    belongs = [np.isin(folded_groups, [fold(member) for member in of_label]) for of_label in members.values()]
    return list(members), np.array(belongs, dtype=float).T


@once
def outcomes(simulation: Simulation) -> pd.DataFrame:
    """The outcomes table: each policy against the status quo, and the compared pair."""
    return outcomes_between(simulation, simulation.pairs)


def outcomes_between(simulation: Simulation, pairs: Sequence[Pair]) -> pd.DataFrame:
    """The rows of the outcomes table for these pairs: one for each pair, outcome and group."""
    policies, comparators = np.transpose(pairs)
    threshold = stated_threshold(simulation.settings)
    from_one_level = outcomes_given(simulation.base)
    pair_names = pd.DataFrame([simulation.named(pair) for pair in pairs])

    def rows(outcome: str) -> pd.DataFrame:
        """The table's rows for one outcome, summarised over the draws."""
        # Only the levels behind this outcome are read, since the draws may be on disk.
        if outcome in from_one_level:
            level, _ = from_one_level[outcome]
            needed_levels, needed_threshold = [level], None
        else:
            needed_levels, needed_threshold = list(levels_for_ranking(simulation.base)), threshold

        def amount(levels: Levels) -> Amount:
            amounts = dict(amounts_of(levels, needed_threshold))
            return amounts[outcome].between(policies, comparators)

        return _summarised(simulation, needed_levels, amount, pair_names.assign(outcome=outcome))

    table = _joined_by_policy(rows(outcome) for outcome, _ in amounts_of(simulation.base, threshold))
    return table[["policy", "comparator", "group", "outcome", "base", "mean", "low", "high", "mcse"]]


def totals(simulation: Simulation) -> pd.DataFrame:
    """The totals table: each policy's own levels, and not their differences."""

    def rows(level: str) -> pd.DataFrame:
        def amount(levels: Levels) -> Amount:
            return Amount(levels[level], abs(levels[level]))

        names = pd.DataFrame({"policy": simulation.settings.policies, "quantity": level.removeprefix(NAMED)})
        return _summarised(simulation, [level], amount, names)

    table = _joined_by_policy(rows(level) for level, _ in outcomes_given(simulation.base).values())
    return table[["policy", "group", "quantity", "base", "mean", "low", "high"]]


def _summarised(
    simulation: Simulation, needed_levels: Sequence[str], amount: Callable[[Levels], Amount], names: pd.DataFrame
) -> pd.DataFrame:
    """An amount at base values, with its mean and interval over draws, for each group and label.

    `amount` gives (..., row, group), with a row for each row of `names`: a policy, or a pair. The result keeps the
    index of `names`.
    """
    base = {name: simulation.base[name] for name in needed_levels if name in simulation.base}
    draws = {name: simulation.draws[name] for name in needed_levels if name in simulation.draws}
    at_base = amount(base)
    labels, members = memberships(simulation.settings, groups=at_base.value.shape[-1])

    chunk = rows_per_chunk(at_base.value.size, arrays=4, rows=simulation.count)
    in_draws = by_row(lambda levels: amount(levels).summed(members).value, draws, chunk)
    summary = summarise(in_draws, simulation.settings.interval)
    figures = {"base": at_base.summed(members).value, **summary._asdict()}

    rows = names.loc[names.index.repeat(len(labels))]
    columns = {column: values.ravel() for column, values in figures.items()}
    return rows.assign(group=labels * len(names), **columns)


def _joined_by_policy(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """One table from those of `_summarised`, with the rows of each policy or pair together."""
    return pd.concat(parts).sort_index(kind="stable", ignore_index=True)
