"""The leading pair: which it is, and that its tables are those of an analysis that asks for that pair."""

import functools
import itertools

import numpy as np
import pandas as pd
import pytest
from support import ROOT, one, small_analysis

import equicea
from equicea.models.pipeline import CompiledModel
from equicea.report.facts import Facts
from equicea.report.sections.scenarios import scenarios

PAIR_TABLES = ("tornado", "sobol", "ede_curve")
POLICIES = ["usual", "generic", "outreach", "brand"]
ROWS = """
population,,each,,1000
baseline_health,,poor,,55
baseline_health,,rich,,70
price,,,,1000,,gamma,,,100
health,generic,each,,40,,normal,,,5
health,outreach,poor,,70,,normal,,,9
health,outreach,rich,,20
health,brand,each,,45
public_cost,generic,each,,,price
public_cost,outreach,each,,,2 * price
public_cost,brand,each,,,30 * price
"""


def analysis(**decision):
    decision = {"threshold": 100, "aversion": 5} | decision
    return small_analysis(ROWS, policies=POLICIES, decision=decision, scenarios={"cheap": {"price": 1}})


@functools.cache
def run(compare=None):
    return analysis(compare=compare).run(60)


def leading(results):
    row = one(results.comparisons, pair="leading")
    return row.policy, row.comparator


def from_draws(benefits, inputs=None):
    """Draws in which the policies cost nothing."""
    effects = pd.DataFrame(benefits)
    return equicea.psa(0 * effects, effects, inputs, threshold=10)


@pytest.mark.parametrize("name", PAIR_TABLES)
def test_a_leading_table_is_that_of_an_analysis_that_compares_the_pair(name):
    assert leading(run()) == ("outreach", "generic")
    pd.testing.assert_frame_equal(getattr(run(), f"leading_{name}"), run(("outreach", "generic")).tables[name])
    pd.testing.assert_frame_equal(run().tables[name], run(("brand", "usual")).tables[name])


def test_scenarios_gain_the_rows_of_the_main_analysis_s_leading_pair():
    table = run().scenarios
    added = (table.policy == "outreach") & (table.comparator == "generic")
    pd.testing.assert_frame_equal(table[~added].reset_index(drop=True), run(("brand", "usual")).scenarios)
    asked = run(("outreach", "generic")).scenarios.query("policy == 'outreach' and comparator == 'generic'")
    pd.testing.assert_frame_equal(table[added].reset_index(drop=True), asked.reset_index(drop=True))
    assert one(table[added], scenario="cheap", quantity="icer").base == pytest.approx(2 / 10)


def test_a_pair_with_the_status_quo_repeats_no_row_of_the_scenarios():
    results = analysis(threshold=30, aversion=None).run(60)
    assert leading(results) == ("generic", "usual")
    assert not results.scenarios.duplicated(["scenario", "policy", "comparator", "group", "quantity"]).any()
    assert one(results.scenarios, scenario="", policy="generic", quantity="icer").base == pytest.approx(25)
    assert results.leading_ede_curve is None


def test_the_report_s_scenarios_keep_the_pairs_apart():
    assert scenarios(Facts(run()._record)) == scenarios(Facts(run(("brand", "usual"))._record))


def test_a_stated_pair_is_the_only_one_even_if_it_is_the_default():
    results = run(("brand", "usual"))
    assert leading(results) == ("outreach", "generic")
    assert [results.tables.get(f"leading_{name}") for name in PAIR_TABLES] == [None] * 3
    assert results._record.reported_pair == ("brand", "usual")


def test_the_second_pair_runs_the_model_no_more(monkeypatch):
    results = analysis().run(60)
    assert len(results.tornado) and len(results.sobol)
    for method in ("at_inputs", "at_rows", "along"):
        monkeypatch.delattr(CompiledModel, method)
    assert len(results.leading_tornado) and len(results.leading_sobol)


def test_saved_results_give_the_pair_and_its_tables(tmp_path):
    record = equicea.open_results(run().save(tmp_path, report=False))._record
    assert record.reported_pair == ("outreach", "generic")
    for name in PAIR_TABLES:
        pd.testing.assert_frame_equal(record.reported_table(name), run().tables[f"leading_{name}"])


def test_results_that_name_no_leading_pair_are_about_the_compared_one():
    record = equicea.open_results(ROOT / "tests" / "release" / "format-1")._record
    assert record.reported_pair == Facts(record).compared
    assert record.reported_table("tornado") is record.tables["tornado"]


def test_the_pair_is_the_two_best_on_average_in_any_order():
    generator = np.random.default_rng(0)
    benefits = {name: generator.normal(mean, 3, 50) for mean, name in enumerate("abcd")}
    best_two = sorted(benefits, key=lambda name: benefits[name].mean())[-2:]
    for order in list(itertools.permutations(benefits))[::3]:
        expected = sorted(best_two, key=order.index, reverse=True)
        assert leading(from_draws({name: benefits[name] for name in order})) == tuple(expected)


@pytest.mark.parametrize(
    ("means", "pair"),
    [((0, 5, 5, 5), ("c", "b")), ((0, 0.3, 0.1 + 0.2, 9), ("d", "b")), ((1, 1, 1, 1), ("b", "a"))],
)
def test_of_policies_that_tie_the_earlier_ranks_higher(means, pair):
    benefits = {name: mean * np.array([1.0, 2.0, 4.0]) for name, mean in zip("abcd", means, strict=True)}
    assert leading(from_draws(benefits)) == pair


def test_another_tool_s_draws_get_a_leading_tornado():
    effect = np.random.default_rng(1).normal(2, 1, 200)
    results = from_draws({"a": 0.5 * effect, "b": 2.5 * effect, "c": -effect}, pd.DataFrame({"effect": effect}))
    bar = one(results.leading_tornado, output="health_gain", input="effect")
    assert (bar.low, bar.high) == pytest.approx(2 * np.quantile(effect, [0.025, 0.975]), abs=1e-3)
    assert results.leading_sobol is None
    assert not results.left_out.table.str.startswith("leading").any()


@pytest.mark.parametrize("decision", [None, {"threshold": 0.001, "aversion": 5}], ids=["no decision", "undefined EDE"])
def test_policies_that_are_not_ranked_have_no_leading_pair(decision):
    results = small_analysis(ROWS, policies=POLICIES, decision=decision).run(60)
    assert results.comparisons.values.tolist() == [["compared", "brand", "usual"]]
    assert results.leading_tornado is None
    assert results._record.reported_pair == ("brand", "usual")
