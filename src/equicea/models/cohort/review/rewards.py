"""Warns of a cohort's rewards (its costs and health) that count for less than their rows seem to mean."""

import numpy as np

from equicea._core.errors import Problems
from equicea._core.labels import CLOCKS
from equicea.models.cohort.base_case import BaseCase
from equicea.models.cohort.chain import Reward
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, operands_of, parts_of
from equicea.parameters.program import evaluate
from equicea.parameters.slots import START
from equicea.parameters.validity import arrays_at

_ABOUT_A_YEAR = 0.05  # by how much a span may differ from a year, and still count as one


def warn_of_idle_rows(cohort: BaseCase, reward: Reward, problems: Problems) -> None:
    for entry in cohort.rows(f"move_{reward.name}"):
        if not (cohort.cells(entry) & cohort.timeline.layout.typed_moves).any():
            message = f"{entry.name} has no effect, since no transition makes such a move to another state."
            problems.warn(entry.row.place, f"{message} Check its state and to.")
    if f"start_{reward.name}" not in reward.parameters:
        return
    for entry in cohort.rows(f"start_{reward.name}"):
        if not (cohort.cells(entry) & cohort.is_typed(START)).any():
            message = f"{entry.name} has no effect, since nobody starts in that state."
            problems.warn(entry.row.place, f"{message} For those who enter it later, use move_{reward.name}.")


def warn_of_one_off_amounts(cohort: BaseCase, reward: Reward, problems: Problems) -> None:
    """A state's reward is per year, so `if(cycle = 1, 600, 0)` counts as 50 where a cycle is a month.

    Health is left alone: a lower quality of life for one cycle is rightly a rate.
    """
    if reward.name == "health":
        return
    table, name = cohort.table, reward.name
    for entry in cohort.rows(f"state_{name}"):
        behind = [entry, *table.upstream(entry)] if entry.formula else []
        if not table.clocks_in(behind):
            continue
        parts = [part for other in behind if other.formula for part in parts_of(other.formula)]
        # A formula that reads cycle_years is taken to have turned an amount per cycle into one per year.
        times_per_cycle = 1.0 if Name("cycle_years") in parts else cohort.cycle_years
        use_start = f"For a one-off amount, use start_{name} at the start, or move_{name} on entering a state."
        if any(map(_tests_for_time_zero, parts)):
            message = f"{entry.name} tests for a time of 0, but cycle and time_in_state begin at 1. {use_start}"
        elif abs(times_per_cycle - 1) > _ABOUT_A_YEAR and _falls_in_single_later_cycles(cohort, entry):
            message = f"{entry.name} is per year, so an amount for a single cycle counts {times_per_cycle:.2g} times."
            message += " For a one-off amount, divide it by cycle_years."
        elif (times := _miscount_of_first_cycle(cohort, entry, times_per_cycle)) is not None:
            message = f"{entry.name} is per year, so an amount for the first cycle alone counts {times:.2g} times."
            message += f" {use_start}"
        else:
            continue
        problems.warn(entry.row.place, message)


def warn_of_short_stays(cohort: BaseCase, problems: Problems) -> None:
    """Each year in a state is one out-of-pocket payment, so two half-years count as one payment of twice the size."""
    rows = cohort.rows("state_private_cost")
    if not rows or cohort.cycle_years > 1 - _ABOUT_A_YEAR:
        return
    stays = cohort.stays
    with np.errstate(all="ignore"):
        cycles_per_stay = np.minimum(stays.cycles_begun / stays.exits, cohort.labels.cycles)
    years_per_stay = cohort.cycle_years * cycles_per_stay
    is_short = (stays.cycles_begun > 0) & (years_per_stay < 1 - _ABOUT_A_YEAR)
    is_paid = cohort.in_full(cohort.arrays["state_private_cost"])[..., 0] != 0
    for entry in rows:
        may_be_paid = is_paid | bool(cohort.table.clocks_in([entry, *cohort.table.upstream(entry)]))
        for *who, state in np.argwhere(cohort.cells(entry)[..., 0] & is_short & may_be_paid)[:1]:
            problems.warn(
                entry.row.place,
                f'a stay in "{cohort.labels.states[state]}" lasts {years_per_stay[(*who, state)]:.2g} years on '
                f"average, but poverty and catastrophic spending count each whole year of {entry.name} as one "
                "payment. So the payments are too few and too large. Give the cost of one stay as start_private_cost "
                "for those who start there, or as move_private_cost for those who enter.",
            )


