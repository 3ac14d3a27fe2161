"""Reads the cells below a header into columns: numbers as floats, and the rest as text.

Cells that should be numbers and are not are kept aside. They become errors only if their column and row are used.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import Problems, refuse
from equicea.files.read.cells import Cell, Computed, Grid, NumberedRow, text_of
from equicea.files.read.draws import plain_numbers, row_names, summary_rows
from equicea.files.read.draws.number_header import rows_below
from equicea.files.read.draws.summary_rows import Evidence
from equicea.files.read.numerals import Convention, NotANumber, readings
from equicea.settings.reading import Reading

UNHEADED = "this cell has no heading above it. Name the column or remove it."
QUOTING = " A number with a comma in it needs double quotes around it."
_THOUSANDS_COMMA = re.compile(r"(?<![\d.])\d{1,3},\d{3}(?!\d)")
_CHUNK_CELLS = 20_000
_TOP_ROWS = 100
_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Columns:
    """A table's body. A column is known by its position, from 0, and a row by its number in the spreadsheet."""

    grid: Grid
    headings: Sequence[str]
    convention: Convention
    data: pd.DataFrame  # NaN where a column of numbers has none
    unread: dict[int, dict[int, Cell]] = field(default_factory=dict)  # what stands in those cells, by column and row
    formulas: dict[int, dict[int, Cell]] = field(default_factory=dict)
    beyond: Sequence[tuple[int, int]] = ()  # the first cells that lie past the last heading

    @property
    def numeric(self) -> list[int]:
        """The positions of the columns that were read as numbers."""
        return [at for at, kind in enumerate(self.data.dtypes) if kind == np.float64]

    def only(self, kept: np.ndarray | pd.Series) -> "Columns":
        """The table with only the rows where `kept` is true."""
        return replace(self, data=self.data[kept])

    def texts(self, at: int) -> list[str]:
        """A column as text, with what was typed wherever a number could not be read."""
        column, unread = self.data[at], self.unread.get(at, {})
        if column.dtype != np.float64:
            return column.tolist()
        return [text_of(unread.get(row, "") if math.isnan(number) else number) for row, number in column.items()]

    def names(self, at: int) -> pd.Index:
        """A column as names of the draws, with whole numbers as integers."""
        column = self.data[at]
        are_whole_numbers = column.dtype == np.float64 and (column.between(0, 1e15) & (column % 1 == 0)).all()
        return pd.Index(column.to_numpy(np.int64)) if are_whole_numbers else row_names.as_names(self.texts(at))

    def labelled_rows(self, at: int) -> dict[int, Evidence]:
        """The rows that a word in this column, such as "Mean", marks as summaries."""
        cells = self.unread.get(at, {}) if self.data[at].dtype == np.float64 else self.data[at].to_dict()
        return summary_rows.find_by_label(list(cells), list(cells.values()))

    def calculated_rows(self, columns: Sequence[int]) -> list[dict[int, Evidence]]:
        """The rows whose formulas in these columns mark them as summaries, or as linked to the model."""
        found = []
        formulas_in_row: Counter[int] = Counter()
        for at in columns:
            formulas = self.formulas.get(at, {})
            found.append(summary_rows.find_by_range_formula(list(formulas), list(formulas.values()), at))
            formulas_in_row.update(formulas.keys())
        mostly_formulas = [row for row, count in formulas_in_row.items() if count > len(columns) / 2]
        return [*found, summary_rows.find_linked_to_model(self.data.index, mostly_formulas)]

    def faults(self, columns: Sequence[int], unheaded: Sequence[tuple[int, int]] = ()) -> Problems:
        """An error for each cell of these columns that holds no number, and for each `unheaded` row and column."""
        problems = Problems()
        for row, at in unheaded:
            may_be_an_unquoted_comma = self.grid.delimiter == "," and at >= len(self.headings)
            problems.add(self.grid.cell(row, at), UNHEADED + QUOTING if may_be_an_unquoted_comma else UNHEADED)
        missing = np.argwhere(self.data[columns].isna().to_numpy())
        for position, index in missing[: _MOST_PROBLEMS + 1].tolist():
            row, at = int(self.data.index[position]), columns[index]
            cell = self.unread.get(at, {}).get(row, "")
            problems.add(self.grid.cell(row, at, self.headings[at]), self._why_not_a_number(cell))
        if len(problems.errors) > _MOST_PROBLEMS:
            del problems.errors[_MOST_PROBLEMS:]
            more = f"there are more problems than these {_MOST_PROBLEMS}. Correct them and try again."
            problems.add(self.grid.place, more)
        return problems

    def _why_not_a_number(self, cell: Cell) -> str:
        """The error message for a cell that should hold a number."""
        try:
            self.convention.number(cell)
        except NotANumber as error:
            return str(error)
        shown = f'holds "{text_of(cell)}"' if text_of(cell) else "is empty"
        return f"the cell {shown}. Give a number, or remove this draw from every file."


