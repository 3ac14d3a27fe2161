"""What can be known of the parameters before any draw is made.

This is constant propagation. NaN stands for "not known", and spreads through a formula by itself. Only a product with a
zero in it, and an `if` whose branches agree, need a rule of their own. So `1 - exp(-rate * ratio)` is known to be 0
where the rate is a fixed 0, whatever the ratio and the cycle are.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from equicea._core.labels import CLOCKS, Shape
from equicea.parameters.formulas import Call, Chain, Formula, Name, Pick, Total
from equicea.parameters.program import Program, evaluate, padded
from equicea.parameters.slots import OCCUPANCY


def known_values(program: Program, values: np.ndarray, varied: Collection[int] = ()) -> dict[str, np.ndarray]:
    """Each parameter's array, with NaN wherever it may change with the draw, the cycle or the time in state.

    `varied` holds the positions of fixed values that are to count as unknown too.
    """
    fixed = np.append(values, np.nan)  # the last is for the cells that no value settles
    fixed[[*program.uncertain, *varied]] = np.nan
    arrays = {name: fixed[positions.array] for name, positions in program.positions}
    arrays |= {clock: np.full((1, 1, 1), np.nan) for clock in CLOCKS}
    with np.errstate(all="ignore"):
        for step in program.steps:
            result = _Propagation(arrays, program.shape).value_of(step.formula)
            arrays[step.parameter] = np.where(step.filled.array, result, arrays[step.parameter])
            if step.parameter == OCCUPANCY and program.reads_occupancy:  # its formula gives only the first cycle's
                arrays[OCCUPANCY] = np.full((1, 1, 1), np.nan)
    return arrays


class _Propagation:
    """Evaluates one formula as a run does, after putting a named result in place of each product and each `if`."""

    def __init__(self, arrays: dict[str, np.ndarray], shape: Shape) -> None:
        self.arrays = dict(arrays)
        self.shape = shape

    def value_of(self, formula: Formula) -> np.ndarray:
        return self._evaluate(self._simplify(formula))

    def _simplify(self, formula: Formula) -> Formula:
        """The formula with each product and `if` replaced by its value, which may be known though an operand is not."""
        if isinstance(formula, Pick | Total):
            return replace(formula, operand=self._simplify(formula.operand))
        if not isinstance(formula, Call | Chain):
            return formula
        formula = replace(formula, operands=tuple(map(self._simplify, formula.operands)))
        if isinstance(formula, Chain) and formula.operators[0] in "*/":
            return self._name(self._product(formula))
        if isinstance(formula, Call) and formula.function == "if":
            then, otherwise = map(self._evaluate, formula.operands[1:])
            return self._name(np.where(then == otherwise, then, self._evaluate(formula)))
        return formula

    def _product(self, product: Chain) -> np.ndarray:
        """The product's value. A factor of 0 makes it 0 even where the others are unknown, unless a divisor is 0."""
        has_zero_factor = has_zero_divisor = np.array(False)
        for operator, operand in zip(("*", *product.operators), product.operands, strict=True):
            is_zero = self._evaluate(operand) == 0
            if operator == "*":
                has_zero_factor = has_zero_factor | is_zero
            else:
                has_zero_divisor = has_zero_divisor | is_zero
        return np.where(has_zero_factor & ~has_zero_divisor, 0.0, self._evaluate(product))

    def _evaluate(self, formula: Formula) -> np.ndarray:
        return padded(evaluate(formula, self.arrays, self.shape), self.shape)

    def _name(self, result: np.ndarray) -> Name:
        name = f"({len(self.arrays)})"  # no row can have such a name
        self.arrays[name] = result
        return Name(name)
