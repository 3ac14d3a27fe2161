"""Warnings where a model's default stands in for a row that a sibling has.

A sibling is the same parameter under another policy, or in another group or condition. A forgotten row is filled by the
default, usually 0, and gives a wrong answer that looks right. These cases are ordinary, and get no warning:

- a cost or an effect that only one or two new policies have, perhaps only in the groups that it is aimed at;
- a sibling whose row says what the default would;
- a cell that has no effect, such as a vaccine's price where nobody is vaccinated, or a state that nobody reaches.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property

import numpy as np
from jaxtyping import Bool

from equicea._core.errors import Place, Problems, some_of
from equicea._core.labels import CONDITION, GROUP, POLICY, STATE, TO
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import Entry, entries_at
from equicea.parameters.program import evaluate, padded
from equicea.parameters.slots import START_WEIGHT, SURVIVAL, TRANSITION
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

# Only a cohort has the last two axes. Any axis may have length 1.
Cells = Bool[np.ndarray, "#policy #group #condition *states"]

_START = "start"


def review_missing_rows(table: PriorsTable, problems: Problems) -> None:
    """One warning for each parameter whose default stands in for a sibling's row."""
    if problems.errors:
        return  # a faulty row would be reported missing
    values = _BaseValues(table)
    for name, parameter in table.declared.items():
        entries = table.entries.get(name, ())
        # Only the model's own default lies below the table's layer. A later one is a zero for an empty status quo.
        default = next((entry for entry in entries if entry.default and entry.layer < 0), None)
        if default is None or _is_of_the_chain(name, table) or all(entry.default for entry in entries):
            continue
        missing, siblings = _missing_cells(parameter, default, table, values)
        if missing.any():
            _warn(default, missing, entries_at(entries, table.owner[name], siblings)[0], table, problems)


def _is_of_the_chain(name: str, table: PriorsTable) -> bool:
    """The cohort's own review judges these parameters, since it can refuse them too."""
    return name in (TRANSITION, _START) or (name == SURVIVAL and bool(table.labels.states))


def review_alike_policies(table: PriorsTable, are_rivals: bool, place: Place, problems: Problems) -> None:
    """Warns of policies that no row tells apart, since a row of one of them has been forgotten.

    Equal rows may be meant in a package, as the starting point of a lever, in the status quo or after a change.
    """
    entries = [entry for own in table.entries.values() for entry in own if entry.names_policy]
    if problems.errors or not entries:
        return  # a table that names no policy is a model of the status quo alone
    alike = defaultdict(list)
    for at, policy in enumerate(table.labels.policies):
        own = [entry for entry in entries if entry.where[POLICY] == at]
        may_be_meant = not are_rivals or at == 0 or any(entry.layer or entry.row.states_a_prior for entry in own)
        if not (own and may_be_meant):
            rows = frozenset((entry.parameter, entry.where[GROUP:], entry.row.value, entry.formula) for entry in own)
            alike[rows].append(f'"{policy}"')
    for policies in alike.values():
        if len(policies) > 1:
            message = f"no row tells {some_of(policies)} apart, so they give the same results."
            problems.warn(place, f"{message} Add the rows in which they differ.")


