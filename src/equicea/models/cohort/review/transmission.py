"""Checks of transition probabilities that read `occupancy`, where a count is easily taken for a prevalence."""

from collections.abc import Sequence

import numpy as np

from equicea._core.errors import Problems
from equicea._core.labels import CONDITION, STATE
from equicea.models.cohort.base_case import BaseCase
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import Call, Formula, Name, Pick, Total, parts_of
from equicea.parameters.slots import COHORT_SIZE, OCCUPANCY, STRATUM_SHARE, TRANSITION

_CERTAIN = 1 - 1e-9  # 1 - exp(-force) passes this at over 20 infections per person and cycle


def warn_of_doubtful_prevalence(cohort: BaseCase, problems: Problems) -> None:
    """Gives at most one warning, since several transitions usually share one force of infection."""
    if not cohort.table.program.reads_occupancy:
        return
    for transition in cohort.rows(TRANSITION):
        entries = [entry for entry in (transition, *cohort.table.upstream(transition)) if entry.formula]
        entries = [entry for entry in entries if not entry.default]
        readers = [entry for entry in entries if Name(OCCUPANCY) in _parts_of_all([entry])]
        if not readers:
            continue
        parts = _parts_of_all(entries)
        if len(cohort.labels.conditions) > 1 and _sets_one_stratum_against_its_group(parts):
            problems.warn(
                readers[0].row.place.at("formula"),
                "occupancy counts the people of one stratum, but population is the whole group, so no stratum infects "
                "another and the prevalence is too low. Write total_strata(occupancy[...]) if the strata mix, or "
                f"divide by {COHORT_SIZE} if they do not.",
            )
            return
        is_from_a_rate = any(isinstance(part, Call) and part.function == "exp" for part in parts)
        if is_from_a_rate and _becomes_certain(cohort, transition):
            problems.warn(
                transition.row.place.at("formula"),
                f"{transition.name} reaches 1, so everyone makes this move within one cycle. occupancy counts people: "
                "divide it by the population for a prevalence. If you have done so, shorten the cycle.",
            )
            return


def _parts_of_all(entries: Sequence[Entry]) -> list[Formula]:
    return [part for entry in entries if entry.formula for part in parts_of(entry.formula)]


def _sets_one_stratum_against_its_group(parts: Sequence[Formula]) -> bool:
    """Whether the formulas read `population`, but never add up the strata, pick one, or allow for their sizes."""
    adds_strata = any(isinstance(part, Total) and part.axis == CONDITION for part in parts)
    picks_stratum = any(isinstance(part, Pick) and part.where[CONDITION] is not None for part in parts)
    reads_sizes = Name(COHORT_SIZE) in parts or Name(STRATUM_SHARE) in parts
    return Name("population") in parts and not (adds_strata or picks_stratum or reads_sizes)


def _becomes_certain(cohort: BaseCase, transition: Entry) -> bool:
    """Whether a move that this row gives has a probability of 1 in some cycle, at base values."""
    cells = cohort.cells(transition)
    for state, to in np.argwhere(cells.any(tuple(range(STATE)))):
        highest = cohort.probability(int(state), int(to)).most
        if state != to and (highest[cells[..., state, to]] > _CERTAIN).any():
            return True
    return False
