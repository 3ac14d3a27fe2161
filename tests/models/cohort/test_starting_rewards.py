"""Rewards at time 0, `cycle_years`, and the analyses that have rows of their own with those names."""

import numpy as np
import pytest
from models.cohort.cohorts import SICK, base_case, cohort, totals, transition_table
from scipy import special

import equicea


def test_starting_rewards_count_once_by_starting_state_and_are_not_discounted():
    rows = """
        cohort,,,,,1000
        start,,,well,,0.9
        start,,,sick,,0.1
        transition,,,,dead,,0.01 * time_in_state
        discount_cost,,,,,0.5
        discount_health,,,,,0.5
        start_public_cost,new,,,,90
        start_public_cost,new,,sick,,,3 * start_public_cost[well]
        start_health,new,,,,-0.002
        start_private_cost,old,,sick,,200
        start_private_cost,new,,,,0
        start_tests,new,,,,2
        income_mean,,,,,900
        income_gini,,,,,0.4
    """
    settings = {"outcomes": {"tests": {}}, "incomes": {"distribution": "lognormal"}}
    results = cohort(rows, more={"cycle_years": "1/12"}, **settings).run(1)
    assert results.warnings == []
    assert totals(results, "public_cost") == pytest.approx([0, 900 * 90 + 100 * 270])
    assert totals(results, "health") == pytest.approx([0, -2])
    assert totals(results, "private_cost") == pytest.approx([100 * 200, 0])
    assert totals(results, "tests") == pytest.approx([0, 2000])
    sigma = np.sqrt(2) * special.ndtri(0.7)
    share_with_income_below_2000 = special.ndtr(np.log(2000 / 900) / sigma + sigma / 2)
    assert totals(results, "catastrophic") == pytest.approx([100 * share_with_income_below_2000, 0])


def test_a_starting_reward_cannot_read_the_cycle():
    with pytest.raises(equicea.InputError, match=r"start_health .* cannot vary by cycle"):
        cohort(SICK + "start_health,,,,,,cycle")


def rewards_at_start(analysis):
    return {slot.parameter for slot in base_case(analysis).timeline.slots if slot.parameter.startswith("start_")}


@pytest.mark.parametrize(
    ("rows", "settings"),
    [
        ("state_health,,,sick,,,start_health - 0.01 * cycle", {}),
        ("quality,,,,,,start_health\nstate_health,,,sick,,,quality", {}),
        ("", {"scenarios": {"other": {"state_health[sick]": "start_health / 2"}}}),
    ],
)
def test_a_name_that_a_formula_reads_stays_the_users_own(rows, settings):
    analysis = cohort(SICK + "start_health,,,,,0.8\nstart_public_cost,new,,,,5\n" + rows, **settings)
    [warning] = analysis._variant.warnings
    assert "a formula reads start_health" in str(warning)
    assert rewards_at_start(analysis) == {"start_public_cost", "start_weight"}
    renamed = (SICK + "start_health,,,,,0.8\n" + rows).replace("start_health", "first_health")
    assert settings or not cohort(renamed)._variant.warnings


def test_an_outcome_called_weight_leaves_the_half_cycle_correction_alone():
    results = cohort(SICK + "state_weight,,,well,,70", cycles=1, outcomes={"weight": {}}).run(1)
    assert totals(results, "weight") == pytest.approx([70 * (1 + 0.7) / 2] * 2)


@pytest.mark.parametrize(("own_row", "years", "warnings"), [("", 0.25, 0), ("cycle_years,,,,,2", 2, 1)])
def test_formulas_read_cycle_years_unless_a_row_gives_it(own_row, years, warnings):
    rows = SICK + "transition,,,sick,well,,1 - exp(-0.3 * cycle_years)\n" + own_row
    analysis = cohort(rows, more={"cycle_years": 0.25})
    assert transition_table(analysis)["old", "all", "sick", "well"] == pytest.approx(1 - np.exp(-0.3 * years))
    assert len(analysis._variant.warnings) == warnings


def test_a_row_for_cycle_years_that_nothing_reads_is_refused():
    with pytest.raises(equicea.InputError, match="no formula uses it"):
        cohort(SICK + "cycle_years,,,,,0.25")
