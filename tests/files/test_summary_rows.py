import numpy as np
import pandas as pd
import pytest
from files.saving import as_text, save, save_workbook

from equicea._core.errors import InputError
from equicea.files.read.draws.number_table import read_draws
from equicea.files.read.draws.summary_values import statistics_at_ends
from equicea.settings.reading import Reading

DRAWS = np.random.default_rng(0).gamma(20, [500, 700], (200, 2))
ROWS, BASE = DRAWS.tolist(), [10_000, 14_000]
NUMBERED = [[number, *row] for number, row in enumerate(ROWS, 1)]
STATISTICS = {
    "mean": DRAWS.mean(0),
    "total": DRAWS.sum(0),
    "standard deviation": DRAWS.std(0, ddof=1),
    "variance": DRAWS.var(0),
    "standard error": DRAWS.std(0, ddof=1) / 200**0.5,
    "confidence limit": DRAWS.mean(0) + 1.96 * DRAWS.std(0, ddof=1),
    "median": np.median(DRAWS, 0),
    "minimum": DRAWS.min(0),
    "2.5% point": np.quantile(DRAWS, 0.025, axis=0),
    "97.5% point": np.quantile(DRAWS, 0.975, axis=0, method="weibull"),
}


def refused(source):
    with pytest.raises(InputError) as error:
        read_draws(source, Reading())
    return {problem.place.row: problem.message for problem in error.value.problems}


@pytest.mark.parametrize("name", STATISTICS)
@pytest.mark.parametrize("decimals", [2, 12])
def test_a_statistic_without_a_label(tmp_path, name, decimals):
    for row, rows in ((2, [STATISTICS[name], *DRAWS]), (202, [*DRAWS, STATISTICS[name]])):
        found = refused(save(tmp_path, as_text([["A", "B"], *np.round(rows, decimals).tolist()])))
        assert list(found) == [row]
        assert f"holds the {name} of each column" in found[row]


def test_statistics_at_both_ends_and_beyond_a_base_case():
    names, rows = list(STATISTICS), list(STATISTICS.values())
    found = statistics_at_ends(np.vstack([*rows[:4], BASE, DRAWS, *rows[4:]]).round())
    assert found == dict(zip([*range(4), *range(205, 211)], names, strict=True))


@pytest.mark.parametrize("count", [5, 10, 30, 100, 1000])
def test_true_draws_pass_however_rounded_tied_or_sorted(count):
    random = np.random.default_rng(count)
    for _ in range(10):
        z = random.normal(size=(count, 3))
        kinds = [1000 + 300 * z, 50 * z[:, :1] + [0, 100], np.exp(2 * z), np.sort(z, 0), z[:, :1] / 1e3]
        kinds += [z.clip(1) - 1, random.poisson(3, (count, 2)) * 12.34, z[random.integers(count, size=count)]]
        assert not any(statistics_at_ends(table.round(decimals)) for table in kinds for decimals in (0, 2, 12))


@pytest.mark.parametrize(
    ("rows", "row", "sign"),
    [
        ([["", "A", "B"], ["Base case", *BASE], *NUMBERED], 2, 'labelled "Base case"'),
        ([["", "A", "B"], ["Cas de référence", *BASE], *(["", *row] for row in ROWS)], 2, "labelled"),
        ([["", "A", "B"], *([f"sim {n}", *row] for n, *row in NUMBERED), ["det.", *BASE]], 202, 'labelled "det."'),
        ([["", "A", "B"], ["one", 1, 2], ["two", 3, 5], ["Std. Dev.", *BASE]], 4, "labelled"),
        ([["", "A", "B"], ["", *BASE], *NUMBERED], 2, "has no draw number"),
        ([["Run", "A", "B"], *NUMBERED, ["", *BASE]], 202, "has no draw number"),
        ([["Sim", "A", "B"], *NUMBERED, [0.025, *BASE]], 202, 'labelled "0.025"'),
        ([["Sim", "A", "B"], *NUMBERED, ["95% CI", "(1, 2)", ""]], 202, 'labelled "95% CI"'),
        ([["Sim", "A", "B"], *NUMBERED[:99], ["Mean", *BASE], *NUMBERED[99:]], 101, 'labelled "Mean"'),
        ([["A", "B", "Notes"], [*BASE, "deterministic"], *ROWS], 2, 'labelled "deterministic"'),
        ([["A", "B"], BASE, [], *ROWS], 2, "set apart"),
        ([["Run", "A", "B"], [0, *BASE], [], *NUMBERED], 2, "set apart"),
        ([["A", "B"], *ROWS, [], BASE], 203, "set apart"),
    ],
)
def test_a_row_that_looks_unlike_the_draws(tmp_path, rows, row, sign):
    for source in (save(tmp_path, as_text(rows)), save_workbook(tmp_path, s=rows)):
        found = refused(source)
        assert list(found) == [row]
        assert sign in found[row]


def test_formulas(tmp_path):
    linked = [("=Model!B4", 10_000), ("=Model!C4", 14_000)]
    assert "holds formulas" in refused(save_workbook(tmp_path, s=[["A", "B"], linked, *ROWS]))[2]
    summed = [["A", "B"], [1, ("=SUM(A2:A2)", 1)], [3, 4], [("=SUBTOTAL(1,A2:A3)", 2), 9]]
    assert "sums up column A" in refused(save_workbook(tmp_path, s=summed))[4]
    throughout = [[(f"=Model!A{n}", a), (f"=Model!B{n}", b)] for n, a, b in NUMBERED]
    assert len(read_draws(save_workbook(tmp_path, s=[["A", "B"], *throughout]), Reading()).numbers) == 200


@pytest.mark.parametrize("index", [None, "draw"])
def test_a_label_in_the_index_of_a_dataframe(index):
    frame = pd.DataFrame(DRAWS, columns=["A", "B"]).rename_axis(index)
    frame.loc["base"] = BASE
    assert list(refused(frame)) == [202]


def test_a_gap_that_may_mean_nothing_is_announced(tmp_path):
    table = read_draws(save(tmp_path, as_text([["A", "B"], BASE, [], *ROWS[:40]])), Reading())
    assert (len(table.numbers), [warning.place.row for warning in table.warnings]) == (41, [2])


def test_gaps_and_notes_among_true_draws(tmp_path):
    for rows in (
        [["A", "B"], *ROWS[:100], [], *ROWS[100:]],
        [["A", "B"], ROWS[0], [], *ROWS[1:]],
        [["Sim", "A", "B"], NUMBERED[0], [], *NUMBERED[1:]],
        [["A", "B", "Notes"], [*ROWS[0], "above the mean"], *ROWS[1:]],
    ):
        assert read_draws(save(tmp_path, as_text(rows)), Reading()).numbers.to_numpy().tolist() == ROWS
