"""The parameters that all models share: each group's size, baseline health and share of the opportunity cost."""

import jax.numpy as jnp
from jax import Array

from equicea._core.labels import CONDITION, GROUP, POLICY
from equicea.models.model import Arrays, Context
from equicea.parameters.declaration import POSITIVE, Parameter

POPULATION = Parameter("population", "people in the group", None, POSITIVE, (GROUP,), required=True, summed=(GROUP,))
PEOPLE = (
    POPULATION,
    Parameter(
        "group_share",
        "the group's slice of the income distribution, poorest first; scaled to add to 1",
        "1 / total(1)",
        POSITIVE,
        (GROUP,),
        normalised=True,
    ),
    Parameter(
        "baseline_health",
        "healthy life expectancy at birth under the status quo; an aversion needs it",
        None,
        POSITIVE,
        (GROUP,),
    ),
    Parameter(
        "opportunity_share",
        "the group's share of the health that the added public cost displaces; scaled to add to 1",
        "population / total(population)",
        axes=(POLICY, GROUP),
        normalised=True,
    ),
)
# It cannot vary by policy: a change would revalue every death, and count as health gained with none averted.
HEALTH_PER_DEATH = Parameter(
    "health_per_death", "healthy years gained for each death averted", "baseline_health", axes=(GROUP, CONDITION)
)


def describe_groups(given: Arrays, context: Context) -> dict[str, Array]:
    """What judging the distribution of health needs besides a model's levels."""
    policies, groups, _ = context.shape
    described = {
        n: jnp.broadcast_to(given[n][0, :, 0], groups) for n in ("population", "baseline_health") if n in given
    }
    if "opportunity_share" in given:
        shares = jnp.broadcast_to(given["opportunity_share"][:, :, 0], (policies, groups))
        described["opportunity_share"] = shares / shares.sum(-1, keepdims=True)
    return described
