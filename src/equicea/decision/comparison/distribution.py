"""The distribution of health under each policy, and measures of its inequality."""

import numpy as np
import pandas as pd

from equicea._core.chunks import by_row
from equicea._core.rounding import beyond_rounding
from equicea.decision.comparison.group_order import order_by_health
from equicea.decision.intervals import summarise
from equicea.decision.simulation import LeftOut, Simulation
from equicea.decision.welfare import Increments, has_distribution, increments_of
from equicea.equations.inequality import rank_indices
from equicea.equations.welfare import ede

_CELLS_AT_ONCE = 2**15
_ENGLAND = {"atkinson": 10.95, "kolm": 0.15}  # Robson and others (2016); for an index that has no stated aversion
# Each measure, and whether it is in years of health and not a ratio.
_IN_YEARS = {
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
_RESTING_ON_ORDER = ("concentration", "slope", "relative", "absolute_gap", "relative_gap")


def _applies(simulation: Simulation) -> bool:
    if simulation.settings.has_groups and simulation.decision and not has_distribution(simulation.base):
        raise LeftOut("Add rows for population and baseline_health.")
    return simulation.settings.has_groups


def _health(increments: Increments, policy: int, threshold: float) -> np.ndarray:
    """(..., group): healthy life expectancy, net of opportunity cost."""
    net = increments.gain[..., policy, :] - increments.burden[..., policy, :] / threshold
    return increments.baseline + net / increments.population


def health(simulation: Simulation) -> pd.DataFrame | None:
    if not _applies(simulation):
        return None
    settings, threshold, base = simulation.settings, simulation.decision.threshold, increments_of(simulation.base)
    parts = [
        {
            "policy": policy,
            "group": settings.groups,
            "population": base.population,
            "base": _health(base, at, threshold),
        }
        | summarise(_health(simulation.increments, at, threshold), settings.interval)._asdict()
        for at, policy in enumerate(settings.policies)
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True).drop(columns="mcse")


@np.errstate(all="ignore")
def _measures(health: np.ndarray, population: np.ndarray, aversions: dict[str, float]) -> np.ndarray:
    """(..., measure)."""
    health, population = np.asfortranarray(health), np.asfortranarray(population)  # quicker to sum over groups
    found = rank_indices(health, population)
    found |= {f"{index}_ede": ede(health, population, aversion, index) for index, aversion in aversions.items()}
    found |= {
        "atkinson": 1 - found["atkinson_ede"] / found["mean"],
        "kolm": found["mean"] - found["kolm_ede"],
        "relative": found["slope"] / found["mean"],
        "absolute_gap": health[..., -1] - health[..., 0],
        "relative_gap": health[..., -1] / health[..., 0] - 1,
    }
    return np.stack([found[name] for name in _IN_YEARS], axis=-1)


def inequality(simulation: Simulation) -> pd.DataFrame | None:
    """Each measure under each policy, and its `change` from the status quo.

    Where the groups are not listed worst-off first, the measures that rest on their order are given again, with the
    groups ranked by baseline health.
    """
    if not _applies(simulation):
        return None
    as_listed = _inequality(simulation, slice(None))
    order = order_by_health(simulation)
    if order is None:
        return as_listed
    ranked = _inequality(simulation, order)
    ranked = ranked[ranked["measure"].isin(_RESTING_ON_ORDER)]
    return pd.concat([as_listed, ranked.assign(measure=ranked["measure"] + "_by_health")], ignore_index=True)


def _inequality(simulation: Simulation, order: np.ndarray | slice) -> pd.DataFrame:
    """With the groups taken in this order."""
    settings, decision = simulation.settings, simulation.decision
    aversions = _ENGLAND | ({} if decision.aversion is None else {decision.index: decision.aversion})
    both = increments_of({name: level[None] for name, level in simulation.base.items()}), simulation.increments

    def measured(increments: Increments, policy: int) -> np.ndarray:
        rows = _health(increments, policy, decision.threshold)[:, order], increments.population[:, order]
        size = min(len(rows[0]), max(1, _CELLS_AT_ONCE // len(settings.groups)))
        return by_row(lambda some: _measures(some[0], some[1], aversions), rows, size)

    before, parts = [measured(each, 0) for each in both], []
    for at, policy in enumerate(settings.policies):
        after = [measured(each, at) for each in both] if at else before
        changes = [
            beyond_rounding(new - old, np.where(list(_IN_YEARS.values()), old[:, :1], 1.0))
            for new, old in zip(after, before, strict=True)
        ]
        part: dict = {"policy": policy, "measure": list(_IN_YEARS)}
        part["aversion"] = [aversions.get(name.removesuffix("_ede"), np.nan) for name in _IN_YEARS]
        for prefix, (base, draws) in (("", after), ("change_", changes)):
            part[prefix.rstrip("_") or "base"] = base[0]
            part |= {prefix + name: x for name, x in summarise(draws, settings.interval)._asdict().items()}
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True).drop(columns="mcse")
