"""The tornado: each input at both ends of its range, the others at their values."""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Bool, Float, Int

from equicea._core.chunks import by_row
from equicea._core.rounding import beyond_rounding
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.quantities import BY_THRESHOLD, Roots, quantities, value_of
from equicea.decision.crossovers.rows import Crossovers
from equicea.decision.crossovers.search import FINE, Turn
from equicea.decision.crossovers.table import in_table
from equicea.decision.outcomes import stated_threshold
from equicea.decision.sensitivity.bars import TornadoOutput, tornado_rows
from equicea.decision.sensitivity.evaluation import SLOPES_AT_ONCE, levels_at, slopes_along
from equicea.decision.sensitivity.outputs import NO_RANGES, pair_totals
from equicea.decision.sensitivity.regression import tornado_from_draws
from equicea.decision.sensitivity.varied_inputs import direction_of_change, ranges_with_swing, values_with
from equicea.decision.simulation import LeftOut, Pair, Simulation, once
from equicea.decision.welfare import RANKED_ON, Increments, increments_of
from equicea.models.levels import Levels
from equicea.parameters.entries import Entry

_SOLVED = 100  # a root is this many times as rough as a sum of its size


class _Runs(NamedTuple):
    """The model's results for the tornado. They hold every policy, so one set serves any pair."""

    entries: list[Entry]  # the inputs that are varied
    ranges: Float[np.ndarray, "input 2"]
    valid: Bool[np.ndarray, "input 2"]  # whether the model can be run at each end
    base: Levels
    slopes: Levels  # a row for each input, by its logarithm
    ends: Levels  # two rows for each input; as at base where the end is out of range


@once
def _run_model(simulation: Simulation) -> _Runs:
    table = simulation.table
    assert table is not None
    ranges = ranges_with_swing(table, simulation.settings.sensitivity.swing)
    varied = np.flatnonzero(~np.isnan(ranges).all(1)).tolist()
    if not varied:
        raise LeftOut(NO_RANGES)
    directions = np.array([table.base[at] * direction_of_change(table, at) for at in varied])
    _, slopes, _ = slopes_along(simulation, np.tile(table.base, (len(varied), 1)), directions)
    values = [values_with(table, [at], ranges[at, :, None]) for at in varied]
    # With the base in the same call, whatever an input does not touch is the same to the last bit.
    levels, valid = levels_at(simulation, np.vstack([table.base, *values]))
    for level in levels.values():
        level[~valid] = level[0]
    return _Runs(
        entries=[table.values[at] for at in varied],
        ranges=ranges[varied],
        valid=valid[1:].reshape(-1, 2),
        base={name: level[0] for name, level in levels.items()},
        slopes=slopes,
        ends={name: level[1:] for name, level in levels.items()},
    )


