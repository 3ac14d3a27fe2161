"""The report's table of break-even values."""

from typing import Any

from equicea.report.answer.break_even import base_value, interval_of
from equicea.report.blocks import Table, TableCell
from equicea.report.facts import Facts
from equicea.report.numbers import MISSING, apart, exact, number
from equicea.report.sections.comparison import crossover_remarks
from equicea.report.words import against, quoted, titled


def break_even_values(facts: Facts) -> Table | None:
    """Under a heading for each input, a row for each threshold and aversion."""
    found = facts.records("break_even")
    if not found:
        return None
    judgements = ["threshold", "aversion"] if facts.weighs_inequality else ["threshold"]
    rows: list[list[str | TableCell]] = []
    for name in dict.fromkeys(row.input for row in found):
        own_value = base_value(facts, name)
        rows.append([f"{facts.names.of(name, with_unit=True)}, whose base value is {number(own_value, digits=6)}"])
        of_input = sorted((row for row in found if row.input == name), key=lambda row: (row.threshold, row.aversion))
        for row in of_input:
            stated = [exact(getattr(row, judgement)) for judgement in judgements]
            rows.append([*stated, *_figures(facts, row, own_value), crossover_remarks(facts, row)])

    header = [titled(judgement, facts.settings) for judgement in judgements]
    header += ["At base values", *(["On average", facts.interval] if facts.varies else []), "Remarks"]
    policy, comparator = found[0].policy, found[0].comparator
    note = (
        f"At a break-even value the two policies are equally good. “The policy” is {quoted(policy)}; other policies "
        f"are set aside. {MISSING} means that there is no such value."
    )
    if facts.varies:
        note += " A draw with no break-even value counts at an end of the input's valid range."
    return Table(f"Break-even values: {against(policy, comparator)}", header, rows, note, (len(header) - 1,))


def _figures(facts: Facts, row: Any, own_value: float) -> list[str]:
    at_base = apart(row.base, own_value)
    if not facts.varies:
        return [at_base]
    return [at_base, apart(row.expected, own_value, digits=facts.digits), interval_of(facts, row)]
