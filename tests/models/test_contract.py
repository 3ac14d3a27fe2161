"""What the rest of the package relies on in every built-in model."""

import jax
import numpy as np
import pytest
from models.cohort.cohorts import cohort
from support import small_analysis

from equicea.models import BUILT_IN

PEOPLE = """
    population,,each,,1000
    baseline_health,,poor,,50
    baseline_health,,rich,,60
"""
INCOMES = """
    income_mean,,,,500
    income_gini,,,,0.35
    poverty_line,,,,250
"""
TABLES = {
    "formulas": "gain,,,,3\nhealth,new,,,,gain * baseline_health\npublic_cost,new,each,,900",
    "prevention-treatment": f"""
        deaths,,each,,10
        incidence,,,,0.3
        vaccine_coverage,new,,,0.6
        vaccine_effectiveness,,,,0.5
        vaccine_price,,,,2
        treatment_coverage,,,,0.4
        treatment_effectiveness,,,,0.7
        inpatient_share,,,,0.1
        inpatient_private_cost,,,,80
        outpatient_private_cost,,,,5
        outpatient_public_cost,,,,9{INCOMES}""",
    "access": f"""
        incidence,,,,0.05
        access,,,,0.4
        access,new,,,0.6
        local_share,new,,,0.3
        untreated_mortality,,,,0.3
        specialist_mortality,,,,0.02
        specialist_procedure_cost,,,,200
        specialist_non_medical_cost,,,,60
        local_non_medical_cost,,,,20
        public_share,,,,0.66
        value_per_death,,,,9000
        tax_share,,,,0.5{INCOMES}""",
}


COHORT = """
    population,,each,,,1000
    baseline_health,,poor,,,50
    baseline_health,,rich,,,60
    income_mean,,,,,500
    income_gini,,,,,0.35
    poverty_line,,,,,250
    discount_health,,,,,0.03
    start,,,well,,1
    transition,,,well,sick,0.2
    transition,new,,well,sick,0.1
    transition,,,sick,well,0
    transition,,,sick,dead,,risk / time_in_state
    risk,,,,,0.3
    state_health,,,,,0.8
    move_private_cost,,,,sick,80
    start_private_cost,old,,,,20
    start_private_cost,new,,,,5
    start_public_cost,new,,,,90
"""
_REWARDS = [line for line in COHORT.splitlines() if not line.strip().startswith(("start,", "transition,", "move_"))]
PARTITIONED = (
    "\n".join(_REWARDS)
    + """
    survival,,,well,,,0.7^cycle
    survival,new,,well,,,0.8^cycle
    survival,,,sick,,,exp(-risk * cycle / 2)
    survival,new,,sick,,,exp(-risk * cycle / 3)
    move_private_cost,,,,dead,80
"""
)


def analysis_of(model):
    decision = {"threshold": 50, "aversion": 2}
    if model == "cohort":
        return cohort(COHORT, groups=["poor", "rich"], decision=decision)
    if model == "partitioned-survival":
        return cohort(PARTITIONED, model=model, groups=["poor", "rich"], decision=decision)
    return small_analysis(PEOPLE + TABLES[model].strip(), model=model, decision=decision)


@pytest.mark.parametrize(
    "model",
    [
        pytest.param(x, marks=[pytest.mark.slow] * (x != "formulas"))
        for x in (*BUILT_IN, "cohort", "partitioned-survival")
    ],
)
def test_a_model_jits_maps_and_differentiates(model):
    analysis = analysis_of(model)
    names, base = list(analysis.values), np.array(list(analysis.values.values()))

    def score(values, weights):
        outcomes = analysis.evaluate(dict(zip(names, values, strict=True)))
        return sum(weights[at] * x.sum() for at, x in enumerate(outcomes.values())), outcomes

    # A step each way in every value, so that one compiled function also gives the finite differences.
    steps = 1e-5 * np.diag(base)
    points = np.vstack([base, base + steps, base - steps])
    mapped = jax.jit(jax.vmap(jax.value_and_grad(score, has_aux=True), (0, None)))
    for weights in np.eye(12)[: len(jax.eval_shape(score, base, np.ones(12))[1])]:
        (scores, outcomes), gradients = jax.device_get(mapped(points, weights))
        assert np.isfinite(gradients).all()
        up, down = scores[1:].reshape(2, -1)
        np.testing.assert_allclose(gradients[0] * base, (up - down) / 2e-5, rtol=1e-4, atol=1e-6 * abs(scores[0]))
        assert scores[0] != 0
    for outcome in outcomes.values():
        assert outcome.shape == (len(points), 2, 2)
        # Fused multiply-adds may leave rounding in a level less itself.
        np.testing.assert_allclose(outcome[:, 0], 0, atol=1e-12 * np.abs(outcome).max())
