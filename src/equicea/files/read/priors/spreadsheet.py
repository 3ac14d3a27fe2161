"""Checks what a workbook shows its author but its values alone do not say: merged cells, formulas and other sheets."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from equicea._core.errors import InputError, Problems
from equicea._core.labels import ALL, EACH, fold
from equicea.files.read.cells import Cell, Computed, Grid, NumberedRow, cell_in, column_at, letter, text_of
from equicea.files.read.priors.header import column_of, is_header
from equicea.files.read.priors.header_row import header_among, top_of
from equicea.files.read.priors.layout import Layout
from equicea.files.read.priors.records import LABELS, is_empty, name_in
from equicea.parameters.rows import Row

_CELL = r"(\$?)([A-Z]{1,3})(\$?)([0-9]{1,7})"  # B2 or $B$2
# A cell or a range of the same sheet: not Other!B2, nor the function LOG10(.
_REFERENCE = re.compile(rf"(?<![\w!.'$:]){_CELL}(?::{_CELL})?(?![\w(!])")
_DEEPEST = 8  # cells that a formula is followed through
_MOST_CELLS = 200  # that are looked at for one formula


def fill_merged_values(layout: Layout, lines: list[NumberedRow]) -> list[NumberedRow]:
    """The lines of a wide table, with each value that is merged over several columns copied into all of them."""
    value_positions = {block.positions["value"] for block in layout.blocks}
    by_number = dict(lines)
    if not value_positions:
        return list(by_number.items())
    last_line = lines[-1][0] if lines else 0
    for top, bottom, left, right in layout.columns.grid.formatting().merges:
        if left not in value_positions or right == left:
            continue
        for number in range(top + 1, min(bottom + 1, last_line) + 1):  # merges count rows from 0, and lines from 1
            if cells := by_number.get(number):
                width = max(len(cells), len(layout.columns.header))
                sources = [left if left < at <= right and at in value_positions else at for at in range(width)]
                by_number[number] = [cell_in(cells, at) for at in sources]
    return list(by_number.items())


def warn_of_blanks_below_merges(layout: Layout, lines: Sequence[NumberedRow]) -> None:
    """Warns of a blank label just below a filled one, in a sheet where some labels are merged downwards.

    To the eye the blank has the label above it, but it means every policy or group.
    """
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
    """Warns of a value that Excel computed from uncertain parameters. It would stay fixed while they vary.

    Each row comes with the position of its value in its line.
    """
    lines = dict(layout.columns.body)
    computed = []
    for row, at in rows:
        if at is not None and row.place.row and not row.distribution and not row.formula:
            cell = cell_in(lines[row.place.row], at)
            if isinstance(cell, Computed):
                computed.append((row, cell))
    if not computed:
        return
    sheet = dict(layout.columns.grid.rows())
    by_cell = {(row.place.row, at): row for row, at in rows}
    uncertain = {row.parameter for row, _ in rows if row.distribution}
    for row, cell in computed:
        translator = _FormulaTranslator(sheet, by_cell)
        formula = translator.in_names(cell, depth=0)
        used_by_name = sorted(uncertain.intersection(re.findall(r"\w+", cell.formula)))  # Excel's named cells
        if varying := translator.varying or used_by_name:
            layout.columns.problems.warn(
                row.place.at("value"),
                f"{row.parameter} is fixed at Excel's result, though it rests on {varying[0]}, which is uncertain. "
                f"To let it vary, clear the cell and type {formula[:300]} under formula.",
            )


class _FormulaTranslator:
    """Rewrites a formula with our names for the cells that it uses, and finds the uncertain ones behind it."""

    def __init__(self, sheet: Mapping[int, Sequence[Cell]], rows: Mapping[tuple[int | None, int | None], Row]) -> None:
        self._sheet = sheet
        self._rows = rows  # by the row and column of their value
        self._cells_left = _MOST_CELLS
        self.varying: list[str] = []  # the uncertain parameters that were met

    def in_names(self, cell: Computed, depth: int) -> str:
        """The formula with parameters in place of cells: B2*SUM(B3:B4) gives price*(doses + wastage)."""

        def position(fixed_column: str, letters: str, fixed_row: str, digits: str) -> tuple[int, int]:
            column = column_at(letters)
            return int(digits) + (0 if fixed_row else cell.shift[0]), column + (0 if fixed_column else cell.shift[1])

        def rewrite(reference: re.Match[str]) -> str:
            """A reference to a cell or a range, as the terms that those cells stand for.

            One too large is left as it is.
            """
            top, left = position(*reference.groups()[:4])
            bottom, right = position(*reference.groups()[4:]) if reference[6] else (top, left)
            if (bottom - top + 1) * (right - left + 1) > self._cells_left:
                return reference[0]
            cells = [(row, column) for row in range(top, bottom + 1) for column in range(left, right + 1)]
            is_summed = cell.formula[: reference.start()].upper().endswith("SUM(")
            return (" + " if is_summed else ", ").join(self._term(*at, depth) for at in cells)

        with_names = _REFERENCE.sub(rewrite, cell.formula[:1000])
        return re.sub(r"(?i)\bSUM\((?=[^(),]*\))", "(", with_names)  # SUM(a + b) is just (a + b)

    def _term(self, number: int, at: int, depth: int) -> str:
        """What stands for one cell: its parameter's name, or else its own formula or its content."""
        self._cells_left -= 1
        cell = cell_in(self._sheet.get(number, ()), max(at, 0))
        row = self._rows.get((number, at))
        inner = self.in_names(cell, depth + 1) if isinstance(cell, Computed) and depth < _DEEPEST else None
        if row is None:
            return f"({inner})" if inner else text_of(cell) or f"{letter(max(at, 0))}{number}"
        labels = [text for column in LABELS if (text := getattr(row, column)) and fold(text) != "each"]
        name = f"{row.parameter}[{','.join(labels)}]" if labels else row.parameter
        if row.distribution:
            self.varying.append(name)
        return name


