"""A cohort's table, rewritten for one state or move at a time, so that a cycle works only on the moves that exist.

Each cell of state × to becomes a parameter of its own, a `Slot`, over policy × group × time in state. Planning has two
passes: `_Unrolled` rewrites the table's formulas for single cells, and `_Plan` sorts them into what can be worked out
once and what must be worked out in every cycle. The result, a `Timeline`, holds no numbers; a `Schedule` adds them.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Bool

from equicea._core.chunks import rows_per_chunk
from equicea._core.labels import CLOCKS, STATE, Labels
from equicea.parameters.constant import Constant
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, Pick, Total, names_in, operands_of
from equicea.parameters.functions import COMPARISONS
from equicea.parameters.program import Program, Step, padded, take_steps, with_guards

START, TRANSITION, STAYING = "start", "transition", "staying"
_CYCLE, _TIME = map(Name, CLOCKS)
_EVERYWHERE, _UNSETTLED = Constant(np.ones((1, 1, 1), dtype=bool)), Constant(np.full((1, 1, 1), -1))


class Slot(NamedTuple):
    """A parameter of the model in one state, or in one move."""

    parameter: str
    state: int | None = None
    to: int | None = None

    @property
    def key(self) -> str:
        return f"{self.parameter}({self.state},{self.to})"

    @property
    def reach(self) -> int:
        """By how much time in state can exceed the cycle: a reward for a state is also read at the cycle's end."""
        return int(self.to is None and self.parameter != STAYING)


@dataclass(frozen=True)
class Layout:
    """What a cohort's rows speak of, from which a timeline can be planned again."""

    labels: Labels
    # For each of the model's parameters that has rows: state × to, with length 1 along an axis that it lacks.
    given: tuple[tuple[str, Constant], ...]
    # The table's numbers. They decide which moves are left out, but are no part of what is compiled.
    values: np.ndarray = field(compare=False)

    def has_rows(self, parameter: str) -> bool:
        return parameter in dict(self.given)

    @property
    def typed_moves(self) -> Bool[np.ndarray, "state to"]:
        """The moves from a living state to another state that a row covers, even with a 0."""
        moves = dict(self.given)[TRANSITION].array & ~np.eye(len(self.labels.states), dtype=bool)
        moves[list(self.labels.dead)] = False
        return moves


@dataclass(frozen=True)
class Timeline:
    """The steps that give every slot its value in a cycle."""

    layout: Layout
    slots: tuple[Slot, ...]
    program: Program  # its shape's last axis is time in state, whose last place stands for all longer stays too
    steps_once: tuple[Step, ...]  # those that are the same in every cycle
    steps_each_cycle: tuple[Step, ...]
    time_varying: frozenset[Slot]  # by cycle
    tunnels: frozenset[int]  # the states in which time matters

    @property
    def labels(self) -> Labels:
        return self.layout.labels

    def of(self, parameter: str) -> list[Slot]:
        return [slot for slot in self.slots if slot.parameter == parameter]

    @property
    def lengths(self) -> list[int]:
        """For each state, how many times in state are told apart."""
        return [self.program.shape[-1] if at in self.tunnels else 1 for at in range(len(self.labels.states))]

    def at(self, values: Any, xp: ModuleType, inputs: Any) -> "Schedule":
        """Works out all that is the same in every cycle. The arguments are those of `Program.arrays`."""
        times = np.arange(1.0, self.program.shape[-1] + 1).reshape(1, 1, -1)
        arrays = self.program.arrays(values, xp, inputs) | {_TIME.name: times}
        return Schedule(self, take_steps(self.steps_once, arrays, self.program.shape, xp))


