import datetime
import unicodedata
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from files.saving import LABELS, as_text, faults_in, problems_in, read, save, save_workbook

from equicea._core import limits
from equicea._core.errors import Place, Problems
from equicea._core.labels import Labels
from equicea.files.read.priors.table import read_priors
from equicea.parameters.rows import Row
from equicea.settings.reading import Reading

HERE = Place()
CLEAN = 'parameter,group,value,distribution,se,source\ncoût,Très pauvre,0.5,lognormal,0.1,"A, B; C"\nb,,1200,,,\n'
ROWS = [
    Row(HERE, "coût", group="Très pauvre", value=0.5, distribution="lognormal", se=0.1, source="A, B; C"),
    Row(HERE, "b", value=1200),
]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman", "cp850"]
)
def test_encodings(tmp_path, encoding):
    assert read(save(tmp_path, CLEAN, encoding)) == ROWS


@pytest.mark.parametrize(("label", "encoding"), [("Łódź", "cp1250"), ("бедные", "cp1251"), ("最贫困", "gbk")])
def test_the_labels_tell_the_code_page(tmp_path, label, encoding):
    path = save(tmp_path, f"parameter,group,value\na,{label},1\n", encoding)
    assert read(path, Labels(("a", "b"), (label,)))[0].group == label


def test_a_guessed_code_page_is_announced_and_a_stated_one_obeyed(tmp_path):
    path = save(tmp_path, "parameter,value,source\na,1,Dvořák\n", "cp1250")
    assert "encoding =" in str(problems_in(path).warnings[0])
    assert read(path, encoding="cp1250")[0].source == "Dvořák"
    assert not problems_in(path, encoding="cp1250").warnings


def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    assert read(save(tmp_path, CLEAN.encode() + b"c,,1,,,\xa9\n")) == [*ROWS, Row(HERE, "c", value=1, source="©")]


@pytest.mark.parametrize(
    "text",
    [
        "sep=,\r\n" + CLEAN,
        "Priors; by name, and value\n\n,,,\n" + CLEAN + ",,,,,\n\nSource: a survey\n# c,,3\n",
        CLEAN.replace("parameter,group,value,distribution,se,source", " Name,QUINTILE\u00a0,Mean,Dist.,S.D.,Reference"),
        CLEAN.replace("lognormal", " Log-Normal\u00a0"),
        CLEAN.replace("b,,1200,,,", "b,-,1200,fixed,NA,n/a"),
        CLEAN.replace("b,,1200,,,", 'b,,"$1,200.00"'),
        CLEAN.replace("coût", unicodedata.normalize("NFD", "coût")),
        CLEAN.replace("\nb", "\n" + CLEAN.splitlines()[0] + "\nb"),
        CLEAN.replace('C"\n', 'C",\n').replace(",,,\n", ",,,,\n"),
        CLEAN.replace(',"A', ', "A').replace('C"', 'C" '),
        '"",' + CLEAN.replace("\nc", '\n"1",c').replace("\nb", '\n"2",b'),
        'parameter;group;value;distribution;se;source\rcoût;Très pauvre;0,5;lognormal;10 %;"A, B; C"\rb;;1.200;;;\r',
    ],
)
def test_forms_of_the_same_table(tmp_path, text):
    assert read(save(tmp_path, text)) == ROWS


def test_a_dataframe(tmp_path):
    frame = pd.read_csv(save(tmp_path, CLEAN))
    assert read(frame) == read(frame.set_index("parameter")) == read(frame.convert_dtypes()) == ROWS


