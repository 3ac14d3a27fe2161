"""A cohort's totals, split by state and by year."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from equicea._core.labels import CONDITION
from equicea.models.cohort.chain import (
    Cycle,
    Reward,
    by_stratum,
    over_cycles,
    recurring_slots,
    schedule_of,
    starting_gains,
)
from equicea.models.model import Arrays
from equicea.parameters.markov import Occupancy, by_state
from equicea.parameters.slots import ByTimeInState, Slot, Stack

YEARS = "time.years"  # the time spent in each state; no level can have this name
ByPart = Float[Array, "policy group part"]


class Breakdown(NamedTuple):
    """By level. Each state's rewards are discounted as the totals are, and each year's are not."""

    by_state: dict[str, ByPart]
    by_year: dict[str, ByPart]


class _Tally(NamedTuple):
    by_slot: dict[str, dict[str, Float[Array, "*member policy group"]]]  # by level, then by the slot's key
    years_in_state: ByPart
    by_year: dict[str, Float[Array, "year policy group"]]


def year_of_each_cycle(cycles: int, cycle_years: float) -> Int[np.ndarray, " cycle"]:
    """The year in which each cycle starts, from 1."""
    starts = np.arange(cycles) * cycle_years
    return np.floor(starts.round(9)).astype(int) + 1  # 49 × (1 / 49) is just under 1


def break_down(given: Arrays, rewards: Sequence[Reward], cycle_years: float) -> Breakdown:
    """A move's reward goes to the state entered, and a starting reward to the starting state and to year 1."""
    schedule = schedule_of(given)
    labels = schedule.timeline.labels
    rewards = [reward for reward in rewards if reward.is_reported(schedule)]
    slots = {reward.level: recurring_slots(schedule, reward.name) for reward in rewards}
    years, position_of_cycle = np.unique(year_of_each_cycle(labels.cycles, cycle_years), return_inverse=True)
    is_dead = np.isin(np.arange(len(labels.states)), labels.dead)

    def in_each_state(people: Occupancy) -> ByPart:
        return by_state(people, jnp).sum(CONDITION)

    def add_cycle(so_far: _Tally, cycle: Cycle) -> tuple[_Tally, None]:
        by_slot, in_cycle = {}, {}
        for level, _, discount in rewards:
            earlier = so_far.by_slot[level]
            by_slot[level] = {
                slot.key: earlier[slot.key] + _by_group(cycle.gain(slot, discount)) for slot in slots[level]
            }
            in_cycle[level] = sum(by_stratum(cycle.gain(slot)).sum(CONDITION) for slot in slots[level])
        before, after = in_each_state(cycle.flows.before), in_each_state(cycle.flows.after)
        if labels.dead:
            in_cycle["deaths"] = ((after - before) * is_dead).sum(-1)
        lived = cycle.person_years(before[:, :, None], after[:, :, None])[:, :, 0]
        year = jnp.asarray(position_of_cycle)[cycle.number.astype(int) - 1]
        by_year = {level: so_far.by_year[level].at[year].add(amount) for level, amount in in_cycle.items()}
        return _Tally(by_slot, so_far.years_in_state + lived, by_year), None

    policies_and_groups = labels.shape[:2]
    no_states = jnp.zeros((*policies_and_groups, len(labels.states)))
    no_years = jnp.zeros((len(years), *policies_and_groups))
    starting = {reward.level: starting_gains(schedule, reward) for reward in rewards}
    at_time_zero = _Tally({}, no_states, {})
    for level, own_slots in slots.items():
        at_time_zero.by_slot[level] = {
            slot.key: jnp.zeros((*np.shape(slot.destination), *policies_and_groups)) for slot in own_slots
        }
        at_start = sum(by_stratum(gain).sum(CONDITION) for gain in starting[level].values())
        at_time_zero.by_year[level] = no_years.at[0].add(at_start)
    if labels.dead:
        dead_at_start = in_each_state(schedule.initial_occupancy(jnp)) * is_dead
        at_time_zero.by_year["deaths"] = no_years.at[0].add(dead_at_start.sum(-1))
    people, tally, _ = over_cycles(schedule, cycle_years, add_cycle, at_time_zero)

    in_states = {}
    for level, own_slots in slots.items():
        gains = {slot: tally.by_slot[level][slot.key] for slot in own_slots}
        gains |= {slot: _by_group(gain) for slot, gain in starting[level].items()}
        in_states[level] = _credited(gains, no_states)
    if labels.dead:
        in_states["deaths"] = in_each_state(people) * is_dead
    in_states[YEARS] = tally.years_in_state
    return Breakdown(in_states, {level: jnp.moveaxis(amounts, 0, -1) for level, amounts in tally.by_year.items()})


def _by_group(gain: ByTimeInState) -> Float[Array, "*member policy group"]:
    """The sum over the strata and the times in state."""
    return gain.sum((-2, -1))


def _credited(gains: dict[Slot | Stack, Float[Array, "*member policy group"]], no_states: ByPart) -> ByPart:
    """Each slot's gain, added to the state that is credited with it."""
    if not gains:
        return no_states
    states = np.concatenate([np.ravel(slot.destination) for slot in gains])
    amounts = jnp.concatenate([gain.reshape(-1, *no_states.shape[:2]) for gain in gains.values()])
    return no_states.at[..., states].add(jnp.moveaxis(amounts, 0, -1))
