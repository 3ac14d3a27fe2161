"""The benefits among the draws, and the draws in the installed ArviZ."""

import functools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import ROOT, one, small_analysis

import equicea
from equicea._core.arviz_import import import_arviz

ROWS = """
population,,each,,1000
baseline_health,,poor,,50
baseline_health,,rich,,70
health,new,poor,,300,,gamma,,,50
health,new,rich,,100,,gamma,,,20
public_cost,new,each,,8000,,gamma,,,900
"""
STORED = ROOT / "tests" / "release" / "format-1"


@functools.cache
def weighted():
    return small_analysis(ROWS, decision={"threshold": 50, "aversion": 3}).run(100)


def test_the_benefits_are_those_of_plain_arithmetic():
    draws = weighted().draws
    assert draws["ede_gain"].dims == draws["net_monetary_benefit"].dims == ("chain", "draw", "policy")
    gain = draws["health_gain"].sel(policy="new", group=["poor", "rich"]).values[0]
    cost = draws["public_cost"].sel(policy="new", group="all").values[0]
    before = np.array([50.0, 70.0])
    after = before + (gain - cost[:, None] / 2 / 50) / 1000
    ede_before, ede_after = (np.mean(health**-2, axis=-1) ** -0.5 for health in (before, after))
    np.testing.assert_allclose(draws["ede_gain"].squeeze(), 2000 * (ede_after - ede_before), rtol=1e-8)
    np.testing.assert_allclose(draws["net_monetary_benefit"].squeeze(), 50 * gain.sum(-1) - cost)
    assert draws["ede_gain"].mean() == pytest.approx(one(weighted().thresholds, quantity="ede_gain").expected)


def test_saved_results_hold_the_benefits(tmp_path):
    xr.testing.assert_equal(equicea.open_results(weighted().save(tmp_path, report=False)).draws, weighted().draws)


def test_without_an_aversion_the_ede_gain_is_the_net_health_benefit():
    draws = small_analysis(ROWS, decision={"threshold": 50}).run(20).draws
    np.testing.assert_allclose(draws["ede_gain"], draws["net_health_benefit"].sel(group="all"))


def test_the_benefits_need_a_threshold():
    assert not {"ede_gain", "net_monetary_benefit"} & set(small_analysis(ROWS).run(20).draws)
    costs = pd.DataFrame({"old": 0, "new": [80, 120]})
    draws = equicea.psa(costs, costs / 40, threshold=0).draws
    assert "ede_gain" not in draws
    assert draws["net_monetary_benefit"].squeeze().values.tolist() == [-80, -120]


def test_a_user_s_outcomes_keep_their_names():
    outcomes = {name: {"formula": "2 * health"} for name in ("net_monetary_benefit", "population_group")}
    posterior = small_analysis(ROWS, decision={"threshold": 50}, outcomes=outcomes).run(20).to_arviz().posterior
    for name in outcomes:
        np.testing.assert_allclose(posterior[name], 2 * posterior["health_gain"])


def test_changing_the_container_leaves_the_results_alone():
    weighted().to_arviz().posterior["inputs"].values[:] = 0
    assert weighted().draws["inputs"].all()


@pytest.mark.slow
@pytest.mark.parametrize("source", ["priors", "evidence", "first release"])
def test_arviz_summarises_and_draws_the_container(source):
    results = {
        "priors": weighted,
        "evidence": lambda: equicea.load(STORED / "evidence.toml").run(),
        "first release": lambda: equicea.open_results(STORED),
    }[source]()
    arviz, data = import_arviz(), results.to_arviz()
    is_old = arviz.__version__.startswith("0.")
    assert isinstance(data, arviz.InferenceData if is_old else xr.DataTree)
    summary = arviz.summary(data, round_to="none")
    first = results.draws["inputs"].isel(input=0)
    assert summary.loc[f"inputs[{first.input.item()}]", "mean"] == pytest.approx(first.mean().item())
    plt.switch_backend("agg")
    arviz.plot_forest(data, var_names=["health_gain"], combined=True)
    prior_against_posterior = arviz.plot_dist_comparison if is_old else arviz.plot_prior_posterior
    prior_against_posterior(data, var_names=["inputs"])
    if source == "priors":
        prior_against_posterior(data, var_names=["health_gain", "ede_gain"])
    plt.close("all")
