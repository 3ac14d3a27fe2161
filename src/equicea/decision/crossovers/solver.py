"""All the crossovers of some rows, in one jit-compiled JAX function.

The searches follow one another in a single loop, so that the gain is compiled only once:

0. the crossover aversion;
1. the crossover threshold;
2. its limit;
3. the crossover aversion if costs did not count, at which the band's high end opens;
4. and on: the crossover threshold on the band's grid, on each side of that aversion, and then at the band's peaks for
   as long as any row has one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from equicea.decision.crossovers.band import Band, Sample, Steps, aversion_grid
from equicea.decision.crossovers.newton import ByRow, choose
from equicea.decision.crossovers.search import MOST_AVERSION, Crossover, Flag, Rows, Search

ROOTS = ("aversion_crossover", "threshold_crossover", "threshold_limit", "band_low", "band_high")
# The number of searches after which each answer is complete.
AVERSION_ONLY, WITHOUT_BAND, WITH_BAND = 1, 2, 120

_GRID_STEPS = {"atkinson": 7, "kolm": 14}  # an aversion of 100 is far more extreme under Kolm
_AT_NO_COST = 3  # the number of the search in which costs do not count


class _Progress(NamedTuple):
    search: Int[Array, ""]  # the number of the next
    fixed: ByRow  # the aversion, or 1 / threshold, that it does not vary
    is_needed: Flag
    found: Crossover  # the first four searches, along a leading axis
    band: Band
    steps: Steps


def solve(rows: Rows, index: str, threshold: Array, aversion: Array, most_searches: Int[Array, ""] | int) -> Crossover:
    """The crossover of each of `ROOTS`, along a leading axis. Any not reached within `most_searches` mean nothing."""
    search = Search(rows, index, threshold)
    grid = aversion_grid(search.health_spread, _GRID_STEPS[index])
    first_fixed = jnp.stack([1 / threshold, aversion, jnp.inf, 0.0])[:, None] + 0 * grid[0]

    def planned(found: Crossover) -> Float[Array, "search row"]:
        """What is fixed in each search known in advance: the first four, the grid, and two beside the opening."""
        beside_opening = jnp.nan_to_num(found.value[_AT_NO_COST]) * np.array([[0.999], [1.001]])
        return jnp.concatenate([first_fixed, grid, jnp.minimum(beside_opening, MOST_AVERSION)])

    def next_search(progress: _Progress) -> _Progress:
        """Runs one search, records its crossover, and picks what the next keeps fixed."""
        number = progress.search
        by_aversion = (number == 0) | (number == _AT_NO_COST)
        crossover, gain = search.crossover(by_aversion, progress.fixed, look_for_another=number < _AT_NO_COST)
        crossover, sample = lax.optimization_barrier((crossover, Sample.of(crossover, gain)))
        found = choose(jnp.arange(_AT_NO_COST + 1)[:, None] == number, crossover, progress.found)
        band = choose(by_aversion, progress.band, progress.band.widened(crossover))
        steps = lax.cond(number > _AT_NO_COST, Steps.with_sample, lambda steps, _: steps, progress.steps, sample)
        plan = planned(found)
        fixed, is_needed = lax.cond(
            number + 1 < len(plan),
            lambda: (plan[number + 1], jnp.ones(grid.shape[1], bool)),
            lambda: steps.next_aversion(band),
        )
        return _Progress(number + 1, fixed, is_needed.any(), found, band, steps)

    nothing_yet = jax.tree.map(lambda field: jnp.stack([field] * (_AT_NO_COST + 1)), search.neutral)
    start = _Progress(
        jnp.array(0), first_fixed[0], jnp.array(True), nothing_yet, Band.of(search.neutral), Steps.between(grid)
    )
    end = lax.while_loop(lambda progress: progress.is_needed & (progress.search < most_searches), next_search, start)
    return jax.tree.map(lambda *fields: jnp.vstack(fields), end.found.row(slice(_AT_NO_COST)), *end.band.ends())
