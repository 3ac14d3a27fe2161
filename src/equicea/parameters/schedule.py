"""A cohort's timeline at one set of values: each transition probability and reward, cycle by cycle."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float

from equicea._core.arrays import Cells
from equicea._core.chunks import rows_per_chunk
from equicea._core.labels import CLOCKS
from equicea.parameters.markov import Flows, Occupancy, SlotValues, initial_occupancy, markov_step, pooled
from equicea.parameters.partitions import partitioned_step
from equicea.parameters.program import padded, take_steps
from equicea.parameters.slots import OCCUPANCY, Slot

if TYPE_CHECKING:
    from equicea.parameters.timeline import Timeline

CYCLE_NAME, TIME_IN_STATE_NAME = CLOCKS


class Schedule:
    """`given` holds the table's own arrays, and the other arguments are those of `Program.arrays`."""

    def __init__(
        self, timeline: "Timeline", given: Mapping[str, Cells], values: Cells, xp: ModuleType, inputs: Cells | None
    ) -> None:
        self.timeline = timeline
        self.given = given
        self.values = values
        self.xp = xp
        self.inputs = inputs

    @cached_property
    def _same_in_every_cycle(self) -> dict[str, Cells]:
        program = self.timeline.program
        arrays = program.arrays(self.values, self.xp, self.inputs)
        arrays[TIME_IN_STATE_NAME] = self.timeline.times_in_state
        with np.errstate(all="ignore"):
            return take_steps(self.timeline.steps_once, arrays, program.shape, self.xp)

    def of(self, parameter: str) -> Sequence[Cells]:
        """The slots of one parameter."""
        return self.timeline.of(parameter)

    def time_invariant(self) -> SlotValues:
        """The slots that are the same in every cycle. Call it before a JAX loop, so that they are computed outside."""
        timeline, arrays = self.timeline, self._same_in_every_cycle
        slots = [slot for slot in timeline.slots if slot not in timeline.time_varying]
        return {slot: padded(arrays[slot.key], timeline.program.shape) for slot in slots}

    def initial_occupancy(self, xp: ModuleType) -> Occupancy:
        return initial_occupancy(self.given, self.timeline, xp)

    def in_cycle(self, cycle: Cells, people: Occupancy | None, xp: ModuleType) -> SlotValues:
        """Each slot as policy × group × stratum × time in state, and × cycle if `cycle` has an axis.

        `people` are those at the cycle's start. They are needed only if a formula reads `occupancy`.
        """
        timeline = self.timeline
        shape = (*timeline.program.shape, *cycle.shape)
        arrays = {**self._same_in_every_cycle, CYCLE_NAME: cycle.reshape(1, 1, 1, 1, *cycle.shape)}
        for state in timeline.states_read:
            assert people is not None
            arrays[Slot(OCCUPANCY, state).key] = people[state].sum(3, keepdims=True)
        arrays = take_steps(timeline.steps_each_cycle, arrays, shape, xp)
        return {slot: padded(arrays[slot.key], shape) for slot in timeline.slots}

    def step(self, before: Occupancy, now: SlotValues, xp: ModuleType) -> Flows:
        """The people's moves in one cycle. This is the only place where a model says how its occupancy changes."""
        step = partitioned_step if self.timeline.layout.is_partitioned else markov_step
        return step(before, now, self.timeline, xp)

    def in_blocks(self) -> Iterator[tuple[Float[np.ndarray, " cycle"], dict[Slot, np.ndarray]]]:
        """`in_cycle` in NumPy, for as many cycles at a time as is quick."""
        cycles = np.arange(1.0, self.timeline.labels.cycles + 1)
        size = rows_per_chunk(math.prod(self.timeline.program.shape), arrays=4)
        for first in range(0, len(cycles), size):
            block = slice(first, first + size)
            people = {state: trace[..., block] for state, trace in self._occupancy_read.items()}
            with np.errstate(all="ignore"):
                slots = self.in_cycle(cycles[block], people, np)
            yield cycles[block], dict(slots)  # type: ignore[arg-type]

    @cached_property
    def _occupancy_read(self) -> dict[int, Float[np.ndarray, "policy group stratum 1 cycle"]]:
        """The people at the start of each cycle, in the states whose occupancy a formula reads."""
        traces: dict[int, list[Cells]] = {state: [] for state in self.timeline.states_read}
        if not traces:
            return {}
        people = self.initial_occupancy(np)
        for cycle in np.arange(1.0, self.timeline.labels.cycles + 1):
            for state, trace in traces.items():
                trace.append(pooled(people[state]))
            with np.errstate(all="ignore"):
                people = self.step(people, self.in_cycle(cycle, people, np), np).after
        return {state: np.stack(trace, -1) for state, trace in traces.items()}
