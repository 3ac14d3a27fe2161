"""The nearest reversal: the most probable joint change of the inputs at which another policy is preferred.

The inputs are a function of independent standard normal scores, which are 0 at the inputs' medians. So the most
probable such change is the point nearest to the origin at which the policy changes. This is the design point of the
first-order reliability method (FORM), in which Φ(−distance) approximates the probability of that reversal.
"""

import contextlib
import functools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from jaxtyping import Float, Int
from scipy import optimize, special

from equicea._core.chunks import COMPILED_DERIVATIVE_ROWS, by_row
from equicea._core.runtime import COMPILE_QUICKLY, compiled
from equicea.decision.ranking import UNRANKED, rank
from equicea.decision.sensitivity.evaluation import ranking_along, ranking_at
from equicea.decision.sensitivity.flips import first_flips
from equicea.decision.sensitivity.outputs import NO_INPUTS, preferred_at_base
from equicea.decision.sensitivity.switching import percentile
from equicea.decision.simulation import LeftOut, Simulation
from equicea.parameters.sampling import Transform
from equicea.parameters.table import PriorsTable

FARTHEST = 8.0  # standard deviations; the priors' quantiles are tabulated this far
_RANDOM_POINTS = 1024  # tried before the search by gradient
_MOST_RIVALS = 3  # policies whose reversal is searched for, from each kind of starting point
_MOST_ITERATIONS = 60
_MOST_EVALUATIONS = 2 * _MOST_ITERATIONS  # at a kink, each of SLSQP's line searches takes ten and gets nowhere
_SCAN_STEPS = 64  # along a direction, from the origin to `FARTHEST`
_NOT_INDEPENDENT = (
    "The nearest reversal is left out: it needs the inputs' priors, and [[evidence]] has replaced them by a posterior. "
    "To see it for the priors, run the analysis without its evidence."
)
_NOT_SMOOTH = (
    "It needs inputs that can change smoothly, and joint draws or a discrete prior allow only certain values. Give the "
    "joint inputs by their covariance matrix, or use a continuous prior."
)

_Scores = Float[np.ndarray, "score"]


class _Stalled(Exception):
    """The optimiser has used up its runs of the model."""


def reversal(simulation: Simulation) -> pd.DataFrame | None:
    """The table of the nearest reversal: a row for each uncertain input, with those that move furthest first."""
    table, sampler, policies = simulation.table, simulation.sampler, simulation.settings.policies
    incumbent = preferred_at_base(simulation)
    if table is None or not len(table.uncertain):
        raise LeftOut(NO_INPUTS)
    if sampler is None:
        simulation.warn(_NOT_INDEPENDENT)
        return None
    if sampler.transform.row_choices:
        raise LeftOut(_NOT_SMOOTH)

    search = _Search(simulation, table, sampler.transform, len(sampler.dimensions), incumbent)
    scores, rival = search.nearest_reversal()
    is_found = rival != UNRANKED
    if is_found:
        distance = float(np.linalg.norm(scores))
        values = sampler.transform(scores)
        note = "" if distance else "the preferred policy is already another with every input at its median"
    else:
        distance = np.nan
        values = np.full(len(table.uncertain), np.nan)
        note = f"no joint change within {FARTHEST:g} standard deviations was found to change the preferred policy"
    percentiles = np.array([percentile(simulation, *each) for each in zip(table.uncertain, values, strict=True)])

    found = pd.DataFrame(
        {
            "input": table.input_names,
            "base": table.base[table.uncertain],
            "value": values,
            "percentile": percentiles,
            "score": _score_of_each_input(sampler.transform, scores, percentiles) if is_found else np.nan,
            "distance": distance,
            "probability": special.ndtr(-distance) if distance else np.nan,
            "draw_share": _share_of_draws_won(simulation, rival, incumbent) if is_found else np.nan,
            "policy": policies[incumbent],
            "new_policy": policies[rival] if is_found else "",
            "note": note,
        }
    )
    furthest_first = np.lexsort((found["input"], -abs(found["score"])))
    return found.iloc[furthest_first].reset_index(drop=True)


def _share_of_draws_won(simulation: Simulation, rival: int, incumbent: int) -> float:
    """The share of the analysis's draws in which the rival beats the incumbent. NaN if any draw is unranked."""
    decision = simulation.decision
    ranking = rank(simulation.increments, decision.threshold, decision.applied_aversion, decision.index)
    lead = ranking.lead_over(incumbent)[:, rival]
    return np.nan if np.isnan(lead).any() else float((lead > 0).mean())


