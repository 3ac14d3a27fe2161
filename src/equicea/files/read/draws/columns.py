"""The cells below a header, column by column: numbers as floats, and the rest as text."""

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
_CUT = re.compile(r"(?<![\d.])\d{1,3},\d{3}(?!\d)")
_CHUNK_CELLS = 20_000
_TOP_ROWS = 100
_MOST_PROBLEMS = 20


@dataclass(frozen=True)
class Columns:
    """Columns are known by their position, and rows by the spreadsheet's numbers."""

    grid: Grid
    headings: Sequence[str]
    convention: Convention
    data: pd.DataFrame  # NaN where a column of numbers has none
    unread: dict[int, dict[int, Cell]] = field(default_factory=dict)  # what stands there, if anything
    formulas: dict[int, dict[int, Cell]] = field(default_factory=dict)
    beyond: Sequence[tuple[int, int]] = ()  # the first cells that lie past the last heading

    @property
    def numeric(self) -> list[int]:
        return [at for at, kind in enumerate(self.data.dtypes) if kind == np.float64]

    def only(self, kept: np.ndarray | pd.Series) -> "Columns":
        return replace(self, data=self.data[kept])

    def texts(self, at: int) -> list[str]:
        column, unread = self.data[at], self.unread.get(at, {})
        if column.dtype != np.float64:
            return column.tolist()
        return [text_of(x if x == x else unread.get(row, "")) for row, x in column.items()]

    def names(self, at: int) -> pd.Index:
        column = self.data[at]
        counts = column.dtype == np.float64 and (column.between(0, 1e15) & (column % 1 == 0)).all()
        return pd.Index(column.to_numpy(np.int64)) if counts else row_names.as_names(self.texts(at))

    def labelled_rows(self, at: int) -> dict[int, Evidence]:
        """Those that a word in this column marks as a summary."""
        cells = self.unread.get(at, {}) if self.data[at].dtype == np.float64 else self.data[at].to_dict()
        return summary_rows.find_by_label(list(cells), list(cells.values()))

    def calculated_rows(self, columns: Sequence[int]) -> list[dict[int, Evidence]]:
        """Those whose formulas mark them as summaries, or as the model's live row."""
        formulas = {at: self.formulas.get(at, {}) for at in columns}
        counts = pd.Series([row for cells in formulas.values() for row in cells], dtype=int).value_counts()
        summing = [
            summary_rows.find_by_range_formula(list(cells), list(cells.values()), at) for at, cells in formulas.items()
        ]
        return [
            *summing,
            summary_rows.find_linked_to_model(self.data.index, counts.index[counts > len(columns) / 2].tolist()),
        ]

    def faults(self, columns: Sequence[int], unheaded: Sequence[tuple[int, int]] = ()) -> Problems:
        """The cells of these columns that hold no number."""
        problems = Problems()
        quoting = QUOTING * (self.grid.delimiter == ",")
        for row, at in unheaded:
            problems.add(self.grid.cell(row, at), UNHEADED + quoting * (at >= len(self.headings)))
        for position, index in np.argwhere(self.data[columns].isna().to_numpy())[: _MOST_PROBLEMS + 1].tolist():
            row, at = int(self.data.index[position]), columns[index]
            problems.add(self.grid.cell(row, at, self.headings[at]), self._why(self.unread.get(at, {}).get(row, "")))
        if len(problems.errors) > _MOST_PROBLEMS:
            del problems.errors[_MOST_PROBLEMS:]
            more = f"there are more problems than these {_MOST_PROBLEMS}. Mend them and try again."
            problems.add(self.grid.place, more)
        return problems

    def _why(self, cell: Cell) -> str:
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
    def convention(rows: Iterator[NumberedRow]) -> Convention:
        cells = ((number, row[at]) for number, row in rows for at in numeric if at < len(row))
        return Convention.settle(reading.decimal, cells, point_is_usual=grid.delimiter == "," or grid.is_dataframe)

    if grid.delimiter and (body := grid.bytes_below(header_row)):  # a text file as programs write it
        usual = convention(islice(rows_below(grid, header_row), _TOP_ROWS))
        if (block := plain_numbers.from_bytes(body, grid.delimiter, len(headings), usual)) is not None:
            return Columns(grid, headings, usual, pd.DataFrame(block, np.arange(len(block)) + header_row + 1))
    return _read_in_chunks(grid, header_row, headings, numeric, convention(rows_below(grid, header_row)))


