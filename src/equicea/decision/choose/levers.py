"""Finds the best values of the levers: fixed inputs of one policy, such as a coverage, that a decision maker can set.

The model is nonlinear in them, so the search is local and is run from several starting points (`slsqp.py`). This module
picks those points, and supplies the outcomes with their gradients, averaged over the draws.
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from scipy.stats import qmc

from equicea._core.chunks import COMPILED_ROWS, in_chunks
from equicea._core.differences import Results, Steps, central_differences
from equicea._core.errors import Place, refuse
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.choose.aim import EDE, NOTICEABLE, Aim, Choice, Optimum, Outcomes, described, differing
from equicea.decision.choose.slsqp import Maximiser, Point
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.decision.welfare import ede_gain, increments_of
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.settings.analysis import Settings

_CHUNK = COMPILED_ROWS  # draws; the search runs on the first chunk, and its optima are then refined on all the draws
_SCATTERED_STARTS = 32
_MOST_REFINED = 4  # optima
_WARM_START_EFFORT = 1_000  # evaluations, after which a search with a warm start tries no further start
_JUST_INSIDE = 1e-9  # how far from a bound to take a gradient that is infinite on it, as a share of the lever's range
_LEAST_SIZE = 1e-3  # the size of a lever at 0, as a share of its range, by which a finite difference's step is scaled

# The threshold and the aversion; both None where the analysis has no threshold.
_Judgements = tuple[float | None, float | None]
# A row for each outcome: its total's derivative by each lever, and then the total itself.
_GradientsAndTotals = Float[Array, "outcome lever+1"]


class _Structure(NamedTuple):
    """Everything that is compiled into the model's gradient, as opposed to the numbers that are passed to it."""

    pipeline: Pipeline
    positions: tuple[int, ...]  # of the levers among the values
    policy: int
    inequality_index: str | None  # None where there is no threshold
    outcomes: tuple[str, ...]
    by_differences: tuple[str, ...] = ()  # the outcomes that need finite differences, having no finite gradient
    bounds: tuple[tuple[float, float], ...] = ()  # of each lever, which finite differences must not step beyond


