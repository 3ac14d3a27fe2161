"""The analysis and all of its scenarios side by side, on common random numbers."""

import pandas as pd

from equicea._core.labels import ALL
from equicea.decision.crossovers.table import describe_pairs
from equicea.decision.outcomes import outcomes, outcomes_between
from equicea.decision.pairs import reported_pair, stated_ranking
from equicea.decision.simulation import Pair, Simulation

_COLUMNS = "scenario policy comparator group quantity base mean low high direction note expected_direction mcse"


def scenarios(simulation: Simulation) -> pd.DataFrame | None:
    """The analysis itself has a blank `scenario`. For a ratio or a crossover, `mean` holds `expected`."""
    if not simulation.scenarios:
        return None
    # The main analysis's pair serves every scenario, so that the rows can be compared down the table.
    reported = reported_pair(simulation)
    parts = [_summary(simulation, reported).assign(scenario="")]
    for name, simulate in simulation.scenarios.items():
        parts.append(_summary(simulate(), reported).assign(scenario=name))
    table = pd.concat(parts, ignore_index=True).reindex(columns=_COLUMNS.split())
    texts = ["comparator", "direction", "note", "expected_direction"]
    table[texts] = table[texts].astype(object).where(table[texts].notna(), "").astype(str)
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
    rows = pd.DataFrame(describe_pairs(simulation, [pair], "Crossovers", whole=False))
    rows = rows[rows["quantity"] != "implied_weight"]
    return rows.assign(mean=rows["expected"], group=ALL)


def _ranking(simulation: Simulation) -> pd.DataFrame:
    ranking = stated_ranking(simulation)
    parts = [
        pd.DataFrame({"policy": simulation.settings.policies, "group": ALL, "quantity": quantity, "mean": figures})
        for quantity, figures in (("probability_best", ranking.probability), ("expected_loss", ranking.loss))
    ]
    return pd.concat(parts)
