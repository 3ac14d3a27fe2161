"""A household survey as the distribution of income: sorted once, then read through cumulative sums.

The share of people below an income is a step function, whose slope is 0 almost everywhere. So values here are exact,
and gradients are those of the survey smoothed by a kernel density estimate.
"""

import hashlib
from collections.abc import Callable
from functools import cached_property, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from equicea._core.arrays import namespace
from equicea._core.rounding import ROUNDING
from equicea.equations.compression import Compressed, compress
from equicea.equations.distributions import Point

_DENSITY_POINTS = 2048


@jax.tree_util.register_static
class Survey:
    """A `Form` made of records. Surveys are equal if their records are, so compiled code is reused only for those."""

    def __init__(self, incomes: Float[np.ndarray, "household"], weights: Float[np.ndarray, "household"]) -> None:
        """Incomes are at least 0, with some above; weights are above 0. Equal incomes are merged into one record."""
        self.incomes, record_of_household = np.unique(np.asarray(incomes, float), return_inverse=True)
        weight_below = np.concatenate([[0], np.cumsum(np.bincount(record_of_household, weights))])
        # These two have an entry for what lies below each record, and a last one for the whole survey.
        self.ranks = weight_below / weight_below[-1]
        self.income_below = np.concatenate([[0], np.cumsum(np.diff(self.ranks) * self.incomes)])
        self.mean = float(self.income_below[-1])
        self._effective_size = float(weights.sum() ** 2 / (weights**2).sum())  # Kish's effective sample size
        self._key = hashlib.sha256(np.r_[self.incomes, self.ranks, self._effective_size].tobytes()).digest()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Survey) and self._key == other._key

    def at_income(self, income: Array) -> Point:
        """The point with all those below it whose incomes are strictly lower."""
        look_up = _totals_below if namespace(income) is np else _totals_below_with_gradient
        rank, income_below = look_up(self, income)
        return Point(rank, income, income_below)

    def at_rank(self, rank: Array) -> Point:
        """The point at this rank. A record that spans the rank is split."""
        xp = namespace(rank)
        record = self._record_at(rank)
        records_income = xp.asarray(self.incomes)[record]
        share_of_record = rank - xp.asarray(self.ranks)[record]
        income_below = xp.asarray(self.income_below)[record] + share_of_record * records_income
        return Point(rank, records_income if xp is np else _quantile(self, rank), income_below)

    @cached_property
    def compressed(self) -> Compressed:
        """The records as Gauss rules, for sums over them."""
        return compress(self.incomes, np.diff(self.ranks))

    def _record_at(self, rank: Array) -> Array:
        """The position of the record that holds this rank."""
        return namespace(rank).searchsorted(self.ranks[:-1], rank + ROUNDING, side="right") - 1

    @cached_property
    def _density(self) -> Callable[[Array], Array]:
        """The density of income, by a normal kernel on log incomes with Silverman's rule-of-thumb bandwidth."""
        from scipy.ndimage import gaussian_filter1d

        is_positive = self.incomes > 0
        logs, weights = np.log(self.incomes[is_positive]), np.diff(self.ranks)[is_positive]
        mean_log = np.average(logs, weights=weights)
        sd_log = np.sqrt(np.average((logs - mean_log) ** 2, weights=weights))
        bandwidth = max(1.06 * sd_log * self._effective_size**-0.2, 0.01)

        # Smoothing a fine histogram is much quicker than a sum over records at every income.
        limits = (logs[0] - 5 * bandwidth, logs[-1] + 5 * bandwidth)
        bin_weights, edges = np.histogram(logs, _DENSITY_POINTS, limits, weights=weights)
        bin_width = edges[1] - edges[0]
        grid = edges[:-1] + bin_width / 2
        heights = gaussian_filter1d(bin_weights, bandwidth / bin_width, mode="constant") / bin_width

        def density(income: Array) -> Array:
            safe_income = jnp.where(income > 0, income, 1.0)
            density_of_log = jnp.interp(jnp.log(safe_income), grid, heights, left=0.0, right=0.0)
            return jnp.where(income > 0, density_of_log / safe_income, 0.0)

        return density


def _totals_below(survey: Survey, income: Array) -> tuple[Array, Array]:
    """The share of people with less than this income, and their total income per head of all."""
    xp = namespace(income)
    # Surveys hold round figures, and an income of 30 is not below 21 / 0.7 however the division rounds.
    records_below = xp.searchsorted(survey.incomes, income * (1 - ROUNDING))
    return xp.asarray(survey.ranks)[records_below], xp.asarray(survey.income_below)[records_below]


_totals_below_with_gradient = jax.custom_jvp(_totals_below, nondiff_argnums=(0,))


@_totals_below_with_gradient.defjvp
def _totals_below_jvp(
    survey: Survey, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The totals below an income, and their tangents.

    As the income rises it passes people at the rate of the smoothed density, and each of them has that income.
    """
    (income,), (income_change,) = primals, tangents
    people_passed = survey._density(income) * income_change
    return _totals_below_with_gradient(survey, income), (people_passed, income * people_passed)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _quantile(survey: Survey, rank: Array) -> Array:
    """The income of the record that holds this rank."""
    return jnp.asarray(survey.incomes)[survey._record_at(rank)]


@_quantile.defjvp
def _quantile_jvp(survey: Survey, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """The quantile and its tangent.

    A quantile's slope is 1 over the smoothed density. Where that density is 0, the slope is taken as 0.
    """
    (rank,), (rank_change,) = primals, tangents
    income = _quantile(survey, rank)
    density = survey._density(income)
    slope = jnp.where(density > 0, 1 / jnp.where(density > 0, density, 1.0), 0.0)
    return income, rank_change * slope