class _BaseValues:
    """What the table's base values say of which cells matter."""

    def __init__(self, table: PriorsTable) -> None:
        self._table = table

    @cached_property
    def arrays(self) -> dict[str, np.ndarray]:
        return arrays_at(self._table)

    def may_differ(self, name: str, other: np.ndarray | float) -> Cells:
        """Where a parameter is not `other`. A formula that changes with time may differ in a later cycle."""
        table = self._table
        differs = padded(self.arrays[name], table.labels.shape) != other
        if not table.labels.states:
            return differs
        return differs | table.settled_by(name, lambda entry: bool(table.clocks_in([entry, *table.upstream(entry)])))

    def differs_from_default(self, default: Entry) -> Cells:
        shape = self._table.labels.shape
        if default.formula is None:
            return self.may_differ(default.parameter, default.row.value or 0.0)
        with np.errstate(all="ignore"):
            return self.may_differ(default.parameter, padded(evaluate(default.formula, self.arrays, shape), shape))

    def has_effect(self, parameter: Parameter) -> Cells:
        """The cells whose value can change a result."""
        shape = self._table.labels.shape
        if TO in parameter.axes:
            effective = self._reached & self._moves
        elif parameter.name.startswith(f"{_START}_") and STATE in parameter.axes:
            effective = self.may_differ(_START, 0)
        elif STATE in parameter.axes:
            effective = self._reached & ~self._is_never_counted
        else:
            effective = padded(np.array(True), shape)
        for name in parameter.acts_through:
            effective = effective & self.may_differ(name, 0)
        fixed_along = tuple(axis for axis in range(len(shape)) if axis not in parameter.axes)
        return np.asarray(effective.any(fixed_along, keepdims=True))

    @property
    def can_be_left(self) -> Cells:
        """The states of a cohort that anyone ever moves out of."""
        return np.asarray(self._moves.any(TO, keepdims=True))

    @property
    def _is_never_counted(self) -> Cells:
        """The states whose rewards never count: a starting state that everyone leaves at once, and nobody enters.

        Such a state holds people only at the start of the first cycle. The parameter `start_weight` is the weight of
        those present at a cycle's start (a half, under half-cycle correction). Where it is 0, they add nothing.
        """
        table = self._table
        if SURVIVAL in table.declared:
            return np.array(False)
        probabilities = padded(self.arrays[TRANSITION], table.labels.shape)
        everyone_leaves = np.isclose((probabilities * self._moves).sum(TO, keepdims=True), 1)
        is_entered = np.swapaxes(self._moves.any(STATE, keepdims=True), STATE, TO)
        starts_count = self.may_differ(START_WEIGHT.parameter, 0)
        return everyone_leaves & ~is_entered & ~starts_count

    @cached_property
    def _moves(self) -> Cells:
        """The moves to another state that have a transition probability above 0."""
        if SURVIVAL in self._table.declared:  # a partitioned survival model: any move to a later state may happen
            is_later = np.triu(np.ones(self._table.labels.shape[STATE:], dtype=bool), 1)
            return is_later[None, None, None]
        return self.may_differ(TRANSITION, 0) & ~np.eye(len(self._table.labels.states), dtype=bool)

    @cached_property
    def _reached(self) -> Cells:
        """The states that anyone is ever in."""
        reached = self.may_differ(_START, 0)
        while True:
            destinations = np.asarray((reached & self._moves).any(STATE, keepdims=True))
            entered = destinations.swapaxes(STATE, TO)
            if not (entered & ~reached).any():
                return reached
            reached = reached | entered


