"""Every family's quantile table, far tails and NumPyro object, against SciPy."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro.distributions.transforms import biject_to
from scipy import special, stats
from support import small_analysis

from equicea import InputError
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import Link
from equicea.parameters.numpyro_priors import as_numpyro
from equicea.parameters.sampling import KNOTS, Transform

# A family's name and its own parameters, and the distribution that they mean.
MEMBERS = {
    ("beta", 2.0, 5.0): stats.beta(2, 5),
    ("gamma", 3.0, 2.0): stats.gamma(3, scale=2),
    ("normal", -3.0, 2.0): stats.norm(-3, 2),
    ("lognormal", 1.0, 0.5): stats.lognorm(0.5, scale=np.e),
    ("uniform", 1.0, 5.0): stats.uniform(1, 4),
    ("triangular", 1.0, 2.0, 5.0): stats.triang(0.25, 1, 4),
    ("triangular", 1.0, 1.0, 5.0): stats.triang(0, 1, 4),
    ("triangular", 1.0, 5.0, 5.0): stats.triang(1, 1, 4),
    ("pert", 1.0, 2.0, 5.0): stats.beta(2, 4, 1, 4),
    ("exponential", 4.0): stats.expon(scale=4),
    ("weibull", 1.5, 10.0): stats.weibull_min(1.5, scale=10),
    ("student t", 3.0, -1.0, 2.0): stats.t(3, -1, 2),
    ("logit normal", -1.0, 0.5): stats.johnsonsb(2, 2),
    ("truncated normal", 0.8, 0.1, 0.0, 1.0): stats.truncnorm(-8, 2, 0.8, 0.1),
    ("truncated normal", 1.0, 2.0, 0.0, np.inf): stats.truncnorm(-0.5, np.inf, 1, 2),
    ("truncated normal", 0.0, 1.0, -np.inf, -9.0): stats.truncnorm(-np.inf, -9),
    ("truncated normal", 500.0, 1.0, 0.0, 1e5): stats.truncnorm(-500, 1e5 - 500, 500, 1),
}
RANKS = np.array([1e-6, 0.02, 0.4, 0.9, 1 - 1e-6])
each_member = pytest.mark.parametrize("member", MEMBERS, ids=str)


def prior_of(member):
    name, *parameters = member
    return FAMILIES[name].from_parameters(*parameters)


def test_every_family_is_tested_here():
    assert {name for name, *_ in MEMBERS} | {"dirichlet"} == FAMILIES.keys()


def test_no_two_families_share_a_spelling():
    spellings = [word for x in FAMILIES.values() for word in (x.name.replace(" ", ""), *x.aliases, *x.r_functions)]
    assert len(spellings) == len(set(spellings))


@each_member
def test_draws_are_the_quantiles_at_their_scores(member):
    prior, truth = prior_of(member), MEMBERS[member]
    link, linked, loc, scale = prior.definition.quantile_table(prior, KNOTS)
    transform = Transform(None, np.array([0]), linked[None], np.array([link]), loc, scale, np.zeros((1, 0)))
    scores = np.linspace(-5, 5, 1001)
    # A triangular's quantile function has a kink in its curvature, which a cubic follows less closely.
    tolerance = 1e-4 if member[0] == "triangular" else 2e-6
    np.testing.assert_allclose(truth.cdf(transform(scores[:, None])[:, 0]), special.ndtr(scores), atol=tolerance)
    assert (np.diff(linked) > 0).all()
    assert [prior.call("mean"), prior.call("std")] == pytest.approx([truth.mean(), truth.std()], rel=1e-7)


@each_member
def test_the_tails_density_is_that_of_the_linked_value(member):
    prior, truth = prior_of(member), MEMBERS[member]
    link, linked, loc, scale = prior.definition.quantile_table(prior, KNOTS)
    for y in (linked[np.isin(KNOTS, [-5, -4.5])], linked[np.isin(KNOTS, [4.5, 5])]):
        found = prior.definition.tail_log_density(jnp.asarray(y), *map(jnp.asarray, prior.shapes))
        if found is None:
            np.testing.assert_allclose(np.diff(linked, 2), 0, atol=1e-12)
            continue
        standard, slope = {
            Link.IDENTITY: lambda y: (y, 1.0),
            Link.LOG: lambda y: (np.exp(y), np.exp(y)),
            Link.LOGIT: lambda y: (special.expit(y), special.expit(y) * special.expit(-y)),
        }[link](y)
        expected = truth.logpdf(loc + scale * standard) + np.log(slope)
        assert np.diff(found) == pytest.approx(np.diff(expected), abs=0.01)


@each_member
def test_the_numpyro_object_agrees_with_scipy_inside_and_outside_its_support(member):
    twin, truth = as_numpyro(prior_of(member)), MEMBERS[member]
    low, high = truth.support()
    inside = truth.ppf(RANKS)
    outside = np.array([x for x in (low - 2, low - 1e-9, high + 1e-9, high + 2) if np.isfinite(x)])
    points = np.r_[inside, outside]
    np.testing.assert_allclose(twin.log_prob(points), truth.logpdf(points), atol=1e-6)
    np.testing.assert_allclose(twin.cdf(points), truth.cdf(points), atol=1e-10)
    np.testing.assert_allclose(twin.icdf(np.r_[0, RANKS, 1]), np.r_[low, inside, high], rtol=1e-9)
    assert [twin.mean, twin.variance] == pytest.approx([truth.mean(), truth.var()], rel=1e-7)
    assert np.all(twin.support(inside)) and not np.any(twin.support(outside))
    assert pickle.loads(pickle.dumps(twin)).icdf(0.3) == twin.icdf(0.3)


@pytest.mark.slow
@each_member
def test_the_numpyro_object_samples_and_differentiates(member):
    twin, truth = as_numpyro(prior_of(member)), MEMBERS[member]
    draws = jax.jit(lambda twin, key: twin.sample(key, (4000,)))(twin, jax.random.key(0))
    assert stats.kstest(draws, truth.cdf).pvalue > 0.001
    inside = truth.ppf(RANKS[1:-1])
    np.testing.assert_allclose(jax.vmap(jax.grad(twin.cdf))(inside), truth.pdf(inside), rtol=1e-6)
    np.testing.assert_allclose(jax.vmap(jax.grad(twin.icdf))(RANKS[1:-1]), 1 / truth.pdf(inside), rtol=1e-6)
    assert np.isfinite(jax.vmap(jax.grad(twin.log_prob))(np.r_[inside, -100.0, 100.0])).all()
    assert np.isfinite(twin.log_prob(biject_to(twin.support)(jnp.array([-3.0, 0.0, 3.0])))).all()


def test_a_prior_is_of_numpyros_own_class_and_its_quantile_compiles():
    twin = as_numpyro(prior_of(("gamma", 3.0, 2.0)))
    assert isinstance(twin, dist.Gamma) and (twin.concentration, twin.rate) == (3, 0.5)
    assert jax.jit(jax.grad(twin.icdf))(0.5) == pytest.approx(1 / stats.gamma.pdf(twin.icdf(0.5), 3, scale=2))


@pytest.mark.parametrize("total", [1.0, 0.5])
def test_a_dirichlet_share_gives_its_marginal(total):
    twin, truth = as_numpyro(FAMILIES["dirichlet"].marginal(0.2 * total, total, 10)), stats.beta(2, 8, 0, total)
    points = np.array([-0.1, 0.1, 0.3, 0.7, 1.1])
    np.testing.assert_allclose(twin.log_prob(points), truth.logpdf(points), atol=1e-6)
    assert [twin.icdf(0.3), twin.mean] == pytest.approx([truth.ppf(0.3), truth.mean()])


@pytest.mark.parametrize(("family", "advised"), [("normal", True), ("student t(df=5)", True), ("gamma", False)])
def test_a_prior_that_goes_below_0_is_named_with_a_family_that_does_not(family, advised):
    rows = f"population,,each,,10,,{family},,,8\nhealth,new,each,,1"
    if not advised:  # the advice, followed
        assert small_analysis(rows).run(200).warnings == []
        return
    with pytest.raises(InputError, match=f"has a {family.split('(')[0]} prior: try a gamma or a lognormal"):
        small_analysis(rows).run(200)


@pytest.mark.slow
def test_evidence_beyond_the_quantile_tables_gives_the_exact_posterior():
    """Each estimate lies over eight standard deviations into its prior's tail."""
    cases = {
        "a": ("0.5,,truncated normal,0,1,0.02", stats.truncnorm(-25, 25, 0.5, 0.02), 0.85, 0.015),
        "b": ("1,,exponential", stats.expon(), 60, 1.0),
        "c": ("1,,weibull(shape=2)", stats.weibull_min(2, scale=1 / special.gamma(1.5)), 12, 0.4),
    }
    rows = "\n".join(f"{name},,,,{cells}" for name, (cells, *_) in cases.items()) + "\nhealth,new,each,,,a + b + c"
    evidence = [
        {"of": name, "likelihood": "normal", "estimate": estimate, "se": se}
        for name, (_, _, estimate, se) in cases.items()
    ]
    updated = small_analysis(rows, evidence=evidence).run(2000).tables["updated"].set_index("input")
    for name, (_, prior, estimate, se) in cases.items():
        grid = np.linspace(estimate - 15 * se, estimate + 5 * se, 4001)
        weights = special.softmax(prior.logpdf(grid) + stats.norm.logpdf(grid, estimate, se))
        assert updated.posterior_mean[name] == pytest.approx(weights @ grid, abs=0.15 * se)
