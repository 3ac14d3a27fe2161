"""The remedies offered about lookup tables and household surveys."""

from following import (
    MEANT,
    analysis,
    case,
    copy,
    delete,
    each_of,
    edit,
    follow,
    paste,
    steps,
    take_suggestion,
    with_effect,
)

AGES = "age,risk\n40,1\n41,2\n42,3\n"
BY_SEX = "sex,age,risk\nmale,40,1\nmale,41,2\nfemale,40,5\nfemale,41,6\n"


def lookup(table, choices="", column="risk"):
    formula = f"lookup('t.csv', '{column}', 41{choices})"
    return with_effect(f'health,new,,,"{formula}"') | {"t.csv": table}


def after_x(snippet):
    """As typed in a spreadsheet, which doubles the quotation marks when it saves the cell."""
    return edit(", 41)", ", 41, " + snippet.replace('"', '""') + ")")


@each_of(
    case("no column is headed", lookup(AGES, column="rsik"), take_suggestion("rsik")),
    case("Rename all but one", lookup("age,risk,risk\n40,1,7\n41,2,8\n"), edit("risk,risk", "risk,other")),
    case(
        "Ask for one of",
        lookup(",Males,Females\nage,risk,risk\n40,1,7\n41,2,8\n"),
        paste(r'one of "([^"]+)"', "'risk'", "'{}'"),
    ),
    case(
        "may only number the rows",
        lookup("zz,age,risk\n1,40,1\n2,41,2\n3,42,3\n"),
        steps(copy(r'x, (".*")\)', after_x), edit("heading", "age")),
    ),
    case("may only number the rows", lookup("zz,size,risk\n1,40,1\n2,41,2\n3,42,3\n"), after_x('"size"')),
    case("holds several tables", lookup(BY_SEX), copy(r'x, (".*")\)', after_x)),
    case("two columns of keys", lookup(BY_SEX, ", 'age', 'male'"), edit("'male'", "'sex=male'")),
    case("Keep one value", lookup(BY_SEX, ", 'sex=male', 'sex=female'"), delete(", 'sex=female'")),
    case("no row has", lookup(BY_SEX, ", 'sex=mael'"), take_suggestion("mael")),
    case("together", lookup(BY_SEX, ", 'sex=male', 'risk=5'"), delete(", 'risk=5'")),
    case("the table is empty", lookup("\n"), lookup(AGES)),
    case("no rows below", lookup("age,risk\n"), lookup(AGES)),
    case("Keep only those", lookup(f"{AGES}43,4\n"), delete("43,4\n"), lower_limits={"PRIORS_ROWS": 3}),
    case("quote any number", lookup(f"{AGES}43,1,000.5\n"), edit("1,000.5", '"1,000.5"')),
    case(
        "A band of years",
        lookup("age,risk\n30,1\nforties,2\n45,3\n"),
        paste(r"years such as (\S+)", "forties"),
        edit("forties", "40"),
    ),
    case("Give the row's key", lookup("age,risk\n40,1\n,7\n41,2\n"), delete("\n,7"), edit("\n,7", "\n40.5,7")),
    case("Give a number, or delete", lookup("age,risk\n39,1\n40,\n41,2\n"), delete("40,\n"), edit("40,\n", "40,1\n")),
    case("is not a number", lookup("age,risk\n40,1\n41,2 deaths\n42,3\n"), delete(" deaths")),
    case("Give each key one row", lookup(f"{AGES}42,4\n"), delete("42,4\n")),
    case("Sort the rows", lookup("age,risk\n40,1\n42,3\n41,2\n"), lookup(AGES)),
)
def test_lookups(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


INCOMES = [100 + 7 * at**2 for at in range(40)]
HOUSEHOLDS = "income,people\n" + "".join(f"{income},1\n" for income in INCOMES)
# Half of the people pay 60. That takes the one household with an income of 163, in 40, below the line of 150.
PAYMENT = '[payments.care]\ncount = "population * ill"\namount = "bill"'
SURVEY_ROWS = "population,,,80\nill,,,0.5\nbill,old,,60\nbill,new,,0\npoverty_line,,,150"


def survey(more="", income="income", table=HOUSEHOLDS):
    keys = f'[incomes]\ndistribution = "survey"\nfile = "s.csv"\nincome = "{income}"\nweight = "people"\n{PAYMENT}'
    return analysis(SURVEY_ROWS, keys) | {"s.csv": table + more}


@each_of(
    case("no column is headed", survey(income="incom"), paste(r'mean "(\w+)"', '"incom"', '"{}"')),
    case(
        "Rename one", survey(table=HOUSEHOLDS.replace("people", "people,income")), edit("people,income", "people,other")
    ),
    case("in quotes", survey("1,500.5,0\n"), edit("1,500.5", '"1,500.5"')),
    case("sums up the others", survey("Total,40\n"), delete("Total,40\n")),
    case("sums up the others", survey(f"{sum(INCOMES)},40\n"), survey()),
    case("Write 0 for a loss", survey("-5,0\n"), edit("-5", "0")),
    case("but no weight", survey("160,\n"), edit("160,\n", "160,0\n")),
    case("Check the columns named", survey(table=HOUSEHOLDS.replace(",1\n", ",0\n")), survey()),
    case("Fill them in to count", survey(table=HOUSEHOLDS.replace("\n163,", "\n,")), edit("\n,1", "\n163,1")),
    case("If 0 means unknown", survey("0,1\n"), edit("\n0,1", "\n,1"), other_warning="with no income"),
    case("a code for no answer", survey("999999,1\n" * 3), edit("999999,", ","), other_warning="with no income"),
    case(
        "Remove any that is a total", survey(HOUSEHOLDS.partition("\n")[2] * 9 + "7654321,1\n"), delete("7654321,1\n")
    ),
    case(
        "bound the formula",
        survey("5,0\n", "income - 10 * (1 - people)"),
        steps(edit('"income -', '"max(income -'), edit('people)"', 'people), 0)"')),
    ),
    case("uses total", survey(income="total(income)"), edit("total(income)", "income")),
)
def test_surveys(remedy, tmp_path):
    follow(remedy, tmp_path, {"poverty_averted": 80 * 0.5 / 40})
