"""Matches the rows of the priors table to the analysis's labels, and decides which row applies where.

A parameter is an array with a cell for each policy, group and condition (and, in a cohort, each pair of states). A row
with a blank label covers every cell along that axis. Where rows overlap, the one with the highest priority is the
cell's "owner": a later change beats the table, and within the table the row that names more labels wins.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Int

from equicea._core.errors import Problems, nearest, refuse
from equicea._core.labels import ALL, CONDITION, DIMENSIONS, EACH, GROUP, POLICY, STATE, TO, Labels, Slice, fold
from equicea.parameters.declaration import Parameter
from equicea.parameters.formulas import Formula, parse
from equicea.parameters.rows import Row
from equicea.parameters.slots import STRATUM_SHARE

UNCOVERED = -1  # the owner of a cell that no row covers

# Arrays over one parameter's cells. They have length 1 along any axis by which the parameter does not vary.
Owners = Int[np.ndarray, "*cell"]  # each cell's owner, as a position among the parameter's entries
CellMask = Bool[np.ndarray, "*cell"]


@dataclass(frozen=True, eq=False)
class Entry:
    """A row of the table, a change or a default, with its labels matched to positions."""

    row: Row
    where: Slice  # on each axis, the position of its label, or None for every label
    name: str  # `parameter` or `parameter[label,label]`
    stream: str  # entries with one stream share their random numbers
    priority: tuple[int, ...]  # the highest owns a cell: the layer comes first, then how many labels it names
    formula: Formula | None = None
    each: frozenset[int] = frozenset()  # the axes whose column says `each`
    default: bool = False  # it is the model's default, not a row of the user's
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
    """An entry for each row, with its labels matched to the analysis's and its formula parsed.

    A faulty row is reported, and stays as a broken entry, so that its name is not reported as missing too.
    """
    entries = []
    for row in rows:
        errors_before = len(problems.errors)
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
        labels_named = sum(position is not None for position in where)
        priority = (layer, labels_named)
        broken = row.broken or len(problems.errors) > errors_before
        entry = Entry(row, where, name, name, priority, formula, each, broken=broken)
        entries.append(replace(entry, is_stratum_share=True) if is_stratum_share(row.parameter, labels) else entry)
    return entries


def _position(row: Row, axis: int, labels: Labels) -> int | None:
    """The position of the row's label on one axis, or None if it is blank or `each`. Refuses an unknown label."""
    axis_of_labels = STATE if axis == TO else axis  # the `to` column holds states too
    kind = labels.kind(axis_of_labels)
    text = getattr(row, DIMENSIONS[axis])
    place = row.place.at(labels.kind(axis))
    if fold(text) in ("", EACH):
        return None
    if fold(text) == ALL:
        raise refuse(place, f'"{text}" could mean every {kind} or their total. For every {kind}, leave it blank.')
    found = labels.find(text)
    if found:
        found_axis, position = found
        if found_axis in (axis, axis_of_labels):
            return position
        other = labels.kind(found_axis)
        raise refuse(place, f'"{text}" is a {other}, not a {kind}. Move it to the {other} column.')
    if not labels.axes[axis]:
        raise refuse(place, f'"{text}" is unknown: the analysis has no conditions. List them under `conditions`.')
    raise refuse(place, f'"{text}" is not a {kind} of this analysis. {nearest(text, labels.axes[axis])}')


def _formula(row: Row, labels: Labels) -> Formula | None:
    """The row's parsed formula, or None if it has a value. Refuses a bad name, and a row with both or neither."""
    if not row.parameter.isidentifier():
        raise refuse(
            row.place.at("parameter"),
            f'"{row.parameter}" cannot be a name. Use letters, digits and underscores, starting with a letter; '
            "labels go in the policy, group and condition columns.",
        )
    if row.value is None and not row.formula:
        raise refuse(row.place.at("value"), no_value(row.parameter))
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


def no_value(name: str) -> str:
    """The error for a row that gives nothing."""
    return f"{name} has no value and no formula. Give it one of them."


