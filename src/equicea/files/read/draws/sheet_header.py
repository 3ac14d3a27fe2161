"""Finds the header of a sheet of simulation output, which may lie below titles and summaries, or span several rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice, zip_longest

import numpy as np

from equicea._core import limits
from equicea._core.errors import InputError, refuse
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Grid, fault_in, is_nothing, text_of
from equicea.files.read.draws.asked import FLAGS, NoDraws
from equicea.files.read.draws.headings import name_key, names_measure
from equicea.files.read.draws.layouts import FEWEST_DRAWS
from equicea.files.read.draws.number_header import TOP_ROWS, has_row_names, rows_below
from equicea.files.read.numerals import readings


def find_header(grid: Grid, fits: Callable[[list[str]], bool]) -> tuple[int, list[str]]:
    """The number of the header's last row, and a heading for each column.

    If the headings repeat, or lack what `fits` looks for, the labels of up to two rows above are joined to them.
    """
    top = list(islice(rows_below(grid, 0), 1 if grid.is_dataframe else TOP_ROWS))
    texts = [[" ".join(text_of(cell).split()) for cell in cells] for _, cells in top]
    if max(map(len, texts), default=0) > limits.COLUMNS:
        fault = f"the table is over the limit of {limits.COLUMNS:,} columns"
        raise refuse(grid.place, f"{fault}. Give a row for each draw.")
    if not any(texts):
        raise NoDraws.because(grid.place, "the table is empty. Give it a header row, and a row for each draw.")
    at = _header_position(texts)
    header_row, headings, below = top[at][0], texts[at], texts[at + 1 :]
    if below and all(len(row) == len(headings) + 1 for row in below) and has_row_names(below):
        return header_row, ["", *headings]  # R's write.table gives its row names no cell in the header
    for above in reversed(texts[max(0, at - 2) : at]):
        repeated = {name for name, count in Counter(map(fold, headings)).items() if name and count > 1}
        is_complete = fits(headings) and not repeated
        if is_complete or not any(map(_is_word, above)):
            break
        headings = _join_with_row_above(above, headings, repeated)
    return header_row, headings


def continues_in(grid: Grid, other: Grid) -> bool:
    """Whether the `other` table looks like more draws of this one: the same headings, or rows of the same shape."""

    def shape(cells: Sequence[Cell]) -> dict[int, bool]:
        """Which cells are filled, and whether each holds a word."""
        return {at: _is_word(text) for at, text in enumerate(map(text_of, cells)) if text}

    try:
        header_row, headings = find_header(grid, fits=lambda _: True)
        _, other_headings = find_header(other, fits=lambda _: True)
    except InputError:
        return False
    if set(map(name_key, headings)) - {""} == set(map(name_key, other_headings)) - {""}:
        return True
    draws = [shape(cells) for _, cells in islice(rows_below(grid, header_row), TOP_ROWS)]
    others = [shape(cells) for _, cells in islice(rows_below(other, 0), FEWEST_DRAWS)]
    has_numbers = any(not is_word for each in others for is_word in each.values())
    return has_numbers and all(each in draws for each in others)


def _is_word(text: str) -> bool:
    """Whether the text has a letter, and is not a number (1e5), a missing value (NA) or an error (#REF!)."""
    return bool(re.search(r"[^\W\d_]", text)) and not (readings(text) or is_nothing(text) or fault_in(text))


def _header_position(texts: list[list[str]]) -> int:
    """The position of the header: the first row with words over the numbers, which many rows follow.

    A block of summaries above the draws has such a row too, but only a few rows follow it.
    """
    counts = Counter(at for row in texts for at, text in enumerate(row) if text[-1:].isdigit() or readings(text))
    numeric = [at for at, count in counts.items() if count >= len(texts) / 4]
    fewest_words = 2 if len(numeric) > 1 else 1

    def is_header(row: list[str]) -> bool:
        filled = [row[at] for at in numeric if at < len(row) and row[at]]
        words = sum(map(_is_word, filled))
        return words > len(filled) / 2 and words >= fewest_words

    headers = [at for at, row in enumerate(texts) if is_header(row)] or [0]
    rows_that_follow = np.diff([*headers, len(texts)]).clip(max=FEWEST_DRAWS)
    best = headers[rows_that_follow.argmax()]
    return texts.index(texts[best])  # its first occurrence, if the header is repeated


def _join_with_row_above(above: list[str], headings: list[str], repeated: set[str]) -> list[str]:
    """Puts the label above each heading before it, if the heading is `repeated` or either names a cost or an effect.

    "New drug" above "Cost" gives "New drug Cost". A label above several columns stands only in the first of them.
    """
    joined, label = [], ""
    for upper, lower in zip_longest(above, headings, fillvalue=""):
        if upper or not lower:
            label = upper
        is_needed = fold(lower) in repeated or any(
            names_measure(text, role) for text in (label, lower) for role in FLAGS
        )
        if is_needed and label != lower:
            joined.append(f"{label} {lower}".strip())
        else:
            joined.append(lower or upper)
    return joined
