"""The figure of who is pushed below the poverty line by out-of-pocket payments."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea.files.record import Record
from equicea.report.figures.chart import Chart, chosen, left_out
from equicea.report.figures.palette import DASHED, FAINT, INK, MUTED, tint
from equicea.report.numbers import number
from equicea.report.words import quoted, spaced, unit

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

TITLE = "Who is pushed below the poverty line"
HOW_TO_READ = (
    "People stand in order of income, the poorest on the left. The black line is their income, and a coloured one what "
    "is left to those who pay. In the shaded range, the payment takes a person across the poverty line."
)
_WINDOW = 3.0  # the incomes shown lie within this many payments of the line


class Impoverishment(Chart):
    def __init__(self, record: Record, payment: str | None = None, policies: Sequence[str] | None = None) -> None:
        super().__init__(record)
        table = self.table("impoverishment", "no payment takes anyone across a poverty line")
        self.payment = table["payment"].iloc[0] if payment is None else chosen("payment", payment, table["payment"])
        self.policies = self.some_policies(self.settings.policies, policies)
        rows = table[(table["payment"] == self.payment) & table["policy"].isin(self.policies)]
        self.are_means = self.settings.incomes.distribution == "means"
        self.sliced = self.settings.grouping == "income" and not self.are_means
        seats = rows["group"].map({group: at for at, group in enumerate(self.settings.groups)})
        self.rows = rows.assign(x=rows["rank"] if self.sliced else seats - 0.45 + 0.9 * rows["rank"])

    def texts(self) -> Iterable[str]:
        return (*super().texts(), self.payment)

    def draw(self, panel: "Panel") -> None:
        rows = self.rows
        panel.key_line("Income", color=INK, linewidth=1.4)
        panel.key_line("Poverty line", color=MUTED, linewidth=0.8, linestyle=DASHED)
        for policy in self.policies:
            self._draw_policy(panel, policy, rows[rows["policy"] == policy])
        paid = (rows["income"] - rows["after"]).fillna(0)
        reach = _WINDOW * (paid.abs().max() or rows["line"].max())
        least, most = np.clip([rows["line"].min() - reach, rows["line"].max() + reach], 0, rows["income"].max())
        if self.are_means:  # a group outside the window would not be seen at all
            least, most = rows["income"].min(), rows["income"].max()
        panel.limit("y", [least - max(paid.max(), 0), most - min(paid.min(), 0), rows["line"].max()], 0.02)
        panel.numbers("y", f"Income per person ({unit('public_cost', self.settings)})")
        if self.sliced:
            ranked = rows[rows["policy"] == self.policies[0]]
            left, right = np.interp([least, most], ranked["income"], ranked["x"])
            panel.ax.set_xlim(max(left - 0.01, 0), min(right + 0.01, 1))
            panel.numbers("x", "People, from the poorest", percent=True)
            for edge in rows.groupby("group", sort=False)["x"].min().iloc[1:]:
                if left < edge < right:
                    panel.rule("x", edge, "Boundary of a group", color=FAINT, linewidth=0.5, zorder=1)
        else:
            if not panel.columns(self.settings.groups):
                panel.ax.set_xticks([])
            within = "at its mean income" if self.are_means else "from its poorest person"
            panel.ax.set_xlabel(panel.lettering.wrap(f"Each group in turn, {within}", panel.width))
        panel.head(
            f"What is left after the payment {quoted(spaced(self.payment))} under each policy, at base values.",
            left_out(len(self.policies), len(self.settings.policies), "policies"),
        )

    def _draw_policy(self, panel: "Panel", policy: str, rows: pd.DataFrame) -> None:
        look, cases = self.looks[policy], rows.groupby("group")["cases"].first().sum()
        style = {"color": look.colour, "linestyle": look.line, "linewidth": 1.3}
        for _, group in rows.groupby("group", sort=False):
            fine = np.linspace(group["x"].min(), group["x"].max(), 200)
            income, after, line = (np.interp(fine, group["x"], group[name]) for name in ("income", "after", "line"))
            crosses = np.isfinite(after) & ((income < line) != (after < line))
            depth = np.nan_to_num(abs(income - after).max() / (line.max() or 1))  # so that a smaller area lies on top
            panel.ax.fill_between(
                fine, line, after, where=crosses, color=tint(look.colour, 0.35), linewidth=0, zorder=1 + 1 / (2 + depth)
            )
            panel.ax.plot(group["x"], group["after"], **style)
            panel.ax.plot(group["x"], group["income"], color=INK, linewidth=1.4, zorder=1.9)
            panel.ax.plot(group["x"], group["line"], color=MUTED, linewidth=0.8, linestyle=DASHED)
        crossing = f"{number(abs(cases))} {'lifted above' if cases < 0 else 'pushed below'}"
        panel.key_line(f"{policy}: {crossing}", **style)
