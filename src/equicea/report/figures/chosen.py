"""Figures for `[choose]`: each lever's best value, what a larger budget brings, and what other goals cost in health."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.chosen_facts import lever_part
from equicea.report.figures.chart import Chart, NothingToDraw, chosen
from equicea.report.figures.palette import DARK, DASHED, INK, LIGHT
from equicea.report.numbers import exact, number
from equicea.report.words import outcome_title, quoted, titled, with_unit

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_FEW = 6  # levers; more must be named briefly to be legible on the first screen
_LINE: dict[str, Any] = {"color": DARK, "linewidth": 1.5, "marker": "o", "markersize": 3, "clip_on": False}
_RING: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 10, "mfc": "none", "mec": INK, "clip_on": False}


class _OfChoice(Chart):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        if self.settings.choose is None:
            raise NothingToDraw("the analysis has no [choose] table. Add one, with levers or a package")
        self.choose = self.settings.choose

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *(titled(name, self.settings) for name in self.settings.outcomes))

    def curve(self, table: pd.DataFrame, column: str, which: str | int) -> pd.DataFrame:
        """The rows of one curve, by its name or its position."""
        names = [name for name, rows in table.groupby(column, sort=False) if len(rows) > 1]
        if isinstance(which, str) and names:
            return table[table[column] == chosen(column, which, names)]
        if isinstance(which, str) or which >= len(names):
            raise NothingToDraw("the best choice is the same all along the curve")
        return table[table[column] == names[which]]

    def at_base(self, outcome: str) -> float:
        table = self.record.tables["chosen_outcomes"]
        return table[(table["outcome"] == outcome) & (table["group"] == ALL)]["base"].iloc[0]

    def plot(self, panel: "Panel", x: Any, y: Any, own: tuple[float, float]) -> None:
        whole = self.choose.package == "whole"
        panel.ax.plot(x, y, linestyle=":" if whole else "-", **_LINE)
        panel.head(whole and "Each dot is a whole package, and the line between them only guides the eye.")
        panel.ax.plot(*own, **_RING)
        panel.key_line("The best choice", **_RING)


class Levers(_OfChoice):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        if not self.choose.levers:
            raise NothingToDraw("the analysis sets no levers. List them under [choose.levers]")
        self.rows = self.table("chosen", "the results hold no levers")
        self.titles, self.quantity = self.input_titles(self.rows["name"]), "Value"
        parameter, *others = {name.partition("[")[0] for name in self.rows["name"]}
        if len(self.rows) > _FEW and not others:
            self.titles = [lever_part(name, self.pair[0]) for name in self.rows["name"]]
            self.quantity = self.facts.input_name(parameter)

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles, self.quantity)

    def draw(self, panel: "Panel") -> None:
        least, most, best = (self.rows[column].to_numpy() for column in ("least", "most", "expected"))
        panel.rows(self.titles, pitch=22 if len(best) <= _FEW else 15, notes=[number(x) for x in best], over="Best")
        alike = not (np.ptp(least) or np.ptp(most))
        if not alike:
            least, most, best = 0 * least, 0 * most + 1, (best - least) / (most - least)
        at = np.arange(len(best))
        panel.ax.hlines(at, least, most, LIGHT, linewidth=4)
        dot: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8, "color": DARK, "clip_on": False}
        panel.ax.plot(best, at, **dot)
        panel.key_line("Best value", **dot)
        panel.key_line("Allowed range", color=LIGHT, linewidth=4)
        panel.limit("x", [least[0], most[0]], 0.03, from_zero=False)
        panel.numbers(
            "x",
            self.quantity if alike else f"{self.quantity}: place in the allowed range",
            grid=True,
            percent=not alike,
        )
        aim = outcome_title(self.choose.maximise, self.settings)
        panel.head(f"The levers of {quoted(self.pair[0])}. Aim: {aim}.")


class BudgetCurve(_OfChoice):
    def __init__(self, record: Record, outcome: str | int = 0) -> None:
        super().__init__(record)
        self.rows = self.curve(self.table("chosen_budgets", "there is no budget to vary"), "outcome", outcome)

    def draw(self, panel: "Panel") -> None:
        rows, aim, outcome = self.rows, self.choose.maximise, self.rows["outcome"].iloc[0]
        # A whole package can be had from the budget that it uses, which may lie before the point at which it was found.
        x, y = rows["use" if self.choose.package == "whole" else "limit"], rows["best"]
        self.plot(panel, x, y, (self.at_base(outcome), self.at_base(aim)))
        if (stated := self.choose.at_most.get(outcome)) is not None:
            panel.rule("x", stated, f"Stated limit, {exact(stated)}", linestyle=DASHED)
        panel.limit("x", [0, *x, *rows["limit"]])
        panel.limit("y", [0, *y])
        panel.numbers("x", f"{with_unit(outcome, self.settings)}: the most allowed")
        panel.numbers("y", titled(aim, self.settings), grid=True)
        others = len(self.choose.at_most.keys() - {outcome}) + len(self.choose.at_least)
        panel.head("The best result under each limit, at base values.", others > 0 and "The other limits still hold.")


class TradeOff(_OfChoice):
    def __init__(self, record: Record, goal: str | int = 0) -> None:
        super().__init__(record)
        table = self.table("chosen_trade_offs", "it needs an aversion, or an outcome of financial protection")
        self.rows = self.curve(table, "goal", goal)

    def draw(self, panel: "Panel") -> None:
        rows, (goal, health, most) = self.rows, self.rows.iloc[0][["goal", "outcome", "health"]]
        own = most - self.at_base(health), self.at_base(goal)
        self.plot(panel, rows["given_up"], rows["best"], own)
        panel.limit("x", [0, own[0], *rows["given_up"]], from_zero=False)
        panel.limit("y", [own[1], *rows["best"]], from_zero=False)
        panel.numbers("x", f"{titled(health, self.settings)} given up")
        panel.numbers("y", titled(goal, self.settings), grid=True)
        panel.head(f"At base values. With nothing given up, {outcome_title(health).lower()} is {number(most)}.")
