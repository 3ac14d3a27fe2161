"""The sentences on each policy's costs and outcomes. Each says in which direction a difference runs."""

import itertools
import re
from typing import Any

from equicea._core.units import is_burden
from equicea.report import numbers
from equicea.report.answer.choice import named
from equicea.report.equivalents import counted_outcomes
from equicea.report.facts import Facts, NamedPair
from equicea.report.numbers import number
from equicea.report.words import kind, listed, outcome_title, plural, quoted

PROTECTION = ("private_cost_averted", "insurance_value", "poverty_averted", "catastrophic_averted", "hardship_averted")
_DIRECTIONS = {
    "public_cost": ("", "more", "less"),
    "health_gain": ("", "more", "fewer"),
    "deaths_averted": ("deaths", "fewer", "more"),
    "private_cost_averted": ("household spending", "less", "more"),
    "poverty_averted": ("cases of poverty", "fewer", "more"),
    "catastrophic_averted": ("catastrophic payments", "fewer", "more"),
    "hardship_averted": ("cases of financial hardship", "fewer", "more"),
    "tax_paid": ("tax", "more", "less"),
}


def in_focus(facts: Facts) -> list[NamedPair]:
    """The leading policy against the status quo, then the pair asked for."""
    against_status_quo = facts.pairs[: len(facts.policies) - 1]
    if facts.choice is None:
        name = facts.main_outcome
        return [max(against_status_quo, key=lambda x: facts.settings.better(name) * facts.mean(x, name) if name else 0)]
    losses = facts.choice.loss
    chosen = [min(against_status_quo, key=lambda pair: losses[pair[0]])] if facts.choice.best else []
    asked = facts.settings.decision is not None and facts.settings.decision.compare is not None
    return list(dict.fromkeys([*chosen, *([facts.compared] if asked or not chosen else [])]))


def in_short(facts: Facts, pair: NamedPair) -> list[str]:
    """The cost, the main effect and their ratio, with no intervals."""
    effect = _health(facts) if facts.choice else facts.main_outcome
    names = [name for name in ("public_cost", effect) if name and _differs(facts, pair, name)]
    said = _brings(facts, pair, [_mean_change(facts, pair, name) for name in names]) if names else ""
    # Where words are short, the ratio is left out along with the step that qualifies it.
    return [said, f"{_ratio(facts, pair, effect)} {_last_step(facts, pair)}".strip(), _tax(facts, pair)]


def totals(facts: Facts) -> list[str]:
    pairs = in_focus(facts)
    others = [pair for pair in facts.pairs if pair[1] == facts.status_quo and pair not in pairs]
    return [*(_total(facts, pair) for pair in pairs), f"{_notable(facts, others)} {_dominated(facts)}".strip()]


def _health(facts: Facts) -> str:
    return "health_gain" if "health_gain" in facts.shown or "deaths_averted" not in facts.shown else "deaths_averted"


def _notable(facts: Facts, others: list[NamedPair]) -> str:
    """The policies not yet spoken of that save money or do harm."""
    watched = {"public_cost": (-1, "save", _money(facts)), _health(facts): (-1, "harm", "health")}
    watched |= {name: (-1, "add to", _DIRECTIONS[name][0]) for name in PROTECTION if name in _DIRECTIONS}
    for name in filter(facts.settings.better, facts.settings.outcomes):
        watched[name] = -facts.settings.better(name), "worsen", quoted(outcome_title(name, facts.settings))
    deeds: dict[str, list[str]] = {}
    for name, (sign, verb, what) in watched.items():
        if some := [quoted(pair[0]) for pair in others if facts.sign(pair, name) == sign]:
            agreed = re.sub(r"^\w+", r"\g<0>s", verb) if len(some) == 1 else verb
            deeds.setdefault(listed(some), []).append(f"{agreed} {what}")
    clauses = "; ".join(f"{who} {listed(own)}" for who, own in deeds.items())
    return f"{clauses}{facts.on_average}, compared with {quoted(facts.status_quo)}." if deeds else ""


