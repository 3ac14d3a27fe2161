"""The report's staircase, concentration indices and equity-weighted ICER."""

import pytest
from support import case_results, small_analysis

from equicea.report.blocks import Table, Text
from equicea.report.facts import Facts
from equicea.report.sections.comparison import equity
from equicea.report.sections.outcomes import outcomes


def rows_of(section):
    """The text of each table row's cells, by its heading."""
    tables = [block for block in section.blocks if isinstance(block, Table)]
    return {row[0].text: [cell.text for cell in row[1:]] for table in tables for row in table.cells}


def test_the_report_shows_the_figures_of_the_tables():
    facts = Facts(case_results("staircase", draws=200)._record)
    section = equity(facts)
    rows = rows_of(section)
    assert rows["Prevalence"] == ["+160,000", "+154,000"]
    assert rows["The same in %, at base values"][2] == "+0.017"
    said = " ".join(block.text for block in section.blocks if isinstance(block, Text))
    assert "“Prevalence” does most to favour the least healthy" in said
    assert "“Uptake” does most to favour the healthiest" in said
    assert rows_of(outcomes(facts))["Health displaced elsewhere"] == ["−0.12"]


@pytest.mark.parametrize(
    ("sign", "aversion", "is_named"), [(1, 8, True), (-1, 8, True), (1, 0, False)], ids=["dearer", "cheaper", "plain"]
)
def test_the_threshold_crossover_is_the_equity_weighted_icer_only_with_equity_weights(sign, aversion, is_named):
    rows = f"""population,,each,,1000
    baseline_health,,poor,,55
    baseline_health,,rich,,70
    health,new,poor,,{sign * 10}
    public_cost,new,each,,{sign * 400}"""
    results = small_analysis(rows, decision={"threshold": 100, "aversion": aversion}).run(2)
    titles = rows_of(equity(Facts(results._record)))
    assert any(title.startswith("Equity-weighted ICER") for title in titles) == is_named
