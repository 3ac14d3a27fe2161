"""Switching values, the nearest reversal and two-way analysis."""

import dataclasses

import numpy as np
import pytest
from scipy import optimize, stats
from support import CASES, case_results, one, small_analysis

import equicea
from equicea._core.errors import InputError
from equicea.engine.tables import Tables

PEOPLE = "population,,each,,1000\nbaseline_health,,,,60\n"
NEUTRAL = {"threshold": 100, "aversion": 0}
# Per group, the net benefit of `new` is 100 · effect − price − fee, and that of `big` is 150 · effect − 1,400.
LINEAR = """effect,,,,10,,normal,,,2
price,,,,500,,normal,,,150
fee,,,,200,,,100,400
idle,,,,0.5,,beta,,,,20
health,new,each,,,effect + 0 * idle
health,big,each,,,1.5 * effect
public_cost,new,each,,,price + fee
public_cost,big,each,,1400"""


def linear(**settings):
    return small_analysis(PEOPLE + LINEAR, **{"policies": ["old", "new", "big"], "decision": NEUTRAL} | settings)


def of_gain(formula, inputs):
    """`new` costs nothing, so it is preferred where the formula is above 0."""
    rows = f"{PEOPLE}{inputs}\npublic_cost,,,,0\nhealth,new,each,,,{formula}"
    return small_analysis(rows, decision=NEUTRAL).run(draws=200)


def test_switching_values_on_both_sides_among_all_policies():
    switching = linear().run(draws=40).switching
    assert (switching.policy == "new").all()
    for name, side, value, policy, percentile in [
        ("effect", "below", 7, "old", stats.norm.cdf(-1.5)),
        ("effect", "above", 14, "big", stats.norm.cdf(2)),
        ("price", "above", 700, "big", stats.norm.cdf(200 / 150)),
        ("fee", "above", 400, "big", np.nan),
    ]:
        row = one(switching, input=name, side=side)
        assert (row.switching_value, row.new_policy) == (pytest.approx(value, rel=1e-10), policy)
        assert row.percentile == pytest.approx(100 * percentile, nan_ok=True)
    assert len(switching) == 5
    assert one(switching, input="idle").note == "no value from 0 to 1 changes the preferred policy"


@pytest.mark.slow
def test_switching_values_of_the_rotavirus_case_by_plain_code():
    analysis = equicea.load(CASES / "rotavirus-dcea" / "analysis.toml")
    values, groups = analysis.values, [f"[Q{n}]" for n in range(1, 6)]
    people, years, good = (
        np.array([values[x + g] for g in groups]) for x in ("population", "life_expectancy", "good_health")
    )
    baseline = 55 * years / years[2] * good / good[2]

    def preferred(moved):
        health = baseline + np.asarray(analysis.evaluate(moved)["net_health_benefit"]) / people
        return ["none", "standard", "pro-poor"][np.argmin(health**-9.95 @ people)]

    results = case_results("rotavirus-dcea")
    alone = results.switching[~results.switching.input.str.startswith("opportunity_share")]
    assert alone.switching_value.count() >= 6
    for row in alone.dropna().itertuples():
        way = row.base + (row.switching_value - row.base) * np.array([0.25, 0.5, 0.75, 1 - 1e-6, 1 + 1e-6])
        assert [preferred({row.input: x}) for x in way] == [row.policy] * 4 + [row.new_policy]
    for row in results.tables["two_way"].sample(40, random_state=0).itertuples():
        assert preferred({row.x_input: row.x, row.y_input: row.y}) == row.policy
    reversal = results.tables["reversal"]
    benefits = (
        baseline
        + np.asarray(analysis.evaluate(dict(zip(reversal.input, reversal.value, strict=True)))["net_health_benefit"])
        / people
    )
    assert benefits[2] ** -9.95 @ people == pytest.approx(benefits[1] ** -9.95 @ people, rel=1e-12, abs=0)
    assert reversal.distance[0] < abs(stats.norm.ppf(results.switching.percentile.dropna() / 100)).min()


def test_a_flip_just_inside_the_valid_range_is_found_and_none_beyond_it():
    switching = of_gain("sqrt(x) - 0.001 + sqrt(y) - 1", "x,,,,1,,normal,,,0.1\ny,,,,1,,normal,,,0.1").switching
    assert one(switching, input="x").switching_value == pytest.approx(1e-6, rel=1e-4)
    switching = of_gain("sqrt(x) + 0.001", "x,,,,1,,normal,,,0.1").switching
    assert one(switching, input="x").note.startswith("no value from 0 to 1e+06")


def test_identical_policies_never_switch():
    rows = "x,,,,5,,gamma,,,1\npublic_cost,,,,0\nhealth,old,each,,,(x + 0.1) * 3\nhealth,new,each,,,3 * x + 0.3"
    results = small_analysis(PEOPLE + rows, decision=NEUTRAL).run(draws=40)
    assert results.switching.switching_value.isna().all()
    assert results.tables["reversal"].distance.isna().all() and "no joint change" in results.tables["reversal"].note[0]


