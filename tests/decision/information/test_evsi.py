import numpy as np
import pytest
from decision.information.making import by_inputs, even_shares, normal_loss, two_policies
from scipy import stats

import equicea

SIZES = [1, 5, 30, 200, 3_000, 100_000, 10**9]
SHARES, OTHERS = even_shares(2**14, 2)
NOISE = stats.norm.ppf(OTHERS)


def studied(x, benefit, information=None, **study):
    asked = {"studies": {"trial": {"input": "x", **study}}, **(information or {})}
    return two_policies(benefit + NOISE, {"x": x}, information=asked)


def check(results, exact):
    """Close to the closed form, rising, and below the EVPPI, which a vast study reaches."""
    evsi, evppi = by_inputs(results, "evsi")["value"].to_numpy(), by_inputs(results)["value"]["x"]
    np.testing.assert_allclose(evsi[: len(exact)], exact, rtol=0.005, atol=0.001 * evppi)
    assert (np.diff(evsi) >= 0).all()
    assert 0.999 * evppi < evsi[-1] <= evppi


@pytest.mark.parametrize(("scale", "back"), [("natural", lambda z: z), ("log", np.exp), ("logit", stats.logistic.cdf)])
def test_normal_data(scale, back):
    z = 0.5 * stats.norm.ppf(SHARES)
    results = studied(back(z - 1), 4 * z + 0.6, likelihood="normal", sd=2, scale=scale, sample_sizes=SIZES)
    check(results, [normal_loss(0.6, 4 * 0.25 / np.sqrt(0.25 + 4 / size)) for size in SIZES])


@pytest.mark.parametrize(("a", "b"), [(4, 6), (2, 400)])
def test_binomial_data(a, b):
    prior = stats.beta(a, b)

    def benefit(x):
        return 2 * (x - prior.mean()) / prior.std() - 0.3

    def exact(size):
        events = np.arange(size + 1)
        return stats.betabinom.pmf(events, size, a, b) @ benefit((a + events) / (a + b + size)).clip(0)

    x = prior.ppf(SHARES)
    check(studied(x, benefit(x), likelihood="binomial", sample_sizes=SIZES), [exact(size) for size in SIZES[:-1]])


def test_poisson_data():
    def exact(time):
        events = np.arange(100 + 5 * time)
        return stats.nbinom.pmf(events, 5, 10 / (10 + time)) @ (8 * (5 + events) / (10 + time) - 4.2).clip(0)

    x = stats.gamma.ppf(SHARES, 5) / 10
    results = studied(x, 8 * x - 4.2, likelihood="poisson", exposure=2, sample_sizes=SIZES)
    check(results, [exact(2 * size) for size in SIZES[:-1]])


def test_an_input_with_two_values():
    x = 1.0 * (SHARES < 0.25)

    def exact(size):
        error = 5 / np.sqrt(size)
        cut = 0.5 + error**2 * np.log(0.75 * 2 / (0.25 * 4))
        return 0.25 * 4 * stats.norm.sf(cut, 1, error) - 0.75 * 2 * stats.norm.sf(cut, 0, error)

    check(studied(x, 6 * x - 2, likelihood="normal", sd=5, sample_sizes=SIZES), [exact(size) for size in SIZES])


def costed(**study):
    z = stats.norm.ppf(SHARES)
    information = {"years": 10, "discount_rate": 0.03, "people_per_year": 1000}
    return studied(z, z - 0.5, information, likelihood="normal", sd=20, delay=2, **study).tables["studies"]


@pytest.mark.parametrize("listed", [[], [50, 100]])
def test_the_best_size_is_that_of_the_closed_form(listed):
    times, sizes = 1000 * sum(1.03**-year for year in range(2, 10)), np.arange(1, 20_000)
    net = times * normal_loss(0.5, 1 / np.sqrt(1 + 400 / sizes)) - 100 - 0.2 * sizes
    table = costed(fixed_cost=100, cost_per_participant=0.2, sample_sizes=listed)
    assert table["sample_size"][table["best"]].item() == pytest.approx(sizes[net.argmax()], rel=0.02)
    np.testing.assert_allclose(table["expected_net_benefit"], net[table["sample_size"] - 1], atol=0.01 * net.max())
    np.testing.assert_allclose(table["multiplier"], times)
    assert set(listed) < set(table["sample_size"])


def test_a_study_that_never_pays_and_one_without_a_cost():
    dear, free = costed(fixed_cost=1e6, cost_per_participant=1), costed(sample_sizes=[100])
    assert not dear["best"].any()
    assert set(dear["note"]) == {"no sample size is worth its cost"}
    assert free["evsi"].item() > 0
    assert free[["cost", "expected_net_benefit"]].isna().all(axis=None)
    assert not free["best"].item()


NORMAL = {"likelihood": "normal", "sd": 1, "sample_sizes": [10]}


@pytest.mark.parametrize(
    ("study", "information", "message"),
    [
        (
            {"likelihood": "binomial", "sample_sizes": [10]},
            {},
            "studies.trial: this study's likelihood needs an input from 0 to 1",
        ),
        ({"likelihood": "poisson", "sample_sizes": [10]}, {}, "8,192 of 16,384 draws of x are not"),
        (NORMAL | {"scale": "log"}, {}, "above 0"),
        (NORMAL | {"sd": None}, {}, "need sd"),
        (NORMAL | {"likelihood": "binomial"}, {}, "belong to normal data"),
        (NORMAL | {"exposure": 2}, {}, "belongs to poisson data"),
        (NORMAL | {"sample_sizes": []}, {}, "Give sample_sizes"),
        (NORMAL | {"sample_sizes": [0]}, {}, "at least 1"),
        (NORMAL | {"input": "y"}, {}, 'studies.trial.input: "y" is not an input'),
        (NORMAL | {"fixed_cost": 1}, {"people_per_year": 1}, "add years"),
        (NORMAL | {"fixed_cost": 1}, {"years": 5}, "add people_per_year"),
        (NORMAL | {"delay": 5}, {"years": 5}, "would report too late"),
    ],
)
def test_a_study_that_makes_no_sense_is_refused(study, information, message):
    with pytest.raises(equicea.InputError, match=message):
        studied(NOISE, NOISE, information, **study)
