"""Priors as papers print them. Each is held to SciPy's distribution, built here from the same numbers."""

import math
import re

import numpy as np
import pytest
from files.saving import LABELS, as_text, faults_in, problems_in, read, save
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from equicea._core.errors import InputError, Problems
from equicea._core.labels import Labels
from equicea.parameters.families import FAMILIES
from equicea.parameters.fitting import fit, fit_shares, moved

BETA, GAMMA, RATIO = stats.beta(20, 80), stats.gamma(100, scale=20), stats.lognorm(0.1, scale=math.exp(1.1))
PERCENTILES = [0.001, 0.3, 0.9]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("published")


def one_row(folder, cells, delimiter=","):
    return save(folder, as_text([["Parameter", *cells], ["x", *cells.values()]], delimiter))


def prior_of(folder, cells, **reading):
    (row,) = read(one_row(folder, cells, ";" if reading else ","), **reading)
    return row, fit(row, Problems())


def refusal(folder, cells):
    with pytest.raises(InputError) as caught:
        prior_of(folder, cells)
    return str(caught.value)


@pytest.mark.parametrize(
    ("value", "typed", "expected"),
    [
        ("", "Beta(20,80)", BETA),
        ("", "β (α = 20; β = 80)", BETA),
        ("", "Beta: a=20 b=80", BETA),
        ("", "beta(r=20, n=100)", BETA),
        ("20/100", "Beta", BETA),
        ("20%", "beta(n=100)", BETA),
        ("0.25", "Beta(20, 80)†", BETA),
        ("0.2", f"Beta(0.2, {BETA.std()})", BETA),
        ("Beta(20, 80)", "", BETA),
        ("2000", "Gamma(100, 20)", GAMMA),
        ("2100", "Gamma(100, 0.05)", GAMMA),
        ("2000", "Gamma(2000, 200)", GAMMA),
        ("2000", "Gamma(α=100, β=0.05)", GAMMA),
        ("", "Gamma(k=100, θ=20)", GAMMA),
        ("", "gamma(shape 100, λ 5e-2)", GAMMA),
        ("", "Gamma (mean $2,000.0, SD $200)", GAMMA),
        ("2000", "Gamma (SE 10%)", GAMMA),
        ("2000", "gamma(shape=100)", GAMMA),
        ("2000 ± 200", "gamma", GAMMA),
        ("$2 000 (+/-10%) [12]", "gamma", GAMMA),
        ("2 × 10³ (SE 200)", "gamma", GAMMA),
        ("3", "LN(1.1, 0.1)", RATIO),
        ("", "Log-normal(μ=1.1, σ=0.1)", RATIO),
        ("", "rlnorm(1.1, 0.1)", RATIO),
        ("", "lognormal(−0.5, 0.1)", stats.lognorm(0.1, scale=math.exp(-0.5))),
        ("", "N(-5, 2)", stats.norm(-5, 2)),
        ("80% ± 5", "normal", stats.norm(0.8, 0.05)),
        ("0.8 ± 20%", "normal", stats.norm(0.8, 0.2)),
        ("", "U(-1,3)", stats.uniform(-1, 4)),
        ("20–30", "uniform", stats.uniform(20, 10)),
        ("25 ± 20%", "uniform", stats.uniform(20, 10)),
        ("", "Triangular(1, 6, 2)", stats.triang(0.2, 1, 5)),
        ("2", "Triangular(1, 6)", stats.triang(0.2, 1, 5)),
        ("", "PERT (min 1, most likely 2, max 6)", stats.beta(1.8, 4.2, 1, 5)),
    ],
)
def test_a_prior_in_its_cells(folder, value, typed, expected):
    row, prior = prior_of(folder, {"Value": value, "Distribution": typed})
    assert prior.call("ppf", PERCENTILES) == pytest.approx(expected.ppf(PERCENTILES), rel=1e-9)
    if re.fullmatch(r"[\d.]*", value):
        assert row.value == pytest.approx(float(value or expected.mean()))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Value": 0.2, "α": 20, "β": 80}, BETA),
        ({"Distribution": "beta", "n": 20, "N": 100}, BETA),
        ({"Distribution": "beta", "n/N": "20/100"}, BETA),
        ({"Base case": 2000, "Alpha": 100, "Beta": 20, "PSA distribution": "Gamma"}, GAMMA),
        ({"Value (US$)": 2000, "Type": "Gamma", "Parameters": "shape = 100; rate = 0.05"}, GAMMA),
        ({"Mean (SE)": "2000 (200)", "Distribution": "Gamma"}, GAMMA),
        ({"Mean": 2000, "CV": 0.1, "Distribution": "Gamma"}, GAMMA),
        ({"Mean": 2000, "Variance": 40000, "Distribution": "Gamma"}, GAMMA),
        ({"Mean": 2000, "SE": 200, "Lower": 1608, "Upper": 2392, "Distribution": "Gamma"}, GAMMA),
        ({"Mean": 2000, "SE": 200, "Distribution": "Gamma", "shape": 4, "rate": 0.002}, GAMMA),
        ({"Distribution": "Gamma (shape, rate)", "p1": 100, "p2": 0.05}, GAMMA),
        ({"Value": 3, "Distribution": "lognormal", "Parameter 1": 1.1, "Parameter 2": 0.1}, RATIO),
        ({"Baseline value": 25, "Range": "±20%; Uniform"}, stats.uniform(20, 10)),
        ({"Min": 1, "Most likely": 2, "Max": 6, "Distribution": "triangular"}, stats.triang(0.2, 1, 5)),
    ],
)
def test_a_prior_in_columns(folder, cells, expected):
    assert prior_of(folder, cells)[1].call("ppf", PERCENTILES) == pytest.approx(expected.ppf(PERCENTILES), rel=1e-9)


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        *(
            ({"value": typed}, (0.8, 0.7, 0.9))
            for typed in (
                "0.8 (0.7–0.9)",
                "0.8* [0.7; 0.9]",
                "0.8 (95% CI: 0.7, 0.9)",
                "80% (70 to 90)",
                "0·8 (0·7-0·9)",
            )
        ),
        ({"value": "-0.28 (-0.35--0.21)"}, (-0.28, -0.35, -0.21)),
        ({"value": "1,640.0 (1,312, 1,968)"}, (1640, 1312, 1968)),
        ({"value": "60 (45–80 %)"}, (0.6, 0.45, 0.8)),
        ({"value": "20 [10, 30]"}, (20, 10, 30)),
        ({"value": "3% [65,66]"}, (0.03, None, None)),
        ({"value": "65%", "Sensitivity": "40 [63] to 80% [49]"}, (0.65, 0.4, 0.8)),
        ({"value": 5, "2.5%": 4, "97.5%": 7}, (5, 4, 7)),
        ({"value": 5, "Range": "6 to 7"}, (5, None, None)),
    ],
)
def test_a_range(folder, cells, numbers):
    row, _ = prior_of(folder, cells)
    assert (row.value, row.low, row.high) == numbers


