import hashlib

import pandas as pd
import pytest
from models.cohort.cohorts import SICK, cohort
from support import small_analysis

import equicea

ROWS = 'age,,poor,,40\nage,,rich,,{}\nhealth,new,,,,lookup("life.csv"; "Rate 0.5"; age)'


@pytest.fixture
def life(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "life.csv"


def gains(analysis):
    return analysis.evaluate()["health_gain"][1].tolist()


def test_the_last_row_at_most_x_is_read_afresh_after_an_edit(life):
    life.write_text("A title\nage;rate 0.5\n40;0,25\n45;0,5\n50;1,5\n")
    assert gains(small_analysis(ROWS.format(49.9))) == [0.25, 0.5]
    assert gains(small_analysis(ROWS.format(200))) == [0.25, 1.5]
    life.write_text("age,rate 0.5\n40,7\n45,8\n50,9\n")
    analysis = small_analysis(ROWS.format(200))
    assert gains(analysis) == [7, 9]
    pd.DataFrame({"x": [0], "y": [45]}).to_excel("other.xlsx", index=False)
    changed = analysis.vary({"age[poor]": 'lookup("other.xlsx", "y", 1)'})
    assert gains(changed) == [8, 9]
    for name in ("life.csv", "other.xlsx"):
        assert changed._checksums[name] == hashlib.sha256(life.with_name(name).read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("age,rate 0.5\n41,1\n", "asks for 40, before life.csv begins at 41"),
        ("age,rates 0.5\n40,1\n", 'Did you mean "rates 0.5"'),
        ("age,rate 0.5\n40,1\n30,1\n", "row 3.*Sort"),
        ("age,rate 0.5\n40,1\n8O,1\n", "row 3.*A band of years"),
        ("age,rate 0.5\n40,1\n40,2\n", "row 3.*40 stands here and in row 2"),
        ("age,rate 0.5\n40,\n", "row 2.*empty"),
        ("Ordem,age,rate 0.5\n1,40,1\n2,45,2\n", '"Ordem" may only number the rows'),
        ("age,rate 0.5\n40,0,25\n", "more cells than the header"),
    ],
)
def test_faults_name_the_formula_and_the_cell(life, text, told):
    life.write_text(text)
    with pytest.raises(equicea.InputError, match=f"row 4.*{told}"):
        small_analysis(ROWS.format(50))


def test_a_cohort_is_told_the_cycle_even_where_a_test_hides_the_lookup(life):
    life.write_text("age,rate\n40,0.1\n")
    rows = 'old,,,,,,lookup("life.csv"; "rate"; 42 - cycle) > 0\ntransition,,,sick,well,,if(old; 0.1; 0.2)'
    with pytest.raises(equicea.InputError, match=r"\[sick,well\].*in cycle 3.*row 7.*asks for 39"):
        cohort(SICK + rows)


def test_a_spreadsheets_function_typed_without_spaces_gets_its_advice():
    with pytest.raises(equicea.InputError, match="Write lookup"):
        small_analysis("health,new,each,,,VLOOKUP(40;1;2;0)")
