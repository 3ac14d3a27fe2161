"""Files of draws: a column for each policy or parameter, and a row for each draw."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import compress
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, Problem, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import Grid
from equicea.files.read.draws import row_names, summary_rows
from equicea.files.read.draws.columns import UNHEADED, read_columns, top_cells
from equicea.files.read.draws.headings import PARAMETERS
from equicea.files.read.draws.layouts import refuse_spaced, refuse_stacked, refuse_transposed
from equicea.files.read.draws.number_header import has_numbers_table, interpret_notes, read_header
from equicea.files.read.draws.roles import INPUT
from equicea.files.read.grid import read_grid
from equicea.settings.reading import Reading

_REMARKS = re.compile(r"(note|remark|comment)s?")


class DrawTable(NamedTuple):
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
        """Less these columns, which have turned out to be something else."""
        dropped = [
            origin._replace(role=verdict.role, reason=verdict.reason)
            for name, verdict in verdicts.items()
            for origin in self.origins.get(name, ())
        ]
        return self._replace(numbers=self.numbers.drop(columns=list(verdicts)), rest=[*self.rest, *dropped])

    def renamed(self, names: Sequence[str]) -> "DrawTable":
        origins = {new: self.origins.get(old, ()) for old, new in zip(self.numbers, names, strict=True)}
        return self._replace(numbers=self.numbers.set_axis(names, axis=1), origins=origins)

    def interpretations(self, role: str) -> list[Interpretation]:
        """Of the whole file, now that the numbers are known to be costs, say."""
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
    """The numbers are indexed by the spreadsheet's rows. `expected` words help to tell a text file's code page."""
    index = None
    if isinstance(source, pd.DataFrame):  # its index names the draws, and is never a column
        index, source = source.index, source.reset_index(drop=True)
    grid = read_grid(source, reading, limit=limits.TABLE_BYTES, has_table=has_numbers_table, expected=expected)
    return read(grid, index) if read else draws_in(grid, reading, index)


def draws_in(grid: Grid, reading: Reading, index: pd.Index | None = None) -> DrawTable:
    """Every cell must belong to a draw, or name one."""
    row, headings = read_header(grid)
    numeric, naming = _kinds(grid, headings, top_cells(grid, row, len(headings)))
    columns = read_columns(grid, row, headings, numeric, reading)
    rows = columns.data.index.tolist()
    names = {at: each for at in naming if ((each := columns.names(at)) != "").any()}
    for at in (at for at, each in names.items() if row_names.holds_fractions(each)):
        raise refuse(grid.cell(rows[0], at), UNHEADED)
    suspects = [*map(columns.labelled_rows, columns.data), *columns.calculated_rows(numeric)]
    suspects += [row_names.unlike_the_rest(rows, each) for each in names.values()]
    unheaded = [at for at, heading in enumerate(headings) if not heading and at not in naming]
    strays = [(row, at) for at in unheaded for row in list(compress(rows, columns.texts(at)))[:1]]
    problems = columns.faults(numeric, [*columns.beyond, *strays])
    table = columns.data[numeric].set_axis([headings[at] for at in numeric], axis=1).rename_axis("row")
    if not problems.errors:
        suspects.append(summary_rows.find_by_value(table.index.to_numpy(), table.to_numpy()))
    named = list(names.values())
    if index is not None:
        named.insert(0, index if pd.api.types.is_integer_dtype(index) else row_names.as_names([*map(str, index)]))
        if not pd.api.types.is_numeric_dtype(index):
            suspects += [
                summary_rows.find_by_label(rows, [*map(str, index)]),
                row_names.unlike_the_rest(rows, named[0]),
            ]
    summary_rows.stop_on_summaries(grid.place, suspects)  # first, since a summary's gaps are not the fault to mend
    problems.stop_on_errors()
    counted = any(map(row_names.count_from_one, named))
    gaps = () if counted else summary_rows.check_gaps(grid.place, table.index.to_numpy())
    if named and not pd.api.types.is_integer_dtype(named[-1]):
        refuse_transposed(grid.place, list(table), named[-1])
    given = Verdict("", "it has a number for every draw, in a table that was given for this")
    origins = {headings[at]: [grid.interpret_column(at, headings[at], given)] for at in numeric}
    remarks = [at for at, heading in enumerate(headings) if heading and at not in (*numeric, *naming)]
    verdicts = dict.fromkeys(names, row_names.NAMES_DRAWS) | dict.fromkeys(
        remarks, Verdict(LEFT_OUT, "it holds remarks")
    )
    rest = [grid.interpret_column(at, headings[at], verdict) for at, verdict in verdicts.items()]
    rest += grid.interpret_titles(row) + interpret_notes(grid, row, rows)
    return DrawTable(table, grid.place, named[-1] if named else None, grid.warnings + gaps, origins=origins, rest=rest)


def _kinds(grid: Grid, headings: list[str], top: list[list[str]]) -> tuple[list[int], list[int]]:
    """The columns of draws, and those that number or name the rows."""
    headed = [at for at, heading in enumerate(headings) if heading]
    refuse_stacked(grid.place, {headings[at]: top[at] for at in headed})
    if grid.delimiter and len(headed) == 1:
        refuse_spaced(grid.place, top[headed[0]])
    naming = [at for at in headed if row_names.names_rows(headings[at], top[at], first=at == headed[0])]
    numeric = [at for at in headed if at not in naming and not _REMARKS.fullmatch(fold(headings[at]))]
    if not numeric:
        raise refuse(grid.place, "there is no column of numbers. Give a column for each policy or parameter.")
    return numeric, [headed[0] - 1, *naming] if headed[0] else naming
