"""Sets up the axes of figures that run over a grid of thresholds, aversions or sample sizes."""

from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea.report.figures.chart import NothingToDraw
from equicea.report.numbers import exact

if TYPE_CHECKING:
    from equicea.report.figures.panel import Direction, Panel


def span_grid(panel: "Panel", along: "Direction", grid: np.ndarray) -> None:
    """Fit the axis to a grid. One that thins out far beyond its middle gets a log scale."""
    positive = grid[grid > 0]
    if positive.size > 2 and grid[-1] > 4 * np.median(grid):
        scale = getattr(panel.ax, f"set_{along}scale")
        if grid[0] > 0:
            scale("log")
        else:
            scale("symlog", linthresh=10 ** np.ceil(np.log10(positive[0])), linscale=0.5)
    panel.ax.set(**{f"{along}lim": (grid[0], grid[-1])})


def edges(grid: np.ndarray) -> np.ndarray:
    """Where each point of a grid gives way to the next."""
    return np.r_[grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]]


def runs(flags: np.ndarray) -> np.ndarray:
    """The start and the stop of each stretch of True."""
    return np.flatnonzero(np.diff(np.r_[False, flags, False])).reshape(-1, 2)


def on_grid(what: str, value: float, grid: pd.Series) -> float:
    """The value of the table that the caller means."""
    if not isinstance(value, Real):
        raise NothingToDraw(f"the {what} must be a number, not {value!r}")
    known = np.unique(grid)
    closest = float(known[np.abs(known - value).argmin()])
    if not np.isclose(closest, value, rtol=1e-9, atol=0):
        raise NothingToDraw(
            f"the {what} {value:g} is not in the results; the nearest is {exact(closest)}. "
            f"Use that, or list yours in `{what}s` under [decision] and run again"
        )
    return closest
