"""Draws from the priors: scrambled Sobol' points → normal scores → correlation → quantiles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy import special
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from equicea._core.chunks import by_row
from equicea._core.errors import Place, Problems
from equicea.parameters.correlation import mixing_matrix
from equicea.parameters.prior import Prior
from equicea.parameters.sobol import DIMENSIONS, sobol_points
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Correlation

# Draw i belongs to replicate i mod REPLICATES. Replicates are scrambled independently, so the scatter of their
# means measures the Monte Carlo error.
REPLICATES = 20
_NUMBERS_PER_CHUNK = 2**17  # on fewer, threads spend their time waiting for Python
_KNOTS = np.linspace(-8, 8, 257)
_TINY = 1e-300
_AS_IS, _LOG, _LOGIT = range(3)


class Transform(NamedTuple):
    """Arrays that turn independent normal scores into inputs. A pytree: pass it to a jitted function as it is."""

    mixing: Any  # stream × stream, or None
    stream: Any  # each input's column among the scores
    quantiles: Any  # input × knot, on the scale of the input's link
    link: Any
    loc: Any
    scale: Any
    shares: Any  # input × Dirichlet: 1 for its members

    def __call__(self, scores: Any, xp: ModuleType = np) -> Any:
        """(..., stream) → (..., input). With `xp=jax.numpy` it can be jitted and differentiated."""
        scores = (scores if self.mixing is None else scores @ self.mixing)[..., self.stream]
        linked = _interpolate(self.quantiles, scores, xp)
        grown = xp.exp(xp.where(self.link == _AS_IS, 0.0, xp.clip(linked, -700.0, 700.0)))
        standard = xp.where(self.link == _AS_IS, linked, grown / xp.where(self.link == _LOGIT, 1 + grown, 1.0))
        if self.shares.shape[1]:  # a Dirichlet is independent Gammas over their sum
            standard = standard / ((standard @ self.shares) @ self.shares.T + (1 - self.shares.sum(-1)))
        return self.loc + self.scale * standard


@dataclass(frozen=True, eq=False)
class Sampler:
    transform: Transform
    dimensions: np.ndarray  # each stream's Sobol' dimension

    @property
    def blocks(self) -> list[np.ndarray]:
        """Sets of streams that are independent of one another: a Dirichlet or a correlated set is one block."""
        count, transform = len(self.dimensions), self.transform
        members, sets = np.nonzero(transform.shares)
        tied = np.nonzero(np.zeros((0, 0)) if transform.mixing is None else transform.mixing)
        rows, columns = np.append(transform.stream[members], tied[0]), np.append(count + sets, tied[1])
        size = count + transform.shares.shape[1]
        if not size:
            return []
        _, block = connected_components(coo_array((np.ones(len(rows)), (rows, columns)), shape=(size, size)))
        return [np.flatnonzero(block[:count] == label) for label in np.unique(block[:count])]

    def scores(self, draws: int, seed: int) -> np.ndarray:
        """Independent standard normal scores, draw × stream."""
        return special.ndtri(self._points(draws, seed))

    def draw(self, draws: int, seed: int) -> np.ndarray:
        """Inputs, draw × input."""
        size = math.ceil(draws / (1 + draws * len(self.transform.stream) // _NUMBERS_PER_CHUNK))
        return by_row(lambda points: self.transform(special.ndtri(points)), self._points(draws, seed), size)

    def _points(self, draws: int, seed: int) -> np.ndarray:
        points = np.empty((draws, len(self.dimensions)))
        pages, columns = np.divmod(self.dimensions, DIMENSIONS)  # each page starts again, in another order
        for replicate in range(min(REPLICATES, draws)):
            count = len(range(replicate, draws, REPLICATES))
            for page in np.unique(pages):
                generator = np.random.default_rng([seed, replicate, page])
                found = sobol_points(columns[pages == page], count, generator.spawn(1)[0])
                points[replicate::REPLICATES, pages == page] = found[generator.permutation(count)]
        return points


def make_sampler(
    table: PriorsTable, seats: Sequence[str], correlations: Sequence[Correlation], place: Place, problems: Problems
) -> Sampler:
    """`seats` names every row of the unchanged table that has a value, uncertain or not.

    A row's Sobol' dimension is its place among these in sorted order. So an input's draws stay the same when rows
    are reordered, when another input is fixed, and in every scenario.
    """
    own = [table.values[at].stream for at in table.uncertain]
    streams = sorted(set(own))
    seat = {name: at for at, name in enumerate([*sorted(set(seats)), *sorted(set(streams) - set(seats))])}
    column = {name: at for at, name in enumerate(streams)}
    priors = [table.priors[at] for at in table.uncertain]
    tabulated = [_tabulate(prior) for prior in priors]
    transform = Transform(
        mixing=mixing_matrix(correlations, table, streams, place, problems),
        stream=np.array([column[name] for name in own], dtype=int),
        quantiles=np.array([quantiles for _, quantiles in tabulated]).reshape(-1, len(_KNOTS)),
        link=np.array([link for link, _ in tabulated], dtype=int),
        loc=np.array([prior.loc for prior in priors]),
        scale=np.array([prior.scale for prior in priors]),
        shares=np.array([np.isin(table.uncertain, members) for members in table.dirichlets], dtype=float)
        .reshape(len(table.dirichlets), len(own))
        .T,
    )
    return Sampler(transform, np.array([seat[name] for name in streams], dtype=int))


def _tabulate(prior: Prior) -> tuple[int, np.ndarray]:
    """The standard form's quantiles at the knots, on a scale where they are smooth and cannot leave the support."""
    if prior.standard == "norm":
        return _AS_IS, _KNOTS
    if prior.standard == "lognorm":
        return _LOG, prior.shapes[0] * _KNOTS
    lower, upper = special.ndtr(_KNOTS), special.ndtr(-_KNOTS)
    if prior.standard == "gamma" or prior.family == "dirichlet":
        shape = prior.shapes[0]
        x = np.where(_KNOTS < 0, special.gammaincinv(shape, lower), special.gammainccinv(shape, upper))
        return _LOG, np.log(x.clip(_TINY))
    if prior.standard == "beta":
        a, b = prior.shapes
        x = np.where(_KNOTS < 0, special.betaincinv(a, b, lower), special.betainccinv(a, b, upper))
        rest = np.where(_KNOTS < 0, special.betainccinv(b, a, lower), special.betaincinv(b, a, upper))
        return _LOGIT, _log_beta(x, a, b, _KNOTS) - _log_beta(rest, b, a, -_KNOTS)
    if prior.standard == "triang":
        x, rest = _triangular(lower, upper, prior.shapes[0]), _triangular(upper, lower, 1 - prior.shapes[0])
    else:
        x, rest = lower, upper
    return _LOGIT, np.log(x.clip(_TINY)) - np.log(rest.clip(_TINY))


