"""The model at other values than the table's, and its derivatives there."""

from dataclasses import replace

import jax
import numpy as np
from jax import Array

from equicea._core.chunks import by_row
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.ranking import Ranking, rank_as_stated
from equicea.decision.sensitivity.varied_inputs import valid_range
from equicea.decision.simulation import Simulation
from equicea.decision.welfare import RANKED_ON, benefit, increments_of
from equicea.models.levels import Levels

SLOPES_AT_ONCE = 32
_FEW_ROWS = 128  # not worth another compilation, since the tornado compiles the derivatives anyway
_STEP = 1e-5  # along a direction, for a finite difference


def levels_at(simulation: Simulation, values: np.ndarray) -> tuple[Levels, np.ndarray]:
    """Levels for rows of all the table's values, and which rows are valid. A row with NaN is not."""
    table, response = simulation.table, simulation.response
    assert table is not None and response is not None
    values, possible = _possible(simulation, values)
    if not np.delete((values != table.base).any(0), table.uncertain).any():
        levels, valid = response.at_inputs(values[:, table.uncertain])
    elif len(values) <= _FEW_ROWS:
        levels, _, valid = response.along(values, np.zeros_like(values))
    else:
        levels, valid = response.at_rows(values)
    return levels, valid & possible


def slopes_along(
    simulation: Simulation, values: np.ndarray, directions: np.ndarray
) -> tuple[Levels, Levels, np.ndarray]:
    """The levels, their derivatives along a direction, and whether it is valid, for each row of values.

    One infinite slope, as of sqrt(x) at 0, makes NaN of the exact derivative along every direction, even those that
    leave x alone. Central differences stand in there.
    """
    assert simulation.response is not None
    values, possible = _possible(simulation, values)
    levels, slopes, valid = simulation.response.along(values, directions)
    if all(np.isfinite(slope[valid]).all() for slope in slopes.values()):
        return levels, slopes, valid & possible
    (above, can_rise), (below, can_fall) = (levels_at(simulation, values + x * directions) for x in (_STEP, -_STEP))
    with np.errstate(all="ignore"):
        # The rows are put last to meet their divisors. A value at the end of its range moves one way only.
        span = _STEP * (1.0 * can_rise + can_fall)
        differences = {
            n: ((np.where(can_rise, above[n].T, x.T) - np.where(can_fall, below[n].T, x.T)) / span).T
            for n, x in levels.items()
        }
    return levels, {n: np.where(np.isfinite(x), x, differences[n]) for n, x in slopes.items()}, valid & possible


def ranking_at(simulation: Simulation, values: np.ndarray) -> Ranking:
    """As stated, for each row of values."""
    return rank_as_stated(*levels_at(_for_ranking(simulation), values), simulation.decision)


def ranking_along(simulation: Simulation, values: np.ndarray, directions: np.ndarray) -> tuple[Ranking, np.ndarray]:
    """The ranking as stated for each row of values, and the derivative of each policy's benefit along a direction."""
    decision = simulation.decision
    levels, slopes, valid = slopes_along(_for_ranking(simulation), values, directions)
    rows = [{name: x[name] for name in RANKED_ON if name in x} for x in (levels, slopes)]
    fixed = float(decision.threshold), decision.applied_aversion, decision.applied_aversion > 0, decision.index
    moving = by_row(lambda some: _benefit_slopes(*some, *fixed), rows, SLOPES_AT_ONCE)
    return rank_as_stated(levels, valid, decision), moving


def _for_ranking(simulation: Simulation) -> Simulation:
    """Without incomes it is the same model, which is compiled already."""
    table, response = simulation.table, simulation.response
    assert table is not None and response is not None
    has_incomes = response.pipeline.context.incomes.are_given(table.entries)
    return replace(simulation, response=response.without_protection()) if has_incomes else simulation


@compiled(COMPILE_QUICKLY, static_argnums=(4, 5))
def _benefit_slopes(
    levels: Levels, slopes: Levels, threshold: Array, aversion: Array, weighed: bool, index: str
) -> Array:
    def benefits(levels: Levels) -> Array:
        return benefit(increments_of(levels), threshold, aversion if weighed else None, index)

    return jax.jvp(benefits, (levels,), (slopes,))[1]


def _possible(simulation: Simulation, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows, with the table's own values in place of those that are out of range; and which are not."""
    table = simulation.table
    assert table is not None
    possible = np.ones(len(values), bool)
    for at in np.flatnonzero((values != table.base).any(0)).tolist():
        possible &= valid_range(table, at).holds(values[:, at])
    return np.where(possible[:, None], values, table.base), possible
