"""The truncated normal, Student t, exponential, Weibull and logit normal, as users and papers write them."""

import math
import re

import numpy as np
import pytest
from files.saving import LABELS, as_text, problems_in, read, save
from scipy import special, stats

from equicea._core.errors import InputError, Problems
from equicea.files.read.priors.arguments import written
from equicea.parameters.fitting import fit, moved

RANKS = [0.001, 0.3, 0.9]
WEIBULL, WAIT, T = stats.weibull_min(1.5, scale=10), stats.expon(scale=4), stats.t(9, 5, 2)
CUT, ABOVE_0 = stats.truncnorm(-8, 2, 0.8, 0.1), stats.truncnorm(-2, np.inf, 10, 5)
ODDS = stats.johnsonsb(2, 2)  # its logit has the mean −1 and the sd 0.5


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("further")


def fitted(folder, value, distribution, columns=()):
    """The row, its prior and the text of any warnings."""
    cells = {"parameter": "x", "value": value, "distribution": distribution, **dict(columns)}
    path = save(folder, as_text([list(cells), list(cells.values())], ","))
    (row,) = read(path)
    problems = problems_in(path)
    prior = fit(row, problems)
    return row, prior, " ".join(warning.message for warning in problems.warnings)


def ends(distribution):
    return dict(zip(("low", "high"), map(float, distribution.interval(0.95)), strict=True))


@pytest.mark.parametrize(
    ("value", "typed", "columns", "expected"),
    [
        (4, "exponential", {}, WAIT),
        (4, "Exponential", {"se": 4}, WAIT),
        (4, "exponential", ends(WAIT), WAIT),
        (4, "Exp(0.25)", {}, WAIT),
        (4, "Exp(4)", {}, WAIT),
        ("", "exponential(λ = 0.25)", {}, WAIT),
        ("", "exponential(mean=4)", {}, WAIT),
        ("", "rexp(0.25)", {}, WAIT),
        ("", "exponential", {"rate": 0.25}, WAIT),
        (float(WEIBULL.mean()), "weibull", {"se": float(WEIBULL.std())}, WEIBULL),
        (float(WEIBULL.mean()), "weibull", ends(WEIBULL), WEIBULL),
        (float(WEIBULL.mean()), "weibull(shape=1.5)", {}, WEIBULL),
        ("", "Weibull(shape = 1.5, scale = 10)", {}, WEIBULL),
        ("", "rweibull(1.5, 10)", {}, WEIBULL),
        ("", "weibull", {"shape": 1.5, "scale": 10}, WEIBULL),
        (9, "Weibull(1.5, 10)", {}, WEIBULL),
        (9, "Weibull(10, 1.5)", {}, WEIBULL),
        (9, "Weibull(k=1.5, λ=10)", {}, WEIBULL),
        (9, f"Weibull(λ={10**-1.5}, γ=1.5)", {}, WEIBULL),
        ("Weibull(shape=1.5, scale=10)", "", {}, WEIBULL),
        (5, "student t", {"se": 2, "df": 9}, T),
        (5, "Student's t", {"se": 2, "n": 10}, T),
        ("5 ± 2", "t(9)", {}, T),
        (5, "t-distribution (df = 9)", ends(T), T),
        (5, "student t(df=9)", {"95% CI": "{low} to {high}".format(**ends(T))}, T),
        (5, "student t(df=9, se=40%)", {}, T),
        (5, "student t", {"se": 2, "distribution parameters": "df = 9"}, T),
        (5, "student_t(9, 5, 2)", {}, T),
        (5, "t(5, 2, 9)", {}, T),
        ("", "StudentT(ν=9, loc=5, scale=2)", {}, T),
        ("", "student t", {"mu": 5, "sigma": 2, "degrees of freedom": 9}, T),
        (0.8, "truncated normal", {"se": 0.1, "low": 0, "high": 1}, CUT),
        ("0.8 ± 0.1", "truncated normal(0, 1)", {}, CUT),
        (0.8, "truncated normal(min=0, max=1)", ends(stats.norm(0.8, 0.1)), CUT),
        (0.8, "truncated normal(sd=0.1)", {"low": 0, "high": 1}, CUT),
        ("", "Truncated normal (mean 0.8, SD 0.1, lower 0, upper 1)", {}, CUT),
        ("", "TN(0.8, 0.1, 0, 1)", {}, CUT),
        ("", "truncnorm(a=0, b=1, mean=0.8, sd=0.1)", {}, CUT),
        ("", "truncated normal", {"mu": 0.8, "sigma": 0.1, "min": 0, "max": 1}, CUT),
        (10, "truncated normal", {"se": 5, "low": 0}, ABOVE_0),
        (10, "truncated normal(low=0)", {"se": 5}, ABOVE_0),
        ("", "rtruncnorm(0, Inf, 10, 5)", {}, ABOVE_0),
        (float(ODDS.mean()), "logit normal", {"se": float(ODDS.std())}, ODDS),
        (float(ODDS.median()), "Logit-normal", ends(ODDS), ODDS),
        (float(ODDS.median()), "logit normal", ends(ODDS) | {"se": 0.5}, ODDS),
        (float(ODDS.median()), "logit normal(sigma=0.5)", {}, ODDS),
        ("", "logitnormal(μ = -1, σ = 0.5)", {}, ODDS),
        ("", "Logit-normal(-1, 0.5)", {}, ODDS),
    ],
)
def test_each_way_to_write_it(folder, value, typed, columns, expected):
    row, prior, warned = fitted(folder, value, typed, columns)
    assert prior.call("ppf", RANKS) == pytest.approx(expected.ppf(RANKS), rel=1e-7)
    assert not warned
    if value == "":
        assert row.value == pytest.approx(expected.mean())
    if row.arguments:  # as the workbook writes it
        cell = written(row.distribution, prior.definition.parameters, row.arguments, digits=17)
        assert fitted(folder, row.value, cell)[1] == prior


