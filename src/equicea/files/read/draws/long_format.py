"""Pivots output in long format, which has one number in each row and a column that says which outcome it is.

The columns `sim, strategy, outcome, value` become `sim, strategy, cost, qaly`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import islice

from equicea._core import limits
from equicea._core.errors import refuse
from equicea.files.read.cells import Cell, Grid, NumberedRow, cell_in, text_of
from equicea.files.read.draws.columns import QUOTING, UNHEADED
from equicea.files.read.draws.headings import name_key
from equicea.files.read.draws.number_header import rows_below

_NAMES = re.compile(r"(outcome|variable|measure|metric|output|result|quantity|name|key|type)s?( (name|type))?")
_VALUES = re.compile(r"values?|val|amount|estimate")


def pivot_outcomes(
    grid: Grid, header_row: int, headings: Sequence[str], fits: Callable[[list[str]], bool]
) -> Grid | None:
    """The table with a column for each outcome, or None if it is not in long format.

    It is if one column is headed like "value", and one like "outcome" has names that would `fit` as headings.
    """
    value_columns = [at for at, heading in enumerate(headings) if _VALUES.fullmatch(name_key(heading))]
    if len(value_columns) != 1 or fits(list(headings)):
        return None
    lines = list(islice(rows_below(grid, header_row), limits.SHEET_CELLS // len(headings) + 1))
    if len(lines) * len(headings) > limits.SHEET_CELLS:
        raise refuse(grid.place, f"the table is over the limit of {limits.SHEET_CELLS:,} cells. Use fewer draws.")
    texts = [[text_of(cell_in(cells, at)) for _, cells in lines] for at in range(len(headings))]
    outcome_columns = [
        at for at, heading in enumerate(headings) if _NAMES.fullmatch(name_key(heading)) and fits(list(set(texts[at])))
    ]
    if len(outcome_columns) != 1:
        return None
    value_at, outcome_at = value_columns[0], outcome_columns[0]
    outcomes = list(dict.fromkeys(texts[outcome_at]))
    others = [at for at in range(len(headings)) if at not in (outcome_at, value_at)]
    key_columns = [at for at in others if _identifies_draws(texts[at], texts[outcome_at])]

    for number, cells in lines:
        if any(map(text_of, cells[len(headings) :])):
            raise refuse(grid.cell(number, len(headings)), UNHEADED + QUOTING)
    draws, first_rows = _by_draw(lines, value_at, texts[outcome_at], [texts[at] for at in key_columns])
    is_mostly_empty = len(draws) * len(outcomes) > 2 * len(lines)
    if is_mostly_empty or len(outcomes) > limits.COLUMNS:
        remedy = "Remove the columns that differ between the outcomes of one draw, or give each outcome a column."
        raise refuse(grid.place, f'the outcomes under "{headings[outcome_at]}" do not pair up by draw. {remedy}')
    rows: list[NumberedRow] = [(header_row, [*(headings[at] for at in key_columns), *outcomes])]
    for draw, by_outcome in draws.items():
        _, *key = draw
        rows.append((first_rows[draw], [*key, *(by_outcome.get(outcome, "") for outcome in outcomes)]))
    return replace(grid, rows=lambda: iter(rows), bytes_below=lambda row: None)


def _by_draw(
    lines: Sequence[NumberedRow], value_at: int, outcomes: Sequence[str], keys: Sequence[Sequence[str]]
) -> tuple[dict[tuple, dict[str, Cell]], dict[tuple, int]]:
    """Each draw's cell for each outcome; and the number of each draw's first row, for messages.

    `outcomes` has each line's outcome, and `keys` the texts of each column that identifies the draws. A draw is known
    by how many times its keys have come, and then by those keys. So where there are none, draws pair in their order.
    """
    draws: dict[tuple, dict[str, Cell]] = defaultdict(dict)
    first_rows: dict[tuple, int] = {}
    times_seen: Counter[tuple] = Counter()
    for (number, cells), outcome, *key in zip(lines, outcomes, *keys, strict=True):
        times_seen[outcome, *key] += 1
        draw = (times_seen[outcome, *key], *key)
        draws[draw][outcome] = cell_in(cells, value_at)
        first_rows.setdefault(draw, number)
    return draws, first_rows


def _identifies_draws(column: list[str], outcomes: list[str]) -> bool:
    """False for row names, which differ in every line, and for a column that follows the outcome, such as its unit."""
    distinct = len(set(column))
    follows_the_outcome = distinct > 1 and len(set(zip(column, outcomes, strict=True))) == len(set(outcomes))
    return distinct < len(column) and not follows_the_outcome
