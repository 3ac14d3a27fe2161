"""Formats numbers for the report, with no more digits than they can support."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from equicea._core.rounding import ROUNDING

MINUS = "−"
MISSING = "–"
NOTABLE_SHARE = 0.005  # of draws; a smaller one is not worth a remark
_SCALES = ((1e12, "trillion"), (1e9, "billion"), (1e6, "million"))
_SMALLEST, _LARGEST = 1e-6, 1e15  # beyond these, zeros are too many to count


def last_place(value: float, error: float = 0.0, digits: int = 3) -> int:
    """The power of ten of the last digit worth showing: at most `digits` digits, at least one.

    A digit is shown if the standard error is no more than three units of it.
    """
    if value == 0 or not math.isfinite(value):
        return 0
    first = math.floor(math.log10(abs(value)))
    supported = math.ceil(math.log10(error / 3)) if 0 < error < math.inf else -math.inf
    return int(min(max(first - digits + 1, supported), first))


def number(value: float, error: float = 0.0, *, digits: int = 3, signed: bool = False, spelled: bool = False) -> str:
    """1,230,000, or with `spelled` 1.23 million. `error` is the Monte Carlo standard error, if there is one."""
    if math.isnan(value):
        return MISSING
    sign = MINUS if value < 0 else "+" if signed and value > 0 else ""
    size = abs(float(value))
    if math.isinf(size):
        return f"{sign}∞"
    if size == 0:
        return "0"
    place = last_place(size, error, digits)
    size = round(size, -place)
    first = math.floor(math.log10(size))
    place = max(place, first - digits + 1)  # 9.996 has become 10.0
    if not _SMALLEST <= size < _LARGEST:
        return f"{sign}{_decimal(size / 10.0**first, place - first)}e{first}".replace("-", MINUS)
    for scale, word in _SCALES if spelled else ():
        if size >= scale:
            return f"{sign}{_decimal(size / scale, place - round(math.log10(scale)))} {word}"
    return sign + _decimal(size, place)


def _decimal(size: float, place: int) -> str:
    text = f"{size:,.{max(-place, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def exact(value: float) -> str:
    """A number that the user stated, such as a threshold, with all its digits."""
    return number(value, digits=12)


def apart(value: float, *others: float, digits: int = 3) -> str:
    """With as many more digits as it takes for rounding not to carry `value` onto any of `others`, or past it."""

    def rounded(x: float) -> float:
        return round(x, -last_place(x, digits=digits))

    def confused(other: float) -> bool:
        return (rounded(value) - other) * (value - other) <= 0 or rounded(value) == rounded(other)

    while digits < 12 and any(confused(other) for other in others if other != value):
        digits += 1
    return number(value, digits=digits)


def digits_to_part(low: float, high: float) -> int:
    """The digits at which the ends of a narrow interval differ; the usual 3 where even 6 would not part them."""
    return next((digits for digits in range(3, 7) if number(low, digits=digits) != number(high, digits=digits)), 3)


def percent(share: float, draws: int | None = None, rounded: float | None = None) -> str:
    """Whole percents, or fives or tens where `draws` are too few for that. Only 0 and 1 read as 0% and 100%.

    `rounded` is the share's figure from `whole_percents`, if it is one of several.
    """
    if math.isnan(share):
        return MISSING
    if is_all_or_none(share):
        return f"{round(100 * share)}%"
    step = percent_step(draws)
    whole = step * math.floor(100 * share / step + 0.5) if rounded is None else int(rounded)
    return f"<{step}%" if whole == 0 else f">{100 - step}%" if whole == 100 else f"{whole}%"


def is_all_or_none(share: Any) -> Any:
    return np.abs(share - np.round(share)) < ROUNDING


def whole_percents(shares: Any, draws: int | None = None) -> np.ndarray:
    """The parts of a whole, along the last axis, rounded so that they still add up: by the largest remainders."""
    step = percent_step(draws)
    steps = np.round(np.asarray(shares, float) * 100 / step, 9)
    below = np.floor(steps)
    missing = np.round((steps - below).sum(-1, keepdims=True))
    return step * (below + ((below - steps).argsort(-1, kind="stable").argsort(-1) < missing))


def percents(shares: Sequence[float], draws: int | None = None) -> list[str]:
    """`whole_percents` as text."""
    return [percent(share, draws, whole) for share, whole in zip(shares, whole_percents(shares, draws), strict=True)]


def percent_step(draws: int | None) -> int:
    """A share's standard error is at most 50 / √draws percentage points. As for any digit, three steps are allowed."""
    return next((step for step in (1, 5) if draws is None or 50 / math.sqrt(draws) <= 3 * step), 10)


def money(text: str, currency: str) -> str:
    """A formatted number with its currency: US$50, −US$50, ETB 50."""
    if text == MISSING:
        return text
    sign = text[0] if text[0] in (MINUS, "+") else ""
    gap = " " if currency[-1:].isalnum() or currency.endswith(")") else ""
    return f"{sign}{currency}{gap}{text.removeprefix(sign)}"
