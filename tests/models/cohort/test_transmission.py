"""Formulas that read `occupancy`."""

import jax
import numpy as np
import pytest
from models.cohort.cohorts import base_case, cohort, totals
from scipy.optimize import brentq
from support import ROOT

import equicea

STATES = ("well", "sick", "immune", "dead")
OUTBREAK = """
    population,,,,,1000
    start,,,well,,0.99
    start,,,sick,,0.01
    contact,,,,,2
    transition,,,well,sick,,1 - exp(-contact * occupancy[sick] / population * cycle_years)
    transition,,,sick,immune,,0.9 * (1 - exp(-cycle_years))
    transition,,,sick,dead,,0.1 * (1 - exp(-cycle_years))
    state_health,,,,,1
    state_health,,,immune,,1
    state_public_cost,,,sick,,5
"""


def outbreak(rows=OUTBREAK, cycles=20, cycle_years=1.0, **settings):
    return cohort(rows, STATES, cycles, {"cycle_years": cycle_years}, **settings)


def test_a_closed_outbreak_approaches_its_final_size_as_cycles_shorten():
    escaped = brentq(lambda s: s - 0.99 * np.exp(-2 * (1 - s)), 0, 0.9)  # Kermack and McKendrick, with R0 = 2
    errors = []
    for per_year in (2, 8, 32):
        case = base_case(outbreak(cycles=30 * per_year, cycle_years=1 / per_year))
        errors.append(escaped - case.stays.share_at_end[0, 0, 0, 0])
    assert errors[2] == pytest.approx(0, abs=0.01)
    assert errors[0] > 3 * errors[1] > 9 * errors[2] > 0  # the error is of first order in the cycle's length


def test_the_run_agrees_with_the_checks_and_has_the_right_gradient():
    analysis = outbreak(OUTBREAK + "contact,new,,,,1.2")
    assert not analysis._variant.warnings
    dead = 1000 * base_case(analysis).stays.share_at_end[:, 0, 0, -1]
    np.testing.assert_allclose(totals(analysis.run(2), "deaths"), dead)

    def averted(contact):
        return analysis.evaluate({"contact[new]": contact})["deaths_averted"][1, 0]

    by_differences = (averted(1.2001) - averted(1.1999)) / 0.0002
    np.testing.assert_allclose(jax.grad(averted)(1.2), by_differences, rtol=1e-5)


def test_a_state_that_is_empty_at_the_start_still_drives_a_move():
    rows = OUTBREAK + "transition,,,immune,well,,0.001 * occupancy[dead]"
    assert base_case(outbreak(rows)).probability(2, 0).most.min() > 0.01


def test_without_a_population_occupancy_is_a_share():
    as_shares = OUTBREAK.replace("population,,,,,1000", "").replace(" / population", "")
    expected = base_case(outbreak()).stays.years
    np.testing.assert_allclose(base_case(outbreak(as_shares)).stays.years, expected)


LINEAR = OUTBREAK.replace("1 - exp(-contact * occupancy[sick] / population * cycle_years)", "{}")


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (LINEAR.format("contact * occupancy[sick] / 100"), r"row 6.* comes to 4.03\d* in cycle 2.*1 - exp\(-force"),
        (LINEAR.format("contact * occupancy[sick; immune] / 10000"), r"occupancy\[a\] \+ occupancy\[b\]"),
        (LINEAR.format("contact * occupancy[sik]"), '"sik" is not a policy, group or state'),
        (OUTBREAK + "start_health,,,,,,occupancy[sick]", "cannot vary by cycle, but start_health uses occupancy"),
        (OUTBREAK + "cohort,,,,,,occupancy[sick]", "circle"),
    ],
)
def test_refusals(rows, told):
    with pytest.raises(equicea.InputError, match=told) as raised:
        outbreak(rows)
    assert len(raised.value.problems) == 1


def test_a_probability_over_one_in_some_draws_names_the_cycle():
    rows = LINEAR.format("contact * occupancy[sick] / population").replace("contact,,,,,2", "contact,,,,,2,,gamma,0.6")
    with pytest.raises(equicea.InputError, match=r"row 6.* of 64 draws.* in cycle \d.*contact = .*1 - exp\(-force"):
        outbreak(rows).run(64)


def test_in_the_bundled_example_vaccinating_children_protects_the_adults():
    analysis = equicea.load(ROOT / "analyses" / "herd-immunity.toml")
    assert not analysis._variant.warnings
    case = base_case(analysis)
    adults_who_escape = case.stays.share_at_end[:, :, 1, 0]  # policy × group
    assert (case.starting_shares[:, :, 1, 0] == case.starting_shares[0, 0, 1, 0]).all()  # no adult is vaccinated
    assert (np.diff(adults_who_escape, axis=0) > 0).all()


def test_a_row_called_occupancy_stays_the_users_own():
    analysis = outbreak(OUTBREAK + "occupancy,,,,,100")
    assert "a formula reads occupancy, so it is taken as a parameter of your own" in str(analysis._variant.warnings)
    np.testing.assert_allclose(base_case(analysis).probability(0, 1), 1 - np.exp(-0.2))
