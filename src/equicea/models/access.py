"""Access to care from a distant specialist or a nearby task-sharing provider (Shrime and others 2015, annex 19A)."""

from types import ModuleType
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP, POLICY
from equicea._core.rounding import difference
from equicea.equations.distributions import Slices
from equicea.equations.survey import Survey
from equicea.models.incomes import POVERTY, PROTECTION, group_incomes
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model, Payments
from equicea.models.payments import hardship_levels, premium_level
from equicea.models.people import HEALTH_PER_DEATH, PEOPLE
from equicea.models.plausibility import review_burden, review_payments, typed_rows, warn_of_absent
from equicea.parameters.declaration import NON_NEGATIVE, SHARE, Parameter, Range
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

_NOTABLE_SURCHARGE = 0.01  # as a share of a policy's added public cost


def _by_provider(name: str, meaning: str, valid: Range = NON_NEGATIVE) -> tuple[Parameter, Parameter]:
    """The local provider is like the specialist unless the table says otherwise."""
    specialist = Parameter(
        f"specialist_{name}", f"{meaning}, with the distant specialist", 0, valid, acts_through=("access",)
    )
    local = Parameter(
        f"local_{name}",
        f"{meaning}, with the local (task-sharing) provider",
        specialist.name,
        valid,
        acts_through=("access", "local_share"),
    )
    return specialist, local


_PARAMETERS = (
    Parameter("incidence", "cases that need care, per person and period", required=True),
    Parameter("access", "the share of cases that get care", None, SHARE, required=True),
    Parameter("local_share", "the share of treated cases that go to the local provider", 0, SHARE),
    Parameter("untreated_mortality", "the share of cases that die without care", None, SHARE, required=True),
    *_by_provider("mortality", "the share of treated cases that die, complications included", SHARE),
    *_by_provider("procedure_cost", "the whole medical cost of a treated case without complications"),
    *_by_provider("complication_rate", "the share of treated cases with a complication, which adds cost only", SHARE),
    Parameter("complication_cost", "the medical cost that a complication adds", 0, absent_without_rows=True),
    *_by_provider("non_medical_cost", "the cost of travel, food and lodging for a treated case"),
    *_by_provider("indirect_cost", "the earnings that a household loses over a treated case"),
    Parameter(
        "public_share",
        "the share of medical cost that the government pays; households pay the rest",
        None,
        SHARE,
        required=True,
    ),
    Parameter("voucher_share", "the share of non-medical cost that the government pays", 0, SHARE),
    Parameter(
        "capacity",
        "the use beyond which care costs the government more, as a multiple of the status quo's",
        1.1,
        Range(1),
    ),
    Parameter("over_capacity_factor", "how many times as much a case beyond capacity costs the government", 2),
    Parameter(
        "value_per_death", "the money value of a death averted; gives net_social_benefit", axes=(GROUP, CONDITION)
    ),
    Parameter(
        "tax_share",
        "the share of the added public cost that a flat tax on all incomes raises",
        0,
        SHARE,
        (POLICY,),
        absent_without_rows=True,
    ),
    HEALTH_PER_DEATH,
)


class _Path(NamedTuple):
    """One way through care, and what a case that takes it costs and risks."""

    name: str
    share: Array  # of the treated cases
    mortality: Array
    public_medical_cost: Array
    voucher: Array
    payment: Array


def levels(given: Arrays, context: Context) -> ByPolicyAndGroup:
    paths = _paths(given)
    cases = given["population"] * given["incidence"]
    treated_mortality = sum(path.share * path.mortality for path in paths)
    deaths = cases * (given["access"] * treated_mortality + (1 - given["access"]) * given["untreated_mortality"])
    result = {
        "deaths": context.summed(deaths),
        "public_cost": context.summed(_public_cost(given, paths, jnp)),
        "private_cost": context.summed(cases * _expected_payment(given, paths)),
    }
    if "health_per_death" in given:
        result["health"] = -context.summed(deaths * given["health_per_death"])
    if "value_per_death" in given:
        # A tax only moves the public cost to households, so it is not added again.
        lives = context.summed(deaths * given["value_per_death"])
        result["social_cost"] = lives + result["public_cost"] + result["private_cost"]
    if (incomes := group_incomes(given, context)) is not None:
        result |= _financial_risk(given, context, incomes, result["public_cost"])
    return result


def _paths(given: Arrays) -> list[_Path]:
    paths = []
    for provider, share in (("specialist", 1 - given["local_share"]), ("local", given["local_share"])):
        procedure, rate, non_medical, indirect, mortality = (
            given[f"{provider}_{name}"]
            for name in ("procedure_cost", "complication_rate", "non_medical_cost", "indirect_cost", "mortality")
        )
        courses = {provider: (share, procedure)}
        if "complication_cost" in given:
            courses[provider] = (share * (1 - rate), procedure)
            courses[f"{provider}, with a complication"] = (share * rate, procedure + given["complication_cost"])
        for name, (chance, medical) in courses.items():
            public, voucher = given["public_share"] * medical, given["voucher_share"] * non_medical
            payment = (medical - public) + (non_medical - voucher) + indirect
            paths.append(_Path(name, chance, mortality, public, voucher, payment))
    return paths


def _public_cost(given: Arrays, paths: list[_Path], xp: ModuleType) -> Array:
    """Capacity is each group's and condition's own, as in the annex's equation 4."""
    treated = given["population"] * given["incidence"] * given["access"]
    over = xp.maximum(treated - given["capacity"] * treated[:1], 0) * (given["over_capacity_factor"] - 1)
    medical = sum(path.share * path.public_medical_cost for path in paths)
    return (treated + over) * medical + treated * sum(path.share * path.voucher for path in paths)


