"""Recognises the columns that number or name the draws, and rows whose name is unlike the others'."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from equicea._core.interpretation import Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import shorten
from equicea.files.read.draws.summary_rows import Evidence
from equicea.files.read.numerals import readings
from equicea.files.read.row_numbers import counts_rows, is_usual_heading

# What R, pandas and simulation tools call such a column.
_COUNTER = re.compile(
    r"\.\.\.1|unnamed: 0(\.\d)?|#|\W?((psa|mc|monte carlo|model)[ _.]?)?"
    r"(draw|sim|simulation|iter|iteration|run|sample|trial|rep|replicate|replication|row)s?"
    r"[ _.]?(id|no\.?|nr\.?|num|number|#)?"
)
# Headings that number the draws only if the cells bear it out.
_IDENTIFIER = re.compile(
    r"(.*[ _.])?(psa|mc|index|idx|seed|sim|iter|run|draw)[ _.]?(id|no\.?|nr|num|number|set)?|[in]|id"
)
NAMES_DRAWS = Verdict("row number", "it numbers or names the draws")
_NUMBER = "#"
FEWEST_COUNTED = 10  # draws, among which a pattern is no coincidence


def names_rows(heading: str, top: Sequence[str], *, first: bool) -> bool:
    """Whether a column numbers or names the draws, judged by its heading and its `top` cells.

    Cells that count 1, 2, 3 are enough. Otherwise the heading must be like "sim", and most cells distinct names with a
    number in them (a row of means has none). These must mostly count too, unless the column is the `first` and its
    heading could not be a policy's.
    """
    if counts_draws(top):
        return True
    heading = fold(heading)
    if not _COUNTER.fullmatch(heading) and not is_usual_heading(heading):
        return False
    names = [name for name in map(_name, top) if _NUMBER in _shape(name) and not _is_fraction(name)]
    if len(set(names)) <= len(top) / 2:
        return False
    steps_of_one = sum(isinstance(name, int) and following == name + 1 for name, following in pairwise(names))
    mostly_counts = steps_of_one >= len(names) / 2 and (0 in names or 1 in names)
    could_be_a_policy = heading in ("trial", "sample", "run") or not _COUNTER.fullmatch(heading)
    return mostly_counts or (first and not could_be_a_policy)


def counts_draws(top: Sequence[str]) -> bool:
    """Whether the first cells of a column count 1, 2, 3…, for too long to be a coincidence."""
    numbers = [name if isinstance(name, int) else None for name in map(_name, top[:FEWEST_COUNTED])]
    return counts_rows(numbers, fewest=FEWEST_COUNTED)


def heads_draws(heading: str) -> bool:
    """Whether a column of whole numbers with this heading numbers the draws."""
    return bool(_COUNTER.fullmatch(fold(heading)) or _IDENTIFIER.fullmatch(fold(heading)))


def numbers_draws(heading: str, values: np.ndarray) -> bool:
    """Whether a whole column numbers the draws: distinct whole numbers under a heading like "id", or else 1 to n."""
    if (values % 1).any() or np.abs(values).max() > 1e15 or len(values) < 2:
        return False
    named = heads_draws(heading) and fold(heading) != "n" and len(np.unique(values)) == len(values)
    return named or (len(values) >= FEWEST_COUNTED and is_numbering(values))


def is_numbering(values: np.ndarray) -> bool:
    """Whether these are the numbers from 0 or 1 upwards, each once, in any order."""
    return values.min() in (0, 1) and np.array_equal(np.sort(values), np.arange(len(values)) + values.min())


def as_names(texts: Sequence[str]) -> pd.Index:
    """The names of the draws, with whole numbers as integers."""
    return pd.Index([_name(text) for text in texts])


def count_from_one(names: pd.Index) -> bool:
    """Whether the draws are numbered, and from 1. A row numbered 0 may be the base case."""
    return pd.api.types.is_integer_dtype(names) and bool(names.min() == 1)


def holds_fractions(names: pd.Index) -> bool:
    """Whether most of the supposed names are numbers such as 2.37, and so are draws that lack a heading."""
    return sum(map(_is_fraction, names[:200])) > len(names[:200]) / 2


def unlike_the_rest(rows: Sequence[int], names: pd.Index) -> dict[int, Evidence]:
    """The rows whose name breaks the pattern, where most rows are named alike ("sim 1", "sim 2") or not at all."""
    if pd.api.types.is_integer_dtype(names):
        return {}
    shapes = [_shape(name) for name in names]
    usual, count = Counter(shapes).most_common(1)[0]
    if count <= len(names) / 2 or (usual and _NUMBER not in usual):
        return {}
    found = {}
    for row, name, shape in zip(rows, names, shapes, strict=True):
        if shape != usual:
            seen = f'is labelled "{shorten(str(name))}"' if shape else "has no draw number"
            found[row] = Evidence(seen, "label it like the rest")
    return found


def _name(text: str) -> int | str:
    """A draw's name, as an integer if it is a whole number. R writes draw 100,000 as 1e+05, and Excel as 100,000."""
    if text.isascii() and text.isdigit() and len(text) < 16:
        return int(text)
    whole = [x for x in readings(text).values() if x.is_integer() and 0 <= x < 1e15 and "%" not in text]
    return int(max(whole)) if whole else text


def _shape(name: int | str) -> str:
    """The name with # for each number in it: "sim 12" gives "sim #"."""
    return _NUMBER if isinstance(name, int) else re.sub(r"\d+", _NUMBER, name)


def _is_fraction(name: int | str) -> bool:
    """Whether a result of `_name` is a number that was left as text, such as "2.37" or "-4"."""
    return isinstance(name, str) and bool(readings(name))
