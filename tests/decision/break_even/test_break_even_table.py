"""`[decision] break_even`: its tables against closed forms, its names, and what the report says."""

import numpy as np
import pandas as pd
import pytest
from decision.break_even.test_break_even_function import outside_draws
from scipy.optimize import brentq
from support import ROOT, one, small_analysis

import equicea
from equicea.report.answer import short_answer
from equicea.report.answer.break_even import break_even_sentences
from equicea.report.facts import Facts
from equicea.report.sections.break_even import break_even_values

# The policy breaks even where price = threshold × effect − 40.
DRUG = """
    effect,,,,2,,normal,,,1
    price,,,,30,,gamma,,,9
    health,new,,,,effect
    public_cost,new,,,,price + 40
"""


def drug(rows=DRUG, names=("price",), decision=None, **settings):
    decision = {"threshold": 50, "break_even": list(names)} | (decision or {})
    return small_analysis(rows, **{"groups": ["all"], "decision": decision} | settings)


def drawn(results, name):
    return results.draws["inputs"].sel(input=name).values.ravel()


def quantiles(values):
    return np.quantile(values, [0.5, 0.025, 0.975], method="inverted_cdf")


@pytest.fixture(scope="module")
def results():
    return drug(decision={"thresholds": [10]}, currency="€").run(300)


def test_an_uncertain_price_in_every_draw(results):
    effect = drawn(results, "effect")
    row = one(results.break_even, policy="new", comparator="old", input="price", threshold=50, aversion=0)
    price = 50 * effect - 40
    assert (row.base, row.expected) == pytest.approx((60, price.mean()))
    assert (row["median"], row.low, row.high) == pytest.approx(quantiles(price.clip(0)))
    assert (row.direction, row.expected_direction, row.always, row.note) == ("below", "below", 0, "")
    assert row.never == (price < 0).mean() > 0.1
    assert results.break_even_curve is None


def test_where_only_some_draws_have_a_value(results):
    row = one(results.break_even, threshold=10)
    assert np.isnan([row.base, row.expected]).all()
    assert row.never == (drawn(results, "effect") < 4).mean() < 1
    assert row.direction == "below"
    assert row.note == "no break-even value: the comparator is preferred at every valid value"


def test_the_report_says_it(results):
    facts, row = Facts(results._record), one(results.break_even, threshold=50)
    (sentence,) = break_even_sentences(facts)
    opening = "“new” beats “old” on average if “Price” is below its break-even value of"
    assert sentence.startswith(f"{opening} {row.expected:.0f} (95% interval 0 to ")
    assert sentence.endswith("). Its base value is 30.")
    heading, low_threshold, stated = break_even_values(facts).rows
    assert heading == ["Price, whose base value is 30"]
    assert (low_threshold[:3], stated[:2]) == (["10", "–", "–"], ["50", "60"])


@pytest.mark.slow
def test_the_expected_value_is_the_root_of_the_mean_gain():
    results = drug(DRUG.replace(",,,,effect", ",,,,effect ^ 3"), ["effect"]).run(201)
    row, price = one(results.break_even), drawn(results, "price")
    assert row.expected == pytest.approx(np.cbrt((price.mean() + 40) / 50))
    assert (row["median"], row.low, row.high) == pytest.approx(quantiles(np.cbrt((price + 40) / 50)))
    assert row.direction == "above"


@pytest.mark.slow
def test_an_input_that_changes_nothing_and_the_leading_pair():
    rows = DRUG + "fee,,,,500\nhealth,dear,,,1\npublic_cost,dear,,,,fee"
    results = drug(rows, ["fee"], policies=["old", "new", "dear"]).run(100)
    row = one(results.break_even, policy="new", comparator="old")
    assert np.isnan([row.base, row.expected, row["median"], row.low, row.high]).all()
    assert row.always == (50 * drawn(results, "effect") > drawn(results, "price") + 40).mean() == 1 - row.never
    assert break_even_sentences(Facts(results._record)) == [
        "No valid value of “Fee” makes “new” and “old” break even on average."
    ]
    stated = drug(rows, ["fee"], {"compare": ["dear", "old"]}, policies=["old", "new", "dear"]).run(100)
    assert one(stated.break_even, policy="dear").base == pytest.approx(50)


@pytest.mark.slow
def test_another_tools_draws_each_have_their_own_value(tmp_path):
    files = outside_draws(tmp_path)._source.settings.files.model_dump(exclude_none=True)
    rows = "recipients,,poor,,100\nrecipients,,rich,,100"
    results = drug(rows, ["recipients[rich]"], groups=["poor", "rich"], model="draws", files=files).run()
    net = 50 * pd.read_csv(files["effects"]).to_numpy() - pd.read_csv(files["costs"]).to_numpy()
    poor, rich = (net[:, 2:] - net[:, :2]).T
    row = one(results.break_even)
    assert (row.base, row.expected) == pytest.approx([-100 * poor.mean() / rich.mean()] * 2)
    assert (row["median"], row.low, row.high) == pytest.approx(quantiles(-100 * poor / rich))


