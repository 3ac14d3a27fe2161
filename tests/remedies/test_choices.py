"""The remedies offered where no best choice of levers or package can be found as it was asked for."""

import pytest
from following import DECISION, GROUPS, MEANT, PEOPLE, analysis, case, delete, each_of, edit, follow, paste
from remedies.test_decisions import DOSE, levers, run
from remedies.test_results_left_out import IN_BOTH_GROUPS, from_draws

BY_GROUP = "health,nets,each,3\npublic_cost,nets,each,100\nhealth,drugs,each,2\npublic_cost,drugs,each,500"
ONE_SIZE_BY_GROUP = "cases,nets,poor,30\ncases,nets,rich,20\ncases,drugs,,10"
REQUIRES = 'size = "cases"\nrequires = [{ policy = "drugs", needs = "nets" }]'
RECIPIENTS = "[choose]\nlevers = { recipients = [0, 200] }"


def package_by_group(keys, rows):
    toml = f'{DECISION}\n[choose]\npackage = "partial"\n{keys}'
    return analysis(f"{BY_GROUP}\n{rows}", toml, policies=None, groups=GROUPS)


@each_of(
    case(
        "Make that row the lever",
        levers("dose = [0, 2]", DOSE.replace("dose,old", "dose,")),
        paste(r'as in ("[^"]+")', "dose =", "{} ="),
        meant=MEANT,
    ),
    case(
        "Give one figure",
        package_by_group('most = "reach"', "reach,,poor,0.5\nreach,,rich,0.9"),
        edit("reach,,poor,0.5\nreach,,rich,0.9", "reach,,,0.7"),
    ),
    case(
        "so it counts once",
        package_by_group(REQUIRES, ONE_SIZE_BY_GROUP),
        edit("cases,drugs,,10", "cases,drugs,each,10"),
        edit("cases,drugs,,10", "cases,drugs,poor,6\ncases,drugs,rich,4"),
    ),
)
def test_before_a_run(remedy, tmp_path):
    follow(remedy, tmp_path, IN_BOTH_GROUPS)


TOO_COSTLY = f"{PEOPLE}\ndose,old,,0\ndose,new,,1\nhealth,,each,,2 * dose\npublic_cost,,each,,500000000 * dose"
EDE = f'{DECISION}\naversion = 5\n[choose]\nmaximise = "ede_gain"\nlevers = {{ "dose[new]" = [1, 2] }}'
# In some draws, nothing is left at any dose within the lever's bounds.
NONE_LEFT = (
    DOSE.replace("2 * dose", "2 * dose / left")
    + '\nwaste,,,0.6,,uniform,0,1.2\nleft,,,,"max(0, 1 - (dose - 1) * waste)"'
)
WASTE = f"{DOSE}\nwaste,,,0.3,,uniform,0,0.6\ndeaths,old,,5\ndeaths,new,,,sqrt(2.5 - dose - waste)"


@pytest.mark.slow
@each_of(
    case(
        "Remove the levers", run(from_draws(RECIPIENTS), "outcomes"), delete(RECIPIENTS), meant={"settings.draws": 64}
    ),
    case(
        "displaces more health than some group has",
        run(analysis(TOO_COSTLY, EDE, groups=GROUPS), "chosen"),
        edit("500000000", "500"),
        meant={"chosen:base": 2},
    ),
    case(
        "Look for a division by 0",
        run(levers('"dose[new]" = [2, 2.5]', NONE_LEFT), "chosen"),
        edit("max(0, 1", "max(0.1, 1"),
        meant={"chosen:base": 2.5},
    ),
    case(
        "Narrow the bounds, or the priors",
        run(levers('"dose[new]" = [0, 2]', WASTE), "chosen"),
        edit("[0, 2]", "[0, 1.8]"),
        edit("uniform,0,0.6", "uniform,0.2,0.4"),
    ),
)
def test_in_a_run(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
