"""Two-way sensitivity analysis: the preferred policy over a grid of two inputs, with all others at base values.

The pairs of inputs are those of `sensitivity.two_way`. If none is named, the two that matter most are taken.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.errors import Place, Problems, refuse
from equicea.decision.ranking import UNRANKED, Ranking
from equicea.decision.sensitivity.evaluation import ranking_at
from equicea.decision.sensitivity.outputs import NO_MODEL, preferred_at_base
from equicea.decision.sensitivity.varied_inputs import (
    bounds,
    position_of,
    ranges_with_swing,
    standard_name,
    values_with,
    why_not_a_value,
)
from equicea.decision.simulation import LeftOut, Simulation
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings

POINTS = 41  # along each axis
_DEFAULT_SWING = 0.5  # for a fixed value with no range, unless the analysis states a swing

_InputPair = tuple[int, ...]  # two positions among the table's values


def check(
    settings: Settings, table: PriorsTable, place: Place, problems: Problems, stated: Collection[str] = ()
) -> None:
    """Checks `sensitivity.two_way`. `stated` names the values of the table before any scenario changed it."""
    place = place.under("sensitivity.two_way")
    if settings.sensitivity.two_way and settings.decision is None:
        message = "a two-way analysis shows the preferred policy, so it needs a threshold. Add [decision], with one."
        problems.add(place, message)
    for pair in settings.sensitivity.two_way:
        names = []
        for typed in pair:
            with problems.gathering():
                name = standard_name(typed, table, place)
                names.append(name)
                if name not in stated and position_of(name, table) is None:
                    raise refuse(place, why_not_a_value(typed, name, table))
        if len(set(names)) < len(names):
            problems.add(place, f"a pair names {names[0]} twice. Name two different inputs.")


def two_way(simulation: Simulation) -> pd.DataFrame | None:
    """The two-way table: a row for each pair of inputs and each point of its grid."""
    table, sensitivity = simulation.table, simulation.settings.sensitivity
    if sensitivity.two_way and simulation.response is None:
        simulation.warn(f"The two-way analysis is left out. {NO_MODEL} Remove sensitivity.two_way.")
    if table is None or simulation.response is None:
        raise LeftOut(NO_MODEL)
    ranges = _axis_ranges(table, sensitivity.swing or _DEFAULT_SWING)
    find_pairs = _named_pairs if sensitivity.two_way else _most_influential_pair
    pairs = dict.fromkeys(find_pairs(simulation, table, ranges))  # without repeats
    grids = [_grid(simulation, table, pair, ranges) for pair in pairs]
    return pd.concat(grids, ignore_index=True) if grids else None


def _grid(
    simulation: Simulation, table: PriorsTable, pair: _InputPair, ranges: Float[np.ndarray, "value 2"]
) -> pd.DataFrame:
    """The preferred policy at each point of one pair's grid, and its `lead` in money over the runner-up."""
    x_input, y_input = pair
    (x_low, x_high), (y_low, y_high) = ranges[x_input], ranges[y_input]
    x_axis = np.linspace(x_low, x_high, POINTS)
    y_axis = np.linspace(y_low, y_high, POINTS)
    x = np.repeat(x_axis, POINTS)
    y = np.tile(y_axis, POINTS)
    ranking = ranking_at(simulation, values_with(table, pair, np.column_stack([x, y])))
    preferred = ranking.preferred()
    policies = np.array(simulation.settings.policies)
    best_last = np.sort(ranking.benefit)
    return pd.DataFrame(
        {
            "x_input": table.values[x_input].name,
            "y_input": table.values[y_input].name,
            "x": x,
            "y": y,
            "policy": np.where(preferred == UNRANKED, "", policies[preferred]),
            "lead": best_last[:, -1] - best_last[:, -2],
        }
    )


def _axis_ranges(table: PriorsTable, swing: float) -> Float[np.ndarray, "value 2"]:
    """Each value's range, kept within its bounds. An end that is not stated is the base value."""
    ranges = ranges_with_swing(table, swing)
    ranges = np.where(np.isnan(ranges), table.base[:, None], ranges)
    limits = np.array([bounds(table, at) for at in range(len(ranges))])
    return ranges.clip(limits[:, :1], limits[:, 1:])


def _named_pairs(simulation: Simulation, table: PriorsTable, ranges: Float[np.ndarray, "value 2"]) -> list[_InputPair]:
    """The pairs of `sensitivity.two_way`. One that cannot be varied is left out, with a warning."""
    pairs = []
    for typed_pair in simulation.settings.sensitivity.two_way:
        left_out = f"The two-way analysis of {' and '.join(typed_pair)} is left out"
        positions = []
        for typed in typed_pair:
            name = standard_name(typed, table, Place(key="sensitivity.two_way"))
            at = position_of(name, table)
            if at is None:
                simulation.warn(
                    f"{left_out}: {name} has no value of its own, because a scenario or change has replaced its row. "
                    "Name another input under sensitivity.two_way."
                )
            elif ranges[at, 0] == ranges[at, 1]:
                simulation.warn(f"{left_out}: {name} has no range. Give its row a low and a high.")
            else:
                positions.append(at)
        if len(positions) == len(typed_pair):
            pairs.append(tuple(positions))
    return pairs


def _most_influential_pair(
    simulation: Simulation, table: PriorsTable, ranges: Float[np.ndarray, "value 2"]
) -> list[_InputPair]:
    """The two inputs that, each within its own range, cut the preferred policy's lead the most. At most one pair."""
    incumbent = preferred_at_base(simulation)
    has_stated_range = ~np.isnan(ranges_with_swing(table, simulation.settings.sensitivity.swing)).all(1)
    varied = np.flatnonzero(has_stated_range & (ranges[:, 0] < ranges[:, 1]))
    if len(varied) < 2:
        raise LeftOut("Fewer than two inputs have a range. Give two a range, or name a pair under sensitivity.two_way.")

    end_rows = [values_with(table, [at], ranges[at, :, None]) for at in varied.tolist()]
    ranking = ranking_at(simulation, np.vstack([table.base, *end_rows]))
    lead = _lead_over_closest_rival(ranking, incumbent)
    change = np.nan_to_num(lead[1:] - lead[0]).reshape(-1, 2)  # input × (low, high)

    largest_cut = -change.min(1).clip(max=0)
    largest_change = abs(change).max(1)
    names = [table.values[at].name for at in varied]
    first, *others = varied[np.lexsort((names, -largest_change, -largest_cut))]  # the last key counts first
    share_sets = [set(shares) for shares in table.share_sets]
    for second in others:
        if {first, second} not in share_sets:  # two shares with a fixed total cannot vary independently
            return [(first, second)]
    return []


def _lead_over_closest_rival(ranking: Ranking, incumbent: int) -> Float[np.ndarray, "row"]:
    """The incumbent's benefit less that of the best other policy.

    A policy that ties with the incumbent in every row is ignored, since it would hide all the others.
    """
    leads = ranking.benefit[:, [incumbent]] - ranking.benefit
    is_rival = (abs(leads) > ranking.tie[:, None]).any(0)
    return leads[:, is_rival].min(1) if is_rival.any() else np.zeros(len(leads))
