"""The remedies offered about another tool's draws, which `equicea psa` reads."""

import gzip

import numpy as np
import pandas as pd
import rdata
from following import add_flags, case, copy, delete, each_of, edit, follow, paste, steps, take_flags, take_suggestion

import equicea

random = np.random.default_rng(1)
COSTS = pd.DataFrame(random.normal([1000, 1500, 2400], 100, (100, 3)).round(2), columns=["old", "new", "third"])
EFFECTS = pd.DataFrame(random.normal([10, 11, 12.5], 0.3, (100, 3)).round(3), columns=["old", "new", "third"])
NOISE = random.uniform(1, 2, 100).round(4)
DRAW = np.arange(1, 101)
TWO = ["old", "new"]
EXTRA_COST, GAIN = COSTS["new"] - COSTS["old"], EFFECTS["new"] - EFFECTS["old"]
MEANT = {"public_cost": EXTRA_COST, "health_gain": GAIN}


def side_by_side(costs=COSTS[TWO], effects=EFFECTS[TWO], cost="cost_", effect="qaly_"):
    return pd.concat([costs.add_prefix(cost), effects.add_prefix(effect)], axis=1)


def with_third(name, cost, effect):
    return side_by_side(COSTS[TWO].assign(**{name: cost}), EFFECTS[TWO].assign(**{name: effect}))


def against_old(cost, effect):
    """What is meant where there is a third policy."""
    return {
        "public_cost": np.column_stack([EXTRA_COST, cost - COSTS["old"]]),
        "health_gain": np.column_stack([GAIN, effect - EFFECTS["old"]]),
    }


def numbered(table, numbers=DRAW, heading="draw"):
    return table.set_axis(numbers).rename_axis(heading).reset_index()


def with_row_in_the_middle(table, row):
    return pd.concat([table[:50], row, table[50:]])


def one_file(table, flags="", name="d.csv"):
    return {"command": f"psa {name} {flags}", name: table}


def two_files(costs=COSTS[TWO], effects=EFFECTS[TWO], flags=""):
    return {"command": f"psa --costs c.csv --effects e.csv {flags}", "c.csv": costs, "e.csv": effects}


def workbook(**sheets):
    return one_file(sheets, name="d.xlsx")


