"""One-way sensitivity analysis, as drawn in a tornado diagram.

Each input is set to the low and the high end of its range, while all others keep their base values. The outputs are a
pair's total outcomes and its decision quantities: the ICER, the EDE gain and the crossovers. Each row also gives the
output's elasticity, d log(output) / d log(input), from the model's exact derivative at base values.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Bool, Float, Int, Shaped

from equicea._core.chunks import COMPILED_DERIVATIVE_ROWS, by_row
from equicea._core.rounding import beyond_rounding
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.quantities import BY_THRESHOLD, Roots, quantities, value_of
from equicea.decision.crossovers.rows import Crossovers
from equicea.decision.crossovers.search import Crossover
from equicea.decision.crossovers.table import in_table
from equicea.decision.outcomes import stated_threshold
from equicea.decision.sensitivity.bars import WINS_ON_OTHER_SIDE, TornadoOutput, tornado_rows
from equicea.decision.sensitivity.evaluation import levels_at, slopes_along
from equicea.decision.sensitivity.outputs import NO_RANGES, pair_totals
from equicea.decision.sensitivity.regression import tornado_from_draws
from equicea.decision.sensitivity.varied_inputs import direction_of_change, ranges_with_swing, values_with
from equicea.decision.simulation import LeftOut, Pair, Simulation, once
from equicea.decision.welfare import Increments, increments_of, levels_for_ranking
from equicea.models.levels import Levels
from equicea.parameters.entries import Entry

_ROOT_ROUNDING = 100  # a solved root carries this many times the rounding error of a sum of the same size
_EDE_UNDEFINED = "a group's health falls to 0 or below"


class _Runs(NamedTuple):
    """The model's results for the tornado. They hold every policy, so one set serves any pair."""

    entries: list[Entry]  # the inputs that are varied
    ranges: Float[np.ndarray, "input 2"]
    valid: Bool[np.ndarray, "input 2"]  # whether the model can be run at each end
    base: Levels
    slopes: Levels  # a row for each input: d level / d log(input)
    ends: Levels  # two rows for each input, low then high; as at base values where the end is not valid


