"""Rows matched to the analysis's labels, and which row settles each cell of a parameter."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from equicea._core.errors import Problems, nearest, refuse
from equicea._core.labels import ALL, CONDITION, DIMENSIONS, EACH, GROUP, POLICY, STATE, TO, Labels, Slice, fold
from equicea.parameters.declaration import Parameter
from equicea.parameters.formulas import Formula, parse
from equicea.parameters.rows import Row
from equicea.parameters.slots import STRATUM_SHARE

UNCOVERED = -1


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of the table, a change or a default, with its labels matched to positions."""

    row: Row
    where: Slice
    name: str  # `parameter` or `parameter[label,label]`
    stream: str  # entries with one stream share their random numbers
    priority: tuple[int, ...]  # the highest settles a cell; the first number is the layer
    formula: Formula | None = None
    each: frozenset[int] = frozenset()  # the axes whose column says `each`
    default: bool = False
    broken: bool = False
    keeps_policy_rows: bool = False  # a change that names no policy: it leaves the cells of earlier rows that name one
    is_stratum_share: bool = False

    @property
    def parameter(self) -> str:
        return self.row.parameter

    @property
    def layer(self) -> int:
        """−1 for a model's default, 0 for the priors table, and more for each change laid over it."""
        return self.priority[0]

    @property
    def names_policy(self) -> bool:
        return self.where[POLICY] is not None

    @property
    def share_axis(self) -> int:
        """The axis over which it is a share, if it is one: `to` or else `state` where the row names it, or groups.

        `stratum_share` alone runs over the strata.
        """
        if self.is_stratum_share:
            return CONDITION
        return max((axis for axis, at in enumerate(self.where) if axis >= STATE and at is not None), default=GROUP)

    @property
    def share_set(self) -> Slice:
        """What the shares of one total have in common."""
        return tuple(None if axis == self.share_axis else at for axis, at in enumerate(self.where))


def is_stratum_share(parameter: str, labels: Labels) -> bool:
    """Whether this is the reserved `stratum_share`. In an analysis with no strata, the name is the user's own."""
    return parameter == STRATUM_SHARE and bool(labels.has_strata or (labels.states and labels.conditions))


def match_rows(rows: Iterable[Row], labels: Labels, problems: Problems, layer: int = 0) -> list[Entry]:
    """Entries for the rows. A faulty row stays as a broken entry, so that its name is not reported missing."""
    entries = []
    for row in rows:
        found = len(problems.errors)
        positions: list[int | None] = list(labels.whole)
        formula = None
        for axis in range(len(positions)):
            with problems.gathering():
                positions[axis] = _position(row, axis, labels)
        with problems.gathering():
            formula = None if row.broken else _formula(row, labels)
        where = tuple(positions)
        name = labels.name(row.parameter, where)
        each = frozenset(axis for axis in range(len(where)) if fold(getattr(row, DIMENSIONS[axis])) == EACH)
        priority = (layer, sum(at is not None for at in where))
        broken = row.broken or len(problems.errors) > found
        entry = Entry(row, where, name, name, priority, formula, each, broken=broken)
        entries.append(replace(entry, is_stratum_share=True) if is_stratum_share(row.parameter, labels) else entry)
    return entries


def _position(row: Row, axis: int, labels: Labels) -> int | None:
    kind = labels.kind(min(axis, STATE))
    text, place = getattr(row, DIMENSIONS[axis]), row.place.at(labels.kind(axis))
    if fold(text) in ("", EACH):
        return None
    if fold(text) == ALL:
        raise refuse(place, f'"{text}" could mean every {kind} or their total. For every {kind}, leave it blank.')
    found = labels.find(text)
    if found and found[0] in (axis, min(axis, STATE)):
        return found[1]
    if found:
        other = labels.kind(found[0])
        raise refuse(place, f'"{text}" is a {other}, not a {kind}. Move it to the {other} column.')
    if not labels.axes[axis]:
        raise refuse(place, f'"{text}" is unknown: the analysis has no conditions. List them under `conditions`.')
    raise refuse(place, f'"{text}" is not a {kind} of this analysis. {nearest(text, labels.axes[axis])}')


def _formula(row: Row, labels: Labels) -> Formula | None:
    if not row.parameter.isidentifier():
        raise refuse(
            row.place.at("parameter"),
            f'"{row.parameter}" cannot be a name. Use letters, digits and underscores, starting with a letter; '
            "labels go in the policy, group and condition columns.",
        )
    if row.value is None and not row.formula:
        raise refuse(row.place.at("value"), f"{row.parameter} has no value and no formula. Give it one of them.")
    if not row.formula:
        return None
    if row.value is not None:
        raise refuse(row.place, f"{row.parameter} has both a value and a formula. Clear one of them.")
    if row.distribution or any(x is not None for x in (row.low, row.high, row.se, row.n)):
        raise refuse(
            row.place,
            f"{row.parameter} has a formula, so it cannot have a distribution or range of its own. "
            "Put those on the rows that the formula uses.",
        )
    return parse(row.formula, labels, row.place.at("formula"))


