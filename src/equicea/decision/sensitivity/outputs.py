"""What sensitivity analyses follow: a pair's total outcomes, and the preferred policy."""

from typing import Any

import numpy as np

from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.outcomes import Amount, amounts_of, stated_threshold
from equicea.decision.pairs import tabulated_pairs
from equicea.decision.ranking import UNRANKED, rank_as_stated
from equicea.decision.simulation import LeftOut, Pair, Simulation, once
from equicea.decision.welfare import increments_of
from equicea.models.levels import Levels
from equicea.settings.analysis import Settings

NO_MODEL = "Another tool's draws cannot be run at other values: this needs a model."
NO_INPUTS = "Give an input a distribution."
NO_RANGES = "Give an input a distribution or a low and a high, or set sensitivity.swing."


def pair_totals(levels: Levels, pair: Pair, threshold: Any) -> dict[str, Amount]:
    """Each outcome over all groups, with the levels' leading axes. NumPy or JAX."""
    return {name: x.between(*pair).summed(np.ones(x.value.shape[-1])) for name, x in amounts_of(levels, threshold)}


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
    outputs, decision = pair_totals(levels, pair, stated_threshold(settings)), settings.decision
    if decision is not None and settings.weighs_inequality:
        contrast, inverse = contrast_of(increments_of(levels), *pair), 1 / decision.threshold
        gain = contrast.rounded(contrast.ede_gain(inverse, decision.aversion, decision.index), inverse)
        outputs["ede_gain"] = Amount(gain, contrast.gain_size + contrast.burden_size * inverse)
    return outputs


@once
def preferred_at_base(simulation: Simulation) -> int:
    """For the tables that ask what would change it."""
    base = {name: level[None] for name, level in simulation.base.items()}
    preferred = int(rank_as_stated(base, True, simulation.decision).preferred()[0])
    if simulation.response is None:
        raise LeftOut(NO_MODEL)
    if preferred == UNRANKED:
        raise LeftOut("The EDE is undefined at base values. Check the units of threshold, costs and population.")
    return preferred
