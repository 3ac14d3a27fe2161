"""Joins the priors table's formulas and the model into one function, which is compiled once and run on every draw."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from equicea._core.chunks import COMPILED_DERIVATIVE_ROWS, COMPILED_ROWS, Progress, by_row, rows_per_chunk
from equicea._core.labels import CYCLE
from equicea._core.runtime import COMPILE_QUICKLY, RUN_IN_CHUNKS, compiled
from equicea.models.levels import Levels
from equicea.models.model import Context, Model
from equicea.models.people import describe_groups
from equicea.parameters.moves import allowing_changes
from equicea.parameters.program import Program
from equicea.settings.decision import WORTH_OF

IN_RANGE = "in range"  # beside its levels, a model may say whether what it checks itself holds
_LARGEST_CHUNK = 1024
_COSTLY_CELLS = 10_000  # in a draw, over all cycles


@dataclass(frozen=True)
class Pipeline:
    """All that the compiled code depends on. It holds no values, so changing one compiles nothing."""

    program: Program
    model: Model
    context: Context

    def __call__(self, values: Array, inputs: Array | None = None) -> tuple[Levels, Array]:
        """The levels, and whether every parameter is in range."""
        arrays = self.program.arrays(values, jnp, inputs)
        levels = self.model.levels(arrays, self.context)
        levels = describe_groups(arrays, self.context) | levels  # a modelled baseline outranks the stated one
        steady = (p for p in self.model.parameters if p.name in arrays and CYCLE not in p.axes)
        checks = [levels.pop(IN_RANGE, True), *(p.valid.holds(arrays[p.name]).all() for p in steady)]
        return levels, jnp.array(checks, dtype=bool).all()

    def with_inputs(self, positions: Sequence[int]) -> "Pipeline":
        """One whose `inputs` replace the values at these positions, and not the uncertain ones.

        A derivative by those inputs then passes only through the parameters that use them.
        """
        program = replace(self.program, uncertain=tuple(positions))
        if timeline := program.timeline:
            in_each_cycle = replace(timeline.program, uncertain=program.uncertain)
            program = replace(program, timeline=replace(timeline, program=in_each_cycle))
        return replace(self, program=program)

    @property
    def chunk(self) -> int:
        """How many draws to take at once."""
        fitting = rows_per_chunk(self._cells, arrays=8, rows=_LARGEST_CHUNK)
        return max(8, fitting // 8 * 8)  # a multiple of 8 fills the processor's vector registers

    @property
    def is_costly(self) -> bool:
        """Whether even a few rows take longer to run than to compile well."""
        timeline = self.program.timeline
        return timeline is not None and self._cells * timeline.labels.cycles > _COSTLY_CELLS

    @property
    def _cells(self) -> int:
        timeline = self.program.timeline
        return timeline.cells if timeline else math.prod(self.context.shape)


@dataclass(frozen=True, eq=False)
class CompiledModel:
    """A pipeline at a table's values: each call also says which rows are valid: in range and finite."""

    pipeline: Pipeline
    values: np.ndarray

    def without_protection(self) -> "CompiledModel":
        """For ranking. Financial protection takes most of the time, and is skipped unless health equivalents use it."""
        if any(parameter.name.startswith(WORTH_OF) for parameter in self.pipeline.model.parameters):
            return self
        context = replace(self.pipeline.context, incomes=replace(self.pipeline.context.incomes, ignored=True))
        return replace(self, pipeline=replace(self.pipeline, context=context))

    def allowing_changes(self, positions: Collection[int]) -> "CompiledModel":
        """For other numbers at these positions among the values, which may bring a cohort's move of 0 into play."""
        program = allowing_changes(self.pipeline.program, positions)
        return replace(self, pipeline=replace(self.pipeline, program=program))

    def at_inputs(self, inputs: np.ndarray, progress: Progress | None = None) -> tuple[Levels, np.ndarray]:
        size = self.pipeline.chunk
        return by_row(lambda rows: _checked(*_at_inputs(self.pipeline, self.values, rows)), inputs, size, progress)

    def at_rows(self, values: np.ndarray) -> tuple[Levels, np.ndarray]:
        pipeline = self.allowing_changes(np.flatnonzero((values != self.values).any(0))).pipeline
        return by_row(lambda rows: _checked(*_at_rows(pipeline, rows)), values, COMPILED_ROWS)

    def along(self, values: np.ndarray, directions: np.ndarray) -> tuple[Levels, Levels, np.ndarray]:
        changed = (values != self.values) | (directions != 0)
        pipeline = self.allowing_changes(np.flatnonzero(changed.any(0))).pipeline
        along = partial(_along_costly if pipeline.is_costly else _along_cheap, pipeline)
        levels, slopes, in_range = by_row(along, (values, directions), COMPILED_DERIVATIVE_ROWS)
        return levels, slopes, _checked(levels, in_range)[1]


def _checked(levels: Levels, in_range: Any) -> tuple[Levels, np.ndarray]:
    """A row is valid if its levels are finite too. XLA would compute them all again to find that out."""
    levels, valid = {name: np.asarray(level) for name, level in levels.items()}, np.asarray(in_range)
    for finite in map(np.isfinite, levels.values()):
        if not finite.all():
            valid = valid & finite.reshape(len(valid), -1).all(1)
    return levels, valid


@compiled({}, static_argnums=0)
def at_values(pipeline: Pipeline, values: Array) -> Levels:
    return pipeline(values)[0]


@compiled(RUN_IN_CHUNKS, static_argnums=0)
def _at_inputs(pipeline: Pipeline, values: Array, inputs: Array) -> tuple[Levels, Array]:
    return jax.vmap(partial(pipeline, values))(inputs)


@compiled({}, static_argnums=0)
def _at_rows(pipeline: Pipeline, values: Array) -> tuple[Levels, Array]:
    return jax.vmap(pipeline)(values)


def _along(pipeline: Pipeline, rows: tuple[Array, Array]) -> tuple[Levels, Levels, Array]:
    return jax.vmap(lambda values, direction: jax.jvp(pipeline, (values,), (direction,), has_aux=True))(*rows)


_along_cheap, _along_costly = (compiled(options, 0)(_along) for options in (COMPILE_QUICKLY, RUN_IN_CHUNKS))
