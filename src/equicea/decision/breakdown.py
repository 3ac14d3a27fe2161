"""Each policy's totals split by stratum, state and year, and the cost-effectiveness of each stratum by itself.

The draws hold only totals, so the model is run again on the same inputs.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float

from equicea._core.chunks import by_row
from equicea._core.labels import CONDITION
from equicea._core.rounding import ROUNDING
from equicea._core.runtime import RUN_IN_CHUNKS, compiled
from equicea.decision.intervals import summarise
from equicea.decision.outcomes import reported_groups
from equicea.decision.simulation import LeftOut, Simulation, once
from equicea.decision.welfare import against_status_quo
from equicea.equations.welfare import net_money
from equicea.models.cohort import rewards_of
from equicea.models.cohort.breakdown import YEARS, Breakdown, break_down, year_of_each_cycle
from equicea.models.cohort.chain import Reward
from equicea.models.levels import NAMED, outcomes_given
from equicea.models.pipeline import Pipeline
from equicea.parameters.program import Program

T = TypeVar("T")
SHARED = "shared"  # the part of a total that belongs to no one stratum, such as a vaccine against several conditions
OTHER_PAYMENTS = "other payments"  # those of `[payments]`, which belong to no state or year of a cohort
_NUMBERS_HELD = 2**26  # over all draws
_MOST_ROWS = 500_000
# The first row is at base values, and the others are the draws.
Parts = Float[np.ndarray, "row policy group part"]


class _ByStratum(NamedTuple):
    breakdown: pd.DataFrame
    subgroups: pd.DataFrame | LeftOut | None


def breakdown(simulation: Simulation) -> pd.DataFrame | None:
    """Each policy's totals by stratum or condition, and in a cohort by state and by year."""
    if simulation.table is None or simulation.response is None:
        return None
    labels = simulation.table.labels
    tables = [_by_stratum(simulation).breakdown] if labels.conditions else []
    if labels.states:
        tables += _by_state_and_year(simulation)
    return pd.concat(tables, ignore_index=True) if tables else None


def subgroups(simulation: Simulation) -> pd.DataFrame | None:
    """Each stratum's own mean increments over the status quo, and the probability that the policy is worth its cost."""
    if simulation.table is None or simulation.response is None or not simulation.table.labels.conditions:
        return None
    table = _by_stratum(simulation).subgroups
    if isinstance(table, LeftOut):
        raise table
    return table


@once
def _by_stratum(simulation: Simulation) -> _ByStratum:
    """Both tables at once, so that the draws by stratum need not be kept."""
    assert simulation.table is not None
    assert simulation.pipeline is not None
    labels = simulation.table.labels
    levels = _level_names(simulation)
    parts = _in_draws(simulation, partial(_levels_by_stratum, simulation.pipeline, tuple(levels)), labels.conditions)
    tables = []
    for level in levels:
        is_split = not parts[level][..., -1].any()
        names = labels.conditions if is_split else (*labels.conditions, SHARED)
        tables.append(_rows(simulation, labels.kind(CONDITION), names, level, parts[level][..., : len(names)]))
    return _ByStratum(pd.concat(tables), _subgroups(simulation, parts))


def _by_state_and_year(simulation: Simulation) -> list[pd.DataFrame]:
    """The rows of a cohort's breakdown: each level by state, and then by year."""
    settings, table = simulation.settings, simulation.table
    assert table is not None
    assert settings.cohort is not None
    cycle_years = settings.cohort.cycle_years
    years = [str(year) for year in np.unique(year_of_each_cycle(table.labels.cycles, cycle_years))]
    run = partial(_cohort_breakdown, table.program, rewards_of(settings), cycle_years)
    by_state, by_year = _in_draws(simulation, run, (*table.labels.states, *years))

    other_payments = None
    if settings.payments and "private_cost" in by_state:
        own = by_state["private_cost"].sum(-1)
        totals = np.concatenate(
            [simulation.base["private_cost"][None], simulation.draws["private_cost"][: len(own) - 1]]
        )
        other_payments = (totals - own)[..., None]

    tables = []
    for by, names, parts in (("state", table.labels.states, by_state), ("year", years, by_year)):
        for level in (level for level in (*_level_names(simulation), YEARS) if level in parts):
            tables.append(_rows(simulation, by, names, level, parts[level]))
            if level == "private_cost" and other_payments is not None:
                tables.append(_rows(simulation, by, [OTHER_PAYMENTS], level, other_payments))
    return tables


def _level_names(simulation: Simulation) -> list[str]:
    """In the order of the totals table."""
    return [level for level, _ in outcomes_given(simulation.base).values()]


