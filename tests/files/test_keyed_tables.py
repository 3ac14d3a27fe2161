"""Life tables in their publishers' layouts, with invented numbers: the same rates come out, or the advice works."""

import re

import numpy as np
import pytest
from files.saving import save_workbook
from models.cohort.cohorts import SICK, cohort
from support import small_analysis

import equicea
from equicea._core.errors import Place
from equicea.files.read.keyed.keys import rounding_of
from equicea.files.read.lookups import Lookups
from equicea.settings.reading import Reading

AGES = [0, 1, *range(5, 90, 5)]
BANDS = ["<1 year", "1-4 years", *(f"{age}-{age + 4}  years" for age in AGES[2:-1]), "85+ years"]


def rate(age, sex="female", year=2020):
    return round(0.0004 * 1.07**age * (1.5 if sex == "male" else 1) * (1 + (2020 - year) / 50), 6)


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def side_by_side():
    top = [
        ["National life tables"],
        [],
        ["Males", "", "", "", "Females", "", ""],
        ["age", "mx", "qx", "", "age", "mx", "qx"],
    ]
    body = [[age, 9, rate(age, "male"), "", age, 9, rate(age)] for age in AGES]
    return [*top, *body, [], ["Source: an office, in a town, with commas, and more, and more, and more, and more"]]


def aligned():
    rows = [(year, f"{age}{'+' * (age == 85)}", rate(age, year=year)) for year in (2010, 2020) for age in AGES]
    body = "".join(f"  {year}  {age:>5}   {value:.6f}  0.50\n" for year, age, value in rows)
    return f"Inventia, Life tables (period 5x1), Females\tLast modified: 1 Jan 2021;  v6\n\n  Year  Age  qx  ax\n{body}"


def folded():
    pairs = zip(AGES[:10], [*AGES[10:], None], strict=True)
    body = [[left, rate(left), "", *([right, rate(right)] if right else [])] for left, right in pairs]
    return lines([["x", "qx", "", "x", "qx"], *body, ["Source: an office"]])


def by_indicator():
    body = [
        [name, band, 7, rate(age) if name == "nqx" else 5.5]
        for name in ("lx", "nqx")
        for age, band in zip(AGES, BANDS, strict=True)
    ]
    return lines([["", "", 2020, 2020], ["Indicator", "Age Group", "Male", "Female"], *body])


def shuffled():
    order = np.random.default_rng(1).permutation(len(AGES))
    body = [[BANDS[at].replace("<", "&lt;"), sex, rate(AGES[at], sex)] for at in order for sex in ("male", "female")]
    return lines([["AGEGROUP (DISPLAY)", "SEX", "Numeric"], *body])


def with_first_column(heading, start=1):
    return lines([[heading, "Age (x)", "qx"], *([at, age, rate(age)] for at, age in enumerate(AGES, start))])


LAYOUTS = {
    "side by side": (lines(side_by_side()), "Females qx", []),
    "aligned": (aligned(), "qx", ["Year=2020"]),
    "folded": (folded(), "qx", []),
    "by indicator": (by_indicator(), "Female", ["Indicator=nqx"]),
    "shuffled": (shuffled(), "Numeric", ["sex=Female"]),
    "year first": (
        lines([["Year", "x", "q(x)"], *([y, a, rate(a, year=y)] for y in (2010, 2020) for a in AGES)]),
        "q(x)",
        ["Year=2020"],
    ),
    "decimal commas": (
        lines([["Alter", "qx"], *([a, f"{rate(a):.6f}".replace(".", ",")] for a in AGES)], ";"),
        "qx",
        [],
    ),
    "all ages first": (lines([["Age", "qx"], ["All ages", 0.01], *([a, rate(a)] for a in AGES)]), "qx", []),
    "descending": (lines([["Age", "qx"], *([a, rate(a)] for a in AGES[::-1])]), "qx", []),
    "ages last": (lines([["qx", "age"], *([rate(a), a] for a in AGES)]), "qx", []),
    "named key": (with_first_column("Ordem"), "qx", ["Age (x)"]),
    **{f"numbered {x}": (with_first_column(x), "qx", []) for x in ("", "S/N", "#", "id", "X", "Index", "No.")},
    "numbered from 301": (with_first_column("Index", 301), "qx", []),
}


def look_up(folder, text, heading, choices=()):
    (folder / "life.csv").write_text(text, encoding="utf-8")
    lookups = Lookups(folder, Reading())
    return lookups("life.csv", heading, choices, Place()), lookups


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_rates(tmp_path, layout):
    column, lookups = look_up(tmp_path, *LAYOUTS[layout])
    assert column.keys.array.tolist() == AGES
    assert column.values.array.tolist() == [rate(age) for age in AGES]
    assert not lookups.warnings
    assert [each.role for each in lookups.interpretations].count("key") == 1


@pytest.mark.parametrize("layout", ["aligned", "by indicator", "shuffled", "year first"])
def test_the_advice_on_choosing_rows_works_as_it_stands(tmp_path, layout):
    text, heading, _ = LAYOUTS[layout]
    with pytest.raises(equicea.InputError, match="several tables") as refusal:
        look_up(tmp_path, text, heading)
    choices = re.findall(r'"([^"]+=[^"]+)"', str(refusal.value))
    assert look_up(tmp_path, text, heading, choices)[0].keys.array.tolist() == AGES


