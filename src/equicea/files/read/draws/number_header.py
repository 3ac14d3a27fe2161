"""Finds the header of a plain table of draws, and tells the rows of data from empty rows and notes."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice

from equicea._core import limits
from equicea._core.errors import refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret_rows
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Grid, NumberedRow, fault_in, is_nothing, letter, text_of
from equicea.files.read.draws.summary_rows import is_summary_label
from equicea.files.read.numerals import readings

TOP_ROWS = 200  # among which the header is sought
_NOTE = re.compile(r"(#+|\*+) +\w|(notes?|sources?) ?:", re.IGNORECASE)


def rows_below(grid: Grid, header_row: int) -> Iterator[NumberedRow]:
    """The rows below the header, less empty ones and notes. An empty row of a DataFrame is a missing draw."""
    for number, cells in grid.rows():
        if number > header_row and (grid.is_dataframe or _is_plainly_a_draw(cells) or not _is_empty_or_note(cells)):
            yield number, cells


def interpret_notes(grid: Grid, header_row: int, read: Collection[int]) -> list[Interpretation]:
    """The notes below the header. `read` has the rows that were taken as data."""
    if grid.is_dataframe or (grid.delimiter and not re.search(rb"[#*:]", grid.bytes_below(header_row) or b"#")):
        return []  # there can be none, and a large file need not be gone through again
    read = set(read)
    notes = [row for row, cells in grid.rows() if row > header_row and row not in read and any(map(text_of, cells))]
    return interpret_rows(grid.place, ((row, Verdict(LEFT_OUT, "it is a note")) for row in notes))


def _is_plainly_a_draw(cells: Sequence[Cell]) -> bool:
    """A quick test that most rows pass: the last cell is a number, or starts with a digit."""
    if not cells:
        return False
    last = cells[-1]
    return isinstance(last, float) or (isinstance(last, str) and last[:1].isdigit())


def _is_empty_or_note(cells: Sequence[Cell]) -> bool:
    """A note starts like "# seed 1" or "Source:", and has no number in its later cells."""
    first = next(filter(None, map(text_of, cells)), "")
    if not first:
        return True
    return bool(_NOTE.match(first)) and not any(map(_is_number, cells[1:]))


def _is_number(cell: Cell) -> bool:
    return bool(readings(text_of(cell)))


def _top(grid: Grid) -> list[NumberedRow]:
    return list(islice(rows_below(grid, 0), TOP_ROWS))


def has_numbers_table(grid: Grid) -> bool:
    """Whether most of the first rows are mostly numbers. This picks the sheet of draws in a workbook."""
    filled = [[cell for cell in cells[:50] if text_of(cell)] for _, cells in _top(grid)]
    return sum(sum(map(_is_number, cells)) > len(cells) / 2 for cells in filled) > len(filled) / 2


def read_header(grid: Grid) -> tuple[int, list[str]]:
    """The number of the header's row, and a heading for each column: empty for those that have none."""
    top = list(islice(grid.rows(), 1)) if grid.is_dataframe else _top(grid)
    if not top or not top[0][1]:
        raise refuse(grid.place, "the table is empty. Give it a header row, and a row for each draw.")
    if max(len(cells) for _, cells in top) > limits.COLUMNS:
        fault = f"the table is over the limit of {limits.COLUMNS:,} columns"
        raise refuse(grid.place, f"{fault}. Give a row for each draw.")
    if grid.is_dataframe:
        header_row, headings = top[0][0], [text_of(cell) for cell in top[0][1]]
    else:
        header_row, headings = _find_header(grid, top)
    if not any(headings):
        raise refuse(grid.place, "no column has a heading. Name each column.")
    first_columns: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if not heading:
            continue
        first = first_columns.setdefault(fold(heading), column)
        if first != column:
            message = f'"{heading}" heads column {letter(first)} too. Give each its own name.'
            raise refuse(grid.cell(header_row, column), message)
    return header_row, headings


