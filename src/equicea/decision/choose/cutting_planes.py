"""The largest value of a concave function over the unit cube, under linear limits: cutting planes on HiGHS.

Every tangent plane lies above a concave function, so the best point under the planes so far bounds the optimum. Each
such point adds its own plane, until the bound is reached (Kelley 1960). A linear function takes one round.
Among few corners, looking at each is far quicker than starting HiGHS.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp

from equicea._core.errors import Place, refuse
from equicea._core.rounding import beyond_rounding
from equicea.decision.choose.aim import Optimum
from equicea.decision.choose.highs_output import without_highs_output

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a point's value and gradient; NaN where it has none

_CLOSED = 1e-10  # a gap below this share of the steepest slope is none
_TILT = 1e-10  # as a share of the same: it decides ties and nothing else
# HiGHS's tolerances are absolute, so the largest figure of the objective, and of each row, is scaled to these.
_OBJECTIVE_SIZE, _ROW_SIZE = 1e6, 1e3
_FAINT_PRICE = 0.01  # on those scales; a price below it may be the tilt's alone, and is taken again without that
MOST_ROUNDS = 300
MOST_LISTED = 14  # dimensions, up to which every corner is looked at
TIME_LIMIT = 120.0  # seconds, for one call of HiGHS
_AT_A_LIMIT, _INFEASIBLE_OR_FAULTY = 1, 2  # SciPy's statuses


class FeasibleRegion(NamedTuple):
    """The points between 0 and 1 with rows @ point ≤ bounds; if `whole`, the corners among them."""

    rows: np.ndarray
    bounds: np.ndarray
    whole: bool
    nodes: int = 200_000  # of the search among corners, after which it stops with a gap


class _Solution(NamedTuple):
    point: np.ndarray
    added: float  # by the planes
    prices: np.ndarray  # of each row
    unproven: float  # how far the solver's own bound lies above the result
    out_of_time: bool = False


def maximise(worth: Objective, region: FeasibleRegion, start: np.ndarray, tilt: int = -1) -> Optimum | None:
    """None if the region is empty. Of tied points, a `tilt` of −1 takes one with less in it, and 1 one with more."""
    reach = _reach(region)

    def within_reach(point: np.ndarray) -> tuple[float, np.ndarray]:
        value, slope = worth(reach * point)
        return value, reach * slope

    found = _kelley(within_reach, region._replace(rows=reach * region.rows), start, tilt)
    return found and found._replace(choice=reach * found.choice)


def _reach(region: FeasibleRegion) -> np.ndarray:
    """Twice as far as any one row lets each coordinate go, so that what is far too large does not set the scales."""
    room = (region.bounds - region.rows.clip(max=0).sum(1))[:, None]
    too_large = (region.rows > 2 * room) & (room > 0)
    reach = np.divide(2 * room, region.rows, out=np.ones_like(region.rows), where=too_large).min(0, initial=1)
    return np.floor(reach) if region.whole else reach


def _kelley(worth: Objective, region: FeasibleRegion, start: np.ndarray, tilt: int) -> Optimum | None:
    """Kelley's method. Each round adds the tangent plane at the last point, the `anchor`, and solves again."""
    anchor, value, first = _tangent(worth, start, np.zeros_like(start))  # `first` is the gradient at the start
    scale = (abs(first).max() or 1.0) / _OBJECTIVE_SIZE
    tie_break = tilt * _TILT * _OBJECTIVE_SIZE * np.random.default_rng(0).uniform(1, 2, len(start))
    # The last variable is what the planes add to first @ point. It is small, which keeps the programme well posed.
    objective = np.r_[first / scale + tie_break, 1]
    sizes = _row_scales(region)
    rows = list(np.c_[region.rows / sizes[:, None], np.zeros(len(sizes))])
    bounds = list(region.bounds / sizes)

    slope, best = first, None
    solve = _among_corners(region) if region.whole and len(start) <= MOST_LISTED else functools.partial(_highs, region)
    for _ in range(MOST_ROUNDS):
        rows.append(np.r_[(first - slope) / scale, 1])
        bounds.append((value - slope @ anchor) / scale)
        solved = solve(objective, np.array(rows), np.array(bounds))
        if solved is None:
            return None
        point, added, prices, unproven, out_of_time = solved
        limit_prices = prices[: len(sizes)]
        if ((limit_prices > 0) & (limit_prices < _FAINT_PRICE)).any():
            untilted = solve(np.r_[first / scale, 1], np.array(rows), np.array(bounds)) or solved
            prices = beyond_rounding(untilted.prices, _OBJECTIVE_SIZE / _ROW_SIZE)

        upper_bound = first @ point + scale * (added + unproven)
        repeated = np.array_equal(point, anchor)
        anchor, value, slope = _tangent(worth, point, anchor)
        # A corner may have no value, or pass a limit by less than HiGHS's tolerance. Rule that one out.
        if region.whole and not (anchor is point and _within(region, point)):
            matters = region.rows.any(0) | (first != 0)
            rows.append(np.r_[matters * (2 * point - 1), 0])
            bounds.append(matters @ point - 1)
            continue
        if anchor is point and (best is None or value >= best.objective):
            best = Optimum(point, value, prices)
        if best is not None:
            gap = upper_bound - best.objective
            closed = gap <= _CLOSED * scale * _OBJECTIVE_SIZE or (repeated and not unproven)
            best = best._replace(shadow_prices=prices[: len(sizes)] * scale / sizes, gap=0.0 if closed else gap)
            if closed or out_of_time or (unproven and gap <= 2 * scale * unproven):
                break
    return best


