"""The remedies offered about a cohort model.

People are counted at the start of two cycles, so one who dies with probability p in the first lives 2 - p years.
"""

import math

from following import (
    DECISION,
    GROUPS,
    TOML,
    add_rows,
    analysis,
    append,
    case,
    copy,
    delete,
    each_of,
    edit,
    follow,
    paste,
    steps,
    take_suggestion,
)

HEADER = "parameter,policy,state,to,value,formula,distribution,se,group"
ROWS = """start,,well,,1
transition,old,well,dead,0.3
transition,new,well,dead,0.1
state_health,,well,,1
state_public_cost,,well,,10
discount_health,,,,0
discount_cost,,,,0"""
KEYS = '[cohort]\nstates = ["well", "dead"]\ndead = ["dead"]\ncycles = 2\ncounting = "start"'
MEANT = {"health_gain": 0.2}


def cohort(rows="", toml="", *, wrong=None, **keys):
    """`wrong` is a step that spoils the analysis."""
    header = f"{HEADER},stratum" if "strata" in keys else HEADER
    given = analysis(f"{ROWS}\n{rows}", f"{KEYS}\n{toml}", header=header, model='"cohort"', **keys)
    return wrong(given, "") if wrong else given


def undo(words, right, wrong, **options):
    """A case whose remedy is to put back what was mistyped."""
    return case(words, cohort(wrong=edit(right, wrong)), cohort(), **options)


WITH_SICK = edit('"well", ', '"well", "sick", ')
SICKNESS = "transition,,well,sick,0.5\ntransition,,sick,dead,0.5\nstate_health,,sick,,1\nstate_public_cost,,sick,,10"
STRATA = {"strata": '["young", "aged"]'}