def tornado(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """The tornado table: a row for each input and each of the pair's outputs."""
    if simulation.table is None or simulation.response is None:
        return tornado_from_draws(simulation, pair)
    runs = _run_model(simulation)
    outputs = [*_outcomes(simulation, runs, pair), *_quantities(simulation, runs, pair)]
    is_shown = _inputs_to_show(runs, outputs)
    names = [entry.name for entry in itertools.compress(runs.entries, is_shown)]
    why_not_run = np.where(np.isnan(runs.ranges), "no value is stated", "a parameter leaves its valid range")

    parts = []
    for output in outputs:
        at_ends = np.where(runs.valid, output.ends, np.nan)
        remarks = np.where(runs.valid, output.remarks, why_not_run)
        shown = output._replace(ends=at_ends[is_shown], slope=output.slope[is_shown], remarks=remarks[is_shown])
        ceases_to_exist = np.isnan(output.ends[is_shown]).any(1)
        parts.append(tornado_rows(shown, names, runs.ranges[is_shown], ceases_to_exist))
    return pd.concat(parts, ignore_index=True)


@once
def _run_model(simulation: Simulation) -> _Runs:
    """Runs the model at both ends of each input's range, and differentiates it by each input at base values."""
    table = simulation.table
    assert table is not None
    ranges = ranges_with_swing(table, simulation.settings.sensitivity.swing)
    has_range = ~np.isnan(ranges).all(1)
    varied = np.flatnonzero(has_range).tolist()
    if not varied:
        raise LeftOut(NO_RANGES)

    # A direction as long as the input's value gives the derivative by the input's logarithm.
    directions = np.array([table.base[at] * direction_of_change(table, at) for at in varied])
    base_rows = np.tile(table.base, (len(varied), 1))
    _, slopes, _ = slopes_along(simulation, base_rows, directions)

    # The base values go through the same call, so whatever an input does not affect is the same to the last bit.
    end_rows = [values_with(table, [at], ranges[at, :, None]) for at in varied]
    levels, valid = levels_at(simulation, np.vstack([table.base, *end_rows]))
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


def _inputs_to_show(runs: _Runs, outputs: list[TornadoOutput]) -> Bool[np.ndarray, "input"]:
    """The user's own inputs, and those of the model's defaults that affect some output.

    `sensitivity.swing` gives every default a range, and the idle ones would only lengthen the table.
    """
    is_shown = np.array([not entry.default for entry in runs.entries])
    for output in outputs:
        is_shown |= (output.ends != output.base).any(1)
        is_shown |= abs(output.slope) > 0
    return is_shown


def _outcomes(simulation: Simulation, runs: _Runs, pair: Pair) -> Iterator[TornadoOutput]:
    """The pair's total outcomes, such as health gain and public cost."""
    threshold = stated_threshold(simulation.settings)
    reported = pair_totals(simulation.base, pair, threshold)  # as in the other tables; a new run may round otherwise
    at_base = pair_totals(runs.base, pair, threshold)
    at_ends = pair_totals(runs.ends, pair, threshold)
    slopes = by_row(
        lambda chunk: _total_slopes(runs.base, chunk, pair, threshold), runs.slopes, COMPILED_DERIVATIVE_ROWS
    )
    for name, (base, size) in reported.items():
        change = beyond_rounding(at_ends[name].value - at_base[name].value, size + at_ends[name].size)
        ends = np.reshape(np.where(change == 0, base, at_ends[name].value), (-1, 2))
        yield TornadoOutput(
            name=name,
            base=float(base),
            ends=ends,
            slope=beyond_rounding(slopes[name], size),
            remarks=np.full(ends.shape, ""),
            is_zero_at_base=base == 0,
        )


@compiled(COMPILE_QUICKLY)
def _total_slopes(
    levels: Levels, slopes: Levels, pair: Pair, threshold: Array | None
) -> dict[str, Float[Array, "input"]]:
    """The derivative of each total outcome by each input, from those of the levels by the chain rule."""

    def totals(levels: Levels) -> dict[str, Array]:
        return {name: total.value for name, total in pair_totals(levels, pair, threshold).items()}

    return _along_each(totals, levels, slopes)


def _quantities(simulation: Simulation, runs: _Runs, pair: Pair) -> Iterator[TornadoOutput]:
    """The quantities of the thresholds table that exist at base values. Each is solved again at every end."""
    settings, decision = simulation.settings, simulation.settings.decision
    if decision is None:
        return
    threshold, aversion = decision.threshold, decision.applied_aversion
    index = decision.index if settings.weighs_inequality else None
    increments = _increments_at_base_and_ends(simulation, runs)
    turns = Crossovers(contrast_of(increments, *pair), index, simulation.count).at(threshold, aversion)

    roots = {name: turns[name].row(slice(1)) for name in ("aversion_crossover", *BY_THRESHOLD)} if index else None
    base_levels = levels_for_ranking(runs.base)
    positions = np.reshape(pair, (2, 1))  # as an array, so that a second pair compiles nothing
    slopes = by_row(
        lambda chunk: _quantity_slopes(base_levels, chunk, threshold, aversion, roots, positions, decision.index),
        levels_for_ranking(runs.slopes),
        COMPILED_DERIVATIVE_ROWS,
    )

    for name in in_table(turns, settings):
        values = value_of(name, turns[name])
        base = float(values[0])
        if not np.isfinite(base):
            continue
        size = _ROOT_ROUNDING * abs(base)
        if name == "ede_gain":
            size += increments.gain_size[0] + increments.cost_borne_size[0] / threshold
        is_unchanged = beyond_rounding(values - base, size) == 0
        values = np.where(is_unchanged, base, values)
        values = np.where(np.isfinite(values), values, np.nan)
        remarks = _remarks(name, turns[name], values)
        yield TornadoOutput(
            name=name,
            base=base,
            ends=values[1:].reshape(-1, 2),
            slope=beyond_rounding(slopes[name], size),
            remarks=remarks[1:].reshape(-1, 2),
            is_zero_at_base=base == 0,
        )


def _increments_at_base_and_ends(simulation: Simulation, runs: _Runs) -> Increments:
    """A first row for the base values, then two for each input.

    A change that is only rounding error is removed here, because solving for a root would magnify it.
    """
    reported = increments_of(simulation.base)
    at_base = increments_of(runs.base)
    at_ends = increments_of(runs.ends)
    sizes = reported._replace(
        gain=reported.gain_size, cost_borne=reported.cost_borne_size, cost=reported.cost_size, effect=reported.gain_size
    )
    fields = []
    for value, base, ends, size in zip(reported, at_base, at_ends, sizes, strict=True):
        change = beyond_rounding(ends - base, size)
        fields.append(np.concatenate([value[None], value + change]))
    return Increments(*fields)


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
    """The derivatives of each quantity of the thresholds table, given the `slopes` of the levels."""

    def values(levels: Levels) -> dict[str, Array]:
        found = quantities(contrast_of(increments_of(levels), *pair), threshold, aversion, index, roots)
        return {name: crossover.value[0] for name, crossover in found.items()}

    return _along_each(values, levels, slopes)


def _along_each(
    function: Callable[[Levels], dict[str, Array]], levels: Levels, slopes: Levels
) -> dict[str, Float[Array, "input"]]:
    """The function's directional derivative at `levels`, along each row of `slopes`."""

    def derivative(direction: Levels) -> dict[str, Array]:
        _, tangent = jax.jvp(function, (levels,), (direction,))
        return tangent

    return jax.vmap(derivative)(slopes)


def _remarks(name: str, turn: Crossover, values: Float[np.ndarray, "row"]) -> Shaped[np.ndarray, "row"]:
    """For each row: why the quantity is missing, or how its meaning differs from that at base values (row 0)."""
    is_missing = np.isnan(values)
    if name == "ede_gain":
        return np.where(is_missing, _EDE_UNDEFINED, "")
    if name in ("band_low", "band_high"):
        return np.where(is_missing, "the band has no such end", "")
    axis = "aversion" if name in ("aversion_crossover", "implied_weight") else "threshold"
    conditions = {  # the first that holds is used
        "it is too large to hold": np.isinf(turn.value),
        _EDE_UNDEFINED: np.isnan(turn.above),
        f"the policy wins at every {axis}": is_missing & (turn.above > 0),
        f"the policy loses at every {axis}": is_missing & (turn.above < 0),
        "the policies tie": is_missing,
        WINS_ON_OTHER_SIDE: turn.above != turn.above[0],
        "the choice turns more than once": turn.several,
    }
    return np.select(list(conditions.values()), list(conditions), "")
