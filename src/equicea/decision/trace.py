"""A cohort's tables: the people in each state by cycle, the transition probabilities, and life expectancy."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float

from equicea._core.chunks import by_row
from equicea._core.labels import CONDITION
from equicea._core.runtime import RUN_IN_CHUNKS, compiled
from equicea.decision.intervals import summarise
from equicea.decision.outcomes import reported_groups
from equicea.decision.simulation import Simulation
from equicea.models.cohort.base_case import BaseCase
from equicea.models.cohort.chain import schedule_of
from equicea.parameters.markov import Occupancy, by_state
from equicea.parameters.program import Program

_NUMBERS_HELD = 2**23  # draws × cycles × cells; a longer trace is made a stretch of cycles at a time
_NUMBERS_CARRIED = 2**26  # draws × cells, from one stretch to the next


def trace(simulation: Simulation) -> pd.DataFrame | None:
    """The cohort trace: the people in each state after each cycle, at base values and over the draws.

    Every draw in every cycle may not fit in memory. So the model is run for a stretch of cycles at a time, and only
    that stretch's summaries are kept.
    """
    table, pipeline, settings = simulation.table, simulation.pipeline, simulation.settings
    if table is None or pipeline is None or table.program.timeline is None:
        return None
    labels = table.labels
    affordable_draws = max(_NUMBERS_CARRIED // table.program.timeline.carried_cells, 1)
    draws = min(simulation.count, affordable_draws)
    if draws < simulation.count:
        simulation.warn(f"trace.csv rests on the first {draws:,} draws, since this cohort is too large for more.")
    inputs = np.vstack([table.base[table.uncertain], simulation.inputs.to_numpy()[:draws]])  # the base values first

    times = labels.cycles + 1  # with time 0
    held_per_time = len(inputs) * len(labels.policies) * len(labels.groups) * len(labels.states)
    affordable_times = max(_NUMBERS_HELD // held_per_time, 1)
    stretches = math.ceil(times / affordable_times)
    stretch_length = math.ceil(times / stretches)  # all of one length, so that they compile once
    summaries = []
    people = None
    for first in range(0, times, stretch_length):
        cycles = np.arange(first, first + stretch_length) + 1.0
        stretch = partial(_stretch, table.program, settings.has_groups, table.base, cycles)
        people, counted = by_row(stretch, (inputs, people), pipeline.chunk)
        base = counted[0].copy()  # a view would keep all the draws in memory
        mean, low, high = summarise(counted[1:], settings.interval)[:3]
        summaries.append([base, mean, low, high])
    columns = np.concatenate(summaries, axis=3)  # statistic × policy × group × time × state
    columns = columns[:, :, :, :times]  # the last stretch may run past the time horizon
    columns = columns.clip(0)  # 1 − 0.9 − 0.1 is just below 0

    index = [settings.policies, reported_groups(settings), range(times), labels.states]
    frame = pd.MultiIndex.from_product(index, names=["policy", "group", "cycle", "state"]).to_frame(index=False)
    for name, column in zip(("base", "mean", "low", "high"), columns, strict=True):
        frame[name] = column.ravel()
    return frame


@compiled(RUN_IN_CHUNKS, static_argnums=(0, 1))
def _stretch(
    program: Program,
    with_total: bool,
    values: Float[Array, " value"],
    cycles: Float[Array, " cycle"],
    rows: tuple[Float[Array, "draw input"], Occupancy | None],
) -> tuple[Occupancy, Float[Array, "draw policy group cycle state"]]:
    """Runs the cohort through some cycles. Gives the people after the last, and their numbers at the start of each.

    `rows` has each draw's inputs, and the people whom the previous stretch left; None for the first stretch. If
    `with_total`, the sum over the groups is added as one more group.
    """

    def one_draw(inputs: Array, people: Occupancy | None) -> tuple[Occupancy, Array]:
        """The occupancy after these cycles, and the people in each state at the start of each of them."""
        schedule = schedule_of(program.arrays(values, jnp, inputs))
        schedule.time_invariant()

        def one_cycle(before: Occupancy, cycle: Array) -> tuple[Occupancy, Array]:
            flows = schedule.step(before, schedule.in_cycle(cycle, before, jnp), jnp)
            return flows.after, by_state(before, jnp).sum(CONDITION)

        first = schedule.initial_occupancy(jnp) if people is None else people
        last, counted = jax.lax.scan(one_cycle, first, cycles)  # cycle × policy × group × state
        if with_total:
            everyone = counted.sum(2, keepdims=True)
            counted = jnp.concatenate([counted, everyone], 2)
        return last, jnp.moveaxis(counted, 0, 2)

    return jax.vmap(one_draw)(*rows)


def transitions(simulation: Simulation) -> pd.DataFrame | None:
    """The table of transition probabilities at base values; None if the model is not a cohort."""
    cohort = _base_case(simulation)
    return None if cohort is None or simulation.settings.is_partitioned else transition_probabilities(cohort)


def transition_probabilities(cohort: BaseCase) -> pd.DataFrame:
    """Each move's least and most probability over the strata, cycles and times in state. Staying is a move too."""
    labels = cohort.labels
    is_listed = cohort.timeline.layout.typed_moves | np.eye(len(labels.states), dtype=bool)
    ranges = {}
    for state, to in np.argwhere(is_listed).tolist():
        least, most = cohort.probability(state, to)
        ranges[labels.states[state], labels.states[to]] = np.clip([least.min(CONDITION), most.max(CONDITION)], 0, 1)
    rows = []
    for policy_index, policy in enumerate(labels.policies):
        for group_index, group in enumerate(labels.groups):
            for (state_name, to_name), ends in ranges.items():
                least, most = ends[:, policy_index, group_index]
                rows.append((policy, group, state_name, to_name, least, most))
    return pd.DataFrame(rows, columns=["policy", "group", "state", "to", "least", "most"])


