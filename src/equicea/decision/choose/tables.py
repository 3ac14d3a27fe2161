"""The best choice, its outcomes and its limits as tables."""

import numpy as np
import pandas as pd

from equicea._core.rounding import ROUNDING
from equicea.decision.choose.aim import Limit
from equicea.decision.choose.choice import Chosen, chosen_in
from equicea.decision.choose.each_draw import best_in_each_draw
from equicea.decision.intervals import monte_carlo_error, summarise
from equicea.decision.outcomes import memberships
from equicea.decision.simulation import Simulation

_NUDGE = 1e-6  # of a limit's size


def chosen(simulation: Simulation) -> pd.DataFrame:
    found, drawn = chosen_in(simulation), best_in_each_draw(simulation)
    optimiser = found.base.optimiser
    return pd.DataFrame(
        {
            "name": optimiser.names,
            "base": found.base.best.choice,
            "expected": found.expected.best.choice,
            "probability": drawn.inclusion if drawn else np.nan,
            "least": optimiser.low,
            "most": optimiser.high,
        }
    )


def chosen_outcomes(simulation: Simulation) -> pd.DataFrame:
    found, settings = chosen_in(simulation), simulation.settings
    parts = []
    for outcome, draws in found.expected.outcomes.items():
        groups, members = memberships(settings, draws.shape[-1])
        base, drawn = found.base.outcomes[outcome] @ members, draws @ members
        summary = summarise(drawn, settings.interval)._asdict()
        parts.append(pd.DataFrame({"group": groups, "outcome": outcome, "base": base[0], **summary}))
    return pd.concat(parts, ignore_index=True).fillna({"mcse": 0.0} if found.expected is found.base else {})


def chosen_limits(simulation: Simulation) -> pd.DataFrame | None:
    found = chosen_in(simulation)
    rows = [
        {
            "outcome": limit.outcome,
            "limit": limit.bound,
            "base": found.base.total(limit.outcome)[0],
            "shadow_price": (price := _shadow_price(found, at)),
            "probability": _chance_of_breaking(limit, found.expected.total(limit.outcome)),
            "kind": limit.kind,
            "mean": found.expected.total(limit.outcome).mean(),
            "binds": found.is_binding(limit) if np.isnan(price) else price > 0,
        }
        for at, limit in enumerate(found.aim.limits)
    ]
    return pd.DataFrame(rows) if rows else None


def _shadow_price(found: Chosen, at: int) -> float:
    """Taken just past the limit: on a corner, loosening it is worth less than tightening it would cost."""
    limit, best = found.aim.limits[at], found.base.best
    if not best.shadow_prices[at] > 0:
        return best.shadow_prices[at]
    size = (
        abs(limit.bound) or abs(found.base.optimiser.outcomes(found.without(limit).choice)[limit.outcome].sum()) or 1.0
    )
    looser = found.aim.without(limit).with_limit(limit._replace(bound=limit.bound + limit.side * _NUDGE * size))
    eased = found.base.optimiser.best(looser, best.choice)
    return (
        eased.shadow_prices[-1] if eased and not np.isnan(eased.shadow_prices[-1]) else best.shadow_prices[at]
    ) + 0.0


def _chance_of_breaking(limit: Limit, use: np.ndarray) -> float:
    """The mean use meets the limit, so any excess of the mean is the solver's tolerance."""
    excess = limit.side * (use - limit.bound)
    return float((excess > max(excess.mean(), 0) + ROUNDING * abs(use).max()).mean())


def chosen_information(simulation: Simulation) -> pd.DataFrame | None:
    """In units of the maximised outcome."""
    if (drawn := best_in_each_draw(simulation)) is None:
        return None
    value, error = drawn.regret.mean(), float(monte_carlo_error(drawn.regret))
    row = {"outcome": chosen_in(simulation).aim.outcome, "evpi": value, "standard_error": error}
    return pd.DataFrame([row | {"draws": len(drawn.regret)}])


def chosen_scenarios(simulation: Simulation) -> pd.DataFrame | None:
    """A row has the `name` of a lever or an intervention, or else an `outcome`. The analysis has a blank `scenario`."""
    if not simulation.scenarios:
        return None
    rows = _choice_rows("", chosen_in(simulation))
    for scenario, simulate in simulation.scenarios.items():
        found = chosen_in(simulate())
        rows += _choice_rows(scenario, found)
        for remark in (remark for remark in found.remarks if remark not in simulation.warnings):
            simulation.warn(f'In the scenario "{scenario}": {remark}')
    return pd.DataFrame(rows, columns=["scenario", "name", "outcome", "base", "expected"])


def _choice_rows(scenario: str, found: Chosen) -> list[tuple]:
    base, expected = found.base, found.expected
    choices = zip(base.optimiser.names, base.best.choice, expected.best.choice, strict=True)
    totals = [(scenario, "", name, base.total(name)[0], expected.total(name).mean()) for name in base.outcomes]
    return [*((scenario, name, "", *levels) for name, *levels in choices), *totals]
