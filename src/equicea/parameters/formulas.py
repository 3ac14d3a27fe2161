"""Parses the formulas of the priors table into syntax trees, by recursive descent.

A formula is never run as Python. `program.py` evaluates the trees.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from equicea._core import limits
from equicea._core.errors import InputError, Place, nearest, refuse
from equicea._core.labels import CONDITION, GROUP, Labels, Slice
from equicea.parameters.functions import COMPARISONS, FUNCTIONS, INSTEAD, Column
from equicea.parameters.life_table import RATIOS_READ, LifeTable


@dataclass(frozen=True)
class Number:
    """A number typed in the formula."""

    value: float


@dataclass(frozen=True)
class Name:
    """The name of a parameter."""

    name: str


@dataclass(frozen=True)
class Pick:
    """`operand[label]`: the operand's value for one policy, group, condition or state."""

    operand: "Formula"
    where: Slice


@dataclass(frozen=True)
class Total:
    """The sum over groups, or over strata."""

    operand: "Formula"
    axis: int = GROUP


@dataclass(frozen=True)
class Call:
    """A function, a comparison, a sign (`negative`) or a power (`power`), applied cell by cell."""

    function: str
    operands: tuple["Formula", ...]
    column: Column | None = None  # of a lookup
    life_table: LifeTable | None = None  # of one of its functions


@dataclass(frozen=True)
class Chain:
    """Operands joined by `+ -` or by `* /`, from left to right. Flat, so that a long sum is not a deep tree."""

    operators: tuple[str, ...]
    operands: tuple["Formula", ...]


Formula = Number | Name | Pick | Total | Call | Chain
_TOTALS = {"total": GROUP, "total_strata": CONDITION}  # the axis that each adds up

_NUMBER = re.compile(r"(?P<digits>[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE](?P<exponent>[+-]?[0-9]+))?(?P<percent>\s*%)?")
# After a whole number: the rest of 0,5 or of 1,000.25, or else the next value of a function.
_COMMA_DIGITS = re.compile(r",(?:[0-9]+(?![0-9.])|[0-9]{3}\.)")
_BRACKETED = re.compile(r"""\[((?:"[^"]*"|[^\]"])*)\]""")
_QUOTED = re.compile(r"""["“”„]([^"“”]+)["“”]|'([^']+)'""")
# Other ways to type an operator, as pasted from a paper or a program.
_SPELLINGS = {"**": "^", "−": "-", "–": "-", "×": "*", "÷": "/", "==": "=", "!=": "<>", "≠": "<>", "≤": "<=", "≥": ">="}
_SEPARATORS = (",", ";")  # between the values of a function


def parse(text: str, labels: Labels, place: Place) -> Formula:
    """The syntax tree of a formula, with its labels matched to their positions. `place` is named in any error."""
    if len(text) > limits.FORMULA_LENGTH:
        raise refuse(place, f"the formula is over {limits.FORMULA_LENGTH:,} characters. Split it into named parts.")
    text = unicodedata.normalize("NFC", text).strip()
    text = text.removeprefix("=")  # as a spreadsheet's formulas begin
    return _Parser(text, labels, place).whole()


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    """The formulas directly within this one."""
    if isinstance(formula, Pick | Total):
        return (formula.operand,)
    if isinstance(formula, Call | Chain):
        return formula.operands
    return ()


def parts_of(formula: Formula) -> Iterator[Formula]:
    """The formula and every formula within it, at any depth."""
    yield formula
    for operand in operands_of(formula):
        yield from parts_of(operand)


def names_in(formula: Formula) -> Iterator[str]:
    """Every name that a formula uses."""
    return (part.name for part in parts_of(formula) if isinstance(part, Name))


