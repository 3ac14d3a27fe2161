"""Reads a plain table of draws, with a column for each policy or parameter and a row for each draw.

The user has said what the table holds (the costs, say), so every cell must belong to a draw or name one. Rows of
summaries are refused. For a table that mixes costs, effects and inputs, see `one_table.py`.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, Problem, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import Grid
from equicea.files.read.draws import row_names, summary_rows
from equicea.files.read.draws.columns import UNHEADED, Columns, read_columns, top_cells
from equicea.files.read.draws.headings import PARAMETERS
from equicea.files.read.draws.layouts import refuse_spaced, refuse_stacked, refuse_transposed
from equicea.files.read.draws.number_header import has_numbers_table, interpret_notes, read_header
from equicea.files.read.draws.roles import INPUT
from equicea.files.read.grid import read_grid
from equicea.settings.reading import Reading

_REMARKS = re.compile(r"(note|remark|comment)s?")


class DrawTable(NamedTuple):
    """The draws of one role (costs, effects or parameters), and a record of how they were read."""

    numbers: pd.DataFrame  # finite floats under the headings as typed
    place: Place
    names: pd.Index | None = None  # what the table itself calls its draws
    warnings: tuple[Problem, ...] = ()
    taken: str = ""  # which columns or table these are, in words, where there were others
    left_out: str = ""
    chosen: bool = False  # among other columns, and so already known to be policies
    differences: bool = False  # from a comparator, by their headings
    origins: Mapping[str, Sequence[Interpretation]] = {}  # where each column of the numbers is from; no role yet
    rest: Sequence[Interpretation] = ()  # of the file's other columns, and of the rows that were left out

    def without(self, verdicts: Mapping[str, Verdict]) -> "DrawTable":
        """The table without these columns. Each has turned out to be something else, which its verdict records."""
        dropped = [
            origin._replace(role=verdict.role, reason=verdict.reason)
            for name, verdict in verdicts.items()
            for origin in self.origins.get(name, ())
        ]
        return self._replace(numbers=self.numbers.drop(columns=list(verdicts)), rest=[*self.rest, *dropped])

    def renamed(self, names: Sequence[str]) -> "DrawTable":
        """The table with these names for its columns, in their order."""
        origins = {new: self.origins.get(old, ()) for old, new in zip(self.numbers, names, strict=True)}
        return self._replace(numbers=self.numbers.set_axis(names, axis=1), origins=origins)

    def interpretations(self, role: str) -> list[Interpretation]:
        """The lines of `reading.csv` for the whole table, given that its numbers have this role."""
        taken = [
            origin._replace(role=INPUT if role == PARAMETERS else f'{role} of "{name}"')
            for name in self.numbers
            for origin in self.origins.get(name, ())
        ]
        return [*taken, *self.rest]


def read_draws(
    source: Path | pd.DataFrame,
    reading: Reading,
    expected: Collection[str] = (),
    read: Callable[[Grid, pd.Index | None], DrawTable] | None = None,
) -> DrawTable:
    """The draws in a file or a DataFrame, indexed by the spreadsheet's row numbers.

    `expected` words help to tell a text file's encoding. `read` takes the place of `draws_in`, if it is given.
    """
    index = None
    if isinstance(source, pd.DataFrame):  # its index names the draws, and is never a column
        index, source = source.index, source.reset_index(drop=True)
    grid = read_grid(source, reading, limit=limits.TABLE_BYTES, has_table=has_numbers_table, expected=expected)
    return read(grid, index) if read else draws_in(grid, reading, index)


def draws_in(grid: Grid, reading: Reading, index: pd.Index | None = None) -> DrawTable:
    """The draws in a grid, which must hold nothing else. `index` is that of the DataFrame that it came from."""
    header_row, headings = read_header(grid)
    numeric, name_columns = _sort_columns(grid, headings, top_cells(grid, header_row, len(headings)))
    columns = read_columns(grid, header_row, headings, numeric, reading)
    rows = columns.data.index.tolist()
    table = columns.data[numeric].set_axis([headings[at] for at in numeric], axis=1).rename_axis("row")
    names_by_column = _names_of_draws(columns, name_columns)
    sets_of_names = list(names_by_column.values())
    problems = columns.faults(numeric, [*columns.beyond, *_cells_without_heading(columns, name_columns)])

    # Rows that may be summaries, such as a mean, by their labels, their formulas or their values.
    suspected_summaries = [*map(columns.labelled_rows, columns.data), *columns.calculated_rows(numeric)]
    suspected_summaries += [row_names.unlike_the_rest(rows, names) for names in sets_of_names]
    if not problems.errors:
        suspected_summaries.append(summary_rows.find_by_value(table.index.to_numpy(), table.to_numpy()))
    if index is not None:
        index_names = index if pd.api.types.is_integer_dtype(index) else row_names.as_names([*map(str, index)])
        sets_of_names.insert(0, index_names)
        if not pd.api.types.is_numeric_dtype(index):
            suspected_summaries.append(summary_rows.find_by_label(rows, [*map(str, index)]))
            suspected_summaries.append(row_names.unlike_the_rest(rows, index_names))
    # These come first, since a summary is to be removed, not its gaps filled.
    summary_rows.stop_on_summaries(grid.place, suspected_summaries)
    problems.stop_on_errors()

    is_numbered = any(map(row_names.count_from_one, sets_of_names))
    gaps = () if is_numbered else summary_rows.check_gaps(grid.place, table.index.to_numpy())
    names = sets_of_names[-1] if sets_of_names else None
    if names is not None and not pd.api.types.is_integer_dtype(names):
        refuse_transposed(grid.place, list(table), names)

    # The record of how each column and row was read.
    given = Verdict("", "it has a number for every draw, in a table that was given for this")
    origins = {headings[at]: [grid.interpret_column(at, headings[at], given)] for at in numeric}
    remarks = [at for at, heading in enumerate(headings) if heading and at not in (*numeric, *name_columns)]
    verdicts = dict.fromkeys(names_by_column, row_names.NAMES_DRAWS)
    verdicts |= dict.fromkeys(remarks, Verdict(LEFT_OUT, "it holds remarks"))
    rest = [grid.interpret_column(at, headings[at], verdict) for at, verdict in verdicts.items()]
    rest += grid.interpret_titles(header_row) + interpret_notes(grid, header_row, rows)
    return DrawTable(table, grid.place, names, grid.warnings + gaps, origins=origins, rest=rest)


def _names_of_draws(columns: Columns, naming: Sequence[int]) -> dict[int, pd.Index]:
    """The names in each of these columns that is not empty. Fractions there are draws that lack a heading."""
    found = {}
    for at in naming:
        names = columns.names(at)
        if row_names.holds_fractions(names):
            raise refuse(columns.grid.cell(int(columns.data.index[0]), at), UNHEADED)
        if (names != "").any():
            found[at] = names
    return found


def _cells_without_heading(columns: Columns, naming: Sequence[int]) -> list[tuple[int, int]]:
    """The row and column of the first filled cell in each column that has no heading and does not name the draws."""
    found = []
    for at, heading in enumerate(columns.headings):
        if not heading and at not in naming:
            filled = [row for row, text in zip(columns.data.index, columns.texts(at), strict=True) if text]
            if filled:
                found.append((filled[0], at))
    return found


def _sort_columns(grid: Grid, headings: list[str], top: list[list[str]]) -> tuple[list[int], list[int]]:
    """The positions of the columns of draws, and of those that number or name the rows. Remarks are in neither."""
    headed = [at for at, heading in enumerate(headings) if heading]
    refuse_stacked(grid.place, {headings[at]: top[at] for at in headed})
    if grid.delimiter and len(headed) == 1:
        refuse_spaced(grid.place, top[headed[0]])
    naming = [at for at in headed if row_names.names_rows(headings[at], top[at], first=at == headed[0])]
    numeric = [at for at in headed if at not in naming and not _REMARKS.fullmatch(fold(headings[at]))]
    if not numeric:
        raise refuse(grid.place, "there is no column of numbers. Give a column for each policy or parameter.")
    if headed[0] > 0:  # R and pandas write row names, with no heading, just before the table
        naming.insert(0, headed[0] - 1)
    return numeric, naming
