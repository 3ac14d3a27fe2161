"""The functions of formulas: how each is written, and what it computes in NumPy or JAX."""

import functools
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from equicea._core.arrays import stop_gradient
from equicea._core.rounding import ROUNDING
from equicea.parameters.constant import Constant

# As each is written. Those with "…" take two or more values.
FUNCTIONS = {
    "if": "if(test, a, b)",
    "min": "min(a, b, …)",
    "max": "max(a, b, …)",
    "mod": "mod(a, b)",
    "lookup": 'lookup("file.csv", "column", x)',
    **{name: f"{name}(a)" for name in ("exp", "log", "sqrt", "abs", "floor", "total")},
}
# Whether each holds where the left side is below, equal to and above the right.
COMPARISONS = {"<=": (1, 1, 0), ">=": (0, 1, 1), "<>": (1, 0, 1), "<": (1, 0, 0), ">": (0, 0, 1), "=": (0, 1, 0)}
_LOOKUP = f"{FUNCTIONS['lookup']}, which reads the last row whose key is at most x"
# What to write for a spreadsheet's function that formulas lack. The first formula in each is tested.
INSTEAD = {
    "sum": "a + b, or total(x) for the sum over groups",
    "sumproduct": "total(a * b) for the sum over groups, or a1 * b1 + a2 * b2",
    "product": "a * b",
    "average": "(a + b) / 2, or total(x) / total(1) for the mean over groups",
    "iferror": "if(b = 0, 0, a / b), with a test for what goes wrong",
    "ifs": "if(a > 1, 10, if(a > 0, 20, 30))",
    "choose": "if(a = 1, 10, if(a = 2, 20, 30))",
    "and": "(a > 0) * (b > 0), which is 1 if both hold",
    "or": "max(a > 0, b > 0), which is 1 if either holds",
    "not": "(a = 0), which is 1 if a is 0 or a test that fails",
    "round": "if(a < 0, -1, 1) * floor(abs(a) * 10^b + 0.5) / 10^b, for b decimals",
    "int": "floor(a)",
    "quotient": "if(a / b < 0, -1, 1) * floor(abs(a / b))",
    "sign": "(a > 0) - (a < 0)",
    "log10": "log(a) / log(10)",
    "pv": "a * (1 - (1 + r)^-b) / r, for the present value of a at the end of each of b years",
    "pmt": "a * r / (1 - (1 + r)^-b), for the yearly payment that repays a in b years",
    **dict.fromkeys(("power", "pow"), "a^b"),
    **dict.fromkeys(("ifelse", "iif"), "if(a > 0, a, b)"),
    **dict.fromkeys(("rounddown", "trunc"), "if(a < 0, -1, 1) * floor(abs(a) * 10^b) / 10^b, for b decimals"),
    "roundup": "if(a < 0, 1, -1) * floor(-abs(a) * 10^b) / 10^b, for b decimals",
    **dict.fromkeys(("ceiling", "ceil"), "-floor(-a), for the next whole number up"),
    **dict.fromkeys(("vlookup", "hlookup", "xlookup", "index", "match"), _LOOKUP),
}


@dataclass(frozen=True)
class Column:
    """A column of a lookup file. Its numbers are part of the formula, so an edited file is compiled afresh."""

    file: str
    keys: Constant  # ascending
    values: Constant
    rounding: Constant  # how far above its true value each key may have been rounded
    is_open: bool = False  # the last row says that it holds for every later key, as "85+" does

    def row(self, x: Any, xp: ModuleType) -> Any:
        """The last row whose key is at most x; −1 before the first."""
        keys = self.keys.array
        starts = keys - self.rounding.array - ROUNDING * abs(keys)
        return xp.searchsorted(xp.asarray(starts), x, side="right") - 1

    def at(self, x: Any, xp: ModuleType) -> Any:
        row = self.row(x, xp)
        return xp.where((row < 0) | xp.isnan(x), xp.nan, xp.asarray(self.values.array)[row])


def apply(function: str, operands: list[Any], xp: ModuleType) -> Any:
    """Cell by cell. An undefined operand gives NaN, never a test that quietly fails."""
    match function, operands:
        case "if", [test, then, otherwise]:
            return xp.where(xp.isnan(test), xp.nan, xp.where(test != 0, then, otherwise))
        case "floor", [a]:
            return xp.where(_same(a, xp.round(a), xp), xp.round(a), xp.floor(a))
        case "mod", [a, b]:
            whole = b * apply("floor", [a / b], xp)
            rest = a - whole
            return xp.where(_same(a, whole, xp), rest - stop_gradient(rest), rest)
        case "min" | "max", _:
            return functools.reduce(xp.minimum if function == "min" else xp.maximum, operands)
        case _, [a, b] if function in COMPARISONS:
            below, equal, above = map(float, COMPARISONS[function])
            return xp.where(_same(a, b, xp), equal, xp.where(a < b, below, xp.where(a > b, above, xp.nan)))
    return getattr(xp, function)(*operands)


def _same(a: Any, b: Any, xp: ModuleType) -> Any:
    """Equal but for rounding, as in a spreadsheet. Compiled code may make 60 / 12 just under 5."""
    return (a == b) | (abs(a - b) < ROUNDING * xp.minimum(abs(a), abs(b)))
