"""A package's status quo, its sizes and its sums: each is right, or has a warning whose remedy works."""

import numpy as np
import pytest
from choosing import simple_package
from support import priors, small_analysis

import equicea
from equicea.cli.live.controls import controls_of
from equicea.decision.choose.sizes import people_served
from equicea.parameters.validity import arrays_at

WHOLE = {"package": "whole", "maximise": "health_gain"}
RISKS = "rr,nets,,,0.75\nrr,spray,,,0.8\n"
DEATHS = "deaths,,,,,1000 * rr\nhealth,,,,,-30 * deaths\n"
CASES = "cases,nets,,,10\ncases,spray,,,4\n"


def package(rows, **settings):
    return equicea.Analysis(priors=priors(rows), model="formulas", **{"choose": WHOLE, "draws": 1} | settings)


def warnings_of(analysis):
    return [warning.message for warning in analysis._variant.warnings]


def by_policy(analysis, name):
    policies = len(analysis._variant.settings.policies)
    return np.broadcast_to(arrays_at(analysis._variant.table)[name].ravel(), policies).tolist()


def funded(results):
    return results.tables["chosen"].query("base > 0")["name"].tolist()


@pytest.mark.parametrize(
    ("rows", "name", "expected"),
    [
        (RISKS + "rr,nothing,,,1\n" + DEATHS, "health", [-30_000, -22_500, -24_000]),
        (RISKS + "rr,,,,1\n" + DEATHS, "health", [-30_000, -22_500, -24_000]),
        (RISKS + "rr,,,,1\nhealth,,,,,-30000 * rr", "health", [-30_000, -22_500, -24_000]),
        (RISKS + "rr,,,,1\npublic_cost,tests,,,5\n" + DEATHS, "health", [-30_000, -22_500, -24_000, -30_000]),
        (RISKS + CASES + "rr,,,,1\npublic_cost,,,,,100 + cases\n" + DEATHS, "public_cost", [0, 110, 104]),
        (RISKS + CASES + "rr,nothing,,,1\nhealth,,,,,cases - 100 * rr", "health", [-100, -65, -76]),
        (CASES + "cases,nothing,,,0\nhealth,,,,,cases * (40 / cases)", "health", [0, 40, 40]),
        (CASES + "health,,,,,cases\npublic_cost,,,,500", "public_cost", [0, 500, 500]),
    ],
)
def test_the_status_quo_has_what_the_table_gives_it_and_is_otherwise_empty(rows, name, expected):
    analysis = package(rows)
    assert by_policy(analysis, name) == pytest.approx(expected)
    assert not warnings_of(analysis)
    assert controls_of(analysis._variant)


@pytest.mark.parametrize(
    "rows", ["public_cost,,,,500\n", "public_cost,,,,,price\nprice,,,,500\nprice,spray,,,900\n"], ids=["flat", "usual"]
)
def test_a_total_that_listing_the_policies_would_change_gets_a_warning(rows):
    rows += "health,nets,,,5\nhealth,spray,,,3\n"
    (warning,) = warnings_of(package(rows))
    assert 'public_cost is taken as 0 under the status quo, "nothing", though the rows give it 500' in warning
    confirmed = package(rows + "public_cost,nothing,,,0")
    listed = package(rows, policies=["nothing", "nets", "spray"])
    assert [by_policy(x, "public_cost")[0] for x in (package(rows), confirmed, listed)] == [0, 0, 500]
    assert not warnings_of(confirmed) + warnings_of(listed)


def test_a_fixed_cost_that_the_status_quo_would_share_gets_a_warning():
    rows = CASES + "cases,nothing,,,0\nhealth,,,,,cases\npublic_cost,,,,,100 + cases\n"
    assert "public_cost is 100 under the status quo" in warnings_of(package(rows))[0]
    fixed, listed = package(rows + "public_cost,nothing,,,0"), package(rows, policies=["nothing", "nets", "spray"])
    assert [by_policy(x, "public_cost")[0] for x in (package(rows), fixed, listed)] == [100, 0, 100]
    assert not warnings_of(fixed) + warnings_of(listed)


def test_an_outcome_that_lacks_only_some_inputs_gets_a_warning():
    rows = CASES + "health,,,,,cases\nstaff,,,,2\nstaff,nets,,,3\n"

    def analysis(more, formula="staff + cases"):
        return package(rows + more, outcomes={"hours": {"formula": formula}})

    (warning,) = warnings_of(analysis(""))
    assert "add rows for cases under that policy" in warning and "move its formula to a row" in warning
    counted, confirmed = analysis("cases,nothing,,,0"), analysis("time,,,,,staff + cases\ntime,nothing,,,0", "time")
    assert [by_policy(x, "outcomes.hours")[0] for x in (counted, confirmed)] == [2, 0]
    assert not warnings_of(counted) + warnings_of(confirmed)


