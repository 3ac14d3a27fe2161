"""A default does not stand in silently for a sibling's row, and ordinary uses of a default get no warning."""

import pandas as pd
import pytest
from support import small_analysis

import equicea

FIVE = {"groups": [f"Q{at}" for at in range(1, 6)]}
THREE = {"policies": ["old", "new", "newer"]}
CARE = {"model": "prevention-treatment", "options": {"treatment_effect": "linear"}}
DISEASES = CARE | {"conditions": ["flu", "cold"]}
BURDEN = "population,,each,,1000\ndeaths,,each,each,10\n"
VACCINE = BURDEN + "vaccine_coverage,new,,,0.5\nvaccine_effectiveness,,,,0.5\n"
PRICED = VACCINE + "vaccine_price,,,,2\n"
TREATED = PRICED + "treatment_coverage,,,,0.3\noutpatient_public_cost,,,,4\n"
ACCESS = (
    "population,,each,,1000\nincidence,,,,0.1\naccess,,,,0.2\naccess,new,,,0.21\nuntreated_mortality,,,,0.3\n"
    "public_share,,,,0.5\nspecialist_mortality,,,,0.1\nspecialist_procedure_cost,,,,50\n"
)


def warnings_of(analysis):
    return [warning.message for warning in analysis._variant.warnings]


def by_group(parameter, policy, *groups):
    return "".join(f"{parameter},{policy},Q{at},,5\n" for at in groups)


@pytest.mark.parametrize(
    ("rows", "settings", "named", "remedy"),
    [
        ("health,new,each,,5\npublic_cost,old,each,,9", {}, "public_cost[new]", "public_cost,new,each,,0"),
        ("health,old,each,,4\nhealth,new,each,,5", THREE, "health[newer]", "health,newer,each,,0"),
        ("health,new,each,,5\ndeaths,,poor,,9", {}, "deaths[rich]", "deaths,,rich,,0"),
        (by_group("health", "new", 1, 2, 4, 5), FIVE, "health[new,Q3]", "health,new,Q3,,0"),
        (
            "health,new,poor,,5\nhealth,new,rich,,3\npublic_cost,new,poor,,9",
            {},
            "public_cost[new,rich]",
            "public_cost,new,rich,,0",
        ),
        ("population,,each,,9\nhealth,new,each,,5\ngroup_share,,poor,,0.5", {}, "[rich]", "group_share,,rich,,0.5"),
        (PRICED + "doses,,poor,,2", CARE, "doses[rich]", "doses,,rich,,1"),
        (TREATED + "incidence,,,flu,0.4", DISEASES, "incidence[cold]", "incidence,,,cold,0"),
        (
            VACCINE + "vaccine_price,new,,,2\nvaccine_coverage,newer,,,0.9",
            CARE | THREE,
            "vaccine_price[newer]",
            "vaccine_price,newer,,,0",
        ),
        (VACCINE + "vaccine_price,new,,,2\nvaccine_coverage,old,,,0.2", CARE, "price[old]", "vaccine_price,old,,,0"),
        (VACCINE + "doses,,,,2", CARE, "vaccine_price has none", "vaccine_price,,,,0"),
        (BURDEN + "vaccine_coverage,new,,,0.5", CARE, "vaccine_effectiveness has none", "vaccine_effectiveness,,,,0"),
        (BURDEN + "treatment_coverage,new,,,0.5", CARE, "effectiveness has none", "treatment_effectiveness,,,,0"),
        (BURDEN + "vaccine_effectiveness,new,,,0.5", CARE, "vaccine_coverage[new]", "vaccine_coverage,new,,,0.4"),
        (TREATED, CARE, "incidence has none", "incidence,,,,0"),
        (
            TREATED + "incidence,,,,0.4\ninpatient_share,,,,0.1",
            CARE,
            "inpatient_public_cost has none",
            "inpatient_public_cost,,,,0",
        ),
        (ACCESS + "voucher_share,old,,,0.4", {"model": "access"}, "voucher_share[new]", "voucher_share,new,,,0"),
        (
            ACCESS + "local_share,new,,,0.5\nlocal_indirect_cost,,,,4",
            {"model": "access"},
            "specialist_indirect_cost has none",
            "specialist_indirect_cost,,,,0",
        ),
        ("health,new,each,,5", THREE, '"old" and "newer" apart', "health,newer,each,,0"),
        ("health,new,each,,5\nhealth,newer,each,,5", THREE, '"new" and "newer" apart', "deaths,newer,each,,-1"),
    ],
)
def test_a_missing_row_is_named_and_typing_it_ends_the_warning(rows, settings, named, remedy):
    assert any(named in warning for warning in warnings_of(small_analysis(rows, **settings)))
    assert not warnings_of(small_analysis(f"{rows.strip()}\n{remedy}", **settings))


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ("health,new,each,,5\npublic_cost,new,each,,9", {}),
        ("health,new,each,,5\nhealth,newer,each,,6\npublic_cost,newer,each,,9", THREE),
        ("health,old,each,,0\nhealth,new,each,,5\npublic_cost,newer,each,,9", THREE),
        ("health,new,poor,,5\npublic_cost,new,poor,,9", {}),
        (by_group("health", "new", 1, 2), FIVE),
        (by_group("health", "new", 1, 2), {"groups": ["Q1", "Q2", "Q3"]}),
        (PRICED + "delivery_cost,new,,,1\nvaccine_coverage,old,,,0.2", CARE),
        (VACCINE + "vaccine_price,new,,,2", CARE),
        (VACCINE.replace("coverage,new", "coverage,old") + "vaccine_coverage,new,,,0\nvaccine_price,old,,,2", CARE),
        (BURDEN + "vaccine_coverage,new,,,0.5\nvaccine_effectiveness,,,flu,0.5", DISEASES),
        (BURDEN + "vaccine_coverage,new,poor,,0.5\nvaccine_effectiveness,,poor,,0.5\nvaccine_price,,poor,,2", CARE),
        (ACCESS + "voucher_share,new,poor,,1", {"model": "access"}),
    ],
)
def test_an_ordinary_use_of_a_default_gets_no_warning(rows, settings):
    assert not warnings_of(small_analysis(rows, **settings))


