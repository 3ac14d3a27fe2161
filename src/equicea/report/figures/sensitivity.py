"""Figures of which inputs move the results: tornado diagrams and Sobol indices."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea._core.rounding import ROUNDING
from equicea.files.record import Record
from equicea.report.figures.bars import Bars
from equicea.report.figures.chart import (
    MOST_INPUTS,
    Chart,
    NothingToDraw,
    at_least_one,
    chosen,
    distinct,
    greatest,
    left_out,
)
from equicea.report.figures.information import ERROR_KEY
from equicea.report.figures.palette import DARK, INK, LIGHT, tint
from equicea.report.numbers import number
from equicea.report.words import against, outcome_title, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_CROSS: dict[str, Any] = {"linestyle": "", "marker": "X", "markersize": 6, "mec": INK, "mew": 0.4}
_TURNING_POINTS = ("icer", "aversion_crossover", "threshold_crossover", "implied_weight", "threshold_limit")
# Words in the table's notes that change how a bar must be read, and what the figure says of them.
_FOOTNOTES = {
    "*": ("sampling noise", "Cannot be told from noise."),
    "†": ("other side", "At an end, the policy wins on the other side of the value."),
    "‡": ("more than once", "At an end, the choice turns more than once."),
}
_NEAREST_THE_DECISION = (
    "ede_gain",
    "equivalent_benefit",
    "net_health_benefit",
    "icer",
    "health_gain",
    "deaths_averted",
)


def pick_output(output: str | None, outputs: pd.Series) -> str:
    if output is not None:
        return chosen("output", output, outputs)
    return next((name for name in _NEAREST_THE_DECISION if (outputs == name).any()), outputs.iloc[0])


class Tornado(Chart):
    def __init__(self, record: Record, output: str | None = None, top: int = MOST_INPUTS) -> None:
        super().__init__(record)
        table = self.table("tornado", "it needs a priors table in which some input has a distribution or a range")
        ends = table[["low", "high", "base"]]
        swing = (ends.max(axis=1) - ends.min(axis=1)).where(np.isfinite(table["base"]))
        # A ratio or a crossover that is gone at an end of the range has changed most of all.
        gone = (ends[["low", "high"]].isna().to_numpy() & table[["low_input", "high_input"]].notna().to_numpy()).sum(1)
        gone *= table["output"].isin(_TURNING_POINTS).to_numpy() & swing.notna().to_numpy()
        table = table.assign(swing=swing, gone=gone)
        moving = table[(gone > 0) | (table["swing"] > ROUNDING * table["base"].abs())]
        self.output = pick_output(output, table["output"] if output or moving.empty else moving["output"])
        if not np.isfinite(table["base"][table["output"] == self.output]).any():
            raise NothingToDraw(f"{self.output} has no value in the base case")
        rows = moving[moving["output"] == self.output].sort_values(["gone", "swing"], ascending=False, kind="stable")
        if rows.empty:
            raise NothingToDraw(f"no input moves {self.output}")
        self.count, self.rows = len(rows), rows.head(at_least_one(top))
        self.titles = self.input_titles(self.rows["input"], units=True)

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles)

    def draw(self, panel: "Panel") -> None:
        ax, rows, base = panel.ax, self.rows, float(self.rows["base"].iloc[0])
        ranges = [_range(low, high) for low, high in rows[["low_input", "high_input"]].to_numpy()]
        noted = {sign: rows["note"].str.contains(words, na=False) for sign, (words, _) in _FOOTNOTES.items()}
        for sign, marked in noted.items():
            ranges = [f"{text} {sign}" if mark else text for text, mark in zip(ranges, marked, strict=True)]
        regressed = self.settings.model in ("draws", "psa")
        panel.rows(self.titles, notes=ranges, over="Range")
        ends = rows[["low", "high"]].to_numpy(float)
        finite = np.r_[base, ends[np.isfinite(ends)]]
        pad = 0.06 * (np.ptp(finite) or abs(base) or 1)
        left, right = finite.min() - pad, finite.max() + pad
        ax.set_xlim(left, right)
        at, reach = np.arange(len(rows)), np.clip(ends, left, right) - base
        one_sided = reach.prod(axis=1) > 0  # both bars run the same way, so they share the row
        for side, (name, colour) in enumerate((("Input at its low end", LIGHT), ("Input at its high end", DARK))):
            middle, half = at + np.where(one_sided, 0.35 * side - 0.175, 0), np.where(one_sided, 0.175, 0.35)
            x = base + np.nan_to_num(reach[:, side])[:, None] * [0, 1, 1, 0]
            y = middle[:, None] + half[:, None] * [-1, -1, 1, 1]
            ax.fill(x.ravel(), y.ravel(), color=colour, linewidth=0, label=name)
            panel.key_area(name, color=colour)
        panel.rule("x", base, f"{'Mean' if regressed else 'Base case'}, {number(base)}")
        if left < 0 < right and base:
            panel.rule("x", 0, "Zero", linestyle=(0, (1, 2)))
        for side, (name, colour) in enumerate((("low", LIGHT), ("high", DARK))):
            lost = ~np.isfinite(ends[:, side]) & rows[f"{name}_input"].notna().to_numpy()
            if lost.any():
                other_way = np.nan_to_num(reach[lost, 1 - side], nan=1 - 2 * side) > 0
                x = np.where(np.isinf(ends[lost, side]), reach[lost, side], np.where(other_way, -pad, pad) / 2) + base
                cross: dict[str, Any] = _CROSS | {"color": colour}
                ax.plot(x, at[lost], clip_on=False, **cross)
                panel.key_line(f"No value at the {name} end", **cross)
        panel.numbers("x", titled(self.output, self.settings), grid=True)
        panel.head(
            _setting(self, self.output),
            regressed and "Expected values, by regression on the draws.",
            left_out(len(rows), self.count, "inputs that move it"),
            *(f"{sign} {_FOOTNOTES[sign][1]}" for sign, marked in noted.items() if marked.any()),
        )


class Sobol(Chart):
    def __init__(self, record: Record, output: str | None = None, top: int = MOST_INPUTS) -> None:
        super().__init__(record)
        table = self.table("sobol", "it needs uncertain inputs, drawn from their priors")
        moving = table[table["total"] > 0]
        self.output = pick_output(output, table["output"] if output or moving.empty else moving["output"])
        rows = moving[moving["output"] == self.output]
        if rows.empty:
            raise NothingToDraw(f"{self.output} does not vary")
        self.count, self.rows = len(rows), greatest(rows, "total", top, 1.0)
        self.titles = list(map(self.facts.names.of_set, self.rows["input"]))

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles)

    def draw(self, panel: "Panel") -> None:
        bars = Bars(panel, self.titles, 2)
        kinds = (("first_order", "Alone (first order)", tint(DARK, 0.7)), ("total", "With interactions (total)", LIGHT))
        for (column, key, colour), offset in zip(kinds, bars.offsets, strict=True):
            at, share = np.arange(bars.count) + offset, self.rows[column].to_numpy().clip(0)
            error = 2 * self.rows[f"{column}_error"].to_numpy()
            bars.bars(at, share, color=colour, label=key)
            bars.whiskers(at, (share - error).clip(0), share + error, INK)
            panel.key_area(key, color=colour)
        panel.key_line(ERROR_KEY, color=INK, linewidth=1.1)
        bars.finish(f"{outcome_title(self.output, self.settings)}: share of its variance (Sobol index)", percent=True)
        panel.head(_setting(self, self.output), left_out(bars.count, self.count, "inputs that move it"))


def _range(low: float, high: float) -> str:
    """A range may be stated at one end only."""
    if np.isnan(low) or np.isnan(high):
        return f"up to {number(high)}" if np.isnan(low) else f"down to {number(low)}"
    return " to ".join(distinct(low, high))


def _setting(chart: Chart, output: str) -> str:
    """The pair, and those of the stated values on which the output depends."""
    at = ""
    if output == "ede_gain":
        at = chart.judgements
    elif output in (
        chart.settings.ranked_outcome,
        "net_health_benefit",
        "opportunity_cost",
        "aversion_crossover",
        "implied_weight",
    ):
        at = chart.threshold_text(chart.decision.threshold)
    elif output == "threshold_crossover":
        at = chart.aversion_text(chart.decision.applied_aversion)
    return f"For {against(*chart.pair)}{at and ', at '}{at}."
