"""How the best result moves with a budget, and what health is given up for other goals. Both at base values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from equicea._core.progress import progress_bar
from equicea.decision.choose.aim import AT_LEAST, AT_MOST, Aim, Limit, Optimiser, Optimum, exceeds
from equicea.decision.choose.choice import Chosen, chosen_in
from equicea.decision.choose.goals import health_and_goals
from equicea.decision.simulation import Simulation

_POINTS = 21
_FURTHEST, _BEYOND = 4, 1.2  # a budget grows to at most this multiple of the stated one, and past its last use
_SLACK = 1e-9  # a bound that is only just attainable is eased by this share, so that rounding cannot break it


def chosen_budgets(simulation: Simulation) -> pd.DataFrame | None:
    """For each `at_most` limit that holds the result back; failing that for the first, or for public cost."""
    chosen = chosen_in(simulation)
    aim, optimiser, stated = chosen.aim, chosen.base.optimiser, chosen.base.best
    budgets = [limit for limit in aim.limits if limit.side == AT_MOST and limit.outcome != aim.outcome]
    binding = [limit for limit in budgets if chosen.is_binding(limit)]
    if not budgets and "public_cost" in chosen.base.outcomes.keys() - {aim.outcome}:
        budgets = [Limit("public_cost", AT_MOST, chosen.base.total("public_cost")[0])]
    rows = []
    for limit in binding or budgets[:1]:
        unlimited_use = _total(optimiser, chosen.without(limit), limit.outcome)
        most_use = min(unlimited_use, _FURTHEST * limit.bound) if limit.bound > 0 else unlimited_use
        lowest = min(0, 2 * limit.bound)
        highest = _BEYOND * max(most_use, limit.bound, 0)
        bounds = np.unique([*np.linspace(lowest, highest, _POINTS), limit.bound])
        for bound, best in _sweep(optimiser, aim.without(limit), limit, bounds, stated.choice):
            use = _total(optimiser, best, limit.outcome)
            rows.append((limit.outcome, bound, use, aim.sign * best.objective + 0.0, best.gap))
    return pd.DataFrame(rows, columns=["outcome", "limit", "use", "best", "gap"]) if rows else None


def chosen_trade_offs(simulation: Simulation) -> pd.DataFrame | None:
    """From the choice that is best for health to the one that is best for each goal, within the other limits."""
    chosen, (measures, goals) = chosen_in(simulation), health_and_goals(simulation)
    rows = [row for health in measures for goal in goals for row in _trade_off(chosen, health, goal)]
    return pd.DataFrame(rows, columns=["goal", "best", "outcome", "health", "given_up", "gap"]) if rows else None


def _trade_off(chosen: Chosen, health: str, goal: str) -> list[tuple]:
    """The ε-constraint method: the goal is maximised above a floor on health, which is lowered step by step."""
    optimiser = chosen.base.optimiser
    others = tuple(x for x in chosen.aim.limits if x.side == AT_MOST or x.outcome not in (health, goal))
    aim = chosen.aim._replace(outcome=goal, sign=1, limits=others)
    for_health, for_goal = optimiser.best(aim._replace(outcome=health)), optimiser.best(aim)
    if for_health is None or for_goal is None:
        return []
    most, least = for_health.objective, _total(optimiser, for_goal, health)
    at_odds = exceeds(most, least) and not _total(optimiser, for_health, goal) >= for_goal.objective
    floors = np.linspace(most - _SLACK * abs(most), least, _POINTS - 1 if at_odds else 0, endpoint=False)
    between = (best for _, best in _sweep(optimiser, aim, Limit(health, AT_LEAST, 0), floors, for_health.choice))
    # Only points that no other beats on both the goal and health are kept.
    points: list[tuple[float, float, float]] = []
    for best in (for_health, *between, for_goal):
        won, kept = _total(optimiser, best, goal), _total(optimiser, best, health)
        if not points or exceeds(won, points[-1][0]) or not np.isfinite(points[-1][0]):
            points = [*(point for point in points if exceeds(point[1], kept)), (won, kept, best.gap)]
    return [(goal, won, health, kept, (most - kept) * exceeds(most, kept) + 0.0, gap) for won, kept, gap in points]


def _sweep(
    optimiser: Optimiser, aim: Aim, limit: Limit, bounds: np.ndarray, warm_start: np.ndarray
) -> Iterator[tuple[float, Optimum]]:
    """The best under each bound on the limit that can be met."""
    with progress_bar(f"Moving the limit on {limit.outcome}") as progress:
        for done, bound in enumerate(bounds):
            progress(done, len(bounds))
            if best := optimiser.best(aim.with_limit(limit._replace(bound=bound)), warm_start):
                warm_start = best.choice
                yield bound, best


def _total(optimiser: Optimiser, best: Optimum, outcome: str) -> float:
    return float(optimiser.outcomes(best.choice)[outcome].sum())
