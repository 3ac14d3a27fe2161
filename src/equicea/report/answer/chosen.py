"""The report's answer for `[choose]`: the best setting of the levers, or the best benefit package."""

import math
from typing import Any

from equicea.report.answer.choice import why_no_width
from equicea.report.answer.short import ShortAnswer
from equicea.report.chosen_facts import HEALTH, PART, ChosenFacts, lever_part, standing
from equicea.report.chosen_tables import choice_table
from equicea.report.equivalents import value_judgement
from equicea.report.facts import Facts, clear_sign
from equicea.report.numbers import number, percent
from equicea.report.words import capitalised, counted, listed, quoted

_MOST_NAMED, _MOST_CHANGES = 3, 4
_FIRM = 0.9  # a chance of inclusion from which an intervention's place is called firm


def short_answer(facts: Facts, whole: bool) -> ShortAnswer | None:
    if facts.settings.choose is None:
        return None
    chosen = ChosenFacts(facts)
    package = facts.settings.is_package
    return ShortAnswer(
        _what_to_fund(chosen) if package else _what_to_set(chosen),
        [_result(chosen), value_judgement(facts), _who_gains(chosen)],
        _sureness(chosen),
        ("chosen_league" if package else "chosen_levers", "chosen_budget_1"),
        [*_binding(chosen), *_in_scenarios(chosen), *_closest_calls(chosen)][:_MOST_CHANGES] if whole else [],
        choice_table(chosen, brief=True),
    )


def _what_to_fund(chosen: ChosenFacts) -> str:
    funded, every = chosen.funded, counted(len(chosen.rows), "intervention")
    partly = [row for row in funded if standing(row.expected, row.most) == PART]
    if not funded:
        return f"Fund none of the {every}." if chosen.rows[1:] else f"Do not fund {quoted(chosen.rows[0].name)}."
    if len(funded) <= _MOST_NAMED:
        ways = {" in full" * bool(partly): [row for row in funded if row not in partly], " in part": partly}
        named = ", and ".join(listed([quoted(row.name) for row in rows]) + way for way, rows in ways.items() if rows)
        return f"Of the {every}, fund {named}." if chosen.rows[1:] else f"Fund {named}."
    some = "all" if len(funded) == len(chosen.rows) else f"{len(funded):,} of the"
    return f"Fund {some} {every}{f', {len(partly):,} of them in part' if partly else ''}."


def _what_to_set(chosen: ChosenFacts) -> str:
    policy, rows = quoted(chosen.facts.compared[0]), chosen.rows
    if len(rows) <= _MOST_NAMED:
        values = [f"{quoted(chosen.name(row.name))} to {number(row.expected)}" for row in rows]
        return f"Under {policy}, set {listed(values)}."
    if len(parameters := {row.name.partition("[")[0] for row in rows}) == 1:
        parts: dict[str, list[str]] = {}
        for row in sorted(rows, key=lambda row: -row.expected):
            parts.setdefault(number(row.expected), []).append(lever_part(row.name, chosen.facts.compared[0]))
        first, *others = (f"{value} ({listed(own, 3)})" for value, own in parts.items())
        span = f"from {first} down to {others[-1]}" if others else f"to {first}"
        return f"Under {policy}, set {quoted(chosen.name(parameters.pop()))} {span}."
    return f"Under {policy}, set the {len(rows)} levers as in the table."


def _result(chosen: ChosenFacts) -> str:
    within = f"Within the {'limits' if chosen.limits[1:] else 'limit'}, that" if chosen.limits else "That"
    said = f"{within} is the best found for {chosen.title(chosen.aim)}"
    if chosen.settings.better(chosen.aim) < 0:
        said += ", of which less is better"
    said += f": {chosen.mean(chosen.aim)}{chosen.on_average} against {quoted(chosen.facts.status_quo)}."
    health = [name for name in HEALTH[1:] if name in chosen.shown][:1]
    others = [name for name in (*health, "public_cost") if name in chosen.shown[1:]]
    return " ".join([said, *(f"{capitalised(chosen.title(name))}: {chosen.mean(name)}." for name in others)])


