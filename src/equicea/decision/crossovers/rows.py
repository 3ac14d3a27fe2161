"""The quantities for any number of rows, or for their mean: what fills the tables, and `Analysis.thresholds`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np

from equicea._core.arrays import namespace, stop_gradient
from equicea._core.rounding import beyond_rounding
from equicea.decision.crossovers.contrast import Contrast
from equicea.decision.crossovers.margin import EachRow, Margins, MeanOfRows
from equicea.decision.crossovers.quantities import quantities
from equicea.decision.crossovers.search import Resolution, Turn, aversion_turn, band, threshold_turn

_CELLS_AT_ONCE = 1_200_000  # groups × rows × aversions


@dataclass(eq=False)
class Crossovers:
    """Each root is solved once, on first use. `index` is None where there is no inequality to weigh."""

    contrast: Contrast
    index: str | None
    resolution: Resolution
    with_band: bool = True
    _solved: dict[tuple, list] = field(default_factory=dict)

    @np.errstate(all="ignore")
    def at(self, threshold: Any, aversion: Any) -> dict[str, Turn]:
        """The band is the one found with the first aversion asked for."""
        if self.index is None:
            return quantities(self.centre, threshold, aversion, "", None)
        size, k, a = self.resolution, stop_gradient(threshold), stop_gradient(aversion)
        stated = self._solve(("threshold", _key(a)), lambda margins, _: threshold_turn(margins, a, size))
        roots = {
            "aversion_crossover": self._solve(
                ("aversion", _key(k)), lambda margins, _: aversion_turn(margins, k, size)
            ),
            "threshold_crossover": stated,
        }
        if self.with_band:
            limit = self._solve(("limit",), lambda margins, _: threshold_turn(margins, None, size))
            ends = self._solve(("band",), lambda margins, part: band(margins, stated[part], limit[part], size))
            roots |= {"threshold_limit": limit, "band_low": [x[0] for x in ends], "band_high": [x[1] for x in ends]}
        join = namespace(*self.contrast).concatenate
        whole = {name: Turn(*map(join, zip(*parts, strict=True))) for name, parts in roots.items()}
        return quantities(self.centre, threshold, aversion, self.index, whole)

    @property
    def centre(self) -> Contrast:
        """What the quantities other than roots are worked out on."""
        return self.contrast

    @cached_property
    def _parts(self) -> list[Margins]:
        still, count = jax.tree.map(stop_gradient, self.contrast), len(self.contrast.total_cost)
        step = max(16, _CELLS_AT_ONCE // (len(still.health) * self.resolution.aversions))
        return [EachRow(still.rows(slice(at, at + step)), str(self.index)) for at in range(0, count, step)]

    def _solve(self, key: tuple, search: Callable[[Margins, int], Any]) -> list:
        if key not in self._solved:
            self._solved[key] = [search(margins, part) for part, margins in enumerate(self._parts)]
        return self._solved[key]


class MeanCrossovers(Crossovers):
    """One row: the roots of the mean gain, and the ratio of the means."""

    @cached_property
    def centre(self) -> Contrast:
        return Contrast(*(beyond_rounding(*(y.mean(-1, keepdims=True) for y in (x, abs(x)))) for x in self.contrast))

    @cached_property
    def _parts(self) -> list[Margins]:
        spared = np.take_along_axis(self.contrast.untouched, self.contrast.health.argmin(0)[None], 0).all()
        return [MeanOfRows(self.contrast, str(self.index), bool(spared))]


def _key(judgement: Any) -> Any:
    return judgement if namespace(judgement) is np else id(judgement)
