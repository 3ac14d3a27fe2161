"""A cohort's table, rewritten for one state or move at a time, so that a cycle works only on the moves that exist.

Each cell of state × to becomes a parameter of its own, a `Slot`, over policy × group × stratum × time in state.
Planning has two passes. `_Unrolled` rewrites the table's formulas for single cells. `_Plan` then sorts them into what
can be computed once and what must be computed in every cycle. The result, a `Timeline`, holds no numbers; a `Schedule`
adds them.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType

import numpy as np
from jaxtyping import Bool, Float

from equicea._core.arrays import Cells
from equicea._core.labels import CLOCKS, CONDITION, GROUP, POLICY, STATE, Labels
from equicea.parameters.constant import Constant
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, Pick, Total, names_in, operands_of
from equicea.parameters.functions import COMPARISONS
from equicea.parameters.program import Program, Step, padded, with_guards
from equicea.parameters.schedule import Schedule
from equicea.parameters.slots import OCCUPANCY, STAYING, SURVIVAL, TRANSITION, Slot

_CYCLE, _TIME_IN_STATE = map(Name, CLOCKS)
MOST_MOVES_COMPILED_APART = 100
_EVERY_CELL = Constant(np.ones((1, 1, 1), dtype=bool))
_NO_VALUE = Constant(np.full((1, 1, 1), -1))  # the position of a cell that only a formula fills


@dataclass(frozen=True)
class Layout:
    """The states and moves that a cohort's rows cover. A timeline can be planned again from it."""

    labels: Labels
    # For each of the model's parameters that has rows: state × to, with length 1 along an axis that it lacks.
    given: tuple[tuple[str, Constant], ...]
    # The table's numbers. They decide which moves are left out, but are no part of what is compiled.
    values: np.ndarray = field(compare=False)

    def has_rows(self, parameter: str) -> bool:
        return parameter in dict(self.given)

    @property
    def is_partitioned(self) -> bool:
        """Whether survival curves, and not transition probabilities, say who is in which state."""
        return self.has_rows(SURVIVAL)

    @property
    def typed_moves(self) -> Bool[np.ndarray, "state to"]:
        """The moves from a living state to another state that a row covers, even with a 0."""
        is_staying = np.eye(len(self.labels.states), dtype=bool)
        if self.is_partitioned:  # only deaths are known, and the move from the first state stands for them all
            return np.eye(len(is_staying), k=len(is_staying) - 1, dtype=bool)
        moves = dict(self.given)[TRANSITION].array & ~is_staying
        moves[list(self.labels.dead)] = False
        return moves


@dataclass(frozen=True)
class Timeline:
    """The steps that give every slot its value in a cycle."""

    layout: Layout
    slots: tuple[Slot, ...]
    program: Program  # its shape's last axis is time in state, whose last place stands for all longer stays too
    steps_once: tuple[Step, ...]  # those that give the same in every cycle
    steps_each_cycle: tuple[Step, ...]
    time_varying: frozenset[Slot]  # the slots that change by cycle
    tunnels: frozenset[int]  # the states in which time in state matters
    states_read: tuple[int, ...]  # the states whose `occupancy` a formula reads
    has_many_moves: bool  # JAX then runs it as a `StackedSchedule`

    def __hash__(self) -> int:
        """It is hashed for every chunk of draws, so the thousands of steps that it may have are left to `==`."""
        return hash((self.layout, len(self.slots)))

    @property
    def labels(self) -> Labels:
        return self.layout.labels

    @property
    def carried_cells(self) -> int:
        """How many numbers of people one draw carries from cycle to cycle."""
        lengths = self.lengths
        per_cohort = max(lengths) * len(lengths) if self.has_many_moves else sum(lengths)
        return math.prod(self.labels.shape[:3]) * per_cohort

    @property
    def cells(self) -> int:
        """How many numbers one draw works on in a cycle."""
        if not self.has_many_moves:
            return self.carried_cells
        return self.carried_cells + math.prod(self.program.shape) * len(self.of(TRANSITION))

    def of(self, parameter: str) -> list[Slot]:
        """The slots of one parameter."""
        return self._by_parameter.get(parameter, [])

    @cached_property
    def _by_parameter(self) -> dict[str, list[Slot]]:
        found = defaultdict(list)
        for slot in self.slots:
            found[slot.parameter].append(slot)
        return found

    @property
    def times_in_state(self) -> Float[np.ndarray, "1 1 1 time_in_state"]:
        return np.arange(1.0, self.program.shape[-1] + 1).reshape(1, 1, 1, -1)

    @property
    def lengths(self) -> list[int]:
        """For each state, how many times in state are told apart."""
        states = range(len(self.labels.states))
        return [self.program.shape[-1] if state in self.tunnels else 1 for state in states]

    def at(self, given: Mapping[str, Cells], values: Cells, xp: ModuleType, inputs: Cells | None) -> Schedule:
        return Schedule(self, given, values, xp, inputs)


