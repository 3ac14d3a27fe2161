"""Warnings about entries that can be sampled, but may not say what was meant. No diagnostic would show these."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from equicea._core.errors import Place, Problem
from equicea._core.labels import DIMENSIONS, GROUP, STATE
from equicea.parameters.entries import Entry
from equicea.parameters.evidence.subjects import Observation
from equicea.parameters.evidence.table_formulas import cells_named
from equicea.parameters.table import PriorsTable


def likely_mistakes(
    observations: Sequence[Observation], table: PriorsTable, modelled: Collection[Entry]
) -> Iterator[Problem]:
    """`modelled` is what the model's parameters rest on."""
    yield from _repeats(observations)
    on_formulas = [observation for observation in observations if observation.evidence.of]
    yield from _shares_of_one_sample(on_formulas, table)
    yield from _without_effect(observations, modelled)
    for observation in on_formulas:
        yield from _shared_row(observation, table)


def _repeats(observations: Sequence[Observation]) -> Iterator[Problem]:
    first: dict[tuple, Place] = {}
    for evidence, place, subject, *_ in observations:
        key = subject, evidence.likelihood, evidence.observed, evidence.size, evidence.source
        if first.setdefault(key, place) != place:
            yield Problem(
                place,
                f"this repeats {first[key].key}, so the data count twice. Remove one, or give each its own source if "
                "they are two studies.",
            )


def _shares_of_one_sample(observations: Sequence[Observation], table: PriorsTable) -> Iterator[Problem]:
    dirichlet = {table.values[at]: members for members in table.dirichlets for at in members}
    samples: dict[tuple, dict[Entry, Place]] = defaultdict(dict)
    for observation in observations:
        share, *others = observation.read
        if observation.evidence.likelihood == "binomial" and share in dirichlet and not others:
            samples[dirichlet[share], observation.evidence.size].setdefault(share, observation.place)
    for (_, trials), places in samples.items():
        if len(places) > 1:
            yield Problem(
                next(iter(places.values())),
                f"{', '.join(share.name for share in places)} are shares of one total, and each has a binomial entry "
                f"of {trials:,.10g} trials. If that is one sample, it counts more than once and the intervals are too "
                f'narrow. Give every share an entry with likelihood = "poisson" and exposure = {trials:.10g}.',
            )


def _without_effect(observations: Sequence[Observation], modelled: Collection[Entry]) -> Iterator[Problem]:
    """An entry also counts through another that shares an input with it, as a trial's control arm does."""
    useful, idle = set(modelled), list(observations)
    while joined := [observation for observation in idle if not useful.isdisjoint(observation.informed)]:
        useful.update(*(observation.informed for observation in joined))
        idle = [observation for observation in idle if observation not in joined]
    for observation in idle:
        yield Problem(
            observation.place,
            f"no parameter of the model rests on {', '.join(sorted(entry.name for entry in observation.read))}, so "
            "this evidence changes no result. If it should, mend that name or use it in a parameter's formula.",
        )


def _shared_row(observation: Observation, table: PriorsTable) -> Iterator[Problem]:
    """`x[Q1]` reads as data on one group, but a row with a blank group is one draw for all."""
    entry, *others = observation.read
    name, shape = entry.parameter, table.labels.shape
    picks = [cells for read, cells in cells_named(observation.subject, table) if read == name]
    if others or not picks:
        return
    owned = np.broadcast_to(table.owner[name] == table.entries[name].index(entry), shape)
    picked = owned & np.any([np.broadcast_to(cells, shape) for cells in picks], axis=0)
    for axis in range(GROUP, min(STATE + 1, len(shape))):
        kind, rest = DIMENSIONS[axis], tuple(other for other in range(len(shape)) if other != axis)
        also = owned.any(rest) & ~picked.any(rest)
        if axis == STATE:
            also[list(table.labels.dead)] = False
        if picked.any() and also.any():
            yield Problem(
                observation.place,
                f"the row {entry.name} is one draw for several {kind}s, so this evidence updates it for "
                f"{', '.join(np.array(table.labels.axes[axis])[also])} too. To keep them apart, give each a row.",
            )