def by_parameter(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """The entries of each parameter, sorted by name, so that no result depends on the order of the table's rows."""
    grouped = defaultdict(list)
    for entry in entries:
        grouped[entry.parameter].append(entry)
    return {name: sorted(grouped[name], key=lambda entry: entry.name) for name in sorted(grouped)}


def cells(where: Slice, shape: Sequence[int]) -> tuple[slice, ...]:
    """The index that picks these labels' cells from an array of this shape, and keeps all of its axes.

    An axis is taken whole if no label is given for it, or if it has length 1 and so serves every label.
    """
    index = []
    for position, length in zip(where, shape, strict=False):
        if position is None or length == 1:
            index.append(slice(None))
        else:
            index.append(slice(position, position + 1))
    return tuple(index)


def covered_by(where: Slice, size: Sequence[int], labels: Labels, parameter: Parameter | None) -> CellMask:
    """The cells that a row with these labels covers, in an array of shape `size`.

    A blank label covers every cell along its axis, with two exceptions among a cohort's own parameters. A dead state is
    covered only if it is named, and staying in a state only if both ends of that move are named.
    """
    covered = np.zeros(size, dtype=bool)
    covered[cells(where, size)] = True
    if parameter is None or STATE not in parameter.axes:
        return covered
    if where[STATE] is None:
        covered[:, :, :, list(labels.dead)] = False
    names_both_states = None not in where[STATE:]
    if TO in parameter.axes and not names_both_states:
        states = np.arange(len(labels.states))
        covered[..., states, states] = False
    return covered


def grid_shape(entries: Iterable[Entry], labels: Labels, parameter: Parameter | None) -> list[int]:
    """The shape of one parameter's array of cells: length 1 along the axes on which none of its entries names a label.

    A cohort's own parameters always have their axes of states, since a blank does not cover all of those cells.
    """
    full_axes = set()
    for entry in entries:
        full_axes |= {axis for axis, position in enumerate(entry.where) if position is not None}
    if parameter is not None:
        full_axes |= {STATE, TO}.intersection(parameter.axes)
    return [length if axis in full_axes else 1 for axis, length in enumerate(labels.shape)]


def owners(
    entries: Sequence[Entry], labels: Labels, parameter: Parameter | None, problems: Problems | None = None
) -> Owners:
    """For each cell of one parameter, the position of the entry that applies there, or UNCOVERED.

    The entries are written into the cells from the lowest priority to the highest, so the last one written owns a cell.
    If it has overwritten one of equal priority, the table is ambiguous there, and that is reported to `problems`.
    """
    shape = grid_shape(entries, labels, parameter)
    priorities = sorted({entry.priority for entry in entries})
    rank_of = {priority: rank for rank, priority in enumerate(priorities)}
    owner = np.full(shape, UNCOVERED)
    owner_rank = np.full(shape, UNCOVERED)
    tied_with = np.full(shape, UNCOVERED)  # the entry of equal priority that the owner overwrote

    def priority_then_row(position: int) -> tuple[tuple[int, ...], int]:
        return entries[position].priority, entries[position].row.place.row or 0

    for position in sorted(range(len(entries)), key=priority_then_row):
        entry = entries[position]
        covered = covered_by(entry.where, shape, labels, None if entry.default else parameter)  # a default covers all
        if entry.keeps_policy_rows:
            kept = [at for at, other in enumerate(entries) if other.names_policy and other.layer < entry.layer]
            covered &= ~np.isin(owner, kept)
        rank = rank_of[entry.priority]
        tied_with[covered] = np.where(owner_rank[covered] == rank, owner[covered], UNCOVERED)
        owner[covered] = position
        owner_rank[covered] = rank

    if problems is not None:
        is_tied = tied_with != UNCOVERED
        tied_pairs = set(zip(owner[is_tied].tolist(), tied_with[is_tied].tolist(), strict=True))
        for later, earlier in sorted(tied_pairs):
            _report_overlap(entries[later], entries[earlier], problems)
    return owner


def in_force(
    entries: Sequence[Entry], labels: Labels, parameter: Parameter | None, problems: Problems
) -> tuple[list[Entry], Owners]:
    """The entries of one parameter that own at least one cell, and each cell's owner as a position among those."""
    owner = owners(entries, labels, parameter, problems)
    positions_in_force = np.unique(owner[owner != UNCOVERED])
    entries_in_force = [entries[position] for position in positions_in_force]
    renumbered = np.where(owner == UNCOVERED, UNCOVERED, np.searchsorted(positions_in_force, owner))
    # An axis that only overruled entries named has the same owners all along it, so it is cut to length 1.
    shape = grid_shape(entries_in_force, labels, parameter)
    return entries_in_force, renumbered[tuple(slice(length) for length in shape)]


def entries_at(entries: Sequence[Entry], owner: Owners, wanted: CellMask) -> list[Entry]:
    """The entries that own any of the `wanted` cells. The mask is broadcast against the owners."""
    positions = np.unique(np.where(wanted, owner, UNCOVERED))
    return [entries[at] for at in positions if at != UNCOVERED]


def _report_overlap(entry: Entry, other: Entry, problems: Problems) -> None:
    """Reports two rows of equal priority that cover the same cell, so that neither can be said to win."""
    remedy = "Delete one." if entry.where == other.where else "Add a row that names the labels of both, or delete one."
    problems.add(entry.row.place, f"{entry.name} overlaps {other.name} ({other.row.place}). {remedy}")
