"""A cohort with many moves, run so that the time to compile it does not grow with their number.

A `Schedule` gives XLA a few operations for each move. That runs fastest, but a thousand moves take over half a minute
to compile. Here all moves are one array, and so are all states. Formulas that differ only in the names and numbers that
they read are evaluated together, by `vmap`. The time to compile then grows only with the number of different forms.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from equicea._core.arrays import Cells
from equicea._core.labels import Shape
from equicea.parameters.constant import Constant
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, Pick, Total, names_in
from equicea.parameters.markov import Flows, Occupancy, SlotValues, one_cycle_older, pooled, pooled_for, starting_people
from equicea.parameters.program import Step, padded, take_steps
from equicea.parameters.schedule import CYCLE_NAME, TIME_IN_STATE_NAME, Schedule
from equicea.parameters.slots import END_WEIGHT, OCCUPANCY, START_WEIGHT, STAYING, TRANSITION, Slot, Stack

Stacked = Float[Array, "member #policy #group #stratum #time_in_state"]
_RESULT = "result"


class StackedSchedule(Schedule):
    """The same values as a `Schedule`, with one `Stack` for each parameter in place of its slots. For JAX only."""

    def of(self, parameter: str) -> Sequence[Stack]:
        slots = self.timeline.of(parameter)
        return [Stack(parameter, tuple(slots))] if slots else []

    def time_invariant(self) -> SlotValues:
        return self._constant_values

    def initial_occupancy(self, xp: ModuleType) -> Occupancy:
        """The people at time 0, as state × policy × group × stratum × time in state."""
        starting = jnp.moveaxis(starting_people(self.given, self.timeline.labels.shape, jnp), -1, 0)
        later_times = max(self.timeline.lengths) - 1
        return jnp.pad(starting[..., None], [(0, 0)] * starting.ndim + [(0, later_times)])

    def in_cycle(self, cycle: Cells, people: Occupancy | None, xp: ModuleType) -> SlotValues:
        """The transition probabilities and rewards in one cycle, given the `people` at its start."""
        store = self._store.copy()
        store.put([CYCLE_NAME], cycle.reshape(1, 1, 1, 1, 1))
        if self.timeline.states_read:
            assert people is not None
            store.put([Slot(OCCUPANCY, state).key for state in range(len(people))], pooled(people))
        store.run(self._without_staying(self.timeline.steps_each_cycle))
        return {**self._constant_values, **self._values(store, time_varying=True)}

    def step(self, before: Occupancy, now: SlotValues, xp: ModuleType) -> Flows:
        """The flows of one cycle, from the occupancy `before` it and the values that hold `now`."""
        (moves,), (staying,) = self.of(TRANSITION), self.of(STAYING)
        probabilities = now[moves]
        position = {(move.state, move.to): at for at, move in enumerate(moves.members)}

        def moved(stack: Stack, amount: Stacked) -> Stacked:
            probability = _take(probabilities, [position[slot.state, slot.to] for slot in stack.members])
            at_risk = pooled_for(before, probability, amount)[stack.origin]
            return pooled_for(at_risk * probability, amount)

        leaving = pooled(pooled_for(before, probabilities)[moves.origin] * probabilities)
        entered = _sum_by_state(leaving, moves.destination, len(before))
        after = one_cycle_older(before * now[staying], entered, self.timeline.labels.cycles, jnp)
        return Flows(before, after, moved)

    @cached_property
    def _store(self) -> "_Store":
        """All that is the same in every cycle."""
        program = self.timeline.program
        store = _Store(program.shape, [], {})
        store.put([TIME_IN_STATE_NAME], jnp.asarray(self.timeline.times_in_state)[None])
        by_shape = defaultdict(list)
        for name, positions in program.positions:
            by_shape[positions.array.shape].append((name, positions.array))
        for shape, named in by_shape.items():
            names, grids = zip(*named, strict=True)
            all_at_once = replace(program, positions=((_RESULT, Constant(np.reshape(grids, (-1, 1, 1)))),))
            numbers = all_at_once.arrays(self.values, jnp, self.inputs)[_RESULT]
            store.put(names, numbers.reshape(len(names), *shape, 1))
        store.run(self._without_staying(self.timeline.steps_once))
        return store

    @cached_property
    def _constant_values(self) -> SlotValues:
        return self._values(self._store, time_varying=False)

    def _values(self, store: "_Store", time_varying: bool) -> SlotValues:
        """The stacks with a member that changes by cycle; or else the others."""
        timeline = self.timeline
        values: dict[Slot | Stack, Array] = {}
        for weight in (START_WEIGHT, END_WEIGHT):
            if (weight in timeline.time_varying) == time_varying:
                values[weight] = store.get([weight.key])[0]
        stacked = dict.fromkeys(slot.parameter for slot in timeline.slots if slot.state is not None)
        for parameter in (parameter for parameter in stacked if parameter != STAYING):
            (stack,) = self.of(parameter)
            if timeline.time_varying.isdisjoint(stack.members) != time_varying:
                values[stack] = store.get([slot.key for slot in stack.members])
        (moves,), (staying,) = self.of(TRANSITION), self.of(STAYING)
        if moves in values:
            values[staying] = 1 - _sum_by_state(values[moves], moves.origin, len(staying.members))
        return values

    def _without_staying(self, steps: Sequence[Step]) -> list[Step]:
        """Each state's sum has a form of its own, so `_values` computes them all at once instead."""
        staying = {slot.key for slot in self.timeline.of(STAYING)}
        return [step for step in steps if step.parameter not in staying]


