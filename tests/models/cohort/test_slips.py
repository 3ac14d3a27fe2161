"""Slips in a cohort's rows: each is refused or warned of, its remedy works, and its look-alikes pass in silence."""

import re

import numpy as np
import pandas as pd
import pytest
from models.cohort.cohorts import cohort, transition_table
from support import ROOT

import equicea

REWARDS = "start,,,well,,1\nstate_health,,,,,0.9\nstate_public_cost,,,sick,,100\n"
MATRIX = "transition,{0},{1},well,sick,0.07\ntransition,{0},{1},well,dead,0.03\ntransition,{0},{1},sick,dead,0.25\n"
FOR_ALL, FOR_OLD, FOR_NEW = (REWARDS + MATRIX.format(policy, "") for policy in ("", "old", "new"))
ONE_MOVE = "transition,new,,well,sick,,0.8 * transition[old]\n"
GROUPS = {"groups": ["poor", "rich"]}
MONTHLY = {"more": {"cycle_years": "1/12"}, "cycles": 30}
DALYS = {"health_unit": "DALY"}
MOVES = "start,,,well,,1\nstate_public_cost,,,sick,,100\n" + MATRIX.format("", "")
WEIGHTS = MOVES + "state_health,,,well,,0\nstate_health,,,sick,,0.4\n"
INCOMES = "income_mean,,,,,900\nincome_gini,,,,,0.4\n"
SHARES = "group_share,,poor,,,0.1\ngroup_share,,rich,,,0.9\n"
RANKED = GROUPS | {"decision": {"threshold": 100}}


def warnings_of(analysis):
    return [str(warning) for warning in analysis._variant.warnings]


@pytest.mark.parametrize(
    ("rows", "settings", "told"),
    [
        (
            FOR_OLD + ONE_MOVE,
            {},
            r'transition\[new,well,dead\], transition\[new,sick,dead\], so nobody dies under "new"',
        ),
        (FOR_OLD, GROUPS, r'transition\[new,well,sick\].*nobody dies under "new".*leave their policy blank'),
        (REWARDS + MATRIX.format("", "poor"), GROUPS, r'transition\[rich,well,sick\].*dies in "rich".*group blank'),
        (FOR_ALL.replace("start,,", "start,old,"), {}, r'no row gives start\[new\], so nobody starts under "new"'),
        (FOR_ALL.replace("start,,,", "start,,poor,"), GROUPS, r"no row gives start\[rich\]"),
        (FOR_ALL + "transition,new,,,,,0.8 * transition[old]", {}, '"new" changes no transition.*one for each move'),
        (FOR_ALL + SHARES, RANKED, "group_share does not set the size"),
        (WEIGHTS + "state_health,,,dead,,1", DALYS, "DALYs averted.*1 minus its disability"),
    ],
)
def test_refusals(rows, settings, told):
    with pytest.raises(equicea.InputError, match=told) as caught:
        cohort(rows, **settings)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("rows", "settings", "told"),
    [
        (
            FOR_ALL.replace("transition,,,well,sick", "transition,old,,well,sick"),
            {},
            r"gives transition\[new,well,sick\]",
        ),
        (FOR_ALL.replace(",,,sick,dead", ",,poor,sick,dead"), GROUPS, r"gives transition\[rich,sick,dead\]"),
        (FOR_NEW, {}, r"gives transition\[old,well,sick\], transition\[old,well,dead\]"),
        (FOR_ALL + "transition,new,,,,,0.5 * transition[old]\n" + ONE_MOVE, {}, "does not apply where"),
        (FOR_ALL + SHARES, GROUPS, "each group is one person"),
        (WEIGHTS + "state_health,,,dead,,1", {}, "no living state has more"),
        (MOVES + "state_health,,,sick,,-0.4", DALYS, "a death counts as no loss"),
        (WEIGHTS, DALYS, "look like disability weights"),
        (MOVES + "state_health,,,well,,0.05\nstate_health,,,sick,,0.6", DALYS, "look like disability weights"),
        (FOR_ALL + "move_health,,,,dead,30", DALYS, "a death counts as a gain.*negative"),
        (FOR_ALL + "start_health,,,sick,,-1", {}, "nobody starts in that state.*move_health"),
        (FOR_ALL + "state_public_cost,new,,well,,,600 * (cycle < 2)", MONTHLY, "0.083 times.*start_public_cost"),
        (FOR_ALL + "state_private_cost,,,,,,20 + fee\nfee,,,,,,if(cycle = 1; 60; 0)", MONTHLY, "start_private_cost"),
        (FOR_ALL + "state_private_cost,,,sick,,,if(time_in_state = 1; 60; 0)", MONTHLY, "move_private_cost"),
        (FOR_ALL + "state_private_cost,,,well,,,(time_in_state = 1) / cycle_years", MONTHLY, "counts 0.5 times"),
        (FOR_ALL + "state_private_cost,,,,,,if(cycle = 0; 60; 0)", {}, "begin at 1"),
        (FOR_ALL + "state_private_cost,,,,,,60 * (mod(cycle; 12) = 0)", MONTHLY, "divide it by cycle_years"),
        (FOR_ALL + INCOMES + "state_private_cost,,,sick,,60", MONTHLY, '"sick" lasts 0.33 years.*move_private_cost'),
    ],
)
def test_warnings(rows, settings, told):
    [warning] = warnings_of(cohort(rows, **settings))
    assert re.search(told, warning)


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        # The remedies that the messages offer.
        (FOR_ALL + ONE_MOVE, {}),
        (FOR_OLD + "transition,new,,well,sick,0\ntransition,new,,well,dead,0", {}),
        (FOR_ALL.replace("start,,", "start,old,") + "start,new,,well,,1", {}),
        (FOR_ALL + SHARES + "population,,,,,,1000 * group_share", RANKED),
        (MOVES + "state_health,,,well,,1\nstate_health,,,sick,,0.6\nstate_health,,,dead,,0", DALYS),
        (FOR_ALL + "move_health,,,,dead,-30", DALYS),
        (FOR_ALL + "start_public_cost,new,,,,600\nmove_health,,,,sick,-1", MONTHLY),
        (FOR_ALL + "state_private_cost,,,,,,60 * (mod(cycle; 12) = 0) / cycle_years", MONTHLY),
        (FOR_ALL + INCOMES + "move_private_cost,,,,sick,20\nstart_private_cost,,,,,20", MONTHLY),
        # What only looks like a slip.
        (FOR_OLD + "transition,new,,,,,0.8 * transition[old]", {}),
        (FOR_ALL + "transition,new,,sick,well,0.2", {}),
        (FOR_ALL + "transition,new,poor,sick,well,0.2", GROUPS),
        (FOR_ALL + "transition,old,,sick,well,0", {}),
        (REWARDS + "transition,,,well,sick,0.1\ntransition,new,,sick,dead,0.01\nstate_health,,,sick,,0.5", {}),
        (MOVES.replace("0.07", "0.97") + "state_health,,,sick,,0.8", {"more": {"counting": "end"}}),
        (FOR_ALL + "group_share,,,,,0.5", RANKED),
        (FOR_ALL + "state_health,,,sick,,-0.1", {}),
        (MOVES + "state_health,,,sick,,-0.4\nstate_health,,,dead,,-1", DALYS),
        (MOVES + "state_health,,,well,,0.45\nstate_health,,,sick,,0.2", DALYS),
        (FOR_ALL + "move_health,,,,dead,0.4", {}),
        (FOR_ALL + "state_private_cost,,,sick,,,if(time_in_state = 1; 60; 0)", {}),
        (FOR_ALL + "state_private_cost,,,,,,if(cycle = 1; 60; 0)", {}),
        (FOR_ALL + "state_private_cost,,,,,,60 * (mod(cycle; 5) = 0)", {"cycles": 12}),
        (FOR_ALL + "state_private_cost,,,,,,if(cycle <= 12; 60; 0)", MONTHLY),
        (FOR_ALL + "state_private_cost,,,,,,if(cycle <= 0; 60; 0)", MONTHLY),
        (FOR_ALL + "state_health,,,sick,,,0.6 - 0.2 * (time_in_state = 1)", MONTHLY),
        (FOR_ALL + INCOMES + "state_private_cost,,,sick,,60", {}),
        (FOR_ALL.replace("0.25", "0.01") + INCOMES + "state_private_cost,,,sick,,60", MONTHLY),
        (FOR_ALL + "state_private_cost,,,sick,,60", MONTHLY),
    ],
)
def test_remedies_and_look_alikes_draw_no_warning(rows, settings):
    assert warnings_of(cohort(rows, **settings)) == []


