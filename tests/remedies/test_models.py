"""The remedies offered by the built-in models, by the draws of another tool, and about a model of the user's own."""

import pytest
from following import (
    DECISION,
    GROUPS,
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
    steps,
    take_suggestion,
)

PAYMENT = '[payments.care]\ncount = "population * 0.1"\namount = "20"'
INCOMES = "population,,each,100\nincome_mean,,,1000\nincome_gini,,,0.3\npoverty_line,,,400"
LOADS = {"value of health[new]": 2}


def paying(rows="", toml="", incomes=INCOMES, **keys):
    return grouped(f"{incomes}\n{rows}", f"{PAYMENT}\n{toml}", **keys)


def worth(lines, rows="", toml=""):
    return paying(rows, f"{toml}\n{DECISION}\n[decision.health_equivalents]\n{lines}")


def staircase(listed, rows="", aversion="aversion = 5"):
    gains = "gain,,poor,3\ngain,,rich,2\nsame,,,1\nhealth,new,,,gain * same\npublic_cost,new,each,500"
    return analysis(f"{gains}\n{PEOPLE}\n{rows}", f"{DECISION}\nstaircase = {listed}\n{aversion}", groups=GROUPS)


MEAN_BY_GROUP = INCOMES.replace("income_mean,,,1000", "income_mean,,poor,800\nincome_mean,,rich,1200")
RATE = INCOMES.replace("poverty_line,,,400", "poverty_rate,,,0.2")
MODELLED = f'{DECISION}\nbaseline = "modelled"'


@each_of(
    case("needs income_gini", paying(incomes=INCOMES.replace("income_gini,,,0.3", "")), add_rows("income_gini,,,0.3")),
    case(
        "or remove [incomes]",
        paying(toml="[incomes]\nhardship_share = 0.3", incomes="population,,each,100"),
        delete("[incomes]\nhardship_share = 0.3"),
    ),
    case("Keep one", paying("poverty_rate,,,0.2"), delete("poverty_rate,,,0.2"), delete("poverty_line,,,400")),
    case(
        "its own poverty line",
        paying(incomes=RATE, grouping='"other"'),
        edit("poverty_rate,,,0.2", "poverty_line,,,400"),
    ),
    case(
        "slices of one income",
        paying(incomes=MEAN_BY_GROUP),
        paste(r'set (grouping = "\w+")', "model =", "{}\nmodel ="),
        paying(),
    ),
    case(
        "Give group_share",
        paying(incomes=INCOMES.replace("each,100", "poor,100\npopulation,,rich,50")),
        add_rows("group_share,,,0.5"),
    ),
    case("in one currency", paying(incomes=INCOMES.replace(",400", ",40000")), edit("40000", "400")),
    case(
        "needs population",
        grouped(INCOMES.partition("\n")[2] + "\nill,,each,9", PAYMENT.replace("population * 0.1", "ill")),
        add_rows("population,,each,100"),
    ),
    case(
        "let the formula read the count",
        grouped(INCOMES, PAYMENT.replace("population * 0.1", "9")),
        steps(edit('"9"', '"ill"'), add_rows("ill,,each,9")),
    ),
    case("counts it again", worth("health_gain = 1"), delete("health_gain = 1")),
    case("counts it already", worth("net_health_benefit = 1"), delete("net_health_benefit = 1")),
    case(
        "is not an outcome",
        worth("poverty_avertd = 1") | {"command": "run"},
        take_suggestion("poverty_avertd"),
        slow=True,
    ),
    case(
        "count a payment twice",
        worth("poverty_averted = 1\ninsurance_value = 0.001"),
        delete("insurance_value = 0.001"),
    ),
    case(
        "Rename your outcome",
        worth("poverty_averted = 1", toml='[outcomes.equivalent_benefit]\nformula = "population"'),
        edit(".equivalent_benefit", ".people"),
    ),
    case(
        "a worth is changed through an input",
        worth('poverty_averted = 1\n[scenarios.s]\n"decision.health_equivalents.poverty_averted" = 3'),
        steps(
            paste(r'Write it as (.*"),', "poverty_averted = 1"),
            add_rows("years_per_case,,,1"),
            edit('"decision.health_equivalents.poverty_averted"', "years_per_case"),
        ),
        meant={"s/value of years_per_case": 3},
    ),
)
def test_financial_protection(remedy, tmp_path):
    follow(remedy, tmp_path, LOADS)


@each_of(
    case("it needs an aversion", staircase(["gain"], aversion=""), append(TOML, "aversion = 5")),
    case("List each step once", staircase(["gain", "gain"]), delete(", 'gain'")),
    case("does not differ by group", staircase(["gain", "same"]), delete(", 'same'"), add_rows("same,,poor,2")),
    case("not a whole parameter", staircase(["gain[poor]"]), paste(r'List "(\w+)"', "gain[poor]")),
    case("is not a parameter", staircase(["gian"]), take_suggestion("gian")),
    case("sets the size", staircase(["gain", "population"]), delete(", 'population'")),
)
def test_staircase(remedy, tmp_path):
    follow(remedy, tmp_path, {"value of gain[poor]": 3})