def test_a_status_quo_of_another_name_gets_a_warning():
    rows = "rr,today,,,1\n" + RISKS + DEATHS
    assert "nobody dies under the status quo" in warnings_of(package(rows))[0]
    assert not warnings_of(package(rows, policies=["today", "nets", "spray"]))
    assert not warnings_of(package(rows + "deaths,nothing,,,0"))


@pytest.mark.parametrize(
    ("test", "size", "expected", "warned"),
    [
        ("cases,test,,,100", "cases", [200, 100], True),
        ("cases,test,each,,100", "cases", [200, 200], False),
        ("cases,test,poor,,50\ncases,test,rich,,50", "cases", [200, 100], False),
        ("cases,test,,,100", "2 * cases", [400, 200], True),
        ("cases,test,,,,100 * population / total(population)", "cases", [200, 100], False),
        ("cases,test,each,,100", "total(cases)", [200, 200], False),
        ("cases,test,,,100", "cases[poor]", [120, 100], False),
    ],
)
def test_a_size_for_everyone_counts_once(test, size, expected, warned):
    rows = "population,,each,,9\nhealth,treat,each,,1\ncases,none,,,0\ncases,treat,poor,,120\ncases,treat,rich,,80\n"
    choose = {"package": "partial", "maximise": "health_gain", "size": size}
    choose |= {"requires": [{"policy": "treat", "needs": "test"}]}
    analysis = small_analysis(rows + test, policies=["none", "treat", "test"], choose=choose)
    assert people_served(analysis._variant.table).tolist() == expected
    assert ["counts once" in warning for warning in warnings_of(analysis)] == [True] * warned


def test_two_substitutes_that_are_both_funded_get_a_warning():
    def run(*substitutes):
        choose = {"size": "people", "substitutes": substitutes}
        return simple_package(choose, health=[10, 7, 6], people=[100, 40, 50]).run()

    both = run(["a", "b", "c"])
    assert funded(both) == ["b", "c"]
    assert 'The substitutes "b" and "c" are both funded' in both.warnings[0]
    one = run(["a", "b", "c"], ["b", "c"])
    assert (funded(one), list(one.warnings)) == (["a"], [])


def test_an_intervention_that_its_requirement_shuts_out_gets_a_warning():
    def run(**rule):
        choose = {"size": "people", "requires": [{"policy": "a", "needs": "b", **rule}]}
        return simple_package(choose, health=[10, 1], people=[100, 30]).run()

    shut_out = run()
    assert funded(shut_out) == ["b"]
    assert "can never fund it" in shut_out.warnings[0] and "ratio = 3.34." in shut_out.warnings[0]
    let_in = run(ratio=3.34)
    assert (funded(let_in), list(let_in.warnings)) == (["a", "b"], [])


@pytest.mark.parametrize(("people", "told"), [([0, 30], "can be funded without"), ([30, 0], "can never be funded")])
def test_a_size_of_0_in_a_requirement_gets_a_warning(people, told):
    choose = {"package": "partial", "size": "people", "requires": [{"policy": "a", "needs": "b"}]}
    assert told in warnings_of(simple_package(choose, health=[10, 1], people=people))[0]


@pytest.mark.parametrize(
    ("totals", "told"),
    [
        (DEATHS, "reduces deaths by 1,250, where the status quo has 1,000"),
        ("health,,,,,-100 * rr", "reduces lost health by 125, where the status quo has 100"),
        ("health,,,,,1 - rr\nprivate_cost,,,,,80 * rr", "reduces private_cost by 100, where the status quo has 80"),
    ],
)
def test_a_package_that_averts_more_than_there_is_gets_a_warning(totals, told):
    rows = "rr,,,,1\nrr,nets,,,0.35\nrr,spray,,,0.4\n" + totals
    policies = ["today", "nets", "spray"]
    (warning,) = package(rows, policies=policies).run().warnings
    assert told in warning
    assert not package(rows, policies=policies, choose=WHOLE | {"substitutes": [policies[1:]]}).run().warnings


def test_changes_in_deaths_and_savings_may_add_up_to_less_than_0():
    rows = "health,nets,,,5\nhealth,spray,,,4\ndeaths,nets,,,-9\ndeaths,spray,,,-8\npublic_cost,nets,,,-3"
    assert not package(rows).run().warnings


def test_one_policy_that_averts_more_deaths_than_occur_gets_a_warning():
    rows = "deaths,old,each,,100\ndeaths,new,each,,,100 * (1 - effect)\neffect,,,,0.4"
    results = small_analysis(rows, scenarios={"percent": {"effect": 40}}).run(2)
    results.tables["scenarios"]
    (warning,) = results.warnings
    assert warning.startswith('In the scenario "percent": "new" averts 4,000 deaths in "poor", but only 100 occur')