def offer_other_sheets(grid: Grid, problems: Problems) -> None:
    """Says how to name another sheet, after errors in one that was picked only for its layout."""
    if grid.others and fold(grid.place.sheet or "") != "priors":
        example = f"{PurePath(grid.place.file).name}#{next(iter(grid.others))}"
        message = f'this sheet was taken as the table. To read another, name it after the file, as in "{example}".'
        problems.warn(grid.place, message)


def check_other_sheets(layout: Layout, read_too: Collection[str], problems: Problems) -> None:
    """Reports another sheet that has rows which the chosen one lacks. `read_too` are those that the analysis names.

    It is an error if most of that sheet's rows are new. Otherwise it is probably an earlier version, and is warned of.
    """
    grid = layout.columns.grid
    if not grid.others:
        return
    own = _keys(grid, layout.columns.row, layout.columns.header)
    for name, open_sheet in grid.others.items():
        if fold(name) in read_too:
            continue
        try:
            keys = _keys_of_other_sheet(open_sheet(), name, layout, {key[0] for key in own})
        except InputError:  # a sheet that cannot be read is no table of ours
            continue
        if new := keys - own:
            book = grid.place.file.replace("\\", "/").rpartition("/")[2]
            message = (
                f'this sheet has rows that "{grid.place.sheet}" lacks. To read both, give '
                f'priors = ["{book}#{grid.place.sheet}", "{book}#{name}"], with a header on each; '
                "or else the first alone."
            )
            report = problems.add if 2 * len(new) > len(keys) else problems.warn
            report(replace(grid.place, sheet=name), message)


def _keys_of_other_sheet(sheet: Grid, name: str, layout: Layout, parameters: Collection[str]) -> set[tuple[str, ...]]:
    """The rows of priors that another sheet seems to have. `parameters` are those of the chosen sheet."""
    top = top_of(sheet)
    is_named_alike = fold(name).startswith(fold(layout.columns.grid.place.sheet or ""))  # "priors" and "priors 2"
    for number, cells in top:
        if is_header(cells):
            return _keys(sheet, number, cells)
    if not any(column_of(cell) for _, cells in top for cell in cells):  # no header: it may continue the chosen sheet
        keys = _keys(sheet, 0, layout.columns.header, numbers_only=True)
        return {key for key in keys if is_named_alike or key[0] in parameters}
    if is_named_alike and header_among(top, layout.columns.labels)[0]:  # a table in another layout is all new
        return {(name,)}
    return set()


def _keys(grid: Grid, header_row: int, header: Sequence[Cell], numbers_only: bool = False) -> set[tuple[str, ...]]:
    """The parameter and labels of each row that has a value or a formula; with `numbers_only`, that has a number."""
    first_positions = {column_of(cell, cohort=True): at for at, cell in reversed(list(enumerate(header)))}
    keys = set()
    for number, line in grid.rows():
        cells = {column: cell_in(line, at) for column, at in first_positions.items()}
        value, name = cells.get("value", ""), name_in(cells.get("parameter", ""))
        is_filled = isinstance(value, float) if numbers_only else value != "" or cells.get("formula", "") != ""
        is_a_parameter = name.isidentifier() and not text_of(cells["parameter"]).startswith("#")
        if number > header_row and is_filled and is_a_parameter:
            keys.add((name, *(fold(text_of(cells.get(column, ""))) for column in LABELS)))
    return keys
