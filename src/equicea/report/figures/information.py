"""Figures of the value of information: by input (EVPPI) and by study (EVSI)."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from equicea.files.record import Record
from equicea.report.figures.bars import Bars
from equicea.report.figures.chart import MOST_INPUTS, Chart, NothingToDraw, chosen, greatest, left_out
from equicea.report.figures.grids import span_grid
from equicea.report.figures.palette import DARK, DASHED, INK, LIGHT, MARKERS, tint
from equicea.report.words import unit

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

ERROR_KEY = "± 2 standard errors"
_MOST_STUDIES = 6


class Evppi(Chart):
    def __init__(self, record: Record, top: int = MOST_INPUTS) -> None:
        super().__init__(record)
        threshold = self.decision.threshold
        table = self.table("information", "the results have no value of information")
        table = table[(table["threshold"] == threshold) & (table["aversion"] == table["aversion"].iloc[0])]
        self.evpi = table[table["measure"] == "evpi"].iloc[0]
        if np.isnan(self.evpi["value"]):
            raise NothingToDraw(f"the EVPI has no value: {self.evpi['note']}")
        if self.evpi["value"] <= 0:
            raise NothingToDraw("one policy is best in every draw, so no information has any value")
        rows = table[table["measure"] == "evppi"].dropna(subset="value")
        if rows.empty:
            raise NothingToDraw("it needs the draws of the inputs")
        self.count = len(rows)
        self.rows = greatest(rows, "value", top, self.evpi["value"])
        self.titles = list(map(self.facts.names.of_set, self.rows["inputs"]))

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.titles)

    def draw(self, panel: "Panel") -> None:
        bars = Bars(panel, self.titles, 1)
        at, values, noise = np.arange(bars.count), self.rows["value"].to_numpy(), self.rows["noise"].to_numpy(bool)
        for key, colour, own in (("EVPPI", tint(DARK, 0.7), ~noise), ("Cannot be told from noise", LIGHT, noise)):
            if own.any():
                bars.bars(at[own], values[own], color=colour, label=key)
                panel.key_area(key, color=colour)
        error = 2 * self.rows["standard_error"].to_numpy()
        bars.whiskers(at, (values - error).clip(0), values + error, INK, ERROR_KEY)
        bars.reach.append(self.evpi["value"])
        panel.rule("x", self.evpi["value"], "All inputs (EVPI)", linestyle=DASHED)
        bars.finish(f"Expected value of perfect information ({unit('evppi', self.settings)})")
        panel.head(
            f"At {self.judgements}, for one period.",
            left_out(bars.count, self.count, "inputs and sets"),
        )


class Evsi(Chart):
    def __init__(self, record: Record, study: str | None = None) -> None:
        super().__init__(record)
        table = self.table("studies", "the analysis proposes no study. Add one under [information.studies]")
        if study is not None:
            table = table[table["study"] == chosen("study", study, table["study"])]
        table = table.dropna(subset="evsi").sort_values("sample_size", kind="stable")
        if not (table["evsi"] > 0).any():
            raise NothingToDraw("no study has a value above 0")
        worth = table.groupby("study", sort=False)["evsi"].max()
        self.count, self.studies = len(worth), list(worth.nlargest(_MOST_STUDIES).index)
        self.rows = table[table["study"].isin(self.studies)]

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.studies)

    def draw(self, panel: "Panel") -> None:
        ax, rows = panel.ax, self.rows
        sizes = np.unique(rows["sample_size"]).astype(float)
        span_grid(panel, "x", np.r_[sizes[0] / 1.15, sizes, 1.05 * sizes[-1]])
        for at, study in enumerate(self.studies):
            own, colour = rows[rows["study"] == study], tint(DARK, 1 - 0.55 * at / max(len(self.studies) - 1, 2))
            style: dict[str, Any] = {"color": colour, "marker": MARKERS[at], "markersize": 4, "linewidth": 1.3}
            error = 2 * own["standard_error"].fillna(0)
            ax.fill_between(own["sample_size"], own["evsi"] - error, own["evsi"] + error, color=tint(DARK, 0.15), lw=0)
            ax.plot(own["sample_size"], own["evsi"], label=study, **style)
            ax.plot(own["sample_size"], own["expected_net_benefit"], linestyle=DASHED, mfc="white", **style)
            panel.key_line(study, **style)
        panel.key_area(ERROR_KEY, color=tint(DARK, 0.15))
        if rows["expected_net_benefit"].notna().any():
            panel.key_line("Less the study's cost", color=DARK, linestyle=DASHED, linewidth=1.3)
        if len(best := rows[rows["best"]]):
            ring: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 11, "mfc": "none", "mec": INK}
            ax.plot(best["sample_size"], best["expected_net_benefit"], clip_on=False, **ring)
            panel.key_line("Best size", **ring)
        highest = (rows["evsi"] + 2 * rows["standard_error"].fillna(0)).max()
        panel.limit("y", [0, highest, *rows["expected_net_benefit"].clip(-0.5 * highest)])
        panel.rule("y")
        panel.numbers("x", "Sample size (observations)")
        panel.numbers("y", f"Value of the study, EVSI ({unit('evsi', self.settings)})", grid=True)
        panel.head(
            f"At {self.judgements}, over all the years of the decision.",
            left_out(len(self.studies), self.count, "studies"),
        )
