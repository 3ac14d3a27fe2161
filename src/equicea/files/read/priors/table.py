"""Reads the priors table into rows. This is the way into the folder; what the rows mean is checked in `engine/`.

The steps are to find the header (`header_row.py`), sort the lines below it (`lines.py`), decide the layout
(`layout.py`), and read each row's cells (`records.py`).
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from equicea._core import limits
from equicea._core.errors import Problems
from equicea._core.labels import Labels
from equicea.files.read.cells import Cell, Grid, plural, shorten, text_of
from equicea.files.read.grid import read_grid
from equicea.files.read.numerals import Convention, NotANumber, has_mark
from equicea.files.read.priors import lines, spreadsheet
from equicea.files.read.priors.columns import Headings
from equicea.files.read.priors.dirichlet_counts import with_shares
from equicea.files.read.priors.header import FALLBACK_SPREADS, NUMBERS, column_in, header_words, users_name
from equicea.files.read.priors.header_row import find_header, header_among, top_of
from equicea.files.read.priors.identifiers import NamesInUse, with_matrix_headings, without_identifiers
from equicea.files.read.priors.layout import Layout, lay_out
from equicea.files.read.priors.notation import family_in, split_arguments, split_call, split_estimate, split_range
from equicea.files.read.priors.records import NamedCells, RowReader, name_in
from equicea.files.read.priors.roles import interpret_table
from equicea.files.read.priors.totals import without_totals
from equicea.parameters.families import FAMILIES
from equicea.parameters.rows import Row
from equicea.settings.analysis import Settings
from equicea.settings.reading import Reading

_ROWS_LISTED = 4


def read_all_priors(
    sources: Sequence[Path | pd.DataFrame],
    settings: Settings,
    parameters: Collection[str],
    sheets: Collection[str],
    problems: Problems,
    drawn: Collection[str] = (),
) -> list[Row]:
    """The rows of an analysis's tables, less any rows of totals.

    `parameters` are the model's. `drawn` are those with joint draws, whose rows need no value.
    """
    in_settings = _words_in(settings.model_dump(exclude={"title", "description", "priors"}))
    in_use = NamesInUse({*parameters, *in_settings}, drawn)
    interventions = settings.choose.interventions if settings.choose else ()

    def read(found: Problems) -> list[Row]:
        tables = [read_priors(each, settings.reading, settings.labels, found, sheets, in_use) for each in sources]
        return [row for rows in tables for row in without_totals(rows, settings.labels, interventions, found)]

    first_reading = Problems()
    rows = read(first_reading)
    in_use.known |= _words_in([row.formula for row in rows])
    if in_use.passed_over & in_use.known:  # a formula needs a column that seemed only to number the rows
        return read(problems)
    problems.extend(first_reading)
    return rows


def _words_in(anything: object) -> set[str]:
    return set(re.findall(r"\w+", unicodedata.normalize("NFC", str(anything))))


def read_priors(
    source: Path | pd.DataFrame,
    reading: Reading,
    labels: Labels,
    problems: Problems,
    sheets: Collection[str] = (),
    in_use: NamesInUse | None = None,
) -> list[Row]:
    """The table's rows. A fault in a cell goes to `problems` and marks its row as broken; one in the file is raised.

    `sheets` are those that the analysis reads as other tables, with their names passed through `fold`.
    """
    grid = _grid(source, reading, labels)
    problems.warnings.extend(grid.warnings)
    errors_before = len(problems.errors)
    header_row, header = find_header(grid, labels)
    body = lines.lines_below(grid, header_row, header)
    if not body and not grid.is_dataframe:
        problems.warn(grid.place, "there are no rows below the header.")

    # The layout is judged without the damaged lines, whose cells may have slipped into other columns.
    damaged = lines.shifted_lines(grid, header, body, problems)
    intact = [(number, cells) for number, cells in body if number not in damaged]
    columns = Headings(grid, header_row, header, intact, labels, problems)
    columns = with_matrix_headings(columns)
    body = sorted((dict(body) | dict(columns.body)).items())  # with any change that the last step made
    layout = lay_out(without_identifiers(columns, in_use) if in_use else columns)
    damaged |= lines.cut_numbers(layout)
    drawn = in_use.drawn if in_use else ()
    body, headings = lines.without_headings(layout, spreadsheet.fill_merged_values(layout, body), drawn)
    named_cells = list(islice(layout.rows(body), limits.PRIORS_ROWS + 1))
    if len(named_cells) > limits.PRIORS_ROWS:
        raise lines.too_many_rows(grid.place)

    convention = Convention.settle(reading.decimal, _numerals(named_cells), grid.delimiter == "," or grid.is_dataframe)
    reader = RowReader(labels, convention, problems)
    placed: list[tuple[Row, int | None]] = []  # each row, with the position of the column that holds its value
    for each in named_cells:
        if each.place.row in damaged:
            placed.append((Row(each.place, name_in(each.cells.get("parameter", "")), broken=True), None))
        elif (row := reader.row(each)) is not None:
            placed.append((row, each.value_at))
    rows = with_shares([row for row, _ in placed if row.parameter], labels, problems)

    spreadsheet.warn_of_blanks_below_merges(layout, body)
    spreadsheet.warn_of_frozen_formulas(layout, placed)
    spreadsheet.check_other_sheets(layout, sheets, problems)
    if len(problems.errors) > errors_before:
        spreadsheet.offer_other_sheets(grid, problems)
    _warn_of_unused(layout, reader.used)
    rows_by_how_read = {how: [*numbers] for how, numbers in reader.said.items()} | {"headings as no data": [*headings]}
    problems.notes.append(_note(layout, rows, convention, rows_by_how_read))
    problems.interpretations += interpret_table(layout, reader.used, {each.place.row for each in named_cells}, headings)
    return rows


def _grid(source: Path | pd.DataFrame, reading: Reading, labels: Labels) -> Grid:
    """The source's cells. Of a workbook, the sheet called "priors" is taken, or else the one with the best header."""

    def likeness(grid: Grid) -> int:
        top = top_of(grid)
        return header_among(top, labels)[0] if top else 0

    expected = [label for names in labels.axes for label in names]
    return read_grid(
        source,
        reading,
        limit=limits.PRIORS_BYTES,
        has_table=likeness,
        is_header=header_words,
        expected=expected,
        usual_sheet="priors",
    )


