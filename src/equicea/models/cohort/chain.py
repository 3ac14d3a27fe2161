"""Runs a cohort through its cycles, and adds up the health and costs that its people gather.

How the people move is the schedule's business (`Schedule.step`). Here their time and their moves are valued and
discounted. `docs/methods/models.md` has the sum that `run_cohort` computes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from equicea._core.arrays import Cells
from equicea._core.labels import STATE
from equicea.models.cohort.parameters import has_starting_reward
from equicea.models.model import Arrays, Payments
from equicea.parameters.declaration import NON_NEGATIVE, WHOLE_SHARE
from equicea.parameters.markov import Flows, Occupancy, SlotValues, pooled, pooled_for
from equicea.parameters.program import SCHEDULE, padded
from equicea.parameters.schedule import Schedule
from equicea.parameters.slots import (
    END_WEIGHT,
    SLOT_AXES,
    START,
    START_WEIGHT,
    STAYING,
    STRATUM_SHARE,
    TRANSITION,
    ByTimeInState,
    Slot,
    Stack,
)
from equicea.parameters.stacked import StackedSchedule
from equicea.parameters.timeline import Layout

ByStratum = Float[Array, "policy group stratum"]
Tally = TypeVar("Tally")
Output = TypeVar("Output")
_NEVER_NEGATIVE = (TRANSITION, STAYING, START_WEIGHT.parameter, END_WEIGHT.parameter)


class Reward(NamedTuple):
    """Something that the cohort adds up."""

    level: str
    name: str  # as in state_NAME, move_NAME and start_NAME
    discount: str | None  # as in discount_health

    @property
    def parameters(self) -> list[str]:
        kinds = ["state", "move", "start"] if has_starting_reward(self.name) else ["state", "move"]
        return [f"{kind}_{self.name}" for kind in kinds]

    def is_reported(self, schedule: Schedule) -> bool:
        """With no row for private costs, nothing is known of them."""
        return self.level != "private_cost" or any(map(schedule.timeline.layout.has_rows, self.parameters))


@dataclass(frozen=True)
class Cycle:
    """One cycle of a run. The discount factors are by kind: "health" and "cost"."""

    number: Float[Array, ""]
    years: float
    values: SlotValues
    flows: Flows
    discount_at_start: Mapping[str, Array]
    discount_at_end: Mapping[str, Array]

    def exposure(self, slot: Slot | Stack, discount: str | None = None) -> ByTimeInState:
        """The years spent in the slot's state, or the moves made; discounted if a kind of `discount` is given."""
        amount = self.values[slot]
        if slot.is_move:
            at_end = self.discount_at_end[discount] if discount else 1.0
            return at_end * self.flows.moved(slot, amount)
        before = pooled_for(self.flows.before[slot.origin], amount)
        after = pooled_for(self.flows.after[slot.origin], amount)
        return self.person_years(before, after, discount)

    def person_years(self, before: Array, after: Array, discount: str | None = None) -> Array:
        """The time lived in the cycle, from the people at its two ends: by default, the half-cycle correction."""
        at_start = self.discount_at_start[discount] if discount else 1.0
        at_end = self.discount_at_end[discount] if discount else 1.0
        years_by_start = self.years * self.values[START_WEIGHT] * at_start * before
        years_by_end = self.years * self.values[END_WEIGHT] * at_end * after
        return years_by_start + years_by_end

    def gain(self, slot: Slot | Stack, discount: str | None = None) -> ByTimeInState:
        """What the cycle adds to a reward, in one state or move."""
        return self.exposure(slot, discount) * self.values[slot]


class CohortRun(NamedTuple):
    levels: dict[str, ByStratum]
    payments: list[Payments]  # out of pocket
    in_range: Bool[Array, ""]  # whether every probability, weight and set of shares is valid


class _Tally(NamedTuple):
    """What `run_cohort` has added up so far."""

    totals: dict[str, ByStratum]  # by level
    payment_counts: dict[str, ByTimeInState]  # by slot, for the payments whose amount is the same in every cycle
    in_range: dict[int, Bool[Array, "policy group stratum time_in_state"]]  # by the length of the last axis


