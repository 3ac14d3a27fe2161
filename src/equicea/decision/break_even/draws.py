"""One input's break-even value at base values, for the mean gain, and in every draw, from one compiled search."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from equicea._core.chunks import COMPILED_ROWS
from equicea._core.cores import workers
from equicea._core.runtime import COMPILE_QUICKLY, RUN_IN_CHUNKS, compiled
from equicea.decision.break_even.gain import Extent, MovedInput, Question, moving
from equicea.decision.break_even.search import BreakEven, Slope, nearest_root, with_slope
from equicea.decision.crossovers.newton import ByRow
from equicea.decision.crossovers.rows import FEW_DRAWS
from equicea.decision.crossovers.search import Flag, Rows
from equicea.decision.simulation import Simulation
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel


class _Draws(NamedTuple):
    start: Float[Array, "*block row"]  # the moved input's own value
    inputs: Float[Array, "*block row input"]
    outside: Levels  # another tool's draws, as block × row × policy × group


class Solved(NamedTuple):
    """In NumPy. The first two are scalars."""

    base: BreakEven
    expected: BreakEven  # the root of the mean gain, with the input at one value in all draws
    drawn: BreakEven


class InputInDraws:
    """The search along one input of a simulation, for any pair and value judgements."""

    def __init__(self, simulation: Simulation, at: int) -> None:
        table, pipeline = simulation.table, simulation.pipeline
        assert table is not None and pipeline is not None
        index = simulation.decision.index if simulation.settings.weighs_inequality else None
        self._moved, self.extent = moving(CompiledModel(pipeline, table.base), table, at, index)
        self._table, self._count = table, simulation.count
        self._search = _search_few if self._count <= FEW_DRAWS and not pipeline.is_costly else _search_many

        # The last block holds the base values, and those before it hold the draws.
        inputs = simulation.inputs[table.input_names].to_numpy(float)
        own_values = inputs[:, table.program.uncertain.index(at)] if at in table.priors else None
        outside = pipeline.model.outside.levels if pipeline.model.outside else {}
        self._blocks = _Draws(
            start=self._in_blocks(own_values, table.base[at]),
            inputs=self._in_blocks(inputs, table.base[table.uncertain]),
            outside={name: self._in_blocks(level[: self._count], level.mean(0)) for name, level in outside.items()},
        )

    def _in_blocks(self, drawn: np.ndarray | None, base: np.ndarray) -> Array:
        """Blocks of draws, and then one more. Every row that has no draw holds the base value."""
        blocks = -(-self._count // COMPILED_ROWS) + 1
        rows = np.empty((blocks * COMPILED_ROWS, *base.shape))
        rows[:] = base
        if drawn is not None:
            rows[: self._count] = drawn
        return jax.device_put(rows.reshape(blocks, COMPILED_ROWS, *base.shape))

    def solve(self, question: Question) -> Solved:
        """The searches in separate blocks, and that for the mean, run side by side."""
        base_block = len(self._blocks.start) - 1
        table = self._table

        def search(block: int, on_average: bool = False) -> BreakEven:
            rows = Rows(self._blocks, self._count, block, on_average)
            is_base = block == base_block
            found = self._search(self._moved, table.program.uncertain, table.base, rows, question, self.extent, is_base)
            return jax.tree.map(np.asarray, found)

        base = search(base_block)  # alone, so that one thread compiles
        with ThreadPoolExecutor(workers()) as pool:
            on_average = pool.submit(search, 0, on_average=True)
            blocks = list(pool.map(search, range(base_block)))
        return Solved(
            base=jax.tree.map(lambda field: field[0], base),
            expected=jax.tree.map(lambda field: field[0], on_average.result()),
            drawn=jax.tree.map(lambda *fields: np.concatenate(fields)[: self._count], *blocks),
        )


def _search(
    moved: MovedInput,
    uncertain: tuple[int, ...],
    base: Float[Array, " value"],
    rows: Rows[_Draws],
    question: Question,
    extent: Extent,
    search_both_sides: Flag,
) -> BreakEven:
    """In each row of one block; or, on average, the root of the mean gain in every row."""

    def slope_at(moved_to: ByRow) -> Slope:
        def of_block(draws: _Draws) -> Float[Array, "3 row"]:
            values = jnp.tile(base, (COMPILED_ROWS, 1)).at[:, np.array(uncertain, dtype=int)].set(draws.inputs)
            return jnp.stack(with_slope(lambda x: moved.gain(x, values, question, extent, draws.outside), moved_to))

        return Slope(*rows.mean(of_block, (len(Slope._fields),)))

    start = jnp.where(rows.on_average, base[moved.position], rows.own.start)
    return nearest_root(slope_at, start, extent, search_both_sides)


_search_few = compiled(COMPILE_QUICKLY, static_argnums=(0, 1))(_search)
_search_many = compiled(RUN_IN_CHUNKS, static_argnums=(0, 1))(_search)
