"""`[cohort]`: the health states, cycle length and time horizon of a Markov cohort model (`model = "cohort"`)."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from equicea._core.errors import nearest
from equicea._core.labels import ALL, EACH, fold
from equicea.settings.keys import Keys, Label, Positive, Whole

PARTITIONED_SURVIVAL = "partitioned-survival"  # the other model that takes [cohort]
MOST_STATES = 200
MOST_CYCLES = 10_000
MOST_MOVES = 5_000  # pairs of states whose transition probability is not always 0
MOST_CELLS = 200_000_000  # in one draw: cycles × policies × groups × states, with each time in state that is told apart


def _as_fraction(typed: object) -> object:
    """Accept a fraction such as "1/12", since TOML has no exact number for a month."""
    if not isinstance(typed, str):
        return typed
    fraction = re.fullmatch(r" *(\d+) */ *([1-9]\d*(?:\.\d+)?) *", typed)
    if fraction is None:
        return typed
    numerator, denominator = fraction.groups()
    return float(numerator) / float(denominator)


class Cohort(Keys):
    states: Annotated[tuple[Label, ...], Field(min_length=1, max_length=MOST_STATES)]
    dead: tuple[Label, ...] = ()
    cycles: Annotated[Whole, Field(ge=1, le=MOST_CYCLES)]
    cycle_years: Annotated[Positive, BeforeValidator(_as_fraction)] = 1
    counting: Literal["half-cycle", "start", "end"] = "half-cycle"

    @property
    def dead_positions(self) -> tuple[int, ...]:
        """The positions of the dead states among `states`."""
        dead = set(map(fold, self.dead))
        return tuple(position for position, state in enumerate(self.states) if fold(state) in dead)

    @model_validator(mode="after")
    def _usable_states(self) -> Self:
        folded = [fold(state) for state in self.states]
        for state in self.states:
            if fold(state) in (ALL, EACH, ""):
                raise ValueError(f'"{state}" cannot be a state: the word is reserved. Rename it')
            if folded.count(fold(state)) > 1:
                raise ValueError(f'"{state}" appears twice among the states. Rename one')
            if f"to {fold(state)}" in folded:
                raise ValueError(f'"to {state}" cannot be a state, since it means a transition to "{state}". Rename it')
        for state in self.dead:
            if fold(state) not in folded:
                raise ValueError(f'dead lists "{state}", which is not among the states. {nearest(state, self.states)}')
        if set(folded) <= set(map(fold, self.dead)):
            raise ValueError("every state is listed under dead. Remove the living states from that list")
        return self
