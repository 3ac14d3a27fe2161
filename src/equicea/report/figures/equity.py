"""The figure of the gain in equally distributed equivalent (EDE) health against inequality aversion."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea.files.record import Record
from equicea.report.facts import Facts
from equicea.report.figures.chart import NO_HEALTH, Chart, NothingToDraw, left_out, uncertain
from equicea.report.figures.grids import on_grid, span_grid
from equicea.report.figures.palette import DARK, INK, MUTED
from equicea.report.numbers import exact, money, number
from equicea.report.words import against, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_MOST_THRESHOLDS = 7
_CROSSING: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 6, "mfc": "white", "mec": INK, "mew": 1.2}


class EdeGain(Chart):
    def __init__(self, record: Record, thresholds: Sequence[float] | None = None) -> None:
        super().__init__(record)
        table = self.table("ede_curve", NO_HEALTH)
        if not self.facts.weighs_inequality:
            raise NothingToDraw(NO_HEALTH)
        known = np.unique(table["threshold"])
        if thresholds is not None:
            known = np.unique([on_grid("threshold", value, table["threshold"]) for value in np.ravel(thresholds)])
        if not len(known):
            raise NothingToDraw("no threshold is chosen. Name at least one")
        self.count = len(known)
        defined = table[table["threshold"].isin(known) & (table["aversion"] > 0)].dropna(subset="mean")
        if defined.empty:
            raise NothingToDraw("the EDE is undefined at these thresholds, since a group's health falls to 0 or below")
        known = np.unique(defined["threshold"])
        self.undefined = len(known) < self.count
        nearest = known[np.argsort(np.abs(np.log(known / self.decision.threshold)), kind="stable")]
        self.main = nearest[0]
        self.thresholds = np.sort(nearest[: _MOST_THRESHOLDS if thresholds is None else None])
        self.rows = table[table["threshold"].isin(self.thresholds)]

    def draw(self, panel: "Panel") -> None:
        ax, rows, colour = panel.ax, self.rows, self.looks[self.pair[0]].colour
        names = [money(exact(threshold), self.settings.currency) for threshold in self.thresholds]
        panel.keep_right(max(map(panel.lettering.width, names)) + 14, height=260)
        span_grid(panel, "x", np.unique(rows["aversion"]))
        panel.limit("y", [0, *rows[["mean", "low", "high"]].to_numpy().ravel()], from_zero=False)
        last = []
        for threshold, name in zip(self.thresholds, names, strict=True):
            own, main = rows[rows["threshold"] == threshold], threshold == self.main
            shade: dict[str, Any] = {"color": colour if main else DARK, "zorder": 2.2 if main else 2}
            ax.fill_between(own["aversion"], own["low"], own["high"], alpha=0.22 if main else 0.08, lw=0, **shade)
            ax.plot(own["aversion"], own["mean"], linewidth=1.8 if main else 0.9, label=name, **shade)
            last.append(own["mean"].dropna().iloc[-1])
        panel.key_line(f"At {self.threshold_text(self.main)}", color=colour, linewidth=1.8)
        if len(names) > 1:
            panel.key_line("At other thresholds", color=DARK, linewidth=0.9)
            _name_ends(panel, np.array(last), names)
        self._mark_crossovers(panel)
        panel.rule("y")
        self.mark_stated(panel, "x", "aversion")
        panel.numbers("x", titled("aversion", self.settings))
        panel.numbers("y", titled("ede_gain", self.settings))
        panel.head(
            f"EDE gain of {against(*self.pair)}.",
            uncertain(rows) and f"Mean and {self.interval}.",
            left_out(len(names), self.count, "thresholds"),
            self.undefined and "The EDE is undefined at the lowest.",
        )

    def _mark_crossovers(self, panel: "Panel") -> None:
        left, right = panel.ax.get_xlim()
        for threshold in self.thresholds:
            row = self.turning_point("aversion_crossover", threshold)
            if row is None or not np.isfinite(row["expected"]):
                continue
            within = left <= row["expected"] <= right
            if within:
                panel.ax.plot([row["expected"]], [0], zorder=5, clip_on=False, label="Crossover", **_CROSSING)
            if threshold == self.main:
                panel.key_line(
                    f"Crossover, {_with_interval(self.facts, row)}{', off the scale' * (not within)}", **_CROSSING
                )
            elif within and not np.isfinite(self._expected(self.main)):
                panel.key_line("Crossover", **_CROSSING)

    def _expected(self, threshold: float) -> float:
        row = self.turning_point("aversion_crossover", threshold)
        return np.nan if row is None else row["expected"]


def _with_interval(facts: Facts, row: pd.Series) -> str:
    """An infinite end is the draws in which the choice never turns."""
    at = facts.turning("aversion", row["expected"])
    if not row["low"] < row["high"]:
        return at
    high = number(row["high"], digits=2) if np.isfinite(row["high"]) else "never"
    return f"{at} ({number(row['low'], digits=2)} to {high})"


def _name_ends(panel: "Panel", heights: np.ndarray, names: list[str]) -> None:
    """Each curve's name beyond its right end, moved apart where they crowd."""
    low, high = panel.ax.get_ylim()
    order, wanted = np.argsort(heights), (heights - low) / (high - low)
    steps = np.arange(len(names)) * panel.lettering.line_height / panel.height
    packed = wanted[order] - steps
    middle = (np.maximum.accumulate(packed) + np.minimum.accumulate(packed[::-1])[::-1]) / 2
    placed = np.minimum(middle.clip(0.02), 0.98 - steps[-1]) + steps
    edge = 1 + 10 / panel.width
    beside: dict[str, Any] = {"transform": panel.ax.transAxes, "clip_on": False}
    for at, height in zip(order, placed, strict=True):
        panel.ax.plot([1, edge], [wanted[at], height], color=MUTED, linewidth=0.4, **beside)
        panel.ax.text(
            edge + 2 / panel.width, height, names[at], va="center_baseline", size=panel.lettering.size, **beside
        )
