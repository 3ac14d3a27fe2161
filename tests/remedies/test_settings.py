"""The remedies offered about the settings of an analysis, and about scenarios that change them."""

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

GOOD = plain()
BOTH_GROUPS = {"health_gain": [2, 2], "public_cost": [500, 500]}
LEVER = f'{DECISION}\n[choose]\nlevers = {{ "health[new]" = [1, 3] }}'
NORMAL = 'likelihood = "normal"\nestimate = 2\nse = 0.5'
OF_GAIN = f'of = "gain"\n{NORMAL}'
STUDY = 'input = "gain"\nlikelihood = "normal"\nsd = 1\nsample_sizes = [10]'
INFORMED = {"settings.evidence.0.observed": 2}


def grouping(labels):
    return grouped(toml=f"[groupings.area]\n{labels}")


def evidence(entry, rows=""):
    return uncertain(rows, f"[[evidence]]\n{entry}")


def information(keys="", study=STUDY, rows=""):
    return uncertain(rows, f"{DECISION}\n[information]\n{keys}\n[information.studies.trial]\n{study}")


def scenario(changes, given=GOOD):
    return append(TOML, f"[scenarios.s]\n{changes}")(given, "")


@each_of(
    case("correct the number", plain(format=9), edit("format = 9", "format = 1")),
    case("two names for one list", plain(strata='["a"]', conditions='["b"]'), plain(strata='["b, a"]')),
    case("the word is reserved", plain(policies='["all", "new"]'), edit('"all"', '"old"')),
    case("appears twice", plain(policies='["new", "new"]'), edit('["new"', '["old"')),
    case("Use fewer", plain(policies='["old", "x", "new"]'), delete('"x", '), lower_limits={"CELLS": 2}),
    case("List fewer", plain(policies='["old", "x", "new"]'), delete('"x", '), lower_limits={"LABELS": 2}),
    case("is not a policy", plain(toml=f'{DECISION}\ncompare = ["neww", "old"]'), take_suggestion("neww")),
    case("one policy twice", plain(toml=f'{DECISION}\ncompare = ["new", "new"]'), edit('"new", "new"', '"new", "old"')),
    case("Give one above 0", plain(toml="[decision]\nthreshold = 0"), edit("= 0", "= 1000")),
    case("not true or false", plain(toml="[decision]\nthreshold = true"), edit("true", "1000")),
    case("is not an encoding", plain(toml='[reading]\nencoding = "ansii"'), paste(r'such as "(\w+)"', "ansii")),
    case("is not a model", plain(model='"formula"'), paste(r'mean ("\w+")', '"formula"')),
    case(
        "Remove it, or correct the model", plain(toml='[cohort]\nstates = ["a", "b"]\ndead = ["b"]\ncycles = 2'), GOOD
    ),
    case("reads these files", plain(toml='[files]\namounts = "per group"\ncosts = "c"\neffects = "e"'), GOOD),
    case("Add a [payments.NAME]", plain(toml="[incomes]\nhardship_share = 0.3"), GOOD),
    case("a survey needs its file", plain(toml='[incomes]\ndistribution = "survey"'), GOOD),
    case("describe a survey", plain(toml='[incomes]\nfile = "s.csv"'), delete('file = "s.csv"')),
    case("no groups to arrange", plain(toml='[groupings.area]\na = ["x"]'), GOOD),
    case(
        "Rename the outcome", plain(toml='[outcomes.health]\nformula = "3"'), edit("outcomes.health", "outcomes.visits")
    ),
    case(
        "has no formula",
        plain("cases,,,2\ndays_in_hospital,,,3", "[outcomes.days]"),
        copy(r"as in (.*)\.", lambda key: append(TOML, key)),
    ),
    case(
        "Discount in the formula",
        plain(toml='[outcomes.days]\nformula = "3"\ndiscount = "health"'),
        edit('3"\ndiscount = "health"', '3 / 1.03"'),
    ),
    case("List the groups, or remove", plain(toml=f"{DECISION}\naversions = [5]"), delete("aversions = [5]")),
    case(
        "give either levers",
        plain(toml=f"{DECISION}\n[choose]"),
        append(TOML, 'package = "whole"'),
        append(TOML, 'levers = { "health[new]" = [1, 3] }'),
    ),
    case("only a package takes", plain(toml=f'{LEVER}\nmost = "2"'), delete('most = "2"')),
    case("the lower first", plain(toml=LEVER.replace("1, 3", "3, 1")), edit("3, 1", "1, 3")),
)
def test_keys(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case("two labels or more", grouping('south = ["rich"]'), copy(r"as in (.*)\.", lambda key: append(TOML, key))),
    case("Rename the label", grouping('poor = ["poor"]\nsouth = ["rich"]'), edit("poor =", "north =")),
    case("has no groups", grouping('north = ["poor"]\nsouth = ["rich"]\nwest = []'), delete("west = []")),
    case("is not a group", grouping('north = ["pooor"]\nsouth = ["rich"]'), take_suggestion("pooor")),
    case("Keep it under one", grouping('north = ["poor"]\nsouth = ["rich", "poor"]'), delete(', "poor"')),
    case("an aversion needs it", grouped(toml=f"{DECISION}\naversion = 5"), add_rows(PEOPLE), delete("aversion = 5")),
    case(
        "State decision.aversion",
        grouped(PEOPLE, f"{DECISION}\naversions = [5]"),
        append(TOML, "aversion = 5"),
        delete("aversions = [5]"),
    ),
    case(
        "Put every group under one",
        analysis(
            "health,new,each,2",
            '[groupings.area]\nnorth = ["poor"]\nsouth = ["rich"]',
            groups='["poor", "mid", "rich"]',
        ),
        edit('["rich"]', '["mid", "rich"]'),
        meant={"health_gain": [2, 2, 2]},
    ),
)
def test_groups(remedy, tmp_path):
    follow(remedy, tmp_path, BOTH_GROUPS)


