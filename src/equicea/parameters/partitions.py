"""One cycle of a partitioned survival model: the people in each state are read off the gaps between survival curves.

The states are in order, with the dead last. A living state's curve is the share of people in it or in an earlier one.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from types import ModuleType
from typing import TYPE_CHECKING

from equicea._core.arrays import Cells
from equicea.parameters.declaration import SHARE
from equicea.parameters.markov import Flows, Occupancy, SlotValues
from equicea.parameters.slots import SURVIVAL, ByTimeInState, Slot

if TYPE_CHECKING:
    from equicea.parameters.timeline import Timeline

_ROUNDING_IN_SHARES = 1e-11  # by how much a curve that is worked back from the people may seem to rise


def stated_curves(now: Mapping[Slot, Cells], timeline: "Timeline", xp: ModuleType) -> list[Cells]:
    """Each living state's `survival`, as its row gives it. A state with no row is refused by the model's review."""
    living = range(len(timeline.labels.states) - 1)
    return [now.get(Slot(SURVIVAL, state), xp.zeros(())) for state in living]


def cut_curves(curves: Sequence[Cells], xp: ModuleType) -> list[Cells]:
    """The curves, none above the next. Working back from the last, each is cut down to the next as already cut."""
    cut = [curves[-1]]
    for curve in reversed(curves[:-1]):
        cut.append(xp.minimum(curve, cut[-1]))
    return cut[::-1]


def partitioned_step(before: Occupancy, now: SlotValues, timeline: "Timeline", xp: ModuleType) -> Flows:
    """Shares the people out between the states by the curves' values at the cycle's end."""
    everyone = sum(before)
    stated = stated_curves(now, timeline, xp)
    edges: list[Cells] = [0.0, *cut_curves(stated, xp), 1.0]
    after = [everyone * (upper - lower) for lower, upper in pairwise(edges)]

    is_valid = True
    gained = 0.0  # by this state and the earlier ones together
    for state, curve in enumerate(stated):
        gained = gained + after[state] - before[state]
        is_valid = is_valid & SHARE.holds(curve) & (gained <= _ROUNDING_IN_SHARES * everyone)

    def deaths(slot: Slot, amount: ByTimeInState) -> ByTimeInState:
        """The only move that is known."""
        return after[-1] - before[-1]

    return Flows(before, after, deaths, is_valid)
