"""Two-way analysis: the preferred policy over a grid of two values."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea.decision.ranking import UNRANKED
from equicea.decision.sensitivity.evaluation import ranking_at
from equicea.decision.sensitivity.outputs import NO_MODEL, preferred_at_base
from equicea.decision.sensitivity.varied_inputs import bounds, ranges_with_swing, values_with
from equicea.decision.simulation import LeftOut, Simulation
from equicea.parameters.changes import split_name
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings

POINTS = 41  # along each axis
_SWING = 0.5  # for a fixed value with no range, unless the analysis states a swing


def check(
    settings: Settings, table: PriorsTable, place: Place, problems: Problems, stated: Collection[str] = ()
) -> None:
    """Checks `[sensitivity] two_way`. `stated` names the values of the table before any scenario changed it."""
    place = place.under("sensitivity.two_way")
    if settings.sensitivity.two_way and settings.decision is None:
        problems.add(place, "a two-way analysis shows the preferred policy, so it needs [decision]. Add that table.")
    for pair in settings.sensitivity.two_way:
        names = []
        for typed in pair:
            with problems.gathering():
                names.append(_name(typed, table, place))
                if names[-1] not in stated and _position(names[-1], table) is None:
                    raise refuse(place, _unknown(typed, names[-1], table))
        if len(set(names)) < len(names):
            problems.add(place, f"a pair names {names[0]} twice. Give two different values.")


def two_way(simulation: Simulation) -> pd.DataFrame | None:
    table, settings = simulation.table, simulation.settings
    if settings.sensitivity.two_way and simulation.response is None:
        simulation.warn("The two-way analysis is left out: draws from another tool cannot be run at other values.")
    if table is None or simulation.response is None:
        raise LeftOut(NO_MODEL)
    ranges = _axis_ranges(table, settings.sensitivity.swing or _SWING)
    pairs = _named(simulation, table, ranges) if settings.sensitivity.two_way else _weightiest(simulation, table)
    parts = []
    for pair in dict.fromkeys(pairs):
        axes = np.meshgrid(*(np.linspace(low, high, POINTS) for low, high in ranges[list(pair)]), indexing="ij")
        points = np.column_stack([axis.ravel() for axis in axes])
        ranking = ranking_at(simulation, values_with(table, pair, points))
        preferred, (second, first) = ranking.preferred(), np.sort(ranking.benefit)[:, -2:].T
        x_input, y_input = (table.values[at].name for at in pair)
        policy = np.where(preferred == UNRANKED, "", np.array(settings.policies)[preferred])
        grid = pd.DataFrame({"x_input": x_input, "y_input": y_input, "x": points[:, 0], "y": points[:, 1]})
        parts.append(grid.assign(policy=policy, lead=first - second))
    return pd.concat(parts, ignore_index=True) if parts else None


def _axis_ranges(table: PriorsTable, swing: float) -> np.ndarray:
    """A range stated at one end only ends at the value itself."""
    ranges = ranges_with_swing(table, swing)
    least, most = np.array([bounds(table, at) for at in range(len(ranges))]).T
    return np.where(np.isnan(ranges), table.base[:, None], ranges).clip(least[:, None], most[:, None])


def _named(simulation: Simulation, table: PriorsTable, ranges: np.ndarray) -> list[tuple[int, ...]]:
    pairs = []
    for typed in simulation.settings.sensitivity.two_way:
        left_out = f"The two-way analysis of {' and '.join(typed)} is left out"
        pair = []
        for name in (_name(text, table, Place(key="sensitivity.two_way")) for text in typed):
            if (at := _position(name, table)) is None:
                simulation.warn(f"{left_out}: {name} has no value of its own here.")
            elif ranges[at, 0] == ranges[at, 1]:
                simulation.warn(f"{left_out}: {name} has no range. Give its row a low and a high.")
            else:
                pair.append(at)
        if len(pair) == len(typed):
            pairs.append(tuple(pair))
    return pairs


def _weightiest(simulation: Simulation, table: PriorsTable) -> list[tuple[int, ...]]:
    """The two values whose ranges go furthest to wear down the preferred policy's lead over its closest rival."""
    settings, incumbent = simulation.settings, preferred_at_base(simulation)
    stated = ~np.isnan(ranges_with_swing(table, settings.sensitivity.swing)).all(1)
    ranges = _axis_ranges(table, settings.sensitivity.swing or _SWING)
    varied = np.flatnonzero(stated & (ranges[:, 0] < ranges[:, 1]))
    if len(varied) < 2:
        raise LeftOut("Give two inputs a range, or name a pair under sensitivity.two_way.")
    ends = [values_with(table, [at], ranges[at, :, None]) for at in varied.tolist()]
    benefit, tie = ranking_at(simulation, np.vstack([table.base, *ends]))
    leads = np.delete(benefit[:, [incumbent]] - benefit, incumbent, axis=1)
    # A rival that is the incumbent's twin throughout would hide every other.
    distinct = (abs(leads) > tie[:, None]).any(0)
    lead = leads[:, distinct].min(1, initial=np.inf) if distinct.any() else np.zeros(len(leads))
    change = np.nan_to_num(lead[1:] - lead[0]).reshape(-1, 2)
    order = varied[
        np.lexsort(([table.values[at].name for at in varied], -abs(change).max(1), change.min(1).clip(max=0)))
    ]
    # The two shares of a pair cannot move apart.
    free = [at for at in order[1:] if {order[0], at} not in map(set, table.share_sets)]
    return [(order[0], free[0])] if free else []


def _name(typed: str, table: PriorsTable, place: Place) -> str:
    return table.labels.name(*split_name(typed, table.labels, place)[:2])


def _position(name: str, table: PriorsTable) -> int | None:
    return next((at for at, entry in enumerate(table.values) if entry.name == name), None)


def _unknown(typed: str, name: str, table: PriorsTable) -> str:
    own = table.entries.get(name.partition("[")[0], [])
    for entry in (entry for entry in own if entry.name == name):
        values = [other.name for other in table.upstream(entry) if other.formula is None]
        return f'"{typed}" is a formula. Name a value that it rests on. {nearest("", values)}'
    return f'"{typed}" is not a value in the priors table. {nearest(name, [e.name for e in own or table.values])}'
