"""The functions that formulas can call: how each is written, and what it computes.

Each works cell by cell, in NumPy or in JAX. `xp` is whichever of the two modules is in use.
"""

import functools
from dataclasses import dataclass
from types import ModuleType

from equicea._core.arrays import Cells, stop_gradient
from equicea._core.rounding import ROUNDING
from equicea.equations import survival
from equicea.parameters.constant import Constant

# The usage of each function, from which the parser counts its values. Those with "…" take two or more.
FUNCTIONS = {
    "if": "if(test, a, b)",
    "min": "min(a, b, …)",
    "max": "max(a, b, …)",
    "mod": "mod(a, b)",
    "lookup": 'lookup("file.csv", "column", x)',
    **{name: f"{name}(a)" for name in ("exp", "log", "sqrt", "abs", "floor", "total", "total_strata")},
    "normal_cdf": "normal_cdf(x)",
    "weibull_survival": "weibull_survival(t, shape, scale)",
    "gompertz_survival": "gompertz_survival(t, shape, rate)",
    "loglogistic_survival": "loglogistic_survival(t, shape, scale)",
    "lognormal_survival": "lognormal_survival(t, meanlog, sdlog)",
    "gamma_survival": "gamma_survival(t, shape, rate)",
    # The life table's functions may be given the age alone.
    "death_chance": "death_chance(age, years)",
    "life_expectancy": "life_expectancy(age, discount)",
    "healthy_life_expectancy": "healthy_life_expectancy(age, discount)",
}
SURVIVAL_FUNCTIONS = tuple(name for name in FUNCTIONS if name.endswith("_survival"))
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
    **dict.fromkeys(("normsdist", "pnorm"), "normal_cdf(a)"),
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

    def row(self, x: Cells, xp: ModuleType) -> Cells:
        """The position of the last row whose key is at most x; −1 before the first."""
        keys = self.keys.array
        starts = keys - self.rounding.array - ROUNDING * abs(keys)
        return xp.searchsorted(xp.asarray(starts), x, side="right") - 1

    def at(self, x: Cells, xp: ModuleType) -> Cells:
        """The value in that row; NaN before the first."""
        row = self.row(x, xp)
        is_undefined = (row < 0) | xp.isnan(x)
        return xp.where(is_undefined, xp.nan, xp.asarray(self.values.array)[row])


def apply(function: str, operands: list[Cells], xp: ModuleType) -> Cells:
    """The function's value in each cell. An undefined operand gives NaN, never a test that quietly fails."""
    match function, operands:
        case "if", [test, then, otherwise]:
            chosen = xp.where(test != 0, then, otherwise)
            return xp.where(xp.isnan(test), xp.nan, chosen)
        case "floor", [a]:
            return _floor(a, xp)
        case "mod", [a, b]:
            return _remainder(a, b, xp)
        case "min", _:
            return functools.reduce(xp.minimum, operands)
        case "max", _:
            return functools.reduce(xp.maximum, operands)
        case _, [a, b] if function in COMPARISONS:
            return _compare(function, a, b, xp)
    if function in (*SURVIVAL_FUNCTIONS, "normal_cdf"):
        return getattr(survival, function)(*operands)
    return getattr(xp, function)(*operands)  # the others have the same name in NumPy


def _floor(a: Cells, xp: ModuleType) -> Cells:
    nearest_whole = xp.round(a)
    return xp.where(_nearly_equal(a, nearest_whole, xp), nearest_whole, xp.floor(a))


def _remainder(a: Cells, b: Cells, xp: ModuleType) -> Cells:
    """a mod b. It is exactly 0 where only rounding error is left over, and keeps its derivative there."""
    multiple = b * _floor(a / b, xp)
    remainder = a - multiple
    return xp.where(_nearly_equal(a, multiple, xp), remainder - stop_gradient(remainder), remainder)


def _compare(symbol: str, a: Cells, b: Cells, xp: ModuleType) -> Cells:
    """1 where the comparison holds, 0 where it does not, and NaN where a side is NaN."""
    if_below, if_equal, if_above = map(float, COMPARISONS[symbol])
    result = xp.where(a > b, if_above, xp.nan)
    result = xp.where(a < b, if_below, result)
    return xp.where(_nearly_equal(a, b, xp), if_equal, result)


def _nearly_equal(a: Cells, b: Cells, xp: ModuleType) -> Cells:
    """Equal but for rounding error, as in a spreadsheet. Compiled code may make 60 / 12 just under 5."""
    return (a == b) | (abs(a - b) < ROUNDING * xp.minimum(abs(a), abs(b)))