class _Place(NamedTuple):
    batch: int
    member: int


class _Store:
    """Named arrays, each of which is one member of a batch."""

    def __init__(self, shape: Shape, batches: Sequence[Stacked], places: Mapping[str, _Place]) -> None:
        self.shape = shape
        self.batches = list(batches)
        self.places = dict(places)

    def copy(self) -> "_Store":
        return _Store(self.shape, self.batches, self.places)

    def put(self, names: Sequence[str], batch: Stacked) -> None:
        """The batch has a member for each name, or one for all."""
        for at, name in enumerate(names):
            self.places[name] = _Place(len(self.batches), at % len(batch))
        self.batches.append(batch)

    def get(self, names: Sequence[str]) -> Stacked:
        """The named arrays as one batch, in this order."""
        wanted = defaultdict(list)  # by batch: the positions among the names
        for at, name in enumerate(names):
            wanted[self.places[name].batch].append(at)
        parts = []
        for batch, positions in wanted.items():
            parts.append(_take(self.batches[batch], [self.places[names[at]].member for at in positions]))
        shape = np.broadcast_shapes(*(part.shape[1:] for part in parts))
        joined = jnp.concatenate([jnp.broadcast_to(part, (len(part), *shape)) for part in parts])
        return _take(joined, np.argsort(np.concatenate(list(wanted.values()))).tolist())

    def run(self, steps: Sequence[Step]) -> None:
        """Takes the steps, in rounds: each reads only what earlier rounds give. In a round, like steps go together."""
        round_of: dict[str, int] = {}
        alike: dict[tuple[int, Step], list[tuple[str, list[Name | Number]]]] = defaultdict(list)
        for step in steps:
            needed = (step.parameter, *names_in(step.formula))  # an earlier step may have filled its other cells
            round_of[step.parameter] = 1 + max(round_of.get(name, 0) for name in needed)
            operands: list[Name | Number] = []
            form = replace(step, parameter=_RESULT, formula=_with_blanks(step.formula, operands))
            alike[round_of[step.parameter], form].append((step.parameter, operands))
        for (_, form), members in sorted(alike.items(), key=lambda item: item[0][0]):
            names, operands_by_member = zip(*members, strict=True)
            self.put(names, self._evaluate(form, names, operands_by_member))

    def _evaluate(self, form: Step, names: Sequence[str], operands: Sequence[Sequence[Name | Number]]) -> Stacked:
        """One form of step for several members, each with its own `operands` to fill the blanks."""
        columns = {_blank(at, column[0]).name: column for at, column in enumerate(zip(*operands, strict=True))}
        if not form.filled.array.all():
            columns[_RESULT] = tuple(map(Name, names))
        shared = {blank: self._filling(column[:1])[0] for blank, column in columns.items() if len(set(column)) == 1}
        own = {blank: self._filling(column) for blank, column in columns.items() if blank not in shared}

        def one_member(arrays: dict[str, Array]) -> Array:
            return padded(take_steps([form], shared | arrays, self.shape, jnp)[_RESULT], self.shape)

        return jax.vmap(one_member)(own) if own else one_member({})[None]

    def _filling(self, column: Sequence[Name | Number]) -> Stacked:
        """One blank's value for each member. Its form says whether they are numbers or names."""
        names = [operand.name for operand in column if isinstance(operand, Name)]
        numbers = [operand.value for operand in column if isinstance(operand, Number)]
        return self.get(names) if names else jnp.array(numbers, dtype=float).reshape(-1, 1, 1, 1, 1)


def _blank(position: int, operand: Name | Number) -> Name:
    return Name(f"{type(operand).__name__} {position}")


def _with_blanks(formula: Formula, operands: list[Name | Number]) -> Formula:
    """The formula's form: it has a blank for each name and number, and those are appended to `operands`."""
    match formula:
        case Name() | Number():
            operands.append(formula)
            return _blank(len(operands) - 1, formula)
        case Call("power", (base, Number() as exponent)):  # a whole power is computed in its own way
            return replace(formula, operands=(_with_blanks(base, operands), exponent))
        case Pick() | Total():
            return replace(formula, operand=_with_blanks(formula.operand, operands))
        case Call() | Chain():
            return replace(formula, operands=tuple(_with_blanks(operand, operands) for operand in formula.operands))


def _take(batch: Stacked, members: Sequence[int]) -> Stacked:
    is_whole = members == list(range(len(batch)))
    return batch if is_whole else batch[np.array(members)]


def _sum_by_state(by_move: Stacked, states: Int[np.ndarray, " member"], state_count: int) -> Stacked:
    """The sum of the moves that belong to each state."""
    return jax.ops.segment_sum(by_move, states, state_count)
