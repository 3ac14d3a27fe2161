"""Formulas that run but are unlikely to be meant get a warning. Their corrections and look-alikes get none."""

import io

import pandas as pd
import pytest

import equicea

HEADER = "parameter,policy,stratum,state,to,formula\n"


def warnings_of(folder, settings, rows):
    table = pd.read_csv(io.StringIO(HEADER + rows))
    table.dropna(axis="columns", how="all").to_csv(folder / "priors.csv", index=False)
    (folder / "analysis.toml").write_text(f'priors = "priors.csv"\npolicies = ["old", "new"]\n{settings}')
    return [warning.message for warning in equicea.load(folder / "analysis.toml")._variant.warnings]


def with_life_table(folder, rows, decision=""):
    (folder / "life.csv").write_text("age,mx\n0-14,0.003\n15-39,0.002\n40-64,0.008\n65+,0.06\n")
    return warnings_of(folder, f'model = "formulas"\n[life_table]\nfile = "life.csv"\nrate = "mx"\n{decision}', rows)


def assert_only_warning(warnings, words):
    assert len(warnings) == (1 if words else 0), warnings
    assert all(words in warning for warning in warnings)


@pytest.mark.parametrize(
    ("prevalence", "words"),
    [
        ("occupancy[ill] / population", "no stratum infects another"),
        ("total(occupancy[ill]) / total(population)", "no stratum infects another"),
        ("total_strata(occupancy[ill])", "occupancy counts people"),
        ("total_strata(occupancy[ill]) / population", None),
        ("occupancy[ill] / cohort", None),
        ("occupancy[ill] / (population * stratum_share)", None),
        ("(occupancy[ill, young] + occupancy[ill, aged]) / population", None),
        ("total_strata(occupancy[ill]) / 100000", None),
    ],
)
def test_a_count_taken_for_a_prevalence(tmp_path, prevalence, words):
    settings = 'model = "cohort"\nstrata = ["young", "aged"]\n[cohort]\nstates = ["well", "ill"]\ncycles = 5'
    rows = f"""population,,,,,100000
stratum_share,,,,,0.5
start,,,well,,0.99
start,,,ill,,0.01
prevalence,,,,,"{prevalence}"
transition,,,well,ill,1 - exp(-2 * prevalence)
transition,,,ill,well,0.5
state_health,,,well,,1
state_health,,,ill,,0.5
state_public_cost,new,,ill,,10
"""
    assert_only_warning(warnings_of(tmp_path, settings, rows), words)


def survival_model(folder, time="cycle", decision="", more_rows=""):
    cohort = '[cohort]\nstates = ["alive", "dead"]\ndead = ["dead"]\ncycles = 5\n'
    rows = f"""survival,,,alive,,"weibull_survival({time}, 1.2, 3)"
state_health,,,alive,,0.8
state_public_cost,new,,alive,,10
"""
    return warnings_of(folder, f'model = "partitioned-survival"\n{cohort}{decision}', rows + more_rows)


@pytest.mark.parametrize(
    ("time", "words"),
    [("(cycle - 1) * cycle_years", "one cycle late"), ("cycle * cycle_years", None), ("(cycle - 1) + 1", None)],
)
def test_curves_that_run_a_cycle_late(tmp_path, time, words):
    assert_only_warning(survival_model(tmp_path, time), words)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("population,,,,,100000\ncohort,,,,,200\n", "nobody's health per person"),
        ("population,,,,,200\ncohort,,,,,200\n", None),
        ("population,,,,,200\n", None),
        ("population,,,,,100000\ncohort,,,,,200\nbaseline_health,,,,,60\n", None),
    ],
)
def test_a_modelled_baseline_from_patients_alone(tmp_path, rows, words):
    decision = '[decision]\nthreshold = 100\nbaseline = "modelled"'
    assert_only_warning(survival_model(tmp_path, decision=decision, more_rows=rows), words)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("1, 60", "mortality of age 1 for all 60 years"),
        ("15, 45", "mortality of age 15 for all 45 years"),
        ("60, 1", None),
        ("60, 10", None),
        ("15, 25", None),  # within one row
        ("65, 20", None),  # within the open row
    ],
)
def test_a_probability_of_death_over_many_ages(tmp_path, arguments, words):
    rows = f'health,new,,,,"death_chance({arguments})"\npublic_cost,new,,,,10\n'
    assert_only_warning(with_life_table(tmp_path, rows), words)


