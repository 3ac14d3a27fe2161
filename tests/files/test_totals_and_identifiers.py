"""Rows of totals, and columns that number or code the rows, change no analysis."""

import numpy as np
import pytest
from files.saving import save_workbook
from support import command

import equicea

FORMULAS = "parameter,formula\nhealth,dalys\npublic_cost,cost\n"


def package(folder, rows, formulas=FORMULAS, **settings):
    (folder / "list.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    (folder / "sums.csv").write_text(formulas)
    choose = {"package": "partial", "at_most": {"public_cost": 1e9}} | settings.pop("choose", {})
    files = [str(folder / "list.csv"), str(folder / "sums.csv")]
    return equicea.Analysis(model="formulas", priors=files, decision={"threshold": 300}, choose=choose, **settings)


def policies(analysis):
    return list(analysis._variant.settings.policies[1:])


def warnings(analysis):
    return " ".join(map(str, analysis._variant.warnings))


def interventions(seed):
    random = np.random.default_rng(seed)
    return [
        [f"Service {x}", random.integers(100, 9000), round(random.uniform(1e3, 1e5), 1)]
        for x in "ABCDEFG"[: 2 + seed % 6]
    ]


def total(name, rows):
    return [name, sum(row[1] for row in rows), round(sum(row[2] for row in rows))]


HEADER = ["intervention", "dalys", "cost"]


@pytest.mark.parametrize("name", ["Total", "All interventions", "Gesamt", "合计", "Whole package", ""])
def test_a_row_of_totals_is_left_out_under_any_name(tmp_path, name):
    for seed in range(6):
        rows = interventions(seed)
        with_total = [total(name, rows), *rows] if seed % 2 else [*rows, total(name, rows)]
        analysis = package(tmp_path, [HEADER, *with_total])
        assert policies(analysis) == [row[0] for row in rows]
        assert "left out as a total" in warnings(analysis)


def test_subtotals_and_a_grand_total_are_left_out(tmp_path):
    rows = interventions(4)
    first, second = rows[:3], rows[3:]
    table = [
        HEADER,
        *first,
        total("Subtotal children", first),
        *second,
        total("Adults total", second),
    ]
    assert policies(package(tmp_path, [*table, total("Grand total", rows)])) == [row[0] for row in rows]


def test_look_alikes_stay_interventions(tmp_path):
    rows = interventions(0)
    for name in ("Total hip replacement", "SUM", "Mean"):
        analysis = package(tmp_path, [HEADER, *rows, [name, 50, 700]])
        assert (policies(analysis)[-1], warnings(analysis)) == (name, "")
    by_chance = ["Total knee replacement", total("", rows)[1], 700]
    assert policies(package(tmp_path, [HEADER, *rows, by_chance]))[-1] == by_chance[0]
    assert len(policies(package(tmp_path, [HEADER, *rows, total("Service A and Service B", rows)]))) == 3
    named = package(tmp_path, [HEADER, *rows, total("Both", rows)], choose={"substitutes": [["Service A", "Both"]]})
    assert policies(named)[-1] == "Both"
    series = package(tmp_path, [HEADER, ["a", 10, 100], ["b", 20, 200], ["c", 30, 300]])
    assert policies(series) == ["a", "b", "c"]
    assert "may be a total" in warnings(series)


def test_the_remedies_work(tmp_path):
    rows = interventions(1)
    names = [*(row[0] for row in rows), "Everything"]
    listed = package(tmp_path, [HEADER, ["none", 0, 0], *rows, total("Everything", rows)], policies=["none", *names])
    assert (policies(listed), warnings(listed)) == (names, "")
    assert "may be a total" in warnings(package(tmp_path, [HEADER, *rows, ["Total", 1e5, 1e7]]))
    assert warnings(package(tmp_path, [HEADER, *rows, ["#Total", 1e5, 1e7]])) == ""


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("S/N", "1 2 3"),
        ("No.", "1 2 3"),
        ("N", "0 1 2"),
        ("Code", "104 207 311"),
        ("Code", "HIV-01 tb_2 RH9.1"),
        ("Intervention code", "a1 a2 b1"),
    ],
)
def test_a_first_column_of_numbers_or_codes_is_set_aside(tmp_path, heading, cells):
    rows = interventions(1)
    analysis = package(tmp_path, [[heading, *HEADER], *([x, *row] for x, row in zip(cells.split(), rows, strict=True))])
    assert (policies(analysis), warnings(analysis)) == ([row[0] for row in rows], "")
    assert analysis._source.interpretations[0].role in ("row number", "code")