def schedule_of(given: Mapping[str, Cells]) -> Schedule:
    """The schedule that JAX runs."""
    schedule: Schedule = given[SCHEDULE]
    if schedule.timeline.has_many_moves:
        return StackedSchedule(schedule.timeline, schedule.given, schedule.values, jnp, schedule.inputs)
    return schedule


def over_cycles(
    schedule: Schedule, cycle_years: float, visit: Callable[[Tally, Cycle], tuple[Tally, Output]], tally: Tally
) -> tuple[Occupancy, Tally, Output]:
    """Runs the cohort, and lets `visit` add each cycle to the `tally`.

    Gives the people at the time horizon, the last tally, and what else `visit` returned, stacked by cycle.
    """
    schedule.time_invariant()
    rates = {kind: schedule.given[f"discount_{kind}"][..., None] for kind in ("health", "cost")}
    discount_per_cycle = {kind: (1 + rate) ** -cycle_years for kind, rate in rates.items()}

    def one_cycle(carried: tuple[Occupancy, dict[str, Array], Tally], number: Array) -> tuple[tuple, Output]:
        people, discount, tally = carried
        values = schedule.in_cycle(number, people, jnp)
        flows = schedule.step(people, values, jnp)
        next_discount = {kind: discount[kind] * factor for kind, factor in discount_per_cycle.items()}
        tally, output = visit(tally, Cycle(number, cycle_years, values, flows, discount, next_discount))
        return (flows.after, next_discount, tally), output

    no_discount = {kind: jnp.ones_like(factor) for kind, factor in discount_per_cycle.items()}
    at_time_zero = schedule.initial_occupancy(jnp), no_discount, tally
    numbers = jnp.arange(1.0, schedule.timeline.labels.cycles + 1)
    (people, _, tally), outputs = jax.lax.scan(one_cycle, at_time_zero, numbers)
    return people, tally, outputs


def run_cohort(given: Arrays, rewards: Sequence[Reward], cycle_years: float, count_payments: bool) -> CohortRun:
    """The levels over all cycles and, if asked for, the out-of-pocket payments."""
    schedule = schedule_of(given)
    labels = schedule.timeline.labels
    constant = schedule.time_invariant()
    payment_slots = recurring_slots(schedule, "private_cost") if count_payments else []

    def add_cycle(so_far: _Tally, cycle: Cycle) -> tuple[_Tally, dict[str, tuple[Array, Array]]]:
        totals = {}
        for reward in rewards:
            gains = [cycle.gain(slot, reward.discount) for slot in recurring_slots(schedule, reward.name)]
            totals[reward.level] = so_far.totals[reward.level] + sum(map(by_stratum, gains))

        payment_counts, varying_payments = {}, {}
        for slot in payment_slots:
            if slot in constant:
                payment_counts[slot.key] = so_far.payment_counts[slot.key] + cycle.exposure(slot)
            else:  # each cycle's amount is a payment of its own
                varying_payments[slot.key] = cycle.exposure(slot), cycle.values[slot]

        varying = {slot: value for slot, value in cycle.values.items() if slot not in constant}
        in_range = _in_range(so_far.in_range, varying)
        in_range[1] &= cycle.flows.is_valid
        return _Tally(totals, payment_counts, in_range), varying_payments

    zero = jnp.zeros(labels.shape[:3])
    starting_totals = {}
    for reward in rewards:
        starting_totals[reward.level] = sum(map(by_stratum, starting_gains(schedule, reward).values()), zero)
    constant_payments = [slot for slot in payment_slots if slot in constant]
    no_payments = {slot.key: zero[..., None] * jnp.zeros(constant[slot].shape) for slot in constant_payments}
    all_true = {times: jnp.ones((*zero.shape, times), bool) for times in {1, schedule.timeline.program.shape[-1]}}
    at_time_zero = _Tally(starting_totals, no_payments, _in_range(all_true, constant))
    people, tally, varying_payments = over_cycles(schedule, cycle_years, add_cycle, at_time_zero)

    levels = {reward.level: tally.totals[reward.level] for reward in rewards if reward.is_reported(schedule)}
    if labels.dead:
        levels["deaths"] = sum((by_stratum(people[state]) for state in labels.dead), zero)

    payments = []
    for slot in payment_slots:
        count, amount = varying_payments.get(slot.key) or (tally.payment_counts[slot.key], constant[slot])
        payments.append(_payments(slot, count, amount, schedule.timeline.layout))
    for slot in schedule.of("start_private_cost") if count_payments else ():
        count = pooled(schedule.initial_occupancy(jnp)[slot.origin])
        payments.append(_payments(slot, count, constant[slot], schedule.timeline.layout))

    checks = [*tally.in_range.values(), *_shares_add_up(given, labels.shape)]
    return CohortRun(levels, payments, jnp.array([check.all() for check in checks]).all())


