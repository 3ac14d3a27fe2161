"""Formulas: text to a tree. They are parsed here and never run as Python."""

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from equicea._core import limits
from equicea._core.errors import InputError, Place, nearest, refuse
from equicea._core.labels import Labels, Slice
from equicea.parameters.functions import COMPARISONS, FUNCTIONS, INSTEAD, Column


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Pick:
    """`operand[label]`."""

    operand: "Formula"
    where: Slice


@dataclass(frozen=True)
class Total:
    """The sum over groups."""

    operand: "Formula"


@dataclass(frozen=True)
class Call:
    """A function, a comparison, a sign (`negative`) or a power (`power`), applied cell by cell."""

    function: str
    operands: tuple["Formula", ...]
    column: Column | None = None  # of a lookup


@dataclass(frozen=True)
class Chain:
    """Operands joined by `+ -` or by `* /`, from left to right. Flat, so that a long sum is not a deep tree."""

    operators: tuple[str, ...]
    operands: tuple["Formula", ...]


Formula = Number | Name | Pick | Total | Call | Chain

_NUMBER = re.compile(r"(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?(?P<percent>\s*%)?")
# After a whole number: the rest of 0,5 or of 1,000.25, or else the next value of a function.
_COMMA_DIGITS = re.compile(r",(?:[0-9]+(?![0-9.])|[0-9]{3}\.)")
_BRACKETED = re.compile(r"""\[((?:"[^"]*"|[^\]"])*)\]""")
_QUOTED = re.compile(r"""["“”„]([^"“”]+)["“”]|'([^']+)'""")
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "÷": "/", "==": "=", "!=": "<>", "≠": "<>", "≤": "<=", "≥": ">="}


def parse(text: str, labels: Labels, place: Place) -> Formula:
    """The tree of a formula, with its labels matched."""
    if len(text) > limits.FORMULA_LENGTH:
        raise refuse(place, f"the formula is over {limits.FORMULA_LENGTH:,} characters. Split it into named parts.")
    return _Parser(unicodedata.normalize("NFC", text).strip().removeprefix("="), labels, place).whole()


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, Pick | Total):
        return (formula.operand,)
    return formula.operands if isinstance(formula, Call | Chain) else ()


def parts_of(formula: Formula) -> Iterator[Formula]:
    """The formula and all within it."""
    yield formula
    for operand in operands_of(formula):
        yield from parts_of(operand)


def names_in(formula: Formula) -> Iterator[str]:
    """Every name that a formula uses."""
    return (part.name for part in parts_of(formula) if isinstance(part, Name))