@each_of(
    case(
        "For a 95% interval",
        evidence('of = "gain"\nlikelihood = "normal"\nestimate = 2\nlow = 1\nhigh = 3'),
        edit("low = 1\nhigh = 3", "se = 0.51"),
    ),
    case("Give se", evidence(OF_GAIN.replace("se =", "sd =")), edit("sd =", "se =")),
    case(
        "The size of the study",
        evidence('of = "gain"\nlikelihood = "poisson"\nevents = 2\nn = 1'),
        edit("\nn =", "\nexposure ="),
    ),
    case("not both", evidence(f'{OF_GAIN}\noutcome = "health_gain"'), delete('outcome = "health_gain"')),
    case(
        "say what the data are about",
        evidence(NORMAL),
        append(TOML, 'of = "gain"'),
        append(TOML, 'outcome = "health_gain"\npolicy = "new"'),
    ),
    case("Add policy =", evidence(f'outcome = "health_gain"\n{NORMAL}'), append(TOML, 'policy = "new"')),
    case(
        "with of takes no",
        evidence(f'{OF_GAIN}\npolicy = "new"'),
        steps(delete('policy = "new"'), edit('"gain"', '"gain[new]"')),
    ),
    case("add exposure", evidence('of = "gain"\nlikelihood = "poisson"\nevents = 2'), append(TOML, "exposure = 1")),
    case(
        "more events",
        evidence('of = "gain / 9"\nlikelihood = "binomial"\nevents = 20\ntrials = 9'),
        edit("= 20", "= 2"),
    ),
    case(
        "Give the count",
        evidence('of = "gain / 9"\nlikelihood = "binomial"\nevents = 0.2\ntrials = 10'),
        edit("= 0.2", "= 2"),
    ),
    case(
        "has no outcome", evidence(f'outcome = "health_gian"\npolicy = "new"\n{NORMAL}'), take_suggestion("health_gian")
    ),
    case(
        "It needs health, public_cost",
        evidence(f'outcome = "net_health_benefit"\npolicy = "new"\n{NORMAL}'),
        append(TOML, DECISION),
    ),
    case("is not a policy", evidence(f'outcome = "health_gain"\npolicy = "neww"\n{NORMAL}'), take_suggestion("neww")),
    case(
        "Name another policy",
        evidence(f'outcome = "health_gain"\npolicy = "old"\n{NORMAL}'),
        edit('policy = "old"', 'policy = "new"'),
        evidence(OF_GAIN),
    ),
    case(
        "must give one number",
        evidence(f'of = "health"\n{NORMAL}'),
        paste(r"as in x(\[.*?\])", '"health"', '"health{}"'),
    ),
    case("no row defines", evidence(f'of = "gian"\n{NORMAL}'), take_suggestion("gian")),
    case("Add one to the priors", evidence(f'of = "gain * zz[old]"\n{NORMAL}', "zz,new,,1"), add_rows("zz,old,,1")),
    case(
        "choose another likelihood",
        evidence('of = "gain"\nlikelihood = "binomial"\nevents = 2\ntrials = 9'),
        edit('"gain"', '"gain / 9"'),
        evidence(OF_GAIN),
    ),
    case("no uncertain input", evidence(f'of = "public_cost[new] / 250"\n{NORMAL}'), edit(",500", ",500,,gamma,,,50")),
    case(
        "count twice",
        evidence(f"{OF_GAIN}\n[[evidence]]\n{OF_GAIN}"),
        append(TOML, 'source = "another study"'),
        evidence(OF_GAIN),
    ),
    case(
        "changes no result", evidence(f'of = "zz"\n{NORMAL}', "zz,,,2,,normal,,,1"), edit(",,,gain", ",,,gain * zz / 2")
    ),
    case(
        "To keep them apart",
        analysis(
            "gain,,,2,,normal,,,1\nhealth,new,each,,gain", f'[[evidence]]\nof = "gain[poor]"\n{NORMAL}', groups=GROUPS
        ),
        edit("gain,,,2,,normal,,,1", "gain,,poor,2,,normal,,,1\ngain,,rich,2,,normal,,,1"),
    ),
    case(
        "evidence cannot be changed",
        scenario('"evidence.se" = 1', evidence(OF_GAIN)),
        evidence(OF_GAIN.replace("0.5", "1")),
    ),
)
def test_evidence(remedy, tmp_path):
    follow(remedy, tmp_path, INFORMED)


