"""The remedies offered about a cohort's strata, payments and size."""

from following import GROUPS, add_rows, case, copy, each_of, edit, follow, paste, steps
from remedies.test_cohort import MEANT, SICKNESS, STRATA, WITH_SICK, cohort

from equicea.parameters import moves

SHORT_STAYS = cohort(
    "population,,,,100\nincome_mean,,,,1000\nincome_gini,,,,0.3\nstate_private_cost,,well,,40",
    wrong=edit("cycles = 2", "cycles = 2\ncycle_years = 0.25"),
)
PER_HEAD = cohort(
    "population,,,,1\ncohort,,,,0.5,,,,,each\nstart_public_cost,new,well,,,100 / total_strata(population)", **STRATA
)
MIXED = """population,,,,1,,,,each
stratum_share,,,,0.8,,,,poor,young
stratum_share,,,,0.2,,,,poor,aged
stratum_share,,,,0.4,,,,rich,young
stratum_share,,,,0.6,,,,rich,aged"""
OVERRULED = cohort("move_public_cost,,well,dead,50\nmove_public_cost,new,,,20")
DEATHS = {"old": 1 - 0.7**2, "new": 1 - 0.9**2}


@each_of(
    case(
        "as start_private_cost",
        SHORT_STAYS,
        edit("state_private_cost,,well,,40", "start_private_cost,,well,,20"),
        meant={"private_cost_averted": 0},
        slow=True,
    ),
    case(
        "as move_private_cost",
        steps(WITH_SICK, add_rows(SICKNESS), edit("well,,40", "sick,,40"))(SHORT_STAYS, ""),
        edit("state_private_cost,,sick,,40", "move_private_cost,,,sick,20"),
        meant={"private_cost_averted": 100 * 20 * (0.2 - 0.4) * 0.5},
        slow=True,
    ),
    case(
        "counts each group 2 times",
        PER_HEAD,
        paste(r"Write (\w+),", "total_strata(population)"),
        paste(r", or (\S+)\.", "total_strata(population)"),
        meant={"public_cost": 2 + 100},
    ),
    case(
        "give this outcome a formula",
        cohort("population,,,,1", "[outcomes.visits]"),
        add_rows("state_visits,,well,,1"),
        add_rows("move_visits,,well,dead,1"),
        edit("[outcomes.visits]", '[outcomes.visits]\nformula = "population"'),
    ),
    case(
        "does not set the size of a group",
        cohort("group_share,,,,0.4,,,,poor\ngroup_share,,,,0.6,,,,rich", groups=GROUPS),
        copy(r"formula (.*), for", lambda formula: add_rows(f"population,,,,,{formula}")),
        meant={"health_gain": [400 * 0.2, 600 * 0.2]},
    ),
    case(
        "healthy years already lived",
        cohort(MIXED, '[decision]\nthreshold = 1000\nbaseline = "modelled"', groups=GROUPS, **STRATA),
        add_rows("baseline_health,,,,30,,,,poor\nbaseline_health,,,,45,,,,rich"),
        meant={"health_gain": [0.2, 0.2]},
    ),
    case(
        "repeat this one for each move",
        OVERRULED,
        edit("cost,,well,dead", "cost,old,well,dead"),
        edit("new,,,20", "new,well,dead,20"),
        meant={"public_cost": 2 + 20 * DEATHS["new"] - 50 * DEATHS["old"]},
    ),
)
def test_cohort_details(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


RARE_MOVES = SICKNESS.replace("well,sick,0.5", "well,sick,0.001") + "\ntransition,,sick,well,0.0001"


@each_of(
    case("Use fewer states", cohort(RARE_MOVES, wrong=WITH_SICK), cohort()),
    case("set the rarest moves to 0", cohort(RARE_MOVES, wrong=WITH_SICK), edit("well,0.0001", "well,0")),
)
def test_too_many_moves(remedy, tmp_path, monkeypatch):
    monkeypatch.setattr(moves, "MOST_MOVES", 3)
    follow(remedy, tmp_path, MEANT)


LONG = cohort("move_public_cost,,well,dead,,time_in_state", wrong=edit("cycles = 2", "cycles = 40"))


@each_of(
    case("Use fewer cycles", LONG, edit("cycles = 40", "cycles = 2")),
    case(
        "where longer stays are alike",
        LONG,
        paste(r"write (min.*?\))", "time_in_state", '"{}"'),
        meant={"health_gain": sum(0.9**cycle - 0.7**cycle for cycle in range(40))},
    ),
)
def test_too_many_cells(remedy, tmp_path, monkeypatch):
    monkeypatch.setattr(moves, "MOST_CELLS", 2000)
    follow(remedy, tmp_path, MEANT)