def timeline_of(program: Program, slots: Sequence[Slot], layout: Layout) -> Timeline:
    """The timeline of these slots, and of the probability of staying in each state."""
    labels = layout.labels
    unrolled = _Unrolled(replace(program, timeline=None))
    cell_names = {slot: unrolled.name(slot.parameter, slot.state or 0, slot.to or 0) for slot in slots}
    steps = unrolled.steps()
    # Stays are told apart only up to the time in state from which no formula changes.
    constant_from = max((_constant_from(step.formula) for step in steps), default=1)
    times_told_apart = int(min(constant_from, labels.cycles + 1))

    states_read = tuple(sorted(unrolled.states_read))
    plan = _Plan(steps, states_read)
    for slot, name in cell_names.items():
        formula = _only_possible_stays(slot, name, plan, labels.cycles)
        plan.add(Step(slot.key, _EVERY_CELL, formula))
    staying = [Slot(STAYING, state) for state in range(len(labels.states))]
    for slot in staying:
        plan.add(Step(slot.key, _EVERY_CELL, _probability_of_staying(slot, slots)))

    all_slots = (*slots, *staying)
    guarded_steps = with_guards([*plan.steps_once, *plan.steps_each_cycle])
    positions = unrolled.positions() | {step.parameter: _NO_VALUE for step in plan.hoisted}
    shape = (*labels.shape[:3], times_told_apart)
    tunnels = {slot.state for slot in all_slots if slot.key in plan.by_time_in_state and slot.state is not None}
    return Timeline(
        layout=layout,
        slots=all_slots,
        program=Program(shape, tuple(positions.items()), (), program.uncertain),
        steps_once=guarded_steps[: len(plan.steps_once)],
        steps_each_cycle=guarded_steps[len(plan.steps_once) :],
        time_varying=frozenset(slot for slot in all_slots if slot.key in plan.time_varying),
        tunnels=frozenset(tunnels if times_told_apart > 1 else ()),
        states_read=states_read,
        has_many_moves=sum(slot.parameter == TRANSITION for slot in slots) > MOST_MOVES_COMPILED_APART,
    )


def _only_possible_stays(slot: Slot, name: Name, plan: "_Plan", cycles: int) -> Formula:
    """The slot's cell, set to 0 for stays longer than the model has run. A formula need not be valid for those."""
    if name.name not in plan.by_time_in_state:
        return name
    elapsed = _CYCLE if name.name in plan.time_varying else Number(cycles)
    longest_stay = Chain(("+",), (elapsed, Number(slot.reach)))
    is_possible = Call("<=", (_TIME_IN_STATE, longest_stay))
    return Call("if", (is_possible, name, Number(0)))


def _probability_of_staying(staying: Slot, slots: Sequence[Slot]) -> Formula:
    """1 less the moves out. They are negated and added: a difference is also cleared of rounding, which is slow."""
    moves_out = [slot for slot in slots if slot.state == staying.state and slot.parameter == TRANSITION]
    negated = [Call("negative", (Name(move.key),)) for move in moves_out]
    return Chain(("+",) * len(negated), (Number(1), *negated))


class _Unrolled:
    """The cells of a program that have been asked for by name, and all the cells that their formulas read."""

    def __init__(self, program: Program) -> None:
        self.program = program
        # A trial run with ones shows which parameters vary by state and by to.
        value_count = 1 + max(grid.array.max() for _, grid in program.positions)
        with np.errstate(all="ignore"):
            trial = program.arrays(np.ones(value_count))
        self.sizes = {name: padded(array, program.shape).shape[STATE:] for name, array in trial.items()}
        self.asked: dict[str, dict[tuple[int, int], str]] = defaultdict(dict)  # by parameter and cell: its name
        self.states_read: set[int] = set()

    def name(self, parameter: str, state: int, to: int) -> Name:
        """The name of one cell of a parameter, which is noted as asked for."""
        if parameter in CLOCKS:
            return Name(parameter)
        if parameter == OCCUPANCY and self.program.reads_occupancy:
            self.states_read.add(state)
            return Name(Slot(OCCUPANCY, state).key)
        state_count, to_count = self.sizes[parameter]
        state, to = state % state_count, to % to_count  # 0 along an axis where it does not vary
        return Name(self.asked[parameter].setdefault((state, to), f"{parameter}[{state},{to}]"))

    def steps(self) -> list[Step]:
        """A step for each cell asked for. Going backwards, each formula asks for the cells of earlier steps."""
        steps = []
        for step in reversed(self.program.steps):
            asked = self.asked[step.parameter]
            fills_cell = np.broadcast_to(step.filled.array.any((POLICY, GROUP, CONDITION)), self.sizes[step.parameter])
            cells = [(state, to) for state, to in np.argwhere(fills_cell).tolist() if (state, to) in asked]
            for cell in cells:
                steps.append(Step(asked[cell], _in_cell(step.filled, *cell), self._formula(step.formula, *cell)))
        return steps[::-1]

    def positions(self) -> dict[str, Constant]:
        """For each cell asked for, where its numbers are among the table's values."""
        grids = self.program.positions
        return {key: _in_cell(grid, *cell) for name, grid in grids for cell, key in self.asked[name].items()}

    def _formula(self, formula: Formula, state: int, to: int) -> Formula:
        """The formula as it reads in one state or move."""
        match formula:
            case Name(name):
                return self.name(name, state, to)
            case Pick(operand, (*other_labels, picked_state, picked_to)):
                state = state if picked_state is None else picked_state
                to = to if picked_to is None else picked_to
                return Pick(self._formula(operand, state, to), tuple(other_labels))
            case Total(operand):
                return replace(formula, operand=self._formula(operand, state, to))
            case Call() | Chain():
                operands = tuple(self._formula(operand, state, to) for operand in formula.operands)
                return _smooth_at_zero(replace(formula, operands=operands))
        return formula


