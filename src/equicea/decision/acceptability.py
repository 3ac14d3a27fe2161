"""The cost-effectiveness acceptability curves (CEAC) and frontier (CEAF), with expected losses.

At each threshold and inequality aversion, the table gives the probability that each policy is best, which policy is
best on average, and how much choosing each would lose on average.
"""

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core import limits
from equicea._core.errors import Place, refuse
from equicea.decision.grid import aversion_grid, threshold_grid
from equicea.decision.simulation import Simulation, once
from equicea.decision.surface import Surface, surface

UNDEFINED = "undefined: in some draws the opportunity cost takes a group's health to 0 or below"


@once
def grid_surface(simulation: Simulation) -> Surface:
    """Each policy's probability of being best, and its expected loss, at every threshold and aversion of the grid."""
    thresholds = threshold_grid(simulation)
    aversions = aversion_grid(simulation)
    policies = len(simulation.settings.policies)
    if len(thresholds) * len(aversions) * policies > limits.GRID_POINTS:
        message = (
            f"{len(thresholds):,} thresholds × {len(aversions):,} aversions × {policies:,} policies is over the limit "
            f"of {limits.GRID_POINTS:,} rows in acceptability.csv. List fewer thresholds or aversions, or compare "
            "fewer policies."
        )
        raise refuse(Place(key="decision"), message)
    return surface(simulation.increments, thresholds, aversions, simulation.decision.index)


def ranking_table(
    simulation: Simulation, axis: str, points: Float[np.ndarray, " point"], ranking: Surface
) -> pd.DataFrame:
    """A row for each of the `points` on an `axis`, such as the threshold, and for each aversion and policy."""
    policies = simulation.settings.policies
    aversions = aversion_grid(simulation)
    probability, loss = ranking

    # The least expected loss is the highest expected EDE. Of policies that tie, the first is on the frontier.
    is_ranked = ~np.isnan(loss).any(-1, keepdims=True)
    preferred = np.where(is_ranked, loss, 0).argmin(-1, keepdims=True)
    on_frontier = is_ranked & (preferred == np.arange(len(policies)))

    grid = pd.MultiIndex.from_product([points, aversions, policies], names=[axis, "aversion", "policy"])
    table = grid.to_frame(index=False).assign(
        probability=probability.ravel(),
        on_frontier=on_frontier.ravel(),
        expected_loss=loss.ravel(),
        note=np.where(np.isnan(loss), UNDEFINED, "").ravel(),
    )
    table.insert(0, "index", simulation.decision.index)
    return table


def acceptability(simulation: Simulation) -> pd.DataFrame:
    """The acceptability table: a row for each threshold, aversion and policy."""
    decision = simulation.decision
    table = ranking_table(simulation, "threshold", threshold_grid(simulation), grid_surface(simulation))

    is_stated = (table["threshold"] == decision.threshold) & (table["aversion"] == decision.applied_aversion)
    if table.loc[is_stated, "expected_loss"].isna().any():
        simulation.warn(
            f"The policies cannot be ranked at the threshold of {decision.threshold:g}, because the Atkinson EDE is "
            f"{UNDEFINED}. Check the units of the threshold, the costs and the population."
        )
    return table
