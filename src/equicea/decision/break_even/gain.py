"""The function whose root is a break-even value: a pair's gain in welfare, as one input moves and the model reruns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Float, Int

from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.gain import ede_gain
from equicea.decision.crossovers.newton import ByRow
from equicea.decision.sensitivity.varied_inputs import bounds
from equicea.decision.welfare import increments_of, tie
from equicea.models.draws import with_own_draws
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.parameters.table import PriorsTable


class Question(NamedTuple):
    """Which pair is compared, and by which value judgements. Other numbers here compile nothing new."""

    pair: Int[ArrayLike, " 2"]
    threshold: Float[ArrayLike, ""]
    aversion: Float[ArrayLike, ""]


class Extent(NamedTuple):
    """How far the input can move."""

    low: Float[ArrayLike, ""]
    high: Float[ArrayLike, ""]
    scale: Float[ArrayLike, ""]  # a typical size, which sets the first step of the search
    share_total: Float[ArrayLike, ""]  # of the set of shares that it is one of, if any


class Gain(NamedTuple):
    value: ByRow  # `ede_gain`, in units of health
    tie: ByRow  # the largest gain that rounding error could explain
    is_valid: Bool[Array, " row"]  # whether every parameter is in range, and the gain is defined


@dataclass(frozen=True)
class MovedInput:
    """A model with one input to move. It holds no numbers, and is the key under which the search is compiled."""

    pipeline: Pipeline  # whose `inputs` are this input, and then the shares that give way to it
    index: str | None  # None where there is no inequality to weigh

    @property
    def position(self) -> int:
        """Among the table's values."""
        return self.pipeline.program.uncertain[0]

    def gain(
        self,
        moved_to: ByRow,
        values: Float[Array, "row value"],
        question: Question,
        extent: Extent,
        outside_draws: Levels | None = None,
    ) -> Gain:
        """The gain in each row of `values`, with the input changed. `outside_draws` are another tool's, by row."""
        levels, in_range = jax.vmap(self.pipeline)(values, self._moved_values(moved_to, values, extent))
        if outside := self.pipeline.model.outside:
            levels = with_own_draws(outside, levels, outside_draws or {})
        policy, comparator = jnp.asarray(question.pair)
        increments = increments_of(levels)
        contrast = contrast_of(increments, policy, comparator)
        threshold, aversion = jnp.asarray(question.threshold), jnp.asarray(question.aversion)

        gain = contrast.net_health(1 / threshold)
        if self.index is not None:
            weighted, _ = ede_gain(contrast, 1 / threshold, aversion, self.index, among_all=True)
            # At aversion 0 only the total counts, even where a group's health would fall below 0.
            gain = jnp.where(jnp.isnan(weighted) & (aversion == 0), gain, weighted)
        return Gain(gain, tie(increments, threshold) / threshold, in_range & jnp.isfinite(gain))

    def _moved_values(
        self, moved_to: ByRow, values: Float[Array, "row value"], extent: Extent
    ) -> Float[Array, "row moved"]:
        """The input, and the other shares of its set. Those give way in proportion to their size in each row."""
        others = np.array(self.pipeline.program.uncertain[1:], dtype=int)
        sizes = values[:, others]
        sizes = jnp.where(sizes.any(1, keepdims=True), sizes, 1.0)
        remainder = extent.share_total - moved_to[:, None]
        return jnp.column_stack([moved_to, remainder * sizes / sizes.sum(1, keepdims=True)])


def moving(
    model: CompiledModel, table: PriorsTable, at: int, index: str | None, also_changed: Sequence[int] = ()
) -> tuple[MovedInput, Extent]:
    """Prepares the search along the value at this position. The caller may give other numbers at `also_changed`."""
    shares = next((shares for shares in table.share_sets if at in shares), ())
    positions = [at, *(other for other in shares if other != at)]
    pipeline = model.allowing_changes([*positions, *also_changed]).pipeline.with_inputs(positions)

    low, high = bounds(table, at)
    sizes = np.abs([table.base[at], *table.ranges[at]])
    scale = np.nanmax(sizes) or min(1.0, (high - low) / 4)  # a typed 0 says nothing of its units
    extent = Extent(low, high, float(scale), share_total=float(table.base[positions].sum()))
    return MovedInput(pipeline, index), extent