def text(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def rows_of(table):
    return [list(table), *table.to_numpy().tolist()]


def r_file(**tables):
    return lambda path: rdata.write_rda(path, tables)


def from_python(**arguments):
    return {"command": lambda: equicea.psa(**{"costs": WIDE, "threshold": 1000} | arguments)}


WIDE = side_by_side()
GOOD = one_file(WIDE)
STACKED = pd.concat(
    [pd.DataFrame({"draw": DRAW, "strategy": name, "cost": COSTS[name], "qaly": EFFECTS[name]}) for name in TWO],
    ignore_index=True,
)
LONG = STACKED.melt(["draw", "strategy"], var_name="outcome")
SCENARIOS = pd.concat([WIDE.assign(scenario="base case"), (WIDE * 2).assign(scenario="high")])
INCREMENTS = pd.DataFrame({"cost": EXTRA_COST, "qaly": GAIN})
NUMBERED = two_files(numbered(COSTS[TWO]), numbered(EFFECTS[TWO]))
SUM = COSTS[TWO].sum(axis=1), EFFECTS[TWO].sum(axis=1)
THIRD = COSTS["third"], EFFECTS["third"]
MEANS = WIDE.mean().to_frame().T
FIRST_COST = str(COSTS["old"][0])
WITH_INPUTS = {"command": "psa d.csv --parameters p.csv"}
SUBGROUPS = (
    pd.concat([COSTS[TWO].add_prefix("women_"), (COSTS[TWO] * 1.3 + NOISE[:, None]).add_prefix("men_")], axis=1),
    pd.concat([EFFECTS[TWO].add_prefix("women_"), (EFFECTS[TWO] * 0.5).add_prefix("men_")], axis=1),
)
NAMED_SHEET = r"as in '([^']+)'"


def first(count):
    return {name: values[:count] for name, values in MEANT.items()}


@each_of(
    case("give one FILE", {"command": "psa --costs c.csv"}, GOOD, two_files()),
    case(
        "has no value",
        one_file(SCENARIOS, "--only scenario"),
        paste(r'as in ("[^"]+")', "--only scenario", "--only {}"),
    ),
    case("not a range of thresholds", one_file(WIDE, "--thresholds 5-9"), paste(r"as in ([\d:]+)", "5-9")),
    case("Take a larger step", one_file(WIDE, "--thresholds 0:5000:0.001"), edit("0.001", "1000")),
    case("the comparator", one_file(WIDE, "--comparator olld"), take_suggestion("olld")),
    case("no such setting", one_file(WIDE, "--settings s.toml") | {"s.toml": 'titel = "x"'}, take_suggestion("titel")),
    case("names a policy that is not here", one_file(WIDE, '--policies "olld;new"'), take_suggestion("olld")),
    case("names a policy that is not here", one_file(WIDE, '--policies "old;neww"'), take_suggestion("neww")),
    case("names a policy that is not", one_file(WIDE, "--policies old --policies neww"), take_suggestion("neww")),
    case("no column is headed", one_file(STACKED, "--policy-column stratgy"), take_suggestion("stratgy")),
    case("no column is headed", one_file(SCENARIOS, '--only "senario=base case"'), take_suggestion("senario")),
    case("no row has", one_file(SCENARIOS, '--only "scenario=basecase"'), take_suggestion("basecase")),
    case("give a DataFrame", from_python(costs=WIDE.to_numpy()), from_python()),
    case("give a list of numbers", from_python(thresholds="many"), from_python(thresholds=range(0, 50_001, 1_000))),
    case(
        "Give fewer",
        from_python(thresholds=range(600)),
        from_python(thresholds=range(60)),
        lower_limits={"GRID_POINTS": 1000},
    ),
    case(
        "a value for each heading",
        from_python(costs=SCENARIOS, only="base case"),
        from_python(costs=SCENARIOS, only={"scenario": "base case"}),
    ),
    case("Leave out --word", one_file(WIDE, "--word"), delete("--word")),
    case("need a folder", one_file(WIDE, "--out d.csv"), edit("--out d.csv", "--out results")),
    case(
        "did not write this",
        one_file(WIDE, "--out a") | {"a/results.nc": "mine"},
        edit("--out a", "--out b"),
        {"a/results.nc": None},
    ),
    case(
        "no parameters were given",
        one_file(WIDE, "--together price"),
        steps(add_flags("--parameters p.csv"), {"p.csv": pd.DataFrame({"price": NOISE})}),
    ),
    case(
        "Remove aversions",
        one_file(WIDE, "--settings s.toml") | {"s.toml": "[information]\naversions = [5]"},
        delete("aversions = [5]"),
    ),
)
def test_options(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case("the same numbers as the costs", two_files(effects=COSTS[TWO]), two_files()),
    case(
        "same numbers as costs and as", two_files(COSTS[TWO].assign(z=NOISE), EFFECTS[TWO].assign(z=NOISE)), two_files()
    ),
    case("rows of draws here", two_files(effects=EFFECTS[TWO][:90]), two_files()),
    case(
        "to confirm that",
        two_files(text(COSTS[TWO].assign(zz=DRAW * 7)), text(EFFECTS[TWO].assign(zz=DRAW * 7))),
        two_files(numbered(COSTS[TWO], DRAW * 7), numbered(EFFECTS[TWO], DRAW * 7)),
    ),
    case("in another order", NUMBERED | {"e.csv": numbered(EFFECTS[TWO])[::-1]}, NUMBERED),
    case(
        "the draws are not those of",
        two_files(COSTS[TWO].assign(draw=DRAW + (DRAW > 9)), EFFECTS[TWO].assign(draw=DRAW + (DRAW > 50))),
        NUMBERED,
    ),
    case("the policies differ", two_files(effects=EFFECTS[TWO].rename(columns={"new": "drug"})), two_files()),
    case("the policies differ", two_files(effects=EFFECTS), two_files()),
    case("both costs and effects", two_files(WIDE, WIDE.iloc[:, ::-1]) | {"d.csv": WIDE}, GOOD),
    case("seems to be worked out", two_files(COSTS[TWO].assign(ICER=EXTRA_COST / GAIN)), two_files()),
    case(
        "seems to be worked out",
        two_files(text(COSTS.rename(columns={"third": "NMB"})), text(EFFECTS.rename(columns={"third": "NMB"}))),
        edit("NMB", "third"),
        meant=against_old(*THIRD),
    ),
    case(
        "there is one policy",
        two_files(EXTRA_COST.to_frame("new"), GAIN.to_frame("new")),
        add_flags("--increments"),
        two_files(pd.DataFrame({"old": 0, "new": EXTRA_COST}), pd.DataFrame({"old": 0, "new": GAIN})),
        two_files(),
    ),
    case(
        "separated by spaces",
        two_files(COSTS[TWO].rename(columns={"old": "the old"}).to_string(index=False)),
        two_files(COSTS[TWO].to_csv()),
    ),
    case("seem to run across", two_files(COSTS[TWO].T.add_prefix("V").to_csv()), two_files()),
    case("no header row", two_files(text(COSTS[TWO], header=False)), two_files()),
    case("the table is empty", two_files("\n"), two_files()),
    case("its own name", two_files(COSTS[TWO].set_axis(["old", "old"], axis=1)), two_files()),
    case("no column of numbers", two_files(pd.DataFrame({"draw": DRAW})), two_files()),
    case("no heading above it", two_files(COSTS[TWO].set_axis(["", "new"], axis=1)), two_files()),
    case("pivot the table", GOOD | WITH_INPUTS | {"p.csv": STACKED[["strategy", "cost"]]}, {"p.csv": text(COSTS * 2)}),
    case(
        "no column has a heading", from_python(parameters=pd.DataFrame({"": NOISE})), from_python(parameters=COSTS * 2)
    ),
    case("Give a row for each draw", two_files(COSTS[TWO].T), two_files(), lower_limits={"COLUMNS": 50}),
)
def test_a_table_each(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case(
        "no column of numbers is headed", one_file(side_by_side(cost="outlay ")), add_flags('--cost-columns "outlay *"')
    ),
    case(
        "no column of numbers is headed",
        one_file(side_by_side(effect="zz ")),
        add_flags('--effect-columns "zz *"'),
        two_files(),
    ),
    case(
        "several columns could be",
        one_file(WIDE.set_axis(["cost A", "cost B", "QALYs X", "QALYs Y"], axis=1)),
        take_flags(-1),
    ),
    case("several columns could be", one_file(WIDE.join((EFFECTS[TWO] * 1.3).add_prefix("qale_"))), take_flags()),
    case("do not follow from", one_file(WIDE.assign(inc_cost=NOISE * 99, inc_qaly=NOISE)), take_flags()),
    case(
        "do not follow from",
        one_file(WIDE.assign(inc_cost=NOISE * 99, inc_qaly=NOISE)),
        take_flags(1),
        meant={"public_cost": NOISE * 99, "health_gain": NOISE},
    ),
    case("seem to be health states", one_file(WIDE.rename(columns=lambda x: x.replace("old", "sick"))), take_flags()),
    case(
        "in other units",
        one_file(STACKED.rename(columns={"cost": "cost (thousands)"})),
        take_flags(),
        one_file(STACKED),
    ),
    case(
        "seems to weight the draws",
        one_file(text(WIDE.assign(weight=NOISE / NOISE.sum()))),
        edit("weight", "mass"),
        GOOD,
    ),
    case("a policy beside", one_file(with_third("third", *THIRD).drop(columns="qaly_third")), take_flags()),
    case(
        "a policy beside",
        one_file(text(with_third("third", *THIRD).rename(columns={"qaly_third": "qaly_3rd"}))),
        edit("3rd", "third"),
        meant=against_old(*THIRD),
    ),
    case(
        "or parts of the others",
        one_file(WIDE.join(side_by_side(COSTS[TWO] / 3, EFFECTS[TWO] / 4, "cost_early_", "qaly_early_"))),
        take_flags(),
    ),
    case("its own name", one_file(pd.concat([WIDE, COSTS["third"].rename("cost_new")], axis=1)), GOOD),
    case("no policy is named", one_file(INCREMENTS), add_flags("--increments")),
    case(
        "sorts the rows into",
        one_file(STACKED.rename(columns={"strategy": "zz"}).replace({"old": "a", "new": "b"})),
        take_flags(1),
    ),
    case(
        "no policy is named",
        one_file(WIDE.set_axis(["cost", "cost new", "QALYs", "QALYs new"], axis=1)),
        take_flags(),
    ),
    case("what is averted or", one_file(INCREMENTS.set_axis(["inc_cost", "inc_daly"], axis=1)), take_flags()),
    case(
        "what is averted or",
        one_file(pd.DataFrame({"inc_cost": EXTRA_COST, "inc_daly": -GAIN})),
        take_flags(1),
    ),
    case(
        "what is saved",
        one_file(side_by_side(-COSTS[TWO], cost="savings_"), '--cost-columns "savings_*"'),
        steps(delete('--cost-columns "savings_*"'), take_flags()),
    ),
    case(
        "what is saved",
        one_file(side_by_side(cost="savings_"), '--cost-columns "savings_*"'),
        steps(delete('--cost-columns "savings_*"'), take_flags(1)),
    ),
    case("counted from a comparator", one_file(side_by_side(effect="dalys_averted_")), take_flags()),
    case(
        "counted from a comparator",
        one_file(side_by_side(effect="dalys_averted_")),
        add_flags("--increments"),
        meant={"public_cost": COSTS[TWO], "health_gain": EFFECTS[TWO]},
    ),
    case(
        "several comparators",
        one_file(
            side_by_side(
                pd.DataFrame({"new vs old": EXTRA_COST, "third vs new": NOISE * 99}),
                pd.DataFrame({"new vs old": GAIN, "third vs new": NOISE}),
                "inc_cost ",
                "inc_qaly ",
            )
        ),
        add_flags('--cost-columns "inc_cost new vs old" --effect-columns "inc_qaly new vs old"'),
    ),
    case("is left out, since", one_file(with_third("total", *SUM)), take_flags(), meant=against_old(*SUM)),
    case("is the sum of the other", one_file(with_third("both", *SUM)), take_flags()),
    case("subgroups", two_files(*SUBGROUPS), take_flags()),
    case("subgroups", two_files(*SUBGROUPS), take_flags(2), meant={"frontier:cost": SUBGROUPS[0].mean().sort_values()}),
    case(
        "is left out as the difference",
        one_file(WIDE.assign(aa=EXTRA_COST, bb=GAIN)),
        WITH_INPUTS | {"p.csv": pd.DataFrame({"aa": EXTRA_COST, "bb": GAIN})},
        meant=MEANT | {"inputs": 2},
    ),
    case(
        "move together",
        one_file(WIDE.assign(zz_old=NOISE, zz_new=NOISE * 1.1 + GAIN / 99)),
        GOOD,
        WITH_INPUTS | {"p.csv": pd.DataFrame({"price": NOISE})},
    ),
)
def test_columns(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case("the table is empty", one_file("\n"), GOOD),
    case("no rows below the header", one_file(WIDE[:0]), GOOD),
    case("no rows below the header", GOOD | WITH_INPUTS | {"p.csv": "price,uptake\n"}, {"p.csv": COSTS * 2}),
    case("separated by spaces", one_file(WIDE.add_prefix("the ").to_string(index=False)), one_file(WIDE.to_csv())),
    case("Give a number, or remove", one_file(text(WIDE).replace(FIRST_COST, "NA")), edit("NA", FIRST_COST)),
    case(
        "Give a number, or remove",
        one_file(WIDE.assign(cost_old=COSTS["old"][:99])),
        one_file(WIDE[:99]),
        meant=first(99),
    ),
    case("more problems than these", one_file(WIDE.assign(cost_old=COSTS["old"][:60])), GOOD),
    case("needs double quotes", one_file(text(WIDE).replace(FIRST_COST, "1,034.56")), edit("1,034.56", '"1,034.56"')),
    case(
        "may be one number",
        one_file(text(WIDE).replace("qaly_new", "qaly_new,note").replace(FIRST_COST, "1,034.56")),
        edit("1,034.56", '"1,034.56"'),
    ),
    case("Use fewer draws", GOOD, one_file(WIDE[:50]), meant=first(50), lower_limits={"TABLE_NUMBERS": 300}),
    case("Give a row for each draw", one_file(WIDE.T), GOOD, lower_limits={"COLUMNS": 50}),
    case("there is a row for each", one_file(text(WIDE.assign(cycle=DRAW))), paste(r'column "(\w+)"', "cycle")),
    case("sorts the rows into", one_file(SCENARIOS), take_flags()),
    case("sorts the rows into", one_file(WIDE.assign(scenario=["a", "b"] * 50)), GOOD),
    case(
        "could name the policies",
        one_file(STACKED.assign(arm=["a", "b"] * 100)),
        steps(take_flags(), {"d.csv": STACKED}),
    ),
    case(
        "the same draws once",
        one_file(STACKED.assign(draw=[*DRAW, *DRAW + 5])),
        one_file(STACKED),
        one_file(STACKED.drop(columns="draw")),
    ),
    case("Name the policy in every", one_file(STACKED.assign(strategy=STACKED["strategy"][:199])), one_file(STACKED)),
    case("Give every policy a row", one_file(STACKED[:190]), one_file(STACKED)),
    case("each policy has one row", one_file(STACKED[::100]), one_file(STACKED)),
    case(
        "several comparators",
        one_file(
            pd.concat(
                [
                    pd.DataFrame({"strategy": "new", "comparator": "old", "inc_cost": EXTRA_COST, "inc_qaly": GAIN}),
                    pd.DataFrame({"strategy": "third", "comparator": "new", "inc_cost": NOISE, "inc_qaly": GAIN}),
                ]
            )
        ),
        take_flags(),
    ),
    case(
        "Use fewer draws",
        one_file(LONG),
        one_file(LONG.query("draw <= 50")),
        meant=first(50),
        lower_limits={"SHEET_CELLS": 1000},
    ),
    case("needs double quotes", one_file(text(LONG).replace(FIRST_COST, "1,034.56")), edit("1,034.56", '"1,034.56"')),
    case("is labelled", one_file(with_row_in_the_middle(numbered(WIDE), numbered(MEANS, ["Mean"]))), GOOD),
    case(
        "holds the mean",
        two_files(*(pd.concat([each, each.mean().to_frame().T]) for each in (COSTS[TWO], EFFECTS[TWO]))),
        two_files(),
    ),
    case(
        "move it to the middle",
        two_files(*(pd.concat([each, each.mean().to_frame().T]) for each in (COSTS[TWO][:99], EFFECTS[TWO][:99]))),
        two_files(
            *(with_row_in_the_middle(each, each.mean().to_frame().T) for each in (COSTS[TWO][:99], EFFECTS[TWO][:99]))
        ),
        meant={"frontier:cost": COSTS[TWO][:99].mean()},
    ),
    case(
        "close the gap",
        one_file(f"{text(WIDE)}\n{text(WIDE[:2] * 1.01, header=False)}"),
        edit("\n\n", "\n"),
        meant={"health_gain": [*GAIN, *GAIN[:2] * 1.01]},
    ),
    case(
        "and is read as a draw",
        one_file(f"{text(WIDE[:90])}\n{text(WIDE[99:], header=False)}"),
        one_file(WIDE[:90]),
        meant=first(90),
    ),
    case("rows are read as draws", one_file(pd.concat([WIDE, WIDE[:1] * 1.01])), GOOD),
    case(
        "paste it as values",
        two_files()
        | {"c.csv": {"psa": [TWO, [("=Model!A1", cell) for cell in COSTS.loc[0, TWO]], *rows_of(COSTS[TWO])[2:]]}},
        {"c.csv": {"psa": COSTS[TWO]}},
    ),
    case(
        "label it like the rest",
        two_files(text(numbered(COSTS[TWO], ["first", *DRAW[1:]]))),
        edit("first", "1"),
    ),
)
def test_rows(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


def name_the_table(file):
    return paste(r"as in ('[^']+')", f"psa {file}", "psa {}")


@each_of(
    case("may each hold the draws", workbook(first=WIDE, second=WIDE * 2), name_the_table("d.xlsx")),
    case("may each hold the draws", workbook(first=WIDE[:50], second=WIDE[50:]), workbook(first=WIDE)),
    case(
        "seem to go on in",
        workbook(first=WIDE[:50], second=rows_of(WIDE[50:])[1:]),
        name_the_table("d.xlsx"),
        meant=first(50),
    ),
    case(
        "has draws of costs and effects",
        workbook(aa=COSTS[TWO], bb=EFFECTS[TWO]),
        copy(NAMED_SHEET, lambda sheet: edit("d.xlsx", f"--costs '{sheet}' --effects 'd.xlsx#bb'")),
    ),
    case(
        "has draws of costs and effects",
        workbook(aa=side_by_side(cost="xx ", effect="zz "), bb=[["notes"]]),
        add_flags('--cost-columns "xx *" --effect-columns "zz *"'),
    ),
    case(
        "several tables could be",
        workbook(**{"costs A": COSTS[TWO], "costs B": COSTS[TWO] * 2, "effects": EFFECTS[TWO]}),
        take_flags(),
    ),
    case("there is no sheet", workbook(draws=WIDE) | {"command": "psa d.xlsx#drawz"}, take_suggestion("drawz")),
    case(
        "there is no table",
        {"d.RData": r_file(draws=WIDE), "command": "psa d.RData#drawz"},
        take_suggestion("drawz"),
    ),
    case(
        "there is no table",
        two_files() | {"d.RData": r_file(costs=COSTS[TWO]), "command": "psa --costs d.RData#costz --effects e.csv"},
        take_suggestion("costz"),
    ),
    case(
        "there are several tables",
        two_files() | {"d.RData": r_file(aa=COSTS[TWO], bb=COSTS), "command": "psa --costs d.RData --effects e.csv"},
        paste(r"as in ('[^']+')", "d.RData"),
    ),
    case(
        "no data frame or matrix",
        two_files() | {"d.RData": r_file(aa=None), "command": "psa --costs d.RData --effects e.csv"},
        {"d.RData": lambda path: rdata.write_rds(path, COSTS[TWO])},
    ),
    case("Unpack it", one_file(gzip.compress(text(WIDE).encode()), name="d.csv.gz"), GOOD),
    case("Save the table alone", one_file(b"RDX3\nX\n\0\0\0\3broken", name="d.RData"), one_file(WIDE.to_csv())),
    case(
        "Save the table alone",
        one_file(r_file(draws=WIDE, more=pd.concat([WIDE] * 9, ignore_index=True)), name="d.RData"),
        {"d.RData": r_file(draws=WIDE)},
        lower_limits={"UNPACKED_BYTES": 9000},
    ),
    case(
        "Save fewer",
        one_file(r_file(draws=WIDE), name="d.RData"),
        {"d.RData": r_file(draws=WIDE[:20])},
        meant=first(20),
        lower_limits={"TABLE_NUMBERS": 300},
    ),
    case("Save it as CSV", one_file(r_file(draws=STACKED), name="d.RData"), GOOD, lower_limits={"SHEET_CELLS": 100}),
)
def test_files_of_several_tables(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
