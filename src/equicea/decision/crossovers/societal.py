"""The incremental cost-effectiveness ratio (ICER) from the societal perspective: public and private cost together."""

from dataclasses import replace

from equicea._core.rounding import difference
from equicea.decision.simulation import Simulation
from equicea.models.levels import Levels

SOCIETAL_ICER = "societal_icer"


def with_societal_cost(simulation: Simulation) -> Simulation | None:
    """A simulation whose ICERs are the societal ones, with no inequality to weigh. None if households pay nothing."""
    if "private_cost" not in simulation.base:
        return None
    if not (simulation.base["private_cost"].any() or simulation.draws["private_cost"].any()):
        return None
    return replace(
        simulation.with_decision(aversion=None, health_equivalents={}, threshold_factor=None),
        base=_societal_levels(simulation.base),
        draws=_societal_levels(simulation.draws),
    )


def _societal_levels(levels: Levels) -> Levels:
    # A transfer between government and households cancels, and must leave no rounding error to pass for a cost.
    cost = difference(levels["public_cost"], -levels["private_cost"])
    return {"health": levels["health"], "public_cost": cost}