def _find_header(grid: Grid, top: list[NumberedRow]) -> tuple[int, list[str]]:
    """The first row that is about as wide as the table. Titles above it are passed over, but no draw ever is."""
    texts = [[text_of(cell) for cell in cells] for _, cells in top]
    widths = Counter(sum(map(bool, row)) for row in texts[1:] or texts)
    width = max(widths, key=lambda width: (widths[width], width))  # the commonest number of filled cells
    start = _first_row_below_summaries(texts, width)
    for at, row in enumerate(texts[start:], start):
        below = texts[at + 1 :]
        filled = [text for text in row if text]
        is_words_above_rows = bool(below) and not any(map(readings, filled))
        if is_words_above_rows and len(filled) == width - 1 and row[0] and has_row_names(below):
            return top[at][0], ["", *row]  # R's write.table gives its row names no cell in the header
        is_lone_first_cell = len(filled) < 2 and row[0] != ""
        is_title = len(filled) < width and (is_lone_first_cell or not below or len(filled) < width / 2)
        if is_title or (is_words_above_rows and _is_better_header(below[0], len(filled), width)):
            continue
        is_all_numbers = all(readings(text) or is_nothing(text) for text in filled)
        if is_all_numbers and not _digits_are_names(row, below):
            break
        return top[at][0], row
    raise refuse(
        replace(grid.place, row=top[at][0]),
        "there is no header row above these numbers. Add a row that names each column, with a letter in each name; "
        "if there is one further down, remove the numbers above it.",
    )


def _first_row_below_summaries(texts: list[list[str]], width: int) -> int:
    """The position just below a block of labelled means and the like, if a header follows the block. Otherwise 0."""
    start = 0
    for at, row in enumerate(texts):
        if not any(map(readings, row)):
            continue
        if any(map(is_summary_label, row)):
            start = at + 1
            continue
        # This is the first draw.
        has_own_header = any(_is_better_header(above, width - 1, width) for above in texts[start:at])
        return start if has_own_header else 0
    return 0


def _is_better_header(next_row: list[str], filled: int, width: int) -> bool:
    """Whether the next row is a better header than one with `filled` cells, which is then a title.

    It must be about as wide as the table, and hold only words, or numbers that count 1, 2, 3.
    """
    texts = [text for text in next_row if text]
    if len(texts) < max(min(filled, width), width - 1):
        return False
    if all(text.isdigit() for text in texts) and filled < width - 1:
        return _are_consecutive(texts)
    return not any(readings(text) or is_nothing(text) or fault_in(text) or text[0].isdigit() for text in texts)


def _are_consecutive(texts: list[str]) -> bool:
    if not all(text.isascii() and text.isdigit() and len(text) < 16 for text in texts):
        return False
    return all(int(text) == int(texts[0]) + step for step, text in enumerate(texts))


def has_row_names(rows: list[list[str]]) -> bool:
    """Whether the first cells are R's row names: 1, 2, 3, or distinct words with a number beside each."""
    if len(rows) < 2:
        return False
    names = [row[0] for row in rows]
    if names[0] == "1" and _are_consecutive(names):
        return True
    are_words = all(name[:1].isalpha() and not readings(name) for name in names)
    return are_words and len(set(names)) == len(names) and all(len(row) > 1 and readings(row[1]) for row in rows)


def _digits_are_names(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row of whole numbers names the policies (1, 2, 3 or 0%, 50%, 80%), and is not the first draw.

    It does if it lacks a cell above the row names, or counts upwards, or stands above draws that are not whole.
    """
    names = [text for text in row if text]
    if not all(re.fullmatch(r"[0-9]+%?", name) for name in names):
        return False
    if not row[0] and below and below[0][0]:
        return True
    if len(names) > 1 and _are_consecutive(names):
        return True
    draws = [text for cells in below for text in cells if text]
    whole_draws = sum(bool(re.fullmatch(r"-?[0-9]+%?", text)) for text in draws)
    if whole_draws >= 0.9 * len(draws):
        return False

    def differs_from_its_column(at: int) -> bool:
        return any(at < len(cells) and cells[at] != row[at] for cells in below)

    return all(differs_from_its_column(at) for at, name in enumerate(row) if name)
