"""Evaluates the priors table: from the vector of its values to an array for each parameter, in NumPy or JAX.

A `Program` holds the table's structure and none of its values, so it is the key under which the model is compiled.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Bool

from equicea._core.arrays import Cells, stop_gradient
from equicea._core.labels import AXES, CLOCKS, Shape, Slice
from equicea._core.rounding import beyond_rounding
from equicea.parameters.constant import Constant
from equicea.parameters.entries import cells
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, Pick, Total, names_in, operands_of, parts_of
from equicea.parameters.functions import apply

if TYPE_CHECKING:
    from equicea.parameters.timeline import Timeline

SCHEDULE = "cohort.schedule"  # beside a cohort's arrays: its timeline at the same values
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_LARGEST_WHOLE_POWER = 99  # up to this, a power is worked out by multiplication


@dataclass(frozen=True)
class Step:
    """A formula, and the cells of a parameter that it fills."""

    parameter: str
    filled: Constant
    formula: Formula
    guarded: bool = False  # it may be undefined where nothing needs it, which must not spoil a gradient


@dataclass(frozen=True)
class Program:
    """Where each parameter takes its numbers from, and the formulas that fill its other cells."""

    shape: Shape
    positions: tuple[tuple[str, Constant], ...]  # each cell's position among the values; −1 where no value settles it
    steps: tuple[Step, ...]  # in an order in which each finds what it needs
    uncertain: tuple[int, ...]  # the positions of the inputs
    timeline: "Timeline | None" = None
    reads_occupancy: bool = False  # in a cohort. Among the arrays, `occupancy` holds the people at time 0

    def arrays(
        self, values: Cells, xp: ModuleType = np, inputs: Cells | None = None, clocks: Sequence[int] = (1, 1)
    ) -> dict[str, Cells]:
        """Each parameter over policy × group × condition, with length 1 along the axes where it does not vary.

        In a cohort they are those at one cycle and time in state, and what varies by state has state × to as well.
        `inputs`, if given, replace the uncertain values. Parameters that do not use them never touch them, so
        under `vmap` whatever is the same in every draw is computed once.
        """
        fixed = xp.concatenate([values, xp.ones(1)])  # the last stands in for cells that no value settles
        fixed_then_inputs = fixed if inputs is None else xp.concatenate([fixed, inputs])
        source_of = np.arange(len(fixed))  # where each value is found in fixed_then_inputs
        source_of[list(self.uncertain)] = len(fixed) + np.arange(len(self.uncertain))

        arrays: dict[str, Cells] = {}
        is_cohort = len(self.shape) > len(AXES)
        if is_cohort:
            for clock, time in zip(CLOCKS, clocks, strict=True):
                arrays[clock] = np.full((1, 1, 1), time, dtype=float)
        for name, positions in self.positions:
            sources = source_of[positions.array]
            uses_inputs = inputs is not None and (sources >= len(fixed)).any()
            arrays[name] = trimmed(fixed_then_inputs[sources] if uses_inputs else fixed[positions.array])

        arrays = take_steps(self.steps, arrays, self.shape, xp)
        if self.timeline:
            arrays[SCHEDULE] = self.timeline.at(dict(arrays), values, xp, inputs)
        return arrays


def take_steps(steps: Iterable[Step], given: Mapping[str, Cells], shape: Shape, xp: ModuleType) -> dict[str, Cells]:
    """The given arrays, with each step's formula evaluated into the cells that it fills."""
    arrays = dict(given)
    for step in steps:
        filled = padded(step.filled.array, shape)
        result = _evaluate(step.formula, arrays, shape, xp, filled)
        if step.guarded and xp is not np:
            # A second evaluation, of the cells that are defined, gives a gradient that the others cannot make NaN.
            is_defined = xp.isfinite(result)
            where_defined = _evaluate(step.formula, arrays, shape, xp, filled & is_defined)
            result = xp.where(is_defined, where_defined, stop_gradient(result))
        other_cells = 0.0 if filled.all() else padded(arrays[step.parameter], shape)
        arrays[step.parameter] = trimmed(xp.where(filled, result, other_cells))
    return arrays


