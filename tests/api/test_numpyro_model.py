"""NumPyro's distributions as priors, and an analysis as a NumPyro model."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro import handlers
from numpyro.infer import MCMC, NUTS, Predictive
from numpyro.infer.util import log_density
from scipy import stats
from support import CASES, one, small_analysis

import equicea
from equicea import InputError

SIMPLE = """
    x,,,,0.3,,beta,,,,20
    health,new,each,,,x
    public_cost,new,each,,1
"""
MIXED = """
    a,,,,2
    b,,,,-1
    effect,,,,0.05
    uptake,,poor
    uptake,,rich
    price,,,,10,,gamma,,,4
    risk,,,,0.2,,beta,,,,30
    share,,poor,,0.3,,dirichlet,,,,20
    share,,rich,,0.7,,dirichlet,,,,20
    health,new,,,,a + b + 50 * effect * uptake + share
    public_cost,new,each,,,price * risk
"""
MATRIX = pd.DataFrame([[0.25, -0.3], [-0.3, 1]], ["b", "a"], ["b", "a"])
POSTERIOR = pd.read_csv(CASES / "posterior-draws" / "posterior.csv")
RANKS = [0.01, 0.1, 0.5, 0.9, 0.99]


def nuts(model, draws=3000):
    fit = MCMC(NUTS(model), num_warmup=300, num_samples=draws, progress_bar=False)
    fit.run(jax.random.key(0))
    return fit


def slow(*case):
    return pytest.param(*case, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: dist.Gamma(4, 2), stats.gamma(4, scale=0.5)),
        (lambda: dist.Beta(2, 5), stats.beta(2, 5)),
        (lambda: dist.LogNormal(1, 0.5), stats.lognorm(0.5, scale=np.e)),
        (lambda: dist.Uniform(2, 5), stats.uniform(2, 3)),
        (lambda: dist.HalfNormal(2), stats.halfnorm(scale=2)),
        (lambda: dist.InverseGamma(5, 2), stats.invgamma(5, scale=2)),
        slow(lambda: dist.StudentT(5, 1, 2), stats.t(5, 1, 2)),
        slow(lambda: dist.Weibull(2, 0.7), stats.weibull_min(0.7, scale=2)),
        slow(lambda: dist.Gumbel(1, 2), stats.gumbel_r(1, 2)),
        slow(lambda: dist.Chi2(1), stats.chi2(1)),
        slow(lambda: dist.Pareto(2, 5), stats.pareto(5, scale=2)),
        slow(lambda: dist.BetaProportion(0.2, 10), stats.beta(2, 8)),
        slow(lambda: dist.TruncatedNormal(1, 2, low=0), stats.truncnorm(-0.5, np.inf, 1, 2)),
        slow(lambda: dist.TruncatedNormal(1, 2, high=0), stats.truncnorm(-np.inf, -0.5, 1, 2)),
        slow(
            lambda: dist.TransformedDistribution(dist.Beta(2, 3), dist.transforms.AffineTransform(1, 4)),
            stats.beta(2, 3, 1, 4),
        ),
    ],
)
def test_a_continuous_numpyro_prior_has_scipys_quantiles(make, expected):
    analysis = small_analysis(SIMPLE).vary({"x": make()})
    assert analysis.values["x"] == pytest.approx(expected.mean(), rel=1e-5)
    quantiles = analysis._variant.sampler.transform(stats.norm.ppf(RANKS)[:, None])[:, 0]
    assert quantiles == pytest.approx(expected.ppf(RANKS), rel=1e-4)
    row = one(analysis.run(20).inputs, input="x")
    assert row[["sd", "low", "high"]].tolist() == pytest.approx([expected.std(), *expected.interval(0.95)], rel=1e-4)
    median = expected.median()
    assert float(analysis.priors["x"].log_prob(median)) == pytest.approx(expected.logpdf(median))


@pytest.mark.parametrize(
    ("make", "expected"),
    [(lambda: dist.Bernoulli(0.3), stats.bernoulli(0.3)), slow(lambda: dist.Poisson(4.0), stats.poisson(4))],
)
def test_a_discrete_numpyro_prior_gives_only_its_own_values(make, expected):
    analysis = small_analysis(SIMPLE, decision={"threshold": 4}).vary({"x": make()})
    results = analysis.run(4000)
    shares = results.draws["inputs"].to_series().value_counts(normalize=True)
    assert shares.to_numpy() == pytest.approx(expected.pmf(shares.index), abs=0.004)
    assert analysis.values["x"] == pytest.approx(expected.mean())
    assert one(results.inputs, input="x")["high"] == expected.ppf(0.975)
    assert "reversal" in set(dict(results.tables)["left_out"]["table"])


def test_a_numpyro_prior_is_saved_in_words_and_moves_in_a_scenario(tmp_path):
    analysis = small_analysis(SIMPLE.replace("beta,,,,20", "normal,,,1"), scenarios={"double": {"x": 7}}).vary(
        {"x": dist.Uniform(2, 5)}
    )
    results = analysis.run(200)
    assert results._record.provenance.changes == {"x": "Uniform(low=2, high=5)"}
    results.save(tmp_path / "out", report=False)
    assert one(equicea.open_results(tmp_path / "out").inputs, input="x")["note"] == "Uniform(low=2, high=5)"
    assert analysis._scenarios["double"].table.ranges[-1].tolist() == pytest.approx([4.15, 9.85], rel=1e-5)


def test_a_list_gives_each_group_its_own_prior():
    analysis = small_analysis(SIMPLE).vary({"x": [dist.Gamma(4, 2), 0.5]})
    assert (analysis.values["x[poor]"], analysis.values["x[rich]"]) == (2, 0.5)


def test_a_truncated_cauchy_has_its_mean():
    analysis = small_analysis(SIMPLE).vary({"x": dist.TruncatedCauchy(1, 2, low=0, high=5)})
    assert analysis.values["x"] == pytest.approx(stats.cauchy(1, 2).expect(lb=0, ub=5, conditional=True))


def test_a_prior_with_no_mean_has_its_median_and_a_warning():
    analysis = small_analysis(SIMPLE).vary({"x": dist.Cauchy(3, 1)})
    assert analysis.values["x"] == pytest.approx(3) and "has no mean" in str(analysis._variant.warnings[0])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: dist.Normal(np.zeros(2), 1), "Give a scalar distribution"),
        (lambda: dist.Normal(0, -1, validate_args=False), "its scale is out of range"),
        (lambda: dist.ImproperUniform(dist.constraints.real, (), ()), "cannot be sampled"),
    ],
)
def test_a_distribution_that_cannot_be_a_prior_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        small_analysis(SIMPLE).vary({"x": make()})


@pytest.fixture(scope="module")
def mixed():
    correlations = [{"between": ["price", "risk"], "rank": 0.6}, {"between": ["a", "price"], "rank": 0.3}]
    return small_analysis(MIXED, joint=[{"covariance": MATRIX}, {"draws": POSTERIOR}], correlation=correlations)


def test_there_is_a_site_for_each_input_and_one_for_each_set(mixed):
    sites = handlers.trace(handlers.seed(mixed.numpyro_model(), 0)).get_trace()
    sampled = {name: site["value"].shape for name, site in sites.items() if site["type"] == "sample"}
    assert sampled == {"share": (2,), "joint_1": (2,), "joint_2": (3,), "price": (), "risk": ()}
    assert sites["joint_1"]["value"][0] == sites["b"]["value"]


@pytest.mark.slow
def test_predictive_agrees_with_a_run(mixed):
    def model():
        numpyro.deterministic("public_cost", mixed.numpyro_model()()["public_cost"][1].sum())

    samples = Predictive(model, num_samples=10_000, parallel=True)(jax.random.key(0))
    simulation = mixed._simulate(10_000, 0)
    theirs, ours = pd.DataFrame({name: samples[name] for name in simulation.inputs}), simulation.inputs
    assert ((theirs.mean() - ours.mean()) / ours.std()).abs().max() < 0.04
    assert (theirs.std() / ours.std()).tolist() == pytest.approx([1] * 9, abs=0.04)
    assert theirs.corr().to_numpy() == pytest.approx(ours.corr().to_numpy(), abs=0.04)
    cost = one(mixed.run().outcomes, group="all", outcome="public_cost")["mean"]
    assert float(samples["public_cost"].mean()) == pytest.approx(cost, rel=0.03)


def test_correlated_sites_have_the_density_of_a_gaussian_copula():
    rows = f"{SIMPLE.replace(',x', ',x * y')}y,,,,10,,gamma,,,5"
    analysis = small_analysis(rows, correlation=[{"between": ["x", "y"], "rank": 0.5}])
    found, _ = log_density(analysis.numpyro_model(), (), {}, {"x": 0.4, "y": 6.0})
    x, y, pearson = stats.beta(6, 14), stats.gamma(4, scale=2.5), 2 * np.sin(np.pi / 12)
    scores = stats.norm.ppf([x.cdf(0.4), y.cdf(6)])
    copula = (
        stats.multivariate_normal(cov=[[1, pearson], [pearson, 1]]).logpdf(scores) - stats.norm.logpdf(scores).sum()
    )
    assert float(found) == pytest.approx(x.logpdf(0.4) + y.logpdf(6) + copula)


def test_conditioning_gives_what_evaluate_does():
    analysis = small_analysis(SIMPLE)
    outcomes = handlers.condition(analysis.numpyro_model(), {"x": 0.9})()
    expected = analysis.evaluate({"x": 0.9})
    assert outcomes.keys() == expected.keys()
    assert all((outcomes[name] == expected[name]).all() for name in expected)


@pytest.mark.slow
def test_a_users_likelihood_and_the_evidence_give_the_conjugate_posterior_which_is_a_prior_again():
    analysis = small_analysis(SIMPLE, evidence=[{"of": "x", "likelihood": "binomial", "events": 4, "trials": 10}])

    def model():
        chance = analysis.numpyro_model()()["health_gain"][1, 0]
        numpyro.sample("cured", dist.Binomial(50, chance), obs=30)

    fit = nuts(model)
    samples, expected = fit.get_samples()["x"], stats.beta(6 + 4 + 30, 14 + 6 + 20)
    assert float(samples.mean()) == pytest.approx(expected.mean(), abs=0.006)
    assert float(samples.std()) == pytest.approx(expected.std(), rel=0.08)
    again = small_analysis(SIMPLE, joint=[{"draws": fit}]).run(3000)
    assert one(again.outcomes, group="poor", outcome="health_gain")["mean"] == pytest.approx(float(samples.mean()))


@pytest.mark.slow
def test_nuts_updates_joint_draws_as_their_normal_distribution_would_be_updated():
    draws = np.random.default_rng(0).multivariate_normal([-1, 2], MATRIX, 2000)
    rows = "a\nb\nhealth,new,each,,,a\npublic_cost,new,each,,,b"
    analysis = small_analysis(rows, joint=[{"draws": {"b": draws[:, 0], "a": draws[:, 1]}}])

    def model():
        numpyro.sample("seen", dist.Normal(analysis.numpyro_model()()["health_gain"][1, 0], 1), obs=3.0)

    samples = nuts(model).get_samples()
    assert [float(samples[name].mean()) for name in "ab"] == pytest.approx([2.5, -1.15], abs=0.07)


@pytest.mark.slow
def test_a_cohort_with_a_matrix_is_a_numpyro_model():
    analysis = equicea.load(CASES / "hip" / "analysis.toml")

    def model():
        numpyro.deterministic("cost", analysis.numpyro_model()()["public_cost"][1, 0])

    costs = Predictive(model, num_samples=4000)(jax.random.key(0))["cost"]
    assert float(costs.mean()) == pytest.approx(98.2, abs=2.5)
