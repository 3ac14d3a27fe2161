"""Crossovers against extended precision and plain root finding; their derivatives against finite differences."""

import jax
import mpmath
import numpy as np
import pytest
from decision.crossovers import brute_force
from decision.increments import increments_from
from scipy import optimize, special

from equicea._core.runtime import COMPILE_QUICKLY
from equicea.decision.crossovers import gain as solvers_gain
from equicea.decision.crossovers.contrast import contrast_of
from equicea.decision.crossovers.quantities import value_of
from equicea.decision.crossovers.rows import Crossovers, traced_quantities

HEALTH = np.array([47.0, 51.0, 55.0, 54.0, 60.0])
AVERSION = {"atkinson": 10.95, "kolm": 0.15}


def solved(increments, pair, threshold, aversion, index, draws=1, **options):
    return Crossovers(contrast_of(increments, *pair), index, draws, **options).at(threshold, aversion)


def quantities(*arguments, **options):
    return {name: value_of(name, crossover) for name, crossover in solved(*arguments, **options).items()}


def random_increments(rows, seed):
    """A dearer policy whose gains lean to the worse-off in some rows and to the better-off in others."""
    rng = np.random.default_rng(seed)
    population = rng.uniform(3e5, 7e5, (rows, 5))
    gain = np.cumsum(rng.gamma(2, 2000, (rows, 3, 5)), axis=1)
    cost_borne = np.cumsum(rng.uniform(0.6e6, 1.4e6, (rows, 3, 1)), axis=1) * rng.dirichlet([20] * 5, rows)[:, None]
    return increments_from(
        gain - gain[:, :1], cost_borne - cost_borne[:, :1], population, HEALTH + rng.normal(0, 1, (rows, 5))
    )


def plain_difference(increments, row, threshold, aversion, index):
    def ede(policy):
        gain, cost_borne, _, _, population, baseline, *_ = (x[row] for x in increments)
        health, weights = (
            baseline + (gain[policy] - cost_borne[policy] / threshold) / population,
            population / population.sum(),
        )
        if aversion == np.inf:
            return health.min()
        if index == "kolm":
            return -special.logsumexp(-aversion * health, b=weights) / aversion if aversion else weights @ health
        return (weights @ health ** (1 - aversion)) ** (1 / (1 - aversion))

    return ede(2) - ede(1)


@pytest.mark.parametrize("index", AVERSION)
def test_roots_against_scipy(index):
    increments = random_increments(12, seed=1)
    found = quantities(increments, (2, 1), 50, AVERSION[index], index)
    grid = np.concatenate([[0], np.geomspace(0.002, 100, 150)])
    for row in range(12):

        def crossover(aversion, row=row):
            return optimize.brentq(lambda t: plain_difference(increments, row, t, aversion, index), 2, 1e5, rtol=1e-12)

        signs = np.sign([plain_difference(increments, row, 50, aversion, index) for aversion in grid])
        expected = np.nan
        for at in np.flatnonzero(np.diff(signs))[:1]:
            expected = optimize.brentq(
                lambda a, row=row: plain_difference(increments, row, 50, a, index), *grid[at : at + 2]
            )
        assert found["aversion_crossover"][row] == pytest.approx(expected, rel=1e-6, nan_ok=True)
        assert found["threshold_crossover"][row] == pytest.approx(crossover(AVERSION[index]), rel=1e-8)
        assert found["threshold_limit"][row] == pytest.approx(crossover(np.inf), rel=1e-8)
        on_grid = np.array([crossover(aversion) for aversion in grid[::5]])
        for name, sign in (("band_low", 1), ("band_high", -1)):
            at = 5 * (sign * on_grid).argmin()
            bounds = grid[max(at - 5, 0)], grid[min(at + 5, 150)]
            peak = optimize.minimize_scalar(lambda a, sign=sign: sign * crossover(a), bounds=bounds).fun
            end = sign * min(peak, (sign * on_grid).min(), sign * crossover(np.inf))
            assert found[name][row] == pytest.approx(end, rel=1e-6)
    assert 0 < np.isnan(found["aversion_crossover"]).sum() < 12


