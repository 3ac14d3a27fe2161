"""Scenario analysis: the main results of the analysis and of each of its scenarios, in one table.

All use the same random numbers, so their differences are not sampling noise.
"""

import pandas as pd

from equicea._core.labels import ALL
from equicea.decision.crossovers.table import describe_pairs
from equicea.decision.outcomes import outcomes, outcomes_between
from equicea.decision.pairs import reported_pair, stated_ranking
from equicea.decision.simulation import Pair, Simulation

_COLUMNS = "scenario policy comparator group quantity base mean low high direction note expected_direction mcse"


def scenarios(simulation: Simulation) -> pd.DataFrame | None:
    """The scenarios table. The analysis itself has a blank `scenario`."""
    if not simulation.scenarios:
        return None
    # The main analysis's pair serves every scenario, so that the rows can be compared down the table.
    reported = reported_pair(simulation)
    parts = [_summary(simulation, reported).assign(scenario="")]
    for name, simulate in simulation.scenarios.items():
        parts.append(_summary(simulate(), reported).assign(scenario=name))
    table = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS.split())
    for column in ("comparator", "direction", "note", "expected_direction"):
        text = table[column].astype(object)
        table[column] = text.where(text.notna(), "").astype(str)  # blank in the rows that have no such column
    return table


def _summary(simulation: Simulation, reported: Pair) -> pd.DataFrame:
    """One scenario's rows. Those that only the leading pair needs come last."""
    settings = simulation.settings
    parts = [_as_quantities(outcomes(simulation))]
    if settings.decision is not None and not settings.is_package:
        parts += [_crossovers(simulation, settings.compared), _ranking(simulation)]
    if reported not in simulation.pairs:
        parts.append(_as_quantities(outcomes_between(simulation, [reported])))
    if reported != settings.compared:
        parts.append(_crossovers(simulation, reported))
    return pd.concat(parts)


def _as_quantities(outcome_rows: pd.DataFrame) -> pd.DataFrame:
    return outcome_rows.rename(columns={"outcome": "quantity"})


def _crossovers(simulation: Simulation, pair: Pair) -> pd.DataFrame:
    """The pair's ICER, EDE gain and crossovers. Their `mean` is the value for the expected outcomes."""
    rows = pd.DataFrame(describe_pairs(simulation, [pair], "Crossovers", whole=False))
    rows = rows[rows["quantity"] != "implied_weight"]
    return rows.assign(mean=rows["expected"], group=ALL)


def _ranking(simulation: Simulation) -> pd.DataFrame:
    """Each policy's probability of being best, and its expected loss."""
    ranking = stated_ranking(simulation)
    parts = [
        pd.DataFrame({"policy": simulation.settings.policies, "group": ALL, "quantity": quantity, "mean": figures})
        for quantity, figures in (("probability_best", ranking.probability), ("expected_loss", ranking.loss))
    ]
    return pd.concat(parts)
