"""Cells that hold several things, as papers print them: `0.8 (0.7–0.9)`, `5000 ± 400`, `Gamma(shape = 30, rate = 200)`.

This module only cuts text into pieces. They become numbers later, once the file's decimal mark is known. Throughout,
`readings(text)` is true if the text is a number under some decimal mark.
"""

import difflib
import functools
import re
from contextlib import suppress
from typing import NamedTuple

from equicea._core.labels import fold
from equicea.files.read.cells import is_nothing, shorten
from equicea.files.read.numerals import NotANumber, looks_like_a_date, readings
from equicea.files.read.priors.header import ARGUMENTS, column_of, key_of, likely_column
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import Family

_LONGEST = 200  # characters; no pattern here sees more, so none can take long
_WORDS_FOR_FIXED = (
    "fixed", "none", "constant", "deterministic", "point", "pointestimate", "notvaried", "fixedinpsa", "fixedvalue",
)  # fmt: skip
# Each spelling, as `_leading_name` gives it, with its family's name. That is empty for a fixed value.
_FAMILY_BY_SPELLING = dict.fromkeys(_WORDS_FOR_FIXED, "") | {
    spelling: family.name
    for family in FAMILIES.values()
    for spelling in (family.name.replace(" ", ""), *family.aliases, *family.r_functions)
}
# What to write instead of a distribution that we lack, by how its name starts.
_INSTEAD = {
    "binom": "For the probability behind a count, write beta(events=…, total=…).",
    "poisson": "For the rate behind a count, write gamma(shape=…, rate=…) with the events and the exposure.",
    "multinom": "For shares, write dirichlet, with the counts under events.",
    "loguniform": "Give its logarithm a row with a uniform, and use exp of that in a formula.",
    "1": "Give what is taken from 1 a row of its own, and subtract it in a formula.",
    "truncated": "For a prior with bounds, write truncated normal, pert or triangular, with low and high.",
}

# Beside a family's name, these words make another prior of it, and are no mere remark.
_ALTERING = re.compile(r"\b(log|ln\b|trunc|bounded|(re)?scaled|shift|inver|negat|minus|pert\b|half|multivar)", re.I)
_FOOTNOTE_MARKS = re.compile(r"[*†‡§¶ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ]+(?= ?(?:$|[(\[±]))|(?<=[)\]%])[⁰¹²³⁴-⁹,]+$")
_CITATION = re.compile(r"(?<=\S) ?\[\d+(?:[,–-] ?\d+)*\]")  # [12] or [3, 5–7]
_CITATION_AFTER_BRACKETS = re.compile(r"(?<=\)) ?\[[\d, –-]+\]$")
_FRACTION = re.compile(r"(?P<events>\d[\d,]*) ?/ ?(?P<total>\d[\d,]*)")  # 20/100
_PLUS_MINUS = re.compile(r"±|\+/?[-−–]")
_BRACKETED = re.compile(r"(?P<before>[^(\[]*?) ?[(\[] ?(?P<inside>.*?) ?[)\]]")  # 0.8 (0.7–0.9)
# 0.8 ± 0.1, or 0.8, 95% CI 0.7–0.9. Its groups have the same names as those of _BRACKETED.
_UNBRACKETED_SPREAD = re.compile(r"(?P<before>.+?)(?: ?(?=±)|[,;] (?=95 ?% ?[CU]))(?P<inside>.+)")
_PERCENT_AFTER_BRACKETS = re.compile(r"(?P<value>[^%(]+?) ?(?P<brackets>\([^%]+\)) ?%")  # 12.5 (10–15)%
_SAMPLE_SIZE = re.compile(r"[nN] ?= ?(?P<number>.+)")
_INTERVAL_LABEL = re.compile(r"^(?:95 ?% ?)?(?:CI|UI|CrI|range)\b[:,=]? ?", re.IGNORECASE)
_STANDARD_ERROR = re.compile(r"(?:±|s\.?[ed]m?\.?) ?[:=]? ?(?P<number>.+)", re.IGNORECASE)  # ± 4, SE 4 or s.d. = 4
# From the surest to the least: a dash may be a minus sign, and a comma part of a number.
_RANGE_SEPARATORS = (" ?to ?", ";", ", ", "[-−–—‐‑~]", ",")
# The name before a number, as in "shape = 4" or "mean 20". A currency is part of the number.
_PARAMETER_NAME = re.compile(r"(?:^|[,; ]) ?(?!(?:US|USD|EUR|GBP)\b)([^\W\d][\w.]*?)(?: ?[=:] ?| )(?=[^=: ])")
INFINITY = re.compile(r"(?P<minus>[-−–])?\+?(?:inf|infinity|∞)", re.IGNORECASE)


class Notation(NamedTuple):
    """What a distribution's cell says."""

    family: str  # empty for a fixed value
    given: dict[str, str]  # numbers by the name of their column; "1", "2", … for those that have none
    names: tuple[str, ...] = ()  # of the numbered columns, as in `gamma (shape, scale)`


