"""The sentences on which groups gain and which lose."""

import math
from typing import Any

from equicea._core.rounding import ROUNDING
from equicea.report.answer.effects import PROTECTION, in_focus
from equicea.report.facts import Facts, NamedPair, clear_sign
from equicea.report.numbers import percent
from equicea.report.words import capitalised, listed, outcome_title, quoted

_NET = "net_health_benefit"
_HEALTH = (_NET, "deaths_averted", "health_gain")
# What an outcome measures, and what that does where the outcome is positive and where it is negative.
_MOVES = {
    "deaths_averted": ("deaths", "fall", "rise"),
    "health_gain": ("health", "improves", "worsens"),
    "private_cost_averted": ("household spending", "falls", "rises"),
    "insurance_value": ("financial risk", "falls", "rises"),
    "poverty_averted": ("cases of poverty", "fall", "rise"),
    "catastrophic_averted": ("catastrophic payments", "fall", "rise"),
    "hardship_averted": ("cases of financial hardship", "fall", "rise"),
}
_OF_TOTAL = "these are shares of the total, not amounts per person"


def by_group(facts: Facts) -> list[str]:
    """For each pair in focus: the main measure of health, then protection and the user's own outcomes."""
    names = [*_main(facts), *(name for name in (*PROTECTION, *facts.settings.outcomes) if name in facts.shown)]
    paragraphs = []
    for pair in in_focus(facts) if len(facts.groups) > 1 else []:
        means = {name: found for name in names if (found := _clear_means(facts, pair, name))}
        parts = [_net_health(facts, pair, means.pop(_NET))] if _NET in means else []
        parts += filter(None, [inequality(facts, pair)])
        if parts := parts + _spread(facts, means):
            paragraphs.append(_with(facts, pair, parts))
    return paragraphs


def in_short(facts: Facts, pair: NamedPair) -> list[str]:
    """Which way inequality moves, and who gains. Without a threshold, who has the most of health and protection."""
    if len(facts.groups) < 2:
        return []
    if _NET in facts.shown_by_group:
        sides = _sides(facts, _clear_means(facts, pair, _NET))
        return [capitalised(inequality(facts, pair)), sides and f"Net of displaced care, {sides}."]
    names = [*_main(facts), *[name for name in PROTECTION if name in facts.shown][:2]]
    means = {name: found for name in names if (found := _clear_means(facts, pair, name))}
    return [" ".join(map(capitalised, _spread(facts, means)))]


def _main(facts: Facts) -> list[str]:
    return [name for name in _HEALTH if name in facts.shown_by_group][:1]


def _with(facts: Facts, pair: NamedPair, parts: list[str]) -> str:
    lead = f"With {quoted(pair[0])} in place of {quoted(pair[1])},{facts.on_average} {parts[0]}"
    return " ".join([lead, *map(capitalised, parts[1:])])


def _spread(facts: Facts, means: dict[str, dict[str, float]]) -> list[str]:
    """Shares of the outcomes in which every group gains, and the directions of the rest."""
    shared = {
        name: x for name, x in means.items() if name in _MOVES and len(x) == len(facts.groups) and min(x.values()) > 0
    }
    parts = [*_largest_shares(shared), *_unequal_sizes(facts)] if shared else []
    return parts + [_rises_and_falls(facts, name, x) for name, x in means.items() if name not in shared]


def _unequal_sizes(facts: Facts) -> list[str]:
    """A large group's large share says nothing of equity. The tables may not hold sizes that a formula gives."""
    sizes, rows = [row.population for row in facts.records("health")], facts.records("inputs", parameter="population")
    if not sizes and any(row.formula for row in rows):
        return [f"{_OF_TOTAL}."]
    sizes = sizes or [row.value for row in rows]
    return [f"{_OF_TOTAL}, and the groups differ in size."] if sizes and max(sizes) > 1.05 * min(sizes) else []


def _title(name: str) -> str:
    return outcome_title(name).lower()


def _clear_means(facts: Facts, pair: NamedPair, name: str) -> dict[str, float]:
    """By group. A mean within its Monte Carlo error of 0 has no sign to report, and is left out."""
    return {group: facts.mean(pair, name, group) for group in facts.groups if facts.sign(pair, name, group)}


