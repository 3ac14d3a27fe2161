"""The acceptability surface against ranking every draw by `ede_change`, one grid point at a time."""

import numpy as np
import pytest
from decision.increments import increments_from

from equicea.decision.surface import surface
from equicea.equations.welfare import ede_change

THRESHOLDS = np.array([0, 0.01, 0.3, 7, 50, 4000])
AVERSIONS = {"atkinson": [0, 0.5, 1 - 1e-9, 1, 1 + 1e-9, 2, 3, 10.95, 30, 200], "kolm": [0, 1e-9, 0.15, 15]}
few_or_many = pytest.mark.parametrize("aversions", [np.array([0, 3.0]), np.array([0, 2, 3, 4.0])], ids=["few", "many"])


def random_increments(size=1.0, draws=600, policies=3, groups=5):
    generator = np.random.default_rng(1)
    population = generator.uniform(1e5, 1e6, (draws, groups))
    gain, cost_borne = generator.normal(1, 1, (2, draws, policies, groups)) * population[:, None] * size
    gain[:, 0] = cost_borne[:, 0] = 0
    return increments_from(gain * 0.02, cost_borne, population, generator.uniform(40, 70, (draws, groups)))


def plain(increments, thresholds, aversions, index):
    gain, cost_borne, _, _, population, baseline, *_ = increments
    found = np.full((2, len(thresholds), len(aversions), gain.shape[1]), np.nan)
    for (row, column), _ in np.ndenumerate(found[0, :, :, 0]):
        threshold, aversion = thresholds[row], aversions[column]
        benefit = (threshold * gain - cost_borne).sum(-1)
        if aversion and not threshold:
            continue
        if aversion:
            change = (gain - cost_borne / threshold) / population[:, None]
            benefit = ede_change(baseline[:, None], change, population[:, None], aversion, index)
            benefit *= threshold * population.sum(-1, keepdims=True)
        loss = benefit.max(-1, keepdims=True) - benefit
        if not np.isnan(loss).any():
            found[:, row, column] = ((loss == 0) / (loss == 0).sum(-1, keepdims=True)).mean(0), loss.mean(0)
    return found


@pytest.mark.parametrize("index", AVERSIONS)
@pytest.mark.parametrize("size", [1e-9, 1.0, 30.0])
def test_gains_from_tiny_to_huge(index, size):
    increments = random_increments(size)
    found, expected = (f(increments, THRESHOLDS, np.array(AVERSIONS[index]), index) for f in (surface, plain))
    np.testing.assert_allclose(found, expected, rtol=1e-9)
    one_by_one = [surface(increments, THRESHOLDS, np.array([aversion]), index) for aversion in AVERSIONS[index]]
    np.testing.assert_allclose(np.concatenate(one_by_one, axis=2), expected, rtol=1e-9)
    two_rows = surface(increments, THRESHOLDS[-2:], np.array(AVERSIONS[index]), index)
    np.testing.assert_allclose(two_rows, expected[:, -2:], rtol=1e-9)
    assert np.isfinite(found.loss[:, 0]).all()
    assert np.isnan(found.loss[1, 1:]).all() == (index == "atkinson" and size >= 1)


@few_or_many
def test_many_groups_and_policies_with_a_first_that_is_not_the_status_quo(aversions):
    increments = random_increments(draws=40, policies=13, groups=12)
    increments = increments._replace(gain=increments.gain[:, 1:], cost_borne=increments.cost_borne[:, 1:])
    grid = np.geomspace(1, 500, 130), aversions
    np.testing.assert_allclose(surface(increments, *grid, "atkinson"), plain(increments, *grid, "atkinson"), rtol=1e-9)


@few_or_many
def test_policies_that_differ_by_rounding_tie(aversions):
    increments = random_increments()
    increments.gain[:, 1] = np.abs(increments.gain[:, 1])
    increments.gain[:, 2], increments.cost_borne[:] = increments.gain[:, 1] * (1 + 2e-16), 0
    found = surface(increments, np.array([50.0, 60, 70]), aversions, "atkinson")
    assert (found.probability == [0, 0.5, 0.5]).all()
    assert (found.loss[..., 1:] == 0).all()


@few_or_many
def test_a_policy_that_always_costs_one_more_never_wins(aversions):
    increments = random_increments()
    increments.gain[:, 1:], increments.cost_borne[:, 1], increments.cost_borne[:, 2] = 2000, 100, 100.2
    found = surface(increments, np.array([50.0, 60, 70]), aversions, "atkinson")
    assert (found.probability == [0, 1, 0]).all()
    assert (found.loss[..., 1] == 0).all()
    assert found.loss[0, 0, 2] == pytest.approx(1)
