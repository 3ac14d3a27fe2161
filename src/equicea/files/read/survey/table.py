"""Reads the columns of a survey that its incomes and weights need."""

import itertools
import re
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from equicea._core import limits
from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.interpretation import LEFT_OUT, Verdict, interpret, interpret_rows
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Grid, NumberedRow, cell_in, is_nothing, text_of
from equicea.files.read.draws.summary_rows import find_by_range_formula, is_summary_label
from equicea.files.read.grid import read_grid
from equicea.files.read.numerals import Convention, NotANumber, readings
from equicea.files.read.row_filter import Condition, conditions_from, meets_all, no_row_chosen
from equicea.files.read.survey.quantities import Quantity, possible_headings, quantity_from
from equicea.files.read.survey.sense import check_households
from equicea.settings.protection import Incomes
from equicea.settings.reading import Reading

_ROWS_ABOVE = 50  # titles and notes, before the header
_ROWS_BELOW = 10  # among which a total is looked for
_MOST_SHOWN = 5
_PLAIN = re.compile(r"[0-9]{1,20}(\.[0-9]*)?")
_STATA_MISSING = re.compile(r"\.[a-z]")


@dataclass(frozen=True)
class _Sheet:
    grid: Grid
    header_row: int
    headings: Sequence[str]

    def find(self, heading: str) -> int:
        """The position of the one column with this heading. An exact match goes before one that ignores case."""
        found = [at for at, name in enumerate(self.headings) if name == heading]
        found = found or [at for at, name in enumerate(self.headings) if fold(name) == fold(heading)]
        if not found:
            offer = nearest(heading, filter(None, self.headings))
            raise refuse(self.grid.place, f'no column is headed "{heading}". {offer}')
        if len(found) > 1:
            raise refuse(self.grid.cell(self.header_row, found[1]), f'two columns are headed "{heading}". Rename one.')
        return found[0]

    def cell(self, row: int, column: int) -> Place:
        return self.grid.cell(row, column, self.headings[column])


def read_survey(path: Path, stated: Incomes, reading: Reading, problems: Problems) -> tuple[np.ndarray, np.ndarray]:
    """The incomes and weights of the households that count. Rows that are left out are warned of."""
    assert stated.income is not None
    sheet = _open(path, stated.income, reading)
    problems.warnings += sheet.grid.warnings
    headings_or_formulas = {"income": stated.income} | ({"weight": stated.weight} if stated.weight else {})
    quantities = {
        key: quantity_from(text, sheet.headings, sheet.find, sheet.grid.place)
        for key, text in headings_or_formulas.items()
    }
    conditions = conditions_from(stated.where, {heading: sheet.find(heading) for heading in stated.where})
    columns = list(dict.fromkeys(at for quantity in quantities.values() for at in quantity.columns.values()))

    descriptions = _rows_of_descriptions(sheet, columns)
    rows, cells = _records(sheet, max(descriptions, default=sheet.header_row), columns, conditions)
    every_cell = ((row, cell) for column in cells.values() for row, cell in zip(rows, column, strict=True))
    convention = Convention.settle(reading.decimal, every_cell, sheet.grid.delimiter in (None, ","))
    numbers = {at: _numbers(sheet, rows, at, column, convention) for at, column in cells.items()}

    def place_of(key: str, position: int) -> Place:
        return sheet.cell(rows[position], next(iter(quantities[key].columns.values())))

    values = {key: quantity.evaluate(numbers, partial(place_of, key)) for key, quantity in quantities.items()}
    incomes, weights = values["income"], values.get("weight", np.ones(len(rows)))
    is_counted = check_households(incomes, weights, place_of, sheet.grid.place, problems)

    left_out = [(row, Verdict(LEFT_OUT, "it describes the columns")) for row in descriptions]
    left_out += [
        (rows[at], Verdict(LEFT_OUT, "it has no income, or a weight of 0")) for at in np.flatnonzero(~is_counted)
    ]
    _interpret(sheet, quantities, conditions, left_out, problems)
    return incomes[is_counted], weights[is_counted]


def _open(path: Path, income: str, reading: Reading) -> _Sheet:
    """The survey with its header: the first row that has the column of incomes, or all that its formula uses."""
    ways_to_name = possible_headings(income)

    def is_header(cells: Sequence[Cell]) -> bool:
        headings = {fold(text_of(cell)) for cell in cells}
        return any(headings.issuperset(map(fold, needed)) for needed in ways_to_name)

    def has_table(grid: Grid) -> bool:
        return any(is_header(cells) for _, cells in itertools.islice(grid.rows(), _ROWS_ABOVE))

    own_sheet = reading.model_copy(update={"sheet": None})  # [reading] names the priors table's
    grid = read_grid(
        path, own_sheet, limit=limits.TABLE_BYTES, has_table=has_table, is_header=is_header, expected=[income]
    )
    top = list(itertools.islice(grid.rows(), _ROWS_ABOVE))
    widest = max(top, key=lambda row: sum(bool(text_of(cell)) for cell in row[1]), default=(1, ()))
    header_row, header = next((row for row in top if is_header(row[1])), widest)
    return _Sheet(grid, header_row, [text_of(cell) for cell in header])


