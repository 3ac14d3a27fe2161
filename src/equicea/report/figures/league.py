"""The league-table figure of a package's interventions: their cost and health, and how likely each is to be funded."""

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.chosen_facts import FULL, HEALTH, OUT, PART, standing
from equicea.report.figures.chart import Chart, NothingToDraw, left_out
from equicea.report.figures.palette import DARK, FAINT, INK, MUTED, tint
from equicea.report.numbers import number, percent
from equicea.report.words import quoted, titled

if TYPE_CHECKING:
    from equicea.report.figures.panel import Direction, Panel

_MARKS = {FULL: ("o", "Funded"), PART: ("D", "Funded in part"), OUT: ("v", "Left out")}
_SHADES = {"Chance under 10%": 0.0, "10 to 50%": 0.25, "50 to 90%": 0.6, "90% or more": 1.0}
_SHADE_EDGES = (0.1, 0.5, 0.9)
_WIDE = 100  # an axis is logarithmic if a tenth of its figures are this many times below the largest
_FEW, _TRIED_OF_MANY = 30, 45
_NAME_WIDTH, _NAME_SIZE = 130.0, 7.0
_DIRECTIONS, _REACHES = 16, (5, 12, 22, 35, 50, 70, 95, 125, 160)
_LEADER = {"arrowstyle": "-", "color": MUTED, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 0}


class League(Chart):
    def __init__(self, record: Record) -> None:
        super().__init__(record)
        if not self.settings.is_package or self.settings.choose is None:
            raise NothingToDraw("the analysis chooses no package. Add [choose] with one")
        self.rows = self.table("chosen", "the results hold no package")
        outcomes = self.table("outcomes", "the results hold no outcomes")
        totals = outcomes[(outcomes["group"] == ALL) & (outcomes["comparator"] == self.settings.policies[0])]
        means = totals.pivot(index="policy", columns="outcome", values="mean").loc[self.rows["name"]]
        choose = self.settings.choose
        aim = self.settings.ranked_outcome if choose.maximise == "ede_gain" else choose.maximise
        gains = (aim, *HEALTH)
        self.x = next((name for name in ("public_cost", *choose.at_most) if name in means), "")
        self.y = next((name for name in gains if name in means and name != self.x), "")
        if not (self.x and self.y):
            raise NothingToDraw("it needs a cost or a limit, and an outcome to set against it")
        self.points = means[[self.x, self.y]].to_numpy() * self.rows[["most"]].to_numpy()
        self.standings = np.array([standing(*row) for row in self.rows[["expected", "most"]].to_numpy()])
        self.chances = self.rows["probability"].fillna(0).to_numpy()
        self.uncertain = bool((totals["high"] > totals["low"]).any())

    def draw(self, panel: "Panel") -> None:
        many = len(self.points) > _FEW
        panel.resize(height=400 if many else 290)
        size = 6.5 if not many else 4.5 if len(self.points) < 300 else 3.0
        shades = np.array(list(_SHADES.values()))[np.digitize(self.chances, _SHADE_EDGES)]
        for order, (kind, (marker, key)) in enumerate(_MARKS.items()):
            style: dict[str, Any] = {"linestyle": "", "marker": marker, "markersize": size, "mec": INK, "mew": 0.5}
            for shade in np.unique(shades[self.standings == kind]):
                own = self.points[(self.standings == kind) & (shades == shade)]
                panel.ax.plot(*own.T, mfc=tint(DARK, shade), zorder=5 - order / 2, label=key, **style)
                panel.key_line(key, mfc=tint(DARK, 0 if self.uncertain else shade), **style)
        for words, shade in _SHADES.items() if self.uncertain else ():
            panel.key_area(words, facecolor=tint(DARK, shade), edgecolor=INK, linewidth=0.5)
        _axis(panel, "x", self.points[:, 0], titled(self.x, self.settings))
        _axis(panel, "y", self.points[:, 1], titled(self.y, self.settings))
        named = self._name_points(panel, size)
        panel.head(
            f"Each intervention in full, against {quoted(self.settings.policies[0])}.",
            self.uncertain and "Means, with the chance of being in a draw's own best package.",
            left_out(named, len(self.points), "interventions", "named"),
        )

    def _name_points(self, panel: "Panel", size: float) -> int:
        """Those funded first and, of many, only the largest. Returns how many found room."""
        from equicea.report.figures.lettering import Lettering

        ax, room = panel.ax, np.array([panel.width, panel.height])
        lettering = Lettering(panel.lettering.fonts, min(_NAME_SIZE, panel.lettering.size))
        places = (ax.transScale + ax.transLimits).transform(self.points) * room
        order = np.lexsort((-abs(self.points[:, 1]), self.standings == OUT))
        free, named = _FreeSpace(places, size / 2, room), 0
        for at in order[: _FEW if len(order) <= _FEW else _TRIED_OF_MANY]:
            text = self.rows["name"].iloc[at] + (f" ({percent(self.chances[at])})" if self.uncertain else "")
            text = lettering.wrap(text, _NAME_WIDTH, 2)
            half = np.array([lettering.width(text), lettering.height(text)]) / 2 + 1
            if (found := free.take(at, half)) is None:
                continue
            centre, edge = found - places[at]
            where: dict[str, Any] = {"xy": self.points[at], "textcoords": "offset points"}
            colour = MUTED if self.standings[at] == OUT else INK
            ax.annotate(text, xytext=centre, color=colour, fontsize=lettering.size, ha="center", va="center", **where)
            ax.annotate("", xytext=edge, arrowprops=_LEADER, zorder=2, **where)
            named += 1
        return named


