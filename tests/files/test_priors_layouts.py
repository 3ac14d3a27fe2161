"""Wide tables, and what a layout or a workbook can hide."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from files.saving import as_text, faults_in, problems_in, read, save, save_workbook
from hypothesis import given, settings
from hypothesis import strategies as st

import equicea
from equicea._core import limits
from equicea._core.errors import Problems
from equicea._core.labels import Labels
from equicea.files.read.priors.table import read_priors
from equicea.files.write.priors_workbook import priors_workbook
from equicea.settings.reading import Reading

PLAIN = Labels(("base", "new"), ("low", "middle", "high"))


def found(path, labels=PLAIN):
    return {(r.parameter, r.policy, r.group): (r.value, r.formula, r.low, r.high) for r in read(path, labels)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


@settings(derandomize=True, database=None, deadline=None, max_examples=40)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from(["cost", "rate", "n_a"]), *map(st.sampled_from, PLAIN.axes[:2])),
        st.sampled_from(
            [("0.5", (0.5, "", None, None)), ("2 (1; 3)", (2, "", 1, 3)), ("2 * x", (None, "2 * x", None, None))]
        ),
        min_size=1,
    ),
    st.sampled_from(range(3)),
    st.sampled_from([",", ";", "\t", "workbook", "frame"]),
    st.sampled_from([[], [["Table 1"], []]]),
)
def test_a_wide_table_gives_the_rows_of_the_long_one(folder, cells, across, kind, above):
    headings = ["parameter", "Strategy", "Quintile"]
    wide = sorted({key[0] for key in cells}) if across == 0 else PLAIN.axes[across - 1]
    table = [[*headings[:across], *headings[across + 1 :], *wide]]
    for line in sorted({key[:across] + key[across + 1 :] for key in cells}):
        table.append([*line, *(cells.get((*line[:across], x, *line[across:]), [""])[0] for x in wide)])
    if kind == "frame":
        source = pd.DataFrame(table[1:], columns=table[0])
    else:
        source = (
            save_workbook(folder, Notes=[["Read me"]], s=above + table)
            if kind == "workbook"
            else save(folder, as_text(above + table, kind))
        )
    assert found(source) == {key: expected for key, (_, expected) in cells.items()}


def test_a_wide_tables_spreads_and_words(folder):
    path = save(
        folder, "Programme,cost,cost_se,cost dist,health,Category,source\nnew,100,20%,gamma,5,Child health,trial"
    )
    cost, health = read(path, PLAIN)
    assert (cost.policy, cost.se, cost.distribution, cost.source, health.se) == ("new", 20, "gamma", "trial", None)


def test_a_transition_matrix(folder):
    rows = read(
        save(folder, "from,Well,Sick\nWell,0.9,0.1\nSick,,1"), Labels(("a", "b"), ("all",), states=("Well", "Sick"))
    )
    assert [(r.parameter, r.state, r.to, r.value) for r in rows][1:] == [
        ("transition", "Well", "Sick", 0.1),
        ("transition", "Sick", "Sick", 1),
    ]


def test_names_under_any_heading(folder):
    text = "Clinical inputs,Base value,Lower estimate,Upper estimate\nCure rate (%),2,1,3"
    assert found(save(folder, text)) == {("cure_rate_percent", "", ""): (2, "", 1, 3)}


def test_a_header_in_two_lines(folder):
    text = "| Variable | Baseline value | Range | |\n| | | Minimum | Maximum |\n|---|---|---|---|\n| a | 2 | 1 | 3 |"
    assert found(save(folder, text)) == {("a", "", ""): (2, "", 1, 3)}


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("parameter,none,pro-pour\na,1,2", '"pro-pour" is not among the labels'),
        ("policy,a,b,se\nnone,1,2,0.1", 'Head it "a_se"'),
        ("name,a,b\nnone,1,2", 'no column is headed "value"'),
        ("parameter,Status,value\na,pro-poor,1", 'Head it "policy"'),
        ("parameter,,value\na,Très pauvre,1", 'Head it "group"'),
        ("parameter,policy,Programme,value\na,,pro-poor,1", "Move them to column B"),
        ("parameter,value\npro-poor,\na,1", "name it in each, under policy"),
        ("parameter,value\ncosts,\na,1", 'start it with "#"'),
        ("parameter,value,source,note\na,1,200,tariff\nb,5,trial", 'row 2, column B: "1" and "200"'),
        ("parameter,value,se,distribution,note\na,1,000,50,gamma", '"1" and "000"'),
        ("parameter,formula,source,note\na,b * 1,200 + c,tariff", '"b * 1" and "200 + c"'),
        ("parameter,value,source,note\na,0,5,tariff\nb,5,trial", '"0" and "5"'),
    ],
)
def test_a_layout_that_would_mislead_is_refused(folder, text, told):
    assert told in faults_in(save(folder, text))


@pytest.mark.parametrize(
    "text",
    [
        "parameter,# Status,value\na,pro-poor,1",
        "parameter,value\n# costs,\nCosts,\na,1",
        "parameter,value,ref\na,1,200\n#\nb,0.5,17",
    ],
)
def test_what_only_looks_so_is_read(folder, text):
    row = read(save(folder, text))[0]
    assert (row.parameter, row.policy, row.value) == ("a", "", 1)


def test_a_wide_tables_cells_count_towards_the_limit(folder, monkeypatch):
    monkeypatch.setattr(limits, "PRIORS_ROWS", 2)
    assert "over the limit of 2" in faults_in(save(folder, "policy,a,b,c\nnone,1,2,3"))


@pytest.mark.parametrize("inline", [False, True])
def test_formatting_in_an_xlsx_and_an_xls(folder, inline):
    with xlsxwriter.Workbook(folder / "a.xlsx", {"constant_memory": inline}) as book:
        sheet, raised = book.add_worksheet(), book.add_format({"font_script": 1})
        sheet.write_row(0, 0, ["parameter", "value", "se"])
        sheet.write_row(1, 0, ["a", 5000])
        sheet.write(1, 2, 0.2, book.add_format({"num_format": "0.0%"}))
        sheet.write(2, 0, "b")
        sheet.write_rich_string(2, 1, "4052", raised, "a")
        faulty = book.add_worksheet("faulty")
        faulty.write_row(0, 0, ["parameter", "value"])
        faulty.write(1, 0, "a")
        faulty.write_rich_string(1, 1, "4052", raised, "3")
    # The .xls has the same cells.
    for path in (folder / "a.xlsx", Path(__file__).parent / "saved" / "formatting.xls"):
        assert [(row.value, row.se) for row in read(Path(f"{path}#Sheet1"))] == [(5000, 1000), (4052, None)]
        assert "If it is 4052 with a footnote mark" in faults_in(Path(f"{path}#faulty"))


def test_formatting_in_an_ods(folder):
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"' for x in ("office", "style", "table", "text")
    )
    word = "<table:table-cell><text:p>{}</text:p></table:table-cell>".format
    percent = '<table:table-cell office:value-type="percentage" office:value="0.2"/>'
    lines = [
        map(word, ["parameter", "value", "se"]),
        [word("a"), word('50<text:span text:style-name="T">a</text:span>'), percent],
    ]
    rows = "".join(f"<table:table-row>{''.join(line)}</table:table-row>" for line in lines)
    style = '<style:style style:name="T"><style:text-properties style:text-position="super 58%"/></style:style>'
    with zipfile.ZipFile(folder / "a.ods", "w") as book:
        book.writestr(
            "content.xml", f"<office:document {spaces}>{style}<table:table>{rows}</table:table></office:document>"
        )
    assert [(row.value, row.se) for row in read(folder / "a.ods")] == [(50, 10)]


def test_a_value_merged_across_labels_holds_for_each(folder):
    with xlsxwriter.Workbook(folder / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["parameter", "a"])
        sheet.write_row(0, 1, PLAIN.groups)
        sheet.merge_range(1, 1, 1, 2, 7)
    assert [(row.group, row.value) for row in read(folder / "a.xlsx", PLAIN)] == [("low", 7), ("middle", 7)]


@pytest.mark.parametrize(
    ("formula", "offered"),
    [("=1-$C$2", "1-p[none]"), ("=1-SUM(C2:C3)", "1-(p[none] + q)"), ("=2*G2", "2*(p[none]/4)"), ("=C3*2", None)],
)
def test_an_excel_formula_on_an_uncertain_cell_is_offered_as_ours(folder, formula, offered):
    rows = [
        ["parameter", "policy", "value", "distribution", "n", "", "# working"],
        ["p", "none", 0.4, "beta", 20, "", ("=C2/4", 0.1)],
        ["q", "", 0.1],
        ["r", "", (formula, 0.5)],
    ]
    warnings = [each.message for each in problems_in(save_workbook(folder, s=rows)).warnings]
    assert [f"type {offered} under formula" in text for text in warnings] == [True] * bool(offered)


def test_a_formula_filled_down_uses_the_cells_beside_it(folder):
    rows = [["parameter", "value", "distribution", "n"], ["p", 0.1], ["q", 0.4, "beta", 20]]
    with zipfile.ZipFile(save_workbook(folder, s=[*rows, ["r", ("=1-B2", 0.9)], ["s", ("=COPY", 0.6)]])) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile(folder / "a.xlsx", "w") as book:
        for name, xml in parts.items():
            xml = xml.replace(b"<f>1-B2", b'<f t="shared" ref="B4:B5" si="0">1-B2')
            book.writestr(name, xml.replace(b"<f>COPY</f>", b'<f t="shared" si="0"/>'))
    (warning,) = problems_in(folder / "a.xlsx").warnings
    assert warning.place.row == 5 and "type 1-q under formula" in warning.message


@pytest.mark.parametrize("more", [[["parameter", "value"], ["b", 2]], [["b", 2]], [["policy", "b"], ["none", 2]]])
def test_a_table_that_goes_on_in_another_sheet_is_refused(folder, more):
    path = save_workbook(folder, priors=[["parameter", "value"], ["a", 1]], **{"priors 2": more})
    assert 'priors = ["table.xlsx#priors", "table.xlsx#priors 2"]' in faults_in(path)


def test_several_sheets_and_a_scenarios_sheet(folder):
    header = ["parameter", "policy", "value"]
    path = save_workbook(
        folder,
        priors=[header, ["health", "new", 1]],
        costs=[header, ["public_cost", "new", 2]],
        dear=[header, ["public_cost", "", 3]],
    )
    keys = {"model": "formulas", "policies": ["old", "new"], "scenarios": {"dear": {"priors": f"{path}#dear"}}}
    values = equicea.Analysis(priors=[path, f"{path}#costs"], **keys).values
    assert (values["health[new]"], values["public_cost[new]"]) == (1, 2)


def test_own_parameters_survive_the_workbook_that_we_write(folder):
    text = 'parameter,value,distribution\na,1,"beta(200, 3)"\nb,,"gamma(shape=30, rate=7)"\nc,,"pert(1, 2, 6)"'
    rows = read(save(folder, text))
    assert read(save(folder, priors_workbook(rows, PLAIN, []), name="a.xlsx")) == rows


def package(priors, **keys):
    return equicea.Analysis(
        priors=priors, model="formulas", decision={"threshold": 50}, choose={"package": "whole"}, **keys
    )


def test_a_package_takes_its_policies_from_its_table_after_an_empty_status_quo(folder):
    table = save(folder, "Intervention,cases,spent\nnets,10,400\nspray,4,80", name="a.csv")
    model = "parameter,formula\neach_case,spent / cases\nhealth,2 * cases\npublic_cost,100 + cases * each_case"
    analysis = package([table, save(folder, model)])
    assert analysis.evaluate()["public_cost"][:, 0].tolist() == [0, 500, 180]
    assert analysis.vary({"health": "3 * cases + 1"}).evaluate()["health_gain"][:, 0].tolist() == [0, 31, 13]


@pytest.mark.parametrize("text", ["Input,base (95% CI),new (95% CI)\ncost,,2 (1–3)", "Arm,cost (95% CI)\nnew,2 (1–3)"])
def test_a_wide_heading_may_say_what_the_brackets_hold(folder, text):
    assert found(save(folder, text)) == {("cost", "new", ""): (2, "", 1, 3)}


@pytest.mark.slow
def test_another_studys_wide_table_gives_the_same_package(peers, folder):
    study = peers / "uganda"
    text = (study / "analysis.toml").read_text("utf-8")
    start = text.index("policies = [")
    text = text[:start] + text[text.index("\n]\n", start) + 3 :]
    save(folder, "\n".join((study / "priors.csv").read_text("utf-8").splitlines()[:4]))
    table = (study / "interventions.csv").as_posix()
    text = text.replace('"priors.csv"', f'["table.csv", "{table}"]')
    wide, long = (
        equicea.load(path).evaluate() for path in (save(folder, text, name="a.toml"), study / "analysis.toml")
    )
    assert wide.keys() == long.keys()
    for name in long:
        np.testing.assert_allclose(wide[name], long[name], rtol=1e-12)


def test_where_labels_are_merged_a_blank_below_an_unmerged_one_is_warned_of(folder):
    path = folder / "merged.xlsx"
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        rows = [["parameter", "policy", "value"], ["a", "", 1], ["b", "", 2], ["a", "new", 3], ["b", "", 4]]
        for at, row in enumerate(rows):
            sheet.write_row(at, 0, row)
        sheet.merge_range(1, 1, 2, 1, "base")
    problems = Problems()
    read_priors(path, Reading(), PLAIN, problems)
    assert [(warning.place.row, '"new"' in warning.message) for warning in problems.warnings] == [(5, True)]


def test_labels_with_no_heading_are_not_lost_beside_a_column_of_groups(tmp_path):
    path = tmp_path / "priors.csv"
    path.write_text(",group,cost,rate\nlow,low,1,2\nhigh,,3,4\n")
    with pytest.raises(equicea.InputError, match=r"holds what belongs under group\. Move them to column B"):
        found(path)
    path.write_text(",group,cost,rate\nlow,low,1,2\nhigh,high,3,4\n")  # as pandas repeats an index
    assert found(path)["cost", "", "high"][0] == 3