def tornado(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """A bar for each input and each of the pair's outputs."""
    if simulation.table is None or simulation.response is None:
        return tornado_from_draws(simulation, pair)
    runs = _run_model(simulation)
    ranges, valid = runs.ranges, runs.valid
    outputs = [*_outcomes(simulation, runs, pair), *_quantities(simulation, runs, pair)]
    # A swing reaches the model's defaults too, but those that play no part here would only lengthen the table.
    matters = [(x.ends != x.base).any(1) | (abs(x.slope) > 0) for x in outputs]
    shown = np.any([[not entry.default for entry in runs.entries], *matters], axis=0)
    names = [entry.name for entry in itertools.compress(runs.entries, shown)]
    refused = np.where(np.isnan(ranges), "no value is stated", "a parameter leaves its valid range")
    parts = []
    for x in outputs:
        at_ends, remarks = np.where(valid, x.ends, np.nan), np.where(valid, x.remarks, refused)
        kept = x._replace(ends=at_ends[shown], slope=x.slope[shown], remarks=remarks[shown])
        parts.append(tornado_rows(kept, names, ranges[shown], gone=np.isnan(x.ends[shown]).any(1)))
    return pd.concat(parts, ignore_index=True)


def _outcomes(simulation: Simulation, runs: _Runs, pair: Pair) -> Iterator[TornadoOutput]:
    asked = pair, stated_threshold(simulation.settings)
    stated, at_base, at_ends = (pair_totals(levels, *asked) for levels in (simulation.base, runs.base, runs.ends))
    slopes = by_row(lambda some: _total_slopes(runs.base, some, *asked), runs.slopes, SLOPES_AT_ONCE)
    for name, (base, size) in stated.items():
        same = beyond_rounding(at_ends[name].value - at_base[name].value, size + at_ends[name].size) == 0
        ends = np.where(same, base, at_ends[name].value).reshape(-1, 2)
        yield TornadoOutput(
            name, float(base), ends, beyond_rounding(slopes[name], size), np.full(ends.shape, ""), base == 0
        )


@compiled(COMPILE_QUICKLY)
def _total_slopes(levels: Levels, slopes: Levels, pair: Pair, threshold: Array | None) -> dict[str, Array]:
    return _along_each(
        lambda x: {n: total.value for n, total in pair_totals(x, pair, threshold).items()}, levels, slopes
    )


def _quantities(simulation: Simulation, runs: _Runs, pair: Pair) -> Iterator[TornadoOutput]:
    """Those of the thresholds table that exist at base values."""
    settings, decision = simulation.settings, simulation.settings.decision
    if decision is None:
        return
    stated, at_base, at_ends = (increments_of(levels) for levels in (simulation.base, runs.base, runs.ends))
    # The first row is the base. Rounding is cleared before the roots are solved, since they would magnify it.
    sizes = (stated.gain_size, stated.burden_size, stated.cost_size, *stated[3:])
    rows = Increments(
        *(
            np.concatenate([own[None], own + beyond_rounding(end - base, size)])
            for own, base, end, size in zip(stated, at_base, at_ends, sizes, strict=True)
        )
    )
    index, judgement = (
        decision.index if settings.weighs_inequality else None,
        (decision.threshold, decision.applied_aversion),
    )
    turns = Crossovers(contrast_of(rows, *pair), index, FINE).at(*judgement)
    roots = {n: turns[n].row(slice(1)) for n in ("aversion_crossover", *BY_THRESHOLD)} if index else None
    ranked_on = [{name: x[name] for name in RANKED_ON if name in x} for x in (runs.base, runs.slopes)]
    positions = np.reshape(pair, (2, 1))  # as an array, so that a second pair compiles nothing
    fixed = *judgement, roots, positions, decision.index
    slopes = by_row(lambda some: _quantity_slopes(ranked_on[0], some, *fixed), ranked_on[1], SLOPES_AT_ONCE)
    for name in in_table(turns, settings):
        values = value_of(name, turns[name])
        if not np.isfinite(base := float(values[0])):
            continue
        size = _SOLVED * abs(base) + (stated.gain_size + stated.burden_size / judgement[0]) * (name == "ede_gain")
        ends = np.where(beyond_rounding(values - base, size) == 0, base, np.where(np.isfinite(values), values, np.nan))
        remarks = _remarks(name, turns[name], ends)[1:].reshape(-1, 2)
        yield TornadoOutput(
            name, base, ends[1:].reshape(-1, 2), beyond_rounding(slopes[name], size), remarks, base == 0
        )


@compiled(COMPILE_QUICKLY, static_argnums=6)
def _quantity_slopes(
    levels: Levels,
    slopes: Levels,
    threshold: Array,
    aversion: Array,
    roots: Roots | None,
    pair: Int[Array, "2 1"],
    index: str,
) -> dict[str, Array]:
    def values(levels: Levels) -> dict[str, Array]:
        found = quantities(contrast_of(increments_of(levels), *pair), threshold, aversion, index, roots)
        return {name: turn.value[0] for name, turn in found.items()}

    return _along_each(values, levels, slopes)


def _along_each(function: Callable, levels: Levels, slopes: Levels) -> dict[str, Array]:
    """The function's derivative along each row of slopes."""
    return jax.vmap(lambda slope: jax.jvp(function, (levels,), (slope,))[1])(slopes)


def _remarks(name: str, turn: Turn, values: np.ndarray) -> np.ndarray:
    """For each row: why the quantity is missing, or that it does not mean what it means in the first row."""
    missing = np.isnan(values)
    if name == "ede_gain":
        return np.where(missing, "a group's health falls to 0 or below", "")
    if name in ("band_low", "band_high"):
        return np.where(missing, "the band has no such end", "")
    over = "aversion" if name in ("aversion_crossover", "implied_weight") else "threshold"
    remarks = {
        "it is too large to hold": np.isinf(turn.value),
        "a group's health falls to 0 or below": np.isnan(turn.above),
        f"the policy wins at every {over}": missing & (turn.above > 0),
        f"the policy loses at every {over}": missing & (turn.above < 0),
        "the policies tie": missing,
        "the policy wins on the other side of it": turn.above != turn.above[0],
        "the choice turns more than once": turn.several,
    }
    return np.select(list(remarks.values()), list(remarks), "")
