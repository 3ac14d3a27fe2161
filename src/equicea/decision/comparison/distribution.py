"""The distribution of health between the groups under each policy, and measures of its inequality.

A group's health is its healthy life expectancy at baseline, plus its net health benefit per person.
"""

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from equicea._core.chunks import by_row, rows_per_chunk
from equicea._core.rounding import beyond_rounding
from equicea.decision.comparison.group_order import order_by_health
from equicea.decision.intervals import summarise
from equicea.decision.simulation import LeftOut, Simulation
from equicea.decision.welfare import Increments, as_one_row, has_distribution, increments_of
from equicea.equations.inequality import rank_indices
from equicea.equations.welfare import ede, net_health

_ENGLISH_AVERSIONS = {"atkinson": 10.95, "kolm": 0.15}  # Robson and others (2016); where the analysis states none
# Each measure, and whether it is in years of health. The others are ratios.
_IS_IN_YEARS = {
    "mean": True,
    "atkinson_ede": True,
    "atkinson": False,
    "kolm_ede": True,
    "kolm": True,
    "gini": False,
    "concentration": False,
    "slope": True,
    "relative": False,
    "absolute_gap": True,
    "relative_gap": False,
}
_MEASURES = list(_IS_IN_YEARS)
_DEPENDING_ON_ORDER = ("concentration", "slope", "relative", "absolute_gap", "relative_gap")


def health(simulation: Simulation) -> pd.DataFrame | None:
    """The health table: each group's healthy life expectancy under each policy, net of opportunity cost."""
    if not _has_groups_to_compare(simulation):
        return None
    settings, threshold = simulation.settings, simulation.decision.threshold
    base = increments_of(simulation.base)
    parts = []
    for policy, name in enumerate(settings.policies):
        summary = summarise(_health_under(policy, simulation.increments, threshold), settings.interval)
        columns = {
            "policy": name,
            "group": settings.groups,
            "population": base.population,
            "base": _health_under(policy, base, threshold),
            "mean": summary.mean,
            "low": summary.low,
            "high": summary.high,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def inequality(simulation: Simulation) -> pd.DataFrame | None:
    """The inequality table: each measure under each policy, and its `change` from the status quo.

    Where the groups are not listed worst-off first, the measures that depend on their order are given again, with the
    groups ranked by baseline health.
    """
    if not _has_groups_to_compare(simulation):
        return None
    as_listed = _inequality_in_order(simulation, slice(None))
    order = order_by_health(simulation)
    if order is None:
        return as_listed
    ranked = _inequality_in_order(simulation, order)
    ranked = ranked[ranked["measure"].isin(_DEPENDING_ON_ORDER)]
    ranked = ranked.assign(measure=ranked["measure"] + "_by_health")
    return pd.concat([as_listed, ranked], ignore_index=True)


def _has_groups_to_compare(simulation: Simulation) -> bool:
    """Whether there are groups. Raises `LeftOut` if there are, but with no decision or no baseline for them."""
    if not simulation.settings.has_groups:
        return False
    if simulation.decision and not has_distribution(simulation.base):
        raise LeftOut("Add rows for population and baseline_health.")
    return True


def _health_under(policy: int, increments: Increments, threshold: float) -> Float[np.ndarray, "*batch group"]:
    """Baseline health, plus the policy's net health benefit per person."""
    net = net_health(increments.gain[..., policy, :], increments.cost_borne[..., policy, :], threshold)
    return increments.baseline + net / increments.population


def _inequality_in_order(simulation: Simulation, order: Int[np.ndarray, "group"] | slice) -> pd.DataFrame:
    """The rows of the inequality table, with the groups taken in this order from worst off to best off."""
    settings, decision = simulation.settings, simulation.decision
    aversions = dict(_ENGLISH_AVERSIONS)
    if decision.aversion is not None:
        aversions[decision.index] = decision.aversion
    aversion_column = [aversions.get(measure.removesuffix("_ede"), np.nan) for measure in _MEASURES]

    def measured(policy: int, increments: Increments) -> Float[np.ndarray, "row measure"]:
        health = _health_under(policy, increments, decision.threshold)[:, order]
        population = increments.population[:, order]
        chunk_size = rows_per_chunk(len(settings.groups), arrays=8, rows=len(health))
        return by_row(lambda chunk: _measures(chunk[0], chunk[1], aversions), (health, population), chunk_size)

    base = increments_of(as_one_row(simulation.base))
    status_quo_at_base = measured(0, base)
    status_quo_in_draws = measured(0, simulation.increments)
    parts = []
    for policy, name in enumerate(settings.policies):
        at_base = measured(policy, base) if policy else status_quo_at_base
        in_draws = measured(policy, simulation.increments) if policy else status_quo_in_draws
        level = summarise(in_draws, settings.interval)
        change = summarise(_change(in_draws, status_quo_in_draws), settings.interval)
        change_at_base = _change(at_base, status_quo_at_base)
        columns = {
            "policy": name,
            "measure": _MEASURES,
            "aversion": aversion_column,
            "base": at_base[0],
            "mean": level.mean,
            "low": level.low,
            "high": level.high,
            "change": change_at_base[0],
            "change_mean": change.mean,
            "change_low": change.low,
            "change_high": change.high,
            "change_mcse": change.mcse,
            "change_percent": _percent_of(change_at_base, status_quo_at_base)[0],
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _change(
    after: Float[np.ndarray, "row measure"], before: Float[np.ndarray, "row measure"]
) -> Float[np.ndarray, "row measure"]:
    """after − before, or 0 where that is rounding error."""
    return beyond_rounding(after - before, _sizes(before))


def _percent_of(
    change: Float[np.ndarray, "row measure"], before: Float[np.ndarray, "row measure"]
) -> Float[np.ndarray, "row measure"]:
    """The change as a percentage of the measure's absolute value before; NaN where that is 0."""
    level = abs(before)
    return 100 * change / np.where(level > 0, level, np.nan)


def _sizes(measures: Float[np.ndarray, "row measure"]) -> Float[np.ndarray, "row measure"]:
    """What sets each measure's rounding error: mean health for one in years, and 1 for a ratio."""
    mean_health = measures[:, [_MEASURES.index("mean")]]
    return np.where(list(_IS_IN_YEARS.values()), mean_health, 1.0)


@np.errstate(all="ignore")
def _measures(
    health: Float[np.ndarray, "row group"], population: Float[np.ndarray, "row group"], aversions: dict[str, float]
) -> Float[np.ndarray, "row measure"]:
    """Each of `_MEASURES`, for groups listed worst-off first. `aversions` has one for each of the two indices."""
    health = np.asfortranarray(health)  # quicker to sum over groups
    population = np.asfortranarray(population)
    found = rank_indices(health, population)  # the mean, and the Gini, concentration and slope indices
    found["atkinson_ede"] = ede(health, population, aversions["atkinson"], "atkinson")
    found["kolm_ede"] = ede(health, population, aversions["kolm"], "kolm")
    found["atkinson"] = 1 - found["atkinson_ede"] / found["mean"]
    found["kolm"] = found["mean"] - found["kolm_ede"]
    found["relative"] = found["slope"] / found["mean"]  # the relative index of inequality
    worst_off, best_off = health[..., 0], health[..., -1]
    found["absolute_gap"] = best_off - worst_off
    found["relative_gap"] = best_off / worst_off - 1
    measures = np.stack([found[measure] for measure in _MEASURES], axis=-1)
    return beyond_rounding(measures, _sizes(measures))  # an index at aversion 0 is exactly 0