class _Parser:
    """Recursive descent: comparison → sum → product → signed → power → picked → atom."""

    def __init__(self, text: str, labels: Labels, place: Place) -> None:
        self.text, self.labels, self.place = text, labels, place
        self.at = 0
        self.depth = 0
        # Numbers such as 0,5 by the position of their comma.
        self.doubtful: dict[int, str] = {}

    def whole(self) -> Formula:
        formula = self.comparison()
        if self.rest():
            raise self.expected("an operator (+ - * / ^) or the end")
        return formula

    def rest(self) -> str:
        self.at = len(self.text) - len(self.text[self.at :].lstrip())
        return self.text[self.at :]

    def take(self, *symbols: str) -> str | None:
        rest = self.rest()
        typed = rest[:2] if rest[:2] in (*_SPELLINGS, *COMPARISONS) else rest[:1]
        symbol = _SPELLINGS.get(typed, typed)
        if symbol not in symbols:
            return None
        self.at += len(typed)
        return symbol

    def fault(self, message: str) -> InputError:
        return refuse(self.place, f'in the formula "{self.text}", {message}')

    def expected(self, what: str) -> InputError:
        if self.at in self.doubtful:
            return self.comma_in_number(self.at)
        found = f'"{self.rest()[:20]}"' if self.rest() else "the end"
        return self.fault(f"put {what} at character {self.at + 1}, where {found} is.")

    def comma_in_number(self, at: int, otherwise: str = "") -> InputError:
        remedy = "Write a number with a decimal point and no thousands separator, as in 0.5 or 1000"
        return self.fault(f'the comma in "{self.doubtful[at]}" is ambiguous. {remedy}{otherwise}.')

    def deepen(self) -> None:
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise refuse(self.place, f"the formula nests over {limits.FORMULA_DEPTH} deep. Split it into named parts.")

    def comparison(self) -> Formula:
        formula = self.sum()
        if symbol := self.take(*COMPARISONS):
            formula = Call(symbol, (formula, self.sum()))
        if self.take(*COMPARISONS):
            raise self.fault("two comparisons follow each other. For x between a and b, write (a < x) * (x < b).")
        return formula

    def sum(self) -> Formula:
        return self.chain(("+", "-"))

    def chain(self, symbols: tuple[str, str]) -> Formula:
        operators: list[str] = []
        operands: list[Formula] = []
        while True:
            operands.append(self.chain(("*", "/")) if "+" in symbols else self.signed())
            if not (operator := self.take(*symbols)):
                return Chain(tuple(operators), tuple(operands)) if operators else operands[0]
            operators.append(operator)

    def signed(self) -> Formula:
        depth = self.depth
        self.deepen()
        sign = self.take("+", "-")
        formula = self.signed() if sign else self.power()
        self.depth = depth
        if sign != "-":
            return formula
        return Number(-formula.value) if isinstance(formula, Number) else Call("negative", (formula,))

    def power(self) -> Formula:
        base = self.picked()
        return Call("power", (base, self.signed())) if self.take("^") else base

    def picked(self) -> Formula:
        formula = self.atom()
        while self.rest().startswith("["):
            self.deepen()
            if not (bracketed := _BRACKETED.match(self.text, self.at)):
                raise self.fault('a "[" or a quotation mark is never closed. Close it.')
            self.at = bracketed.end()
            formula = Pick(formula, self.labels.select(bracketed[1], self.place))
        return formula

    def atom(self) -> Formula:
        if self.take("("):
            formula = self.comparison()
            if not self.take(")"):
                raise self.expected('an operator or ")"')
            return formula
        if number := _NUMBER.match(self.text, self.at):
            self.at = number.end()
            if number[0].isdigit() and (more := _COMMA_DIGITS.match(self.text, self.at)):
                self.doubtful[self.at] = number[0] + more[0]
            # Moving the exponent makes 5.6% the very number that 0.056 is; dividing by 100 does not.
            value = float(f"{number['digits']}e{int(number['exponent'] or 0) - 2 * bool(number['percent'])}")
            if not math.isfinite(value):
                raise self.fault(f"{number[0]} is too large. Use a number below 1e308.")
            return Number(value)
        start = self.at
        while self.at < len(self.text) and self.text[start : self.at + 1].isidentifier():
            self.at += 1
        if self.at == start:
            raise self.expected('a number, a name or "("')
        name = self.text[start : self.at]
        return self.call(name) if self.take("(") else Name(name)

    def call(self, typed: str) -> Formula:
        if typed == "LOG":
            raise self.fault("LOG is base 10 in Excel. Write log(x) for the natural logarithm, or log(x) / log(10).")
        function = "log" if typed.lower() == "ln" else typed.lower()
        if function in INSTEAD:
            raise self.fault(f'"{typed}" is not a function here. Write {INSTEAD[function]}.')
        if function not in FUNCTIONS:
            raise self.fault(f'"{typed}" is not a function. {nearest(function, FUNCTIONS)}')
        if function == "lookup":
            return self.lookup()
        operands = self.values(FUNCTIONS[function])
        return Total(operands[0]) if function == "total" else Call(function, operands)

    def lookup(self) -> Formula:
        """The file and the column, then x, then any texts that name the keys or choose rows."""
        file, column = self.quoted_argument(), self.quoted_argument()
        x = self.comparison()
        choices = []
        while self.take(",", ";"):
            if self.at - 1 in self.doubtful:
                raise self.comma_in_number(self.at - 1)
            if (choice := self.quoted()) is None:
                raise self.fault('after x, give lookup only texts in quotation marks, such as "Age" or "sex=female".')
            choices.append(choice)
        if not self.take(")"):
            raise self.expected('an operator, "," or ")"')
        if self.labels.lookups is None:
            raise self.fault("lookup cannot be used here. Put it in a row of the priors table.")
        return Call("lookup", (x,), self.labels.lookups(file, column, choices, self.place))

    def quoted(self) -> str | None:
        text = _QUOTED.match(self.rest())
        if text is None:
            return None
        self.at += text.end()
        return text[1] or text[2]

    def quoted_argument(self) -> str:
        text = self.quoted()
        if text is None or not self.take(",", ";"):
            raise self.fault(f"give lookup a file and a column in quotation marks: {FUNCTIONS['lookup']}.")
        return text

    def values(self, written: str) -> tuple[Formula, ...]:
        """Up to the closing bracket of a function that is `written` so."""
        operands, separators = [self.comparison()], []
        while self.take(",", ";"):
            separators.append(self.at - 1)
            operands.append(self.comparison())
        if not self.take(")"):
            raise self.expected('an operator, "," or ")"')
        needed = written.replace(", …", "").count(",")
        # With none to spare, as in max(0,1-x), a comma can only be between two values.
        if len(separators) > needed or len({self.text[at] for at in separators}) > 1:
            for at in (at for at in separators if at in self.doubtful):
                raise self.comma_in_number(at, "; between two values, put a space after the comma" * bool(needed))
        if len(separators) < needed or (len(separators) > needed and "…" not in written):
            count = f"{('one', 'two', 'three')[needed]}{' or more' * ('…' in written)} value{'s' * bool(needed)}"
            raise self.fault(f"give {written.partition('(')[0]} {count}, as in {written}.")
        return tuple(operands)
