import jax
import numpy as np
import pandas as pd
import pytest
from decision.information.making import by_inputs, even_shares, normal_loss, two_policies
from scipy import stats
from support import CASES, case_results, one, small_analysis

import equicea
from equicea.decision.information import valuation

PEOPLE = """
population,,each,,1000
baseline_health,,poor,,50
baseline_health,,rich,,70
public_cost,new,each,,500
"""


def test_a_linear_normal_model_has_its_closed_forms():
    a, b, c = stats.norm.ppf(even_shares(8192, 3))
    results = two_policies(0.5 + 2 * a + b + c, {"a": a, "b": 1e6 + 1e3 * b, "c": c}, together=["a;b"])
    assert by_inputs(results, "evpi")["value"].item() == pytest.approx(normal_loss(0.5, 6**0.5), rel=0.005)
    for inputs, sd in {"a": 2, "b": 1, "a;b": 5**0.5}.items():
        assert by_inputs(results)["value"][inputs] == pytest.approx(normal_loss(0.5, sd), rel=0.005)
    assert not results.information["noise"].any()


@pytest.mark.slow
def test_standard_errors_are_honest_and_noise_is_flagged():
    tables = []
    for seed in range(60):
        a, b, idle = np.random.default_rng(seed).normal(size=(3, 1000))
        tables.append(by_inputs(two_policies(0.1 + a + b * (1 + abs(a)) / 2, {"a": a, "idle": idle})))
    a, idle = (pd.concat(tables).loc[name] for name in ("a", "idle"))
    assert a["value"].mean() == pytest.approx(normal_loss(0.1, 1), abs=3 * a["value"].sem())
    assert a["standard_error"].mean() == pytest.approx(a["value"].std(), rel=0.3)
    assert not a["noise"].any()
    assert (idle["value"] > 0).sum() > 10
    assert idle["noise"].mean() >= 0.9


@pytest.mark.parametrize(
    ("count", "shape"),
    [
        (2, lambda x: x[0] * x[1]),
        (3, lambda x: x[0] * x[1] * x[2]),
        (3, lambda x: np.sin(2 * x[0]) * (1 + x[1] ** 2) + np.cos(2 * x[2])),
        (5, lambda x: np.exp(0.4 * x.sum(0)) - 1.4),
        (12, lambda x: np.exp(0.25 * x.sum(0)) - 1.4),
        (60, lambda x: x.sum(0) / 8),
    ],
)
def test_a_set_is_valued_with_its_interactions(count, shape):
    *inputs, noise = np.random.default_rng(count).normal(size=(count + 1, 10_000))
    names, expected = [f"x{at}" for at in range(count)], shape(np.array(inputs))
    results = two_policies(expected + noise, dict(zip(names, inputs, strict=True)), together=[names])
    row = by_inputs(results).loc[";".join(names)]
    assert row["value"] == pytest.approx(expected.clip(0).mean() - max(expected.mean(), 0), abs=3 * row.standard_error)
    assert row["standard_error"] < 0.05 * row["value"]
    assert ("lower bound" in row["note"]) == (count > 5)


def test_a_set_that_the_regression_cannot_follow_says_so():
    x = np.random.default_rng(0).normal(size=(4, 10_000))
    row = by_inputs(two_policies(x.prod(0) * x[0] ** 2, dict(zip("abcd", x, strict=True)), together=["a;b;c;d"]))
    assert "lower bound" in row["note"]["a;b;c;d"]


def test_constant_binary_collinear_and_bracketed_inputs():
    u, v = even_shares(4096, 2)
    binary, beta = 1.0 * (u < 0.25), stats.norm.ppf(v)
    inputs = {"fixed": 0.1, "binary": binary, "beta[1]": beta, "beta[2]": 1 - 2 * beta}
    sets = ["fixed;binary", "beta", "BETA[ 1 ];binary"]
    table = by_inputs(two_policies(4 * binary - 1.5 + beta, inputs, together=sets))
    assert tuple(table.loc["fixed", ["value", "standard_error", "note"]]) == (0, 0, "does not vary")
    assert table["value"][["binary", "fixed;binary"]].tolist() == pytest.approx([0.25 * 2.5] * 2, rel=0.005)
    assert table["value"][["beta[1]", "beta[1];beta[2]"]].tolist() == pytest.approx([normal_loss(0.5, 1)] * 2, rel=0.01)
    assert table["value"]["beta[1];binary"] > 0.25 * 2.5


