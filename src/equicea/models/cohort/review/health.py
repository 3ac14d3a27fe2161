"""Checks that a cohort's health is measured the right way round: more is better, and the dead have least."""

import numpy as np

from equicea._core.errors import Problems
from equicea._core.labels import CONDITION, GROUP, POLICY, STATE
from equicea._core.units import is_burden
from equicea.models.cohort.base_case import BaseCase, ByState

_MORE_IS_BETTER = (
    "More state_health must be better: give each living state 1 minus its disability weight, and the dead 0."
)
_LIKE_A_DISABILITY_WEIGHT = 0.5  # a healthiest state that scores less does not look like quality of life


def warn_of_undeclared_dead(cohort: BaseCase, problems: Problems) -> None:
    """A blank state means every living state, and so also a dead state that `[cohort]` does not list as one."""
    can_leave = cohort.possible_moves.any((POLICY, GROUP, CONDITION, -1))
    if not can_leave.any():
        return
    for entry in cohort.rows("state_health"):
        if entry.where[STATE] is not None:
            continue
        is_covered = cohort.cells(entry).any((POLICY, GROUP, CONDITION, -1))
        for state in np.flatnonzero(is_covered & ~can_leave & ~cohort.is_dead):
            problems.warn(
                entry.row.place,
                f'{entry.name} gives health to "{cohort.labels.states[state]}", which nobody leaves. If they are dead, '
                "list the state under dead in [cohort]; if not, give it a row of its own.",
            )


def check_direction(cohort: BaseCase, health_unit: str, problems: Problems) -> None:
    """Looks for health that was typed as a burden, such as disability weights or years of life lost."""
    _warn_of_gains_by_dying(cohort, problems)
    if not cohort.rows("state_health"):
        return
    found = _check_dead_against_living(cohort, health_unit, problems)
    if not found and is_burden(health_unit):
        _warn_of_disability_weights(cohort, health_unit, problems)


def _scores(cohort: BaseCase) -> ByState:
    """The most health that a year in each state ever brings."""
    scores = np.zeros(cohort.reached.shape)
    for slot in cohort.timeline.of("state_health"):
        scores[..., slot.state] = cohort.extremes[slot].most
    return scores


def _check_dead_against_living(cohort: BaseCase, health_unit: str, problems: Problems) -> bool:
    """Reports the dead if no living state scores more, and says whether it did. One state may be worse than death."""
    scores = _scores(cohort)
    is_living = cohort.reached & ~cohort.is_dead
    # Over all policies: one that leaves everyone worse than dead says nothing of the scale.
    best = scores.max((POLICY, -1), where=is_living, initial=-np.inf)[..., None]
    worst = scores.min((POLICY, -1), where=is_living, initial=np.inf)[..., None]
    is_suspect = cohort.reached & cohort.is_dead & (scores >= best) & ((scores > worst) | (scores > 0))
    if not is_suspect.any():
        return False
    policy, group, stratum, state = np.argwhere(is_suspect)[0]
    score = scores[policy, group, stratum, state]
    row = cohort.row_at("state_health", (policy, group, stratum), state)
    place = (cohort.rows("state_health")[0] if row.default else row).row.place
    message = (
        f'"{cohort.labels.states[state]}" has a state_health of {score:g}, and no living state has more, so a death '
        "counts as no loss of health."
    )
    if is_burden(health_unit) and score > max(best[group, stratum, 0], 0):
        problems.add(place, f"{message} Results are in {health_unit}s averted. {_MORE_IS_BETTER}")
    else:
        problems.warn(place, f"{message} {_MORE_IS_BETTER}")
    return True


def _warn_of_disability_weights(cohort: BaseCase, health_unit: str, problems: Problems) -> None:
    """With no row for the dead, the sign shows in the healthiest state: it scores little, and no more than the rest."""
    first = (0, 0, 0)  # policy, group and stratum
    scores = _scores(cohort)[first]
    living = np.flatnonzero(cohort.reached[first] & ~cohort.is_dead).tolist()
    if not living:
        return

    def risk_of_death(state: int) -> float:
        return sum(cohort.probability(state, dead).most[first] for dead in cohort.labels.dead)

    def can_stay(state: int) -> bool:
        return cohort.probability(state, state).most[first] > 0

    healthiest = min(living, key=lambda x: (not can_stay(x), risk_of_death(x), -cohort.starting_shares[first][x]))
    others = [scores[state] for state in living if state != healthiest]
    scores_little = 0 <= scores[healthiest] < _LIKE_A_DISABILITY_WEIGHT
    if scores_little and scores[living].max() > 0 and scores[healthiest] <= max(others, default=np.inf):
        highest = max(living, key=lambda state: scores[state])
        problems.warn(
            cohort.row_at("state_health", first, highest).row.place,
            f'state_health is only {scores[healthiest]:g} in "{cohort.labels.states[healthiest]}", so these look like '
            f"disability weights. Results are in {health_unit}s averted. {_MORE_IS_BETTER}",
        )


def _warn_of_gains_by_dying(cohort: BaseCase, problems: Problems) -> None:
    """Up to a cycle's health may be credited for the part of it that was lived. More looks like years of life lost."""
    for slot in cohort.timeline.of("move_health"):
        if slot.to not in cohort.labels.dead:
            continue
        gain = cohort.extremes[slot].most
        for who in np.argwhere(gain > max(cohort.cycle_years, 1))[:1]:
            entry = cohort.row_at("move_health", who, slot.state or 0, slot.to)
            message = f"{entry.name} is above 0, so a death counts as a gain of health."
            problems.warn(entry.row.place, f"{message} For years of life lost, make it negative.")
