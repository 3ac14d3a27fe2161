"""Stated payments in any model, against a population of individuals and against the built-in model."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from reference import gamma_shape
from scipy import stats
from support import CASES, one, small_analysis

import equicea
from equicea.models.base_incomes import base_incomes
from equicea.models.model import IncomeRules

ROWS = """
    group_share,,poor,,0.3
    group_share,,rich,,0.7
    population,,,,,1000 * group_share
    poverty_line,,,,410
    charged,old,,,0
    charged,new,,,1
    visits,,poor,,0.4
    visits,,rich,,1.5
    fee,,,,37
"""
INCOMES = "income_mean,,,,900\nincome_gini,,,,0.45\n"
PAYMENTS = {
    "visit": {"count": "charged * visits * population", "amount": "fee"},
    "surgery": {"count": "charged * 0.05 * population", "amount": 310},
    "prize": {"count": "charged * 0.1 * population", "amount": -60},
    "grant": {"count": "charged * population / 2", "amount": -25, "certain": True},
}
SIGMA, SHAPE = math.sqrt(2) * stats.norm.ppf(1.45 / 2), gamma_shape(0.45)
FAMILIES = {
    "gamma": stats.gamma(SHAPE, scale=900 / SHAPE),
    "lognormal": stats.lognorm(SIGMA, scale=900 * math.exp(-(SIGMA**2) / 2)),
}
MEASURES = {"catastrophic_shares": [0.05, 0.125], "hardship_share": 0.3}


def individuals(family, size):
    """One at the middle of each of `size` equal ranges of rank."""
    return FAMILIES[family].ppf((np.arange(size) + 0.5) / size)


def person_by_person(incomes):
    """The outcomes of PAYMENTS for people with these incomes, poorest first."""
    cut, rows = round(0.3 * len(incomes)), []
    for y, people, visits in ((incomes[:cut], 300, 0.4), (incomes[cut:], 700, 1.5)):
        rates, amounts = np.array([visits, 0.05, 0.1, 0.5]), np.array([37, 310, -60, -25])[:, None]
        harms = {
            "private_cost_averted": amounts + 0 * y,
            "poverty_averted": 1.0 * (y - amounts < 410) - (y < 410),
            "poverty_gap_averted": np.maximum(410 - y + amounts, 0) - np.maximum(410 - y, 0),
            "hardship_averted": (amounts > 0) & (amounts > 0.3 * (y - 410)),
            "catastrophic_averted": amounts > 0.1 * y,
            "catastrophic_averted_5": amounts > 0.05 * y,
            "catastrophic_averted_12_5": amounts > 0.125 * y,
        }
        gambles = max(rates[:3].sum(), 1)
        chances = np.r_[rates[:3] / gambles, 1 - rates[:3].sum() / gambles]
        left = np.maximum(y - np.minimum(np.r_[amounts[:3], [[0]]], 0.9 * y), 1e-50)
        premium = gambles * (chances @ left - (chances @ left**-2) ** -0.5).mean()
        rows.append({k: -people * rates @ x.mean(1) for k, x in harms.items()} | {"insurance_value": -people * premium})
    return pd.DataFrame(rows)


def survey_of(path, **columns):
    pd.DataFrame(columns).to_csv(path, index=False)
    weight = {"weight": "weight"} if "weight" in columns else {}
    return {"distribution": "survey", "file": str(path), "income": "income", **weight}


def assert_gives(analysis, expected, rtol):
    found = analysis.evaluate()
    assert set(found) == set(expected)
    for outcome in expected:
        np.testing.assert_allclose(found[outcome][1], expected[outcome], rtol=rtol, atol=1e-9, err_msg=outcome)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_measure_is_that_of_a_population_of_individuals(family):
    """200,000 people place a head count to within one of them."""
    analysis = small_analysis(ROWS + INCOMES, payments=PAYMENTS, incomes=MEASURES | {"distribution": family})
    assert_gives(analysis, person_by_person(individuals(family, 200_000)), rtol=2e-4)


def test_a_weighted_survey_is_its_records_repeated_with_zeros_ties_and_a_split_record(tmp_path):
    generator = np.random.default_rng(1)
    incomes = np.r_[0, 0, 370, 410, 447, generator.lognormal(6.4, 0.8, 295).round()]
    weights = generator.multinomial(9700, np.full(300, 1 / 300)) + 1
    people = np.sort(incomes.repeat(weights))
    assert people[2999] == people[3000]
    survey = survey_of(tmp_path / "survey.csv", income=incomes, weight=weights)
    assert_gives(small_analysis(ROWS, payments=PAYMENTS, incomes=MEASURES | survey), person_by_person(people), 1e-7)


@pytest.mark.slow
def test_a_large_survey_from_a_gamma_in_other_units_gives_the_gammas_results_and_slopes(tmp_path):
    survey = survey_of(tmp_path / "survey.csv", income=individuals("gamma", 100_000) / 12)
    sampled = small_analysis(ROWS + "income_mean,,,,900", payments=PAYMENTS, incomes=survey)
    exact = small_analysis(ROWS + INCOMES, payments=PAYMENTS)
    assert_gives(sampled, {name: x[1] for name, x in exact.evaluate().items()}, rtol=5e-4)

    def slopes(analysis):
        at = {"fee": 37.0, "income_mean": 900.0, "poverty_line": 410.0}
        totals = jax.jacrev(lambda values: jnp.array([x.sum() for x in analysis.evaluate(values).values()]))
        return np.array(list(totals(at).values()))

    np.testing.assert_allclose(slopes(sampled), slopes(exact), rtol=0.05, atol=2e-3)
    mapped = jax.jit(jax.vmap(lambda fee: sampled.evaluate({"fee": fee})))(np.array([5.0, 37.0]))
    for name, outcome in sampled.evaluate().items():
        np.testing.assert_allclose(mapped[name][1], outcome, rtol=1e-12)


def test_care_that_is_free_but_for_rounding_is_no_hardship_even_with_no_income(tmp_path):
    survey = survey_of(tmp_path / "survey.csv", income=[0, 100, 400, 900])
    rows = "poverty_line,,,,200\ncovered,old,,,0\ncovered,new,,,0.7"
    payments = {"fee": {"count": 4, "amount": "50 * (1 - covered) - 15", "certain": True}}
    found = small_analysis(rows, groups=["all"], payments=payments, incomes=survey).evaluate()
    assert found["hardship_averted"][1, 0] == found["catastrophic_averted"][1, 0] == 2


@pytest.mark.parametrize("family", FAMILIES)
def test_the_incomes_of_checks_and_figures_are_scipys_as_the_models_are(family):
    incomes = base_incomes({"income_mean": np.array(900.0), "income_gini": np.array(0.45)}, IncomeRules(family))
    ranks, amounts = np.array([0, 0.01, 0.3, 0.995]), np.array([-5, 0, 37, 410, 9000])
    np.testing.assert_allclose(incomes.at_rank(ranks), FAMILIES[family].ppf(ranks), rtol=1e-8)
    np.testing.assert_allclose(incomes.share_below(amounts), FAMILIES[family].cdf(amounts), rtol=1e-8)


@pytest.mark.parametrize("rest", ["1 - covered - 0.1", "1 - (covered - 0.2 + 0.2 + 0.1)"])
def test_a_rest_that_is_0_but_for_rounding_is_no_count_and_no_test_that_holds(rest):
    rows = f"covered,old,,,0\ncovered,new,,,0.9\nhealth,,each,,,({rest} = 0)"
    payments = {"fee": {"count": f"1e6 * ({rest})", "amount": 1}}
    assert small_analysis(rows, groups=["all"], payments=payments).evaluate()["health_gain"][1, 0] == 1


def test_an_edited_survey_gives_new_numbers_and_the_same_one_compiles_nothing(tmp_path):
    def analysis(*incomes):
        survey = survey_of(tmp_path / "survey.csv", income=incomes)
        rows = "poverty_rate,,,,0.25\ncharged,old,,,0\ncharged,new,,,1"
        payments = {"fee": {"count": "charged", "amount": 50, "certain": True}}
        return small_analysis(rows, groups=["all"], payments=payments, incomes=survey)

    first, same, edited = analysis(10, 100, 120, 900), analysis(10, 100, 120, 900), analysis(10, 100, 160, 900)
    assert first._variant.compiled.pipeline == same._variant.compiled.pipeline
    assert [x.evaluate()["poverty_averted"][1, 0] for x in (first, edited)] == [-0.5, -0.25]
    assert first._checksums["survey.csv"] != edited._checksums["survey.csv"]


@pytest.mark.slow
def test_the_diarrhoea_analysis_as_formulas_has_the_built_in_costs_and_head_counts():
    built_in = equicea.load(CASES / "diarrhoea-ecea" / "analysis.toml")
    settings = built_in._variant.settings
    table = pd.read_csv(CASES / "diarrhoea-ecea" / "priors.csv", dtype=str)
    unused = ("deaths", "diarrhoea_deaths", "death_share", "treatment_effectiveness")
    care = "inpatient_share * inpatient_public_cost + outpatient_share * outpatient_public_cost"
    added = {
        "vaccine_coverage": "0",
        "treated": "population * incidence * treatment_coverage * (1 - vaccine_coverage * vaccine_effectiveness)",
        "public_cost": f"cohort * doses * vaccine_coverage * (vaccine_price + delivery_cost) + treated * ({care})",
    }
    rewritten = equicea.Analysis(
        model="formulas",
        priors=pd.concat(
            [table[~table.parameter.isin(unused)], pd.DataFrame(added.items(), columns=["parameter", "formula"])]
        ),
        groups=settings.groups,
        policies=settings.policies,
        payments={
            s: {"count": f"treated * {s}_share", "amount": f"{s}_private_cost"} for s in ("inpatient", "outpatient")
        },
    )
    ours, theirs = rewritten.evaluate(), built_in.evaluate()
    assert theirs.keys() - ours.keys() == {"deaths_averted"}
    for outcome in ours.keys() - {"insurance_value"}:  # the built-in model splits gambles by episode, treated or not
        np.testing.assert_allclose(ours[outcome], theirs[outcome], rtol=1e-10, err_msg=outcome)


def test_payments_add_to_an_own_models_private_cost_and_its_defaults_hold():
    def model(charged, fee, risk_aversion=0.0):
        return {"private_cost": charged * fee * (1 + risk_aversion)}

    payments = {"visit": PAYMENTS["visit"] | {"certain": True}}
    analysis = small_analysis(ROWS.replace("poverty_line,,,,410\n", ""), model=model, payments=payments)
    np.testing.assert_allclose(analysis.evaluate()["private_cost_averted"][1], [-37 * 121, -37 * 1051])


def test_payments_add_to_each_imported_draw(tmp_path):
    files = {"amounts": "per person"}
    for role, unit in (("costs", 7), ("effects", 3), ("private_costs", 1)):
        files[role] = str(tmp_path / f"{role}.csv")
        (unit * pd.DataFrame({"old": [0.5, 0.25, 0.75], "new": [1.5, 4.25, 2.75]})).to_csv(files[role], index=False)
    rows = "recipients,,each,,10\ncharged,old,,,0\ncharged,new,,,1"
    payments = {"fee": {"count": "charged * recipients", "amount": 3}}
    results = small_analysis(rows, model="draws", files=files, payments=payments).run()
    drawn = results.draws["private_cost_averted"].sel(group="poor", policy="new")
    assert drawn.to_numpy().ravel().tolist() == [-40, -70, -50]


def test_without_payments_the_names_of_incomes_are_the_users_own():
    rows = "income_mean,old,,,-5\nincome_mean,new,,,5\nincome_gini,,each,,42\nhealth,,each,,,income_mean * income_gini"
    assert {name: x[1].tolist() for name, x in small_analysis(rows).evaluate().items()} == {"health_gain": [420, 420]}


@pytest.mark.slow
def test_a_group_that_nobody_leaves_has_exactly_no_poverty_averted():
    table = equicea.load(CASES / "diarrhoea-ecea" / "analysis.toml").run(20).tables["outcomes"]
    for group, outcome in (("Q1", "poverty_averted"), ("Q5", "poverty_averted"), ("Q5", "poverty_gap_averted")):
        assert not one(table, policy="both", group=group, outcome=outcome)[["base", "low", "high"]].any()


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (INCOMES, {"incomes": {"distribution": "survey"}}, "a survey needs its file and column"),
        (INCOMES, {"incomes": {"file": "survey.csv"}}, 'Add distribution = "survey"'),
        (INCOMES, {"incomes": {"catastrophic_shares": [25]}}, "catastrophic_shares"),
        (INCOMES, {"payments": {}, "incomes": {"distribution": "lognormal"}}, "no out-of-pocket payment uses"),
        ("", {"incomes": {"distribution": "lognormal"}}, r"\[incomes\] needs income_mean and income_gini"),
        ("income_mean,,,,900", {}, "income_mean needs income_gini"),
        (INCOMES, {"payments": {"fee": {"count": "-visits * charged", "amount": "fee"}}}, "must be at least 0"),
        (INCOMES, {"payments": {"fee": {"count": "charged", "amount": "fee * visits"}}}, "would count 2 times"),
    ],
)
def test_refusals(rows, settings, message):
    with pytest.raises(equicea.InputError, match=message):
        small_analysis(ROWS + rows, **{"payments": PAYMENTS} | settings)


def test_an_insurance_value_without_a_population_is_said_to_be_left_out():
    payments = {"fee": {"count": "visits", "amount": 5}}
    analysis = small_analysis(INCOMES + "visits,,poor,,3\nvisits,,rich,,2", payments=payments)
    assert "insurance_value is left out" in str(*analysis._variant.warnings)
    assert set(jax.eval_shape(analysis.evaluate)) == {"private_cost_averted", "catastrophic_averted"}


@pytest.mark.parametrize(
    ("treated", "options", "warning"),
    [
        (0.5, {}, '"new" averts 160 deaths by the default, treatment_effect = "linear", but 267 by "residual"'),
        (0.12, {}, "averts 160 deaths"),
        (0.11, {}, None),  # 1 / (1 − 0.8 · 0.11) is under 1.1
        (0.5, {"treatment_effect": "linear"}, None),
    ],
)
def test_the_default_reading_of_treatment_is_named_where_it_matters(treated, options, warning):
    rows = "population,,each,,1e6\ndeaths,,each,,500\ntreatment_effectiveness,,,,0.8\n"
    rows += f"treatment_coverage,old,,,{treated}\ntreatment_coverage,new,,,{treated + 0.2}"
    warnings = small_analysis(rows, model="prevention-treatment", options=options)._variant.warnings
    assert [warning in str(each) for each in warnings] == [True] * bool(warning)
