"""The remedies offered where a table of results is left out, or cannot be made as it was asked for."""

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from following import (
    DECISION,
    GROUPS,
    MEANT,
    PEOPLE,
    TOML,
    add_rows,
    analysis,
    append,
    case,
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
    with_effect,
)
from remedies.test_decisions import package, run

import equicea
from equicea.decision import breakdown
from equicea.decision.crossovers import table as crossovers
from equicea.decision.sensitivity.two_way import POINTS

IN_BOTH_GROUPS = {"health_gain": [2, 2], "public_cost": [500, 500]}
AVERSE = f"{DECISION}\naversion = 5"

# Another tool's model

_random = np.random.default_rng(0)
PRICE = _random.uniform(400, 600, 64).round(2)
EFFECT = _random.uniform(1, 3, 64).round(3)
FILES = '[files]\namounts = "per person"\ncosts = "c.csv"\neffects = "e.csv"'
PARAMETERS = 'parameters = "p.csv"'
AS_DRAWN = {"settings.draws": 64}


def from_draws(toml="", rows="recipients,,each,100", files=f"{FILES}\n{PARAMETERS}"):
    """An analysis of another tool's draws. `toml` continues its [decision] table."""
    return analysis(rows, f"{DECISION}\n{toml}\n{files}", model='"draws"', groups=GROUPS) | {
        "c.csv": pd.DataFrame({"old": PRICE / 10, "new": PRICE}),
        "e.csv": pd.DataFrame({"old": 5 + EFFECT / 10, "new": 5 + EFFECT}),
        "p.csv": pd.DataFrame({"price": PRICE, "effect": EFFECT}),
    }


# Break-even values

DOSES = "dose,,,1\ndose,new,,2\nhealth,,,,2 * dose\npublic_cost,new,,500"
FEES = "fee,old,,100\nfee,new,,600\npublic_cost,,,,fee\nhealth,new,,2"


def break_even_of(name):
    return f'{DECISION}\nbreak_even = ["{name}"]'


