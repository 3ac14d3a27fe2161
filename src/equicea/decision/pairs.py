"""Which two policies a table about one pair is about.

The compared pair is that of `decision.compare`: by default the last policy against the first. Among three or more
policies, that may be a pair on which the choice does not rest. The leading pair is the one on which it does: the
preferred policy and the runner-up. Where `compare` is not stated and the two pairs differ, both get their tables.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from equicea.decision.simulation import LeftOut, Pair, Simulation, TableMaker, once
from equicea.decision.surface import Surface, surface
from equicea.decision.welfare import Increments, tie

PairTableMaker = Callable[[Simulation, Pair], pd.DataFrame | None]


@once
def stated_ranking(simulation: Simulation) -> Surface:
    """Each policy's probability of being best, and its expected loss, at the stated threshold and aversion."""
    decision = simulation.decision
    thresholds = np.array([decision.threshold])
    aversions = np.array([decision.applied_aversion])
    ranking = surface(simulation.increments, thresholds, aversions, decision.index)
    return Surface(ranking.probability[0, 0], ranking.loss[0, 0])


@once
def leading_pair(simulation: Simulation) -> Pair | None:
    """The two policies that are best on average, with the later one in `policies` as the policy.

    Of policies that tie, the earlier ranks higher. There is no such pair where nothing is ranked: without a decision,
    in a package, or where the EDE is undefined.
    """
    settings = simulation.settings
    if settings.decision is None or settings.is_package:
        return None
    loss = stated_ranking(simulation).loss.copy()
    if np.isnan(loss).any():
        return None
    mean_increments = Increments(*(field.mean() for field in simulation.increments))
    tolerance = tie(mean_increments, settings.decision.threshold)
    preferred = int(loss.argmin())  # the policies that tie for the least loss have exactly the same
    loss[preferred] = np.inf
    runner_up = int(np.argmax(loss <= loss.min() + tolerance))
    return max(preferred, runner_up), min(preferred, runner_up)


def reported_pair(simulation: Simulation) -> Pair:
    """The pair that a reader should hear of: the leading pair, unless `decision.compare` asks for one."""
    settings = simulation.settings
    if settings.decision is None or settings.decision.compare is not None or len(settings.policies) == 2:
        return settings.compared
    return leading_pair(simulation) or settings.compared


def tabulated_pairs(simulation: Simulation) -> list[Pair]:
    """The compared pair, and then the leading pair if it has tables of its own."""
    return list(dict.fromkeys([simulation.settings.compared, reported_pair(simulation)]))


def for_compared_pair(make: PairTableMaker) -> TableMaker:
    return lambda simulation: make(simulation, simulation.settings.compared)


def for_leading_pair(make: PairTableMaker) -> TableMaker:
    """A maker of the table for the leading pair. That table is absent where the compared pair's is enough."""

    def leading_table(simulation: Simulation) -> pd.DataFrame | None:
        """The table for the reported pair; None if that is the compared pair, or the table is left out."""
        pair = reported_pair(simulation)
        if pair == simulation.settings.compared:
            return None
        try:
            return make(simulation, pair)
        except LeftOut:  # the compared pair's table is left out too, and gives the reason once
            return None

    return leading_table


def comparisons(simulation: Simulation) -> pd.DataFrame:
    """Names the pairs, since a tornado or a table of Sobol indices does not."""
    pairs = {"compared": simulation.settings.compared, "leading": leading_pair(simulation)}
    rows = [{"pair": name, **simulation.named(pair)} for name, pair in pairs.items() if pair is not None]
    return pd.DataFrame(rows)
