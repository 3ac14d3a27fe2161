"""The sum of a risk premium over a survey, in a number of steps that does not grow with its records.

Log incomes are cut into narrow cells. The records of a run of cells are replaced by four weighted points with the same
first seven moments: their Gauss rule. Rules are kept in a disjoint sparse table, so that any run is at most two of
them. A sum takes long runs where the premium is smooth, and single cells at each kink and at the group's ends. A run
with four incomes or fewer is exact.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from equicea.equations.distributions import Point

_POINTS = 4
_DOUBLINGS = 9
_BLOCK = 2**_DOUBLINGS  # cells in the longest run, whose incomes differ by a factor of e
_NEAR_ZERO = 1e-100  # as a share of the least income above 0: the premium at 0 is a limit


class Compressed(NamedTuple):
    """Row n · cells + c is a run within the aligned block of 2ⁿ cells that holds cell c.

    It is the block's cells up to c if bit n of c is set, or n is the last; or else those from c on. Incomes of 0 have
    cell `_BLOCK` − 1 to themselves.
    """

    origin: float  # the log income at which cell 0 starts
    rows: np.ndarray  # each has the points' incomes, the rank below each point, and that above the last


def compress(incomes: np.ndarray, weights: np.ndarray) -> Compressed:
    """Incomes are distinct and sorted, and weights add to 1."""
    least = incomes[incomes > 0][0]
    origin = np.log(least) - 1 - 0.5 / _BLOCK
    places = np.where(incomes > 0, (np.log(np.maximum(incomes, least)) - origin) * _BLOCK, _BLOCK - 0.5)
    cell = np.arange((int(places[-1]) // _BLOCK + 1) * _BLOCK)
    # Rules as (place or weight) × cell × point: of the cells up to each, and from each on, within blocks that double.
    before = after = _gauss_rules(places.astype(int), places, weights, len(cell))
    below, rows = np.cumsum(before[1].sum(-1)) - before[1].sum(-1), []
    for n in range(_DOUBLINGS + 1):
        upper = (cell >> n & 1 == 1) | (n == _DOUBLINGS)
        nodes, masses = np.where(upper[:, None], before, after)
        start = below[np.where(upper, cell >> n << n, cell), None]
        points = np.where(cell[:, None] < _BLOCK, least * _NEAR_ZERO, np.exp(origin + nodes / _BLOCK))
        rows.append(np.hstack([points, start, start + masses.cumsum(-1)]))
        if n < _DOUBLINGS:
            merged = _merged(np.where(upper[:, None], before, after), before[:, (cell ^ 2**n) | (2**n - 1)])
            before, after = np.where(upper[:, None], merged, before), np.where(upper[:, None], after, merged)
    return Compressed(float(origin), np.vstack(rows))


def _merged(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    places, weights = np.concatenate([one, other], axis=-1)
    return _gauss_rules(np.arange(len(places)).repeat(2 * _POINTS), places.ravel(), weights.ravel(), len(places))


def _gauss_rules(run: np.ndarray, places: np.ndarray, weights: np.ndarray, runs: int) -> np.ndarray:
    """For the points of each run, by Stieltjes's recurrence and Golub and Welsch's eigenvalues."""
    mass = np.bincount(run, weights, runs)
    shares = weights / np.where(mass > 0, mass, 1)[run]
    centre = np.bincount(run, shares * places, runs)
    x, jacobi, norm = places - centre[run], np.zeros((runs, _POINTS + 1, _POINTS + 1)), np.zeros(runs)
    last, polynomial = np.zeros_like(x), np.ones_like(x)
    for n in range(_POINTS):
        jacobi[:, n, n] = np.bincount(run, shares * x * polynomial**2, runs)
        following = (x - jacobi[run, n, n]) * polynomial - norm[run] * last
        norm = np.sqrt(np.bincount(run, shares * following**2, runs))
        norm[norm < 1e-6] = 0  # the run has no more incomes; its other points get no weight
        jacobi[:, n + 1, n] = norm
        last, polynomial = polynomial, following / np.where(norm > 0, norm, np.inf)[run]
    nodes, vectors = np.linalg.eigh(jacobi[:, :_POINTS, :_POINTS])
    return np.stack([centre[:, None] + nodes, mass[:, None] * vectors[:, 0] ** 2])


def sum_over_survey(
    premium: Callable[[Array], Array],
    survey: Compressed,
    ends: tuple[Point, Point],
    payments: Sequence[Array],
    aversion: Array,
    cap: Array,
) -> Array:
    """Σ weight · V(y) between two points, for flat arrays. `premium` is V, of incomes given as point × element."""
    (low, high), cells = ends, len(survey.rows) // (_DOUBLINGS + 1)

    def cell(income: Array) -> Array:
        place = (jnp.log(jnp.maximum(lax.stop_gradient(income), 1e-300)) - survey.origin) * _BLOCK
        return jnp.floor(jnp.nan_to_num(place)).astype(jnp.int32)

    first = jnp.clip(cell(low.income), _BLOCK - 1, cells - 1)
    last = jnp.clip(cell(high.income), first, cells - 1)
    kinks, poles = [cell(payment / cap) for payment in payments], [cell(payment) for payment in payments]
    # Past its kink, a payment's pole at y = payment limits a run to this share of their distance.
    nearness = lax.stop_gradient(1 / jnp.maximum(aversion - 1, 2))

    def run_from(start: Array) -> tuple[Array, Array]:
        """The row of the longest run that will do, and the cell after it."""
        end = jnp.clip(last, start, start | (_BLOCK - 1))
        for alone in (first, last, *kinks):
            end = jnp.where(alone >= start, jnp.minimum(end, jnp.maximum(alone - 1, start)), end)
        for kink, pole in zip(kinks, poles, strict=True):
            end = jnp.where(kink < start, jnp.minimum(end, start + ((start - pole) * nearness).astype(jnp.int32)), end)
        aligned, differing = jnp.minimum(_highest_bit(start & -start), _DOUBLINGS), _highest_bit(start ^ end)
        whole = differing < aligned  # or else the first of two runs, and the next step may reach further
        row = jnp.where(whole, aligned * cells + end, differing * cells + start)
        return jnp.where(start <= last, row, 0), jnp.where(whole, end + 1, end >> differing << differing)

    def fetched(row: Array) -> tuple[Array, Array]:
        """Row 0 is empty, so it has no weight."""
        rule = jnp.asarray(survey.rows)[row].T
        return rule[:_POINTS], jnp.diff(jnp.clip(rule[_POINTS:], low.rank[None], high.rank[None]), axis=0)

    # Each step adds one run, fetches the second and finds the third. Done in turn, XLA makes them one scalar loop.
    def step(state: tuple[Any, ...]) -> tuple[Any, ...]:
        total, (incomes, weights), (row, start), _ = state
        return total + weights * premium(incomes), fetched(row), run_from(start), (row > 0).any()

    row, start = run_from(first)
    state = jnp.zeros((_POINTS, *first.shape)), fetched(row), run_from(start), jnp.array(True)
    return lax.while_loop(lambda state: state[-1], step, state)[0].sum(0)


def _highest_bit(x: Array) -> Array:
    return 31 - lax.clz(x)
