"""The cost-effectiveness frontier, and the ranges of threshold and aversion over which each policy is preferred.

The frontier is the lower convex hull of the policies' mean costs and effects. Without inequality aversion, its
incremental cost-effectiveness ratios (ICERs) are the thresholds at which the preferred policy changes. With aversion,
those thresholds are solved for numerically.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy import interpolate, optimize

from equicea._core.rounding import ROUNDING, beyond_rounding
from equicea.decision.acceptability import grid_surface
from equicea.decision.grid import aversion_grid, threshold_grid
from equicea.decision.simulation import LeftOut, Simulation
from equicea.decision.surface import surface
from equicea.equations.welfare import net_money

Losses = Callable[[float], np.ndarray]  # each policy's expected loss at a point
_BETWEEN = np.linspace(0, 1, 65)[1:-1]  # where, within a step of the grid, another policy is looked for


def frontier(simulation: Simulation) -> pd.DataFrame:
    """The frontier table: each policy's mean cost and effect, its status and its ICER, cheapest first.

    Cost and effect are against the status quo. Another tool's draws with no priors table keep their own totals.
    """
    if not {"health", "public_cost"} <= simulation.draws.keys():
        raise LeftOut("The model must give both health and public_cost.")
    increments = simulation.increments
    cost = increments.cost.mean(0)
    effect = increments.gain.sum(-1).mean(0)
    status, icer = convex_hull(cost, effect, increments.cost_size.mean(), increments.gain_size.mean())
    if simulation.table is None:
        cost = simulation.draws["public_cost"].sum(-1).mean(0)
        effect = simulation.draws["health"].sum(-1).mean(0)
    columns = {"policy": simulation.settings.policies, "cost": cost, "effect": effect, "icer": icer, "status": status}
    return pd.DataFrame(columns).sort_values("cost", kind="stable", ignore_index=True)


def convex_hull(
    cost: Float[np.ndarray, "policy"], effect: Float[np.ndarray, "policy"], cost_size: float, effect_size: float
) -> tuple[list[str], Float[np.ndarray, "policy"]]:
    """Each policy's status, and its ICER against the one before it on the frontier.

    Policies are taken cheapest first (the monotone chain algorithm). One is dominated if a policy that costs no more
    is at least as effective, and extendedly dominated if a mix of two others is better. Of identical policies the
    first stays on the frontier, and so does a policy exactly on the line between two others. The sizes say how large
    the totals behind `cost` and `effect` are, and so which differences are only rounding error.
    """
    cost = _with_ties_made_equal(cost, cost_size)
    effect = _with_ties_made_equal(effect, effect_size)

    def icer_between(cheaper: int, dearer: int) -> float:
        return (cost[dearer] - cost[cheaper]) / (effect[dearer] - effect[cheaper])

    def is_extendedly_dominated(middle: int, cheaper: int, dearer: int) -> bool:
        threshold = icer_between(cheaper, dearer)  # at which the two, and every mix of them, are equally good
        benefit = net_money(effect[middle] - effect[cheaper], cost[middle] - cost[cheaper], threshold)
        return beyond_rounding(benefit, threshold * effect_size + cost_size) < 0

    status = ["dominated"] * len(cost)
    hull: list[int] = []
    for policy in np.lexsort((-effect, cost)):  # by cost, and at equal cost the most effective first
        if hull and effect[policy] <= effect[hull[-1]]:
            continue
        while len(hull) > 1 and is_extendedly_dominated(hull[-1], cheaper=hull[-2], dearer=policy):
            status[hull.pop()] = "extendedly dominated"
        hull.append(policy)
        status[policy] = "frontier"

    icer = np.full(len(cost), np.nan)
    for cheaper, dearer in itertools.pairwise(hull):
        icer[dearer] = icer_between(cheaper, dearer)
    return status, icer


def _with_ties_made_equal(figures: Float[np.ndarray, "policy"], size: float) -> Float[np.ndarray, "policy"]:
    """Replaces each figure by the first from which it differs by no more than rounding error."""
    is_tied = beyond_rounding(figures[:, None] - figures, size) == 0
    return figures[is_tied.argmax(1)]


def preferred(simulation: Simulation) -> pd.DataFrame:
    """The ranges of the threshold over which each policy is preferred, at aversion 0 and at each stated aversion.

    The preferred policy has the highest expected EDE. At aversion 0 the ranges come from the frontier, and run from 0
    to infinity. At other aversions they span the grid of thresholds.
    """
    decision = simulation.decision
    ranges = [(0.0, *found) for found in _ranges_on_frontier(simulation)]
    for column, aversion in enumerate(aversion_grid(simulation)):
        if aversion == 0 or aversion not in (decision.aversion, *decision.aversions):
            continue
        on_grid = grid_surface(simulation).loss[:, column]
        losses = _losses(simulation, aversion=aversion)
        ranges += [(aversion, *found) for found in preferred_ranges(threshold_grid(simulation), on_grid, losses)]
    return ranges_table(simulation, ranges, fixed="aversion", varied="threshold")


def _ranges_on_frontier(simulation: Simulation) -> list[tuple[int, float, float]]:
    """(policy, from, to): without aversion, a policy on the frontier is preferred from its own ICER to the next."""
    increments = simulation.increments
    cost = increments.cost_borne.sum(-1).mean(0)
    effect = increments.gain.sum(-1).mean(0)
    status, icer = convex_hull(cost, effect, increments.cost_borne_size.mean(), increments.gain_size.mean())
    hull = [policy for policy in np.argsort(effect) if status[policy] == "frontier"]
    crossovers = icer[hull[1:]]
    return list(zip(hull, [0.0, *crossovers], [*crossovers, np.inf], strict=True))


def preferred_by_aversion(simulation: Simulation) -> pd.DataFrame | None:
    """The ranges of the inequality aversion over which each policy is preferred, at the stated threshold."""
    if not simulation.settings.weighs_inequality:
        return None
    threshold = simulation.decision.threshold
    row = list(threshold_grid(simulation)).index(threshold)
    on_grid = grid_surface(simulation).loss[row]
    losses = _losses(simulation, threshold=threshold)
    ranges = [(threshold, *found) for found in preferred_ranges(aversion_grid(simulation), on_grid, losses)]
    return ranges_table(simulation, ranges, fixed="threshold", varied="aversion")


def _losses(simulation: Simulation, threshold: float | None = None, aversion: float | None = None) -> Losses:
    """The policies' expected losses, as a function of whichever of the threshold and the aversion is not given."""

    def losses(point: float) -> Float[np.ndarray, "policy"]:
        thresholds = np.array([point if threshold is None else threshold])
        aversions = np.array([point if aversion is None else aversion])
        return surface(simulation.increments, thresholds, aversions, simulation.decision.index).loss[0, 0]

    return losses


