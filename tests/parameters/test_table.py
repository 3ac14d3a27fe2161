"""What rows, formulas and changes mean, and how their faults are told."""

import jax
import numpy as np
import pytest
from support import priors, small_analysis

import equicea

VACCINE = "population,,each,,1000\ndeaths,,each,,10\n"


def gain(rows, **settings):
    """The new policy's health gain in each group."""
    return np.asarray(small_analysis(rows, **settings).evaluate()["health_gain"][1]).tolist()


def refusal(rows, **settings):
    with pytest.raises(equicea.InputError) as caught:
        small_analysis(rows, **settings).run(200)
    return str(caught.value)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * x - 6 / 3 / 2", [4, 12]),
        ("-x^2 + 2**3^2 + 2^-1", [508.5, 476.5]),
        ("=min(x; 5; 3) + MAX(x; 4)", [6, 9]),
        ("exp(log(x)) * sqrt(4) * 50%", [2, 6]),
        ("x / total(x) + total(1)", [2.25, 2.75]),
        ('x[rich] + x["poor"] + (x * 2)[new;rich]', [20, 20]),
        ("(0 - x)^3 + x^0.5 * x^0.5", [-6, -210]),
    ],
)
def test_formulas(formula, expected):
    assert gain(f"x,,poor,,2\nx,,rich,,6\nhealth,new,each,,,{formula}") == pytest.approx(expected)


def test_a_row_that_names_more_wins_and_settles_an_overlap():
    rows = "x,,,,1\nx,new,,,2\nx,,rich,,3\nhealth,new,each,,,x"
    assert "row 4: x[rich] overlaps x[new]" in refusal(rows)
    assert gain(rows + "\nx,new,rich,,4") == [2, 4]


def test_one_policy_may_build_on_another_and_a_helper_may_cover_only_what_is_read():
    assert gain("extra,new,,,3\nhealth,old,each,,5\nhealth,new,,,,health[old] * extra") == [10, 10]


def test_a_division_by_zero_in_an_overridden_cell_spoils_no_gradient():
    analysis = small_analysis("x,,poor,,0\nx,,rich,,2\ny,,,,,1 / x\ny,,poor,,7\nhealth,new,each,,,y")
    slopes = jax.grad(lambda values: analysis.evaluate(values)["health_gain"].sum())(analysis.values)
    assert {name: float(slopes[name]) for name in ("x[poor]", "x[rich]")} == {"x[poor]": 0, "x[rich]": -0.25}


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("population,,,,1000\ndeaths,,each,,1", ["row 2", "count 2 times", "1000 * group_share / total(group_share)"]),
        ("population,,each,,9\nn,,,,5\ndeaths,,,,,n", ["row 4", "(n) * population / total(population)"]),
        ("population,,each,,1000", ["deaths is missing"]),
        ("population,,poor,,1000\ndeaths,,each,,1", ["no row gives population[rich]"]),
        (VACCINE + "vacine_price,,,,2", ["row 4", 'Did you mean "vaccine_price"?']),
        (VACCINE + "doses,,pooor,,2", ["row 4", 'Did you mean "poor"?']),
        (VACCINE + "doses,poor,,,2", ["row 4", "Move it to the group column"]),
        (VACCINE + "doses,,all,,2", ["row 4", "leave it blank"]),
        (VACCINE + "doses,,,,2,3", ["row 4", "both a value and a formula"]),
        (VACCINE + "doses,,,,2\ndoses,,,,3", ["row 5", "row 4", "Delete one"]),
        (VACCINE + "doses,,,,,courses\ncourse,,,,2", ["row 4", 'Did you mean "course"?']),
        (VACCINE + "doses,,,,,a\na,,,,,doses", ["circle"]),
        (VACCINE + "doses,,,,,a\na,new,,,2", ["row 4", "needs a[old]"]),
        (VACCINE + "doses,,,,,2 *", ["row 4", "character 4"]),
        (VACCINE + "doses,,,,,__import__('os')", ["row 4", "not a function"]),
        (VACCINE + "doses,,,,,1 / 0", ["row 4", "division by 0"]),
        (VACCINE + "a,,,,56\nvaccine_coverage,new,,,,a", ["row 5", "at most 1", "56%"]),
        (VACCINE + "baseline_health,new,,,50", ["row 4", "cannot vary by policy"]),
        (VACCINE + "income_mean,,,,300", ["row 4", "needs income_gini"]),
        (VACCINE + "income_mean,,poor,,3\nincome_mean,,rich,,9\nincome_gini,,,,0.3", ['grouping = "other"']),
        (VACCINE + "vaccine_coverage,,,,1\nvaccine_effectiveness,,,,1", ["NaN or infinity"]),
        (VACCINE + "doses,,,,2,,,,,0.5", ["row 4", "no distribution"]),
        (VACCINE + "doses,,,,2,,gamma,1,3,0.9", ["row 4", "given twice"]),
    ],
)
def test_faults_name_the_row_and_the_remedy(rows, told):
    message = refusal(rows, model="prevention-treatment")
    assert all(words in message for words in told), message


def test_deaths_count_by_condition_and_doses_do_not_vary_by_it():
    rows = VACCINE + "a,,,flu,1\na,,,cold,2\ndoses,,,,,a"
    message = refusal(rows, model="prevention-treatment", conditions=["flu", "cold"])
    assert "total for one condition" in message and "cannot vary by condition" in message


def test_all_problems_come_at_once():
    message = refusal(
        VACCINE + "dose,,,,2\nvaccine_coverage,,,,56\nvaccine_price,,,,2,,gamma", model="prevention-treatment"
    )
    assert len(message.splitlines()) == 3


