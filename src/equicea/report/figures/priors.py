"""Figures of the inputs' priors, and of their posteriors where there is evidence."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea.files.record import Record
from equicea.report.figures.chart import MOST_INPUTS, Chart, NothingToDraw, chosen, distinct, left_out
from equicea.report.figures.palette import DARK, LIGHT, MUTED

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_BINS = 48
_FEWEST_DRAWS = 20
_TAIL = 0.002  # left off each end, so that one far draw does not squash the rest
_FLOOR, _RISE = 0.38, 0.8  # of a row


class _Densities(Chart):
    """A row for each input, on a scale of its own."""

    def choose(self, summary: pd.DataFrame, merit: pd.Series, inputs: Sequence[str] | None, what: str) -> None:
        """`summary` has the mean, low and high of each input that could be shown."""
        if summary.empty or self.settings.draws < _FEWEST_DRAWS:
            raise NothingToDraw(f"it needs an input with a distribution, and {_FEWEST_DRAWS} draws or more")
        if inputs is None:
            self.inputs = list(merit.sort_values(ascending=False, kind="stable").index[:MOST_INPUTS])
        else:
            names = [inputs] if isinstance(inputs, str) else inputs
            self.inputs = list(dict.fromkeys(chosen(what, name, summary.index) for name in names))
        if not self.inputs:
            raise NothingToDraw("no input is chosen. Name at least one")
        self.count = len(summary if inputs is None else self.inputs)
        self.titles = self.input_titles(self.inputs, units=True)
        self.notes = ["{}\n({} to {})".format(*distinct(*summary.loc[name])) for name in self.inputs]

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles)

    def _draws(self, group: str) -> np.ndarray:
        """Input × draw."""
        drawn = self.record.groups[group]["inputs"].sel(input=self.inputs).transpose("input", ...)
        return drawn.to_numpy().reshape(len(self.inputs), -1)

    def draw_rows(self, panel: "Panel", groups: Sequence[str], interval: str) -> None:
        """The first of the ArviZ `groups` as a shape, and any second as a line."""
        ax, learnt = panel.ax, len(groups) > 1
        panel.rows(self.titles, 31, self.notes, "Posterior" if learnt else "Prior")
        samples = [self._draws(group) for group in groups]
        ends = np.quantile(samples[0], [_TAIL, 1 - _TAIL], axis=1).T
        for later in samples[1:]:
            low, high = np.quantile(later, [_TAIL, 1 - _TAIL], axis=1)
            ends = np.c_[np.minimum(ends[:, 0], low), np.maximum(ends[:, 1], high)]
        size, named = min(0.85 * panel.lettering.size, panel.height / len(ends) / 1.3), ax.get_yticks().astype(int)
        labels = [distinct(*pair) for pair in ends]
        room = max(panel.lettering.width(text) for pair in labels for text in pair) * size / panel.lettering.size + 8
        margin = min(room / panel.width, 0.4)
        fills, lines = [], []
        for at, (low, high) in enumerate(ends):
            curves = [_density((sample[at] - low) / (high - low or 1)) for sample in samples]
            peak = max(height.max() for _, height in curves) or 1
            placed = [np.c_[margin + (1 - 2 * margin) * x, at + _FLOOR - _RISE * height / peak] for x, height in curves]
            fills.append(placed[0])
            lines += [*placed[1:], np.full((1, 2), np.nan)]
        ax.fill(*(column for outline in fills for column in outline.T), color=LIGHT, linewidth=0)
        ax.hlines(np.arange(len(ends)) + _FLOOR, margin, 1 - margin, MUTED, linewidth=0.5)
        if learnt:
            panel.key_area("Prior", color=LIGHT)
            ax.plot(*np.concatenate(lines).T, color=DARK, linewidth=1.1, label="Posterior")
            panel.key_line("Posterior", color=DARK, linewidth=1.1)
        small: dict[str, Any] = {"fontsize": size, "color": MUTED, "va": "baseline"}
        for at in named:
            ax.text(margin - 3 / panel.width, at + _FLOOR, labels[at][0], ha="right", **small)
            ax.text(1 - margin + 3 / panel.width, at + _FLOOR, labels[at][1], ha="left", **small)
        ax.set(xlim=(0, 1), xticks=[])
        ax.set_xlabel(panel.lettering.wrap("Value, each input on its own scale", panel.width))
        ax.spines["bottom"].set_visible(False)
        panel.head(f"Densities of the draws, with the mean and {interval}.", left_out(len(ends), self.count, "inputs"))


class Priors(_Densities):
    def __init__(self, record: Record, inputs: Sequence[str] | None = None) -> None:
        super().__init__(record)
        table = self.table("inputs", "the results have no priors table")
        summary = table[table["kind"] == "uncertain"].drop_duplicates("input").set_index("input")
        merit = pd.Series(0.0, summary.index)
        if len(merit) > MOST_INPUTS and (bars := record.tables.get("tornado")) is not None:
            swing = (bars["high"] - bars["low"]).abs()
            share = swing / swing.groupby(bars["output"]).transform("max")
            merit += share.groupby(bars["input"]).max().reindex(merit.index).fillna(0)
        self.choose(summary[["mean", "low", "high"]], merit, inputs, "uncertain input")

    def draw(self, panel: "Panel") -> None:
        # With no evidence, the draws from the priors are saved as the posterior.
        self.draw_rows(panel, ["prior" if "prior" in self.record.groups else "posterior"], "95% interval")


class Posteriors(_Densities):
    def __init__(self, record: Record, inputs: Sequence[str] | None = None) -> None:
        super().__init__(record)
        rows = self.table("updated", "the analysis has no evidence. Add an [[evidence]] table").set_index("input")
        moved = sum((rows[f"posterior_{end}"] - rows[f"prior_{end}"]).abs() for end in ("low", "high"))
        summary = rows[["posterior_mean", "posterior_low", "posterior_high"]]
        self.choose(summary, moved / (rows["prior_high"] - rows["prior_low"]), inputs, "updated input")

    def draw(self, panel: "Panel") -> None:
        self.draw_rows(panel, ["prior", "posterior"], self.interval)


def _density(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A lightly smoothed histogram within 0 and 1, as an outline that starts and ends at height 0."""
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
    high = max(high, low + 0.004)
    counts, bounds = np.histogram(draws, _BINS, (low, high))
    reach = 3 if len(draws) >= 4000 else 6
    kernel = np.hanning(2 * reach + 3)[1:-1]
    heights = np.convolve(np.pad(counts, reach, "symmetric"), kernel, "valid") / len(draws) / (high - low)
    middles = (bounds[1:] + bounds[:-1]) / 2
    return np.r_[low, low, middles, high, high], np.r_[0, heights[0], heights, heights[-1], 0]
