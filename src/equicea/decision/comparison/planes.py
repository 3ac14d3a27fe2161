"""Pairs of policies across draws: the cost-effectiveness and equity impact planes, and who wins how often."""

import itertools

import numpy as np
import pandas as pd

from equicea._core.chunks import by_row
from equicea.decision.crossovers.contrast import Contrast, contrast_of
from equicea.decision.grid import aversion_grid, threshold_grid
from equicea.decision.intervals import summarise
from equicea.decision.simulation import Pair, Simulation, once
from equicea.decision.surface import surface
from equicea.decision.welfare import increments_of

_DRAWS_SHOWN = 1_000
_CELLS_AT_ONCE = 2**18
# Each plane's two axes, with the words for a draw at or above 0 on each and for one below.
_PLANES = {
    "cost-effectiveness": {"effect": ("no less health", "less health"), "saving": ("no more cost", "more cost")},
    "equity impact": {
        "net_health_benefit": ("no less net health", "less net health"),
        "equity_impact": ("no worse for weighing equity", "worse for weighing equity"),
    },
}


def _contrasts(simulation: Simulation, pair: Pair) -> tuple[Contrast, Contrast]:
    """At base values, as one row, and in every draw."""
    return contrast_of(increments_of(simulation.base), *pair), contrast_of(simulation.increments, *pair)


def _coordinates(simulation: Simulation, contrast: Contrast) -> dict[str, np.ndarray]:
    """The equity impact is the part of the EDE gain that is not a gain in total health."""
    decision, found = simulation.decision, {"cost": contrast.total_cost, "effect": contrast.total_health}
    if simulation.settings.weighs_inequality:
        inverse = 1 / decision.threshold
        net, gain = contrast.net_health(inverse), contrast.ede_gain(inverse, decision.aversion, decision.index)
        found["net_health_benefit"], found["equity_impact"] = (contrast.rounded(x, inverse) for x in (net, gain - net))
    return found


@once
def _planes(simulation: Simulation) -> tuple[pd.DataFrame, pd.DataFrame]:
    shown = min(simulation.count, _DRAWS_SHOWN, max(50, 10 * _DRAWS_SHOWN // len(simulation.pairs)))
    taken = np.linspace(0, simulation.count - 1, shown).astype(int)
    points, shares = [], []
    for pair in simulation.pairs:
        base, drawn = (_coordinates(simulation, contrast) for contrast in _contrasts(simulation, pair))
        axes = {axis: [base[axis][0], draws.mean(), *draws[taken]] for axis, draws in drawn.items()}
        points.append(pd.DataFrame(simulation.named(pair) | {"point": ["base", "mean", *["draw"] * shown]} | axes))
        drawn["saving"] = -drawn["cost"]
        for name, words in list(_PLANES.items())[: 2 if simulation.decision.aversion else 1]:
            shares += [simulation.named(pair) | {"plane": name} | row for row in _quadrants(drawn, words)]
    return pd.concat(points, ignore_index=True), pd.DataFrame(shares)


def _quadrants(drawn: dict[str, np.ndarray], axes: dict[str, tuple[str, str]]) -> list[dict]:
    first, second = (drawn[axis] for axis in axes)
    known = np.nan if np.isnan(second).any() else 1.0
    return [
        {
            "quadrant": "-".join(("win", "lose")[lost] for lost in loses),
            "probability": known * np.mean(((first < 0) == loses[0]) & ((second < 0) == loses[1])),
            "meaning": ", ".join(words[lost] for words, lost in zip(axes.values(), loses, strict=True)),
        }
        for loses in itertools.product((0, 1), repeat=2)
    ]


def plane(simulation: Simulation) -> pd.DataFrame:
    return _planes(simulation)[0]


def quadrants(simulation: Simulation) -> pd.DataFrame:
    """`quadrant` is win or lose on each of the plane's axes in turn; a draw on an axis loses nothing there."""
    return _planes(simulation)[1]


def pairwise(simulation: Simulation) -> pd.DataFrame:
    """The chance that a policy beats its comparator, other policies aside, along each axis of the grid."""
    decision, increments, aversions = simulation.decision, simulation.increments, aversion_grid(simulation)
    lines = [
        (threshold_grid(simulation), aversions[aversions == decision.applied_aversion]),
        (np.array([decision.threshold]), aversions),
    ]
    parts = []
    for pair, (thresholds, at) in itertools.product(simulation.pairs, lines[: 1 + (len(aversions) > 1)]):
        two = increments._replace(gain=increments.gain[:, list(pair)], burden=increments.burden[:, list(pair)])
        wins = surface(two, thresholds, at, decision.index).probability[..., 0].ravel()
        points = dict(zip(("threshold", "aversion"), np.broadcast_arrays(thresholds, at), strict=True))
        parts.append(pd.DataFrame({"index": decision.index} | points | simulation.named(pair) | {"probability": wins}))
    return pd.concat(parts).drop_duplicates(["policy", "comparator", "threshold", "aversion"], ignore_index=True)


def ede_curve(simulation: Simulation, pair: Pair) -> pd.DataFrame | None:
    """The pair's EDE gain against aversion, at the stated and listed thresholds."""
    if not simulation.settings.weighs_inequality:
        return None
    settings, decision, aversions = simulation.settings, simulation.decision, aversion_grid(simulation)

    def gains(contrast: Contrast, inverse: float) -> np.ndarray:
        def of(rows: Contrast) -> np.ndarray:
            part = Contrast(*(x.T for x in rows))
            return part.rounded(part.ede_gain(inverse, aversions[:, None], decision.index), inverse).T

        size = np.clip(_CELLS_AT_ONCE // (len(aversions) * len(settings.groups)), 1, len(contrast.total_cost))
        return by_row(of, Contrast(*(x.T for x in contrast)), size)

    (base, drawn), parts = _contrasts(simulation, pair), []
    for threshold in sorted({decision.threshold, *decision.thresholds}):
        spread = summarise(gains(drawn, 1 / threshold), settings.interval)
        names = simulation.named(pair) | {"index": decision.index, "threshold": threshold}
        figures = {"base": gains(base, 1 / threshold)[0], **spread._asdict()}
        parts.append(pd.DataFrame(names | {"aversion": aversions} | figures).drop(columns="mcse"))
    return pd.concat(parts, ignore_index=True)
