import pandas as pd
import pytest
from files.saving import save, save_workbook

from equicea._core import limits
from equicea._core.errors import InputError
from equicea.files.read.draws.number_table import read_draws
from equicea.settings.reading import Reading

NUMBERS = [[1.5, 1200], [-2, 0.25], [3, 4]]


def read(source):
    return read_draws(source, Reading()).numbers


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("A,B c\n1.5,1200\n-2,0.25\n3,4\n", [2, 3, 4]),
        ('"","A","B c"\n"1",1.5,1200\n"2",-2,0.25\n"3",3,4\n', [2, 3, 4]),
        ('"A"\t"B c"\n"1"\t1.5\t1200\n"2"\t-2\t0.25\n"3"\t3\t4\n', [2, 3, 4]),
        (",A,B c\nfirst,1.5,1200\nsecond,-2,0.25\nthird,3,4\n", [2, 3, 4]),
        ("Sim,A,B c,Notes\n1,1.5,1200,\n2,-2,0.25,checked\n3,3,4,\n", [2, 3, 4]),
        ('"A"\t"B c"\n"sim1"\t1.5\t1200\n"sim2"\t-2\t0.25\n"sim3"\t3\t4\n', [2, 3, 4]),
        (",X,A,B c\n1,1,1.5,1200\n2,2,-2,0.25\n3,3,3,4\n", [2, 3, 4]),
        ('Simulation #,A,B c\n7,1.5,1200\n"1,000",-2,0.25\n1e+05,3,4\n', [2, 3, 4]),
        (",A,B c\nMean,0.8,401\nSD,2.6,692\n\nTrial No.,A,B c\n1,1.5,1200\n2,-2,0.25\n3,3,4\n", [6, 7, 8]),
        ("sep=;\nA;B c\n1,5;1.200\n−2;25%\n3;4\n", [2, 3, 4]),
        ("Costs, in 2020 dollars\n\n A , B c \n$1.50,1200\n,\n-2,2.5E-01\n3,4\n\nSource: our model\n", [4, 6, 7]),
        ("Costs,,,\n,A,,B c\n,1.5,,1200\n,-2,,0.25\n,3,,4\n", [3, 4, 5]),
    ],
)
def test_forms_of_the_same_draws(tmp_path, text, rows):
    table = read(save(tmp_path, text))
    assert (list(table.columns), table.to_numpy().tolist(), list(table.index)) == (["A", "B c"], NUMBERS, rows)


@pytest.mark.parametrize("above", ["", "Costs\n"])
@pytest.mark.parametrize("names", [["1", "2"], ["0", "80"], ["none", "50"], ["50%", "80%"]])
def test_headings_may_be_digits(tmp_path, above, names):
    table = read(save(tmp_path, f"{above}{','.join(names)}\n1.5,1200\n-2,0.25\n3,4\n"))
    assert (list(table.columns), table.to_numpy().tolist()) == (names, NUMBERS)


def test_one_column_with_commas_in_its_numbers(tmp_path):
    assert read(save(tmp_path, "Inputs; final\np\n2,000\n1,000.5\n")).to_dict("list") == {"p": [2000, 1000.5]}
    assert read(save(tmp_path, "p\n0,1\n0,25\n1\n")).to_dict("list") == {"p": [0.1, 0.25, 1]}


@pytest.mark.parametrize("heading", ["X", "No", "Trial", "ID", "Policy"])
def test_a_policy_may_be_headed_like_a_counter(tmp_path, heading):
    assert list(read(save(tmp_path, f"{heading},B\n120,1\n135,2\n101,3\n"))) == [heading, "B"]


def test_the_sheet_with_the_numbers(tmp_path):
    table = read(save_workbook(tmp_path, Notes=[["About"], ["The model"]], Costs=[["Title"], [1, 2], *NUMBERS]))
    assert (list(table.columns), table.to_numpy().tolist()) == (["1", "2"], NUMBERS)


def test_a_dataframe():
    assert read(pd.DataFrame(NUMBERS)).to_dict("list") == {"0": [1.5, -2, 3], "1": [1200, 0.25, 4]}
    with pytest.raises(InputError, match=r"row 3, column A \(a\): the cell is empty"):
        read(pd.DataFrame({"a": [1, None]}))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A,B\n1,\n3,4\n", r"row 2, column B \(B\): the cell is empty"),
        ("A,B\n1,2\n3\n", r"row 3, column B \(B\): the cell is empty"),
        ("A,B\nNA,NA\n3,4\n", 'row 2, column A .* holds "NA"'),
        ("A,B\n1,2\nnan,4\n", 'row 3, column A .* holds "nan"'),
        ("A,B\n1,2\n3,inf\n", "row 3, column B .* infinite"),
        ("A,B\n1,2\n3,1_0\n", "row 3, column B .* not a number"),
        ("A,B\n1,234.5,2\n3,4\n5,6\n", "row 2, column C: this cell has no heading"),
        ("A,B\n1,5,2,5\n3,5,4,5\n", "no heading|no header"),
        (",A,B\n1,1,2\n2,3,4\nMean,2,3\n", "row 4: .* not look like a draw"),
        (",B\n1.5,2\n3.5,4\n", "row 2, column A: this cell has no heading"),
        ("A;B\n1,234;2\n", "ambiguous"),
        ("A;B\n1.234;2\n", "ambiguous"),
        ("A;B\n0,5;2\n0.5;2\n", "one decimal mark"),
        ("A,a\n1,2\n", "heads column A too"),
        ("1.5,2\n3,4\n", "no header row"),
        ("100,250\n130,240\n", "no header row"),
        ("0,250\n0,240.5\n0,251.5\n", "no header row"),
        ("Usual care New drug\n1.5 2\n3.5 4\n", "separated by spaces"),
        ("dr,sample,strategy_id,qalys\n0.03,1,1,5.5\n0.03,1,2,5.7\n", 'stacked in rows, named under "strategy_id"'),
        ("Strategy,Cost\nold,5.5\nnew,5.7\n", "stacked in rows"),
        ("".join(f",V{n}" for n in range(30)) + f"\nold{',1.5' * 30}\nnew{',2.5' * 30}\n", "Transpose"),
        ("A,B\n", "no rows below"),
        ("", "empty"),
    ],
)
def test_refusals(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(tmp_path, text))


def test_a_fault_far_down_has_its_row_and_many_are_cut_short(tmp_path):
    with pytest.raises(InputError) as error:
        read(save(tmp_path, "A,B\n" + "0.5,2\n" * 30_000 + "0.5,?\n" * 500))
    assert (error.value.problems[0].place.row, len(error.value.problems)) == (30_002, 21)


@pytest.mark.parametrize("limit", ["TABLE_BYTES", "TABLE_NUMBERS", "DRAWS", "COLUMNS"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match="over the limit"):
        read(save(tmp_path, "A,B\n1,2\n3,4\n"))
