"""Works out which part of a caller's Matplotlib figure a subplot and its labels may fill."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox


def home(ax: Axes) -> Bbox:
    """Where the grid puts the axes, in inches."""
    parent: Any = ax.figure
    spec = ax.get_subplotspec()
    return _in_inches(ax, ax.get_position() if spec is None else spec.get_position(parent))


def _in_inches(ax: Axes, place: Bbox) -> Bbox:
    parent: Any = ax.figure
    return place.transformed(parent.transSubfigure - parent.dpi_scale_trans)


def has_layout_engine(ax: Axes) -> bool:
    figure: Any = ax.get_figure(root=True)
    return figure.get_constrained_layout() or figure.get_tight_layout()


def cell(ax: Axes) -> Bbox:
    """Halfway to each neighbour, or to the figure's edge, in inches."""
    parent: Any = ax.figure
    whole = parent.bbox.transformed(parent.dpi_scale_trans.inverted())
    own, (low, high) = home(ax), whole.get_points().copy()
    for other in (home(other) for other in parent.axes if other.figure is parent):
        before, after = other.p1 <= own.p0 + 1e-9, other.p0 >= own.p1 - 1e-9
        abreast = ~(before | after)[::-1]
        low = np.where(before & abreast, np.maximum(low, (other.p1 + own.p0) / 2), low)
        high = np.where(after & abreast, np.minimum(high, (other.p0 + own.p1) / 2), high)
    if has_layout_engine(ax) and (spec := ax.get_subplotspec()):  # which shares the outer margins out
        grid: Any = spec.get_gridspec()
        spans = (grid.get_width_ratios(), spec.colspan), (grid.get_height_ratios(), spec.rowspan)
        share = [sum(ratios[at] for at in span) / sum(ratios) for ratios, span in spans]
        high = np.minimum(high, low + whole.size * share)
    return Bbox([low, high])


def move(ax: Axes, inner: Bbox) -> None:
    """Put a subplot at `inner`, in inches, in a way that the figure's layout can still build on."""
    inset: Any = _Inset(ax, inner)
    figure: Any = ax.get_figure(root=True)
    if figure.get_constrained_layout():  # which starts from here, and brings panels into line
        in_layout = ax.get_in_layout()
        ax.set_position(inset(ax))
        ax.set_in_layout(in_layout)
    else:
        ax.set_axes_locator(inset)
        ax.apply_aspect(inset(ax))


class _Inset:
    """An axes locator that keeps the margins between the axes' position and `inner`, wherever that position is moved.

    A fixed position would not survive a later call of `tight_layout`.
    """

    def __init__(self, ax: Axes, inner: Bbox) -> None:
        self._margins = inner.get_points() - _in_inches(ax, ax.get_position(original=True)).get_points()
        self.get_subplotspec = ax.get_subplotspec  # which `tight_layout` asks a locator for

    def __call__(self, ax: Axes, renderer: Any = None) -> Bbox:
        parent: Any = ax.figure
        place = Bbox(_in_inches(ax, ax.get_position(original=True)).get_points() + self._margins)
        return place.transformed(parent.dpi_scale_trans - parent.transSubfigure)
