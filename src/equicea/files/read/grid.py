"""Opens any table that a user may give as a grid of cells: a text file, a workbook, an R or Stata file or a
DataFrame.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import pandas as pd

from equicea._core.errors import Place, nearest, refuse
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Grid, NumberedRow, listed, plain_cell
from equicea.files.read.delimited import text_grid
from equicea.files.read.statistical import is_statistical, read_frame
from equicea.files.read.text_file import read_bytes
from equicea.files.read.workbooks import is_workbook, open_workbook
from equicea.files.read.workbooks.sheet import Sheet
from equicea.settings.reading import Reading


def read_grid(
    source: Path | pd.DataFrame,
    reading: Reading,
    *,
    limit: int,
    has_table: Callable[[Grid], int],
    is_header: Callable[[Sequence[Cell]], int] = lambda cells: False,
    expected: Collection[str] = (),
    usual_sheet: str = "",
) -> Grid:
    """The table in a file of at most `limit` bytes, whose kind is told from its content, not its name.

    `has_table` (the higher, the surer) and `usual_sheet` pick among sheets; `is_header` helps to tell the separator of
    a text file, and the `expected` words its code page.
    """
    if isinstance(source, pd.DataFrame):
        return _frame_grid(source)
    path, sheet = split_sheet(Path(source))
    place, data = Place(str(path)), read_bytes(path, limit)
    if is_statistical(data):
        return replace(_frame_grid(read_frame(data, place, sheet)), place=place)
    if not is_workbook(data):
        return text_grid(data, place, reading.encoding, expected, is_header)
    return _sheet_grid(open_workbook(data, place), place, sheet or reading.sheet, usual_sheet, has_table)


def split_sheet(path: Path) -> tuple[Path, str | None]:
    """The file and the sheet of `book.xlsx#sheet`, or the object of `file.rda#name`."""
    named = re.fullmatch(r"(.+?\.(?:xls[xm]?|ods|rd[as]|rdata))#(.+)", path.name, re.IGNORECASE)
    return (path.with_name(named[1]), named[2]) if named else (path, None)


def _sheet_grid(
    sheets: list[Sheet], place: Place, named: str | None, usual: str, has_table: Callable[[Grid], int]
) -> Grid:
    """The sheet that is `named`, or else the one that best fits.

    The sheet with the `usual` name is tried first, then the visible sheets, and then the hidden ones.
    """

    def grid(sheet: Sheet) -> Grid:
        rows = sheet.rows()
        return Grid(replace(place, sheet=sheet.name), lambda: enumerate(rows, 1), formatting=cache(sheet.formatting))

    def best_among(candidates: list[Sheet]) -> list[Grid]:
        fitting = [(fit, each) for each in map(grid, candidates) if (fit := has_table(each))]
        best_fit = max((fit for fit, _ in fitting), default=0)
        return [each for fit, each in fitting if fit == best_fit]

    names = [sheet.name for sheet in sheets]
    if named is not None:
        for sheet in sheets:
            if fold(sheet.name) == fold(named):
                return grid(sheet)
        raise refuse(place, f'there is no sheet "{named}". {nearest(named, names)}')
    if len(sheets) == 1:
        return grid(sheets[0])
    visible = [sheet for sheet in sheets if not sheet.hidden]
    hidden = [sheet for sheet in sheets if sheet.hidden]
    with_usual_name = [sheet for sheet in visible if fold(sheet.name) == usual]
    found = best_among(with_usual_name) or best_among(visible) or best_among(hidden)
    if len(found) == 1:
        others = {sheet.name: partial(grid, sheet) for sheet in visible if sheet.name != found[0].place.sheet}
        return replace(found[0], others=others)
    names = [str(each.place.sheet) for each in found] or names or ["Sheet1"]
    fault = "several sheets have a table that fits" if found else "no sheet has a table that fits, under a header row"
    remedy = f'Name one after the file, as in "{Path(place.file).name}#{names[0]}".'
    raise refuse(place, f"{fault} ({listed(names, 12)}). {remedy}")


def _frame_grid(frame: pd.DataFrame) -> Grid:
    """A DataFrame's cells, numbered as in a file with the header as row 1. A named index of labels becomes a column."""
    if any(name is not None for name in frame.index.names) and not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)

    def rows() -> Iterator[NumberedRow]:
        """The headings as row 1, and then the frame's rows, converted a part at a time to bound the memory."""
        yield 1, [str(name) for name in frame.columns]
        for start in range(0, len(frame), 10_000):
            part = frame.iloc[start : start + 10_000]
            values = part.astype(object).where(part.notna(), "").to_numpy().tolist()
            for number, row in enumerate(values, start + 2):
                yield number, [value if type(value) is float else plain_cell(value) for value in row]

    return Grid(Place("the DataFrame"), rows, is_dataframe=True)
