"""Health and its inequality between the labels of each `[groupings.NAME]`.

A grouping gathers the analysis's groups under coarser labels, such as urban and rural. The groups' levels are merged by
label, and the tables of `distribution.py` are made again from those.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.errors import Place
from equicea.decision.comparison import distribution
from equicea.decision.comparison.group_order import warn_of_order
from equicea.decision.outcomes import memberships
from equicea.decision.simulation import Simulation, TableMaker
from equicea.decision.welfare import has_distribution, levels_for_health
from equicea.models.levels import Levels

_ADDED_UP = ("health", "public_cost", "opportunity_share", "population")


def grouping_health(simulation: Simulation) -> pd.DataFrame | None:
    """The health table, for each grouping."""
    return _for_each_grouping(simulation, distribution.health)


def grouping_inequality(simulation: Simulation) -> pd.DataFrame | None:
    """The inequality table, for each grouping."""
    return _for_each_grouping(simulation, distribution.inequality)


def check_order(simulation: Simulation, place: Place) -> None:
    """Warns where the groups, or a grouping's labels, are not worst-off first. `place` is the analysis file."""
    settings = simulation.settings
    if settings.decision is None or settings.is_package:  # no table depends on the order
        return
    warn_of_order(simulation, place.under("groups"), "inequality")
    at_base = replace(simulation, draws=simulation.base)  # the check reads no draws, so none need be merged
    for name, regrouped in _regrouped(at_base):
        warn_of_order(regrouped, place.under(f"groupings.{name}"), "grouping_inequality")


def _for_each_grouping(simulation: Simulation, make: TableMaker) -> pd.DataFrame | None:
    """One table for each grouping, joined, with the grouping's name in a first column."""
    tables = {name: make(regrouped) for name, regrouped in _regrouped(simulation)}
    if not tables:
        return None
    joined = pd.concat(tables, names=["grouping"])
    return joined.reset_index("grouping").reset_index(drop=True)


def _regrouped(simulation: Simulation) -> Iterator[tuple[str, Simulation]]:
    """For each grouping, its name, and the simulation as it would be if its labels were the groups."""
    settings = simulation.settings
    all_labels, all_members = memberships(settings, len(settings.groups))
    for name, labels in settings.groupings.items():
        members = all_members[:, [all_labels.index(label) for label in labels]]
        regrouped = replace(
            simulation,
            settings=settings.model_copy(update={"groups": tuple(labels), "grouping": "other", "groupings": {}}),
            base=_merged(simulation.base, members),
            draws=_merged(simulation.draws, members),
            remembered={},
        )
        yield name, regrouped


def _merged(levels: Levels, members: Float[np.ndarray, "group label"]) -> Levels:
    """The levels for health alone, by label. Totals are added up, and baseline health is averaged over the people."""
    merged = levels_for_health(levels)
    for name in _ADDED_UP:
        if name in levels:
            merged[name] = levels[name] @ members
    if has_distribution(levels):
        total_health = (levels["baseline_health"] * levels["population"]) @ members
        merged["baseline_health"] = total_health / merged["population"]
    return merged