@each_of(
    case("needs a table [cohort]", cohort(wrong=delete(KEYS)), append(TOML, KEYS)),
    undo("the word is reserved", "well", "all"),
    undo("appears twice", '["well", ', '["well", "well", '),
    undo("since it means a", '["well", ', '["well", "to well", '),
    case("not among the states", cohort(wrong=edit('= ["dead"]', '= ["ded"]')), take_suggestion("ded")),
    undo("Remove the living states", '= ["dead"]', '= ["well", "dead"]'),
    undo("also names a policy", "well", "new"),
    case("also names a stratum", cohort("stratum_share,,,,1", strata='["well"]'), edit('["well"]', '["adults"]')),
    case("start is missing", cohort(wrong=delete("start,,well,,1")), add_rows("start,,well,,1")),
    case("so nobody starts", cohort(wrong=edit("start,,", "start,old,")), add_rows("start,new,well,,1")),
    case(
        "leave their policy blank",
        cohort(wrong=delete("transition,new,well,dead,0.1")),
        add_rows("transition,new,well,dead,0"),
        meant={"health_gain": 0.3},
    ),
    case("swap its state and to", cohort(wrong=edit("new,well,dead", "new,dead,well")), cohort()),
    case(
        "Write 1 minus",
        cohort('state_public_cost,new,well,,,"transition[well,well]"'),
        edit("transition[well,well]", "1 - transition[well,dead]"),
    ),
    case("Check the rows of this state", cohort("transition,old,well,well,0.5"), edit("well,0.5", "well,0.7")),
    case(
        "Put priors on those",
        cohort("transition,old,well,well,0.7,,beta,0.1"),
        steps(delete(",,beta,0.1"), edit("0.3", "0.3,,beta,0.1")),
    ),
    case("nobody ever reaches", cohort(wrong=WITH_SICK), add_rows(SICKNESS)),
    case(
        "list the state under dead",
        cohort(wrong=steps(edit('= ["dead"]', "= []"), edit("state_health,,well", "state_health,,"))),
        edit("= []", '= ["dead"]'),
    ),
    case("a death counts as no loss", cohort("state_health,,dead,,1"), edit("dead,,1", "dead,,0")),
    case(
        "look like disability weights",
        cohort(wrong=edit("health,,well,,1", "health,,well,,0.05"), health_unit='"DALY"'),
        edit("0.05", "0.95"),
        meant={"health_gain": 0.19},
    ),
    case(
        "make it negative",
        cohort("move_health,,well,dead,30"),
        edit(",30", ",-30"),
        meant={"health_gain": 0.2 + 30 * (0.9**2 - 0.7**2)},
    ),
    case(
        "For those who enter it later",
        cohort("start_public_cost,,dead,,50"),
        edit("start_public_cost,,dead,,", "move_public_cost,,,dead,"),
        meant={"public_cost": 2 - 50 * (0.9**2 - 0.7**2)},
    ),
    case("Check its state and to", cohort("move_public_cost,,dead,well,50"), edit("dead,well", "well,dead")),
    case(
        "tests for a time of 0",
        cohort("state_public_cost,new,well,,,10 + 50 * (cycle == 0)"),
        edit("state_public_cost,new,well,,,10 + 50 * (cycle == 0)", "start_public_cost,new,,,50"),
        meant={"public_cost": 52},
    ),
    case(
        "give this outcome a formula",
        cohort(toml="[outcomes.visits]"),
        add_rows("state_visits,,well,,3"),
        append(TOML, 'formula = "3"'),
    ),
    case(
        "Make them agree",
        cohort("cycles,,,,5\nstate_public_cost,new,well,,,cycles"),
        edit("cycles,,,,5", "cycles,,,,2"),
    ),
    case("counts from 1 by itself", cohort("cycle,,,,5"), delete("cycle,,,,5")),
    case("Give it a formula without", cohort("population,,,,,cycle"), edit(",cycle", ",1")),
    case(
        "does not set the size",
        cohort("group_share,,,,0.25,,,,poor\ngroup_share,,,,0.75,,,,rich", DECISION, groups=GROUPS),
        copy(r"formula (.*?),", lambda formula: add_rows(f"population,,,,,{formula}")),
        meant={"health_gain": [50, 150]},
    ),
    case(
        "the size of each stratum",
        cohort(**STRATA),
        add_rows("stratum_share,,,,0.5"),
        add_rows("cohort,,,,0.5,,,,,each"),
    ),
    case(
        "Remove one of the two",
        cohort("stratum_share,,,,0.5\ncohort,,,,0.5,,,,,each", **STRATA),
        delete("stratum_share,,,,0.5"),
        delete("cohort,,,,0.5,,,,,each"),
    ),
    case(
        "occupancy takes one state",
        cohort('state_public_cost,new,well,,,"occupancy[well,dead]"'),
        edit("well,dead]", "well] + occupancy[dead]"),
    ),
    case(
        "For `to` alone",
        cohort(toml='[scenarios.s]\n"transition[new,,dead]" = 0.2', wrong=edit("new,well,dead", "new,,dead")),
        edit(",,dead]", ",to dead]"),
        meant={"s/health_gain": 0.1},
    ),
    case(
        "would change the moves from",
        cohort("move_public_cost,,,dead,0", "[scenarios.s]\n'move_public_cost[dead]' = 50"),
        paste(r'Write (".*")', "'move_public_cost[dead]'"),
        meant={"s/public_cost": 2 - 50 * (0.9**2 - 0.7**2)},
    ),
    case(
        "Results are in",
        cohort("state_health,,dead,,1", wrong=edit("health,,well,,1", "health,,well,,0.05"), health_unit='"DALY"'),
        steps(edit("0.05", "0.95"), edit("dead,,1", "dead,,0")),
        meant={"health_gain": 0.19},
    ),
    case(
        "changes no transition",
        cohort("transition,new,,,0.1", wrong=steps(delete("transition,new,well,dead,0.1"), edit("old,well", ",well"))),
        edit("new,,,0.1", "new,well,dead,0.1"),
    ),
    case(
        "have no row for staying",
        cohort(
            "transition,new,well,dead,,,dirichlet(events=10)\ntransition,new,well,sick,,,dirichlet(events=0)\n"
            + SICKNESS.replace(",,well,sick", ",old,well,sick"),
            wrong=steps(WITH_SICK, delete("transition,new,well,dead,0.1")),
        ),
        add_rows("transition,new,well,well,,,dirichlet(events=90)"),
    ),
    case(
        "a cycle is not a year",
        cohort(
            toml='[life_table]\nfile = "l.csv"\nrate = "mx"',
            wrong=steps(
                edit("cycles = 2", "cycles = 2\ncycle_years = 0.5"), edit("dead,0.1", 'dead,,"death_chance(20)"')
            ),
        )
        | {"l.csv": "age,mx\n20,0.2\n21+,0.2\n"},
        edit("(20)", "(20, cycle_years)"),
        meant={"health_gain": 0.5 * (math.sqrt(1 - 0.2 / 1.1) - 0.7)},
    ),
)
def test_cohort(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