def test_the_default_of_a_users_own_function_is_named():
    def levels(gain, price=3.0):
        return {"health": gain, "public_cost": price}

    (warning,) = warnings_of(small_analysis("gain,,,,1\nprice,old,,,7", model=levels))
    assert "price[old] has a row, but no row gives price[new], so the model's default (3) is used" in warning


CHAIN = """start,,well,,1
transition,,well,sick,0.1
transition,,sick,dead,0.2
transition,,cured,dead,0.01
transition,drug,sick,cured,0.3
state_health,,well,,0.9
state_health,drug,cured,,0.8
state_public_cost,drug,sick,,50
"""
SICK = "state_health,,sick,,0.6\n"


def cohort(rows):
    cells = [line.split(",") for line in rows.strip().splitlines()]
    return equicea.Analysis(
        priors=pd.DataFrame(cells, columns=["parameter", "policy", "state", "to", "value"]),
        model="cohort",
        policies=["usual", "drug"],
        cohort={"states": ["well", "sick", "cured", "dead"], "dead": ["dead"], "cycles": 5},
    )


@pytest.mark.parametrize(
    ("rows", "named", "remedy"),
    [
        (SICK + "state_public_cost,usual,well,,20", "state_public_cost[drug,well]", "state_public_cost,drug,well,,0"),
        (SICK + "move_public_cost,usual,,sick,20", "move_public_cost[drug,to sick]", "move_public_cost,drug,,sick,0"),
        ("state_health,drug,sick,,0.6", "state_health[usual,sick]", "state_health,usual,sick,,0"),
        ("", "sick]", "state_health,,sick,,0"),
    ],
)
def test_a_cohorts_missing_reward_is_named(rows, named, remedy):
    (warning,) = warnings_of(cohort(CHAIN + rows))
    assert named in warning.partition("no row gives")[2]
    assert not warnings_of(cohort(f"{(CHAIN + rows).strip()}\n{remedy}"))


def test_a_state_that_a_policy_never_reaches_needs_no_reward():
    assert not warnings_of(cohort(CHAIN + SICK + "move_health,drug,,cured,-0.1"))
