"""Columns that only number the rows of a table. Every reader tells them by the same two signs."""

import re
from collections.abc import Sequence
from itertools import pairwise

from equicea._core.interpretation import Verdict
from equicea._core.labels import fold

ROW_NUMBER = Verdict("row number", "it counts the rows")

# What R and pandas call such a column, and what people do. Any of these may head real data too.
_USUAL_HEADING = re.compile(r"\W*|[xv]1?(\.\d)?|\.\.\.1|unnamed: \d|index|id|row|no?\.?|nr\.?|s\W?no?\.?|obs")


def counts_rows(numbers: Sequence[float | None], *, fewest: int = 3) -> bool:
    """Whether the numbers run 1, 2, 3… or 0, 1, 2…, for at least the `fewest` rows."""
    if len(numbers) < fewest or numbers[0] not in (0, 1):
        return False
    return all(before is not None and number == before + 1 for before, number in pairwise(numbers))


def is_usual_heading(heading: str) -> bool:
    """Whether row numbers are often headed so. This alone never makes a column one."""
    return bool(_USUAL_HEADING.fullmatch(fold(heading)))
