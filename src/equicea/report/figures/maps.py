"""Maps of the preferred policy over two values at once: the aversion with the threshold or a worth, or two inputs."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea.files.record import Record
from equicea.report.figures.chart import MOST_POLICIES, NO_HEALTH, Chart, NothingToDraw, chosen
from equicea.report.figures.grids import edges, span_grid
from equicea.report.figures.palette import DASHED, FAINT, INK, tint
from equicea.report.words import against, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_UNRANKED = -1
_HEIGHT = 270.0
_CELL = 4.0  # points; how finely a place for a region's name is sought
_HERE: dict[str, Any] = {"linestyle": "", "marker": "+", "markersize": 11, "markeredgewidth": 1.6, "color": INK}


class _Map(Chart):
    here: tuple[float, float]  # where the analysis stands
    ruled: Sequence[float] = ()  # where lines will cross the map from top to bottom

    def paint(self, panel: "Panel", x: np.ndarray, y: np.ndarray, best: np.ndarray, loss: np.ndarray) -> None:
        """`best` (y × x) is each point's policy. A border lies where the `loss`es (y × x × policy) cross.

        Each policy is painted over those before it, wherever it beats them, which leaves no gaps.
        """
        present, areas = np.unique(best[best != _UNRANKED], return_counts=True)
        named = present[np.argsort(-areas, kind="stable")[:MOST_POLICIES]]
        for order, at in enumerate(present):
            policy = self.settings.policies[at]
            look = self.looks[policy]
            fill = tint(look.colour, 0.45) if at in named else tint(FAINT, 0.2 + 0.3 * (order % 3))
            lead = loss[..., present[:order]].min(-1) - loss[..., at] if order else np.ones(best.shape)
            _fill_where(panel, x, y, np.nan_to_num(lead), colors=[fill])
            if at in named:
                self._name_region(panel, policy, fill, x, y, best == at)
        if len(named) < len(present):
            panel.key_area("Other policies", color=tint(FAINT, 0.5))
        if (best == _UNRANKED).any():
            _fill_where(panel, x, y, (best == _UNRANKED) - 0.5, colors=["white"])
            panel.key_area("Not ranked", facecolor="white", edgecolor=INK, linewidth=0.5)

    def _name_region(
        self, panel: "Panel", policy: str, fill: str, x: np.ndarray, y: np.ndarray, inside: np.ndarray
    ) -> None:
        """So that colour is not all that tells regions apart: by its name where that fits, or else by its marker."""
        look, lettering = self.looks[policy], panel.lettering
        name = lettering.wrap(policy, 0.3 * panel.width)
        mark: dict[str, Any] = {}
        if place := _room(panel, x, y, inside, self, lettering.width(name) + 8, lettering.height(name) + 4):
            panel.ax.text(*place, name, ha="center", va="center", fontsize=lettering.size)
        elif place := next(filter(None, (_room(panel, x, y, inside, self, side, side) for side in (16, 8, 0))), None):
            mark = {"marker": look.marker, "markersize": 5, "mfc": look.colour, "mec": INK, "mew": 0.5}
            panel.ax.plot(*place, linestyle="", zorder=3, **mark)
        panel.key_line(policy, color=fill, linewidth=8, solid_capstyle="butt", **mark)

    def mark_here(self, panel: "Panel", key: str) -> None:
        (left, right), (bottom, top) = panel.ax.get_xlim(), panel.ax.get_ylim()
        if left <= self.here[0] <= right and bottom <= self.here[1] <= top:
            panel.ax.plot(*self.here, zorder=4, clip_on=False, label=key, **_HERE)
            panel.key_line(key, **_HERE)


def _fill_where(panel: "Panel", x: np.ndarray, y: np.ndarray, lead: np.ndarray, **style: Any) -> None:
    lead = lead / (np.abs(lead).max() or 1)
    panel.ax.contourf(x, y, np.where(lead > 0, lead, lead - 1e-12), levels=[0, 2], antialiased=True, zorder=1, **style)


def _room(
    panel: "Panel", x: np.ndarray, y: np.ndarray, inside: np.ndarray, marks: _Map, width: float, height: float
) -> tuple[float, float] | None:
    """The place nearest a region's middle at which a box of this size lies inside it, clear of the map's marks."""
    to_axes, size = panel.ax.transScale + panel.ax.transLimits, np.array([panel.width, panel.height])
    counts = np.maximum(size // _CELL, 1).astype(int)
    centres = np.stack(np.meshgrid(*((np.arange(count) + 0.5) / count for count in counts)), axis=-1)
    values = to_axes.inverted().transform(centres.reshape(-1, 2)).reshape(centres.shape)
    free = inside[np.searchsorted(edges(y)[1:-1], values[..., 1]), np.searchsorted(edges(x)[1:-1], values[..., 0])]
    free &= ~(np.abs((centres - to_axes.transform(marks.here)) * size) < _HERE["markersize"]).all(-1)
    for at in marks.ruled:
        free &= np.abs(centres[..., 0] - to_axes.transform((at, y[0]))[0]) * size[0] > 0.6 * _CELL
    half = int(np.ceil(height / 2 / _CELL)), int(np.ceil(width / 2 / _CELL))
    fits: Any = free
    for axis, reach in enumerate(half):
        padded = np.pad(fits, [(reach, reach) if along == axis else (0, 0) for along in (0, 1)])
        fits = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis).all(-1)
    if not fits.any():
        return None
    return tuple(values[fits][np.square((centres[fits] - centres[free].mean(0)) * size).sum(-1).argmin()])


class _AversionMap(_Map):
    """A map with the aversion up the side, from a table that has the columns of the acceptability table."""

    def read(self, table: pd.DataFrame, axis: str) -> np.ndarray:
        """Keeps the aversions, and the losses and the best policy as aversion × point. Returns the axis's points."""
        table = table.sort_values(["aversion", axis], kind="stable")
        points, self.aversions = np.unique(table[axis]), np.unique(table["aversion"])
        if not self.facts.weighs_inequality or min(len(points), len(self.aversions)) < 2:
            raise NothingToDraw(NO_HEALTH)
        shape = len(self.aversions), len(points), -1
        self.loss, on_frontier = (table[name].to_numpy().reshape(shape) for name in ("expected_loss", "on_frontier"))
        self.best = np.where(on_frontier.any(-1), on_frontier.argmax(-1), _UNRANKED)
        if (self.best == _UNRANKED).all():
            raise NothingToDraw("the policies cannot be ranked, since a group's health falls to 0 or below")
        return points