def with_guards(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps, marked as guarded where a branch of an `if`, or another guarded step, reads their parameter."""
    may_be_unused: set[str] = set()
    marked = []
    for step in reversed(steps):
        guarded = step.guarded or step.parameter in may_be_unused
        for part in [step.formula] if guarded else _branches_in(step.formula):
            may_be_unused.update(names_in(part))
        marked.append(Step(step.parameter, step.filled, step.formula, guarded))
    return tuple(reversed(marked))


def _branches_in(formula: Formula) -> Iterator[Formula]:
    """Both branches of every `if` in the formula."""
    for part in parts_of(formula):
        if isinstance(part, Call) and part.function == "if":
            yield from part.operands[1:]


def padded(array: Cells, shape: Shape) -> Cells:
    """The array with an axis of length 1 for each axis that `shape` has beyond its own."""
    missing_axes = len(shape) - array.ndim
    return array.reshape(array.shape + (1,) * missing_axes) if missing_axes else array


def trimmed(array: Cells) -> Cells:
    """The array as policy × group × condition alone, unless it varies along a further axis."""
    further_lengths = set(array.shape[len(AXES) :])
    return array.reshape(array.shape[: len(AXES)]) if further_lengths == {1} else array


def evaluate(
    formula: Formula,
    arrays: Mapping[str, Cells],
    shape: Shape,
    xp: ModuleType = np,
    needed: Bool[np.ndarray, "*cells"] | None = None,
) -> Cells:
    """A formula's value in each cell.

    Outside the `needed` cells every name is read as 1, so that a 0 / 0 there cannot make a gradient NaN.
    """
    mask = np.array(True) if needed is None else needed
    return trimmed(_evaluate(formula, arrays, shape, xp, padded(mask, shape)))


def _evaluate(formula: Formula, arrays: Mapping[str, Cells], shape: Shape, xp: ModuleType, needed: Cells) -> Cells:
    """The formula's value in each cell, with every axis of `shape`. It is right only in the mask `needed`.

    Outside that mask, whatever is read from the parameters is replaced by 1 before any arithmetic. So a 0 / 0 in a cell
    that nobody uses cannot make a gradient NaN.
    """

    def value_of(operand: Formula, only_where: Cells = True) -> Cells:
        return _evaluate(operand, arrays, shape, xp, _needed_of_operands(formula, needed, shape) & only_where)

    match formula:
        case Number(value):
            return np.full((1,) * len(shape), value, dtype=float)
        case Call("power", (base, Number(exponent))) if exponent.is_integer() and abs(exponent) <= _LARGEST_WHOLE_POWER:
            return xp.asarray(value_of(base)) ** int(exponent)
        case Call("if", (test, then, otherwise)) if xp is not np:  # for gradients, mask each branch where not taken
            tested = xp.asarray(value_of(test))
            branches = [value_of(then, only_where=tested != 0), value_of(otherwise, only_where=tested == 0)]
            return apply("if", [tested, *branches], xp)
        case Call(_, (key,), column) if column:  # a lookup
            return column.at(value_of(key), xp)
        case Call(function, operands, life_table=life_table) if life_table:
            return life_table.apply(function, [xp.asarray(value_of(operand)) for operand in operands], xp)
        case Call(function, operands):
            return apply(function, [xp.asarray(value_of(operand)) for operand in operands], xp)
        case Chain(_, operands):
            return _arithmetic(formula, [value_of(operand) for operand in operands], xp)
        # The last three cases read a parameter or move values between cells, so their results are masked below.
        case Name(name):
            result = padded(arrays[name], shape)
        case Pick(operand, where):
            whole = value_of(operand)
            result = whole[cells(where, whole.shape)]
        case Total(operand, axis):
            parts = value_of(operand)
            copies = shape[axis] // parts.shape[axis]  # a value that all groups or strata share counts once for each
            result = parts.sum(axis, keepdims=True) * copies
    all_are_needed = isinstance(needed, np.ndarray) and needed.all()
    return result if all_are_needed else xp.where(needed, result, 1.0)


def _arithmetic(chain: Chain, operands: Sequence[Cells], xp: ModuleType) -> Cells:
    """A sum or a product, from left to right."""
    first, *others = operands
    result = xp.asarray(first)
    for symbol, other in zip(chain.operators, others, strict=True):
        result = _OPERATORS[symbol](result, other)
    if "-" in chain.operators and _count_terms(chain) > 2:
        # 1 − 0.9 − 0.1 must be 0. Its rounding error could pass for a negative count, a payment or a test that holds.
        return beyond_rounding(result, abs(first))
    return result


def _count_terms(formula: Formula) -> int:
    """How many terms are added or subtracted, with those of sums in brackets."""
    is_sum = isinstance(formula, Chain) and formula.operators[0] in "+-"
    return sum(map(_count_terms, operands_of(formula))) if is_sum else 1


def cells_read(
    formula: Formula, needed: Bool[np.ndarray, "*cells"], shape: Shape
) -> Iterator[tuple[str, Bool[np.ndarray, "*cells"]]]:
    """The names that a formula reads to fill the `needed` cells, each with a mask of the cells read."""
    needed = padded(needed, shape)
    if isinstance(formula, Name):
        yield formula.name, needed
    for operand in operands_of(formula):
        yield from cells_read(operand, _needed_of_operands(formula, needed, shape), shape)


def _needed_of_operands(formula: Formula, needed: Cells, shape: Shape) -> Cells:
    """A mask of the cells of its operands that a formula needs, to fill its own `needed` cells."""
    if isinstance(formula, Total):
        return needed.any(formula.axis, keepdims=True)
    if isinstance(formula, Pick):
        return _needed_at_labels(formula.where, needed, shape)
    return needed


def _needed_at_labels(where: Slice, needed: Cells, shape: Shape) -> Cells:
    """Along each axis that has a label in `where`, only that label's cells are needed."""
    for axis, position in enumerate(where):
        if position is not None:
            along_axis = [-1 if other == axis else 1 for other in range(len(shape))]
            is_picked = (np.arange(shape[axis]) == position).reshape(along_axis)
            needed = needed.any(axis, keepdims=True) & is_picked
    return needed
