"""Every table of results, made on first use."""

import threading
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from equicea._core.cache import keeping_compiled
from equicea._core.cores import one_blas_thread
from equicea._core.interpretation import Interpretation
from equicea.decision import choose, comparison, information, sensitivity
from equicea.decision.acceptability import acceptability
from equicea.decision.comparison.scenarios import scenarios
from equicea.decision.crossovers.table import thresholds
from equicea.decision.impoverishment import impoverishment
from equicea.decision.inputs import inputs
from equicea.decision.outcomes import outcomes, totals
from equicea.decision.simulation import LeftOut, Simulation, TableMaker
from equicea.decision.trace import life_expectancy, trace, transitions

# In a package the policies add up, so nothing ranks one against another.
_OF_RIVALS: dict[str, TableMaker] = {
    "acceptability": acceptability,
    "thresholds": thresholds,
    **comparison.TABLES,
    **sensitivity.TABLES,
    **information.TABLES,
}
MAKERS: dict[str, TableMaker] = {
    "outcomes": outcomes,
    "totals": totals,
    **choose.TABLES,
    **_OF_RIVALS,
    "scenarios": scenarios,
    "trace": trace,
    "transitions": transitions,
    "life_expectancy": life_expectancy,
    "impoverishment": impoverishment,
    "inputs": inputs,
}
LEFT_OUT = "left_out"  # the table of those that the user could have, and how
READING = "reading"  # the table of what each column of each file was taken to be


def reading_table(interpretations: Sequence[Interpretation]) -> pd.DataFrame:
    return pd.DataFrame(list(dict.fromkeys(interpretations)), columns=list(Interpretation._fields))


class Tables(Mapping[str, pd.DataFrame]):
    """By name. A table that does not apply to the analysis is absent."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._made: dict[str, pd.DataFrame | LeftOut | None] = dict.fromkeys(
            _OF_RIVALS if simulation.settings.is_package else ()
        )
        self._made |= simulation.attached_tables
        self._making = threading.RLock()

    def __getitem__(self, name: str) -> pd.DataFrame:
        table = self._get(name)
        if not isinstance(table, pd.DataFrame):
            raise KeyError(name if table is None else f"{name} is left out. {table}")
        return table

    def __iter__(self) -> Iterator[str]:
        names = dict.fromkeys([*MAKERS, *self._simulation.attached_tables, LEFT_OUT])
        return (name for name in names if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _get(self, name: str) -> pd.DataFrame | LeftOut | None:
        if name not in self._made:
            with self._making, keeping_compiled(), one_blas_thread():
                if name not in self._made:
                    self._made[name] = self._left_out() if name == LEFT_OUT else self._make(name)
        return self._made[name]

    def _make(self, name: str) -> pd.DataFrame | LeftOut | None:
        try:
            return MAKERS[name](self._simulation)
        except LeftOut as reason:
            return reason.with_traceback(None)

    def _left_out(self) -> pd.DataFrame | None:
        reasons = [(name, str(made)) for name in MAKERS if isinstance(made := self._get(name), LeftOut)]
        return pd.DataFrame(reasons, columns=["table", "reason"]) if reasons else None
