"""Running the model at other values than the priors table's, with its derivatives there.

Each function takes rows of all the table's values, fixed and uncertain. A row that is out of range raises no error: it
is marked as not valid, so that a search may try any values.
"""

from dataclasses import replace

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from equicea._core.chunks import COMPILED_DERIVATIVE_ROWS, COMPILED_ROWS, by_row
from equicea._core.differences import Results, Steps, central_differences
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.ranking import Ranking, rank_as_stated
from equicea.decision.sensitivity.varied_inputs import valid_range
from equicea.decision.simulation import Simulation
from equicea.decision.welfare import benefit, increments_of, levels_for_ranking
from equicea.models.levels import Levels


def levels_at(simulation: Simulation, values: Float[np.ndarray, "row value"]) -> tuple[Levels, Bool[np.ndarray, "row"]]:
    """The model's levels for each row of values, and which rows are valid. A row that holds NaN is not.

    The three ways to run the model give the same levels. The one that is compiled already is chosen, if it will do.
    """
    table, model = simulation.table, simulation.response
    assert table is not None and model is not None
    values, in_range = _with_base_where_out_of_range(simulation, values)
    is_changed = (values != table.base).any(0)
    changes_fixed_values = np.delete(is_changed, table.uncertain).any()
    if not changes_fixed_values:  # compiled for the draws
        levels, valid = model.at_inputs(values[:, table.uncertain])
    elif len(values) <= COMPILED_ROWS:  # compiled for the tornado's derivatives, and slower for each row
        levels, _, valid = model.along(values, np.zeros_like(values))
    else:
        levels, valid = model.at_rows(values)
    return levels, valid & in_range


def slopes_along(
    simulation: Simulation, values: Float[np.ndarray, "row value"], directions: Float[np.ndarray, "row value"]
) -> tuple[Levels, Levels, Bool[np.ndarray, "row"]]:
    """For each row: the levels, their derivatives along that row's direction, and whether the row is valid.

    The derivatives are exact, by automatic differentiation. Where one is not finite, a finite difference replaces it.
    """
    assert simulation.response is not None
    values, in_range = _with_base_where_out_of_range(simulation, values)
    levels, slopes, valid = simulation.response.along(values, directions)
    if not all(np.isfinite(slope[valid]).all() for slope in slopes.values()):
        differences = _finite_differences(simulation, values, directions, levels)
        slopes = {name: np.where(np.isfinite(slope), slope, differences[name]) for name, slope in slopes.items()}
    return levels, slopes, valid & in_range


def _finite_differences(
    simulation: Simulation,
    values: Float[np.ndarray, "row value"],
    directions: Float[np.ndarray, "row value"],
    levels: Levels,
) -> Results:
    """Central differences of the `levels` at `values`; one-sided where a step would leave the valid range."""

    def take_step(step: float) -> tuple[Results, Steps]:
        stepped, can_step = levels_at(simulation, values + step * directions)
        # Transposing puts the rows last, where they line up with the mask.
        reached = {name: np.where(can_step, stepped[name].T, level.T).T for name, level in levels.items()}
        return reached, np.where(can_step, step, 0.0)

    return central_differences(take_step)


def ranking_at(simulation: Simulation, values: Float[np.ndarray, "row value"]) -> Ranking:
    """The ranking of the policies for each row of values, at the stated threshold and aversion."""
    levels, valid = levels_at(_without_protection(simulation), values)
    return rank_as_stated(levels, valid, simulation.decision)


def ranking_along(
    simulation: Simulation, values: Float[np.ndarray, "row value"], directions: Float[np.ndarray, "row value"]
) -> tuple[Ranking, Float[np.ndarray, "row policy"]]:
    """`ranking_at`, and the derivative of each policy's benefit along each row's direction."""
    decision = simulation.decision
    threshold, aversion = float(decision.threshold), decision.applied_aversion
    levels, slopes, valid = slopes_along(_without_protection(simulation), values, directions)

    def slopes_of_benefit(chunk: tuple[Levels, Levels]) -> Array:
        return _benefit_slopes(*chunk, threshold, aversion, aversion > 0, decision.index)

    rows = levels_for_ranking(levels), levels_for_ranking(slopes)
    benefit_slopes = by_row(slopes_of_benefit, rows, COMPILED_DERIVATIVE_ROWS)
    return rank_as_stated(levels, valid, decision), benefit_slopes


def _without_protection(simulation: Simulation) -> Simulation:
    """The simulation with a model that skips financial risk protection, which is slow, unless the ranking needs it.

    An analysis without incomes keeps its own model, which does the same work and is compiled already.
    """
    table, model = simulation.table, simulation.response
    assert table is not None and model is not None
    has_incomes = model.pipeline.context.incomes.are_given(table.entries)
    return replace(simulation, response=model.without_protection()) if has_incomes else simulation


@compiled(COMPILE_QUICKLY, static_argnums=(4, 5))
def _benefit_slopes(
    levels: Levels, slopes: Levels, threshold: Array, aversion: Array, has_aversion: bool, index: str
) -> Float[Array, "row policy"]:
    """The derivative of each policy's benefit, from those of the levels by the chain rule."""

    def benefits(levels: Levels) -> Array:
        return benefit(increments_of(levels), threshold, aversion if has_aversion else None, index)

    _, tangent = jax.jvp(benefits, (levels,), (slopes,))
    return tangent


def _with_base_where_out_of_range(
    simulation: Simulation, values: Float[np.ndarray, "row value"]
) -> tuple[Float[np.ndarray, "row value"], Bool[np.ndarray, "row"]]:
    """The rows, with the base values in place of any row that is out of range; and which rows were in range."""
    table = simulation.table
    assert table is not None
    is_changed = (values != table.base).any(0)
    in_range = np.ones(len(values), bool)
    for at in np.flatnonzero(is_changed).tolist():
        in_range &= valid_range(table, at).holds(values[:, at])
    return np.where(in_range[:, None], values, table.base), in_range
