"""A cohort's totals, split by state and by year."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from equicea._core.labels import CONDITION
from equicea.models.cohort.chain import (
    ByStratum,
    Cycle,
    Reward,
    by_stratum,
    over_cycles,
    recurring_slots,
    schedule_of,
    starting_gains,
)
from equicea.models.model import Arrays
from equicea.parameters.markov import Occupancy, by_state, pooled
from equicea.parameters.slots import ByTimeInState, Slot, Stack

YEARS = "time.years"  # the time spent in each state; no level can have this name
ByPart = Float[Array, "policy group part"]


class Breakdown(NamedTuple):
    """By level. Each state's rewards are discounted as the totals are, and each year's are not."""

    by_state: dict[str, ByPart]
    by_year: dict[str, ByPart]


class _Tally(NamedTuple):
    """The first two keep the strata apart, since to add them up in every cycle is slow."""

    by_slot: dict[str, dict[str, ByTimeInState]]  # by level, then by the slot's key
    years_in_state: Occupancy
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

    def the_dead(people: Occupancy) -> ByStratum:
        return sum((by_stratum(people[state]) for state in labels.dead), zero)

    def add_cycle(so_far: _Tally, cycle: Cycle) -> tuple[_Tally, None]:
        by_slot, in_cycle = {}, {}
        for level, _, discount in rewards:
            discounted = {slot.key: pooled(cycle.gain(slot, discount)) for slot in slots[level]}
            by_slot[level] = {key: so_far.by_slot[level][key] + gain for key, gain in discounted.items()}
            in_cycle[level] = sum((by_stratum(cycle.gain(slot)) for slot in slots[level]), zero)
        if labels.dead:
            in_cycle["deaths"] = the_dead(cycle.flows.after) - the_dead(cycle.flows.before)
        year = jnp.asarray(position_of_cycle)[cycle.number.astype(int) - 1]
        by_year = {level: so_far.by_year[level].at[year].add(x.sum(CONDITION)) for level, x in in_cycle.items()}

        def add_time(earlier: Array, before: Array, after: Array) -> Array:
            return earlier + cycle.person_years(pooled(before), pooled(after))

        years_in_state = jax.tree.map(add_time, so_far.years_in_state, cycle.flows.before, cycle.flows.after)
        return _Tally(by_slot, years_in_state, by_year), None

    zero = jnp.zeros(labels.shape[:3])
    no_states = jnp.zeros((*labels.shape[:2], len(labels.states)))
    no_years = jnp.zeros((len(years), *labels.shape[:2]))
    first = schedule.initial_occupancy(jnp)
    starting = {reward.level: starting_gains(schedule, reward) for reward in rewards}
    at_time_zero = _Tally({}, jax.tree.map(lambda people: jnp.zeros_like(pooled(people)), first), {})
    for level, own_slots in slots.items():
        at_time_zero.by_slot[level] = {
            slot.key: jnp.zeros((*np.shape(slot.destination), *zero.shape, 1)) for slot in own_slots
        }
        at_start = sum(by_stratum(gain).sum(CONDITION) for gain in starting[level].values())
        at_time_zero.by_year[level] = no_years.at[0].add(at_start)
    if labels.dead:
        at_time_zero.by_year["deaths"] = no_years.at[0].add(the_dead(first).sum(CONDITION))
    people, tally, _ = over_cycles(schedule, cycle_years, add_cycle, at_time_zero)

    in_states = {}
    for level, own_slots in slots.items():
        gains = {slot: _by_group(tally.by_slot[level][slot.key]) for slot in own_slots}
        gains |= {slot: _by_group(gain) for slot, gain in starting[level].items()}
        in_states[level] = _credited(gains, no_states)
    if labels.dead:
        in_states["deaths"] = in_each_state(people) * is_dead
    in_states[YEARS] = in_each_state(tally.years_in_state)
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
