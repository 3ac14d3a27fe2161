"""Strata and the breakdown in the models that are not cohorts."""

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import equicea

ROWS = pd.DataFrame(
    [
        ("health", "new", "poor", "young", 6),
        ("health", "new", "poor", "aged", 1),
        ("public_cost", "new", "poor", "young", 60),
        ("public_cost", "new", "poor", "aged", 50),
    ],
    columns=["parameter", "policy", "group", "stratum", "value"],
)
SETTINGS = {"model": "formulas", "policies": ["old", "new"], "groups": ["poor", "rich"]}


@pytest.mark.parametrize("heading", ["stratum", "Strata", "condition"])
def test_each_stratum_has_its_own_ratio(heading):
    priors = ROWS.rename(columns={"stratum": heading})
    results = equicea.Analysis(priors=priors, strata=["young", "aged"], decision={"threshold": 20}, **SETTINGS).run(2)
    assert results.subgroups.to_numpy().tolist() == [["new", "young", 60, 6, 10, 1], ["new", "aged", 50, 1, 50, 0]]
    assert set(results.breakdown["by"]) == {"stratum"}
    assert results.reading.query("role == 'stratum'")["reason"].tolist() == ["its heading says so"]


def test_without_strata_the_heading_stratum_means_a_group():
    priors = ROWS.iloc[[0, 2]].assign(stratum="poor").drop(columns="group")
    results = equicea.Analysis(priors=priors, **SETTINGS).run(2)
    assert results.totals.query("policy == 'new' and quantity == 'health'")["base"].tolist() == [6, 0, 6]
    assert "breakdown" not in results.tables


def test_a_wide_table_and_total_strata():
    priors = pd.DataFrame(
        {"stratum": ["young", "aged"], "weight": [3, 1], "health": ["8 * weight / total_strata(weight)"] * 2}
    )
    analysis = equicea.Analysis(priors=priors, model="formulas", policies=["old", "new"], strata=["young", "aged"])
    assert analysis.run(2).breakdown.query("policy == 'old'")["base"].tolist() == [6, 2]


def test_what_a_function_gives_for_a_whole_group_is_shared():
    def model(health, public_cost):
        return {"health": health, "public_cost": public_cost.sum(-1)}

    priors = pd.concat([ROWS, pd.DataFrame({"parameter": ["health", "public_cost"], "value": 0})])
    results = equicea.Analysis(priors=priors, strata=["young", "aged"], **SETTINGS | {"model": model}).run(2)
    parts = results.breakdown.query("policy == 'new' and group == 'all'").set_index(["quantity", "part"])["base"]
    assert parts["health"].to_dict() == {"young": 6, "aged": 1}
    assert parts["public_cost"].to_dict() == {"young": 0, "aged": 0, "shared": 110}
    assert "subgroups" in results.left_out["table"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["child-health-ecea", "surgery-ecea"])
def test_the_breakdown_by_condition_adds_up_to_every_total(name):
    results = equicea.load(ROOT / "analyses" / f"{name}.toml").run(8)
    keys = ["policy", "group", "quantity"]
    parts = results.breakdown.groupby(keys)[["base", "mean"]].sum()
    totals = results.totals.set_index(keys)[["base", "mean"]]
    np.testing.assert_allclose(parts.loc[totals.index], totals, rtol=1e-9, atol=1e-9)
