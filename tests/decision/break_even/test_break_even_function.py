"""`Analysis.break_even` against `brentq` over `evaluate`, and its gradients against differences, in every model."""

import io

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from models.cohort.cohorts import COLUMNS, cohort
from models.test_contract import COHORT, PEOPLE, TABLES
from scipy.optimize import brentq
from support import CASES, small_analysis

import equicea

DECISION = {"threshold": 50, "aversion": 2}
DRUG = """
    effect,,poor,,3
    effect,,rich,,1
    price,,,,60
    health,new,,,,effect
    public_cost,new,each,,,price
"""


def plain_gain(analysis, values, threshold=50, aversion=2):
    """The rise in the Atkinson EDE, from the outcomes. The groups have 1,000 people each, who live 50 and 60 years."""
    outcomes = analysis.evaluate(values)
    net = np.asarray(outcomes["health_gain"][1] - outcomes["opportunity_cost"][1] * 50 / threshold)
    before = np.array([50.0, 60.0])
    return np.diff(
        [np.mean(health ** (1 - aversion)) ** (1 / (1 - aversion)) for health in (before, before + net / 1000)]
    )[0]


def built_in(model):
    return small_analysis(PEOPLE + TABLES[model].strip(), model=model, decision=DECISION)


def own(_):
    rows = "effect,,poor,,3\neffect,,rich,,1\ndose,,,,0\ndose,new,,,2"

    def model(effect, dose):
        return {"health": effect * jnp.log1p(dose), "public_cost": 20 * dose**2 + 0 * effect}

    return small_analysis(PEOPLE + rows, model=model, decision=DECISION)


def outside_draws(folder):
    random, columns = np.random.default_rng(0), ["old[poor]", "old[rich]", "new[poor]", "new[rich]"]
    files = {"amounts": "per person"}
    for name, means in (("costs", [10, 10, 90, 90]), ("effects", [5, 6, 8, 6.5])):
        files[name] = str(folder / f"{name}.csv")
        pd.DataFrame(random.normal(means, 0.2, (41, 4)), columns=columns).to_csv(files[name], index=False)
    rows = "recipients,,poor,,100\nrecipients,,rich,,100"
    return small_analysis(PEOPLE + rows, model="draws", files=files, decision=DECISION)


def chain(_):
    return cohort(COHORT, groups=["poor", "rich"], decision=DECISION).vary({"start_public_cost[new]": 5})


def partitioned(_):
    rows = """
        population,,each,,,1000
        baseline_health,,poor,,,50
        baseline_health,,rich,,,60
        hazard,,,,,0.3
        ratio,old,,,,1
        ratio,new,,,,0.7
        survival,,,well,,,exp(-2 * hazard * ratio * cycle)
        survival,,,sick,,,exp(-hazard * ratio * cycle)
        state_health,,,well,,1
        state_health,,,sick,,0.5
        start_public_cost,new,,,,9
    """
    table = pd.read_csv(io.StringIO(rows.strip()), names=COLUMNS[:7], skipinitialspace=True)
    states = {"states": ["well", "sick", "dead"], "dead": ["dead"], "cycles": 5}
    labels = {"groups": ["poor", "rich"], "policies": ["old", "new"]}
    return equicea.Analysis(priors=table, model="partitioned-survival", cohort=states, decision=DECISION, **labels)


# The analysis, the input, a bracket of its root, and another input to differentiate by.
MODELS = {
    "formulas": (lambda _: small_analysis(PEOPLE + DRUG.strip(), decision=DECISION), "price", (0, 500), "effect[poor]"),
    "prevention-treatment": (lambda _: built_in("prevention-treatment"), "vaccine_price", (0, 200), "incidence"),
    "access": (lambda _: built_in("access"), "specialist_procedure_cost", (0, 5000), "untreated_mortality"),
    "cohort": (chain, "risk", (0, 0.8), "start_public_cost[new]"),
    "partitioned-survival": (partitioned, "ratio[new]", (0.1, 1), "hazard"),
    "own": (own, "dose[new]", (0.5, 10), "effect[rich]"),
    "draws": (outside_draws, "recipients[rich]", (0, 500), "recipients[poor]"),
}


@pytest.mark.parametrize("model", [x if x == "formulas" else pytest.param(x, marks=pytest.mark.slow) for x in MODELS])
def test_the_value_against_brentq_and_its_gradient_against_differences(model, tmp_path):
    make, name, bracket, other = MODELS[model]
    analysis = make(tmp_path)
    point = np.array([analysis.values[other], 50.0, 2.0])

    def by_brentq(point):
        return brentq(lambda x: plain_gain(analysis, {name: x, other: point[0]}, *point[1:]), *bracket, xtol=1e-13)

    def ours(point):
        return analysis.break_even(name, {other: point[0]}, threshold=point[1], aversion=point[2])

    value, gradient = jax.jit(jax.value_and_grad(ours))(point)
    assert value == pytest.approx(by_brentq(point), rel=1e-8)
    differences = [
        (by_brentq(point + step) - by_brentq(point - step)) / (2 * step.sum()) for step in np.diag(1e-3 * point)
    ]
    assert np.asarray(gradient) == pytest.approx(differences, rel=1e-4, abs=1e-7 * float(value))


