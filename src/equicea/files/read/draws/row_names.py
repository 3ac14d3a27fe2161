"""Columns that number or name the draws."""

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
_IDENTIFIER = re.compile(
    r"(.*[ _.])?(psa|mc|index|idx|seed|sim|iter|run|draw)[ _.]?(id|no\.?|nr|num|number|set)?|[in]|id"
)
NAMES_DRAWS = Verdict("row number", "it numbers or names the draws")
_NUMBER = "#"
FEWEST_COUNTED = 10  # draws, among which a pattern is no coincidence


def names_rows(heading: str, top: Sequence[str], *, first: bool) -> bool:
    """Judged by most of the column's first cells, since a row of means has no number."""
    if counts_draws(top):
        return True
    heading = fold(heading)
    if not _COUNTER.fullmatch(heading) and not is_usual_heading(heading):
        return False
    names = [name for name in map(_name, top) if _NUMBER in _shape(name) and not _is_fraction(name)]
    if len(set(names)) <= len(top) / 2:
        return False
    steps = sum(isinstance(a, int) and b == a + 1 for a, b in pairwise(names))
    counts = steps >= len(names) / 2 and (0 in names or 1 in names)
    could_be_a_policy = heading in ("trial", "sample", "run") or not _COUNTER.fullmatch(heading)
    return counts or (first and not could_be_a_policy)


def counts_draws(top: Sequence[str]) -> bool:
    """Whether the first cells of a column count 1, 2, 3…, for too long to be a coincidence."""
    numbers = [name if isinstance(name := _name(text), int) else None for text in top[:FEWEST_COUNTED]]
    return counts_rows(numbers, fewest=FEWEST_COUNTED)


def heads_draws(heading: str) -> bool:
    """Whether a column of whole numbers with this heading numbers the draws."""
    return bool(_COUNTER.fullmatch(fold(heading)) or _IDENTIFIER.fullmatch(fold(heading)))


def numbers_draws(heading: str, values: np.ndarray) -> bool:
    """Judged by the whole column, in which each draw has a whole number of its own."""
    if (values % 1).any() or np.abs(values).max() > 1e15 or len(values) < 2:
        return False
    named = heads_draws(heading) and fold(heading) != "n" and len(np.unique(values)) == len(values)
    return named or (len(values) >= FEWEST_COUNTED and is_numbering(values))


def is_numbering(values: np.ndarray) -> bool:
    """Whether these are the numbers from 0 or 1 upwards, each once, in any order."""
    return values.min() in (0, 1) and np.array_equal(np.sort(values), np.arange(len(values)) + values.min())


def as_names(texts: Sequence[str]) -> pd.Index:
    return pd.Index([_name(text) for text in texts])


def count_from_one(names: pd.Index) -> bool:
    """Row 0 may be the base case."""
    return pd.api.types.is_integer_dtype(names) and bool(names.min() == 1)


def holds_fractions(names: pd.Index) -> bool:
    """Whether these are rather draws that lack a heading."""
    return sum(map(_is_fraction, names[:200])) > len(names[:200]) / 2


def unlike_the_rest(rows: Sequence[int], names: pd.Index) -> dict[int, Evidence]:
    """Where most rows are numbered, or most have no name, the others and what marks each."""
    if pd.api.types.is_integer_dtype(names):
        return {}
    shapes = [_shape(name) for name in names]
    usual, count = Counter(shapes).most_common(1)[0]
    if count <= len(names) / 2 or (usual and _NUMBER not in usual):
        return {}
    return {
        row: Evidence(
            f'is labelled "{shorten(str(name))}"' if shape else "has no draw number", "label it like the rest"
        )
        for row, name, shape in zip(rows, names, shapes, strict=True)
        if shape != usual
    }


def _name(text: str) -> int | str:
    """R writes draw 100,000 as 1e+05, and Excel may write 1,000."""
    if text.isascii() and text.isdigit() and len(text) < 16:
        return int(text)
    whole = [x for x in readings(text).values() if x.is_integer() and 0 <= x < 1e15 and "%" not in text]
    return int(max(whole)) if whole else text


def _shape(name: int | str) -> str:
    return _NUMBER if isinstance(name, int) else re.sub(r"\d+", _NUMBER, name)


def _is_fraction(name: int | str) -> bool:
    return isinstance(name, str) and bool(readings(name))
