"""Finds the best benefit package: a scale for each intervention, from 0 to its largest, whose outcomes add up.

Every outcome but the EDE gain is linear in the scales, and that is concave. So the problem is a linear programme, or a
short series of them (`cutting_planes.py`). In a "whole" package each intervention is funded in full or not at all,
which makes it an integer programme.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from equicea._core.labels import fold
from equicea._core.rounding import ROUNDING
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.choose.aim import EDE, NOTICEABLE, Aim, Choice, Link, Optimum, Outcomes, differing
from equicea.decision.choose.cutting_planes import PREFER_LESS, PREFER_MORE, FeasibleRegion, Objective, Point, maximise
from equicea.decision.choose.sizes import ByIntervention, positions
from equicea.decision.outcomes import amounts_of, outcomes_of, stated_threshold
from equicea.decision.welfare import Increments, ede_gain, increments_of
from equicea.equations.welfare import net_health
from equicea.models.levels import Levels
from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

_CACHED_EVALUATIONS = 64
_FLOORS_AT_A_TIME = 100  # constraints that keep a group's health above 0
_MOST_HEALTH_LOST = 1 - NOTICEABLE  # as a share of the group's


class _FloorsBroken(Exception):
    """The solver tried a package that breaks health floors which it had not been given."""

    def __init__(self, floors: list[int]) -> None:
        self.floors = floors


def links_of(settings: Settings, choose: Choose, most: ByIntervention, size: ByIntervention) -> Iterator[Link]:
    """`include`, `substitutes` and `requires` as linear constraints on the scales.

    `most` is each intervention's largest scale, and `size` the people that it serves at a scale of 1.
    """
    position = positions(settings)
    for name in choose.include:
        # scale ≥ most
        included = position[fold(name)]
        yield Link(f'include "{name}"', ((included, -1.0),), -most[included])
    for names in choose.substitutes:
        # Together they serve no more people than the largest of them could.
        members = [position[fold(name)] for name in names]
        weights = tuple((member, size[member]) for member in members)
        most_served = (size * most)[members].max()
        quoted = ", ".join(f'"{name}"' for name in names)
        yield Link(f"the substitutes {quoted}", weights, most_served)
    for rule in choose.requires:
        # people served by the dependent one ≤ ratio × people served by the one that it needs
        dependent, needed = position[fold(rule.policy)], position[fold(rule.needs)]
        weights = (dependent, size[dependent]), (needed, -rule.ratio * size[needed])
        yield Link(f'"{rule.policy}" requires "{rule.needs}"', weights, 0.0)


class Package:
    """An `Optimiser` of packages, for the mean over the draws in `levels`, which are draw × policy × group.

    A "choice" holds each intervention's scale. The solver works in "shares": each scale over its largest.
    """

    def __init__(self, settings: Settings, most: ByIntervention, levels: Levels) -> None:
        self.settings = settings
        self.levels = levels
        self.names = list(settings.policies[1:])
        self.low = np.zeros_like(most)
        self.high = most
        self.whole = settings.choose is not None and settings.choose.package == "whole"
        self._threshold = stated_threshold(settings)
        # For each outcome, each intervention's total at a scale of 1, averaged over the draws.
        self.means = {name: outcome.sum(-1).mean(0) for name, outcome in self._outcomes_at_unit_scale()}
        # A whole package may fill a limit exactly, and must not be shut out by rounding in the levels.
        self._rounding_allowance = {}
        if self.whole:
            for name, amount in amounts_of(levels, self._threshold):
                self._rounding_allowance[name] = ROUNDING * amount.size[0].sum()

    def for_draw(self, draw: int) -> "Package":
        """The optimiser for one of the draws alone."""
        levels = {name: level[draw : draw + 1] for name, level in self.levels.items()}
        return Package(self.settings, self.high, levels)

    def best(self, aim: Aim, warm_start: Choice | None = None) -> Optimum | None:
        """The best package, or None if the constraints cannot be met. A tie goes to a package that funds less."""
        return self.best_in(self.region(aim), aim, warm_start)

    def best_in(
        self, region: FeasibleRegion, aim: Aim, warm_start: Choice | None, tie_break: int = PREFER_LESS
    ) -> Optimum | None:
        """The best package by the aim's objective, within a region that may come from other draws."""
        start = self.low if warm_start is None else self._shares(warm_start)
        if aim.outcome == EDE:
            in_shares = self._maximise_ede(region, start, tie_break)
        else:
            in_shares = maximise(self._objective(aim), region, start, tie_break)
        if in_shares is None:
            return None
        prices_of_limits = in_shares.shadow_prices[: len(aim.limits)]  # the limits are the region's first rows
        return in_shares._replace(choice=in_shares.choice * self.high, shadow_prices=prices_of_limits)

    def others(self, aim: Aim, best: Optimum) -> list[Optimum]:
        """A package that funds more and ties with the best, if there is one. It is found by reversing the tie-break."""
        if best.gap:
            return []
        fuller = self.best_in(self.region(aim), aim, best.choice, PREFER_MORE)
        if fuller is None or differing(self, fuller.choice, best.choice).size == 0:
            return []
        return [fuller]

    def outcomes(self, choice: Choice) -> Outcomes:
        """The package's outcomes: each intervention's times its scale, added up. The EDE gain is that of the whole."""
        outcomes = {name: choice @ outcome for name, outcome in self._outcomes_at_unit_scale()}
        if self._threshold:
            outcomes[EDE] = _package_ede_gain(choice, increments_of(self.levels), *self._judgements)
        return outcomes

    def region(self, aim: Aim) -> FeasibleRegion:
        """The aim's constraints on the shares: a row for each limit, at its mean use, and then one for each link."""
        rows = np.zeros((len(aim.limits) + len(aim.links), len(self.names)))
        bounds = np.zeros(len(rows))
        for row, limit in enumerate(aim.limits):
            rows[row] = limit.side * self.means[limit.outcome]
            bounds[row] = limit.side * limit.bound + self._rounding_allowance.get(limit.outcome, 0)
        for row, link in enumerate(aim.links, start=len(aim.limits)):
            for intervention, weight in link.weights:
                rows[row, intervention] = weight
            bounds[row] = link.bound
        return FeasibleRegion(rows * self.high, bounds, self.whole)

    def objective_at(self, aim: Aim, choice: Choice) -> float:
        """The aim's objective for a given package, whether or not that meets the constraints."""
        value, _ = self._objective(aim)(self._shares(choice))
        return value

    def _shares(self, choice: Choice) -> Point:
        """Each scale as a share of its largest."""
        return choice / np.where(self.high > 0, self.high, 1)

    def _outcomes_at_unit_scale(self) -> Iterator[tuple[str, Float[np.ndarray, "draw intervention #group"]]]:
        """Each intervention's outcomes against the status quo; one outcome at a time, since each may be large."""
        for name, outcome in outcomes_of(self.levels, self._threshold):
            yield name, outcome[:, 1:]

    @property
    def _judgements(self) -> tuple[float, float, str]:
        """The threshold, the inequality aversion and the inequality index."""
        decision = self.settings.decision
        assert decision is not None
        return decision.threshold, decision.applied_aversion, decision.index

    def _objective(self, aim: Aim) -> Objective:
        """The aim's objective and its gradient, as a function of the shares."""
        if aim.outcome == EDE:
            return self._ede_objective
        gradient = aim.sign * self.means[aim.outcome] * self.high
        return lambda shares: (gradient @ shares, gradient)

    def _maximise_ede(self, region: FeasibleRegion, start: Point, tie_break: int) -> Optimum | None:
        """The shares with the greatest mean EDE gain, among those that leave every group some health in every draw.

        There may be a floor for each draw and group, of which few bind. So the solver gets the worst first, and starts
        again with more whenever it breaks another (constraint generation).
        """
        floors = self._health_floors
        given = list(range(min(len(floors), _FLOORS_AT_A_TIME)))

        def objective(shares: Point) -> tuple[float, Point]:
            """The mean EDE gain and its gradient. Raises `_FloorsBroken` at shares that break a floor not yet given."""
            share_lost = floors @ shares
            share_lost[given] = 0
            broken = np.flatnonzero(share_lost > _MOST_HEALTH_LOST)
            if broken.size:
                worst_first = broken[np.argsort(-share_lost[broken])]
                raise _FloorsBroken(worst_first[:_FLOORS_AT_A_TIME].tolist())
            return self._ede_objective(shares)

        while True:
            with_floors = region.with_constraints(floors[given], np.full(len(given), _MOST_HEALTH_LOST))
            try:
                return maximise(objective, with_floors, start, tie_break)
            except _FloorsBroken as error:
                given += error.floors

    @cached_property
    def _health_floors(self) -> Float[np.ndarray, "floor intervention"]:
        """The share of a group's health that each intervention displaces, for each draw and group that could lose all.

        The Atkinson index is undefined beyond that. The worst come first, and there are usually none.
        """
        threshold, aversion, index = self._judgements
        if index != "atkinson" or aversion <= 0:
            return np.zeros((0, len(self.names)))
        increments = increments_of(self.levels)
        net_gain = net_health(increments.gain, increments.cost_borne, threshold)[:, 1:]  # draw × intervention × group
        group_health = (increments.population * increments.baseline)[:, None]
        share_lost = -net_gain / group_health
        # A row for each draw and group, and a column for each intervention at its largest scale.
        rows = np.moveaxis(share_lost, 1, -1).reshape(-1, len(self.names)) * self.high
        worst_loss = rows.clip(min=0).sum(1)
        at_risk = np.argsort(-worst_loss)[: (worst_loss >= 1).sum()]
        return rows[at_risk]

    @cached_property
    def _ede_objective(self) -> Objective:
        """The mean EDE gain and its gradient. Cached, since searches return to the same packages."""
        arguments = self.high, increments_of(self.levels), *self._judgements

        @lru_cache(_CACHED_EVALUATIONS)
        def evaluate(shares_as_bytes: bytes) -> tuple[float, Point]:  # an array cannot be a cache's key
            value_and_gradient = np.asarray(_mean_ede_gain(*arguments, np.frombuffer(shares_as_bytes)))
            return value_and_gradient[0], value_and_gradient[1:]

        return lambda shares: evaluate(shares.astype(float).tobytes())


def _package_ede_gain(
    scales: Float[np.ndarray | Array, " intervention"],
    increments: Increments,
    threshold: float,
    aversion: float,
    index: str,
) -> Float[np.ndarray, "draw 1"]:
    """The EDE gain of a package, taken as one policy whose health gains and costs are the sums of its parts'."""
    gain = scales @ increments.gain[:, 1:]  # draw × group
    cost_borne = scales @ increments.cost_borne[:, 1:]
    as_one_policy = increments._replace(gain=gain[:, None], cost_borne=cost_borne[:, None])
    return ede_gain(as_one_policy, threshold, aversion, index)


@compiled(COMPILE_QUICKLY, static_argnums=4)
def _mean_ede_gain(
    most: Float[Array, " intervention"],
    increments: Increments,
    threshold: float,
    aversion: float,
    index: str,
    shares: Float[Array, " intervention"],
) -> Float[Array, " 1+intervention"]:
    """A package's mean EDE gain over the draws, followed by its gradient by the shares."""

    def mean_gain(shares: Float[Array, " intervention"]) -> Float[Array, ""]:
        return jnp.mean(_package_ede_gain(shares * most, increments, threshold, aversion, index))

    return jnp.hstack(jax.value_and_grad(mean_gain)(shares))
