"""The tables for `[choose]`: the best choice, its outcomes, its limits' shadow prices, and how scenarios change it."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.rounding import ROUNDING
from equicea.decision.choose.aim import Limit
from equicea.decision.choose.choice import Chosen, chosen_in
from equicea.decision.choose.each_draw import best_in_each_draw
from equicea.decision.intervals import monte_carlo_error, summarise
from equicea.decision.outcomes import memberships
from equicea.decision.simulation import Simulation

_NUDGE = 1e-6  # how far a limit is loosened to find its shadow price, as a share of its size


def chosen(simulation: Simulation) -> pd.DataFrame:
    """Each lever's or intervention's best level, at base values and on average, with its probability of inclusion."""
    solution = chosen_in(simulation)
    each_draw = best_in_each_draw(simulation)
    optimiser = solution.base.optimiser
    return pd.DataFrame(
        {
            "name": optimiser.names,
            "base": solution.base.best.choice,
            "expected": solution.expected.best.choice,
            "probability": each_draw.inclusion if each_draw else np.nan,
            "least": optimiser.low,
            "most": optimiser.high,
        }
    )


def chosen_outcomes(simulation: Simulation) -> pd.DataFrame:
    """Each outcome by group: `base` for the best choice at base values, and the rest for the best choice on average."""
    solution, settings = chosen_in(simulation), simulation.settings
    parts = []
    for outcome, draws in solution.expected.outcomes.items():
        groups, members = memberships(settings, draws.shape[-1])
        base = (solution.base.outcomes[outcome] @ members)[0]
        summary = summarise(draws @ members, settings.interval)._asdict()
        parts.append(pd.DataFrame({"group": groups, "outcome": outcome, "base": base, **summary}))
    table = pd.concat(parts, ignore_index=True)
    nothing_is_uncertain = solution.expected is solution.base
    return table.fillna({"mcse": 0.0}) if nothing_is_uncertain else table


def chosen_limits(simulation: Simulation) -> pd.DataFrame | None:
    """For each limit: its use, its shadow price, whether it binds, and how likely it is to be broken."""
    solution = chosen_in(simulation)
    rows = []
    for position, limit in enumerate(solution.aim.limits):
        shadow_price = _shadow_price(solution, position)
        binds = solution.is_binding(limit) if np.isnan(shadow_price) else shadow_price > 0
        use_by_draw = solution.expected.total(limit.outcome)
        rows.append(
            {
                "outcome": limit.outcome,
                "limit": limit.bound,
                "base": solution.base.total(limit.outcome)[0],
                "shadow_price": shadow_price,
                "probability": _probability_of_breaking(limit, use_by_draw),
                "kind": limit.kind,
                "mean": use_by_draw.mean(),
                "binds": binds,
            }
        )
    return pd.DataFrame(rows) if rows else None


def _shadow_price(solution: Chosen, position: int) -> float:
    """What loosening the limit at this position by one unit would add to the objective, at base values.

    At a kink, loosening a limit gains less than tightening it would lose, and the solver may report either figure. So a
    positive price is taken again with the limit loosened a little.
    """
    limit = solution.aim.limits[position]
    optimiser, best = solution.base.optimiser, solution.base.best
    reported_price = best.shadow_prices[position]
    if np.isnan(reported_price) or reported_price <= 0:
        return reported_price

    size = abs(limit.bound)
    if size == 0:
        use_without_limit = optimiser.outcomes(solution.without(limit).choice)[limit.outcome].sum()
        size = abs(use_without_limit) or 1.0
    loosened_limit = limit._replace(bound=limit.bound + limit.side * _NUDGE * size)
    loosened = optimiser.best(solution.aim.without(limit).with_limit(loosened_limit), best.choice)
    if loosened is None or np.isnan(loosened.shadow_prices[-1]):
        return reported_price
    return loosened.shadow_prices[-1] + 0.0  # adding 0 turns −0 into 0


def _probability_of_breaking(limit: Limit, use: Float[np.ndarray, " draw"]) -> float:
    """The share of draws in which the limit is broken, by more than the solver's error and rounding."""
    excess = limit.side * (use - limit.bound)
    solver_error = max(excess.mean(), 0)  # the mean use was made to meet the limit
    tolerance = solver_error + ROUNDING * abs(use).max()
    return float((excess > tolerance).mean())


def chosen_information(simulation: Simulation) -> pd.DataFrame | None:
    """The expected value of perfect information (EVPI) for a package, in units of the maximised outcome."""
    each_draw = best_in_each_draw(simulation)
    if each_draw is None:
        return None
    row = {
        "outcome": chosen_in(simulation).aim.outcome,
        "evpi": each_draw.regret.mean(),
        "standard_error": float(monte_carlo_error(each_draw.regret)),
        "draws": len(each_draw.regret),
    }
    return pd.DataFrame([row])


def chosen_scenarios(simulation: Simulation) -> pd.DataFrame | None:
    """The best choice and its total outcomes in each scenario. The analysis itself has a blank `scenario`."""
    if not simulation.scenarios:
        return None
    rows = _scenario_rows("", chosen_in(simulation))
    for scenario, simulate in simulation.scenarios.items():
        solution = chosen_in(simulate())
        rows += _scenario_rows(scenario, solution)
        for remark in solution.remarks:
            if remark not in simulation.warnings:
                simulation.warn(f'In the scenario "{scenario}": {remark}')
    return pd.DataFrame(rows, columns=["scenario", "name", "outcome", "base", "expected"])


def _scenario_rows(scenario: str, solution: Chosen) -> list[tuple[str, str, str, float, float]]:
    """A row for each lever or intervention, with a blank outcome; then one for each outcome, with a blank name."""
    base, expected = solution.base, solution.expected
    rows = []
    for position, name in enumerate(base.optimiser.names):
        rows.append((scenario, name, "", base.best.choice[position], expected.best.choice[position]))
    for outcome in base.outcomes:
        rows.append((scenario, "", outcome, base.total(outcome)[0], expected.total(outcome).mean()))
    return rows
