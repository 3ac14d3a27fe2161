"""The tables of break-even values, for the inputs under `decision.break_even` and the pair that is reported."""

import functools
import itertools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from equicea._core.errors import InputError, Place
from equicea._core.progress import progress_bar
from equicea.decision.break_even.draws import InputInDraws, Solved
from equicea.decision.break_even.gain import Extent, Question
from equicea.decision.break_even.names import find_input
from equicea.decision.break_even.search import BreakEven
from equicea.decision.crossovers.description import DIRECTIONS, WINNERS, Cells, place_draws, winning_side
from equicea.decision.crossovers.search import Crossover
from equicea.decision.crossovers.table import Judgement
from equicea.decision.grid import aversion_grid
from equicea.decision.intervals import order_statistics
from equicea.decision.pairs import reported_pair
from equicea.decision.simulation import Simulation, once

_COLUMNS = (
    "policy comparator input threshold aversion base expected median low high direction always never note "
    "expected_direction"
)
_CURVE_STRIDE = 3  # the curve takes every third aversion of the usual grid, since each reruns the model
_UNDEFINED = "the gain is undefined: a parameter is out of range, or a group's health falls to 0 or below"


def break_even(simulation: Simulation) -> pd.DataFrame | None:
    """A row for each input, at each stated or listed threshold and aversion."""
    if not _searches(simulation):
        return None
    decision = simulation.decision
    thresholds = decision.threshold, *decision.thresholds
    aversions = decision.applied_aversion, *decision.aversions
    return _table(simulation, list(dict.fromkeys(itertools.product(thresholds, aversions))))


def break_even_curve(simulation: Simulation) -> pd.DataFrame | None:
    """The same at the stated threshold, over a range of aversions. A model that is slow to run gets fewer of them."""
    if not _searches(simulation) or not simulation.settings.weighs_inequality:
        return None
    decision, grid = simulation.decision, aversion_grid(simulation)
    assert simulation.pipeline is not None
    listed = [decision.applied_aversion, *decision.aversions]
    regular = np.union1d(0.0, np.setdiff1d(grid, listed))
    regular = regular[[0, -1]] if simulation.pipeline.is_costly else regular[::_CURVE_STRIDE]
    return _table(simulation, [(decision.threshold, float(aversion)) for aversion in np.union1d(regular, listed)])


def _table(simulation: Simulation, judgements: Sequence[Judgement]) -> pd.DataFrame:
    """A row for each input that is searched along, at each threshold and aversion."""
    asked = list(itertools.product(_searches(simulation).items(), judgements))
    pair = simulation.named(reported_pair(simulation))
    rows: list[Cells] = []
    with progress_bar("Break-even values") as progress:
        for (name, cells_at), (threshold, aversion) in asked:
            keys: Cells = {**pair, "input": name, "threshold": threshold, "aversion": aversion}
            rows.append(keys | cells_at(threshold, aversion))
            progress(len(rows), len(asked))
    return pd.DataFrame(rows, columns=_COLUMNS.split())


@once
def _searches(simulation: Simulation) -> dict[str, Callable[[float, float], Cells]]:
    """By input, a function from a threshold and an aversion to a row's cells. The two tables share what it finds."""
    decision, table = simulation.settings.decision, simulation.table
    if decision is None or table is None:
        return {}
    searches = {}
    for typed in decision.break_even:
        try:
            at = find_input(typed, table, Place())
        except InputError:  # the name was checked against the table as written
            simulation.warn(
                f"The break-even value of {typed} is left out: it is not one row with a value, because a scenario or "
                "change has replaced its row. Name another input under decision.break_even."
            )
        else:
            searches[table.values[at].name] = _search_along(simulation, at)
    return searches


def _search_along(simulation: Simulation, at: int) -> Callable[[float, float], Cells]:
    """A function that gives this input's cells of the table at a threshold and an aversion, and remembers them."""
    search = InputInDraws(simulation, at)
    pair, interval = np.array(reported_pair(simulation)), simulation.settings.interval

    @functools.cache
    def cells_at(threshold: float, aversion: float) -> Cells:
        solved = search.solve(Question(pair, float(threshold), float(aversion)))
        return _describe(solved, search.extent, interval)

    return cells_at


def _describe(solved: Solved, extent: Extent, interval: float) -> Cells:
    """The cells from `base` on. A draw with no break-even value is put at an end of the input's valid range."""
    base, expected, drawn = (Crossover(each.value, each.above, each.on_both_sides, np.nan) for each in solved)
    side = winning_side(base) or winning_side(expected) or winning_side(drawn)
    ends = float(np.asarray(extent.low)), float(np.asarray(extent.high))
    ranked, shares, notes = place_draws(drawn, side or 1, ends, interval)
    median, low, high = order_statistics(ranked, 0.5, (1 - interval) / 2, (1 + interval) / 2)
    if not side:  # nothing says which end would mean what
        median = low = high = np.nan
    if np.isnan(solved.expected.above) and not np.isnan(solved.base.above):
        notes.append(f"no expected value, since with this input at its base value, in some draws {_UNDEFINED}")
    return {
        "base": float(base.value),
        "expected": float(expected.value),
        "median": median,
        "low": low,
        "high": high,
        "direction": DIRECTIONS[side],
        **shares,
        "note": "; ".join(filter(None, [_note_at_base(solved.base), *notes])),
        "expected_direction": DIRECTIONS[winning_side(expected)],
    }


def _note_at_base(found: BreakEven) -> str:
    """Why there is no break-even value at base values, or why it is not what it seems."""
    if np.isnan(found.above):
        return _UNDEFINED
    if np.isnan(found.value):
        return f"no break-even value: {WINNERS[int(found.above)]} at every valid value"
    notes = []
    if found.on_both_sides:
        notes.append("there is a break-even value on each side of the base value: this is the nearer")
    if found.is_jump:
        notes.append("the gain jumps across 0 here")
    return "; ".join(notes)
