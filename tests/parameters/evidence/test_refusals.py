"""Evidence that cannot be used is refused before anything is sampled."""

import numpy as np
import pandas as pd
import pytest
from support import small_analysis

from equicea import InputError
from equicea.parameters.evidence.convergence import diagnose, failed_checks

ROWS = """
coverage,,poor,,0.3,,beta,,,,20
coverage,,rich,,0.6,,beta,,,,20
people,,,,500
health,old,each,,0
health,new,each,,,people * coverage
"""
SURVEY = {"of": "coverage[poor]", "likelihood": "binomial", "events": 45, "trials": 100}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"of": "coverage"}, r"varies by group, but must give one number. Pick one, as in x\[rich\]"),
        ({"of": "covrage[poor]"}, 'no row defines "covrage".*coverage'),
        ({"of": "coverage[por]"}, "poor"),
        ({"of": "people / 1000"}, "depends on no uncertain input"),
        ({"of": "people * coverage[poor]"}, "comes to 150 .* the probability of an event"),
        ({"of": "log(coverage[poor] - 1)"}, "must be a finite number"),
        ({"events": 101}, r"more events \(101\) than trials \(100\)"),
        ({"events": 0.45}, "looks like a share"),
        ({"events": -1}, "events"),
        ({"likelihood": "poisson"}, "add exposure, remove trials"),
        ({"likelihood": "normal"}, "add estimate, add se, remove events, remove trials"),
        ({"likelihood": "binomal"}, "binomial"),
        ({"of": "total(health_gain)"}, "not the model.s results.*give outcome and policy"),
        ({"low": 0.3, "high": 0.6}, r"no low or high.*\(high − low\) / 3.92"),
        ({"sd": 0.1}, "Give se, the standard error"),
        ({"n": 100}, "size of the study is trials"),
        ({"group": "poor"}, "Put the label in the formula"),
    ],
)
def test_refused(change, message):
    with pytest.raises(InputError, match=message) as caught:
        small_analysis(ROWS, evidence=[SURVEY, SURVEY | change])
    assert "evidence[2]" in str(caught.value)


@pytest.mark.parametrize("key", ["evidence", "evidence.events", "evidence[1].events"])
def test_a_change_cannot_reach_the_evidence(key):
    with pytest.raises(InputError, match="the evidence cannot be changed here"):
        small_analysis(ROWS, evidence=[SURVEY]).vary({key: 3})


@pytest.mark.parametrize(
    ("spoil", "diverged", "expected"),
    [
        (lambda x: x, 0, []),
        (lambda x: x, 3, ["3 of the draws diverged"]),
        (lambda x: x + 0.2 * np.arange(4)[:, None, None], 0, ["R-hat", "effective sample size"]),
        (lambda x: x[:, :40].repeat(25, axis=1), 0, ["R-hat", "effective sample size"]),
        (np.zeros_like, 0, ["R-hat"]),
    ],
)
def test_each_failing_of_the_chains_is_named(spoil, diverged, expected):
    chains = spoil(np.random.default_rng(0).standard_normal((4, 1000, 1)))
    found = failed_checks(diagnose(chains, np.arange(10) < diverged).set_axis(pd.Index(["x"])))
    assert bool(found) == bool(expected)
    assert all(part in "; ".join(found) for part in expected)