class Schedule(NamedTuple):
    """A timeline at given values."""

    timeline: Timeline
    arrays: Mapping[str, Any]

    @property
    def time_invariant(self) -> dict[Slot, Any]:
        """The slots that are the same in every cycle."""
        return {slot: self.arrays[slot.key] for slot in self.timeline.slots if slot not in self.timeline.time_varying}

    def in_cycle(self, cycle: Any, xp: ModuleType) -> dict[Slot, Any]:
        """Each slot as policy × group × time in state, and × cycle if `cycle` has an axis."""
        shape = (*self.timeline.program.shape, *cycle.shape)
        clock = cycle.reshape(1, 1, 1, *cycle.shape)
        arrays = take_steps(self.timeline.steps_each_cycle, {**self.arrays, _CYCLE.name: clock}, shape, xp)
        return {slot: padded(arrays[slot.key], shape) for slot in self.timeline.slots}

    def in_blocks(self) -> Iterator[tuple[np.ndarray, dict[Slot, np.ndarray]]]:
        """`in_cycle` in NumPy, for as many cycles at a time as is quick."""
        cycles = np.arange(1.0, self.timeline.labels.cycles + 1)
        size = rows_per_chunk(math.prod(self.timeline.program.shape), arrays=4)
        for block in np.split(cycles, range(size, len(cycles), size)):
            with np.errstate(all="ignore"):
                slots = self.in_cycle(block, np)
            yield block, slots


def timeline_of(program: Program, slots: Sequence[Slot], layout: Layout) -> Timeline:
    """The timeline of these slots, and of the probability of staying in each state."""
    labels = layout.labels
    unrolled = _Unrolled(replace(program, timeline=None))
    cell_names = {slot: unrolled.name(slot.parameter, slot.state or 0, slot.to or 0) for slot in slots}
    steps = unrolled.steps()
    constant_from = max((_constant_from(step.formula) for step in steps), default=1)
    times_told_apart = int(min(constant_from, labels.cycles + 1))

    plan = _Plan(steps)
    for slot, name in cell_names.items():
        formula: Formula = name
        if name.name in plan.by_time_in_state:  # nobody has been in a state for longer than the model has run
            now = _CYCLE if name.name in plan.time_varying else Number(labels.cycles)
            possible = Call("<=", (_TIME, Chain(("+",), (now, Number(slot.reach)))))
            formula = Call("if", (possible, name, Number(0)))
        plan.add(Step(slot.key, _EVERYWHERE, formula))
    staying = [Slot(STAYING, state) for state in range(len(labels.states))]
    for slot in staying:
        plan.add(Step(slot.key, _EVERYWHERE, _probability_of_staying(slot, slots)))

    all_slots = (*slots, *staying)
    guarded_steps = with_guards([*plan.steps_once, *plan.steps_each_cycle])
    positions = unrolled.positions() | {step.parameter: _UNSETTLED for step in plan.hoisted}
    shape = (*labels.shape[:2], times_told_apart)
    timed_states = {slot.state for slot in all_slots if slot.key in plan.by_time_in_state and slot.state is not None}
    return Timeline(
        layout=layout,
        slots=all_slots,
        program=Program(shape, tuple(positions.items()), (), program.uncertain),
        steps_once=guarded_steps[: len(plan.steps_once)],
        steps_each_cycle=guarded_steps[len(plan.steps_once) :],
        time_varying=frozenset(slot for slot in all_slots if slot.key in plan.time_varying),
        tunnels=frozenset(timed_states if times_told_apart > 1 else ()),
    )


def _probability_of_staying(staying: Slot, slots: Sequence[Slot]) -> Formula:
    """1 less the moves out. They are negated and added: a difference is also cleared of rounding, which is slow."""
    moves_out = [slot for slot in slots if slot.parameter == TRANSITION and slot.state == staying.state]
    negated = [Call("negative", (Name(move.key),)) for move in moves_out]
    return Chain(("+",) * len(negated), (Number(1), *negated))


