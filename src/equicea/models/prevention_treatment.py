"""The built-in model of a vaccine, public finance of treatment, or both.

Treatment applies to the cases not prevented.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP, POLICY
from equicea._core.rounding import difference
from equicea.models.incomes import POVERTY, PROTECTION, group_incomes
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model, Option, Payments
from equicea.models.payments import hardship_levels, premium_level
from equicea.models.people import HEALTH_PER_DEATH, PEOPLE
from equicea.models.plausibility import review_burden, review_payments, review_vaccine_and_treatment, typed_rows
from equicea.parameters.declaration import AT_MOST_ONE, SHARE, Parameter
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

_SETTINGS = ("inpatient", "outpatient")
_STATUS_QUO = (GROUP, CONDITION)
_PER_DOSE = (POLICY, GROUP)  # a dose is bought once for all conditions
_BOUGHT, _VACCINATED, _TREATED = ("costed_coverage",), ("vaccine_coverage",), ("treatment_coverage",)
_ADMITTED = ("incidence", "treatment_coverage", "inpatient_share")
_SEEN = ("incidence", "treatment_coverage", "outpatient_share")
_NOTABLE_DIFFERENCE = 0.1  # between the two readings of treatment, as a share of the deaths averted

_PARAMETERS = (
    Parameter(
        "deaths",
        "deaths in the group from the condition, per period, under the status quo",
        axes=_STATUS_QUO,
        required=True,
        summed=_STATUS_QUO,
    ),
    Parameter("incidence", "episodes per person and period under the status quo", 0, axes=_STATUS_QUO),
    Parameter("vaccine_coverage", "the share of the group that has had a full course", 0, SHARE, _PER_DOSE),
    Parameter(
        "vaccine_effectiveness",
        "the share of episodes and deaths that a course prevents; negative for harm",
        0,
        AT_MOST_ONE,
        acts_through=_VACCINATED,
        needed_throughout=True,
        specific_to_condition=True,
    ),
    Parameter(
        "cohort",
        "people in the group who become eligible for the vaccine per period, such as births",
        "population",
        axes=_PER_DOSE,
        summed=(GROUP,),
        acts_through=_BOUGHT,
    ),
    Parameter(
        "costed_coverage", "the share of the cohort whose doses are paid for", "vaccine_coverage", SHARE, _PER_DOSE
    ),
    Parameter("doses", "doses per course", 1, axes=_PER_DOSE, acts_through=_BOUGHT, needed_throughout=True),
    Parameter("vaccine_price", "the price of a dose", 0, axes=_PER_DOSE, acts_through=_BOUGHT, needed_throughout=True),
    Parameter("delivery_cost", "the cost of delivering a dose", 0, axes=_PER_DOSE, acts_through=_BOUGHT),
    Parameter(
        "routine_coverage",
        "the vaccine coverage beyond which delivery costs more",
        1,
        SHARE,
        _PER_DOSE,
        acts_through=_BOUGHT,
    ),
    Parameter(
        "hard_to_reach_factor",
        "how many times as much delivery costs beyond routine_coverage",
        2,
        axes=_PER_DOSE,
        acts_through=_BOUGHT,
    ),
    Parameter("treatment_coverage", "the share of episodes treated", 0, SHARE),
    Parameter(
        "treatment_effectiveness",
        "the share of deaths that treatment prevents among the treated; negative for harm",
        0,
        AT_MOST_ONE,
        acts_through=_TREATED,
    ),
    Parameter(
        "inpatient_share",
        "hospital admissions per treated episode",
        0,
        acts_through=("incidence", "treatment_coverage"),
    ),
    Parameter(
        "outpatient_share",
        "outpatient visits per treated episode",
        "1 - inpatient_share",
        acts_through=("incidence", "treatment_coverage"),
        specific_to_condition=True,
    ),
    Parameter("inpatient_public_cost", "what the government pays for an admission", 0, acts_through=_ADMITTED),
    Parameter("outpatient_public_cost", "what the government pays for a visit", 0, acts_through=_SEEN),
    Parameter(
        "inpatient_private_cost",
        "what the household pays for an admission, with transport if wanted",
        0,
        acts_through=_ADMITTED,
    ),
    Parameter(
        "outpatient_private_cost",
        "what the household pays for a visit, with transport if wanted",
        0,
        acts_through=_SEEN,
    ),
    HEALTH_PER_DEATH,
)
_TREATMENT_EFFECT = Option(
    "treatment_effect",
    ("linear", "residual"),
    "`linear` makes deaths averted proportional to the added coverage; `residual` allows for those already treated",
)


def levels(given: Arrays, context: Context) -> ByPolicyAndGroup:
    deaths, bills = _deaths(given, context.option("treatment_effect")), _bills(given)
    care = sum(paid.count * given[f"{paid.name}_public_cost"] for paid in bills)
    result = {
        "deaths": context.summed(deaths),
        "public_cost": context.shared(_vaccine_cost(given)[:, :, 0]) + context.summed(care),
        "private_cost": context.summed(sum(paid.count * paid.amount for paid in bills)),
    }
    if "health_per_death" in given:
        result["health"] = -context.summed(deaths * given["health_per_death"])
    if (incomes := group_incomes(given, context)) is not None:
        contacts = [given["incidence"] * given[f"{setting}_share"] for setting in _SETTINGS]
        each = jnp.maximum(sum(contacts), 1)  # a person's gambles
        chances = [contact * given["treatment_coverage"] / each for contact in contacts]
        gambles = given["population"] * _left_by_vaccine(given) * each
        result |= premium_level(given, context, incomes, gambles, [paid.amount for paid in bills], chances)
        result |= hardship_levels(given, context, incomes, _payments(given, context))
    return result


def _left_by_vaccine(given: Arrays) -> Array:
    exposed = 1 - given["vaccine_coverage"] * given["vaccine_effectiveness"]
    return exposed / exposed[:1]


def _deaths(given: Arrays, treatment_effect: str) -> Array:
    coverage, effectiveness = given["treatment_coverage"], given["treatment_effectiveness"]
    unprotected = 1 - effectiveness * coverage
    linear = treatment_effect == "linear"
    left = 1 - effectiveness * (coverage - coverage[:1]) if linear else unprotected / unprotected[:1]
    return given["deaths"] * _left_by_vaccine(given) * left


def _episodes(given: Arrays) -> Array:
    return given["population"] * _left_by_vaccine(given) * given["incidence"]


def _bills(given: Arrays) -> list[Payments]:
    treated = _episodes(given) * given["treatment_coverage"]
    return [Payments(s, treated * given[f"{s}_share"], given[f"{s}_private_cost"]) for s in _SETTINGS]


def _payments(given: Arrays, context: Context) -> list[Payments]:
    if context.option("poverty") == "realised":
        return _bills(given)
    if_treated = sum(given[f"{s}_share"] * given[f"{s}_private_cost"] for s in _SETTINGS)
    return [Payments("mean episode", _episodes(given), given["treatment_coverage"] * if_treated)]


def _vaccine_cost(given: Arrays) -> Array:
    coverage = given["costed_coverage"]
    hard = jnp.maximum(coverage - given["routine_coverage"], 0) * (given["hard_to_reach_factor"] - 1)
    per_dose = coverage * given["vaccine_price"] + (coverage + hard) * given["delivery_cost"]
    return given["cohort"] * given["doses"] * per_dose


def _review(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    arrays: dict[str, Any] = arrays_at(table)
    typed = typed_rows(table)
    review_burden(arrays, typed, problems)
    review_vaccine_and_treatment(table, problems)
    with np.errstate(all="ignore"):
        review_payments(table, context, _bills(arrays), place, problems)

    if arrays["inpatient_share"].max() > 1:
        problems.warn(
            typed["inpatient_share"],
            "inpatient_share is over one admission per episode. If it is a percentage, divide it by 100.",
        )
    effectiveness = arrays["treatment_effectiveness"]
    better = (effectiveness != effectiveness[:1]) & (arrays["treatment_coverage"][:1] > 0)
    if context.option("treatment_effect") == "linear" and better.any():
        problems.warn(
            typed["treatment_effectiveness"],
            "treatment_effectiveness varies by policy, but the linear model applies it to added coverage only. "
            'To count those already treated, set treatment_effect = "residual" under [options].',
        )
    elif "treatment_effect" not in context.stated and not problems.errors:
        _review_reading(table, context, problems)


def _review_reading(table: PriorsTable, context: Context, problems: Problems) -> None:
    """Published studies use both readings, and seldom say which."""
    arrays: dict[str, Any] = arrays_at(table)
    with np.errstate(all="ignore"):
        deaths = (np.broadcast_to(_deaths(arrays, way), context.shape).sum((1, 2)) for way in ("linear", "residual"))
        linear, residual = (difference(total[0], total) for total in deaths)
        excess = np.nan_to_num(np.abs(residual - linear) - _NOTABLE_DIFFERENCE * np.abs(linear))
    if excess[at := int(excess.argmax())] > 0:
        problems.warn(
            typed_rows(table)["treatment_coverage"],
            f'"{table.labels.policies[at]}" averts {_deaths_text(linear[at])} deaths by the default, '
            f'treatment_effect = "linear", but {_deaths_text(residual[at])} by "residual", in which deaths under the '
            "status quo fall mostly on the untreated. State the one that you mean under [options].",
        )


def _deaths_text(deaths: float) -> str:
    return f"{deaths:,.0f}" if abs(deaths) >= 100 else f"{deaths:.3g}"


MODEL = Model(
    "prevention-treatment",
    (*_PARAMETERS, *PEOPLE, *PROTECTION),
    levels,
    options=(_TREATMENT_EFFECT, POVERTY),
    reviews=(_review,),
    payments=_payments,
)
