"""Levers against a dense grid, closed forms, and solving again."""

import itertools

import numpy as np
import pandas as pd
import pytest
from choosing import GROUPS, PEOPLE, THRESHOLD, plain_ede_gain, total
from scipy import stats

import equicea
from equicea import InputError
from equicea.decision.choose.slsqp import Maximiser

GRID = np.linspace(0, 1, 101)
UNCERTAIN = {"parameter": "deaths", "policy": "new", "value": 1, "distribution": "gamma", "se": 1}


def spending(need, price, wave, budget):
    """Effort in each group, with falling returns and ripples that make several optima."""
    rows = [
        *PEOPLE,
        {"parameter": "health", "formula": "need * (1 - exp(-2 * effort) + wave * (effort * (1 - 2 * effort)) ^ 2)"},
        {"parameter": "public_cost", "formula": "price * effort * (1 + effort)"},
        {"parameter": "effort", "policy": "none", "value": 0},
    ]
    for at, group in enumerate(GROUPS):
        rows.append({"parameter": "effort", "policy": "push", "group": group, "value": 0.5})
        own = {"need": need[at], "price": price[at], "wave": wave[at]}
        rows += [{"parameter": name, "group": group, "value": value} for name, value in own.items()]
    levers = {f"effort[push,{group}]": [0, 1] for group in GROUPS}
    return equicea.Analysis(
        priors=pd.DataFrame(rows),
        model="formulas",
        groups=GROUPS,
        policies=["none", "push"],
        decision={"threshold": THRESHOLD, "aversion": 6},
        choose={"maximise": "ede_gain", "at_most": {"public_cost": budget}, "levers": levers},
        draws=1,
    )


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(x, marks=pytest.mark.slow) for x in range(4, 24))])
def test_levers_do_as_well_as_a_dense_grid_and_price_the_limit_as_solving_again_does(seed):
    random = np.random.default_rng(seed)
    need, price, wave = random.uniform(1e3, 5e3, 3), random.uniform(5e3, 3e4, 3), random.uniform(0, 1.5, 3) * (seed % 2)
    budget = random.uniform(0.3, 1.3) * price.sum()

    def plainly(effort):
        cost = (price * effort * (1 + effort)).sum(-1)
        gain = need * (1 - np.exp(-2 * effort) + wave * (effort * (1 - 2 * effort)) ** 2)
        return plain_ede_gain(gain, cost, 6), cost

    results = spending(need, price, wave, budget).run()
    worth, cost = plainly(results.tables["chosen"]["base"].to_numpy())
    on_grid, spent = plainly(np.stack(np.meshgrid(GRID, GRID, GRID), -1))
    assert total(results, "ede_gain") == pytest.approx(worth, rel=1e-9)
    assert cost <= budget * (1 + 1e-10)
    assert worth >= on_grid[spent <= budget].max() * (1 - 1e-9)
    looser = spending(need, price, wave, budget + 0.1).run()
    again, cost = plainly(looser.tables["chosen"]["base"].to_numpy())
    assert cost <= (budget + 0.1) * (1 + 1e-10)
    shadow_price = results.tables["chosen_limits"]["shadow_price"][0]
    assert shadow_price == pytest.approx((again - worth) / 0.1, rel=1e-3, abs=1e-6)


def one_lever(health, choose=None, extra=(), name="dose[new]", ends=(0, 4), **settings):
    rows = [
        {"parameter": "health", "policy": "new", "formula": health},
        {"parameter": "public_cost", "formula": "10 * dose"},
        {"parameter": "dose", "value": 0},
        {"parameter": "dose", "policy": "new", "value": 1},
        *extra,
    ]
    asked = {"maximise": "health_gain", "levers": {name: ends}, **(choose or {})}
    return equicea.Analysis(
        priors=pd.DataFrame(rows), model="formulas", policies=["old", "new"], choose=asked, **{"draws": 1, **settings}
    )


PRICED = [{"parameter": "price", "value": 1}, {"parameter": "private_cost", "formula": "price"}]


def test_an_overridden_row_is_a_lever_only_if_a_formula_reads_it():
    rows = [{"parameter": "reach", "value": 1}, {"parameter": "reach", "policy": "new", "value": 2}]
    with pytest.raises(InputError, match="does not apply"):
        one_lever("reach", extra=rows, name="reach")
    chosen = one_lever("reach[old] * (reach - reach[old])", extra=rows, name="reach").run().tables["chosen"]
    assert chosen["base"][0] == pytest.approx(1, abs=1e-5)