@pytest.mark.parametrize(
    ("value", "typed", "columns", "told"),
    [
        ("", "Exp(0.25)", {}, "exponential(rate=0.25) (mean 4) or exponential(mean=0.25)"),
        (4, "exponential", {"se": 1}, "Clear the se, or use a gamma"),
        (-4, "exponential", {}, "an exponential needs a value above 0"),
        ("", "Weibull(1.5, 10)", {}, "weibull(shape=1.5, scale=10) (mean 9.027) or weibull(shape=10, scale=1.5)"),
        ("", "weibull(shape=2, rate=0.25)", {}, "or weibull(shape=2, scale=4) (mean 3.545) or"),
        (4, "weibull", {}, "needs a spread"),
        (4, "weibull", {"low": 0, "high": 400}, "Narrow it"),
        (5, "student t", {"se": 2}, "student t(df=9)"),
        (5, "student t(df=2)", {"se": 2}, "Give more than 2"),
        (5, "student t(df=9)", {}, "needs a spread"),
        (5, "student t(df=9)", {"se": 2, "low": 1}, "Give both or neither"),
        ("", "t(9, 5, 3)", {}, "student t(df=9, mu=5, sigma=3) (mean 5) or student t(df=3, mu=9, sigma=5)"),
        (0.8, "truncated normal", {"low": 0.6, "high": 0.9}, "truncated normal(low=0, high=1)"),
        (0.8, "truncated normal", {"se": 0.1}, "needs a bound"),
        (0.8, "truncated normal", {"se": 0.1, "low": 0.9}, "outside the truncated normal's bounds"),
        (0.8, "truncated normal", {"se": 0.1, "low": 0, "n": 50}, "does not use n"),
        (0.8, "truncated normal(0.8, 0.1)", {"low": 0, "high": 1}, "Name them"),
        (0.8, "truncated normal(low=0)", {"se": 0.1, "high": 1}, "Put both bounds in one place"),
        ("", "TN(1, 2, 3, 4)", {}, "this may be"),
        ("", "logit normal(0.3, 0.1)", {}, "or logit normal(mean=0.3, se=0.1)"),
        (0.1, "logit normal", {"se": 0.5}, "logit normal(sigma=0.5)"),
        (30, "logit normal", {"se": 5}, "write 30%"),
        (0.9, "logit normal", {"low": 0.7, "high": 1}, "strictly between 0 and 1"),
    ],
)
def test_what_is_ambiguous_or_impossible_is_refused_with_advice_that_works(folder, value, typed, columns, told):
    with pytest.raises(InputError) as caught:
        fitted(folder, value, typed, columns)
    assert told in str(caught.value)
    for offered in re.findall(r"(?:student t|truncated normal|logit normal|\w+)\(\w+=[^)]*\)", str(caught.value)):
        assert fitted(folder, value, offered, {} if "sigma" in offered else columns)[1] is not None