def _who_gains(chosen: ChosenFacts) -> str:
    groups = chosen.facts.groups
    candidates = (x for x in (*HEALTH, chosen.aim) if x in chosen.shown and groups[1:])
    name = next((x for x in candidates if chosen.outcome(x, groups[0])), None)
    if name is None:
        return ""
    sign = chosen.settings.better(name) or 1
    rows = sorted((chosen.outcome(name, group) for group in groups), key=lambda row: -sign * row.mean)
    gainers, losers = ([row for row in rows if clear_sign(row.mean, row.mcse) == side] for side in (sign, -sign))
    top = [quoted(x.group) for x in gainers if number(x.mean) == number(gainers[0].mean)]
    clauses = []
    if len(top) == len(groups):
        clauses.append("all groups gain alike")
    elif top:
        each = chosen.amount(name, gainers[0].mean, gainers[0].mcse) + " each" * (len(top) > 1)
        clauses.append(f"{listed(top, 3)} {'gain' if top[1:] else 'gains'} most ({each})")
    if len(losers) == len(groups):
        clauses.append("every group loses")
    elif losers:
        clauses.append(f"{listed([quoted(x.group) for x in losers], 3)} {'lose' if losers[1:] else 'loses'}")
    elif len(top) < len(gainers) == len(groups):
        clauses.append("every group gains")
    return f"In total {chosen.title(name)}, {'; '.join(clauses)}." if clauses else ""


def _sureness(chosen: ChosenFacts) -> str:
    information = chosen.facts.records("chosen_information")
    chances = [row.probability for row in chosen.funded] if information else []
    if not chosen.varies and all(chance == 1 for chance in chances):
        return "These figures do not vary between draws." if chosen.facts.varies else why_no_width(chosen.facts)
    row, draws = chosen.outcome(chosen.aim), chosen.settings.draws
    span = chosen.facts.span(row.low, row.high)
    said = [f"The {chosen.facts.interval} of {chosen.title(chosen.aim)} is {span}."] if span else []
    if chances and not math.isnan(chances[0]):
        firm = sum(chance >= _FIRM for chance in chances)
        many = f"{firm:,} are" if firm > 1 else "one is" if firm else "none is"
        said.append(f"Of those funded, {many} in the best package in at least {percent(_FIRM)} of draws.")
    for limit in sorted((x for x in chosen.limits if x.probability > 0), key=lambda x: -x.probability)[:1]:
        chance = percent(limit.probability, draws)
        said.append(f"The limit on {chosen.title(limit.outcome)} holds on average, and breaks in {chance} of draws.")
    return " ".join(said)


def _binding(chosen: ChosenFacts) -> list[str]:
    """The limits beyond those described are named together, so that none that binds goes unsaid."""
    binding = [limit for limit in chosen.limits if limit.binds]
    if chosen.limits and not binding:
        which = "any one limit" if chosen.limits[1:] else f"the limit on {chosen.title(chosen.limits[0].outcome)}"
        return [f"Loosening {which} would not improve {chosen.title(chosen.aim)}{chosen.at_base}."]
    described = binding if len(binding) < _MOST_CHANGES else binding[: _MOST_CHANGES - 2]
    rest = listed([chosen.title(limit.outcome) for limit in binding[len(described) :]])
    return [*(_loosened(chosen, limit) for limit in described), *[f"The limits on {rest} bind too."] * bool(rest)]


def _closest_calls(chosen: ChosenFacts) -> list[str]:
    """The funded intervention that draws' own best packages hold least often, and the unfunded one they hold most."""
    information = chosen.facts.records("chosen_information")
    if not information or not chosen.facts.varies:
        return []
    rows, funded = sorted(chosen.rows, key=lambda row: row.probability), {row.name for row in chosen.funded}
    calls = {
        "funded": [row for row in rows if row.name in funded and row.probability < _FIRM][:1],
        "left out": [row for row in rows if row.name not in funded and row.probability > 1 - _FIRM][-1:],
    }
    draws = information[0].draws
    said = [
        f"{quoted(row.name)} is {fate}, and is in the best package in {percent(row.probability, draws)} of draws"
        for fate, found in calls.items()
        for row in found
    ]
    return [f"Least sure: {'; '.join(said)}."] if said else []