def test_the_expected_choice_has_the_best_mean_and_limits_hold_at_mean_use():
    wide = [{"parameter": "harm", "value": 1, "distribution": "gamma", "se": 0.8}]
    results = one_lever("4 * dose - (harm * dose) ^ 2", extra=wide).run(300)
    harm, row = results.draws["inputs"].to_numpy().ravel(), results.tables["chosen"].iloc[0]
    assert (row["base"], row["expected"]) == pytest.approx((2, 2 / np.mean(harm**2)), rel=1e-5)
    assert total(results, "health_gain", "mean") == pytest.approx(4 / np.mean(harm**2))
    limited = {"maximise": "public_cost", "at_least": {"health_gain": 2}}
    results = one_lever("4 * dose - (harm * dose) ^ 2", limited, extra=wide).run(300)
    dose, limit = results.tables["chosen"]["expected"][0], results.tables["chosen_limits"].iloc[0]
    assert dose == pytest.approx(np.roots([np.mean(harm**2), -4, 2]).min())
    assert limit["probability"] == pytest.approx(np.mean(4 * dose - (harm * dose) ** 2 < 2))
    assert limit["shadow_price"] == pytest.approx(10 / (2 * np.sqrt(2)), rel=1e-4)


def test_a_slope_that_is_infinite_on_a_bound_and_the_budget_curve():
    results = one_lever("sqrt(dose)", {"at_most": {"public_cost": 20}}).run()
    curve, limit = results.tables["chosen_budgets"], results.tables["chosen_limits"].iloc[0]
    assert curve["best"].to_numpy() == pytest.approx(np.sqrt(np.minimum(curve["limit"], 40) / 10), abs=1e-4)
    assert (len(curve), limit["probability"]) == (22, 0)
    assert limit["shadow_price"] == pytest.approx(1 / (20 * np.sqrt(2)), rel=1e-4)
    with pytest.raises(InputError, match=r"public_cost = 20; at_least.health_gain = 1.9\. .* is 1.414"):
        one_lever("sqrt(dose)", {"at_most": {"public_cost": 20}, "at_least": {"health_gain": 1.9}}).run()


@pytest.mark.slow
@pytest.mark.parametrize("returns", ["sqrt(effort)", "effort ^ 0.5"])
def test_the_root_of_the_status_quos_zero_does_not_spoil_the_slopes(returns):
    need = np.array([1.0, 2.0, 3.0])
    rows = [("health", "", "", None, f"need * {returns}"), ("public_cost", "", "", None, "effort")]
    rows += [("effort", "old", "", 0, ""), *(("effort", "new", group, 0.5, "") for group in GROUPS)]
    rows += [("need", "", group, value, "") for group, value in zip(GROUPS, need, strict=True)]
    levers = {f"effort[new,{group}]": [0, 1] for group in GROUPS}
    results = equicea.Analysis(
        priors=pd.DataFrame(rows, columns=["parameter", "policy", "group", "value", "formula"]),
        model="formulas",
        groups=GROUPS,
        policies=["old", "new"],
        choose={"maximise": "health_gain", "at_most": {"public_cost": 1}, "levers": levers},
    ).run(1)
    assert results.tables["chosen"]["base"].to_numpy() == pytest.approx(need**2 / 14, abs=1e-5)
    assert results.tables["chosen_limits"]["shadow_price"][0] == pytest.approx(np.sqrt(14) / 2, rel=1e-4)
    assert not results.warnings


def test_a_limit_that_no_climb_reaches_is_not_called_impossible(monkeypatch):
    searches = itertools.chain([lambda *_: []], itertools.repeat(Maximiser.maximise))
    monkeypatch.setattr(Maximiser, "maximise", lambda *given: next(searches)(*given))
    results = one_lever("sqrt(dose)", {"at_most": {"public_cost": 20}}).run()
    assert results.tables["chosen"]["base"][0] == pytest.approx(2)


def test_different_optima_and_ties_are_reported():
    def run(lean):
        extra = [{"parameter": "lean", "value": lean}]
        return one_lever("5 - ((dose - 1) * (dose - 3)) ^ 2 + lean * dose", extra=extra).run()

    results = run(0.1)
    assert results.tables["chosen"]["base"][0] == pytest.approx(3.012, abs=1e-3)
    assert "2 different optima" in results.warnings[0]
    assert "tied" in run(0).warnings[0]


@pytest.mark.parametrize("most", [1e4, pytest.param(1e9, marks=pytest.mark.slow)])
def test_bounds_far_beyond_where_the_gain_levels_off(most):
    results = one_lever("100 * (1 - exp(-dose / 10))", {"at_most": {"public_cost": 50}}, ends=(0, most)).run()
    assert results.tables["chosen"]["base"][0] == pytest.approx(5)
    assert results.tables["chosen_limits"]["shadow_price"][0] == pytest.approx(np.exp(-0.5), rel=1e-5)


@pytest.mark.parametrize(
    ("choose", "binds"),
    [({"at_most": {"public_cost": 30}}, False), ({"maximise": "public_cost", "at_least": {"health_gain": 5}}, True)],
)
def test_a_step_that_slopes_cannot_see_is_found_and_owned_up_to(choose, binds):
    results = one_lever("if(dose >= 2.5, 10, 0) - dose", choose).run()
    limit = results.tables["chosen_limits"].iloc[0]
    assert results.tables["chosen"]["base"][0] == pytest.approx(2.5, abs=1e-5)
    assert np.isnan(limit["shadow_price"]) and limit["binds"] == binds
    assert "did not settle" in results.warnings[-1]