class _Plan:
    """Sorts steps, and the parts of their formulas, into those that need the cycle and those that can go before."""

    def __init__(self, steps: Sequence[Step], states_read: Sequence[int]) -> None:
        occupancies = [Slot(OCCUPANCY, state).key for state in states_read]
        self.time_varying = {_CYCLE.name, *occupancies}  # the names that change by cycle
        self.by_time_in_state = {_TIME_IN_STATE.name}  # the names that depend on the time in state
        self.steps_once: list[Step] = []
        self.steps_each_cycle: list[Step] = []
        self.hoisted: list[Step] = []  # the parts that were taken out of the cycle
        for step in steps:
            self.add(step)

    def add(self, step: Step) -> None:
        """Files a step under those taken in each cycle if it reads anything that varies over time, or else once."""
        names = set(names_in(step.formula))
        if names & self.by_time_in_state:
            self.by_time_in_state.add(step.parameter)
        if names & self.time_varying:
            self.time_varying.add(step.parameter)
            self.steps_each_cycle.append(replace(step, formula=self._hoist(step.formula, step.filled)))
        else:
            self.steps_once.append(step)

    def _hoist(self, formula: Formula, filled: Constant) -> Formula:
        """The formula with a name for each part that does not depend on the cycle, which is then computed once."""
        if not isinstance(formula, Call | Chain):
            return formula
        if self.time_varying.intersection(names_in(formula)):
            return replace(formula, operands=tuple(self._hoist(operand, filled) for operand in formula.operands))
        part = Step(f"({len(self.hoisted)})", filled, formula)
        self.hoisted.append(part)
        self.add(part)
        return Name(part.parameter)


def _in_cell(whole: Constant, state: int, to: int) -> Constant:
    """One state or move of an array: policy × group × stratum, with length 1 along the axes where it does not vary."""
    state_count, to_count = whole.array.shape[-2:]
    array = whole.array[..., state % state_count, to % to_count]
    for axis in (POLICY, GROUP, CONDITION):
        if array.shape[axis] > 1 and (array == array.take([0], axis)).all():
            array = array.take([0], axis)
    return Constant(array)


def _smooth_at_zero(formula: Call | Chain) -> Formula:
    """A formula with the same values, whose powers have a finite gradient where their base is 0.

    A Weibull's (rate * (cycle - 1))^shape is 0 in the first cycle at any rate, so its slope there is 0, not NaN.
    """
    if not isinstance(formula, Call) or formula.function != "power":
        return formula
    base, exponent = formula.operands
    has_finite_slope = isinstance(exponent, Number) and exponent.value >= 1
    if has_finite_slope or not isinstance(base, Call | Chain | Name):
        return formula
    return Call("if", (base, formula, Call("power", (Number(0), exponent))))


def _constant_from(formula: Formula) -> float:
    """The time in state from which the formula stays the same, so that longer stays can be pooled.

    That is known where the time is compared with a number, capped by `min` or looked up. Otherwise it is infinite.
    """
    if formula == _TIME_IN_STATE:
        return math.inf
    operands = operands_of(formula)
    limit = _limit_on_time(formula)
    if limit is None:
        return max(map(_constant_from, operands), default=1)
    others = [_constant_from(operand) for operand in operands if operand != _TIME_IN_STATE]
    return max(math.floor(limit) + 1, 1, *others)


def _limit_on_time(formula: Formula) -> float | None:
    """The number that `time_in_state` is compared with or capped at, or the last key at which it is looked up."""
    if not isinstance(formula, Call) or _TIME_IN_STATE not in formula.operands:
        return None
    if formula.function not in (*COMPARISONS, "min", "lookup"):
        return None
    if formula.column:
        return float(formula.column.keys.array[-1])
    return min((operand.value for operand in formula.operands if isinstance(operand, Number)), default=None)
