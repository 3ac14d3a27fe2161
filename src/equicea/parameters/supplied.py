"""Priors that do not come from a row's own cells: those of `[[joint]]`, and NumPyro distributions.

Each is a `Family` with one member, which holds the numbers supplied. So tables treat it like any other prior. A
scenario that changes its value changes only the `loc` and `scale` of its `Prior`.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy import special, stats

from equicea._core.errors import Place
from equicea.parameters.families.base import Family, Link, QuantileTable, Warn
from equicea.parameters.families.normal import Normal
from equicea.parameters.prior import Prior
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from jax import Array


@dataclass(frozen=True, eq=False)
class CovarianceSet:
    """Inputs with a multivariate normal distribution. Each input's own prior holds its mean and standard error."""

    name: str  # `joint_1` for the first `[[joint]]`
    place: Place
    correlation: Float[np.ndarray, "column column"]  # Pearson's


@dataclass(frozen=True, eq=False)
class RowSet:
    """Inputs that take one whole row of a table in each draw."""

    name: str
    place: Place
    values: Float[np.ndarray, "row column"]
    probabilities: Float[np.ndarray, "row"] | None = None  # None for a sample, whose rows are equally likely

    @property
    def is_sample(self) -> bool:
        """Whether the rows are a sample from the distribution, and not a list of all its possible values."""
        return self.probabilities is None

    @cached_property
    def cuts(self) -> Float[np.ndarray, "cut"]:
        """The normal scores that divide one row from the next, so that each row has its probability."""
        if self.probabilities is None:
            return special.ndtri(np.arange(1, len(self.values)) / len(self.values))
        return special.ndtri(np.cumsum(self.probabilities)[:-1].clip(0, 1))


class Interpolated(stats.rv_continuous):
    """A SciPy distribution with known moments, whose quantile function is the straight lines through some points."""

    def __init__(
        self,
        ranks: Float[np.ndarray, "point"],
        quantiles: Float[np.ndarray, "point"],
        moments: tuple[float, float],
        support: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        super().__init__(a=support[0], b=support[1])
        self.ranks = ranks
        self.quantiles = quantiles
        self.mean_and_variance = moments

    def _ppf(self, q: np.ndarray) -> np.ndarray:
        return np.interp(q, self.ranks, self.quantiles)

    def _cdf(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.quantiles, self.ranks, left=0, right=1)

    def _stats(self) -> tuple[float, float, None, None]:
        return *self.mean_and_variance, None, None


@dataclass(frozen=True, eq=False)
class Supplied(Family):
    """A family that holds numbers, so that two of one class are not equal."""

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def from_parameters(self, *parameters: float) -> Prior:
        raise ValueError("a supplied prior has no parameters")

    def extremes(self, prior: Prior) -> tuple[float, float]:
        """The least and the most that a draw can be."""
        return self.limits(prior)

    def moved(self, row: Row, old: float, new: float) -> Row:
        """A prior of one sign keeps its relative spread. One of either sign, like a coefficient's, is only shifted.

        A value of 0 fixes the input, as it does under any prior.
        """
        prior = row.prior
        assert prior is not None
        if new == old:
            return row
        if new == 0:
            return replace(row, value=new, prior=None)
        least, most = self.extremes(prior)
        has_one_sign = least >= 0 or most <= 0
        if has_one_sign and old * new > 0:
            ratio = new / old
            return replace(row, value=new, prior=replace(prior, loc=prior.loc * ratio, scale=prior.scale * ratio))
        return replace(row, value=new, prior=replace(prior, loc=prior.loc + new - old))

    def review(self, prior: Prior, warn: Warn) -> None:
        """A formula's own input has no declared range, so nothing else would notice a probability moved above 1."""
        least, most = self.extremes(Prior(self))
        _, most_after_move = self.extremes(prior)
        if least >= 0 and most <= 1 < most_after_move:
            warn(
                f"its draws lay between 0 and 1, and at this value they reach {most_after_move:.3g}. If it is a "
                "probability, give it a prior of its own in a scenario's priors table."
            )


@dataclass(frozen=True, eq=False)
class MultivariateNormal(Supplied, Normal):
    """One input of a `CovarianceSet`. Taken alone, it is normal."""

    name = "multivariate normal"

    joint: CovarianceSet
    column: int


@dataclass(frozen=True, eq=False)
class ColumnOfRows(Supplied):
    """One input of a `RowSet`. Its normal score chooses a row, so it has no derivative."""

    name = "joint draws"

    joint: RowSet
    column: int

    @property
    def values(self) -> Float[np.ndarray, "row"]:
        return self.joint.values[:, self.column]

    @cached_property
    def scipy(self) -> Interpolated:  # type: ignore[override]
        ranks = np.linspace(0, 1, len(self.values))
        return Interpolated(ranks, np.sort(self.values), (self.values.mean(), self.values.var()))

    def extremes(self, prior: Prior) -> tuple[float, float]:
        return prior.loc + prior.scale * self.values.min(), prior.loc + prior.scale * self.values.max()

    def quantile_table(self, prior: Prior, scores: Float[np.ndarray, "score"]) -> QuantileTable:
        """Only `loc` and `scale` are used: the sampler takes the values from the rows."""
        return QuantileTable(Link.IDENTITY, np.zeros_like(scores), prior.loc, prior.scale)

    def log_density(self, x: "Array", *shapes: float) -> "Array":
        from equicea.parameters.numpyro_priors import smoothed_log_density

        return smoothed_log_density(x[..., None], self.values[:, None])


def joint_set_of(prior: Prior) -> CovarianceSet | RowSet | None:
    """The `[[joint]]` set that a prior belongs to, if any."""
    family = prior.definition
    if isinstance(family, MultivariateNormal) or (isinstance(family, ColumnOfRows) and family.joint.is_sample):
        return family.joint
    return None
