"""Reading a household survey."""

import numpy as np
import pandas as pd
import pytest

from equicea._core.errors import InputError, Problems
from equicea.files.read.survey.table import read_survey
from equicea.settings.protection import Incomes
from equicea.settings.reading import Reading

SURVEY = pd.DataFrame({"id": [1, 2, 3, 4], "income": [1250.5, np.nan, 0, 80], "weight": [2.5, 3.5, 1, 3]})


def read(path, text=None, weight="weight"):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    problems = Problems()
    incomes, weights = read_survey(
        path,
        Incomes(distribution="survey", file=path.name, income="income", weight=weight),
        Reading(sheet="priors"),
        problems,
    )
    return incomes.tolist(), weights.tolist(), [str(warning) for warning in problems.warnings]


SAVED = {
    "plain.csv": lambda path: SURVEY.to_csv(path, index=False),
    "german.csv": lambda path: SURVEY.to_csv(path, index=False, sep=";", decimal=",", na_rep="NA"),
    "from_stata.txt": lambda path: SURVEY.to_csv(path, index=False, sep="\t", na_rep=".a"),
    "book.xlsx": lambda path: SURVEY.to_excel(path, index=False, sheet_name="households"),
    "survey.dta": lambda path: SURVEY.to_stata(path, write_index=False),
}


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_records_and_counts_those_with_no_income_or_none_known(tmp_path, name):
    SAVED[name](tmp_path / name)
    incomes, weights, (missing, zero) = read(tmp_path / name)
    assert (incomes, weights) == ([1250.5, 0, 80], [2.5, 1, 3])
    assert "row 3, column B (income): with no income, 1 of 4 rows (35% of the weight) are left out" in missing
    assert "row 4, column B (income): 1 of 4 rows (10% of the weight) have an income of 0" in zero


def test_titles_empty_rows_thousands_and_a_weight_of_zero(tmp_path):
    text = 'Wave 3\n\nid,Income ,Weight\n1,"1,250.50",2\n\n2,7,0\n3,$80,1\n'
    assert read(tmp_path / "survey.csv", text) == ([1250.5, 80], [2, 1], [])


def test_one_record_with_much_of_all_income_is_pointed_out(tmp_path):
    text = "id,income\n" + "".join(f"{n},{500 + n}\n" for n in range(150)) + "150,987654\n"
    assert "row 152, column B (income): this one row holds 92%" in read(tmp_path / "survey.csv", text, None)[2][0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,incomes,weight\n1,5,1", 'no column is headed "income". Did you mean "incomes"'),
        ("id,income,wt\n1,5,1", 'no column is headed "weight"'),
        ("income,income,weight\n1,5,1", 'two columns are headed "income"'),
        ("id,income,weight\n1,5,1\n2,-99,1", r"row 3, column B \(income\): -99 is below 0"),
        ("id,income,weight\n1,5,-1", r"row 2, column C \(weight\): -1 is below 0"),
        ("id,income,weight\n1,refused,1", '"refused" is not a number'),
        ("id,income,weight\n1,5,1\n2,6,", r"row 3, column C \(weight\): 1 of 2 rows have an income but no weight"),
        ("id,income,weight\n1,5,1\n2,6,1\nTotal,11,2", "row 4, column B: this row sums up the others"),
        ("id,income,weight\n1,5,1\n2,1,200,1", "row 3, column D: this row has more cells"),
        ("id;income;weight\n1;1.250;1", '"1.250" is ambiguous'),
        ("id,income,weight\n1,0,1", "no row has a weight and an income above 0"),
        ("id,income,weight\n", "no row has a weight"),
    ],
)
def test_refusals(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "survey.csv", text)


@pytest.mark.parametrize("other_labels", [{}, {"id": {1: "urban", 2: "urban"}}])
def test_statas_code_for_no_answer_is_no_income_but_its_none_is_zero(tmp_path, other_labels):
    labels = other_labels | {"income": {0: "none", 9999: "refused"}}
    SURVEY.to_stata(path := tmp_path / "survey.dta", value_labels=labels)
    assert read(path)[:2] == ([1250.5, 0, 80], [2.5, 1, 3])
    SURVEY.fillna(9999).to_stata(path, value_labels=labels)
    with pytest.raises(InputError, match='"refused" is not a number'):
        read(path)


def households(tmp_path, table, **stated):
    table.to_csv(tmp_path / "survey.csv", index=False)
    problems = Problems()
    incomes = Incomes(distribution="survey", file="survey.csv", **{"income": "income"} | stated)
    return *read_survey(tmp_path / "survey.csv", incomes, Reading(), problems), problems


def drawn(seed, count=200):
    random = np.random.default_rng(seed)
    incomes = random.lognormal(7, 0.7, count).round()
    return pd.DataFrame({"income": incomes, "size": random.integers(1, 9, count), "wave": random.integers(1, 3, count)})


def test_formulas_and_where_agree_with_pandas(tmp_path):
    table = drawn(0)
    incomes, weights, problems = households(
        tmp_path, table, income="income / sqrt(size)", weight="2 * size", where={"wave": 2}
    )
    chosen = table[table["wave"] == 2]
    np.testing.assert_allclose([incomes, weights], [chosen["income"] / chosen["size"] ** 0.5, 2 * chosen["size"]])
    roles = [each.role for each in problems.interpretations]
    assert roles == ["part of the income", "part of the weight", "chooses rows", "left out"]


def test_a_column_with_that_very_heading_goes_before_a_formula(tmp_path):
    table = drawn(1).assign(**{"income/size": 7.0})
    assert set(households(tmp_path, table, income="income/size")[0]) == {7}


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        ({"income": "income / sise"}, 'no column is headed "sise". Did you mean "size"'),
        ({"income": "income / (size - 1)"}, r"row \d+.* comes to inf"),
        ({"weight": "size - 3"}, r"row \d+.* comes to -"),
        ({"income": "income / total(size)"}, "each household alone"),
        ({"where": {"wave": 3}}, 'no row has "3" under "wave"'),
    ],
)
def test_slips_in_formulas_and_where(tmp_path, stated, said):
    with pytest.raises(InputError, match=said):
        households(tmp_path, drawn(2), **stated)


@pytest.mark.parametrize("codes", [[999999] * 8, [99998, 99999], [999] * 9, [5e6, 6e6, 7e6] * 4, [88888] * 3])
def test_codes_for_no_answer_are_warned_of_however_many(tmp_path, codes):
    table = drawn(3)
    table.loc[20 : 19 + len(codes), "income"] = codes
    (warning,) = households(tmp_path, table)[2].warnings
    assert warning.place.row == 22
    assert "code for no answer" in warning.message


def test_ordinary_surveys_get_no_warning_and_an_unlabelled_total_is_refused(tmp_path):
    for seed in range(10):
        assert not households(tmp_path, drawn(seed, 300 * (1 + seed)))[2].warnings
    table = drawn(0, 30)
    table.loc[30] = table.sum()
    with pytest.raises(InputError, match=r"row 32.*sums up"):
        households(tmp_path, table)
