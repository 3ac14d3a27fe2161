"""`[[joint]]`: inputs from a covariance matrix or from draws, against closed forms and the draws themselves."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support import CASES, ROOT, command, one, small_analysis

import equicea
from equicea import InputError
from equicea.cli.live.session import Session

ROWS = """
    a,,,,2
    b,,,,-1
    c,,,,0.5
    price,,,,10,,normal,,,2
    health,new,each,,,a + b + c
    public_cost,new,each,,,price
"""
NAMES = ["a", "b", "c"]
MATRIX = pd.DataFrame([[1, -0.3, 0.1], [-0.3, 0.25, 0], [0.1, 0, 0.04]], NAMES, NAMES)
UPTAKE = """
    effect,,,,0.05
    uptake,,poor
    uptake,,rich
    health,new,,,,1000 * uptake * effect
    public_cost,new,,,,50000 * uptake
"""
POSTERIOR = pd.read_csv(CASES / "posterior-draws" / "posterior.csv")


def with_matrix(matrix=MATRIX, rows=ROWS, **settings):
    return small_analysis(rows, joint=[{"covariance": matrix}], **{"decision": {"threshold": 10}} | settings)


def with_draws(draws=POSTERIOR, rows=UPTAKE, **settings):
    return small_analysis(rows, joint=[{"draws": draws}], **{"decision": {"threshold": 900}} | settings)


def drawn(analysis, draws=4000, seed=0):
    return analysis._simulate(draws, seed).inputs


def warnings_of(analysis):
    return " ".join(map(str, analysis._variant.warnings))


def test_a_matrix_gives_its_covariances_and_the_rows_give_the_means():
    analysis = with_matrix(MATRIX.loc[["c", "a", "b"], ["c", "a", "b"]])
    inputs = drawn(analysis, 20_000)[NAMES]
    assert inputs.mean().tolist() == pytest.approx([2, -1, 0.5], abs=0.003)
    assert inputs.cov().to_numpy() == pytest.approx(MATRIX.to_numpy(), abs=0.01)
    assert float(analysis.priors["b"].scale) == 0.5
    assert not warnings_of(analysis)


def test_every_table_of_a_linear_model_with_a_matrix_has_its_closed_form():
    """The net benefit, 2 (10 (a + b + c) − price), is normal."""
    study = {"input": "a", "likelihood": "normal", "sd": 5, "sample_sizes": [25]}
    results = with_matrix(information={"studies": {"trial": study}}).run()
    variance = MATRIX.to_numpy().sum()
    sd = np.sqrt(100 * variance + 4)

    def value_of(known_sd):
        return 2 * (known_sd * stats.norm.pdf(5 / known_sd) - 5 * stats.norm.cdf(-5 / known_sd))

    def found(**columns):
        return one(results.information, **columns)["value"]

    assert found(measure="evpi") == pytest.approx(value_of(sd), rel=0.01)
    assert found(inputs="a;b;c") == pytest.approx(value_of(10 * np.sqrt(variance)), rel=0.02)
    assert found(measure="evppi", inputs="a") == pytest.approx(value_of(10 * MATRIX["a"].sum()), rel=0.03)
    assert found(measure="evsi") == pytest.approx(value_of(10 * MATRIX["a"].sum() / np.sqrt(2)), rel=0.05)
    assert results.reversal["distance"][0] == pytest.approx(5 / sd)
    sobol = one(results.sobol, output="net_health_benefit", input="a;b;c")
    assert sobol["total"] == pytest.approx(100 * variance / sd**2, abs=0.01)
    assert results.switching.query("input == 'a'")["switching_value"].dropna().tolist() == pytest.approx([1.5])
    assert one(results.inputs, input="b")["high"] == pytest.approx(-1 + 0.5 * stats.norm.ppf(0.975))


def test_a_change_moves_a_mean_and_keeps_the_matrix_and_the_random_numbers():
    analysis = with_matrix()
    before, after = drawn(analysis, 200), drawn(analysis.vary({"b": 3}), 200)
    pd.testing.assert_frame_equal(after, before.assign(b=before["b"] + 4))
    without_b = drawn(analysis.vary({"b": 0}))
    assert "b" not in without_b and without_b["a"].cov(without_b["c"]) == pytest.approx(0.1, abs=0.003)


def test_a_correlation_can_tie_a_matrix_to_another_input():
    inputs = drawn(with_matrix(correlation=[{"between": ["a", "price"], "rank": 0.4}]))
    assert inputs["a"].corr(inputs["price"], "spearman") == pytest.approx(0.4, abs=0.02)
    assert inputs["a"].cov(inputs["b"]) == pytest.approx(-0.3, abs=0.01)


def test_evidence_on_one_input_of_a_matrix_updates_the_others():
    analysis = with_matrix(evidence=[{"of": "a", "likelihood": "normal", "estimate": 4, "se": 1}], draws=200)
    assert [analysis.values[name] for name in NAMES] == pytest.approx([3, -1.3, 0.6], abs=0.03)


def _changed(**cells):
    matrix = MATRIX.copy()
    for (row, column), number in cells.items():
        matrix.loc[row, column] = matrix.loc[column, row] = number
    return matrix


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: with_matrix(_changed(ab=0.6)), "not positive definite: a and b cannot .* would be 1.2"),
        (lambda: with_matrix(_changed(bc=0.09)), "not positive definite: a, b and c cannot"),
        (lambda: with_matrix(_changed(cc=0)), "gives c a variance of 0"),
        (lambda: with_matrix(MATRIX.rename(index={"a": "aa"}, columns={"a": "aa"})), '"aa" matches no row.*mean "a"'),
        (lambda: with_matrix(MATRIX.to_numpy()), "must name its inputs"),
        (lambda: with_matrix(rows=ROWS.replace("a,,,,2", "a,,,,2,,normal,,,1")), "a has two priors: its own"),
        (lambda: with_matrix(rows=ROWS.replace("a,,,,2", "a,,,,,b * 2")), "a has two priors: its formula"),
        (lambda: with_matrix(rows=ROWS.replace("a,,,,2", "a,,,,")), "a has no value"),
        (lambda: small_analysis(ROWS, joint=[{"covariance": MATRIX}] * 2), "a has two priors: one from"),
        (lambda: small_analysis(ROWS, joint=[{}]), "Add covariance"),
        (lambda: with_matrix(correlation=[{"between": ["a", "b"], "rank": 0.4}]), "given twice"),
        (lambda: with_matrix(correlation=[{"between": ["a", "price"], "rank": 0.95}]), "no inputs can.*those in"),
        (lambda: with_draws(POSTERIOR.replace(POSTERIOR.iloc[7, 0], np.nan)), "effect has a missing .* 1 of 500"),
        (lambda: with_draws(POSTERIOR.rename(columns={"uptake[poor]": "uptake[por]"})), r'por\]" matches no row'),
        (lambda: with_draws(POSTERIOR.drop(columns="uptake[rich]")), r"uptake\[rich\] has no value.*give the draws"),
        (lambda: with_draws({"x": [1.5, 2.5]}, ROWS), "no column is named after a row"),
        (lambda: with_draws({"a": [1.5, 2.5], "b": [1.5]}, ROWS), "different numbers of draws"),
        (lambda: with_draws({"a": [1.5]}, ROWS), "fewer than two rows"),
        (lambda: with_draws(MATRIX, ROWS), "Give it as covariance"),
        (lambda: with_draws(np.ones((5, 2))), "names no inputs"),
        (lambda: with_draws(correlation=[{"between": ["effect", "uptake[poor]"], "rank": 0.4}]), "whole rows"),
        (
            lambda: with_draws(evidence=[{"of": "effect", "likelihood": "normal", "estimate": 0, "se": 1}]),
            "evidence cannot update it",
        ),
        (
            lambda: with_draws({"population[poor]": [5.5, -2.5, 3.5]}, f"{ROWS}population,,poor\npopulation,,rich,,5"),
            r"population\[poor\] must be .* out of range in 1 of 3 draws, first here at -2.5",
        ),
        (
            lambda: with_draws(
                {"c[poor]": [0.4, 0.6]},
                ROWS.replace("c,,,,0.5", "c,,poor,,0.5,,dirichlet,,,,9\nc,,rich,,0.5,,dirichlet,,,,9"),
            ),
            r"some shares of a dirichlet, but not c\[rich\]",
        ),
    ],
)
def test_a_fault_is_refused_with_its_remedy(make, words):
    with pytest.raises(InputError, match=words):
        make()


@pytest.mark.parametrize("draws", [7, 333, 500, 1234, 2000])
def test_each_draw_is_a_whole_row_and_rows_are_used_equally_often(draws):
    inputs = drawn(with_draws(), draws, seed=draws)
    rows = inputs.merge(POSTERIOR.reset_index())["index"]
    uses = np.bincount(rows, minlength=500)
    assert len(rows) == draws and uses.max() - uses.min() <= 1


def test_draws_replace_a_rows_own_prior_and_give_a_missing_value():
    analysis = with_draws(rows=UPTAKE.replace("0.05", "0.05,,gamma,,,0.001"))
    assert analysis.values["effect"] == 0.05
    assert analysis.values["uptake[poor]"] == pytest.approx(POSTERIOR["uptake[poor]"].mean())
    assert drawn(analysis, 500)["effect"].std() == pytest.approx(POSTERIOR["effect"].std())
    assert not warnings_of(analysis)


def test_a_column_that_counts_is_still_draws_if_a_row_has_its_name():
    assert sorted(drawn(with_draws({"a": np.arange(500)}, ROWS), 500)["a"]) == list(range(500))


def test_a_row_needs_nothing_but_its_name():
    analysis = with_draws(rows=UPTAKE.replace("effect,,,,0.05", "effect"))
    assert analysis.values["effect"] == pytest.approx(POSTERIOR["effect"].mean())


@pytest.mark.parametrize("order", ["as drawn", "sorted", "autocorrelated"])
def test_the_monte_carlo_error_is_that_of_the_rows_however_many_draws_there_are(order):
    ratios = []
    for seed in range(6):
        noise = np.random.default_rng(seed).normal(2, 1, 1000)
        column = {"as drawn": noise, "sorted": np.sort(noise), "autocorrelated": np.repeat(noise[:100], 10)}[order]
        results = with_draws({"a": column}, ROWS).run(10_000)
        error = one(results.outcomes, group="poor", outcome="health_gain")["mcse"]
        ratios.append(error * np.sqrt(len(np.unique(column))))
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_two_files_of_draws_are_independent_and_scenarios_keep_their_rows():
    a, b = np.random.default_rng(1).normal([[2], [-1]], 1, (2, 1000))
    analysis = small_analysis(ROWS, joint=[{"draws": {"a": a}}, {"draws": {"b": a - 3, "c": np.exp(b)}}])
    before = drawn(analysis)
    assert abs(before["a"].corr(before["b"])) < 0.03
    after = drawn(analysis.vary({"a": 0, "b": 1, "c": 1}))
    pd.testing.assert_frame_equal(after, before.drop(columns="a").assign(b=before["b"] + 2, c=2 * before["c"]))


def test_a_file_of_draws_is_one_factor_and_the_reversal_says_why_it_is_left_out():
    results = with_draws().run(1000)
    assert set(results.sobol["input"]) == {"effect;uptake[poor];uptake[rich]"}
    assert "joint draws" in results.tables["left_out"].set_index("table").loc["reversal", "reason"]
    whole_set = one(results.information, inputs="effect;uptake[poor];uptake[rich]")["value"]
    assert whole_set == pytest.approx(one(results.information, measure="evpi")["value"], rel=0.01)
    ends = one(results.inputs, input="effect")[["low", "high"]]
    assert ends.tolist() == pytest.approx(POSTERIOR["effect"].quantile([0.025, 0.975]).tolist())


def _dataset():
    by_chain = POSTERIOR.to_numpy().reshape(2, 250, 3)
    variables = {
        "effect": (("chain", "draw"), by_chain[..., 0]),
        "uptake": (("chain", "draw", "income"), by_chain[..., :0:-1]),
        "sigma": (("chain", "draw"), by_chain[..., 0] ** 2),
    }
    return xr.Dataset(variables, {"income": ["rich", "poor"]})


def _inference_data():
    import arviz

    return arviz.InferenceData(posterior=_dataset()) if arviz.__version__ < "1" else _dataset()


@pytest.mark.parametrize(
    "make",
    [
        _dataset,
        _inference_data,
        lambda: xr.DataTree.from_dict({"posterior": _dataset()}),
        lambda: xr.DataTree.from_dict({"posterior": _dataset()})["posterior"],
        lambda: {name: column.tolist() for name, column in POSTERIOR.items()},
        lambda: {name: column.to_numpy().reshape(2, 250) for name, column in POSTERIOR.items()},
        lambda: POSTERIOR.assign(iteration=range(1, 501)),
        lambda: CASES / "posterior-draws" / "posterior.csv",
    ],
)
def test_every_kind_of_object_gives_the_same_draws(make):
    analysis = with_draws(make())
    pd.testing.assert_frame_equal(drawn(analysis, 100), drawn(with_draws(), 100))
    assert not warnings_of(analysis)


def test_an_array_with_no_labels_is_taken_in_order_with_a_warning():
    analysis = with_draws({"effect": POSTERIOR["effect"], "uptake": POSTERIOR.iloc[:, 1:].to_numpy()})
    pd.testing.assert_frame_equal(drawn(analysis, 100), drawn(with_draws(), 100))
    assert "uptake[0] as uptake[poor] and uptake[1] as uptake[rich]" in warnings_of(analysis)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: with_draws(POSTERIOR[:399]), "399 rows of draws are too few for a 95% interval"),
        (lambda: with_draws(interval=0.99), "Give at least 2,000 rows"),
        (lambda: with_draws(POSTERIOR.rename(columns={"effect": "efect"})), "If it is meant for effect"),
        (lambda: with_draws(POSTERIOR.assign(weight=POSTERIOR["effect"])), "every row counts equally"),
        (lambda: with_draws(rows=UPTAKE.replace("0.05", "5")), "has the base value 5, but its draws"),
        (lambda: with_draws().vary({"uptake[rich]": 0.99}), "lay between 0 and 1"),
    ],
)
def test_a_likely_slip_gets_a_warning(make, words):
    assert words in warnings_of(make())


def test_the_report_and_the_saved_results_describe_the_draws(tmp_path):
    ran = command("run", CASES / "posterior-draws" / "analysis.toml", "--draws", "200", "--out", tmp_path / "out")
    assert ran.status == 0 and "Read posterior.csv as 500 joint draws of effect" in " ".join(ran.out.split())
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "each draw took one whole row" in page and "joint draws" in page
    saved = equicea.open_results(tmp_path / "out")
    assert one(saved.inputs, input="effect")["distribution"] == "joint draws"
    assert set(saved.reading.query("file == 'posterior.csv'")["role"]) == {"draws"}


def test_the_live_page_moves_a_joint_input_and_follows_the_file(tmp_path):
    folder = shutil.copytree(CASES / "posterior-draws", tmp_path / "case")
    session = Session(folder / "analysis.toml", 500, tmp_path / "out")

    def mean_gain():
        return one(session.current.record.tables["outcomes"], group="all", outcome="health_gain")["mean"]

    uptake = 1000 * (POSTERIOR["uptake[poor]"] + POSTERIOR["uptake[rich]"])
    session.move({"effect": 0.06})
    assert mean_gain() == pytest.approx((uptake * 1.2 * POSTERIOR["effect"]).mean())  # all are positive, so scaled
    session.move({})
    POSTERIOR.assign(effect=2 * POSTERIOR["effect"]).to_csv(folder / "posterior.csv", index=False)
    session.refresh()
    assert mean_gain() == pytest.approx((uptake * 2 * POSTERIOR["effect"]).mean())


def test_a_package_is_chosen_on_the_mean_of_the_joint_draws():
    """At the base values "x" gains more, but in the draws a and b rise together, so that "y" does."""
    rows = """
        a,,,,1
        b,,,,1
        health,x,,,1.1
        health,y,,,,a * b
        public_cost,x,,,1
        public_cost,y,,,1
    """
    draws = np.random.default_rng(0).permutation(np.repeat([0.5, 1.5], 200))
    choose = {"package": "whole", "maximise": "health_gain", "at_most": {"public_cost": 1}}
    joint = [{"draws": {"a": draws, "b": draws}}]
    analysis = small_analysis(rows, groups=["all"], policies=["none", "x", "y"], joint=joint, choose=choose)
    chosen = analysis.run(400).tables["chosen_outcomes"]
    assert one(chosen, outcome="health_gain")["mean"] == pytest.approx(1.25)


@pytest.mark.slow
def test_the_bundled_regression_runs_with_its_matrix_and_no_warning():
    results = equicea.load(ROOT / "analyses" / "survival-regression.toml").run(2000)
    assert dict(results.tables) and not results.warnings
    inputs = results.draws["inputs"].squeeze("chain").to_pandas()
    assert inputs["intercept"].corr(inputs["age_coefficient"]) == pytest.approx(-0.96, abs=0.01)