class _Unrolled:
    """The cells of a program that have been asked for by name, and all that they rest on."""

    def __init__(self, program: Program) -> None:
        self.program = program
        # A trial run with ones shows which parameters vary by state and by to.
        value_count = 1 + max(grid.array.max() for _, grid in program.positions)
        with np.errstate(all="ignore"):
            trial = program.arrays(np.ones(value_count))
        self.sizes = {name: padded(array, program.shape).shape[STATE:] for name, array in trial.items()}
        self.asked: dict[str, dict[tuple[int, int], str]] = defaultdict(dict)

    def name(self, parameter: str, state: int, to: int) -> Name:
        """The name of one cell of a parameter, which is noted as asked for."""
        if parameter in CLOCKS:
            return Name(parameter)
        cell = state % self.sizes[parameter][0], to % self.sizes[parameter][1]  # 0 where it does not vary
        return Name(self.asked[parameter].setdefault(cell, f"{parameter}[{cell[0]},{cell[1]}]"))

    def steps(self) -> list[Step]:
        """A step for each cell asked for. Going backwards, each formula asks for the cells of earlier steps."""
        steps = []
        for step in reversed(self.program.steps):
            for cell, key in list(self.asked[step.parameter].items()):
                if (filled := _in_cell(step.filled, *cell)).array.any():
                    steps.append(Step(key, filled, self._formula(step.formula, *cell)))
        return steps[::-1]

    def positions(self) -> dict[str, Constant]:
        grids = self.program.positions
        return {key: _in_cell(grid, *cell) for name, grid in grids for cell, key in self.asked[name].items()}

    def _formula(self, formula: Formula, state: int, to: int) -> Formula:
        """The formula as it reads in one state or move."""
        match formula:
            case Name(name):
                return self.name(name, state, to)
            case Pick(operand, (*where, from_state, to_state)):
                state, to = state if from_state is None else from_state, to if to_state is None else to_state
                return Pick(self._formula(operand, state, to), tuple(where))
            case Total(operand):
                return Total(self._formula(operand, state, to))
            case Call() | Chain():
                return _smooth_at_zero(
                    replace(formula, operands=tuple(self._formula(each, state, to) for each in formula.operands))
                )
        return formula


class _Plan:
    """Sorts steps, and the parts of their formulas, into those that need the cycle and those that can go before."""

    def __init__(self, steps: Sequence[Step]) -> None:
        self.time_varying = {_CYCLE.name}  # the names that depend on the cycle
        self.by_time_in_state = {_TIME.name}  # those that depend on the time in state
        self.steps_once: list[Step] = []
        self.steps_each_cycle: list[Step] = []
        self.hoisted: list[Step] = []
        for step in steps:
            self.add(step)

    def add(self, step: Step) -> None:
        names = set(names_in(step.formula))
        if names & self.by_time_in_state:
            self.by_time_in_state.add(step.parameter)
        if names & self.time_varying:
            self.time_varying.add(step.parameter)
            self.steps_each_cycle.append(replace(step, formula=self._hoist(step.formula, step.filled)))
        else:
            self.steps_once.append(step)

    def _hoist(self, formula: Formula, filled: Constant) -> Formula:
        """The formula with a name for each part that does not depend on the cycle, which is then worked out once."""
        if not isinstance(formula, Call | Chain):
            return formula
        if self.time_varying.intersection(names_in(formula)):
            return replace(formula, operands=tuple(self._hoist(operand, filled) for operand in formula.operands))
        self.hoisted.append(Step(f"({len(self.hoisted)})", filled, formula))
        self.add(self.hoisted[-1])
        return Name(self.hoisted[-1].parameter)


def _in_cell(whole: Constant, state: int, to: int) -> Constant:
    """Policy × group × 1, with length 1 along the axes where it does not vary."""
    array = whole.array[..., state % whole.array.shape[-2], to % whole.array.shape[-1]]
    array = array[:1] if (array == array[:1]).all() else array
    return Constant(array[:, :1] if (array == array[:, :1]).all() else array)


def _smooth_at_zero(formula: Call | Chain) -> Formula:
    """A Weibull's (rate * (cycle - 1))^shape is 0 in the first cycle at any rate, so its slope there is 0, not NaN."""
    match formula:
        case Call("power", (Call() | Chain() | Name() as base, exponent)) if not (
            isinstance(exponent, Number) and exponent.value >= 1
        ):
            return Call("if", (base, formula, Call("power", (Number(0), exponent))))
    return formula


def _constant_from(formula: Formula) -> float:
    """The time in state from which the formula stays the same, so that longer stays can be pooled.

    That is known where the time is compared with a number, capped by `min` or looked up. Otherwise it is infinite.
    """
    operands = operands_of(formula)
    others = [operand for operand in operands if operand != _TIME]
    if isinstance(formula, Call) and _TIME in operands:
        limits = [operand.value for operand in operands if isinstance(operand, Number)]
        limits = [formula.column.keys.array[-1]] if formula.column else limits
        if limits and formula.function in (*COMPARISONS, "min", "lookup"):
            return max(math.floor(min(limits)) + 1, 1, *map(_constant_from, others))
    return math.inf if formula == _TIME else max(map(_constant_from, operands), default=1)