@pytest.mark.parametrize(
    ("cells", "told"),
    [
        ({"distribution": "gamma(100, 20)"}, "gamma(shape=100, scale=20) (mean 2000) or gamma(shape=100, rate=20)"),
        ({"value": 116, "distribution": "gamma(25, 26)"}, "the value 116 does not settle it"),
        ({"distribution": "lognormal(1.1, 0.1)"}, "or lognormal(mean=1.1, se=0.1)"),
        ({"value": 0.7, "distribution": "normal(0.5, 0.9)"}, "or a range around 0.7"),
        ({"distribution": "beta(alpha=2, beta=3, min=10)"}, "do not make a beta"),
        ({"distribution": "beta(0, 20)"}, "add 0.5 to both"),
        ({"distribution": "uniform(3, 1)"}, "Give low, then high"),
        ({"value": 9, "distribution": "uniform(1, 3)"}, "outside the uniform's bounds"),
        ({"value": 20, "distribution": "beta(20, 80)"}, "write 20%"),
        ({"value": "0.8 (90% CI 0.7–0.9)"}, "95% interval"),
        ({"value": "3 (1,5)"}, "not a number"),
        ({"value": "4052³"}, "If it is 4052 with a footnote mark"),
        ({"value": "5 (4–6)", "low": 3, "high": 6}, "given twice"),
        ({"value": 2000, "alpha": 100, "beta": 20}, "alpha and beta are given, but no distribution"),
        ({"value": 2000, "shape": 100, "scale": 20}, "Write gamma"),
        ({"value": "60%", "Range": "±20%", "distribution": "beta"}, "may be percentage points"),
        ({"value": 1, "distribution": "Bate"}, 'Did you mean "beta"?'),
        ({"value": 1, "distribution": "log-logistic"}, "Choose from"),
    ],
)
def test_what_could_mean_two_things_is_refused(folder, cells, told):
    assert told in refusal(folder, cells)


