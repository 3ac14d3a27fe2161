"""Looks up figures in a saved run, and puts them into words for the report. Any table but `outcomes` may be absent."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from equicea._core.labels import ALL
from equicea._core.rounding import NOISE, ROUNDING, beyond_rounding
from equicea._core.units import is_burden
from equicea.files.record import Record
from equicea.report import words
from equicea.report.input_names import InputNames
from equicea.report.numbers import MISSING, apart, digits_to_part, exact, money, number
from equicea.report.standings import Standings

NamedPair = tuple[str, str]  # a policy and its comparator
_SOLVED_DIGITS = 8  # two ways of solving for one turning point agree to this many


def clear_sign(mean: float, error: float) -> int:
    """1 or −1; or 0 for a mean that is undefined, or that its Monte Carlo error could explain."""
    return int(np.sign(mean)) if abs(mean) > NOISE * np.nan_to_num(error) else 0


class Facts:
    def __init__(self, record: Record) -> None:
        self.record, self.settings = record, record.settings
        self.policies = list(self.settings.policies)
        self.groups = [group for group in self.settings.groups if group != ALL]
        self.status_quo = self.policies[0]
        policy, comparator = self.settings.compared
        self.compared: NamedPair = self.policies[policy], self.policies[comparator]

    def rows(self, table: str, **equal: Any) -> pd.DataFrame:
        """The rows with these values; an empty frame if the table is absent."""
        found = self.record.tables.get(table)
        if found is None:
            return pd.DataFrame()
        keep = np.ones(len(found), dtype=bool)
        for column, value in equal.items():
            keep &= found[column].to_numpy() == value
        return found[keep]

    def records(self, table: str, **equal: Any) -> list[Any]:
        """`rows` as named tuples."""
        return list(self.rows(table, **equal).itertuples(index=False))

    @cached_property
    def _outcomes(self) -> dict[tuple[str, str, str, str], Any]:
        return {(row.policy, row.comparator, row.outcome, row.group): row for row in self.records("outcomes")}

    def outcome(self, pair: NamedPair, name: str, group: str = ALL) -> Any:
        """A row of the outcomes table, or None."""
        return self._outcomes.get((*pair, name, group))

    @cached_property
    def pairs(self) -> list[NamedPair]:
        return list(dict.fromkeys(key[:2] for key in self._outcomes))

    @cached_property
    def _largest(self) -> dict[str, float]:
        outcomes = self.rows("outcomes")
        sizes = outcomes[["base", "mean", "low", "high"]].abs().max(axis=1)
        return sizes.groupby(outcomes["outcome"], sort=False).max().to_dict()

    @cached_property
    def shown(self) -> list[str]:
        """The outcomes that are not zero throughout."""
        return [name for name, size in self._largest.items() if size > 0]

    @cached_property
    def shown_by_group(self) -> list[str]:
        """Net benefit is known only for everyone, where nothing says whose care is displaced."""
        known = {name for _, _, name, group in self._outcomes if group != ALL}
        return [name for name in self.shown if name in known]

    @property
    def main_outcome(self) -> str | None:
        """What tells the policies apart when there is no decision."""
        judged = [name for name, outcome in self.settings.outcomes.items() if outcome.better]
        return next((name for name in ("deaths_averted", "health_gain", *judged) if name in self.shown), None)

    def cleaned(self, name: str, value: float) -> float:
        """An outcome's value, with rounding error read as the zero that it is."""
        return float(beyond_rounding(np.float64(value), self._largest.get(name, 0.0)))

    def mean(self, pair: NamedPair, name: str, group: str = ALL) -> float:
        row = self.outcome(pair, name, group)
        return math.nan if row is None else self.cleaned(name, row.mean)

    def sign(self, pair: NamedPair, name: str, group: str = ALL) -> int:
        """Of an outcome's mean, where neither rounding nor Monte Carlo error could explain it; else 0."""
        row = self.outcome(pair, name, group)
        return 0 if row is None else clear_sign(self.cleaned(name, row.mean), row.mcse)

    @cached_property
    def varies(self) -> bool:
        """Whether the draws differ in an outcome, or in the groups' health, by which outcomes are weighed."""
        outcomes = self.rows("outcomes")
        spread = np.fmax(outcomes["high"] - outcomes["low"], outcomes["mcse"])
        if (spread > ROUNDING * outcomes["outcome"].map(self._largest)).any():
            return True
        health = self.records("health") if self.weighs_inequality else []
        return any(row.high - row.low > ROUNDING * abs(row.mean) for row in health)

    @property
    def on_average(self) -> str:
        """To mark a figure in a sentence as a mean."""
        return " on average" if self.varies else ""

    @property
    def from_outside(self) -> bool:
        """Whether another tool made the draws, so that `base` is their mean."""
        return self.settings.model == "draws" or not self.settings.priors

    @property
    def weighs_inequality(self) -> bool:
        return self.settings.weighs_inequality and len(self.groups) > 1

    @cached_property
    def groups_by_health(self) -> list[str] | None:
        """The groups from the least healthy, where the analysis does not list them worst-off first. Otherwise None."""
        if not len(self.rows("inequality", measure="slope_by_health")):
            return None
        baseline = self.rows("health", policy=self.status_quo)
        return baseline.sort_values("base", kind="stable")["group"].tolist()

    @property
    def favours_the_least_healthy(self) -> bool:
        """Whether the aversion is above 0."""
        return self.weighs_inequality and self.stated["aversion"] > 0

    @property
    def stated(self) -> dict[str, float]:
        """The stated threshold and aversion, as columns to match."""
        decision = self.settings.decision
        return {"threshold": decision.threshold, "aversion": decision.applied_aversion} if decision else {}

    @cached_property
    def choice(self) -> Standings | None:
        """At the stated threshold and aversion; None without a decision, or if the policies are not rivals."""
        return None if self.settings.is_package else self.standings(**self.stated)

    @cached_property
    def tie(self) -> float:
        """The rounding in a net benefit, in money. It goes by the policies' own totals, where the results have them."""
        sizes = {"health": self._largest.get("health_gain", 0.0), "public_cost": self._largest.get("public_cost", 0.0)}
        for row in self.records("totals", group=ALL):
            sizes[row.quantity] = max(sizes.get(row.quantity, 0.0), abs(row.mean))
        if self.settings.health_equivalents:
            sizes["health"] = max(sizes["health"], self._largest.get(self.settings.ranked_outcome, 0.0))
        return ROUNDING * (self.stated.get("threshold", 0.0) * sizes["health"] + sizes["public_cost"])

    def standings(self, table: str = "acceptability", /, **at: float) -> Standings | None:
        """At a threshold and an aversion of the acceptability table, or at a point of another like it."""
        rows = self.records(table, **at)
        shares, losses = ({x.policy: getattr(x, name) for x in rows} for name in ("probability", "expected_loss"))
        return Standings(shares, losses, self.settings.draws, self.tie) if rows else None

    @property
    def interval(self) -> str:
        return f"{exact(100 * self.settings.interval)}% interval"

    @cached_property
    def names(self) -> InputNames:
        return InputNames(self.records("inputs"))

    def input_name(self, name: str) -> str:
        return self.names.of(name)

    def in_force(self, parameter: str) -> str:
        """Such as "3 (the default)", or each slice's value where they differ."""
        rows = self.records("inputs", parameter=parameter)
        values = [self.names.in_formula(x.formula) or number(x.value, digits=10) for x in rows]
        marks = [{"default": " (the default)", "uncertain": " (at base value)"}.get(x.kind, "") for x in rows]
        slices = ["" if x.input == parameter else f" for {x.input.removeprefix(parameter)[1:-1]}" for x in rows]
        return words.listed(["".join(parts) for parts in zip(values, marks, slices, strict=True)])

    @property
    def digits(self) -> int:
        """For a ratio or a crossover solved on means, whose Monte Carlo error the tables do not hold."""
        return 3 if self.settings.draws >= 2500 or not self.varies else 2

    @cached_property
    def _ratios(self) -> list[float]:
        return [row.icer for row in self.records("frontier") if math.isfinite(row.icer)]

    def turning(self, axis: str, value: float, *near: float, at_base: bool = False) -> str:
        """A ratio or a turning point on the axis "threshold" or "aversion", the same wherever it is shown.

        Rounding never carries it onto the stated value or past it, nor onto those `near` it, nor one of the
        frontier's ratios onto another.
        """
        if not math.isfinite(value):
            return number(value)
        stated = [self.stated[axis]] if self.stated else []
        is_ratio = axis == "threshold" and np.isclose(value, self._ratios, 10**-_SOLVED_DIGITS, 0).any()
        others = [*stated, *near, *(self._ratios if is_ratio else ())]
        value, *others = (float(f"{x:.{_SOLVED_DIGITS}g}") for x in (value, *others))
        if stated and value == others[0]:
            return exact(stated[0])
        return apart(
            value, *filter(math.isfinite, others), digits=3 if at_base and not self.from_outside else self.digits
        )

    def money(self, value: float, error: float = 0.0, *, digits: int = 3) -> str:
        return money(number(value, error, digits=digits, spelled=True), self.settings.currency)

    def per_health(self, text: str) -> str:
        """A formatted threshold or ratio with its unit."""
        return f"{money(text, self.settings.currency)} per {self.settings.health_unit}"

    def health(self, value: float, error: float = 0.0) -> str:
        """The size of a gain or a loss. Of DALYs and the like, a gain is fewer."""
        text, one = number(abs(value), error, spelled=True), self.settings.health_unit
        way = ("fewer " if value > 0 else "more ") if is_burden(one) else ""
        return f"{text} {way}{one if text == '1' else words.plural(one)}"

    @property
    def spending(self) -> str:
        """Another tool's costs may be anyone's."""
        return "public spending" if self.settings.priors else "spending"

    @property
    def scope(self) -> str:
        """Whom a sum of money covers. Only the other tool knows that of its draws."""
        if self.settings.priors:
            return "for the people and the period analysed"
        return "counted as the costs are (per patient, if they are per patient)"

    def estimate(self, name: str, row: Any) -> tuple[str, str]:
        """A row's mean, and its interval where that has a width."""
        error = getattr(row, "mcse", 0.0)
        mean, low, high = (self.cleaned(name, x) for x in (row.mean, row.low, row.high))
        digits = digits_to_part(low, high)
        return number(mean, error, digits=digits), self.span(low, high, digits) if self.varies else ""

    def end_error(self, low: float, high: float) -> float:
        """The Monte Carlo error of the ends of a 95% interval is about 0.7 × its width / √draws."""
        return 0.7 * (high - low) / math.sqrt(self.settings.draws) if math.isfinite(high - low) else 0.0

    def mean_error(self, low: float, high: float) -> float:
        """That of a mean, where a table has only its interval."""
        return self.end_error(low, high) / 2.8

    def span(self, low: float, high: float, digits: int = 3) -> str:
        ends = [number(x, self.end_error(low, high), digits=digits) for x in (low, high)]
        return "" if low == high or MISSING in ends else " to ".join(ends)

    def visible_span(self, low: float, high: float, digits: int = 3) -> str:
        """`span`, or nothing if both ends round to the same figure."""
        span = self.span(low, high, digits)
        return span if len(set(span.split(" to "))) > 1 else ""
