"""Where the table in a file of draws starts, and which rows belong to it."""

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

_TOP_ROWS = 200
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
    return bool(cells) and (isinstance(last := cells[-1], float) or (isinstance(last, str) and last[:1].isdigit()))


def _is_empty_or_note(cells: Sequence[Cell]) -> bool:
    first = next((text for cell in cells if (text := text_of(cell))), "")
    return not first or (bool(_NOTE.match(first)) and not any(map(_is_number, cells[1:])))


def _is_number(cell: Cell) -> bool:
    return bool(readings(text_of(cell)))


def _top(grid: Grid) -> list[NumberedRow]:
    return list(islice(rows_below(grid, 0), _TOP_ROWS))


def has_numbers_table(grid: Grid) -> bool:
    filled = [[cell for cell in cells[:50] if text_of(cell)] for _, cells in _top(grid)]
    return sum(sum(map(_is_number, cells)) > len(cells) / 2 for cells in filled) > len(filled) / 2


def read_header(grid: Grid) -> tuple[int, list[str]]:
    """The header's row, and a heading for each column: empty for those that are not read."""
    top = list(islice(grid.rows(), 1)) if grid.is_dataframe else _top(grid)
    if not top or not top[0][1]:
        raise refuse(grid.place, "the table is empty. Give it a header row, and a row for each draw.")
    if max(len(cells) for _, cells in top) > limits.COLUMNS:
        raise refuse(
            grid.place, f"the table is over the limit of {limits.COLUMNS:,} columns. Give a row for each draw."
        )
    at, headings = (0, [text_of(cell) for cell in top[0][1]]) if grid.is_dataframe else _find_header(grid, top)
    number = top[at][0]
    first: dict[str, int] = {}
    for column, heading in enumerate(headings):
        if heading and first.setdefault(fold(heading), column) != column:
            other = letter(first[fold(heading)])
            raise refuse(grid.cell(number, column), f'"{heading}" heads column {other} too. Give each its own name.')
    if not first:
        raise refuse(grid.place, "no column has a heading. Name each column.")
    return number, headings


def _find_header(grid: Grid, top: list[NumberedRow]) -> tuple[int, list[str]]:
    """The first row as wide as the table, so that titles above it are passed over but no draw ever is."""
    texts = [[text_of(cell) for cell in cells] for _, cells in top]
    widths = Counter(sum(map(bool, row)) for row in texts[1:] or texts)
    width = max(widths, key=lambda width: (widths[width], width))
    start = _below_summaries(texts, width)
    for at, row in enumerate(texts[start:], start):
        below, filled = texts[at + 1 :], [text for text in row if text]
        has_numbers = any(map(readings, filled))
        if below and not has_numbers and len(filled) == width - 1 and row[0] and has_row_names(below):
            return at, ["", *row]  # R's write.table gives its row names no cell in the header
        if len(filled) < width and ((len(filled) < 2 and row[0] != "") or not below or len(filled) < width / 2):
            continue
        if below and not has_numbers and _is_wider_or_words(below[0], len(filled), width):
            continue
        if all(readings(text) or is_nothing(text) for text in filled) and not _digits_are_names(row, below):
            break
        return at, row
    raise refuse(
        replace(grid.place, row=top[at][0]),
        "there is no header row above these numbers. Add a row that names each column, with a letter in each name; "
        "if there is one further down, remove the numbers above it.",
    )


def _below_summaries(texts: list[list[str]], width: int) -> int:
    """The first row below a block of labelled means and the like, if the draws have a header of their own there."""
    start = 0
    for at, row in enumerate(texts):
        if any(map(readings, row)):
            if not any(map(is_summary_label, row)):
                return start if any(_is_wider_or_words(above, width - 1, width) for above in texts[start:at]) else 0
            start = at + 1
    return 0


def _is_wider_or_words(next_row: list[str], filled: int, width: int) -> bool:
    """Whether the next row is the better header, which makes this one a title."""
    words = [text for text in next_row if text]
    if len(words) < max(min(filled, width), width - 1):
        return False
    if all(text.isdigit() for text in words) and filled < width - 1:
        return _are_consecutive(words)
    return not any(readings(text) or is_nothing(text) or fault_in(text) or text[0].isdigit() for text in words)


def _are_consecutive(texts: list[str]) -> bool:
    return all(text.isascii() and text.isdigit() and len(text) < 16 for text in texts) and all(
        int(text) == int(texts[0]) + step for step, text in enumerate(texts)
    )


def has_row_names(rows: list[list[str]]) -> bool:
    names = [row[0] for row in rows]
    in_words = len(set(names)) == len(names) and all(name[:1].isalpha() and not readings(name) for name in names)
    in_words = in_words and all(len(row) > 1 and readings(row[1]) for row in rows)
    return len(rows) > 1 and (in_words or (names[0] == "1" and _are_consecutive(names)))


def _digits_are_names(row: list[str], below: list[list[str]]) -> bool:
    """Policies may be called 1, 2, 3 or 0, 50, 80; the first draw of a file without a header must not pass for them."""
    names = [text for text in row if text]
    if not all(re.fullmatch(r"[0-9]+%?", name) for name in names):
        return False
    if not row[0] and below and below[0][0]:
        return True
    if len(names) > 1 and _are_consecutive(names):
        return True
    drawn = [text for cells in below for text in cells if text]
    return sum(bool(re.fullmatch(r"-?[0-9]+%?", text)) for text in drawn) < 0.9 * len(drawn) and all(
        any(at < len(cells) and cells[at] != name for cells in below) for at, name in enumerate(row) if name
    )