def top_cells(grid: Grid, header_row: int, width: int) -> list[list[str]]:
    """The first cells of each column."""
    top = [cells for _, cells in islice(rows_below(grid, header_row), _TOP_ROWS)]
    return [[text_of(cells[at]) for cells in top if at < len(cells)] for at in range(width)]


def read_columns(grid: Grid, header_row: int, headings: Sequence[str], numeric: list[int], reading: Reading) -> Columns:
    """The table below the header, with the `numeric` columns as floats. A file of plain numbers is read in bulk."""

    def convention(rows: Iterator[NumberedRow]) -> Convention:
        cells = ((number, row[at]) for number, row in rows for at in numeric if at < len(row))
        return Convention.settle(reading.decimal, cells, point_is_usual=grid.delimiter == "," or grid.is_dataframe)

    if grid.delimiter and (body := grid.bytes_below(header_row)):  # a text file as programs write it
        at_the_top = convention(islice(rows_below(grid, header_row), _TOP_ROWS))
        block = plain_numbers.from_bytes(body, grid.delimiter, len(headings), at_the_top)
        if block is not None:
            row_numbers = np.arange(len(block)) + header_row + 1
            return Columns(grid, headings, at_the_top, pd.DataFrame(block, index=row_numbers))
    return _read_in_chunks(grid, header_row, headings, numeric, convention(rows_below(grid, header_row)))


def _read_in_chunks(
    grid: Grid, header_row: int, headings: Sequence[str], numeric: list[int], convention: Convention
) -> Columns:
    """Reads a chunk of rows at a time: in bulk if it can, else column by column, and else cell by cell."""
    width = len(headings)
    body = rows_below(grid, header_row)
    blocks = []  # each is column × row
    rows: list[int] = []
    beyond: list[tuple[int, int]] = []
    texts: dict[int, list[str]] = {at: [] for at in set(range(width)) - set(numeric)}
    unread: dict[int, dict[int, Cell]] = defaultdict(dict)
    formulas: dict[int, dict[int, Cell]] = defaultdict(dict)

    def read_column(at: int, row_numbers: Sequence[int], cells: Sequence[Cell]) -> np.ndarray:
        """The column's numbers, with NaN where there is none. Notes its unreadable cells and its formulas."""
        if (plain := plain_numbers.from_cells([cells], convention)) is not None:
            return plain
        values = np.array([_number_or_none(cell, convention) for cell in cells], float)
        missing = np.flatnonzero(np.isnan(values)).tolist()
        unread[at] |= {row_numbers[index]: cells[index] for index in missing if cells[index] != ""}
        formulas[at] |= {row: cell for row, cell in zip(row_numbers, cells, strict=True) if isinstance(cell, Computed)}
        return values

    while chunk := list(islice(body, max(1, _CHUNK_CELLS // width))):
        row_numbers = [number for number, _ in chunk]
        rows += row_numbers
        if len(rows) * width > limits.TABLE_NUMBERS or len(rows) > limits.DRAWS:
            most = f"{limits.DRAWS:,} rows or {limits.TABLE_NUMBERS:,} numbers"
            raise refuse(grid.place, f"the table is over the limit of {most}. Use fewer draws.")
        if not beyond:
            past_header = ((number, at) for number, row in chunk for at in range(width, len(row)) if text_of(row[at]))
            beyond = list(islice(past_header, 1))
        if grid.delimiter == ",":
            _refuse_unquoted_commas(grid, chunk, width)
        padded = (row if len(row) == width else [*row[:width], *[""] * (width - len(row))] for _, row in chunk)
        columns = list(zip(*padded, strict=True))
        block = plain_numbers.from_cells([columns[at] for at in numeric], convention)
        if block is None:
            block = np.array([read_column(at, row_numbers, columns[at]) for at in numeric])
        blocks.append(block.reshape(len(numeric), len(row_numbers)))
        for at in texts:
            texts[at] += map(text_of, columns[at])
    if not rows:
        raise refuse(grid.place, "there are no rows below the header. Give a row for each draw.")
    numbers = pd.DataFrame(np.hstack(blocks).T, index=rows, columns=numeric)
    data = pd.concat([numbers, pd.DataFrame(texts, index=rows, dtype=object)], axis=1).sort_index(axis=1)
    return Columns(grid, headings, convention, data, unread, formulas, beyond)


def _refuse_unquoted_commas(grid: Grid, rows: Sequence[NumberedRow], width: int) -> None:
    """Refuses a row that is longer than the others because an unquoted 1,200 became two cells.

    Where rows leave out their last cells, the extra cell still has a heading above it, so nothing else would notice.
    """
    usual_length, _ = Counter(len(cells) for _, cells in rows).most_common(1)[0]
    for number, cells in rows:
        if not usual_length < len(cells) <= width or not readings(text_of(cells[-1])):
            continue
        if found := _THOUSANDS_COMMA.search(",".join(map(text_of, cells))):
            fault = f"the row has more cells than the others, so {found[0]} may be one number."
            raise refuse(replace(grid.place, row=number), fault + QUOTING)


def _number_or_none(cell: Cell, convention: Convention) -> float | None:
    try:
        return convention.number(cell)
    except NotANumber:
        return None
