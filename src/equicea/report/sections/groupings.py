"""The report's section on outcomes and inequality between the labels of each grouping."""

from dataclasses import replace

from equicea.report.answer.effects import in_focus
from equicea.report.blocks import Block, Figures, Section, Text, present
from equicea.report.facts import Facts
from equicea.report.regrouped import figure_name, regrouped
from equicea.report.sections.comparison import inequality
from equicea.report.sections.outcomes import by_group

_LEAD = (
    "The same people, gathered in other ways. Inequality here is that between a grouping's labels alone; policies are "
    "ranked on the finest groups."
)


def groupings(facts: Facts) -> Section:
    blocks: list[Block] = []
    for name in facts.settings.groupings:
        own = Facts(regrouped(facts.record, name))
        tables = filter(None, [*(by_group(own, pair) for pair in in_focus(facts)), inequality(own)])
        captioned = (replace(table, caption=f"By {name}. {table.caption}") for table in tables)
        blocks += present(Figures(figure_name(facts.record, name)), *captioned)
    return Section("groupings", "Other groupings", [Text(_LEAD), *blocks] if blocks else [])
