"""Which column of a lookup table holds the keys, when the user has not said.

It is the first column that can hold them, unless that only numbers the rows. So a year or a sex that stands before the
ages is passed over.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from equicea._core.errors import refuse
from equicea._core.labels import fold
from equicea.files.read import row_numbers
from equicea.files.read.keyed.header import Header
from equicea.files.read.keyed.keys import Key

_AGE = re.compile(r"(?<![a-z])(age|âge|edad|idade|età|alter)(s|grp|group|band|start)*(?![a-z])")
_TIME = re.compile(r"(?<![a-z])(cycle|time|year|quarter|month|week|day|period|stage|t)s?(?![a-z])")
_OLDEST = 150


class KeyColumn(NamedTuple):
    position: int
    reason: str
    warning: str = ""


def choose_key_column(
    header: Header, keys: Mapping[int, Sequence[Key]], value_column: int, how_to_name: str
) -> KeyColumn:
    """The column of keys, with the reason for choosing it. A choice that is in doubt is warned of, or refused.

    `keys` holds, by position, the columns of mostly numbers or bands. `value_column` is the position of the values that
    the user asked for. `how_to_name` is the advice on naming the column of keys.
    """
    varying = [at for at in keys if _changes_from_row_to_row(keys[at])]
    first = (varying or list(keys))[0]
    ages = _column_of_ages(header, keys, value_column)
    if ages is not None:
        # The ages are the keys if the first column only repeats them, or cannot hold the keys itself.
        first_repeats_ages = keys[ages] == keys[first]
        first_holds_the_values = first == value_column and not _names_time_or_age(header.own(first))
        if first_repeats_ages or first_holds_the_values or not _ascends(keys[first]):
            return KeyColumn(ages, "it holds the ages")

    # Otherwise the first column has the keys, unless it only numbers the rows and a rival column could have them.
    by_default = KeyColumn(first, "it is the first column of ascending numbers")
    heading = header.own(first)
    rival = ages if ages is not None else _next_whole_numbers(keys, first, value_column)
    if rival is None or _names_time_or_age(heading):
        return by_default

    named = f'"{heading}"' if heading else "the first column"
    if not heading or (ages is not None and row_numbers.is_usual_heading(heading)):
        return KeyColumn(rival, f"{named} only numbers the rows")
    if not row_numbers.counts_rows([key.start for key in keys[first]], fewest=2):
        return by_default
    doubt = f'{named} may only number the rows, and "{header.name(rival)}" may hold the keys. {how_to_name}'
    if ages is not None:
        raise refuse(header.grid.cell(header.row, first), doubt)
    return by_default if heading == "x" else by_default._replace(warning=doubt)  # demographers call the age x


def _names_time_or_age(heading: str) -> bool:
    return bool(_TIME.search(fold(heading)) or _AGE.search(fold(heading)))


def _column_of_ages(header: Header, keys: Mapping[int, Sequence[Key]], value_column: int) -> int | None:
    """The position of the ages that go with these values, or None if no other column holds ages."""
    found = [at for at in keys if at != value_column and _holds_ages(header, at, keys[at])]
    if not found:
        return None
    # Where the sexes stand side by side, each block has its own ages, before its other columns.
    in_blocks = [at for at in found if header.own(at) == header.own(found[0]) and at < value_column]
    return in_blocks[-1] if in_blocks else found[0]


def _holds_ages(header: Header, column: int, keys: Sequence[Key]) -> bool:
    """Whether it has bands, or is headed as the age and could be one. "Life expectancy at age x" could not."""
    if any(key.is_band for key in keys):
        return True
    is_headed_so = any(_AGE.search(fold(label)) for label in header.labels[column])
    rises = sum(before.start < key.start for before, key in pairwise(keys))
    falls = sum(before.start > key.start for before, key in pairwise(keys))
    return is_headed_so and rises >= falls and all(_is_whole(key) and key.start <= _OLDEST for key in keys)


def _next_whole_numbers(keys: Mapping[int, Sequence[Key]], first: int, value_column: int) -> int | None:
    """A column between the first and the values that could as well hold the keys, or None."""
    for at in range(first + 1, value_column):
        if at in keys and keys[at] != keys[first] and _ascends(keys[at]) and all(map(_is_whole, keys[at])):
            return at
    return None


def _changes_from_row_to_row(keys: Sequence[Key]) -> bool:
    """Whether over a fifth of the rows differ from the last.

    A calendar year stays the same for a whole table. An age may do so for a few rows, one for each sex.
    """
    changes = sum(before.start != key.start for before, key in pairwise(keys))
    return changes > (len(keys) - 1) / 5


def _is_whole(key: Key) -> bool:
    return float(key.start).is_integer()


def _ascends(keys: Sequence[Key]) -> bool:
    return all(before.start < key.start for before, key in pairwise(keys))
