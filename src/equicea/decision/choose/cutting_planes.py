"""Maximises a concave function over the unit cube under linear constraints, by Kelley's (1960) cutting-plane method.

Every tangent plane lies above a concave function. So the best point under the planes found so far, which a linear
programme gives, bounds the optimum from above. The tangent plane at that point is added and the programme solved again,
until the function reaches the bound. A linear function takes one round.

HiGHS solves the programmes. Where only the cube's corners are allowed and they are few, trying each is far quicker.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float
from scipy.optimize import LinearConstraint, OptimizeResult, linprog, milp

from equicea._core.errors import Place, refuse
from equicea._core.rounding import beyond_rounding
from equicea.decision.choose.aim import Optimum
from equicea.decision.choose.highs_output import without_highs_output

Point = Float[np.ndarray, " variable"]
Objective = Callable[[Point], tuple[float, Point]]  # a point's value and gradient; NaN where it has none

# The linear programmes have one more variable than the cube: see `_kelley`.
_Coefficients = Float[np.ndarray, " variable+1"]
_Rows = Float[np.ndarray, "row variable+1"]
_Bounds = Float[np.ndarray, " row"]

PREFER_LESS, PREFER_MORE = -1, 1  # which of several tied points to take
MOST_ROUNDS = 300
MOST_LISTED = 14  # variables, up to which every corner is tried
TIME_LIMIT = 120.0  # seconds, for one call of HiGHS

# HiGHS's tolerances are absolute, so the largest coefficient of the objective, and of each row, is scaled to these.
_OBJECTIVE_SIZE, _ROW_SIZE = 1e6, 1e3
_NEGLIGIBLE_GAP = 1e-10  # as a share of the largest derivative
_PERTURBATION = 1e-10  # of the objective, as a share of the same; it breaks ties and decides nothing else
_FAINT_PRICE = 0.01  # a scaled shadow price below this may be due to the perturbation alone
_MOST_HALVINGS = 60
_AT_A_LIMIT, _INFEASIBLE_OR_FAULTY = 1, 2  # SciPy's statuses


class FeasibleRegion(NamedTuple):
    """The points between 0 and 1 with rows @ point ≤ bounds. If `whole`, each coordinate must be exactly 0 or 1."""

    rows: Float[np.ndarray, "constraint variable"]
    bounds: Float[np.ndarray, " constraint"]
    whole: bool
    nodes: int = 200_000  # of branch and bound, after which it stops with an optimality gap

    def with_constraints(
        self, rows: Float[np.ndarray, "added variable"], bounds: Float[np.ndarray, " added"]
    ) -> "FeasibleRegion":
        """The region with more constraints, which come last."""
        return self._replace(rows=np.vstack([self.rows, rows]), bounds=np.concatenate([self.bounds, bounds]))


class _Solution(NamedTuple):
    """The solution of one linear or integer programme, in its own scaled units."""

    point: Point
    correction: float  # its last variable
    shadow_prices: Float[np.ndarray, " row"]  # NaN in an integer programme
    gap: float  # how far the solver's own bound lies above the result
    out_of_time: bool = False


# Maximises coefficients @ x subject to rows @ x ≤ bounds; None if that is infeasible.
_Solver = Callable[[_Coefficients, _Rows, _Bounds], _Solution | None]


def maximise(
    objective: Objective, region: FeasibleRegion, start: Point, tie_break: int = PREFER_LESS
) -> Optimum | None:
    """The maximum of a concave objective in the region, or None if the region is empty.

    Each variable is first rescaled to the range that the constraints leave it. Otherwise one that is far too large to
    use, such as an intervention that costs a thousand budgets, would set the solver's tolerances for all the others.
    """
    ranges = _usable_ranges(region)

    def rescaled_objective(point: Point) -> tuple[float, Point]:
        value, gradient = objective(ranges * point)
        return value, ranges * gradient

    rescaled_region = region._replace(rows=ranges * region.rows)
    optimum = _kelley(rescaled_objective, rescaled_region, start, tie_break)
    if optimum is None:
        return None
    return optimum._replace(choice=ranges * optimum.choice)


def _usable_ranges(region: FeasibleRegion) -> Point:
    """An upper bound on each variable: twice the most that any one constraint allows it, and at most 1.

    In a whole region this is rounded down, so a variable that can never be 1 is fixed at 0.
    """
    least_use = region.rows.clip(max=0).sum(1)  # of each constraint, over the whole cube
    room = (region.bounds - least_use)[:, None]
    is_too_large = (region.rows > 2 * room) & (room > 0)
    by_constraint = np.divide(2 * room, region.rows, out=np.ones_like(region.rows), where=is_too_large)
    ranges = by_constraint.min(0, initial=1)
    return np.floor(ranges) if region.whole else ranges


def _kelley(objective: Objective, region: FeasibleRegion, start: Point, tie_break: int) -> Optimum | None:
    """Kelley's method. Each round adds the tangent plane at the latest point, the `anchor`, and solves again.

    With g the gradient at the start, the objective is written as g @ point + correction. The correction is one more
    variable of the linear programme, and each plane bounds it from above. It varies little, so the programme stays well
    conditioned.
    """
    anchor, value, first_gradient = _tangent(objective, start, np.zeros_like(start))
    gradient = first_gradient
    scale = (abs(first_gradient).max() or 1.0) / _OBJECTIVE_SIZE  # the objective's units in one of the programme's
    perturbation = tie_break * _PERTURBATION * _OBJECTIVE_SIZE * np.random.default_rng(0).uniform(1, 2, len(start))
    coefficients = np.append(first_gradient / scale, 1)
    perturbed_coefficients = np.append(first_gradient / scale + perturbation, 1)

    # The region's own constraints come first, and do not involve the correction.
    row_scales = _row_scales(region)
    constraint_count = len(row_scales)
    rows = [np.append(row, 0) for row in region.rows / row_scales[:, None]]
    bounds = list(region.bounds / row_scales)

    has_few_corners = region.whole and len(start) <= MOST_LISTED
    solve = _enumerating_solver(region) if has_few_corners else functools.partial(_highs, region)
    best = None
    for _ in range(MOST_ROUNDS):
        # The new plane: first_gradient @ point + correction ≤ value + gradient @ (point − anchor).
        rows.append(np.append((first_gradient - gradient) / scale, 1))
        bounds.append((value - gradient @ anchor) / scale)
        solution = solve(perturbed_coefficients, np.array(rows), np.array(bounds))
        if solution is None:
            return None

        prices = solution.shadow_prices[:constraint_count]
        if ((prices > 0) & (prices < _FAINT_PRICE)).any():
            unperturbed = solve(coefficients, np.array(rows), np.array(bounds)) or solution
            prices = beyond_rounding(unperturbed.shadow_prices[:constraint_count], _OBJECTIVE_SIZE / _ROW_SIZE)
        prices = prices * scale / row_scales  # back in the caller's units

        point = solution.point
        upper_bound = first_gradient @ point + scale * (solution.correction + solution.gap)
        is_repeated = np.array_equal(point, anchor)
        anchor, value, gradient = _tangent(objective, point, anchor)
        is_defined = anchor is point  # or else `_tangent` has had to step back

        # A corner may have no value, or may break a constraint by less than HiGHS's tolerance.
        if region.whole and not (is_defined and _is_feasible(region, point)):
            row, bound = _cut_excluding(point, region, first_gradient)
            rows.append(row)
            bounds.append(bound)
            continue
        if is_defined and (best is None or value >= best.objective):
            best = Optimum(point, value, prices)
        if best is None:
            continue

        gap = upper_bound - best.objective
        has_converged = gap <= _NEGLIGIBLE_GAP * scale * _OBJECTIVE_SIZE or (is_repeated and not solution.gap)
        best = best._replace(shadow_prices=prices, gap=0.0 if has_converged else gap)
        more_planes_cannot_help = solution.gap != 0 and gap <= 2 * scale * solution.gap  # most of the gap is HiGHS's
        if has_converged or solution.out_of_time or more_planes_cannot_help:
            break
    return best


def _cut_excluding(corner: Point, region: FeasibleRegion, gradient: Point) -> tuple[_Coefficients, float]:
    """A row and bound that exclude this corner (a "no-good" cut), whatever the variables that have no effect are."""
    has_effect = region.rows.any(0) | (gradient != 0)
    signs = 2 * corner - 1  # 1 where the corner has 1, and −1 where it has 0
    return np.append(has_effect * signs, 0), has_effect @ corner - 1


def _row_scales(region: FeasibleRegion) -> Float[np.ndarray, " constraint"]:
    """What to divide each row by, so that its largest coefficient is `_ROW_SIZE`. A row of zeros goes by its bound."""
    largest_coefficients = abs(region.rows).max(1)
    bound_sizes = np.where(region.bounds == 0, 1, abs(region.bounds))
    return np.where(region.rows.any(1), largest_coefficients, bound_sizes) / _ROW_SIZE


def _tangent(objective: Objective, point: Point, safe_point: Point) -> tuple[Point, float, Point]:
    """The point, with the objective's value and gradient there.

    Where the objective is undefined, the point is moved half way to `safe_point`, again and again, until it is defined.
    """
    for _ in range(_MOST_HALVINGS):
        value, gradient = objective(point)
        if np.isfinite(value):
            return point, value, gradient
        point = (point + safe_point) / 2
    return safe_point, *objective(safe_point)


def _is_feasible(region: FeasibleRegion, points: Float[np.ndarray, "*point variable"]) -> Bool[np.ndarray, "*point"]:
    """Whether each point meets all of the constraints, allowing for rounding."""
    excess = points @ region.rows.T - region.bounds
    size_of_terms = points @ abs(region.rows.T)
    return (beyond_rounding(excess, size_of_terms) <= 0).all(-1)


@functools.lru_cache(maxsize=1)
def _corners(dimensions: int) -> Float[np.ndarray, "corner variable"]:
    """Every corner of the unit cube, as the binary digits of 0, 1, 2 and so on."""
    numbers = np.arange(2**dimensions)[:, None]
    digits = (numbers >> np.arange(dimensions)) & 1
    return digits.astype(float)


def _enumerating_solver(region: FeasibleRegion) -> _Solver:
    """A solver for a whole region that tries every feasible corner, in place of `_highs`."""
    corners = _corners(region.rows.shape[1])
    corners = corners[_is_feasible(region, corners)]
    constraint_count = len(region.rows)

    def solve(coefficients: _Coefficients, rows: _Rows, bounds: _Bounds) -> _Solution | None:
        """The best feasible corner under the planes and cuts, or None if the cuts exclude them all."""
        # Each row after the region's own is a plane, which bounds the correction, or a cut, which excludes a corner.
        added_rows, added_bounds = rows[constraint_count:], bounds[constraint_count:]
        is_plane = added_rows[:, -1] > 0
        slack = added_bounds[:, None] - added_rows[:, :-1] @ corners.T  # row × corner
        passes_cuts = (slack[~is_plane] >= 0).all(0)
        corrections = np.where(passes_cuts, slack[is_plane].min(0), -np.inf)
        if not np.isfinite(corrections).any():
            return None
        best = np.argmax(corners @ coefficients[:-1] + corrections)
        no_prices = np.full(len(bounds), np.nan)
        return _Solution(corners[best].copy(), corrections[best], no_prices, gap=0.0)

    return solve


def _highs(region: FeasibleRegion, coefficients: _Coefficients, rows: _Rows, bounds: _Bounds) -> _Solution | None:
    """A `_Solver` that uses HiGHS. Raises an `InputError` if that fails, or finds nothing within the time limit."""
    # Undoing its presolve can leave HiGHS just outside its own tolerance, which it calls an error.
    for presolve in (True, False):
        result = _call_highs(region, coefficients, rows, bounds, presolve)
        # Only the message tells an empty region from a model that HiGHS rejects, and which limit was reached.
        message = result.message.lower()
        if result.status == _INFEASIBLE_OR_FAULTY and "infeasible" in message:
            return None
        out_of_time = result.status == _AT_A_LIMIT and "time limit" in message

        # Adding 0 turns −0 into 0.
        if region.whole and result.x is not None:  # even if unfinished, it has a bound on what it may have missed
            gap = 0.0 if result.success else result.fun - result.mip_dual_bound
            no_prices = np.full(len(bounds), np.nan)
            return _Solution(result.x[:-1].round() + 0.0, result.x[-1], no_prices, gap, out_of_time)
        if result.x is not None and result.success:
            return _Solution(result.x[:-1].clip(0, 1) + 0.0, result.x[-1], abs(result.ineqlin.marginals), gap=0.0)
        if out_of_time:
            remedy = "List fewer interventions, or loosen the limits."
            raise refuse(Place(key="choose"), f"the solver found no package in {TIME_LIMIT:g} seconds. {remedy}")
    remedy = "Look for figures of wildly different sizes and correct their units, or loosen the limits."
    raise refuse(Place(key="choose"), f"the solver found no package: {result.message} {remedy}")


def _call_highs(
    region: FeasibleRegion, coefficients: _Coefficients, rows: _Rows, bounds: _Bounds, presolve: bool
) -> OptimizeResult:
    """One run of HiGHS, over the unit cube and an unbounded last variable: mixed-integer if the region is whole."""
    in_cube = np.arange(len(coefficients)) < len(coefficients) - 1
    lower = np.where(in_cube, 0, -np.inf)
    upper = np.where(in_cube, 1, np.inf)
    options = {"presolve": presolve, "time_limit": TIME_LIMIT}
    if not region.whole:
        return linprog(-coefficients, rows, bounds, bounds=np.column_stack([lower, upper]), options=options)

    # The feasibility jump heuristic takes longer than the whole search of a small package.
    options |= {"mip_rel_gap": 0, "node_limit": region.nodes, "mip_heuristic_run_feasibility_jump": False}
    constraints = LinearConstraint(rows, ub=bounds)
    with without_highs_output():
        return milp(-coefficients, integrality=in_cube, bounds=(lower, upper), constraints=constraints, options=options)