def split_estimate(text: str, in_brackets: str = "") -> dict[str, str]:
    """A value's cell as `value`, perhaps with `low` and `high`, `se`, `n` or a `range` by ±. Empty if it is not one.

    `in_brackets` is what the column's heading says that brackets hold: "se", "range" or nothing.
    """
    if readings(text):
        return {"value": text}
    if len(text) > _LONGEST:
        return {}
    text = _tidied(text)
    if pieces := _value_with_one_number(text, in_brackets):
        return pieces
    if percent_last := _PERCENT_AFTER_BRACKETS.fullmatch(text):
        text = f"{percent_last['value']}% {percent_last['brackets']}"
    citation = _CITATION.search(text)
    if citation and not _surrounds(citation[0], text[: citation.start()]):  # 20 [10, 30] is a range
        text = _tidied(_CITATION.sub("", text))
    if readings(text):
        return {"value": text}
    return _value_with_spread(text, in_brackets)


def split_range(text: str) -> dict[str, str]:
    """A spread as `low` and `high`, or as `se`. Empty if the text is neither."""
    if len(text) > _LONGEST:
        return {}
    text = _unbracketed(_CITATION.sub("", _tidied(text)))
    error = _STANDARD_ERROR.fullmatch(text)
    if error and readings(error["number"]):
        return {"se": error["number"]}
    text = _INTERVAL_LABEL.sub("", text)
    if readings(text) or looks_like_a_date(text):
        return {}
    for separator in _RANGE_SEPARATORS:
        cuts = [(text[: cut.start()].strip(), text[cut.end() :].strip()) for cut in re.finditer(separator, text)]
        pairs_of_numbers = [(low, high) for low, high in cuts if readings(low) and readings(high)]
        if len(pairs_of_numbers) == 1:
            low, high = pairs_of_numbers[0]
            return {"low": low, "high": high}
    return {}


def family_in(text: str) -> str | None:
    """The family that a cell in any column starts with: empty for a fixed value, and None for other text.

    "Weibull" may name a survival curve and `exp(2)` a formula. So outside the column of distributions, such a family
    counts only by its full name, with its numbers.
    """
    family = _stated_family(text)
    if family and FAMILIES[family].names_a_curve:
        is_whole_prior = _leading_name(text) == family and re.search(r"\(.*\d", text)
        return family if is_whole_prior else None
    return family


@functools.lru_cache(maxsize=1024)
def split_call(text: str) -> Notation:
    """A cell in the column of distributions: a family's name, perhaps with its numbers or their names."""
    if is_nothing(text):
        return Notation("", {})
    name = _stated_family(text)
    if name is None:
        raise NotANumber(f'"{shorten(text)}" is not a distribution. {_advice_for(_leading_name(text[:_LONGEST]))}')
    if not name:
        return Notation("", {})
    family, text = FAMILIES[name], _tidied(text)
    if text[0] in "-−–":
        raise NotANumber(f'"{shorten(text)}" has a sign. Give the positive amount a row, and negate that in a formula.')
    after_name = re.sub(r"^[^(\[:,;]*[:,;]? ?", "", _CITATION_AFTER_BRACKETS.sub("", text))
    inside = _unbracketed(after_name)
    if inside and not re.search(r"\d", inside):
        with suppress(NotANumber):  # words other than the names of parameters are a remark
            names = tuple(_parameter_named(word.strip(), family) for word in re.split("[,;]", inside))
            return Notation(name, {}, names)
        altering = _ALTERING.search(inside)
        if altering and not name.startswith((altering[0].lower(), "dirichlet")):
            raise NotANumber(
                f'"{shorten(text)}" may not be a plain {name}. Write one of {", ".join(FAMILIES)} alone; '
                "to transform it, use a formula in another row."
            )
    return Notation(name, split_arguments(inside, family), family.r_functions.get(_leading_name(text), ()))


def split_arguments(text: str, family: Family) -> dict[str, str]:
    """A prior's numbers by name, from `(20, 80)`, `α = 20; β = 80`, `20/100` or `0.7 to 0.9`."""
    if len(text) > _LONGEST:
        raise NotANumber(f'"{shorten(text)}" is too long. Give only the numbers of the prior.')
    text = _unbracketed(text).replace("most likely", "mode")
    if not re.search(r"\d", text):
        return {}
    if fraction := _FRACTION.fullmatch(text):
        return fraction.groupdict()
    may_be_range = _INTERVAL_LABEL.match(text) or not re.search("[,;]", text)
    if may_be_range and (spread := split_range(text)):
        return spread

    unnamed, *names_and_numbers = _PARAMETER_NAME.split(text)
    separator = next((mark for mark in (";", ", ") if mark in text), ",")
    unnamed_numbers = unnamed.split(separator) if unnamed else []
    pieces = [(str(position), number.strip()) for position, number in enumerate(unnamed_numbers, 1)]
    for name, number in zip(names_and_numbers[::2], names_and_numbers[1::2], strict=True):
        pieces.append((_parameter_named(name, family), number.strip(",; ")))
    given = dict(pieces)
    are_numbers = all(readings(number) or is_missing_bound(number, family) for number in given.values())
    if len(given) < len(pieces) or not are_numbers:
        raise NotANumber(f'"{shorten(text)}" is not a list of numbers. Write them as in beta(alpha=20, beta=80).')
    return given