SHAPES = {
    "skewed": (stats.lognorm(2).ppf, lambda x: np.log(x) / 2 - 0.2),
    "piled up at 0": (stats.gamma(0.1).ppf, lambda x: 3 * x - 0.4),
    "heavy-tailed": (stats.cauchy.ppf, lambda x: np.tanh(x) + 0.2),
    "a count": (stats.poisson(3).ppf, lambda x: (x - 3.3) / 2),
    "mostly 0": (lambda u: (u - 0.7).clip(0), lambda x: 2.0 * (x > 0) - 0.7),
    "20 codes": (lambda u: np.floor(20 * u), lambda x: np.sin(x**2)),
}


@pytest.mark.parametrize(("quantile", "shape"), SHAPES.values(), ids=SHAPES)
def test_an_input_far_from_normal(quantile, shape):
    u, v = even_shares(4096, 2)
    expected = shape(x := quantile(u))
    row = by_inputs(two_policies(expected + stats.norm.ppf(v), {"x": x})).loc["x"]
    assert row["value"] == pytest.approx(expected.clip(0).mean() - max(expected.mean(), 0), rel=0.03)


def test_the_only_input_is_worth_the_evpi():
    x = np.random.default_rng(0).gamma(2, size=1000)
    assert two_policies(x - 2.2, {"x": x}).information["value"].tolist() == pytest.approx(
        [(x - 2.2).clip(0).mean()] * 2
    )


@pytest.mark.parametrize("seed", range(8))
def test_member_then_set_then_evpi_in_any_order_of_policies(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(50, 600))
    inputs = pd.DataFrame(random.lognormal(size=(count, 4)), columns=list("abcd"))
    effects = pd.DataFrame(np.log(inputs.to_numpy()) @ random.normal(size=(4, 12)) + random.normal(size=(count, 12)))
    costs = pd.DataFrame(random.normal(size=(count, 12)))
    first, second = (
        equicea.psa(costs.iloc[:, ::step], effects, inputs, threshold=2, together=["a;b;c", "a;b"]).information
        for step in (1, -1)
    )
    value = first.set_index("inputs")["value"]
    assert 0 <= value[["a", "b"]].max() <= value["a;b"] <= value["a;b;c"] <= value[""]
    np.testing.assert_allclose(second.set_index("inputs")["value"][value.index], value, rtol=1e-8, atol=1e-12)


def test_a_policy_that_is_never_best_can_be_best_on_what_is_known():
    a, b = stats.norm.ppf(even_shares(4096, 2))
    gamble = 10 * np.sign(b)
    effects = pd.DataFrame({"heads": gamble, "tails": -gamble + 0.01, "safe": a - 1})
    results = equicea.psa(0 * effects, effects, pd.DataFrame({"a": a}), threshold=1)
    assert by_inputs(results)["value"]["a"] == pytest.approx(normal_loss(1.01, 1), rel=0.05)


def test_a_policy_that_always_costs_one_more_leaves_nothing_to_learn():
    x = np.random.default_rng(0).normal(size=500)
    costs, effects = pd.DataFrame({"A": 1e3 * x, "B": 1e3 * x + 1}), pd.DataFrame({"A": 10 + x, "B": 10 + x})
    table = equicea.psa(costs, effects, pd.DataFrame({"x": x}), threshold=50_000).information
    assert (table[["value", "standard_error"]] == 0).all(axis=None)


def test_too_few_draws_give_no_evppi():
    x = np.linspace(-1, 1, 20)
    row = by_inputs(two_policies(x, {"x": x})).loc["x"]
    assert np.isnan(row["value"])
    assert "at least 50 draws" in row["note"]


def test_a_long_sorted_file_is_thinned_without_bias(monkeypatch):
    monkeypatch.setattr(valuation, "_ROWS", (2_000, 2_000))
    x, noise = stats.norm.ppf(even_shares(2**15, 2))
    order = np.argsort(x + noise)
    row = by_inputs(two_policies((0.3 + x + noise)[order], {"x": x[order]})).loc["x"]
    assert row["value"] == pytest.approx(normal_loss(0.3, 1), abs=3 * row["standard_error"])
    assert 0.01 < row["standard_error"] < 0.03


