"""The staircase of inequality impact, as a table with a sentence on its largest steps."""

from typing import Any

from equicea.report.blocks import Block, Figures, Table, TableCell, Text
from equicea.report.facts import Facts, clear_sign
from equicea.report.figures.staircase import step_title
from equicea.report.numbers import number
from equicea.report.words import against, quoted, unit
from equicea.settings.decision import STAIRCASE_ENDS


def staircase(facts: Facts) -> list[Block]:
    """Nothing, unless the analysis lists steps and has equity weights."""
    in_order = facts.records("staircase", method="in_order")
    over_all_orders = facts.records("staircase", method="shapley")
    if not in_order or not facts.favours_the_least_healthy:
        return []
    rows: list[list[str | TableCell]] = [
        [step_title(facts, listed.step), _cell(facts, listed), _cell(facts, averaged)]
        for listed, averaged in zip(in_order, over_all_orders, strict=True)
    ]
    pair = against(in_order[0].policy, in_order[0].comparator)
    below = f": means, with the {facts.interval} below" if facts.varies else ""
    table = Table(
        f"The staircase of inequality impact, {pair} ({unit('equity_impact', facts.settings)}){below}",
        ["Step", "In the order listed", "Mean over all orders (Shapley value)"],
        rows,
        "Each figure is a part of what equity weights add to total net benefit. Above 0 it favours the least healthy. "
        "A step is what changes when each group has its own value in place of the mean for everyone. The first row "
        "holds all else: an equal gain in health, and any difference between the groups that is not listed.",
    )
    explanation = _largest_steps(facts, over_all_orders[1:-1])
    return [*([Text(explanation)] if explanation else []), Figures("staircase"), table]


def _cell(facts: Facts, row: Any) -> TableCell:
    mean = number(row.mean, facts.mean_error(row.low, row.high), signed=True)
    return TableCell(mean, facts.visible_span(row.low, row.high), marked=row.step == STAIRCASE_ENDS[-1])


def _largest_steps(facts: Facts, steps: list[Any]) -> str:
    """Names the step that does most in each direction, where its sign is clear."""
    clauses = []
    for sign, whom in ((1, "the least healthy"), (-1, "the healthiest")):
        candidates = [row for row in steps if clear_sign(row.mean, facts.mean_error(row.low, row.high)) == sign]
        if candidates:
            title = step_title(facts, max(candidates, key=lambda row: abs(row.mean)).step)
            clauses.append(f"the difference in {quoted(title)} does most to favour {whom}")
    return f"Of the steps listed below, {', and '.join(clauses)}." if clauses else ""