@dataclass(eq=False)
class LeverSearch:
    """An `Optimiser` of levers, for the mean over the draws in `inputs`.

    A "choice" holds the levers in the user's units. A "point" holds them scaled to [0, 1], as the solver sees them.
    """

    settings: Settings
    model: CompiledModel
    positions: dict[str, int]  # of the levers among the values
    inputs: Float[np.ndarray, "draw input"]
    outcome_names: tuple[str, ...]  # the outcomes that an aim may maximise or limit
    place: Place
    # How many distinct optima each search so far has found. Copies of this object on other draws share the list.
    optima_counts: list[int] = field(default_factory=list)

    def __post_init__(self) -> None:
        """Reads the levers' bounds and the judgements from the settings, and sets up the caches."""
        settings = self.settings
        assert settings.choose is not None
        positions = tuple(self.positions.values())
        self.names = list(self.positions)
        self.low, self.high = np.array(list(settings.choose.levers.values()), float).T
        self.stated = self.model.values[list(positions)]  # the levers' values in the priors table

        decision = settings.decision if stated_threshold(settings) else None
        self._judgements: _Judgements = (decision.threshold, decision.applied_aversion) if decision else (None, None)
        index = decision.index if decision else None
        self._structure = _Structure(self.model.pipeline, positions, settings.compared[0], index, self.outcome_names)

        self._optima_of: dict[Aim, list[Optimum]] = {}
        # The solver asks separately for the objective, the limits and their gradients at one point.
        self._evaluate_cached = functools.lru_cache(maxsize=4 * _SCATTERED_STARTS)(self._evaluate)

    def best(self, aim: Aim, warm_start: Choice | None = None) -> Optimum | None:
        """The best of the local optima found, or None if no choice was found that meets the limits."""
        if aim not in self._optima_of:
            self._optima_of[aim] = self._search(aim, warm_start) or self._search_from_feasible_start(aim)
        optima = self._optima_of[aim]
        return optima[0] if optima else None

    def others(self, aim: Aim, best: Optimum) -> list[Optimum]:
        """The other local optima that `best` found for this aim, leaving out runs that did not converge."""
        return [optimum for optimum in self._optima_of[aim][1:] if optimum.gap == 0]

    def outcomes(self, choice: Choice) -> Outcomes:
        """The policy's outcomes against the status quo, with the levers at these values."""
        return dict(_policy_outcomes(self.levels(choice), self._structure, *self._judgements))

    def levels(self, choice: Choice) -> Levels:
        """The model's levels in each draw, with the levers at these values. Refuses values that are out of range."""
        values = self.model.values.copy()
        values[list(self._structure.positions)] = choice
        levels, valid = replace(self.model, values=values).at_inputs(self.inputs)
        if not valid.all():
            message = f"with {described(self.names, choice)}, a parameter is out of range or a result is not finite."
            raise refuse(self.place, f"{message} Narrow the bounds, or the priors.")
        return levels

    def _search(self, aim: Aim, warm_start: Choice | None) -> list[Optimum]:
        """The distinct local optima, the best first.

        With many draws, a search on the first few comes first, and its best optima are the starting points here.
        """
        has_many_draws = len(self.inputs) > _CHUNK
        starts = []
        if has_many_draws:
            on_first_draws = replace(self, inputs=self.inputs[:_CHUNK])
            rough_optima = on_first_draws._search(aim, warm_start)
            starts = [optimum.choice for optimum in rough_optima[:_MOST_REFINED]]
            self._outcome_scales = on_first_draws._outcome_scales  # which saves evaluations on all the draws
        if not starts:  # with many draws too: the first few may not meet limits that all of them can meet on average
            starts = list(self._starts(warm_start))

        points = (np.array(starts) - self.low) / (self.high - self.low)
        may_evolve = not has_many_draws  # differential evolution would take too long on all the draws
        effort = np.inf if warm_start is None else _WARM_START_EFFORT
        at_points = self._maximiser(aim).maximise(points, may_evolve, effort)
        optima = [optimum._replace(choice=self._choice_at(optimum.choice)) for optimum in at_points]
        distinct = self._distinct(optima, aim)
        self.optima_counts.append(len(distinct))
        return distinct

    def _distinct(self, optima: list[Optimum], aim: Aim) -> list[Optimum]:
        """The optima, best first, with only one kept out of any that are nearly the same choice.

        The one kept is the best of them, unless that did not converge and another that is as good did.
        """
        scale = self._outcome_scales[self.outcome_names.index(aim.outcome)]
        # Rounding gives a tie to the earlier starting point.
        best_first = sorted(optima, key=lambda optimum: -round(optimum.objective / scale, 9))
        distinct: list[Optimum] = []
        for optimum in best_first:
            for position, kept in enumerate(distinct):
                is_same_choice = differing(self, kept.choice, optimum.choice).size == 0
                if is_same_choice:
                    only_this_converged = kept.gap != 0 and optimum.gap == 0
                    is_as_good = kept.objective - optimum.objective < NOTICEABLE * scale
                    if only_this_converged and is_as_good:
                        distinct[position] = optimum
                    break
            else:
                distinct.append(optimum)
        return distinct

    def _search_from_feasible_start(self, aim: Aim) -> list[Optimum]:
        """A second search, for when no run met the limits, since that does not prove that they cannot be met.

        It first does as well as it can on the last limit's outcome. If that meets the limit, it starts from there.
        """
        if not aim.limits:
            return []
        limit = aim.limits[-1]
        closest = self.best(aim.aimed_at(limit))
        if closest and closest.objective >= -limit.side * limit.bound:
            return self._search(aim, closest.choice)
        return []

    def _starts(self, warm_start: Choice | None) -> Float[np.ndarray, "start lever"]:
        """The warm start or else the stated values, all lower bounds, all upper bounds, and some Sobol' points.

        With a warm start, one Sobol' point is enough, unless an earlier search found more than one optimum.
        """
        has_several_optima = max(self.optima_counts, default=0) > 1
        count = _SCATTERED_STARTS if warm_start is None or has_several_optima else 1
        scattered = self._choice_at(qmc.Sobol(len(self.names), rng=0).random(count))
        first = self.stated.clip(self.low, self.high) if warm_start is None else warm_start
        return np.vstack([first, self.low, self.high, scattered])

    def _maximiser(self, aim: Aim) -> Maximiser:
        """The solver for this aim, which sees only the objective's outcome and then each limit's."""
        outcomes = [aim.outcome, *(limit.outcome for limit in aim.limits)]
        rows = [self.outcome_names.index(name) for name in outcomes]
        return Maximiser(aim, lambda point: self._evaluate_cached(tuple(point))[rows], self._outcome_scales[rows])

    def _choice_at(self, point: Float[np.ndarray, "*start lever"]) -> Float[np.ndarray, "*start lever"]:
        """The levers in the user's units, from their values scaled to [0, 1]."""
        return (1 - point) * self.low + point * self.high

    @functools.cached_property
    def _outcome_scales(self) -> Float[np.ndarray, " outcome"]:
        """Roughly how far the levers can move each of `outcome_names`; 1 for one that they do not move.

        All the levers are raised together, a quarter of their range at a time. The scale is the largest derivative or
        rise seen. Derivatives alone would miss an outcome that has levelled off within the first quarter.
        """
        points = [(share,) * len(self.names) for share in (0, 0.25, 0.5, 0.75)]
        evaluated = np.array([self._evaluate_cached(point) for point in points])  # point × outcome × (lever + 1)
        gradients = evaluated[1:, :, :-1]
        rises = np.diff(evaluated[:, :, -1:], axis=0)
        movements = abs(np.concatenate([gradients, rises], axis=-1))
        largest = np.nan_to_num(movements, posinf=0).max((0, 2))
        return np.where(largest > 0, largest, 1.0)

    def _evaluate(self, point: tuple[float, ...]) -> Float[np.ndarray, "outcome lever+1"]:
        """For each outcome, the gradient of its mean total by the scaled levers, and then that mean total.

        A gradient that is not finite is taken again just inside the bounds, and failing that by finite differences.
        """
        with np.errstate(invalid="ignore"):
            at_point = self._mean_over_draws(np.clip(point, 0, 1))
            if np.isfinite(at_point).all():
                for_gradients = at_point
            else:
                for_gradients = self._mean_over_draws(np.clip(point, _JUST_INSIDE, 1 - _JUST_INSIDE))
        gradients, totals = for_gradients[:, :-1], at_point[:, -1]

        lacks_gradient = np.isfinite(for_gradients[:, -1]) & ~np.isfinite(gradients).all(1)
        if lacks_gradient.any() and not self._structure.by_differences:
            by_differences = tuple(self.outcome_names[row] for row in np.flatnonzero(lacks_gradient))
            bounds = tuple(zip(self.low, self.high, strict=True))
            self._structure = self._structure._replace(by_differences=by_differences, bounds=bounds)
            return self._evaluate(point)
        return np.column_stack([gradients * (self.high - self.low), totals])

    def _mean_over_draws(self, point: Point) -> Float[np.ndarray, "outcome lever+1"]:
        """The mean of `_gradients_and_totals` over the draws. Its derivatives are by the levers in the user's units."""
        arguments = self._structure, self.model.values, self._choice_at(point), self._judgements
        if len(self.inputs) == 1:
            return np.asarray(_in_only_draw(*arguments, self.inputs[0]))
        sums = list(in_chunks(functools.partial(_sum_over_chunk, *arguments), self.inputs, _CHUNK))
        return np.sum(sums, axis=0) / len(self.inputs)


