"""The Markov chain: the people in each state, cycle by cycle, and the rewards that they gather.

There is no transition matrix here. Each state has an array of its own, and a cycle works only on the moves that can
happen. `docs/methods/models.md` has the sum that `run_cohort` computes.
"""

from collections.abc import Mapping, Sequence
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Float

from equicea._core.labels import STATE
from equicea.models.cohort.parameters import has_starting_reward
from equicea.models.model import Arrays, ByPolicyAndGroup, Payments
from equicea.models.pipeline import IN_RANGE
from equicea.parameters.declaration import NON_NEGATIVE, WHOLE_SHARE
from equicea.parameters.program import SCHEDULE, padded
from equicea.parameters.timeline import START, STAYING, TRANSITION, Schedule, Slot, Timeline

# Time in state has length 1 where nothing depends on it.
ByTimeInState = Float[Array, "#policy #group #time_in_state"]
Occupancy = list[ByTimeInState]  # for each state
START_WEIGHT, END_WEIGHT = Slot("start_weight"), Slot("end_weight")


class Reward(NamedTuple):
    """Something that the cohort adds up."""

    level: str
    name: str  # as in state_NAME, move_NAME and start_NAME
    discount: str | None  # as in discount_health

    @property
    def parameters(self) -> list[str]:
        kinds = ["state", "move", "start"] if has_starting_reward(self.name) else ["state", "move"]
        return [f"{kind}_{self.name}" for kind in kinds]


class _CohortState(NamedTuple):
    """What one cycle hands to the next."""

    people: Occupancy
    discount: dict[str, Array]  # the discount factors for "health" and "cost"
    totals: dict[str, ByTimeInState]  # by level
    payment_counts: dict[str, ByTimeInState]  # by slot, for the payments whose amount is the same in every cycle
    in_range: dict[int, Bool[Array, "policy group time_in_state"]]


def schedule_of(given: Mapping[str, Any]) -> Schedule:
    return given[SCHEDULE]


def initial_occupancy(given: Mapping[str, Any], xp: ModuleType = jnp) -> Occupancy:
    """The people at time 0, who are all in their first cycle in a state."""
    timeline = schedule_of(given).timeline
    shape = timeline.labels.shape
    shares = padded(given[START], shape)[..., 0]
    people = []
    for state, times in enumerate(timeline.lengths):
        newest = xp.broadcast_to(given.get("cohort", 1.0) * shares[..., state], (*shape[:2], 1))
        people.append(xp.pad(newest, ((0, 0), (0, 0), (0, times - 1))))
    return people


def next_occupancy(people: Occupancy, now: Mapping[Slot, Array], timeline: Timeline, xp: ModuleType = jnp) -> Occupancy:
    """The people at a cycle's end, given those at its start and the cycle's transition probabilities."""
    entering: list[list[Array]] = [[] for _ in people]
    for move in timeline.of(TRANSITION):
        moved = _pooled_for(people[move.state or 0], now[move]) * now[move]
        entering[move.to or 0].append(_all_times_in_state(moved))
    after = []
    for state, before in enumerate(people):
        stayed = before * now[Slot(STAYING, state)]
        entered = sum(entering[state])
        if before.shape[-1] == 1:
            after.append(stayed + entered)
            continue
        newest = xp.broadcast_to(entered, (*before.shape[:2], 1))
        if before.shape[-1] <= timeline.labels.cycles:  # the last place holds longer stays too
            older = [stayed[..., :-2], stayed[..., -2:-1] + stayed[..., -1:]]
        else:
            older = [stayed[..., :-1]]
        after.append(xp.concatenate([newest, *older], -1))
    return after


