"""What every bundled study must have."""

import re
import tomllib

import pandas as pd
import pytest
from support import CASES, ROOT

from validation.studies import input_name, load, outcomes, read_settings, read_table

STUDIES = {
    "rotavirus-dcea": ["achieved_coverage[Q1]", "vaccine_relative_risk", "base_delivery_cost", "opportunity_share[Q1]"],
    "diarrhoea-ecea": ["coverage_gain", "treatment_effectiveness", "clinic_cost"],
    "pneumococcal-ecea": ["pneumococcal_coverage", "pneumococcal_vaccine_effectiveness", "delivery_cost"],
    "child-health-ecea": ["coverage_gain[diarrhoea]", "rotavirus_relative_risk", "pneumonia_cost_scale"],
    "child-health-equity": [
        "pneumococcal_coverage",
        "rotavirus_relative_risk",
        "delivery_cost",
        "opportunity_share[Q1]",
    ],
    "surgery-ecea": ["price_response", "specialist_mortality", "specialist_procedure_cost"],
    "aggregate-dcea": ["uptake[IMD1]", "qaly_gain", "cost_per_patient", "opportunity_share[IMD1]"],
    "nice-dcea": ["uptake", "qaly_gain", "cost_per_patient"],
    "deprivation-groups": ["uptake[IMD1]", "qaly_gain", "cost_per_patient"],
    "life-table-dcea": ["mortality_gradient", "quality_gap", "relative_risk"],
    "partitioned-survival": ["chemotherapy_cost"],
    "value-based-price": ["qaly_gain", "delivery_cost", "opportunity_share[IMD1]"],
    "decision-tree": ["prevalence", "sensitivity", "test_price"],
    "tobacco-tax": ["elasticity[Q1]", "quitting_share", "stroke_bill"],
    "tobacco-tax-ranking": ["elasticity[Q1]", "years_per_poverty_case"],
}


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_loads_with_priors_sources_and_its_warning(study):
    assert set(STUDIES[study]) <= load(study, None).values.keys()
    assert set(STUDIES[study]) <= {input_name(row) for row in read_table(study) if row["distribution"]}
    for table in (ROOT / "priors").glob(f"{study}*.csv"):
        assert all(row["source"] for row in read_table(table.stem))
    spreads = [row["source"] for row in read_table(study) if row["distribution"]]
    assert all(re.search(r"; (spread assumed|n assumed|interval \w+)", source) for source in spreads)
    written = read_settings(study)
    assert written["illustration"] and written["description"] and written["scenarios"]


@pytest.mark.parametrize("study", STUDIES)
def test_neither_a_study_nor_its_scenarios_draw_a_warning(study):
    """Surgery costs more than many people earn, so its insurance value does rest on the cap."""
    analysis = load(study, None)
    warnings = [str(x) for variant in (analysis._variant, *analysis._scenarios.values()) for x in variant.warnings]
    assert bool(warnings) == (study == "surgery-ecea")
    assert all("depends mostly on that cap" in warning for warning in warnings)


def test_the_pneumococcal_scenarios_move_inputs_by_a_quarter():
    values, scenarios = load("pneumococcal-ecea", None).values, read_settings("pneumococcal-ecea")["scenarios"]
    del scenarios["surveyed-payments"]
    moves = [x / values[name] - 1 for changes in scenarios.values() for name, x in changes.items()]
    assert sorted(moves) == pytest.approx([-0.25] * 7 + [0.25] * 7, abs=1e-3)


@pytest.mark.parametrize("study", ["rotavirus-dcea", "diarrhoea-ecea"])
def test_a_study_is_its_case_with_more_words(study):
    """The cases' own tests then hold for it, draws included."""
    ours, case = (pd.read_csv(path) for path in (ROOT / "priors" / f"{study}.csv", CASES / study / "priors.csv"))
    numbers = case.columns.drop("source")
    pd.testing.assert_frame_equal(ours[numbers], case[numbers])
    ours, case = read_settings(study), tomllib.loads((CASES / study / "analysis.toml").read_text(encoding="utf-8"))
    assert case.pop("scenarios").items() <= ours.pop("scenarios").items()
    words = {"priors", "description", "illustration", "sensitivity", "information", "options"}
    assert {key: ours[key] for key in ours.keys() - words} == {key: case[key] for key in case.keys() - words}

    expected = pd.read_csv(CASES / study / "expected.csv", converters={"scenario": str})
    for scenario, rows in expected.query("table == 'outcomes' and group_or_comparator == 'all'").groupby("scenario"):
        got = outcomes(study, scenario or None)
        totals = [got[row.policy][row.quantity].sum() for row in rows.itertuples()]
        assert totals == pytest.approx(list(rows.base), rel=1e-6, abs=1e-6)


def test_the_child_health_tables_agree_with_each_other_and_with_their_sources():
    child = read_table("child-health-ecea")
    assert read_table("child-health-equity")[: len(child)] == child
    ours = load("child-health-ecea", None).values
    for study in ("diarrhoea-ecea", "pneumococcal-ecea"):
        theirs = load(study, None).values
        names = {name: f"{name}[diarrhoea]" if f"{name}[diarrhoea]" in ours else name for name in theirs}
        typed = {input_name(row) for row in child} & {names.get(input_name(row)) for row in read_table(study)}
        shared = [name for name in theirs if names[name] in typed and names[name] in ours]
        assert len(shared) > 25
        assert {name: ours[names[name]] for name in shared} == {name: theirs[name] for name in shared}


def test_the_nice_template_shares_displaced_care_equally():
    treated = 0.8 * pd.Series([16_000, 12_000, 9_500, 7_000, 5_500])
    expected = 0.5 * treated - treated.mean() * 10_500 / 25_000
    assert outcomes("nice-dcea")["new treatment"]["net_health_benefit"] == pytest.approx(list(expected))


def test_the_aggregate_template_by_hand():
    ours = outcomes("aggregate-dcea")["new treatment"]
    treated, shares = [0.8 * n for n in (16_000, 12_000, 9_500, 7_000, 5_500)], (0.26, 0.22, 0.22, 0.16, 0.14)
    displaced = sum(treated) * 10_500 / 20_000
    assert ours["net_health_benefit"] == pytest.approx(
        [n * 0.5 - s * displaced for n, s in zip(treated, shares, strict=True)]
    )