@pytest.mark.parametrize("rank", [0, 0.7, -0.7])
def test_nearest_reversal_of_a_linear_normal_model(rank):
    rho, sd = 2 * np.sin(np.pi * rank / 6), np.array([2, 150])
    covariance = np.outer(sd, sd) * [[1, rho], [rho, 1]]
    # The lead of `new` over each rival, and its slopes by effect and price.
    leads = {"old": (300, np.array([100, -1])), "big": (200, np.array([-50, -1]))}
    distances = {rival: lead / np.sqrt(slope @ covariance @ slope) for rival, (lead, slope) in leads.items()}
    rival = min(distances, key=distances.get)
    lead, slope = leads[rival]
    change = -lead * covariance @ slope / (slope @ covariance @ slope)

    correlation = [{"between": ["effect", "price"], "rank": rank}] if rank else []
    found = (
        linear(correlation=correlation)
        .run(draws=2000)
        .tables["reversal"]
        .set_index("input")
        .loc[["effect", "price", "idle"]]
    )
    assert list(found.value) == pytest.approx([10 + change[0], 500 + change[1], 0.5], rel=1e-6)
    assert list(found.score) == pytest.approx([*(change / sd), 0], abs=1e-6)
    row = found.iloc[0]
    assert (row.policy, row.new_policy, row.distance) == ("new", rival, pytest.approx(distances[rival], rel=1e-9))
    assert row.probability == pytest.approx(stats.norm.sf(distances[rival]))
    assert row.draw_share == pytest.approx(row.probability, abs=0.015)


NORMALS = "x,,,,0,,normal,,,1\ny,,,,0,,normal,,,1"
_CURVED = optimize.minimize_scalar(lambda y: np.hypot(3 - np.exp(y), y), (0, 1)).fun


@pytest.mark.parametrize(
    "formula, distance",
    [
        ("3 - x - exp(y)", _CURVED),
        ("2 - x * y", 2),  # no gradient at the medians
        ("1 - min(x; 2 * y)", np.hypot(1, 0.5)),  # the nearest point is on a kink
        ("min(2 - x; 3 + 4 * min(y + 0.25; 0))", 1),  # the gradient points at the farther of two reversals
    ],
)
def test_nearest_reversal_where_the_boundary_is_not_a_line(formula, distance):
    assert of_gain(formula, NORMALS).tables["reversal"].distance[0] == pytest.approx(distance, rel=1e-5)


def test_a_reversal_at_the_medians_says_so():
    row = of_gain("x - 0.9", "x,,,,1,,gamma,,,1").tables["reversal"].iloc[0]
    assert (row.distance, row.new_policy, row.value) == (0, "old", pytest.approx(np.log(2)))
    assert "median" in row.note


def test_two_way_grids():
    named = linear(sensitivity={"two_way": [["fee", "effect"], ["population", "price"]]})
    grids = named.run(draws=40).tables["two_way"]
    grid = grids[grids.x_input == "fee"]
    assert (grid.x.min(), grid.x.max(), len(grid)) == (100, 400, 41 * 41)
    benefits = np.stack([0 * grid.x, 100 * grid.y - 500 - grid.x, 150 * grid.y - 1400])
    clear = np.diff(np.sort(benefits, axis=0), axis=0)[-1] > 1e-6
    assert list(grid.policy[clear]) == list(np.array(["old", "new", "big"])[benefits.argmax(0)][clear])
    np.testing.assert_allclose(grid.lead, 2 * np.diff(np.sort(benefits, axis=0), axis=0)[-1], atol=1e-9)
    assert set(grid.policy) == {"old", "new", "big"}
    assert grids[grids.x_input == "population"].x.agg(["min", "max"]).tolist() == [500, 1500]
    default = linear().run(draws=40).tables["two_way"]
    assert {default.x_input[0], default.y_input[0]} == {"effect", "price"}


def test_two_shares_that_exceed_the_whole_have_no_policy():
    rows = f"{PEOPLE}public_cost,new,each,,100\nhealth,new,each,,2"
    rows += "".join(f"\nopportunity_share,,{g},,{x}" for g, x in zip("abc", (0.45, 0.45, 0.1), strict=True))
    pair = ["opportunity_share[a]", "opportunity_share[B]"]
    analysis = small_analysis(rows, groups=list("abc"), decision=NEUTRAL, sensitivity={"two_way": [pair]})
    grid = analysis.run(draws=20).tables["two_way"]
    assert list(grid.policy) == list(np.where(grid.x + grid.y > 1 + 1e-12, "", "new"))


@pytest.mark.parametrize(
    "pair, settings, message",
    [
        (["efect", "price"], {}, 'Did you mean "effect"'),
        (["public_cost[new]", "effect"], {}, "is a formula.*fee"),
        (["price", "price"], {}, "twice"),
        (["price[nowhere]", "effect"], {}, "not a policy, group or condition"),
        (["price", "effect"], {"decision": None}, r"needs a threshold. Add \[decision\]"),
    ],
)
def test_a_bad_two_way_is_refused_before_the_run(pair, settings, message):
    with pytest.raises(InputError, match=f"sensitivity.two_way.*{message}"):
        linear(sensitivity={"two_way": [pair]}, **settings)


def test_a_scenario_may_replace_a_two_way_value_by_a_formula():
    analysis = linear(sensitivity={"two_way": [["fee", "effect"]]}, scenarios={"tied": {"fee": "price / 2"}})
    simulation = analysis.vary(scenario="tied")._simulate(40, 0)
    assert "two_way" not in Tables(simulation)
    assert any("fee has no value of its own" in warning for warning in simulation.warnings)


def test_without_a_sampler_percentiles_come_from_the_draws():
    simulation = linear()._simulate(200, 0)
    simulation = dataclasses.replace(simulation, sampler=None, inputs=simulation.inputs + 1)
    tables = Tables(simulation)
    row = one(tables["switching"], input="effect", side="below")
    assert row.percentile == pytest.approx(100 * (simulation.inputs.effect <= 7).mean())
    assert "reversal" not in tables and "sobol" not in tables
    assert sum("evidence" in warning for warning in simulation.warnings) == 2
