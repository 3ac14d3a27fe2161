"""The names and shapes that all parts of a cohort model share."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Float, Int

START, TRANSITION, STAYING = "start", "transition", "staying"
SURVIVAL = "survival"  # a partitioned survival model has it in place of TRANSITION
COHORT_SIZE, STRATUM_SHARE, OCCUPANCY = "cohort", "stratum_share", "occupancy"

# An axis has length 1 where nothing depends on it. A `Stack` has one more axis first, for its members.
ByTimeInState = Float[Array, "*member #policy #group #stratum #time_in_state"]
SLOT_AXES = 4


class Slot(NamedTuple):
    """A parameter of the model in one state, or in one move."""

    parameter: str
    state: int | None = None
    to: int | None = None

    @property
    def key(self) -> str:
        """Its name among a timeline's arrays. No row can have such a name."""
        return f"{self.parameter}({self.state},{self.to})"

    @property
    def reach(self) -> int:
        """By how much time in state can exceed the cycle: a reward for a state is also read at the cycle's end."""
        return int(self.to is None and self.parameter != STAYING)

    @property
    def is_move(self) -> bool:
        return self.to is not None

    @property
    def origin(self) -> int:
        """The state that its people are in when the cycle starts."""
        return self.state or 0

    @property
    def destination(self) -> int:
        """The state that is credited with a reward: the one entered, or else the slot's own."""
        return self.origin if self.to is None else self.to


class Stack(NamedTuple):
    """All slots of one parameter, which a cohort with many moves treats as one array."""

    parameter: str
    members: tuple[Slot, ...]

    @property
    def key(self) -> str:
        return self.parameter

    @property
    def is_move(self) -> bool:
        return self.members[0].is_move

    @property
    def origin(self) -> Int[np.ndarray, " member"]:
        return np.array([slot.origin for slot in self.members])

    @property
    def destination(self) -> Int[np.ndarray, " member"]:
        return np.array([slot.destination for slot in self.members])


START_WEIGHT, END_WEIGHT = Slot("start_weight"), Slot("end_weight")