def _missing_cells(
    parameter: Parameter, default: Entry, table: PriorsTable, values: _BaseValues
) -> tuple[Cells, Cells]:
    """The cells that the default should not fill silently, and the siblings' cells that show it."""

    def settled_by(holds: Callable[[Entry], bool]) -> Cells:
        return np.broadcast_to(table.settled_by(parameter.name, holds), table.labels.shape)

    typed = settled_by(lambda entry: not entry.default)
    if parameter.normalised:
        return ~typed, typed  # shares are scaled together, so one default changes them all

    has_effect = values.has_effect(parameter)
    gaps = settled_by(lambda entry: entry is default) & has_effect
    stated = typed & values.differs_from_default(default)
    # A row for every policy, or for the status quo, describes the world. Other rows describe what a new policy adds.
    of_the_world = stated & settled_by(lambda entry: entry.where[POLICY] in (None, 0))

    # Along each axis, the cells whose rows call for a row in the gaps beside them.
    by_axis = [(POLICY, of_the_world, gaps), (GROUP, of_the_world, gaps)]
    if not parameter.specific_to_condition:
        by_axis.append((CONDITION, of_the_world, gaps))
    if parameter.needed_throughout:
        # Where the status quo has no row at all and nothing says that it needs one, the others may be increments.
        may_be_increments = not parameter.acts_through and not typed[0].any()
        if not may_be_increments:
            # A policy that has a row for one condition need not act on the others.
            has_own = typed.any(CONDITION, keepdims=True) & parameter.specific_to_condition
            by_axis.append((POLICY, stated, gaps & ~has_own))
        if STATE in parameter.axes:
            # Amounts below 0 are losses, which not every state has. A state that nobody leaves may be death.
            is_positive = padded(values.arrays[parameter.name], table.labels.shape) > 0
            by_axis.append((STATE, of_the_world & is_positive, gaps & values.can_be_left))
    by_axis.append((GROUP, stated & _is_for_every_group(parameter, typed, table), gaps))
    if parameter.absent_without_rows:
        by_axis.append((POLICY, stated, gaps & _lacks_what_most_policies_have(typed)))

    missing, siblings = np.zeros_like(gaps), np.zeros_like(gaps)
    for axis, with_rows, without in by_axis:
        missing |= without & with_rows.any(axis, keepdims=True)
        siblings |= with_rows & without.any(axis, keepdims=True)
    return missing, siblings


def _lacks_what_most_policies_have(typed: Cells) -> Cells:
    """The new policies with no row at all, where three in four have one: an empty cell in a list of interventions."""
    has_row = np.asarray(typed.any(tuple(range(GROUP, typed.ndim)), keepdims=True))
    is_usual = has_row[1:].sum() >= 3 and has_row[1:].mean() >= 0.75
    lacks = ~has_row & is_usual
    lacks[0] = False
    return lacks


def _is_for_every_group(parameter: Parameter, typed: Cells, table: PriorsTable) -> Cells:
    """Where a new policy's rows look meant for every group, rather than for some that the policy is aimed at."""
    groups = len(table.labels.groups)
    all_but_one = typed.sum(GROUP, keepdims=True) == groups - 1
    if groups <= 2:
        all_but_one &= False
    elif groups == 3:
        all_but_one &= typed[:, -1:]  # the two worse-off groups of three are a common target
    if GROUP not in parameter.summed:
        return all_but_one

    # The policy's other totals, such as its health beside its cost, name each group in turn.
    totals = [name for name, other in table.declared.items() if other.absent_without_rows and GROUP in other.summed]
    for name in table.entries.keys() & totals:
        by_name = table.settled_by(name, lambda entry: entry.names_policy and _is_amount_for_a_group(entry))
        all_but_one = all_but_one | by_name.all(GROUP, keepdims=True)
    return all_but_one


def _is_amount_for_a_group(entry: Entry) -> bool:
    return entry.where[GROUP] is not None and entry.row.value != 0


def _warn(default: Entry, missing: Cells, sibling: Entry, table: PriorsTable, problems: Problems) -> None:
    """Warns, at the sibling's row, that the default fills the `missing` cells."""
    names = _row_names(default.parameter, missing, table)
    figure = default.row.formula or f"{default.row.value:g}"
    rows = "a row for each" if names[1:] else "that row"
    problems.warn(
        sibling.row.place,
        f"{sibling.name} has a row, but no row gives {some_of(names)}, so the model's default ({figure}) is used "
        f"there. Add {rows}, even if the default is what you mean.",
    )


def _row_names(name: str, missing: Cells, table: PriorsTable) -> list[str]:
    """The rows to add, with labels only on the axes that the parameter's other rows name."""
    typed = [entry for entry in table.entries[name] if not entry.default]
    unnamed = tuple(axis for axis in range(missing.ndim) if all(entry.where[axis] is None for entry in typed))
    rows = missing.any(unnamed, keepdims=True)
    return [table.labels.name_cell(name, cell, rows.shape) for cell in np.argwhere(rows).tolist()]
