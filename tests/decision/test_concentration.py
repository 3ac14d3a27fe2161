"""The concentration index of an outcome, and the percentage change in inequality."""

import numpy as np
import pytest
from support import one, small_analysis

ROWS = """population,,poor,,300
population,,rich,,100
baseline_health,,poor,,50
baseline_health,,rich,,70
gain,,,,90,,gamma,,,9
health,new,poor,,,gain
health,new,rich,,10
public_cost,new,poor,,-50
public_cost,new,rich,,100
deaths,,each,,5"""


def test_the_index_of_two_groups_is_the_population_share_of_the_first_less_its_share_of_the_outcome():
    results = small_analysis(ROWS, decision={"threshold": 10}).run(64)
    row = one(results.concentration, outcome="health_gain")
    gain = results.draws["health_gain"].sel(group="poor").values.ravel()
    assert row["base"] == pytest.approx(0.75 - 0.9)
    assert row["expected"] == pytest.approx(0.75 - gain.mean() / (gain.mean() + 10))
    np.testing.assert_allclose([row["low"], row["high"]], np.quantile(0.75 - gain / (gain + 10), [0.025, 0.975]))
    assert one(results.concentration, outcome="opportunity_cost")["base"] == 0
    for outcome, note in (("public_cost", "falls in others"), ("deaths_averted", "0 in every group")):
        row = one(results.concentration, outcome=outcome)
        assert row[["base", "expected", "low", "high"]].isna().all()
        assert note in row["note"]


def test_groups_that_are_listed_best_off_first_are_ranked_by_health():
    results = small_analysis(ROWS, groups=["rich", "poor"]).run(2)
    row = one(results.concentration, outcome="health_gain")
    assert (row["order"], row["base"]) == ("by_health", pytest.approx(-0.15))


def test_change_percent_keeps_the_sign_of_the_change_and_is_blank_from_zero():
    def gap(rows, **settings):
        table = small_analysis(rows, decision={"threshold": 10}, **settings).run(2).inequality
        return one(table, policy="new", measure="absolute_gap")["change_percent"]

    assert gap(ROWS) == pytest.approx(100 * (10 / 100 - 90 / 300) / 20)
    assert gap(ROWS, groups=["rich", "poor"]) == pytest.approx(1)
    assert np.isnan(gap(ROWS.replace(",70", ",50")))
