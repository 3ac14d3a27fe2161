"""An input's break-even value against aversion to inequality."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from equicea.files.record import Record
from equicea.report.answer.break_even import base_value
from equicea.report.figures.chart import Chart, NothingToDraw, chosen, uncertain
from equicea.report.figures.grids import span_grid
from equicea.report.figures.palette import DARK
from equicea.report.numbers import number
from equicea.report.words import against, quoted, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

TITLE = "The break-even value, by aversion to inequality"
HOW_TO_READ = (
    "On the line, the two policies are equally good: for a price, it is the value-based price. Further right, the "
    "least healthy count for more. Shading spans the likely values."
)
_NOT_ASKED = "it needs an aversion, and inputs listed in break_even, under [decision]"


class BreakEvenCurve(Chart):
    def __init__(self, record: Record, chosen_input: str | int) -> None:
        """The input is given by name, or by its position among those of the table."""
        super().__init__(record)
        table = self.table("break_even_curve", _NOT_ASKED)
        names = list(dict.fromkeys(table["input"]))
        if isinstance(chosen_input, int) and chosen_input >= len(names):
            raise NothingToDraw("there are not so many inputs with a break-even value")
        self.name = names[chosen_input] if isinstance(chosen_input, int) else chosen("input", chosen_input, names)
        self.rows = table[table["input"] == self.name]
        if self.rows["expected"].notna().sum() < 2:
            raise NothingToDraw(f"{self.name} has no break-even value over a range of aversions")
        self.title = self.facts.names.of(self.name, with_unit=True)

    def texts(self) -> Iterable[str]:
        return (*super().texts(), self.title)

    def draw(self, panel: "Panel") -> None:
        ax, rows = panel.ax, self.rows
        policy, comparator = rows["policy"].iloc[0], rows["comparator"].iloc[0]
        own_value = base_value(self.facts, self.name)
        span_grid(panel, "x", rows["aversion"].to_numpy())
        bottom, top = panel.limit("y", [own_value, *rows[["expected", "low", "high"]].to_numpy().ravel()])

        colour = self.looks[policy].colour
        line: dict[str, Any] = {"color": colour, "linewidth": 1.8, "marker": "o", "markersize": 3}
        ax.plot(rows["aversion"], rows["expected"], label="Break-even value", zorder=2.2, **line)
        panel.key_line(f"Break-even value{self.facts.on_average}", **line)
        if uncertain(rows):
            shade: dict[str, Any] = {"color": colour, "alpha": 0.22, "linewidth": 0}
            # An infinite end runs to the edge of the axes.
            ax.fill_between(rows["aversion"], rows["low"].clip(bottom, top), rows["high"].clip(bottom, top), **shade)
            panel.key_area(self.interval, **shade)
        panel.rule("y", own_value, f"Base value, {number(own_value, digits=6)}", color=DARK, linewidth=0.9)
        self.mark_stated(panel, "x", "aversion")
        panel.numbers("x", titled("aversion", self.settings))
        panel.numbers("y", self.title, grid=True)

        sides = set(rows["expected_direction"].dropna()) - {""}
        panel.head(
            f"For {against(policy, comparator)}, at {self.threshold_text(self.decision.threshold)}.",
            len(sides) == 1 and f"{quoted(policy)} is better {min(sides)} the line.",
            bool(rows["expected"].isna().any()) and "Where the line stops, there is no break-even value.",
            bool(np.isinf(rows[["low", "high"]].to_numpy()).any()) and "The interval is open where it meets the edge.",
        )