BURDEN = "population,,,1000\ndeaths,,,10\nhealth_per_death,,,30"
COVERAGE = "vaccine_coverage,old,,0\nvaccine_coverage,new,,0.5"
VACCINE = f"{COVERAGE}\nvaccine_effectiveness,,,0.8"
TREATMENT = "treatment_coverage,old,,0.5\ntreatment_coverage,new,,0.9\ntreatment_effectiveness,,,0.8"
LINEAR = '[options]\ntreatment_effect = "linear"'
CARE = (
    "population,,,1000\nincidence,,,0.1\nuntreated_mortality,,,0.3\nhealth_per_death,,,30\naccess,old,,0.5\n"
    "access,new,,0.54\nspecialist_mortality,,,0.05\nspecialist_procedure_cost,,,100\npublic_share,,,1"
)


def prevention(rows="", toml="", given=f"{BURDEN}\n{VACCINE}"):
    return analysis(f"{given}\n{rows}", toml, model='"prevention-treatment"')


def access(rows="", given=CARE):
    return analysis(f"{given}\n{rows}", model='"access"')


@each_of(
    case(
        "Add rows for it",
        prevention(given=f"deaths,,,10\nhealth_per_death,,,30\n{VACCINE}"),
        add_rows("population,,,1000"),
    ),
    case(
        "more deaths than people",
        prevention(given=f"{BURDEN.replace('1000', '1')}\n{VACCINE}"),
        edit("population,,,1", "population,,,1000"),
    ),
    case("divide it", prevention("incidence,,,400"), edit("400", "0.4")),
    case("prevents nothing", prevention(given=f"{BURDEN}\n{COVERAGE}"), add_rows("vaccine_effectiveness,,,0.8")),
    case("the vaccine is free", prevention("doses,,,2"), add_rows("vaccine_price,,,0")),
    case(
        "must be",
        prevention(given=f"{BURDEN}\n{VACCINE.replace('0.8', '80')}"),
        edit(",80", ",80%"),
        edit(",80", ",0.8"),
    ),
    case("divide it by 100", prevention("inpatient_share,,,5"), edit(",,,5", ",,,0.05")),
    case("has no such option", prevention(toml=LINEAR.replace("effect", "efect")), take_suggestion("treatment_efect")),
    case("is not a choice", prevention(toml=LINEAR.replace("linear", "linar")), take_suggestion("linar")),
    case(
        "State the one that you mean",
        prevention(given=f"{BURDEN}\n{TREATMENT}"),
        append(TOML, LINEAR),
        meant={"deaths_averted": 3.2},
    ),
    case(
        "added coverage only",
        prevention("treatment_effectiveness,old,,0.4", LINEAR, f"{BURDEN}\n{TREATMENT}"),
        paste(r'set (\w+ = "\w+")', 'treatment_effect = "linear"'),
        meant={"deaths_averted": 10 - 10 * (1 - 0.9 * 0.8) / (1 - 0.5 * 0.4)},
    ),
    case(
        "Remove this key, and give",
        prevention(toml=MODELLED),
        steps(delete('baseline = "modelled"'), add_rows("baseline_health,,,60")),
    ),
)
def test_prevention_and_treatment(remedy, tmp_path):
    follow(remedy, tmp_path, {"deaths_averted": 10 * 0.5 * 0.8})


@each_of(
    case(
        "without local_share",
        access("local_mortality,,,0.1"),
        delete("local_mortality,,,0.1"),
        add_rows("local_share,,,0"),
    ),
    case(
        "more care adds deaths", access(given=CARE.replace("0.05", "0.5")), edit("mortality,,,0.5", "mortality,,,0.05")
    ),
    case("without complication_cost", access("specialist_complication_rate,,,0.1"), add_rows("complication_cost,,,9")),
    case(
        "Give over_capacity_factor",
        access(given=CARE.replace("0.54", "0.9")),
        add_rows("over_capacity_factor,,,1"),
        meant={"public_cost": 1000 * 0.1 * 0.4 * 100},
    ),
    case(
        "tax_share needs",
        access("tax_share,,,1"),
        add_rows("income_mean,,,9000\nincome_gini,,,0.3"),
        delete("tax_share,,,1"),
    ),
    case(
        "or lower tax_share",
        access("tax_share,,,1\nincome_mean,,,0.1\nincome_gini,,,0.3"),
        edit("mean,,,0.1", "mean,,,9000"),
    ),
)
def test_access(remedy, tmp_path):
    follow(remedy, tmp_path, {"deaths_averted": 1000 * 0.1 * 0.04 * (0.3 - 0.05)})