@pytest.mark.parametrize("index", AVERSION)
@pytest.mark.parametrize(("rows", "draws"), [(40, 1), pytest.param(400, 10_000, marks=pytest.mark.slow)])
def test_harsh_cases_against_brute_force_in_every_row(index, rows, draws):
    increments = brute_force.harsh_increments(1, rows, groups=5)
    found = solved(increments, (2, 1), brute_force.THRESHOLD, AVERSION[index], index, draws)
    for row in range(rows):
        case = brute_force.case_of(increments, row, index)
        aversion, _, count = brute_force.aversion_crossover(case)
        thresholds, _, counts = brute_force.threshold_crossovers(case, np.array([AVERSION[index], np.inf]))
        ours = [found[name].row(row) for name in ("aversion_crossover", "threshold_crossover", "threshold_limit")]
        assert [each.value for each in ours] == pytest.approx([float(aversion), *thresholds], rel=1e-6, nan_ok=True), (
            row
        )
        assert [each.several for each in ours] == [each > 1 for each in (count, *counts)], row
        ends = [found[name].value[row] for name in ("band_low", "band_high")]
        assert ends == pytest.approx(brute_force.band(case), rel=1e-6, nan_ok=True), row
    assert found["aversion_crossover"].several.any() or rows < 100


@pytest.mark.parametrize("apart", [1, 1e-2, 1e-4])
def test_two_crossings_are_seen_however_close(apart):
    """Under Kolm, tiny steps s give a gain of Σ s exp(−aversion × health): here a quadratic in exp(−aversion)."""
    first, second = np.exp(-0.5), np.exp(-0.5 - apart)
    steps = 1e-10 * np.array([first * second, -(first + second), 1])
    found = solved(two_policies(steps, 0, [1] * 3, [50, 51, 52]), (1, 0), 50, 1, "kolm")["aversion_crossover"]
    assert (found.value[0], found.several[0]) == (pytest.approx(0.5, abs=apart / 20), True)


