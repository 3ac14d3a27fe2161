"""Warns of evidence that can be sampled, but may not say what the user meant. No diagnostic would show these faults."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence

import numpy as np

from equicea._core.errors import Place, Problem
from equicea._core.labels import GROUP, STATE, STRATUM
from equicea.parameters.entries import Entry
from equicea.parameters.evidence.subjects import Observation
from equicea.parameters.evidence.table_formulas import cells_named
from equicea.parameters.table import PriorsTable


def likely_mistakes(
    observations: Sequence[Observation], table: PriorsTable, used_by_model: Collection[Entry]
) -> Iterator[Problem]:
    """Every such warning. `used_by_model` holds the rows that the model's parameters depend on."""
    on_formulas = [observation for observation in observations if observation.evidence.of]
    yield from _duplicates(observations)
    yield from _shares_of_one_sample(on_formulas, table)
    yield from _without_effect(observations, used_by_model)
    for observation in on_formulas:
        yield from _row_shared_with_others(observation, table)


def _duplicates(observations: Sequence[Observation]) -> Iterator[Problem]:
    """Warn of an entry that has the same subject, data and source as an earlier one."""
    first_place: dict[Hashable, Place] = {}
    for observation in observations:
        evidence = observation.evidence
        content = (observation.subject, evidence.likelihood, evidence.observed, evidence.size, evidence.source)
        if content not in first_place:
            first_place[content] = observation.place
            continue
        yield Problem(
            observation.place,
            f"this repeats {first_place[content].key}, so the data count twice. Remove one, or give each its own "
            "source if they are two studies.",
        )


def _shares_of_one_sample(observations: Sequence[Observation], table: PriorsTable) -> Iterator[Problem]:
    """Warn where several shares of one Dirichlet each have binomial data with the same number of trials.

    That is probably one multinomial sample, whose counts are not independent. Poisson counts give the right posterior.
    """
    dirichlet_of = {table.values[position]: dirichlet for dirichlet in table.dirichlets for position in dirichlet}
    # For each Dirichlet and number of trials, the first entry on each share.
    samples: dict[tuple[Hashable, float], dict[Entry, Place]] = defaultdict(dict)
    for observation in observations:
        if observation.evidence.likelihood != "binomial" or len(observation.read) != 1:
            continue
        (share,) = observation.read
        if share in dirichlet_of:
            sample = samples[dirichlet_of[share], observation.evidence.size]
            sample.setdefault(share, observation.place)

    for (_, trials), place_of_share in samples.items():
        if len(place_of_share) > 1:
            first_place = next(iter(place_of_share.values()))
            names = ", ".join(share.name for share in place_of_share)
            yield Problem(
                first_place,
                f"{names} are shares of one total, and each has a binomial entry of {trials:,.10g} trials. If that is "
                "one sample, it counts more than once and the intervals are too narrow. Give every share an entry with "
                f'likelihood = "poisson" and exposure = {trials:.10g}.',
            )


def _without_effect(observations: Sequence[Observation], used_by_model: Collection[Entry]) -> Iterator[Problem]:
    """Warn of an entry that cannot change any result.

    An entry matters if it informs an input that the model uses. It also matters if it shares an input with an entry
    that matters, as a trial's control arm does. So the set of inputs that matter is grown until it stops changing.
    """
    inputs_that_matter = set(used_by_model)
    unconnected = list(observations)
    while True:
        connected = [each for each in unconnected if not inputs_that_matter.isdisjoint(each.informed)]
        if not connected:
            break
        for observation in connected:
            inputs_that_matter.update(observation.informed)
            unconnected.remove(observation)

    for observation in unconnected:
        names = ", ".join(sorted(entry.name for entry in observation.read))
        yield Problem(
            observation.place,
            f"no parameter of the model depends on {names}, so this evidence changes no result. If it should, correct "
            "that name or use it in a parameter's formula.",
        )


def _row_shared_with_others(observation: Observation, table: PriorsTable) -> Iterator[Problem]:
    """Warn where data on one group, condition or state update a row that others share.

    `x[Q1]` looks like data on one group. But a row of `x` with a blank group is one input, drawn once for all groups.
    """
    if len(observation.read) != 1:  # the data then bear on several uncertain inputs, not on one row
        return
    (entry,) = observation.read
    parameter, shape = entry.parameter, table.labels.shape
    mentions = [cells for name, cells in cells_named(observation.subject, table) if name == parameter]
    if not mentions:
        return
    cells_of_row = np.broadcast_to(table.filled(entry), shape)
    cells_mentioned = np.any([np.broadcast_to(cells, shape) for cells in mentions], axis=0)
    cells_measured = cells_of_row & cells_mentioned
    if not cells_measured.any():
        return

    last_axis = min(STATE, len(shape) - 1)  # only a cohort has states
    for axis in range(GROUP, last_axis + 1):
        other_axes = tuple(other for other in range(len(shape)) if other != axis)
        is_also_updated = cells_of_row.any(other_axes) & ~cells_measured.any(other_axes)  # by label on this axis
        if axis == STATE:
            is_also_updated[list(table.labels.dead)] = False
        if is_also_updated.any():
            labels = ", ".join(np.array(table.labels.axes[axis])[is_also_updated])
            kinds = "strata" if table.labels.kind(axis) == STRATUM else f"{table.labels.kind(axis)}s"
            yield Problem(
                observation.place,
                f"the row {entry.name} is one draw for several {kinds}, so this evidence updates it for "
                f"{labels} too. To keep them apart, give each its own row.",
            )
