"""Output with one number in each row, and a column that says which outcome it is."""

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


def pivot_outcomes(grid: Grid, row: int, headings: Sequence[str], fits: Callable[[list[str]], bool]) -> Grid | None:
    """The table with a column for each outcome, if their names then `fit`. A row keeps the number of its first."""
    values = [at for at, heading in enumerate(headings) if _VALUES.fullmatch(name_key(heading))]
    if len(values) != 1 or fits(list(headings)):
        return None
    lines = list(islice(rows_below(grid, row), limits.SHEET_CELLS // len(headings) + 1))
    if len(lines) * len(headings) > limits.SHEET_CELLS:
        raise refuse(grid.place, f"the table is over the limit of {limits.SHEET_CELLS:,} cells. Use fewer draws.")
    texts = [[text_of(cell_in(cells, at)) for _, cells in lines] for at in range(len(headings))]
    naming = [at for at, x in enumerate(headings) if _NAMES.fullmatch(name_key(x)) and fits([*set(texts[at])])]
    if len(naming) != 1:
        return None
    names = list(dict.fromkeys(texts[naming[0]]))

    def tells_draws_apart(column: list[str]) -> bool:
        """Not the row names, which differ in every line, nor the outcome's unit."""
        of_outcome = len(set(column)) > 1 and len({*zip(column, texts[naming[0]], strict=True)}) == len(names)
        return len(set(column)) < len(lines) and not of_outcome

    keys = [at for at, column in enumerate(texts) if at not in (*naming, *values) and tells_draws_apart(column)]
    found: dict[tuple, dict[str, Cell]] = defaultdict(dict)
    numbers: dict[tuple, int] = {}
    seen: Counter[tuple] = Counter()
    for (number, cells), name, *key in zip(lines, *(texts[at] for at in (*naming, *keys)), strict=True):
        if any(map(text_of, cells[len(headings) :])):
            raise refuse(grid.cell(number, len(headings)), UNHEADED + QUOTING)
        seen[name, *key] += 1
        draw = (seen[name, *key], *key)  # where no column numbers the draws, they pair in their order
        found[draw][name] = cell_in(cells, values[0])
        numbers.setdefault(draw, number)
    if len(found) * len(names) > 2 * len(lines) or len(names) > limits.COLUMNS:
        remedy = "Remove the columns that differ between the outcomes of one draw, or give each outcome a column."
        raise refuse(grid.place, f'the outcomes under "{headings[naming[0]]}" do not pair up by draw. {remedy}')
    rows: list[NumberedRow] = [(row, [*(headings[at] for at in keys), *names])]
    rows += [(numbers[draw], [*draw[1:], *(cells.get(name, "") for name in names)]) for draw, cells in found.items()]
    return replace(grid, rows=lambda: iter(rows), bytes_below=lambda row: None)