def is_missing_bound(text: str, family: Family) -> bool:
    """Whether the text is an infinity, in a family that may lack a bound."""
    return "low" in family.parameters and not family.ends_are_bounds and bool(INFINITY.fullmatch(text))


def _tidied(text: str) -> str:
    """The text with single spaces, ordinary brackets, one way to write ±, and no footnote marks."""
    text = " ".join(text.replace("（", "(").replace("）", ")").split())
    return _FOOTNOTE_MARKS.sub("", _PLUS_MINUS.sub("±", text)).strip()


def _unbracketed(text: str) -> str:
    """The tidied text, without any brackets that enclose all of it."""
    text = _tidied(text)
    parts = _BRACKETED.fullmatch(text)
    return parts["inside"] if parts and not parts["before"] else text


def _value_with_one_number(text: str, in_brackets: str) -> dict[str, str]:
    """The pieces of `30% (n = 200)`, or of `2000 (200)` under a heading such as "Mean (SE)". Otherwise empty."""
    parts = _BRACKETED.fullmatch(text)
    if not parts or not readings(parts["before"]):
        return {}
    if in_brackets == "se" and readings(parts["inside"]):
        return {"value": parts["before"], "se": parts["inside"]}
    size = _SAMPLE_SIZE.fullmatch(parts["inside"])
    if size and readings(size["number"]):
        return {"value": parts["before"], "n": size["number"]}
    return {}


def _value_with_spread(text: str, in_brackets: str) -> dict[str, str]:
    """The pieces of `0.8 (0.7–0.9)` or `5000 ± 400`. Otherwise empty."""
    parts = _BRACKETED.fullmatch(text) or _UNBRACKETED_SPREAD.fullmatch(text)
    if not parts or not readings(parts["before"]):
        return {}
    value, spread_text = parts["before"], parts["inside"]
    spread = split_range(spread_text)
    if not spread:
        return {}
    if in_brackets == "range" and spread_text.startswith("±"):
        return {"value": value, "range": spread_text}
    # "60 (45–80%)" prints the sign once, for all three numbers.
    if "%" in spread.get("high", "") and "%" not in value and _surrounds(spread_text, value):
        value += "%"
    return {"value": value, **spread}


def _surrounds(brackets: str, value: str) -> bool:
    """Whether the brackets hold two numbers that lie either side of the value, under one decimal mark."""
    ends = split_range(brackets.replace("%", ""))
    low = readings(ends.get("low", ""))
    high = readings(ends.get("high", ""))
    centre = readings(value.rstrip("% "))
    decimal_marks = low.keys() & centre.keys() & high.keys()
    return any(low[mark] <= centre[mark] <= high[mark] for mark in decimal_marks)


def _stated_family(text: str) -> str | None:
    """The family that a cell starts with, by any of its spellings."""
    return _FAMILY_BY_SPELLING.get(_leading_name(text)) if len(text) <= _LONGEST else None


def _leading_name(text: str) -> str:
    """The words before any bracket or separator, run together: "Log-normal distribution (1, 2)" gives "lognormal"."""
    words = re.split(r"[(\[:,;]", _tidied(text))[0]
    return re.sub(r"[\W_]|distribution", "", fold(words))


def _advice_for(name: str) -> str:
    """What to write in place of a name that is no family's."""
    if name.isdigit():
        return "If it is the end of a formula that holds a comma, put that formula in quotes."
    for start, advice in _INSTEAD.items():
        if name.startswith(start):
            return advice
    anagrams = [family for family in FAMILIES if sorted(family) == sorted(name)]
    close = anagrams or difflib.get_close_matches(name, FAMILIES, n=1, cutoff=0.75)
    return f'Did you mean "{close[0]}"?' if close else f"Choose from: {', '.join(FAMILIES)}; or leave it blank."


def _parameter_named(word: str, family: Family) -> str:
    """Our name for a parameter as a cell spells it: "α" is "alpha", and "SD" is "se"."""
    key = key_of(word)
    if key in ("mean", "median"):
        return key
    if key in family.spellings:
        return family.spellings[key]
    column = column_of(word) or likely_column(word)
    if column is None or column not in (*ARGUMENTS, *family.columns, "low", "high", "se", "n"):
        raise NotANumber(f'"{word}" is not a parameter of {family.a_name}. Use {", ".join(family.parameters)}.')
    return column