@pytest.mark.parametrize("ratio", ["mortality_ratio", "quality_ratio"])
@pytest.mark.parametrize(("value", "words"), [(90, "divide them by 100"), (0.9, None)])
def test_a_ratio_typed_as_a_percentage(tmp_path, ratio, value, words):
    rows = f"health,new,,,,healthy_life_expectancy(0)\npublic_cost,new,,,,10\n{ratio},,,,,{value}\n"
    assert_only_warning(with_life_table(tmp_path, rows), words)


@pytest.mark.parametrize(
    ("baseline", "words"),
    [("life_expectancy(0)", "count twice"), ("life_expectancy(0) - life_expectancy(40)", None), ("40", None)],
)
def test_a_modelled_baseline_on_top_of_a_whole_life(tmp_path, baseline, words):
    rows = f"population,,,,,1\nhealth,,,,,life_expectancy(40)\npublic_cost,new,,,,10\nbaseline_health,,,,,{baseline}\n"
    assert_only_warning(with_life_table(tmp_path, rows, '[decision]\nthreshold = 100\nbaseline = "modelled"'), words)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("private_cost,,,,,100 * fee\n", "count twice"),
        ("private_cost,,,,,100 * fee + 50\n", "count twice"),
        ("private_cost,,,,,70\n", None),
        ("", None),
    ],
)
def test_a_payment_that_is_also_a_row(tmp_path, row, words):
    payments = '[payments.fee]\ncount = "100"\namount = "fee"\n[payments.bus]\ncount = "25"\namount = "2"'
    rows = f"health,new,,,,1\npublic_cost,new,,,,10\nfee,old,,,,8\nfee,new,,,,3\n{row}"
    assert_only_warning(warnings_of(tmp_path, f'model = "formulas"\n{payments}', rows), words)


def ageing_cohort(folder, cohort, age, life_table=""):
    (folder / "life.csv").write_text("age,mx\n0-14,0.003\n15-39,0.002\n40-64,0.008\n65+,0.06\n")
    settings = f'model = "cohort"\n[life_table]\nfile = "life.csv"\nrate = "mx"\n{life_table}\n'
    settings += f'[cohort]\nstates = ["alive", "dead"]\ndead = ["dead"]\n{cohort}'
    rows = f"""start,,,alive,,1
transition,,,alive,dead,"death_chance({age}, cycle_years)"
state_health,,,alive,,0.8
state_public_cost,new,,alive,,10
"""
    return warnings_of(folder, settings, rows)


@pytest.mark.parametrize(
    ("cycles", "cycle_years", "age", "words"),
    [
        (30, "12", "(cycle - 1) * cycle_years", 'cycle_years = "1/12"'),
        (30, '"1/12"', "(cycle - 1) * cycle_years", None),
        (20, "5", "(cycle - 1) * cycle_years", None),
        (30, '"1/12"', "40 + cycle - 1", "rises by a year in each cycle"),
        (10, "5", "40 + cycle", "rises by a year in each cycle"),
        (10, "1", "40 + cycle", None),
    ],
)
def test_time_counted_in_the_wrong_unit(tmp_path, cycles, cycle_years, age, words):
    assert_only_warning(ageing_cohort(tmp_path, f"cycles = {cycles}\ncycle_years = {cycle_years}", age), words)


@pytest.mark.parametrize(("max_age", "words"), [(70, "nobody lives past 70"), (80, None)])
def test_people_who_start_beyond_the_end_of_the_life_table(tmp_path, max_age, words):
    assert_only_warning(ageing_cohort(tmp_path, "cycles = 30", "70 + cycle - 1", f"max_age = {max_age}"), words)
