"""Acceptability and crossovers on the rotavirus draws, against NumPy, heormodel and SciPy."""

import math
import sys
from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pandas as pd
from measuring import ROTAVIRUS, Race, best, best_of, compiled_timing, difference, timed
from scipy import optimize

import equicea
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.rows import Crossovers
from equicea.decision.surface import surface
from equicea.decision.welfare import Increments, increments_of

THRESHOLDS, AVERSIONS = np.linspace(5, 205, 101), np.linspace(0, 30, 31)
THRESHOLD = 50.0
BRACKETS = np.r_[0, np.geomspace(0.3, 100, 24)]


@cache
def rotavirus_increments() -> Increments:
    return increments_of(equicea.load(ROTAVIRUS)._simulate(10_000, 0).draws)


def against_grid_loops() -> Iterator[Race]:
    increments, work = rotavirus_increments(), "acceptability and loss, 10,000 × 3 × 101 × 31"
    rank = partial(surface, increments, THRESHOLDS, AVERSIONS, "atkinson")
    ours, compiling = compiled_timing(5, rank)
    for against, loop in (
        ("NumPy, the formula at each point", _plain_loop),
        ("NumPy, rearranged by hand", _tuned_loop),
    ):
        found, (probability, loss) = rank(), loop(increments)
        differs_by = max(difference(found.probability, probability, 1), difference(found.loss, loss, loss.max()))
        yield Race(work, against, ours, best_of(2, partial(loop, increments)), 7, compiling, differs_by)


def _plain_loop(increments: Increments) -> np.ndarray:
    gain, cost_borne, _, _, population, baseline, *_ = increments
    people = population.sum(-1, keepdims=True)
    shares, found = population / people, np.empty((2, len(THRESHOLDS), len(AVERSIONS), 3))
    for row, threshold in enumerate(THRESHOLDS):
        health = baseline[:, None] + (gain - cost_borne / threshold) / population[:, None]
        for column, aversion in enumerate(AVERSIONS):
            mean = np.einsum("dpg,dg->dp", np.log(health) if aversion == 1 else health ** (1 - aversion), shares)
            ede = np.exp(mean) if aversion == 1 else mean ** (1 / (1 - aversion))
            found[0, row, column] = np.bincount(ede.argmax(1), minlength=3) / len(ede)
            found[1, row, column] = threshold * (people * (ede.max(1, keepdims=True) - ede)).mean(0)
    return found


def _tuned_loop(increments: Increments) -> np.ndarray:
    """With the draw as the last axis, logarithms taken once for each threshold, and the status quo's EDE only once."""
    gain, cost_borne, _, _, population, baseline, *_ = (np.ascontiguousarray(field.T) for field in increments)
    people = population.sum(0)
    shares, found = population / people, np.empty((2, len(THRESHOLDS), len(AVERSIONS), 3))

    def ede(logs: np.ndarray, aversion: float) -> np.ndarray:
        mean = np.einsum("gpd,gd->pd", logs if aversion == 1 else np.exp((1 - aversion) * logs), shares)
        return np.exp(mean if aversion == 1 else np.log(mean) / (1 - aversion))

    status_quo = [ede(np.log(baseline[:, None]), aversion) for aversion in AVERSIONS]
    for row, threshold in enumerate(THRESHOLDS):
        logs = np.log(baseline[:, None] + (gain[:, 1:] - cost_borne[:, 1:] / threshold) / population[:, None])
        for column, aversion in enumerate(AVERSIONS):
            edes = np.concatenate([status_quo[column], ede(logs, aversion)])
            loss = edes.max(0) - edes
            found[:, row, column] = [np.count_nonzero(x == 0) for x in loss], threshold * (loss @ people)
    return found / len(people)


def against_heormodel() -> Iterator[Race]:
    """Each side starts from draws that it has already read, and ends with pandas tables."""
    try:
        from heormodel import cea, models, voi
    except ImportError:
        print("Skipped: pip install heormodel", file=sys.stderr)
        return
    increments, grid = rotavirus_increments(), np.arange(201.0)
    costs, effects = (pd.DataFrame(x.sum(-1), columns=list("abc")) for x in (increments.cost_borne, increments.gain))
    outcomes = models.Outcomes.from_wide(costs, effects)

    def theirs() -> tuple[pd.DataFrame, pd.Series]:
        return cea.ceac(outcomes, grid), voi.evpi(outcomes, grid)

    def ours(results: equicea.Results) -> tuple[np.ndarray, np.ndarray]:
        table = results.acceptability
        return table.probability.to_numpy().reshape(-1, 3), table.expected_loss.to_numpy().reshape(-1, 3).min(1)

    first, *fresh = (equicea.psa(costs, effects, threshold=THRESHOLD, thresholds=grid) for _ in range(10))
    differs_by = max(difference(a, b, np.max(b)) for a, b in zip(ours(first), theirs(), strict=True))
    timings = best(timed(partial(ours, results)) for results in fresh), best_of(9, theirs)
    yield Race("acceptability and EVPI, 10,000 × 3 × 201", "`heormodel`", *timings, 5, 0, differs_by)


def against_root_loop() -> Iterator[Race]:
    increments = rotavirus_increments()

    def solve() -> np.ndarray:
        crossovers = Crossovers(contrast_of(increments, 2, 1), "atkinson", len(increments.cost), with_band=False)
        return crossovers.at(THRESHOLD, 0.0)["aversion_crossover"].value

    ours, compiling = compiled_timing(9, solve)
    differs_by = difference(solve(), _root_loop(increments), np.fmax(solve(), 1))
    theirs = best_of(2, partial(_root_loop, increments))
    yield Race("crossover aversion, 10,000 draws", "a per-draw `brentq` loop", ours, theirs, 100, compiling, differs_by)


def _root_loop(increments: Increments) -> np.ndarray:
    """The first change of sign on a grid, since a draw may have two roots, and then Brent's method."""
    gain, cost_borne, _, _, population, baseline, *_ = increments
    health = baseline[:, None] + (gain - cost_borne / THRESHOLD)[:, 1:] / population[:, None]

    def margin(aversion: np.ndarray | float, logs: np.ndarray, shares: np.ndarray) -> np.ndarray:
        power = 1 - aversion
        log_edes = np.log1p(np.expm1(np.multiply.outer(power, logs)) @ shares)
        return (log_edes[..., 1] - log_edes[..., 0]) / power

    roots = np.full(len(health), math.nan)
    shares = population / population.sum(-1, keepdims=True)
    for at, draw in enumerate(zip(np.log(health / health.min((1, 2), keepdims=True)), shares, strict=True)):
        changes = np.flatnonzero(np.diff(margin(BRACKETS, *draw) > 0))
        if changes.size:
            roots[at] = optimize.brentq(margin, *BRACKETS[changes[0] : changes[0] + 2], args=draw, xtol=1e-8)
    return roots
