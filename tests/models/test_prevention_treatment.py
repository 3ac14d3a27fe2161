"""What the cases do not reach, against plain code."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from reference import gamma_shape, group_premium
from scipy import integrate, stats
from support import small_analysis

from equicea._core.errors import InputError

POLICIES, GROUPS, CONDITIONS = ["now", "reach", "better"], ["north", "south"], ["common", "replaced"]
BY_POLICY = {
    "vaccine_coverage": [0.3, 0.9, 0.55],
    "treatment_coverage": [0.4, 0.4, 0.7],
    "treatment_effectiveness": [0.6, 0.6, 0.8],
    "inpatient_private_cost": [120, 120, 30],
}
BY_GROUP = {
    "population": [30_000, 70_000],
    "cohort": [900, 1500],
    "routine_coverage": [0.2, 0.6],
    "income_mean": [300, 800],
    "income_gini": [0.3, 0.55],
    "poverty_rate": [0.4, 0.15],
}
BY_CONDITION = {"incidence": [2.5, 0.05], "vaccine_effectiveness": [0.7, -0.4], "death_rate": [0.002, 0.0005]}
SHARED = {
    "doses": 3,
    "vaccine_price": 2,
    "delivery_cost": 0.8,
    "hard_to_reach_factor": 3.5,
    "inpatient_share": 0.1,
    "inpatient_public_cost": 60,
    "outpatient_public_cost": 5,
    "outpatient_private_cost": 4,
    "health_per_death": 40,
}


def plain_loop():
    total = defaultdict(lambda: np.zeros((3, 2)))
    for i, k, j in itertools.product(range(3), range(2), range(2)):
        x = SHARED | {
            n: xs[at] for own, at in ((BY_POLICY, i), (BY_GROUP, k), (BY_CONDITION, j)) for n, xs in own.items()
        }
        now = {name: xs[0] for name, xs in BY_POLICY.items()}
        exposed, exposed_now = (1 - y["vaccine_coverage"] * x["vaccine_effectiveness"] for y in (x, now))
        fatal, fatal_now = (1 - y["treatment_coverage"] * y["treatment_effectiveness"] for y in (x, now))
        people = x["population"] * exposed / exposed_now
        total["deaths_averted"][i, k] += people * x["death_rate"] * fatal / fatal_now

        if j == 0:
            easy = min(x["vaccine_coverage"], x["routine_coverage"])
            delivered = easy + (x["vaccine_coverage"] - easy) * x["hard_to_reach_factor"]
            per_dose = x["vaccine_coverage"] * x["vaccine_price"] + delivered * x["delivery_cost"]
            total["public_cost"][i, k] -= x["cohort"] * x["doses"] * per_dose
        rates = x["incidence"] * x["treatment_coverage"] * np.array([x["inpatient_share"], 1 - x["inpatient_share"]])
        paid = np.array([x["inpatient_private_cost"], x["outpatient_private_cost"]])
        total["public_cost"][i, k] -= people * rates @ [x["inpatient_public_cost"], x["outpatient_public_cost"]]
        total["private_cost_averted"][i, k] += people * rates @ paid

        shape, gambles = gamma_shape(x["income_gini"]), max(1, x["incidence"])
        incomes = stats.gamma(shape, scale=x["income_mean"] / shape)
        premium = group_premium(x["income_mean"], x["income_gini"], (0, 1), paid, rates / gambles)
        total["insurance_value"][i, k] += people * gambles * premium
        line = incomes.ppf(x["poverty_rate"])
        total["poverty_averted"][i, k] += people * rates @ (incomes.cdf(line + paid) - x["poverty_rate"])
        total["hardship_averted"][i, k] += people * rates @ incomes.cdf(line + paid / 0.4)
        deepened = [integrate.fixed_quad(incomes.cdf, line, line + c, n=20)[0] for c in paid]
        total["poverty_gap_averted"][i, k] += people * rates @ deepened
        total["catastrophic_averted"][i, k] += people * rates @ incomes.cdf(paid / 0.1)
    fall = {name: level[0] - level for name, level in total.items()}
    return fall | {"health_gain": fall["deaths_averted"] * SHARED["health_per_death"]}


def test_residual_effect_own_distributions_hard_to_reach_delivery_and_harm():
    lines = [f"{name},,,,{x}" for name, x in SHARED.items()] + ["deaths,,,,,population * death_rate"]
    for form, labels, own in (
        ("{},,", POLICIES, BY_POLICY),
        (",{},", GROUPS, BY_GROUP),
        (",,{}", CONDITIONS, BY_CONDITION),
    ):
        lines += [f"{n},{form.format(label)},{x}" for n, xs in own.items() for label, x in zip(labels, xs, strict=True)]
    ours = small_analysis(
        "\n".join(lines),
        model="prevention-treatment",
        policies=POLICIES,
        groups=GROUPS,
        conditions=CONDITIONS,
        grouping="other",
        options={"treatment_effect": "residual"},
    ).evaluate()
    wanted = plain_loop()
    assert ours.keys() == wanted.keys()
    for name, figures in wanted.items():
        np.testing.assert_allclose(ours[name], figures, rtol=1e-6, atol=1e-6, err_msg=name)


@pytest.mark.parametrize(("reading", "payers", "payment"), [("realised", 0.25, 40), ("expected", 1, 10)])
def test_both_readings_of_poverty(reading, payers, payment):
    """A quarter of 2,000 episodes were treated at 40, and care becomes free."""
    rows = """
    population,,each,,1000\ndeaths,,each,,1\nincidence,,,,1\ntreatment_coverage,,,,0.25
    outpatient_private_cost,old,,,40\nincome_mean,,,,360\nincome_gini,,,,0.33\npoverty_line,,,,200
    """
    ours = small_analysis(rows, model="prevention-treatment", options={"poverty": reading}).evaluate()
    below = stats.gamma(gamma_shape(0.33), scale=360 / gamma_shape(0.33)).cdf
    assert ours["poverty_averted"][1].sum() == pytest.approx(2000 * payers * (below(200 + payment) - below(200)))
    assert ours["catastrophic_averted"][1].sum() == pytest.approx(2000 * payers * below(10 * payment))


def test_a_harmful_vaccine_adds_deaths():
    rows = "population,,each,,1000\ndeaths,,each,,10\nvaccine_coverage,new,,,0.5\nvaccine_effectiveness,,,,-0.2"
    ours = small_analysis(rows, model="prevention-treatment").evaluate()
    np.testing.assert_allclose(ours["deaths_averted"], [[0, 0], [-1, -1]])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("poverty_rate,,,,0.3\npoverty_line,,,,100", "both set the poverty line"),
        ("poverty_rate,,poor,,0.3\npoverty_rate,,rich,,0.1", "slices of one income distribution"),
        ("health_per_death,,,,50\nhealth_per_death,new,,,60", "cannot vary by policy"),
        ("vaccine_effectiveness,,,,1.2", "at most 1"),
    ],
)
def test_refusals(rows, message):
    least = "population,,each,,1000\ndeaths,,each,,10\nincome_mean,,,,400\nincome_gini,,,,0.3\n"
    with pytest.raises(InputError, match=message):
        small_analysis(least + rows, model="prevention-treatment")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("inpatient_share,,,,5\noutpatient_share,,,,1", "If it is a percentage"),
        ("treatment_coverage,,,,0.4\ntreatment_effectiveness,new,,,0.8", 'treatment_effect = "residual"'),
    ],
)
def test_warnings(rows, message):
    analysis = small_analysis("population,,each,,1000\ndeaths,,each,,10\n" + rows, model="prevention-treatment")
    (warning,) = analysis._variant.warnings
    assert message in str(warning)