def ranges_table(
    simulation: Simulation, ranges: list[tuple[float, int, float, float]], fixed: str, varied: str
) -> pd.DataFrame:
    """A row for each range, given as (the fixed value, policy, from, to). Ranges of no width are dropped."""
    rows = []
    for held_value, policy, start, end in ranges:
        if end > start * (1 + 10 * ROUNDING):
            rows.append((simulation.decision.index, held_value, simulation.settings.policies[policy], start, end))
    return pd.DataFrame(rows, columns=["index", fixed, "policy", f"from_{varied}", f"to_{varied}"])


def preferred_ranges(
    grid: Float[np.ndarray, " point"], on_grid: Float[np.ndarray, "point policy"], losses: Losses
) -> list[tuple[int, float, float]]:
    """(policy, from, to) for each policy that has the least expected loss in turn. `on_grid` has the losses."""
    is_defined = ~np.isnan(on_grid).any(-1)
    grid, on_grid = grid[is_defined], on_grid[is_defined]
    if len(grid) < 2:
        return []
    best = dict(zip(grid, on_grid.argmin(-1), strict=True))
    best |= {point: losses(point).argmin() for point in _suspect_points(grid, on_grid)}
    points = sorted(best)
    starts = [(points[0], best[points[0]])]
    for low, high in itertools.pairwise(points):
        if best[low] != best[high]:
            starts += _takeovers(losses, low, high, best[low], best[high])
    ends = [*(start for start, _ in starts[1:]), points[-1]]
    return [(policy, start, end) for (start, policy), end in zip(starts, ends, strict=True)]


def _suspect_points(grid: Float[np.ndarray, " point"], on_grid: Float[np.ndarray, "point policy"]) -> Iterator[float]:
    """Where a cubic spline suggests that the policy which is best at both ends of a step gives way to another."""
    spline = interpolate.CubicSpline(grid, on_grid - on_grid[:, :1])  # differences are smooth, where losses have kinks
    best = on_grid.argmin(-1)
    for step in np.flatnonzero(best[:-1] == best[1:]):
        between = grid[step] + _BETWEEN * (grid[step + 1] - grid[step])
        guessed = spline(between)
        shortfall = guessed[:, best[step]] - guessed.min(-1)
        if shortfall.any():
            yield between[shortfall.argmax()]


def _takeovers(losses: Losses, low: float, high: float, first: int, last: int) -> list[tuple[float, int]]:
    """(point, policy) wherever another policy takes over, between `first` at `low` and `last` at `high`.

    Brent's method finds where those two tie. If a third is better there, each side is searched again.
    """

    def lead_of_last(point: float) -> float:
        loss = losses(point)
        return float(loss[first] - loss[last])

    margin = (high - low) * 1e-9  # two that tie at an end may part at once, or only further in
    if lead_of_last(low + margin) >= 0:
        return [(low, last)]
    if lead_of_last(high - margin) <= 0:
        return [(high, last)]
    crossover = optimize.brentq(lead_of_last, low + margin, high - margin, xtol=margin / 1000)
    loss = losses(crossover)
    if loss.min() >= min(loss[first], loss[last]):
        return [(crossover, last)]
    third = int(loss.argmin())
    return _takeovers(losses, low, crossover, first, third) + _takeovers(losses, crossover, high, third, last)