def _expected_payment(given: Arrays, paths: list[_Path]) -> Array:
    return given["access"] * sum(path.share * path.payment for path in paths)


def _bills(given: Arrays) -> list[Payments]:
    treated = given["population"] * given["incidence"] * given["access"]
    return [Payments(path.name, treated * path.share, path.payment) for path in _paths(given)]


def _payments(given: Arrays, context: Context) -> list[Payments]:
    if context.option("poverty") == "realised":
        return _bills(given)
    return [Payments("mean case", given["population"] * given["incidence"], _expected_payment(given, _paths(given)))]


def _financial_risk(given: Arrays, context: Context, incomes: Slices, public_cost: Array) -> ByPolicyAndGroup:
    paths, each, tax_rate = _paths(given), jnp.maximum(given["incidence"], 1), None  # a person's gambles
    chances = [given["incidence"] * given["access"] * path.share / each for path in paths]
    result = premium_level(given, context, incomes, given["population"] * each, [p.payment for p in paths], chances)
    if "tax_share" in given:
        tax_rate, result["tax"] = _flat_tax(given, context, incomes, public_cost)
    return result | hardship_levels(given, context, incomes, _payments(given, context), tax_rate)


def _flat_tax(given: Arrays, context: Context, incomes: Slices, public_cost: Array) -> tuple[Array, Array]:
    """The rate under each policy, and what each group pays. A policy that saves money gives a rebate."""
    earned = jnp.broadcast_to(given["population"] * incomes.mean, (*context.shape[:2], 1))
    added = difference(public_cost, public_cost[:1]).reshape(len(public_cost), -1).sum(1)[:, None, None]
    rate = given["tax_share"] * added / earned.sum(GROUP, keepdims=True)
    rate = jnp.where(rate < 1, rate, jnp.nan)
    return rate, context.shared((rate * earned)[:, :, 0])


def _review(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    arrays: dict[str, Any] = arrays_at(table)
    typed = typed_rows(table)
    review_burden(arrays, typed, problems)
    review_payments(table, context, _bills(arrays), place, problems)
    local = [name for name in typed if name.startswith("local_") and name in table.declared]
    if local and "local_share" not in typed:
        problems.warn(
            typed[local[0]],
            f"{local[0]} has no effect: without local_share, everyone sees the specialist. "
            "Add a row for local_share, or remove this one.",
        )
    if "local_share" in typed and (arrays["local_share"] < 1).any():
        _review_specialist(table, local, problems)
    for provider in ("specialist", "local"):
        mortality, rate = f"{provider}_mortality", f"{provider}_complication_rate"
        if mortality in typed and (arrays[mortality] > arrays["untreated_mortality"]).any():
            problems.warn(
                typed[mortality],
                f"{mortality} is above untreated_mortality, so more care adds deaths. Check both values.",
            )
        if rate in typed and "complication_cost" not in typed:
            problems.warn(
                typed[rate],
                f"{rate} has no effect without complication_cost. Deaths from complications belong in {mortality}.",
            )
    if not {"capacity", "over_capacity_factor"} & typed.keys() and not problems.errors:
        _review_capacity(arrays, context, typed["access"], problems)
    if "tax_share" in typed:
        _review_tax(arrays, context, typed["tax_share"], problems)


def _review_specialist(table: PriorsTable, local: list[str], problems: Problems) -> None:
    """The local provider's figures default to the specialist's, but the specialist's default to 0."""
    typed = typed_rows(table)
    for name in local:
        specialist = name.replace("local_", "specialist_")
        is_zero = all(entry.default or entry.row.value == 0 for entry in table.entries[name])
        if specialist in table.declared and specialist not in typed and not is_zero:
            warn_of_absent(name, specialist, "it is 0", typed, problems)


def _added_cost(arrays: dict[str, Any], context: Context) -> np.ndarray:
    cost = np.broadcast_to(_public_cost(arrays, _paths(arrays), np), context.shape).sum((1, 2))
    return cost - cost[0]


def _review_capacity(arrays: dict[str, Any], context: Context, row: Place, problems: Problems) -> None:
    """The defaults are the annex's guess for rural Ethiopia, and can nearly double a policy's cost."""
    added = _added_cost(arrays, context)
    surcharge = added - _added_cost(arrays | {"over_capacity_factor": 1}, context)
    if (surcharge > _NOTABLE_SURCHARGE * np.abs(added)).any():
        problems.warn(
            row,
            "by default, use beyond 110% of the status quo's costs the government double, which adds up to "
            f"{surcharge.max():,.0f} to a policy's public cost here. Give over_capacity_factor to confirm or change "
            "that; 1 keeps the cost per case constant.",
        )


def _review_tax(arrays: dict[str, Any], context: Context, row: Place, problems: Problems) -> None:
    if not context.incomes.are_given(arrays):
        needs = " and ".join(context.incomes.needs)
        problems.add(row, f"tax_share needs {needs}. Add rows for them, or remove tax_share.")
        return
    survey = context.incomes.distribution
    mean = survey.mean if isinstance(survey, Survey) and "income_mean" not in arrays else arrays["income_mean"]
    earned = (arrays["population"] * mean).sum((1, 2))
    if (rate := (arrays["tax_share"].ravel() * _added_cost(arrays, context) / earned).max()) >= 1:
        problems.add(
            row,
            f"the tax would take {rate:.0%} of all income. Check that costs and incomes are in one currency and for "
            "one period, or lower tax_share.",
        )


MODEL = Model(
    "access",
    (*_PARAMETERS, *PEOPLE, *PROTECTION),
    levels,
    options=(POVERTY,),
    reviews=(_review,),
    payments=_payments,
)
