"""The report's section on `[choose]`, with the best levers or package laid out as tables."""

from typing import Any

from equicea._core.labels import ALL
from equicea.report.blocks import Figures, Section, Table, TableCell, of_groups, present
from equicea.report.chosen_facts import HEALTH, OUT, PART, ChosenFacts, standing
from equicea.report.facts import Facts
from equicea.report.numbers import MISSING, apart, exact, number, percent
from equicea.report.words import listed, quoted, titled, with_unit

Rows = list[list[str | TableCell]]
_MOST_IN_BRIEF = 12


def section(facts: Facts) -> Section:
    if facts.settings.choose is None:
        return Section("chosen", "The best choice")
    chosen = ChosenFacts(facts)
    tables = choice_table(chosen), _outcomes(chosen), _limits(chosen)
    return Section("chosen", "The best choice", present(*tables, Figures("chosen_"), _scenarios(chosen)))


def choice_table(chosen: ChosenFacts, *, brief: bool = False) -> Table:
    """In the analysis's own order. In `brief`, a package has only those funded, and of many the largest."""
    return _package(chosen, brief) if chosen.choose.package else _levers(chosen)


def _levers(chosen: ChosenFacts) -> Table:
    header = ["Lever", "Best value", *["Best at base values"] * chosen.varies, "Least", "Most"]
    rows: Rows = [
        [chosen.name(x.name), number(x.expected), *[number(x.base)] * chosen.varies, exact(x.least), exact(x.most)]
        for x in chosen.rows
    ]
    return Table(f"The levers of {quoted(chosen.facts.compared[0])}", header, rows)


def _package(chosen: ChosenFacts, brief: bool) -> Table:
    facts, solved = chosen.facts, chosen.facts.records("chosen_information")[0].draws
    health = [name for name in (chosen.aim, *HEALTH) if name in HEALTH and name in facts.shown][:1]
    aim = [chosen.aim] * (chosen.aim != "public_cost")
    if chosen.aim == "ede_gain":  # that is no sum over interventions, so the outcome that it weighs is shown
        aim = [facts.settings.ranked_outcome]
    names = [name for name in dict.fromkeys((*aim, *health, "public_cost")) if name in facts.shown]
    as_funded = brief and bool(chosen.funded)

    def added(row: Any, name: str) -> Any:
        own, scale = facts.outcome((row.name, facts.status_quo), name), row.expected if as_funded else 1
        return own._replace(**{column: scale * getattr(own, column) for column in ("mean", "low", "high", "mcse")})

    kept, caption = chosen.funded if as_funded else chosen.rows, "The package"
    if brief and names and len(kept) > _MOST_IN_BRIEF:
        kept = sorted(kept, key=lambda row: -(chosen.settings.better(names[0]) or 1) * added(row, names[0]).mean)
        caption = f"The {_MOST_IN_BRIEF} that do most for {chosen.title(names[0])}"
    kept = kept[: _MOST_IN_BRIEF if brief else None]
    with_base = facts.varies and not brief
    header = ["Intervention", "Funded", *(titled(name, facts.settings) for name in names)]
    header += ["At base values"] * with_base + ["Chance of inclusion"] * facts.varies
    rows: Rows = [
        [
            row.name,
            _scale(row.expected, row.most),
            *(TableCell(*facts.estimate(name, added(row, name))) for name in names),
            *[_scale(row.base, row.most)] * with_base,
            *[percent(row.probability, solved)] * facts.varies,
        ]
        for row in kept
    ]
    notes = [f"Outcomes are of each intervention {'as funded' if as_funded else 'alone, at a scale of 1'}."] * bool(
        names
    )
    if len(kept) < len(chosen.rows):
        notes.append(f"The full table has all {len(chosen.rows):,} interventions.")
    if facts.varies:
        notes.append(f"A chance is the share of {solved:,} draws whose own best package holds the intervention.")
    return Table(caption, header, rows, " ".join(notes), text_columns=(1,))


def _scale(scale: float, most: float) -> str:
    found = standing(scale, most)
    if found == OUT or (found != PART and most == 1):
        return found
    return f"{found}, at scale {apart(scale, most) if found == PART else number(scale)}"


def _outcomes(chosen: ChosenFacts) -> Table:
    facts = chosen.facts
    groups = [*facts.groups, ALL] if len(facts.groups) > 1 else [ALL]

    def cell(name: str, group: str) -> TableCell:
        row = chosen.outcome(name, group)
        if row is None:
            return TableCell(MISSING)
        return TableCell(number(row.mean, row.mcse), facts.span(row.low, row.high), group == ALL and len(groups) > 1)

    rows: Rows = [[titled(name, facts.settings), *(cell(name, group) for group in groups)] for name in chosen.shown]
    shown = f": means, with the {facts.interval} below" if chosen.varies else ""
    caption = f"The best choice against {quoted(facts.status_quo)}{shown}"
    return of_groups(facts, Table(caption, ["Outcome", *groups[:-1], "Everyone"], rows))


def _limits(chosen: ChosenFacts) -> Table:
    priced, draws = chosen.choose.package != "whole", chosen.settings.draws
    header = ["Outcome", "Limit", "Mean use" if chosen.varies else "Use"]
    header += ["Worth of loosening it by one"] * priced + ["Chance of breaking it"] * chosen.varies
    rows: Rows = [
        [
            TableCell(with_unit(x.outcome, chosen.settings), "binds" * bool(x.binds), bool(x.binds)),
            f"{x.kind.replace('_', ' ')} {exact(x.limit)}",
            number(x.mean, digits=4),
            *[number(x.shadow_price)] * priced,
            *[percent(x.probability, draws)] * chosen.varies,
        ]
        for x in chosen.limits
    ]
    note = f"The worth is a rate at the margin{chosen.at_base}, in: {titled(chosen.aim, chosen.settings)}."
    return Table("The limits", header, rows, note if priced else "")


def _scenarios(chosen: ChosenFacts) -> Table:
    """A scenario may maximise another outcome, or have another `most`, so only the scales themselves are shown."""
    totals = {(x.scenario, x.outcome): x.expected for x in chosen.facts.records("chosen_scenarios", name="")}
    names = [name for name in dict.fromkeys((chosen.aim, "public_cost")) if ("", name) in totals]
    rows: Rows = [
        [
            scenario or "Main analysis",
            *(number(totals.get((scenario, name), float("nan"))) for name in names),
            listed([f"{chosen.name(x.name)}: {number(x.expected)}" for x in moved], 8) or ("None" if scenario else ""),
        ]
        for scenario, moved in chosen.scenario_changes.items()
    ]
    changed = "Scales that change (0 is left out)" if chosen.choose.package else "Levers that change"
    header = ["Scenario", *(titled(name, chosen.settings) for name in names), changed]
    return Table("The best choice in each scenario", header, rows, text_columns=(len(header) - 1,))
