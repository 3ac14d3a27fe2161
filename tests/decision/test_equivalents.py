"""`[decision.health_equivalents]` and the societal ICER, against plain NumPy."""

import functools

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import ROOT, one, small_analysis

import equicea
from equicea.report.facts import Facts
from equicea.report.summary import as_text

THRESHOLD, AVERSION = 100.0, 2.0
BASELINE, POPULATION = np.array([50.0, 70.0]), 1000.0
ROWS = """
population,,each,,1000
baseline_health,,poor,,50
baseline_health,,rich,,70
effect,,,,100,,normal,,,10
health,new,poor,,,effect
health,new,rich,,,effect / 2
public_cost,new,each,,20000
bill,,poor,,30
bill,,rich,,10
bill,new,poor,,5
bill,new,rich,,5
""".strip()
WORTH = "\nworth,,,,0.008,,normal,,,0.002"
INCOMES = "\nincome_mean,,,,200\nincome_gini,,,,0.4\npoverty_line,,,,100"
PAYMENTS = {"care": {"count": "population", "amount": "bill", "certain": True}}
SAVED = np.array([25_000.0, 5_000.0])  # the private cost averted


def analysis(equivalents, rows=ROWS, aversion=AVERSION, **settings):
    decision = {"threshold": THRESHOLD, "aversion": aversion, "health_equivalents": equivalents}
    return small_analysis(rows, **{"decision": decision, "payments": PAYMENTS} | settings)


@functools.cache
def uncertain():
    return analysis({"private_cost_averted": "worth"}, ROWS + WORTH).run(4096)


@functools.cache
def on_health_alone():
    return analysis({}).run(64)


def plain_gain(effect, worth, threshold=THRESHOLD, aversion=AVERSION):
    """The EDE gain of "new", for arrays of the two inputs."""
    effect, worth = np.asarray(effect)[..., None], np.asarray(worth)[..., None]
    benefit = effect * np.array([1, 0.5]) + worth * SAVED - 20_000 / threshold

    def ede(health):
        return (health ** (1 - aversion)).mean(-1) ** (1 / (1 - aversion))

    return 2 * POPULATION * (ede(BASELINE + benefit / POPULATION) - ede(BASELINE))


def drawn_inputs(results):
    inputs = results.draws["inputs"].squeeze("chain")
    return inputs.sel(input="effect").to_numpy(), inputs.sel(input="worth").to_numpy()


def warnings_of(analysis):
    return " ".join(warning.message for warning in analysis._variant.warnings)


def test_the_equivalent_benefit_adds_each_worth_times_its_outcome():
    rows = uncertain().outcomes.set_index(["outcome", "group"])["base"]
    assert rows["net_health_benefit"].tolist() == pytest.approx([-100, -150, -250])
    assert rows["equivalent_benefit"].tolist() == pytest.approx([100, -110, -10])


def test_acceptability_agrees_with_plain_numpy():
    results = uncertain()
    for threshold, aversion in ((THRESHOLD, AVERSION), (THRESHOLD, 0), (80, 7)):
        gain = plain_gain(*drawn_inputs(results), threshold, aversion)
        row = one(results.acceptability, policy="new", threshold=threshold, aversion=aversion)
        assert row["probability"] == pytest.approx((gain > 0).mean(), abs=1e-9)
        assert row["expected_loss"] == pytest.approx(threshold * (-gain).clip(min=0).mean(), rel=1e-6)


def test_the_evppi_of_a_worth_agrees_with_nested_integration():
    scores = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    given_worth = plain_gain(100 + 10 * scores, 0.008 + 0.002 * scores[:, None]).mean(1)
    expected = THRESHOLD * (given_worth.clip(min=0).mean() - max(given_worth.mean(), 0))
    rows = uncertain().information.query("threshold == @THRESHOLD and aversion == @AVERSION")
    assert one(rows, inputs="worth")["value"] == pytest.approx(expected, rel=0.02)


def test_crossovers_follow_the_ranking_and_the_icers_do_not():
    base = uncertain().thresholds.set_index("quantity")["base"]
    assert base["ede_gain"] == pytest.approx(plain_gain(100, 0.008))
    assert plain_gain(100, 0.008, threshold=base["threshold_crossover"]) == pytest.approx(0, abs=1e-6)
    assert plain_gain(100, 0.008, aversion=base["aversion_crossover"]) == pytest.approx(0, abs=1e-6)
    assert base["icer"] == pytest.approx(40_000 / 150)
    assert base["societal_icer"] == pytest.approx(10_000 / 150)