@pytest.mark.slow
def test_evidence_moves_the_value():
    evidence = [{"of": "effect", "likelihood": "normal", "estimate": 4, "se": 0.2}]
    analysis = drug(evidence=evidence, draws=400)
    results = analysis.run()
    row = one(results.break_even)
    assert row.base == pytest.approx(50 * analysis.values["effect"] - 40) == float(analysis.break_even("price"))
    assert row.expected == pytest.approx(50 * drawn(results, "effect").mean() - 40)
    assert row.expected > 140


@pytest.mark.slow
def test_the_bundled_example_and_its_figure():
    results = equicea.load(ROOT / "analyses" / "value-based-price.toml").run(200)
    curve = results.break_even_curve
    health = np.array([63.2, 67.7, 70, 73.2, 75.1])
    patients, shares = np.array([16000, 12000, 9500, 7000, 5500]), np.array([0.26, 0.22, 0.22, 0.16, 0.14])

    def rise_in_welfare(price, aversion):
        net = (0.5 * patients - shares * patients.sum() * (price + 400) / 25000) / 11.3e6
        return np.sum(health ** (1 - aversion) * np.expm1((1 - aversion) * np.log1p(net / health))) / (1 - aversion)

    assert len(curve) > 10
    assert list(curve.base) == pytest.approx([brentq(rise_in_welfare, 0, 1e5, args=x) for x in curve.aversion])
    (line,) = (line for line in results.plot.break_even().lines if line.get_label() == "Break-even value")
    np.testing.assert_array_equal(line.get_xydata(), curve[["aversion", "expected"]])
    assert "is below its break-even value of £13," in short_answer(Facts(results._record)).changes[0]


@pytest.mark.slow
def test_a_joint_input_moves_alone():
    rows = DRUG.replace(",,normal,,,1", "").replace(",,gamma,,,9", "")
    covariance = pd.DataFrame([[0.04, 0.5], [0.5, 9]], ["effect", "price"], ["effect", "price"])
    results = drug(rows, joint=[{"covariance": covariance}]).run(101)
    row, price = one(results.break_even), 50 * drawn(results, "effect") - 40
    assert (row.base, row.expected) == pytest.approx((60, price.mean()))
    assert (row["median"], row.low, row.high) == pytest.approx(quantiles(price))


@pytest.mark.slow
def test_the_worth_of_a_health_equivalent():
    rows = "worth,,,,0\nhealth,new,,,1\npublic_cost,new,,,200\nprivate_cost,old,,,60"
    results = drug(rows, ["worth"], {"health_equivalents": {"private_cost_averted": "worth"}}).run(10)
    row = one(results.break_even)
    assert (row.base, row.direction) == (pytest.approx((200 / 50 - 1) / 60), "above")


BY_GROUP = """
    cost,,poor,,3
    cost,,rich,,4
    fee,new,,,7
    dose,,,,1
    dose,new,,,2
    health,,each,,,dose
    public_cost,new,each,,,cost + fee
"""


def by_group(name, rows=BY_GROUP, **settings):
    return drug(rows, [name], groups=["poor", "rich"], **settings)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("dosse", 'decision.break_even: "dosse" is not a value in the priors table. Did you mean "dose'),
        ("cost", r'"cost" has 2 rows \(cost\[poor\], cost\[rich\]\).* Name one, as in "cost\[rich\]"'),
        ("cost[middle]", "middle"),
        ("health", '"health" is a formula, and cannot be varied. Name an input that it uses.* dose'),
        ("threshold", "Its break-even value is threshold_crossover"),
        ("decision.aversion", "Its break-even value is aversion_crossover"),
    ],
)
def test_a_name_that_is_not_one_row_with_a_value_is_refused(name, message):
    with pytest.raises(equicea.InputError, match=message):
        by_group(name)


@pytest.mark.parametrize("name", ["cost[rich]", "cost[ Rich ]", "fee", "fee[new]", "dose[new]"])
def test_a_name_that_means_one_row_is_accepted_without_a_warning(name):
    assert by_group(name)._variant.warnings == ()


def test_a_bare_name_that_leaves_other_rows_alone_is_warned_of():
    (warning,) = by_group("dose")._variant.warnings
    assert "moves only the row with no labels, and leaves dose[new] unchanged" in str(warning)


@pytest.mark.slow
def test_a_factor_moves_several_rows_together():
    rows = BY_GROUP.replace("cost + fee", "cost_factor * cost + fee") + "cost_factor,,,,1"
    assert one(by_group("cost_factor", rows).run(10).break_even).base == pytest.approx((100 - 14) / 7)


def test_a_scenario_that_replaces_the_row_leaves_the_input_out():
    analysis = drug(scenarios={"tied": {"price": "10 * effect"}})
    results = analysis.vary(scenario="tied").run(10)
    assert results.break_even is None
    assert "The break-even value of price is left out" in results._record.warnings[-1]


def test_a_package_has_no_table_and_says_so():
    rows = "price,,,,3\nhealth,a,,,1\npublic_cost,a,,,,price\nhealth,b,,,2\npublic_cost,b,,,9"
    analysis = drug(rows, policies=["none", "a", "b"], choose={"package": "whole", "at_most": {"public_cost": 10}})
    assert "there is no table of break-even values" in str(analysis._variant.warnings[-1])
    assert analysis.run(10).break_even is None
    assert analysis.break_even("price", compare=["a", "none"]) == pytest.approx(50)
