"""The transition matrices and life expectancy that `equicea check` and the report show."""

import numpy as np
import pytest
from models.cohort.cohorts import cohort
from support import ROOT, command

from equicea.report.cohort import cohort_section
from equicea.report.facts import Facts


def test_life_expectancy_weighs_the_groups_and_reaches_the_report():
    rows = """
        cohort,,poor,,,300
        cohort,,rich,,,100
        start,,,well,,1
        transition,,poor,well,dead,0.5
        transition,,rich,well,dead,0.1
        transition,new,poor,well,dead,0.1
        state_health,,,,,1
        state_public_cost,,,,,1
    """
    results = cohort(rows, ("well", "dead"), 2, {"counting": "end"}, groups=["poor", "rich"]).run(1)
    poor, rich = 0.5 + 0.25, 0.9 + 0.81
    assert results.life_expectancy["years"].tolist() == pytest.approx([poor, rich, 0.99, rich, rich, rich])
    tables = [block for block in cohort_section(Facts(results._record)).blocks if block.kind == "table"]
    assert [table.rows[0] for table in tables] == [
        ["well", "0.5 to 0.9", "0.1 to 0.5"],
        ["well", "0.9", "0.1"],
        ["old", "0.99", "39%"],
    ]


def test_check_prints_every_policys_matrix_and_life_expectancy():
    printed = " ".join(command("check", ROOT / "tests" / "faults" / "one-off-cost" / "analysis.toml").out.split())
    assert "Under drug From to well to sick to dead well 0.986 0.01 0.004" in printed
    years = np.trapezoid(0.996 ** np.arange(61)) / 12
    assert f"drug all {years:.4g} {0.996**60:.1%}" in printed
