"""A change does not erase a policy's effect unasked, and says when it overwrites a narrower row."""

import numpy as np
import pytest
from support import ROOT, command, priors, small_analysis

import equicea
from equicea._core.errors import Place, Problem
from equicea.cli.live.controls import as_changes, controls_of
from equicea.engine.variant import in_scenario
from equicea.parameters.validity import arrays_at

REACH = "reach,,,,1\nreach,new,,,4\nhealth,,each,,,reach\n"
BY_GROUP = "reach,,,,1\nreach,,rich,,2\nhealth,new,each,,,reach\n"


def reach(analysis):
    """Policy × group."""
    return np.broadcast_to(arrays_at(analysis._variant.table)["reach"], (2, 2, 1))[..., 0].tolist()


def warnings_of(analysis):
    return [warning.message for warning in analysis._variant.warnings]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"reach": 2}, [[2, 2], [4, 4]]),
        ({"reach": "1 + 1"}, [[2, 2], [4, 4]]),
        ({"reach": [2, 3]}, [[2, 3], [4, 4]]),
        ({"reach[poor]": 2}, [[2, 1], [4, 4]]),
        ({"reach[new,poor]": 2}, [[1, 1], [2, 4]]),
        ({"reach[new]": 5, "reach[poor]": 2}, [[2, 1], [5, 5]]),
        ({"reach[poor]": 2, "reach[new]": 5}, [[2, 1], [5, 5]]),
    ],
)
def test_a_key_with_no_policy_leaves_the_rows_that_name_one(changes, expected):
    by_scenario = small_analysis(REACH, scenarios={"s": changes}).vary(scenario="s")
    for analysis in (by_scenario, small_analysis(REACH).vary(changes)):
        assert reach(analysis) == expected
        assert not warnings_of(analysis)


def test_a_policys_row_that_a_narrower_one_overruled_stays_overruled():
    rows = "reach,,,,1\nreach,new,,,4\nreach,,rich,flu,2\nhealth,,each,each,,reach"
    varied = small_analysis(rows, conditions=["flu"]).vary({"reach[rich,flu]": 3})
    assert reach(varied) == [[1, 3], [4, 3]]


@pytest.mark.parametrize(("laid", "expected"), [("", [[2, 1], [4, 4]]), ("reach,new,poor,,7", [[2, 1], [7, 4]])])
def test_so_does_a_table_laid_over(laid, expected, tmp_path):
    priors("reach,,poor,,2\n" + laid).to_csv(tmp_path / "more.csv", index=False)
    varied = small_analysis(REACH, scenarios={"s": {"priors": str(tmp_path / "more.csv")}}).vary(scenario="s")
    assert (reach(varied), warnings_of(varied)) == (expected, [])


def test_so_does_the_live_page_and_a_scenario_beside_it():
    analysis = small_analysis(REACH, scenarios={"s": {"reach": 3}})
    varied = analysis.vary(as_changes(controls_of(analysis._variant), {"reach": 2}))
    assert reach(varied) == [[2, 2], [4, 4]]
    assert reach(varied.vary(scenario="s"))[1] == [4, 4]
    assert arrays_at(varied._scenarios["s"].table)["reach"].ravel().tolist() == [3, 4]


def test_so_does_the_command(tmp_path):
    path = ROOT / "tests" / "faults" / "scenario-erases-effect" / "analysis.toml"
    varied = equicea.api.analysis.load_with(path, None, {"transition[well,sick]": 0.05})
    assert "transition[drug,well,sick]" in [entry.name for entry in varied._variant.table.entries["transition"]]
    ran = command(
        "run", path, "--set", "transition[to dead]=0.01", "--draws", 4, "--no-report", "--out", tmp_path / "o"
    )
    assert "overwrites the narrower row transition[sick,dead]" in ran.out + ran.err


def test_an_overwritten_narrower_row_is_named_unless_it_is_repeated():
    analysis = small_analysis(BY_GROUP)
    varied = analysis.vary({"reach": 3})
    assert reach(varied)[0] == [3, 3]
    assert warnings_of(varied)[0].startswith("reach overwrites the narrower row reach[rich].")
    for repeated in (2, 3):
        varied = analysis.vary({"reach": 3, "reach[rich]": repeated})
        assert (reach(varied)[0], warnings_of(varied)) == ([3, repeated], [])


@pytest.mark.parametrize("changes", [{"reach": 2}, {"reach": [5, 6]}, {"reach[new]": 9}, {"reach[rich]": 9}])
def test_a_change_that_loses_no_narrower_row_gets_no_warning(changes):
    assert not warnings_of(small_analysis(BY_GROUP).vary(changes))


def test_a_change_that_reaches_only_rows_with_a_policy_says_so():
    analysis = small_analysis("reach,old,,,1\nreach,new,,,4\nhealth,,each,,,reach")
    (warning,) = warnings_of(analysis.vary({"reach[poor]": 2}))
    assert 'Name the policy, as in "reach[old,poor]"' in warning
    named = analysis.vary({"reach[old,poor]": 2})
    assert (reach(named), warnings_of(named)) == ([[2, 1], [4, 4]], [])
    with pytest.raises(equicea.InputError, match=r'Name the policy, as in "reach\[new\]"'):
        analysis.vary({"reach": 2})


def test_a_change_that_replaces_a_formula_which_holds_the_effect_gets_a_warning():
    rows = "rr,,,,1\nrr,new,,,2\nusual,,,,3\nreach,,,,,usual * rr\nhealth,,each,,,reach\ndeaths,,each,,,rr[old]"
    analysis = small_analysis(rows)
    (warning,) = warnings_of(analysis.vary({"reach": 4}))
    assert "replaces reach = usual * rr, which differs by policy through rr" in warning
    for changes, expected in [
        ({"usual": 4}, [[4, 4], [8, 8]]),
        ({"reach": "4 * rr"}, [[4, 4], [8, 8]]),
        ({"reach[old]": 4, "reach[new]": 4}, [[4, 4], [4, 4]]),
        ({"reach": 4, "reach[old]": 4, "reach[new]": 4}, [[4, 4], [4, 4]]),
        ({"deaths": 4}, [[3, 3], [6, 6]]),
    ]:
        varied = analysis.vary(changes)
        assert (reach(varied), warnings_of(varied)) == (expected, [])


def test_a_count_for_each_group_may_be_set_to_its_own_value():
    analysis = small_analysis("health,old,poor,,1\nhealth,old,rich,,2\nhealth,new,each,,5")
    assert analysis.vary({"health[new]": 5}).values == analysis.values


@pytest.mark.parametrize(
    ("place", "says_which"),
    [
        (Place(key="scenarios.low"), True),
        (Place(key="scenarios.low.reach"), True),
        (Place(key="scenarios.low_cost.reach"), False),
        (Place("scenarios.lowland.csv", row=2), False),
    ],
)
def test_a_problem_names_its_scenario_unless_its_place_does(place, says_which):
    (problem,) = in_scenario("low", [Problem(place, "it is wrong.")])
    assert problem.message == ("it is wrong." if says_which else 'in the scenario "low", it is wrong.')
