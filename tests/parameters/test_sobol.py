"""Sobol' points against SciPy's, and the honesty of the Monte Carlo error that is reported for them."""

import numpy as np
import pytest
from scipy import stats
from support import small_analysis

from equicea.decision.intervals import summarise
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.sobol import BITS, DIMENSIONS, sobol_points


@pytest.mark.parametrize("count", [1, 2, 3, 64, 500, 1025])
def test_the_points_are_scipys(count):
    dimensions = np.array([31, 0, 7])
    found = sobol_points(dimensions, count, np.random.default_rng(4).spawn(1)[0])  # SciPy spawns its own generator
    expected = stats.qmc.Sobol(DIMENSIONS, bits=BITS, rng=np.random.default_rng(4)).random_base2(11)
    np.testing.assert_array_equal(found, expected[:count, dimensions] + 0.5 / 2**BITS)


def test_the_reported_error_is_the_scatter_over_seeds_and_beats_plain_monte_carlo():
    rows = "health,new,each,,2,,gamma,,,0.5\npublic_cost,new,each,,0.3,,beta,,,0.1"
    sampler = small_analysis(rows)._variant.sampler
    means, _, _, errors = np.array([summarise(sampler.draw(1000, seed).prod(1), 0.95) for seed in range(200)]).T
    misses = means - 2 * 0.3
    assert np.sqrt((errors**2).mean() / (misses**2).mean()) == pytest.approx(1, abs=0.15)
    assert 0.9 <= (np.abs(misses) <= stats.t.ppf(0.975, REPLICATES - 1) * errors).mean() <= 0.99
    plain_error = np.sqrt(((2**2 + 0.5**2) * (0.3**2 + 0.1**2) - 0.6**2) / 1000)
    assert misses.std() < plain_error / 3
