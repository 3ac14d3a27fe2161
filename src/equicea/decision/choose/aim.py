"""What is asked of a choice, and what a search for the best one gives."""

from typing import NamedTuple, Protocol

import numpy as np

from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

EDE = "ede_gain"
AT_MOST, AT_LEAST = 1, -1
DISTINCT = 0.01  # choices differ if a lever or a scale does by this share of its range
NOTICEABLE = 1e-6  # results differ if they do by this share of their size
_MOST_NAMED = 4


class Limit(NamedTuple):
    """side × the outcome's total ≤ side × bound."""

    outcome: str
    side: int
    bound: float

    @property
    def kind(self) -> str:
        return "at_most" if self.side == AT_MOST else "at_least"

    @property
    def name(self) -> str:
        return f"{self.kind}.{self.outcome} = {self.bound:,.12g}"


class Link(NamedTuple):
    """A rule among a package's interventions: Σ weight × scale ≤ bound."""

    name: str
    weights: tuple[tuple[int, float], ...]  # by the intervention's position
    bound: float


class Aim(NamedTuple):
    outcome: str
    sign: int  # 1 to make it large, −1 to make it small
    limits: tuple[Limit, ...]
    links: tuple[Link, ...] = ()

    def without(self, rule: Limit | Link) -> "Aim":
        return self._replace(
            limits=tuple(x for x in self.limits if x != rule), links=tuple(x for x in self.links if x != rule)
        )

    def aimed_at(self, limit: Limit) -> "Aim":
        """To do as well as the other limits allow on this one's outcome."""
        return self.without(limit)._replace(outcome=limit.outcome, sign=-limit.side)

    def with_limit(self, limit: Limit) -> "Aim":
        """With one more limit, which comes last."""
        return self._replace(limits=(*self.limits, limit))


class Optimum(NamedTuple):
    choice: np.ndarray  # each lever's value, or each intervention's scale
    objective: float  # sign × outcome
    shadow_prices: np.ndarray  # the worth of loosening each limit by a unit; NaN where the best has no slope
    gap: float = 0.0  # how much more another choice may be worth, if the search stopped early; inf if unknown


class Optimiser(Protocol):
    """Levers or a package, judged by the mean over some draws. Base values count as one draw."""

    names: list[str]
    low: np.ndarray
    high: np.ndarray

    def best(self, aim: Aim, warm_start: np.ndarray | None = None) -> Optimum | None:
        """None if the limits cannot be met. `warm_start` is the answer to a like question."""

    def others(self, aim: Aim, best: Optimum) -> list[Optimum]:
        """Different choices that tie with the best, or that no small move improves."""

    def outcomes(self, choice: np.ndarray) -> dict[str, np.ndarray]:
        """Each as draw × group, or draw × 1 where there is only a total."""


def aim_of(settings: Settings, choose: Choose, links: tuple[Link, ...] = ()) -> Aim:
    sides = ((AT_MOST, choose.at_most), (AT_LEAST, choose.at_least))
    limits = tuple(Limit(outcome, side, bound) for side, bounds in sides for outcome, bound in bounds.items())
    return Aim(choose.maximise, settings.better(choose.maximise) or 1, limits, links)


def differing(optimiser: Optimiser, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The positions at which two choices differ."""
    return np.flatnonzero(abs(one - other) > DISTINCT * (optimiser.high - optimiser.low))


def exceeds(one: float, other: float) -> bool:
    return one - other > NOTICEABLE * max(abs(one), abs(other))


def described(names: list[str], choice: np.ndarray, positions: np.ndarray | None = None) -> str:
    """A choice, or the part of it at these positions, for a message."""
    parts = [f'"{names[at]}" at {choice[at]:.4g}' for at in (range(len(names)) if positions is None else positions)]
    return ", ".join(parts[:_MOST_NAMED]) + (f" and {len(parts) - _MOST_NAMED} more" if parts[_MOST_NAMED:] else "")
