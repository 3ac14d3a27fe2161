"""Constrained maximisation of the levers, each scaled to [0, 1].

SLSQP runs from several starting points, on the model's gradients. Where the objective has steps, the
gradients point the wrong way, so differential evolution is the fallback.
"""

from collections.abc import Callable

import numpy as np
from jaxtyping import Bool, Float
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from equicea._core.progress import progress_bar
from equicea.decision.choose.aim import NOTICEABLE, Aim, Optimum

Point = Float[np.ndarray, " lever"]

_MOST_STEPS = 200  # of one SLSQP run
_MOST_TRIALS = 4_000  # of differential evolution
_POPULATION = 10  # of differential evolution, for each lever
# Two tolerances, as shares of how far the levers can move an outcome.
_PRECISION = 1e-12  # of the objective
_OVERSHOOT = 1e-8  # how far a solution may pass a limit
_STALLED = 8  # SLSQP's status where it finds no way up: at a kink, or at the limit of precision


class Maximiser:
    """Solves one aim by sequential least squares programming (SLSQP), with the objective and limits scaled to size 1.

    `evaluate` gives a row for the aim's outcome and one for each limit's: the gradient, then the value. `scales` says
    how far the levers can move each of those outcomes.
    """

    def __init__(
        self,
        aim: Aim,
        evaluate: Callable[[Point], Float[np.ndarray, "outcome lever+1"]],
        scales: Float[np.ndarray, " outcome"],
    ) -> None:
        self._evaluate = evaluate
        self._objective_scale, self._limit_scales = scales[0], scales[1:]
        signs = np.array([aim.sign, *(-limit.side for limit in aim.limits)])
        self._factors = signs / scales
        self._bounds = np.array([0, *(limit.bound for limit in aim.limits)])
        # A limit that is small beside the levers' range must still be kept, so it gets a tighter tolerance.
        relative_bounds = abs(self._bounds / scales)[1:]
        tightening = np.where(relative_bounds > 0, np.minimum(10 * relative_bounds, 1), 1)
        self._overshoot = _OVERSHOOT * tightening
        # The best of all the feasible points that have been evaluated.
        self._best_value = -np.inf
        self._best_point: Point | None = None
        self._evaluations = 0

    def maximise(self, starts: Float[np.ndarray, "start lever"], may_evolve: bool, effort: float) -> list[Optimum]:
        """The local optimum from each start. No further start is taken after `effort` evaluations.

        If the runs passed a point above all of their ends, the gradients have misled them. That point is then the only
        result, or a better one that differential evolution finds if it `may_evolve`.
        """
        optima = []
        with progress_bar("Setting the levers") as progress:
            for done, start in enumerate(starts):
                progress(done, len(starts))
                optimum = self._run_slsqp(start)
                if optimum:
                    optima.append(optimum)
                if optima and self._evaluations > effort:
                    break
        best_end = max((optimum.objective / self._objective_scale for optimum in optima), default=-np.inf)
        if self._best_value <= best_end + NOTICEABLE:
            return optima
        if may_evolve:
            self._evolve(starts.shape[1])
        assert self._best_point is not None
        no_prices = np.full(len(self._limit_scales), np.nan)
        return [Optimum(self._best_point, self._best_value * self._objective_scale, no_prices, gap=np.inf)]

    def _values(self, point: Point) -> tuple[float, Float[np.ndarray, " limit"]]:
        """The scaled objective, and each limit's slack, which is negative if it is broken. Notes the best point."""
        scaled = self._factors * (self._evaluate(point)[:, -1] - self._bounds)
        objective, slack = scaled[0], scaled[1:]
        is_feasible = np.isfinite(scaled).all() and (slack >= 0).all()
        if is_feasible and objective > self._best_value:
            self._best_value, self._best_point = objective, point.clip(0, 1)
        return objective, slack

    def _gradients(self, point: Point) -> tuple[Point, Float[np.ndarray, "limit lever"]]:
        """The gradient of the scaled objective, and that of each limit's slack."""
        scaled = self._factors[:, None] * self._evaluate(point)[:, :-1]
        return scaled[0], scaled[1:]

    def _run_slsqp(self, start: Point) -> Optimum | None:
        """The local optimum that SLSQP reaches from this start, or None if it ends outside the limits."""
        solution = minimize(
            lambda point: -self._values(point)[0],
            start,
            jac=lambda point: -self._gradients(point)[0],
            method="SLSQP",
            bounds=[(0, 1)] * len(start),
            constraints={"type": "ineq", "fun": lambda x: self._values(x)[1], "jac": lambda x: self._gradients(x)[1]},
            options={"ftol": _PRECISION, "maxiter": _MOST_STEPS},
        )
        self._evaluations += solution.nfev
        nearest_bound = solution.x.round()
        is_on_bound = abs(solution.x - nearest_bound) < _PRECISION
        point = np.where(is_on_bound, nearest_bound, solution.x).clip(0, 1)
        objective, slack = self._values(point)
        if not np.isfinite([objective, *slack]).all() or (slack < -self._overshoot).any():
            return None
        is_binding = slack < _OVERSHOOT
        if (slack < -_PRECISION).any():
            point = self._stepped_back(point, is_binding)
        shadow_prices = solution.multipliers * self._objective_scale / self._limit_scales  # back in the user's units
        shadow_prices = np.where(is_binding, shadow_prices, 0.0)
        has_converged = solution.success or solution.status == _STALLED
        objective, _ = self._values(point)
        return Optimum(point, objective * self._objective_scale, shadow_prices, gap=0.0 if has_converged else np.inf)

    def _stepped_back(self, point: Point, is_binding: Bool[np.ndarray, " limit"]) -> Point:
        """The point moved back onto the binding limits by one Newton step, if that helps and costs almost nothing.

        A stalled run may end just past a limit, and would then beat the other runs unfairly.
        """
        objective, slack = self._values(point)
        is_free = (point > 0) & (point < 1)
        _, slack_gradients = self._gradients(point)
        jacobian = np.nan_to_num(slack_gradients[is_binding]) * is_free  # a lever on its bound stays there
        violation = slack[is_binding].clip(max=0)
        step = np.linalg.lstsq(jacobian, violation)[0]
        stepped = (point - step).clip(0, 1)
        new_objective, new_slack = self._values(stepped)
        is_better = min(new_slack) > min(slack) and new_objective > objective - NOTICEABLE
        return stepped if is_better else point

    def _evolve(self, dimensions: int) -> None:
        """Runs differential evolution, which needs no gradients. `_values` notes the best point that it visits."""
        differential_evolution(
            lambda point: np.nan_to_num(-self._values(point)[0], nan=np.inf),
            [(0, 1)] * dimensions,
            constraints=NonlinearConstraint(lambda point: self._values(point)[1].min(initial=1), 0, np.inf),
            x0=self._best_point,
            popsize=_POPULATION,
            maxiter=_MOST_TRIALS // (_POPULATION * dimensions),
            tol=0,
            atol=_OVERSHOOT,
            polish=False,
            rng=0,
        )
