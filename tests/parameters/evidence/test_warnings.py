"""Entries that can be sampled but may not say what was meant get a warning, and sound ones get none."""

import re

import pytest
from scipy import stats
from support import one, small_analysis

ROWS = """
coverage,,,,0.3,,beta,,,,20
coverage,,poor,,0.3,,beta,,,,20
price,,,,10,,gamma,,,2
risk,,,,0.2,,beta,,,,20
split,,poor,,0.5,,dirichlet,,,,10
split,,middle,,0.3,,dirichlet,,,,10
split,,rich,,0.2,,dirichlet,,,,10
health,old,each,,0
health,new,each,,,coverage * split * risk
public_cost,,each,,,price
"""
GROUPS = ["poor", "middle", "rich"]
CONTROL = "control,,,,0.5,,beta,,,,2"
TIED = [{"between": ["risk", "price"], "rank": 0.5}]


def survey(of, **changes):
    return {"of": of, "likelihood": "binomial", "events": 30, "trials": 100} | changes


def warnings(table, evidence, rows="", changes=None, **settings):
    """Those known before anything is sampled."""
    analysis = small_analysis(table + rows, groups=GROUPS, evidence=evidence, **settings).vary(changes)
    return [str(warning) for warning in analysis._variant.warnings]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"evidence": [survey("risk"), survey(" risk")]}, r"evidence\[2\]: this repeats evidence\[1\]"),
        ({"evidence": [survey("split[poor]"), survey("split[rich]")]}, '"poisson" and exposure = 100'),
        ({"evidence": [survey("control")], "rows": CONTROL}, "no parameter of the model depends on control"),
        ({"evidence": [survey("coverage[rich]")]}, "one draw for several groups.*for middle too"),
        ({"evidence": [survey("risk[a]")], "conditions": ["a", "b"]}, "one draw for several conditions.*for b too"),
        ({"evidence": [survey("risk")], "correlation": TIED, "changes": {"price": 20}}, "after the change to price"),
    ],
)
def test_a_slip_is_named(given, expected):
    rows = ROWS.replace("each,,", "each,each,") if "conditions" in given else ROWS
    (warning,) = warnings(rows, **given)
    assert re.search(expected, warning)


@pytest.mark.parametrize(
    "given",
    [
        {"evidence": [survey("risk", source="2019"), survey("risk", source="2020"), survey("risk", events=31)]},
        {"evidence": [survey("split[poor]"), survey("split[rich]", trials=200)]},
        {"evidence": [survey("control"), survey("control * risk")], "rows": CONTROL},
        {
            "evidence": [survey("control")],
            "rows": CONTROL,
            "correlation": [{"between": ["risk", "control"], "rank": 0.5}],
        },
        {"evidence": [survey("coverage[poor]"), survey("(risk * split)[rich]"), survey("risk[new]")]},
        {"evidence": [survey("risk")], "changes": {"price": 20}},
    ],
)
def test_sound_entries_get_no_warning(given):
    assert warnings(ROWS, **given) == []


@pytest.mark.slow
def test_poisson_entries_give_a_dirichlet_the_multinomial_posterior():
    counts = {"poor": 120, "middle": 50, "rich": 30}
    evidence = [{"of": f"split[{g}]", "likelihood": "poisson", "events": k, "exposure": 200} for g, k in counts.items()]
    results = small_analysis(ROWS, groups=GROUPS, evidence=evidence).run(draws=20)
    assert results.warnings == []
    for group, alpha in zip(GROUPS, (125, 53, 32), strict=True):
        row, exact = one(results.tables["updated"], input=f"split[{group}]"), stats.beta(alpha, 210 - alpha)
        found = [row.posterior_mean, row.posterior_low, row.posterior_high]
        assert found == pytest.approx([exact.mean(), *exact.interval(0.95)], abs=0.15 * exact.std())


@pytest.mark.slow
def test_a_branch_that_is_not_taken_may_be_undefined():
    rows = "x,,,,1,,normal,,,1\nroot,,,,,sqrt(x)\nhealth,old,each,,0\nhealth,new,each,,,x"
    evidence = [{"of": "if(x > 0, root^2, x)", "likelihood": "normal", "estimate": -1, "se": 1}]
    results = small_analysis(rows, evidence=evidence).run(draws=20)
    assert one(results.tables["updated"], input="x").posterior_mean == pytest.approx(0, abs=0.04)
