"""Finds rows that stand among the draws but are not draws: means, percentiles, the base case.

Each `find_` function returns the rows that it suspects, by their numbers in the spreadsheet, with its evidence.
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
_STATISTIC = r"""(?:
    mean | average | avg | median | expected | moyenne | mittelwert | m[eé]dia | promedio
    | s\W?[de] | std | st\W?dev | deviation | standard\ error | variance
    | min(?:imum)? | max(?:imum)? | sum | total | count
    | (?:per)?centile | quantile | quartile | [pq](?=\d)    # p2.5, q97.5
    | lower | upper | [lu]c[il] | cr?i                      # limits of an interval: LCL, UCI, CrI
    | base\W?(?:case|line) | deterministic | point\ estimate
)s?"""
_FILLER = r"(?:of|the|all|th|dev|standard|bound|limit|values?|results?|analysis|run|psa|probabilistic|draws|[\W\d_])"
_LABEL = re.compile(rf"{_FILLER}*(?:{_STATISTIC}{_FILLER}*)+", re.VERBOSE)
_LONGEST_LABEL = 40


class Evidence(NamedTuple):
    """Why a row does not look like a draw."""

    seen: str  # completes "this row…"
    otherwise: str = ""  # what to do if it is a draw after all

    @property
    def message(self) -> str:
        remedy = "Remove it, with any other row of summaries or base-case results"
        if self.otherwise:
            remedy += f"; if it is a draw, {self.otherwise}"
        return f"this row {self.seen}, so it does not look like a draw. {remedy}."


def is_summary_label(cell: Cell) -> bool:
    """Whether the cell names a statistic and nothing else, as "Mean" and "2.5th percentile" do."""
    text = text_of(cell)
    if len(text) > _LONGEST_LABEL or re.fullmatch(r"[PpQq]\d+", text):  # P1 and Q3 may as well name a draw
        return False
    return bool(_LABEL.fullmatch(fold(text)))


def find_by_label(rows: Sequence[int], cells: Sequence[Cell]) -> dict[int, Evidence]:
    """The rows whose cell in this column is a label such as "Mean"."""
    labels = {cell for cell in set(cells) if isinstance(cell, str) and not cell.isdigit() and is_summary_label(cell)}
    if not labels:
        return {}
    pairs = zip(rows, cells, strict=True)
    return {row: Evidence(f'is labelled "{text_of(cell)}"') for row, cell in pairs if cell in labels}


def find_by_range_formula(rows: Sequence[int], cells: Sequence[Cell], column: int) -> dict[int, Evidence]:
    """The rows with a formula over a range of its own column, such as =AVERAGE(B2:B1001) in column B."""
    own = rf"\.?\$?{letter(column)}\$?\d+"
    pattern = re.compile(rf"[(,;] ?\[?{own}:{own}")
    return {
        row: Evidence(f"has a formula that sums up column {letter(column)}")
        for row, cell in zip(rows, cells, strict=True)
        if isinstance(cell, Computed) and pattern.search(cell.formula)
    }


def find_linked_to_model(rows: Sized, with_formulas: Sequence[int]) -> dict[int, Evidence]:
    """The few rows of formulas among many of values. A macro pastes each draw below a row linked to the model."""
    if not _are_few(len(with_formulas), len(rows)):
        return {}
    evidence = Evidence("holds formulas where the other rows hold values", "paste it as values")
    return dict.fromkeys(with_formulas, evidence)


def check_gaps(place: Place, rows: np.ndarray) -> tuple[Problem, ...]:
    """Warns of a few rows that empty rows set apart from the rest. They are refused if the rest make a round number."""
    main_block = max(consecutive_runs(rows), key=len)
    if not _are_few(len(rows) - len(main_block), len(rows)) or len(rows) % ROUND_NUMBER == 0:
        return ()
    apart = np.setdiff1d(rows, main_block).tolist()
    seen = f"is set apart from {len(main_block):,} others by a gap"
    if len(main_block) % ROUND_NUMBER == 0:
        stop_on_summaries(place, [dict.fromkeys(apart, Evidence(seen, "close the gap"))])
    remedy = "If it is a summary or the base case, remove it and any like it from every table."
    return (Problem(replace(place, row=apart[0]), f"this row {seen}, and is read as a draw. {remedy}"),)


def consecutive_runs(rows: np.ndarray) -> list[np.ndarray]:
    """Row numbers split at their gaps: [2, 3, 7] gives [2, 3] and [7]."""
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)


def find_by_value(rows: np.ndarray, numbers: np.ndarray) -> dict[int, Evidence]:
    """The rows at either end whose numbers equal a statistic of the other rows."""
    return {
        int(rows[at]): Evidence(f"holds the {name} of each column", "move it to the middle of every table")
        for at, name in statistics_at_ends(numbers).items()
    }


def stop_on_summaries(place: Place, found: Iterable[Mapping[int, Evidence]]) -> None:
    """Refuses the table if any row is suspected, giving the first evidence that was found against each."""
    reasons: dict[int, Evidence] = {}
    for each in found:
        reasons = {**each, **reasons}
    problems = Problems()
    for row in sorted(reasons)[:_MOST_ROWS]:
        problems.add(replace(place, row=row), reasons[row].message)
    problems.stop_on_errors()


def _are_few(some: int, rows: int) -> bool:
    """Whether `some` of the `rows` are few enough, and the rest many enough, to be a block of summaries."""
    return 0 < some <= _MOST_ROWS and rows - some >= max(_FEWEST_DRAWS, 2 * some)
