"""The keys of a lookup table: numbers, or bands such as "60-64", which stand for the number where they begin."""

import html
import math
import re
from typing import NamedTuple

import numpy as np

from equicea._core.labels import fold
from equicea._core.rounding import ROUNDING
from equicea.files.read.cells import Cell, text_of
from equicea.files.read.numerals import Convention, NotANumber, decimals_of, readings

# A band in months or weeks among years would begin at the wrong number, so no other unit is accepted.
_YEARS = r"(?: ?(?:years?|yrs?|y|ans?|años?|anos?|jahre?)\.?(?: old| of age)?)?"
_START = r"(?:ages? ?|y)?(?P<start>\d{1,3})"
_FIRST_BAND = re.compile(rf"(?:<|under|less than|below) ?(?P<limit>\d{{1,3}}){_YEARS}")
_CLOSED_BAND = re.compile(rf"{_START}(?:{_YEARS} ?(?:[-–—−]|to) ?<?(?P<end>\d{{1,3}}))?{_YEARS}")
_OPEN_BAND = re.compile(
    rf"(?P<before>>=|≥)? ?{_START}{_YEARS} ?(?P<after>\+|plus|(?:and|or|&) (?:over|older|above|more|up))?{_YEARS}"
)

_SURELY_ROUNDED = 5  # decimals; nobody chooses such a key
_PARTS_OF_A_YEAR = (12, 52, 365)


class Key(NamedTuple):
    start: float
    is_band: bool = False
    is_open: bool = False  # as "85+" is: it holds for every later key
    end: float = math.nan  # of a band, as it is written: 64 in "60-64"


def read_key(cell: Cell, convention: Convention) -> Key | None:
    """The cell's number or band, or None if it is empty. Raises `NotANumber` if it holds anything else."""
    try:
        number = convention.number(cell)
    except NotANumber:
        text = fold(html.unescape(text_of(cell)))  # the WHO writes "&lt;1 year"
        if text.endswith("+") and readings(text[:-1].strip()):
            return Key(convention.number(text[:-1]) or 0, is_band=True, is_open=True)
        band = _read_band(text)
        if band is None:
            raise
        return band
    return None if number is None else Key(number)


def key_or_none(cell: Cell, convention: Convention) -> Key | None:
    try:
        return read_key(cell, convention)
    except NotANumber:
        return None


def _read_band(text: str) -> Key | None:
    """The band that a text such as "<1", "60-64" or "85 and over" names, or None."""
    if first := _FIRST_BAND.fullmatch(text):
        return Key(0, is_band=True, end=int(first["limit"]) - 1)
    if closed := _CLOSED_BAND.fullmatch(text):
        runs_backwards = closed["end"] is not None and int(closed["end"]) < int(closed["start"])
        return None if runs_backwards else Key(int(closed["start"]), is_band=True, end=float(closed["end"] or math.nan))
    if opened := _OPEN_BAND.fullmatch(text):
        return Key(int(opened["start"]), is_band=True, is_open=True)
    return None


def rounding_of(keys: np.ndarray) -> np.ndarray:
    """How far above its true value each key may have been rounded. The keys ascend.

    Two months saved as 0.166666667 years lie just above 2/12, so a lookup at 2/12 would take the row before. A key
    that was chosen, such as 0.5, is exact.
    """
    decimals = np.array([decimals_of(key) for key in keys.tolist()])
    rounding = np.where(decimals >= _SURELY_ROUNDED, 0.5 * 10.0**-decimals, 0.0)
    last_place = 10.0 ** -int(decimals.max())
    if decimals.max() >= 2 and len(keys) > 2 and _lies_on_a_rounded_grid(keys, last_place):
        rounding = np.maximum(rounding, last_place / 2)
    return rounding


def _lies_on_a_rounded_grid(keys: np.ndarray, last_place: float) -> bool:
    """Whether the keys are evenly spaced, or are whole months, weeks or days in years, but for their last decimal."""
    grids = [(np.linspace(keys[0], keys[-1], len(keys)), np.diff(keys).min())]
    grids += [(np.round(keys * parts) / parts, 1 / parts) for parts in _PARTS_OF_A_YEAR]
    for exact, step in grids:
        error = np.abs(keys - exact).max()
        is_inexact = error > ROUNDING * np.abs(keys).max()
        is_no_coincidence = last_place < step / 4  # any numbers lie close to a grid that is fine enough
        if is_inexact and error <= last_place and is_no_coincidence:
            return True
    return False