def test_limits_that_conflict_only_on_average_are_named_under_the_ede():
    extra = [{"parameter": "effect", "value": 1, "distribution": "triangular", "low": -5, "high": 1.5}]
    choose = {"maximise": "ede_gain", "at_least": {"health_gain": 2}}
    with pytest.raises(InputError, match=r"on average over the draws, at_least\.health_gain = 2 cannot be met"):
        one_lever("effect * dose", choose, extra, decision={"threshold": 50}).run(50)


def test_a_lever_of_a_model_of_your_own():
    def model(dose, price):
        return {"health": dose * (3 - dose), "public_cost": price * dose}

    rows = [("dose", "old", 0), ("dose", "new", 1), ("price", "", 20)]
    results = equicea.Analysis(
        priors=pd.DataFrame(rows, columns=["parameter", "policy", "value"]),
        model=model,
        policies=["old", "new"],
        decision={"threshold": 50},
        choose={"levers": {"dose[new]": [0, 3]}},
    ).run(1)
    assert results.tables["chosen"]["base"][0] == pytest.approx((3 - 20 / 50) / 2, rel=1e-5)


@pytest.mark.slow
def test_the_cheapest_subsidy_that_averts_enough_catastrophic_payments():
    values = {"population": 1000, "income_mean": 400, "income_gini": 0.4, "subsidy": 0}
    rows = [{"parameter": name, "value": value} for name, value in values.items()]
    rows += [{"parameter": "subsidy", "policy": "new", "value": 0.1}]
    rows += [{"parameter": "public_cost", "formula": "200 * 50 * subsidy"}]
    levers = {"subsidy[new]": [0, 1]}
    results = equicea.Analysis(
        priors=pd.DataFrame(rows),
        model="formulas",
        policies=["old", "new"],
        incomes={"distribution": "lognormal"},
        payments={"care": {"count": "200", "amount": "50 * (1 - subsidy)"}},
        choose={
            "maximise": "public_cost",
            "at_least": {"catastrophic_averted": 60},
            "levers": levers,
        },
    ).run(1)
    sigma = np.sqrt(2) * stats.norm.ppf(0.7)
    incomes = stats.lognorm(sigma, scale=400 * np.exp(-(sigma**2) / 2))
    edge = incomes.ppf(incomes.cdf(500) - 60 / 200)  # the income of which the payment left is a tenth
    assert results.tables["chosen"]["base"][0] == pytest.approx(1 - edge / 500)
    assert results.tables["chosen_limits"]["shadow_price"][0] == pytest.approx(0.1 / incomes.pdf(edge), rel=1e-4)


def test_a_lever_of_a_cohort():
    rows = [
        {"parameter": "start", "state": "well", "value": 1},
        {"parameter": "transition", "state": "well", "to": "dead", "formula": "0.3 * (1 - uptake)"},
        {"parameter": "state_health", "value": 1},
        {"parameter": "state_public_cost", "formula": "40 * uptake ^ 2"},
        {"parameter": "uptake", "policy": "old", "value": 0},
        {"parameter": "uptake", "policy": "new", "value": 0.2},
    ]
    results = equicea.Analysis(
        priors=pd.DataFrame(rows),
        model="cohort",
        policies=["old", "new"],
        cohort={"states": ["well", "dead"], "dead": ["dead"], "cycles": 5, "counting": "end"},
        decision={"threshold": 50},
        choose={"levers": {"uptake[new]": [0, 1]}},
    ).run(1)
    uptake = np.linspace(0, 1, 100_001)
    net = sum((1 - 0.3 * (1 - uptake)) ** cycle for cycle in range(1, 6)) * (1 - 40 * uptake**2 / 50)
    assert results.tables["chosen"]["base"][0] == pytest.approx(uptake[net.argmax()], abs=2e-5)
    assert total(results, "net_health_benefit") == pytest.approx(net.max() - net[0])


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"name": "price", "extra": PRICED}, "changes the status quo too"),
        ({"name": "dose"}, r'"dose" does not apply to "new", .* as in "dose\[new\]"'),
        ({"name": "dose[old]"}, "not a value of the compared policy"),
        ({"name": "dosage[new]"}, r'Did you mean "dose\[new\]"'),
        ({"name": "health[new]"}, "is a formula"),
        ({"ends": (2, 1)}, "the lower first"),
        ({"ends": (-1, 1)}, r"at dose\[new\] = -1, health\[new\] is nan, .* Narrow the bounds"),
        ({"choose": {"include": ["new"]}}, "only a package takes include"),
        ({"name": "deaths[new]", "extra": [UNCERTAIN]}, "has a prior"),
    ],
)
def test_what_cannot_be_a_lever_is_refused(given, said):
    with pytest.raises(InputError, match=said):
        one_lever("sqrt(dose)", **given).run()