class WorthMap(_AversionMap):
    """The preferred policy over the aversion, and over a multiple of what the health equivalents are worth."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        table = self.table("worth_map", "it needs [decision.health_equivalents], with a worth that is not 0")
        self.multiples = self.read(table, "multiple")
        self.here = 1.0, self.decision.applied_aversion

    def _window(self) -> slice:
        """Up to twice the stated worths; or, if the choice never turns by then, to just past where it first does."""
        has_turned = (self.best != self.best[:, :1]).any(0)
        past_first_turn = 1.5 * self.multiples[has_turned.argmax()]
        return slice(int(np.searchsorted(self.multiples, max(2.0, past_first_turn))) + 1)

    def draw(self, panel: "Panel") -> None:
        panel.resize(height=_HEIGHT)
        window = self._window()
        x, y = self.multiples[window], self.aversions
        panel.ax.set(xlim=(x[0], x[-1]))
        span_grid(panel, "y", y)
        self.paint(panel, x, y, self.best[:, window], self.loss[:, window])
        self.mark_here(panel, "Stated values")
        panel.numbers("x", "Worth of the other outcomes, as a multiple of that stated")
        panel.numbers("y", titled("aversion", self.settings))
        panel.head(f"The policy that is best on average, at {self.threshold_text(self.decision.threshold)}.")


class DecisionMap(_AversionMap):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.thresholds = self.read(self.table("acceptability", NO_HEALTH), "threshold")
        self.here = self.decision.threshold, self.decision.applied_aversion

    def _band(self) -> np.ndarray:
        """The compared pair's, on expected values. An open end is NaN, and so are both where aversion never matters."""
        rows = [self.turning_point(end, self.decision.threshold) for end in ("band_low", "band_high")]
        band = np.array([np.nan if row is None else row["expected"] for row in rows])
        band[~np.isfinite(band) | (band == 0)] = np.nan
        return np.full(2, np.nan) if np.isclose(band[0], band[1], rtol=1e-9, atol=0) else band

    def _window(self, band: np.ndarray) -> slice:
        """The thresholds near those at which anything happens."""
        grid = self.thresholds
        turns = (np.diff(self.best, axis=1) != 0) & (self.best[:, :-1] != _UNRANKED)
        if not turns.any():
            return slice(None)
        matter = np.r_[
            grid[:-1][turns.any(0)], grid[1:][turns.any(0)], self.decision.threshold, band[np.isfinite(band)]
        ]
        start, stop = np.searchsorted(grid, [matter.min() / 1.5, matter.max() * 1.3])
        return slice(max(start - 1, 0), stop + 1)

    def draw(self, panel: "Panel") -> None:
        panel.resize(height=_HEIGHT)
        band = self._band()
        window = self._window(band)
        x, y = self.thresholds[window], self.aversions
        span_grid(panel, "x", x)
        span_grid(panel, "y", y)
        self.ruled = band[(band >= x[0]) & (band <= x[-1])].tolist()
        self.paint(panel, x, y, self.best[:, window], self.loss[:, window])
        self.mark_here(panel, "Stated values")
        panel.numbers("x", titled("threshold", self.settings))
        panel.numbers("y", titled("aversion", self.settings))
        panel.head("The policy that is best on average.")
        if np.isfinite(band).any():
            low, high = (self.facts.turning("threshold", end, *band) for end in band)
            words = (
                f"above {low}" if np.isnan(band[1]) else f"below {high}" if np.isnan(band[0]) else f"{low} to {high}"
            )
            bar: dict[str, Any] = {"color": INK, "linewidth": 3, "solid_capstyle": "butt"}
            ends = np.where(np.isnan(band), x[[0, -1]], band).clip(x[0], x[-1])
            panel.ax.plot(ends, [y[-1], y[-1]], clip_on=False, label="Band", **bar)
            for end in self.ruled:
                panel.rule("x", end, linestyle=DASHED)
            panel.key_line(f"Band, {words}{', off the scale' * bool(ends[0] == ends[1])}", **bar)
            panel.head(f"In the band, aversion decides {against(*self.pair)}.")