def _net_health(facts: Facts, pair: NamedPair, means: dict[str, float]) -> str:
    counting = {1: ", counting the care that its cost displaces", -1: ", counting the care that its saving buys", 0: ""}
    extremes = [_extreme(facts, pair, means, sign) for sign in (1, -1) if any(sign * x > 0 for x in means.values())]
    largest = capitalised(" and ".join(extremes))
    return f"{_sides(facts, means)}{counting[facts.sign(pair, 'public_cost')]}. {largest}.{_either_way(facts, pair)}"


def _largest_shares(outcomes: dict[str, dict[str, float]]) -> list[str]:
    """Of the outcomes in which every group gains."""
    even: list[str] = []
    clauses: list[str] = []
    for name, means in outcomes.items():
        total, top = sum(means.values()), max(means.values())
        groups = [group for group, mean in means.items() if percent(mean / total) == percent(top / total)]
        if len(groups) == len(means):
            even.append(f"the {_title(name)}")
        else:
            share = f"{percent(top / total)}{' each' if len(groups) > 1 else ''}"
            clauses.append(f"of the {_title(name)} {'to' if clauses else 'goes to'} {_groups(groups)} ({share})")
    said = [f"the largest share {listed(clauses)}."] if clauses else []
    return [*said, f"every group has about the same share of {listed(even)}."] if even else said


def _rises_and_falls(facts: Facts, name: str, means: dict[str, float]) -> str:
    own = f"the figure for {quoted(outcome_title(name, facts.settings))}", "rises", "falls"
    what, above, below = _MOVES.get(name, own)
    sides = [(verb, [x for x, mean in means.items() if sign * mean > 0]) for verb, sign in ((above, 1), (below, -1))]
    return f"{what} {' and '.join(f'{verb} in {_who(facts, some)}' for verb, some in sides if some)}."


def _who(facts: Facts, groups: list[str]) -> str:
    return "every group" if groups == facts.groups else _groups(groups)


def _either_way(facts: Facts, pair: NamedPair) -> str:
    rows = {group: facts.outcome(pair, _NET, group) for group in facts.groups}
    unsure = [group for group, row in rows.items() if facts.cleaned(_NET, row.low) < 0 < facts.cleaned(_NET, row.high)]
    return f" The {facts.interval} spans both a gain and a loss for {_who(facts, unsure)}." if unsure else ""


def _groups(groups: list[str]) -> str:
    return listed([quoted(group) for group in groups], most=5)


def _sides(facts: Facts, means: dict[str, float]) -> str:
    sides = []
    for verb, sign in (("gain", 1), ("lose", -1)):
        if some := [group for group, mean in means.items() if sign * mean > 0]:
            sides.append(f"{_who(facts, some)} {verb}{'s' * (len(some) == 1 or some == facts.groups)} health")
    return " while ".join(sides)


def _extreme(facts: Facts, pair: NamedPair, means: dict[str, float], sign: int) -> str:
    size = max(sign * mean for mean in means.values())
    groups = [group for group, mean in means.items() if math.isclose(sign * mean, size)]
    amount = facts.health(sign * size, facts.outcome(pair, _NET, groups[0]).mcse)
    where = f"each of {_groups(groups)}" if len(groups) > 1 else _groups(groups)
    return f"the largest {'gain' if sign > 0 else 'loss'} is {amount} (in {where})"


def inequality_change(facts: Facts, row: Any) -> tuple[float, float]:
    """A measure's mean change and its Monte Carlo error. The first release saved no error, and kept rounding."""
    if hasattr(row, "change_mcse"):
        return row.change_mean, row.change_mcse
    size = 1.0 if row.measure in ("atkinson", "gini") else facts.records("inequality", measure="mean")[0].mean
    change = row.change_mean if abs(row.change_mean) > ROUNDING * size else 0.0
    return change, facts.mean_error(row.change_low, row.change_high)


def inequality(facts: Facts, pair: NamedPair) -> str:
    """By the stated index; at aversion 0 that is 0 whatever happens, so the Gini index stands in."""
    decision = facts.settings.decision
    if decision is None or not facts.weighs_inequality:
        return ""
    measure = decision.index if decision.applied_aversion else "gini"
    rows = [row for policy in pair for row in facts.records("inequality", policy=policy, measure=measure)]
    if not rows:
        return ""
    # Each row is a change from the status quo, so the error between two is at most the sum of theirs.
    (own, own_error), (other, other_error) = (inequality_change(facts, row) for row in rows)
    sign = clear_sign(own - other, own_error + other_error + ROUNDING * abs(own))
    way = {-1: "falls", 1: "rises"}.get(sign)
    return f"inequality in health {way}{facts.on_average}, by the {capitalised(measure)} index." if way else ""