def recurring_slots(schedule: Schedule, name: str) -> list[Slot | Stack]:
    """The states and moves that earn a reward in every cycle."""
    return [*schedule.of(f"state_{name}"), *schedule.of(f"move_{name}")]


def starting_gains(schedule: Schedule, reward: Reward) -> dict[Slot | Stack, ByTimeInState]:
    """`start_NAME` by starting state: once for each person, and not discounted."""
    slots = schedule.of(f"start_{reward.name}") if has_starting_reward(reward.name) else []
    if not slots:
        return {}
    people, amounts = schedule.initial_occupancy(jnp), schedule.time_invariant()
    return {slot: pooled(people[slot.origin]) * amounts[slot] for slot in slots}


def by_stratum(x: ByTimeInState) -> ByStratum:
    """The sum over the times in state, and over the members of a stack."""
    x = pooled(x.sum(0) if x.ndim > SLOT_AXES else x)
    return x[..., 0]


def _payments(slot: Slot | Stack, count: Array, amount: Array, layout: Layout) -> Payments:
    return Payments(_payment_name(slot, layout), _amounts_first(count), _amounts_first(amount))


def _payment_name(slot: Slot | Stack, layout: Layout) -> str:
    states = layout.labels.states
    if slot.is_move and layout.is_partitioned:
        return f"to {states[-1]}"
    is_at_start = slot.parameter.startswith(f"{START}_")
    if isinstance(slot, Stack):
        return "at the start" if is_at_start else "any move" if slot.is_move else "a year in any state"
    state = states[slot.origin]
    if is_at_start:
        return f"starting in {state}"
    return f"{state} to {states[slot.destination]}" if slot.is_move else f"a year in {state}"


def _amounts_first(x: Float[Array, "*cycle policy group stratum time"]) -> Float[Array, "amount policy group stratum"]:
    """The shape that `Payments` takes: one first axis for every cycle and time in state with an amount of its own."""
    return jnp.moveaxis(x, -1, -SLOT_AXES).reshape(-1, *x.shape[-SLOT_AXES:-1])


def _shares_add_up(given: Arrays, shape: tuple[int, ...]) -> list[Bool[Array, "*cells"]]:
    """Whether the starting shares add up to 1, and those of the strata."""
    totals = [padded(given[START], shape).sum(STATE)]
    if STRATUM_SHARE in given and shape[2] > 1:
        totals.append(jnp.broadcast_to(given[STRATUM_SHARE], shape[:3]).sum(-1))
    return [WHOLE_SHARE.holds(total) for total in totals]


def _in_range(so_far: Mapping[int, Array], values: SlotValues) -> dict[int, Array]:
    """Whether no probability or weight has been below 0. To keep this cell by cell is quicker than one verdict a cycle.

    Probabilities add up to 1, so none is over 1 unless another is below 0. A reward that is not finite shows in its
    level.
    """
    in_range = dict(so_far)
    for slot, value in values.items():
        if slot.parameter in _NEVER_NEGATIVE:
            is_valid = NON_NEGATIVE.holds(value)
            in_range[value.shape[-1]] &= is_valid.all(0) if value.ndim > SLOT_AXES else is_valid
    return in_range
