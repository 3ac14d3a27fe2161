"""A worksheet, and the steps that the readers of .xlsx, .xls and .ods share."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from equicea._core import limits
from equicea._core.errors import Place, refuse
from equicea.files.read.cells import Cell, Formatting, Merge, OddCell, letter

Rows = list[list[Cell]]

UNCALCULATED = OddCell(
    "(not calculated)",
    "the cell has an Excel formula that was never calculated. Open and save the workbook in Excel, or type a number.",
)
_RAISED = str.maketrans("0123456789+-−abcdefghijklmnoprstuvwxyz", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻ")


@dataclass(frozen=True)
class Sheet:
    name: str
    hidden: bool
    rows: Callable[[], Rows]  # from A1; read only when asked for
    formatting: Callable[[], Formatting] = Formatting


def check_extent(height: int, width: int, place: Place) -> None:
    """Refuses a sheet that is too large, before its cells are laid out in memory."""
    if height * width > limits.SHEET_CELLS or height > limits.DRAWS:
        raise refuse(
            place,
            f"the sheet reaches row {height:,} and column {letter(width - 1)}, over the limit of "
            f"{limits.SHEET_CELLS:,} cells. Clear stray cells far from the table, or save the table alone as CSV.",
        )


def with_superscripts(runs: Iterable[tuple[str, bool]]) -> str:
    """A cell's text from its runs, each with whether it is raised.

    Beside digits, raised text becomes Unicode superscripts, so that 0.8 with footnote 2 is never read as 0.82.
    """
    runs = list(runs)
    has_digits = any(each.isdigit() for text, raised in runs if not raised for each in text)
    return "".join(text.translate(_RAISED) if raised and has_digits else text for text, raised in runs)


def shows_percent(number_format: str) -> bool:
    """Whether a number format, such as 0.0%, shows a percentage. A quoted or escaped % is only text."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def put(rows: Rows, row: int, column: int, cell: Cell) -> None:
    """Sets one cell, counting from 0, and lengthens the sheet and the row to reach it."""
    rows.extend([] for _ in range(row + 1 - len(rows)))
    rows[row].extend([""] * (column + 1 - len(rows[row])))
    rows[row][column] = cell


def fill_merged(rows: Rows, merges: Iterable[Merge]) -> None:
    """Copies a cell that is merged over several rows into each of them. Left blank, a label would mean all."""
    for first, last, column, _ in merges:
        if first < len(rows) and column < len(rows[first]):
            for row in range(first + 1, min(last + 1, len(rows))):
                put(rows, row, column, rows[first][column])