def _loosened(chosen: ChosenFacts, limit: Any) -> str:
    """By a round step of about a hundredth of the limit, since a single unit's worth is often too small to read."""
    name, opening = limit.outcome, f"The limit on {chosen.title(limit.outcome)} binds:"
    if math.isnan(limit.shadow_price):
        if (step := chosen.next_step(limit)) is None:
            return f"{opening} without it, {chosen.title(chosen.aim)} would be better{chosen.at_base}."
        more, gain = step.use - limit.limit, abs(step.best - chosen.outcome(chosen.aim).base)
        change = f"raising it by {chosen.amount(name, more)} would improve"
    else:
        more = 10.0 ** math.floor(math.log10(abs(limit.limit) / 100)) if limit.limit else 1.0
        gain, way = more * limit.shadow_price, "raising" if limit.kind == "at_most" else "lowering"
        change = f"at the margin, {way} it by {chosen.amount(name, more)} improves"
    return f"{opening} {change} {chosen.title(chosen.aim)} by {chosen.amount(chosen.aim, gain)}{chosen.at_base}."


def _in_scenarios(chosen: ChosenFacts) -> list[str]:
    changes = chosen.scenario_changes
    moving = [quoted(name) for name, rows in changes.items() if rows]
    if not moving:
        return ["The choice is the same in every scenario."] if changes else []
    return [f"The choice is different in the {'scenarios' if moving[1:] else 'scenario'} {listed(moving, 4)}."]


def trade_offs(facts: Facts) -> list[str]:
    """What the choice that is best for each other goal costs in health."""
    if facts.settings.choose is None:
        return []
    chosen, said = ChosenFacts(facts), []
    for goal in dict.fromkeys(row.goal for row in facts.records("chosen_trade_offs")):
        curve = facts.records("chosen_trade_offs", goal=goal)
        first, last, health = curve[0], curve[-1], chosen.title(curve[0].outcome)
        if last.given_up:
            lost, won = chosen.amount(last.outcome, last.given_up), chosen.amount(goal, last.best - first.best)
            aiming = f"Aiming at {chosen.title(goal)} in place of {health}"
            said.append(f"{aiming} adds {won} to the first, and takes {lost} from the second{chosen.at_base}.")
        elif last.best:
            said.append(f"The choice that is best for {health} is also best for {chosen.title(goal)}{chosen.at_base}.")
    return said


def research(facts: Facts) -> list[str]:
    if not facts.settings.is_package:
        return []
    chosen = ChosenFacts(facts)
    return [
        f"Knowing every input before choosing the package would improve {chosen.title(row.outcome)} by "
        f"{chosen.amount(row.outcome, row.evpi, row.standard_error)} on average, with the limits held to mean use."
        for row in facts.records("chosen_information")
        if row.evpi > 0
    ]


def stated_values(facts: Facts) -> list[str]:
    """The other tables know nothing of the levers' best values, and a reader must not take them for that choice."""
    if facts.settings.choose is None or facts.settings.is_package:
        return []
    return [
        f"Except where the best choice is named, this report shows {quoted(facts.compared[0])} with its levers at the "
        "values in the priors table. To examine the best choice as fully, put its values there and run again."
    ]


def methods(facts: Facts) -> list[str]:
    if facts.settings.choose is None:
        return []
    chosen = ChosenFacts(facts)
    how = "The levers were set by sequential quadratic programming on the model's gradients, from several starts."
    if chosen.choose.package:
        kind = "integer" if chosen.choose.package == "whole" else "linear"
        how = f"The interventions' outcomes were taken to add up, and the package was found by {kind} programming."
    aim = f"The recommended choice has the best mean {chosen.title(chosen.aim)} over the draws"
    return [f"{how} {aim}{', with each limit held to its mean use' if chosen.limits else ''}."]
