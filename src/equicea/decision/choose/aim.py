"""The terms of an optimisation problem: its objective and constraints, its solution, and what a solver must offer."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Float, Int

from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

EDE = "ede_gain"
AT_MOST, AT_LEAST = 1, -1  # the sides of a limit
DISTINCT = 0.01  # two choices differ if any variable differs by this share of its range
NOTICEABLE = 1e-6  # two results differ if they differ by this share of their size
_MOST_NAMED = 4  # variables, in one message

# A value for each decision variable: each lever's value, or each intervention's scale.
Choice = Float[np.ndarray, " variable"]
# By name. An outcome that is known only as a total has one group.
Outcomes = dict[str, Float[np.ndarray, "draw #group"]]


class Limit(NamedTuple):
    """A constraint on an outcome's total, such as a budget: side × total ≤ side × bound."""

    outcome: str
    side: int  # AT_MOST or AT_LEAST
    bound: float

    @property
    def kind(self) -> str:
        """The key of `[choose]` under which it is written."""
        return "at_most" if self.side == AT_MOST else "at_least"

    @property
    def name(self) -> str:
        """As the user would write it, for a message."""
        return f"{self.kind}.{self.outcome} = {self.bound:,.12g}"


class Link(NamedTuple):
    """A linear constraint among a package's interventions, such as that one requires another.

    It holds if Σ weight × scale ≤ bound.
    """

    name: str
    weights: tuple[tuple[int, float], ...]  # pairs of an intervention's position and its weight
    bound: float


class Aim(NamedTuple):
    """An optimisation problem: maximise sign × the outcome's total, subject to the limits and the links."""

    outcome: str
    sign: int  # 1 to make the outcome large, −1 to make it small
    limits: tuple[Limit, ...]
    links: tuple[Link, ...] = ()

    def without(self, constraint: Limit | Link) -> "Aim":
        """The same problem with one constraint removed."""
        limits = tuple(limit for limit in self.limits if limit != constraint)
        links = tuple(link for link in self.links if link != constraint)
        return self._replace(limits=limits, links=links)

    def aimed_at(self, limit: Limit) -> "Aim":
        """The problem of doing as well on this limit's outcome as the other constraints allow.

        For a budget, that is to spend as little as possible. Its solution shows whether the limit can be met at all.
        """
        return self.without(limit)._replace(outcome=limit.outcome, sign=-limit.side)

    def with_limit(self, limit: Limit) -> "Aim":
        """The same problem with one more limit, which comes last."""
        return self._replace(limits=(*self.limits, limit))


class Optimum(NamedTuple):
    """A solution of an `Aim`."""

    choice: Choice
    objective: float  # sign × the outcome's total
    # How much the objective rises if each limit is loosened by one unit; NaN where it has no derivative.
    shadow_prices: Float[np.ndarray, " limit"]
    # The optimality gap: how much better another choice may be, if the search stopped early. Infinite if unknown.
    gap: float = 0.0


class Optimiser(Protocol):
    """Solves aims for levers or for a package, on the mean over some draws. Base values count as one draw."""

    names: list[str]  # of the decision variables
    low: Choice
    high: Choice

    def best(self, aim: Aim, warm_start: Choice | None = None) -> Optimum | None:
        """The optimum, or None if the constraints cannot be met. `warm_start` is the solution of a similar problem."""

    def others(self, aim: Aim, best: Optimum) -> list[Optimum]:
        """Other choices that tie with the best, or that are local optima; the best of them first."""

    def outcomes(self, choice: Choice) -> Outcomes:
        """Every outcome under this choice, against the status quo."""


def aim_of(settings: Settings, choose: Choose, links: tuple[Link, ...] = ()) -> Aim:
    """The problem that `[choose]` states. An outcome of which less is better, such as a cost, is minimised."""
    ceilings = [Limit(outcome, AT_MOST, bound) for outcome, bound in choose.at_most.items()]
    floors = [Limit(outcome, AT_LEAST, bound) for outcome, bound in choose.at_least.items()]
    sign = -1 if settings.better(choose.maximise) < 0 else 1
    return Aim(choose.maximise, sign, (*ceilings, *floors), links)


def differing(optimiser: Optimiser, one: Choice, other: Choice) -> Int[np.ndarray, " position"]:
    """The positions of the variables in which two choices differ by more than `DISTINCT` of their range."""
    ranges = optimiser.high - optimiser.low
    return np.flatnonzero(abs(one - other) > DISTINCT * ranges)


def exceeds(one: float, other: float) -> bool:
    """Whether the first is larger than the second, by more than a solver's error."""
    return one - other > NOTICEABLE * max(abs(one), abs(other))


def described(names: list[str], choice: Choice, positions: Iterable[int] | None = None) -> str:
    """A choice for a message, as in `"coverage" at 0.8, "subsidy" at 0.5`. `positions` picks some variables only."""
    if positions is None:
        positions = range(len(names))
    parts = [f'"{names[position]}" at {choice[position]:.4g}' for position in positions]
    text = ", ".join(parts[:_MOST_NAMED])
    if len(parts) > _MOST_NAMED:
        text += f" and {len(parts) - _MOST_NAMED} more"
    return text
