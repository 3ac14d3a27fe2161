"""Two curves for `[choose]`, each found by solving the problem again and again at base values.

One shows how the best result grows with a budget. The other is the Pareto frontier between health and another goal.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.progress import progress_bar
from equicea.decision.choose.aim import AT_LEAST, AT_MOST, Aim, Choice, Limit, Optimiser, Optimum, exceeds
from equicea.decision.choose.choice import Chosen, chosen_in
from equicea.decision.choose.goals import health_and_goals
from equicea.decision.simulation import Simulation

_POINTS = 21  # on a curve
_MOST_BUDGETS = 4  # a curve follows the use of a budget up to this multiple of the stated one
_MARGIN = 1.2  # and goes on to this multiple of that use, to show where it levels off
_SLACK = 1e-9  # a bound that is only just attainable is eased by this share, so that rounding cannot break it


class _FrontierPoint(NamedTuple):
    """One choice on the frontier between a goal and health: its total of each, and its optimality gap."""

    goal: float
    health: float
    gap: float


def chosen_budgets(simulation: Simulation) -> pd.DataFrame | None:
    """The best result, and how much of the budget it uses, for a range of sizes of each budget."""
    chosen = chosen_in(simulation)
    aim, optimiser = chosen.aim, chosen.base.optimiser
    rows = []
    for limit in _budgets_to_vary(chosen):
        bounds = _budget_sizes(chosen, limit)
        for bound, best in _sweep(optimiser, aim.without(limit), limit, bounds, chosen.base.best.choice):
            use = _total(optimiser, best, limit.outcome)
            result = aim.sign * best.objective + 0.0  # adding 0 turns −0 into 0
            rows.append((limit.outcome, bound, use, result, best.gap))
    return pd.DataFrame(rows, columns=["outcome", "limit", "use", "best", "gap"]) if rows else None


def _budgets_to_vary(chosen: Chosen) -> list[Limit]:
    """The `at_most` limits that bind, or else the first. With none, a limit at the best choice's public cost."""
    aim = chosen.aim
    budgets = [limit for limit in aim.limits if limit.side == AT_MOST and limit.outcome != aim.outcome]
    if budgets:
        binding = [limit for limit in budgets if chosen.is_binding(limit)]
        return binding or budgets[:1]
    if "public_cost" in chosen.base.outcomes and aim.outcome != "public_cost":
        return [Limit("public_cost", AT_MOST, chosen.base.total("public_cost")[0])]
    return []


def _budget_sizes(chosen: Chosen, limit: Limit) -> Float[np.ndarray, " point"]:
    """Evenly spaced bounds, from 0 to a little past what would be spent with no limit; and the stated bound."""
    most_use = _total(chosen.base.optimiser, chosen.without(limit), limit.outcome)
    if limit.bound > 0:
        most_use = min(most_use, _MOST_BUDGETS * limit.bound)
    lowest = min(0, 2 * limit.bound)  # a negative budget asks for savings
    highest = _MARGIN * max(most_use, limit.bound, 0)
    return np.unique([*np.linspace(lowest, highest, _POINTS), limit.bound])


def chosen_trade_offs(simulation: Simulation) -> pd.DataFrame | None:
    """For each goal other than health, the most of it that can be had for each amount of health given up."""
    chosen = chosen_in(simulation)
    health_measures, goals = health_and_goals(simulation)
    rows = []
    for health in health_measures:
        for goal in goals:
            rows += _trade_off(chosen, health, goal)
    return pd.DataFrame(rows, columns=["goal", "best", "outcome", "health", "given_up", "gap"]) if rows else None


def _trade_off(chosen: Chosen, health: str, goal: str) -> list[tuple[str, float, str, float, float, float]]:
    """The table's rows for one goal, by the ε-constraint method.

    The goal is maximised above a floor on health. The floor is lowered step by step, from the most health that can be
    had to the health that is left when only the goal counts. Any floor that the user has put under either is ignored.
    """
    optimiser = chosen.base.optimiser
    kept_limits = [limit for limit in chosen.aim.limits if limit.side == AT_MOST or limit.outcome not in (health, goal)]
    aim = chosen.aim._replace(outcome=goal, sign=1, limits=tuple(kept_limits))
    best_for_health = optimiser.best(aim._replace(outcome=health))
    best_for_goal = optimiser.best(aim)
    if best_for_health is None or best_for_goal is None:
        return []

    most_health = best_for_health.objective
    least_health = _total(optimiser, best_for_goal, health)
    one_is_best_for_both = _total(optimiser, best_for_health, goal) >= best_for_goal.objective
    has_trade_off = exceeds(most_health, least_health) and not one_is_best_for_both
    steps = _POINTS - 1 if has_trade_off else 0
    floors = np.linspace(most_health - _SLACK * abs(most_health), least_health, steps, endpoint=False)
    sweep = _sweep(optimiser, aim, Limit(health, AT_LEAST, 0), floors, best_for_health.choice)
    optima = [best_for_health, *(best for _, best in sweep), best_for_goal]

    points = [
        _FrontierPoint(_total(optimiser, best, goal), _total(optimiser, best, health), best.gap) for best in optima
    ]
    rows = []
    for point in _not_dominated(points):
        given_up = most_health - point.health if exceeds(most_health, point.health) else 0.0
        rows.append((goal, point.goal, health, point.health, given_up, point.gap))
    return rows


def _not_dominated(points: list[_FrontierPoint]) -> list[_FrontierPoint]:
    """Of points in order of falling health, those that no other matches or beats on both health and the goal."""
    frontier: list[_FrontierPoint] = []
    for point in points:
        if frontier and np.isfinite(frontier[-1].goal) and not exceeds(point.goal, frontier[-1].goal):
            continue
        frontier = [earlier for earlier in frontier if exceeds(earlier.health, point.health)]
        frontier.append(point)
    return frontier


def _sweep(
    optimiser: Optimiser, aim: Aim, limit: Limit, bounds: Float[np.ndarray, " point"], warm_start: Choice
) -> Iterator[tuple[float, Optimum]]:
    """Each bound that can be met, with the aim's optimum when the limit is added at that bound.

    Each search starts from the solution before it.
    """
    with progress_bar(f"Moving the limit on {limit.outcome}") as progress:
        for done, bound in enumerate(bounds):
            progress(done, len(bounds))
            best = optimiser.best(aim.with_limit(limit._replace(bound=bound)), warm_start)
            if best:
                warm_start = best.choice
                yield bound, best


def _total(optimiser: Optimiser, best: Optimum, outcome: str) -> float:
    """An outcome's total over the groups, under this choice at base values."""
    return float(optimiser.outcomes(best.choice)[outcome].sum())
