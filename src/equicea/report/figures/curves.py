"""Cost-effectiveness acceptability curves (CEACs) and expected loss curves, over the threshold or the aversion."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from equicea.files.record import Record
from equicea.report.figures.chart import MOST_POLICIES, NO_HEALTH, Chart, NothingToDraw, chosen, left_out
from equicea.report.figures.grids import edges, on_grid, runs, span_grid
from equicea.report.figures.palette import FAINT, RULE, tint
from equicea.report.words import titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

_HALO: dict[str, Any] = {"linewidth": 6, "solid_capstyle": "butt", "zorder": 1.55}
_UNDEFINED_KEY = "Not ranked: a group's health falls to 0"


class _AlongGrid(Chart):
    """A line for each policy along one side of the acceptability table, at one value of the other."""

    def __init__(self, record: Record, over: str, at: float | None, policies: Sequence[str] | None) -> None:
        super().__init__(record)
        self.over = chosen("axis", over, ("threshold", "aversion"))
        self.fixed = "aversion" if self.over == "threshold" else "threshold"
        stated = self.decision.threshold if self.fixed == "threshold" else self.decision.applied_aversion
        table = self.table("acceptability", "the policies are not ranked")
        self.has_aversion = self.facts.weighs_inequality and table["aversion"].nunique() > 1
        if self.over == "aversion" and not self.has_aversion:
            raise NothingToDraw(NO_HEALTH)
        if at is None:
            at = stated if self.fixed == "threshold" or self.has_aversion else table["aversion"].iloc[0]
        self.at = on_grid(self.fixed, at, table[self.fixed])
        rows = table[table[self.fixed] == self.at]
        self.wide = {
            column: rows.pivot(index=self.over, columns="policy", values=column)
            for column in ("probability", "expected_loss", "on_frontier")
        }
        self.grid = self.wide["probability"].index.to_numpy(float)
        if len(self.grid) < 2:
            raise NothingToDraw(f"the results have one {self.over} only")
        if self.wide["probability"].notna().any(axis=1).sum() < 2:
            raise NothingToDraw("the policies cannot be ranked here, since a group's health falls to 0 or below")
        self.policies = self.some_policies(self.settings.policies, policies)

    def draw_lines(self, panel: "Panel", values: pd.DataFrame, frontier_key: str) -> None:
        ax, bounds = panel.ax, edges(self.grid)
        span_grid(panel, "x", self.grid)
        others = values.drop(columns=self.policies)
        if others.size:
            gapped = np.c_[others.to_numpy().T, np.full(others.shape[1], np.nan)].ravel()
            ax.plot(np.tile(np.r_[self.grid, np.nan], others.shape[1]), gapped, color=FAINT, linewidth=0.5, zorder=1.6)
        for policy in values:
            colour = tint(self.looks[policy].colour, 0.3) if policy in self.policies else RULE
            for start, stop in runs(self.wide["on_frontier"][policy].to_numpy(bool)):
                x = np.r_[bounds[start], self.grid[start:stop], bounds[stop]]
                ax.plot(x, np.interp(x, self.grid, values[policy]), color=colour, **_HALO)
        for order, policy in enumerate(self.policies):
            look, curve = self.looks[policy], values[policy].to_numpy(float)
            line: dict[str, Any] = {"color": look.colour, "linestyle": look.line, "linewidth": 1.5}
            if len(self.policies) > 5:  # dashes repeat
                line |= {"marker": look.marker, "markersize": 3.5, "markevery": (0.2 * order / len(self.policies), 0.2)}
            ax.plot(self.grid, curve, label=policy, **line)
            panel.key_line(policy, **line | {"markevery": None})
        if others.size:
            panel.key_line("Other policies", color=FAINT, linewidth=0.5)
        panel.key_line(frontier_key, color=tint("#000000", 0.18), **_HALO)
        for start, stop in runs(values.isna().all(axis=1).to_numpy()):
            ax.axvspan(bounds[start], bounds[stop], color=RULE, linewidth=0)
            panel.key_area(_UNDEFINED_KEY, color=RULE)
        self.mark_stated(panel, "x", self.over)
        panel.numbers("x", titled(self.over, self.settings))
        if self.fixed == "threshold":
            panel.head(f"At {self.threshold_text(self.at)}.")
        elif self.has_aversion:
            panel.head(f"At {self.aversion_text(self.at)}.")
        panel.head(left_out(len(self.policies), values.shape[1], "policies", "named"))


class Acceptability(_AlongGrid):
    def __init__(
        self, record: Record, over: str = "threshold", at: float | None = None, policies: Sequence[str] | None = None
    ) -> None:
        super().__init__(record, over, at, policies)

    def draw(self, panel: "Panel") -> None:
        top = (
            1.0
            if len(self.settings.policies) <= MOST_POLICIES
            else min(1.0, 1.1 * self.wide["probability"].max(axis=None))
        )
        panel.ax.set_ylim(-0.02 * top, 1.02 * top)
        self.draw_lines(panel, self.wide["probability"], "Best on average (frontier)")
        panel.numbers("y", "Probability of being best (% of draws)", grid=True, percent=True)


class ExpectedLoss(_AlongGrid):
    def __init__(
        self, record: Record, over: str = "threshold", at: float | None = None, policies: Sequence[str] | None = None
    ) -> None:
        super().__init__(record, over, at, policies)
        if not self.wide["expected_loss"].max(axis=None) > 0:
            raise NothingToDraw("no policy loses anything against another")

    def draw(self, panel: "Panel") -> None:
        losses = self.wide["expected_loss"]
        # A poor policy's loss grows without bound, and would flatten the EVPI, which is the point of the figure.
        ordered = np.sort(losses.dropna().to_numpy(), axis=1)
        top = min(max(4 * ordered[:, 0].max(), 1.5 * np.quantile(ordered[:, 1], 0.3)) or np.inf, 1.05 * ordered.max())
        panel.ax.set_ylim(-0.02 * top, top)
        self.draw_lines(panel, losses, "Least loss (EVPI)")
        panel.numbers("y", titled("expected_loss", self.settings), grid=True)
        if ordered.max() > top:
            panel.head("Larger losses run off the top.")
