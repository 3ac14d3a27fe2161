"""Strata, the breakdown and the subgroups, against plain loops and against each stratum run alone."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from models.cohort.cohorts import base_case
from models.cohort.stratified import INCOMES, STRATA, analysis_of, by_hand, random_numbers, row, rows_of

import equicea
from equicea.models.cohort.breakdown import year_of_each_cycle
from equicea.parameters import timeline

NUMBERS = random_numbers(np.random.default_rng(0))
ROWS = rows_of(NUMBERS)


def without(rows, *parameters):
    return [each for each in rows if each["parameter"] not in parameters]


def warnings_of(analysis):
    return " ".join(map(str, analysis._variant.warnings))


@pytest.mark.parametrize(("contact", "most_moves_apart"), [(0.4, 100), (0.4, 0)])
def test_the_breakdown_equals_plain_loops(contact, most_moves_apart, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_MOVES_COMPILED_APART", most_moves_apart)
    numbers = random_numbers(np.random.default_rng(1), contact)
    results = analysis_of(rows_of(numbers)).run(4)
    expected = by_hand(numbers).astype({"year": str})
    keys = ["policy", "group", "quantity"]
    for by, column in (("stratum", "discounted"), ("state", "discounted"), ("year", "plain")):
        lines = expected if by == "state" else expected.query("quantity != 'years'")
        sums = lines.groupby([*keys, by])[column].sum()
        found = results.breakdown.query("by == @by").set_index([*keys, "part"])["base"]
        np.testing.assert_allclose(found[sums.index], sums, rtol=1e-11, atol=1e-11)

    totals = results.totals.set_index(keys)
    for by in ("stratum", "state"):
        parts = results.breakdown.query(f"by == '{by}' and quantity != 'years'").groupby(keys)[["base", "mean"]].sum()
        np.testing.assert_allclose(parts, totals.loc[parts.index, ["base", "mean"]], rtol=1e-11)
    assert set(results.breakdown.query("by == 'stratum'")["quantity"]) == set(results.totals["quantity"])

    dead_at_the_end = results.trace.query("state == 'dead' and cycle == 7")["base"]
    np.testing.assert_allclose(dead_at_the_end, results.totals.query("quantity == 'deaths'")["base"], rtol=1e-11)
    lived = expected.query("quantity == 'years' and state != 'dead' and policy == 'old'")["plain"].sum()
    life_expectancy = results.life_expectancy.query("policy == 'old' and group == 'all'")["years"].item()
    assert life_expectancy == pytest.approx(lived / numbers.population.sum())


@pytest.mark.parametrize("incomes", [[], pytest.param(INCOMES, marks=pytest.mark.slow)])
def test_a_cohort_with_strata_is_the_sum_of_its_strata_run_alone(incomes):
    decision = {"threshold": 2_000}
    together = analysis_of(ROWS + incomes, decision=decision).run(64)
    alone = [analysis_of(rows_of(NUMBERS, s) + incomes, strata=(), decision=decision).run(64) for s in range(3)]
    summed = sum(results.totals[["base", "mean"]] for results in alone)
    np.testing.assert_allclose(together.totals[["base", "mean"]], summed, rtol=1e-11)

    for subgroup, results in zip(together.subgroups.itertuples(), alone, strict=True):
        own = results.outcomes.query("group == 'all'").set_index("outcome")["mean"]
        expected = own["public_cost"], own["health_gain"], own["public_cost"] / own["health_gain"]
        assert (subgroup.cost, subgroup.effect, subgroup.icer) == pytest.approx(expected)
        at_threshold = results.acceptability.query("policy == 'new' and threshold == 2000")
        assert subgroup.probability == at_threshold["probability"].item()
    assert together.subgroups["probability"].between(0.05, 0.95).any()


def test_the_figures_draw_the_breakdown():
    results = analysis_of(ROWS).run(4)
    rows = results.breakdown.query("policy == 'new' and group == 'poor'")
    ax = results.plot.costs_by_year(Figure().subplots(), policies=["new"], group="poor")
    costs = rows.query("by == 'year' and quantity == 'public_cost'")["mean"]
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.c_[1:5, costs])

    ax = results.plot.time_by_state(Figure().subplots(), policies=["new"], group="poor")
    years = rows.query("quantity == 'years' and part != 'dead'")["mean"]
    np.testing.assert_array_equal(ax.patches[0].get_xy()[1::4, 0], years)


@pytest.mark.slow
def test_stated_payments_are_a_part_of_their_own():
    payments = {"fee": {"count": "cohort", "amount": "3 * effect", "certain": True}}
    results = analysis_of(ROWS, payments=payments).run(4)
    parts = results.breakdown.query(
        "by == 'state' and quantity == 'private_cost' and group == 'all' and policy == 'old'"
    )
    assert parts.set_index("part")["base"]["other payments"] == pytest.approx(1.8 * NUMBERS.population.sum())


@pytest.mark.parametrize(("cycle_years", "per_year"), [(1 / 12, 12), (1 / 49, 49), (0.1, 10)])
def test_each_year_has_the_same_number_of_cycles(cycle_years, per_year):
    assert (np.bincount(year_of_each_cycle(30 * per_year, cycle_years))[1:] == per_year).all()


def shares(*values, **columns):
    return [row("stratum_share", x, stratum=stratum, **columns) for x, stratum in zip(values, STRATA, strict=False)]


SIZELESS = without(ROWS, "share", "stratum_share")


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        (shares(0.5, 0.3, 0.3), r"row \d+.*shares of the 3 strata \(stratum_share\[aged\] in row.* comes to 1.1,"),
        (shares(0.5, 0.3, 0.2, group="poor") + shares(0.5, 0.3, 0.1, group="rich"), 'strata for "rich".* to 0.9,'),
        ([row("stratum_share", 0.5)], "comes to 1.5"),
        (shares(50, 30, 20), "must be at least 0 and at most 1, not 50"),
        (shares(0.5, 0.5), r"no row gives stratum_share\[aged\]"),
        ([], "stratum_share is missing"),
        ([row("cohort", 100, group="each")], r"total for one stratum.*count 3 times.*100 \* stratum_share"),
        ([*shares(0.5, 0.3, 0.2), row("population", 5, group="poor", stratum="aged")], "cannot vary by stratum"),
        ([*shares(0.5, 0.3), row("stratum_share", 0.2, stratum="agd")], '"agd" is not a stratum.*"aged"'),
        ([*shares(0.5, 0.3), row("stratum_share", 0.2, group="aged")], "Move it to the stratum column"),
        (
            [*shares(0.5, 0.3, 0.2), row("transition", "0.3 * cycle", stratum="aged", state="after", to="well")],
            r'leaving "after" for "aged".* in cycle [34]',
        ),
    ],
)
def test_faulty_strata_are_refused(rows, told):
    with pytest.raises(equicea.InputError, match=told):
        analysis_of(SIZELESS + rows)


@pytest.mark.parametrize(
    ("rows", "sizes"),
    [
        ([*shares(0.5, 0.3, 0.2), row("cohort", "100 * stratum_share", group="each")], [50, 30, 20]),
        ([row("cohort", 100, group="each", stratum="each")], [100, 100, 100]),
    ],
)
def test_the_remedies_for_a_size_work(rows, sizes):
    analysis = analysis_of(SIZELESS + rows)
    assert not warnings_of(analysis)
    np.testing.assert_allclose(base_case(analysis).sizes[0, 0], sizes)


def test_shares_that_are_uncertain_must_add_up_in_every_draw():
    with pytest.raises(equicea.InputError, match=r"shares of the 3 strata.*one dirichlet"):
        analysis_of(SIZELESS + shares(0.5, 0.3, 0.2, distribution="beta", n=50)).run(8)
    analysis = analysis_of(SIZELESS + shares(500, 300, 200, distribution="dirichlet"))
    drawn = pd.DataFrame(analysis._variant.sampler.draw(32, 0), columns=analysis._variant.table.input_names)
    drawn = drawn.filter(like="stratum_share")
    np.testing.assert_allclose(drawn.sum(axis=1), 1)
    assert drawn["stratum_share[young]"].mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ([row("cohort", 9, group="each", stratum="each")], "stratum_share has no effect"),
        ([row("move_health", "1 / total_strata(population)", to="ill")], "counts each group 3 times"),
        (
            [row("transition", 0.1, stratum=stratum, state="after", to="well") for stratum in STRATA[:2]],
            r'no row gives transition\[aged,after,well\], so nobody makes that move among "aged"',
        ),
    ],
)
def test_likely_slips_are_warned_of(rows, told):
    assert re.search(told, warnings_of(analysis_of(SIZELESS + shares(0.5, 0.3, 0.2) + rows)))


def test_faulty_settings():
    with pytest.raises(equicea.InputError, match="two names for one list"):
        analysis_of(ROWS, conditions=["flu"])
    with pytest.raises(equicea.InputError, match='"ill" also names a stratum'):
        analysis_of(ROWS, strata=[*STRATA, "ill"])
