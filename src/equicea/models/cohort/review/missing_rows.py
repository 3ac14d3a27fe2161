"""Finds starting shares and transition probabilities that one policy or group has and another lacks.

A move with no row has the probability 0. That is a slip far more often than it is meant, and it flatters the policy:
where nobody falls ill or dies, health is at its best.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np
from jaxtyping import Bool

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP, POLICY, Labels
from equicea.models.cohort.base_case import BaseCase, Moves
from equicea.parameters.entries import Entry
from equicea.parameters.slots import START, TRANSITION

_STATUS_QUO = 0
_MOST_NAMED = 6
Who = tuple[int | None, ...]  # a policy, a group and a stratum; None stands for all of them


def check_start(cohort: BaseCase, place: Place, problems: Problems) -> None:
    """Shares that add up to 1 leave no doubt about the other states, so only a policy or group with none is named."""
    rows = cohort.rows(START)
    if not rows:
        problems.add(place, "start is missing. Add a row with the state in which people begin, and the value 1.")
        return
    has_row = np.asarray(cohort.is_typed(START).any((-2, -1)))
    for who in _fewest_labels(~has_row):
        name = cohort.labels.name(START, who)
        remedy = "Add a row with the state in which they begin, and the value 1."
        problems.add(rows[0].row.place, f"no row gives {name}, so nobody starts {_where(who, cohort.labels)}. {remedy}")


def check_moves(cohort: BaseCase, problems: Problems) -> None:
    """Warns of each missing move. Refuses where two or more are missing, and nobody can die although others do."""
    has_no_row = ~cohort.is_typed(TRANSITION) & cohort.reached[..., None]
    can_die = (cohort.reached & cohort.is_dead).any(-1)
    missing = has_no_row & _moves_of_the_status_quo(cohort)
    is_immortal = ~can_die & can_die[_STATUS_QUO].any()
    is_refused = is_immortal & (missing.sum((-2, -1)) > 1)
    missing[_STATUS_QUO] |= _left_out_of_the_status_quo(cohort, has_no_row, can_die)

    # Policies and groups with the same fault share a message.
    faults: dict[tuple[bool, tuple[tuple[int, int], ...]], np.ndarray] = defaultdict(lambda: np.zeros_like(can_die))
    for cell in map(tuple, np.argwhere(missing.any((-2, -1)))):
        moves = tuple((state, to) for state, to in np.argwhere(missing[cell]).tolist())
        faults[bool(is_refused[cell]), moves][cell] = True
    for (refused, moves), affected in faults.items():
        for who in _fewest_labels(affected):
            sibling = _sibling_row(cohort, who, moves[0])
            report = problems.add if refused else problems.warn
            report(sibling.row.place, _message(cohort.labels, who, moves, sibling, refused))


def _moves_of_the_status_quo(cohort: BaseCase) -> Bool[np.ndarray, "group stratum state to"]:
    """In each group and stratum, or in any other where it has no row. A move that only a new policy has is usual."""
    possible = cohort.possible_moves[_STATUS_QUO]
    return np.where(cohort.is_typed(TRANSITION)[_STATUS_QUO], possible, possible.any((0, 1)))


def _left_out_of_the_status_quo(
    cohort: BaseCase, has_no_row: Moves, can_die: Bool[np.ndarray, "policy group stratum"]
) -> Bool[np.ndarray, "group stratum state to"]:
    """The new policies' moves, where the status quo has no moves at all, or lacks several and nobody dies under it."""
    lacking = has_no_row[_STATUS_QUO] & cohort.possible_moves.any(POLICY)
    has_no_moves = ~cohort.is_typed(TRANSITION)[_STATUS_QUO].any((-2, -1))
    dies_under_others_only = ~can_die[_STATUS_QUO] & can_die.any(POLICY)
    is_left_out = (has_no_moves | (lacking.sum((-2, -1)) > 1)) & dies_under_others_only
    return lacking & is_left_out[..., None, None]


def _sibling_row(cohort: BaseCase, who: Who, move: tuple[int, int]) -> Entry:
    """A row that gives the move to others: to the same group if there is one."""
    others = np.argwhere(cohort.possible_moves[..., move[0], move[1]]).tolist()

    def distance(other: list[int]) -> tuple[int, bool, bool]:
        return other[POLICY], other[GROUP] != who[GROUP], other[CONDITION] != who[CONDITION]

    return cohort.row_at(TRANSITION, min(others, key=distance), *move)


def _message(labels: Labels, who: Who, moves: tuple[tuple[int, int], ...], sibling: Entry, refused: bool) -> str:
    names = ", ".join(labels.name(TRANSITION, (*who, *move)) for move in moves[:_MOST_NAMED])
    if len(moves) > _MOST_NAMED:
        names += f" and {len(moves) - _MOST_NAMED:,} more"
    effect = "nobody dies" if refused else "nobody makes that move" if len(moves) == 1 else "nobody makes those moves"
    differing = [labels.kind(axis) for axis in range(len(who)) if sibling.where[axis] not in (None, who[axis])]
    column = " and ".join(differing) or "policy"
    return (
        f"no row gives {names}, so {effect} {_where(who, labels)}, although there is a row for {sibling.name}. "
        f"If such rows hold for every {column}, leave their {column} blank. Otherwise add what is missing, with the "
        "value 0 for a transition that cannot happen."
    )


def _fewest_labels(flagged: Bool[np.ndarray, "policy group stratum"]) -> list[Who]:
    """The flagged cells, as whole policies, groups or strata where that is possible."""
    axes = (POLICY, GROUP, CONDITION)
    found: list[Who] = []
    remaining = flagged
    for named in (chosen for count in (1, 2, 3) for chosen in combinations(axes, count)):
        others = tuple(axis for axis in axes if axis not in named)
        is_whole = flagged.all(others, keepdims=True) & remaining.any(others, keepdims=True)
        for cell in np.argwhere(is_whole).tolist():
            found.append(tuple(cell[axis] if axis in named else None for axis in axes))
        remaining = remaining & ~is_whole
    return found


def _where(who: Who, labels: Labels) -> str:
    policy, group, stratum = who
    parts = [] if group is None else [f'in "{labels.groups[group]}"']
    parts += [] if stratum is None else [f'among "{labels.conditions[stratum]}"']
    parts += [] if policy is None else [f'under "{labels.policies[policy]}"']
    return " ".join(parts)