FILES = '[files]\namounts = "per group"\ncosts = "c.csv"\neffects = "e.csv"'
COSTS = "old[poor],old[rich],new[poor],new[rich]\n11,22,401,602\n9,18,619,438\n"
EFFECTS = "old[poor],old[rich],new[poor],new[rich]\n5.5,6.5,7.5,8.5\n4.5,5.5,6.5,7.5\n"


def draws(costs=COSTS, toml=FILES, rows="population,,each,9", **keys):
    return analysis(rows, toml, model='"draws"', groups=GROUPS, **keys) | {"c.csv": costs, "e.csv": EFFECTS}


@each_of(
    case("Add a [files] table", draws(toml=""), append(TOML, FILES)),
    case("remove this key", draws(conditions='["flu"]'), delete('conditions = ["flu"]')),
    case("Share it out over columns", draws("old,new[poor],new[rich]\n33,401,602\n27,619,438\n"), draws()),
    case("gives this too", draws(COSTS.replace("old[rich]", "old[poor ]")), edit("poor ]", "rich]")),
    case(
        "Add a column for each",
        draws("new[poor],new[rich]\n390,580\n610,420\n"),
        draws("old[poor],old[rich],new[poor],new[rich]\n0,0,390,580\n0,0,610,420\n"),
    ),
    case("Write it like", draws(COSTS.replace("new[poor]", "new poor")), paste(r"like (.*)\.", "new poor")),
    case(
        "Ask for at most", draws(draws=50) | {"command": "run"}, edit("draws = 50", "draws = 2"), delete("draws = 50")
    ),
)
def test_draws_by_group(remedy, tmp_path):
    follow(remedy, tmp_path, {"health_gain": [2, 2], "public_cost": [500, 500]})


def own(body, arguments="gain", toml="", model='"m.py:levels"'):
    code = f"import jax\nimport jax.numpy as jnp\nimport numpy as np\n\n\ndef levels({arguments}):\n    {body}\n"
    return analysis("gain,old,,0\ngain,new,,2", toml, model=model, groups=GROUPS) | {"m.py": code}


def health(expression, before=""):
    return own(f"{before}\n    return {{'health': {expression}}}")


GOOD = health("gain")


@pytest.mark.slow
@each_of(
    case(
        "name the file and the function", own("return {'health': gain}", model='"m.py"'), edit('m.py"', 'm.py:levels"')
    ),
    case("Give its path", GOOD | own("return {'health': gain}", model='"x.py:levels"'), edit("x.py", "m.py")),
    case("has no function", own("return {'health': gain}", model='"m.py:levles"'), take_suggestion("levles")),
    case("an argument of its own", own("return {'health': given['gain']}", "**given"), GOOD),
    case("End it with a dict", own("return gain"), GOOD),
    case("which is not a level", own("return {'helth': gain}"), take_suggestion("helth")),
    case(
        "which is not a level",
        health("gain, 'visits': gain"),
        copy(r"add (\[\S+\])", lambda table: append(TOML, table)),
    ),
    case(
        "from the model",
        own("return {'health': gain}", toml="[outcomes.visits]"),
        edit("gain}", "gain, 'visits': gain}"),
    ),
    case("Return one array", health("'gain'"), GOOD),
    case("add them up with", health("jnp.stack([gain / 3] * 3)"), paste(r"with x(\S+)\.", "* 3)", "* 3){}")),
    case("Add up the further axis", health("jnp.stack([gain / 3] * 3, -1)"), paste(r"as in x(\S+)", "-1)", "-1){}")),
    case("do not add up over", health("gain.sum()"), delete(".sum()")),
    case("jnp.where(x > 0", health("gain if gain > 0 else 0"), health("jnp.where(gain > 0, gain, 0)")),
    case("jnp.exp for np.exp", health("np.abs(gain)"), edit("np.abs", "jnp.abs")),
    case("has no known size", health("gain[gain > 0]"), health("jnp.where(gain > 0, gain, 0)")),
    case("not a power", health("(gain ^ 2) / 2"), edit("^", "**")),
    case("changed in place", health("gain", "gain[0] = 0"), edit("gain[0] = 0", "gain = gain.at[0].set(0)")),
    case(
        "no number to format",
        health("gain", "print(f'{gain[0, 0]:.2f}')"),
        paste(r"Write (.*)x\)\.", "print(f'{gain[0, 0]:.2f}')", "{}gain)"),
    ),
    case(
        "takes one condition",
        health("jax.lax.cond(gain > 0, lambda: gain, lambda: gain * 0)"),
        health("jnp.where(gain > 0, gain, 0)"),
    ),
    case("past the end", health("gain + gain[0, 2]"), edit("0, 2", "0, -1")),
    case("Remove that call", health("gain", "raise SystemExit"), GOOD),
    case(
        "draws random numbers",
        health("gain + 0 * np.random.normal()"),
        paste(r"use (np.*)\.", "np.random.normal", "{}.normal"),
    ),
)
def test_own_model(remedy, tmp_path):
    follow(remedy._replace(other_warning="Running the Python code"), tmp_path, {"health_gain": [2, 2]})
