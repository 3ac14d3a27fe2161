"""Rows at either end of a table that no label gives away, but whose values are a statistic of the rows between.

Which rows are the draws is not known, so every way of trimming the two ends is tried. Rounded draws often equal a
rounded mean, so a match counts only where a true draw would hardly ever come as close.
"""

from itertools import product

import numpy as np
import pandas as pd

from equicea.files.read.numerals import decimals_of

_EDGE = 12  # rows at each end
_FEWEST_DRAWS = 3
_COLUMNS = 8  # that are compared
_SAMPLE, _NEIGHBOURS = 2_000, 10
_CHANCE = 1e-5  # below which a match is no coincidence
_UNEXPLAINED = 30.0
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


def statistics_at_ends(table: np.ndarray) -> dict[int, str]:
    """The statistic that each such row holds, by the row's position."""
    count = len(table)
    edge = min(_EDGE, count - _FEWEST_DRAWS)
    if edge < 1:
        return {}
    ends = np.unique(np.r_[:edge, count - edge : count])
    trims = [pair for pair in product(range(edge + 1), repeat=2) if 0 < sum(pair) <= count - _FEWEST_DRAWS]
    trimmed = np.array([(ends < top) | (ends >= count - bottom) for top, bottom in trims])  # trim × end row
    margin = min(edge, count // 4)
    sample = table[margin : count - margin : -(-count // _SAMPLE)]
    columns = np.flatnonzero(sample.max(0) > sample.min(0))[:_COLUMNS]
    if not len(columns):
        return {}

    matches = np.repeat(trimmed[..., None], len(_NAMES), axis=2)  # trim × end row × statistic
    chances = np.ones((len(ends), len(_NAMES)))
    averaged = min(1, 2 / (count - edge) ** 0.5)
    for column, freedom in zip(columns, _freedom(sample[:, columns]), strict=True):
        x, drawn = table[:, column], sample[:, column]
        with np.errstate(all="ignore"):  # the square of a huge number matches nothing
            # What the rounding of the draws can do to a statistic that was taken before it.
            carried = np.select([_TOTAL, _MEAN, _VARIANCE], [count * averaged, averaged, 2 * drawn.std() * averaged], 1)
            slack = np.outer(_rounding(x[ends]) + 1e-12 * np.abs(x[ends]), np.ones(len(_NAMES)))
            slack += np.median(_rounding(drawn[:25])) * carried
            matches &= np.abs(_statistics(x, ends, trimmed)[:, None] - x[ends, None]) <= slack
            if not matches.any():
                return {}
            chances *= np.minimum(1, _share_within(slack, x[ends], drawn).clip(_share_tied(x)) / freedom)
    if count < _FEW_ROWS:
        chances[:, -2 * len(_PERCENTS) :] = 1
    # Each row had every statistic to match by chance, and each that matches none opens more trims to choose from.
    unexplained = trimmed.sum(1) - matches.any(2).sum(1)
    doubts = np.where(matches, _RARITY * chances, 1).min(2).clip(max=1).prod(1) * _UNEXPLAINED**unexplained
    best = doubts.argmin()
    if doubts[best] > _CHANCE:
        return {}
    return {int(row): _NAMES[found.argmax()] for row, found in zip(ends, matches[best], strict=True) if found.any()}


def _statistics(x: np.ndarray, ends: np.ndarray, trimmed: np.ndarray) -> np.ndarray:
    """Trim × statistic, in the order of `_NAMES`."""
    ordered, kept = np.sort(x), len(x) - trimmed.sum(1)
    centre = ordered[len(x) // 2]
    inner, outer = np.delete(x, ends) - centre, x[ends] - centre
    shift = (inner.sum() + ~trimmed @ outer) / kept
    squares = ((inner**2).sum() + ~trimmed @ outer**2 - kept * shift**2).clip(0)
    mean, variances = centre + shift, np.array([squares / (kept - 1), squares / kept])
    sd, error = np.sqrt(variances[0]), np.sqrt(variances[0] / kept)
    limits = [mean + z * spread for spread in (sd, error) for z in (-1.96, 1.96)]

    by_size = np.argsort(x[ends])
    gone = trimmed[:, by_size]
    ranks = np.searchsorted(ordered, x[ends][by_size])
    ranks += np.arange(len(ranks)) - np.searchsorted(ranks, ranks)  # equal values take successive places
    kept_below = np.where(gone, ranks - gone.cumsum(1) + 1, len(x))

    def smallest(rank: np.ndarray) -> np.ndarray:
        return ordered[rank.astype(int) + (kept_below[:, None] <= rank[..., None]).sum(2)]

    # Excel's PERCENTILE and R's quantile, then PERCENTILE.EXC.
    places = np.hstack([np.outer(kept - 1, _PERCENTS) / 100, np.outer(kept + 1, _PERCENTS) / 100 - 1])
    places = places.clip(0, kept[:, None] - 1)
    low, high = smallest(np.floor(places)), smallest(np.ceil(places))
    percentiles = low + places % 1 * (high - low)
    return np.column_stack([mean * kept, mean, *variances, *np.sqrt(variances), error, *limits, percentiles])


def _rounding(values: np.ndarray) -> np.ndarray:
    """Half a unit in the last decimal of each."""
    return 0.5 * 10.0 ** -np.array([decimals_of(value) for value in values.tolist()])


def _share_within(slack: np.ndarray, values: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """The chance that a draw falls this near to each value, judged from the nearest ones."""
    distances = np.sort(np.abs(drawn - values[:, None]))
    near = min(_NEIGHBOURS, len(drawn) - 1)
    within = np.array([np.searchsorted(row, each, "right") for row, each in zip(distances, slack, strict=True)])
    expected = np.where(within > near, within, (near + 1) * slack / distances[:, [near]])
    return expected / len(drawn)


def _share_tied(x: np.ndarray) -> float:
    """The chance that two draws are equal. Where they recur, one may hit a median exactly."""
    repeats = np.unique(x[:_SAMPLE], return_counts=True)[1]
    return float(repeats @ (repeats - 1) / repeats.sum() ** 2)


def _freedom(sample: np.ndarray) -> np.ndarray:
    """The share of each column's spread that the columns before it leave open. Those that move together count once."""
    ranks = pd.DataFrame(sample).rank().to_numpy() - (len(sample) + 1) / 2
    left = np.abs(np.diag(np.linalg.qr(ranks / np.linalg.norm(ranks, axis=0), mode="r")))
    return np.pad(left, (0, sample.shape[1] - len(left))) ** 2
