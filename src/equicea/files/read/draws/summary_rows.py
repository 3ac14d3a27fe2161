"""Rows that stand among the draws and are none: means, percentiles, the base case.

Each test gives the rows that it suspects, by their numbers, with the sign that it saw.
"""

import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equicea._core.errors import Place, Problem, Problems
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Computed, letter, text_of
from equicea.files.read.draws.summary_values import statistics_at_ends

ROUND_NUMBER = 100  # draws are made in multiples of this
_MOST_ROWS = 20  # in a block of summaries
_FEWEST_DRAWS = 10  # among which a few rows can stand out
_STATISTIC = (
    r"(?:mean|average|avg|median|expected|s\W?[de]|std|st\W?dev|deviation|standard error|variance|min(?:imum)?"
    r"|max(?:imum)?|sum|total|count|(?:per)?centile|quantile|quartile|lower|upper|[lu]c[il]|cr?i|[pq](?=\d)"
    r"|base\W?(?:case|line)|deterministic|point estimate|moyenne|mittelwert|m[eé]dia|promedio)s?"
)
_FILLER = r"(?:of|the|all|th|dev|standard|bound|limit|values?|results?|analysis|run|psa|probabilistic|draws|[\W\d_])"
_LABEL = re.compile(rf"{_FILLER}*(?:{_STATISTIC}{_FILLER}*)+")
_LONGEST_LABEL = 40


class Evidence(NamedTuple):
    """Why a row seems to be no draw."""

    seen: str  # completes "this row…"
    otherwise: str = ""  # what to do if it is a draw after all

    @property
    def message(self) -> str:
        remedy = "Remove it, with any other row of summaries or base-case results"
        if self.otherwise:
            remedy += f"; if it is a draw, {self.otherwise}"
        return f"this row {self.seen}, so it does not look like a draw. {remedy}."


def is_summary_label(cell: Cell) -> bool:
    text = text_of(cell)
    # P1 and Q3 may as well name a draw.
    named = len(text) <= _LONGEST_LABEL and not re.fullmatch(r"[PpQq]\d+", text)
    return named and bool(_LABEL.fullmatch(fold(text)))


def find_by_label(rows: Sequence[int], cells: Sequence[Cell]) -> dict[int, Evidence]:
    """By a word in this column."""
    labels = {cell for cell in set(cells) if isinstance(cell, str) and not cell.isdigit() and is_summary_label(cell)}
    pairs = zip(rows, cells, strict=True) if labels else ()
    return {row: Evidence(f'is labelled "{text_of(cell)}"') for row, cell in pairs if cell in labels}


def find_by_range_formula(rows: Sequence[int], cells: Sequence[Cell], column: int) -> dict[int, Evidence]:
    """By a formula over a range of its own column, as =AVERAGE(B2:B1001) is in column B."""
    own = rf"\.?\$?{letter(column)}\$?\d+"
    pattern = re.compile(rf"[(,;] ?\[?{own}:{own}")
    return {
        row: Evidence(f"has a formula that sums up column {letter(column)}")
        for row, cell in zip(rows, cells, strict=True)
        if isinstance(cell, Computed) and pattern.search(cell.formula)
    }


def find_linked_to_model(rows: Sized, with_formulas: Sequence[int]) -> dict[int, Evidence]:
    """A macro pastes each draw as values below a row that is linked to the model."""
    few = _stand_out(len(with_formulas), len(rows))
    why = Evidence("holds formulas where the other rows hold values", "paste it as values")
    return dict.fromkeys(with_formulas if few else (), why)


def check_gaps(place: Place, rows: np.ndarray) -> tuple[Problem, ...]:
    """A few rows beyond an empty one are refused if the rest make a round number. Else they get a warning."""
    main = max(np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1), key=len)
    if not _stand_out(len(rows) - len(main), len(rows)) or len(rows) % ROUND_NUMBER == 0:
        return ()
    apart, sign = np.setdiff1d(rows, main).tolist(), f"is set apart from {len(main):,} others by a gap"
    if len(main) % ROUND_NUMBER == 0:
        stop_on_summaries(place, [dict.fromkeys(apart, Evidence(sign, "close the gap"))])
    remedy = "If it is a summary or the base case, remove it and any like it from every table."
    return (Problem(replace(place, row=apart[0]), f"this row {sign}, and is read as a draw. {remedy}"),)


def find_by_value(rows: np.ndarray, numbers: np.ndarray) -> dict[int, Evidence]:
    return {
        int(rows[at]): Evidence(f"holds the {name} of each column", "move it to the middle of every table")
        for at, name in statistics_at_ends(numbers).items()
    }


def stop_on_summaries(place: Place, found: Iterable[Mapping[int, Evidence]]) -> None:
    """Refuses each row for the first reason given."""
    reasons: dict[int, Evidence] = {}
    for each in found:
        reasons = {**each, **reasons}
    problems = Problems()
    for row in sorted(reasons)[:_MOST_ROWS]:
        problems.add(replace(place, row=row), reasons[row].message)
    problems.stop_on_errors()


def _stand_out(some: int, rows: int) -> bool:
    return 0 < some <= _MOST_ROWS and rows - some >= max(_FEWEST_DRAWS, 2 * some)
