"""The policies, groups, conditions and states of an analysis, and how typed text is matched to them."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

from equicea._core.errors import Place, nearest, refuse

AXES = ("policy", "group", "condition")
CLOCKS = ("cycle", "time_in_state")
# All that a parameter can vary by. Only a cohort has those after AXES: the state that people are in and the state that
# they move to, which are two more axes, and the two clocks, which are names in formulas.
DIMENSIONS = (*AXES, "state", "to", *CLOCKS)
POLICY, GROUP, CONDITION, STATE, TO, CYCLE, TIME_IN_STATE = range(len(DIMENSIONS))
STRATUM = "stratum"
ALL = "all"
EACH = "each"

Shape = tuple[int, ...]
# A position on each axis, or None for the whole axis.
Slice = tuple[int | None, ...]


def fold(text: str) -> str:
    """Normalise text for comparison, so that case, spacing and Unicode form make no difference."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


class TablesForFormulas(Protocol):
    """The files that formulas can read: see files/read/lookups.py. Its types belong to a higher layer."""

    @property
    def life_table(self) -> Any: ...

    def __call__(self, file: str, heading: str, choices: Sequence[str], place: Place) -> Any: ...


@dataclass(frozen=True)
class Labels:
    """The labels that rows of the priors table and formulas can name.

    Every parameter is an array over policy × group × condition, and in a cohort × state × to.
    """

    policies: tuple[str, ...]
    groups: tuple[str, ...]
    conditions: tuple[str, ...] = ()  # or the strata, which are the same axis
    states: tuple[str, ...] = ()  # this and the next two only in a cohort
    dead: tuple[int, ...] = ()  # positions among the states
    cycles: int = 0
    lookups: TablesForFormulas | None = field(default=None, compare=False)
    has_strata: bool = False  # whether the analysis calls its conditions strata

    def kind(self, axis: int) -> str:
        """The user's word for one of the `DIMENSIONS`, which also heads its column in the priors table."""
        return STRATUM if axis == CONDITION and self.has_strata else DIMENSIONS[axis]

    @property
    def axes(self) -> tuple[tuple[str, ...], ...]:
        """The labels along each axis of a parameter's array. A cohort's states serve for both `state` and `to`."""
        if self.states:
            return self.policies, self.groups, self.conditions, self.states, self.states
        return self.policies, self.groups, self.conditions

    @property
    def shape(self) -> Shape:
        """The shape of a parameter that varies along every axis. With no conditions, that axis has length 1."""
        other_lengths = [max(len(labels), 1) for labels in self.axes[GROUP:]]
        return len(self.policies), *other_lengths

    @property
    def whole(self) -> Slice:
        """The slice that covers every cell."""
        return (None,) * len(self.axes)

    @property
    def clocks(self) -> tuple[str, ...]:
        """The names that formulas may use with no row to define them."""
        return CLOCKS if self.states else ()

    @cached_property
    def _positions(self) -> dict[str, tuple[int, int]]:
        """The axis and position of each folded label. If two axes share a label, the earlier axis has it."""
        positions = {fold(f"to {state}"): (TO, position) for position, state in enumerate(self.states)}
        named_axes = self.axes[:TO]
        for axis in reversed(range(len(named_axes))):
            for position, label in enumerate(named_axes[axis]):
                positions[fold(label)] = (axis, position)
        return positions

    def find(self, text: str) -> tuple[int, int] | None:
        """The axis and position of a label, or None. A state is on the axis STATE, or on TO after the word "to"."""
        return self._positions.get(fold(text))

    def select(self, text: str, place: Place) -> Slice:
        """The slice named by the text between square brackets: one label, or several separated by commas.

        Of two states, as in `transition[sick, dead]`, the second is the state that people move to.
        """
        found = self._find_all(text, most=len(self.axes))
        if found is None:
            raise refuse(place, self._unknown_label_message(text))
        positions: dict[int, int] = {}
        for axis, position in found:
            is_second_state = axis == STATE and STATE in positions
            positions[TO if is_second_state else axis] = position
        if len(positions) < len(found):
            most = f"one policy, group and {self.kind(CONDITION)}"
            if self.states:
                most = f"{most if self.conditions else 'one policy and group'}, and two states"
            raise refuse(place, f"[{text}] names two labels of one kind. Name at most {most}.")
        return tuple(positions.get(axis) for axis in range(len(self.axes)))

    def _find_all(self, text: str, most: int) -> list[tuple[int, int]] | None:
        """The axis and position of each label in a list of at most `most`; None if the text is not such a list.

        A label may hold commas itself. So the whole text is tried first, and then each comma as the first separator.
        """
        without_quotes = text.strip().strip("\"'")
        as_one_label = self.find(text) or self.find(without_quotes)
        if as_one_label:
            return [as_one_label]
        if most <= 1:
            return None
        commas = [position for position, character in enumerate(text) if character == ","]
        for comma in commas:
            first = self._find_all(text[:comma], most=1)
            if first is None:
                continue
            rest = self._find_all(text[comma + 1 :], most - 1)
            if rest is not None:
                return first + rest
        return None

    def _unknown_label_message(self, text: str) -> str:
        """The error for text between square brackets, which names the first part of it that is not a label."""
        unknown_parts = [part for part in text.split(",") if self._find_all(part, most=1) is None]
        unknown = (unknown_parts[0] if unknown_parts else text).strip()
        kinds = f"policy, group or {self.kind(CONDITION)}"
        if self.states:
            kinds = f"policy, group, {self.kind(CONDITION)} or state" if self.conditions else "policy, group or state"
        if self.states and not unknown:
            remedy = "For `to` alone, write x[to state]."
        else:
            remedy = nearest(unknown, [label for labels in self.axes for label in labels])
        return f'"{unknown}" is not a {kinds}. {remedy}'

    def name(self, parameter: str, where: Slice) -> str:
        """The name of a slice: `parameter` or `parameter[label,label]`. A `to` with no state is written `to label`."""
        labels = {axis: self.axes[axis][position] for axis, position in enumerate(where) if position is not None}
        if not labels:
            return parameter
        if TO in labels and STATE not in labels:
            labels[TO] = f"to {labels[TO]}"
        return f"{parameter}[{','.join(labels.values())}]"

    def name_cell(self, parameter: str, cell: Sequence[int], shape: Sequence[int]) -> str:
        """The name of a cell in an array of this shape. It has no label for an axis of length 1."""
        where = tuple(int(position) if length > 1 else None for position, length in zip(cell, shape, strict=True))
        return self.name(parameter, where)
