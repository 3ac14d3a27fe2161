"""One cycle of a Markov cohort: from the people in each state and the transition probabilities, to the next cycle's.

There is no transition matrix here. Each state has an array of its own, and a cycle works only on the moves that can
happen. This is among the parameters because a formula may read the people in a state, as `occupancy`.
"""

from collections.abc import Callable, Mapping
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from equicea._core.arrays import Cells
from equicea._core.labels import Shape
from equicea.parameters.program import padded
from equicea.parameters.slots import COHORT_SIZE, START, STAYING, TRANSITION, ByTimeInState, Slot

if TYPE_CHECKING:
    from equicea.parameters.timeline import Timeline

# The people in each state, each as policy × group × stratum × time in state. It is a list, or with many moves one
# array whose first axis is the state.
Occupancy: TypeAlias = Cells
# By `Slot` or `Stack`: its value in one cycle.
SlotValues: TypeAlias = Mapping[Cells, ByTimeInState]


class Flows(NamedTuple):
    """What happens to the people in one cycle. Rewards, the trace and the breakdown read nothing else."""

    before: Occupancy
    after: Occupancy
    # Given a move's reward, as a slot and its amount: the people who make that move, in a shape that fits the amount.
    moved: Callable[[Cells, ByTimeInState], ByTimeInState]
    is_valid: Cells = True  # for a check that needs the people: a survival curve must not rise


def starting_people(given: Mapping[str, Cells], shape: Shape, xp: ModuleType) -> Cells:
    """The people at time 0, as policy × group × stratum × state."""
    size = padded(xp.asarray(given.get(COHORT_SIZE, 1.0)), shape)
    people = size * padded(given[START], shape)
    return xp.broadcast_to(people[..., 0], shape[:-1])


def initial_occupancy(given: Mapping[str, Cells], timeline: "Timeline", xp: ModuleType) -> Occupancy:
    """The people at time 0, who are all in their first cycle in a state."""
    starting = starting_people(given, timeline.labels.shape, xp)
    people = []
    for state, times in enumerate(timeline.lengths):
        people.append(xp.pad(starting[..., state, None], ((0, 0), (0, 0), (0, 0), (0, times - 1))))
    return people


def markov_step(before: Occupancy, now: SlotValues, timeline: "Timeline", xp: ModuleType) -> Flows:
    """Moves the people by the cycle's transition probabilities."""

    def moved(slot: Slot, amount: ByTimeInState) -> ByTimeInState:
        probability = now[slot._replace(parameter=TRANSITION)]
        at_risk = pooled_for(before[slot.origin], probability, amount)
        return pooled_for(at_risk * probability, amount)

    arrivals: list[list[ByTimeInState]] = [[] for _ in before]
    for move in timeline.of(TRANSITION):
        at_risk = pooled_for(before[move.origin], now[move])
        arrivals[move.destination].append(pooled(at_risk * now[move]))

    after = []
    for state, people in enumerate(before):
        stayed = people * now[Slot(STAYING, state)]
        after.append(one_cycle_older(stayed, sum(arrivals[state]), timeline.labels.cycles, xp))
    return Flows(before, after, moved)


def one_cycle_older(stayed: ByTimeInState, entered: Cells, cycles: int, xp: ModuleType) -> ByTimeInState:
    """A state's people at the cycle's end: those who entered it come first in time in state, and the rest move up."""
    times_told_apart = stayed.shape[-1]
    if times_told_apart == 1:
        return stayed + entered
    newest = xp.broadcast_to(entered, (*stayed.shape[:-1], 1))
    if times_told_apart > cycles:  # nobody can stay any longer
        return xp.concatenate([newest, stayed[..., :-1]], -1)
    longest = stayed[..., -2:-1] + stayed[..., -1:]  # the last place holds all longer stays too
    return xp.concatenate([newest, stayed[..., :-2], longest], -1)


def pooled(x: ByTimeInState) -> ByTimeInState:
    """The sum over the times in state."""
    return x if x.shape[-1] == 1 else x.sum(-1, keepdims=True)


def pooled_for(people: ByTimeInState, *factors: ByTimeInState) -> ByTimeInState:
    """The people, kept apart by time in state only if something that will multiply them differs with it."""
    return people if any(factor.shape[-1] > 1 for factor in factors) else pooled(people)


def by_state(people: Occupancy, xp: ModuleType) -> Cells:
    """The people as policy × group × stratum × state."""
    if isinstance(people, list):
        return xp.stack([x.sum(-1) for x in people], -1)
    return xp.moveaxis(people.sum(-1), 0, -1)