@each_of(
    case(
        "Name a row of the priors table",
        from_draws('break_even = ["price"]'),
        edit('["price"]', '["recipients"]'),
        meant={"value of recipients": 100},
    ),
    case("is a value judgement", plain(toml=break_even_of("threshold")), delete('"threshold"')),
    case("Name one, as in", analysis(FEES, break_even_of("fee")), paste(r'as in ("[^"]+")', '"fee"')),
    case("Name an input that it uses", uncertain(toml=break_even_of("health[new]")), edit("health[new]", "gain")),
    case("is not a value in the priors table", uncertain(toml=break_even_of("gane")), take_suggestion("gane")),
    case(
        "are not rivals", package("", decision=break_even_of("health[nets]")), delete('break_even = ["health[nets]"]')
    ),
    case("If one of those is meant", analysis(DOSES, break_even_of("dose")), paste(r'as in ("[^"]+")', '"dose"')),
)
def test_names_for_break_even_values(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


# Settings that ask for too much, or too little

THRESHOLDS = f"thresholds = {list(range(101, 4101, 100))}"
AVERSIONS = f"aversions = {[step / 2 + 0.1 for step in range(30)]}"
NINE = list("abcdfghjk")
NINE_PARTS = "\n".join(f"{part},,poor,0.25\n{part},,rich,0.125" for part in NINE)


def staircase(rows, *names):
    listed = ", ".join(f'"{name}"' for name in names)
    return analysis(f"{PEOPLE}\n{rows}", f"{AVERSE}\nstaircase = [{listed}]", groups=GROUPS)


@each_of(
    case(
        "List fewer of either",
        grouped(PEOPLE, f"{AVERSE}\n[information]\n{THRESHOLDS}\n{AVERSIONS}"),
        edit(THRESHOLDS, "thresholds = [500, 1000]"),
        edit(AVERSIONS, "aversions = [1, 5]"),
    ),
    case(
        "the limit is eight",
        staircase(f"{NINE_PARTS}\nhealth,new,,,population * ({' + '.join(NINE)})\npublic_cost,new,each,500", *NINE),
        delete(', "k"'),
        steps(add_rows("joined,,,,j + k"), edit("+ j + k", "+ joined"), edit('"j", "k"', '"joined"')),
        meant={"health_gain": [2250, 1125]},
    ),
)
def test_lists_that_are_too_long(remedy, tmp_path):
    follow(remedy, tmp_path, IN_BOTH_GROUPS)


# Tables that are left out

TOO_COSTLY = "health,new,each,2\npublic_cost,new,each,500000000"  # displaces all of a group's health
SOMETIMES_TOO_COSTLY = "health,new,each,2\npublic_cost,new,each,,price\nprice,,,40000000,,gamma,,,15000000"
OUT_OF_POCKET = "private_cost,old,,50\nprivate_cost,new,,10"
EVIDENCE = '[[evidence]]\nof = "gain"\nlikelihood = "normal"\nestimate = 2\nse = 0.5'
JOINT = {"m.csv": pd.DataFrame(_random.normal(1, 0.1, (1000, 2)).round(3), columns=["a", "b"])}
TWO_WAY = '[sensitivity]\ntwo_way = [["base", "weight"]]'
RIVALS = "\n".join(
    f"health,{name},each,{gain}\npublic_cost,{name},each,{gain * 300}"
    for name, gain in zip("abcd", (0.2, 0.5, 1, 1.5), strict=True)
)
SHARES = """cured,,poor,0.9
cured,,rich,0.1
uncured,,poor,0.1
uncured,,rich,0.9
left,,,,1.01 - cured - uncured
gain,,,,cured * sqrt(left)
health,new,,,population * gain
fee,,poor,1
fee,,rich,2
public_cost,new,each,,500 * fee"""


def among_rivals(table):
    return run(grouped(f"{PEOPLE}\n{RIVALS}", AVERSE, policies='["old", "a", "b", "c", "d", "new"]'), table)


def costly(rows):
    return analysis(f"{PEOPLE}\n{rows}", AVERSE, groups=GROUPS)


@pytest.mark.slow
@each_of(
    case(
        "List fewer thresholds or aversions",
        run(grouped(PEOPLE, f"{AVERSE}\n{THRESHOLDS}\n{AVERSIONS}"), "acceptability"),
        edit(THRESHOLDS, "thresholds = [500]"),
        edit(AVERSIONS, "aversions = [1]"),
        lower_limits={"GRID_POINTS": 9_000},
        meant=IN_BOTH_GROUPS,
    ),
    case(
        "or compare fewer policies",
        among_rivals("acceptability"),
        steps(delete('"a", "b", "c", "d", '), delete(RIVALS)),
        lower_limits={"GRID_POINTS": 9_000},
        meant=IN_BOTH_GROUPS,
    ),
    case(
        "cannot be ranked at the threshold",
        run(costly(TOO_COSTLY), "acceptability"),
        edit("500000000", "500"),
        meant=IN_BOTH_GROUPS,
    ),
    case(
        "The EDE is undefined at base values",
        run(costly(TOO_COSTLY.replace("each,2", "each,2,,,1,3")), "switching"),
        edit("500000000", "500"),
        meant=IN_BOTH_GROUPS,
    ),
    case(
        "it is undefined in some draws",
        run(costly(SOMETIMES_TOO_COSTLY), "sobol"),
        edit("40000000,,gamma,,,15000000", "400,,gamma,,,150"),
        meant={"public_cost": [400, 400]},
    ),
    case(
        "must give public_cost",
        run(analysis(f"health,new,,2\n{OUT_OF_POCKET}"), "budget"),
        add_rows("public_cost,new,,500"),
    ),
    case("must give deaths", run(plain(OUT_OF_POCKET), "efficiency"), add_rows("deaths,old,,5\ndeaths,new,,3")),
    case("To see them for the priors", run(uncertain(toml=f"{DECISION}\n{EVIDENCE}"), "sobol"), delete(EVIDENCE)),
    case("To see it for the priors", run(uncertain(toml=f"{DECISION}\n{EVIDENCE}"), "reversal"), delete(EVIDENCE)),
    case("No input is uncertain", run(plain(toml=DECISION), "reversal"), edit(",500", ",500,,gamma,,,500")),
    case(
        "by their covariance matrix",
        run(with_effect("a,,,1\nb,,,1\nhealth,new,,,a + b", f'{DECISION}\n[[joint]]\ndraws = "m.csv"'), "reversal")
        | JOINT,
        steps(edit('draws = "m.csv"', 'covariance = "m.csv"'), {"m.csv": ",a,b\na,0.25,0.01\nb,0.01,0.16\n"}),
    ),
    case(
        "list the formula row that uses it",
        run(staircase(SHARES, "cured", "uncured"), "staircase"),
        edit('"cured", "uncured"', '"gain"'),
        meant={"health_gain": [90, 10]},
    ),
    case(
        "Remove a step from decision.staircase",
        run(staircase(SHARES, "cured", "fee"), "staircase"),
        delete('"cured", '),
        meant={"health_gain": [90, 10]},
    ),
)
def test_tables_of_a_model(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@pytest.mark.slow
@each_of(
    case("Give the draws of the parameters too", run(from_draws(files=FILES), "tornado"), append(TOML, PARAMETERS)),
    case(
        "Give more draws",
        edit("draws = 64", "draws = 30")(run(from_draws(), "tornado"), ""),
        edit("draws = 30", "draws = 64"),
    ),
    case(
        "The tornado leaves out fixed values",
        run(from_draws(rows="recipients,,each,100,,,80,120"), "tornado"),
        edit(",,80,120", ",gamma,80,120"),
    ),
    case(
        "Remove sensitivity.two_way",
        from_draws(TWO_WAY, "recipients,,each,,weight * base\nweight,,,1\nbase,,,100")
        | {"command": lambda: made(equicea.load(TOML).run(64), "two_way")},
        delete(TWO_WAY),
        meant={"inputs": 2},
    ),
)
def test_tables_of_another_tools_draws(remedy, tmp_path):
    follow(remedy, tmp_path, AS_DRAWN)


def made(results, table):
    """The results, once they have tried to make a table and given its warnings."""
    results.tables.get(table)
    return results


def in_scenario(given, table):
    return given | {"command": lambda: made(equicea.load(TOML).vary(scenario="tied").run(16), table)}


RANGES = "gain,,,2,,,1,3\nprice,,,500,,,400,600\nfee,,,1,,,0.5,2\nhealth,new,,,gain\npublic_cost,new,,,price * fee"
TIED = '[scenarios.tied]\nprice = "250 * gain"'


@pytest.mark.slow
@each_of(
    case(
        "Name another input under decision.break_even",
        in_scenario(analysis(RANGES, f"{break_even_of('price')}\n{TIED}"), "break_even"),
        edit('["price"]', '["fee"]'),
        meant={"break_even:base": 4},
    ),
    case(
        "Name another input under sensitivity.two_way",
        in_scenario(analysis(RANGES, f'{DECISION}\n[sensitivity]\ntwo_way = [["gain", "price"]]\n{TIED}'), "two_way"),
        edit('"price"]', '"fee"]'),
        meant={"two_way:y": np.linspace(0.5, 2, POINTS)},
    ),
)
def test_inputs_that_a_scenario_replaces(remedy, tmp_path):
    follow(remedy, tmp_path)


@pytest.mark.slow
def test_a_continuous_prior_gives_a_nearest_reversal(tmp_path):
    for name, text in uncertain(toml=DECISION).items():
        (tmp_path / name).write_text(text)
    loaded = equicea.load(tmp_path / TOML)

    tables = loaded.vary({"gain": dist.Poisson(2.0)}).run(64).tables
    assert "use a continuous prior" in dict(tables["left_out"].to_numpy())["reversal"]
    assert loaded.vary({"gain": dist.Gamma(2.0, 1.0)}).run(64).tables["reversal"]["input"].tolist() == ["gain"]


@pytest.mark.slow
@each_of(
    case(
        "put a parameter out of range",
        edit("draws = 64", "draws = 4")(run(uncertain("population,,,1,,normal,,,0.55", DECISION), "sobol"), ""),
        edit("0.55", "0.1"),
        edit("normal", "gamma"),
    )
)
def test_extra_draws_for_sobol_indices(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@pytest.mark.slow
@each_of(
    case(
        "which is quicker",
        among_rivals("thresholds"),
        paste(r'decision\.(pairs = "[^"]+")', "aversion = 5", "aversion = 5\n{}"),
    )
)
def test_many_pairs_of_policies(remedy, tmp_path, monkeypatch):
    monkeypatch.setattr(crossovers, "_MANY_SOLVES", 10)
    follow(remedy, tmp_path, IN_BOTH_GROUPS)


BY_STRATUM = "health,new,each,1\npublic_cost,new,each,250"


@pytest.mark.slow
@each_of(
    case(
        "Use fewer policies, groups, strata or years",
        run(analysis(BY_STRATUM, header="parameter,policy,stratum,value", strata='["a", "b", "c", "d"]'), "breakdown"),
        edit(', "c", "d"', ""),
    )
)
def test_a_breakdown_with_too_many_rows(remedy, tmp_path, monkeypatch):
    monkeypatch.setattr(breakdown, "_MOST_ROWS", 15)
    follow(remedy, tmp_path, {"breakdown:base": [0, 1, 250]})


STUDY = {"input": "price", "likelihood": "normal", "sd": 50, "sample_sizes": [10], "fixed_cost": 1}


def costed_study(**information):
    def run_it():
        return equicea.psa(
            pd.DataFrame({"old": PRICE / 10, "new": PRICE}),
            pd.DataFrame({"old": 5 + EFFECT / 10, "new": 5 + EFFECT}),
            pd.DataFrame({"price": PRICE, "effect": EFFECT}),
            threshold=250,
            information={"years": 5, "studies": {"trial": STUDY}, **information},
        )

    return {"command": run_it}


@each_of(case("add people_per_year", costed_study(), costed_study(people_per_year=1000)))
def test_a_study_with_a_cost(remedy, tmp_path):
    follow(remedy, tmp_path, {"public_cost": 0.9 * PRICE})
