"""Checks a survey's households for sense: gaps, zeros, totals, and codes for "no answer" that pass for incomes."""

import re
from collections.abc import Callable

import numpy as np

from equicea._core.errors import Place, Problems, refuse

_ENOUGH_HOUSEHOLDS = 100  # to tell that a few stand out
_MOST_OUTLIERS = 0.2  # of the households
_OUTSIZED_SHARE = 0.2  # of all income
_OUTLIER_GAP = 10  # times the next income
_CODE = re.compile(r"9{3,}|9{3,}[5-8]|8{4,}|7{4,}")
_NEIGHBOURS = 10  # distinct incomes on each side, whose counts show what is usual there


def check_households(
    incomes: np.ndarray, weights: np.ndarray, place_of: Callable[[str, int], Place], file: Place, problems: Problems
) -> np.ndarray:
    """A mask of the households that count: those with an income, and a weight above 0.

    What cannot be right is refused, and what is doubtful is warned of. `place_of` gives the cell of a household's
    "income" or "weight".
    """

    def first_cell(flagged: np.ndarray, key: str = "income") -> Place:
        return place_of(key, int(np.argmax(flagged)))

    def how_many(flagged: np.ndarray) -> str:
        share = f" ({100 * weights[flagged].sum() / weights.sum():.2g}% of the weight)" if weights.sum() > 0 else ""
        return f"{flagged.sum():,} of {len(incomes):,} rows{share}"

    is_missing = np.isnan(incomes)
    if (is_unweighted := np.isnan(weights) & ~is_missing).any():
        fault = f"{is_unweighted.sum():,} of {len(incomes):,} rows have an income but no weight, and this is the first."
        raise refuse(first_cell(is_unweighted, "weight"), f"{fault} Fill them in; a weight of 0 leaves a row out.")
    weights = np.nan_to_num(weights)
    is_counted = ~is_missing & (weights > 0)
    if not (is_counted & (incomes > 0)).any():
        raise refuse(file, "no row has a weight and an income above 0. Check the columns named under [incomes].")
    if (is_total := _sums_up_the_rest(incomes, is_counted)).any():
        raise refuse(first_cell(is_total), "this row sums up the others, and is no household. Remove it.")

    if is_missing.any():
        fault = (
            f"with no income, {how_many(is_missing)} are left out, starting here, and the others stand for everyone."
        )
        problems.warn(first_cell(is_missing), f"{fault} Fill them in to count them.")
    if (is_zero := is_counted & (incomes == 0)).any():
        problems.warn(
            first_cell(is_zero),
            f"{how_many(is_zero)} have an income of 0, starting here. They count as the poorest people, for whom any "
            "payment is catastrophic and insurance against it is worth nothing. If 0 means unknown, empty those cells.",
        )
    if (is_code := _codes(incomes, is_counted)).any():
        fault = f"{how_many(is_code)} have an income of {incomes[is_code][0]:.0f} or the like, starting here."
        problems.warn(first_cell(is_code), f"{fault} If that is a code for no answer, empty those cells.")
    elif (is_outlier := _outliers(incomes, weights, is_counted)).any():
        share = (incomes * weights)[is_outlier].sum() / (incomes * weights)[is_counted].sum()
        which = "this one row holds" if is_outlier.sum() == 1 else f"{is_outlier.sum():,} rows, starting here, hold"
        remedy = "Remove any that is a total, or a code for no answer."
        problems.warn(first_cell(is_outlier), f"{which} {share:.0%} of all income. {remedy}")
    return is_counted


def _sums_up_the_rest(incomes: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """A mask of the first or last of at least ten households, if its income is the sum of the others'."""
    is_total = np.zeros(len(incomes), bool)
    positions = np.flatnonzero(is_counted)
    if len(positions) >= 10:
        ends = positions[[0, -1]]
        is_total[ends] = np.isclose(2 * incomes[ends], np.nansum(incomes), rtol=1e-4)
    return is_total


def _codes(incomes: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """A mask of incomes such as 99999 that come far more often than those near them, or stand far above the others."""
    values, repeats = np.unique(incomes[is_counted], return_counts=True)
    is_like_a_code = np.array([value % 1 == 0 and bool(_CODE.fullmatch(f"{value:.0f}")) for value in values.tolist()])
    largest_other = values[~is_like_a_code].max(initial=0)
    codes = []
    for at in np.flatnonzero(is_like_a_code):
        usual = np.median(repeats[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS + 1])
        is_a_spike = repeats[at] >= 4 * usual + 2
        if is_a_spike or values[at] > 2 * largest_other > 0:
            codes.append(values[at])
    return is_counted & np.isin(incomes, codes)


def _outliers(incomes: np.ndarray, weights: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
    """A mask of the few households beyond a wide gap, or else the richest, if they hold an outsized share of income."""
    weighted_incomes = np.where(is_counted, incomes * weights, 0)
    nobody = np.zeros(len(incomes), bool)
    if is_counted.sum() < _ENOUGH_HOUSEHOLDS:
        return nobody
    descending = np.sort(incomes[is_counted])[::-1]
    top = descending[: int(_MOST_OUTLIERS * len(descending)) + 1]
    gaps = np.flatnonzero((top[:-1] > _OUTLIER_GAP * top[1:]) & (top[1:] > 0))
    beyond_the_gap = is_counted & (incomes >= top[gaps[-1]]) if gaps.size else nobody
    for suspects in (beyond_the_gap, np.arange(len(weighted_incomes)) == weighted_incomes.argmax()):
        if weighted_incomes[suspects].sum() > _OUTSIZED_SHARE * weighted_incomes.sum():
            return suspects
    return nobody