class _Parser:
    """One method for each rule of the grammar, from the operators that bind least to those that bind most.

    comparison → sum → product → signed → power → picked → atom
    """

    def __init__(self, text: str, labels: Labels, place: Place) -> None:
        self.text = text
        self.labels = labels
        self.place = place
        self.position = 0  # of the next character to read
        self.depth = 0
        # Text such as 0,5, which may be one number or two, by the position of its comma.
        self.ambiguous_numbers: dict[int, str] = {}

    # The grammar

    def whole(self) -> Formula:
        formula = self.comparison()
        if self.remaining_text():
            raise self.expected("an operator (+ - * / ^) or the end")
        return formula

    def comparison(self) -> Formula:
        """Parses a sum, or two with a comparison between them."""
        formula = self.sum()
        if symbol := self.accept(*COMPARISONS):
            formula = Call(symbol, (formula, self.sum()))
        if self.accept(*COMPARISONS):
            raise self.error("two comparisons follow each other. For x between a and b, write (a < x) * (x < b).")
        return formula

    def sum(self) -> Formula:
        return self.chain(self.product, ("+", "-"))

    def product(self) -> Formula:
        return self.chain(self.signed, ("*", "/"))

    def chain(self, operand: Callable[[], Formula], symbols: tuple[str, str]) -> Formula:
        """One or more operands, with one of these symbols between each and the next."""
        operands = [operand()]
        operators = []
        while symbol := self.accept(*symbols):
            operators.append(symbol)
            operands.append(operand())
        return Chain(tuple(operators), tuple(operands)) if operators else operands[0]

    def signed(self) -> Formula:
        """Parses a power with any signs before it, so that -2^2 is -4."""
        outer_depth = self.depth
        self.go_deeper()
        sign = self.accept("+", "-")
        formula = self.signed() if sign else self.power()
        self.depth = outer_depth
        if sign != "-":
            return formula
        if isinstance(formula, Number):
            return Number(-formula.value)
        return Call("negative", (formula,))

    def power(self) -> Formula:
        base = self.picked()
        if self.accept("^"):
            return Call("power", (base, self.signed()))
        return base

    def picked(self) -> Formula:
        """An atom, and any labels in square brackets after it."""
        formula = self.atom()
        while self.remaining_text().startswith("["):
            self.go_deeper()
            bracketed = _BRACKETED.match(self.text, self.position)
            if bracketed is None:
                raise self.error('a "[" or a quotation mark is never closed. Close it.')
            self.position = bracketed.end()
            formula = Pick(formula, self.labels.select(bracketed[1], self.place))
        return formula

    def atom(self) -> Formula:
        """A formula in round brackets, a number, a name or a function with its values."""
        if self.accept("("):
            formula = self.comparison()
            if not self.accept(")"):
                raise self.expected('an operator or ")"')
            return formula
        if number := _NUMBER.match(self.text, self.position):
            return self.number(number)
        name = self.identifier()
        return self.call(name) if self.accept("(") else Name(name)

    def number(self, typed: re.Match[str]) -> Number:
        """Moves past the number that was matched, and returns it. Notes a comma that may belong to it."""
        self.position = typed.end()
        after_comma = _COMMA_DIGITS.match(self.text, self.position)
        if after_comma and typed[0].isdigit():
            self.ambiguous_numbers[self.position] = typed[0] + after_comma[0]
        exponent = int(typed["exponent"] or 0)
        if typed["percent"]:
            exponent -= 2  # this makes 5.6% the very number that 0.056 is; dividing by 100 does not
        value = float(f"{typed['digits']}e{exponent}")
        if not math.isfinite(value):
            raise self.error(f"{typed[0]} is too large. Use a number below 1e308.")
        return Number(value)

    def identifier(self) -> str:
        """Moves past the longest name that starts here, and returns it."""
        start = self.position
        while self.position < len(self.text) and self.text[start : self.position + 1].isidentifier():
            self.position += 1
        if self.position == start:
            raise self.expected('a number, a name or "("')
        return self.text[start : self.position]

    # Functions. Each of these starts after the opening bracket.

    def call(self, typed: str) -> Formula:
        """Parses the arguments of the function whose name was `typed`. An unknown function is refused."""
        if typed == "LOG":
            raise self.error("LOG is base 10 in Excel. Write log(x) for the natural logarithm, or log(x) / log(10).")
        function = "log" if typed.lower() == "ln" else typed.lower()
        if function in INSTEAD:
            raise self.error(f'"{typed}" is not a function here. Write {INSTEAD[function]}.')
        if function not in FUNCTIONS:
            raise self.error(f'"{typed}" is not a function. {nearest(function, FUNCTIONS)}')
        if function == "lookup":
            return self.lookup()
        if function in RATIOS_READ:
            return self.life_table_call(function)
        operands = self.arguments(function)
        return Total(operands[0], _TOTALS[function]) if function in _TOTALS else Call(function, operands)

    def life_table_call(self, function: str) -> Formula:
        """The ratios become operands, so that whatever follows a formula's names finds them too."""
        typed = self.arguments(function, last_is_optional=True)
        life_table = self.labels.lookups.life_table if self.labels.lookups else None
        if life_table is None:
            remedy = 'Add [life_table] to the analysis file, with file = "life.csv" and rate = "mx", say.'
            raise self.error(f"{function} needs a life table. {remedy}")
        ratios = map(Name, RATIOS_READ[function])
        return Call(function, (*typed, *ratios), life_table=life_table)

    def arguments(self, function: str, last_is_optional: bool = False) -> tuple[Formula, ...]:
        """The function's values, which must be as many as its usage in FUNCTIONS shows."""
        operands = [self.comparison()]
        separators = []  # their positions
        while self.accept(*_SEPARATORS):
            separators.append(self.position - 1)
            operands.append(self.comparison())
        self.close_call()

        usage = FUNCTIONS[function]
        takes_more = "…" in usage
        shown = usage.replace(", …", "").count(",") + 1
        fewest = shown - last_is_optional
        mixes_separators = len({self.text[position] for position in separators}) > 1
        # With no comma to spare, as in max(0,1-x), a comma can only be between two values.
        if len(operands) > shown or mixes_separators:
            self.refuse_ambiguous_commas(separators, takes_several=shown > 1)
        if len(operands) < fewest or (len(operands) > shown and not takes_more):
            count = ("one value", "two values", "three values")[shown - 1]
            if takes_more:
                count = count.replace(" ", " or more ")
            if last_is_optional:
                count = f"at most {count}"
            raise self.error(f"give {function} {count}, as in {usage}.")
        return tuple(operands)

    def lookup(self) -> Formula:
        """The file and the column, then x, then any texts that name the keys or choose rows."""
        file = self.quoted_argument()
        column = self.quoted_argument()
        x = self.comparison()
        choices = []
        while self.accept(*_SEPARATORS):
            self.refuse_ambiguous_commas([self.position - 1], takes_several=False)
            choice = self.quoted_text()
            if choice is None:
                raise self.error('after x, give lookup only texts in quotation marks, such as "Age" or "sex=female".')
            choices.append(choice)
        self.close_call()
        if self.labels.lookups is None:
            raise self.error("lookup cannot be used here. Put it in a row of the priors table.")
        return Call("lookup", (x,), self.labels.lookups(file, column, choices, self.place))

    def quoted_argument(self) -> str:
        text = self.quoted_text()
        if text is None or not self.accept(*_SEPARATORS):
            raise self.error(f"give lookup a file and a column in quotation marks: {FUNCTIONS['lookup']}.")
        return text

    def close_call(self) -> None:
        if not self.accept(")"):
            raise self.expected('an operator, "," or ")"')

    # Reading the text

    def remaining_text(self) -> str:
        """Skips any white space, and gives the text that has not been read."""
        remaining = self.text[self.position :].lstrip()
        self.position = len(self.text) - len(remaining)
        return remaining

    def accept(self, *symbols: str) -> str | None:
        """Reads the next symbol if it is one of these, and gives its standard spelling."""
        remaining = self.remaining_text()
        is_two_characters = remaining[:2] in (*_SPELLINGS, *COMPARISONS)
        typed = remaining[:2] if is_two_characters else remaining[:1]
        symbol = _SPELLINGS.get(typed, typed)
        if symbol not in symbols:
            return None
        self.position += len(typed)
        return symbol

    def quoted_text(self) -> str | None:
        """Reads a text in quotation marks, if one comes next."""
        quoted = _QUOTED.match(self.remaining_text())
        if quoted is None:
            return None
        self.position += quoted.end()
        return quoted[1] or quoted[2]

    def go_deeper(self) -> None:
        """Counts one more level of nesting. The limit keeps every walk over the tree within Python's stack."""
        self.depth += 1
        if self.depth > limits.FORMULA_DEPTH:
            raise refuse(self.place, f"the formula nests over {limits.FORMULA_DEPTH} deep. Split it into named parts.")

    # Errors

    def error(self, message: str) -> InputError:
        return refuse(self.place, f'in the formula "{self.text}", {message}')

    def expected(self, what: str) -> InputError:
        if self.position in self.ambiguous_numbers:
            return self.ambiguous_comma(self.position)
        remaining = self.remaining_text()
        found = f'"{remaining[:20]}"' if remaining else "the end"
        return self.error(f"put {what} at character {self.position + 1}, where {found} is.")

    def refuse_ambiguous_commas(self, separators: Sequence[int], takes_several: bool) -> None:
        """Raises if the separator at one of these positions may be part of a number."""
        other_remedy = "; between two values, put a space after the comma" if takes_several else ""
        for position in separators:
            if position in self.ambiguous_numbers:
                raise self.ambiguous_comma(position, other_remedy)

    def ambiguous_comma(self, position: int, other_remedy: str = "") -> InputError:
        remedy = "Write a number with a decimal point and no thousands separator, as in 0.5 or 1000"
        return self.error(f'the comma in "{self.ambiguous_numbers[position]}" is ambiguous. {remedy}{other_remedy}.')