@each_of(
    case("normal data need sd", information(study=STUDY.replace("sd = 1\n", "")), append(TOML, "sd = 1")),
    case("belong to normal data", information(study=STUDY.replace("normal", "poisson")), delete("sd = 1\n")),
    case("belongs to poisson", information(study=f"{STUDY}\nexposure = 2"), delete("exposure = 2")),
    case(
        "has no size",
        information("years = 5", STUDY.replace("sample_sizes = [10]", "")),
        append(TOML, "sample_sizes = [10]"),
        append(TOML, "cost_per_participant = 5"),
    ),
    case("add years", information(study=f"{STUDY}\ndelay = 1"), edit("[information]", "[information]\nyears = 5")),
    case(
        "too late",
        information("years = 5", f"{STUDY}\ndelay = 6"),
        edit("delay = 6", "delay = 1"),
        edit("years = 5", "years = 9"),
    ),
    case(
        "only for a decision", uncertain(toml='[information]\ntogether = ["gain"]'), append(TOML, DECISION), uncertain()
    ),
    case("Give one above 0", information("thresholds = [0]"), edit("[0]", "[5]")),
    case("is not an input", information('together = ["gian"]'), take_suggestion("gian")),
    case("between names", information('together = ["gain,gain"]'), edit("gain,gain", "gain;gain")),
    case(
        "is a formula, not an input",
        information('together = ["health"]'),
        paste(r"depends on: (.*)\.", '"health"', '"{}"'),
    ),
    case(
        "is not uncertain",
        information('together = ["public_cost"]'),
        edit(",500", ",500,,gamma,,,50"),
        delete('"public_cost"'),
    ),
    case(
        "a study measures one",
        with_effect(
            "gain,old,,0,,normal,,,1\ngain,new,,2,,normal,,,1\nhealth,,,,gain",
            f"{DECISION}\n[information.studies.trial]\n{STUDY}",
        ),
        paste(r'as in (".*")', '"gain"'),
    ),
    case(
        "so it needs a threshold",
        uncertain(toml='[sensitivity]\ntwo_way = [["gain", "public_cost[new]"]]'),
        append(TOML, DECISION),
    ),
    case(
        "Name two different",
        uncertain(toml=f'{DECISION}\n[sensitivity]\ntwo_way = [["gain", "gain"]]'),
        edit('"gain"]', '"public_cost[new]"]'),
    ),
    case(
        "cannot be varied",
        uncertain(toml=f'{DECISION}\n[sensitivity]\ntwo_way = [["health[new]", "public_cost[new]"]]'),
        paste(r"from: (\w+)", "health[new]"),
    ),
    case(
        "is not a value",
        uncertain(toml=f'{DECISION}\n[sensitivity]\ntwo_way = [["gian", "public_cost[new]"]]'),
        take_suggestion("gian"),
    ),
)
def test_information_and_sensitivity(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


BY_GROUP = analysis("gain,,poor,3\ngain,,rich,2\nhealth,new,each,,gain", groups=GROUPS)
AVERSE = grouped(PEOPLE, f"{DECISION}\naversion = 10.95")
BY_POLICY = with_effect("gain,old,,0\ngain,new,,2\nhealth,,,,gain")


@each_of(
    case("does not name a parameter", scenario('"health new" = 1'), edit("health new", "health[new]")),
    case("Name the policy", scenario("'health' = 1"), paste(r'as in (".*")', "'health'")),
    case("is not a policy, group", scenario('"health[neww]" = 1'), take_suggestion("neww")),
    case("two labels of one kind", scenario('"health[old,new]" = 1'), edit("old,new", "new")),
    case("give a finite number", scenario('"health[new]" = true'), edit("true", "1"), edit("true", '"3 - 2"')),
    case(
        "a list needs one number",
        scenario("gain = [1]", BY_GROUP),
        edit("[1]", "[1, 4]"),
        meant={"s/health_gain": [1, 4]},
    ),
    case(
        "narrower row",
        scenario("gain = 1", BY_GROUP),
        append(TOML, '"gain[poor]" = 3\n"gain[rich]" = 1'),
        meant={"s/health_gain": [3, 1]},
    ),
    case(
        "lose that difference",
        scenario("health = 1", BY_POLICY),
        edit("health = 1", '"gain[new]" = 1'),
        edit("health = 1", '"health[old]" = 0\n"health[new]" = 1'),
    ),
    case(
        "would count 2 times",
        scenario("'deaths[new]' = 1", grouped()),
        paste(r'name it (".*?")', "'deaths[new]'"),
        meant={"s/deaths_averted": [-1, -1]},
    ),
    case(
        "Add that table",
        scenario('"decision.threshold" = 5'),
        append(TOML, DECISION),
        meant={"s/settings.decision.threshold": 5},
    ),
    case(
        "For the one under [decision]",
        scenario("'threshold' = 5", plain(toml=DECISION)),
        paste(r'takes (".*?")', "'threshold'"),
        meant={"s/settings.decision.threshold": 5},
    ),
    case(
        "cannot be changed here",
        scenario('"decision.treshold" = 5', plain(toml=DECISION)),
        take_suggestion("treshold"),
        meant={"s/settings.decision.threshold": 5},
    ),
    case(
        "Give decision.aversion too",
        scenario('"decision.index" = "kolm"', AVERSE),
        append(TOML, "decision.aversion = 0.15"),
        meant={"s/settings.decision.aversion": 0.15},
    ),
    case(
        "in a scenario only",
        scenario("", GOOD)
        | {"command": "check --set priors=more.csv", "more.csv": "parameter,policy,value\nhealth,new,1"},
        steps(append(TOML, 'priors = "more.csv"'), {"command": "check"}),
    ),
    case(
        "there is no scenario",
        scenario('"health[new]" = 1') | {"command": "check --scenario zz"},
        paste(r"from: (\w+)", "zz"),
        meant={"health_gain": 1},
    ),
    case(
        "Write NAME=VALUE",
        GOOD | {"command": "check --set health[new]"},
        edit("health[new]", "health[new]=1"),
        meant={"health_gain": 1},
    ),
)
def test_scenarios(remedy, tmp_path):
    follow(remedy, tmp_path, {"s/health_gain": 1})
