"""Draws bars with intervals, for named things side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea.report.figures.palette import RULE

if TYPE_CHECKING:
    from equicea.report.figures.panel import Direction, Panel

_BAND = 0.8  # of a name's room, which its bars share
_MOST_UPRIGHT = 60


class Bars:
    """On their side; or upright, if the axis of names has a `title` and the names fit along it."""

    def __init__(
        self, panel: "Panel", names: Sequence[str], series: int, title: str = "", notes: Sequence[str] = ()
    ) -> None:
        self.panel, self.count = panel, len(names)
        self.upright = bool(title) and self.count * series <= _MOST_UPRIGHT and panel.columns(names)
        if self.upright:
            panel.ax.set_xlabel(title)
        else:
            panel.rows(names, pitch=max(15, min(6.5 * series + 5, 1100 / self.count)), notes=notes)
        self.thickness = min(_BAND / series, 0.5 if self.upright else 0.72)
        self.offsets = (np.arange(series) - (series - 1) / 2) * self.thickness
        points = self.thickness * (panel.width if self.upright else panel.height) / self.count
        self.marker_size = float(np.clip(0.8 * points, 1.5, 4.5))
        self.reach = [0.0]

    def _xy(self, across: Any, along: Any) -> tuple[Any, Any]:
        return (across, along) if self.upright else (along, across)

    def bars(self, at: Any, values: Any, **style: Any) -> None:
        """As one outline, which draws far quicker than a patch for each."""
        half, ends = 0.46 * self.thickness, np.nan_to_num(np.asarray(values, float), posinf=0, neginf=0)
        across = np.asarray(at)[:, None] + np.array([-half, -half, half, half])
        along = ends[:, None] * [0, 1, 1, 0]
        self.panel.ax.fill(*self._xy(across.ravel(), along.ravel()), linewidth=0, **style)
        self.reach.extend(ends)

    def whiskers(self, at: Any, low: Any, high: Any, colour: str, key: str = "") -> None:
        gaps = np.full(len(at), np.nan)
        style: dict[str, Any] = {"color": colour, "linewidth": min(1.1, self.marker_size / 3), "solid_capstyle": "butt"}
        self.panel.ax.plot(*self._xy(np.c_[at, at, gaps].ravel(), np.c_[low, high, gaps].ravel()), **style)
        self.reach.extend([*low, *high])
        if key:
            self.panel.key_line(key, **style)

    def points(self, at: Any, rows: pd.DataFrame, colour: str, marker: str, label: str) -> None:
        """The rows' means, on their intervals."""
        self.whiskers(at, rows["low"], rows["high"], colour)
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": self.marker_size, "mew": 0.5}
        self.panel.ax.plot(*self._xy(at, rows["mean"].to_numpy()), linestyle="", clip_on=False, label=label, **style)
        self.reach.extend(rows["mean"])

    def finish(self, title: str, *, percent: bool = False) -> None:
        along: Direction = "y" if self.upright else "x"
        self.panel.limit(along, self.reach)
        self.panel.numbers(along, title, grid=True, percent=percent)
        self.panel.rule(along, zorder=1.9, clip_on=False)
        if not self.upright and len(self.offsets) > 3:
            self.panel.ax.hlines(np.arange(1, self.count) - 0.5, *self.panel.ax.get_xlim(), RULE, linewidth=0.6)
