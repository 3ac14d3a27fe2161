"""A cohort at its base values, in NumPy, for the checks and for the tables that need no draws."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from equicea._core.arrays import Cells
from equicea.parameters.entries import Entry
from equicea.parameters.markov import by_state, initial_occupancy
from equicea.parameters.moves import possible_moves
from equicea.parameters.program import SCHEDULE, padded
from equicea.parameters.schedule import Schedule
from equicea.parameters.slots import COHORT_SIZE, END_WEIGHT, START, START_WEIGHT, STAYING, TRANSITION, Slot
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

ByState = Float[np.ndarray, "policy group stratum state"]
Moves = Bool[np.ndarray, "policy group stratum state to"]


class Extremes(NamedTuple):
    """Over the cycles and the times in state."""

    least: Float[np.ndarray, "policy group stratum"]
    most: Float[np.ndarray, "policy group stratum"]


class Stays(NamedTuple):
    """What becomes of one person, with no discounting."""

    years: ByState  # counted with the model's weights
    cycles_begun: ByState
    exits: ByState
    share_at_end: ByState


class BaseCase:
    def __init__(self, table: PriorsTable, cycle_years: float) -> None:
        self.table = table
        self.labels = table.labels
        self.cycle_years = cycle_years
        self.arrays = arrays_at(table)
        self.schedule: Schedule = self.arrays[SCHEDULE]
        self.timeline = self.schedule.timeline

    def rows(self, *names: str) -> list[Entry]:
        """The user's rows for these parameters of the model. A name that is the user's own has none."""
        entries = (entry for name in names if name in self.table.declared for entry in self.table.entries.get(name, ()))
        return [entry for entry in entries if not entry.default]

    def cells(self, entry: Entry) -> Moves:
        """Where a row is in force."""
        return self.in_full(self.table.filled(entry))

    def in_full(self, array: np.ndarray) -> np.ndarray:
        """A parameter's array as policy × group × stratum × state × to."""
        shape = self.labels.shape
        return np.broadcast_to(padded(array, shape), shape)

    def row_at(self, name: str, cohort: Sequence[int], state: int, to: int = 0) -> Entry:
        """The row in force for one policy, group and stratum, which are the `cohort`."""
        return self.table.entries[name][self.in_full(self.table.owner[name])[(*cohort, state, to)]]

    @cached_property
    def sizes(self) -> Float[np.ndarray, "policy group stratum"]:
        """The people at time 0."""
        return self.in_full(self.arrays.get(COHORT_SIZE, np.ones(1)))[..., 0, 0]

    def is_typed(self, name: str) -> Moves:
        """Where a row of the user's, and not the default, gives a parameter."""
        typed = np.array([not entry.default for entry in self.table.entries[name]])
        return self.in_full(typed[self.table.owner[name]])

    @cached_property
    def starting_shares(self) -> ByState:
        return self.in_full(self.arrays[START])[..., 0]

    @cached_property
    def possible_moves(self) -> Moves:
        """Those that can happen in some draw."""
        return possible_moves(self.table.program, self.timeline.layout)

    @cached_property
    def reached(self) -> Bool[np.ndarray, "policy group stratum state"]:
        """The states that anyone can get to."""
        if self.timeline.layout.is_partitioned:
            return np.ones(self.starting_shares.shape, dtype=bool)
        reached = newly_reached = self.starting_shares > 0
        while newly_reached.any():
            next_states = (newly_reached[..., None] & self.possible_moves).any(-2)
            newly_reached = next_states & ~reached
            reached = reached | newly_reached
        return reached

    @cached_property
    def is_dead(self) -> Bool[np.ndarray, " state"]:
        return np.isin(np.arange(len(self.labels.states)), self.labels.dead)

    @cached_property
    def extremes(self) -> dict[Slot, Extremes]:
        """The range of each transition probability, of staying, and of the health of a state or move."""
        wanted = (TRANSITION, STAYING, "state_health", "move_health")
        shape = self.labels.shape[:3]
        nothing_seen = Extremes(np.full(shape, np.inf), np.full(shape, -np.inf))
        found = {slot: nothing_seen for slot in self.timeline.slots if slot.parameter in wanted}
        times = np.arange(1, self.timeline.program.shape[-1] + 1)[:, None]
        for cycles, slots in self.schedule.in_blocks():
            for slot, (least, most) in found.items():
                x = slots[slot]
                if x.shape[3] > 1:  # nobody has been in a state for longer than the model has run
                    x = np.where(times <= cycles, x, np.nan)
                found[slot] = Extremes(np.minimum(least, np.nanmin(x, (3, 4))), np.maximum(most, np.nanmax(x, (3, 4))))
        return found

    def probability(self, state: int, to: int) -> Extremes:
        """Of a move, or of staying."""
        never = np.zeros(self.labels.shape[:3])
        slot = Slot(STAYING, state) if state == to else Slot(TRANSITION, state, to)
        return self.extremes.get(slot, Extremes(never, never))

    @cached_property
    def stays(self) -> Stays:
        people = initial_occupancy(self.arrays | {COHORT_SIZE: 1.0}, self.timeline, np)
        share = by_state(people, np)
        years, cycles_begun, exits = (np.zeros_like(share) for _ in range(3))
        for now in self._cycles():
            exits += by_state([x * (1 - now[Slot(STAYING, state)]) for state, x in enumerate(people)], np)
            people = self.schedule.step(people, now, np).after
            share_before, share = share, by_state(people, np)
            years += self.cycle_years * (now[START_WEIGHT] * share_before + now[END_WEIGHT] * share)
            cycles_begun += share_before
        return Stays(years, cycles_begun, exits, share)

    def _cycles(self) -> Iterator[dict[Slot, Cells]]:
        for cycles, slots in self.schedule.in_blocks():
            for at in range(len(cycles)):
                yield {slot: x[..., at if x.shape[-1] > 1 else 0] for slot, x in slots.items()}
