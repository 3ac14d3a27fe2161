"""A table that is folded to fit a page: ages 0 to 50 on the left, and 51 to 100 beside them."""

from dataclasses import replace
from itertools import pairwise

from equicea.files.read.cells import NumberedRow, cell_in
from equicea.files.read.keyed.header import Header
from equicea.files.read.keyed.keys import key_or_none
from equicea.files.read.numerals import Convention

_ANY_MARK = Convention(None, point_is_usual=True)


def unfolded(header: Header, heading: str) -> Header:
    """The header of the table with its blocks one below another, if each block's keys go on where the last ended.

    The blocks are found by `heading`, which each of them repeats. Any other table's header is returned as it is.
    """
    same_heading = header.matching(heading)
    widths = {after - before for before, after in pairwise(same_heading)}
    if len(widths) != 1:
        return header
    (width,) = widths
    first = next(at for at, labels in enumerate(header.labels) if labels)
    starts = [first + block * width for block in range(len(same_heading))]
    if starts[-1] >= len(header.labels) or len({header.own(start) for start in starts}) > 1:
        return header

    above = [line for line in header.grid.rows() if line[0] <= header.row]
    below = [line for line in header.grid.rows() if line[0] > header.row]
    stacked: list[NumberedRow] = []
    keys: list[float] = []
    for start in starts:
        for row, cells in below:
            if (key := key_or_none(cell_in(cells, start), _ANY_MARK)) is not None:
                keys.append(key.start)
                stacked.append((row, [*cells[:first], *cells[start : start + width]]))
    keys_ascend = all(before < key for before, key in pairwise(keys))
    if not keys_ascend:  # the blocks are for the sexes, say
        return header
    grid = replace(header.grid, rows=lambda: iter([*above, *stacked]))
    return replace(header, grid=grid, labels=header.labels[: first + width])
