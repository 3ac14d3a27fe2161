"""The remedies offered about rows, formulas, priors and their correlations."""

import math

from following import (
    DECISION,
    GROUPS,
    MEANT,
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
    with_effect,
)

WITH_N = "parameter,policy,group,value,formula,distribution,low,high,se,n"
AGES = "age,risk\n40,1\n41,2\n42,3\n43,4\n44,5\n45,6\n46,7\n47,8\n48,9\n49,10\n"
LIFE = "age,mx\n20,0.5\n21,0.5\n22+,0.5\n"
LIFE_TABLE = '[life_table]\nfile = "life.csv"\nrate = "mx"'


def formula(text, rows="", toml=""):
    return with_effect(f'health,new,,,"{text}"\n{rows}', toml)


def prior(value, distribution, low="", high="", se="", n=""):
    return with_effect(f'health,new,,{value},,"{distribution}",{low},{high},{se},{n}', header=WITH_N)


def effect(value, sd=None):
    return {"health_gain": value} | ({} if sd is None else {"sd of health[new]": sd})


def shares(poor, rich):
    return analysis(f"share,,poor,{poor}\nshare,,rich,{rich}\nhealth,new,,,share", header=WITH_N, groups=GROUPS)


def correlated(*pairs):
    entries = "".join(f"[[correlation]]\nbetween = {list(names)}\nrank = {rank}\n" for *names, rank in pairs)
    return formula("aa + bb * cc", "aa,,,1,,normal,,,1\nbb,,,1,,normal,,,1\ncc,,,1,,normal,,,1", entries)


def with_life_table(text, rows="", keys=LIFE_TABLE):
    return formula(text, rows, keys) | {"life.csv": LIFE}


