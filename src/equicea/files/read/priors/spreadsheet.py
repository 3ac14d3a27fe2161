"""What a workbook shows its author, and its cells alone do not say: merged labels, live formulas, further sheets."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from equicea._core.errors import InputError, Problems
from equicea._core.labels import ALL, EACH, fold
from equicea.files.read.cells import Cell, Computed, Grid, NumberedRow, cell_in, column_at, letter, text_of
from equicea.files.read.priors.header import column_of, is_header
from equicea.files.read.priors.layout import Layout
from equicea.files.read.priors.lines import header_among, top_of
from equicea.files.read.priors.records import LABELS, is_empty, name_in
from equicea.parameters.rows import Row

_CELL = r"(\$?)([A-Z]{1,3})(\$?)([0-9]{1,7})"
_REFERENCE = re.compile(rf"(?<![\w!.'$:]){_CELL}(?::{_CELL})?(?![\w(!])")
_DEEPEST = 8  # cells that a formula is followed through
_MOST_CELLS = 200  # that are looked at for one formula


def fill_merged_values(layout: Layout, lines: list[NumberedRow]) -> list[NumberedRow]:
    """In a wide table, a value merged over several columns holds for each."""
    values = {block.positions["value"] for block in layout.blocks}
    by_number = dict(lines)
    for first, last, left, right in layout.columns.grid.formatting().merges if values else ():
        for number in range(first + 1, min(last + 1, lines[-1][0] if lines else 0) + 1) if left in values else ():
            if right > left and (cells := by_number.get(number)):
                width = range(max(len(cells), len(layout.columns.header)))
                filled = (left if left < at <= right and at in values else at for at in width)
                by_number[number] = [cell_in(cells, at) for at in filled]
    return list(by_number.items())


def warn_of_blanks_below_merges(layout: Layout, lines: Sequence[NumberedRow]) -> None:
    """Where some labels are merged downwards, a blank below any label looks as if it had that label."""
    grid, by_number = layout.columns.grid, dict(lines)
    axes = {at: column for column, at in layout.shared.items() if column in LABELS}
    if not any(at in axes and last > first for first, last, at, _ in grid.formatting().merges):
        return
    for number, cells in lines:
        for at, axis in axes.items():
            above = cell_in(by_number.get(number - 1, ()), at)
            label = text_of(above)
            if is_empty(cell_in(cells, at)) and not is_empty(above) and fold(label) not in (ALL, EACH):
                layout.columns.problems.warn(
                    grid.cell(number, at, axis),
                    f'this blank lies just below "{label}" in a sheet with merged labels, but it means every {axis}. '
                    f'If the row is for "{label}", type that here; if it is for all, type each.',
                )


def warn_of_frozen_formulas(layout: Layout, rows: Sequence[tuple[Row, int | None]]) -> None:
    """Excel's result is one number, though the cells that it rests on vary. Rows come with their value's position."""
    lines = dict(layout.columns.body)
    computed = [
        (row, cell)
        for row, at in rows
        if at is not None and row.place.row and not row.distribution and not row.formula
        if isinstance(cell := cell_in(lines[row.place.row], at), Computed)
    ]
    if not computed:
        return
    sheet = dict(layout.columns.grid.rows())
    by_cell = {(row.place.row, at): row for row, at in rows}
    uncertain = {row.parameter for row, _ in rows if row.distribution}
    for row, cell in computed:
        tracer = _FormulaTranslator(sheet, by_cell)
        formula = tracer.in_names(cell, 0)
        if varying := tracer.varying or sorted(uncertain.intersection(re.findall(r"\w+", cell.formula))):
            layout.columns.problems.warn(
                row.place.at("value"),
                f"{row.parameter} is fixed at Excel's result, though it rests on {varying[0]}, which is uncertain. "
                f"To let it vary, clear the cell and type {formula[:300]} under formula.",
            )


class _FormulaTranslator:
    """Rewrites a formula with our names for the cells that it uses, and finds the uncertain ones behind it."""

    def __init__(self, sheet: Mapping[int, Sequence[Cell]], rows: Mapping[tuple[int | None, int | None], Row]) -> None:
        self._sheet, self._rows, self._left = sheet, rows, _MOST_CELLS
        self.varying: list[str] = []

    def in_names(self, cell: Computed, depth: int) -> str:
        def position(fixed_column: str, letters: str, fixed_row: str, digits: str) -> tuple[int, int]:
            column = column_at(letters)
            return int(digits) + (0 if fixed_row else cell.shift[0]), column + (0 if fixed_column else cell.shift[1])

        def rewrite(reference: re.Match[str]) -> str:
            top, left = position(*reference.groups()[:4])
            bottom, right = position(*reference.groups()[4:]) if reference[6] else (top, left)
            if (bottom - top + 1) * (right - left + 1) > self._left:
                return reference[0]
            cells = [(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)]
            summed = cell.formula[: reference.start()].upper().endswith("SUM(")
            return (" + " if summed else ", ").join(self._term(*at, depth) for at in cells)

        return re.sub(r"(?i)\bSUM\((?=[^(),]*\))", "(", _REFERENCE.sub(rewrite, cell.formula[:1000]))

    def _term(self, number: int, at: int, depth: int) -> str:
        self._left -= 1
        cell, row = cell_in(self._sheet.get(number, ()), max(at, 0)), self._rows.get((number, at))
        inner = self.in_names(cell, depth + 1) if isinstance(cell, Computed) and depth < _DEEPEST else None
        if row is None:
            return f"({inner})" if inner else text_of(cell) or f"{letter(max(at, 0))}{number}"
        labels = [text for column in LABELS if (text := getattr(row, column)) and fold(text) != "each"]
        name = f"{row.parameter}[{','.join(labels)}]" if labels else row.parameter
        if row.distribution:
            self.varying.append(name)
        return name


def offer_other_sheets(grid: Grid, problems: Problems) -> None:
    """Faults in a sheet that was picked for its layout alone may show that it is the wrong one."""
    if grid.others and fold(grid.place.sheet or "") != "priors":
        example = f"{PurePath(grid.place.file).name}#{next(iter(grid.others))}"
        message = f'this sheet was taken as the table. To read another, name it after the file, as in "{example}".'
        problems.warn(grid.place, message)


def check_other_sheets(layout: Layout, read_too: Collection[str], problems: Problems) -> None:
    """A sheet that was picked for its name may go on in another. `read_too` are those that the analysis names."""
    grid, header = layout.columns.grid, layout.columns.header
    own = _keys(grid, layout.columns.row, header) if grid.others else set()
    for name, other in grid.others.items():
        if fold(name) in read_too:
            continue
        with suppress(InputError):  # a sheet that cannot be read is no table of ours
            sheet, names = other(), {key[0] for key in own}
            top, follows = top_of(sheet), fold(name).startswith(fold(grid.place.sheet or ""))
            if found := next((line for line in top if is_header(line[1])), None):
                keys = _keys(sheet, *found)
            elif not any(column_of(cell) for _, cells in top for cell in cells):
                keys = {key for key in _keys(sheet, 0, header, numbers=True) if follows or key[0] in names}
            else:
                keys = {(name,)} if follows and header_among(top, layout.columns.labels)[0] else set()
            if new := keys - own:
                book = grid.place.file.replace("\\", "/").rpartition("/")[2]
                message = (
                    f'this sheet has rows that "{grid.place.sheet}" lacks. To read both, give '
                    f'priors = ["{book}#{grid.place.sheet}", "{book}#{name}"], with a header on each; '
                    "or else the first alone."
                )
                # One that mostly repeats the table is an earlier version of it.
                report = problems.add if 2 * len(new) > len(keys) else problems.warn
                report(replace(grid.place, sheet=name), message)


def _keys(grid: Grid, header_row: int, header: Sequence[Cell], numbers: bool = False) -> set[tuple[str, ...]]:
    """The parameter and labels of each row that has a value (or, with `numbers`, a number) or a formula."""
    at = {column_of(cell, True): position for position, cell in reversed(list(enumerate(header)))}
    keys = set()
    for number, line in grid.rows():
        cells = {column: cell_in(line, position) for column, position in at.items()}
        value, name = cells.get("value", ""), name_in(cells.get("parameter", ""))
        filled = isinstance(value, float) or (not numbers and (value != "" or cells.get("formula", "") != ""))
        if filled and number > header_row and name.isidentifier() and not text_of(cells["parameter"]).startswith("#"):
            keys.add((name, *(fold(text_of(cells.get(column, ""))) for column in LABELS)))
    return keys
