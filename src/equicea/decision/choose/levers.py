"""Levers: fixed values of the compared policy, set by following the model's gradients from several starts."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy.stats import qmc

from equicea._core.chunks import COMPILED_ROWS, in_chunks
from equicea._core.errors import Place, refuse
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.choose.aim import EDE, NOTICEABLE, Aim, Optimum, described, differing
from equicea.decision.choose.slsqp import Maximiser
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.decision.welfare import ede_gain, increments_of
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.settings.analysis import Settings

_CHUNK = COMPILED_ROWS  # draws; the search runs on the first chunk, and its ends are polished on all
_STARTS, _MOST_POLISHED = 32, 4
_EFFORT = 1_000  # evaluations, after which a search from a like question's answer takes no further start
_INSIDE = 1e-9  # how far from a bound to take a slope that is infinite on it
_STEP, _LEAST_SIZE = 1e-5, 1e-3  # of a difference, as a share of a lever's size; which is at least this of its range


class _Structure(NamedTuple):
    """What the compiled function depends on."""

    pipeline: Pipeline
    positions: tuple[int, ...]  # of the levers among the values
    policy: int
    inequality_index: str | None  # None where there is no threshold
    outcomes: tuple[str, ...]
    by_differences: tuple[str, ...] = ()  # the outcomes that have no gradient
    bounds: tuple[tuple[float, float], ...] = ()  # of the levers, to which differences keep


@dataclass(eq=False)
class LeverSearch:
    """A `Optimiser` over draws of the `inputs`. Only the `wanted` outcomes can be aimed at or limited."""

    settings: Settings
    model: CompiledModel
    positions: dict[str, int]  # of the levers among the values
    inputs: np.ndarray
    wanted: tuple[str, ...]
    place: Place
    optima_counts: list[int] = field(default_factory=list)  # by each search so far; shared with copies on other draws

    def __post_init__(self) -> None:
        assert self.settings.choose is not None
        self.names, positions = list(self.positions), tuple(self.positions.values())
        self.low, self.high = np.array(list(self.settings.choose.levers.values()), float).T
        self.stated = self.model.values[list(positions)]
        decision = self.settings.decision if stated_threshold(self.settings) else None
        self._judgements = (decision.threshold, decision.applied_aversion) if decision else (None, None)
        index = decision.index if decision else None
        self._structure = _Structure(self.model.pipeline, positions, self.settings.compared[0], index, self.wanted)
        self._searched: dict[Aim, list[Optimum]] = {}
        self._at = functools.lru_cache(maxsize=4 * _STARTS)(self._evaluate)

    def best(self, aim: Aim, warm_start: np.ndarray | None = None) -> Optimum | None:
        if aim not in self._searched:
            self._searched[aim] = self._search(aim, warm_start) or self._search_from_within(aim)
        return next(iter(self._searched[aim]), None)

    def others(self, aim: Aim, best: Optimum) -> list[Optimum]:
        return [end for end in self._searched[aim][1:] if not end.gap]

    def outcomes(self, choice: np.ndarray) -> dict[str, np.ndarray]:
        return dict(_outcomes(self.levels(choice), self._structure, *self._judgements))

    def levels(self, choice: np.ndarray) -> Levels:
        values = self.model.values.copy()
        values[list(self._structure.positions)] = choice
        levels, valid = replace(self.model, values=values).at_inputs(self.inputs)
        if not valid.all():
            message = f"with {described(self.names, choice)}, a parameter is out of range or a result is not finite."
            raise refuse(self.place, f"{message} Narrow the bounds, or the priors.")
        return levels

    def _search(self, aim: Aim, warm_start: np.ndarray | None) -> list[Optimum]:
        """The distinct ends, the best first."""
        if len(self.inputs) > _CHUNK:
            few = replace(self, inputs=self.inputs[:_CHUNK])
            # Limits that all draws can meet on average may be out of reach of the first few.
            starts = [end.choice for end in few._search(aim, warm_start)[:_MOST_POLISHED]] or list(
                self._starts(warm_start)
            )
            self._outcome_scales = few._outcome_scales  # which saves evaluations on all draws
        else:
            starts = list(self._starts(warm_start))
        points = (np.array(starts) - self.low) / (self.high - self.low)
        may_evolve = len(self.inputs) <= _CHUNK  # on all the draws it would take too long
        effort = np.inf if warm_start is None else _EFFORT
        ends = self._maximiser(aim).maximise(points, may_evolve, effort)
        distinct = self._distinct([end._replace(choice=self._choice(end.choice)) for end in ends], aim)
        self.optima_counts.append(len(distinct))
        return distinct

    def _distinct(self, ends: list[Optimum], aim: Aim) -> list[Optimum]:
        """One of each set of ends that are nearly the same choice: the best, or one as good that has converged."""
        size = self._outcome_scales[self.wanted.index(aim.outcome)]
        distinct: list[Optimum] = []
        for end in sorted(ends, key=lambda end: -round(end.objective / size, 9)):  # a tie goes to the earlier start
            like = next((at for at, x in enumerate(distinct) if not len(differing(self, x.choice, end.choice))), None)
            if like is None:
                distinct.append(end)
            elif distinct[like].gap and not end.gap and distinct[like].objective - end.objective < NOTICEABLE * size:
                distinct[like] = end
        return distinct

    def _search_from_within(self, aim: Aim) -> list[Optimum]:
        """That no run reached the limits does not show that they cannot be met: start again from inside them."""
        for limit in aim.limits[-1:]:
            if (reach := self.best(aim.aimed_at(limit))) and reach.objective >= -limit.side * limit.bound:
                return self._search(aim, reach.choice)
        return []

    def _starts(self, warm_start: np.ndarray | None) -> np.ndarray:
        """Near a like question's answer, the scattered ones are needed only if searches have had several ends."""
        scatter = warm_start is None or max(self.optima_counts, default=0) > 1
        spread = self._choice(qmc.Sobol(len(self.names), rng=0).random(_STARTS if scatter else 1))
        first = self.stated.clip(self.low, self.high) if warm_start is None else warm_start
        return np.vstack([first, self.low, self.high, spread])

    def _maximiser(self, aim: Aim) -> Maximiser:
        taken = [self.wanted.index(name) for name in (aim.outcome, *(x.outcome for x in aim.limits))]
        return Maximiser(aim, lambda point: self._at(tuple(point))[taken], self._outcome_scales[taken])

    def _choice(self, point: np.ndarray) -> np.ndarray:
        """The levers' values at a point of the unit cube."""
        return (1 - point) * self.low + point * self.high

    @functools.cached_property
    def _outcome_scales(self) -> np.ndarray:
        """For each wanted outcome, how far a lever's whole range moves it, judged along the diagonal.

        Slopes alone would miss an outcome that has levelled off before the first of these points.
        """
        found = np.array([self._at((share,) * len(self.names)) for share in (0, 0.25, 0.5, 0.75)])
        moves = np.concatenate([found[1:, :, :-1], np.diff(found[:, :, -1:], axis=0)], axis=-1)
        largest = np.nan_to_num(abs(moves), posinf=0).max((0, 2))
        return np.where(largest > 0, largest, 1.0)

    def _evaluate(self, point: tuple[float, ...]) -> np.ndarray:
        """The slopes of the wanted outcomes' mean totals in the unit cube, then those totals as a last column."""

        def means(shares: np.ndarray) -> np.ndarray:
            given = self._structure, self.model.values, self._choice(shares), self._judgements
            if len(self.inputs) == 1:
                return np.asarray(_in_one_draw(*given, self.inputs[0]))
            sums = list(in_chunks(functools.partial(_in_chunk, *given), self.inputs, _CHUNK))
            return np.sum(sums, axis=0) / len(self.inputs)

        with np.errstate(invalid="ignore"):
            found = means(np.clip(point, 0, 1))
            slopes = found if np.isfinite(found).all() else means(np.clip(point, _INSIDE, 1 - _INSIDE))
        # The root of a status quo's 0 has an infinite slope, which spoils the levers' though they do not move it.
        spoilt = tuple(compress(self.wanted, np.isfinite(slopes[:, -1]) & ~np.isfinite(slopes).all(1)))
        if spoilt and not self._structure.by_differences:
            bounds = tuple(zip(self.low, self.high, strict=True))
            self._structure = self._structure._replace(by_differences=spoilt, bounds=bounds)
            return self._evaluate(point)
        return np.c_[slopes[:, :-1] * (self.high - self.low), found[:, -1]]


