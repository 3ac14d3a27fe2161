"""Figures with policies as points: the cost-effectiveness and equity impact planes, and what a budget buys."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.figures.chart import MOST_POLICIES, NO_HEALTH, Chart, NothingToDraw, chosen, left_out
from equicea.report.figures.palette import DASHED, FAINT, INK, MUTED
from equicea.report.numbers import money, number, percents
from equicea.report.words import EQUITY_QUADRANTS, listed, quoted, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_MOST_DOTS = 1200  # in one figure; more would only darken it and swell the SVG
_HEIGHT = 270.0
_DOT: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 2.4, "markeredgewidth": 0, "alpha": 0.35}
_FRONTIER: dict[str, Any] = {"color": INK, "linewidth": 1.2}
_CORNERS = {"win-win": (1, 1), "win-lose": (0, 1), "lose-win": (1, 0), "lose-lose": (0, 0)}  # right, and top


class _Plane(Chart):
    def mark(self, panel: "Panel", policy: str, x: float, y: float, *, filled: bool = True) -> None:
        look = self.looks[policy]
        style: dict[str, Any] = {"linestyle": "", "marker": look.marker, "markersize": 7}
        style |= (
            {"mfc": look.colour, "mec": INK, "mew": 0.7} if filled else {"mfc": "white", "mec": look.colour, "mew": 1.6}
        )
        panel.ax.plot([x], [y], label=policy, zorder=4, clip_on=False, **style)
        panel.key_line(policy, **style)

    def mark_rest(self, panel: "Panel", x: Any, y: Any) -> None:
        if len(x):
            style: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3, "color": FAINT}
            panel.ax.plot(x, y, zorder=3, **style)
            panel.key_line("Other policies", **style)

    def scatter(self, panel: "Panel", draws: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
        """A cloud for each policy that varies. Returns the draws shown."""
        clouds = [
            (name, own) for name, own in draws.groupby("policy", sort=False) if np.ptp(own[[x, y]].to_numpy(), 0).any()
        ]
        shown = [draws[:0]]
        for policy, own in clouds:
            shown.append(own.sample(min(len(own), _MOST_DOTS // len(clouds)), random_state=0))
            panel.ax.plot(shown[-1][x], shown[-1][y], color=self.looks[policy].colour, **_DOT)
        if clouds:
            panel.key_line("One draw", color=MUTED, **_DOT | {"alpha": 0.6})
        return pd.concat(shown)

    def frame(self, panel: "Panel", x_title: str, y_title: str) -> None:
        for along, title in (("x", x_title), ("y", y_title)):
            axis: Any = along
            panel.rule(axis, color=MUTED, linewidth=0.5)
            panel.numbers(axis, title)


class CostEffectivenessPlane(_Plane):
    def __init__(self, record: Record, policies: Sequence[str] | None = None) -> None:
        super().__init__(record)
        self.needs_rivals()
        means = self.table("frontier", "it needs both health and public cost").set_index("policy")
        origin = means.loc[self.settings.policies[0]]  # another tool's draws come as levels
        self.means = means.assign(cost=means["cost"] - origin["cost"], effect=means["effect"] - origin["effect"])
        if not (self.means["cost"].any() or self.means["effect"].any()):
            raise NothingToDraw("every policy has the same health and the same cost")
        self.policies = self.some_policies(self.settings.policies, policies)

    def draw(self, panel: "Panel") -> None:
        means, status_quo = self.means, self.settings.policies[0]
        panel.resize(height=_HEIGHT)
        for policy in self.policies:
            mean = means.loc[policy]
            self.mark(panel, policy, mean["effect"], mean["cost"], filled=mean["status"] == "frontier")
        rest = means.drop(self.policies)
        self.mark_rest(panel, rest["effect"], rest["cost"])
        shown, draws = means, self.record.tables.get("plane")
        if draws is not None and (len(means) <= MOST_POLICIES or len(self.policies) < MOST_POLICIES):
            draws = draws[(draws["point"] == "draw") & (draws["comparator"] == status_quo)]
            shown = pd.concat(
                [means, self.scatter(panel, draws[draws["policy"].isin(self.policies)], "effect", "cost")]
            )
        hull = means[means["status"] == "frontier"]
        if len(hull) > 1:
            panel.ax.plot(hull["effect"], hull["cost"], zorder=3.5, label="Frontier", **_FRONTIER)
            panel.key_line("Frontier", **_FRONTIER)
        ends = np.array(panel.limit("x", shown["effect"], from_zero=False))
        panel.limit("y", shown["cost"], from_zero=False)
        if self.settings.decision is not None:
            style: dict[str, Any] = {"color": INK, "linewidth": 0.7, "linestyle": DASHED}
            panel.ax.plot(ends, self.decision.threshold * ends, **style)
            panel.key_line(self.threshold_text(self.decision.threshold), **style)
        self.frame(panel, titled("effect", self.settings), titled("cost", self.settings))
        panel.head(
            f"Means against {quoted(status_quo)}.",
            (means["status"][self.policies] != "frontier").any() and "A hollow mark is a dominated policy.",
            bool(self.facts.stated and self.decision.threshold_factor) and "The line is drawn without its factor.",
            left_out(len(self.policies), len(means), "policies", "named"),
        )


class EquityImpactPlane(_Plane):
    def __init__(self, record: Record, comparator: str | None = None, policies: Sequence[str] | None = None) -> None:
        super().__init__(record)
        table = self.table("plane", NO_HEALTH)
        if not self.facts.weighs_inequality or "equity_impact" not in table:
            raise NothingToDraw(NO_HEALTH)
        if not self.facts.favours_the_least_healthy:
            raise NothingToDraw("at an aversion of 0 the EDE gain is the net health benefit, with nothing beyond it")
        named = self.settings.policies[0] if comparator is None else comparator
        self.comparator = chosen("comparator", named, table["comparator"].unique())
        rows = table[table["comparator"] == self.comparator]
        self.count = rows["policy"].nunique()
        self.policies = self.some_policies(list(rows["policy"].unique()), policies)
        rows = rows[rows["policy"].isin(self.policies) & (rows["point"] != "base")]
        self.rows = rows.dropna(subset="equity_impact")
        self.partial = len(self.rows) < len(rows)
        if self.rows.empty:
            raise NothingToDraw("the EDE is undefined, since a group's health falls to 0 or below")

    def draw(self, panel: "Panel") -> None:
        x, y = "equity_impact", "net_health_benefit"
        panel.resize(height=_HEIGHT)
        means = self.rows[self.rows["point"] == "mean"].set_index("policy")
        for policy in self.policies:
            self.mark(panel, policy, *means.reindex([policy]).loc[policy, [x, y]])
        shown = pd.concat([means, self.scatter(panel, self.rows[self.rows["point"] == "draw"], x, y)])
        for along, column, least, margin in (("x", x, 0.5, 0.04), ("y", y, 0.1, 0.12)):
            axis: Any = along
            reach = least * shown[column].abs().max()  # so that all four quadrants show
            panel.limit(axis, [*shown[column], -reach, reach], margin, from_zero=False)
        ends = np.array(panel.ax.get_xlim())
        style: dict[str, Any] = {"color": INK, "linewidth": 0.7, "linestyle": DASHED}
        panel.ax.plot(ends, -ends, **style)
        panel.key_line("Breaks even, counting equity", **style)
        self.frame(panel, titled(x, self.settings), titled(y, self.settings))
        self._name_quadrants(panel)
        panel.head(
            f"Means against {quoted(self.comparator)}, at {self.judgements}.",
            self.partial and "Where the EDE is undefined there is no mark.",
            left_out(len(self.policies), self.count, "policies"),
        )

    def _name_quadrants(self, panel: "Panel") -> None:
        shares, table = {}, self.record.tables.get("quadrants")
        if table is not None and len(self.policies) == 1 and self.rows["equity_impact"].nunique() > 2:
            own = (table["policy"] == self.policies[0]) & (table["comparator"] == self.comparator)
            rows = table[own & (table["plane"] == "equity impact")].dropna(subset="probability")
            shares = dict(zip(rows["quadrant"], percents(list(rows["probability"]), self.settings.draws), strict=True))
        for quadrant, (right, top) in _CORNERS.items():
            health, weights = EQUITY_QUADRANTS[quadrant].split(", ")
            share = f": {shares[quadrant]}" if quadrant in shares else ""
            panel.ax.text(
                0.99 if right else 0.015,
                0.99 if top else 0.015,
                "\n".join(panel.lettering.wrap(x, 0.35 * panel.width) for x in (f"{health},", weights + share)),
                transform=panel.ax.transAxes,
                ha="right" if right else "left",
                va="top" if top else "bottom",
                color=MUTED,
                fontsize=0.9 * panel.lettering.size,
                bbox={"facecolor": "white", "linewidth": 0, "pad": 1},
            )


class Budget(_Plane):
    def __init__(self, record: Record, protection: str | None = None, policies: Sequence[str] | None = None) -> None:
        super().__init__(record)
        self.needs_rivals()
        table = self.table("efficiency", "it needs deaths, public cost and a measure of financial protection")
        measures = table["protection"]
        self.protection = measures.iloc[0] if protection is None else chosen("protection", protection, measures)
        rows = table[measures == self.protection].set_index("policy")
        self.points = rows.dropna(subset=["deaths_averted", "protection_gained"])
        self.free = list(rows.index.difference(self.points.index, sort=False))
        if self.points.empty:
            raise NothingToDraw("no policy adds to public spending, so there is no figure per budget")
        self.policies = self.some_policies(list(self.points.index), policies)

    def draw(self, panel: "Panel") -> None:
        panel.resize(height=_HEIGHT)
        points = self.points[["deaths_averted", "protection_gained"]]
        totals = self.record.tables["budget"]
        totals = totals[totals["group"] == ALL].set_index(["outcome", "policy"])[["low", "high"]]
        spans = [totals.loc[name].loc[self.policies].to_numpy() for name in ("deaths_averted", self.protection)]
        views = []
        for along, means, span in zip("xy", points.to_numpy().T, spans, strict=True):
            axis: Any = along
            far = 3 * np.abs(means).max()  # a ratio's interval may be vast
            views.append(panel.limit(axis, [0, *means, *span.clip(-far, far).ravel()], from_zero=False))
        for at, policy in enumerate(self.policies):
            x, y = points.loc[policy]
            across, up = (span[at].clip(*view) for span, view in zip(spans, views, strict=True))
            panel.ax.plot([*across, np.nan, x, x], [y, y, np.nan, *up], color=self.looks[policy].colour, linewidth=0.9)
            self.mark(panel, policy, x, y, filled=bool(self.points["efficient"][policy]))
        self.mark_rest(panel, *points.drop(self.policies).to_numpy().T)
        hull = points[self.points["efficient"]].sort_values("deaths_averted")
        if len(hull) > 1:
            panel.ax.plot(*hull.to_numpy().T, **_FRONTIER)
            panel.key_line("Efficient frontier", **_FRONTIER)
        per = f" per {money(number(self.settings.budget, digits=12, spelled=True), self.settings.currency)} spent"
        self.frame(panel, titled("deaths_averted", self.settings) + per, titled(self.protection, self.settings) + per)
        cut = any(((span < view[0]) | (span > view[1])).any() for span, view in zip(spans, views, strict=True))
        panel.head(
            f"Against {quoted(self.settings.policies[0])}.",
            any((span[:, 1] > span[:, 0]).any() for span in spans) and f"Ratio of means and {self.interval}.",
            cut and "A line that meets the edge goes on.",
            not self.points["efficient"][self.policies].all() and "A hollow mark is not efficient.",
            bool(self.free) and f"Not shown, as needing no budget: {listed([quoted(name) for name in self.free], 3)}.",
            left_out(len(self.policies), len(points), "policies", "named"),
        )
