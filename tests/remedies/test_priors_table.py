"""The remedies offered about the layout, cells and notation of the priors table."""

import math

from following import (
    COST,
    EFFECT,
    GROUPS,
    MEANT,
    PRIORS,
    TOML,
    analysis,
    append,
    case,
    copy,
    delete,
    each_of,
    edit,
    follow,
    paste,
    plain,
    steps,
    take_suggestion,
    with_effect,
)

GOOD = plain()
PACKAGE = '[decision]\nthreshold = 1000\n[choose]\npackage = "partial"'
INTERVENTIONS = "intervention,health,public_cost\nBed nets,3,120\nClean water,7,310\nMeasles vaccine,2,500\n"
WITH_A_TOTAL = {"health_gain": 12, "public_cost": 930}
SHEET = [["parameter", "policy", "value"], ["health", "new", 2], ["public_cost", "new", 500]]


def table(text, toml="", **keys):
    return analysis(toml=toml, **keys) | {PRIORS: text}


def package(text):
    return table(text, PACKAGE, policies=None)


def workbook(groups=None, **sheets):
    return analysis(priors='"p.xlsx"', groups=groups) | {"p.xlsx": sheets}


def cell(typed):
    return with_effect(f"health,new,,{typed}")


def prior(columns, cells):
    """The effect with these further columns, starting with its value."""
    return table(f"parameter,policy,value,{columns}\npublic_cost,new,500\nhealth,new,{cells}\n")


def effect(value, sd=None):
    return {"health_gain": value} | ({} if sd is None else {"sd of health[new]": sd})


def shares(poor, rich, columns="distribution"):
    rows = f"share,,poor,,{poor}\nshare,,rich,,{rich}\nhealth,new,,share"
    return analysis(rows, header=f"parameter,policy,group,formula,value,{columns}", groups=GROUPS)


BETA_20_80 = effect(0.2, math.sqrt(0.2 * 0.8 / 101))
SHARES = {"health_gain": [0.2, 0.8]}


