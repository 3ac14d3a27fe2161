"""Figures for a cohort: its state-transition diagram, and its trace of the people in each state over time."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.figures.chart import Chart, chosen, left_out, uncertain
from equicea.report.figures.palette import DARK, INK, LIGHT, MUTED, RULE, policy_looks
from equicea.report.numbers import exact, number
from equicea.report.words import quoted

if TYPE_CHECKING:
    from equicea.report.figures.panel import Panel

STATES_TITLE = "The states, and the moves between them"
STATES_HOW_TO_READ = "In each cycle a person stays in a state or makes one move. Nobody leaves a shaded state."
TRACE_TITLE = "The cohort over time"
TRACE_HOW_TO_READ = (
    "Each colour is a state, and its height the people in it. The gap between a solid line and the dotted one of its "
    "colour is what the policy changes."
)
_NO_COHORT = 'it needs model = "cohort"'
MOST_LINES, _MOST_ON_A_RING, _MOST_LABELLED = 8, 10, 9
DOTTED = (0, (1, 1.3))


class Trace(Chart):
    def __init__(self, record: Record, policy: str | None = None, group: str = ALL) -> None:
        super().__init__(record)
        table = self.table("trace", _NO_COHORT)
        if policy is not None:
            self.pair = chosen("policy", policy, self.settings.policies), self.settings.policies[0]
        self.group = chosen("group", group, table["group"])
        self.rows = table[(table["group"] == self.group) & table["policy"].isin(self.pair)]
        sizes = self.rows.groupby("state", sort=False)["mean"].sum()
        self.states = sizes.index[sizes.index.isin(sizes.nlargest(MOST_LINES).index)].tolist()

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.states)

    @property
    def whose_lines(self) -> str:
        policy, comparator = self.pair[0], self.pair[1]
        dotted = f", dotted for {quoted(comparator)}" if comparator != policy else ""
        return f"Solid lines are for {quoted(policy)}{dotted}."

    def draw(self, panel: "Panel") -> None:
        assert self.settings.cohort is not None
        rows, years = self.rows[self.rows["state"].isin(self.states)], self.settings.cohort.cycle_years
        policy, comparator = self.pair[0], self.pair[1]
        for state, look in list(policy_looks(["", *self.states]).items())[1:]:
            own, other = (rows[(rows["state"] == state) & (rows["policy"] == name)] for name in (policy, comparator))
            x = years * own["cycle"]
            line: dict[str, Any] = {"color": look.colour, "linewidth": 1.5}
            marked: dict[str, Any] = line | {"marker": look.marker, "markersize": 3.5}  # for print in grey
            panel.ax.fill_between(x, own["low"], own["high"], color=look.colour, alpha=0.15, linewidth=0)
            panel.ax.plot(x, own["mean"], label=state, markevery=max(len(x) // 8, 1), **marked)
            if comparator != policy:
                panel.ax.plot(x, other["mean"], linestyle=DOTTED, **line)
            panel.key_line(state, **marked)
        panel.limit("x", years * rows["cycle"], 0)
        panel.limit("y", [0, rows["high"].max(), rows["mean"].max()], 0.03)
        shares = bool(np.isclose(self.rows[self.rows["cycle"] == 0].groupby("policy")["mean"].sum(), 1).all())
        panel.numbers("x", "Years from the start")
        panel.numbers("y", "Share of the cohort" if shares else "People", grid=True, percent=shares)
        panel.head(
            self.whose_lines,
            self.group != ALL and f"In {quoted(self.group)}.",
            uncertain(rows) and f"Shading is the {self.interval} of the solid lines.",
            left_out(len(self.states), len(self.settings.cohort.states), "states"),
        )


class States(Chart):
    def __init__(self, record: Record, policy: str | None = None) -> None:
        super().__init__(record)
        table = self.table("transitions", _NO_COHORT)
        self.policy = self.settings.policies[0] if policy is None else chosen("policy", policy, self.settings.policies)
        labels = self.settings.labels
        self.states, self.dead = labels.states, labels.dead
        table = table[table["state"] != table["to"]]
        possible = table.groupby(["state", "to"])["most"].transform("max") > 0  # under any policy
        rows = table[possible & (table["policy"] == self.policy)].groupby(["state", "to"], sort=False)
        self.moves = {
            (self.states.index(state), self.states.index(to)): (each["least"].min(), each["most"].max())
            for (state, to), each in rows
        }

    def texts(self) -> Iterable[str]:
        return (*super().texts(), *self.states)

    def draw(self, panel: "Panel") -> None:
        assert self.settings.cohort is not None
        years, cycles = self.settings.cohort.cycle_years, self.settings.cohort.cycles
        panel.head(f"{cycles:,} cycle{'s' * (cycles > 1)} of {cycle_length(years)}.")
        (self._on_a_ring if len(self.states) <= _MOST_ON_A_RING else self._as_a_grid)(panel)

    def _on_a_ring(self, panel: "Panel") -> None:
        ax, count = panel.ax, len(self.states)
        panel.resize(height=80 if count < 3 else 220 if count < 6 else 300)
        ax.set(xlim=(-1, 1), ylim=(-1, 1.1), xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
        angles = np.pi / 2 + np.pi / count - 2 * np.pi * np.arange(count) / count  # clockwise from the top left
        seats = np.c_[np.cos(angles), np.sin(angles)].round(9)
        seats = 0.78 * (2 * (seats - seats.min(0)) - np.ptp(seats, axis=0)) / np.maximum(np.ptp(seats, axis=0), 1e-9)
        boxes = []
        for at, (label, (x, y)) in enumerate(zip(self.states, seats, strict=True)):
            box = {"boxstyle": "round,pad=0.6", "facecolor": RULE if at in self.dead else "white", "edgecolor": INK}
            name = panel.lettering.wrap(label, 0.19 * panel.width, 3)
            text = ax.text(x, y, name, ha="center", va="center", fontsize=panel.lettering.size, bbox=box, zorder=4)
            boxes.append(text.get_bbox_patch())
        scale, labelled = np.array([panel.width, panel.height]), len(self.moves) <= _MOST_LABELLED
        for (state, to), (least, most) in self.moves.items():
            bend = 0.11 * ((to, state) in self.moves)
            arrow: dict[str, Any] = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", "linewidth": 0.9}
            arrow |= {"color": LIGHT if to in self.dead and not labelled else DARK, "patchA": boxes[state]}
            ax.annotate("", seats[to], seats[state], arrowprops=arrow | {"patchB": boxes[to]}, zorder=5)
            if labelled:
                way = (seats[to] - seats[state]) * scale
                along = 0.5 if abs(to - state) in (1, count - 1) else 0.32  # clear of where diagonals cross
                spot = seats[state] + (along * way + 2 * along * (1 - along) * bend * way[::-1] * (1, -1)) / scale
                chances = "–".join(dict.fromkeys(number(x, digits=2) for x in (least, most)))
                style: dict[str, Any] = {"color": MUTED, "size": panel.lettering.size - 1, "backgroundcolor": "white"}
                ax.text(spot[0], spot[1], chances, ha="center", va="center", zorder=6, **style)
        panel.head(
            labelled and f"Figures are chances per cycle under {quoted(self.policy)}, at base values.",
            labelled
            and any(a != b for a, b in self.moves.values())
            and "A range is over time and any groups or strata.",
        )

    def _as_a_grid(self, panel: "Panel") -> None:
        """More arrows than this could not be followed."""
        count = len(self.states)
        panel.rows([f"{at + 1}. {state}" for at, state in enumerate(self.states)], pitch=12)
        for at in self.dead:
            panel.ax.axhspan(at - 0.5, at + 0.5, color=RULE, linewidth=0)
        starts, ends = np.array(list(self.moves)).reshape(-1, 2).T
        panel.ax.plot(ends + 1, starts, "s", color=DARK, markersize=min(7, 0.8 * panel.width / count))
        panel.ax.set_xlim(0.5, count + 0.5)
        panel.numbers("x", "The number of the state moved to", grid=True)
        panel.head("A square marks a move from the state on the left.")


def cycle_length(years: float) -> str:
    """As in "1 year" or "3 months", where a typed 0.0833 is taken for a month."""
    for unit, per_year in (("year", 1), ("month", 12), ("week", 52.18), ("day", 365.25)):
        if (count := round(years * per_year)) and abs(years * per_year / count - 1) < 0.005:
            return f"{count} {unit}{'s' * (count > 1)}"
    return f"{exact(years)} years"
