import re

import pytest
from models.cohort.cohorts import SICK, cohort, transition_table
from support import one, small_analysis

import equicea


def chances(analysis, policy="new"):
    return transition_table(analysis)[policy, "all"].round(9).to_dict()


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("transition,,,sick,well,,0.2 * cycle", r'leaving "sick".*row 7.*row 4.* 1.1 in cycle 5.*at most 1'),
        ("transition,new,,sick,well,0.95", r'leaving "sick" for "new".* 1.05 in cycle 1'),
        ("transition,,,sick,dead,,0.3 * time_in_state", r"row 7.*\[sick,dead\].* 1.2 in cycle 4, at time_in_state 4"),
        ("state_health,,,sick,,,1 / (3 - cycle)", r"row 7.*state_health\[sick\].*in cycle 3.*finite"),
        ("start,,,sick,,0.1", r"starting shares.*row 2.*row 7.* 1.1, but must be 1\."),
        ("transition,,,sik,dead,0.1", r'row 7.*"sik" is not a state.*"sick"'),
        ("transition,,,sick,new,0.1", r'"new" is a policy, not a state'),
        ("transition,,,dead,well,0.1", r'row 7.*nobody leaves "dead"'),
        ("transition,,,sick,,0.1", r"transition\[sick\] overlaps transition\[to dead\]"),
        ("cycle,,,,,1\ncohort,,,,,,cycle", r"row 7.*counts from 1 by itself"),
        ("x,,,,,,cycle\ncohort,,,,,,x", r"cohort .* cannot vary by cycle, but x uses cycle"),
        ("end_weight,,,,,,time_in_state", r"cannot vary by time_in_state"),
        ("state_health,,,,sick,1", r"cannot vary by to"),
        ("state_health,,,sick,,,transition[sick;sick]", r"cannot read the probability of staying"),
    ],
)
def test_refusals_name_the_row_the_state_and_the_cycle(rows, told):
    with pytest.raises(equicea.InputError, match=told) as caught:
        cohort(SICK + rows)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        ({"cycles": 10**9}, "10,?000"),
        ({"states": [*map(str, range(500)), "dead"]}, "200"),
        ({"states": ["well", "sick", "new", "dead"]}, "also names a policy"),
        ({"states": ["well", "sick", "died"]}, 'dead lists "dead"'),
        ({"conditions": ["a"]}, "stratum_share is missing"),
        ({"outcomes": {"falls": {}}}, "no row gives state_falls or move_falls"),
    ],
)
def test_faulty_settings(settings, told):
    with pytest.raises(equicea.InputError, match=told):
        cohort(SICK, **settings)


def test_too_much_work_is_refused_with_a_remedy_that_works():
    with pytest.raises(equicea.InputError, match=re.escape("min(time_in_state, 10)")):
        cohort(SICK + "state_health,,,sick,,,1 / time_in_state", cycles=10_000)
    cohort(SICK + "state_health,,,sick,,,1 / min(time_in_state; 10)", cycles=10_000)


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("p,,,,,0.8,,beta,,10\ntransition,,,sick,well,,p * (cycle = 4)", r'leaving "sick".*cycle 4.*p = 0.9'),
        ("start,,,sick,,0,,normal,0.01", "start"),
    ],
)
def test_a_fault_in_any_draw_is_refused(rows, told):
    with pytest.raises(equicea.InputError, match=rf"in \d+ of 20 draws.*{told}"):
        cohort(SICK + rows).run(20)


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("transition,,,well,well,0.7\ntransition,,,dead,dead,1\ntransition,,,dead,well,0", None),
        ("transition,,,well,well,0.6", r"transition\[well,well\] is 0.6.*which is 0.7"),
        ("transition,,,well,well,0.7,,beta,,50", "has no effect"),
        ("move_health,,,sick,well,1", "no transition makes such a move"),
        ("move_health,new,,,,1\nmove_health,,,well,sick,2", r"not apply where move_health\[well,sick\].*a policy"),
        ("move_health,new,,,,1\nmove_health,,,well,sick,2\nmove_health,new,,well,sick,2", None),
        ("cycle_years,,,,,0.25\nmove_health,,,,,,cycle_years", "where cycle_years is 1, and not this row"),
        ("cycle_years,,,,,1\nmove_health,,,,,,cycle_years", None),
    ],
)
def test_warnings(rows, told):
    warnings = [str(warning) for warning in cohort(SICK + rows)._variant.warnings]
    assert [bool(re.search(told, warning)) for warning in warnings] == [True] * bool(told)


