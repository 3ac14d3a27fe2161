"""Reads a covariance matrix: a square table or one triangle of it, headed by the names of inputs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from equicea._core.errors import Problems, refuse
from equicea._core.interpretation import Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import Grid, NumberedRow, cell_in, listed, text_of
from equicea.files.read.draws.number_header import interpret_notes, rows_below
from equicea.files.read.joint.table import JointTable
from equicea.files.read.joint.tables_in_file import one_grid
from equicea.files.read.numerals import Convention, NotANumber, readings
from equicea.settings.reading import Reading

_ASYMMETRY = 1e-4  # as a correlation; the two triangles may have been rounded differently


def read_covariance(source: Path | pd.DataFrame, reading: Reading, problems: Problems) -> JointTable:
    """The whole matrix, headed and indexed by the names as typed. Rows that have names may be in any order."""
    grid = one_grid(source, reading)
    problems.warnings += grid.warnings
    header_row, positions, lines = _split(grid)
    names = list(positions)
    convention = Convention.settle(
        reading.decimal, ((row, cell) for row, cells in lines for cell in cells), grid.delimiter in (None, ",", " ")
    )
    matrix = np.full((len(names), len(names)), np.nan)
    for at, (row, cells) in enumerate(lines):
        for other, name in enumerate(names):
            try:
                matrix[at, other] = convention.number(cell_in(cells, positions[name]))
            except NotANumber as error:
                raise refuse(grid.cell(row, positions[name], name), str(error)) from None

    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    table = JointTable(pd.DataFrame(matrix, names, names), grid.place, positions)
    _check_cells(table, [row for row, _ in lines], problems)
    rest = grid.interpret_titles(header_row) + interpret_notes(grid, header_row, [row for row, _ in lines])
    if first := min(positions.values()):
        rest.append(grid.interpret_column(first - 1, "", Verdict("names", "it names the rows of the matrix")))
    return JointTable((table.numbers + table.numbers.T) / 2, grid.place, positions, rest)


def _split(grid: Grid) -> tuple[int, dict[str, int], list[NumberedRow]]:
    """The header's row, the position of each name, and a line for each name in the same order."""
    filled = list(rows_below(grid, 0))
    start = next((at for at, (_, cells) in enumerate(filled) if any(readings(text_of(cell)) for cell in cells)), 0)
    if start == 0:
        raise refuse(grid.place, "give a header row with the inputs' names, and a row of numbers for each below it.")
    (header_row, header), lines = filled[start - 1], filled[start:]
    headings = [text_of(cell) for cell in header]
    labels = [next(filter(None, map(text_of, cells)), "") for _, cells in lines]
    has_names = not any(map(readings, labels))
    has_row_numbers = labels in ([str(at + first) for at in range(len(lines))] for first in (0, 1)) and not headings[0]

    first = 0
    if has_names or has_row_numbers:
        first = next(at for at, cell in enumerate(lines[0][1]) if text_of(cell)) + 1
        if has_names and fold(text_of(cell_in(headings, first - 1))) in map(fold, labels):
            headings = ["", *headings]  # R's write.table gives its row names no cell in the header
    positions = {heading: at for at, heading in enumerate(headings) if heading and at >= first}
    if not len(positions) == len(lines) == sum(map(bool, headings[first:])):
        fault = f"the matrix has {len(lines)} rows and {len(positions)} differently named columns"
        raise refuse(grid.place, f"{fault}. Give it one row and one column for each input, and nothing else.")
    for row, cells in lines:
        if any(map(text_of, cells[len(headings) :])):
            message = "this row has more cells than the header. Head each column, and quote any number with a comma."
            raise refuse(grid.cell(row, len(headings)), message)
    return header_row, positions, _in_order(grid, list(positions), labels, lines) if has_names else lines


def _in_order(
    grid: Grid, names: Sequence[str], labels: Sequence[str], lines: Sequence[NumberedRow]
) -> list[NumberedRow]:
    by_label = {fold(label): line for label, line in zip(labels, lines, strict=True)}
    if missing := [name for name in names if fold(name) not in by_label]:
        raise refuse(grid.place, f"no row is named {listed(missing)}. Name the rows as the columns are headed.")
    return [by_label[fold(name)] for name in names]


def _check_cells(table: JointTable, rows: Sequence[int], problems: Problems) -> None:
    names, matrix = list(table.numbers), table.numbers.to_numpy()
    if np.isnan(matrix).any():
        row, column = np.argwhere(np.isnan(matrix))[0]
        what = (
            f"the variance of {names[row]}" if row == column else f"the covariance of {names[row]} and {names[column]}"
        )
        raise refuse(table.cell(rows[row], names[column]), f"{what} is missing. Give it, even if it is 0.")
    spread = np.sqrt(np.abs(np.diag(matrix)))
    differs = np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(spread, spread)
    if differs.any():
        row, column = np.argwhere(differs)[0]
        fault = (
            f"the matrix is not symmetric: the covariance of {names[row]} and {names[column]} is "
            f"{matrix[row, column]:g} here, and {matrix[column, row]:g} in row {rows[column]}."
        )
        remedy = "Correct one of them."
        if not np.triu(matrix, 1).any() or not np.tril(matrix, -1).any():
            remedy = (
                "If this is one triangle, empty the other's zeros. If it is a Cholesky factor, give the covariance."
            )
        raise refuse(table.cell(rows[row], names[column]), f"{fault} {remedy}")
    if len(names) > 1 and (np.diag(matrix) == 1).all():
        problems.warn(
            table.place,
            "every variance is 1, as in a matrix of correlations. If it is one, multiply each cell by the standard "
            "errors of its two inputs.",
        )
