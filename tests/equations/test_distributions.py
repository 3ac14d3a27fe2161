"""Each distribution's premium, with transfers, against adaptive quadrature or the sum over a survey's records."""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from reference import gamma_shape
from scipy import integrate, stats

from equicea.equations.distributions import Gamma, Lognormal, Slices
from equicea.equations.insurance import mean_premium, risk_premium
from equicea.equations.survey import Survey

SLICES = [(0, 1), (0, 0.02), (0.98, 1), *itertools.pairwise(np.linspace(0, 1, 6))]


def textbook(y, point):
    """For incomes above 0 and an aversion other than 1."""
    *amounts, first, second, r, cap = point[3:]
    chances = first, second, max(1 - first - second, 0)
    left = [np.longdouble(y) - np.minimum(c, cap * np.longdouble(y)) for c in (*amounts, 0)]
    expected, utility = (sum(p * x**power for p, x in zip(chances, left, strict=True)) for power in (1, 1 - r))
    return np.asarray(expected - utility ** (1 / (1 - np.longdouble(r))), float)


def scattered(count, seed):
    """Gini, the slice, two amounts (a third are transfers) at a mean income of 1, their chances, aversion, cap."""
    generator = np.random.default_rng(seed)
    return np.c_[
        generator.uniform(0.1, 0.7, count),
        generator.choice(np.array(SLICES), count),
        10 ** generator.uniform(-2, 0.7, (count, 2)) * generator.choice([1, 1, -1], (count, 2)),
        generator.dirichlet([1, 1, 2], count)[:, :2],
        generator.uniform(0.05, 6, count),
        generator.uniform(0.3, 0.99, count),
    ]


def premiums(form_of, points, firsts):
    """The form is made from each of the `firsts`."""

    def premium(point, first):
        form = form_of(first)
        incomes = Slices.between(form, 1 / form.mean, point[1], point[2])
        return mean_premium(incomes, point[3:5], point[5:7], point[7], point[8])

    return np.asarray(jax.jit(jax.vmap(premium))(points, firsts))


def by_quadrature(distribution, point):
    low, high = np.log(distribution.ppf(max(point[1], 1e-15))), np.log(distribution.isf(max(1 - point[2], 1e-15)))
    breaks = [*np.log(np.abs(point[3:5]) / point[8]), *np.log(distribution.ppf([1e-6, 0.01, 0.5, 0.99]))]
    (shape,), scale = distribution.args, distribution.kwds["scale"]

    def integrand(t):
        x = t - math.log(scale)
        if distribution.dist.name == "gamma":
            return textbook(math.exp(t), point) * math.exp(shape * x - math.exp(x) - math.lgamma(shape))
        return textbook(math.exp(t), point) * math.exp(-((x / shape) ** 2) / 2) / shape / math.sqrt(2 * math.pi)

    breaks = [t for t in breaks if low < t < high] or None
    total, *_ = integrate.quad(integrand, low, high, points=breaks, epsabs=0, epsrel=1e-10, limit=200, full_output=1)
    return total / (point[2] - point[1])


@pytest.mark.parametrize("count", [12, pytest.param(150, marks=pytest.mark.slow)])
@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_the_premium_with_transfers_is_adaptive_quadrature(family, count):
    points = scattered(count, 3)
    if family == "gamma":
        firsts = np.array([gamma_shape(gini) for gini in points[:, 0]])
        plain = [stats.gamma(k, scale=1 / k) for k in firsts]
    else:
        firsts = math.sqrt(2) * stats.norm.ppf((1 + points[:, 0]) / 2)
        plain = [stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2)) for sigma in firsts]
    found = premiums(Gamma if family == "gamma" else Lognormal, points, firsts)
    np.testing.assert_allclose(found, list(map(by_quadrature, plain, points)), rtol=1e-6)


def test_a_transfer_to_everyone_is_no_risk_however_poor_they_are():
    incomes = np.array([1e-12, 1e-3, 1, 1e3])
    np.testing.assert_allclose(risk_premium(incomes, [-5.0], [1.0]), 0, atol=1e-12)
    point = [0, 0, 0, -5, -20, 0.25, 0.75, 3, 0.9]
    np.testing.assert_allclose(risk_premium(incomes, point[3:5], point[5:7]), textbook(incomes, point), rtol=1e-9)


def made_survey(size, rounded=False):
    generator = np.random.default_rng(size)
    incomes = generator.lognormal(6, 0.8, size) * (generator.random(size) > 0.01)
    return (incomes.round(-1) if rounded else incomes), generator.uniform(1, 20, size)


def over_records(incomes, weights, point):
    order = np.argsort(incomes)
    within = np.diff(np.clip(np.r_[0, weights[order].cumsum()] / weights.sum(), *point[1:3]))
    scaled = np.maximum(incomes, 1e-100 * incomes[incomes > 0].min())[order][within > 0]
    return within[within > 0] @ textbook(scaled / np.average(incomes, weights=weights), point) / within.sum()


@pytest.mark.parametrize(
    ("size", "rounded", "count"),
    [
        (1500, False, 100),
        pytest.param(3, False, 100, marks=pytest.mark.slow),
        pytest.param(5000, True, 100, marks=pytest.mark.slow),
        pytest.param(100_000, False, 30, marks=pytest.mark.slow),
    ],
)
def test_a_compressed_survey_gives_the_sum_over_its_records(size, rounded, count):
    incomes, weights = made_survey(size, rounded)
    survey, points = Survey(incomes, weights), scattered(count, size)
    found = premiums(lambda _: survey, points, points[:, 0])
    np.testing.assert_allclose(found, [over_records(incomes, weights, x) for x in points], rtol=1e-6, atol=1e-14)


def test_a_surveys_head_count_is_exact_and_its_gradient_is_the_density():
    ranks = (np.arange(20_000) + 0.5) / 20_000
    plain = stats.lognorm(0.8, scale=400)
    survey, incomes = Survey(plain.ppf(ranks), np.ones(len(ranks))), jnp.array([150.0, 400, 900])
    point, slopes = jax.jit(lambda y: jax.jvp(survey.at_income, (y,), (jnp.ones(3),)))(incomes)
    np.testing.assert_allclose(point.rank, [(plain.ppf(ranks) < y).mean() for y in np.asarray(incomes)], rtol=1e-12)
    np.testing.assert_allclose(slopes.rank, plain.pdf(incomes), rtol=0.02)
    np.testing.assert_allclose(slopes.income_below, incomes * plain.pdf(incomes), rtol=0.02)
    steepness = jax.jit(jax.grad(lambda rank: survey.at_rank(rank).income))(0.5)
    assert steepness == pytest.approx(1 / plain.pdf(400), rel=0.02)


def test_an_income_exactly_at_a_limit_is_not_below_it():
    survey = Survey(np.array([0.0, 30, 70, 70]), np.ones(4))
    assert 21 / 0.7 > 30
    assert survey.at_income(jnp.array([0, 21 / 0.7, 30.001, 70, 71])).rank.tolist() == [0, 0.25, 0.5, 0.5, 1]
