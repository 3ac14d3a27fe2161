"""The policies, groups, conditions and states of an analysis, and how typed text is matched to them."""

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from equicea._core.errors import Place, nearest, refuse

AXES = ("policy", "group", "condition")
CLOCKS = ("cycle", "time_in_state")
# All that a parameter can vary by. Past AXES they are a cohort's alone: two more axes, then two names in formulas.
DIMENSIONS = (*AXES, "state", "to", *CLOCKS)
POLICY, GROUP, CONDITION, STATE, TO, CYCLE, TIME_IN_STATE = range(len(DIMENSIONS))
ALL = "all"
EACH = "each"

Shape = tuple[int, ...]
# A position on each axis, or None for the whole axis.
Slice = tuple[int | None, ...]


def fold(text: str) -> str:
    """Text without the differences that nobody means: case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True)
class Labels:
    """What rows and formulas can name.

    Every parameter is an array over policy × group × condition, and in a cohort × state × to.
    """

    policies: tuple[str, ...]
    groups: tuple[str, ...]
    conditions: tuple[str, ...] = ()
    states: tuple[str, ...] = ()  # this and the next two only in a cohort
    dead: tuple[int, ...] = ()  # positions among the states
    cycles: int = 0
    # Reads a file's column: see files/read/lookups.py.
    lookups: Callable[[str, str, Sequence[str], Place], Any] | None = field(default=None, compare=False)

    @property
    def axes(self) -> tuple[tuple[str, ...], ...]:
        return self.policies, self.groups, self.conditions, *([self.states] * 2 if self.states else ())

    @property
    def shape(self) -> Shape:
        return len(self.policies), *(max(len(names), 1) for names in self.axes[GROUP:])

    @property
    def whole(self) -> Slice:
        return (None,) * len(self.axes)

    @property
    def clocks(self) -> tuple[str, ...]:
        """The names that formulas may use with no row to define them."""
        return CLOCKS if self.states else ()

    @cached_property
    def _positions(self) -> dict[str, tuple[int, int]]:
        found = {fold(f"to {state}"): (TO, at) for at, state in enumerate(self.states)}
        for axis, names in reversed(list(enumerate(self.axes[:TO]))):
            found |= {fold(label): (axis, at) for at, label in enumerate(names)}
        return found

    def find(self, text: str) -> tuple[int, int] | None:
        """The axis and position of a label. A state's is STATE, or TO after the word "to"."""
        return self._positions.get(fold(text))

    def select(self, text: str, place: Place) -> Slice:
        """The slice named between square brackets: one label, or several with commas between."""
        found = self._split(text, len(self.axes))
        kinds = "policy, group or state" if self.states else "policy, group or condition"
        if found is None:
            unknown = next((part for part in text.split(",") if self._split(part, 1) is None), text).strip()
            known = [label for names in self.axes for label in names]
            hint = nearest(unknown, known) if unknown or not self.states else "For `to` alone, write x[to state]."
            raise refuse(place, f'"{unknown}" is not a {kinds}. {hint}')
        positions: dict[int, int] = {}
        for axis, at in found:
            positions[TO if axis == STATE and STATE in positions else axis] = at
        if len(positions) < len(found):
            most = "one policy and group, and two states" if self.states else "one policy, group and condition"
            raise refuse(place, f"[{text}] names two labels of one kind. Name at most {most}.")
        return tuple(map(positions.get, range(len(self.axes))))

    def _split(self, text: str, most: int) -> list[tuple[int, int]] | None:
        """Labels may hold commas themselves, so try the whole text before each way of cutting it."""
        whole = self.find(text) or self.find(text.strip().strip("\"'"))
        if whole:
            return [whole]
        for cut in (at for at, letter in enumerate(text) if letter == "," and most > 1):
            first = self._split(text[:cut], 1)
            if first and (rest := self._split(text[cut + 1 :], most - 1)):
                return first + rest
        return None

    def name(self, parameter: str, where: Slice) -> str:
        """`parameter` or `parameter[label,label]`. A `to` with no state before it is written `to label`."""
        named = {axis: self.axes[axis][at] for axis, at in enumerate(where) if at is not None}
        if TO in named and STATE not in named:
            named[TO] = f"to {named[TO]}"
        return f"{parameter}[{','.join(named.values())}]" if named else parameter

    def name_cell(self, parameter: str, cell: Sequence[int], shape: Sequence[int]) -> str:
        """The name of a cell in an array that has length 1 along the axes where it does not vary."""
        return self.name(parameter, tuple(int(at) if n > 1 else None for at, n in zip(cell, shape, strict=True)))
