"""What a policy adds over its comparator, and the gain in welfare from that. NumPy or JAX.

The threshold enters as its inverse, which turns a cost into the health that it displaces.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Float

from equicea._core.arrays import namespace
from equicea._core.rounding import beyond_rounding
from equicea.decision.welfare import Increments
from equicea.equations.stable import EitherArray
from equicea.equations.welfare import ede_change


class Contrast(NamedTuple):
    """A row is a draw, or a pair of policies. Rows come last, so that the processor takes several at once."""

    # Per person. Under the comparator, a group's health is `health − cost_borne / threshold`.
    health: Float[EitherArray, "group row"]
    cost_borne: Float[EitherArray, "group row"]
    added_health: Float[EitherArray, "group row"]
    added_cost_borne: Float[EitherArray, "group row"]
    population: Float[EitherArray, "group row"]
    baseline: Float[EitherArray, "group row"]
    # Added in all groups together.
    total_health: Float[EitherArray, " row"]  # with any health equivalents, as in the fields above
    total_cost_borne: Float[EitherArray, " row"]
    total_cost: Float[EitherArray, " row"]
    total_effect: Float[EitherArray, " row"]  # health alone, for the ICER
    # The size of the totals that those are differences of, which sets their rounding.
    gain_size: Float[EitherArray, " row"]
    cost_borne_size: Float[EitherArray, " row"]

    def at(self, inverse_threshold: Float[EitherArray, "*batch row"]) -> tuple[EitherArray, EitherArray]:
        """Health under the comparator, and the policy's step from it, each as batch × group × row."""
        inverse_threshold = inverse_threshold[..., None, :] if np.ndim(inverse_threshold) else inverse_threshold
        return (
            self.health - self.cost_borne * inverse_threshold,
            self.added_health - self.added_cost_borne * inverse_threshold,
        )

    @property
    def untouched(self) -> Bool[EitherArray, "group row"]:
        """Whether the choice makes no difference to the group."""
        return (self.added_health == 0) & (self.added_cost_borne == 0)

    def rows(self, some: slice) -> "Contrast":
        return jax.tree.map(lambda field: field[..., some], self)

    def net_health(self, inverse_threshold: EitherArray) -> Float[EitherArray, "*batch row"]:
        """The added health, less the health that the added cost displaces, in all groups together."""
        return self.total_health - self.total_cost_borne * inverse_threshold

    def ede_gain(
        self, inverse_threshold: EitherArray, aversion: EitherArray, index: str
    ) -> Float[EitherArray, "*batch row"]:
        """The total population times the rise in equally distributed equivalent (EDE) health."""
        health, step, population = (field.swapaxes(-2, -1) for field in (*self.at(inverse_threshold), self.population))
        return self.population.sum(0) * ede_change(health, step, population, aversion, index)

    def rounded(self, gain: EitherArray, inverse_threshold: EitherArray) -> EitherArray:
        """A gain in health, or 0 where the two policies tie."""
        return beyond_rounding(gain, self.gain_size + self.cost_borne_size * inverse_threshold)


def contrast_of(increments: Increments, policy: EitherArray | int, comparator: EitherArray | int) -> Contrast:
    """What the policy adds over the comparator.

    There is a row for each draw of the increments. Where they have no axis of draws, `policy` and `comparator` may be
    arrays, and there is a row for each pair.
    """
    if increments.cost.ndim == 1 and np.ndim(policy) == 0:
        policy, comparator = np.atleast_1d(policy, comparator)
    gain, cost_borne, cost, effect, population, baseline, gain_size, cost_borne_size, cost_size = increments
    added_gain = gain[..., policy, :] - gain[..., comparator, :]
    added_cost_borne = cost_borne[..., policy, :] - cost_borne[..., comparator, :]
    by_group = (
        baseline + gain[..., comparator, :] / population,
        cost_borne[..., comparator, :] / population,
        beyond_rounding(added_gain, gain_size[..., None]) / population,
        beyond_rounding(added_cost_borne, cost_borne_size[..., None]) / population,
        population,
        baseline,
    )
    in_total = (
        beyond_rounding(added_gain.sum(-1), gain_size),
        beyond_rounding(added_cost_borne.sum(-1), cost_borne_size),
        beyond_rounding(cost[..., policy] - cost[..., comparator], cost_size),
        beyond_rounding(effect[..., policy] - effect[..., comparator], gain_size),
        gain_size,
        cost_borne_size,
    )
    xp = namespace(*increments)
    fields = (*xp.broadcast_arrays(*by_group), *xp.broadcast_arrays(*in_total))
    return Contrast(*(field.T.copy() for field in fields))
