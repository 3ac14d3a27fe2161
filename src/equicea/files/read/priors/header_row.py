"""Finds the header of a priors table, which may lie below titles and notes, or span two rows."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import islice, zip_longest

from equicea._core import limits
from equicea._core.errors import refuse
from equicea._core.labels import Labels
from equicea.files.read.cells import Cell, Grid, NumberedRow, text_of
from equicea.files.read.numerals import readings
from equicea.files.read.priors.header import FALLBACK_SPREADS, NUMBERS, column_in, column_of, is_header, likely_column
from equicea.files.read.priors.records import LABELS

_HEADER_WITHIN = 200  # rows


class Likeness(IntEnum):
    """How much a row looks like the header of a priors table."""

    NONE = 0
    WIDE = 1  # it has labels or some of our headings, and no numbers
    IN_OTHER_WORDS = 2  # such as "Model input" and "Base-case estimate"
    CERTAIN = 3  # it has "parameter", and "value" or "formula"


def top_of(grid: Grid) -> list[NumberedRow]:
    """The first rows, among which the header is sought."""
    return list(islice(grid.rows(), _HEADER_WITHIN))


def header_among(top: Sequence[NumberedRow], labels: Labels) -> tuple[Likeness, NumberedRow]:
    """How like a header the best of these rows is, and that row. It need not be the first, which may be a note."""
    certain = [at for at, (_, cells) in enumerate(top) if is_header(cells)]
    scores = {at: _score(top, at, labels) for at in certain or range(len(top))}
    best = max(scores, key=scores.__getitem__)
    return scores[best][0], top[best]


def _score(top: Sequence[NumberedRow], at: int, labels: Labels) -> tuple[Likeness, int]:
    """A row's likeness to a header, and to break ties, how many of our columns it names. Wide headers all tie."""

    def is_label(cell: Cell) -> bool:
        return isinstance(cell, str) and bool(labels.find(cell))

    _, row = top[at]
    texts = [cell for cell in row[: limits.COLUMNS] if isinstance(cell, str) and cell]
    known = {column_in(labels, text) for text in texts} - {None}
    if is_header(texts):
        return Likeness.CERTAIN, len(known)
    likely = known | set(map(likely_column, texts))
    if "parameter" in likely and not likely.isdisjoint(("value", "distribution", "alpha")):
        return Likeness.IN_OTHER_WORDS, len(known)

    next_row = next((cells for _, cells in top[at + 1 :] if any(map(text_of, cells))), ())
    has_labels_across = sum(map(is_label, texts)) > 1
    has_labels_down = any(is_label(cell) and not readings(text_of(cell)) for cell in next_row)
    has_our_headings = not known.isdisjoint(LABELS) or "parameter" in likely or len(known) > 1
    has_numbers = any(readings(text_of(cell)) for cell in row if not is_label(cell))
    has_several_cells = sum(cell != "" for cell in row) > 1
    if (has_labels_across or has_labels_down or has_our_headings) and has_several_cells and not has_numbers:
        return Likeness.WIDE, 0
    return Likeness.NONE, len(known)


def find_header(grid: Grid, labels: Labels) -> tuple[int, Sequence[Cell]]:
    """The number of the header's last row, and the headings."""
    top = top_of(grid)
    if not any(text_of(cell) for _, cells in top for cell in cells):
        remedy = 'Give it a header row with "parameter" and "value", and rows below.'
        raise refuse(grid.place, f"the table is empty. {remedy}")
    likeness, (number, header) = (Likeness.CERTAIN, top[0]) if grid.is_dataframe else header_among(top, labels)
    is_found = likeness > Likeness.NONE
    if not is_found and not labels.policies:  # a table of interventions may have no heading that we know
        number, header = _words_above_numbers(top) or (number, ())
        is_found = bool(header)
    if not is_found and not any(map(column_of, header)):
        raise refuse(
            grid.place,
            'there is no header row. Head the columns "parameter", "value" and so on, '
            "with commas, semicolons or tabs between them in a text file.",
        )
    if len(header) > limits.COLUMNS:
        raise refuse(grid.place, f"the table is over the limit of {limits.COLUMNS:,} columns. Remove the extra ones.")
    if _lacks_corner_cell(header, [cells for row, cells in top if row > number and cells], labels):
        return number, ["", *header]
    next_row = next((cells for row, cells in top if row == number + 1), ())
    pairs = list(zip_longest(header, next_row, fillvalue=""))
    if _are_subheadings(pairs):
        return number + 1, [lower if text_of(lower) else upper for upper, lower in pairs]
    return number, header


def _are_subheadings(pairs: Sequence[tuple[Cell, Cell]]) -> bool:
    """Whether the cells below the headings are a second row of them, as "Minimum" and "Maximum" below "Range" are."""
    new = [(upper, text_of(lower)) for upper, lower in pairs if lower != upper and text_of(lower)]
    names_a_parameter = any(column_of(upper) == "parameter" for upper, _ in new)
    if len(new) < 2 or names_a_parameter:
        return False
    return all((column_of(text) or likely_column(text)) in (*NUMBERS, *FALLBACK_SPREADS) for _, text in new)


def _lacks_corner_cell(header: Sequence[Cell], below: Sequence[Sequence[Cell]], labels: Labels) -> bool:
    """Whether this is a matrix of labels from R's write.table, which gives the row names no cell in the header."""
    names = [*header, *(cells[0] for cells in below)]
    is_one_short = bool(below) and all(len(cells) == len(header) + 1 for cells in below)
    return is_one_short and all(labels.find(text_of(name)) for name in names)


def _words_above_numbers(top: Sequence[NumberedRow]) -> NumberedRow | None:
    """The fullest row above the first that has a number, provided that it has several cells."""

    def filled(row: NumberedRow) -> int:
        return sum(bool(text_of(cell)) for cell in row[1])

    has_numbers = [any(readings(text_of(cell)) for cell in cells) for _, cells in top]
    above = top[: has_numbers.index(True)] if any(has_numbers) else ()
    fullest = max(above, key=filled, default=None)
    return fullest if fullest and filled(fullest) > 1 else None