def test_the_societal_icer_has_the_interval_of_its_draws_and_needs_payments():
    effect, _ = drawn_inputs(uncertain())
    row = one(uncertain().thresholds, quantity="societal_icer")
    assert row["expected"] == pytest.approx(10_000 / (1.5 * effect.mean()))
    assert [row["low"], row["high"]] == pytest.approx(np.quantile(10_000 / (1.5 * effect), [0.025, 0.975]), rel=1e-3)
    nobody_pays = small_analysis("health,new,each,,1\npublic_cost,new,each,,5", decision={"threshold": 9}).run(4)
    assert nobody_pays.thresholds["quantity"].tolist() == ["icer"]


@pytest.mark.parametrize("table", ["frontier", "plane", "quadrants", "health", "inequality"])
def test_tables_about_health_ignore_the_equivalents(table):
    counted = analysis({"private_cost_averted": 0.008}).run(64)
    pd.testing.assert_frame_equal(counted.tables[table], on_health_alone().tables[table])


def test_dominance_follows_the_ranking():
    results = analysis({"private_cost_averted": 0.1}).run(8)
    assert set(results.dominance["base"]) == {"policy"}
    assert set(on_health_alone().dominance["base"]) == {"comparator"}


@pytest.mark.slow
def test_with_every_worth_at_0_each_table_is_as_before():
    before = analysis({}, ROWS + INCOMES).run(256)
    after = analysis({"poverty_averted": 0, "private_cost_averted": "0"}, ROWS + INCOMES).run(256)
    assert list(after.tables) == list(before.tables)
    assert after.warnings == before.warnings
    for name, table in after.tables.items():
        is_new = table.map(lambda cell: "equivalent" in str(cell)).any(axis=1)
        pd.testing.assert_frame_equal(table[~is_new].reset_index(drop=True), before.tables[name], obj=name)


def test_the_map_and_the_ranges_agree_with_plain_numpy():
    results = uncertain()
    effect, worth = drawn_inputs(results)
    for multiple, aversion in ((0, AVERSION), (0.7, 9), (1, 0), (3, AVERSION)):
        gain = plain_gain(effect, multiple * worth, aversion=aversion)
        row = one(results.worth_map, policy="new", multiple=multiple, aversion=aversion)
        assert row["probability"] == pytest.approx((gain > 0).mean(), abs=1e-9)
        assert row["on_frontier"] == (gain.mean() > 0)
    assert results.preferred_by_worth["policy"].tolist() == ["old", "new"]
    turn = results.preferred_by_worth["to_multiple"][0]
    assert plain_gain(effect, turn * worth).mean() == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_searches_over_inputs_keep_the_protection_that_the_ranking_needs():
    """Poverty needs the incomes, which those searches otherwise skip."""
    counted = analysis({"poverty_averted": "worth"}, ROWS + INCOMES + "\nworth,,,,3,,gamma,,,1")
    row = one(counted.run(16).switching.query("new_policy != ''"), input="worth")
    assert counted.thresholds({"worth": row["switching_value"]})["ede_gain"] == pytest.approx(0, abs=1e-3)


@pytest.mark.slow
def test_the_gain_is_differentiable_in_a_worth():
    counted = analysis({"private_cost_averted": "worth"}, ROWS + WORTH)
    slope = jax.grad(lambda worth: counted.thresholds({"worth": worth})["ede_gain"])(0.008)
    assert slope == pytest.approx((plain_gain(100, 0.00801) - plain_gain(100, 0.00799)) / 2e-5, rel=1e-6)
    tornado = uncertain().tornado.query("input == 'worth'").set_index("output")
    assert tornado.loc["ede_gain", "elasticity"] == pytest.approx(slope * 0.008 / plain_gain(100, 0.008))
    assert tornado.loc["icer", "low"] == tornado.loc["icer", "high"]


def test_a_package_maximises_the_equivalent_benefit_unless_told_otherwise():
    def funded(**choose):
        chosen = analysis({"private_cost_averted": 0.01}, aversion=None, choose={"package": "whole", **choose})
        return chosen.run(4).chosen["base"].item()

    assert funded() == 1
    assert funded(maximise="net_health_benefit") == 0


