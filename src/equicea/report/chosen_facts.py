"""Looks up figures in the tables of `[choose]`, and puts them into words for the report."""

from functools import cached_property
from typing import Any

from equicea._core.labels import ALL
from equicea.report import words
from equicea.report.facts import Facts
from equicea.report.numbers import number

HEALTH = ("net_health_benefit", "health_gain", "deaths_averted")
FULL, PART, OUT = "In full", "In part", "Left out"
_NEGLIGIBLE = 1e-6  # as a share of an intervention's most
_MOVED = 0.01  # the share of its range by which a lever or a scale must move to be worth a mention
_COUNTED = ("deaths", "cases")


def standing(scale: float, most: float) -> str:
    return OUT if scale <= _NEGLIGIBLE * most else PART if scale < (1 - _NEGLIGIBLE) * most else FULL


def lever_part(name: str, policy: str) -> str:
    """What a lever's name says besides its parameter and policy."""
    return name.partition("[")[2].removesuffix("]").removeprefix(f"{policy},")


class ChosenFacts:
    """The recommendation is the `expected` choice. Shadow prices and curves are at base values."""

    def __init__(self, facts: Facts) -> None:
        assert facts.settings.choose is not None
        self.facts, self.settings, self.choose = facts, facts.settings, facts.settings.choose
        self.aim = self.choose.maximise
        self._outcomes = {(row.outcome, row.group): row for row in facts.records("chosen_outcomes")}
        self.limits = facts.records("chosen_limits")

    @cached_property
    def rows(self) -> list[Any]:
        return self.facts.records("chosen")

    @property
    def funded(self) -> list[Any]:
        return [row for row in self.rows if standing(row.expected, row.most) != OUT]

    def outcome(self, name: str, group: str = ALL) -> Any:
        """A row of `chosen_outcomes`, or None."""
        return self._outcomes.get((name, group))

    @cached_property
    def shown(self) -> list[str]:
        """The maximised outcome, then those that are not zero throughout and do not repeat another."""
        moved = [name for (name, _), row in self._outcomes.items() if row.low or row.high or row.base]
        return list(dict.fromkeys([self.aim, *(x for x in moved if x != "ede_gain" or self.facts.weighs_inequality)]))

    @cached_property
    def varies(self) -> bool:
        return any(row.high > row.low for row in self._outcomes.values())

    @property
    def on_average(self) -> str:
        return " on average" if self.varies else ""

    @property
    def at_base(self) -> str:
        return " at base values" if self.varies else ""

    def name(self, name: str) -> str:
        """Of a lever or an intervention."""
        return name if self.choose.package else self.facts.input_name(name)

    def title(self, outcome: str) -> str:
        """To stand inside a sentence."""
        title = words.outcome_title(outcome, self.settings)
        return title if title[1:2].isupper() else title[:1].lower() + title[1:]

    def amount(self, outcome: str, value: float, error: float = 0.0, digits: int = 3) -> str:
        """With its unit, unless the outcome's title names that."""
        kind = "" if outcome in self.settings.outcomes else words.kind(outcome)
        if kind == "money":
            return self.facts.money(value, error, digits=digits)
        unit = "" if kind in _COUNTED else words.unit(outcome, self.settings)
        return f"{number(value, error, digits=digits, spelled=True)} {unit}".strip()

    def mean(self, outcome: str) -> str:
        row = self.outcome(outcome)
        return self.amount(outcome, row.mean, row.mcse)

    def next_step(self, limit: Any) -> Any:
        """The first point on a budget's curve, beyond the limit, with another result; or None."""
        here = self.outcome(self.aim).base
        curve = self.facts.records("chosen_budgets", outcome=limit.outcome)
        return next((x for x in curve if x.use > limit.limit and abs(x.best - here) > _NEGLIGIBLE * abs(here)), None)

    @cached_property
    def scenario_changes(self) -> dict[str, list[Any]]:
        """For each scenario, its rows for the levers or interventions that it moves. The analysis is the blank one."""
        main = {row.name: row for row in self.rows}
        changes: dict[str, list[Any]] = {}
        for row in self.facts.records("chosen_scenarios", outcome=""):
            own = main[row.name]
            moved = abs(row.expected - own.expected) > _MOVED * (own.most - own.least)
            changes.setdefault(row.scenario, []).extend([row] if moved else [])
        return changes