@pytest.mark.parametrize(("stayed", "staying"), [(None, 0), (0, 0), (76, 0.76)])
def test_counts_need_a_row_for_staying(stayed, staying):
    counts = {"sick": 20, "dead": 4} | ({} if stayed is None else {"well": stayed})
    rows = [
        *({"parameter": "transition", "to": to, "events": n, "distribution": "dirichlet"} for to, n in counts.items()),
        *({"parameter": name, "value": 1} for name in ("start", "state_health", "state_public_cost")),
    ]
    settings = {"states": ["well", "sick", "dead"], "dead": ["dead"], "cycles": 3}
    priors = pd.DataFrame(rows).assign(state="well")
    analysis = equicea.Analysis(priors=priors, model="cohort", policies=["old", "new"], cohort=settings)
    assert ["no row for staying" in warning for warning in warnings_of(analysis)] == [True] * (stayed is None)
    assert transition_table(analysis)["new", "all", "well", "well"] == pytest.approx(staying)


def test_the_manuals_recipe_changes_one_move_and_keeps_the_rest(tmp_path):
    manual = (ROOT / "docs" / "how-to" / "cohort.md").read_text(encoding="utf-8")
    matrix, change = re.findall(r"```text\n(.*?)```", manual, re.DOTALL)
    others = "parameter,state,value\nstart,well,1\nstate_health,,1\nstate_public_cost,,1\n"
    paths = [tmp_path / f"{name}.csv" for name in ("matrix", "change", "others")]
    for path, text in zip(paths, (matrix, change, others), strict=True):
        path.write_text(text)
    states = ["well", "sick", "dead"]
    settings = {"states": states, "dead": ["dead"], "cycles": 3}
    analysis = equicea.Analysis(priors=paths, model="cohort", policies=["usual care", "drug"], cohort=settings)
    assert warnings_of(analysis) == []
    under_drug = transition_table(analysis)["drug", "all"].unstack(fill_value=0).loc[states, states]
    np.testing.assert_allclose(under_drug, [[0.955, 0.035, 0.01], [0.1, 0.75, 0.15], [0, 0, 1]])
