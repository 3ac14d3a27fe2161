"""The first point along each of several paths through the inputs at which another policy is preferred.

Unlike a crossover, this needs the model to be run again at every point, and any of the policies may take over.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from equicea.decision.ranking import UNRANKED
from equicea.decision.sensitivity.evaluation import ranking_along, ranking_at
from equicea.decision.simulation import Simulation

# As shares of a step of the scan.
_NEWTON_TOLERANCE = 1e-10
_BISECTION_TOLERANCE = 1e-8
_MOST_STEPS = 100

ByPath = Float[np.ndarray, " path"]
# Given paths, and a distance along each, a row of the table's values for each; or of their derivatives.
Walk = Callable[[Int[np.ndarray, " path"], ByPath], Float[np.ndarray, "path value"]]


class Flips(NamedTuple):
    distance: ByPath  # to the flip, or else as far as the policies could be ranked
    policy: Int[np.ndarray, " path"]  # preferred just beyond it; UNRANKED where there is no flip


class _Brackets(NamedTuple):
    """For each path that is still being searched, two distances between which the preferred policy changes."""

    path: Int[np.ndarray, " path"]
    near: ByPath
    far: ByPath
    rival: Int[np.ndarray, " path"]  # preferred at the far end; UNRANKED if the inputs are out of range there
    trial: ByPath
    last_step: ByPath
    scan_step: ByPath


def first_flips(
    simulation: Simulation, walk: Walk, heading: Walk, scan: Float[np.ndarray, "path step"], incumbent: int
) -> Flips:
    """Along each path, the first point at which another policy becomes preferred.

    `scan` has rising distances from 0, where the incumbent is preferred. `heading` is the derivative of `walk`.

    The scan brackets a flip, and Newton's method on the rival's lead finds it. The edge of the valid range is closed in
    on by bisection, so that a flip close to that edge is found.
    """
    flips = Flips(scan[:, -1].copy(), np.full(len(scan), UNRANKED))
    brackets = _bracket(simulation, walk, scan, incumbent)
    for _ in range(_MOST_STEPS):
        if not len(brackets.path):
            break
        path, near, far, rival, trial, last_step, scan_step = brackets
        ranking, slopes = ranking_along(simulation, walk(path, trial), heading(path, trial))
        best = ranking.preferred(incumbent)
        has_flipped = best != incumbent
        near = np.where(has_flipped, near, trial)
        far = np.where(has_flipped, trial, far)
        rival = np.where(has_flipped, best, rival)

        # The flip is where the rival's lead over the incumbent is 0.
        rows = np.arange(len(path))
        lead = ranking.benefit[rows, rival] - ranking.benefit[:, incumbent]
        lead_slope = slopes[rows, rival] - slopes[:, incumbent]
        with np.errstate(all="ignore"):
            step = np.where((rival != UNRANKED) & (lead_slope > 0), -lead / lead_slope, np.nan)
        newton, middle = trial + step, (near + far) / 2
        is_solved = abs(step) <= _NEWTON_TOLERANCE * scan_step
        flips.distance[path] = np.where(is_solved, newton, middle)
        flips.policy[path] = rival

        # Newton's step is taken if it stays in the bracket and is at most half the last. Otherwise, bisect.
        takes_newton = (near < newton) & (newton < far) & (abs(step) <= last_step / 2)
        trial = np.where(takes_newton, newton, middle)
        last_step = np.where(takes_newton, abs(step), far - near)
        goes_on = ~is_solved & (far - near > _BISECTION_TOLERANCE * scan_step)
        brackets = _Brackets(*(field[goes_on] for field in (path, near, far, rival, trial, last_step, scan_step)))
    return flips


def _bracket(simulation: Simulation, walk: Walk, scan: Float[np.ndarray, "path step"], incumbent: int) -> _Brackets:
    """The first step of each path's scan over which the preferred policy changes."""
    every_path = np.repeat(np.arange(len(scan)), scan.shape[1])
    preferred = ranking_at(simulation, walk(every_path, scan.ravel())).preferred(incumbent).reshape(scan.shape)
    has_changed = preferred[:, 1:] != incumbent
    path = np.flatnonzero(has_changed.any(1))
    step = has_changed[path].argmax(1)
    near, far = scan[path, step], scan[path, step + 1]
    return _Brackets(path, near, far, preferred[path, step + 1], (near + far) / 2, far - near, far - near)
