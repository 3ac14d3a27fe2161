"""The interface that every chart implements, and helpers that pick its rows from a saved run."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea._core.errors import InputError, Place, Problem, nearest
from equicea._core.labels import fold
from equicea.files.record import Record
from equicea.report.facts import Facts
from equicea.report.figures.palette import DASHED, FAINT, INK, policy_looks
from equicea.report.numbers import exact, number
from equicea.report.words import unit
from equicea.settings.decision import Decision

if TYPE_CHECKING:
    from equicea.report.figures.panel import Direction, Panel

MOST_POLICIES = 12  # more cannot be told apart
MOST_INPUTS = 15
NO_GROUPS = "the results are not split by group"
NO_HEALTH = "it needs groups with a baseline_health, and an aversion under [decision]"


class NothingToDraw(InputError):
    """The figure does not apply to these results."""

    def __init__(self, reason: str) -> None:
        super().__init__(Problem(Place(), f"This figure cannot be drawn: {reason.rstrip('.')}."))


class Chart(ABC):
    """Making one picks its rows, or raises `NothingToDraw`; that needs no matplotlib."""

    def __init__(self, record: Record) -> None:
        self.record, self.settings, self.facts = record, record.settings, Facts(record)
        self.looks = policy_looks(self.settings.policies)
        self.pair = tuple(self.settings.policies[at] for at in self.settings.compared)

    @abstractmethod
    def draw(self, panel: "Panel") -> None: ...

    def texts(self) -> Iterable[str]:
        """The user's words that may be drawn, to find fonts for."""
        settings = self.settings
        own = (text for outcome in settings.outcomes.values() for text in (outcome.label, outcome.unit))
        return (*settings.policies, *settings.groups, settings.currency, settings.health_unit, *own)

    def table(self, name: str, otherwise: str) -> pd.DataFrame:
        table = self.record.tables.get(name)
        if table is None or table.empty:
            raise NothingToDraw(otherwise)
        return table

    def needs_rivals(self) -> None:
        if self.settings.is_package:
            raise NothingToDraw("the interventions of a package add up, and are not rivals")

    @property
    def decision(self) -> Decision:
        if self.settings.decision is None:
            raise NothingToDraw("the analysis has no [decision] table. Add one, with a threshold")
        return self.settings.decision

    @property
    def interval(self) -> str:
        return f"{100 * self.settings.interval:g}% credible interval"

    def threshold_text(self, threshold: float) -> str:
        return self.facts.per_health(exact(threshold))

    def aversion_text(self, aversion: float) -> str:
        return f"{unit('aversion', self.settings)} = {exact(aversion)}"

    @property
    def judgements(self) -> str:
        """The stated threshold, and the aversion where it plays a part."""
        threshold = self.threshold_text(self.decision.threshold)
        aversion = f" and {self.aversion_text(self.decision.applied_aversion)}" if self.facts.weighs_inequality else ""
        return threshold + aversion

    def turning_point(self, quantity: str, threshold: float) -> pd.Series | None:
        """The compared pair's row of the thresholds table, at the stated aversion."""
        table = self.record.tables.get("thresholds")
        if table is None:
            return None
        wanted = {"policy": self.pair[0], "comparator": self.pair[1], "quantity": quantity, "threshold": threshold}
        matches = [
            table[name].to_numpy() == value
            for name, value in (wanted | {"aversion": self.decision.applied_aversion}).items()
        ]
        found = np.flatnonzero(np.all(matches, axis=0))
        return table.iloc[found[0]] if len(found) else None

    def mark_stated(self, panel: "Panel", along: "Direction", name: str) -> None:
        """Rule the stated threshold or aversion, and the listed ones."""
        stated, listed = self.facts.stated[name], getattr(self.decision, f"{name}s")
        panel.rule(along, stated, f"Stated {name}, {exact(stated)}", color=INK, linestyle=DASHED)
        low, high = getattr(panel.ax, f"get_{along}lim")()
        for value in sorted(set(listed) - {stated}):
            if low <= value <= high:
                panel.rule(along, value, f"Other listed {name}s", color=FAINT, zorder=1.5)

    def input_titles(self, inputs: Iterable[str], *, units: bool = False) -> list[str]:
        return [self.facts.names.of(name, with_unit=units) for name in inputs]

    def some_policies(self, among: Sequence[str], wanted: Sequence[str] | None = None) -> list[str]:
        """Those `wanted`; or else all, if they can be told apart; or else the ones that matter most to the choice."""
        if wanted is not None:
            names = [wanted] if isinstance(wanted, str) else wanted
            if not len(names):
                raise NothingToDraw("no policy is chosen. Name at least one")
            return list(dict.fromkeys(chosen("policy", name, among) for name in names))
        if len(among) <= MOST_POLICIES:
            return list(among)
        ranked = self.record.tables.get("acceptability")
        merit = pd.Series(0.0, index=list(among))
        if ranked is not None:
            stated = ranked[ranked["aversion"] == self.decision.applied_aversion]
            here = stated["threshold"] == self.decision.threshold
            score = (stated["probability"].fillna(0) + stated["on_frontier"]) * np.where(here, 2, 1)
            merit = score.groupby(stated["policy"]).max().reindex(merit.index).fillna(0)
        kept = set(merit.nlargest(MOST_POLICIES).index)
        return [policy for policy in among if policy in kept]


def chosen(what: str, name: str, among: Iterable[str]) -> str:
    """The one of `among` that the caller named."""
    known = list(dict.fromkeys(among))
    for candidate in known:
        if fold(candidate) == fold(str(name)):
            return candidate
    raise NothingToDraw(f'it has no {what} "{name}". {nearest(str(name), known)}')


def left_out(shown: int, total: int, what: str, how: str = "shown") -> str:
    """A sentence for a heading, if some are left out."""
    return f"{shown:,} of {total:,} {what} {'is' if shown == 1 else 'are'} {how}." if shown < total else ""


def distinct(*values: float) -> list[str]:
    """With enough digits to tell the least from the greatest."""
    least, most = np.sort(values)[[0, -1]]
    digits = next((n for n in range(3, 9) if number(least, digits=n) != number(most, digits=n)), 3)
    return [number(value, digits=digits) for value in values]


def at_least_one(top: int) -> int:
    if not isinstance(top, int | np.integer) or top < 1:
        raise NothingToDraw(f"top must be a whole number of 1 or more, not {top!r}")
    return int(top)


def greatest(rows: pd.DataFrame, column: str, top: int, whole: float) -> pd.DataFrame:
    """The `top` rows, less a long tail of those whose bars would be too short to see."""
    rows = rows.sort_values(column, ascending=False, kind="stable").head(at_least_one(top))
    return rows.head(max(int((rows[column] > 0.001 * whole).sum()), 5))


def uncertain(rows: pd.DataFrame) -> bool:
    return bool((rows["high"] > rows["low"]).any())
