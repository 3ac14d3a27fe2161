"""Two rules for a cohort's rows: which formulas skip the dead states, and when a policy's own row is overruled."""

from collections.abc import Mapping, Sequence

import numpy as np

from equicea._core.errors import Problems
from equicea._core.labels import AXES, GROUP, POLICY, STATE, TO, Labels
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import UNCOVERED, Entry, covered_by, owners
from equicea.parameters.formulas import Formula, names_in
from equicea.parameters.program import cells_read
from equicea.parameters.slots import TRANSITION


def leave_out_dead_states(
    entries: Mapping[str, list[Entry]], owner: dict[str, np.ndarray], declared: Mapping[str, Parameter], labels: Labels
) -> None:
    """Stops a formula with a blank state from applying to a dead state, where what it reads has no row for that state.

    So a user who gives `utility` for the living states can write `utility * weight` without rows for the dead. This
    holds for the user's own parameters only. Their cells are marked as UNCOVERED in `owner`, which is changed in place.
    """
    if not labels.dead:
        return
    for_every_state = []
    for name in entries.keys() - declared.keys():
        for position, entry in enumerate(entries[name]):
            if entry.formula and entry.where[STATE] is None:
                for_every_state.append((name, position, entry.formula))

    def reads_uncovered_cell(formula: Formula, needed: np.ndarray) -> bool:
        read = cells_read(formula, needed, labels.shape)
        return any((cells & (owner[name] == UNCOVERED)).any() for name, cells in read if name in owner)

    for state in labels.dead:
        in_state = (np.arange(len(labels.states)) == state).reshape(1, 1, 1, -1, 1)
        found_gap = True
        while found_gap:  # one formula's gap opens another in the formulas that read it
            found_gap = False
            for name, position, formula in for_every_state:
                cells = in_state & (owner[name] == position)
                if reads_uncovered_cell(formula, cells):
                    owner[name] = np.where(cells, UNCOVERED, owner[name])
                    found_gap = True


def check_overruled_rows(
    rows: Sequence[Entry], labels: Labels, parameter: Parameter | None, problems: Problems
) -> None:
    """Reports a row for one policy or group that loses to a row for all of them.

    The row with more labels wins, and naming both ends of a move takes two. So a matrix with no policy overrules
    `transition[drug]`. That may be meant for some moves, but not if the drug is left with no transition of its own.
    """
    if not labels.states:
        return
    owner = owners(rows, labels, parameter)
    if owner.shape[TO] == 1:  # the parameter is not about moves
        return
    for entry in rows:
        winners = np.unique(owner[covered_by(entry.where, owner.shape, labels, parameter)])
        # A change, in a later layer, is meant to overrule the table.
        rivals = [rows[at] for at in winners if at != UNCOVERED and rows[at].layer == entry.layer]
        for axis in (POLICY, GROUP):
            own_label = entry.where[axis]
            for_all = [rival for rival in rivals if rival.where[axis] is None]
            if own_label is None or not for_all:
                continue
            overruled = f"{entry.name} does not apply where {for_all[0].name} ({for_all[0].row.place}) does"
            message = f"{overruled}, since that has more labels."
            if entry.parameter == TRANSITION and not _has_own_move(entry, axis, rows, owner):
                label = labels.axes[axis][own_label]
                remedy = "Replace this row with one for each move that changes, and fill in its state and to."
                problems.add(entry.row.place, f'{message} So "{label}" changes no transition. {remedy}')
            else:
                remedy = f"Name a {AXES[axis]} in such rows too, or repeat this one for each move."
                problems.warn(entry.row.place, f"{message} {remedy}")
            break


def _has_own_move(entry: Entry, axis: int, rows: Sequence[Entry], owner: np.ndarray) -> bool:
    """Whether any row that names the entry's policy or group, or any later change, is in force for a move."""
    has_same_label = np.array([row.where[axis] == entry.where[axis] for row in rows])
    is_later_change = np.array([row.layer > entry.layer for row in rows])
    own_cells = (has_same_label | is_later_change)[owner]
    if entry.formula and TRANSITION in names_in(entry.formula):
        # It scales the moves that other rows give, so winning the remaining cells changes nothing.
        is_other = np.array([not row.default and row is not entry for row in rows])
        move_has_other_row = is_other[owner].any((POLICY, GROUP), keepdims=True)
        own_cells &= move_has_other_row
    return bool(own_cells.any())