CHANGED = "x,,poor,,2\nx,,rich,,6\ny,,,,3\nhealth,new,each,,,x * y"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"x": 1}, [3, 3]),
        ({"x[rich]": 1}, [6, 3]),
        ({"x[rich]": 5, "x": 1}, [3, 15]),
        ({"y": [1, 2]}, [2, 12]),
        ({"y": "x / total(x)"}, [0.5, 4.5]),
        ({"y": "50%"}, [1, 3]),
        ({"health[new,poor]": 1}, [1, 18]),
        ({"y": "z", "z": 10}, [20, 60]),
    ],
)
def test_changes(changes, expected):
    by_scenario = small_analysis(CHANGED, scenarios={"s": changes}).vary(scenario="s")
    for analysis in (by_scenario, small_analysis(CHANGED).vary(changes)):
        assert analysis.evaluate()["health_gain"][1].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("changes", "told"),
    [
        ({"health": 1}, '"health[new]"'),
        ({"threshold": 1}, '"decision.threshold"'),
        ({"yy": 1}, 'Did you mean "y"?'),
        ({"x[riche]": 1}, 'Did you mean "rich"?'),
        ({"x": [1, 2, 3]}, "each of the 2 groups"),
        ({"x": True}, "give a finite number"),
        ({"y": "y * 2"}, "circle"),
        ({"public_cost[new]": 100}, "count 2 times"),
        ({"decision.threshold": 5}, "no [decision]"),
    ],
)
def test_faulty_scenarios(changes, told):
    message = refusal(CHANGED, scenarios={"s": changes})
    assert "scenarios.s" in message and told in message, message


def test_a_change_may_be_a_percentage():
    varied = small_analysis(CHANGED).vary({"y": "7%", "x": ["50 %", 2]})
    assert varied.evaluate()["health_gain"][1].tolist() == pytest.approx([0.035, 0.14])


def test_a_scenario_lays_a_table_over_the_first(tmp_path):
    priors("x,,,,10\nhealth,old,poor,,1").to_csv(tmp_path / "more.csv", index=False)
    analysis = small_analysis(CHANGED, scenarios={"s": {"priors": str(tmp_path / "more.csv"), "y": 2}})
    assert analysis.vary(scenario="s").evaluate()["health_gain"][1].tolist() == [19, 20]


def test_a_laid_row_that_overwrites_a_narrower_one_is_warned_of(tmp_path):
    priors("x,,,,10\ny,new,,,4").to_csv(tmp_path / "more.csv", index=False)
    varied = small_analysis(CHANGED, scenarios={"s": {"priors": str(tmp_path / "more.csv")}}).vary(scenario="s")
    told = [warning.message.split(". ")[0] for warning in varied._variant.warnings]
    assert told == ["x overwrites the narrower rows x[poor] and x[rich]"]


def test_a_dirichlet_moved_onto_one_group_is_fixed():
    rows = "x,,poor,,0.4,,dirichlet,,,,10\nx,,rich,,0.6,,dirichlet,,,,10\nhealth,new,each,,,5 * x"
    varied = small_analysis(rows).vary({"x": [1, 0]})
    assert not varied.priors
    assert varied.run(draws=10).outcomes["low"].tolist() == [5, 0, 5]


def test_a_moved_prior_keeps_its_family_and_its_size_or_relative_spread():
    rows = "a,,,,0.2,,beta,,,,50\nb,,,,10,,gamma,,,2\nc,,,,2,,uniform,1,4\nhealth,new,each,,,a + b + c"
    moved = small_analysis(rows).vary({"a": 0.6, "b": 30, "c": 4}).priors
    assert (moved["a"].concentration1, moved["a"].concentration0) == pytest.approx((30, 20))
    assert (moved["b"].mean, moved["b"].variance) == pytest.approx((30, 36))
    assert (moved["c"].low, moved["c"].high) == (2, 8)


@pytest.mark.parametrize(
    ("rows", "conditions", "changes", "moved"),
    [
        ("health,new,each,,500,,gamma,,,100", [], {"health[new]": 900}, "health[new]"),
        ("health,new,poor,,500,,gamma,,,100", [], {"health[new,poor]": 900}, "health[new,poor]"),
        ("health,new,poor,,500,,gamma,,,100", ["flu"], {"health[new]": [900, 0]}, "health[new,poor]"),
        ("health,new,poor,each,500,,gamma,,,100", ["flu", "cold"], {"health[new,poor]": 900}, "health[new,poor]"),
        ("health,new,poor,,500,,gamma,,,100", [], {"health[new,each]": 900}, "health[new,poor]"),
    ],
)
def test_a_count_keeps_its_prior_when_moved(rows, conditions, changes, moved):
    prior = small_analysis(rows, conditions=conditions).vary(changes).priors[moved]
    assert (prior.mean, prior.variance) == pytest.approx((900, 180**2))


def test_a_number_for_a_count_must_say_that_it_is_for_each_group():
    analysis = small_analysis("health,new,poor,,500,,gamma,,,100")
    with pytest.raises(equicea.InputError, match=r'count 2 times.*"health\[new,each\]".*900 \* population'):
        analysis.vary({"health[new]": 900, "health[new,rich]": 1})


def test_a_shared_draw_stays_shared_when_a_list_splits_it():
    analysis = small_analysis("b,,,,10,,gamma,,,2\nhealth,new,each,,,b")
    before, after = (x.run(200).draws.inputs.data[0] for x in (analysis, analysis.vary({"b": [5, 20]})))
    np.testing.assert_allclose(after, before * [0.5, 2])