def _dominated(facts: Facts) -> str:
    """Of identical policies the frontier keeps one, but the others are no worse."""
    rows = facts.records("frontier") if facts.choice else []
    kept = [row for row in rows if row.status != "dominated"]

    def alike(one: Any, other: Any) -> bool:
        cost, effect = one.cost - other.cost, one.effect - other.effect
        return not (facts.cleaned("public_cost", cost) or facts.cleaned("health_gain", effect))

    beaten = [row.policy for row in rows if not any(alike(row, other) for other in kept)]
    if not beaten or facts.choice is None:
        return ""
    said = (
        f"{named(beaten)} {'is' if len(beaten) == 1 else 'are each'} dominated: "
        f"another policy gives at least as much total health for no more cost{facts.on_average}."
    )
    beaten_is_preferred = set(facts.choice.best) & set(beaten)
    if beaten_is_preferred and facts.settings.health_equivalents:
        said += f" That counts health alone, and the ranking also counts {counted_outcomes(facts)}."
    elif beaten_is_preferred and facts.favours_the_least_healthy:
        said += " That takes no account of who gains, which the ranking does."
    return said


def _money(facts: Facts) -> str:
    return "public money" if facts.settings.priors else "money"


def _differs(facts: Facts, pair: NamedPair, name: str) -> bool:
    row = facts.outcome(pair, name)
    return row is not None and any(abs(facts.cleaned(name, x)) > 0 for x in (row.mean, row.low, row.high))


def _brings(facts: Facts, pair: NamedPair, changes: list[str]) -> str:
    return f"Compared with {quoted(pair[1])}, {quoted(pair[0])} brings{facts.on_average} {listed(changes, most=12)}."


def _total(facts: Facts, pair: NamedPair) -> str:
    names = [x for x in (*_DIRECTIONS, *facts.settings.outcomes) if x != "tax_paid" and _differs(facts, pair, x)]
    if not names:
        return f"{quoted(pair[0])} and {quoted(pair[1])} do not differ{facts.on_average} in their totals."
    first = next((name for name in names if _has_width(facts, pair, name)), None)
    said = _brings(facts, pair, [_change(facts, pair, name, first=name == first) for name in names])
    return " ".join(
        filter(None, [said, _ratio(facts, pair, _health(facts)), _last_step(facts, pair), _tax(facts, pair)])
    )


def _tax(facts: Facts, pair: NamedPair) -> str:
    """Households can seem to save where the tax takes more than they save."""
    if not facts.sign(pair, "tax_paid"):
        return ""
    said = f"Households pay{facts.on_average} {_change(facts, pair, 'tax_paid', first=False)}"
    counted = ", but the cases of poverty allow for it" if "poverty_averted" in facts.shown else ""
    return f"{said}. That is not part of household spending{counted}."


def _directions(facts: Facts, name: str) -> tuple[str, str, str]:
    """What is counted, and the word for a positive and for a negative value of the outcome."""
    if name in facts.settings.outcomes:
        return quoted(outcome_title(name, facts.settings)), "up", "down"
    noun, up, down = _DIRECTIONS[name]
    if name == "health_gain":
        one = facts.settings.health_unit
        return (plural(one), down, up) if is_burden(one) else (plural(one), up, down)
    return noun or facts.spending, up, down


def _size(facts: Facts, name: str, value: float, error: float) -> str:
    in_money = kind(name) == "money" and name not in facts.settings.outcomes
    return facts.money(abs(value), error) if in_money else number(abs(value), error, spelled=True)


def _mean_change(facts: Facts, pair: NamedPair, name: str) -> str:
    """Such as "1,200 fewer deaths"."""
    (noun, up, down), sign, row = _directions(facts, name), facts.sign(pair, name), facts.outcome(pair, name)
    if not sign:
        return f"no clear change in {noun}"
    size = _size(facts, name, row.mean, row.mcse)
    if own := facts.settings.outcomes.get(name):
        verdict = {1: "an improvement", -1: "a worsening", 0: "a change"}[sign * facts.settings.better(name)]
        return f"{verdict} in {noun}, {up if sign > 0 else down} by {size} {own.unit}".strip()
    return f"{size} {up if sign > 0 else down} {noun}"


