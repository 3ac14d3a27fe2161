"""`distribution = "means"`, against closed forms."""

import tomllib

import jax
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import CASES, small_analysis

import equicea
from equicea.report.facts import Facts
from equicea.report.protection import income_assumptions

GROUPS = ["poor", "near", "edge", "rich"]
# At 121 the fee just fails to impoverish, and at 210 it just fails to be catastrophic.
INCOMES = np.array([80.0, 110.0, 121.0, 210.0])
ROWS = "population,,each,,1000\npoverty_line,,,,100\nfee,,,,21\ncharged,old,,,0\ncharged,new,,,0.2\n" + "\n".join(
    f"income_mean,,{group},,{income}" for group, income in zip(GROUPS, INCOMES, strict=True)
)
MEANS = {"distribution": "means"}


def with_means(rows=ROWS, **settings):
    payments = {"visit": {"count": "charged * population", "amount": "fee"}}
    return small_analysis(rows, **{"groups": GROUPS, "payments": payments, "incomes": MEANS} | settings)


def premium(income, fee=21.0):
    """For a probability of 0.2 and a risk aversion of 3."""
    return income - 0.2 * fee - (0.2 * (income - fee) ** -2 + 0.8 * income**-2) ** -0.5


@pytest.mark.parametrize("grouping", ["income", "other"])
def test_every_measure_has_its_closed_form(grouping):
    analysis = with_means(grouping=grouping)
    found = analysis.evaluate()
    expected = {
        "poverty_averted": [0, -200, 0, 0],
        "poverty_gap_averted": [-200 * 21, -200 * 11, 0, 0],
        "catastrophic_averted": [-200, -200, -200, 0],
        "hardship_averted": [-200, -200, -200, 0],
        "insurance_value": -1000 * premium(INCOMES),
    }
    for outcome, by_group in expected.items():
        np.testing.assert_allclose(found[outcome][1], by_group, rtol=1e-10, atol=1e-9, err_msg=outcome)
    assert not analysis._variant.warnings


def test_the_gradients_are_exact():
    analysis = with_means()
    slopes = jax.jacrev(lambda fee: analysis.evaluate({"fee": fee}))(20.0)
    by_differences = -1000 * (premium(INCOMES, 20 + 1e-4) - premium(INCOMES, 20 - 1e-4)) / 2e-4
    np.testing.assert_allclose(slopes["insurance_value"][1], by_differences, rtol=1e-6)
    np.testing.assert_allclose(slopes["poverty_gap_averted"][1], [-200, -200, 0, 0], atol=1e-9)
    np.testing.assert_array_equal(slopes["poverty_averted"], 0)


def test_uncertain_incomes_reach_the_table_the_figure_and_the_report():
    results = with_means(ROWS.replace("near,,110.0", "near,,110,,gamma,,,10")).run(64)
    income = results.draws["inputs"].sel(input="income_mean[near]").values.ravel()
    drawn = results.draws.sel(group="near")
    np.testing.assert_array_equal(drawn["poverty_averted"].values.ravel(), -200 * ((income >= 100) & (income < 121)))
    np.testing.assert_allclose(drawn["insurance_value"].values.ravel(), -1000 * premium(income), rtol=1e-9)

    rows = results.impoverishment.query("policy == 'new'").groupby("group", sort=False)
    np.testing.assert_allclose([rows["income"].min(), rows["after"].max() + 21], [INCOMES, INCOMES])
    assert rows["cases"].first().tolist() == [0, 200, 0, 0]
    low, high = results.plot.impoverishment(Figure().subplots()).get_ylim()
    assert low < 80 - 21 < 210 < high
    assert "that group's mean income" in income_assumptions(Facts(results._record))[0]


@pytest.mark.slow
@pytest.mark.parametrize("case", ["diarrhoea-ecea", "chronic-care"])
def test_a_built_in_model_gives_what_a_survey_of_the_same_incomes_does(case, tmp_path, monkeypatch):
    monkeypatch.chdir(CASES / case)
    settings = tomllib.loads((CASES / case / "analysis.toml").read_text(encoding="utf-8"))
    groups = settings["groups"]
    incomes = 47.3 * 2.0 ** np.arange(len(groups))
    rows = pd.read_csv(settings["priors"], dtype=str)
    replaced = ["income_mean", "income_gini", "poverty_rate", "poverty_line", "group_share"]
    rows = pd.concat(
        [rows[~rows["parameter"].isin(replaced)], pd.DataFrame({"parameter": ["poverty_line"], "value": 90})]
    )
    means = pd.DataFrame({"parameter": "income_mean", "group": groups, "value": incomes})
    pd.DataFrame({"income": incomes}).to_csv(tmp_path / "survey.csv", index=False)
    survey = {"distribution": "survey", "file": str(tmp_path / "survey.csv"), "income": "income"}

    def outcomes(rows, incomes):
        return equicea.Analysis(**settings | {"priors": rows, "incomes": incomes, "scenarios": {}}).evaluate()

    found, expected = outcomes(pd.concat([rows, means]), MEANS), outcomes(rows, survey)
    assert np.any(found["catastrophic_averted"])
    for outcome in expected:
        np.testing.assert_allclose(found[outcome], expected[outcome], rtol=1e-6, atol=1e-6, err_msg=outcome)


def test_slips_are_named_with_a_remedy():
    for rows in (ROWS, ROWS + "\nincome_gini,,,,0.4"):
        with pytest.raises(equicea.InputError, match='write distribution = "means"'):
            with_means(rows, incomes={})
    with pytest.raises(equicea.InputError, match="Give poverty_line instead"):
        with_means(ROWS.replace("poverty_line,,,,100", "poverty_rate,,,,0.3"))
    without = ROWS.partition("income_mean")[0]
    with pytest.raises(equicea.InputError, match=r"needs income_mean\. "):
        with_means(without)

    def warnings(rows, **settings):
        return " ".join(map(str, with_means(rows, **settings)._variant.warnings))

    assert "income_gini has no effect" in warnings(ROWS + "\nincome_gini,,,,0.4")
    assert "has this one income" in warnings(without + "income_mean,,,,150")
    assert not warnings(without + "income_mean,,,,150", grouping="other")