def test_a_column_that_counts_is_a_parameter_if_a_formula_uses_it(tmp_path):
    table = [["doses", *HEADER], *([at, *row] for at, row in enumerate(interventions(1), 1))]
    analysis = package(tmp_path, table, FORMULAS.replace(",cost", ",cost * doses"))
    np.testing.assert_allclose(analysis.evaluate()["public_cost"][1:, 0], [row[0] * row[3] for row in table[1:]])


def test_the_advice_on_naming_the_interventions_works(tmp_path):
    rows = interventions(2)
    with pytest.raises(equicea.InputError, match='If "Short name" does, head it "intervention"'):
        package(tmp_path, [["Short name", *HEADER[1:]], *rows])
    assert len(policies(package(tmp_path, [HEADER, *rows]))) == len(rows)


def test_row_numbers_headed_n_are_no_sample_size(tmp_path):
    rows = "N,parameter,policy,value,distribution\n1,health,a,0,\n2,health,b,0.4,beta\n3,public_cost,,0,\n"
    (tmp_path / "priors.csv").write_text(rows)
    with pytest.raises(equicea.InputError, match="row 3"):  # a beta needs a spread, and 2 is none
        equicea.Analysis(model="formulas", priors=str(tmp_path / "priors.csv"), policies=["a", "b"])


MATRIX = [[0.8, 0.15, 0.05], [0.1, 0.7, 0.2], [0, 0, 1]]
STATES = ["well", "sick", "dead"]


@pytest.mark.parametrize(
    ("corner", "across", "down"),
    [
        ([""], "{}", "{}"),
        ([], "{}", "{}"),
        (["from"], "To {}", "{}"),
        (["From \\ to"], "to_{}", "From {}"),
        (["x"], "→ {}", "{}"),
    ],
)
def test_a_matrix_is_read_as_r_and_papers_write_it(tmp_path, corner, across, down):
    rows = [
        [*corner, *map(across.format, STATES)],
        *([down.format(x), *row] for x, row in zip(STATES, MATRIX, strict=True)),
    ]
    (tmp_path / "matrix.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
    (tmp_path / "rest.csv").write_text(
        "parameter,policy,state,value\nstart,,well,1\nstate_health,,,1\nstart_health,b,,1"
    )
    files = [str(tmp_path / name) for name in ("matrix.csv", "rest.csv")]
    cohort = {"states": STATES, "dead": ["dead"], "cycles": 7}
    analysis = equicea.Analysis(model="cohort", priors=files, policies=["a", "b"], cohort=cohort)
    assert analysis.run(2).trace.query("cycle == 7 and state == 'dead'")["base"].iloc[0] == pytest.approx(
        np.linalg.matrix_power(MATRIX, 7)[0, 2]
    )


def test_check_prints_the_role_of_every_column_and_the_rows_left_out(tmp_path):
    rows = [["Inputs"], ["Name", "Arm", "Base case", "#mine", "colour"], ["Costs"], ["public_cost", "b", 5, 1, "red"]]
    save_workbook(tmp_path, priors=[*rows, ["#old", "b", 4], ["health", "b", 1]])
    (tmp_path / "analysis.toml").write_text(
        'model = "formulas"\npriors = "table.xlsx"\npolicies = ["a", "b"]\ndraws = 9'
    )
    printed = " ".join(command("check", tmp_path / "analysis.toml").out.split())
    for line in (
        "How table.xlsx#priors was read",
        'column B, "Arm" policy its heading says so',
        'column D, "#mine" left out its heading starts with "#"',
        'column E, "colour" left out its heading is unknown',
        "row 1 left out above the header",
        "row 3 left out it heads a section",
        'row 5 left out it starts with "#"',
    ):
        assert line in printed


def test_an_empty_cell_in_a_list_of_interventions_is_warned_of_until_it_is_typed(tmp_path):
    header, rows = ["intervention", "health", "public_cost"], interventions(3)
    for cell, said in (("", True), (0, False)):
        analysis = package(tmp_path, [header, ["Nets", cell, 500], *rows], "parameter,value\npopulation,9")
        assert ("no row gives health[Nets]" in warnings(analysis)) == said


@pytest.mark.parametrize("name", ["VAR", "Mean"])
def test_a_parameter_named_like_one_of_our_columns_is_pointed_out(tmp_path, name):
    with pytest.raises(equicea.InputError, match=f'rename "{name}"'):
        package(tmp_path, [["intervention", name, "cost"], *interventions(1)])
