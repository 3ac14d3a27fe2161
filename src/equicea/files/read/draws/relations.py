"""Arithmetic between columns of draws: whether one is worked out from others.

A relation that holds in every draw is stronger evidence than any heading. Only the first draws are compared, which is
enough to rule out a coincidence.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np
from jaxtyping import Float

from equicea.files.read.numerals import decimals_of

Column = Float[np.ndarray, "draw"]
Table = Float[np.ndarray, "draw column"]

DRAWS_COMPARED = 200
FEWEST_DRAWS_TO_TELL = 10  # among fewer, a relation may hold by chance
MOST_COMPARED = 30  # columns, since every pair of them is tried
_SAVED_DIGITS = 1e-5  # the relative error of the six digits that some tools save


def rounding_in(values: Column) -> float:
    """The most by which saving the column may have changed one of its numbers."""
    last_place = 10.0 ** -max(map(decimals_of, values[:25].tolist()))
    return (last_place / 2 if np.ptp(values) > 0 else 0.0) + _SAVED_DIGITS * float(np.abs(values).max())


def equals(values: Column, worked_out: Column, parts: Sequence[Column]) -> bool:
    """Whether the values are what is worked out from the parts, but for the rounding of all of them."""
    error = np.abs(values - worked_out)
    spread = values.std()
    if spread > 0 and error.mean() > spread / 2:  # coarse rounding would excuse anything
        return False
    if error.max() > 0.5 * np.abs(values).max():
        return False
    return bool(error.max() <= 1.01 * sum(map(rounding_in, (values, *parts))))


def differences_in(table: Table) -> Iterator[tuple[int, int, Column]]:
    """Each ordered pair of columns, and the first less the second."""
    for first, second in permutations(range(min(table.shape[1], MOST_COMPARED)), 2):
        yield first, second, table[:, first] - table[:, second]


def pairs_that_differ_by(values: Column, table: Table) -> list[tuple[int, int]]:
    """The pairs of columns whose difference the values are. A column of zeros makes no pair."""
    return [
        (first, second)
        for first, second, difference in differences_in(table)
        if table[:, first].any() and table[:, second].any()
        if equals(values, difference, [table[:, first], table[:, second]])
    ]


def is_near_a_difference(values: Column, table: Table) -> bool:
    """Whether the values are close to a difference of two columns, as an increment discounted another way is."""
    for first, second, difference in differences_in(table):
        smallest = min(np.abs(column).mean() for column in (values, table[:, first], table[:, second]))
        if np.abs(values - difference).mean() < 0.2 * smallest:
            return True
    return False


def levels_and_increments(costs: Table, effects: Table) -> tuple[Table, Table]:
    """Each policy's own cost and effect, then its increments over the first policy and over the last."""
    costs, effects = costs[:, :MOST_COMPARED], effects[:, :MOST_COMPARED]
    return (
        np.hstack([costs, costs - costs[:, :1], costs - costs[:, -1:]]),
        np.hstack([effects, effects - effects[:, :1], effects - effects[:, -1:]]),
    )


def is_net_benefit(values: Column, costs: Table, effects: Table) -> bool:
    """Whether the values are threshold × effect − cost, or effect − cost / threshold, at any threshold.

    The threshold is fitted by least squares, and must then leave almost no error.
    """
    cost, effect = levels_and_increments(costs, effects)
    monetary = (values[:, None] + cost, effect, cost)
    in_health = (effect - values[:, None], cost, effect)
    for product, factor, other_term in (monetary, in_health):
        with np.errstate(all="ignore"):
            rate = (product * factor).sum(0) / (factor**2).sum(0)
            fits = np.abs(product - rate * factor).max(0) < 1e-3 * values.std()
        # Both terms must count, or the values would be a mere copy of a cost or an effect.
        needs_both = np.minimum(product.std(0), other_term.std(0)) > 2e-3 * values.std()
        if (fits & (rate > 1e-9) & needs_both).any():
            return True
    return False


def is_cost_per_effect(values: Column, costs: Table, effects: Table) -> bool:
    """Whether the values are an ICER, or a policy's own cost over its effect. Rounding spoils some draws' ratios."""
    cost, effect = levels_and_increments(costs, effects)
    both_vary = (cost.std(0) > 0) & (effect.std(0) > 0)
    with np.errstate(all="ignore"):
        typical_error = np.median(np.abs(cost / effect - values[:, None]), axis=0)
    typical_spread = np.median(np.abs(values - np.median(values)))
    return bool((both_vary & (typical_error < 0.01 * typical_spread)).any())


def follows_from(values: Column, table: Table) -> bool:
    """Whether a linear regression on the table's columns explains nine tenths of the values' variance."""
    predictors = table[:, : len(values) // 4]  # with more, a regression would explain anything
    centred = predictors - predictors.mean(0)
    scaled = centred / np.where(centred.std(0) > 0, centred.std(0), 1)
    deviations = values - values.mean()
    slopes = np.linalg.lstsq(scaled, deviations, rcond=None)[0]
    return bool((deviations - scaled @ slopes).var() < 0.1 * deviations.var())


def move_together(table: Table) -> bool:
    """Whether two of the columns have a rank correlation that independent draws would hardly reach."""
    ranks = table[:, table.std(0) > 0].argsort(0).argsort(0)
    if ranks.shape[1] < 2:
        return False
    correlations = np.triu(np.corrcoef(ranks, rowvar=False), 1)
    return bool(np.abs(correlations).max() > max(0.3, 4 / np.sqrt(len(ranks))))