def test_health_for_the_dead_who_are_not_listed_draws_a_warning():
    assert 'gives health to "dead"' in str(*cohort(SICK, more={"dead": []})._variant.warnings)
    assert not cohort(SICK + "state_health,,,dead,,0", more={"dead": []})._variant.warnings


def test_a_state_that_nobody_reaches_draws_a_warning():
    rows = SICK + "transition,,,sick,cured,0\ntransition,,,cured,relapsed,0.5"
    warnings = cohort(rows, ("well", "sick", "cured", "relapsed", "dead"))._variant.warnings
    assert [re.search('reaches the state "(.*?)"', str(warning))[1] for warning in warnings] == ["cured", "relapsed"]


def test_changes_name_states():
    analysis = cohort(SICK)
    assert {"transition[well,sick]", "transition[to dead]", "start[well]"} <= analysis.values.keys()
    changed = chances(analysis.vary({"transition[to dead]": 0.3, "transition[new, sick, well]": "0.1 * cycle"}))
    assert changed == {
        **{("well", "well"): 0.5, ("well", "sick"): 0.2, ("well", "dead"): 0.3, ("dead", "dead"): 1},
        **{("sick", "well"): 0.5, ("sick", "sick"): 0.6, ("sick", "dead"): 0.3},
    }
    assert chances(analysis.vary({"transition[sick,dead]": 0.5}))["well", "dead"] == 0.1
    assert chances(analysis.vary({"transition[sick,well]": "0.1 * cycle", "cohort.cycles": 2}))["sick", "well"] == 0.2
    with pytest.raises(equicea.InputError, match=re.escape('Write "transition[to dead]"')):
        analysis.vary({"transition[dead]": 0.3})


def test_a_change_with_no_state_spares_the_dead():
    analysis = cohort(SICK + "state_public_cost,,,dead,,5").vary({"state_public_cost": 70})
    assert analysis.values["state_public_cost[dead]"] == 5
    assert analysis.values["state_public_cost[sick]"] == 70


def test_a_formula_of_ones_own_needs_no_row_for_the_dead_until_they_are_asked_for():
    rows = SICK + "ratio,,,well,,1\nratio,,,sick,,3\nrate,,,,,,0.1 * ratio\nrisk,,,,,,rate\ntransition,new,,,dead,,risk"
    rows += "\ntransition,new,,well,sick,0.2"
    assert chances(cohort(rows))["sick", "dead"] == 0.3
    with pytest.raises(equicea.InputError, match=re.escape("needs risk[dead]")):
        cohort(rows + "\nstate_health,,,dead,,,risk")


def test_other_models_keep_their_own_cycle_start_and_state():
    names = ("cycle", "start", "state", "to", "time_in_state", "cohort", "transition")
    rows = "".join(f"{name},,,,{at + 2}\n" for at, name in enumerate(names)) + f"health,new,each,,,{' * '.join(names)}"
    results = small_analysis(rows).run(1)
    assert one(results.tables["outcomes"], group="poor")["base"] == 40320
    assert "trace" not in results.tables


@pytest.mark.parametrize(("typed", "years"), [("1/12", 1 / 12), ("7 / 365.25", 7 / 365.25), (0.25, 0.25)])
def test_a_cycles_length_may_be_a_fraction(typed, years):
    assert cohort(SICK, more={"cycle_years": typed})._variant.settings.cohort.cycle_years == years


@pytest.mark.parametrize("cell", ["0.8", ",0.4 + 0.4"])
def test_the_default_for_the_dead_does_not_take_the_name_of_a_row_for_the_living(cell):
    analysis = cohort(f"start,,,well,,1\ntransition,,,well,dead,0.2\nstate_health,,,,,{cell}", ("well", "dead"))
    assert analysis.values.get("state_health", 0.8) == 0.8 and analysis.values["state_health[the dead]"] == 0
    assert analysis.run(5).inputs.input.is_unique