@pytest.mark.parametrize(
    ("typed", "other", "value"),
    [
        ("56%", "", 0.56),
        ("5.6 %", "", 0.056),
        ("$5.00", "", 5),
        ("US$ 1,234.50", "", 1234.5),
        ("-€3", "", -3),
        ("($1,200.00)", "", -1200),
        ("1.234,5 €", "", 1234.5),
        ("1.2E-03", "", 0.0012),
        ("1,2E-03", "", 0.0012),
        ("−0.5", "", -0.5),
        ("1\u202f234,5", "", 1234.5),
        ("1’234.5", "", 1234.5),
        ("12,34,567", "", 1234567),
        ("1,234,567", "", 1234567),
        ("0,123", "", 0.123),
        ("١٢٫٥", "", 12.5),
        ("=0.5", "", 0.5),
        ("1,234", "0.5", 1234),
        ("1,234", "0,5", 1.234),
        ("1.234", "0,5", 1234),
        ("1.234", "", 1.234),
    ],
)
def test_numbers(tmp_path, typed, other, value):
    assert read(save(tmp_path, as_text([["parameter", "value", "se"], ["a", typed, other]])))[0].value == value


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,234", 'set decimal = "."'),
        ("#DIV/0!", "Excel error #DIV/0!"),
        ("#N/A", "Excel error #N/A"),
        ("#WERT!", "Excel error"),
        ("#####", "too narrow"),
        ("01-May", "date"),
        ("01.05.2024", "date"),
        ("2024-05-01", "date"),
        ("1/3", "formula column"),
        ("0.5 (0.1)", "as in 0.8 (0.7 to 0.9)"),
        ("inf", "infinite"),
        ("1e999", "too large"),
        *((typed, "not a number") for typed in ("5 M$", "5k", "10²", "1_000", "1 2", "1,23,4", "--5", "TRUE", "<0.01")),
    ],
)
def test_what_is_no_number_is_named_with_its_cell(tmp_path, typed, cause):
    faults = faults_in(save(tmp_path, as_text([["Title"], [], ["parameter", "value"], ["a", typed]])))
    assert "table.csv, row 4, column B (value)" in faults
    assert cause in faults


def test_the_setting_settles_an_ambiguous_number(tmp_path):
    path = save(tmp_path, "parameter;value\na;1.234\n")
    assert "ambiguous" in faults_in(path)
    assert [read(path, decimal=mark)[0].value for mark in ".,"] == [1.234, 1234]


def test_two_decimal_marks_in_one_file(tmp_path):
    assert '"0,5" in row 2 shows a decimal comma' in faults_in(save(tmp_path, "parameter;value\na;0,5\nb;0.25\n"))


def test_all_faults_come_at_once_and_their_rows_keep_their_names(tmp_path):
    problems = Problems()
    path = save(tmp_path, 'parameter,value,distribution,note\na,?,beat,"two\nlines"\nb,1,,\n,2,,\n')
    rows = read_priors(path, Reading(), LABELS, problems)
    assert [(row.parameter, row.place.row, row.broken) for row in rows] == [("a", 2, True), ("b", 3, False)]
    assert [(each.place.row, each.place.column[0]) for each in problems.errors] == [(2, "B"), (2, "C"), (4, "A")]
    assert 'Did you mean "beta"?' in problems.errors[1].message


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("parameter,value,distrbution", 'Did you mean "distribution"?'),
        ("parameter,value,gruop", 'Did you mean "group"?'),
        ("parameter,value,hihg", 'Did you mean "high"?'),
        ("paramter,value,se", 'Did you mean "parameter"?'),
        ("parameter,value (%),se", 'Did you mean "value"?'),
        ("parameter,value,lower 90% CI", 'Did you mean "low"?'),
        ("parameter,value,Value", "Rename or remove one"),
        ("a,b,c", "no header row"),
    ],
)
def test_a_header_that_would_lose_a_column_is_refused(tmp_path, header, cause):
    assert cause in faults_in(save(tmp_path, f"{header}\nx,1,2\n"))


def test_extra_columns_are_ignored_aloud(tmp_path):
    path = save(tmp_path, "checked by,parameter,mean,value,Lower 95% CI,upper bound\nme,a,7,1,0,2\n")
    assert read(path) == [Row(HERE, "a", value=1, low=0, high=2)]
    assert sorted(warning.place.column for warning in problems_in(path).warnings) == ["A", "C"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("parameter,value,source\na,1,234,\nb,2,\n", "row 2: the row has 4 cells and the header 3"),
        ("parameter,value\na,0,5\nb,1,5\n", "row 2: the row has 3 cells"),
        ('parameter,value,source\na,1,"Dawkins\nb,2,\nc,3,\n', "row 2: a quotation mark"),
        ('parameter,value,source\na,1,"Dawkins\nb,2,\nc,3,"Madhi"\n', "row 2: a quotation mark"),
        ("", "empty"),
        ("%PDF-1.4", "neither a text table nor a workbook"),
        ("PK\x03\x04 cut short", "damaged"),
    ],
)
def test_broken_files(tmp_path, text, cause):
    assert cause in faults_in(save(tmp_path, text))


