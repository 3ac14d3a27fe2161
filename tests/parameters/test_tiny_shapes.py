"""Priors at the edge of what can be drawn, and the moments of those that NumPyro lacks."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import equicea
from equicea.parameters.families import FAMILIES
from equicea.parameters.numpyro_priors import as_numpyro
from equicea.parameters.sampling import KNOTS, Transform

SCORES = special.ndtri((np.arange(100_000) + 0.5) / 100_000)[:, None]


@pytest.mark.parametrize("family", ["beta", "gamma"])
@pytest.mark.parametrize("first", [1e-8, 1e-5, 8e-4, 0.02])
@pytest.mark.parametrize("ratio", [0.25, 3, 1e4])
def test_tiny_shapes_are_drawn_rightly(family, first, ratio):
    prior = FAMILIES[family].from_parameters(first, first * ratio)
    link, quantiles, _, _ = prior.definition.quantile_table(prior, KNOTS)
    transform = Transform(None, np.array([0]), quantiles[None], np.array([link]), 0.0, prior.scale, np.zeros((1, 0)))
    draws = transform(SCORES) / prior.scale
    exact = stats.beta(first, first * ratio) if family == "beta" else stats.gamma(first)
    points = [1e-200, 1e-20, 1e-3, 0.5, 0.999]
    assert (draws < points).mean(0) == pytest.approx(exact.cdf(points), abs=2e-4)


def test_a_dirichlet_with_a_small_n_keeps_its_means():
    rows = [
        ("share", "", "a", 0.8, "", "dirichlet", 0.05),
        ("share", "", "b", 0.2, "", "dirichlet", 0.05),
        ("health", "new", "each", None, "share", "", None),
    ]
    frame = pd.DataFrame(rows, columns=["parameter", "policy", "group", "value", "formula", "distribution", "n"])
    analysis = equicea.Analysis(priors=frame, model="formulas", policies=["old", "new"], groups=["a", "b"])
    assert analysis._variant.sampler.draw(20_000, 0).mean(0) == pytest.approx([0.8, 0.2], abs=0.005)


@pytest.mark.parametrize("mode", [1.0, 2.0, 6.0])
@pytest.mark.parametrize("family", ["triangular", "pert"])
def test_bounded_priors_have_moments(family, mode):
    twin = as_numpyro(FAMILIES[family].from_parameters(1.0, mode, 6.0))
    peak = (mode - 1) / 5
    exact = stats.triang(peak, 1, 5) if family == "triangular" else stats.beta(1 + 4 * peak, 5 - 4 * peak, 1, 5)
    assert [twin.mean, twin.variance, twin.cdf(3.0)] == pytest.approx([exact.mean(), exact.var(), exact.cdf(3)])
