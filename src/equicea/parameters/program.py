"""From a vector of values to every parameter's array, in NumPy or traced by JAX.

A program holds the table's structure and none of its values, so it is the key under which the model is compiled.
"""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from equicea._core.arrays import stop_gradient
from equicea._core.labels import AXES, CLOCKS, GROUP, Shape
from equicea._core.rounding import beyond_rounding
from equicea.parameters.constant import Constant
from equicea.parameters.entries import cells
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, Pick, Total, names_in, operands_of, parts_of
from equicea.parameters.functions import apply

if TYPE_CHECKING:
    from equicea.parameters.timeline import Timeline

SCHEDULE = "cohort.schedule"  # beside a cohort's arrays: its timeline at the same values
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


@dataclass(frozen=True)
class Step:
    """A formula, and the cells of a parameter that it fills."""

    parameter: str
    filled: Constant
    formula: Formula
    guarded: bool = False  # it may be undefined where nothing needs it, which must not spoil a gradient


@dataclass(frozen=True)
class Program:
    shape: Shape
    positions: tuple[tuple[str, Constant], ...]  # each cell's position among the values; −1 where no value settles it
    steps: tuple[Step, ...]  # in an order in which each finds what it needs
    uncertain: tuple[int, ...]  # the positions of the inputs
    timeline: "Timeline | None" = None

    def arrays(
        self, values: Any, xp: ModuleType = np, inputs: Any = None, clocks: Sequence[int] = (1, 1)
    ) -> dict[str, Any]:
        """Each parameter over policy × group × condition, with length 1 along the axes where it does not vary.

        In a cohort they are those at one cycle and time in state, and what varies by state has state × to as well.
        `inputs`, if given, replace the uncertain values. Parameters that do not use them never touch them, so
        under `vmap` whatever is the same in every draw is computed once.
        """
        fixed = xp.concatenate([values, xp.ones(1)])  # the last stands in for cells that no value settles
        moved = np.arange(len(fixed))
        moved[list(self.uncertain)] = len(fixed) + np.arange(len(self.uncertain))
        joined = fixed if inputs is None else xp.concatenate([fixed, inputs])
        times = zip(CLOCKS, clocks, strict=True) if len(self.shape) > len(AXES) else ()
        arrays = {clock: np.full((1, 1, 1), time, dtype=float) for clock, time in times}
        for name, grid in self.positions:
            drawn = inputs is not None and (moved[grid.array] >= len(fixed)).any()
            arrays[name] = trimmed(joined[moved[grid.array]] if drawn else fixed[grid.array])
        schedule = {SCHEDULE: self.timeline.at(values, xp, inputs)} if self.timeline else {}
        return take_steps(self.steps, arrays, self.shape, xp) | schedule


def take_steps(steps: Iterable[Step], given: Mapping[str, Any], shape: Shape, xp: ModuleType) -> dict[str, Any]:
    """The arrays, with the cells that the steps fill."""
    arrays = dict(given)
    for step in steps:
        filled = padded(step.filled.array, shape)
        result = _evaluate(step.formula, arrays, shape, xp, filled)
        if step.guarded and xp is not np:
            defined = xp.isfinite(result)
            result = xp.where(
                defined, _evaluate(step.formula, arrays, shape, xp, filled & defined), stop_gradient(result)
            )
        elsewhere = 0.0 if filled.all() else padded(arrays[step.parameter], shape)
        arrays[step.parameter] = trimmed(xp.where(filled, result, elsewhere))
    return arrays


def with_guards(steps: Sequence[Step]) -> tuple[Step, ...]:
    """The steps, guarded where a branch of an `if` or a guarded step rests on them."""
    exposed: set[str] = set()
    marked = []
    for step in reversed(steps):
        guarded = step.guarded or step.parameter in exposed
        choices = (part for part in parts_of(step.formula) if isinstance(part, Call) and part.function == "if")
        branches = [step.formula] if guarded else [branch for choice in choices for branch in choice.operands[1:]]
        exposed.update(name for branch in branches for name in names_in(branch))
        marked.append(Step(step.parameter, step.filled, step.formula, guarded))
    return tuple(reversed(marked))