def _in_draws(simulation: Simulation, run: Callable[[np.ndarray, np.ndarray], T], parts: Sequence[str]) -> T:
    """`run(values, inputs)` at base values and then in each draw, or in as many as fit in memory."""
    table, pipeline = simulation.table, simulation.pipeline
    assert table is not None
    assert pipeline is not None
    policies, groups = table.labels.shape[:2]
    numbers_per_draw = policies * groups * (len(parts) + 1) * len(_level_names(simulation))
    if numbers_per_draw > _MOST_ROWS:
        raise LeftOut(f"It would have over {_MOST_ROWS:,} rows. Use fewer policies, groups, strata or years.")
    draws = min(simulation.count, _NUMBERS_HELD // numbers_per_draw)
    if draws < simulation.count:
        simulation.warn(f"breakdown.csv rests on the first {draws:,} draws, since this analysis is too large for more.")
    inputs = np.vstack([table.base[table.uncertain], simulation.inputs.to_numpy()[:draws]])
    return by_row(partial(run, table.base), inputs, pipeline.chunk)


@compiled(RUN_IN_CHUNKS, static_argnums=(0, 1))
def _levels_by_stratum(pipeline: Pipeline, names: tuple[str, ...], values: Array, inputs: Array) -> dict[str, Array]:
    """The named levels in each draw of `inputs`, with the strata kept apart."""
    context = replace(pipeline.context, keeps_conditions=True)

    def one_draw(inputs: Array) -> dict[str, Array]:
        levels = pipeline.model.levels(pipeline.program.arrays(values, jnp, inputs), context)
        return {name: levels[name] for name in names}

    return jax.vmap(one_draw)(inputs)


@compiled(RUN_IN_CHUNKS, static_argnums=(0, 1, 2))
def _cohort_breakdown(
    program: Program, rewards: tuple[Reward, ...], cycle_years: float, values: Array, inputs: Array
) -> Breakdown:
    return jax.vmap(lambda drawn: break_down(program.arrays(values, jnp, drawn), rewards, cycle_years))(inputs)


def _rows(simulation: Simulation, by: str, names: Sequence[str], level: str, parts: Parts) -> pd.DataFrame:
    """One quantity's rows of the breakdown."""
    settings = simulation.settings
    of_groups = [parts, parts.sum(2, keepdims=True)] if settings.has_groups else [parts]
    figures = [[x[0], *summarise(x[1:], settings.interval)[:3]] for x in of_groups]
    base, mean, low, high = np.concatenate(figures, axis=2).reshape(4, -1) + 0.0  # adding 0 turns −0 into 0

    quantity = "years" if level == YEARS else level.removeprefix(NAMED)
    if level == YEARS and "years" in settings.outcomes:  # the user's own outcome keeps its name
        quantity = "years in state"
    index = [settings.policies, reported_groups(settings), [by], names, [quantity]]
    frame = pd.MultiIndex.from_product(index, names=["policy", "group", "by", "part", "quantity"]).to_frame(index=False)
    return frame.assign(base=base, mean=mean, low=low, high=high)


def _subgroups(simulation: Simulation, parts: dict[str, Parts]) -> pd.DataFrame | LeftOut | None:
    """Each policy's cost, effect, ICER and probability of being cost-effective within each stratum.

    It is None without health and public cost, and left out where some of them belongs to no stratum.
    """
    settings = simulation.settings
    if "health" not in parts or "public_cost" not in parts:
        return None
    # Each is draw × policy × part, for everyone together.
    health, cost = parts["health"][1:].sum(2), parts["public_cost"][1:].sum(2)
    gain, added_cost = against_status_quo(health)[:, 1:], against_status_quo(cost)[:, 1:]
    if gain[..., -1].any() or added_cost[..., -1].any():
        reason = "The model gives some health or public cost for a whole group, so no stratum has all of its own."
        return LeftOut(f"{reason} See the part {SHARED!r} in breakdown.csv.") if settings.strata else None
    gain, added_cost = gain[..., :-1], added_cost[..., :-1]

    effect, mean_cost = gain.mean(0), added_cost.mean(0)
    icer = mean_cost / np.where(effect == 0, np.nan, effect)
    probability = np.full(effect.shape, np.nan)
    if settings.decision is not None:
        factor = simulation.draws.get("threshold_factor", np.ones(len(gain)))[: len(gain)]
        threshold = settings.decision.threshold * factor[:, None, None]
        tie = ROUNDING * (threshold * abs(health[:, :1, :-1]) + abs(cost[:, :1, :-1]))
        probability = (net_money(gain, added_cost, threshold) > tie).mean(0)

    index = [settings.policies[1:], settings.labels.conditions]
    frame = pd.MultiIndex.from_product(index, names=["policy", "subgroup"]).to_frame(index=False)
    columns = {"cost": mean_cost, "effect": effect, "icer": icer, "probability": probability}
    return frame.assign(**{name: column.ravel() for name, column in columns.items()})
