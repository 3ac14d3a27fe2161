"""Fast paths for large tables of plainly written numbers.

Reading a million cells one by one is slow. These functions read them in bulk, and return None if any cell needs a
closer look. The caller then falls back on `Convention.number`, which also explains what is wrong.
"""

import io
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea.files.read.cells import Cell
from equicea.files.read.numerals import Convention

# Before 3.1, pandas's default parser may be out in the last digit. Now it is exact, and the option is deprecated.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
# A run of cells in Excel's currency and number formats, such as -$1,234.50, each ended by a null character.
_FORMATTED = {
    mark: re.compile(
        rf"(?:-?[$£€]?(?:[1-9][0-9]{{0,2}}(?:[{other}][0-9]{{3}})++|[0-9]++)"
        rf"(?:[{mark}][0-9]++)?(?: ?€)? ?\x00)++"
    )
    for mark, other in (".,", ",.")
}


def from_bytes(body: bytes, delimiter: str, width: int, convention: Convention) -> np.ndarray | None:
    """The numbers below a text file's header, as row × column, if every line is `width` plain numbers."""
    mark = convention.mark or ("." if convention.point_is_usual else "")
    body = body.rstrip(b"\r\n")
    if not body or mark == delimiter or not delimiter.isascii():
        return None
    allowed = f'0123456789eE+-"\r\n{mark}{delimiter}'.encode()
    other_characters = body.translate(None, delete=allowed)
    if other_characters:
        return None
    lines = max(body.count(b"\n"), body.count(b"\r")) + 1
    is_too_large = lines > limits.DRAWS or lines * width > limits.TABLE_NUMBERS
    if is_too_large or body.count(delimiter.encode()) != lines * (width - 1):
        return None
    try:
        table = pd.read_csv(io.BytesIO(body), sep=delimiter, decimal=mark or ".", header=None, dtype=float, **_EXACT)
    except ValueError:
        return None
    block = table.to_numpy()
    return block if block.shape == (lines, width) and np.isfinite(block).all() else None


def from_cells(columns: list[Sequence[Cell]], convention: Convention) -> np.ndarray | None:
    """The numbers of one column after another, if the cells are all floats or all plain numbers in text."""
    cells: list = [cell for column in columns for cell in column]
    try:
        joined = "\0".join(cells)  # one string is much quicker to search than many
    except TypeError:  # some cells are not text
        if not set(map(type, cells)) <= {float}:
            return None
    else:
        with_points = _with_decimal_points(joined, convention)
        if with_points is None or joined.count("\0") != len(cells) - 1:
            return None
        if with_points is not joined:
            cells = with_points.split("\0")
    try:
        block = np.fromiter(map(float, cells), float, len(cells))
    except ValueError:
        return None
    return block if np.isfinite(block).all() else None


def _with_decimal_points(joined: str, convention: Convention) -> str | None:
    """The cells with decimal points, and no currency or thousands separators. None if `float` might misread them."""
    if "_" in joined:  # Python reads 1_000 as a number
        return None
    if convention.mark is None:
        return joined if convention.point_is_usual or "." not in joined else None
    thousands_separator = "," if convention.mark == "." else "."
    removable = "$£€" + thousands_separator
    if any(character in joined for character in removable):
        if not _FORMATTED[convention.mark].fullmatch(joined + "\0"):
            return None
        joined = joined.translate(dict.fromkeys(map(ord, removable)))
    return joined.replace(",", ".")
