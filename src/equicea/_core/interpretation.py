"""What each part of a user's files was taken to be, and why: the rows of `reading.csv`."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from equicea._core.errors import Place

LEFT_OUT = "left out"


class Verdict(NamedTuple):
    """What a rule decides about a column or a row. The reason completes the sentence "It has this role because…"."""

    role: str
    reason: str


class Interpretation(NamedTuple):
    """A verdict, with the file and the part of it that the verdict is about."""

    file: str
    part: str
    role: str
    reason: str


def interpret(place: "Place", part: str, verdict: Verdict) -> Interpretation:
    """The file goes by its name alone, so that the results do not reveal the user's folders."""
    file, hash_sign, r_object = place.file.partition("#")
    name = PurePath(file).name + hash_sign + r_object
    if place.sheet:
        name += f"#{place.sheet}"
    return Interpretation(name, part, *verdict)


def interpret_rows(place: "Place", verdicts: Iterable[tuple[int, Verdict]]) -> list[Interpretation]:
    """One entry for each run of consecutive rows that share a verdict."""
    runs: list[tuple[list[int], Verdict]] = []
    for row, verdict in sorted(verdicts):
        if runs and runs[-1][1] == verdict and runs[-1][0][-1] == row - 1:
            runs[-1][0].append(row)
        else:
            runs.append(([row], verdict))
    return [interpret(place, _name_rows(rows), verdict) for rows, verdict in runs]


def _name_rows(rows: Sequence[int]) -> str:
    return f"row {rows[0]}" if len(rows) == 1 else f"rows {rows[0]} to {rows[-1]}"
