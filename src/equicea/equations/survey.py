"""A household survey as the distribution of income: sorted once, then read through cumulative sums."""

import hashlib
from collections.abc import Callable
from functools import cached_property, partial
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from equicea._core.rounding import ROUNDING
from equicea.equations.compression import Compressed, compress
from equicea.equations.distributions import Point

_DENSITY_POINTS = 2048


@jax.tree_util.register_static
class Survey:
    """Surveys are equal if their records are, so compiled code is used again only for the same numbers.

    A share of people is a step function of income. Its value is exact, and its gradient is that of a smoothed survey.
    """

    def __init__(self, incomes: np.ndarray, weights: np.ndarray) -> None:
        """Incomes are at least 0, with some above; weights are above 0."""
        self.incomes, record = np.unique(np.asarray(incomes, float), return_inverse=True)
        summed = np.concatenate([[0], np.cumsum(np.bincount(record, weights))])
        self.ranks = summed / summed[-1]  # below each income, then 1
        self.income_below = np.concatenate([[0], np.cumsum(np.diff(self.ranks) * self.incomes)])
        self.mean = float(self.income_below[-1])
        self._effective_size = float(weights.sum() ** 2 / (weights**2).sum())
        self._key = hashlib.sha256(np.r_[self.incomes, self.ranks, self._effective_size].tobytes()).digest()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Survey) and self._key == other._key

    def at_income(self, income: Array) -> Point:
        rank, held = _below(self, income)
        return Point(rank, income, held)

    def at_rank(self, rank: Array) -> Point:
        """A record that spans the rank is split."""
        record = self.record_at(rank)
        income, start, held = (jnp.asarray(x)[record] for x in (self.incomes, self.ranks, self.income_below))
        return Point(rank, _quantile(self, rank), held + (rank - start) * income)

    @cached_property
    def compressed(self) -> Compressed:
        return compress(self.incomes, np.diff(self.ranks))

    def records_below(self, income: Any, xp: ModuleType = jnp) -> Any:
        """Surveys hold round figures, and 21 is not over 0.7 of 30 however the division rounds."""
        return xp.searchsorted(self.incomes, income * (1 - ROUNDING))

    def record_at(self, rank: Any, xp: ModuleType = jnp) -> Any:
        return xp.searchsorted(self.ranks[:-1], rank + ROUNDING, side="right") - 1

    @cached_property
    def _density(self) -> Callable[[Array], Array]:
        """A normal kernel on log incomes, as wide as Silverman's rule of thumb has it."""
        from scipy.ndimage import gaussian_filter1d

        logs, weights = np.log(self.incomes[self.incomes > 0]), np.diff(self.ranks)[self.incomes > 0]
        spread = np.sqrt(np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights))
        width = max(1.06 * spread * self._effective_size**-0.2, 0.01)
        mass, edges = np.histogram(logs, _DENSITY_POINTS, (logs[0] - 5 * width, logs[-1] + 5 * width), weights=weights)
        step = edges[1] - edges[0]
        grid, heights = edges[:-1] + step / 2, gaussian_filter1d(mass, width / step, mode="constant") / step

        def density(income: Array) -> Array:
            positive = jnp.where(income > 0, income, 1.0)
            return jnp.where(income > 0, jnp.interp(jnp.log(positive), grid, heights, 0.0, 0.0) / positive, 0.0)

        return density


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _below(survey: Survey, income: Array) -> tuple[Array, Array]:
    records = survey.records_below(income)
    return jnp.asarray(survey.ranks)[records], jnp.asarray(survey.income_below)[records]


@_below.defjvp
def _below_smoothed(survey: Survey, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
    (income,), (step,) = primals, tangents
    crossing = survey._density(income) * step
    return _below(survey, income), (crossing, income * crossing)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _quantile(survey: Survey, rank: Array) -> Array:
    return jnp.asarray(survey.incomes)[survey.record_at(rank)]


@_quantile.defjvp
def _quantile_smoothed(survey: Survey, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    income = _quantile(survey, *primals)
    density = survey._density(income)
    return income, tangents[0] * jnp.where(density > 0, 1 / jnp.where(density > 0, density, 1.0), 0.0)
