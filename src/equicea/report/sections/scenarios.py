"""The report's section that compares the scenarios side by side."""

import math
from dataclasses import replace
from typing import Any

from equicea._core.labels import ALL
from equicea.report.answer.tipping import in_scenarios, scenario_standings
from equicea.report.blocks import Section, Table, TableCell, Text, present
from equicea.report.facts import Facts, NamedPair
from equicea.report.notices import changed
from equicea.report.numbers import MISSING, apart, number
from equicea.report.sections.comparison import OPEN_ENDS, turning_interval
from equicea.report.words import INDICES, against, quoted, titled

_OWN = "Main analysis"
_POLICIES_ACROSS = 4
_COLUMNS_ACROSS = 6
_MOST_PAIRS = 6
_TURNING = ("icer", "ede_gain", "aversion_crossover", "threshold_crossover")


def scenarios(facts: Facts) -> Section:
    found = {(x.scenario, x.policy, x.comparator, x.quantity): x for x in facts.records("scenarios", group=ALL)}
    if not found or facts.settings.is_package:
        return Section("scenarios", "Scenarios")
    names = list(dict.fromkeys(key[0] for key in found))
    every = facts.rows("scenarios")
    moved = every[(every[["base", "mean", "low", "high"]].abs() > 0).any(axis=1) & (every["comparator"] != "")]
    outcomes = [name for name in dict.fromkeys(moved["quantity"]) if name not in _TURNING]
    if facts.choice:
        leading = [name for name in ("public_cost", "health_gain") if name in outcomes]
        turning = [name for name in _TURNING if ("", *facts.compared, name) in found]
        tables = [_figures(facts, found, names, [facts.compared], leading + turning)]
        outcomes = [name for name in outcomes if name not in leading]
    else:
        tables = []
    pairs = facts.pairs if len(facts.pairs) <= _MOST_PAIRS and not facts.choice else [facts.compared]
    size = math.ceil(len(outcomes) / math.ceil(len(outcomes) / _COLUMNS_ACROSS)) if outcomes else 1
    tables += [_figures(facts, found, names, pairs, outcomes[at : at + size]) for at in range(0, len(outcomes), size)]
    tables[1:] = [replace(table, caption=f"{table.caption} (continued)") for table in tables[1:]]
    opening = "Each scenario changes some inputs or assumptions and leaves the rest as in the main analysis."
    blocks = present(Text(f"{opening} {in_scenarios(facts)}".strip()), _choices(facts, names), *tables)
    return Section("scenarios", "Scenarios", blocks)


def _choices(facts: Facts, names: list[str]) -> Table:
    """What each scenario changes and, with a decision, what it prefers."""
    choices = scenario_standings(facts)
    across = facts.policies if len(facts.policies) <= _POLICIES_ACROSS else []
    header = ["Scenario", "What changes"]
    if choices:
        header.append("Preferred policy")
        if facts.varies:
            header += [f"Chance that {quoted(policy)} is best" for policy in across] or ["Chance that it is best"]
    rows: list[list[str | TableCell]] = []
    for name in names:
        row: list[str | TableCell] = [
            name or _OWN,
            "\n".join(changed(facts.settings.scenarios.get(name, {}), facts.input_name)),
        ]
        if choices:
            own = choices[name]
            row.append(TableCell(" = ".join(own.best) or "cannot be ranked", marked=own.best != choices[""].best))
            if facts.varies:
                row += [own.chance(policy) for policy in across] or [own.chance(*own.best) if own.best else MISSING]
        rows.append(row if name or choices else [])
    note = "The preferred policy is the best on average; it is in bold where it differs from the main analysis."
    caption = "The choice in each scenario" if choices else "What each scenario changes"
    return Table(caption, header, [row for row in rows if row], note if choices else "", text_columns=(1, 2))


def _figures(
    facts: Facts, found: dict[tuple, Any], names: list[str], pairs: list[NamedPair], quantities: list[str]
) -> Table:
    rows: list[list[str | TableCell]] = []
    for pair in pairs:
        rows += [[against(*pair)]] if len(pairs) > 1 else []
        cells = {name: [_cell(facts, found.get((name, *pair, x))) for x in quantities] for name in names}
        for name, own in cells.items():
            marked = [cell._replace(marked=cell.text != main.text) for cell, main in zip(own, cells[""], strict=True)]
            rows.append([name or _OWN, *marked])
    caption = f"{against(*pairs[0]) if len(pairs) == 1 else 'Totals'} in each scenario: base values"
    note = "A figure is in bold where it differs from the main analysis."
    if "aversion_crossover" in quantities:
        note += f" “Above” and “below” say where {quoted(pairs[0][0])} beats {quoted(pairs[0][1])}."
        note += f" {OPEN_ENDS}" if facts.varies else ""
    return Table(
        f"{caption}, with the {facts.interval} below" if facts.varies else caption,
        ["Scenario", *(titled(name, facts.settings) for name in quantities)],
        rows,
        note,
    )


def _cell(facts: Facts, row: Any) -> TableCell:
    if row is None:
        return TableCell(MISSING)
    if row.quantity not in _TURNING:
        base, low, high = (facts.cleaned(row.quantity, x) for x in (row.base, row.low, row.high))
        return TableCell(number(base), facts.span(low, high))
    if math.isnan(row.base):
        return TableCell(_why_none(row.note))
    if row.quantity == "icer":
        return TableCell(
            _base(facts, row), "saved per unit lost" if "cheaper" in row.note else turning_interval(facts, row)
        )
    scale = _other_index(facts, row.scenario) if row.quantity == "aversion_crossover" else ""
    return TableCell(f"{row.direction} {_base(facts, row)}{scale}".strip(), turning_interval(facts, row))


def _judgement(facts: Facts, scenario: str, key: str) -> Any:
    """A key of `[decision]`, as the scenario has it."""
    changes = facts.settings.scenarios.get(scenario, {})
    own = changes.get("decision", {}).get(key, changes.get(f"decision.{key}"))
    return getattr(facts.settings.decision, key, None) if own is None else own


def _base(facts: Facts, row: Any) -> str:
    """On its own side of the scenario's threshold or aversion."""
    stated = _judgement(facts, row.scenario, "aversion" if row.quantity == "aversion_crossover" else "threshold")
    return (
        apart(row.base, stated) if row.quantity != "ede_gain" and isinstance(stated, int | float) else number(row.base)
    )


def _other_index(facts: Facts, scenario: str) -> str:
    """An aversion is on the scale of its own index, which a scenario may change."""
    index = _judgement(facts, scenario, "index")
    return f" ({INDICES[index]})" if index in INDICES and index != _judgement(facts, "", "index") else ""


def _why_none(note: str) -> str:
    """A note's first clause, in a word or two."""
    reasons = {
        "dominates": "dominates",
        "is dominated": "dominated",
        "the policy is preferred": "always wins",
        "the comparator is preferred": "never wins",
        "undefined": "undefined",
    }
    return next((word for phrase, word in reasons.items() if phrase in note.split(";")[0]), MISSING)