def _numerals(named: Sequence[NamedCells]) -> Iterator[tuple[int, Cell]]:
    """The numbers that may show the file's decimal mark, with their rows: whole cells first, then those inside
    cells.
    """
    for each in named:
        yield from ((each.place.row or 0, each.cells[column]) for column in NUMBERS if column in each.cells)
    for each in named:
        for column, cell in each.cells.items():
            if isinstance(cell, str) and has_mark(cell):
                with suppress(NotANumber):
                    yield from ((each.place.row or 0, piece) for piece in _pieces(column, text_of(cell), each))


def _pieces(column: str, text: str, named: NamedCells) -> Collection[str]:
    """The numbers inside a cell, as text: "0,8 (0,7 to 0,9)" has three."""
    if column == "value":
        pieces = split_estimate(text, named.in_brackets) or split_range(text)
        if not pieces and family_in(text):  # not exp(0.5), which is a formula
            pieces = split_call(text).given
        return pieces.values()
    if column == "distribution":
        return split_call(text).given.values()
    if column == "range":
        return split_range(text).values()
    if column == "arguments":
        family = split_call(text_of(named.cells.get("distribution", ""))).family
        return split_arguments(text, FAMILIES[family]).values() if family else []
    return [text] if column in FALLBACK_SPREADS else []


def _warn_of_unused(layout: Layout, used: Collection[str]) -> None:
    """Warns of a filled column, such as "alpha" or "95% CI", from which no row took its spread."""
    columns = layout.columns
    for column, at in layout.all_positions:
        if column in FALLBACK_SPREADS and column not in used and columns.texts(at):
            why = "it counts only in a row that names a distribution and gives no other spread"
            columns.problems.warnings.append(columns.fault(at, f'"{shorten(columns.headings[at])}" is ignored: {why}.'))


def _note(layout: Layout, rows: Sequence[Row], convention: Convention, said: Mapping[str, Sequence[int | None]]) -> str:
    """The note that tells the user how the file was read. `said` has each choice that was made, with its rows."""
    place, headings = layout.columns.grid.place, layout.columns.headings
    labels = layout.columns.labels
    name = Path(place.file).name + (f', sheet "{place.sheet}",' if place.sheet else "")
    note = f"Read {name} as {len(rows):,} {plural('row', len(rows))}"
    if layout.blocks:
        note += f", from a column for each {'state' if layout.across == 'to' else users_name(layout.across, labels)}"
    note += f", {sum(bool(row.distribution) for row in rows):,} with a prior."

    choices = [
        f'"{shorten(headings[at])}" as {users_name(column, labels)}'
        for column, at in layout.shared.items()
        if at in headings and column not in FALLBACK_SPREADS and not column_in(labels, headings[at])
    ]
    if convention.mark == ",":
        choices.append("commas as decimal marks")
    for how, numbers in said.items():
        if numbers:
            shown = ", ".join(map(str, numbers[:_ROWS_LISTED]))
            more = ", …" if len(numbers) > _ROWS_LISTED else ""
            choices.append(f"{how} ({plural('row', len(numbers))} {shown}{more})")
    return f"{note} Taken: {'; '.join(choices)}." if choices else note
