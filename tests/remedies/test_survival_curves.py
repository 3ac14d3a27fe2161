"""The remedies offered about a partitioned survival model.

People are counted at the start of two cycles, so those on the overall survival curve p^cycle live 1 + p years.
"""

from following import add_rows, analysis, case, delete, each_of, edit, follow, paste, steps

HEADER = "parameter,policy,state,to,value,formula"
STABLE = "survival,,stable,,,0.5^cycle"
CURVES = f"{STABLE}\nsurvival,old,progressed,,,0.7^cycle\nsurvival,new,progressed,,,0.9^cycle"
MOVES = """start,,stable,,1
transition,,stable,progressed,0.2
transition,old,,dead,0.3
transition,new,,dead,0.1"""
REWARDS = """state_health,,stable,,1
state_health,,progressed,,1
state_public_cost,,stable,,10
discount_health,,,,0
discount_cost,,,,0"""
KEYS = '[cohort]\nstates = ["stable", "progressed", "dead"]\ndead = ["dead"]\ncycles = 2\ncounting = "start"'


def partitioned(rows="", curves=CURVES, keys=KEYS):
    return analysis(f"{curves}\n{REWARDS}\n{rows}", keys, header=HEADER, model='"partitioned-survival"')


TAKE_MODEL = paste(r'use (model = "\w+")', 'model = "partitioned-survival"')
USE_A_COHORT = steps(TAKE_MODEL, edit(CURVES, MOVES))
COST_OF_PROGRESSING = "move_public_cost,new,stable,progressed,50"


@each_of(
    case("no row gives survival[stable]", partitioned(curves=CURVES.replace(STABLE, "")), add_rows(STABLE)),
    case(
        "the dead have no curve",
        partitioned(curves=CURVES.replace("progressed", "dead")),
        paste(r'write "(\w+)" here', ",dead,,", ",{},,"),
    ),
    case(
        "has one dead state",
        partitioned(keys=KEYS.replace('"stable", "progressed", "dead"', '"dead", "stable", "progressed"')),
        partitioned(),
    ),
    case("has no start", partitioned("start,,stable,,1"), delete("start,,stable,,1")),
    case("has no transition", partitioned(MOVES), delete(MOVES), steps(TAKE_MODEL, delete(CURVES))),
    case(
        "To change that",
        partitioned() | {"command": "check --set start[stable]=1"},
        USE_A_COHORT,
    ),
    case(
        "how long people have been in a state",
        partitioned("state_public_cost,,progressed,,,5 * time_in_state"),
        paste(r"Write (\w+) for", "time_in_state"),
        USE_A_COHORT,
    ),
    case(
        "and the state blank",
        partitioned("move_public_cost,,progressed,dead,50"),
        edit("progressed,dead,50", ",dead,50"),
        meant={"public_cost": 50 * (0.7**2 - 0.9**2)},
    ),
    case(
        "an amount per year",
        partitioned(COST_OF_PROGRESSING),
        edit(COST_OF_PROGRESSING, "state_public_cost,new,progressed,,50"),
        meant={"public_cost": 50 * (0.9 - 0.5)},
    ),
    case("needs a move", partitioned(COST_OF_PROGRESSING), USE_A_COHORT),
    case(
        "does not depend on cycle",
        partitioned(curves=CURVES.replace(",0.9^cycle", "0.9")),
        paste(r"write p(\S+)\.", "progressed,,0.9", "progressed,,,0.9{}"),
    ),
    case(
        "check the order of the states",
        partitioned(keys=KEYS.replace('"stable", "progressed"', '"progressed", "stable"')),
        partitioned(),
    ),
    case(
        "how the curves are extrapolated",
        partitioned(curves=CURVES.replace("0.5^cycle", "0.6 / cycle^0.1")),
        edit("0.6 / cycle^0.1", "0.6^cycle"),
    ),
    case(
        "one cycle late",
        partitioned(curves=CURVES.replace("cycle", "(cycle - 1)")),
        paste(r"write (\w+) in place", "(cycle - 1)"),
    ),
)
def test_survival_curves(remedy, tmp_path):
    follow(remedy, tmp_path, {"health_gain": 0.2})