def test_without_groups_the_crossover_is_the_cost_per_unit_of_health_and_equivalents():
    rows = "health,new,,,10\npublic_cost,new,,,3000\ndays,,,,0\ndays,new,,,-400"
    decision = {"threshold": 250, "health_equivalents": {"sick_days": -0.01}}
    outcomes = {"sick_days": {"formula": "days", "better": "less"}}
    results = small_analysis(rows, groups=["all"], decision=decision, outcomes=outcomes).run(4)
    base = results.thresholds.set_index("quantity")["base"].to_dict()
    assert base == pytest.approx({"icer": 300, "threshold_crossover": 3000 / 14})
    assert results.preferred_by_worth["to_multiple"].tolist() == pytest.approx([0.5, 10])
    assert not results.warnings
    text = " ".join(as_text(Facts(results._record)).split())
    assert "The preferred policy is “new”" in text
    assert "is a value judgement. On health alone, the choice is “old”." in text
    assert "The stated choice changes to “old” below 0.5" in text


@pytest.mark.parametrize(
    ("equivalents", "words"),
    [
        ({"private_cost": 1}, 'not an outcome of this analysis. Did you mean "private_cost_averted"'),
        ({"poverty_averted": 1}, "It needs payments by households, and rows for income_mean"),
        ({"net_health_benefit": 1}, "the ranking counts it already"),
        ({"private_cost_averted": "1 / bill"}, "cannot vary by policy"),
        ({"private_cost_averted": "1 / value_of_health"}, "value_of_health"),
        ({"private_cost_averted": "1 / 0"}, "decision.health_equivalents.private_cost_averted"),
    ],
)
def test_a_slip_is_refused(equivalents, words):
    with pytest.raises(equicea.InputError, match=words):
        analysis(equivalents).run(4)


def test_equivalents_need_a_threshold():
    with pytest.raises(equicea.InputError, match="threshold"):
        analysis({}, decision={"health_equivalents": {"private_cost_averted": 1}})


def test_a_worth_is_changed_through_its_input():
    counted = analysis({"private_cost_averted": "worth"}, ROWS + WORTH)
    with pytest.raises(equicea.InputError, match="changed through an input"):
        counted.vary({"decision.health_equivalents.private_cost_averted": 0})
    assert counted.vary({"worth": 0}).evaluate()["equivalent_benefit"][1].tolist() == pytest.approx([-100, -150])


@pytest.mark.parametrize(
    ("equivalents", "words"),
    [
        ({"poverty_averted": 1, "private_cost_averted": 1}, "may count a payment twice"),
        ({"poverty_averted": 1, "catastrophic_averted_25": 1}, "may count a payment twice"),
        ({"poverty_averted": -1}, "Make the worth positive"),
        ({"visits": 1}, "Put a minus sign before the worth"),
        ({"private_cost_averted": 2000}, "write 1 / the value of health"),
        ({"private_cost_averted": "1 / 2000"}, ""),
        ({"health_gain": 1}, "already counts the health gained"),
        ({"public_cost": -0.01}, "already counts the public cost"),
        ({"visits": -1, "poverty_averted": 1}, ""),
        ({"private_cost_averted": 1, "insurance_value": 1}, ""),
        ({"poverty_averted": 1, "private_cost_averted": 0}, ""),
    ],
)
def test_a_doubtful_worth_gets_a_warning_and_a_sound_one_none(equivalents, words):
    outcomes = {"visits": {"formula": "population * bill / 10", "better": "less"}}
    counted = analysis(equivalents, ROWS + INCOMES, outcomes=outcomes, incomes={"catastrophic_shares": [0.25]})
    assert words in warnings_of(counted)
    assert bool(words) == bool(warnings_of(counted))


def test_an_outcome_of_the_users_own_keeps_the_name_equivalent_benefit():
    outcomes = {"equivalent_benefit": {"formula": "population * bill"}}
    assert analysis({}, outcomes=outcomes).evaluate()["equivalent_benefit"][1].tolist() == pytest.approx(-SAVED)
    with pytest.raises(equicea.InputError, match="Rename your outcome"):
        analysis({"private_cost_averted": 1}, outcomes=outcomes)


def test_the_ranked_tobacco_example_extends_the_other():
    plain, ranked = (pd.read_csv(ROOT / "priors" / f"tobacco-tax{end}.csv") for end in ("", "-ranking"))
    pd.testing.assert_frame_equal(ranked[: len(plain)], plain)