def _row_scales(region: FeasibleRegion) -> np.ndarray:
    """What to divide each row by, so that its largest figure is `_ROW_SIZE`. A row of zeros goes by its bound."""
    bound_sizes = np.where(region.bounds == 0, 1, abs(region.bounds))
    return np.where(region.rows.any(1), abs(region.rows).max(1), bound_sizes) / _ROW_SIZE


def _tangent(worth: Objective, point: np.ndarray, safe: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """At the point or, where the function is undefined there, on the way back to a `safe` one."""
    for _ in range(60):
        value, slope = worth(point)
        if np.isfinite(value):
            return point, value, slope
        point = (point + safe) / 2
    return safe, *worth(safe)


def _within(region: FeasibleRegion, points: np.ndarray) -> np.ndarray:
    """Whether each point keeps all of the limits, but for rounding."""
    excess = points @ region.rows.T - region.bounds
    return (beyond_rounding(excess, points @ abs(region.rows.T)) <= 0).all(-1)


@functools.lru_cache(maxsize=1)
def _corners(dimensions: int) -> np.ndarray:
    """Every corner of the unit cube, as the binary digits of 0, 1, 2 and so on."""
    return (np.arange(2**dimensions)[:, None] >> np.arange(dimensions) & 1).astype(float)


def _among_corners(region: FeasibleRegion) -> Callable[[np.ndarray, np.ndarray, np.ndarray], _Solution | None]:
    """Stands in for `_highs`. The rows after the region's own are planes, or rule out a corner."""
    corners, own = _corners(region.rows.shape[1]), len(region.rows)
    corners = corners[_within(region, corners)]

    def solve(objective: np.ndarray, rows: np.ndarray, bounds: np.ndarray) -> _Solution | None:
        slack = bounds[own:, None] - rows[own:, :-1] @ corners.T  # row × corner
        is_plane = rows[own:, -1] > 0
        is_allowed = (slack[~is_plane] >= 0).all(0)
        added = np.where(is_allowed, slack[is_plane].min(0), -np.inf)
        if not np.isfinite(added).any():
            return None
        at = np.argmax(corners @ objective[:-1] + added)
        return _Solution(corners[at].copy(), added[at], np.full(len(bounds), np.nan), 0.0)

    return solve


def _highs(region: FeasibleRegion, objective: np.ndarray, rows: np.ndarray, bounds: np.ndarray) -> _Solution | None:
    """Maximises over the cube and one free last variable, as a linear or a mixed-integer programme."""
    cube = np.arange(len(objective)) < len(objective) - 1
    ends = np.where(cube, 0, -np.inf), np.where(cube, 1, np.inf)
    # The heuristic takes longer than the whole search of a small package.
    options = {"mip_rel_gap": 0, "node_limit": region.nodes, "mip_heuristic_run_feasibility_jump": False}
    # Undoing its presolve can leave HiGHS just outside its own tolerance, which it calls an error.
    for presolve in (True, False):
        attempt = {"presolve": presolve, "time_limit": TIME_LIMIT}
        if region.whole:
            with without_highs_output():
                limits = LinearConstraint(rows, ub=bounds)
                found = milp(-objective, integrality=cube, bounds=ends, constraints=limits, options=options | attempt)
        else:
            found = linprog(-objective, rows, bounds, bounds=np.c_[ends], options=attempt)
        # Only the message tells an empty region from a model that HiGHS rejects, and which limit was reached.
        message = found.message.lower()
        if found.status == _INFEASIBLE_OR_FAULTY and "infeasible" in message:
            return None
        out_of_time = found.status == _AT_A_LIMIT and "time limit" in message
        # An unfinished search among corners has a bound on what it missed. An unfinished linear programme has none.
        if found.x is not None and (region.whole or found.success):
            break
        if out_of_time:
            remedy = "List fewer interventions, or loosen the limits."
            raise refuse(Place(key="choose"), f"the solver found no package in {TIME_LIMIT:g} seconds. {remedy}")
    else:
        remedy = "Look for figures of wildly different sizes and correct their units, or loosen the limits."
        raise refuse(Place(key="choose"), f"the solver found no package: {found.message} {remedy}")
    if not region.whole:
        return _Solution(found.x[:-1].clip(0, 1) + 0.0, found.x[-1], abs(found.ineqlin.marginals), 0.0)
    unproven = 0.0 if found.success else found.fun - found.mip_dual_bound
    return _Solution(found.x[:-1].round() + 0.0, found.x[-1], np.full(len(bounds), np.nan), unproven, out_of_time)