@each_of(
    case("the table is empty", table("\n"), GOOD),
    case("no header row", table(f"{EFFECT}\n{COST}"), GOOD),
    case(
        "Remove the extra ones",
        GOOD,
        table("parameter,policy,value\nhealth,new,2\npublic_cost,new,500"),
        lower_limits={"COLUMNS": 5},
    ),
    case(
        "Leave policy, group or condition blank",
        analysis("gain,,poor,2\ngain,,rich,2\nhealth,new,each,,gain", groups=GROUPS),
        edit("poor,2\ngain,,rich,2", ",2"),
        meant={"health_gain": [2, 2]},
        lower_limits={"PRIORS_ROWS": 2},
    ),
    case("If it is a column of your own", prior("distribution,lwo,high", "2,normal,1,3"), take_suggestion("lwo")),
    case("If it is a column of your own", prior("lwo", "2,1"), edit("lwo", "#lwo")),
    case("and is ignored", prior("sourse", "2,a paper"), take_suggestion("sourse")),
    case(
        'no column is headed "parameter"',
        table("policy,zz,value\nnew,health,2\nnew,public_cost,500"),
        edit("zz", "parameter"),
    ),
    case(
        'no column is headed "value"',
        table("parameter,policy,zz\nhealth,new,2\npublic_cost,new,500"),
        edit("zz", "value"),
    ),
    case(
        "head the names of the lines",
        table("zz,health,public_cost,source\nnew drug,2,500,x"),
        steps(edit("zz", "policy"), delete(" drug")),
    ),
    case(
        "If each column is a parameter, rename",
        table("policy,Mean,public_cost\nnew,2,500"),
        edit("Mean", "health"),
    ),
    case(
        "is not among the labels",
        table("parameter,old,new,nwe2\nhealth,0,2,7\npublic_cost,0,500,7"),
        edit("nwe2", "#nwe2"),
    ),
    case(
        "so does the heading",
        table("parameter,policy,old,new\nhealth,new,0,2\npublic_cost,,0,500"),
        edit("health,new", "health,"),
    ),
    case(
        "no column names the interventions",
        package(INTERVENTIONS.replace("intervention", "zz")),
        paste(r'head it "(\w+)"', "zz"),
    ),
    case(
        "which parameter it is for",
        table("policy,health,public_cost,se,health_distribution\nnew,2,500,0.5,gamma"),
        paste(r'Head it "(\w+)"', ",se", ",{}"),
        meant=effect(2, 0.5),
    ),
    case(
        "Put double quotes around",
        table("parameter,policy,value,formula\npublic_cost,new,500,\nhealth,new,,max(1,2)"),
        edit("max(1,2)", '"max(1,2)"'),
    ),
    case(
        "cut at its comma",
        table("parameter,policy,value,source\nhealth,new,2.0,\npublic_cost,new,1,500"),
        edit("1,500", '"1,500"'),
        meant={"public_cost": 1500},
    ),
    case(
        "cut at its comma",
        table("parameter,policy,value,source\nhealth,new,2.0,\npublic_cost,new,1,500"),
        paste(r'as in "(.*)"', "500"),
        meant={"public_cost": 1},
    ),
    case("stands alone", analysis("new\nhealth,,,2\npublic_cost,,,500"), GOOD),
    case("stands alone", analysis(f"new\nzz,,,2\nhealth,new,,,zz\n{COST}"), edit("\nnew\n", "\n#new\n")),
    case("only heads a section", plain("other_costs"), edit("other_costs", "#other_costs")),
    case("only heads a section", with_effect("health,new,,,gain\ngain"), edit("\ngain", "\ngain,,,2")),
    case("Repeat the name", with_effect("health,old,,0\n,new,,2"), edit("\n,new", "\nhealth,new")),
    case(
        "left out as a total",
        package(f"{INTERVENTIONS}Total,12,930"),
        edit("[decision]", 'policies = ["nothing", "Bed nets", "Clean water", "Measles vaccine", "Total"]\n[decision]'),
        meant=WITH_A_TOTAL,
    ),
    case("give it in their rows", package(f"{INTERVENTIONS},12,930"), package(INTERVENTIONS)),
    case("may be a total", package(f"{INTERVENTIONS}Total,13,990"), edit("Total", "#Total")),
    case(
        "may be a total",
        package(f"{INTERVENTIONS}Total,13,990"),
        edit("[decision]", 'policies = ["nothing", "Bed nets", "Clean water", "Measles vaccine", "Total"]\n[decision]'),
        meant=effect(13),
    ),
    case("Rename or remove one", prior("value", "2,3"), edit("value,value", "value,#other")),
    case(
        "holds what belongs under", table("parameter,zz,value\nhealth,new,2\npublic_cost,new,500"), edit("zz", "policy")
    ),
)
def test_layout(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case("Widen it", cell("####"), edit("####", "2")),
    case("Excel error", cell("#DIV/0!"), edit("#DIV/0!", "2")),
    case("type it under formula", cell("#NAME?"), edit("#NAME?", ",1 + 1")),
    case("is a date", cell("02-Jan"), edit("02-Jan", "2")),
    case(
        "is a date",
        analysis("health,new,01-Apr,2\nhealth,new,5-9,3", groups='["1-4", "5-9"]'),
        edit("01-Apr", "1-4"),
        meant=effect([2, 3]),
    ),
    case("too large", cell("1e999"), edit("1e999", "2")),
    case("Give a finite number", cell("inf"), edit("inf", "2")),
    case("delete the mark", cell("2¹"), paste(r"If it is (\S+) with", "2¹")),
    case("without words or units", cell("2 years"), delete(" years")),
    case("without words or units", cell("two years"), paste(r"(\d+%)", "two years"), meant=effect(0.56)),
    case("without words or units", cell("two years"), paste(r"(\S+E-03)", "two years"), meant=effect(0.0012)),
    case("formula column", cell("4 / 2"), edit("4 / 2", ",4 / 2")),
    case(
        "With its 95% interval",
        cell("0.8 (about 0.1)"),
        paste(r"write it as in (.*?);", "0.8 (about 0.1)"),
        meant=effect(0.8),
    ),
    case(
        "With its 95% interval",
        cell("0.8 (about 0.1)"),
        paste(r"se, as in (.*?)\. To", "0.8 (about 0.1)", "{},,beta"),
        meant=effect(0.8, 0.05),
    ),
    case(
        "one decimal mark",
        table("parameter;policy;value\nhealth;new;2,5\npublic_cost;new;0.5"),
        edit("2,5", "2.5"),
        meant=effect(2.5),
    ),
    case(
        "is ambiguous",
        cell('"2,000"'),
        copy(r'decimal = "."', lambda key: append(TOML, f"[reading]\n{key}")),
        meant=effect(2000),
    ),
    case("is ambiguous", cell('"2,000"'), copy(r'decimal = ","', lambda key: append(TOML, f"[reading]\n{key}"))),
    case(
        "may be the label",
        analysis("health,new,1.0,2\nhealth,new,01,3", groups='["1", "01"]'),
        edit("1.0", "1"),
        meant=effect([2, 3]),
    ),
)
def test_numbers(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case(
        "is not a distribution", prior("distribution,se", "2,gama,0.5"), take_suggestion("gama"), meant=effect(2, 0.5)
    ),
    case("or leave it blank", prior("distribution", "2,zzz"), delete("zzz")),
    case(
        "behind a count, write beta",
        prior("distribution", ',"binomial"'),
        steps(paste(r"write (.*)\.", "binomial"), edit("events=…", "events=20"), edit("…", "100")),
        meant=BETA_20_80,
    ),
    case(
        "behind a count, write gamma",
        prior("distribution", ',"poisson"'),
        steps(paste(r"write (.*\))", "poisson"), edit("shape=…", "shape=16"), edit("…", "8")),
        meant=effect(2, 0.5),
    ),
    case(
        "For shares",
        shares(",multinomial,20", ",multinomial,80", "distribution,events"),
        edit("multinomial", "dirichlet"),
        meant=SHARES,
    ),
    case(
        "Give its logarithm",
        cell("2,,loguniform,1,4"),
        with_effect("log_gain,,,0,,uniform,-1,1\nhealth,new,,,2 * exp(log_gain)"),
    ),
    case(
        "put that formula in quotes",
        with_effect("health,new,,,min(0.8, 10)"),
        with_effect('health,new,,,"min(0.8, 10)"'),
        meant=effect(0.8),
    ),
    case(
        "taken from 1",
        cell("0.8,,1-beta"),
        with_effect("loss,,,0.2,,beta,,,0.1\nhealth,new,,,1 - loss"),
        meant=effect(0.8),
    ),
    case(
        "For a prior with bounds",
        cell("2,,truncated gamma,1,3,0.5"),
        edit("truncated gamma", "truncated normal"),
        edit("truncated gamma,1,3,0.5", "pert,1,3"),
        edit("truncated gamma,1,3,0.5", "triangular,1,3"),
    ),
    case(
        "has a sign", cell("-2,,-gamma,,,1"), with_effect("loss,,,2,,gamma,,,1\nhealth,new,,,-loss"), meant=effect(-2)
    ),
    case("may not be a plain", cell("2,,gamma (shifted),,,1"), delete(" (shifted)"), meant=effect(2, 1)),
    case(
        "is too long",
        prior("distribution,parameters", f"2,gamma,{'1 ' * 900}"),
        cell("2,,gamma,,,1"),
        meant=effect(2, 1),
    ),
    case(
        "not a list of numbers",
        prior("distribution", ',"beta(20, x)"'),
        paste(r"as in (.*)\.", "beta(20, x)"),
        meant=BETA_20_80,
    ),
    case(
        "that you mean under distribution",
        prior("distribution", ',"gamma(4, 2)"'),
        paste(r"gamma\([^)]*rate[^)]*\)", "gamma(4, 2)"),
        edit(',,"gamma', ',2,"gamma'),
        meant=effect(2, 1),
    ),
    case(
        "that you mean under distribution",
        prior("distribution", ',"gamma(4, 2)"'),
        paste(r"gamma\([^)]*scale[^)]*\)", "gamma(4, 2)"),
        meant=effect(8, 4),
    ),
    case(
        "Head the two columns",
        prior("distribution,alpha,beta", ",gamma,4,2"),
        edit("alpha,beta", "shape,rate"),
        meant=effect(2, 1),
    ),
    case(
        "or a range around",
        prior("distribution", '2,"normal(1, 3)"'),
        paste(r"or else (.*)\.", "normal(1, 3)"),
        meant=effect(2, 1 / 1.959964),
    ),
    case(
        "or a range around",
        prior("distribution", '2,"normal(1, 3)"'),
        paste(r"may be (.*?\))", "normal(1, 3)"),
        meant=effect(2, 3),
        other_warning="far from",
    ),
    case(
        "If the second is the total",
        prior("distribution", '0.2,"beta(alpha=20, beta=100)"'),
        paste(r"write (.*)\.", "beta(alpha=20, beta=100)"),
        meant=BETA_20_80,
    ),
    case(
        "is the rate itself",
        prior("distribution", "2,exponential(rate=2)"),
        paste(r"write (.*\))", "exponential(rate=2)"),
        edit("exponential(rate=2)", "fixed"),
    ),
    case("Check both", prior("distribution", '20,"gamma(shape=4, rate=2)"'), edit(",20,", ",2,"), meant=effect(2, 1)),
    case(
        "may be a share of the value",
        cell("2,,normal,-20%,20%"),
        copy(r"ends: (\S+) and (\S+)\.", lambda ends: edit("-20%,20%", ",".join(ends))),
        meant=effect(2, 0.4 / 1.959964),
    ),
    case("se in % is taken as", cell("0.5 ± 10%,,beta"), paste(r"write (.*)\.", "0.5 ± 10%"), meant=effect(0.5, 0.05)),
    case(
        "To use that, clear",
        prior("distribution,se,alpha,beta", "0.2,beta,0.1,20,80"),
        edit("0.1,", ","),
        meant=BETA_20_80,
    ),
    case("Give the two ends", prior("range", "80%,±10%"), edit("±10%", "70% to 90%"), meant=effect(0.8)),
    case("is not a range", prior("range", "0.8,0.1"), paste(r"as in (.*?)\. ", "0.1"), meant=effect(0.8)),
    case(
        "but no distribution",
        prior("alpha,beta", "2,20,80"),
        prior("alpha,beta,distribution", "0.2,20,80,beta"),
        meant=BETA_20_80,
    ),
    case(
        "but no distribution",
        prior("alpha,beta", "2,20,80"),
        prior("alpha,beta,distribution", "2,20,80,fixed"),
        other_warning="is ignored",
    ),
    case(
        "events are given", prior("events,total,distribution", ",20,100,"), edit("100,", "100,beta"), meant=BETA_20_80
    ),
    case(
        "takes its own count",
        shares(',"dirichlet(20, 5, 1)"', ",dirichlet(events=80)"),
        paste(r"as in (.*)\.", "dirichlet(20, 5, 1)"),
        meant=SHARES,
    ),
    case(
        "Give counts of 0 or more",
        shares(",dirichlet(events=-20)", ",dirichlet(events=80)"),
        edit("-20", "20"),
        meant=SHARES,
    ),
    case(
        "clear the total",
        shares(",dirichlet,20,120", ",dirichlet,80,120", "distribution,events,total"),
        delete("120"),
        meant=SHARES,
    ),
    case(
        "in the order of the counts",
        shares('0.2,"dirichlet(80, 20)"', '0.8,"dirichlet(80, 20)"'),
        shares("0.2,dirichlet(20)", "0.8,dirichlet(80)"),
        edit("80, 20", "20, 80"),
        meant=SHARES,
    ),
    case("is given twice", cell("2 ± 0.5,,gamma,,,0.4"), delete("0.4"), meant=effect(2, 0.5)),
    case(
        "do not make",
        prior("distribution", ',"beta(alpha=20)"'),
        steps(paste(r"as in (.*)\.", "beta(alpha=20)"), edit("alpha=…", "alpha=20"), edit("…", "80")),
        meant=BETA_20_80,
    ),
)
def test_distributions(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


def merged(sheet, row, column):
    sheet.merge_range(row, column, row + 1, column, "poor")


def below_a_merge(label):
    rows = [["health", "new", merged, 2], ["public_cost", "new", None, 500], ["zz", "new", label, 1]]
    rest = [["health", "new", "rich", None, "zz"], ["public_cost", "new", "rich", 500]]
    rows[1][2] = lambda *at: None  # the lower half of the merged cell
    return workbook(GROUPS, priors=[["parameter", "policy", "group", "value", "formula"], *rows, *rest])


def frozen(value, formula):
    header = ["parameter", "policy", "value", "formula", "distribution", "se"]
    return workbook(
        priors=[header, ["gain", None, 1, None, "normal", 0.1], ["health", "new", value, formula], SHEET[2]]
    )


def type_the_formula(formula):
    return lambda given, message: frozen(None, formula)


@each_of(
    case("merged labels", below_a_merge(None), below_a_merge("each"), meant={"health_gain": [2, 1]}),
    case("fixed at Excel's result", frozen(("=C2*2", 2), None), copy(r"and type (.*) under formula", type_the_formula)),
    case("never calculated", frozen(("=1+1", ""), ""), workbook(priors=SHEET)),
    case("To read both", workbook(priors=SHEET[:2], costs=SHEET[::2]), paste(r"priors = (\[.*\])", '"p.xlsx"')),
    case(
        "To read both",
        workbook(priors=SHEET[:2], costs=SHEET[::2]),
        paste(r'priors = \[("[^"]+")', '"p.xlsx"'),
        meant=effect(2),
    ),
    case(
        "To read another",
        workbook(
            first=[SHEET[0], ["health", "new", "some"]], second=[["policy", "health", "public_cost"], ["new", 2, 500]]
        ),
        paste(r'as in ("[^"]+")', '"p.xlsx"'),
    ),
)
def test_workbooks(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