class _FreeSpace:
    """Finds each name the nearest spot where it and its leader line touch no other mark, name or line. In points."""

    def __init__(self, marks: np.ndarray, radius: float, room: np.ndarray) -> None:
        self._marks, self._room = marks, room
        self._centres, self._halves = marks, np.full(marks.shape, radius)
        angles = np.array(sorted(np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS, key=lambda x: abs(np.sin(x))))
        self._ways = np.c_[np.cos(angles), np.sin(angles)].round(9)
        self._reaches = radius + np.array(_REACHES)

    def take(self, at: int, half: np.ndarray) -> np.ndarray | None:
        """The centre of the name of a mark, and the point on its edge where the line ends."""
        mark = self._marks[at]
        # A line may leave through the marks that touch its own.
        apart = (abs(self._centres - mark) - self._halves).max(1) > self._halves[at, 0]
        for reach, way in itertools.product(self._reaches, self._ways):
            edge = mark + reach * way
            centre = edge + half * (2 * way).clip(-1, 1)
            line = np.linspace(mark, edge, int(reach / 2) + 2)
            if (abs(centre - self._room / 2) > self._room / 2 - half).any() or self._touches(centre[None], half, ...):
                continue
            if not self._touches(line, 0.5, apart):
                self._centres = np.vstack([self._centres, centre, line])
                self._halves = np.vstack([self._halves, half, np.ones_like(line)])
                return np.array([centre, edge])
        return None

    def _touches(self, centres: np.ndarray, half: Any, among: Any) -> bool:
        return bool((abs(centres[:, None] - self._centres[among]) < self._halves[among] + half).all(-1).any())


def _axis(panel: "Panel", along: "Direction", values: np.ndarray, title: str) -> None:
    """Figures of very different sizes get a scale that is logarithmic on either side of 0."""
    sizes = abs(values[values != 0])
    panel.rule(along, color=FAINT, linewidth=0.5)
    if not len(sizes) or sizes.max() < _WIDE * np.quantile(sizes, 0.1):
        panel.limit(along, [0, *values], 0.08, from_zero=False)
        panel.numbers(along, title)
        return
    first = np.floor(np.log10(np.quantile(sizes, 0.1)))
    getattr(panel.ax, f"set_{along}scale")("symlog", linthresh=10**first, linscale=0.7)
    axis = getattr(panel.ax, f"{along}axis")
    ends = axis.get_transform().transform(np.array([min(values.min(), 0), max(values.max(), 0)]))
    low, high = axis.get_transform().inverted().transform(ends + np.ptp(ends) * np.array([-0.05, 0.05]))
    panel.ax.set(**{f"{along}lim": (low, high)})
    decades = 10 ** np.arange(first, np.log10(sizes.max()) + 1)
    most = (panel.width / 60) if along == "x" else (panel.height / 25)
    step = int(np.ceil(((decades <= high).sum() + (-decades >= low).sum() + 1) / most))
    ticks = [x for x in (*-decades[step - 1 :: step], 0, *decades[step - 1 :: step]) if low <= x <= high]
    axis.set_ticks(ticks, [number(x, spelled=True) for x in ticks])
    axis.set_ticks([], minor=True)
    axis.set_label_text(panel.lettering.wrap(f"{title}, log scale", panel.width if along == "x" else panel.height))