def _log_beta(x: np.ndarray, a: float, b: float, scores: np.ndarray) -> np.ndarray:
    """The log of a Beta's quantiles. Where a tiny shape makes them underflow, P(X < x) = xᵃ / (a·B(a, b))."""
    near_zero = (special.log_ndtr(scores) + np.log(a) + special.betaln(a, b)) / a
    return np.where(near_zero < np.log(_TINY), near_zero, np.log(x.clip(_TINY)))


def _triangular(below: np.ndarray, above: np.ndarray, peak: float) -> np.ndarray:
    return np.where(below < peak, np.sqrt(below * peak), (below + above * peak) / (1 + np.sqrt(above * (1 - peak))))


def _interpolate(quantiles: Any, scores: Any, xp: ModuleType) -> Any:
    """The cubic through the four nearest knots, continued as a line beyond them."""
    position = (scores - _KNOTS[0]) / (_KNOTS[1] - _KNOTS[0])
    cell = xp.clip(xp.floor(position), 1, len(_KNOTS) - 3)
    t = xp.clip(position - cell, -1, 2)
    first = cell.astype(int) - 1 + len(_KNOTS) * xp.arange(quantiles.shape[0])
    a, b, c, d = (xp.take(quantiles, first + offset) for offset in range(4))
    cubic = b + t * (c - b) + t * (t - 1) * ((a - 2 * b + c) / 2 + (t + 1) * (d - a + 3 * (b - c)) / 6)
    return cubic + (position - cell - t) * (c - b)
