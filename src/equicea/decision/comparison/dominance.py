"""Dominance tests: whether one policy's distribution of health is better at every inequality aversion.

Where one is, the choice needs no judgement about the aversion. Pareto dominance is the stronger test, and implies
generalised Lorenz dominance.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from equicea.decision.simulation import LeftOut, Simulation
from equicea.decision.welfare import as_one_row, cost_borne_of, gain_of, has_distribution, increments_of, tie
from equicea.equations.welfare import net_health
from equicea.models.levels import Levels

_WINNERS = {1: "policy", -1: "comparator", 0: "neither"}


class NetHealth(NamedTuple):
    """What the tests compare. A row is a draw, or the base values."""

    gain: Float[np.ndarray, "row policy group"]  # net health benefit with any equivalents, in healthy years
    population: Float[np.ndarray, "row group"]
    baseline: Float[np.ndarray, "row group"]  # healthy life expectancy
    tie: Float[np.ndarray, "row"]  # the largest difference in healthy years that counts as a tie


# For each row, whether the first policy does at least as well as the second.
NoWorse = Callable[[NetHealth, int, int], Bool[np.ndarray, "row"]]


def pareto(health: NetHealth, policy: int, comparator: int) -> Bool[np.ndarray, "row"]:
    """Whether no group is worse off under the policy than under the comparator."""
    lead = health.gain[:, policy] - health.gain[:, comparator]
    return lead.min(-1) >= -health.tie


def generalised_lorenz(health: NetHealth, policy: int, comparator: int) -> Bool[np.ndarray, "row"]:
    """Whether the least healthy share of the people, for every share, has no less health in total under the policy.

    An equivalent test is used: Σ population × min(health, cap) is no less under the policy, for every cap. Only an
    infinite cap and each group's health under the comparator need be tried. This form needs no sorting, and does not
    lose small gains in the rounding of large totals.
    """
    lead = health.gain[:, policy] - health.gain[:, comparator]
    holds = lead.sum(-1) >= -health.tie  # the infinite cap
    for group in range(lead.shape[-1]):  # whose health under the comparator is the cap
        rows = np.flatnonzero(holds)  # the others have failed already
        population, baseline = health.population[rows], health.baseline[rows]
        change = health.gain[rows, comparator] / population
        gap_to_cap = (baseline[:, [group]] - baseline) + (change[:, [group]] - change)  # under the comparator
        room = population * gap_to_cap
        capped_lead = np.minimum(room, lead[rows]) - np.minimum(room, 0)
        holds[rows] = capped_lead.sum(-1) >= -health.tie[rows]
    return holds


def _winner(no_worse: NoWorse, health: NetHealth, policy: int, comparator: int) -> Int[np.ndarray, "row"]:
    """1 where the policy dominates, −1 where the comparator does, and 0 where neither does or they are equal."""
    policy_is_no_worse = no_worse(health, policy, comparator)
    comparator_is_no_worse = no_worse(health, comparator, policy)
    return policy_is_no_worse.astype(int) - comparator_is_no_worse.astype(int)


def dominance(simulation: Simulation) -> pd.DataFrame | None:
    """The dominance table, at the stated threshold: a row for each pair and each test that the analysis allows."""
    if not simulation.settings.has_groups:
        return None
    threshold = simulation.decision.threshold
    if "opportunity_share" not in simulation.base:
        raise LeftOut("Add rows for population or opportunity_share, to say whose care the cost displaces.")
    tests = (pareto, generalised_lorenz) if has_distribution(simulation.base) else (pareto,)
    at_base = _net_health(as_one_row(simulation.base), threshold)
    in_draws = _net_health(simulation.draws, threshold)
    rows = []
    for pair in simulation.all_pairs:
        for test in tests:
            winner_at_base = _winner(test, at_base, *pair).item()
            winners = _winner(test, in_draws, *pair)
            rows.append(
                {
                    **simulation.named(pair),
                    "test": test.__name__,
                    "base": _WINNERS[winner_at_base],
                    "probability": (winners == 1).mean(),
                    "comparator_probability": (winners == -1).mean(),
                }
            )
    return pd.DataFrame(rows)


def _net_health(levels: Levels, threshold: float) -> NetHealth:
    """Each policy's net health gain in each group, with the groups' sizes and baselines, and what counts as a tie."""
    # Not from the increments, which merge the groups where there is no baseline health. The Pareto test needs none.
    cost_borne, _ = cost_borne_of(levels)
    gain, _ = gain_of(levels)
    net_gain = net_health(gain, cost_borne, threshold)
    increments = increments_of(levels)
    tie_in_health = tie(increments, threshold) / threshold
    return NetHealth(net_gain, increments.population, increments.baseline, tie_in_health)