def by_parameter(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """In an order that does not depend on that of the rows."""
    grouped = defaultdict(list)
    for entry in entries:
        grouped[entry.parameter].append(entry)
    return {name: sorted(grouped[name], key=lambda entry: entry.name) for name in sorted(grouped)}


def cells(where: Slice, shape: Sequence[int]) -> tuple[slice, ...]:
    """Indexes a slice in an array that may have length 1 along the axes where it does not vary."""
    pairs = zip(where, shape, strict=False)
    return tuple(slice(None) if at is None or n == 1 else slice(at, at + 1) for at, n in pairs)


def covered_by(where: Slice, size: Sequence[int], labels: Labels, parameter: Parameter | None) -> np.ndarray:
    """A mask of the cells that a row covers. A cohort's own parameters reach the dead, and staying, only by name."""
    covered = np.zeros(size, dtype=bool)
    covered[cells(where, size)] = True
    if parameter is None or STATE not in parameter.axes:
        return covered
    if where[STATE] is None:
        covered[:, :, :, list(labels.dead)] = False
    if TO in parameter.axes and None in where[STATE:]:
        states = np.arange(len(labels.states))
        covered[..., states, states] = False
    return covered


def grid_shape(entries: Iterable[Entry], labels: Labels, parameter: Parameter | None) -> list[int]:
    """The shape of one parameter's cells: length 1 along the axes that none of its entries names."""
    named = {axis for entry in entries for axis, at in enumerate(entry.where) if at is not None}
    if parameter is not None:
        named |= {STATE, TO}.intersection(parameter.axes)
    return [length if axis in named else 1 for axis, length in enumerate(labels.shape)]


def owners(
    entries: Sequence[Entry], labels: Labels, parameter: Parameter | None, problems: Problems | None = None
) -> np.ndarray:
    """For each cell of one parameter, the position of the entry that settles it, or UNCOVERED.

    Entries are laid down from the lowest priority to the highest. Two of equal priority that are left on top of one
    cell are reported to `problems`.
    """
    size = grid_shape(entries, labels, parameter)
    ranks = {priority: rank for rank, priority in enumerate(sorted({entry.priority for entry in entries}))}
    owner = np.full(size, UNCOVERED)
    owner_rank = np.full(size, UNCOVERED)
    rival = np.full(size, UNCOVERED)  # the entry of the same rank that the owner displaced
    for at, entry in sorted(enumerate(entries), key=lambda pair: (pair[1].priority, pair[1].row.place.row or 0)):
        covered = covered_by(entry.where, size, labels, None if entry.default else parameter)
        if entry.keeps_policy_rows:
            kept = [i for i, other in enumerate(entries) if other.names_policy and other.layer < entry.layer]
            covered &= ~np.isin(owner, kept)
        rank = ranks[entry.priority]
        rival[covered] = np.where(owner_rank[covered] == rank, owner[covered], UNCOVERED)
        owner[covered] = at
        owner_rank[covered] = rank
    if problems is not None:
        tied = rival != UNCOVERED
        for later, earlier in sorted(set(zip(owner[tied].tolist(), rival[tied].tolist(), strict=True))):
            _report_overlap(entries[later], entries[earlier], problems)
    return owner


def in_force(
    entries: Sequence[Entry], labels: Labels, parameter: Parameter | None, problems: Problems
) -> tuple[list[Entry], np.ndarray]:
    """The entries of one parameter that settle at least one cell, and each cell's position among those."""
    owner = owners(entries, labels, parameter, problems)
    positions = np.unique(owner[owner != UNCOVERED])
    settling = [entries[at] for at in positions]
    renumbered = np.where(owner == UNCOVERED, UNCOVERED, np.searchsorted(positions, owner))
    # An axis that only overruled entries named has the same owners all along it.
    needed = tuple(slice(length) for length in grid_shape(settling, labels, parameter))
    return settling, renumbered[needed]


def entries_at(entries: Sequence[Entry], owner: np.ndarray, wanted: np.ndarray) -> list[Entry]:
    """The entries that settle the `wanted` cells. The mask and the owners may differ in their axes of length 1."""
    positions = np.unique(np.where(wanted, owner, UNCOVERED))
    return [entries[at] for at in positions if at != UNCOVERED]


def _report_overlap(entry: Entry, other: Entry, problems: Problems) -> None:
    remedy = "Delete one." if entry.where == other.where else "Add a row that names the labels of both, or delete one."
    problems.add(entry.row.place, f"{entry.name} overlaps {other.name} ({other.row.place}). {remedy}")
