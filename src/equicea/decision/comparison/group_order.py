"""Whether the groups are listed worst-off first, as the slope and concentration indices take them to be.

A real social gradient is seldom perfectly smooth, so a neighbour out of place proves nothing. The test is how much of
the inequality the listed order captures: the concentration index over the Gini index. That is 1 where health rises
along the list, and −1 where it falls. It is also the slope index as listed, over that with groups ranked by health.
"""

import numpy as np
from jaxtyping import Float, Int

from equicea._core.errors import Place, Problem
from equicea.decision.simulation import Simulation
from equicea.decision.welfare import has_distribution
from equicea.equations.inequality import rank_indices

# Income gives the groups an order of its own, so it takes more to doubt it.
_LEAST_CAPTURED = {"income": 0.5, "other": 0.8}
_SMALL_GAP = 0.01  # as a share of mean health: groups this close may stand in either order


def order_by_health(simulation: Simulation) -> Int[np.ndarray, "group"] | None:
    """The groups' positions, least healthy first, if the listed order is far from that. Otherwise None."""
    if not has_distribution(simulation.base):
        return None
    health = simulation.base["baseline_health"]
    indices = rank_indices(health, simulation.base["population"])
    if _falls(health).max() <= _SMALL_GAP * indices["mean"]:
        return None
    captured = indices["concentration"] / indices["gini"]
    if captured > _LEAST_CAPTURED[simulation.settings.grouping]:
        return None
    return np.argsort(health, kind="stable")


def _falls(health: Float[np.ndarray, "group"]) -> Float[np.ndarray, "group"]:
    """How far each group's health is below that of the healthiest group listed before it."""
    return np.maximum.accumulate(health) - health


def warn_of_order(simulation: Simulation, place: Place, table: str) -> None:
    """Warns if the groups are not listed worst-off first, and names the two that are most out of order.

    `place` is the key that lists the groups, and `table` the one that measures inequality between them.
    """
    order = order_by_health(simulation)
    if order is None:
        return
    groups, health = simulation.settings.groups, simulation.base["baseline_health"]
    later = int(_falls(health).argmax())
    earlier = int(health[:later].argmax())
    ranked = ", ".join(f'"{groups[at]}"' for at in order)
    message = (
        f'the order is not worst-off first: "{groups[earlier]}" (baseline health {health[earlier]:.4g}) comes before '
        f'"{groups[later]}" ({health[later]:.4g}). The slope index, concentration index and gaps in {table}.csv follow '
        "that order, so their sign or size may mislead. The report ranks the groups by baseline health instead. Unless "
        f"the order is meant, list them as {ranked}, and reorder any list of values by group to match."
    )
    simulation.warn(str(Problem(place, message)))
