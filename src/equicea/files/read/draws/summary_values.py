"""Finds unlabelled rows at either end of a table whose values are a statistic of the draws, such as their mean.

We do not know which rows are the draws. So every "trim" is tried: every way to cut a few rows off the top and the
bottom. The statistics of the rows that remain are compared with the rows that were cut. Rounded draws often equal a
rounded mean, so a match counts only where a true draw would hardly ever come as close.
"""

from itertools import product

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Int

from equicea.files.read.numerals import decimals_of

_EDGE = 12  # the most rows that are cut from each end
_FEWEST_DRAWS = 3
_COLUMNS = 8  # the most columns that are compared
_SAMPLE = 2_000  # draws that stand for a column's distribution
_NEIGHBOURS = 10  # nearest draws, from which its density at a value is estimated
_CHANCE = 1e-5  # below which a match is no coincidence
_UNEXPLAINED = 30.0  # a penalty on that chance, for each row that is cut and matches no statistic
_PERCENTS = np.array([0, 0.5, 1, 2.5, 5, 10, 20, 25, 50, 75, 80, 90, 95, 97.5, 99, 99.5, 100])
_NAMED = {0: "minimum", 50: "median", 100: "maximum"}
_NAMES = [
    *("total", "mean", "variance", "variance", "standard deviation", "standard deviation", "standard error"),
    *["confidence limit"] * 4,
    *[_NAMED.get(percent, f"{percent:g}% point") for percent in _PERCENTS.tolist()] * 2,
]
_MEAN, _TOTAL, _VARIANCE = (np.array(_NAMES) == name for name in ("mean", "total", "variance"))
_RARITY = np.where(_MEAN, 2, 2 * len(_NAMES))  # half of all summaries are means
_FEW_ROWS = 30  # among which a percentile is no more than a draw that came twice