def _tests_for_time_zero(formula: Formula) -> bool:
    is_equality = isinstance(formula, Call) and formula.function == "="
    return is_equality and any({Name(clock), Number(0)} == set(operands_of(formula)) for clock in CLOCKS)


def _miscount_of_first_cycle(cohort: BaseCase, entry: Entry, times_per_cycle: float) -> float | None:
    """How often a term counts that is 0 after the first cycle, or after the first in a state. None if it is once."""
    assert entry.formula is not None
    last = max(cohort.labels.cycles, 4)
    probes = [(1, 1), (2, 1), (2, 2), (3, 3), (last, last)]  # the cycle, and the time in state
    arrays = {clocks: arrays_at(cohort.table, clocks=clocks) for clocks in probes}
    in_force = cohort.cells(entry)[..., 0] & cohort.reached

    start_weight, end_weight = (cohort.in_full(cohort.arrays[name])[..., 0] for name in ("start_weight", "end_weight"))
    weight_of_a_cycle = start_weight + end_weight
    # Those who start in a state are in their second cycle there when the end of cycle 1 is counted.
    weight_on_entry = np.where(cohort.starting_shares > 0, start_weight, weight_of_a_cycle)

    for term in _terms(entry.formula):
        applies = {}
        for clocks in probes:
            with np.errstate(all="ignore"):
                amount = cohort.in_full(evaluate(term, arrays[clocks], cohort.labels.shape))[..., 0]
            applies[clocks] = in_force & (abs(amount) > 0)
        is_brief = applies[1, 1] & ~(applies[2, 2] | applies[3, 3] | applies[last, last])
        follows_time_in_state = applies[2, 1]
        times_counted = times_per_cycle * np.where(follows_time_in_state, weight_on_entry, weight_of_a_cycle)
        miscounted = times_counted[is_brief & (abs(times_counted - 1) > _ABOUT_A_YEAR)]
        if miscounted.size:
            return float(miscounted[0])
    return None


def _falls_in_single_later_cycles(cohort: BaseCase, entry: Entry) -> bool:
    """Whether the row's amount is 0 but for cycles that stand alone, as for a yearly test in a monthly model."""
    in_force = cohort.cells(entry)[..., 0]
    slots = [slot for slot in cohort.timeline.of(entry.parameter) if slot in cohort.timeline.time_varying]
    blocks: list[np.ndarray] = []
    for cycles, values in cohort.schedule.in_blocks() if slots else ():
        applies = np.zeros((*in_force.shape, len(cycles)), dtype=bool)  # policy × group × stratum × state × cycle
        for slot in slots:
            applies[:, :, :, slot.state] = (values[slot] != 0).any(3)
        blocks.append(applies[in_force])
    if not blocks:
        return False
    applies = np.concatenate(blocks, -1)
    applies_later = applies[:, 1:-1].any(-1)  # the last cycle may begin a run that the time horizon cuts short
    has_runs = (applies[:, 1:] & applies[:, :-1]).any(-1)
    return bool((applies_later & ~has_runs).any())


def _terms(formula: Formula) -> list[Formula]:
    """The parts of a sum."""
    if isinstance(formula, Chain) and formula.operators[0] in "+-":
        return [term for operand in formula.operands for term in _terms(operand)]
    return [formula]