@pytest.mark.parametrize(
    "cells",
    [
        {"value": 1, "distribution": "beta", "se": 0.02},
        {"value": 0, "distribution": "beta", "se": 0.02},
        {"value": "", "distribution": "gamma(100, 20)"},
    ],
)
def test_the_prior_that_a_refusal_offers_is_read(folder, cells):
    offered = re.search(r"\w+\(\w+=[^)]*\)", refusal(folder, cells))[0]
    row, prior = prior_of(folder, {"value": cells["value"], "distribution": offered})
    assert cells["value"] in ("", row.value)
    assert prior.call("std") == pytest.approx(cells.get("se", prior.call("std")), rel=0.05)


def test_a_value_far_from_its_prior_and_a_second_spread_are_warned_of(folder):
    far = problems_in(one_row(folder, {"value": 0.9, "distribution": "beta(20, 80)"}))
    assert "far from the mean" in far.warnings[0].message
    cells = {"value": 0.2, "distribution": "beta", "low": 0.16, "high": 0.24, "alpha": 20, "beta": 80}
    assert "To use that, clear low and high" in problems_in(one_row(folder, cells)).warnings[0].message


def test_columns_of_the_users_own_keep_their_meaning(folder):
    row, prior = prior_of(folder, {"value": 5, "rate": "high", "total": 100, "events": 3, "state": "Ohio"})
    assert (row.value, row.state, prior) == (5, "", None)


def test_the_note_says_what_was_taken_for_what(folder):
    path = save(folder, 'parameter,value,distribution\nCosts,,\nDrug cost,5000 ± 400,gamma\nb,,"beta(2, 8)"\n')
    (note,) = problems_in(path).notes
    assert note.startswith("Read table.csv as 2 rows, 2 with a prior.")
    assert "standard error (se) (row 3)" in note and "beta by alpha and beta (row 4)" in note
    assert (read(path)[0].parameter, read(path)[0].label) == ("drug_cost", "Drug cost")


@pytest.mark.parametrize(
    "text",
    [
        "parameter,group,distribution,events\ns,a,dirichlet,30\ns,b,dirichlet,10\ns,c,dirichlet,0",
        "parameter,group,distribution,events,total\ns,a,dirichlet,30,40\ns,b,dirichlet,10,40\ns,c,dirichlet,0,40",
        "parameter;group;distribution\n" + "".join(f"s;{group};Dirichlet(30, 10, 0)\n" for group in "abc"),
    ],
)
def test_a_dirichlet_from_counts(folder, text):
    rows = read(save(folder, text), Labels(("old", "new"), tuple("abc")))
    first, second, third = fit_shares(rows, Problems())
    assert [row.value for row in rows] == [0.75, 0.25, 0] and third is None
    assert [first.call("var"), second.call("var")] == pytest.approx(stats.dirichlet([30, 10]).var())


def test_counts_that_miss_their_total_are_refused(folder):
    text = "parameter,group,distribution,events,total\ns,2,dirichlet,30,50\ns,01,dirichlet,10,50"
    assert "add to 40, not 50" in faults_in(save(folder, text))


def test_a_cohorts_counts_run_over_where_they_lead(folder):
    text = "parameter,from,to,distribution,events\n" + "".join(
        f"transition,{a},{b},dirichlet,{n}\n" for a, b, n in ("AA3", "AB1", "BA1", "BB1")
    )
    rows = read(save(folder, text), Labels(LABELS.policies, ("all",), states=("A", "B")))
    assert [row.value for row in rows] == [0.75, 0.25, 0.5, 0.5]


