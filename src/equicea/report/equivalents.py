"""What the report says of `[decision.health_equivalents]`: the worths, and how far the choice rests on them."""

import itertools

from equicea.report.blocks import Figures, Section, Table, TableCell, Text, present
from equicea.report.facts import Facts
from equicea.report.numbers import apart, exact
from equicea.report.standings import Standings
from equicea.report.words import listed, outcome_title, quoted, unit

_ABOUT_HEALTH = "Cost-effectiveness ratios, the frontier, the planes and the measures of inequality count health alone."


def counted_outcomes(facts: Facts) -> str:
    """The outcomes that count beside health, as a list inside a sentence. Empty if there are none."""
    return listed([quoted(outcome_title(name, facts.settings)) for name in facts.settings.health_equivalents])


def value_judgement(facts: Facts) -> str:
    """That the ranking counts more than health, and that this is for the decision maker to accept or change."""
    if not facts.settings.health_equivalents:
        return ""
    return (
        f"The equivalent benefit is net health benefit plus the stated worth of {counted_outcomes(facts)}. "
        "That worth is a value judgement, for the decision maker to accept or change."
    )


def on_health_alone(facts: Facts) -> Standings | None:
    """The ranking at the stated threshold and aversion, with every worth at 0."""
    return facts.standings("worth_map", multiple=0.0, **facts.stated)


def along_worth(facts: Facts) -> str:
    """The ranking without the equivalents, and the nearest multiple of the worths at which the choice changes."""
    alone = on_health_alone(facts)
    if alone is None or not alone.best or facts.choice is None:
        return ""
    if alone.best == facts.choice.best:
        without = "the choice is the same"
    else:
        without = f"the choice is {listed([quoted(policy) for policy in alone.best], last='or')}"
    said = f"The worth in health of {counted_outcomes(facts)} is a value judgement. On health alone, {without}."

    ranges = facts.records("preferred_by_worth")
    others = [row for row in ranges if row.policy not in facts.choice.best]
    below = [(row.policy, "below", row.to_multiple) for row in others if row.to_multiple <= 1]
    above = [(row.policy, "above", row.from_multiple) for row in others if row.from_multiple >= 1]
    changes = [
        f"to {quoted(policy)} {side} {_multiple(facts, at)} times the stated worth"
        for policy, side, at in (*below[-1:], *above[:1])
    ]
    return f"{said} The stated choice changes {', and '.join(changes)}." if changes else said


def _multiple(facts: Facts, multiple: float) -> str:
    """Never rounded to 1, which is the stated worth."""
    return apart(multiple, 1.0, digits=facts.digits)


def section(facts: Facts) -> Section:
    """The annex's section: each worth, the ranking with and without them, and the map."""
    blocks = present(
        Text(f"{value_judgement(facts)} {_ABOUT_HEALTH}"),
        _worths(facts),
        _with_and_without(facts),
        _ranges(facts),
        Figures("worth_map"),
    )
    return Section("equivalents", "Health and other outcomes in one ranking", blocks)


def _worths(facts: Facts) -> Table:
    settings = facts.settings
    rows: list[list[str | TableCell]] = [
        [TableCell(outcome_title(name, settings), unit(name, settings)), facts.names.in_formula(worth)]
        for name, worth in settings.health_equivalents.items()
    ]
    header = ["Outcome", f"Worth of one unit ({unit('health_gain', settings)})"]
    return Table("The outcomes that count beside health", header, rows, text_columns=(1,))


def _with_and_without(facts: Facts) -> Table | None:
    rankings = {"With the stated worths": facts.choice, "On health alone": on_health_alone(facts)}
    rows: list[list[str | TableCell]] = [[policy] for policy in facts.policies]
    for ranking in rankings.values():
        if ranking is None or not ranking.best:
            return None
        for row, policy in zip(rows, facts.policies, strict=True):
            is_best = policy in ranking.best
            row.append(TableCell(ranking.chance(policy), "preferred" if is_best else "", is_best))
    return Table("The probability of being best, with and without those outcomes", ["Policy", *rankings], rows)


def _ranges(facts: Facts) -> Table | None:
    ranges = facts.records("preferred_by_worth")
    if not ranges:
        return None
    turns = [_multiple(facts, row.from_multiple) for row in ranges[1:]]
    ends = [exact(ranges[0].from_multiple), *turns, exact(ranges[-1].to_multiple)]
    return Table(
        "The choice as all the worths rise or fall together, at the stated threshold and aversion",
        ["Multiple of the stated worths", "Preferred policy"],
        [[" to ".join(span), row.policy] for row, span in zip(ranges, itertools.pairwise(ends), strict=True)],
        text_columns=(1,),
    )
