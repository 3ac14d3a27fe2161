"""A cohort's totals, split up: the cost in each year, and the time spent in each state."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.figures.bars import Bars
from equicea.report.figures.chart import Chart, NothingToDraw, chosen, left_out, uncertain
from equicea.report.figures.palette import INK
from equicea.report.words import quoted, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

COSTS_TITLE = "Public cost, year by year"
COSTS_HOW_TO_READ = (
    "Each line is what a policy costs the government in each year, not discounted. The gap between a policy's line "
    "and the status quo's is its budget impact."
)
TIME_TITLE = "Time spent in each state"
TIME_HOW_TO_READ = "Each bar is the time that the whole cohort spends in a living state, within the time horizon."
_MOST_STATES = 20


class _Breakdown(Chart):
    """One quantity's rows of the breakdown, for one group and some policies."""

    def __init__(self, record: Record, by: str, quantity: str, policies: Sequence[str] | None, group: str) -> None:
        super().__init__(record)
        table = self.table("breakdown", "it needs a cohort model")
        table = table[(table["by"] == by) & (table["quantity"] == quantity)]
        if table.empty:
            raise NothingToDraw("it needs a cohort model")
        self.group = chosen("group", group, table["group"])
        self.policies = self.some_policies(self.settings.policies, policies)
        self.rows = table[(table["group"] == self.group) & table["policy"].isin(self.policies)]

    def of(self, policy: str) -> pd.DataFrame:
        return self.rows[self.rows["policy"] == policy]

    def head(self, panel: "Panel", marks: str) -> None:
        panel.head(
            self.group != ALL and f"In {quoted(self.group)}.",
            uncertain(self.rows) and f"Means, with {marks} for the {self.interval}.",
            left_out(len(self.policies), len(self.settings.policies), "policies"),
        )


class CostsByYear(_Breakdown):
    def __init__(self, record: Record, policies: Sequence[str] | None = None, group: str = ALL) -> None:
        super().__init__(record, "year", "public_cost", policies, group)
        if self.rows["part"].nunique() < 2:
            raise NothingToDraw("all cycles start in the first year")
        if not self.rows["mean"].any():
            raise NothingToDraw("there is no public cost")

    def draw(self, panel: "Panel") -> None:
        assert self.settings.cohort is not None
        for policy in self.policies:
            rows, look = self.of(policy), self.looks[policy]
            # A year in which no cycle starts has no row, and no cost.
            rows = rows[["mean", "low", "high"]].set_axis(rows["part"].astype(int))
            years = range(1, rows.index.max() + 1)
            rows = rows.reindex(years, fill_value=0.0)
            style = {"color": look.colour, "linestyle": look.line, "marker": look.marker, "markersize": 3.5}
            panel.ax.fill_between(years, rows["low"], rows["high"], color=look.colour, alpha=0.15, linewidth=0)
            panel.ax.plot(years, rows["mean"], label=policy, markevery=max(len(years) // 12, 1), **style)
            panel.key_line(policy, **style)
        panel.limit("x", self.rows["part"].astype(int), 0.02)
        panel.limit("y", [0, *self.rows["low"], *self.rows["high"], *self.rows["mean"]], 0.03)
        panel.numbers("x", "Year")
        panel.ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        panel.numbers("y", titled("public_cost", self.settings, level=True), grid=True)
        self.head(panel, "shading")
        panel.head(self.settings.cohort.cycle_years > 1 and "A cycle's whole cost is in the year in which it starts.")


class TimeByState(_Breakdown):
    def __init__(self, record: Record, policies: Sequence[str] | None = None, group: str = ALL) -> None:
        quantity = "years in state" if "years" in record.settings.outcomes else "years"
        super().__init__(record, "state", quantity, policies, group)
        labels = self.settings.labels
        self.living = [state for at, state in enumerate(labels.states) if at not in labels.dead]
        time = self.rows.groupby("part")["mean"].sum()[self.living]
        longest = set(time.nlargest(_MOST_STATES).index)
        self.states = [state for state in self.living if state in longest]

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.states)

    def draw(self, panel: "Panel") -> None:
        bars = Bars(panel, self.states, len(self.policies))
        for policy, offset in zip(self.policies, bars.offsets, strict=True):
            rows = self.of(policy).set_index("part").loc[self.states]
            positions = np.arange(len(self.states)) + offset
            bars.bars(positions, rows["mean"], color=self.looks[policy].colour, label=policy)
            panel.key_area(policy, color=self.looks[policy].colour)
            if uncertain(rows):
                bars.whiskers(positions, rows["low"], rows["high"], INK)
        bars.finish("Person-years, not discounted")
        self.head(panel, "lines")
        panel.head(left_out(len(self.states), len(self.living), "living states"))