def _outcomes(levels: Levels, question: _Structure, threshold: Any, aversion: Any) -> Iterator[tuple[str, Any]]:
    for name, outcome in outcomes_of(levels, threshold):
        yield name, outcome[..., question.policy, :]
    if index := question.inequality_index:
        yield EDE, ede_gain(increments_of(levels), threshold, aversion, index)[..., question.policy, None]


@compiled({}, static_argnums=0)
def _in_draw(question: _Structure, values: Any, choice: Any, judgements: Any, inputs: Any) -> Any:
    """The slopes of the wanted outcomes' totals, then those totals as a last column. Forward mode suits every model."""

    def totals(names: tuple[str, ...], levers: Any) -> tuple[Any, Any]:
        levels, _ = question.pipeline(values.at[np.array(question.positions)].set(levers), inputs)
        outcomes = dict(_outcomes(levels, question, *judgements))
        found = jnp.stack([outcomes[name].sum() for name in names])
        return found, found

    slopes, found = jax.jacfwd(functools.partial(totals, question.outcomes), has_aux=True)(choice)
    if question.by_differences:
        low, high = np.array(question.bounds).T
        steps = jnp.diag(_STEP * (abs(choice) + _LEAST_SIZE * (high - low)))
        points = (choice[None] + jnp.vstack([steps, -steps])).clip(low[None], high[None])
        beside, _ = jax.vmap(functools.partial(totals, question.by_differences))(points)
        rises = jnp.subtract(*jnp.split(beside, 2))  # central differences: the step up, less the step down
        runs = jnp.subtract(*jnp.split(points, 2))
        rows = np.array([question.outcomes.index(name) for name in question.by_differences])
        slopes = slopes.at[rows].set(rises.T / jnp.diag(runs)[None])
    return jnp.column_stack([slopes, found])


@compiled(COMPILE_QUICKLY, static_argnums=0)
def _in_one_draw(question: _Structure, *arguments: Any) -> Any:
    return _in_draw(question, *arguments)


@compiled({}, static_argnums=0)
def _in_chunk(question: _Structure, values: Any, choice: Any, judgements: Any, inputs: Any, weights: Any) -> Any:
    in_draws = jax.vmap(functools.partial(_in_draw, question, values, choice, judgements))
    return jnp.tensordot(weights, in_draws(inputs), 1)
