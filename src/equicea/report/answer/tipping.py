"""The sentences on what would change the decision: the value judgements, single inputs and the scenarios."""

import math
from typing import Any

from equicea._core.labels import ALL
from equicea.report.answer.break_even import break_even_sentences
from equicea.report.answer.choice import margin, preferred, roughly, unweighted
from equicea.report.answer.dominance import at_every_aversion, ties_unweighted
from equicea.report.answer.judgements import along
from equicea.report.equivalents import along_worth
from equicea.report.facts import Facts
from equicea.report.numbers import apart, number, percents
from equicea.report.standings import Standings
from equicea.report.words import listed, outcome_title, quoted


def changes(facts: Facts) -> list[str]:
    """A sentence each for the break-even values, the value judgements, the scenarios and the inputs."""
    if facts.choice is None:
        return _largest_swings(facts)
    if not facts.choice.best:
        return []
    axes = ("threshold", "aversion") if facts.weighs_inequality else ("threshold",)
    judgements = [along_worth(facts), *(along(facts, axis) for axis in axes)]
    return list(filter(None, [*break_even_sentences(facts), *judgements, in_scenarios(facts), _switches(facts)]))


def closeness(facts: Facts) -> list[str]:
    if facts.choice is None or not facts.choice.best:
        return []
    everywhere = at_every_aversion(facts) if facts.weighs_inequality else []
    return [f"{margin(facts)} {unweighted(facts)}".strip(), *everywhere, _crossover(facts, settled=bool(everywhere))]


def _crossover(facts: Facts, *, settled: bool) -> str:
    """The compared pair alone, at base values: the figure that papers report."""
    assert facts.choice is not None and facts.settings.decision is not None
    if not facts.weighs_inequality:
        return ""
    if facts.settings.decision.compare is None and not set(facts.compared) & set(facts.choice.best):
        return ""  # nobody asked about this pair, and it is not about the choice
    policy, comparator = facts.compared
    rows = {x.quantity: x for x in facts.records("thresholds", policy=policy, comparator=comparator, **facts.stated)}
    if not {"aversion_crossover", "ede_gain"} <= rows.keys():
        return ""
    row, gain = rows["aversion_crossover"], rows["ede_gain"].base
    first, second = quoted(policy), quoted(comparator)
    if math.isnan(gain):
        return ""
    if math.isnan(row.base):
        if gain == 0 or settled:
            return ""
        winner, loser = (first, second) if gain > 0 else (second, first)
        span = "above 0, up to 100" if ties_unweighted(facts, facts.compared) else "from 0 to 100"
        sentence = f"At base values there is no crossover: {winner} beats {loser} at every aversion {span}."
    else:
        at = facts.turning("aversion", row.base, at_base=True)
        sentence = (
            f"With every input at its base value, {first} beats {second} when the aversion is {row.direction} {at}"
        )
        sentence += " (they cross again at a higher aversion)" if "several crossovers" in row.note else ""
        weight = rows["implied_weight"].base if "implied_weight" in rows else math.nan
        if math.isfinite(weight):
            sentence += (
                f", the point at which a gain to the least healthy group counts {number(weight, spelled=True)} times "
                "as much as one to the healthiest"
            )
        sentence += "."
    return f"{sentence} {_extremes(facts, row)}".strip()


def _extremes(facts: Facts, row: Any) -> str:
    """The draws that have no crossover. `never` also counts those that cross the other way, as its note says."""
    if not facts.varies or not (row.always > 0 or row.never > 0):
        return ""
    other = quoted(row.comparator)
    never = f"fails to beat {other} whatever the aversion"
    never += ", or crosses the other way," * ("other direction" in row.note)
    parts = {f"beats {other} whatever the aversion": row.always, never: row.never, "": 1 - row.always - row.never}
    chances = zip(parts, percents(list(parts.values()), facts.settings.draws), strict=True)
    shares = [
        f"{where} in {roughly(facts, chance)} of draws" for where, chance in chances if where and parts[where] > 0
    ]
    return f"{quoted(row.policy)} {', and '.join(shares)}."


def _switches(facts: Facts) -> str:
    assert facts.choice is not None
    rows = facts.records("switching")
    if not rows or len(facts.choice.best) > 1:  # the search follows one of a tie, and its twin would take over at once
        return ""
    if rows[0].policy not in facts.choice.best:
        return f"With every input at its base value, and no uncertainty, {quoted(rows[0].policy)} would be preferred."
    row = next((row for row in rows if row.new_policy), None)
    if row is None:
        return "No input that has a range changes the choice when moved alone from its base value."
    way = f"{'falls' if row.side == 'below' else 'rises'} from {number(row.base, digits=4)}"
    return (
        f"With the other inputs at base values, the choice changes to {quoted(row.new_policy)} if "
        f"{quoted(facts.input_name(row.input))} {way} to {apart(row.switching_value, row.base)}."
    )


def scenario_standings(facts: Facts) -> dict[str, Standings]:
    """By scenario, with "" for the analysis itself."""
    found: dict[str, Standings] = {}
    for quantity, field in (("probability_best", "probability"), ("expected_loss", "loss")):
        for row in facts.records("scenarios", quantity=quantity, group=ALL):
            standings = found.setdefault(row.scenario, Standings({}, {}, facts.settings.draws, facts.tie))
            getattr(standings, field)[row.policy] = row.mean
    return found


def in_scenarios(facts: Facts) -> str:
    choices = {scenario: x.best for scenario, x in scenario_standings(facts).items()}
    own = choices.pop("", None)
    if not choices or own is None:
        return ""
    others: dict[tuple[str, ...], list[str]] = {}
    for scenario, best in choices.items():
        if best != own:
            others.setdefault(tuple(best), []).append(quoted(scenario))
    if not others:
        return f"The choice is the same in {'the one scenario' if len(choices) == 1 else 'every scenario'}."
    parts = [
        f"{preferred(list(best)) if best else 'the policies cannot be ranked'} in {listed(scenarios, most=3)}"
        for best, scenarios in others.items()
    ]
    differ = f"{sum(map(len, others.values()))} of the {len(choices)} scenarios"
    return f"The choice differs in {differ if len(choices) > 1 else 'the one scenario'}: {'; '.join(parts)}."


def _subject(facts: Facts, name: str) -> str:
    title = outcome_title(name, facts.settings)
    return quoted(title) if name in facts.settings.outcomes else f"the {title.lower()}"


def _largest_swings(facts: Facts) -> list[str]:
    """Without a decision: the input that moves each main outcome most."""
    parts = []
    for name in (name for name in (facts.main_outcome or "", "public_cost", "insurance_value") if name in facts.shown):
        rows = [
            row for row in facts.records("tornado", output=name) if abs(facts.cleaned(name, row.high - row.low)) > 0
        ]
        if rows:
            row = max(rows, key=lambda row: abs(row.high - row.low))
            parts.append(f"{quoted(facts.input_name(row.input))} for {_subject(facts, name)}")
    policy, comparator = map(quoted, facts.compared)
    lead = f"For {policy} against {comparator}, the input whose range matters most is"
    return [f"{lead} {listed(parts)}."] if parts else []