@pytest.mark.parametrize("typed", ["gamma(shape=4, scale=5)", "rlnorm(3, 0.2)", "normal(20, 3)", "pert(10, 20, 40)"])
def test_a_change_keeps_the_relative_spread(folder, typed):
    row, prior = prior_of(folder, {"value": 20, "distribution": typed})
    assert fit(moved(row, 30), Problems()).call("ppf", PERCENTILES) == pytest.approx(
        1.5 * prior.call("ppf", PERCENTILES)
    )
    assert fit(moved(row, 0), Problems()) is None


@seeded
@given(
    st.sampled_from(["beta", "gamma", "lognormal", "normal"]),
    st.lists(st.floats(1.5, 900).map(lambda x: round(x, 3)), min_size=2, max_size=2),
    st.sampled_from(["columns", "numbered", "named", "unnamed", "apart"]),
    st.sampled_from([(".", ", "), (".", ","), (".", "; "), (",", "; "), (",", ", ")]),
    st.sampled_from(["()", "[]"]),
)
def test_any_form_gives_the_same_prior(folder, family, numbers, form, marks, brackets):
    a, b = (numbers[0] / 100 - 4, numbers[1] / 1000) if family == "lognormal" else numbers
    names, expected = {
        "beta": (("alpha", "beta"), lambda: stats.beta(a, b)),
        "gamma": (("shape", "rate"), lambda: stats.gamma(a, scale=1 / b)),
        "lognormal": (("meanlog", "sdlog"), lambda: stats.lognorm(b, scale=math.exp(a))),
        "normal": (("mu", "sigma"), lambda: stats.norm(a, b)),
    }[family]
    expected, (mark, between) = expected(), marks
    value, *texts = (repr(float(x)).replace(".", mark) for x in (expected.mean(), a, b))
    named = between.join(f"{name} = {text}" for name, text in zip(names, texts, strict=True))
    cells = {
        "columns": {"Distribution": family, **dict(zip(names, texts, strict=True))},
        "numbered": {"Distribution": family, "v1": texts[0], "v2": texts[1]},
        "named": {"Distribution": family.title() + named.join(brackets)},
        "unnamed": {"Distribution": f"{family} {between.join(texts).join(brackets)}"},
        "apart": {"Distribution": family, "Distribution parameters": named},
    }[form]
    _, prior = prior_of(folder, {"Value": value, **cells}, decimal=mark)
    assert np.allclose(prior.call("ppf", PERCENTILES), expected.ppf(PERCENTILES), rtol=1e-9, atol=0)


@settings(seeded, max_examples=150)
@given(
    st.lists(
        st.lists(st.sampled_from([*"()[],;.-–±%=/ 015", "1e308", "1e-320", "to", "sd", "α", "n"]), max_size=9).map(
            "".join
        ),
        min_size=3,
        max_size=3,
    ),
    st.sampled_from(list(FAMILIES)),
)
def test_any_cells_give_rows_or_our_error(folder, texts, family):
    problems = problems_in(
        one_row(folder, {"value": texts[0], "distribution": f"{family}({texts[1]})", "range": texts[2]})
    )
    assert problems.notes or problems.errors


def test_another_tools_parameter_file_is_refused_for_its_gammas_alone(peers, folder):
    path = peers / "exports" / "parameter-distributions.csv"
    lines = path.read_text("utf-8-sig").splitlines()
    assert [fault.place.row for fault in problems_in(path).errors] == [
        n for n, x in enumerate(lines, 1) if "gamma" in x
    ]
    rows = {row.parameter: row for row in read(save(folder, "\n".join(lines).replace("v1,v2", "shape,scale")))}
    assert [rows[name].value for name in ("p_HS1", "c_H", "c_D")] == pytest.approx([0.15, 2000, 0])
    assert rows["hr_S1"].value == pytest.approx(3, rel=1e-3)


@pytest.mark.parametrize(
    ("value", "typed", "ends"),
    [
        ("1200.5 [1,000-1,500]", "", (1000, 1500)),
        ("0,8 [0,7-0,9]", "", (0.7, 0.9)),
        ("146 [23–25]", "", (None, None)),
        ("100", "Triangular (±20%)", (80, 120)),
        ("0.5 ± 20%", "uniform", (0.4, 0.6)),
        ("50% ± 20%", "uniform", (0.3, 0.7)),
    ],
)
def test_ends_inside_a_cell(folder, value, typed, ends):
    (row,) = read(one_row(folder, {"Value": value, "Distribution": typed}))
    assert (row.low, row.high) == pytest.approx(ends)