def _policy_outcomes(
    levels: Levels, structure: _Structure, threshold: float | None, aversion: float | None
) -> Iterator[tuple[str, Float[np.ndarray, "*draw #group"]]]:
    """Each outcome of the levers' policy against the status quo, with the EDE gain where there is a threshold."""
    for name, outcome in outcomes_of(levels, threshold):
        yield name, outcome[..., structure.policy, :]
    if structure.inequality_index:
        assert threshold is not None and aversion is not None
        gains = ede_gain(increments_of(levels), threshold, aversion, structure.inequality_index)
        yield EDE, gains[..., structure.policy, None]


@compiled({}, static_argnums=0)
def _gradients_and_totals(
    structure: _Structure,
    values: Float[Array, " value"],
    choice: Float[Array, " lever"],
    judgements: _Judgements,
    inputs: Float[Array, " input"],
) -> _GradientsAndTotals:
    """The outcomes' totals in one draw, with their gradients by forward-mode differentiation, which suits any model."""

    def totals_at(levers: Float[Array, " lever"], names: tuple[str, ...]) -> Float[Array, " outcome"]:
        levels, _ = structure.pipeline(values.at[np.array(structure.positions)].set(levers), inputs)
        outcomes = dict(_policy_outcomes(levels, structure, *judgements))
        return jnp.stack([outcomes[name].sum() for name in names])

    def totals_twice(levers: Float[Array, " lever"]) -> tuple[Array, Array]:
        totals = totals_at(levers, structure.outcomes)
        return totals, totals  # `jacfwd` differentiates the first, and hands back the second

    def step_each_lever(step: float) -> tuple[Results, Steps]:
        low, high = np.array(structure.bounds).T
        lever_sizes = abs(choice) + _LEAST_SIZE * (high - low)
        stepped = (choice[None] + jnp.diag(step * lever_sizes)).clip(low[None], high[None])  # a row for each lever
        totals = jax.vmap(functools.partial(totals_at, names=structure.by_differences))(stepped)
        return {"totals": totals}, jnp.diag(stepped) - choice

    gradients, totals = jax.jacfwd(totals_twice, has_aux=True)(choice)
    if structure.by_differences:
        rows = np.array([structure.outcomes.index(name) for name in structure.by_differences])
        differences = central_differences(step_each_lever)["totals"]  # lever × outcome
        gradients = gradients.at[rows].set(differences.T)
    return jnp.column_stack([gradients, totals])


@compiled(COMPILE_QUICKLY, static_argnums=0)
def _in_only_draw(
    structure: _Structure,
    values: Float[Array, " value"],
    choice: Float[Array, " lever"],
    judgements: _Judgements,
    inputs: Float[Array, " input"],
) -> _GradientsAndTotals:
    """`_gradients_and_totals`, compiled with little optimisation: for one draw, compiling takes longer than running."""
    return _gradients_and_totals(structure, values, choice, judgements, inputs)


@compiled({}, static_argnums=0)
def _sum_over_chunk(
    structure: _Structure,
    values: Float[Array, " value"],
    choice: Float[Array, " lever"],
    judgements: _Judgements,
    inputs: Float[Array, "draw input"],
    weights: Float[Array, " draw"],
) -> _GradientsAndTotals:
    """The sum of `_gradients_and_totals` over a chunk of draws. Rows that only pad the chunk have a weight of 0."""
    in_one_draw = functools.partial(_gradients_and_totals, structure, values, choice, judgements)
    return jnp.tensordot(weights, jax.vmap(in_one_draw)(inputs), 1)