@each_of(
    case("leave it blank", plain("deaths,all,,5"), edit("deaths,all", "deaths,")),
    case("Move it to the policy", with_effect("health,,new,2"), edit(",,new,", ",new,,")),
    case("is not a policy of", with_effect("health,neww,,2"), take_suggestion("neww")),
    case(
        "List them under",
        analysis("health,new,flu,2", header="parameter,policy,condition,value"),
        edit("model =", 'conditions = ["flu"]\nmodel ='),
        meant=effect(2),
    ),
    case("has no value and no formula", with_effect("health,new"), edit("health,new", "health,new,,2")),
    case("Clear one of them", with_effect("health,new,,2,1 + 1"), delete("1 + 1"), edit(",2,", ",,")),
    case("Put those on the rows", with_effect("health,new,,,gain,normal,,,1\ngain,,,2"), uncertain()),
    case("Delete one", plain("health,new,,3"), delete("health,new,,3")),
    case(
        "names the labels of both",
        analysis("gain,new,,2\ngain,,poor,1\ngain,old,rich,1\ngain,old,poor,1\nhealth,,each,,gain", groups=GROUPS),
        add_rows("gain,new,poor,4"),
        meant=effect([3, 1]),
    ),
    case("no formula uses it", with_effect("helth,new,,2"), take_suggestion("helth")),
    case("no formula uses it", plain("spare,,,2"), edit("spare", "#spare"), delete("spare,,,2")),
    case("which no row defines", formula("gian", "gain,,,2"), take_suggestion("gian")),
    case("which no row gives", formula("gain", "gain,old,,2"), add_rows("gain,new,,2")),
    case("in a circle", formula("gain", "gain,,,,health[new]"), edit(",,health[new]", ",2")),
    case(
        "would count 2 times",
        analysis("health,new,,2", groups=GROUPS),
        edit("new,,2", "new,each,2"),
        meant=effect([2, 2]),
    ),
    case(
        "would count 2 times",
        analysis("health,new,,2\npopulation,,poor,1\npopulation,,rich,3", groups=GROUPS),
        paste(r"a formula: (.*)", "new,,2", "new,,,{}"),
        meant=effect([0.5, 1.5]),
    ),
    case(
        "would count 2 times",
        grouped("population,,,8\ngroup_share,,poor,0.25\ngroup_share,,rich,0.75"),
        paste(r"a formula: (.*)", ",,,8", ",,,,{}"),
        meant=effect([2, 2]),
    ),
    case("Give one figure", plain("population,new,,5\npopulation,old,,5"), edit("new,,5\npopulation,old,,5", ",,5")),
    case("Pick one policy", plain("population,,,,health + 5"), edit("health + 5", "health[new] + 5")),
    case("correct the value", plain("population,,,-5"), edit("-5", "5")),
    case("Correct the formula or", plain("population,,,,1 - 5"), edit("1 - 5", "5 - 1")),
    case("Look for a division", formula("2 / gain", "gain,,,0"), edit(",,,0", ",,,1")),
    case(
        "Add the rows in which",
        plain(policies='["old", "other", "new"]'),
        add_rows("health,other,,1\npublic_cost,other,,9"),
    ),
    case("even if the default", analysis("health,old,,1\npublic_cost,new,,500"), add_rows("health,new,,3")),
    case("has no outcome", analysis("population,,,5"), add_rows("health,new,,2\npublic_cost,new,,500")),
    case(
        "names no intervention",
        analysis("health,,,2\npublic_cost,,,500", f'{DECISION}\n[choose]\npackage = "whole"', policies=None),
        edit(",,,", ",new,,"),
    ),
    case("no row gives", grouped("population,,poor,5"), add_rows("population,,rich,5"), meant=effect([2, 2])),
)
def test_rows(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case(
        "Split it into named", formula("1" + " + 0" * 1500 + " + 1"), formula("part + part", "part,,,,1" + " + 0" * 750)
    ),
    case("Split it into named", formula("(" * 60 + "2" + ")" * 60), formula("(part)", "part,,,,(2)")),
    case("two comparisons", formula("2 * (a < x < b)", "a,,,1\nx,,,2\nb,,,3"), paste(r"write (.*)\.", "a < x < b")),
    case("never closed", formula("gain[new", "gain,,,2"), edit("gain[new", "gain[new]")),
    case("too large", formula("2e999"), delete("e999")),
    case("LOG is base 10", formula("LOG(x)", "x,,,100"), paste(r"or (log.*)\.", "LOG(x)")),
    case("is not a function", formula("sqr(4)"), take_suggestion("sqr")),
    case(
        "only texts in quotation",
        formula("lookup('t.csv', 'risk', 41, age)") | {"t.csv": AGES},
        edit(" age)", " 'age')"),
    ),
    case(
        "Add an earlier row", formula("lookup('t.csv', 'risk', 39)") | {"t.csv": AGES}, edit("risk\n", "risk\n39,2\n")
    ),
    case(
        "write its key as",
        formula("lookup('t.csv', 'risk', 80)") | {"t.csv": AGES},
        paste(r'key as "(.*)"', "49"),
        meant=effect(10),
    ),
    case("needs a life table", with_life_table("life_expectancy(21)", keys=""), append(TOML, LIFE_TABLE)),
    case(
        "name one column of mortality",
        with_life_table("life_expectancy(21)", keys='[life_table]\nfile = "life.csv"'),
        copy(r'rate = "mx"', lambda key: append(TOML, key)),
    ),
    case(
        "no formula uses the life table", with_life_table("2"), edit('"2"', "life_expectancy(21)"), delete(LIFE_TABLE)
    ),
    case(
        "Add earlier rows", with_life_table("life_expectancy(19)"), edit("mx\n", "mx\n19,0.5\n"), edit("(19)", "(20)")
    ),
    case(
        "Give it as a proportion",
        with_life_table("life_expectancy(21, rate)", "rate,,,3"),
        paste(r"such as ([\d.]*\d)", ",,,3", ",,,{}"),
        meant={"value of rate": 0.03},
    ),
    case(
        "Use that function",
        with_life_table("life_expectancy(21)", "quality_ratio,,,0.9"),
        delete("quality_ratio,,,0.9"),
    ),
    case(
        "applies it twice",
        with_life_table("life_expectancy(21) * mortality_ratio", "mortality_ratio,,,2"),
        delete(" * mortality_ratio"),
        meant=effect(1),
    ),
    case("Give the age in years", with_life_table("life_expectancy(252)"), edit("252", "21")),
)
def test_formulas(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


SHARES = effect([0.2, 0.8])


@each_of(
    case(
        "subtract it in a formula",
        prior(-2, "gamma", se=1),
        edit("gamma", "normal"),
        formula("-loss", "loss,,,2,,gamma,,,1"),
        meant=effect(-2),
    ),
    case("fix it at 0", prior(0, "gamma", se=1), prior(0, ""), edit("gamma", "normal"), meant=effect(0)),
    case("needs a spread", prior(2, "gamma"), prior(2, "gamma", se=1), prior(2, "gamma", 1.2, 3), delete("gamma")),
    case(
        "Try another family",
        prior(0.8, "normal", 0.2, 0.95),
        formula("1 - relative_risk", "relative_risk,,,0.2,,lognormal,0.05,0.8"),
        meant=effect(0.8),
    ),
    case("add 0.5 to both", prior("", "beta(alpha=0, beta=9)"), edit("0, beta=9", "0.5, beta=9.5"), meant=effect(0.05)),
    case("Write pert", prior(1, "beta", 0.8, 1), edit("beta", "pert"), meant=effect(1)),
    case(
        "Clear se in both",
        prior(1, "beta", se=0.1),
        steps(delete("0.1"), paste(r"write (beta.*?\))", "beta")),
        prior(1, "fixed"),
        meant=effect(1),
    ),
    case("is fixed", prior(0, "beta", n=20), paste(r"write (beta.*?\))", "beta"), meant=effect(0)),
    case("needs its bounds", prior(2, "pert"), prior(2, "pert", 1, 3)),
    case("Clear the se", prior(2, "exponential", se=1), prior(2, "exponential"), edit("exponential", "gamma")),
    case("a gamma is above 0", prior(2, "gamma", -1, 5), edit("gamma", "normal"), prior(2, "gamma", 1.2, 3)),
    case(
        "a lognormal is above 0", prior(2, "lognormal", 0, 7), edit("lognormal", "gamma"), prior(2, "lognormal", 1, 4)
    ),
    case("a weibull is above 0", prior(2, "weibull", -1, 5), edit("weibull", "normal")),
    case("no weibull", prior(2, "weibull", se=1e-9), edit("weibull", "gamma")),
    case(
        "on the logit scale",
        prior(0.5, "logit normal", se=0.8),
        steps(delete("0.8"), paste(r"write (.*)\.", "logit normal")),
        edit("0.8", "0.1"),
        meant=effect(0.5),
    ),
    case("strictly between", prior(0.5, "logit normal", 0, 1), edit("logit normal", "pert"), meant=effect(0.5)),
    case(
        "degrees of freedom",
        prior(2, "student t", se=1),
        paste(r"as in (.*\))", "student t"),
        prior(2, "student t", se=1, n=10),
        meant=effect(2, math.sqrt(9 / 7)),
    ),
    case("Give more than 2", prior(2, "student t(df=2)", se=1), edit("df=2", "df=9")),
    case("needs a spread", prior(2, "student t(df=9)"), prior(2, "student t(df=9)", 1, 3), prior(2, "")),
    case(
        "does not use n",
        prior(0.5, "truncated normal", 0, 1, 0.1, 20),
        delete("20"),
        prior(0.5, "beta", n=20),
        meant=effect(0.5),
    ),
    case(
        "needs a bound",
        prior(2, "truncated normal", se=0.2),
        prior(2, "truncated normal", 0, se=0.2),
        delete("truncated "),
    ),
    case(
        "Name them, as in",
        prior(0.8, "truncated normal(0.8, 0.1)"),
        paste(r"as in (.*)\.", "truncated normal(0.8, 0.1)"),
        meant=effect(0.8),
    ),
    case(
        "both a spread and bounds",
        prior(0.5, "truncated normal", 0.4, 0.6),
        paste(r"as in (.*)\.", "truncated normal"),
        meant=effect(0.5, 0.1 / 1.959964),
    ),
    case(
        "in one place",
        prior(0.5, "truncated normal(low=0)", high=1, se=0.1),
        prior(0.5, "truncated normal", 0, 1, 0.1),
        meant=effect(0.5, 0.1),
    ),
    case("se is negative", prior(2, "normal", se=-1), edit("-1", "1")),
    case("size above 0", prior(0.5, "beta", n=-9), edit("-9", "9"), meant=effect(0.5)),
    case("Swap them", prior(2, "normal", 3, 1), edit("3,1", "1,3")),
    case("or the limits", prior(9, "normal", 1, 3), edit(",9,", ",2,")),
    case("go together", prior(2, "normal", 1), prior(2, "normal", 1, 3)),
    case("given twice", prior(0.5, "beta", se=0.1, n=9), prior(0.5, "beta", se=0.1), meant=effect(0.5, 0.1)),
    case("does not use", prior(2, "gamma", n=9), prior(2, "gamma", se=1)),
    case("but no distribution", prior(2, "", se=1), edit('""', "gamma"), prior(2, "")),
    case(
        "cases behind the shares",
        shares("0.2,,dirichlet,,,,1e-9", "0.8,,dirichlet,,,,1e-9"),
        edit("1e-9", "50"),
        meant=SHARES,
    ),
    case("needs one n", shares("0.2,,dirichlet,,,,20", "0.8,,dirichlet,,,,80"), edit(",20", ",80"), meant=SHARES),
    case("two or more shares", prior(0.2, "dirichlet", n=50), edit("dirichlet", "beta"), meant=effect(0.2)),
    case(
        "Weaken them",
        correlated(("aa", "bb", 0.9), ("aa", "cc", 0.9)),
        edit("0.9", "0.5"),
        append(TOML, "[[correlation]]\nbetween = ['bb', 'cc']\nrank = 0.9"),
    ),
    case("Name each pair once", correlated(("aa", "bb", 0.5), ("bb", "aa", 0.5)), correlated(("aa", "bb", 0.5))),
    case("not an uncertain input", correlated(("aaa", "bb", 0.5)), take_suggestion("aaa")),
)
def test_priors(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
