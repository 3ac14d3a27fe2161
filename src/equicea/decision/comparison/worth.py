"""How the choice depends on what the outcomes under `[decision.health_equivalents]` are worth.

All the worths are multiplied by one number, the `multiple`. At 0 the policies are ranked on health alone, and at 1 as
the analysis states.
"""

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea.decision.acceptability import ranking_table
from equicea.decision.comparison.frontier import preferred_ranges, ranges_table
from equicea.decision.grid import aversion_grid
from equicea.decision.simulation import Simulation, once
from equicea.decision.surface import Surface, surface
from equicea.settings.decision import WORTH_OF

# Even steps around the stated worths, and then longer ones for a choice that turns only far above them.
_MULTIPLES = np.array([*np.arange(21) / 10, 2.5, 3, 4, 5, 6, 8, 10])


def worth_map(simulation: Simulation) -> pd.DataFrame | None:
    """The ranking at the stated threshold, for each multiple of the worths and each aversion."""
    if not _has_worths(simulation):
        return None
    table = ranking_table(simulation, "multiple", _MULTIPLES, _on_grid(simulation))
    table.insert(1, "threshold", simulation.decision.threshold)
    return table


def preferred_by_worth(simulation: Simulation) -> pd.DataFrame | None:
    """The ranges of the multiple over which each policy is preferred, at the stated threshold and aversion."""
    if not _has_worths(simulation):
        return None
    decision = simulation.decision
    is_stated = aversion_grid(simulation) == decision.applied_aversion

    def losses(multiple: float) -> Float[np.ndarray, " policy"]:
        return _ranking_at(simulation, multiple, np.array([decision.applied_aversion])).loss[0, 0]

    on_grid = _on_grid(simulation).loss[:, is_stated.argmax()]
    ranges = [(decision.applied_aversion, *found) for found in preferred_ranges(_MULTIPLES, on_grid, losses)]
    table = ranges_table(simulation, ranges, fixed="aversion", varied="multiple")
    table.insert(1, "threshold", decision.threshold)
    return table


def _has_worths(simulation: Simulation) -> bool:
    """Whether any worth differs from 0 in any draw. Otherwise there is nothing to multiply."""
    return any(simulation.draws[WORTH_OF + outcome].any() for outcome in simulation.settings.health_equivalents)


@once
def _on_grid(simulation: Simulation) -> Surface:
    """The ranking as multiple × aversion × policy."""
    rankings = [_ranking_at(simulation, multiple, aversion_grid(simulation)) for multiple in _MULTIPLES]
    probability = np.concatenate([ranking.probability for ranking in rankings])
    loss = np.concatenate([ranking.loss for ranking in rankings])
    return Surface(probability, loss)


def _ranking_at(simulation: Simulation, multiple: float, aversions: Float[np.ndarray, " aversion"]) -> Surface:
    """The ranking at the stated threshold and one multiple, as 1 × aversion × policy."""
    stated, health = simulation.increments, simulation.health_alone.increments
    scaled = stated._replace(
        gain=(1 - multiple) * health.gain + multiple * stated.gain,
        gain_size=(1 - multiple) * health.gain_size + multiple * stated.gain_size,
    )
    decision = simulation.decision
    return surface(scaled, np.array([decision.threshold]), aversions, decision.index)
