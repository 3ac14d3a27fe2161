"""The staircase table: a policy's equity impact, shared out among the parameters that differ by group.

The equity impact is `ede_gain` less total net benefit: what equity weights add. Write v(S) for it when the steps in the
set S are as given and the others are flat. Every row of the table is a weighted sum of the v(S).
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Bool, Float

from equicea._core.chunks import by_row
from equicea._core.progress import progress_bar
from equicea._core.rounding import ROUNDING, beyond_rounding
from equicea._core.runtime import RUN_IN_CHUNKS, compiled
from equicea.decision.intervals import summarise
from equicea.decision.pairs import reported_pair
from equicea.decision.simulation import LeftOut, Pair, Simulation
from equicea.decision.staircase.flattening import with_switches
from equicea.decision.welfare import ede_gain, increments_of, levels_for_ranking, net_benefit, tie
from equicea.models.draws import join_draws
from equicea.models.levels import Levels
from equicea.models.pipeline import Pipeline
from equicea.settings.decision import STAIRCASE_ENDS, Decision

Subset = tuple[bool, ...]  # for each step: as given (True), or flat


def staircase(simulation: Simulation) -> pd.DataFrame | None:
    """For each method: the impact with no differences, what each step adds, and the total."""
    decision = simulation.settings.decision
    if decision is None or not decision.staircase:
        return None
    pair = reported_pair(simulation)
    at_base, in_draws = steps_of(simulation, pair)
    summary = summarise(in_draws, simulation.settings.interval)
    first, last = STAIRCASE_ENDS
    names = [first, *decision.staircase, last]
    columns = {
        "method": np.repeat(list(_METHODS), len(names)),
        "step": names * len(_METHODS),
        "base": at_base.ravel(),
        "mean": summary.mean.ravel(),
        "low": summary.low.ravel(),
        "high": summary.high.ravel(),
    }
    return pd.DataFrame(simulation.named(pair) | columns)


def steps_of(
    simulation: Simulation, pair: Pair
) -> tuple[Float[np.ndarray, "method step"], Float[np.ndarray, "draw method step"]]:
    """The table's figures at base values, and in every draw."""
    decision = simulation.decision
    levels_with = _model_with_switches(simulation)
    subsets = list(itertools.product((True, False), repeat=len(decision.staircase)))
    figures = np.zeros((1 + simulation.count, len(_METHODS), len(decision.staircase) + len(STAIRCASE_ENDS)))
    size = np.zeros(len(figures))
    with progress_bar("Staircase") as progress:
        for done, subset in enumerate(subsets, 1):
            levels, valid = levels_with(subset)
            if not valid.all():
                raise _out_of_range(simulation, subset)
            impact, impact_size = _equity_impact(levels, pair, decision)
            weights = np.array([_weights(subset, method) for method in _METHODS.values()])
            # Only where it has a weight, so that an undefined EDE blanks no other rows.
            figures[:, weights != 0] += impact[:, None] * weights[weights != 0]
            size = np.fmax(size, impact_size)
            progress(done, len(subsets))
    figures = beyond_rounding(figures, size[:, None, None])
    return figures[0], figures[1:]


def _in_order(step: int, others: Sequence[bool]) -> float:
    """A step is added once: to the steps that are listed before it."""
    return float(all(others[:step]) and not any(others[step:]))


def _shapley(step: int, others: Sequence[bool]) -> float:
    """The share of all orders of the steps in which exactly these others come before the step."""
    return 1 / ((len(others) + 1) * math.comb(len(others), sum(others)))


# The weight on what a step adds, given which of the other steps are in place already.
_Method = Callable[[int, Sequence[bool]], float]
_METHODS: dict[str, _Method] = {"in_order": _in_order, "shapley": _shapley}


def _weights(subset: Subset, method: _Method) -> list[float]:
    """The weight of v(subset) in each row. What a step adds is v with it, less v without it."""
    of_steps = []
    for step, is_as_given in enumerate(subset):
        weight = method(step, subset[:step] + subset[step + 1 :])
        of_steps.append(weight if is_as_given else -weight)
    return [float(not any(subset)), *of_steps, float(all(subset))]


def _equity_impact(
    levels: Levels, pair: Pair, decision: Decision
) -> tuple[Float[np.ndarray, "row"], Float[np.ndarray, "row"]]:
    """The pair's EDE gain less its total net benefit, in units of health; and the size that sets its rounding error."""
    increments, threshold = increments_of(levels), np.float64(decision.threshold)
    with np.errstate(all="ignore"):
        weighted = ede_gain(increments, threshold, np.float64(decision.applied_aversion), decision.index)
    impact = weighted - net_benefit(increments, threshold) / threshold
    policy, comparator = pair
    return impact[:, policy] - impact[:, comparator], tie(increments, threshold) / (threshold * ROUNDING)


def _model_with_switches(simulation: Simulation) -> Callable[[Subset], tuple[Levels, Bool[np.ndarray, "row"]]]:
    """A function from a subset to the levels, and which rows are valid. The rows are the base case, then each draw."""
    table, pipeline = simulation.table, simulation.pipeline
    assert table is not None and pipeline is not None
    switched = replace(pipeline, program=with_switches(pipeline.program, table, simulation.decision.staircase))
    inputs = np.vstack([table.base[table.uncertain], simulation.inputs[table.input_names].to_numpy(float)])
    outside = pipeline.model.outside

    def levels_with(subset: Subset) -> tuple[Levels, Bool[np.ndarray, "row"]]:
        """The model's levels with this subset of the steps switched on, and which rows of them are valid."""
        values = np.append(table.base, subset)
        levels, valid = by_row(partial(_levels_in_rows, switched, values), inputs, switched.chunk)
        for level in levels.values():
            valid &= np.isfinite(level).reshape(len(valid), -1).all(1)
        if outside:  # the model gives the means of another tool's draws
            drawn, _ = join_draws(outside, {name: level[1:] for name, level in levels.items()}, simulation.inputs)
            levels = {name: np.concatenate([levels[name][:1], level]) for name, level in drawn.items()}
        return levels, valid

    return levels_with


@compiled(RUN_IN_CHUNKS, static_argnums=0)
def _levels_in_rows(
    pipeline: Pipeline, values: Float[Array, "value"], inputs: Float[Array, "row input"]
) -> tuple[Levels, Bool[Array, "row"]]:
    """Only what a ranking reads is returned, so that the compiler drops the slow measures of protection."""
    levels, in_range = jax.vmap(partial(pipeline, values))(inputs)
    return (levels if pipeline.model.outside else levels_for_ranking(levels)), in_range


def _out_of_range(simulation: Simulation, subset: Subset) -> LeftOut:
    """Values that are valid in each group may not be so when some are averaged and others are not."""
    flat = [step for step, is_as_given in zip(simulation.decision.staircase, subset, strict=True) if not is_as_given]
    reason = (
        f"With the same {' and '.join(flat)} in every group, the model is out of range or undefined, as when "
        "probabilities add to more than 1. Remove a step from decision.staircase, or list the formula row that uses it."
    )
    simulation.warn(f"The staircase is left out. {reason}")
    return LeftOut(reason)