@pytest.mark.slow
def test_rotavirus_agrees_with_two_level_monte_carlo():
    analysis, ours = equicea.load(CASES / "rotavirus-dcea" / "analysis.toml"), case_results("rotavirus-dcea")
    inner, outer = (
        analysis.run(count, seed).draws["inputs"][0].to_pandas() for count, seed in ((2560, 1), (20_000, 2))
    )
    values = analysis.values
    people, life, good = (
        np.array([values[f"{name}[Q{group}]"] for group in range(1, 6)])
        for name in ("population", "life_expectancy", "good_health")
    )
    baseline = 55 * life / life[2] * good / good[2]
    net_health = jax.jit(jax.vmap(lambda given: analysis.evaluate(given)["net_health_benefit"]))

    def expected_benefit(draws):
        health = baseline + np.asarray(net_health({name: draws[name].to_numpy() for name in draws})) / people
        return 50 * people.sum() * ((health**-9.95 @ people / people.sum()) ** (-1 / 9.95)).mean(0)

    scores = np.linspace(-3.5, 3.5, 57)
    chances = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()
    for name in ("vaccine_relative_risk", "achieved_coverage[Q1]", "rural_outreach_cost", "death_rate"):
        points = outer[name].quantile(stats.norm.cdf(scores))
        given = np.array([expected_benefit(inner.assign(**{name: point})) for point in points])
        row = one(ours.information, measure="evppi", inputs=name, aversion=10.95, threshold=50)
        expected = chances @ given.max(1) - (chances @ given).max()
        assert row["value"] == pytest.approx(expected, abs=3 * row["standard_error"])
        assert row["standard_error"] < 0.05 * expected
        assert not row["noise"]


def test_a_dirichlet_is_a_set_and_evpi_is_the_least_loss():
    results = case_results("rotavirus-dcea")
    assert ";".join(f"opportunity_share[Q{group}]" for group in range(1, 6)) in by_inputs(results).index
    least = results.acceptability.query("threshold == 50 and aversion == 10.95")["expected_loss"].min()
    assert by_inputs(results, "evpi")["value"].item() == pytest.approx(least, rel=1e-9)


def analysis(information, **settings):
    rows = PEOPLE + "health,new,poor,,,2 * gain\ngain,,,,5,,normal,,,4\nhealth,new,rich,,5,,normal,,,6"
    return small_analysis(rows, information=information, **{"decision": {"threshold": 50, "aversion": 2}} | settings)


def test_listed_thresholds_and_aversions_and_an_undefined_ede():
    table = analysis({"thresholds": [0.001, 100], "aversions": [0]}).run().information
    assert table[["threshold", "aversion"]].iloc[0].tolist() == [50, 2]
    assert len(table) == 3 * 2 * 3
    row = one(table, inputs="gain", threshold=100, aversion=0)
    assert row["value"] == pytest.approx(normal_loss(500, 800), rel=0.01)
    undefined = table.query("threshold == 0.001 and aversion == 2")
    assert undefined["value"].isna().all()
    assert undefined["note"].str.contains("undefined").all()
    assert one(table, measure="evpi", threshold=0.001, aversion=0)["value"] == 0


def test_an_input_tells_of_those_that_it_is_correlated_with():
    correlation = {"between": ["gain", "health[new,rich]"], "rank": 0.5}
    table = analysis({"aversions": [0]}, correlation=[correlation]).run().information
    pearson = 2 * np.sin(np.pi * 0.5 / 6)
    for name, sd in {"gain": 8 + 6 * pearson, "health[new,rich]": 6 + 8 * pearson}.items():
        assert one(table, inputs=name, aversion=0)["value"] == pytest.approx(normal_loss(250, 50 * sd), rel=0.01)


def test_a_dominant_input_does_not_blur_the_others():
    dominated = analysis({"aversions": [0]}).vary({"health[new,poor]": "100 * (gain - 5) + 10"})
    row = one(dominated.run().information, inputs="health[new,rich]", aversion=0)
    assert row["value"] == pytest.approx(normal_loss(250, 300), abs=3 * row["standard_error"])
    assert row["standard_error"] < 0.2 * 50 * 400 / np.sqrt(10_000) * stats.norm.pdf(250 / 300)  # of a plain regression


def test_an_input_that_a_change_replaces_is_worth_nothing():
    study = {"input": "gain", "likelihood": "normal", "sd": 1, "sample_sizes": [10]}
    results = analysis({"together": [["gain", "health"]], "studies": {"s": study}}).vary({"gain": "2 + 3"}).run()
    value = by_inputs(results)["value"]
    assert value["gain"] == results.tables["studies"]["evsi"].item() == 0
    assert value["gain;health[new,rich]"] == value["health[new,rich]"] > 0


@pytest.mark.parametrize(
    ("information", "settings", "message"),
    [
        ({"together": [["gian"]]}, {}, 'information.together: "gian" is not an input. Did you mean "gain"'),
        ({"together": ["gain,health"]}, {}, 'Put ";" between names'),
        ({"together": [["population"]]}, {}, "is not uncertain"),
        ({"together": [["health[new,poor]"]]}, {}, "is a formula, not an input. .* depends on: gain"),
        ({"together": [[]]}, {}, "Give at least 1"),
        ({"thresholds": [0]}, {}, "threshold of 0"),
        ({"aversions": [1]}, {"decision": None}, r"Add \[decision\]"),
    ],
)
def test_a_bad_request_is_refused_on_loading(information, settings, message):
    with pytest.raises(equicea.InputError, match=message):
        analysis(information, **settings)