class TwoWay(_Map):
    def __init__(self, record: Record, inputs: Sequence[str] | None = None, position: int = 0) -> None:
        super().__init__(record)
        table = self.table("two_way", "it needs a [decision] table, and two inputs with a distribution or a range")
        pairs = list(dict.fromkeys(zip(table["x_input"].tolist(), table["y_input"].tolist(), strict=True)))
        if position >= len(pairs):
            raise NothingToDraw(f"the results have {len(pairs)} pairs of inputs")
        self.inputs = pairs[position] if inputs is None else _named_pair(inputs, pairs)
        turned = self.inputs not in pairs
        stored = self.inputs[::-1] if turned else self.inputs
        rows = table[(table["x_input"] == stored[0]) & (table["y_input"] == stored[1])]
        positions = rows["policy"].map({policy: at for at, policy in enumerate(self.settings.policies)})
        rows = rows.assign(at=positions.fillna(_UNRANKED).astype(int))
        grid = rows.pivot(index="x" if turned else "y", columns="y" if turned else "x", values=["at", "lead"])
        self.best, lead = grid["at"].astype(int), np.nan_to_num(grid["lead"].to_numpy(float))
        self.lead = np.maximum(lead, 1e-9 * lead.max() or 1.0)  # a tie goes to the policy that the table names
        values = record.tables["inputs"].drop_duplicates("input").set_index("input")["value"]
        if (updated := record.tables.get("updated")) is not None:  # evidence moves the base case
            values = updated.set_index("input")["posterior_mean"].combine_first(values)
        self.here = tuple(values.reindex(self.inputs))
        if (self.best == _UNRANKED).all(axis=None):
            raise NothingToDraw("the policies cannot be ranked at any of these values")
        self.titles = self.input_titles(self.inputs, units=True)

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles)

    def draw(self, panel: "Panel") -> None:
        panel.resize(height=_HEIGHT)
        x, y = self.best.columns.to_numpy(float), self.best.index.to_numpy(float)
        panel.ax.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
        best = self.best.to_numpy()
        self.paint(panel, x, y, best, self.lead[..., None] * (best[..., None] != np.arange(len(self.looks))))
        self.mark_here(panel, "Base case")
        panel.numbers("x", self.titles[0])
        panel.numbers("y", self.titles[1])
        panel.head(f"The preferred policy at {self.judgements}, with other inputs at their values.")


def _named_pair(inputs: Sequence[str], pairs: list[tuple[str, str]]) -> tuple[str, str]:
    """Either way round."""
    if isinstance(inputs, str) or len(inputs) != 2:
        raise NothingToDraw(f"inputs must be two names, such as {pairs[0]!r}")
    x, y = (chosen("two-way input", name, np.ravel(pairs).tolist()) for name in inputs)
    if (x, y) not in pairs and (y, x) not in pairs:
        raise NothingToDraw(f"{x} and {y} were not varied together. List them in two_way under [sensitivity]")
    return x, y
