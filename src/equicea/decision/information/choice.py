"""The decision that information could change, and its expected value of perfect information (EVPI).

With current information we choose the policy that has the highest mean benefit. Information has a value only if it can
lead us to another policy. So every benefit here is measured against the current choice, and only its *rivals* are kept:
the policies that beat it in at least one draw.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from equicea.decision.ranking import rank
from equicea.decision.welfare import Increments


class Estimate(NamedTuple):
    """A value of information, in money, with its Monte Carlo standard error."""

    value: float
    standard_error: float
    noise: bool = False  # an input with no effect could show as large a value by chance
    note: str = ""


class Choice(NamedTuple):
    """Each rival's advantage at one threshold and aversion: its benefit less that of the current choice, in money.

    A `row` is one of the draws that the regressions use, which may be fewer than all the draws.
    """

    centred_advantage: Float[np.ndarray, "row rival"]  # less its mean over these rows
    mean_advantage: Float[np.ndarray, "rival"]  # over all draws, and never above 0
    evpi: Estimate
    replicate: Int[np.ndarray, "row"]  # draws in different replicates are independent
    removed_effects: Float[np.ndarray, "row rival"] | None = None  # control variates taken out of `centred_advantage`

    @property
    def has_rivals(self) -> bool:
        return self.mean_advantage.size > 0


def choice_at(
    increments: Increments,
    threshold: float,
    aversion: float,
    index: str,
    replicate: Int[np.ndarray, "draw"],
    rows: Int[np.ndarray, "row"],
) -> Choice | None:
    """The rivals' advantages in the draws `rows`, and the EVPI from all draws.

        EVPI = E[max of the policies' benefits] − max of E[benefit] = E[max(0, the largest advantage)]

    Returns None if the equally distributed equivalent (EDE) of health is undefined in any draw.
    """
    ranking = rank(increments, threshold, aversion, index)
    if np.isnan(ranking.benefit).any():
        return None
    current_choice = ranking.benefit.mean(axis=0).argmax()
    advantage = ranking.lead_over(current_choice)
    is_rival = advantage.max(axis=0) > 0
    advantage = advantage[:, is_rival]

    opportunity_loss = advantage.max(axis=1, initial=0)
    evpi = Estimate(float(opportunity_loss.mean()), standard_error_of_mean(opportunity_loss, replicate))

    in_rows = advantage[rows]
    return Choice(
        centred_advantage=in_rows - in_rows.mean(axis=0),
        mean_advantage=np.minimum(advantage.mean(axis=0), 0),
        evpi=evpi,
        replicate=replicate[rows],
    )


def standard_error_of_mean(values: Float[np.ndarray, "draw"], replicate: Int[np.ndarray, "draw"]) -> float:
    """The cluster-robust standard error of the mean, with each independent replicate as a cluster.

    For n values in R replicates it is √(R / (R − 1) · Σ s²) / n, where s is a replicate's sum of deviations from the
    mean. If each draw is its own replicate, that is the usual sd / √n. With one replicate it is NaN.
    """
    sums = np.bincount(replicate, weights=values - values.mean())
    replicates = len(sums)
    if replicates <= 1:
        return np.nan
    variance_of_total = sums @ sums * replicates / (replicates - 1)
    return float(np.sqrt(variance_of_total) / len(values))