def life_expectancy(simulation: Simulation) -> pd.DataFrame | None:
    """The years that one person lives within the time horizon, and the share still alive at its end, at base values."""
    cohort = _base_case(simulation)
    if cohort is None or not cohort.labels.dead:
        return None
    is_living = ~cohort.is_dead
    columns = {
        "years": cohort.stays.years[..., is_living].sum(-1),
        "alive": cohort.stays.share_at_end[..., is_living].sum(-1).clip(0, 1),
    }
    index = [cohort.labels.policies, reported_groups(simulation.settings)]
    frame = pd.MultiIndex.from_product(index, names=["policy", "group"]).to_frame(index=False)
    for name, by_stratum in columns.items():
        by_group = _mean_over_strata(by_stratum, cohort.sizes)
        if simulation.settings.has_groups:
            by_group = _with_mean_of_everyone(by_group, cohort.sizes.sum(CONDITION))
        frame[name] = by_group.ravel()
    return frame


def _with_mean_of_everyone(
    per_person: Float[np.ndarray, "policy group"], sizes: Float[np.ndarray, "policy group"]
) -> Float[np.ndarray, "policy group+1"]:
    """The figures with one more column: their mean over the groups, weighted by size."""
    with np.errstate(invalid="ignore"):  # a policy may have nobody in its cohort
        weights = sizes / sizes.sum(-1, keepdims=True)
    return np.column_stack([per_person, (weights * per_person).sum(-1)])


def _mean_over_strata(
    per_person: Float[np.ndarray, "policy group stratum"], sizes: Float[np.ndarray, "policy group stratum"]
) -> Float[np.ndarray, "policy group"]:
    """The mean over each group's strata, weighted by their sizes. In a group with nobody in it they count alike."""
    is_empty = sizes.sum(CONDITION, keepdims=True) == 0
    weights = np.where(is_empty, 1.0, sizes)
    return (per_person * (weights / weights.sum(CONDITION, keepdims=True))).sum(CONDITION)


def _base_case(simulation: Simulation) -> BaseCase | None:
    """The cohort at its base values; None if the model is not a cohort."""
    table, cohort = simulation.table, simulation.settings.cohort
    if table is None or cohort is None or table.program.timeline is None:
        return None
    return BaseCase(table, cohort.cycle_years)
