"""The sum of a risk premium over a household survey, in a number of steps that does not grow with its records.

Log incomes are cut into narrow cells, and consecutive cells make a run. The records of a run are replaced by four
weighted points with the same first seven moments: their Gauss quadrature rule. Rules are kept in a disjoint sparse
table, so that any run is at most two of them. A sum takes long runs where the premium is smooth, and single cells at
each kink and at the group's ends. A run with four incomes or fewer is exact.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from equicea.equations.distributions import Point

_POINTS = 4  # in each Gauss rule
_LEVELS = 9  # runs have up to 2⁹ cells
_LONGEST_RUN = 2**_LEVELS  # also the number of cells in which incomes rise by a factor of e
_NEAR_ZERO = 1e-100  # an income of 0 is taken as this share of the least above 0, since the premium at 0 is a limit

# Along the first axis: each point's position, in cells from the origin, and then its weight.
_Rules = Float[np.ndarray, "2 run point"]


class Compressed(NamedTuple):
    """A survey as a disjoint sparse table of Gauss rules.

    At level n the cells are grouped into aligned blocks of 2ⁿ. Row `n · cells + c` is a run within the block that holds
    cell c: from the block's start up to c if bit n of c is set, or if n is the last level; otherwise from c to the
    block's end. Incomes of 0 have cell `_LONGEST_RUN − 1` to themselves, and the cells before that are empty.
    """

    origin: float  # the log income at which cell 0 starts
    rows: Float[np.ndarray, "row 9"]  # the four points' incomes, the rank below each, and the rank above the last


def compress(incomes: Float[np.ndarray, "record"], weights: Float[np.ndarray, "record"]) -> Compressed:
    """The table for incomes that are distinct and sorted, with weights that add to 1."""
    least = incomes[incomes > 0][0]
    origin = np.log(least) - 1 - 0.5 / _LONGEST_RUN  # the least income is in the middle of cell _LONGEST_RUN
    log_positions = (np.log(np.maximum(incomes, least)) - origin) * _LONGEST_RUN
    positions = np.where(incomes > 0, log_positions, _LONGEST_RUN - 0.5)
    cell_count = (int(positions[-1]) // _LONGEST_RUN + 1) * _LONGEST_RUN
    cell = np.arange(cell_count)

    # For each cell, the rules of the runs from its block's start up to it, and from it to its block's end. At level 0
    # a block is one cell.
    prefixes = suffixes = _gauss_rules(positions.astype(int), positions, weights, cell_count)
    cell_weights = prefixes[1].sum(-1)
    rank_below_cell = np.cumsum(cell_weights) - cell_weights
    rows = []
    for level in range(_LEVELS + 1):
        is_prefix = ((cell >> level) & 1 == 1) | (level == _LEVELS)
        rules = np.where(is_prefix[:, None], prefixes, suffixes)
        point_positions, point_weights = rules
        block_start = (cell >> level) << level
        start_rank = rank_below_cell[np.where(is_prefix, block_start, cell), None]
        is_zero_income = cell[:, None] < _LONGEST_RUN
        point_incomes = np.where(is_zero_income, least * _NEAR_ZERO, np.exp(origin + point_positions / _LONGEST_RUN))
        rows.append(np.hstack([point_incomes, start_rank, start_rank + point_weights.cumsum(-1)]))
        if level < _LEVELS:
            # Blocks join in pairs. Each stored run then grows by the whole of its block's partner.
            partners_last_cell = (cell ^ 2**level) | (2**level - 1)
            grown = _merged(rules, prefixes[:, partners_last_cell])
            prefixes = np.where(is_prefix[:, None], grown, prefixes)
            suffixes = np.where(is_prefix[:, None], suffixes, grown)
    return Compressed(float(origin), np.vstack(rows))


def _merged(one: _Rules, other: _Rules) -> _Rules:
    """The rule for each pair of runs taken together. It needs only their own rules, which have the same moments."""
    positions, weights = np.concatenate([one, other], axis=-1)
    run_count = len(positions)
    run_of_point = np.arange(run_count).repeat(2 * _POINTS)
    return _gauss_rules(run_of_point, positions.ravel(), weights.ravel(), run_count)


def _gauss_rules(
    run: Int[np.ndarray, "record"],
    positions: Float[np.ndarray, "record"],
    weights: Float[np.ndarray, "record"],
    run_count: int,
) -> _Rules:
    """The Gauss rule of each run's records, by the Golub–Welsch algorithm. `run` says which run each record is in.

    Stieltjes's three-term recurrence gives the orthonormal polynomials of a run's records, and so their Jacobi matrix.
    Its eigenvalues are the points, and the squares of its eigenvectors' first entries are their shares of the weight.
    """

    def sum_by_run(values: np.ndarray) -> np.ndarray:
        return np.bincount(run, values, run_count)

    run_weights = sum_by_run(weights)
    shares = weights / np.where(run_weights > 0, run_weights, 1)[run]
    centres = sum_by_run(shares * positions)
    x = positions - centres[run]

    jacobi = np.zeros((run_count, _POINTS + 1, _POINTS + 1))  # only the lower triangle is filled
    norm = np.zeros(run_count)
    previous, polynomial = np.zeros_like(x), np.ones_like(x)  # each polynomial's values at the records
    for degree in range(_POINTS):
        jacobi[:, degree, degree] = sum_by_run(shares * x * polynomial**2)
        following = (x - jacobi[run, degree, degree]) * polynomial - norm[run] * previous
        norm = np.sqrt(sum_by_run(shares * following**2))
        norm[norm < 1e-6] = 0  # the run has no more distinct incomes, so its other points get no weight
        jacobi[:, degree + 1, degree] = norm
        previous, polynomial = polynomial, following / np.where(norm > 0, norm, np.inf)[run]
    eigenvalues, eigenvectors = np.linalg.eigh(jacobi[:, :_POINTS, :_POINTS])
    return np.stack([centres[:, None] + eigenvalues, run_weights[:, None] * eigenvectors[:, 0] ** 2])


class _Pipeline(NamedTuple):
    """The state of the sum. Each step adds one run, fetches the rule of a second, and finds a third.

    If one run went through all three stages in a step, XLA would fuse them into one slow scalar loop.
    """

    total: Float[Array, "point element"]
    fetched: tuple[Array, Array]  # the incomes and weights to add next
    found: tuple[Array, Array]  # the row to fetch next, and the cell after its run
    unfinished: Bool[Array, ""]


def sum_over_survey(
    premium: Callable[[Float[Array, "point element"]], Float[Array, "point element"]],
    survey: Compressed,
    ends: tuple[Point, Point],
    payments: Sequence[Float[Array, "element"]],
    aversion: Float[Array, "element"],
    cap: Float[Array, "element"],
) -> Float[Array, "element"]:
    """Σ weight · V(y) over the records between two points of the survey, where V is `premium`.

    V has a kink at each y = payment / cap, and beyond it a pole close by, at y = payment. Runs are short near both.
    """
    low, high = ends
    cell_count = len(survey.rows) // (_LEVELS + 1)

    def cell_of(income: Array) -> Array:
        position = (jnp.log(jnp.maximum(lax.stop_gradient(income), 1e-300)) - survey.origin) * _LONGEST_RUN
        return jnp.floor(jnp.nan_to_num(position)).astype(jnp.int32)

    first = jnp.clip(cell_of(low.income), _LONGEST_RUN - 1, cell_count - 1)
    last = jnp.clip(cell_of(high.income), first, cell_count - 1)
    kinks = [cell_of(payment / cap) for payment in payments]
    poles = [cell_of(payment) for payment in payments]
    # Past a kink, a run may be as long as this share of its distance from the pole.
    length_per_distance = lax.stop_gradient(1 / jnp.maximum(aversion - 1, 2))

    def find_run(start: Array) -> tuple[Array, Array]:
        """The row of the longest run from the cell `start` that is accurate enough, and the cell after that run."""
        end = jnp.clip(last, start, start | (_LONGEST_RUN - 1))
        for lone_cell in (first, last, *kinks):  # each of these must be a run of its own
            before_it = jnp.maximum(lone_cell - 1, start)
            end = jnp.where(lone_cell >= start, jnp.minimum(end, before_it), end)
        for kink, pole in zip(kinks, poles, strict=True):
            longest = ((start - pole) * length_per_distance).astype(jnp.int32)
            end = jnp.where(kink < start, jnp.minimum(end, start + longest), end)

        # If the run lies in a block that begins at `start`, it is stored as that block's prefix. Otherwise it is two
        # stored runs, split at the highest bit in which its ends differ: take the first, and go on from the split.
        aligned_level = jnp.minimum(_highest_bit(start & -start), _LEVELS)
        split_level = _highest_bit(start ^ end)
        is_prefix = split_level < aligned_level
        row = jnp.where(is_prefix, aligned_level * cell_count + end, split_level * cell_count + start)
        next_start = jnp.where(is_prefix, end + 1, (end >> split_level) << split_level)
        return jnp.where(start <= last, row, 0), next_start  # row 0 is an empty cell, which adds nothing

    def fetch(row: Array) -> tuple[Array, Array]:
        """A rule's incomes, and as much of their weights as lies between the two ends."""
        rule = jnp.asarray(survey.rows)[row].T
        incomes, ranks = rule[:_POINTS], rule[_POINTS:]
        return incomes, jnp.diff(jnp.clip(ranks, low.rank[None], high.rank[None]), axis=0)

    def step(state: _Pipeline) -> _Pipeline:
        incomes, weights = state.fetched
        row, next_start = state.found
        return _Pipeline(state.total + weights * premium(incomes), fetch(row), find_run(next_start), (row > 0).any())

    first_row, next_start = find_run(first)
    start = _Pipeline(jnp.zeros((_POINTS, *first.shape)), fetch(first_row), find_run(next_start), jnp.array(True))
    return lax.while_loop(lambda state: state.unfinished, step, start).total.sum(0)


def _highest_bit(x: Array) -> Array:
    """The position of a 32-bit integer's highest set bit, counted from 0; −1 if it has none."""
    return 31 - lax.clz(x)