def _rows_of_descriptions(sheet: _Sheet, columns: Sequence[int]) -> list[int]:
    """The numbers of up to two rows of words just below the header, as Stata, SPSS and survey tools export them."""

    def describes(line: NumberedRow) -> bool:
        texts = [text_of(cell) for cell in line[1]]
        needed = [text_of(cell_in(line[1], at)) for at in columns]
        has_words = all(any(map(str.isalpha, text)) and not is_nothing(text) for text in needed)
        return has_words and not any(map(readings, texts)) and not any(map(_STATA_MISSING.fullmatch, needed))

    below = itertools.dropwhile(lambda line: line[0] <= sheet.header_row, sheet.grid.rows())
    return [row for row, _ in itertools.takewhile(describes, itertools.islice(below, 2))]


def _records(
    sheet: _Sheet, last_of_header: int, columns: Sequence[int], conditions: Sequence[Condition]
) -> tuple[list[int], dict[int, list[Cell]]]:
    """The number of each row that is chosen and not empty, and these columns' cells in them."""
    grid, width = sheet.grid, len(sheet.headings)
    rows: list[int] = []
    picked: dict[int, list[Cell]] = {at: [] for at in columns}
    last_rows: deque[NumberedRow] = deque(maxlen=_ROWS_BELOW)
    for row, cells in grid.rows():
        # In a file of one column, an empty line is a record with no income.
        if row <= last_of_header or (width > 1 and not any(map(text_of, cells))):
            continue
        if grid.delimiter and any(map(text_of, cells[width:])):
            message = f'this row has more cells than the header. Put any number with a "{grid.delimiter}" in quotes.'
            raise refuse(grid.cell(row, width), message)
        if conditions and not meets_all(conditions, cells):
            continue
        rows.append(row)
        last_rows.append((row, cells))
        for at, column in picked.items():
            column.append(cell_in(cells, at))
    if conditions and not rows:
        raise no_row_chosen(grid, conditions)

    labelled_as_totals = [row for row, cells in last_rows if cells and is_summary_label(cells[0])]
    if totals := [*labelled_as_totals, *find_by_range_formula(rows, picked[columns[0]], columns[0])]:
        raise refuse(grid.cell(totals[0], columns[0]), "this row sums up the others, and is no household. Remove it.")
    return rows, picked


def _numbers(sheet: _Sheet, rows: list[int], column: int, cells: list[Cell], convention: Convention) -> np.ndarray:
    """One column's numbers, with NaN where a cell is empty. The first few cells that hold no number are refused."""
    numbers, faults = np.full(len(rows), np.nan), Problems()
    for at, cell in enumerate(cells):
        try:
            number = _number(cell, convention)
        except NotANumber as fault:
            faults.add(sheet.cell(rows[at], column), f"{fault} If it stands for no answer, empty the cell.")
            if len(faults.errors) == _MOST_SHOWN:
                break
        else:
            numbers[at] = np.nan if number is None else number
    faults.stop_on_errors()
    return numbers


def _number(cell: Cell, convention: Convention) -> float | None:
    """The cell's number, or None if it is missing. Raises `NotANumber` for text, or a number below 0."""
    if isinstance(cell, str) and _STATA_MISSING.fullmatch(cell):
        return None
    # Most cells are plain, and the general reading takes twenty times as long.
    if isinstance(cell, str) and convention.mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    number = convention.number(cell)
    if number is not None and number < 0:
        raise NotANumber(f"{number:g} is below 0, which no income or weight can be. Write 0 for a loss.")
    return number


def _interpret(
    sheet: _Sheet,
    quantities: Mapping[str, Quantity],
    conditions: Sequence[Condition],
    left_out: Sequence[tuple[int, Verdict]],
    problems: Problems,
) -> None:
    """Adds to `problems` a record of how each column was read, and which rows were left out."""
    grid = sheet.grid
    verdicts = {condition.column: condition.verdict for condition in conditions}
    for key, quantity in quantities.items():
        role = key if quantity.formula is None else f"part of the {key}"
        verdicts |= dict.fromkeys(quantity.columns.values(), Verdict(role, f"incomes.{key} names it"))
    unused = Verdict(LEFT_OUT, "[incomes] does not name it")
    for at, heading in enumerate(sheet.headings):
        problems.interpretations.append(grid.interpret_column(at, heading, verdicts.get(at, unused)))
    problems.interpretations += grid.interpret_titles(sheet.header_row) + interpret_rows(grid.place, left_out)
    if conditions:
        problems.interpretations.append(interpret(grid.place, "other rows", Verdict(LEFT_OUT, "they were not chosen")))