@pytest.mark.slow
def test_rows_without_a_value_are_nan_and_spoil_no_gradient():
    """The price cannot be negative, for its prior is a gamma. The root of a typed 0 has an infinite slope."""
    rows = (
        "effect,,,,2\nspare,,,,0\nprice,,,,60,,gamma,,,9\nhealth,new,,,,effect + sqrt(spare)\npublic_cost,new,,,,price"
    )
    analysis = small_analysis(rows, groups=["all"], decision={"threshold": 50})
    price = jax.value_and_grad(lambda effect: analysis.break_even("price", {"effect": effect}))
    values, slopes = jax.vmap(price)(jnp.array([2.0, -1.0, 0.0]))
    np.testing.assert_allclose(values, [100, np.nan, 0])
    np.testing.assert_allclose(slopes, [50, 0, 50])


def test_the_nearest_of_two_values_wins():
    rows = "dose,,,,3\nhealth,new,,,,dose * (10 - dose)\npublic_cost,new,,,9"
    analysis = small_analysis(rows, groups=["all"], decision={"threshold": 1})
    found = [analysis.break_even("dose", {"dose": start}) for start in (-40.0, 3.0, 4.99, 5.01, 300.0)]
    assert found == pytest.approx([1, 1, 1, 9, 9])


@pytest.mark.slow
def test_second_derivatives_and_those_at_a_jump():
    rows = (
        "price,,,,1\neffect,,,,4\nlimit,,,,9\nhealth,new,,,,if(price < limit; effect; 0)\npublic_cost,new,,,,price ^ 2"
    )
    analysis = small_analysis(rows, groups=["all"], decision={"threshold": 1})

    def price(effect):
        return analysis.break_even("price", {"effect": effect})

    assert jax.grad(jax.grad(price))(4.0) == pytest.approx(-1 / 32)  # of the square root
    value, slope = jax.value_and_grad(lambda limit: analysis.break_even("price", {"effect": 100.0, "limit": limit}))(
        9.0
    )
    assert (value, slope) == pytest.approx((9, np.nan), nan_ok=True)


@pytest.mark.slow
def test_a_typed_zero_in_a_cohort_and_the_models_own_range():
    rows = """
        start,,,well,,1
        transition,,,well,dead,0.1
        transition,,,sick,dead,0.1
        transition,old,,well,sick,0
        transition,new,,well,sick,0
        state_health,,,well,,1
        state_health,,,sick,,0.5
        start_public_cost,new,,,,0
        saving,,,,,20
        start_public_cost,old,,,,,saving
    """
    analysis, name = cohort(rows, decision={"threshold": 50}), "transition[new,well,sick]"

    def gain(probability, saving):
        return float(analysis.evaluate({name: probability, "saving": saving})["net_health_benefit"][1].sum())

    assert analysis.break_even(name) == pytest.approx(brentq(gain, 0, 0.9, args=20.0, xtol=1e-14), rel=1e-9)
    # Beyond 0.9, more than everyone would leave the state. These savings break even at 0.899 and at 0.95.
    for probability, expected in ((0.899, 0.899), (0.95, np.nan)):
        saving = -50 * gain(probability, 0.0)
        assert analysis.break_even(name, {"saving": saving}) == pytest.approx(expected, nan_ok=True)


@pytest.mark.slow
def test_the_other_shares_give_way():
    rows = "".join(
        f"share,,{group},,{share},,dirichlet,,,,50\n" for group, share in zip("abc", (0.5, 0.3, 0.2), strict=True)
    )
    rows += "gain,,a,,0\ngain,,b,,10\ngain,,c,,20\nhealth,new,,,,share * gain\npublic_cost,new,each,,1"
    analysis = small_analysis(rows, groups=list("abc"), decision={"threshold": 1})
    assert analysis.break_even("share[a]") == pytest.approx(1 - 3 / 14)
    assert analysis.break_even("share[a]", {"share[b]": 0.1, "share[c]": 0.4}) == pytest.approx(1 - 3 / 18)
    assert np.isnan(analysis.break_even("share[a]", threshold=0.2))  # it would take a negative share


@pytest.mark.slow
def test_another_pair_and_the_kolm_index():
    analysis = equicea.load(CASES / "rotavirus-kolm" / "analysis.toml")
    pair = ["standard", "none"]
    price = analysis.break_even("vaccine_price", compare=pair)
    below, above = (
        analysis.thresholds({"vaccine_price": price * x}, compare=pair)["ede_gain"] for x in (1 - 1e-8, 1 + 1e-8)
    )
    assert below > 0 > above
    assert analysis.break_even("vaccine_price", compare=pair[::-1]) == pytest.approx(price)


def test_what_is_refused():
    analysis = small_analysis(PEOPLE + DRUG.strip())
    for arguments, keywords, message in (
        (["price"], {}, "no .decision.. Give a threshold"),
        (["prise"], {"threshold": 50}, 'not a value in the priors table. Did you mean "price"'),
        ([{"price": 3}], {"threshold": 50}, "give the name of one input first"),
        (["price", {"efect": 1}], {"threshold": 50}, "not among the values"),
        (["price"], {"threshold": [1, 2]}, "use jax.vmap"),
        (["price"], {"threshold": 50, "compare": ["new", "odd"]}, "odd"),
    ):
        with pytest.raises(equicea.InputError, match=message):
            analysis.break_even(*arguments, **keywords)
