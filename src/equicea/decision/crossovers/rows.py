"""Runs the compiled solver over any number of rows, each by itself or on average.

Rows are packed into blocks of one size, with room to spare. So the solver is compiled once for each index and number of
groups, and a block that converges early does not wait for the others.
"""

from collections.abc import Callable
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from equicea._core.chunks import COMPILED_ROWS, FITS_IN_MEMORY, rows_per_chunk
from equicea._core.rounding import beyond_rounding
from equicea._core.runtime import COMPILE_QUICKLY, RUN_WITH_BARRIERS, compiled
from equicea.decision.crossovers.contrast import Contrast
from equicea.decision.crossovers.quantities import quantities
from equicea.decision.crossovers.search import Crossover, Rows
from equicea.decision.crossovers.solver import AVERSION_ONLY, ROOTS, WITH_BAND, WITHOUT_BAND, solve

_SEARCHES_FOR = {"aversion_crossover": AVERSION_ONLY, "threshold_crossover": WITHOUT_BAND}
_USUAL_BLOCKS = 128  # room for the default 10,000 draws
FEW_DRAWS = 500  # up to here, optimising the solver would take longer than it saves


class Crossovers:
    """The quantities of the thresholds table, in NumPy. `index` is None where there is no inequality to weigh.

    With `on_average`, there is one row: the roots of the mean gain, and the ratio of the means. `draws` is the
    analysis's number, by which all its tables come to share one compiled solver.
    """

    def __init__(
        self, contrast: Contrast, index: str | None, draws: int, *, with_band: bool = True, on_average: bool = False
    ) -> None:
        self.contrast, self._index, self._with_band, self._on_average = contrast, index, with_band, on_average
        self._count = len(contrast.total_cost)
        self._solve: Callable[..., Crossover] = _solve_few if draws <= FEW_DRAWS else _solve_many
        self._solved: dict[tuple[str, float | None], Crossover] = {}  # by name, and by what it depends on

    @np.errstate(all="ignore")
    def at(self, threshold: float, aversion: float) -> dict[str, Crossover]:
        """Each quantity by name, at this threshold and aversion.

        Roots are remembered, so each is solved once. The band is the one found with the first aversion asked for.
        """
        if self._index is None:
            return quantities(self._summary, threshold, aversion, "", None)
        # A root is remembered by its name and what it depends on. The limit and the band depend on neither argument.
        depends_on = (threshold, aversion, None, None, None) if self._with_band else (threshold, aversion)
        keys = list(zip(ROOTS, depends_on, strict=False))
        if missing := [at for at, key in enumerate(keys) if key not in self._solved]:
            last_missing = ROOTS[missing[-1]]
            searches = _SEARCHES_FOR.get(last_missing, WITH_BAND)
            asked = self._count, self._on_average, float(threshold), float(aversion), searches
            found = jax.tree.map(np.asarray, self._solve(self._index, self._blocks, *asked))
            rows = 1 if self._on_average else self._count
            self._solved |= {keys[at]: Crossover(*(field[at].ravel()[:rows] for field in found)) for at in missing}
        return quantities(self._summary, threshold, aversion, self._index, {key[0]: self._solved[key] for key in keys})

    @cached_property
    def _summary(self) -> Contrast:
        """What the quantities other than roots are worked out on."""
        if not self._on_average:
            return self.contrast
        return jax.tree.map(
            lambda field: beyond_rounding(field.mean(-1), abs(field).mean(-1))[..., None], self.contrast
        )

    @cached_property
    def _blocks(self) -> Contrast:
        """The contrast with a leading axis of blocks. The last one in use is filled up with copies of the last row."""
        used = -(-self._count // COMPILED_ROWS)
        capacity = rows_per_chunk(len(self.contrast.health) * COMPILED_ROWS, rows=_USUAL_BLOCKS, room=FITS_IN_MEMORY)
        while capacity < used:
            capacity *= 4

        def pack(field: np.ndarray) -> Array:
            padded = np.pad(field, [(0, 0)] * (field.ndim - 1) + [(0, -self._count % COMPILED_ROWS)], mode="edge")
            blocks = np.zeros((capacity, *field.shape[:-1], COMPILED_ROWS))
            blocks[:used] = np.moveaxis(padded.reshape(*field.shape[:-1], used, -1), -2, 0)
            return jax.device_put(blocks)

        return jax.tree.map(pack, self.contrast)


def _solve_blocks(
    index: str, blocks: Contrast, count: Array, on_average: Array, threshold: Array, aversion: Array, searches: Array
) -> Crossover:
    """The crossovers of the first `count` rows, as root × block × row. On average, only the first block is filled."""

    def solve_block(number: Array, found: Crossover) -> Crossover:
        solved = solve(Rows(blocks, count, number, on_average), index, threshold, aversion, searches)
        return jax.tree.map(lambda whole, part: whole.at[:, number].set(part), found, solved)

    capacity, size = blocks.total_cost.shape
    empty = jnp.zeros((len(ROOTS), capacity, size))
    used = jnp.where(on_average, 1, -(-count // size))
    return lax.fori_loop(0, used, solve_block, Crossover(empty, empty, empty.astype(bool), empty))


_solve_few = compiled(COMPILE_QUICKLY, static_argnums=0)(_solve_blocks)
_solve_many = compiled(RUN_WITH_BARRIERS, static_argnums=0)(_solve_blocks)


def traced_quantities(contrast: Contrast, threshold: Array, aversion: Array, index: str | None) -> dict[str, Crossover]:
    """The quantities of `Crossovers.at`, for a few rows inside a JAX function, with derivatives."""
    if index is None:
        return quantities(contrast, threshold, aversion, "", None)
    one_block = jax.tree.map(lambda field: lax.stop_gradient(field)[None], contrast)
    rows = Rows(one_block, row_count=len(contrast.total_cost), block=0, on_average=False)
    found = solve(rows, index, lax.stop_gradient(threshold), lax.stop_gradient(aversion), WITH_BAND)
    return quantities(contrast, threshold, aversion, index, {name: found.row(at) for at, name in enumerate(ROOTS)})
