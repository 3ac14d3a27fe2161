"""The remedies offered about levers and packages, about tables that are left out, and by the other commands."""

import pytest
from following import (
    DECISION,
    MEANT,
    PEOPLE,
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
    grouped,
    paste,
    plain,
    steps,
    take_suggestion,
    uncertain,
)

INTERVENTIONS = "health,nets,,3\npublic_cost,nets,,100\nhealth,drugs,,2\npublic_cost,drugs,,500"
SIZES = "cases,nets,,10\ncases,drugs,,40"
REQUIRES = 'size = "cases"\nrequires = [{ policy = "drugs", needs = "nets" }]'
DOSE = "dose,old,,0\ndose,new,,1\nhealth,,,,2 * dose\npublic_cost,,,,500 * dose"


def package(keys, rows="", decision=DECISION):
    return analysis(f"{INTERVENTIONS}\n{rows}", f'{decision}\n[choose]\npackage = "whole"\n{keys}', policies=None)


def levers(names, rows=DOSE, keys=""):
    return analysis(rows, f"{DECISION}\n[choose]\nlevers = {{ {names} }}\n{keys}")


def run(given, *tables):
    few_draws = edit("model =", "draws = 64\nmodel =")(given, "")
    return few_draws | {"command": " ".join(["run", *tables])}


@each_of(
    case(
        "Maximise it instead",
        package("at_least = { ede_gain = 1 }"),
        edit("at_least = { ede_gain = 1 }", 'maximise = "ede_gain"'),
    ),
    case(
        "needs a threshold", package("", decision=""), append(TOML, DECISION), append(TOML, 'maximise = "health_gain"')
    ),
    case("is not an intervention", package('include = ["netz"]'), take_suggestion("netz")),
    case("twice in one rule", package('include = ["nets", "nets"]'), delete(', "nets"')),
    case("must be 0 or more", package('most = "1 - 2"'), edit("1 - 2", "2 - 1")),
    case("its size is 0", package(REQUIRES, "cases,nets,,10\ncases,drugs,,0"), edit("drugs,,0", "drugs,,10")),
    case("serves nobody", package(REQUIRES, "cases,nets,,0\ncases,drugs,,10"), edit("nets,,0", "nets,,10")),
    case("can never fund it", package(REQUIRES, SIZES), paste(r"ratio = [\d]+", '"nets" }', '"nets", {} }')),
    case("not a value of the compared", levers('"dose[old]" = [0, 2]'), edit("dose[old]", "dose[new]")),
    case("is a formula", levers("health = [0, 2]"), edit("health =", '"dose[new]" =')),
    case("no row gives a number", levers('"dos[new]" = [0, 2]'), take_suggestion("dos[new]")),
    case(
        "Clear its distribution",
        levers('"dose[new]" = [0, 2]', DOSE.replace("new,,1", "new,,1,,gamma,,,0.1")),
        delete(",,gamma,,,0.1"),
    ),
    case("are one lever", levers('"dose[new]" = [0, 2], "dose[ new ]" = [0, 2]'), delete(', "dose[ new ]" = [0, 2]')),
    case(
        "Narrow the bounds", levers('"dose[new]" = [0, 2]', f"{DOSE}\ndeaths,new,,,1 / (2 - dose)"), edit("2]", "1.5]")
    ),
)
def test_levers_and_packages(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@pytest.mark.slow
@each_of(
    case("Add [decision]", run(plain(), "thresholds"), append(TOML, DECISION)),
    case("Add what is missing", run(analysis("health,new,,2", DECISION)), add_rows("public_cost,new,,500")),
    case("must give both", run(analysis("health,new,,2"), "frontier"), add_rows("public_cost,new,,500")),
    case(
        "Add rows for population",
        run(grouped(toml=DECISION), "inequality"),
        add_rows(PEOPLE),
        meant={"health_gain": [2, 2]},
    ),
    case(
        "whose care the cost",
        run(grouped(toml=DECISION), "dominance"),
        add_rows("population,,each,9"),
        meant={"health_gain": [2, 2]},
    ),
    case("No input is uncertain", run(plain(toml=DECISION), "sobol"), edit(",500", ",500,,gamma,,,50")),
    case(
        "No input has a range",
        run(plain(toml=DECISION), "tornado"),
        edit(",500", ",500,,,400,600"),
        append(TOML, "[sensitivity]\nswing = 0.2"),
    ),
    case("No input has a range", run(plain(toml=DECISION), "switching"), edit(",500", ",500,,,400,600")),
    case(
        "Fewer than two inputs",
        run(uncertain(toml=DECISION), "two_way"),
        edit(",500", ",500,,,400,600"),
        append(TOML, '[sensitivity]\ntwo_way = [["gain", "public_cost[new]"]]'),
    ),
    case(
        "Give its row a low",
        run(uncertain("deaths,new,,0", f'{DECISION}\n[sensitivity]\ntwo_way = [["gain", "deaths[new]"]]'), "two_way"),
        edit("deaths,new,,0", "deaths,new,,0,,,0,1"),
    ),
    case(
        "not worst-off first",
        run(grouped(PEOPLE.replace("55", "75"), DECISION), "inequality"),
        paste(r'list them as (.*"),', '"poor", "rich"'),
        meant={"health_gain": [2, 2]},
    ),
    case(
        "Use at most",
        run(plain()),
        copy(r"at most (\d+)", lambda most: edit("= 64", f"= {most}")),
        lower_limits={"DRAWN_NUMBERS": 500},
    ),
    case("but only", run(plain("deaths,old,,5\ndeaths,new,,-3")), edit("-3", "2")),
    case("out of range in", run(uncertain("population,,,1,,normal,,,1")), edit("normal", "gamma")),
    case(
        "another likelihood or scale",
        run(
            uncertain(
                toml=f'{DECISION}\n[information.studies.t]\ninput = "gain"\nlikelihood = "binomial"\nsample_sizes = [9]'
            )
        ),
        edit("binomial", "poisson"),
    ),
    case("is not an outcome", run(package('maximise = "helth_gain"')), take_suggestion("helth_gain")),
    case(
        "Loosen or remove",
        run(package("at_least = { health_gain = 9 }")),
        copy(r"come is (\d+)", lambda most: edit("= 9", f"= {most}")),
    ),
    case(
        "a row of its own",
        run(levers("price = [1, 9]", f"{DOSE} + price\nprice,,,5")),
        steps(add_rows("price,new,,5"), edit("price =", '"price[new]" =')),
    ),
    case(
        "To allow only one",
        run(
            package(
                'size = "cases"\nsubstitutes = [["nets", "drugs", "care"]]',
                f"{SIZES}\ncases,care,,99\nhealth,care,,0.1\npublic_cost,care,,900",
            )
        ),
        edit('"care"]]', '"care"], ["nets", "drugs"]]'),
        meant={"value of health[nets]": 3},
    ),
)
def test_runs(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
