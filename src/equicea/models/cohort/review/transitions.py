"""Checks a cohort's transition probabilities for slips, such as leaving a dead state or a state that nobody reaches."""

from collections import defaultdict

import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP, POLICY, STATE, TO, Slice
from equicea.models.cohort.base_case import BaseCase
from equicea.parameters.declaration import WHOLE_SHARE
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import Name, Pick, parts_of
from equicea.parameters.program import cells_read
from equicea.parameters.slots import OCCUPANCY, TRANSITION

_MISPRINT = 1e-6


def refuse_leaving_the_dead(cohort: BaseCase, problems: Problems) -> None:
    probabilities = cohort.in_full(cohort.arrays[TRANSITION])
    for entry in cohort.rows(TRANSITION):
        state, to = entry.where[STATE:]
        if state in cohort.labels.dead and state != to and probabilities[cohort.cells(entry)].any():
            message = f'nobody leaves "{cohort.labels.states[state or 0]}", which [cohort] lists as dead.'
            problems.add(entry.row.place, f"{message} Delete this row, or swap its state and to.")


def refuse_reading_of_staying(cohort: BaseCase, problems: Problems) -> None:
    """Where no row gives the probability of staying, the table holds a 0 for it, which a formula must not pick."""
    table, labels = cohort.table, cohort.labels
    is_staying = np.eye(len(labels.states), dtype=bool)
    is_unstated = is_staying & ~cohort.is_typed(TRANSITION)
    for entry in (entry for entries in table.entries.values() for entry in entries):
        if entry.formula is None:
            continue
        for name, cells in cells_read(entry.formula, table.filled(entry), labels.shape):
            if name != TRANSITION or cells.shape[STATE:] != is_staying.shape:
                continue
            reads_moves = (cells.any((POLICY, GROUP, CONDITION)) & ~is_staying).any()
            if not reads_moves and (cells & is_unstated).any():
                message = "a formula cannot read the probability of staying, which no row gives."
                problems.add(entry.row.place.at("formula"), f"{message} Write 1 minus the probabilities of leaving.")


def refuse_occupancy_of_a_move(cohort: BaseCase, problems: Problems) -> None:
    """`occupancy[a, b]` looks like the sum of two states, but would be read as the first alone."""
    if not cohort.table.program.reads_occupancy:
        return
    for entry in (entry for entries in cohort.table.entries.values() for entry in entries):
        parts = parts_of(entry.formula) if entry.formula else ()
        picks = [part for part in parts if isinstance(part, Pick) and part.operand == Name(OCCUPANCY)]
        if any(pick.where[TO] is not None for pick in picks):
            message = "occupancy takes one state. For the people in two, write occupancy[a] + occupancy[b]."
            problems.add(entry.row.place.at("formula"), message)


def warn_of_rows_for_staying(cohort: BaseCase, problems: Problems) -> None:
    """A row for staying may be kept from a published matrix. It should then agree with the others somewhere."""
    table = cohort.table
    in_a_dirichlet = {at for members in table.dirichlets for at in members}
    with_own_prior = {table.values[at] for at in table.uncertain if at not in in_a_dirichlet}
    probabilities = cohort.in_full(cohort.arrays[TRANSITION])
    for entry in cohort.rows(TRANSITION):
        state = entry.where[STATE]
        if state is None or state != entry.where[TO]:
            continue
        stated = probabilities[..., state, state]
        in_force = cohort.cells(entry)[..., state, state]
        least, most = cohort.probability(state, state)
        agrees = (stated > least - _MISPRINT) & (stated < most + _MISPRINT)
        if not (in_force & agrees).any():
            message = (
                f"{entry.name} is {stated[in_force][0]:g}, but the probability of staying is always 1 minus the "
                "other transition probabilities"
            )
            problems.warn(entry.row.place, f"{message}, which is {most[in_force][0]:g}. Check the rows of this state.")
        elif entry in with_own_prior:
            message = (
                f"the prior of {entry.name} has no effect, since the probability of staying is always 1 minus the "
                "other transition probabilities."
            )
            problems.warn(entry.row.place, f"{message} Put priors on those, or give all of them one dirichlet.")


def warn_of_counts_without_staying(cohort: BaseCase, problems: Problems) -> None:
    """A Dirichlet's counts become shares of their sum, so without those who stay, everyone leaves in one cycle."""
    sets: dict[Slice, list[Entry]] = defaultdict(list)
    for entry in cohort.rows(TRANSITION):
        if entry.row.distribution == "dirichlet" and entry.row.arguments and entry.share_axis == TO:
            sets[entry.share_set].append(entry)
    has_row_for_staying = np.diagonal(cohort.is_typed(TRANSITION), axis1=-2, axis2=-1)
    for members in sets.values():
        if not WHOLE_SHARE.holds(sum(entry.row.value or 0 for entry in members)):
            continue
        is_covered = np.all([cohort.cells(entry).any(-1) for entry in members], axis=0)
        for index in np.flatnonzero((is_covered & ~has_row_for_staying).any((POLICY, GROUP, CONDITION))):
            state = cohort.labels.states[index]
            problems.warn(
                members[0].row.place,
                f'the transition counts from "{state}" have no row for staying, so everyone leaves it in one cycle. '
                f'Add a dirichlet row from "{state}" to "{state}" with the count of those who stayed, even if it is 0.',
            )


def warn_of_unreached_states(cohort: BaseCase, place: Place, problems: Problems) -> None:
    for index, state in enumerate(cohort.labels.states):
        if not cohort.reached[..., index].any():
            problems.warn(
                place, f'nobody ever reaches the state "{state}". Add a transition to it, or a starting share.'
            )
