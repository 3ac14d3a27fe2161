"""Summaries of draws: means, credible intervals and Monte Carlo standard errors."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from equicea._core.chunks import rows_per_chunk
from equicea._core.rounding import beyond_rounding
from equicea.parameters.sampling import REPLICATES


class Summary(NamedTuple):
    mean: Float[np.ndarray, "*shape"]
    low: Float[np.ndarray, "*shape"]
    high: Float[np.ndarray, "*shape"]
    mcse: Float[np.ndarray, "*shape"]  # the Monte Carlo standard error of the mean


def summarise(draws: Float[np.ndarray, "draw *shape"], interval: float) -> Summary:
    """The mean over draws, its Monte Carlo error, and the equal-tailed interval of this probability (such as 0.95).

    A quantity that does not vary keeps its exact value, and has no error. One that is NaN in any draw is NaN.
    """
    columns = draws.reshape(len(draws), -1)
    chunk = rows_per_chunk(len(draws), arrays=2)
    parts = []
    for start in range(0, columns.shape[1], chunk):
        rows = np.array(columns[:, start : start + chunk].T, dtype=float, order="C")  # a copy, to sort in place
        parts.append(_summarise_rows(rows, interval))
    figures = np.concatenate(parts, axis=1)
    return Summary(*figures.reshape(4, *draws.shape[1:]))


def _summarise_rows(rows: Float[np.ndarray, "quantity draw"], interval: float) -> Summary:
    """Reorders `rows`."""
    first = rows[:, 0]
    offsets = rows - first[:, None]  # exactly 0 for a constant, whose mean would otherwise be rounded
    mean = beyond_rounding(first + offsets.mean(1), abs(first))
    ends = _interval_ends(rows, interval)
    ends[np.isnan(mean)] = np.nan
    return Summary(mean, ends[:, 0], ends[:, 1], monte_carlo_error(offsets.T))


def _interval_ends(rows: Float[np.ndarray, "quantity draw"], interval: float) -> Float[np.ndarray, "quantity 2"]:
    """The two quantiles, interpolated linearly between draws as `np.quantile` does. Reorders `rows`."""
    position = (rows.shape[1] - 1) * np.array([1 - interval, 1 + interval]) / 2
    _sort_tails(rows, math.ceil(position[0]) + 1)
    below = rows[:, np.floor(position).astype(int)]
    above = rows[:, np.ceil(position).astype(int)]
    return below + (above - below) * (position % 1)


def _sort_tails(rows: Float[np.ndarray, "quantity draw"], count: int) -> None:
    """Puts at least the `count` smallest and the `count` largest of each row in their sorted places.

    The middle is left unsorted, which makes this several times as fast as `np.quantile`.
    """
    if 4 * count > rows.shape[1]:
        rows.sort()
        return
    rows.partition(count)
    rows[:, count:].partition(-count - 1)
    rows[:, :count].sort()
    rows[:, -count - 1 :].sort()


def order_statistics(draws: Float[np.ndarray, "... draw"], *shares: float) -> Float[np.ndarray, "share ..."]:
    """For each share, the smallest draw that has at least that share of the draws at or below it.

    These quantiles are not interpolated, so the draws may be infinite. The result is NaN if any draw is. The leading
    axes of `draws`, if there are several, come out in reverse order.
    """
    ordered = np.sort(np.ascontiguousarray(draws)).T
    positions = np.ceil(np.multiply(shares, len(ordered)) - 1).astype(int)
    has_nan = np.isnan(ordered[-1])  # NaN sorts last
    return np.where(has_nan, np.nan, ordered[positions])


def monte_carlo_error(draws: Float[np.ndarray, "draw *shape"]) -> Float[np.ndarray, "*shape"]:
    """The standard error of the mean: the standard deviation of the replicates' means, over √replicates.

    Draw i belongs to replicate i mod `REPLICATES`, and each replicate is an independently scrambled Sobol' sequence.
    The estimate holds for independent draws too, but not for the draws of a Markov chain in their own order.
    """
    replicates = min(REPLICATES, len(draws))
    if replicates < 2:
        return np.full(draws.shape[1:], np.nan)
    means = [draws[replicate::replicates].mean(0) for replicate in range(replicates)]
    return np.std(means, axis=0, ddof=1) / np.sqrt(replicates)
