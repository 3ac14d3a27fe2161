"""Each folder of `cases` is an analysis with results from a separate evaluation."""

import pandas as pd
import pytest
from support import CASES, case_results, one


def expected(case):
    return pd.read_csv(CASES / case / "expected.csv", keep_default_na=False, na_values={"base": [""]})


RUNS = [
    (case.name, scenario)
    for case in sorted(x.parent for x in CASES.glob("*/expected.csv"))
    for scenario in expected(case.name).scenario.unique()
]


@pytest.mark.parametrize(("case", "scenario"), RUNS)
def test_outcomes_at_base_values(case, scenario):
    wanted = expected(case).query("scenario == @scenario and table == 'outcomes'")
    outcomes = case_results(case, scenario or None, draws=20).outcomes
    got = outcomes[outcomes.comparator == outcomes.comparator[0]].set_index(["policy", "group", "outcome"]).base
    wanted = wanted.set_index(["policy", "group_or_comparator", "quantity"]).base
    checked_elsewhere = got.index.isin(["hardship_averted", "poverty_gap_averted"], level="outcome")
    assert got[~checked_elsewhere].to_dict() == pytest.approx(wanted.to_dict(), rel=1e-6, abs=1e-6)


def test_uncertainty_against_two_million_plain_draws():
    results = case_results("rotavirus-dcea")
    wanted = pd.read_csv(CASES / "rotavirus-dcea" / "expected_psa.csv")
    point = wanted.key.str.replace(r";policy=.*", "", regex=True)
    largest_loss = wanted.value.where(wanted.column == "expected_loss").groupby(point).transform("max")
    for row, loss in zip(wanted.itertuples(), largest_loss, strict=True):
        key = dict(part.split("=") for part in row.key.split(";"))
        key |= {name: float(key[name]) for name in ("threshold", "aversion") if name in key}
        tolerance = {"probability": 0.015, "mean": 0.01 * row.value, "expected_loss": 0.05 * loss}
        got = one(results.tables[row.table], **key)[row.column]
        assert got == pytest.approx(row.value, abs=tolerance.get(row.column, 0.08 * row.value)), row


@pytest.mark.parametrize(("case", "scenario"), [run for run in RUNS if run[0] != "diarrhoea-ecea"])
def test_thresholds_at_base_values(case, scenario):
    wanted = expected(case).query("scenario == @scenario and table == 'thresholds'")
    table = case_results(case, scenario or None, draws=20).thresholds
    stated = table[(table.threshold == table.threshold[0]) & (table.aversion == table.aversion[0])]
    got = stated.set_index(["policy", "comparator", "quantity"]).base
    wanted = wanted.set_index(["policy", "group_or_comparator", "quantity"]).base
    checked_elsewhere = got.index.isin(["societal_icer"], level="quantity")
    assert got[~checked_elsewhere].to_dict() == pytest.approx(wanted.to_dict(), rel=1e-6, abs=1e-6, nan_ok=True)
