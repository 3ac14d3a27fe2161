"""Crossovers by the textbook formulas in extended precision: a fine grid, then bisection. Slow, and sure."""

from typing import NamedTuple

import numpy as np
from decision.increments import increments_from

THRESHOLD = 1000.0
AVERSIONS = np.r_[0, np.geomspace(1e-4, 100, 120)]


class Case(NamedTuple):
    """One row. Health and cost are per person, as (comparator, policy) × group."""

    health: np.ndarray
    cost: np.ndarray
    people: np.ndarray
    index: str


def harsh_increments(seed, rows, groups):
    """Gains and costs of either sign, from a millionth of a year to years a person, often borne by other groups."""
    random = np.random.default_rng(seed)
    people = random.uniform(1, 5, (rows, groups)) * 1e4
    size = 10 ** random.uniform(-6, 0.3, (rows, 1, 1))
    gain = size * random.normal(0.4, 1, (rows, 3, groups)) * people[:, None]
    shares = random.dirichlet([2] * groups, (rows, 3))
    shares = np.where(random.random((rows, 1, 1)) < 0.5, shares, shares[:, :1])
    cost = size * THRESHOLD * random.normal(0.3, 1, (rows, 3, 1)) * people.sum(1)[:, None, None] * shares
    gain[:, 0] = cost[:, 0] = 0
    return increments_from(gain, cost, people, random.uniform(50, 75, (rows, groups)))


def case_of(increments, row, index):
    gain, cost, _, _, people, baseline = (np.asarray(field[row], np.longdouble) for field in increments[:6])
    return Case(baseline + gain[1:] / people, cost[1:] / people, people / people.sum(), index)


def gain(case, inverse, aversion):
    """The policy's EDE less the comparator's, for arrays of 1 / threshold and aversion that broadcast."""
    inverse, aversion = (np.asarray(x, np.longdouble)[..., None, None] for x in (inverse, aversion))
    health = case.health - case.cost * inverse
    with np.errstate(all="ignore"):
        x, rate = (np.log(health), 1 - aversion) if case.index == "atkinson" else (health, -aversion)
        rate = np.where(rate == 0, 1e-12, rate)
        lowest = x.min(-1, keepdims=True)
        mean = np.log1p((case.people * np.expm1(rate * (x - lowest))).sum(-1, keepdims=True)) / rate
        ede = (lowest + np.where(np.isinf(rate), 0, mean))[..., 0]
    return ede[..., 1] - ede[..., 0]


def first_roots(function, grid):
    """Along the grid's first axis: the first root or NaN, the sign before it, and the number of roots."""
    signs = np.sign(function(grid))
    changes = signs[1:] * signs[:-1] < 0
    grid = np.broadcast_to(grid, signs.shape)
    first = changes.argmax(0)[None]
    low, high = (np.take_along_axis(grid, first + end, 0)[0].astype(np.longdouble) for end in (0, 1))
    for _ in range(45):
        middle = (low + high) / 2
        is_before = np.sign(function(middle)) == signs[0]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return np.where(changes.any(0), low, np.nan).astype(float), signs[0], changes.sum(0)


def aversion_crossover(case):
    grid = np.unique(np.r_[0, np.geomspace(1e-5, 100, 3000)])
    return first_roots(lambda aversion: gain(case, 1 / THRESHOLD, aversion), grid)


def threshold_crossovers(case, aversions, points=300):
    """The solver's own range: down to a billionth of the pair's ratio, and short of any health of 0 under Atkinson."""
    typical = (abs(np.diff(case.health, axis=0)) @ case.people / (abs(np.diff(case.cost, axis=0)) @ case.people)).item()
    end = typical * 1e9
    if case.index == "atkinson":
        end = min(end, (1 - 1e-9) * np.where(case.cost > 0, case.health / case.cost, np.inf).min())
    near = np.geomspace(1e-3 * min(typical, end), min(30 * typical, end), points)
    grid = np.unique(np.r_[0, near, np.geomspace(near[-1], end, points), end * np.linspace(0, 1, points // 4)])
    inverse, sign, count = first_roots(lambda inverse: gain(case, inverse, aversions), grid[:, None])
    return 1 / inverse, sign, count


def band(case):
    """Each end is sought on a grid of aversions, and then on ever finer ones around the best."""
    aversions = np.r_[AVERSIONS, np.inf]
    thresholds, above, _ = threshold_crossovers(case, aversions, 80)
    cost, health = (float(np.diff(x, axis=0)[0] @ case.people) for x in (case.cost, case.health))
    thresholds[0] = cost / health if cost * health > 0 else np.nan
    below = np.where(np.isnan(thresholds), above, -above)
    ends = []
    for outwards, signs, open_end in ((-1, below, 0.0), (1, above, np.inf)):
        if np.ptp(signs) > 0 or np.isnan(thresholds).all():
            ends.append(open_end if np.ptp(signs) > 0 else np.nan)
            continue
        best = np.nanmax(outwards * thresholds)
        near, found = AVERSIONS[1:], thresholds[1:-1]
        for _ in range(4 * (not np.isnan(found).all())):
            at = np.nanargmax(outwards * found)
            near = np.linspace(near[max(at - 1, 0)], near[min(at + 1, len(near) - 1)], 13)
            found = threshold_crossovers(case, near, 80)[0]
            best = max(best, np.nanmax(outwards * found))
        ends.append(outwards * best)
    return ends