@pytest.mark.parametrize("typed", ["−Beta(20, 80)", "Beta (PERT)", "Normal (log scale)", "Normal, truncated"])
def test_a_family_with_words_that_alter_it_is_refused(folder, typed):
    assert "formula" in refusal(folder, {"Value": "0.2 (0.1-0.3)", "Distribution": typed})


def test_only_a_95_percent_interval_is_taken_for_one(folder):
    assert "needs a spread" in refusal(folder, {"Value": "2", "Uncertainty (90% CI)": "1-3", "Distribution": "gamma"})


@pytest.mark.parametrize(
    ("value", "typed", "advice"),
    [("0.3", "Beta(30, 100)", "beta(events=30, total=100)"), ("0.05 ± 20%", "normal", "0.05 ± 0.01")],
)
def test_the_other_reading_is_offered(folder, value, typed, advice):
    assert advice in problems_in(one_row(folder, {"Value": value, "Distribution": typed})).warnings[0].message


@pytest.mark.parametrize(
    "headings",
    [
        ("Alpha/Shape", "Beta/Scale"),
        ("Parameter 1 (α)", "Parameter 2 (β)"),
        ("psa_alpha", "psa_beta"),
        ("dist_p1", "dist_p2"),
    ],
)
@pytest.mark.parametrize(("family", "numbers", "expected"), [("beta", "20 80", BETA), ("gamma", "100 0.05", GAMMA)])
def test_two_columns_for_every_family(folder, headings, family, numbers, expected):
    cells = {"base_val": str(expected.mean()), "psa_dist": family, **dict(zip(headings, numbers.split(), strict=True))}
    assert prior_of(folder, cells)[1].call("std") == pytest.approx(expected.std())


@pytest.mark.parametrize(("value", "ends"), [("0.1", "0.08 and 0.12"), ("5000", "4000 and 6000")])
def test_ends_typed_as_changes_are_refused(folder, value, ends):
    assert ends in refusal(folder, {"Value": value, "Low": "-20%", "High": "+20%"})


def test_a_transition_matrix_of_counts(folder):
    path = save(folder, "from,well,ill,distribution\nwell,150,50,dirichlet\nill,60,40,dirichlet")
    rows = read(path, Labels(("old", "new"), ("all",), states=("well", "ill")))
    # The second line may be percentages, so it still needs its n.
    assert [(row.value, row.n) for row in rows] == [(0.75, 200), (0.25, 200), (60, None), (40, None)]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"Base case (range)": "500 (±20%)"}, (500, 400, 600, None, None)),
        ({"Base case (range)": "0.2 ± 25%"}, (0.2, 0.15, 0.25, None, None)),
        ({"Mean (95% CI)": "500 ± 40"}, (500, 460, 540, None, None)),
        ({"Mean (SE)": "500 ± 40"}, (500, None, None, 40, None)),
        ({"Value": "12.5 (10–15)%"}, (0.125, 0.1, 0.15, None, None)),
        ({"Value": "0.3, 95% CI 0.2-0.4"}, (0.3, 0.2, 0.4, None, None)),
        ({"Value": "30% (n = 200)", "Distribution": "beta"}, (0.3, None, None, None, 200)),
        ({"Value": "5", "Low": "NR", "High": "NR", "SE": "2"}, (5, None, None, 2, None)),
    ],
)
def test_what_stands_beside_the_value(folder, cells, expected):
    row, _ = prior_of(folder, {"Distribution": "normal"} | cells)
    assert (row.value, row.low, row.high, row.se, row.n) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("value", "typed", "advice"),
    [
        ("0.8", "1-Gamma(4, 0.05)", "subtract it in a formula"),
        ("0.99 (0.79-1.19)", "beta", "End the range at 1,"),
        ("0.01 (-0.01 to 0.03)", "beta", "End the range at 0,"),
    ],
)
def test_advice_leads_to_the_prior_that_was_meant(folder, value, typed, advice):
    assert advice in refusal(folder, {"Value": value, "Distribution": typed})