def statistics_at_ends(table: Float[np.ndarray, "row column"]) -> dict[int, str]:
    """The rows that hold a statistic of the draws, by position, each with its name: {1000: "mean"}."""
    count = len(table)
    edge = min(_EDGE, count - _FEWEST_DRAWS)
    if edge < 1:
        return {}
    ends = np.unique(np.r_[:edge, count - edge : count])  # the positions of the rows that may be cut
    trims = [pair for pair in product(range(edge + 1), repeat=2) if 0 < sum(pair) <= count - _FEWEST_DRAWS]
    is_cut = np.array([(ends < top) | (ends >= count - bottom) for top, bottom in trims])  # trim × end row
    margin = min(edge, count // 4)
    step = -(-count // _SAMPLE)  # rounded up
    sample = table[margin : count - margin : step]
    columns = np.flatnonzero(sample.max(axis=0) > sample.min(axis=0))[:_COLUMNS]
    if not len(columns):
        return {}

    # A row must match the same statistic in every column.
    matches = np.repeat(is_cut[..., None], len(_NAMES), axis=2)  # trim × end row × statistic
    chances = np.ones((len(ends), len(_NAMES)))  # that a true draw would match as well: end row × statistic
    for column, independent_share in zip(columns, _independent_shares(sample[:, columns]), strict=True):
        values, draws = table[:, column], sample[:, column]
        with np.errstate(all="ignore"):  # the square of a huge number matches nothing
            tolerance = _tolerance(values[ends], draws, count, edge)
            statistics = _statistics(values, ends, is_cut)
            matches &= np.abs(statistics[:, None] - values[ends, None]) <= tolerance
            if not matches.any():
                return {}
            chance = _chance_within(tolerance, values[ends], draws).clip(min=_chance_of_a_tie(values))
            chances *= np.minimum(1, chance / independent_share)
    if count < _FEW_ROWS:
        chances[:, -2 * len(_PERCENTS) :] = 1

    # Each row had every statistic to match by chance, and each that matches none opens more trims to choose from.
    chance_by_row = np.where(matches, _RARITY * chances, 1).min(axis=2).clip(max=1)
    unexplained_rows = is_cut.sum(axis=1) - matches.any(axis=2).sum(axis=1)
    chance_by_trim = chance_by_row.prod(axis=1) * _UNEXPLAINED**unexplained_rows
    best = chance_by_trim.argmin()
    if chance_by_trim[best] > _CHANCE:
        return {}
    return {int(row): _NAMES[found.argmax()] for row, found in zip(ends, matches[best], strict=True) if found.any()}


def _tolerance(
    end_values: Float[np.ndarray, " end"], draws: Float[np.ndarray, " draw"], count: int, edge: int
) -> Float[np.ndarray, "end statistic"]:
    """How far a row may lie from a statistic through rounding alone: its own, and that of the draws."""
    own_rounding = _rounding_error(end_values) + 1e-12 * np.abs(end_values)
    # The statistic may have been taken before the draws were rounded. In a mean, their errors mostly cancel.
    in_mean = min(1, 2 / (count - edge) ** 0.5)
    sensitivity = np.select([_TOTAL, _MEAN, _VARIANCE], [count * in_mean, in_mean, 2 * draws.std() * in_mean], 1)
    return own_rounding[:, None] + np.median(_rounding_error(draws[:25])) * sensitivity


def _statistics(
    values: Float[np.ndarray, " row"], ends: Int[np.ndarray, " end"], is_cut: Bool[np.ndarray, "trim end"]
) -> Float[np.ndarray, "trim statistic"]:
    """The statistics of the rows that each trim keeps, in the order of `_NAMES`. The middle rows are summed once."""
    ordered = np.sort(values)
    kept = len(values) - is_cut.sum(axis=1)
    centre = ordered[len(values) // 2]  # sums about the median lose fewer digits
    middle = np.delete(values, ends) - centre
    outer = values[ends] - centre
    shift = (middle.sum() + ~is_cut @ outer) / kept
    sum_of_squares = ((middle**2).sum() + ~is_cut @ outer**2 - kept * shift**2).clip(min=0)
    mean = centre + shift
    variances = np.array([sum_of_squares / (kept - 1), sum_of_squares / kept])
    sd = np.sqrt(variances[0])
    standard_error = np.sqrt(variances[0] / kept)
    limits = [mean + z * spread for spread in (sd, standard_error) for z in (-1.96, 1.96)]
    percentiles = _percentiles(ordered, values[ends], is_cut)
    return np.column_stack([mean * kept, mean, *variances, *np.sqrt(variances), standard_error, *limits, percentiles])


def _percentiles(
    ordered: Float[np.ndarray, " row"], end_values: Float[np.ndarray, " end"], is_cut: Bool[np.ndarray, "trim end"]
) -> Float[np.ndarray, "trim percentile"]:
    """The percentiles of the rows that each trim keeps. They are looked up in the whole column, sorted once."""
    kept = len(ordered) - is_cut.sum(axis=1)
    by_size = np.argsort(end_values)
    is_cut = is_cut[:, by_size]
    ranks = np.searchsorted(ordered, end_values[by_size])
    ranks += np.arange(len(ranks)) - np.searchsorted(ranks, ranks)  # equal values take successive places
    kept_below = np.where(is_cut, ranks - is_cut.cumsum(axis=1) + 1, len(ordered))  # kept values below each cut one

    def kept_value(rank: np.ndarray) -> np.ndarray:
        cut_below = (kept_below[:, None] <= rank[..., None]).sum(axis=2)
        return ordered[rank.astype(int) + cut_below]

    inclusive = np.outer(kept - 1, _PERCENTS) / 100  # Excel's PERCENTILE and R's quantile
    exclusive = np.outer(kept + 1, _PERCENTS) / 100 - 1  # Excel's PERCENTILE.EXC
    places = np.hstack([inclusive, exclusive]).clip(0, kept[:, None] - 1)
    low, high = kept_value(np.floor(places)), kept_value(np.ceil(places))
    return low + places % 1 * (high - low)


def _rounding_error(values: np.ndarray) -> np.ndarray:
    """Half a unit in the last decimal of each."""
    return 0.5 * 10.0 ** -np.array([decimals_of(value) for value in values.tolist()])


def _chance_within(
    tolerance: Float[np.ndarray, "end statistic"], values: Float[np.ndarray, " end"], draws: Float[np.ndarray, " draw"]
) -> Float[np.ndarray, "end statistic"]:
    """The chance that a draw falls this near to each value. Where few do, a nearest-neighbour density estimates it."""
    distances = np.sort(np.abs(draws - values[:, None]))
    neighbours = min(_NEIGHBOURS, len(draws) - 1)
    counted = np.array([np.searchsorted(row, each, "right") for row, each in zip(distances, tolerance, strict=True)])
    estimated = (neighbours + 1) * tolerance / distances[:, [neighbours]]
    return np.where(counted > neighbours, counted, estimated) / len(draws)


def _chance_of_a_tie(values: Float[np.ndarray, " row"]) -> float:
    """The chance that two draws are equal. Where they recur, one may hit a median exactly."""
    repeats = np.unique(values[:_SAMPLE], return_counts=True)[1]
    return float(repeats @ (repeats - 1) / repeats.sum() ** 2)


def _independent_shares(sample: Float[np.ndarray, "draw column"]) -> Float[np.ndarray, " column"]:
    """1 − R² of each column's ranks on the columns before it, so that matches in correlated columns count once."""
    ranks = pd.DataFrame(sample).rank().to_numpy() - (len(sample) + 1) / 2
    triangle = np.linalg.qr(ranks / np.linalg.norm(ranks, axis=0), mode="r")
    residual_lengths = np.abs(np.diag(triangle))
    return np.pad(residual_lengths, (0, sample.shape[1] - len(residual_lengths))) ** 2
