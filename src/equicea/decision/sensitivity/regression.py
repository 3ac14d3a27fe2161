"""The tornado for draws from another tool, where there is no model to run again.

Each output is regressed on one input at a time, with a smoothing spline. That estimates the output's expected value
given that input, with all others averaged out. The bar runs between its values at the input's 2.5th and 97.5th
percentiles.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from equicea._core.rounding import beyond_rounding
from equicea.decision.information.smoothing import smooth, varies
from equicea.decision.sensitivity.bars import WINS_ON_OTHER_SIDE, TornadoOutput, tornado_rows
from equicea.decision.sensitivity.outputs import outputs_by_pair
from equicea.decision.sensitivity.varied_inputs import ranges_with_swing
from equicea.decision.simulation import LeftOut, Pair, Simulation, once

_MOST_DRAWS = 100_000
_FEWEST_DRAWS = 40  # below this, the 2.5th percentile lies beyond the draws
_MOST_DISCRETE_VALUES = 12  # an input with no more is discrete, and its percentiles are taken from among its values
_FINITE_STEP = 0.01  # of the input's standard deviation, for a slope
_NOISE_LIMIT = 11.0  # of draws × R²: a fit to pure noise exceeds it about once in a thousand
_EVEN_QUANTILES = (np.arange(200) + 0.5) / 200


class _Fit(NamedTuple):
    """The regression of every output on one input."""

    input_range: Float[np.ndarray, "2"]
    change: Float[np.ndarray, "2 output"]  # from the output's mean, at each end of that range
    slope: Float[np.ndarray, "output"]  # d output / d log(input), at the input's mean
    may_be_noise: Bool[np.ndarray, "output"]


def tornado_from_draws(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """The tornado table, by regression: a row for each drawn input and each of the pair's outputs."""
    _warn_of_fixed_ranges(simulation)
    names = list(simulation.inputs.columns)
    if not names:
        raise LeftOut("The draws hold only outcomes. Give the draws of the parameters too.")
    if simulation.count < _FEWEST_DRAWS:
        simulation.warn(
            f"The tornado is left out: its regressions need at least {_FEWEST_DRAWS} draws, and there are "
            f"{simulation.count}. Give more draws."
        )
        return None
    ranges, fitted = _regressions(simulation)
    outputs = [output for (its_pair, _), output in fitted.items() if its_pair == pair]
    if simulation.settings.decision:
        icer = _icer(fitted[pair, "public_cost"], fitted[pair, "health_gain"])
        if icer is not None:
            outputs.append(icer)
    parts = [tornado_rows(output, names, ranges, np.isnan(output.ends).any(1)) for output in outputs]
    return pd.concat(parts, ignore_index=True)


@once
def _regressions(simulation: Simulation) -> tuple[Float[np.ndarray, "input 2"], dict[tuple[Pair, str], TornadoOutput]]:
    """The inputs' ranges, and each output by pair and name. One spline for each input serves every output."""
    drawn = outputs_by_pair(simulation.draws, simulation)
    drawn = {key: output for key, output in drawn.items() if np.isfinite(output.value).all()}

    kept = slice(None, None, math.ceil(simulation.count / _MOST_DRAWS))  # every nth draw, since the file may be sorted
    responses = np.column_stack([output.value[kept] for output in drawn.values()])
    largest_sizes = np.array([output.size.max() for output in drawn.values()])
    centred = beyond_rounding(responses - responses.mean(0), 2 * largest_sizes)
    fits = [_fit(column.to_numpy(float)[kept], centred) for _, column in simulation.inputs.items()]

    outputs = {}
    for at, ((pair, name), output) in enumerate(drawn.items()):
        mean = output.value.mean()
        ends = mean + np.array([fit.change[:, at] for fit in fits])
        may_be_noise = [fit.may_be_noise[at] for fit in fits]
        outputs[pair, name] = TornadoOutput(
            name=name,
            base=mean,
            ends=ends,
            slope=np.array([fit.slope[at] for fit in fits]),
            remarks=np.full(ends.shape, ""),
            is_zero_at_base=beyond_rounding(mean, output.size.mean()) == 0,
            note=np.where(may_be_noise, "cannot be told from sampling noise", ""),
        )
    return np.array([fit.input_range for fit in fits]), outputs


def _fit(x: Float[np.ndarray, "draw"], centred: Float[np.ndarray, "draw output"]) -> _Fit:
    """Regresses each output, less its mean, on the input `x`."""
    is_discrete = len(np.unique(x)) <= _MOST_DISCRETE_VALUES
    quantiles = np.quantile(x, [0.025, 0.975, *_EVEN_QUANTILES], method="inverted_cdf" if is_discrete else "linear")
    input_range, even_sample = quantiles[:2], quantiles[2:]
    if not varies(x):
        outputs = centred.shape[1]
        return _Fit(input_range, np.zeros((2, outputs)), np.zeros(outputs), np.zeros(outputs, bool))

    spline = smooth(x, centred)
    step = _FINITE_STEP * x.std()
    below, above = spline(x.mean() + np.array([-step, step]))
    slope = x.mean() * (above - below) / (2 * step)
    explained_variance = (spline(even_sample) ** 2).mean(0)
    may_be_noise = len(x) * explained_variance < _NOISE_LIMIT * centred.var(0)
    return _Fit(input_range, spline(input_range), slope, may_be_noise)


def _icer(cost: TornadoOutput, health: TornadoOutput) -> TornadoOutput | None:
    """The ICER as a ratio of expected values, never an expected ratio. None where one policy dominates on average."""
    if cost.is_zero_at_base or health.is_zero_at_base or cost.base * health.base <= 0:
        return None
    base = cost.base / health.base
    is_trade_off = cost.ends * health.ends > 0
    ends = np.divide(cost.ends, health.ends, out=np.full(is_trade_off.shape, np.nan), where=is_trade_off)
    changes_quadrant = health.ends * health.base < 0
    remarks = np.select([~is_trade_off, changes_quadrant], ["one policy dominates", WINS_ON_OTHER_SIDE], "")
    both_may_be_noise = (cost.note != "") & (health.note != "")
    return TornadoOutput(
        name="icer",
        base=base,
        ends=ends,
        slope=(cost.slope - base * health.slope) / health.base,  # the quotient rule
        remarks=remarks,
        is_zero_at_base=False,
        note=np.where(both_may_be_noise, cost.note, ""),
    )


def _warn_of_fixed_ranges(simulation: Simulation) -> None:
    """A fixed value with a range would have a bar if there were a model to run. Here it has none."""
    table = simulation.table
    if table is None:
        return
    ranges = ranges_with_swing(table, simulation.settings.sensitivity.swing)
    ranges_of_fixed_values = np.delete(ranges, table.uncertain, axis=0)
    if not np.isnan(ranges_of_fixed_values).all():
        simulation.warn(
            "The tornado leaves out fixed values: with draws from another tool, it shows only inputs that vary between "
            "draws. To see a value there, give it a distribution in the priors table."
        )
