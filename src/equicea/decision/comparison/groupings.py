"""Health and its inequality between the labels of each `[groupings.NAME]`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from equicea._core.errors import Place
from equicea.decision.comparison import distribution
from equicea.decision.comparison.group_order import warn_of_order
from equicea.decision.outcomes import memberships
from equicea.decision.simulation import Simulation, TableMaker
from equicea.decision.welfare import RANKED_ON, has_distribution
from equicea.models.levels import Levels

_ADDED_UP = ("health", "public_cost", "opportunity_share", "population")


def grouping_health(simulation: Simulation) -> pd.DataFrame | None:
    return _for_each(simulation, distribution.health)


def grouping_inequality(simulation: Simulation) -> pd.DataFrame | None:
    return _for_each(simulation, distribution.inequality)


def check_order(simulation: Simulation, place: Place) -> None:
    """Warns where the groups, or a grouping's labels, are not worst-off first. `place` is the analysis file."""
    settings = simulation.settings
    if settings.decision is None or settings.is_package:  # no table rests on the order
        return
    warn_of_order(simulation, place.under("groups"), "inequality")
    at_base = replace(simulation, draws=simulation.base)  # to spare merging the draws
    for name, regrouped in _regrouped(at_base):
        warn_of_order(regrouped, place.under(f"groupings.{name}"), "grouping_inequality")


def _for_each(simulation: Simulation, make: TableMaker) -> pd.DataFrame | None:
    parts = {name: make(regrouped) for name, regrouped in _regrouped(simulation)}
    return pd.concat(parts, names=["grouping"]).reset_index(0).reset_index(drop=True) if parts else None


def _regrouped(simulation: Simulation) -> Iterator[tuple[str, Simulation]]:
    """For each grouping, the simulation as it would be if its labels were the groups."""
    settings = simulation.settings
    known, belonging = memberships(settings, len(settings.groups))
    for name, labels in settings.groupings.items():
        members = belonging[:, [known.index(label) for label in labels]]
        regrouped = replace(
            simulation,
            settings=settings.model_copy(update={"groups": tuple(labels), "grouping": "other", "groupings": {}}),
            base=_merged(simulation.base, members),
            draws=_merged(simulation.draws, members),
            remembered={},
        )
        yield name, regrouped


def _merged(levels: Levels, members: np.ndarray) -> Levels:
    """Those on which health rests. `members` is group × label."""
    merged = {name: levels[name] for name in RANKED_ON if name in levels}
    merged |= {name: levels[name] @ members for name in _ADDED_UP if name in levels}
    if has_distribution(levels):
        merged["baseline_health"] = (levels["baseline_health"] * levels["population"]) @ members / merged["population"]
    return merged
