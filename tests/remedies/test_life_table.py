"""The remedies offered about a life table. At a constant death rate of 0.5, people live two years."""

from following import MEANT, TOML, append, case, copy, delete, each_of, edit, follow, paste, with_effect

RATES = "age,mx\n20,0.5\n21,0.5\n22,0.5\n23+,0.5\n"
BY_SEX = "sex,age,mx\nmale,20,0.5\nmale,21+,0.5\nfemale,20,0.1\nfemale,21+,0.1\n"
LONG_LIVED = "age,mx\n20,0.005\n21,0.005\n22,0.005\n"


def life_table(table=RATES, keys='rate = "mx"'):
    return with_effect("health,new,,,life_expectancy(20)", f'[life_table]\nfile = "l.csv"\n{keys}') | {"l.csv": table}


def add_key(key):
    return append(TOML, key)


@each_of(
    case("not an age in years", life_table(RATES.replace("23+", "230")), edit("230", "23+")),
    case("Give each age one row", life_table("age,mx\n20-22,0.5\n21-24,0.5\n25+,0.5\n"), edit("21-", "23-")),
    case(
        "have a gap",
        life_table("age,mx\n20-21,0.5\n24+,0.5\n"),
        paste(r'ages as "(.*)"', "20-21"),
        edit("24+", "22-23,0.5\n24+"),
    ),
    case("is below 0", life_table(RATES.replace("21,", "21,-")), delete("-")),
    case("divide it by that number", life_table(RATES.replace("0.5", "500")), life_table()),
    case("would live for ever", life_table(RATES.replace("+,0.5", "+,0")), life_table()),
    case(
        "would live for ever",
        life_table(RATES.replace("+,0.5", "+,0")),
        add_key("max_age = 23"),
        meant={"health_gain": 0.8 * (1 + 0.6 + 0.6**2)},
    ),
    case(
        "a last probability of 1",
        life_table("age,qx,mx\n20,0.39,0.5\n21+,1,0.5\n", 'chance = "qx"'),
        edit('chance = "qx"', 'rate = "mx"'),
    ),
    case("its heading suggests", life_table(keys='chance = "mx"'), edit("chance =", "rate =")),
    case("its last row is used", life_table(LONG_LIVED), paste(r'age as "(.*)"', "22"), meant={"health_gain": 200}),
    case("Choose the rows under", life_table(BY_SEX), copy(r"where = \{.*?\}", add_key)),
    case("has no strata", life_table(keys='rate = "mx"\nstratum = "sex"'), delete('stratum = "sex"')),
    case(
        "use where instead",
        life_table(BY_SEX, 'rate = "mx"\ngroup = "sex"'),
        edit('group = "sex"', 'where = { sex = "male" }'),
    ),
    case("Give a higher max_age", life_table(keys='rate = "mx"\nmax_age = 10'), edit("= 10", "= 100")),
    case(
        "seems to cover",
        life_table("age,qx\n20-24,0.4\n25-29,0.4\n", 'chance = "qx"'),
        copy(r"max_age = \d+", add_key),
        meant={"settings.life_table.max_age": 30},
    ),
    case(
        "divide them by 100",
        life_table("age,mx,qol\n20,0.5,80\n21+,0.5,80\n", 'rate = "mx"\nquality = "qol"'),
        edit(",80", ",0.8"),
    ),
)
def test_life_table(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
