"""The curves of a partitioned survival model, which the cohort trace gives as sums over the states."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.figures.chart import NothingToDraw, left_out
from equicea.report.figures.cohort import DOTTED, MOST_LINES, Trace
from equicea.report.figures.palette import policy_looks
from equicea.report.words import quoted

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

TITLE = "The survival curves"
HOW_TO_READ = (
    "Each curve is the share of people who are in its state or an earlier one, so the highest is overall survival. "
    "The gap between two curves is the share in the later state, and the area of that gap is the time spent there."
)


class SurvivalCurves(Trace):
    def __init__(self, record: Record, policy: str | None = None, group: str = ALL) -> None:
        if not record.settings.is_partitioned:
            raise NothingToDraw('it needs model = "partitioned-survival"')
        super().__init__(record, policy, group)
        self.living = self.settings.labels.states[:-1]
        shown = (*self.living[:-1][: MOST_LINES - 1], self.living[-1])
        self.names = {state: f"{state} or earlier" for state in shown}
        self.names[self.living[0]] = self.living[0]
        self.names[self.living[-1]] = "alive"

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.names.values())

    def curves(self, policy: str) -> pd.DataFrame:
        """The mean share in each state or an earlier one, as cycle × state."""
        people = self.rows[self.rows["policy"] == policy].pivot(index="cycle", columns="state", values="mean")
        return people[list(self.living)].cumsum(axis=1) / people.iloc[0].sum()

    def draw(self, panel: "Panel") -> None:
        assert self.settings.cohort is not None
        policy, comparator = self.pair[0], self.pair[1]
        own, other = self.curves(policy), self.curves(comparator)
        years = self.settings.cohort.cycle_years * own.index.to_numpy()
        looks = policy_looks(["", *self.names])
        for state, name in self.names.items():
            colour, marker = looks[state].colour, looks[state].marker
            spacing = max(len(years) // 8, 1)
            panel.ax.plot(
                years,
                own[state],
                color=colour,
                linewidth=1.5,
                marker=marker,
                markersize=3.5,
                markevery=spacing,
                label=name,
            )
            if comparator != policy:
                panel.ax.plot(years, other[state], color=colour, linewidth=1.5, linestyle=DOTTED)
            panel.key_line(name, color=colour, linewidth=1.5, marker=marker, markersize=3.5)
        panel.limit("x", years, 0)
        panel.limit("y", [0, 1], 0.03)
        panel.numbers("x", "Years from the start")
        panel.numbers("y", "Share of the cohort", grid=True, percent=True)
        panel.head(
            self.whose_lines,
            self.group != ALL and f"In {quoted(self.group)}.",
            left_out(len(self.names), len(self.living), "curves"),
        )