def _read_in_chunks(
    grid: Grid, header_row: int, headings: Sequence[str], numeric: list[int], convention: Convention
) -> Columns:
    width, body, blocks = len(headings), rows_below(grid, header_row), []
    rows: list[int] = []
    beyond: list[tuple[int, int]] = []
    texts: dict[int, list[str]] = {at: [] for at in set(range(width)) - set(numeric)}
    unread: dict[int, dict[int, Cell]] = defaultdict(dict)
    formulas: dict[int, dict[int, Cell]] = defaultdict(dict)

    def numbers_in(at: int, numbers: Sequence[int], cells: Sequence[Cell]) -> np.ndarray:
        if (plain := plain_numbers.from_cells([cells], convention)) is not None:
            return plain
        values = np.array([_number(cell, convention) for cell in cells], float)
        unread[at] |= {numbers[i]: cells[i] for i in np.flatnonzero(np.isnan(values)).tolist() if cells[i] != ""}
        formulas[at] |= {row: cell for row, cell in zip(numbers, cells, strict=True) if isinstance(cell, Computed)}
        return values

    while chunk := list(islice(body, max(1, _CHUNK_CELLS // width))):
        numbers = [number for number, _ in chunk]
        rows += numbers
        if len(rows) * width > limits.TABLE_NUMBERS or len(rows) > limits.DRAWS:
            most = f"{limits.DRAWS:,} rows or {limits.TABLE_NUMBERS:,} numbers"
            raise refuse(grid.place, f"the table is over the limit of {most}. Use fewer draws.")
        past = ((number, at) for number, row in chunk for at in range(width, len(row)) if text_of(row[at]))
        beyond = beyond or list(islice(past, 1))
        if grid.delimiter == ",":
            _refuse_cut_numbers(grid, chunk, width)
        even = (row if len(row) == width else [*row[:width], *[""] * (width - len(row))] for _, row in chunk)
        columns = list(zip(*even, strict=True))
        block = plain_numbers.from_cells([columns[at] for at in numeric], convention)
        if block is None:
            block = np.array([numbers_in(at, numbers, columns[at]) for at in numeric])
        blocks.append(block.reshape(len(numeric), len(numbers)))
        for at in texts:
            texts[at] += map(text_of, columns[at])
    if not rows:
        raise refuse(grid.place, "there are no rows below the header. Give a row for each draw.")
    parts = [pd.DataFrame(np.hstack(blocks).T, rows, numeric), pd.DataFrame(texts, rows, dtype=object)]
    return Columns(grid, headings, convention, pd.concat(parts, axis=1).sort_index(axis=1), unread, formulas, beyond)


def _refuse_cut_numbers(grid: Grid, rows: Sequence[NumberedRow], width: int) -> None:
    """Where rows leave out their last cells, there is room under the header for the extra one of an unquoted 1,200."""
    ((usual, _),) = Counter(len(cells) for _, cells in rows).most_common(1)
    for number, cells in (row for row in rows if usual < len(row[1]) <= width):
        if readings(text_of(cells[-1])) and (cut := _CUT.search(",".join(map(text_of, cells)))):
            fault = f"the row has more cells than the others, so {cut[0]} may be one number."
            raise refuse(replace(grid.place, row=number), fault + QUOTING)


def _number(cell: Cell, convention: Convention) -> float | None:
    try:
        return convention.number(cell)
    except NotANumber:
        return None