def run_cohort(
    given: Arrays, rewards: Sequence[Reward], cycle_years: float, count_payments: bool
) -> tuple[ByPolicyAndGroup, list[Payments]]:
    """The levels over all cycles and, if asked for, the out-of-pocket payments."""
    schedule = schedule_of(given)
    timeline, constant = schedule.timeline, schedule.time_invariant
    labels = timeline.labels
    first = initial_occupancy(given)
    reward_slots = {reward.name: _recurring_slots(timeline, reward.name) for reward in rewards}
    payment_slots = _recurring_slots(timeline, "private_cost") if count_payments else []
    discount_per_cycle = {kind: (1 + given[f"discount_{kind}"]) ** -cycle_years for kind in ("health", "cost")}

    def one_cycle(before: _CohortState, cycle: Array) -> tuple[_CohortState, dict[str, tuple[Array, Array]]]:
        now = schedule.in_cycle(cycle, jnp)
        people = next_occupancy(before.people, now, timeline)
        discount = {kind: before.discount[kind] * factor for kind, factor in discount_per_cycle.items()}

        def exposure(slot: Slot, kind: str | None = None) -> ByTimeInState:
            """The years spent in the slot's state, or the moves made; discounted if a `kind` is given."""
            at_start, at_end = (before.discount[kind], discount[kind]) if kind else (1.0, 1.0)
            state, amount = slot.state or 0, now[slot]
            if slot.to is not None:
                probability = now[slot._replace(parameter=TRANSITION)]
                moved = _pooled_for(before.people[state], probability, amount) * probability
                return at_end * _pooled_for(moved, amount)
            years_by_start = cycle_years * now[START_WEIGHT] * at_start * _pooled_for(before.people[state], amount)
            years_by_end = cycle_years * now[END_WEIGHT] * at_end * _pooled_for(people[state], amount)
            return years_by_start + years_by_end

        totals = {}
        for reward in rewards:
            gathered = (exposure(slot, reward.discount) * now[slot] for slot in reward_slots[reward.name])
            totals[reward.level] = before.totals[reward.level] + sum(map(_all_times_in_state, gathered))
        payment_counts, changing_payments = {}, {}
        for slot in payment_slots:
            if slot in constant:
                payment_counts[slot.key] = before.payment_counts[slot.key] + exposure(slot)
            else:
                changing_payments[slot.key] = exposure(slot), now[slot]
        in_range = _in_range(before.in_range, {slot: now[slot] for slot in timeline.slots if slot not in constant})
        return _CohortState(people, discount, totals, payment_counts, in_range), changing_payments

    zero = jnp.zeros((*labels.shape[:2], 1))
    all_true = {times: jnp.ones((*labels.shape[:2], times), bool) for times in {1, timeline.program.shape[-1]}}
    at_time_zero = _CohortState(
        people=first,
        discount={kind: jnp.ones_like(factor) for kind, factor in discount_per_cycle.items()},
        totals={reward.level: zero + _starting_reward(schedule, first, reward.name) for reward in rewards},
        payment_counts={slot.key: zero * jnp.zeros(constant[slot].shape) for slot in payment_slots if slot in constant},
        in_range=_in_range(all_true, constant),
    )
    last, changing_payments = jax.lax.scan(one_cycle, at_time_zero, jnp.arange(1.0, labels.cycles + 1))

    levels = {}
    for reward in rewards:
        if reward.level != "private_cost" or any(map(timeline.layout.has_rows, reward.parameters)):
            levels[reward.level] = last.totals[reward.level][..., 0]
    if labels.dead:
        levels["deaths"] = sum((_all_times_in_state(last.people[state]) for state in labels.dead), zero)[..., 0]
    starting_shares = padded(given[START], labels.shape).sum(STATE)
    checks = (*last.in_range.values(), WHOLE_SHARE.holds(starting_shares))
    levels[IN_RANGE] = jnp.array([check.all() for check in checks]).all()

    payments = []
    for slot in payment_slots:
        count, amount = changing_payments.get(slot.key) or (last.payment_counts[slot.key], constant[slot])
        payments.append(Payments(_payment_name(slot, timeline), _time_first(count), _time_first(amount)))
    return levels, payments + (_starting_payments(schedule, first) if count_payments else [])


def _recurring_slots(timeline: Timeline, name: str) -> list[Slot]:
    return [*timeline.of(f"state_{name}"), *timeline.of(f"move_{name}")]


def _starting_reward(schedule: Schedule, first: Occupancy, name: str) -> ByTimeInState | float:
    """`start_NAME`, once for each person and not discounted."""
    slots = schedule.timeline.of(f"start_{name}") if has_starting_reward(name) else []
    return sum(_all_times_in_state(first[slot.state or 0]) * schedule.arrays[slot.key] for slot in slots)


def _starting_payments(schedule: Schedule, first: Occupancy) -> list[Payments]:
    payments = []
    for slot in schedule.timeline.of("start_private_cost"):
        state = slot.state or 0
        name = f"starting in {schedule.timeline.labels.states[state]}"
        payments.append(
            Payments(name, _time_first(_all_times_in_state(first[state])), _time_first(schedule.arrays[slot.key]))
        )
    return payments


def _payment_name(slot: Slot, timeline: Timeline) -> str:
    states = timeline.labels.states
    state = states[slot.state or 0]
    return f"a year in {state}" if slot.to is None else f"{state} to {states[slot.to]}"


def _all_times_in_state(x: ByTimeInState) -> ByTimeInState:
    """The sum over the times in state."""
    return x if x.shape[-1] == 1 else x.sum(-1, keepdims=True)


def _pooled_for(people: ByTimeInState, *factors: ByTimeInState) -> ByTimeInState:
    """People are kept apart by time in state only where what they are to be multiplied by differs with it."""
    return people if any(factor.shape[-1] > 1 for factor in factors) else _all_times_in_state(people)


def _time_first(x: Float[Array, "*cycle policy group time_in_state"]) -> Float[Array, "time policy group 1"]:
    """The shape that `Payments` takes."""
    return jnp.moveaxis(x, -1, -3).reshape(-1, *x.shape[-3:-1], 1)


def _in_range(so_far: Mapping[int, Array], slots: Mapping[Slot, Array]) -> dict[int, Array]:
    """Cell by cell, for each number of times in state: that is quicker than one verdict in every cycle.

    Probabilities add up to 1, so none is over 1 unless another is below 0. A reward that is not finite shows in its
    level.
    """
    found = dict(so_far)
    for slot, x in slots.items():
        if slot.parameter in (TRANSITION, STAYING) or slot in (START_WEIGHT, END_WEIGHT):
            found[x.shape[-1]] &= NON_NEGATIVE.holds(x)
    return found
