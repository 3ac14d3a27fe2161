"""The header of a lookup table, which may fill several rows: "Males" and "Females" above "mx" and "qx", say."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from equicea._core.errors import nearest, refuse
from equicea._core.labels import fold
from equicea.files.read.cells import Grid, letter, listed, text_of
from equicea.files.read.numerals import readings

_HEADER_WITHIN = 50  # rows
_MOST_ROWS = 3  # in one header


@dataclass(frozen=True)
class Header:
    """The rows that head a table, as the labels over each column."""

    grid: Grid
    first_row: int
    row: int  # the last, which the data follow
    labels: Sequence[Sequence[str]]  # for each column, what stands over it, from the top down

    def own(self, column: int) -> str:
        """The label nearest to the data."""
        return self.labels[column][-1] if self.labels[column] else ""

    def name(self, column: int) -> str:
        """The shortest heading that no other column has: "qx", or else "Females qx"."""
        names = _names(self.labels[column])
        return next((name for name in names if len(self.matching(name)) == 1), self.own(column))

    def matching(self, heading: str) -> list[int]:
        """The columns that have this heading, in one row or put together from several."""
        by_own_label = [at for at in range(len(self.labels)) if fold(self.own(at)) == fold(heading)]
        return by_own_label or [
            at for at, labels in enumerate(self.labels) if fold(heading) in map(fold, _names(labels))
        ]

    def find(self, heading: str) -> int:
        """The one column that has this heading."""
        found = self.matching(heading)
        if not found:
            known = [self.name(at) for at, labels in enumerate(self.labels) if labels]
            raise refuse(self.grid.place, f'no column is headed "{heading}". {nearest(heading, known)}')
        if len(found) > 1:
            names = [self.name(at) for at in found]
            are_distinct = len(set(names)) == len(names)
            remedy = f"Ask for one of {listed(names, 8)}." if are_distinct else "Rename all but one."
            columns = " and ".join(map(letter, found[:2]))
            raise refuse(self.grid.cell(self.row, found[1]), f'columns {columns} are both headed "{heading}". {remedy}')
        return found[0]


def _names(labels: Sequence[str]) -> list[str]:
    """The ways to refer to a column that has these labels over it, the shortest first."""
    if not labels:
        return []
    *upper, own = labels
    upper.reverse()
    pairs = [f"{label} {own}" for label in upper]
    return [own, *pairs, " ".join(labels), *(f"{own} {label}" for label in upper), *upper]


def find_header(grid: Grid, heading: str) -> Header | None:
    """The first header that has a column with this heading."""
    top = _top_rows(grid)
    candidates = [_header_ending_at(grid, top, last) for last in range(len(top))]
    for last, header in enumerate(candidates):
        columns = header.matching(heading)
        if not columns:
            continue
        # The heading may stand above further rows of the header.
        while last + 1 < len(top) and _is_part_of_header(top[last + 1][1], columns[0]):
            last += 1
        if candidates[last].matching(heading):
            return candidates[last]
    return None


def likeliest_header(grid: Grid) -> Header | None:
    """The fullest row of words. It serves to list the headings when the one asked for is absent."""
    top = _top_rows(grid)
    if not top:
        return None
    words = [sum(bool(text) and not readings(text) for text in texts) for _, texts in top]
    return _header_ending_at(grid, top, words.index(max(words)))


def _top_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    """The number and the texts of each row that could be in the header: near the top, and not empty."""
    filled = [(row, cells) for row, cells in islice(grid.rows(), _HEADER_WITHIN) if any(map(text_of, cells))]
    return [(row, [" ".join(text_of(cell).split()) for cell in cells]) for row, cells in filled]


def _is_part_of_header(texts: Sequence[str], column: int) -> bool:
    """Whether the row has a word over this column, and no number at all."""
    has_word = column < len(texts) and any(map(str.isalpha, texts[column]))
    return has_word and not any(map(readings, texts)) and not any(text[:1].isdigit() for text in texts)


def _header_ending_at(grid: Grid, top: Sequence[tuple[int, list[str]]], last: int) -> Header:
    """The header whose lowest row is `top[last]`, with any rows of labels just above it."""
    row, lowest = top[last]
    upper = [(number, texts) for number, texts in top[:last] if row - number < _MOST_ROWS]
    upper = [(number, texts) for number, texts in upper if any(texts[1:])]  # a title fills the first cell alone
    width = max(len(texts) for _, texts in (*upper, top[last]))
    lowest = lowest + [""] * (width - len(lowest))
    rows = [*(_spread_right(texts, lowest) for _, texts in upper), lowest]
    labels = [list(dict.fromkeys(filter(None, column))) for column in zip(*rows, strict=True)]
    return Header(grid, upper[0][0] if upper else row, row, labels)


def _spread_right(upper: Sequence[str], lowest: Sequence[str]) -> list[str]:
    """The upper label over each column.

    A label over several columns is saved in the first of them. It reaches to the next label or empty column.
    """
    spread, label = [], ""
    for at, below in enumerate(lowest):
        own = upper[at] if at < len(upper) else ""
        label = own or (label if below else "")
        spread.append(label)
    return spread
