"""Wrong units, and results that rest on the payment cap, are warned of."""

import pytest
from scipy import stats
from support import small_analysis

ROWS = """
population,,each,,1000000
deaths,,each,,400
incidence,,,,0.004
treatment_coverage,,,,0.5
outpatient_private_cost,,,,20
income_mean,,,,360
income_gini,,,,0.33
poverty_line,,,,150
"""


def warnings(changes):
    analysis = small_analysis(ROWS, model="prevention-treatment").vary(changes)
    return [warning.message for warning in analysis._variant.warnings]


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"population": 2}, "more deaths than people"),
        ({"incidence": 400}, "400 episodes for each person"),
        ({"income_mean": 30, "outpatient_private_cost": 1}, "99% of people are below this line"),
    ],
)
def test_a_wrong_unit(changes, told):
    (warning,) = warnings(changes)
    assert told in warning


def test_the_share_whose_payment_is_capped():
    share = stats.gamma.cdf(200 / 0.9, 2.6623937399, scale=360 / 2.6623937399)
    (warning,) = warnings({"outpatient_private_cost": 200})
    assert f"{share:.0%} of people, so insurance_value depends mostly on that cap" in warning


@pytest.mark.parametrize(
    "changes", [{}, {"inpatient_private_cost": 200}, {"outpatient_private_cost": 200, "risk_aversion": 0}]
)
def test_no_warning_where_the_cap_plays_little_part(changes):
    assert not warnings(changes)


def test_incomes_that_a_policy_changes():
    (warning,) = warnings({"income_mean[new]": 300})
    assert "income_mean varies by policy, but poverty_averted leaves out" in warning
