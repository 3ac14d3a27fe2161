"""Tables about two policies at a time, across the draws.

- `plane` and `quadrants`: the cost-effectiveness plane, and the equity impact plane of net health against equity.
- `pairwise`: the probability that one policy beats the other.
- `ede_curve`: the EDE gain as the inequality aversion rises.
"""

import itertools

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.chunks import by_row, rows_per_chunk
from equicea.decision.crossovers.contrast import Contrast, contrast_of
from equicea.decision.grid import aversion_grid, threshold_grid
from equicea.decision.intervals import summarise
from equicea.decision.simulation import Pair, Simulation, once
from equicea.decision.surface import surface
from equicea.decision.welfare import increments_of

_MOST_DRAWS_SHOWN, _FEWEST_DRAWS_SHOWN = 1_000, 50  # for each pair
_MOST_POINTS_SHOWN = 10_000  # for all pairs together
# Each plane's two axes, with the words for a draw at or above 0 on that axis, and for one below.
_PLANES = {
    "cost-effectiveness": {"effect": ("no less health", "less health"), "saving": ("no more cost", "more cost")},
    "equity impact": {
        "net_health_benefit": ("no less net health", "less net health"),
        "equity_impact": ("no worse for weighing equity", "worse for weighing equity"),
    },
}

_Coordinates = dict[str, Float[np.ndarray, "row"]]  # by axis


def plane(simulation: Simulation) -> pd.DataFrame:
    """Points to plot for each pair: at base values, at the mean, and in an evenly spaced sample of the draws."""
    points, _ = _points_and_quadrants(simulation)
    return points


def quadrants(simulation: Simulation) -> pd.DataFrame:
    """The share of all draws in each quadrant of each plane. A draw on an axis counts as a win on it."""
    _, shares = _points_and_quadrants(simulation)
    return shares


@once
def _points_and_quadrants(simulation: Simulation) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of points and of quadrants, made together since they need the same coordinates in every draw."""
    per_pair = max(_FEWEST_DRAWS_SHOWN, _MOST_POINTS_SHOWN // len(simulation.pairs))
    shown = min(simulation.count, _MOST_DRAWS_SHOWN, per_pair)
    sample = np.linspace(0, simulation.count - 1, shown).astype(int)
    kinds = ["base", "mean"] + ["draw"] * shown
    plane_names = list(_PLANES) if simulation.decision.aversion else ["cost-effectiveness"]

    points, shares = [], []
    for pair in simulation.pairs:
        names = simulation.named(pair)
        at_base = _coordinates(simulation, contrast_of(increments_of(simulation.base), *pair))
        in_draws = _coordinates(simulation, contrast_of(simulation.increments, *pair))
        columns = {axis: [at_base[axis][0], draws.mean(), *draws[sample]] for axis, draws in in_draws.items()}
        points.append(pd.DataFrame({**names, "point": kinds, **columns}))

        in_draws["saving"] = -in_draws["cost"]  # so that more is better on every axis
        for name in plane_names:
            shares += [{**names, "plane": name, **row} for row in _quadrant_shares(in_draws, _PLANES[name])]
    return pd.concat(points, ignore_index=True), pd.DataFrame(shares)


def _coordinates(simulation: Simulation, contrast: Contrast) -> _Coordinates:
    """A pair's place on both planes. The equity impact is the EDE gain less the unweighted net health benefit."""
    decision = simulation.decision
    coordinates = {"cost": contrast.total_cost, "effect": contrast.total_health}
    if simulation.settings.weighs_inequality:
        inverse_threshold = 1 / decision.threshold
        unweighted = contrast.net_health(inverse_threshold)
        weighted = contrast.ede_gain(inverse_threshold, decision.aversion, decision.index)
        coordinates["net_health_benefit"] = contrast.rounded(unweighted, inverse_threshold)
        coordinates["equity_impact"] = contrast.rounded(weighted - unweighted, inverse_threshold)
    return coordinates


