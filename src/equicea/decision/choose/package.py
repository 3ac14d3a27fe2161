"""A package: interventions whose outcomes add up, each at a scale from 0 to its most."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from equicea._core.labels import fold
from equicea._core.rounding import ROUNDING
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.choose.aim import EDE, NOTICEABLE, Aim, Link, Optimum, differing
from equicea.decision.choose.cutting_planes import FeasibleRegion, Objective, maximise
from equicea.decision.choose.sizes import positions
from equicea.decision.outcomes import amounts_of, outcomes_of, stated_threshold
from equicea.decision.welfare import Increments, ede_gain, increments_of
from equicea.equations.welfare import net_health
from equicea.models.levels import Levels
from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

_REMEMBERED, _MOST_AT_RISK = 64, 100


def links_of(settings: Settings, choose: Choose, most: np.ndarray, size: np.ndarray) -> Iterator[Link]:
    """The rules among the interventions, given each one's largest scale and the people that it serves."""
    position = positions(settings)
    for name in choose.include:
        at = position[fold(name)]
        yield Link(f'include "{name}"', ((at, -1.0),), -most[at])
    for names in choose.substitutes:
        members = [position[fold(name)] for name in names]
        quoted = ", ".join(f'"{name}"' for name in names)
        largest = (size * most)[members].max()
        yield Link(f"the substitutes {quoted}", tuple((at, size[at]) for at in members), largest)
    for rule in choose.requires:
        policy, needed = position[fold(rule.policy)], position[fold(rule.needs)]
        weights = (policy, size[policy]), (needed, -rule.ratio * size[needed])
        yield Link(f'"{rule.policy}" requires "{rule.needs}"', weights, 0.0)


