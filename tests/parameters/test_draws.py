"""Draws against the distributions that the table states."""

import numpy as np
import pytest
from scipy import stats
from support import one, small_analysis

# A row's cells from `value` on, and the distribution that they mean.
FAMILIES = {
    "0.3,,beta,,,,40": stats.beta(12, 28),
    "0.2,,beta,,,0.1": stats.beta(3, 12),
    "0.01,,beta,,,,20": stats.beta(0.2, 19.8),
    "10,,gamma,,,2": stats.gamma(25, scale=0.4),
    "1,,gamma,,,2": stats.gamma(0.25, scale=4),
    "-3,,normal,,,2": stats.norm(-3, 2),
    "0,,normal,-1.959964,1.959964": stats.norm(0, 1),
    "10,,lognormal,,,5": stats.lognorm(np.sqrt(np.log(1.25)), scale=10 / np.sqrt(1.25)),
    "2,,lognormal,1,4": stats.lognorm(np.log(2) / 1.959964, scale=2),
    "2,,uniform,1,5": stats.uniform(1, 4),
    "2,,triangular,1,5": stats.triang(0.25, 1, 4),
    "1,,triangular,1,5": stats.triang(0, 1, 4),
    "2,,pert,1,5": stats.beta(2, 4, 1, 4),
    "4,,exponential": stats.expon(scale=4),
    "4,,weibull,,,4": stats.weibull_min(1, scale=4),
    "1,,student t,,,2,10": stats.t(9, 1, 2),
    "0.8,,truncated normal,0,1,0.1": stats.truncnorm(-8, 2, 0.8, 0.1),
    "0.5,,logit normal,0.2,0.8": stats.johnsonsb(0, 1.959964 / np.log(4)),
}


def summed(rows, **settings):
    """An analysis that uses each of the rows' parameters."""
    names = dict.fromkeys(line.strip().split(",")[0] for line in rows.strip().splitlines())
    return small_analysis(f"{rows.strip()}\nhealth,new,each,,,{' + '.join(names)}", **settings)


def draws_of(results):
    return results.draws.inputs.isel(chain=0).to_pandas()


@pytest.fixture(scope="module")
def every_family():
    analysis = summed("\n".join(f"x{at},,,,{cells}" for at, cells in enumerate(FAMILIES)))
    return analysis, analysis.run()


@pytest.mark.parametrize(("at", "cells"), list(enumerate(FAMILIES)))
def test_each_family(every_family, at, cells):
    (analysis, results), name, truth = every_family, f"x{at}", FAMILIES[cells]
    assert stats.kstest(draws_of(results)[name], truth.cdf).statistic < 0.002  # plain Monte Carlo gives about 0.009
    row = one(results.inputs, input=name)
    assert [row["mean"], row.sd, row.low, row.high] == pytest.approx([truth.mean(), truth.std(), *truth.interval(0.95)])
    points = truth.ppf([0.1, 0.5, 0.9])
    np.testing.assert_allclose(analysis.priors[name].log_prob(points), truth.logpdf(points), atol=1e-6)


@pytest.mark.parametrize(
    "cells", ["0.3,,beta,0.2,0.41", "0.02,,beta,0.001,0.07", "10,,gamma,6,15", "1,,gamma,0.03,3.7"]
)
def test_an_interval_keeps_the_mean_and_the_width(cells):
    results = summed(f"x,,,,{cells}").run(20)
    row, (value, _, _, low, high) = one(results.inputs, input="x"), cells.split(",")
    assert (row["mean"], row.high - row.low) == pytest.approx((float(value), float(high) - float(low)))
    assert results.warnings == []


def test_a_lopsided_interval_warns_and_suggests_a_relative_risk():
    assert "lognormal relative risk" in summed("x,,,,0.49,,beta,0.19,0.68").run(20).warnings[0]


def test_dirichlet_shares():
    rows = "\n".join(
        f"s,,{group},,{share},,dirichlet,,,,30" for group, share in zip("abc", (0.5, 0.3, 0.2), strict=True)
    )
    shares, truth = draws_of(summed(rows, groups=list("abc")).run()), stats.dirichlet([15, 9, 6])
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    np.testing.assert_allclose(shares.mean(), truth.mean(), rtol=2e-3)
    np.testing.assert_allclose(shares.cov(), truth.cov(), rtol=0.03)


def test_rank_correlations_hold_and_leave_the_marginals():
    stated = [{"between": ["a", "b"], "rank": 0.6}, {"between": ["c[new]", "b"], "rank": -0.3}]
    rows = "a,,,,1,,gamma,,,2\nb,,,,0.3,,beta,,,,40\nc,new,,,0,,normal,,,1"
    drawn = draws_of(summed(rows, correlation=stated).run())
    np.testing.assert_allclose(drawn.corr("spearman"), [[1, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 1]], atol=0.01)
    assert stats.kstest(drawn["b"], stats.beta(12, 28).cdf).statistic < 0.01


def test_a_seed_gives_the_same_draws_and_another_does_not():
    analysis = summed("a,,,,1,,gamma,,,2")
    first, again, other = (draws_of(analysis.run(100, seed)) for seed in (7, 7, 8))
    assert first.equals(again) and not first.equals(other)


def test_many_inputs_are_not_correlated_by_accident():
    drawn = draws_of(summed("\n".join(f"x{at},,,,0,,normal,,,1" for at in range(100))).run())
    assert np.abs(np.corrcoef(drawn.T) - np.eye(100)).max() < 0.05


def test_the_monte_carlo_error_is_honest():
    analysis = small_analysis("a,,,,2,,gamma,,,1\nb,,,,0.3,,beta,,,,10\nhealth,new,each,,,a * b")
    rows = [one(analysis.run(400, seed).outcomes, group="poor") for seed in range(60)]
    errors, reported = np.array([(row["mean"] - 0.6, row.mcse) for row in rows]).T
    assert 0.7 < errors.std() / np.sqrt(np.mean(reported**2)) < 1.3
    assert np.mean(np.abs(errors) < 2.1 * reported) > 0.85
