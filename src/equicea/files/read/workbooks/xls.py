"""Reads Excel's older .xls format with xlrd, which shows error cells where calamine does not."""

import io
from dataclasses import replace
from functools import partial
from itertools import pairwise

from equicea._core.errors import Place
from equicea.files.read.cells import Cell, Formatting, Merge, date_cell, error_cell, plain_cell
from equicea.files.read.workbooks.sheet import Rows, Sheet, check_extent, fill_merged, shows_percent, with_superscripts


def sheets(data: bytes, place: Place) -> list[Sheet]:
    """The workbook's sheets. This format gives the results of formulas, but not their text."""
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def cell(kind: int, value: float) -> Cell:
        """One of xlrd's values as a cell: an error, a date, a truth value or itself."""
        if kind == xlrd.XL_CELL_ERROR:
            return error_cell(xlrd.error_text_from_code.get(value, "#N/A"))
        if kind == xlrd.XL_CELL_DATE:
            in_calendar = 0 <= value < 2_900_000
            return plain_cell(xlrd.xldate_as_datetime(value, book.datemode)) if in_calendar else date_cell(str(value))
        return plain_cell(bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value)

    def is_superscript(font: int) -> bool:
        return book.font_list[font].escapement == 1

    def rows(sheet: xlrd.sheet.Sheet) -> Rows:
        """The sheet's cells, with superscripts marked and merged cells filled."""
        check_extent(sheet.nrows, sheet.ncols, replace(place, sheet=sheet.name))
        cells = [list(map(cell, sheet.row_types(row), sheet.row_values(row))) for row in range(sheet.nrows)]
        for (row, column), runs in sheet.rich_text_runlist_map.items():
            text = sheet.cell_value(row, column)
            starts = [(0, book.xf_list[sheet.cell_xf_index(row, column)].font_index), *runs, (len(text), 0)]
            parts = [(text[start:end], is_superscript(font)) for (start, font), (end, _) in pairwise(starts)]
            cells[row][column] = with_superscripts(parts)
        fill_merged(cells, merges(sheet))
        return cells

    def merges(sheet: xlrd.sheet.Sheet) -> list[Merge]:
        return [(top, below - 1, left, beyond - 1) for top, below, left, beyond in sheet.merged_cells]

    def formatting(sheet: xlrd.sheet.Sheet) -> Formatting:
        formats = {key for key, each in book.format_map.items() if shows_percent(each.format_str or "")}
        styles = {at for at, style in enumerate(book.xf_list) if style.format_key in formats}
        cells = ((row, column) for row in range(sheet.nrows) for column in range(sheet.row_len(row)))
        return Formatting(merges(sheet), {at for at in cells if sheet.cell_xf_index(*at) in styles})

    return [
        Sheet(sheet.name, sheet.visibility != 0, partial(rows, sheet), partial(formatting, sheet))
        for sheet in book.sheets()
    ]