def test_the_advice_on_sheets_and_headings_works(tmp_path):
    save_workbook(tmp_path, **{"2020": side_by_side(), "2010": side_by_side()})
    lookups = Lookups(tmp_path, Reading())
    with pytest.raises(equicea.InputError, match=r'as in "table.xlsx#2020"'):
        lookups("table.xlsx", "qx", [], Place())
    with pytest.raises(equicea.InputError, match='Ask for one of "Males qx" and "Females qx"'):
        lookups("table.xlsx#2020", "qx", [], Place())
    assert lookups("table.xlsx#2020", "Males qx", [], Place()).values.array[3] == rate(10, "male")
    assert lookups.notes == ['Looked up table.xlsx#2020 by "Males age", which runs from 0 to 85.']


@pytest.mark.parametrize("heading", ["cycle", "Year", "month"])
def test_a_first_column_of_times_stays_the_key_beside_the_ages(tmp_path, heading):
    column, lookups = look_up(tmp_path, with_first_column(heading), "qx")
    assert column.keys.array.tolist() == list(range(1, len(AGES) + 1))
    assert not lookups.warnings


def test_a_doubtful_key_is_warned_of_until_it_is_named(tmp_path):
    text = "visit,dose,cost\n1,10,5\n2,20,6\n3,40,7\n"
    assert '"visit" may only number the rows' in str(look_up(tmp_path, text, "cost")[1].warnings[0])
    assert not look_up(tmp_path, text, "cost", ["visit"])[1].warnings


@pytest.mark.parametrize(
    ("text", "choices", "said"),
    [
        ("age,qx\n0-11 months,1\n1-4 years,2\n5-9 years,3\n", [], "row 2.*not a number"),
        ("age,qx\n0,1\n5,\n10,3\n", [], "row 3.*empty"),
        ("age,qx\n0,1\n5,2\nFemales,\nage,qx\n0,1\n5,3\n", [], "row 4.*another table"),
        ("age,sex,qx\n0,m,1\n0,f,2\n", ["sex=x"], 'no row has "x" under "sex"'),
        ("age,sex,qx\n0,m,1\n0,f,2\n", ["sex=m", "Sex=f"], "twice"),
        ("age,sex,qx\n0,m,1\n0,f,2\n", ["age", "m"], "two columns of keys"),
        ("age,sex,qx\n0,m,1\n0,f,2\n", ["gender=m"], 'no column is headed "gender"'),
    ],
)
def test_refusals(tmp_path, text, choices, said):
    with pytest.raises(equicea.InputError, match=said):
        look_up(tmp_path, text, "qx", choices)


@pytest.mark.parametrize(
    ("parts", "decimals"), [(12, 2), (12, 3), (12, 9), (52, 3), (365.25 / 7, 4), (3, 2), (6, 6), (365, 4), (13, 3)]
)
def test_rounded_keys_find_their_own_rows(tmp_path, parts, decimals):
    exact = np.arange(40) / parts
    text = lines([["years", "row"], *([round(key, decimals), at] for at, key in enumerate(exact.tolist()))])
    column, _ = look_up(tmp_path, text, "row")
    assert column.at(exact, np).tolist() == column.at(exact + 0.5 / parts, np).tolist() == list(range(40))


@pytest.mark.parametrize("keys", [[0, 0.25, 0.5, 0.75], [0.1, 0.2, 0.35, 0.9], [0, 18.5, 25, 30], [0.125, 0.3, 0.7]])
def test_keys_that_were_chosen_are_exact(keys):
    assert not rounding_of(np.array(keys)).any()


def warnings_of(analysis):
    return [str(warning) for warning in analysis._variant.warnings if "lookup" in str(warning)]


@pytest.mark.parametrize(
    ("last", "formula", "said"),
    [
        ("75", 'lookup("life.csv"; "qx"; 73 + cycle)', "ends at 75"),
        ("75+", 'lookup("life.csv"; "qx"; 73 + cycle)', None),
        ("75", 'lookup("life.csv"; "qx"; min(73 + cycle; 75))', None),
        ("75", 'if(cycle < 3; lookup("life.csv"; "qx"; 73 + cycle); 0.2)', None),
        ("75", 'lookup("life.csv"; "qx"; 12 * (60 + cycle))', "always lands on the last row"),
        ("75", 'lookup("life.csv"; "qx"; 59 + cycle / 12 + 1)', None),
    ],
)
def test_a_lookup_past_its_table_is_warned_of(tmp_path, monkeypatch, last, formula, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "life.csv").write_text(lines([["age", "qx"], *([a, rate(a)] for a in range(60, 75)), [last, 0.09]]))
    found = warnings_of(cohort(f"{SICK}transition,,,sick,well,,{formula}"))
    assert [said in warning for warning in found] == [True] * bool(said)


def test_a_short_list_of_bands_needs_no_last_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cost.csv").write_text("age,cost\n0,5\n18,7\n65,9\n")
    assert not warnings_of(small_analysis('health,new,each,,,lookup("cost.csv"; "cost"; 140)'))
