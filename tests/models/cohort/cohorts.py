"""Small cohorts from lines of text."""

import pandas as pd

import equicea
from equicea.decision.trace import transition_probabilities
from equicea.models.cohort.base_case import BaseCase

COLUMNS = ["parameter", "policy", "group", "state", "to", "value", "formula", "distribution", "se", "n"]
SICK = """
    start,,,well,,1
    transition,,,well,sick,0.2
    transition,,,,dead,0.1
    state_health,,,,,1
    state_public_cost,,,sick,,100
"""


def cohort(rows, states=("well", "sick", "dead"), cycles=5, more=None, **settings):
    """Trailing cells may be left out. Write ";" for a comma in a cell."""
    cells = [line.strip().split(",") for line in rows.splitlines() if line.strip()]
    table = pd.DataFrame([row + [""] * (len(COLUMNS) - len(row)) for row in cells], columns=COLUMNS)
    defaults = {"policies": ["old", "new"], "cohort": {"states": states, "dead": ["dead"], "cycles": cycles}}
    defaults["cohort"] |= more or {}
    return equicea.Analysis(priors=table.replace(";", ",", regex=True), **{"model": "cohort"} | defaults | settings)


def totals(results, quantity, column="base"):
    return results.tables["totals"].query("quantity == @quantity and group == 'all'")[column].to_numpy()


def transition_table(analysis):
    """The highest probability of each move, by policy, group, state and to. Nothing is compiled."""
    table = transition_probabilities(base_case(analysis))
    return table.set_index(["policy", "group", "state", "to"])["most"].sort_index()


def base_case(analysis):
    return BaseCase(analysis._variant.table, analysis._variant.settings.cohort.cycle_years)
