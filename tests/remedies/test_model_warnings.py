"""The remedies offered about what a model gives, about evidence on its outcomes, and about calls from Python."""

import pandas as pd
import pytest
from following import (
    DECISION,
    PEOPLE,
    add_rows,
    analysis,
    case,
    delete,
    each_of,
    edit,
    follow,
    grouped,
    steps,
)
from remedies import test_cohort
from remedies.test_models import own
from support import small_analysis

import equicea
from equicea.equations.insurance import risk_premium

RUN = {"command": "run"}
ON_THE_POOR = """[[evidence]]
outcome = "net_health_benefit"
policy = "new"
group = "poor"
likelihood = "normal"
estimate = 2
se = 2"""
UNCERTAIN_GAIN = edit("health,new,each,2", "health,new,each,,gain\ngain,,,2,,normal,,,0.5")
MODELLED_BASELINE = f'{DECISION}\naversion = 1\nbaseline = "modelled"'
AS_A_LOSS = "population,,each,1000\nhealth,old,each,-5000\nhealth,new,each,-4998\npublic_cost,new,each,500"


@each_of(
    case(
        "is known for everyone only",
        UNCERTAIN_GAIN(grouped(toml=f"{DECISION}\n{ON_THE_POOR}"), ""),
        add_rows(PEOPLE),
        delete('group = "poor"\n'),
        meant={"settings.evidence.0.observed": 2},
    ),
    case(
        "Give your own parameter another name",
        test_cohort.cohort("occupancy,,,,0.1", wrong=edit("new,well,dead,0.1", "new,well,dead,,occupancy")),
        edit("occupancy", "beds_in_use"),
        meant=test_cohort.MEANT,
    ),
    case(
        "Correct the formula or the value",
        own("return {'health': 4 / gain}") | RUN,
        edit("4 / gain", "gain"),
        edit("gain,old,,0\ngain,new,,2", "gain,old,,2\ngain,new,,1"),
        meant={"health_gain": [2, 2]},
        other_warning="Running the Python code",
        slow=True,
    ),
    case(
        "the status quo leaves",
        analysis(AS_A_LOSS, MODELLED_BASELINE, groups='["poor", "rich"]') | RUN,
        steps(edit("-5000", "55000"), edit("-4998", "55002")),
        add_rows("baseline_health,,each,60"),
        meant={"health_gain": [2, 2]},
        slow=True,
    ),
)
def test_what_the_model_gives(remedy, tmp_path):
    follow(remedy, tmp_path)


@pytest.fixture
def outside_draws(tmp_path):
    """The settings of an analysis whose model is another tool's draws. The mean gain is 2."""
    for name, new in (("costs", [4, 6]), ("effects", [1, 3])):
        pd.DataFrame({"old": 0, "new": new * 10}).to_csv(tmp_path / f"{name}.csv", index=False)
    return {name: tmp_path / f"{name}.csv" for name in ("costs", "effects")}


def test_draws_stand_in_for_a_numpyro_model(outside_draws):
    files = {name: str(path) for name, path in outside_draws.items()} | {"amounts": "per person"}
    imported = small_analysis("recipients,,each,,100", model="draws", files=files)
    with pytest.raises(equicea.InputError, match=r"Use run\(\).draws instead"):
        imported.numpyro_model()
    assert imported.run().draws["health_gain"].sel(group="poor").mean().item() == pytest.approx(200)


@pytest.mark.slow
def test_break_even_takes_a_name_first():
    priced = small_analysis("price,,,,3\nhealth,new,,,2\npublic_cost,new,,,,price", groups=["all"])
    with pytest.raises(equicea.InputError, match=r'as in break_even\("price"\)'):
        priced.break_even({"price": 3}, threshold=50)
    assert priced.break_even("price", threshold=50) == pytest.approx(100)


def test_a_probability_for_each_payment():
    with pytest.raises(ValueError, match="give one for each payment"):
        risk_premium(100.0, (10, 20), (0.1,), 2.0)
    certainty_equivalent = 1 / (0.1 / 90 + 0.2 / 80 + 0.7 / 100)  # at an aversion of 2, the harmonic mean
    assert risk_premium(100.0, (10, 20), (0.1, 0.2), 2.0) == pytest.approx(95 - certainty_equivalent)
