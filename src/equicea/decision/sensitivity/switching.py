"""Switching values (threshold analysis): how far one input must move, alone, before another policy is preferred.

Each input is moved down and up from its base value, as far as it can go. The first change of policy on each side is
found by `flips.py`.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from equicea._core.chunks import COMPILED_DERIVATIVE_ROWS
from equicea.decision.ranking import UNRANKED
from equicea.decision.sensitivity.flips import Flips, first_flips
from equicea.decision.sensitivity.outputs import NO_RANGES, preferred_at_base
from equicea.decision.sensitivity.varied_inputs import bounds, direction_of_change, ranges_with_swing, values_with
from equicea.decision.simulation import LeftOut, Simulation

SIDES = {"below": -1, "above": 1}
# Distances from the base value, in widths of the input's range: even steps across one width, then growing ones.
_SCAN = np.concatenate([np.linspace(0, 1, 32, endpoint=False), np.geomspace(1, 1e4, 32)])
_LEAST_REACH = 1e6  # times the base value, since a narrow range says little about where the policy changes


def switching(simulation: Simulation) -> pd.DataFrame:
    """The table of switching values. The nearest comes first, measured in widths of its input's range."""
    table = simulation.table
    incumbent = preferred_at_base(simulation)
    assert table is not None
    ranges = ranges_with_swing(table, simulation.settings.sensitivity.swing)
    spanned = np.column_stack([ranges, table.base])
    widths = np.nanmax(spanned, 1) - np.nanmin(spanned, 1)
    varied = [at for at in np.flatnonzero(widths > 0).tolist() if not table.values[at].default]
    if not varied:
        raise LeftOut(NO_RANGES)

    # The model runs more slowly when a fixed value is changed, so fixed and uncertain inputs are searched apart.
    uncertain = [at for at in varied if at in table.priors]
    fixed = [at for at in varied if at not in table.priors]
    rows: list[dict[str, str | float]] = []
    for batch in (*_batches(uncertain), *_batches(fixed)):
        flips = _search(simulation, batch, widths, incumbent)
        distances = flips.distance.reshape(-1, len(SIDES))
        policies = flips.policy.reshape(-1, len(SIDES))
        for at, distance, policy in zip(batch, distances, policies, strict=True):
            rows += _rows_of_input(simulation, at, Flips(distance, policy), incumbent)

    found = pd.DataFrame(rows)
    width_by_name = {table.values[at].name: widths[at] for at in varied}
    relative_distance = abs(found["switching_value"] - found["base"]) / found["input"].map(width_by_name)
    nearest_first = np.lexsort((found["input"], relative_distance))
    return found.iloc[nearest_first].reset_index(drop=True)


def percentile(simulation: Simulation, at: int, value: float) -> float:
    """Where a value lies in its input's prior, from 0 to 100; after evidence, among the draws. NaN if it is fixed."""
    table = simulation.table
    if table is None or at not in table.priors or np.isnan(value):
        return np.nan
    if simulation.sampler is None:
        draws = simulation.inputs[table.values[at].name]
        return 100 * float((draws <= value).mean())
    return 100 * float(table.priors[at].call("cdf", value))


def _batches(positions: list[int]) -> list[list[int]]:
    size = COMPILED_DERIVATIVE_ROWS
    return [positions[start : start + size] for start in range(0, len(positions), size)]


def _search(simulation: Simulation, batch: list[int], widths: Float[np.ndarray, "value"], incumbent: int) -> Flips:
    """The first change of policy along two paths for each input of the batch: downwards, then upwards."""
    table = simulation.table
    assert table is not None
    # These have an element for each path.
    positions = np.repeat(batch, len(SIDES))
    signs = np.tile(list(SIDES.values()), len(batch))
    starts = table.base[positions]
    limits = np.ravel([bounds(table, at) for at in batch])
    directions = signs[:, None] * np.array([direction_of_change(table, at) for at in positions])

    def values_along(paths: Int[np.ndarray, "row"], distances: Float[np.ndarray, "row"]) -> np.ndarray:
        """The table's values with one input moved, a row for each path and distance along it."""
        targets = starts[paths] + signs[paths] * distances
        values = np.empty((len(paths), len(table.base)))
        for at in set(positions[paths]):
            of_input = positions[paths] == at
            values[of_input] = values_with(table, [at], targets[of_input, None])
        return values

    near_steps = widths[positions, None] * _SCAN
    reach = np.maximum(near_steps[:, -1], _LEAST_REACH * abs(starts))
    far_steps = np.geomspace(near_steps[:, -1], reach, 9, axis=1)[:, 1:]
    room = abs(limits - starts)
    scan = np.minimum(np.hstack([near_steps, far_steps]), room[:, None])
    return first_flips(simulation, values_along, lambda paths, _: directions[paths], scan, incumbent)


def _rows_of_input(simulation: Simulation, at: int, flips: Flips, incumbent: int) -> Iterator[dict[str, str | float]]:
    """A row for each side on which the policy changes. If there is none, one row says how far the search went."""
    table, policies = simulation.table, simulation.settings.policies
    assert table is not None
    base = table.base[at]
    reached = base + flips.distance * list(SIDES.values())

    def row(value: float, side: str = "", new_policy: str = "", note: str = "") -> dict[str, str | float]:
        """A row of the table for this input, which switches the choice at `value`."""
        return {
            "input": table.values[at].name,
            "base": base,
            "switching_value": value,
            "percentile": percentile(simulation, at, value),
            "side": side,
            "policy": policies[incumbent],
            "new_policy": new_policy,
            "note": note,
        }

    for side, value, policy in zip(SIDES, reached, flips.policy, strict=True):
        if policy != UNRANKED:
            yield row(value, side, policies[policy])
    if (flips.policy == UNRANKED).all():
        # The search stops just short of a limit of 0 that is not itself valid.
        low, high = np.where(abs(reached) < 1e-7 * abs(base), 0, reached)
        yield row(np.nan, note=f"no value from {low:.4g} to {high:.4g} changes the preferred policy")