class Package:
    """A `Optimiser` over `levels`, which have a leading axis of draws."""

    def __init__(self, settings: Settings, most: np.ndarray, levels: Levels) -> None:
        self.settings, self.levels = settings, levels
        self.names, self.low, self.high = list(settings.policies[1:]), np.zeros_like(most), most
        self._threshold = stated_threshold(settings)
        self.whole = settings.choose is not None and settings.choose.package == "whole"
        self.means = {name: outcome.sum(-1).mean(0) for name, outcome in self._each()}
        # A whole package may fill a limit exactly, though its outcomes are differences of larger, rounded levels.
        amounts = amounts_of(levels, self._threshold) if self.whole else ()
        self._leeway = {name: ROUNDING * amount.size[0].sum() for name, amount in amounts}

    def for_draw(self, at: int) -> "Package":
        return Package(self.settings, self.high, {name: level[at : at + 1] for name, level in self.levels.items()})

    def best(self, aim: Aim, warm_start: np.ndarray | None = None) -> Optimum | None:
        return self.best_in(self.region(aim), aim, warm_start)

    def best_in(
        self, region: FeasibleRegion, aim: Aim, warm_start: np.ndarray | None, tilt: int = -1
    ) -> Optimum | None:
        """The best package in a region that may be another draw's. `tilt` decides ties, as in `maximise`."""
        start = self.low if warm_start is None else self._shares(warm_start)
        if aim.outcome == EDE:
            rows, bounds = self._where_ede_exists
            region = region._replace(rows=np.r_[region.rows, rows], bounds=np.r_[region.bounds, bounds])
        found = maximise(self._objective(aim), region, start, tilt)
        return found and found._replace(
            choice=found.choice * self.high, shadow_prices=found.shadow_prices[: len(aim.limits)]
        )

    def others(self, aim: Aim, best: Optimum) -> list[Optimum]:
        """A fuller package that ties with the best, if there is one."""
        fuller = None if best.gap else self.best_in(self.region(aim), aim, best.choice, tilt=1)
        return [fuller] if fuller and len(differing(self, fuller.choice, best.choice)) else []

    def outcomes(self, choice: np.ndarray) -> dict[str, np.ndarray]:
        found = {name: choice @ outcome for name, outcome in self._each()}
        if self._threshold:
            found[EDE] = _ede_of(choice, increments_of(self.levels), *self._judgements)
        return found

    def region(self, aim: Aim) -> FeasibleRegion:
        """In shares of each intervention's most."""
        rows = np.zeros((len(aim.limits) + len(aim.links), len(self.names)))
        for row, limit in zip(rows, aim.limits, strict=False):
            row[:] = limit.side * self.means[limit.outcome]
        for row, link in zip(rows[len(aim.limits) :], aim.links, strict=True):
            for at, weight in link.weights:
                row[at] = weight
        bounds = [limit.side * limit.bound + self._leeway.get(limit.outcome, 0) for limit in aim.limits]
        return FeasibleRegion(
            rows * self.high, np.array([*bounds, *(link.bound for link in aim.links)], float), self.whole
        )

    def objective_at(self, aim: Aim, choice: np.ndarray) -> float:
        return self._objective(aim)(self._shares(choice))[0]

    def _shares(self, choice: np.ndarray) -> np.ndarray:
        return choice / np.where(self.high > 0, self.high, 1)

    def _each(self) -> Iterator[tuple[str, np.ndarray]]:
        """Outcomes as draw × intervention × group, one at a time, since each may be large."""
        return ((name, x[:, 1:]) for name, x in outcomes_of(self.levels, self._threshold))

    @property
    def _judgements(self) -> tuple[float, float, str]:
        decision = self.settings.decision
        assert decision is not None
        return decision.threshold, decision.applied_aversion, decision.index

    def _objective(self, aim: Aim) -> Objective:
        if aim.outcome != EDE:
            slope = aim.sign * self.means[aim.outcome] * self.high
            return lambda shares: (slope @ shares, slope)
        return self._ede

    @cached_property
    def _where_ede_exists(self) -> tuple[np.ndarray, np.ndarray]:
        """Rows and bounds that leave some health to the groups most at risk, as Atkinson's index needs. Seldom any."""
        threshold, aversion, index = self._judgements
        each = increments_of(self.levels)
        # The share of a group's health that each intervention takes, with a row for each draw and group.
        lost = -net_health(each.gain, each.cost_borne, threshold)[:, 1:] / (each.population * each.baseline)[:, None]
        lost = np.moveaxis(lost, 1, -1).reshape(-1, len(self.high)) * self.high
        at_worst = lost.clip(min=0).sum(1) * (index == "atkinson" and aversion > 0)
        at_risk = np.argsort(-at_worst)[: min((at_worst >= 1).sum(), _MOST_AT_RISK)]
        return lost[at_risk], np.full(len(at_risk), 1 - NOTICEABLE)

    @cached_property
    def _ede(self) -> Objective:
        """Searches come back to the same packages, and each evaluation is a call to JAX."""
        given = self.high, increments_of(self.levels), *self._judgements

        @lru_cache(_REMEMBERED)
        def at(shares: bytes) -> tuple[float, np.ndarray]:
            found = np.asarray(_mean_ede(*given, np.frombuffer(shares)))
            return found[0], found[1:]

        return lambda shares: at(shares.astype(float).tobytes())


def _ede_of(scales: Any, increments: Increments, threshold: Any, aversion: Any, index: str) -> Any:
    """Draw × 1: the package as one policy."""
    gain, cost_borne = ((scales @ each[:, 1:])[:, None] for each in (increments.gain, increments.cost_borne))
    return ede_gain(increments._replace(gain=gain, cost_borne=cost_borne), threshold, aversion, index)


@compiled(COMPILE_QUICKLY, static_argnums=4)
def _mean_ede(most: Any, increments: Increments, threshold: Any, aversion: Any, index: str, shares: Any) -> Any:
    """Followed by its slopes."""
    mean = jax.value_and_grad(lambda x: _ede_of(x * most, increments, threshold, aversion, index).mean())
    return jnp.hstack(mean(shares))
