"""The functions whose roots are the crossovers: one for each row, or one for the mean over rows. NumPy or JAX."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from equicea._core.arrays import computed_once, namespace, stop_gradient
from equicea._core.rounding import ROUNDING
from equicea.decision.crossovers.contrast import Contrast, over_groups
from equicea.equations.stable import expm1_over, log, log1p

_CELLS_AT_ONCE = 2**17


class EachRow(NamedTuple):
    contrast: Contrast
    index_name: str

    def margin(self, inverse: Any, aversion: Any, rows: np.ndarray | None = None) -> Any:
        """Has the sign of the EDE gain. An aversion of None is the limit. With `rows`, each point has its own."""
        contrast = self.contrast.by_group() if rows is None else self.contrast.by_group().rows(rows)
        if aversion is None:
            return worst_off_gain(contrast, inverse)
        return weighted_gain(contrast, inverse, aversion, self.index_name)

    def pooled(self, x: Any, reduce: Callable = np.mean) -> Any:
        return x

    def only(self, rows: np.ndarray) -> "EachRow":
        return self._replace(contrast=self.contrast.rows(rows))


class MeanOfRows(NamedTuple):
    """Has one row, whose margin is the mean EDE gain."""

    contrast: Contrast
    index_name: str
    spares_worst_off: bool  # whether the choice leaves the worst-off group alone in every row

    def margin(self, inverse: Any, aversion: Any, rows: np.ndarray | None = None) -> Any:
        if rows is not None:
            return self.margin(*(x[:, None] if np.ndim(x) else x for x in (inverse, aversion)))[:, 0]
        groups, count = self.contrast.health.shape
        step = max(256, _CELLS_AT_ONCE // (groups * np.broadcast(inverse, aversion).size))
        parts = (self.contrast.rows(slice(start, start + step)) for start in range(0, count, step))
        gains = (
            worst_off_gain(part, inverse) if aversion is None else part.ede_gain(inverse, aversion, self.index_name)
            for part in parts
        )
        mean = sum(gain.sum(-1, keepdims=True) for gain in gains) / count
        if aversion is None or not self.spares_worst_off:
            return mean
        # A high aversion then takes the gain below rounding, but not its sign.
        scaled = weighted_gain(self.contrast, inverse, aversion, self.index_name).mean(-1, keepdims=True)
        return np.where(abs(mean) <= ROUNDING * self.contrast.gain_size.mean(), scaled, mean)

    def pooled(self, x: Any, reduce: Callable = np.mean) -> Any:
        return reduce(x, axis=-1, keepdims=True)

    def only(self, rows: np.ndarray) -> "MeanOfRows":
        return self


Margins = EachRow | MeanOfRows


def weighted_gain(contrast: Contrast, inverse: Any, aversion: Any, index: str) -> Any:
    """Has the sign of the EDE gain, but is quicker, and no aversion takes it to 0 or infinity.

    It is the gain in summed utility, in healthy years to the worst-off group that the choice touches.
    """
    health, step = contrast.at(inverse)
    xp, rate = namespace(step, aversion), -over_groups(aversion)
    lower, rise = health + xp.minimum(step, 0), abs(step)
    if index == "atkinson":
        alive = lower > 0
        lower = xp.where(alive, lower, 1.0)
        lower, rise, rate = computed_once(log(lower)), computed_once(log1p(rise / lower)), 1 + rate
    origin = stop_gradient(xp.where(step == 0, lower.max(-2, keepdims=True), lower).min(-2, keepdims=True))
    weights, rises = xp.exp(xp.minimum(rate * (lower - origin), 600.0)), expm1_over(rate, rise)
    people = xp.copysign(contrast.population, stop_gradient(step))
    if xp is np:
        gain = np.einsum("...gr,...gr,...gr->...r", people, weights, rises)
    else:
        gain = computed_once(people * weights * rises).sum(-2)
    return xp.where(alive.all(-2), gain * xp.exp(origin[..., 0, :]), xp.nan) if index == "atkinson" else gain


def worst_off_gain(contrast: Contrast, inverse: Any) -> Any:
    """The EDE gain as aversion grows without bound, among the groups that the choice touches."""
    health, step = contrast.at(inverse)
    xp = namespace(step)
    health, step = (xp.where(contrast.untouched, stop_gradient(x).max(-2, keepdims=True), x) for x in (health, step))

    def least(x: Any) -> Any:
        """The derivative of `min` looks for its value again, and XLA may have rounded the two differently."""
        return x.min(-2, keepdims=True) if xp is np else xp.take_along_axis(x, x.argmin(-2, keepdims=True), -2)

    return contrast.population.sum(0) * least(health - least(health) + step)[..., 0, :]


def linear_root(margins: Margins, inverse: Any, aversion: np.ndarray, index: str) -> np.ndarray:
    """The inverse threshold at which the gain is 0, if the groups' weights stayed as they are at `inverse`. NumPy."""
    contrast = margins.contrast
    health, step = contrast.at(inverse)
    middle = np.log(health + step / 2) if index == "atkinson" else health + step / 2
    weights = np.exp((middle.min(-2, keepdims=True) - middle) * over_groups(aversion))
    total, gain, burden = (
        np.einsum("...gr,gr->...r", weights, contrast.population * x)
        for x in (1, contrast.added_health, contrast.added_burden)
    )
    people = contrast.population.sum(0) / total
    return margins.pooled(gain * people) / margins.pooled(burden * people)
