"""Evidence on a cohort's parameters and outcomes."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import one

import equicea

ROWS = """parameter,policy,state,to,value,formula,distribution,n
cohort,,,,1000,,,
start,,well,,1,,,
transition,,well,sick,0.2,,beta,20
transition,old,sick,dead,0.3,,,
transition,new,sick,dead,0.1,,beta,10
transition,,well,dead,,ageing * cycle,,
ageing,,,,0.01,,beta,1000
state_health,,,,0.8,,beta,50
"""
SURVEY = {"likelihood": "binomial", "events": 30, "trials": 100}


def cohort(*evidence):
    return equicea.Analysis(
        priors=pd.read_csv(io.StringIO(ROWS)),
        model="cohort",
        policies=["old", "new"],
        cohort={"states": ["well", "sick", "dead"], "dead": ["dead"], "cycles": 2},
        evidence=list(evidence),
    )


@pytest.mark.parametrize(
    ("of", "message"),
    [
        ("transition[well,dead]", "varies with cycle"),
        ("ageing * time_in_state", "varies with time_in_state"),
        ("transition[new,sick]", "varies by to"),
        ("transition[sick,dead]", "varies by policy"),
    ],
)
def test_a_formula_must_give_one_number(of, message):
    with pytest.raises(equicea.InputError, match=message):
        cohort({"of": of, **SURVEY})


def test_one_draw_for_several_states_gets_a_warning():
    warnings = cohort({"of": "state_health[well]", **SURVEY})._variant.warnings
    assert "one draw for several states, so this evidence updates it for sick too" in str(warnings)


@pytest.mark.slow
def test_against_a_dense_grid():
    """In two cycles, only those who fall sick in the first can be saved."""
    saved = {"outcome": "deaths_averted", "policy": "new", "likelihood": "normal", "estimate": 70, "se": 10}
    updated = cohort({"of": "transition[well,sick]", **SURVEY}, saved).run(draws=20).tables["updated"]
    onset, death = np.meshgrid(*[np.linspace(0.0005, 0.9995, 1000)] * 2)
    weight = stats.beta.pdf(onset, 4 + 30, 16 + 70) * stats.beta.pdf(death, 1, 9)
    weight *= stats.norm.pdf(70, 1000 * onset * (0.3 - death), 10)
    assert len(updated) == 2
    for name, x in (("transition[well,sick]", onset), ("transition[new,sick,dead]", death)):
        mean = np.average(x, weights=weight)
        spread = np.average((x - mean) ** 2, weights=weight) ** 0.5
        assert one(updated, input=name).posterior_mean == pytest.approx(mean, abs=0.05 * spread)


def test_evidence_keeps_the_time_horizon_of_the_analysis_file():
    analysis = cohort({"outcome": "deaths_averted", "policy": "new", "likelihood": "normal", "estimate": 70, "se": 10})
    longer = analysis.vary({"cohort.cycles": 12})._variant
    assert longer.update.fingerprint == analysis._variant.update.fingerprint
    assert longer.table.labels.cycles == 12
    assert longer.warnings == analysis._variant.warnings
