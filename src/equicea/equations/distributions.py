"""Distributions of income, and income groups as slices of them. Every measure of financial hardship rests on `Slices`.

A `Form` is a distribution at scale 1: multiplying by a scale puts it in money. The forms work in JAX for the model, and
on NumPy arrays for checks and figures, which then compile nothing.
"""

import math
from types import ModuleType
from typing import NamedTuple, Protocol

import jax.numpy as jnp
import jax.scipy.special
import numpy as np
import scipy.special
from jax import Array

from equicea._core.arrays import namespace
from equicea._core.rounding import ROUNDING
from equicea.equations import gamma


class Point(NamedTuple):
    """A place in a distribution of income."""

    rank: Array  # the share of people who are poorer
    income: Array  # in JAX it is finite even at rank 1, so that gradients stay finite
    income_below: Array  # the total income of those who are poorer, per head of all: the generalised Lorenz curve


class Form(Protocol):
    """A distribution of income at scale 1, as a pytree."""

    @property
    def mean(self) -> Array | float: ...

    def at_income(self, income: Array) -> Point: ...

    def at_rank(self, rank: Array) -> Point: ...


class Gamma(NamedTuple):
    """Gamma incomes with scale 1."""

    shape: Array

    @classmethod
    def with_gini(cls, gini: Array) -> "Gamma":
        solve = gamma.shape_for_gini_in_numpy if namespace(gini) is np else gamma.shape_for_gini
        return cls(solve(gini))

    @property
    def mean(self) -> Array:
        return self.shape

    def at_income(self, income: Array) -> Point:
        if namespace(self.shape, income) is np:
            return self._point(scipy.special.gammainc(self.shape, np.maximum(income, 0)), income)
        return self._point(gamma.distribution_function(self.shape, income), income)

    def at_rank(self, rank: Array) -> Point:
        quantile = scipy.special.gammaincinv if namespace(self.shape, rank) is np else gamma.quantile
        return self._point(rank, quantile(self.shape, rank))

    def _point(self, rank: Array, income: Array) -> Point:
        """The point of a Gamma distribution with this rank and income.

        The income below y is ∫ t f(t) dt = shape · F(y) − y f(y), with F the rank and f the density.
        """
        xp = namespace(self.shape, rank, income)
        log_gamma = special_functions(xp).gammaln(self.shape)
        shape, log_gamma, rank, income = xp.broadcast_arrays(self.shape, log_gamma, rank, income)
        is_interior = (income > 0) & (rank < 1)  # at either end, y f(y) is 0
        y = xp.where(is_interior, income, 1.0)
        income_times_density = xp.where(is_interior, xp.exp(shape * xp.log(y) - y - log_gamma), 0.0)
        return Point(rank, income, shape * rank - income_times_density)


class Lognormal(NamedTuple):
    """Lognormal incomes with a median of 1.

    At the normal score z = log(income) / σ, the rank is Φ(z) and the income below is mean · Φ(z − σ).
    """

    sigma: Array

    @classmethod
    def with_gini(cls, gini: Array) -> "Lognormal":
        """The Gini coefficient is 2 Φ(σ / √2) − 1."""
        special = special_functions(namespace(gini))
        return cls(math.sqrt(2) * special.ndtri((1 + gini) / 2))

    @property
    def mean(self) -> Array:
        return namespace(self.sigma).exp(self.sigma**2 / 2)

    def at_income(self, income: Array) -> Point:
        """The point with this income: its rank, and the income of everyone below it."""
        xp = namespace(self.sigma, income)
        special = special_functions(xp)
        sigma, mean, income = xp.broadcast_arrays(self.sigma, self.mean, income)
        is_positive = income > 0
        score = xp.log(xp.where(is_positive, income, 1.0)) / sigma
        rank = xp.where(is_positive, special.ndtr(score), 0.0)
        income_below = xp.where(is_positive, mean * special.ndtr(score - sigma), 0.0)
        return Point(rank, income, income_below)

    def at_rank(self, rank: Array) -> Point:
        """The point at this rank: its income, and the income of everyone below it."""
        xp = namespace(self.sigma, rank)
        special = special_functions(xp)
        sigma, mean, rank = xp.broadcast_arrays(self.sigma, self.mean, rank)
        is_interior = (rank > 0) & (rank < 1)
        score = special.ndtri(xp.where(is_interior, rank, 0.5))
        income = xp.where(rank > 0, xp.exp(sigma * score), 0.0)
        share_of_all_income = xp.where(is_interior, special.ndtr(score - sigma), rank)
        return Point(rank, income, mean * share_of_all_income)


class PointMass(NamedTuple):
    """Everyone has the same income, 1. A head count is then all or nobody, and its gradient is 0."""

    @property
    def mean(self) -> float:
        return 1.0

    def at_income(self, income: Array) -> Point:
        # Papers give round figures, and an income of 30 is not below 21 / 0.7 however the division rounds.
        rank = namespace(income).where(income * (1 - ROUNDING) > 1, 1.0, 0.0)
        return Point(rank, income, income_below=rank)

    def at_rank(self, rank: Array) -> Point:
        return Point(rank, namespace(rank).ones_like(rank), income_below=rank)


def special_functions(xp: ModuleType) -> ModuleType:
    """`scipy.special` for NumPy, and its counterpart for JAX."""
    return scipy.special if xp is np else jax.scipy.special


class Slices(NamedTuple):
    """Income groups: each is the people between two points of a distribution, with `scale` times the form's incomes."""

    form: Form
    scale: Array
    low: Point
    high: Point

    @classmethod
    def between(cls, form: Form, scale: Array, low_rank: Array, high_rank: Array) -> "Slices":
        """The slices between these ranks, which must have as many axes as the form's fields."""
        both_ends = form.at_rank(jnp.stack(jnp.broadcast_arrays(low_rank, high_rank)))
        return cls(form, scale, *unstack_points(both_ends))

    @property
    def mean(self) -> Array:
        """The mean income within each slice, in money."""
        return self.scale * (self.high.income_below - self.low.income_below) / (self.high.rank - self.low.rank)

    def at_income(self, income: Array) -> Point:
        """The form's point at this income in money, with its rank and income below clipped to the slice."""
        point = self.form.at_income(income / self.scale)
        is_under, is_over = point.rank < self.low.rank, point.rank >= self.high.rank

        def clipped(value: Array, at_low: Array, at_high: Array) -> Array:
            return jnp.where(is_under, at_low, jnp.where(is_over, at_high, value))

        rank = clipped(point.rank, self.low.rank, self.high.rank)
        income_below = clipped(point.income_below, self.low.income_below, self.high.income_below)
        return Point(rank, point.income, income_below)

    def share(self, start: Point, end: Point) -> Array:
        """The share of the slice's people whose incomes lie between two points from `at_income`."""
        return (end.rank - start.rank) / (self.high.rank - self.low.rank)

    def shortfall(self, start: Point, end: Point) -> Array:
        """How much the slice's mean poverty gap, E[max(line − y, 0)], grows as the line goes from `start` to `end`.

        Differences are taken before products, so that where the answer is 0 it is exactly 0.
        """
        of_already_poor = (end.income - start.income) * (start.rank - self.low.rank)
        of_newly_poor = end.income * (end.rank - start.rank) - (end.income_below - start.income_below)
        return self.scale * (of_already_poor + of_newly_poor) / (self.high.rank - self.low.rank)


def unstack_points(stacked: Point) -> tuple[Point, Point]:
    """Two points that were found together, along a first axis of length 2."""
    return Point(*(field[0] for field in stacked)), Point(*(field[1] for field in stacked))
