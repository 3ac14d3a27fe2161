"""The results that sensitivity analyses follow as inputs vary: a pair's total outcomes, and the preferred policy."""

import numpy as np
from jaxtyping import Float

from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.outcomes import Amount, amounts_of, stated_threshold
from equicea.decision.pairs import tabulated_pairs
from equicea.decision.ranking import UNRANKED, rank_as_stated
from equicea.decision.simulation import LeftOut, Pair, Simulation, once
from equicea.decision.welfare import as_one_row, increments_of
from equicea.equations.stable import EitherArray
from equicea.models.levels import Levels
from equicea.settings.analysis import Settings

# Why a table is left out, and how to get it.
NO_MODEL = "This needs a model to run at other input values, and draws from another tool have none."
NO_INPUTS = "No input is uncertain. Give an input a distribution in the priors table."
NO_RANGES = "No input has a range. Give an input a distribution or a low and a high, or set sensitivity.swing."


def pair_totals(levels: Levels, pair: Pair, threshold: Float[EitherArray, ""] | None) -> dict[str, Amount]:
    """Each of the pair's outcomes, summed over groups. It keeps the levels' leading axes, in NumPy or JAX."""
    totals = {}
    for name, amount in amounts_of(levels, threshold):
        every_group = np.ones(amount.value.shape[-1])
        totals[name] = amount.between(*pair).summed(every_group)
    return totals


def outputs_by_pair(levels: Levels, simulation: Simulation) -> dict[tuple[Pair, str], Amount]:
    """The outputs of every pair that has tables, by pair and name."""
    return {
        (pair, name): output
        for pair in tabulated_pairs(simulation)
        for name, output in _outputs_of(levels, simulation.settings, pair).items()
    }


@np.errstate(all="ignore")  # rows that are out of range may hold anything
def _outputs_of(levels: Levels, settings: Settings, pair: Pair) -> dict[str, Amount]:
    """The pair's total outcomes and, where there is inequality to weigh, its EDE gain."""
    outputs = pair_totals(levels, pair, stated_threshold(settings))
    decision = settings.decision
    if decision is not None and settings.weighs_inequality:
        contrast, inverse_threshold = contrast_of(increments_of(levels), *pair), 1 / decision.threshold
        gain = contrast.rounded(
            contrast.ede_gain(inverse_threshold, decision.aversion, decision.index), inverse_threshold
        )
        outputs["ede_gain"] = Amount(gain, contrast.gain_size + contrast.cost_borne_size * inverse_threshold)
    return outputs


@once
def preferred_at_base(simulation: Simulation) -> int:
    """The policy that is preferred at base values, for the tables that ask what would change it.

    Those tables are left out if there is none, or no model to run again.
    """
    ranking = rank_as_stated(as_one_row(simulation.base), valid=True, decision=simulation.decision)
    preferred = int(ranking.preferred()[0])
    if simulation.response is None:
        raise LeftOut(NO_MODEL)
    if preferred == UNRANKED:
        raise LeftOut(
            "The EDE is undefined at base values, because a group's health falls to 0 or below. "
            "Check the units of the threshold, the costs and the population."
        )
    return preferred
