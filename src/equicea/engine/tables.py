"""Lists every table of results with the function that makes it, and makes each when it is first asked for."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from equicea._core.cache import keeping_compiled
from equicea._core.cores import one_blas_thread
from equicea._core.interpretation import Interpretation
from equicea.decision import choose, comparison, information, sensitivity
from equicea.decision.acceptability import acceptability
from equicea.decision.break_even.table import break_even, break_even_curve
from equicea.decision.breakdown import breakdown, subgroups
from equicea.decision.comparison.scenarios import scenarios
from equicea.decision.crossovers.table import thresholds
from equicea.decision.impoverishment import impoverishment
from equicea.decision.inputs import inputs
from equicea.decision.outcomes import outcomes, totals
from equicea.decision.simulation import LeftOut, Simulation, TableMaker
from equicea.decision.staircase.table import staircase
from equicea.decision.trace import life_expectancy, trace, transitions

# The tables that rank one policy against another. A benefit package has none, since its policies are added together.
_OF_RIVALS: dict[str, TableMaker] = {
    "acceptability": acceptability,
    "thresholds": thresholds,
    "break_even": break_even,
    "break_even_curve": break_even_curve,
    **comparison.TABLES,
    "staircase": staircase,
    **sensitivity.TABLES,
    **information.TABLES,
}
MAKERS: dict[str, TableMaker] = {
    "outcomes": outcomes,
    "totals": totals,
    **choose.TABLES,
    **_OF_RIVALS,
    "scenarios": scenarios,
    "breakdown": breakdown,
    "subgroups": subgroups,
    "trace": trace,
    "transitions": transitions,
    "life_expectancy": life_expectancy,
    "impoverishment": impoverishment,
    "inputs": inputs,
}
LEFT_OUT = "left_out"  # the table that says why other tables are missing, and how to get them
READING = "reading"  # the table of what each column of each file was taken to be


def reading_table(interpretations: Sequence[Interpretation]) -> pd.DataFrame:
    """`reading.csv`: a row for each distinct interpretation of a file's column or row."""
    return pd.DataFrame(list(dict.fromkeys(interpretations)), columns=list(Interpretation._fields))


# A table; or the reason why it is left out; or None, where it does not apply to the analysis.
_Made: TypeAlias = pd.DataFrame | LeftOut | None


class Tables(Mapping[str, pd.DataFrame]):
    """The tables of one simulation, by name. Each is made once, on first use. One that does not apply is absent."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._made: dict[str, _Made] = {}
        if simulation.settings.is_package:
            self._made |= dict.fromkeys(_OF_RIVALS, None)
        self._made |= simulation.attached_tables
        self._lock = threading.RLock()  # re-entrant, since the table of those left out makes all the others

    def __getitem__(self, name: str) -> pd.DataFrame:
        """The table, made on first use. The `KeyError` for one that is left out says why."""
        made = self._make_once(name)
        if made is None:
            raise KeyError(name)
        if isinstance(made, LeftOut):
            raise KeyError(f"{name} is left out. {made}")
        return made

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and isinstance(self._make_once(name), pd.DataFrame)

    def __iter__(self) -> Iterator[str]:
        names = dict.fromkeys([*MAKERS, *self._simulation.attached_tables, LEFT_OUT])
        return (name for name in names if name in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _make_once(self, name: str) -> _Made:
        """What making the table gave. It is made here if it has not been yet, by one thread at a time."""
        is_known = name in self._made or name in MAKERS or name == LEFT_OUT
        if not is_known:
            return None
        if name not in self._made:
            with self._lock, keeping_compiled(), one_blas_thread():
                if name not in self._made:  # another thread may have made it while this one waited
                    self._made[name] = self._left_out() if name == LEFT_OUT else self._make(name)
        return self._made[name]

    def _make(self, name: str) -> _Made:
        """Runs the table's maker."""
        try:
            return MAKERS[name](self._simulation)
        except LeftOut as reason:
            return reason.with_traceback(None)  # the traceback would keep the maker's arrays alive
        except KeyError as fault:
            # To a mapping's `get`, a KeyError means that the table is absent, so the fault would go unseen.
            raise RuntimeError(f'the table "{name}" could not be made: an unexpected KeyError, {fault}') from fault

    def _left_out(self) -> pd.DataFrame | None:
        """The name of each table that is left out, with the reason; None if there is no such table."""
        reasons = []
        for name in MAKERS:
            made = self._make_once(name)
            if isinstance(made, LeftOut):
                reasons.append((name, str(made)))
        return pd.DataFrame(reasons, columns=["table", "reason"]) if reasons else None
