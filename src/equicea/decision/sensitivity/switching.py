"""Switching values: how far each input must move, alone, before another policy is preferred."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from equicea.decision.ranking import UNRANKED
from equicea.decision.sensitivity.flips import Flips, first_flips
from equicea.decision.sensitivity.outputs import NO_RANGES, preferred_at_base
from equicea.decision.sensitivity.varied_inputs import bounds, direction_of_change, ranges_with_swing, values_with
from equicea.decision.simulation import LeftOut, Simulation

SIDES = {"below": -1, "above": 1}
# In widths of the input's range: evenly across it, then in growing steps.
_SCAN = np.concatenate([np.linspace(0, 1, 32, endpoint=False), np.geomspace(1, 1e4, 32)])
_AT_ONCE = 32  # inputs


def switching(simulation: Simulation) -> pd.DataFrame:
    table, incumbent = simulation.table, preferred_at_base(simulation)
    assert table is not None
    ranges = ranges_with_swing(table, simulation.settings.sensitivity.swing)
    widths = np.nanmax(ends := np.column_stack([ranges, table.base]), 1) - np.nanmin(ends, 1)
    varied = [at for at in np.flatnonzero(widths > 0).tolist() if not table.values[at].default]
    if not varied:
        raise LeftOut(NO_RANGES)
    # Fixed values take the model's slower way in, so they are searched apart.
    kinds = [[at for at in varied if (at in table.priors) == drawn] for drawn in (True, False)]
    batches = [kind[start : start + _AT_ONCE] for kind in kinds for start in range(0, len(kind), _AT_ONCE)]
    records: list[dict[str, Any]] = []
    for batch in batches:
        distances, policies = (x.reshape(-1, len(SIDES)) for x in _search(simulation, batch, widths, incumbent))
        for at, distance, policy in zip(batch, distances, policies, strict=True):
            records += _records(simulation, at, Flips(distance, policy), incumbent)
    found = pd.DataFrame(records)
    width = found["input"].map({table.values[at].name: widths[at] for at in varied})
    nearest_first = np.lexsort((found["input"], abs(found["switching_value"] - found["base"]) / width))
    return found.iloc[nearest_first].reset_index(drop=True)


def percentile(simulation: Simulation, at: int, value: float) -> float:
    """From 0 to 100, in the prior or, after evidence, among the draws. NaN for a fixed value."""
    table = simulation.table
    if table is None or at not in table.priors or np.isnan(value):
        return np.nan
    if simulation.sampler is None:
        return 100 * float((simulation.inputs[table.values[at].name] <= value).mean())
    return 100 * float(table.priors[at].call("cdf", value))


def _search(simulation: Simulation, batch: list[int], widths: np.ndarray, incumbent: int) -> Flips:
    """A path for each side of each input."""
    table = simulation.table
    assert table is not None
    positions, signs = np.repeat(batch, len(SIDES)), np.tile(list(SIDES.values()), len(batch))
    room = abs(np.ravel([bounds(table, at) for at in batch]) - table.base[positions])

    def walk(paths: np.ndarray, distances: np.ndarray) -> np.ndarray:
        targets, values = (
            table.base[positions[paths]] + signs[paths] * distances,
            np.empty((len(paths), len(table.base))),
        )
        for at in set(positions[paths]):
            values[positions[paths] == at] = values_with(table, [at], targets[positions[paths] == at, None])
        return values

    headings = signs[:, None] * np.array([direction_of_change(table, at) for at in positions])
    # A narrow range says little about where the flip is, so the scan ends no nearer than a million times the value.
    scan = widths[positions, None] * _SCAN
    beyond = np.geomspace(scan[:, -1], np.maximum(scan[:, -1], 1e6 * abs(table.base[positions])), 9, axis=1)[:, 1:]
    scan = np.minimum(np.hstack([scan, beyond]), room[:, None])
    return first_flips(simulation, walk, lambda paths, _: headings[paths], scan, incumbent)


def _records(simulation: Simulation, at: int, flips: Flips, incumbent: int) -> Iterator[dict[str, Any]]:
    """One for each side that has a flip, or else one that says how far the search went."""
    table, policies = simulation.table, simulation.settings.policies
    assert table is not None
    reached = table.base[at] + flips.distance * list(SIDES.values())

    def record(value: float, side: str, new_policy: str, note: str) -> dict[str, Any]:
        return {
            "input": table.values[at].name,
            "base": table.base[at],
            "switching_value": value,
            "percentile": percentile(simulation, at, value),
            "side": side,
            "policy": policies[incumbent],
            "new_policy": new_policy,
            "note": note,
        }

    for side, value, policy in zip(SIDES, reached, flips.policy, strict=True):
        if policy != UNRANKED:
            yield record(value, side, policies[policy], "")
    if (flips.policy == UNRANKED).all():
        low, high = np.where(abs(reached) < 1e-7 * abs(table.base[at]), 0, reached)  # an open end at 0
        yield record(np.nan, "", "", f"no value from {low:.4g} to {high:.4g} changes the preferred policy")