def _quadrant_shares(in_draws: _Coordinates, axes: dict[str, tuple[str, str]]) -> list[dict[str, str | float]]:
    """A row for each quadrant of one plane: win-win, win-lose, lose-win and lose-lose."""
    (first_axis, first_words), (second_axis, second_words) = axes.items()
    first, second = in_draws[first_axis], in_draws[second_axis]
    is_undefined = np.isnan(second).any()  # as the equity impact can be
    rows: list[dict[str, str | float]] = []
    for loses_first, loses_second in itertools.product((False, True), repeat=2):
        is_inside = ((first < 0) == loses_first) & ((second < 0) == loses_second)
        verdicts = ["lose" if loses else "win" for loses in (loses_first, loses_second)]
        rows.append(
            {
                "quadrant": "-".join(verdicts),
                "probability": np.nan if is_undefined else is_inside.mean(),
                "meaning": f"{first_words[loses_first]}, {second_words[loses_second]}",
            }
        )
    return rows


def pairwise(simulation: Simulation) -> pd.DataFrame:
    """The probability that a policy beats its comparator, ignoring all other policies.

    It is given at every threshold for the stated aversion, and at every aversion for the stated threshold.
    """
    decision, increments = simulation.decision, simulation.increments
    all_aversions = aversion_grid(simulation)
    stated_aversion = all_aversions[all_aversions == decision.applied_aversion]
    lines = [(threshold_grid(simulation), stated_aversion)]
    if len(all_aversions) > 1:
        lines.append((np.array([decision.threshold]), all_aversions))

    parts = []
    for pair in simulation.pairs:
        of_pair = increments._replace(
            gain=increments.gain[:, list(pair)], cost_borne=increments.cost_borne[:, list(pair)]
        )
        for thresholds, aversions in lines:
            probability = surface(of_pair, thresholds, aversions, decision.index).probability
            threshold_column, aversion_column = np.broadcast_arrays(thresholds, aversions)
            columns = {
                "index": decision.index,
                "threshold": threshold_column,
                "aversion": aversion_column,
                **simulation.named(pair),
                "probability": probability[..., 0].ravel(),
            }
            parts.append(pd.DataFrame(columns))
    # The two lines share the stated point.
    return pd.concat(parts).drop_duplicates(["policy", "comparator", "threshold", "aversion"], ignore_index=True)


def ede_curve(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """The pair's EDE gain at each aversion of the grid, with its interval, for the stated and listed thresholds."""
    if not simulation.settings.weighs_inequality:
        return None
    decision = simulation.decision
    base_contrast = contrast_of(increments_of(simulation.base), *pair)
    drawn_contrast = contrast_of(simulation.increments, *pair)
    parts = []
    for threshold in sorted({decision.threshold, *decision.thresholds}):
        summary = summarise(_ede_gains(simulation, drawn_contrast, threshold), simulation.settings.interval)
        columns = {
            **simulation.named(pair),
            "index": decision.index,
            "threshold": threshold,
            "aversion": aversion_grid(simulation),
            "base": _ede_gains(simulation, base_contrast, threshold)[0],
            "mean": summary.mean,
            "low": summary.low,
            "high": summary.high,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def _ede_gains(simulation: Simulation, contrast: Contrast, threshold: float) -> Float[np.ndarray, "row aversion"]:
    """The EDE gain in each of the contrast's rows, at each aversion of the grid."""
    aversions = aversion_grid(simulation)

    def gains(rows_first: Contrast) -> Float[np.ndarray, "row aversion"]:
        chunk = _transposed(rows_first)
        gain = chunk.ede_gain(1 / threshold, aversions[:, None], simulation.decision.index)
        return chunk.rounded(gain, 1 / threshold).T

    chunk_size = rows_per_chunk(len(aversions) * len(simulation.settings.groups), rows=len(contrast.total_cost))
    return by_row(gains, _transposed(contrast), chunk_size)


def _transposed(contrast: Contrast) -> Contrast:
    """A contrast has its rows last, and `by_row` needs them first."""
    return Contrast(*(field.T for field in contrast))