@pytest.mark.parametrize("index", AVERSION)
def test_the_mean_gain_has_its_own_roots_for_any_number_of_rows(index):
    for rows in (3, 300):
        increments = random_increments(rows, seed=6)
        found = quantities(increments, (2, 1), 50, AVERSION[index], index, on_average=True)

        def mean(threshold, increments=increments, rows=rows):
            people = increments.population.sum(-1)
            return people @ [
                plain_difference(increments, row, threshold, AVERSION[index], index) for row in range(rows)
            ]

        assert found["threshold_crossover"] == pytest.approx([optimize.brentq(mean, 2, 1e5)], rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("index", AVERSION)
def test_implicit_derivatives_equal_finite_differences(index):
    increments, rng = random_increments(12, seed=1), np.random.default_rng(3)
    tangents = jax.tree.map(lambda x: x * rng.normal(0, 1, x.shape), increments)

    def moved(step):
        return jax.tree.map(lambda x, t: x + step * t, increments, tangents)

    def traced(step):
        found = traced_quantities(contrast_of(moved(step), 2, 1), 50.0, AVERSION[index], index)
        return {name: value_of(name, crossover) for name, crossover in found.items()}

    found, slopes = jax.jit(lambda x: jax.jvp(traced, (x,), (1.0,)), compiler_options=COMPILE_QUICKLY)(0.0)
    here, up, down = (quantities(moved(step), (2, 1), 50, AVERSION[index], index) for step in (0, 1e-6, -1e-6))
    for name, slope in slopes.items():
        np.testing.assert_allclose(found[name], here[name], rtol=1e-9, err_msg=name)
        exists = ~np.isnan(here[name])
        assert exists.any() and np.isfinite(slope).all()
        np.testing.assert_allclose(slope[exists], (up[name] - down[name])[exists] / 2e-6, rtol=1e-4, err_msg=name)


@pytest.mark.parametrize("index", AVERSION)
@pytest.mark.parametrize("threshold", [0.3, 50, 1e4])
def test_the_solvers_gain_is_the_ede_gain(index, threshold):
    contrast = contrast_of(random_increments(200, seed=4), 2, 1)
    for aversion in (0.0, 1e-3, 0.5, 1.0, 3.0, 100.0):
        ours, _ = solvers_gain.ede_gain(contrast, 1 / threshold, np.array([aversion]), index)
        exact = contrast.ede_gain(1 / threshold, aversion, index)
        np.testing.assert_allclose(ours, exact, rtol=1e-6, atol=1e-7 * np.abs(exact).mean())


def two_policies(gain, cost, population, health):
    gain, population = np.array(gain, float), np.array(population, float)
    by_policy = [np.stack([0 * x, x])[None] for x in (gain, cost * population / population.sum())]
    return increments_from(*by_policy, population[None], np.array(health, float)[None])


def test_fifty_healthy_years_in_56_million_people_keep_their_digits():
    gain, population = [20, 12, 8, 6, 4], [11_200_000] * 5
    found = quantities(two_policies(gain, 3000, population, HEALTH), (1, 0), 50, 10.95, "atkinson")

    def difference(aversion):
        after = [mpmath.mpf(h) + mpmath.mpf(g - 12) / 11_200_000 for h, g in zip(HEALTH, gain, strict=True)]
        edes = [(sum(mpmath.mpf(h) ** (1 - aversion) for h in x) / 5) ** (1 / (1 - aversion)) for x in (after, HEALTH)]
        return 56_000_000 * (edes[0] - edes[1])

    with mpmath.workdps(50):
        root = mpmath.findroot(difference, (2, 30), solver="anderson")
        assert found["aversion_crossover"][0] == pytest.approx(float(root), rel=1e-10)
        assert found["ede_gain"][0] == pytest.approx(float(difference(mpmath.mpf("10.95"))), rel=1e-10)


@pytest.mark.parametrize("years", [1e-4, 0.05, 0.3, 5])
def test_kolms_band_for_gains_of_any_size(years):
    """An equal cost a person shifts Kolm's EDE by just that, so the crossover is the cost over the gain in EDE."""
    rng, cost = np.random.default_rng(5), 10.0
    gain, health, people = years * rng.uniform(0.2, 1, (40, 2)), np.array([50.0, 60.0]), np.full((40, 2), 1000.0)
    by_policy = (np.stack([0 * people, x * people], 1) for x in (gain, cost))
    increments = increments_from(*by_policy, people, health + 0 * people)
    for aversion in (0.15, 15, 100):
        before, after = (special.logsumexp(-aversion * (health - 50 + x), axis=-1) for x in (0, gain))
        found = quantities(increments, (1, 0), 1, aversion, "kolm")
        np.testing.assert_allclose(found["threshold_crossover"], cost * aversion / (before - after))
    ends = np.sort([cost / gain.mean(1), cost / gain[:, 0]], axis=0)
    np.testing.assert_allclose([found[end] for end in ("band_low", "band_high")], ends, rtol=1e-7)


def test_a_root_at_aversion_one_is_found_and_none_is_invented_there():
    health, population = np.array([40.0, 60.0]), [1000, 1000]
    same_product = 1000 * (health * [1.01, 1 / 1.01] - health)
    found = quantities(two_policies(same_product, 0, population, health), (1, 0), 50, 1, "atkinson")
    assert found["aversion_crossover"][0] == pytest.approx(1, rel=1e-9)
    found = quantities(two_policies([1e-6, 1e-6], 0, population, health), (1, 0), 50, 1, "atkinson")
    assert np.isnan(found["aversion_crossover"][0])


def test_an_untouched_worst_off_group_hides_no_root():
    increments = two_policies([0, 10, -30], 0, [1000] * 3, [20, 60, 60.06])
    expected = optimize.brentq(lambda a: -np.expm1(-0.01 * a) - np.exp(-0.06 * a) * np.expm1(0.03 * a), 1, 100)
    assert quantities(increments, (1, 0), 50, 1, "kolm")["aversion_crossover"][0] == pytest.approx(expected, rel=1e-8)
