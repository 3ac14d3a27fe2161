"""Distributions of income at scale 1, and groups as slices of them. Every measure of hardship rests on `Slices`."""

import math
from typing import NamedTuple, Protocol

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gammaln, ndtr, ndtri

from equicea.equations.gamma import distribution_function, quantile


class Point(NamedTuple):
    """A place in a distribution."""

    rank: Array  # the share of people below it
    income: Array  # finite even at rank 1, so that gradients stay finite
    income_below: Array  # what those below it have, per head of all people: the generalised Lorenz curve


class Form(Protocol):
    """A distribution at scale 1, as a pytree."""

    @property
    def mean(self) -> Array | float: ...

    def at_income(self, income: Array) -> Point: ...

    def at_rank(self, rank: Array) -> Point: ...


class Gamma(NamedTuple):
    shape: Array

    @property
    def mean(self) -> Array:
        return self.shape

    def at_income(self, income: Array) -> Point:
        return self._point(distribution_function(self.shape, income), income)

    def at_rank(self, rank: Array) -> Point:
        return self._point(rank, quantile(self.shape, rank))

    def _point(self, rank: Array, income: Array) -> Point:
        """∫ y f(y) dy = k F(y) − y f(y), which spares a second series."""
        shape, norm, rank, income = jnp.broadcast_arrays(self.shape, gammaln(self.shape), rank, income)
        inner = (income > 0) & (rank < 1)
        y = jnp.where(inner, income, 1.0)
        return Point(rank, income, shape * rank - jnp.where(inner, jnp.exp(shape * jnp.log(y) - y - norm), 0.0))


class Lognormal(NamedTuple):
    """With a median of 1."""

    sigma: Array

    @classmethod
    def with_gini(cls, gini: Array) -> "Lognormal":
        return cls(math.sqrt(2) * ndtri((1 + gini) / 2))

    @property
    def mean(self) -> Array:
        return jnp.exp(self.sigma**2 / 2)

    def at_income(self, income: Array) -> Point:
        sigma, mean, income = jnp.broadcast_arrays(self.sigma, self.mean, income)
        score = jnp.log(jnp.where(income > 0, income, 1.0)) / sigma
        rank, held = (jnp.where(income > 0, x, 0.0) for x in (ndtr(score), mean * ndtr(score - sigma)))
        return Point(rank, income, held)

    def at_rank(self, rank: Array) -> Point:
        sigma, mean, rank = jnp.broadcast_arrays(self.sigma, self.mean, rank)
        inner = (rank > 0) & (rank < 1)
        score = ndtri(jnp.where(inner, rank, 0.5))
        income = jnp.where(rank > 0, jnp.exp(sigma * score), 0.0)
        return Point(rank, income, mean * jnp.where(inner, ndtr(score - sigma), rank))


class Slices(NamedTuple):
    """The people between two points of a distribution, whose incomes are `scale` times the form's."""

    form: Form
    scale: Array
    low: Point
    high: Point

    @classmethod
    def between(cls, form: Form, scale: Array, low_rank: Array, high_rank: Array) -> "Slices":
        """The ranks must have as many axes as the form's fields."""
        ends = form.at_rank(jnp.stack(jnp.broadcast_arrays(low_rank, high_rank)))
        return cls(form, scale, *(Point(*(x[end] for x in ends)) for end in (0, 1)))

    @property
    def mean(self) -> Array:
        return self.scale * (self.high.income_below - self.low.income_below) / (self.high.rank - self.low.rank)

    def at_income(self, income: Array) -> Point:
        """The point of the form at which people have this income, with its rank and holdings kept within the slice."""
        point, low, high = self.form.at_income(income / self.scale), self.low, self.high
        under, over = point.rank < low.rank, point.rank >= high.rank
        rank = jnp.where(under, low.rank, jnp.where(over, high.rank, point.rank))
        return Point(
            rank,
            point.income,
            jnp.where(under, low.income_below, jnp.where(over, high.income_below, point.income_below)),
        )

    def share(self, start: Point, end: Point) -> Array:
        """The rise in P(y < income) from one income to another, for a person of the slice."""
        return (end.rank - start.rank) / (self.high.rank - self.low.rank)

    def shortfall(self, start: Point, end: Point) -> Array:
        """The rise in E[max(income − y, 0)]. Differences come first, so that where it is 0 it is exactly 0."""
        deepened = (end.income - start.income) * (start.rank - self.low.rank)
        added = end.income * (end.rank - start.rank) - (end.income_below - start.income_below)
        return self.scale * (deepened + added) / (self.high.rank - self.low.rank)
