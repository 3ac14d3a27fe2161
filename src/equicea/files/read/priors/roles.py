"""The role of each column of a priors table, with its reason, and the rows that were left out."""

from collections.abc import Collection, Iterable

from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret_rows
from equicea.files.read.cells import cell_in, text_of
from equicea.files.read.priors.header import (
    EXPLANATIONS,
    FALLBACK_SPREADS,
    column_in,
    column_of,
    key_of,
    likely_column,
    users_name,
)
from equicea.files.read.priors.layout import Layout


def interpret_table(
    layout: Layout, spare_used: Collection[str], read: Collection[int | None], section_headings: Iterable[int]
) -> list[Interpretation]:
    """How each column of a priors table was read, and which rows were left out.

    `read` has the rows that were taken as data, and `spare_used` the further spreads that some row used.
    """
    columns, grid = layout.columns, layout.columns.grid
    filled = [at for at in range(len(columns.header)) if at in columns.headings or columns.texts(at)]
    found = [grid.interpret_column(at, columns.headings.get(at, ""), _verdict(layout, at, spare_used)) for at in filled]

    left_out = dict.fromkeys(section_headings, Verdict(LEFT_OUT, "it heads a section, and has no value"))
    for row, cells in grid.rows():
        texts = [text for text in map(text_of, cells) if text]
        if row > columns.row and row not in read and texts:
            is_comment = any(text.startswith("#") for text in texts)
            reason = 'it starts with "#"' if is_comment else "it holds no data"
            left_out.setdefault(row, Verdict(LEFT_OUT, reason))
    return found + grid.interpret_titles(columns.row) + interpret_rows(grid.place, left_out.items())


def _verdict(layout: Layout, at: int, spare_used: Collection[str]) -> Verdict:
    """How the column at this position was read, and why. `spare_used` has the fallback spreads that a row used."""
    heading = text_of(cell_in(layout.columns.header, at))
    if at in layout.columns.set_aside:
        return layout.columns.set_aside[at]
    for block in layout.blocks:
        for column, position in block.positions.items():
            if position == at:
                subject = text_of(block.stated[layout.across])
                kind = "state" if layout.across == "to" else users_name(layout.across, layout.columns.labels)
                return Verdict(f'{column} of "{subject}"', f"the table has a column for each {kind}")
    for column, position in layout.shared.items():
        if position != at:
            continue
        if column in FALLBACK_SPREADS and column not in spare_used:
            return Verdict(LEFT_OUT, "no row takes its spread from it")
        is_headed_so = column in (column_in(layout.columns.labels, heading), likely_column(heading))
        reason = "its heading says so" if is_headed_so else "its cells show that"
        return Verdict(users_name(column, layout.columns.labels), reason)
    return Verdict(LEFT_OUT, _why_left_out(heading))


def _why_left_out(heading: str) -> str:
    """The reason to give for a column with this heading that was not read."""
    if not heading:
        return "it has no heading"
    if heading.startswith("#"):
        return 'its heading starts with "#"'
    if key_of(heading) in EXPLANATIONS:
        return "it only explains the rows"
    if column := column_of(heading):
        return f"another column has the {column}"
    return "its heading is unknown"
