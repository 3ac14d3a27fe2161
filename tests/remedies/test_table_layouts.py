"""The remedies offered about a life table's groups, cells of the priors table, and the layouts of draws."""

import numpy as np
import pandas as pd
from following import (
    GROUPS,
    PRIORS,
    add_flags,
    analysis,
    case,
    delete,
    each_of,
    edit,
    follow,
    paste,
    take_flags,
    take_suggestion,
    with_effect,
)
from remedies.test_draw_files import (
    COSTS,
    DRAW,
    EFFECTS,
    EXTRA_COST,
    GAIN,
    NOISE,
    TWO,
    one_file,
    side_by_side,
    two_files,
)
from remedies.test_life_table import life_table
from remedies.test_priors_table import prior

BY_GROUP = "wealth,age,mx\npoor,20,0.5\npoor,21+,0.5\nrich,20,0.25\nrich,21+,0.25\n"
GROUP_COLUMN = 'rate = "mx"\ngroup = "wealth"'
MIXED_COLUMNS = '--cost-columns "cost_*" --effect-columns "incremental QALYs *"'
LIFE_EXPECTANCIES = {"health_gain": [2, 4]}


def by_group(table=BY_GROUP, keys=GROUP_COLUMN):
    toml = f'[life_table]\nfile = "l.csv"\n{keys}'
    return analysis("health,new,each,,life_expectancy(20)", toml, groups=GROUPS) | {"l.csv": table}


@each_of(
    case("Give them all the same ages", by_group(BY_GROUP.replace("rich,21+", "rich,21,0.25\nrich,22+")), by_group()),
    case(
        "where cannot choose by it too",
        by_group(keys=f'{GROUP_COLUMN}\nwhere = {{ wealth = "poor" }}'),
        delete('where = { wealth = "poor" }'),
    ),
    case(
        "where cannot choose by it too",
        by_group(keys=f'{GROUP_COLUMN}\nwhere = {{ wealth = "poor" }}'),
        delete('group = "wealth"'),
        meant={"health_gain": [2, 2]},
    ),
    case(
        "is no group or stratum",
        by_group(BY_GROUP.replace("poor", "Q1"), f'{GROUP_COLUMN}\nlabels = {{ pooor = "Q1" }}'),
        take_suggestion("pooor"),
    ),
    case(
        "Give a heading for each group",
        by_group("age,m1,m2\n20,0.5,0.25\n21+,0.5,0.25\n", 'rate = { poor = "m1" }'),
        edit('"m1"', '"m1", rich = "m2"'),
    ),
    case(
        "name the column of death rates as rate",
        life_table("age,qx,mx\n20-24,0.4,0.1\n25-29,0.4,0.1\n", 'chance = "qx"'),
        edit('chance = "qx"', 'rate = "mx"'),
        meant={"health_gain": 10},
    ),
)
def test_life_tables_by_group(remedy, tmp_path):
    follow(remedy, tmp_path, LIFE_EXPECTANCIES)


def with_decimal_commas(formula):
    """Beside a life table in which the death rate is 0.5."""
    return life_table() | {PRIORS: f'parameter;policy;value;formula\npublic_cost;new;500,5;\nhealth;new;;"{formula}"\n'}


ONE_OR_TWO = with_decimal_commas("death_chance(23,5)")
THOUSANDS_OR_DECIMAL = with_decimal_commas("life_expectancy(20) * 1.234")


@each_of(
    case(
        "one number or two", ONE_OR_TWO, paste(r"Write (\S+) for one", "23,5"), meant={"health_gain": 1 - np.exp(-0.5)}
    ),
    case(
        "one number or two",
        ONE_OR_TWO,
        paste(r"or (\d+; \d+) for two", "23,5"),
        meant={"health_gain": 1 - np.exp(-2.5)},
    ),
    case("is ambiguous", THOUSANDS_OR_DECIMAL, paste(r"(\S+) for the whole", "1.234"), meant={"health_gain": 2468}),
    case("is ambiguous", THOUSANDS_OR_DECIMAL, paste(r"(\S+) for the decimal", "1.234"), meant={"health_gain": 2.468}),
)
def test_decimal_commas_in_formulas(remedy, tmp_path):
    follow(remedy, tmp_path)


@each_of(
    case("Excel error", with_effect("#REF!,new,,2"), edit("#REF!", "health")),
    case("Excel error", with_effect("health,#REF!,,2"), edit("#REF!", "new")),
    case("Excel error", prior("distribution,range", "2,normal,#DIV/0!"), edit("#DIV/0!", "1 to 3")),
    case("Widen it", with_effect("health,####,,2"), edit("####", "new")),
)
def test_spreadsheet_errors_in_names_and_ranges(remedy, tmp_path):
    follow(remedy, tmp_path, {"health_gain": 2})


def named(names):
    """Two files of draws, where the first two of these policies are "old" and "new"."""
    costs = COSTS.assign(fourth=COSTS["third"] + 700 * NOISE).iloc[:, : len(names)]
    effects = EFFECTS.assign(fourth=EFFECTS["third"] + NOISE).iloc[:, : len(names)]
    return two_files(costs.set_axis(names, axis=1), effects.set_axis(names, axis=1))


STACKED = pd.concat(
    pd.DataFrame({"draw": DRAW, "strategy": name, "cost": COSTS[name], "qalys": EFFECTS[name]}) for name in TWO
)
LONG = STACKED.assign(admissions=STACKED["cost"] % 7).melt(["draw", "strategy"], var_name="outcome")
TWO_CHOICES = named(["FIT yearly", "FIT biennial", "scope yearly", "scope biennial"])


@each_of(
    case(
        "do not pair up by draw",
        one_file(LONG.assign(batch=np.arange(len(LONG)) // 2)),
        one_file(LONG),
        one_file(STACKED),
    ),
    case("and not policies", named(["women", "men"]), two_files(), take_flags()),
    case("may be subgroups", TWO_CHOICES, take_flags()),
    case(
        "may be subgroups",
        TWO_CHOICES,
        add_flags('--policies "*"'),
        meant={"frontier:cost": TWO_CHOICES["c.csv"].mean().sort_values()},
    ),
    case(
        "all are totals or all are differences",
        one_file(side_by_side(effects=GAIN.to_frame("new").assign(old=0), effect="incremental QALYs ")),
        one_file(side_by_side()),
        one_file(pd.DataFrame({"incremental cost": EXTRA_COST, "incremental QALYs": GAIN})),
    ),
    case(
        "Choose totals for both",
        one_file(side_by_side().assign(**{"incremental QALYs old": 0, "incremental QALYs new": GAIN}), MIXED_COLUMNS),
        one_file(side_by_side()),
    ),
    case(
        "name them in one order",
        one_file(side_by_side().set_axis(["c_old", "c_new", "e_aa", "e_bb"], axis=1)),
        add_flags('--cost-columns "c_old;c_new" --effect-columns "e_aa;e_bb"'),
    ),
)
def test_layouts_of_draws(remedy, tmp_path):
    follow(remedy, tmp_path, {"public_cost": EXTRA_COST, "health_gain": GAIN})
