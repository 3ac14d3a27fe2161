"""Which of a cohort's moves a run works on.

A move whose probability is 0 in every draw is left out of the timeline, so the zeros of a matrix cost no time. Whoever
runs the model at other fixed values calls `allowing_changes` first, which puts back the moves that those can open.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from jaxtyping import Bool

from equicea._core.errors import Place, refuse
from equicea._core.labels import CONDITION, CYCLE, GROUP, POLICY, STATE, Labels
from equicea.parameters.constant import Constant
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import Entry
from equicea.parameters.known_values import known_values
from equicea.parameters.program import Program
from equicea.parameters.slots import OCCUPANCY, START, TRANSITION, Slot
from equicea.parameters.timeline import Layout, timeline_of
from equicea.settings.cohort import MOST_CELLS, MOST_MOVES


def layout_of(
    entries: Mapping[str, list[Entry]],
    owner: Mapping[str, np.ndarray],
    values: Sequence[Entry],
    declared: Mapping[str, Parameter],
    labels: Labels,
) -> Layout:
    """The states and moves for which rows give the model's parameters."""
    given = []
    for name, parameter in declared.items():
        if name not in entries:
            continue
        if STATE in parameter.axes:
            is_typed = np.array([not entry.default for entry in entries[name]])[owner[name]]
            given.append((name, Constant(is_typed.any((POLICY, GROUP, CONDITION)))))
        elif CYCLE in parameter.axes:
            given.append((name, Constant(np.array(True))))
    numbers = np.array([entry.row.value for entry in values], dtype=float)
    return Layout(replace(labels, lookups=None), tuple(given), numbers)


def with_timeline(program: Program, layout: Layout, place: Place) -> Program:
    """The program with a timeline of the moves that can happen. Refuses a cohort that is too large."""
    labels = layout.labels
    moves = _moves_of_anyone(program, layout)
    if moves.sum() > MOST_MOVES:
        message = f"transition gives {moves.sum():,} moves that can happen, which is over the limit of {MOST_MOVES:,}."
        raise refuse(place, f"{message} Use fewer states, or set the rarest moves to 0.")
    timeline = timeline_of(program, _slots(layout, moves), layout)
    cells = labels.cycles * math.prod(labels.shape[:3]) * sum(timeline.lengths)
    if cells > MOST_CELLS:
        shorter = ", or write min(time_in_state, 10) where longer stays are alike" if timeline.tunnels else ""
        message = f"one draw of this cohort has {cells:,} cells, which is over the limit of {MOST_CELLS:,}."
        raise refuse(place, f"{message} Use fewer cycles{shorter}.")
    return replace(program, timeline=timeline)


def over_cycles(program: Program, cycles: int, place: Place) -> Program:
    """A cohort's program with another time horizon."""
    assert program.timeline is not None
    layout = program.timeline.layout
    if cycles == layout.labels.cycles:
        return program
    return with_timeline(program, replace(layout, labels=replace(layout.labels, cycles=cycles)), place)


def allowing_changes(program: Program, positions: Collection[int]) -> Program:
    """The program with every move that can happen when the values at these positions are changed."""
    timeline = program.timeline
    if timeline is None or timeline.layout.is_partitioned or len(positions) == 0:
        return program
    layout, planned = timeline.layout, len(timeline.of(TRANSITION))
    if planned == layout.typed_moves.sum():
        return program
    moves = _moves_of_anyone(program, layout, positions)
    if all(moves[slot.state, slot.to] for slot in timeline.of(TRANSITION)) and planned == moves.sum():
        return program
    return replace(program, timeline=timeline_of(program, _slots(layout, moves), layout))


def possible_moves(
    program: Program, layout: Layout, varied: Collection[int] = ()
) -> Bool[np.ndarray, "policy group stratum state to"]:
    """Where the transition probability is not known to be 0 in every draw and cycle."""
    if layout.is_partitioned:
        return np.broadcast_to(layout.typed_moves, program.shape)
    probability = known_values(program, layout.values, varied)[TRANSITION]
    may_happen = np.broadcast_to(probability != 0, program.shape)
    return may_happen & layout.typed_moves


def _moves_of_anyone(program: Program, layout: Layout, varied: Collection[int] = ()) -> Bool[np.ndarray, "state to"]:
    return np.asarray(possible_moves(program, layout, varied).any((POLICY, GROUP, CONDITION)))


def _slots(layout: Layout, moves: Bool[np.ndarray, "state to"]) -> list[Slot]:
    """A slot for each state or move that has a row and can matter."""
    slots = []
    for name, typed in layout.given:
        if name in (START, OCCUPANCY):
            continue
        if typed.array.ndim == 0:  # the same in every state
            slots.append(Slot(name))
        elif name == TRANSITION or name.startswith("move_"):
            slots += [Slot(name, state, to) for state, to in np.argwhere(typed.array & moves).tolist()]
        else:
            states = typed.array & dict(layout.given)[START].array if name.startswith("start_") else typed.array
            slots += [Slot(name, state) for state in np.flatnonzero(states).tolist()]
    return slots