def _has_width(facts: Facts, pair: NamedPair, name: str) -> bool:
    row = facts.outcome(pair, name)
    return facts.varies and facts.cleaned(name, row.high - row.low) > 0


def _change(facts: Facts, pair: NamedPair, name: str, *, first: bool) -> str:
    """Such as "1,200 fewer deaths (300 more to 2,000 fewer)"."""
    text, row, sign = _mean_change(facts, pair, name), facts.outcome(pair, name), facts.sign(pair, name)
    if not _has_width(facts, pair, name):
        return text
    low, high = (facts.cleaned(name, x) for x in (row.low, row.high))
    (_, up, down), error = _directions(facts, name), facts.end_error(low, high)
    if sign and min(low * sign, high * sign) >= 0:
        ends = [_size(facts, name, x, error) for x in sorted((low, high), key=abs)]
    else:
        ends = [f"{_size(facts, name, x, error)} {up if x > 0 else down}" if x else "no change" for x in (low, high)]
    return f"{text} ({facts.interval + ' ' if first else ''}{ends[0]} to {ends[1]})"


def _ratio(facts: Facts, pair: NamedPair, name: str | None) -> str:
    """The ratio of means, which is misread unless its quadrant is named. A sign in doubt leaves no quadrant."""
    if name not in ("health_gain", "deaths_averted"):
        return ""
    assert name is not None
    cost, effect = facts.mean(pair, "public_cost"), facts.mean(pair, name)
    if (cost and not facts.sign(pair, "public_cost")) or (effect and not facts.sign(pair, name)) or cost == effect == 0:
        return ""
    if cost * effect <= 0:
        money = f"saves {_money(facts)}" if cost < 0 else "costs more"
        health = f"{'improves' if effect > 0 else 'harms'} health"
        free = "at no added cost" if effect > 0 else "and saves nothing"
        both = f"{health} {free}" if cost == 0 else f"both {money} and {health}"
        lead = "On average it" if facts.varies else "It"
        return f"{lead} {f'{money} for the same total health' if effect == 0 else both}{_doubts(facts, pair, name)}."
    of_deaths = name == "deaths_averted"
    ratio = facts.money(cost / effect, digits=facts.digits) if of_deaths else _per_unit(facts, cost / effect)
    gained, lost = _gained_and_lost("death" if of_deaths else facts.settings.health_unit)
    if effect > 0:
        return f"That is {ratio} per {gained}{_doubts(facts, pair, name)}."
    return f"It is cheaper and less effective: it saves {ratio} per {lost}{_doubts(facts, pair, name)}."


def _per_unit(facts: Facts, ratio: float) -> str:
    return numbers.money(facts.turning("threshold", ratio), facts.settings.currency)


def _doubts(facts: Facts, pair: NamedPair, health: str) -> str:
    """Where an interval spans 0, the quadrant is in doubt."""
    questions = {"public_cost": "whether it costs or saves", health: "whether it improves or harms health"}
    rows = {name: facts.outcome(pair, name) for name in questions}
    unsure = [questions[x] for x, row in rows.items() if facts.cleaned(x, row.low) < 0 < facts.cleaned(x, row.high)]
    return f", though it is uncertain {' and '.join(unsure)}" if unsure else ""


def _gained_and_lost(one: str) -> tuple[str, str]:
    if is_burden(one):
        return f"{one} averted", f"added {one}"
    if one.endswith(("averted", "gained", "saved", "avoided")):
        return one, f"{one} that is given up"
    return f"{one} gained", f"{one} lost"


def _last_step(facts: Facts, pair: NamedPair) -> str:
    """A ratio against the status quo flatters a policy when a cheaper one brings most of the gain."""
    efficient = facts.records("frontier", status="frontier") if facts.choice and pair[1] == facts.status_quo else []
    for before, row in itertools.pairwise(efficient):
        if row.policy == pair[0] and before.policy != pair[1]:
            gained, _ = _gained_and_lost(facts.settings.health_unit)
            ratio = f"{_per_unit(facts, row.icer)} per {gained}"
            return f"The step up from {quoted(before.policy)}, the next cheaper efficient policy, costs {ratio}."
    return ""
