"""The staircase of inequality impact, as a waterfall chart."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from equicea.files.record import Record
from equicea.report.facts import Facts
from equicea.report.figures.bars import Bars
from equicea.report.figures.chart import Chart, NothingToDraw, chosen, uncertain
from equicea.report.figures.palette import DARK, FAINT, INK, LIGHT, tint
from equicea.report.numbers import number
from equicea.report.words import against, capitalised, unit
from equicea.settings.decision import STAIRCASE_ENDS

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

TITLE = "Why the policy changes inequality"
HOW_TO_READ = (
    "Read from the top. The first bar is what equity weights would add if the groups did not differ in any of the "
    "steps. Each step starts where the last one ended: to the right it favours the least healthy, and to the left the "
    "healthiest. The last bar is their sum."
)
_METHODS = {"in_order": "The steps are added in the order listed.", "shapley": "Each step is its mean over all orders."}


def step_title(facts: Facts, step: str) -> str:
    return capitalised(step) if step in STAIRCASE_ENDS else facts.input_name(step)


class Staircase(Chart):
    def __init__(self, record: Record, method: str = "in_order") -> None:
        super().__init__(record)
        table = self.table("staircase", "it needs a list of steps, as staircase under [decision]")
        self.method = chosen("method", method, table["method"])
        self.rows = table[table["method"] == self.method]
        if self.rows["mean"].isna().any():
            raise NothingToDraw("the EDE is undefined in some draws")
        if not self.rows["mean"].any():
            raise NothingToDraw("equity weights add nothing at any step")
        self.titles = [step_title(self.facts, step) for step in self.rows["step"]]

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles)

    def draw(self, panel: "Panel") -> None:
        rows = self.rows
        policy, comparator = rows["policy"].iloc[0], rows["comparator"].iloc[0]
        sizes = rows["mean"].to_numpy()
        places = np.arange(len(sizes))
        reached = np.cumsum(sizes[:-1])
        starts = np.array([0, *reached[:-1], 0])  # the first bar and the total stand on 0
        is_step = (places > 0) & (places < places[-1])

        bars = Bars(panel, self.titles, 1, notes=[number(size, signed=True) for size in sizes])
        for label, is_shown, colour in (
            ("Favours the least healthy", is_step & (sizes > 0), tint(self.looks[policy].colour, 0.6)),
            ("Favours the healthiest", is_step & (sizes < 0), LIGHT),
            ("", ~is_step, tint(DARK, 0.75)),
        ):
            panel.ax.barh(places[is_shown], sizes[is_shown], 0.6, starts[is_shown], color=colour, linewidth=0)
            if label and is_shown.any():
                panel.key_area(label, color=colour)
        panel.ax.vlines(reached, places[:-1] + 0.3, places[1:] - 0.3, color=FAINT, linewidth=0.8)
        bars.reach.extend(reached)
        if uncertain(rows):
            bars.whiskers(places, starts + rows["low"], starts + rows["high"], INK, f"{self.interval} of the bar")
        bars.finish(f"What equity weights add ({unit('equity_impact', self.settings)})")
        panel.head(f"For {against(policy, comparator)}, at {self.judgements}.", _METHODS[self.method])
