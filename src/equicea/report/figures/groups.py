"""Figures of the results for each group."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea.files.record import Record
from equicea.report.figures.bars import Bars
from equicea.report.figures.chart import NO_GROUPS, NO_HEALTH, Chart, NothingToDraw, chosen, left_out, uncertain
from equicea.report.figures.palette import DARK, INK, LIGHT, tint
from equicea.report.words import against, outcome_title, quoted, titled, unit

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel


def _group_axis(chart: Chart) -> str:
    """`grouping` defaults to income, so it shows that groups are slices of income only where there are incomes."""
    by_income = chart.settings.grouping == "income" and len(
        chart.facts.rows("outcomes", outcome="catastrophic_averted")
    )
    return "Income group, poorest first" if by_income else "Group"


def _summary(chart: Chart, rows: pd.DataFrame) -> str:
    return f"Mean and {chart.interval}." if uncertain(rows) else ""


class Outcomes(Chart):
    def __init__(self, record: Record, outcome: str | None = None, policies: Sequence[str] | None = None) -> None:
        super().__init__(record)
        table = self.table("outcomes", "the results have no outcomes")
        table = table[table["comparator"] == self.settings.policies[0]]
        table = table[table["group"].isin(self.settings.groups)]
        moved = table["outcome"][(table[["mean", "low", "high"]].fillna(0) != 0).any(axis=1)]
        default = moved.iloc[0] if len(moved) else table["outcome"].iloc[0]
        self.outcome = default if outcome is None else chosen("outcome", outcome, table["outcome"])
        if not (moved == self.outcome).any():
            raise NothingToDraw(f"{self.outcome} is zero throughout")
        self.policies = self.some_policies(self.settings.policies[1:], policies)
        if self.settings.is_package and policies is None and len(self.policies) < len(self.settings.policies) - 1:
            raise NothingToDraw("the package has too many interventions to show. Name some in policies")
        self.rows = table[(table["outcome"] == self.outcome) & table["policy"].isin(self.policies)]

    def draw(self, panel: "Panel") -> None:
        if self.settings.has_groups:
            bars = Bars(panel, self.settings.groups, len(self.policies), _group_axis(self))
            places = [np.arange(bars.count) + offset for offset in bars.offsets]
        else:
            bars = Bars(panel, self.policies, 1, "Policy")
            places = [np.array([at]) for at in range(bars.count)]
        for policy, at in zip(self.policies, places, strict=True):
            rows, look = self.rows[self.rows["policy"] == policy], self.looks[policy]
            bars.bars(at, rows["mean"], color=tint(look.colour, 0.45))
            bars.points(at, rows, look.colour, look.marker, policy)
            if self.settings.has_groups:
                panel.key_line(policy, color=look.colour, marker=look.marker, markersize=4.5, linewidth=1.1)
        bars.finish(titled(self.outcome, self.settings))
        priced = self.outcome in ("opportunity_cost", self.settings.ranked_outcome, "net_health_benefit")
        at_threshold = f", at {self.threshold_text(self.decision.threshold)}" if priced else ""
        panel.head(
            f"Against {quoted(self.settings.policies[0])}{at_threshold}.",
            _summary(self, self.rows),
            left_out(len(self.policies), len(self.settings.policies) - 1, "policies"),
        )


class BaselineHealth(Chart):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        table = self.table("health", NO_HEALTH)
        self.rows = table[(table["policy"] == self.settings.policies[0]) & table["group"].isin(self.settings.groups)]

    def draw(self, panel: "Panel") -> None:
        rows, look = self.rows, self.looks[self.settings.policies[0]]
        bars = Bars(panel, list(rows["group"]), 1, _group_axis(self))
        bars.bars(np.arange(len(rows)), rows["mean"], color=tint(look.colour, 0.45))
        if uncertain(rows):
            bars.points(np.arange(len(rows)), rows, INK, look.marker, self.settings.policies[0])
        bars.finish(titled("baseline_health", self.settings))
        room = (panel.width if bars.upright else panel.height) / len(rows)
        decimals = 1 if np.ptp(rows["mean"]) > 1 else 2
        if room > panel.lettering.size * (5 if bars.upright else 1.2):
            foot: dict[str, Any] = {"xytext": (0, 4), "ha": "center"}
            if not bars.upright:
                foot = {"xytext": (4, 0), "va": "center_baseline"}
            foot["fontsize"] = panel.lettering.size
            for at, value in enumerate(rows["mean"]):
                place = (at, 0) if bars.upright else (0, at)
                panel.ax.annotate(f"{value:,.{decimals}f}", place, textcoords="offset points", **foot)
        panel.head(f"Under {quoted(self.settings.policies[0])}.", _summary(self, rows))


class NetBenefit(Chart):
    def __init__(self, record: Record, policy: str | None = None) -> None:
        super().__init__(record)
        if not self.settings.has_groups:
            raise NothingToDraw(NO_GROUPS)
        table = self.table("outcomes", "the results have no outcomes")
        if policy is not None:
            self.pair = chosen("policy", policy, self.settings.policies[1:]), self.settings.policies[0]
        rows = table[
            (table["policy"] == self.pair[0])
            & (table["comparator"] == self.pair[1])
            & table["group"].isin(self.settings.groups)
        ]
        self.gain, self.displaced, self.net = (
            rows[rows["outcome"] == outcome] for outcome in ("health_gain", "opportunity_cost", "net_health_benefit")
        )
        if self.net.empty:
            raise NothingToDraw("it needs a [decision] table with a threshold above 0")
        if not (self.gain["mean"].any() or self.displaced["mean"].any()):
            raise NothingToDraw("the two policies have the same health and the same cost")

    def draw(self, panel: "Panel") -> None:
        bars, look = Bars(panel, self.settings.groups, 2, _group_axis(self)), self.looks[self.pair[0]]
        at = np.arange(bars.count)
        bars.thickness, bars.marker_size = 0.3, max(bars.marker_size, 4)
        for name, offset, values, colour in (
            (outcome_title("health_gain"), -0.15, self.gain["mean"], tint(look.colour, 0.6)),
            (f"{outcome_title('opportunity_cost')} (a loss)", 0.15, -self.displaced["mean"], LIGHT),
        ):
            bars.bars(at + offset, values, color=colour, label=name)
            panel.key_area(name, color=colour)
        bars.points(at, self.net, DARK, "o", outcome_title("net_health_benefit"))
        panel.key_line(outcome_title("net_health_benefit"), color=DARK, marker="o", markersize=4.5, linewidth=1.1)
        bars.finish(f"Change in health ({unit('net_health_benefit', self.settings)})")
        panel.head(
            f"For {against(*self.pair)}, at {self.threshold_text(self.decision.threshold)}.",
            _summary(self, self.net),
        )