def test_a_missing_file_gets_its_neighbour(tmp_path):
    save(tmp_path, CLEAN)
    assert 'Did you mean "table.csv"?' in faults_in(tmp_path / "tabel.csv")


def test_labels_that_excel_made_numbers(tmp_path):
    rows = [["parameter", "group", "value"], *(["a", label, 1] for label in (2, "2.0", 1, 0.1, "NA", "-", 7))]
    assert [row.group for row in read(save_workbook(tmp_path, s=rows))] == ["2", "2", "01", "10%", "NA", "", "7"]


def test_formulas_and_values_in_each_others_column(tmp_path):
    rows = read(save(tmp_path, "parameter,value,formula\na,,0.5\nb,=a*2,\nc,,=a+b\nd,,'-a\n"))
    assert [(row.value, row.formula) for row in rows] == [(0.5, ""), (None, "a*2"), (None, "a+b"), (None, "-a")]


@pytest.mark.parametrize("result", [0, "#NAME?", 12.5])
def test_a_formula_that_excel_took_for_its_own(tmp_path, result):
    rows = [["parameter", "formula", "source"], ["a", ("=rr1*MAX(0,1,b)", result), ("=see text", "#NAME?")]]
    assert read(save_workbook(tmp_path, s=rows)) == [Row(HERE, "a", formula="rr1*MAX(0, 1,b)", source="=see text")]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (("=1/0", "#DIV/0!"), "Excel error #DIV/0!"),
        (("=1/4", 0), "never calculated"),
        (datetime.date(2024, 5, 1), '"2024-05-01" is a date'),
        (True, "not a number"),
    ],
)
def test_workbook_cells_that_hold_no_number(tmp_path, cell, cause):
    faults = faults_in(save_workbook(tmp_path, Inputs=[[], ["", "parameter", "value", "se"], ["", "a", 1, cell]]))
    assert 'sheet "Inputs", row 3, column D (se)' in faults
    assert cause in faults


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_workbooks_saved_by_libreoffice(suffix):
    path = Path(__file__).parent / "saved" / f"libreoffice.{suffix}"
    assert read(path) == [
        Row(
            HERE, "coverage", "pro-poor", "Très pauvre", value=0.56, distribution="beta", se=0.05, source="two  spaces"
        ),
        Row(HERE, "coverage", "pro-poor", "2", value=0.25),  # the first two cells are merged with those above
        Row(HERE, "cost", value=1234.5),
        Row(HERE, "share", formula="max(coverage, 0.5)"),
    ]
    first, second, third = faults_in(path, sheet="faults").splitlines()
    assert "row 2, column D (se): the cell holds the Excel error #DIV/0!" in first
    assert 'row 3, column C (value): "2020-05-01" is a date' in second
    assert "row 4, column B (group): the cell holds the Excel error #N/A" in third


def test_choosing_a_sheet(tmp_path):
    old, new = ([["parameter", "value"], ["a", value]] for value in (1, 2))
    path = save_workbook(tmp_path, Notes=[["Read me"]], Old=old, New=new)
    assert 'several sheets have a table that fits ("Old" and "New")' in faults_in(path)
    assert read(path, sheet="new")[0].value == read(Path(f"{path}#New"))[0].value == 2
    assert 'Did you mean "New"?' in faults_in(path, sheet="Neww")
    assert read(save_workbook(tmp_path, Old=old, Priors=new))[0].value == 2


@pytest.mark.parametrize("limit", ["PRIORS_BYTES", "UNPACKED_BYTES", "SHEET_CELLS", "PRIORS_ROWS", "COLUMNS"])
def test_limits(tmp_path, monkeypatch, limit):
    path = save_workbook(tmp_path, s=[["parameter", "value"], ["a", 1], ["b", 2]])
    monkeypatch.setattr(limits, limit, 1)
    assert "over the limit of 1" in faults_in(path)


def test_a_stray_cell_far_from_the_table_is_refused_before_allocating(tmp_path):
    far = tmp_path / "far.xlsx"
    with zipfile.ZipFile(save_workbook(tmp_path, s=[["parameter", "value"], ["a", 1]])) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(far, "w") as book:
        for name, content in parts.items():
            book.writestr(name, content.replace(b'<c r="B2"', b'<c r="XFD1048576"'))
    assert "reaches row 1,048,576 and column XFD" in faults_in(far)
