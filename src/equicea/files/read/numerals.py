"""Reads numbers as people write them: 1,234.5, 1.234,5, $80, 56%, (12) or 1.2 × 10³.

A text such as 1,234 has two `readings`. The file's `Convention` chooses between them: one decimal mark holds for a
whole file.
"""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from equicea.files.read.cells import Cell, Computed, date_cell, fault_in, is_nothing, shorten, text_of

_CURRENCY = (
    r"(?:[A-Za-z]{0,3}\.? ?[$£¥€₹₦₱₩₫₴₵₺₽฿৳]|[$] ?US|USD|EUR|GBP|CHF|CAD|AUD|CNY|JPY|INR|BDT|PKR|IDR|PHP|THB|VND"
    r"|BRL|MXN|ZAR|NGN|GHS|KES|TZS|UGX|RWF|MWK|ZMW|ETB|XOF|XAF|F?CFA|[Bb]irr|Br|Rs\.?|kr\.?|zł|Kč)"
)
# No letters may come between the digits and a currency after them: "5 M$" is not 5.
_CURRENCY_AFTER = _CURRENCY.replace(r"[A-Za-z]{0,3}\.? ?", "(?:US)?")
_CURRENCY_BEFORE = _CURRENCY.replace(r"[A-Za-z]{0,3}\.? ?", "(?:US|[Ii]nt?l?|I|R|A|AU|C|CA|NZ|HK|MX)? ?")
_NUMERAL = re.compile(
    rf"(?P<sign>[+-])? ?(?:{_CURRENCY_BEFORE} ?)?(?P<inner_sign>[+-])?"  # -$5 or $-5
    rf"(?P<open>\()?(?:{_CURRENCY_BEFORE} ?)?"  # accountants write a negative number as ($5)
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    r"(?:[eE](?P<exponent>[+-]?[0-9]{1,4}))?"
    rf" ?(?:(?P<percent>%)|{_CURRENCY_AFTER})?(?P<close>\))?"
)
# Most cells are like these, and need no closer look. A point before three digits may mark thousands.
_PLAIN = re.compile(r"-?(?![1-9][0-9]{0,2}\.[0-9]{3}$)[0-9]+(\.[0-9]+)?")
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "‐": "-", "‑": "-", "’": "'", "٫": ".", "٬": "'", "٪": "%"})
# Some journals raise the decimal point, and print powers of ten.
_RAISED_POINT = re.compile(r"(?<=[0-9])[·∙⋅](?=[0-9])")
_POWER = re.compile(r" ?[×x] ?10(?:\^([+−-]?[0-9]+)|([⁺⁻]?[⁰¹²³⁴-⁹]+))")
# Thousands come in threes; in South Asia, those above the first come in twos.
_DIGITS = {
    mark: re.compile(
        rf"(?P<whole>[0-9]*|[1-9][0-9]{{0,2}}(?P<gap>[{other}' ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*"
        rf"|[1-9][0-9]?(?:,[0-9]{{2}})+,[0-9]{{3}})(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{2,4}([ T].*)?"  # 2024-05-01, 1/5/24
    r"|\d{1,2}:\d\d(:\d\d)?( ?[AP]M)?"  # 1:30
    r"|\d{1,2}[-./] ?[^\W\d]{3,5}\.?([-./ ]\d{2,4})?"  # 01-May
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[-. ]\d{2,4}",  # May-24
    re.IGNORECASE,
)
_NAMES = {".": "point", ",": "comma"}


class NotANumber(Exception):
    """A cell cannot be read as a number. Its text is the message for the user."""


def readings(text: str) -> dict[str, float]:
    """The number that the text stands for under each decimal mark that gives it one. Empty if it is not a number.

    "0,5" gives {",": 0.5}, and "1,234" gives {".": 1234.0, ",": 1.234}.
    """
    if len(text) > 400:
        return {}
    if plain := _PLAIN.fullmatch(text):
        marks = "." if plain[1] else ".,"  # a whole number is the same under both
        return dict.fromkeys(marks, float(text))
    if "10" in text:
        text = _POWER.sub(lambda power: "e" + unicodedata.normalize("NFKC", power[1] or power[2]), text)
    if not text.isascii():
        if _RAISED_POINT.search(text):
            with_point = readings(_RAISED_POINT.sub(".", text))
            return {".": with_point["."]} if "." in with_point else {}
        # Not NFKC on everything: it would turn 10² into 102.
        text = "".join(str(unicodedata.decimal(each, each)) for each in text.translate(_SPELLINGS))
        text = text.replace("．", ".").replace("，", ",").replace("％", "%")
    match = _NUMERAL.fullmatch(" ".join(text.split()))
    if not match or bool(match["open"]) != bool(match["close"]):
        return {}
    signs = [sign for sign in match.group("sign", "inner_sign", "open") if sign]
    if len(signs) > 1:
        return {}
    sign = "-" if signs in (["-"], ["("]) else ""
    # Moving the exponent makes 5.6% the very number that 0.056 is; dividing by 100 does not.
    exponent = int(match["exponent"] or 0) - (2 if match["percent"] else 0)
    found = {}
    for mark, pattern in _DIGITS.items():
        digits = pattern.fullmatch(match["digits"])
        if not digits or (mark == "," and "," in digits["whole"]):
            continue
        whole = re.sub(r"\D", "", digits["whole"])
        has_thousands_separators = whole != digits["whole"]
        if not (match["exponent"] and has_thousands_separators):  # 1,234e5 can only have a decimal comma
            found[mark] = float(f"{sign}0{whole}.{digits['fraction'] or 0}e{exponent}")
    return found


def decimals_of(number: float) -> int:
    """How many decimals it takes to write the number."""
    return max(0, -int(Decimal(repr(float(number))).normalize().as_tuple().exponent))


def has_mark(text: str) -> bool:
    """Whether the text has a character that could be a decimal mark."""
    return "." in text or "," in text or "·" in text


def looks_like_a_date(text: str) -> bool:
    """Whether the text is a date or a time, as Excel makes of entries such as 1/2."""
    return bool(_DATE.fullmatch(text))


@dataclass(frozen=True)
class Convention:
    """A file's decimal mark, or None where nothing settles it."""

    mark: str | None
    reason: str = ""
    # Between commas, 1.234 is a decimal unless the file shows otherwise.
    point_is_usual: bool = False

    @classmethod
    def settle(cls, stated: str | None, cells: Iterable[tuple[int, Cell]], point_is_usual: bool) -> "Convention":
        """The stated mark, or else that of the first cell with one reading only. Cells come with their row."""
        if stated:
            return cls(stated, f'[reading] says decimal = "{stated}"')
        for row, cell in cells:
            if isinstance(cell, str) and has_mark(cell) and len(found := readings(text_of(cell))) == 1:
                (mark,) = found
                return cls(mark, f'"{text_of(cell)}" in row {row} shows a decimal {_NAMES[mark]}')
        return cls(None, point_is_usual=point_is_usual)

    def number(self, cell: Cell) -> float | None:
        """The cell's number, or None if it is empty."""
        if isinstance(cell, Computed):
            cell = cell.result
        if fault := fault_in(cell):
            raise NotANumber(fault.message)
        if not isinstance(cell, float) and is_nothing(text_of(cell)):
            return None
        number = cell if isinstance(cell, float) else self._choose(text_of(cell))
        if not math.isfinite(number):
            raise NotANumber(f'"{shorten(text_of(cell))}" is infinite or too large. Give a number below 1e308.')
        return number

    def _choose(self, text: str) -> float:
        """The text's number under this file's decimal mark. If no mark is known, it must have only one meaning."""
        found = readings(text)
        if not found:
            raise NotANumber(_why_no_number(text))
        if self.mark in found:
            return found[self.mark]
        if self.mark:
            (other,) = found
            raise NotANumber(
                f'"{text}" is a number only with a decimal {_NAMES[other]}, but {self.reason}. '
                "Use one decimal mark throughout the file."
            )
        if len(set(found.values())) == 1 or (self.point_is_usual and "," not in text):
            return next(iter(found.values()))
        small, large = (text_of(number) for number in sorted(found.values(), key=abs))
        raise NotANumber(
            f'"{text}" is ambiguous: it may be {large} or the decimal {small}, and no other number in the file shows '
            "which. Under [reading] in the analysis file (for psa, the file given with --settings), "
            'set decimal = "." or decimal = ",".'
        )


def _why_no_number(text: str) -> str:
    """The error message for text that is no number, with the remedy that fits it."""
    if looks_like_a_date(text):
        return date_cell(text).message
    if re.fullmatch(r"[+-]?(inf(inity)?|∞)", text, re.IGNORECASE):
        return f'"{text}" is infinite. Give a finite number.'
    if raised := re.fullmatch(r"(.*[0-9%])[⁰¹²³⁴-⁹,]+", text[:400]):
        return f'"{shorten(text)}" is not a number. If it is {raised[1]} with a footnote mark, delete the mark.'
    return f'"{shorten(text)}" is not a number. Give one number, such as 0.56, 56% or 1.2E-03, without words or units.'
