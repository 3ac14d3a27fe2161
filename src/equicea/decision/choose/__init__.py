"""Constrained optimisation, as asked for under `[choose]`: the best setting of a policy, or the best benefit package.

A lever is a value that the decision maker sets, such as a coverage or a subsidy (`levers.py`). A package is a set of
interventions, each funded at some scale (`package.py`). `choice.py` solves either, and `tables.py` reports the result.
"""

from equicea.decision.choose import curves, tables
from equicea.decision.choose.checks import check
from equicea.decision.choose.choice import choose_best
from equicea.decision.simulation import TableMaker

__all__ = ["TABLES", "check", "choose_best"]


def _if_asked(make: TableMaker) -> TableMaker:
    """The same table, made only for an analysis that has `[choose]`."""
    return lambda simulation: make(simulation) if simulation.settings.choose else None


TABLES: dict[str, TableMaker] = {
    make.__name__: _if_asked(make)
    for make in (
        tables.chosen,
        tables.chosen_outcomes,
        tables.chosen_limits,
        tables.chosen_information,
        curves.chosen_budgets,
        curves.chosen_trade_offs,
        tables.chosen_scenarios,
    )
}