@pytest.mark.parametrize(
    ("value", "typed", "columns", "told"),
    [
        (0.25, "exponential(rate=0.25)", {}, "exponential(mean=0.25)"),
        (0.1, "truncated normal", {"se": 0.2, "low": 0}, "the draws have the mean 0.2018"),
        (10, "truncated normal", {"se": 1, "low": 8.04, "high": 11.96}, "look like a 95% interval"),
    ],
)
def test_a_likely_slip_is_warned_of_and_the_advice_ends_the_warning(folder, value, typed, columns, told):
    warned = fitted(folder, value, typed, columns)[2]
    assert told in warned
    offered = re.search(r"write ([a-z ]+\([^)]*\))", warned)[1]
    assert not fitted(folder, value, offered, columns)[2]


@pytest.mark.parametrize(
    "typed", ["exponential", "weibull(shape=2)", "student t(df=5, sigma=3)", "truncated normal(sigma=9, low=0)"]
)
def test_a_change_keeps_the_relative_spread(folder, typed):
    row, prior, _ = fitted(folder, 20, typed)
    assert fit(moved(row, 30), Problems()).call("ppf", RANKS) == pytest.approx(1.5 * prior.call("ppf", RANKS))
    assert fit(moved(row, 20), Problems()) == prior
    assert fit(moved(row, 0), Problems()) is None


def test_a_change_keeps_a_share_below_1(folder):
    cut, _, _ = fitted(folder, 0.5, "truncated normal", {"se": 0.1, "low": 0, "high": 1})
    assert fit(moved(cut, 0.9), Problems()).call("support") == pytest.approx((0, 1))
    by_mean, before, _ = fitted(folder, 0.3, "logit normal", {"se": 0.2})
    after = fit(moved(by_mean, 0.95), Problems())
    assert (after.call("mean"), after.shapes[1]) == pytest.approx((0.95, before.shapes[1]))
    by_median, _, _ = fitted(folder, 0.3, "logit normal(sigma=1)")
    assert fit(moved(by_median, 0.95), Problems()).shapes == pytest.approx((special.logit(0.95), 1))
    assert fit(moved(by_median, 1), Problems()) is None


@pytest.mark.parametrize("family", ["weibull", "logit normal"])
def test_any_mean_and_se_are_kept(folder, family):
    generator = np.random.default_rng(0)
    for mean, share in zip(special.expit(generator.normal(0, 4, 8)), np.geomspace(1e-4, 0.8, 8), strict=True):
        se = share * math.sqrt(mean * (1 - mean))
        _, prior, _ = fitted(folder, float(mean), family, {"se": float(se)})
        first, *others = prior.shapes
        truth = (
            stats.johnsonsb(-first / others[0], 1 / others[0]) if others else stats.weibull_min(first, 0, prior.scale)
        )
        scores = np.linspace(-8, 8, 20_001)
        quantiles, weights = truth.isf(special.ndtr(-scores)), stats.norm.pdf(scores)
        found = np.average(quantiles, weights=weights)
        assert [found, np.average((quantiles - found) ** 2, weights=weights) ** 0.5] == pytest.approx([mean, se], 1e-5)


def test_a_survival_curves_name_or_a_column_called_df_changes_no_other_row(folder):
    (curve,) = read(save(folder, "parameter,value,type\nx,0.2,Exponential\n"))
    assert (curve.value, curve.distribution) == (0.2, "")
    assert fitted(folder, 0.2, "beta", {"n": 100, "df": "yes"})[1].shapes == (20, 80)


def test_exp_among_the_values_is_a_formula_and_says_nothing_of_the_decimal_mark(folder):
    first, second = read(save(folder, "parameter;value\nx;0,25\ny;=exp(0.5)\n"))
    assert (first.value, second.formula, second.distribution) == (0.25, "exp(0.5)", "")
    one, other = LABELS.policies[:2]
    wide = read(save(folder, f"parameter;{one};{other}\nx;exp(0.5);0,25\n"))
    assert [wide[0].formula, wide[1].value] == ["exp(0.5)", 0.25]
