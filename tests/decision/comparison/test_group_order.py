"""Groups that are said to be worst-off first, and are not."""

import re

import numpy as np
import pandas as pd
import pytest
from support import ROOT, command, one, small_analysis

from equicea.report.facts import Facts
from equicea.report.regrouped import regrouped
from equicea.report.sections.comparison import inequality
from equicea.report.sections.methods import methods

DECISION = {"threshold": 1000, "aversion": 5}
REGIONS = {"coast": 70, "hills": 55, "city": 62}


def run(health, **settings):
    """From each group's baseline health. The least healthy gain most."""
    health = health if isinstance(health, dict) else {f"Q{at}": years for at, years in enumerate(health, 1)}
    rows = ["population,,each,,1000", "public_cost,new,each,,2000"]
    for group, years in health.items():
        rows += [f"baseline_health,,{group},,{years}", f"health,new,{group},,{80 - years}"]
    return small_analysis("\n".join(rows), groups=list(health), **{"decision": DECISION} | settings).run(2)


@pytest.mark.parametrize(
    ("health", "grouping"),
    [
        ((66, 62, 59, 56, 52), "income"),  # richest first
        ((70, 55, 62), "income"),  # regions, with `grouping` left at its default
        ((55, 70, 62), "other"),  # the sign is right, and the size is not
        ((62, 66, 70, 74, 64, 68, 72, 76), "other"),  # one region after the other
    ],
)
def test_an_order_that_misleads_gets_a_warning(health, grouping):
    [warning] = run(health, grouping=grouping).warnings
    assert "the order is not worst-off first" in warning


@pytest.mark.parametrize(
    ("health", "settings"),
    [
        ((47.3, 50.8, 55, 54.1, 60.1), {}),
        ((63, 68, 67.5, 73, 75), {"grouping": "other"}),
        ((60.2, 60.1, 60.3, 60, 60.1), {}),
        ((60, 60, 60), {"grouping": "other"}),
        ((70, 55, 62), {"decision": None}),
    ],
)
def test_a_rough_or_flat_gradient_or_an_order_that_is_not_used_gets_none(health, settings):
    results = run(health, **settings)
    assert results.warnings == []
    assert Facts(results._record).groups_by_health is None


def test_the_order_that_the_warning_gives_ends_it_and_has_the_ranked_measures():
    results = run(REGIONS, grouping="other")
    assert '"coast" (baseline health 70) comes before "hills" (55)' in results.warnings[0]
    advised = re.findall(r'"(\w+)"', results.warnings[0].partition("list them as")[2])
    corrected = run({group: REGIONS[group] for group in advised}, grouping="other")
    assert corrected.warnings == []

    table = results.inequality
    ranked = table[table.measure.str.endswith("_by_health")]
    ranked = ranked.assign(measure=ranked.measure.str.removesuffix("_by_health")).reset_index(drop=True)
    assert len(ranked) == 10
    pd.testing.assert_frame_equal(ranked, ranked[["policy", "measure"]].merge(corrected.inequality))
    ranks = np.array([1, 3, 5]) / 6
    assert one(table, policy="old", measure="slope").base == pytest.approx(np.polyfit(ranks, [70, 55, 62], 1)[0])
    assert one(ranked, policy="old", measure="slope").base == pytest.approx(np.polyfit(ranks, [55, 62, 70], 1)[0])


def test_the_report_ranks_the_groups_by_health_and_says_so():
    facts = Facts(run(REGIONS)._record)
    in_order = Facts(run({"hills": 55, "city": 62, "coast": 70})._record)
    assert inequality(facts).rows == inequality(in_order).rows
    assert "ranked by baseline health" in inequality(facts).note
    assert "from the least healthy, are “hills”, “city” and “coast”" in str(methods(facts))


def test_a_grouping_s_labels_are_checked_too():
    groupings = {"wealth": {"rich": ["Q3", "Q4"], "poor": ["Q1", "Q2"]}}
    results = run((50, 55, 60, 65), groupings=groupings)
    [warning] = results.warnings
    assert "groupings.wealth" in warning and 'list them as "poor", "rich"' in warning
    assert one(results.grouping_inequality, policy="old", measure="absolute_gap_by_health").base == pytest.approx(10)
    assert Facts(regrouped(results._record, "wealth")).groups_by_health == ["poor", "rich"]


def test_check_gives_the_warning():
    ran = command("check", ROOT / "tests" / "faults" / "groups-out-of-order" / "analysis.toml")
    assert "the order is not worst-off first" in ran.err
