"""Rewrites the numbers in a table's formulas with decimal points, whichever decimal mark the file uses."""

import re

from equicea._core import limits
from equicea.files.read.cells import text_of
from equicea.files.read.numerals import Convention, NotANumber, readings
from equicea.parameters.functions import FUNCTIONS, INSTEAD
from equicea.parameters.life_table import RATIOS_READ

_TOKEN = re.compile(
    r"""
    \[ (?: "[^"]*" | [^\]"] )* \]?             # labels in square brackets, and
    | ["“”„][^"“”]*["“”] | '[^']*'             # quoted text, are passed over
    | (?P<name>[^\W\d]\w*) (?P<call>\s*\()?
    | (?P<numeral>[0-9]+(?:[.,][0-9]+)*)
    | [()]
    """,
    re.VERBOSE,
)

# A function whose second value is optional, around what may be one number with a decimal comma, or two numbers.
_ONE_VALUE_OR_TWO = re.compile(rf"\b({'|'.join(RATIOS_READ)})\s*\([^(),]*?(?<![\w.])(\d+),(\d+)\s*\)", re.IGNORECASE)


def with_decimal_points(formula: str, convention: Convention) -> str:
    """The formula with `0,5` and `1,000` as the parser takes them.

    Directly inside a function of several values a comma separates them, unless the formula does that with semicolons.
    Such commas are left for the parser, which refuses those that could be read both ways.
    """
    if len(formula) > limits.FORMULA_LENGTH:
        return formula
    commas_separate = [False]  # for each open bracket
    has_semicolons = ";" in _TOKEN.sub("", formula)
    if convention.mark == "," and not has_semicolons and (unclear := _ONE_VALUE_OR_TWO.search(formula)):
        function, before, after = unclear.groups()
        raise NotANumber(
            f'"{before},{after}" in {function} may be one number or two. Write {before}.{after} for one, or '
            f"{before}; {after} for two."
        )
    # With decimal points and no space after any comma, min(x,0,5) has three values.
    tight_style = convention.mark == "." and ", " not in formula

    def rewrite(token: re.Match[str]) -> str:
        """The token with a decimal point in any number. Brackets are tracked, to tell which commas part arguments."""
        if token["call"] or token[0] == "(":
            name = (token["name"] or "").lower()  # one that formulas lack is left to the parser, which has advice
            takes_several_values = "," in FUNCTIONS.get(name, "") or name in INSTEAD
            commas_separate.append(takes_several_values and not has_semicolons)
        elif token[0] == ")" and len(commas_separate) > 1:
            commas_separate.pop()
        elif token["numeral"]:
            numerals = token[0].split(",") if commas_separate[-1] else [token[0]]
            comma = ", " if tight_style and not re.search(r",[0-9]{3}\b", token[0]) else ","
            return comma.join(_with_point(numeral, convention) for numeral in numerals)
        return token[0]

    return _TOKEN.sub(rewrite, formula)


def _with_point(numeral: str, convention: Convention) -> str:
    """One number with a decimal point. In a file with decimal commas, 1.234 is refused as ambiguous."""
    if "," in numeral or (numeral.count(".") > 1 and convention.mark == ","):
        number = convention.number(numeral)
        assert number is not None
        return text_of(number)
    if convention.mark == "," and len(set(readings(numeral).values())) > 1:
        raise NotANumber(
            f'"{numeral}" in the formula is ambiguous, since {convention.reason}. '
            f"Write {numeral.replace('.', '')} for the whole number, or {numeral}0 for the decimal."
        )
    return numeral