def padded(array: Any, shape: Shape) -> Any:
    """With an axis of length 1 for each that `shape` has beyond the array's."""
    return array if array.ndim == len(shape) else array.reshape(array.shape + (1,) * (len(shape) - array.ndim))


def trimmed(array: Any) -> Any:
    """Policy × group × condition alone, unless the array varies along a further axis."""
    return array.reshape(array.shape[: len(AXES)]) if set(array.shape[len(AXES) :]) == {1} else array


def evaluate(
    formula: Formula, arrays: Mapping[str, Any], shape: Shape, xp: ModuleType = np, wanted: np.ndarray | None = None
) -> Any:
    """A formula's array. Outside the `wanted` cells it sees ones, so that a 0 / 0 there cannot spoil a gradient."""
    return trimmed(_evaluate(formula, arrays, shape, xp, padded(np.array(True) if wanted is None else wanted, shape)))


def _evaluate(formula: Formula, arrays: Mapping[str, Any], shape: Shape, xp: ModuleType, wanted: Any) -> Any:
    def inner(operand: Formula, taken: Any = True) -> Any:
        return _evaluate(operand, arrays, shape, xp, _wanted_within(formula, wanted, shape) & taken)

    match formula:
        case Number(value):
            return np.full((1,) * len(shape), value, dtype=float)
        case Call("power", (base, Number(exponent))) if exponent.is_integer() and abs(exponent) < 100:
            return xp.asarray(inner(base)) ** int(exponent)
        case Call("if", (test, then, otherwise)) if xp is not np:
            tested = xp.asarray(inner(test))
            return apply("if", [tested, inner(then, tested != 0), inner(otherwise, tested == 0)], xp)
        case Call(_, (operand,), column) if column:
            return column.at(inner(operand), xp)
        case Call(function, operands):
            return apply(function, [xp.asarray(inner(operand)) for operand in operands], xp)
        case Chain(operators, operands):
            first, *others = map(inner, operands)
            result = xp.asarray(first)
            for symbol, other in zip(operators, others, strict=True):
                result = _OPERATORS[symbol](result, other)
            # 1 − 0.9 − 0.1 is 0, and not a negative count, a payment, or a test that holds.
            return beyond_rounding(result, abs(first)) if "-" in operators and _terms(formula) > 2 else result
        case Name(name):
            result = padded(arrays[name], shape)
        case Pick(operand, where):
            result = inner(operand)
            result = result[cells(where, result.shape)]
        case Total(operand):
            result = inner(operand)
            result = result.sum(GROUP, keepdims=True) * (shape[GROUP] // result.shape[GROUP])
    return result if isinstance(wanted, np.ndarray) and wanted.all() else xp.where(wanted, result, 1.0)


def _terms(formula: Formula) -> int:
    is_sum = isinstance(formula, Chain) and formula.operators[0] in "+-"
    return sum(map(_terms, operands_of(formula))) if is_sum else 1


def cells_read(formula: Formula, wanted: np.ndarray, shape: Shape) -> Iterator[tuple[str, np.ndarray]]:
    """The names that a formula reads to fill the `wanted` cells, each with the cells read."""
    wanted = padded(wanted, shape)
    if isinstance(formula, Name):
        yield formula.name, wanted
    for operand in operands_of(formula):
        yield from cells_read(operand, _wanted_within(formula, wanted, shape), shape)


def _wanted_within(formula: Formula, wanted: Any, shape: Shape) -> Any:
    if isinstance(formula, Total):
        return wanted.any(GROUP, keepdims=True)
    if isinstance(formula, Pick):
        for axis, at in enumerate(formula.where):
            if at is not None:
                picked = (np.arange(shape[axis]) == at).reshape([-1 if a == axis else 1 for a in range(len(shape))])
                wanted = wanted.any(axis, keepdims=True) & picked
    return wanted
