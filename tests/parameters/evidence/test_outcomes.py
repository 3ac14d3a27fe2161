"""Evidence on what the model predicts."""

import re
import tomllib

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import CASES, one, small_analysis

import equicea
from equicea import InputError

# The net health benefit of "new" in the label "lower" is 30 · effect − price / 20, whatever `background` is.
ROWS = """
population,,each,,1000
baseline_health,,each,,50
effect,,,,1,,normal,,,0.5
price,,,,200,,normal,,,20
background,,,,1000000,,gamma,,,1000
rich_effect,,,,1,,normal,,,1
other_effect,,,,1,,normal,,,1
share,,,,0.3,,beta,,,,20
rare,,,,0,,normal,,,1
off,,,,0,,normal,,,1
reach,,,,10
offered,,each,,0
offered,new,poor,,1
health,old,each,,,background
health,new,poor,,,background + 2 * reach * effect
health,new,middle,,,background + reach * effect
health,new,rich,,,background + rich_effect
health,other,each,,,background + other_effect
public_cost,,each,,0
public_cost,new,each,,,price
public_cost,other,each,,,max(rare - 5; 0) + off * rare
"""
SETTINGS = {
    "groups": ["poor", "middle", "rich"],
    "policies": ["old", "new", "other"],
    "groupings": {"halves": {"lower": ["poor", "middle"], "upper": ["rich"]}},
    "outcomes": {"visits": {"formula": "offered * share"}},
    "decision": {"threshold": 40, "aversion": 0},
}
TRIAL = {"outcome": "net_health_benefit", "policy": "new", "group": "lower", "likelihood": "normal"}
TRIAL |= {"estimate": 35, "se": 5}
COUNT = {"outcome": "visits", "policy": "new", "group": "poor", "likelihood": "binomial", "events": 45, "trials": 100}
DIRECT = {"of": "other_effect", "likelihood": "normal", "estimate": 2, "se": 1}


def analysis_with(*evidence, **settings):
    return small_analysis(ROWS, evidence=list(evidence), **SETTINGS | settings)


def informed(analysis):
    variant = analysis._variant
    return {variant.table.input_names[column] for column in variant.update.columns}


def warned(analysis):
    return [str(warning) for warning in analysis._variant.warnings]


def assert_posterior(results, name, exact):
    row = one(results.tables["updated"], input=name)
    assert row.posterior_mean == pytest.approx(exact.mean(), abs=0.05 * exact.std())
    assert [row.posterior_low, row.posterior_high] == pytest.approx(exact.interval(0.95), abs=0.15 * exact.std())


def conjugate(mean, sd, slope, surprise, variance):
    """Of a normal input, given data whose prior `variance` is known and which lie `surprise` above their mean."""
    gain = sd**2 * slope / variance
    return stats.norm(mean + gain * surprise, np.sqrt(sd**2 * (1 - gain * slope)))


@pytest.fixture(scope="module")
def calibrated():
    return analysis_with(TRIAL, DIRECT, COUNT, scenarios={"richer": {"rich_effect": "2 + 1"}}).run(draws=200)


@pytest.mark.slow
def test_conjugate_posteriors(calibrated):
    variance = 15**2 + 1**2 + 5**2
    assert_posterior(calibrated, "effect", conjugate(1, 0.5, 30, 35 - 20, variance))
    assert_posterior(calibrated, "price", conjugate(200, 20, -1 / 20, 35 - 20, variance))
    assert_posterior(calibrated, "share", stats.beta(6 + 45, 14 + 55))
    assert_posterior(calibrated, "other_effect", stats.norm(1.5, 0.5**0.5))
    assert not [warning for warning in calibrated.warnings if "rely" in warning]


@pytest.mark.slow
def test_the_other_inputs_keep_their_draws(calibrated):
    assert set(calibrated.tables["updated"]["input"]) == {"effect", "price", "share", "other_effect"}
    others = ["background", "rich_effect", "rare", "off"]
    before, after = (x.draws["inputs"].sel(input=others).to_numpy() for x in (analysis_with().run(200), calibrated))
    np.testing.assert_array_equal(*(np.sort(x.reshape(-1, 4), axis=0) for x in (before, after)))


@pytest.mark.slow
def test_the_entries_are_named_in_their_order(calibrated):
    names = ["net_health_benefit[new,lower]", "other_effect", "visits[new,poor]"]
    predictive = calibrated.tables["predictive"]
    assert list(predictive["evidence"]) == names
    assert list(predictive["prior_mean"]) == pytest.approx([20, 1, 30], rel=0.05)


@pytest.mark.slow
def test_a_scenario_that_the_evidence_cannot_see_shares_the_posterior(calibrated):
    costs = calibrated.scenarios.query("quantity == 'public_cost' and group == 'all' and policy == 'new'")
    assert len(costs) == 2
    assert costs["mean"].nunique() == 1
    assert not [warning for warning in calibrated.warnings if "applied after" in warning]


