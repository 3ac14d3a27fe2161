"""The inputs and outcomes of every draw, as the xarray datasets (groups) that ArviZ expects."""

import math
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float, Shaped

from equicea.decision.outcomes import outcomes_of, reported_groups, stated_threshold, with_total
from equicea.decision.simulation import Simulation
from equicea.decision.welfare import benefit, increments_of, net_benefit
from equicea.models.levels import Levels
from equicea.parameters.sampling import REPLICATES
from equicea.settings.analysis import Settings

if TYPE_CHECKING:
    import xarray as xr


def by_chain(
    draws: Shaped[np.ndarray, "all_draws *shape"], *, chained: bool
) -> Shaped[np.ndarray, "chain draw *shape"]:
    """Sorts the draws into chains. If `chained`, draw i comes from Markov chain i mod REPLICATES; else there is one.

    ArviZ needs chains of equal length. Where the number of draws does not allow that, chains are joined end to end
    until it does, so that no draw is lost.
    """
    if not chained:
        return draws[None]
    chains = math.gcd(len(draws), REPLICATES)
    original_chain = np.arange(len(draws)) % REPLICATES
    joined_chain = original_chain % chains
    order = np.lexsort((original_chain, joined_chain))
    return draws[order].reshape(chains, -1, *draws.shape[1:])


@np.errstate(all="ignore")  # an undefined EDE is NaN
def _benefits(levels: Levels, settings: Settings) -> dict[str, Float[np.ndarray, "chain draw policy"]]:
    """What policies are ranked by, against the status quo: in money without equity weights, and in health with them."""
    decision = settings.decision
    if decision is None:
        return {}
    increments = increments_of(levels)
    benefits = {"net_monetary_benefit": net_benefit(increments, decision.threshold)}
    if decision.threshold > 0:
        weighted = benefit(increments, decision.threshold, decision.applied_aversion or None, decision.index)
        benefits["ede_gain"] = weighted / decision.threshold
    return benefits


def arviz_groups(simulation: Simulation) -> dict[str, "xr.Dataset"]:
    """The draws as ArviZ's datasets, by the name of each group.

    `posterior` holds the inputs, and outcomes and benefits against the status quo. Without evidence it is the prior.

    Labels are coordinates, since NetCDF restricts the names of variables.
    """
    import xarray as xr

    from equicea.files.lazy import lazy_draws

    settings = simulation.settings
    groups = reported_groups(settings)
    chained = "sample_stats" in simulation.attached_groups
    order = by_chain(np.arange(simulation.count), chained=chained)
    chains, length = order.shape

    def outcomes_in(draws: range) -> dict[str, Float[np.ndarray, "chain draw policy ..."]]:
        """For these positions in each chain, and every policy but the status quo."""
        levels = {name: level[order[:, draws]] for name, level in simulation.draws.items()}
        variables = {}
        for name, outcome in outcomes_of(levels, stated_threshold(settings)):
            variables[name] = with_total(outcome[:, :, 1:], settings)
        for name, figures in _benefits(levels, settings).items():
            variables.setdefault(name, figures[:, :, 1:])  # a user's own outcome keeps its name
        return variables

    posterior = xr.Dataset(
        lazy_draws(outcomes_in, length, ("chain", "draw", "policy", "group")),
        coords={
            "chain": np.arange(chains),
            "draw": np.arange(length),
            "policy": list(settings.policies[1:]),
            "group": groups,
        },
    )
    if len(simulation.inputs.columns):
        inputs = by_chain(simulation.inputs.to_numpy(float), chained=chained)
        posterior["inputs"] = ("chain", "draw", "input"), inputs
        posterior.coords["input"] = list(simulation.inputs.columns)
    return {"posterior": posterior, **simulation.attached_groups}
