"""The tornado where only draws exist: each output's expected value with an input at each end of its range."""

import numpy as np
import pandas as pd

from equicea._core.rounding import beyond_rounding
from equicea.decision.information.smoothing import smooth, varies
from equicea.decision.sensitivity.bars import TornadoOutput, tornado_rows
from equicea.decision.sensitivity.outputs import outputs_by_pair
from equicea.decision.sensitivity.varied_inputs import ranges_with_swing
from equicea.decision.simulation import LeftOut, Pair, Simulation, once

_MOST_DRAWS = 100_000
_FEWEST_DRAWS = 40  # below this, the 2.5th percentile lies beyond the draws
_FEW_VALUES = 12  # an input with no more is discrete, and its percentiles are among its values
_STEP = 0.01  # of the input's standard deviation, for a slope
_SIGNAL = 11.0  # a fit to noise explains this many draws' worth of variance about once in a thousand
_EVENLY = (np.arange(200) + 0.5) / 200


def tornado_from_draws(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    _warn_of_fixed_ranges(simulation)
    if not len(simulation.inputs.columns):
        raise LeftOut("Give the draws of the parameters too.")
    if simulation.count < _FEWEST_DRAWS:
        simulation.warn(f"The tornado is left out: its regressions need at least {_FEWEST_DRAWS} draws.")
        return None
    ranges, fitted = _regressions(simulation)
    outputs = [output for (own, _), output in fitted.items() if own == pair]
    if simulation.settings.decision and (icer := _icer(fitted[pair, "public_cost"], fitted[pair, "health_gain"])):
        outputs.append(icer)
    names = list(simulation.inputs.columns)
    return pd.concat([tornado_rows(x, names, ranges, np.isnan(x.ends).any(1)) for x in outputs], ignore_index=True)


@once
def _regressions(simulation: Simulation) -> tuple[np.ndarray, dict[tuple[Pair, str], TornadoOutput]]:
    """The inputs' ranges, and each output by pair and name. One spline for each input serves both pairs."""
    drawn = outputs_by_pair(simulation.draws, simulation)
    drawn = {key: output for key, output in drawn.items() if np.isfinite(output.value).all()}
    means, sizes = (np.array([x.mean() for x in field]) for field in zip(*drawn.values(), strict=True))
    # Files may be sorted, so the rows are thinned evenly.
    kept = slice(None, None, -(-simulation.count // _MOST_DRAWS))
    responses = np.column_stack([x.value[kept] for x in drawn.values()])
    responses = beyond_rounding(responses - responses.mean(0), 2 * np.array([x.size.max() for x in drawn.values()]))
    fits = [_fit(column.to_numpy(float)[kept], responses) for _, column in simulation.inputs.items()]
    ranges, changes, slopes, faint = map(np.array, zip(*fits, strict=True))

    outputs = {}
    for at, (pair, name) in enumerate(drawn):
        ends, zero = means[at] + changes[..., at], beyond_rounding(means[at], sizes[at]) == 0
        note = np.where(faint[:, at], "cannot be told from sampling noise", "")
        outputs[pair, name] = TornadoOutput(name, means[at], ends, slopes[:, at], np.full(ends.shape, ""), zero, note)
    return ranges, outputs


def _fit(x: np.ndarray, responses: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The input's range; then for each response its change at both ends, its slope by the input's logarithm at the
    input's mean, and whether noise could explain the fit."""
    method = "inverted_cdf" if len(np.unique(x)) <= _FEW_VALUES else "linear"
    ends, spread = np.split(np.quantile(x, [0.025, 0.975, *_EVENLY], method=method), [2])  # type: ignore[call-overload]
    none = np.zeros(responses.shape[1])
    if not varies(x):
        return ends, np.stack([none, none]), none, none != 0
    fit, step = smooth(x, responses), _STEP * x.std()
    below, above = fit(x.mean() + np.array([-step, step]))
    faint = len(x) * (fit(spread) ** 2).mean(0) < _SIGNAL * responses.var(0)
    return ends, fit(ends), x.mean() * (above - below) / (2 * step), faint


def _icer(cost: TornadoOutput, health: TornadoOutput) -> TornadoOutput | None:
    """A ratio of expected values, never an expected ratio. None where a policy dominates on average."""
    if cost.is_zero_at_base or health.is_zero_at_base or cost.base * health.base <= 0:
        return None
    base, exists = cost.base / health.base, cost.ends * health.ends > 0
    ends = np.divide(cost.ends, health.ends, out=np.full(exists.shape, np.nan), where=exists)
    turned = np.where(health.ends * health.base < 0, "the policy wins on the other side of it", "")
    remarks = np.where(exists, turned, "one policy dominates")
    note = np.where((cost.note != "") & (health.note != ""), cost.note, "")
    return TornadoOutput("icer", base, ends, (cost.slope - base * health.slope) / health.base, remarks, False, note)


def _warn_of_fixed_ranges(simulation: Simulation) -> None:
    if table := simulation.table:
        fixed = np.delete(ranges_with_swing(table, simulation.settings.sensitivity.swing), table.uncertain, axis=0)
        if not np.isnan(fixed).all():
            simulation.warn(
                "The tornado leaves out fixed values: with draws from another tool, it covers only what was drawn. "
                "Give a value a distribution to see it there."
            )