def _score_of_each_input(
    transform: Transform, scores: _Scores, percentiles: Float[np.ndarray, "input"]
) -> Float[np.ndarray, "input"]:
    """How far each input is from its median, as a normal score of its own marginal distribution."""
    correlated = scores if transform.mixing is None else scores @ transform.mixing
    is_dirichlet_share = transform.shares.any(1)  # it depends on the scores of all the shares
    return np.where(is_dirichlet_share, special.ndtri(percentiles / 100), correlated[transform.stream])


@dataclass(frozen=True)
class _Search:
    """The search among the normal scores for the nearest point at which the `incumbent` policy is beaten."""

    simulation: Simulation
    table: PriorsTable
    transform: Transform  # from scores to the uncertain inputs
    dimensions: int  # the number of scores
    incumbent: int

    def nearest_reversal(self) -> tuple[_Scores, int]:
        """The scores, and the policy that is preferred there; UNRANKED if no reversal is found.

        The optimiser only proposes directions. The answer is the first change of policy along the best of them, so it
        is a true reversal within the valid range, even where the optimiser stalls at a kink.
        """
        origin = np.zeros(self.dimensions)
        preferred_at_medians = int(self.preferred(origin[None])[0])
        if preferred_at_medians != self.incumbent:
            return origin, preferred_at_medians

        proposals = []
        for rival, start in self.starting_points():
            proposals += [start, self.minimise_distance(rival, start)]
        points = np.reshape(proposals, (-1, self.dimensions))
        points = points[np.linalg.norm(points, axis=1) > 0]
        if not len(points):
            return origin, UNRANKED
        return self.first_reversal_towards(points)

    def first_reversal_towards(self, points: Float[np.ndarray, "path score"]) -> tuple[_Scores, int]:
        """The nearest change of policy on any of the straight lines from the origin through these points."""
        lengths = np.linalg.norm(points, axis=1)
        directions = points / lengths[:, None]

        def values_along(paths: Int[np.ndarray, "row"], distances: Float[np.ndarray, "row"]) -> np.ndarray:
            return self.values(distances[:, None] * directions[paths])

        def slopes_along(paths: Int[np.ndarray, "row"], distances: Float[np.ndarray, "row"]) -> np.ndarray:
            return self.value_slopes(distances[:, None] * directions[paths], directions[paths])

        # The scan also looks just beyond each point, in case the reversal is too narrow for the even steps to find.
        even_steps = np.tile(np.linspace(0, FARTHEST, _SCAN_STEPS + 1), (len(points), 1))
        just_beyond = np.minimum(lengths * (1 + 1e-6), FARTHEST)
        scan = np.sort(np.column_stack([even_steps, just_beyond]))
        flips = first_flips(self.simulation, values_along, slopes_along, scan, self.incumbent)
        nearest = np.where(flips.policy == UNRANKED, np.inf, flips.distance).argmin()
        scores = flips.distance[nearest] * directions[nearest] + 0.0  # adding 0 turns −0 into 0
        return scores, int(flips.policy[nearest])

    def starting_points(self) -> list[tuple[int, _Scores]]:
        """The nearest few rivals by each of two methods, each with a first guess at its reversal."""
        starts = []
        for guesses in (self.linear_guesses(), self.random_guesses()):
            distances = {rival: float(np.linalg.norm(point)) for rival, point in guesses.items()}
            for rival in sorted(distances, key=distances.__getitem__)[:_MOST_RIVALS]:
                shrinkage = FARTHEST / max(FARTHEST, distances[rival])
                starts.append((int(rival), guesses[rival] * shrinkage))
        return starts

    def linear_guesses(self) -> dict[int, _Scores]:
        """For each rival, where its reversal would be if its lead were linear in the scores."""
        leads, gradients = self.leads(np.zeros(self.dimensions))
        squared_norms = (gradients**2).sum(0)
        rivals = np.flatnonzero(squared_norms > 0).tolist()
        return {rival: -leads[rival] * gradients[:, rival] / squared_norms[rival] for rival in rivals}

    def random_guesses(self) -> dict[int, _Scores]:
        """For each rival, the first point at which it is preferred, among random ones at growing distances.

        These find what the gradient cannot see, such as an input that matters only beyond a max or a min.
        """
        directions = np.random.default_rng(0).standard_normal((_RANDOM_POINTS, self.dimensions))
        distances = np.geomspace(0.25, 2 * FARTHEST, _RANDOM_POINTS)[:, None]
        points = distances * directions / np.linalg.norm(directions, axis=1, keepdims=True)
        points = points.clip(-FARTHEST, FARTHEST)
        preferred = self.preferred(points)
        rivals = set(preferred) - {self.incumbent, UNRANKED}
        return {rival: points[np.argmax(preferred == rival)] for rival in rivals}

    def minimise_distance(self, rival: int, start: _Scores) -> _Scores:
        """Minimises |scores|² / 2 by SLSQP, subject to the rival being at least as good as the incumbent."""

        @functools.lru_cache(1)  # SLSQP asks for the value and the gradient at each point in separate calls
        def cached_leads(point: bytes) -> tuple[np.ndarray, np.ndarray]:
            return self.leads(np.frombuffer(point))

        def lead(scores: _Scores) -> float:
            leads, _ = cached_leads(scores.tobytes())
            return leads[rival]

        def gradient(scores: _Scores) -> _Scores:
            _, gradients = cached_leads(scores.tobytes())
            return gradients[:, rival]

        while np.isnan(lead(start)) and np.linalg.norm(start) > 0.1:
            start = 0.8 * start  # back towards the valid range
        scale = np.linalg.norm(gradient(start))  # puts the lead in standard deviations, like the objective
        if not scale > 0:
            return start
        constraint = {
            "type": "ineq",
            "fun": lambda scores: np.nan_to_num(lead(scores) / scale, nan=-1e3),  # out of range counts as far behind
            "jac": lambda scores: np.nan_to_num(gradient(scores) / scale),
        }
        iterates = [start]

        def note_iterate(scores: _Scores) -> None:
            iterates.append(scores.copy())
            if cached_leads.cache_info().misses > _MOST_EVALUATIONS:
                raise _Stalled

        with contextlib.suppress(_Stalled):
            solution = optimize.minimize(
                lambda scores: (scores @ scores / 2, scores),
                start,
                jac=True,
                method="SLSQP",
                constraints=constraint,
                callback=note_iterate,
                options={"ftol": 1e-12, "maxiter": _MOST_ITERATIONS},
            )
            iterates.append(solution.x)
        return iterates[-1] if np.isfinite(iterates[-1]).all() else start

    def values(self, scores: Float[np.ndarray, "row score"]) -> Float[np.ndarray, "row value"]:
        """All the table's values: the uncertain ones at these scores, and the fixed ones as they are."""
        values = np.tile(self.table.base, (len(scores), 1))
        values[:, self.table.uncertain] = self.transform(scores)
        return values

    def value_slopes(
        self, scores: Float[np.ndarray, "row score"], directions: Float[np.ndarray, "row score"]
    ) -> Float[np.ndarray, "row value"]:
        """The derivative of `values` along each row's direction."""
        slopes = np.zeros((len(scores), len(self.table.base)))
        of_chunk = functools.partial(_input_slopes, self.transform)
        rows = scores, directions
        slopes[:, self.table.uncertain] = by_row(lambda chunk: of_chunk(*chunk), rows, COMPILED_DERIVATIVE_ROWS)
        return slopes

    def preferred(self, scores: Float[np.ndarray, "row score"]) -> Int[np.ndarray, "row"]:
        """The preferred policy at each row of scores. A tie goes to the incumbent."""
        return ranking_at(self.simulation, self.values(scores)).preferred(self.incumbent)

    @np.errstate(all="ignore")  # the optimiser may try a point far out in the tails
    def leads(self, scores: _Scores) -> tuple[Float[np.ndarray, "policy"], Float[np.ndarray, "score policy"]]:
        """Each policy's benefit less the incumbent's, and the gradient of that. NaN outside the valid range."""
        repeated = np.tile(scores, (self.dimensions, 1))  # a row for the derivative by each score
        directions = self.value_slopes(repeated, np.eye(self.dimensions))
        ranking, gradients = ranking_along(self.simulation, self.values(repeated), directions)
        benefits = ranking.benefit[0]
        return benefits - benefits[self.incumbent], gradients - gradients[:, [self.incumbent]]


@compiled(COMPILE_QUICKLY)
def _input_slopes(
    transform: Transform, scores: Float[Array, "row score"], directions: Float[Array, "row score"]
) -> Float[Array, "row input"]:
    """The derivative of the uncertain inputs along each row's direction."""
    _, tangent = jax.jvp(lambda point: transform(point, jnp), (scores,), (directions,))
    return tangent