@pytest.mark.parametrize(
    ("subject", "expected"),
    [
        ({"outcome": "health_gain", "group": "Poor"}, {"effect"}),
        ({"outcome": "health_gain", "group": "upper"}, {"rich_effect"}),
        ({"outcome": "health_gain", "group": None}, {"effect", "rich_effect"}),
        ({"outcome": "opportunity_cost"}, {"price"}),
        # One matters only far out in its tail, and the other not at all at the first one's value.
        ({"outcome": "public_cost", "policy": "other"}, {"rare", "off"}),
    ],
)
def test_only_what_the_outcome_rests_on_is_updated(subject, expected):
    assert informed(analysis_with(TRIAL | subject)) == expected


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"reach": 20}, "applied after the change to reach,"),
        ({"effect": 2, "rich_effect": 2}, "applied after the change to effect,"),
        ({"decision.threshold": 80}, "applied after the change to decision.threshold,"),
        ({"effect": "1 / 2", "price": "2 * 100"}, "is fixed, so its evidence is left out"),
        ({"background": 3e6, "decision.aversion": 5, "offered[new,poor]": 0.5}, None),
    ],
)
def test_a_change_that_the_evidence_sees_gets_a_warning(changes, expected):
    found = warned(analysis_with(TRIAL).vary(changes))
    assert len(found) == bool(expected)
    assert all(expected in warning for warning in found)


def test_a_repeated_entry_gets_a_warning():
    (warning,) = warned(analysis_with(TRIAL, TRIAL | {"policy": "New"}))
    assert "this repeats evidence[1]" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outcome": "helth_gain"}, 'no outcome "helth_gain". Did you mean "health_gain"'),
        ({"outcome": "deaths_averted"}, 'no outcome "deaths_averted"'),
        ({"policy": "nwe"}, '"nwe" is not a policy'),
        ({"policy": "old"}, "differences from the status quo"),
        ({"policy": None}, "Add policy"),
        ({"group": "lowr"}, 'Did you mean "lower"'),
        ({"of": "effect"}, "of or outcome, not both"),
        ({"outcome": ""}, "say what the data are about"),
        ({"comparator": "other"}, "always the policy's difference from the status quo"),
        ({"outcome": "visits", "policy": "other"}, "depends on no uncertain input"),
        (
            COUNT | {"outcome": "health_gain", "estimate": None, "se": None},
            "comes to 20 .* the probability of an event",
        ),
    ],
)
def test_refused(change, message):
    with pytest.raises(InputError, match=message) as caught:
        analysis_with(DIRECT, TRIAL | change)
    assert "evidence[2]" in str(caught.value)


def test_an_outcome_at_the_threshold_needs_one():
    with pytest.raises(InputError, match=re.escape("a [decision] with a threshold")):
        analysis_with(TRIAL, decision=None)


@pytest.fixture
def imported(tmp_path):
    for name, new in (("costs", (4, 6)), ("effects", (1, 3))):
        (tmp_path / f"{name}.csv").write_text("old,new\n" + "".join(f"0,{x}\n" for x in new * 10))
    files = {name: str(tmp_path / f"{name}.csv") for name in ("costs", "effects")} | {"amounts": "per person"}
    entry = {"outcome": "health_gain", "policy": "new", "likelihood": "normal", "estimate": 440, "se": 30}
    return small_analysis("recipients,,each,,100,,normal,,,10", model="draws", files=files, evidence=[entry])


def test_imported_draws_enter_at_their_means_and_say_so(imported):
    assert informed(imported) == {"recipients"}
    assert any("enter this evidence at their means" in warning for warning in warned(imported))


@pytest.mark.slow
def test_imported_draws_give_the_conjugate_posterior(imported):
    assert_posterior(imported.run(), "recipients", conjugate(100, 10, 4, 40, 40**2 + 30**2))


@pytest.mark.slow
def test_a_model_of_ones_own_need_not_be_differentiable_in_reverse():
    def model(effect, reach):
        _, thrice = jax.lax.while_loop(lambda x: x[0] < 3, lambda x: (x[0] + 1, x[1] + effect), (0, 0 * effect))
        return {"health": jnp.where(reach > 0, thrice / reach, 0)}

    entry = {"outcome": "health_gain", "policy": "new", "likelihood": "normal", "estimate": 9, "se": 2}
    rows = "effect,,,,1,,normal,,,0.5\nreach,old,,,0\nreach,new,,,1"
    results = small_analysis(rows, model=model, evidence=[entry]).run(draws=20)
    assert_posterior(results, "effect", conjugate(1, 0.5, 6, 3, 3**2 + 2**2))


@pytest.mark.slow
@pytest.mark.parametrize(("case", "outcome"), [("rotavirus-dcea", "deaths_averted")])
def test_a_bundled_model_against_weighted_draws_from_the_priors(case, outcome):
    given = tomllib.loads((CASES / case / "analysis.toml").read_text("utf-8"))
    given |= {"priors": CASES / case / given["priors"], "scenarios": {}}
    policy, group = given["policies"][1], given["groups"][0]
    prior = equicea.Analysis(**given).run(draws=20_000).draws
    predicted = prior[outcome].sel(policy=policy, group=group).to_numpy().ravel()
    data = {"likelihood": "normal", "estimate": np.quantile(predicted, 0.8), "se": predicted.std() / 2}
    weights = stats.norm.pdf(data["estimate"], predicted, data["se"])
    results = equicea.Analysis(**given, evidence=[{"outcome": outcome, "policy": policy, "group": group, **data}]).run()
    before, after = (draws["inputs"].to_numpy().reshape(-1, draws.sizes["input"]) for draws in (prior, results.draws))
    assert len(results.tables["updated"]) < before.shape[1]
    assert abs((after.mean(0) - before.mean(0)) / before.std(0)).max() > 0.3
    assert abs((after.mean(0) - np.average(before, 0, weights)) / before.std(0)).max() < 0.05
