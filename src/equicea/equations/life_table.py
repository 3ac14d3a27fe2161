"""Probabilities of death and life expectancies from a life table, in NumPy or JAX.

Deaths are spread evenly over each row's ages, so a row of width n and death rate m has the probability of death
q = n m / (1 + n m / 2). A last row that is open, or wider than a year, has a constant rate instead.

Rates and weights have the table's rows on their last axis. Their other axes broadcast with the other arguments.
"""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from equicea._core.arrays import namespace
from equicea._core.rounding import ROUNDING
from equicea.equations.stable import EitherArray, expm1_over


class AgeBands(NamedTuple):
    """The ages that the rows of a life table cover."""

    starts: tuple[float, ...]  # each row's first age, ascending
    max_age: float | None = None  # where the last row ends; without it, that row is open

    @property
    def widths(self) -> Float[np.ndarray, " row"]:
        """In years. An open row counts as one year wide."""
        end = self.starts[-1] + 1 if self.max_age is None else self.max_age
        return np.diff([*self.starts, end])

    @property
    def ends_at_constant_rate(self) -> bool:
        return self.max_age is None or self.widths[-1] > 1

    def row_holding(self, age: EitherArray) -> EitherArray:
        """The position of the row that holds each age; −1 before the first."""
        xp = namespace(age)
        starts = np.array(self.starts) * (1 - ROUNDING)  # 720 months may come to just under 60 years
        return xp.searchsorted(xp.asarray(starts), age, side="right") - 1


def rate_from_probability(probability: EitherArray, width: EitherArray) -> EitherArray:
    """The death rate of a row of this width: m = q / (n (1 − q / 2))."""
    return probability / (width * (1 - probability / 2))


def _probability_from_rate(rate: EitherArray, width: EitherArray) -> EitherArray:
    return namespace(rate, width).minimum(1.0, width * rate / (1 + width * rate / 2))


def death_probability(
    bands: AgeBands, rates: EitherArray, mortality_ratio: EitherArray, age: EitherArray, years: EitherArray
) -> EitherArray:
    """The probability of dying within `years`, by the row that holds `age`: 1 − (1 − q)^(years / n)."""
    xp = namespace(rates, mortality_ratio, age, years)
    row = bands.row_holding(age)
    rate = mortality_ratio * xp.take_along_axis(xp.asarray(rates), row[..., None], -1)[..., 0]
    width = xp.asarray(bands.widths)[row]

    has_constant_rate = (row == len(bands.starts) - 1) & bands.ends_at_constant_rate
    over_whole_row = _probability_from_rate(rate, width)
    is_certain = (over_whole_row >= 1) & ~has_constant_rate
    below_one = xp.where(over_whole_row >= 1, 0.0, over_whole_row)  # log(0) would spoil the gradient
    hazard = xp.where(has_constant_rate, rate, -xp.log1p(-below_one) / width)
    if bands.max_age is not None:
        is_certain = is_certain | (age >= bands.max_age * (1 - ROUNDING))
    probability = xp.where(is_certain & (years > 0), 1.0, -xp.expm1(-hazard * years))

    is_defined = (row >= 0) & ~xp.isnan(age) & (years >= 0) & (mortality_ratio >= 0)
    return xp.where(is_defined, probability, xp.nan)


def life_expectancy(
    bands: AgeBands,
    rates: EitherArray,
    weights: EitherArray,
    mortality_ratio: EitherArray,
    age: EitherArray,
    discount: EitherArray,
) -> EitherArray:
    """The years still to be lived at `age`, each weighted by its row's quality of life and discounted to that age.

    This is Sullivan's method. It is exact at each row's first age, and linear between them.
    """
    xp = namespace(rates, mortality_ratio, age, discount)
    from_earlier_rows, from_last_row = _expectancy_at_starts(bands, rates, weights, mortality_ratio, xp.log1p(discount))
    last_row = len(bands.starts) - 1

    def at_start_of(row: EitherArray) -> EitherArray:
        """After the last row's start it stays level if that row is open, and otherwise falls to 0."""
        at_the_end = xp.where((row > last_row) & (bands.max_age is not None), 0.0, from_last_row)
        if last_row == 0:
            return at_the_end
        earlier = xp.take_along_axis(from_earlier_rows, xp.minimum(row, last_row - 1)[None], 0)[0]
        return xp.where(row < last_row, earlier, at_the_end)

    row = bands.row_holding(age)
    is_defined = (row >= 0) & (mortality_ratio >= 0) & (abs(discount) < 1)
    row = xp.maximum(row, 0)
    way_through_row = xp.minimum((age - xp.asarray(bands.starts)[row]) / xp.asarray(bands.widths)[row], 1.0)
    expectancy = (1 - way_through_row) * at_start_of(row) + way_through_row * at_start_of(row + 1)
    return xp.where(is_defined, expectancy, xp.nan)


def _expectancy_at_starts(
    bands: AgeBands, rates: EitherArray, weights: EitherArray, ratio: EitherArray, force_of_discount: EitherArray
) -> tuple[EitherArray, EitherArray]:
    """Works back from the last row: a row's own years, and then the next row's expectancy for those who survive.

    Unlike a sum that is divided by the survivors, this holds at ages that nobody reaches from birth. Gives the
    earlier rows, along a new first axis, and the last row: to join them would copy the largest array of a draw.
    """
    xp = namespace(rates, ratio, force_of_discount)

    def mean_discount_factor(width: EitherArray) -> EitherArray:
        """Over the whole years of a row, of which the first is not discounted: a geometric series."""
        years = xp.maximum(width, 1.0)
        return expm1_over(-force_of_discount, years) / (years * expm1_over(-force_of_discount, xp.ones(())))

    def from_next_row(later: EitherArray, row: tuple[EitherArray, ...]) -> EitherArray:
        width, rate, weight = row
        dying = _probability_from_rate(ratio * rate, width)
        years_in_row = width * (1 - dying / 2) * mean_discount_factor(width)
        return weight * years_in_row + (1 - dying) * xp.exp(-force_of_discount * width) * later

    last_width, last_rate, last_weight = bands.widths[-1], ratio * rates[..., -1], weights[..., -1]
    if bands.max_age is None:
        leaving = last_rate + force_of_discount
        in_last_row = last_weight / xp.where(leaving > 0, leaving, xp.nan)
    elif bands.ends_at_constant_rate:
        in_last_row = last_weight * expm1_over(-last_rate, last_width) * mean_discount_factor(last_width)
    else:
        in_last_row = from_next_row(0.0, (last_width, rates[..., -1], last_weight))

    earlier_rows = bands.widths[:-1], xp.moveaxis(rates, -1, 0)[:-1], xp.moveaxis(weights, -1, 0)[:-1]
    if xp is np:
        backwards = [in_last_row]
        for row in reversed(list(zip(*earlier_rows, strict=True))):
            backwards.append(from_next_row(backwards[-1], row))
        return np.array(backwards[:0:-1]), in_last_row

    def step(later: EitherArray, row: tuple[EitherArray, ...]) -> tuple[EitherArray, EitherArray]:
        expectancy = from_next_row(later, row)
        return expectancy, expectancy

    _, in_earlier_rows = jax.lax.scan(step, in_last_row, earlier_rows, reverse=True)
    return in_earlier_rows, in_last_row
