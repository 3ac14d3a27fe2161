"""Warnings about values that are each in range, but together suggest a wrong unit or a fragile result."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP, POLICY
from equicea._core.rounding import ROUNDING
from equicea.models.base_incomes import base_incomes
from equicea.models.levels import NAMED, Levels
from equicea.models.model import Context, Payments
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

_MOST_EPISODES = 20  # per person and period
_MOSTLY_POOR = 0.9
_OFTEN_CAPPED = 0.05

Values = Mapping[str, Any]  # NumPy arrays, at base values
Rows = Mapping[str, Place]


def typed_rows(table: PriorsTable) -> dict[str, Place]:
    """For each parameter that is not left to its default, where one of its rows stands."""
    return {name: entry.row.place for name, own in table.entries.items() for entry in own if not entry.default}


def review_burden(arrays: Values, typed: Rows, problems: Problems) -> None:
    if {"deaths", "population"} <= typed.keys() and (
        arrays["deaths"].sum(CONDITION, keepdims=True) > arrays["population"]
    ).any():
        problems.warn(
            typed["population"],
            "a group has more deaths than people. Give the population in people, not thousands or millions.",
        )
    if "incidence" in typed and (most := arrays["incidence"].max()) > _MOST_EPISODES:
        problems.warn(
            typed["incidence"],
            f"incidence is {most:g} episodes for each person. If that is a rate per 1,000 or 100,000, divide it.",
        )


def warn_of_absent(given: str, absent: str, consequence: str, typed: Rows, problems: Problems) -> None:
    """For a parameter that is left at its default of 0, though the row of another one calls for it."""
    message = f"{given} has a row, but {absent} has none, so {consequence}."
    problems.warn(typed[given], f"{message} Add a row for {absent}, even if 0 is what you mean.")


def review_vaccine_and_treatment(table: PriorsTable, problems: Problems) -> None:
    """Warns where a parameter has no row, though other rows make sense only if it is above its default of 0."""
    arrays, typed = arrays_at(table), typed_rows(table)

    def needs(given: str, absent: str, consequence: str) -> None:
        if given in typed and absent not in typed:
            warn_of_absent(given, absent, consequence, typed, problems)

    def differs_by_policy(name: str) -> bool:
        return bool((arrays[name] != arrays[name][:1]).any())

    if differs_by_policy("vaccine_coverage"):
        needs("vaccine_coverage", "vaccine_effectiveness", "the vaccine prevents nothing")
        needs("doses" if "doses" in typed else "delivery_cost", "vaccine_price", "the vaccine is free")
    if differs_by_policy("treatment_coverage") and arrays["deaths"].any():
        needs("treatment_coverage", "treatment_effectiveness", "more treatment averts no deaths")
    costs = [f"{setting}_{payer}_cost" for setting in ("inpatient", "outpatient") for payer in ("public", "private")]
    for cost in [name for name in costs if name in typed][:1]:
        needs(cost, "incidence", "there are no episodes to pay for")
        needs(cost, "treatment_coverage", "no episode is treated or paid for")
    if arrays["inpatient_share"].any():
        needs("outpatient_public_cost", "inpatient_public_cost", "admissions cost the government nothing")
        needs("outpatient_private_cost", "inpatient_private_cost", "admissions cost households nothing")

    # The status quo is left out, since a table may well give it a price and no coverage.
    has_coverage = table.settled_by("vaccine_coverage", lambda entry: not entry.default).any((GROUP, CONDITION))
    has_coverage = np.broadcast_to(has_coverage, len(table.labels.policies))
    described = {entry.where[POLICY]: entry for entry in table.entries["vaccine_effectiveness"]}
    for policy, entry in described.items():
        if policy and not has_coverage[policy] and entry.row.value != 0:
            missing = table.labels.name("vaccine_coverage", (policy, None, None))
            message = f"{entry.name} has no effect, since no row gives {missing} and so nobody is vaccinated."
            problems.warn(entry.row.place, f"{message} Add that row.")


def review_empty_status_quo(table: PriorsTable, problems: Problems) -> None:
    """A table whose own status quo is not called "nothing" has it taken for one more intervention."""
    is_empty = any(entry.default and entry.names_policy for entry in table.entries.get("deaths", ()))
    if problems.errors or not is_empty or "deaths" not in (typed := typed_rows(table)):
        return
    if (arrays_at(table)["deaths"][1:].sum((1, 2)) > 0).all():
        status_quo = table.labels.policies[0]
        problems.warn(
            typed["deaths"],
            f'nobody dies under the status quo, "{status_quo}", so every intervention counts as causing its deaths. If '
            "the table has a status quo of its own, list the policies in the analysis file, with that one first. If "
            f'not, give deaths a row under "{status_quo}".',
        )


def review_line(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    arrays, typed = arrays_at(table), typed_rows(table)
    # Values out of range have no distribution.
    if problems.errors or not context.incomes.are_given(arrays) or "poverty_line" not in typed:
        return
    if (poor := base_incomes(arrays, context.incomes).share_below(arrays["poverty_line"]).min()) > _MOSTLY_POOR:
        incomes = "income_mean" if "income_mean" in typed else "the survey's incomes"
        problems.warn(
            typed["poverty_line"],
            f"at least {np.floor(100 * poor):g}% of people are below this line. Check that it and {incomes} are in "
            "one currency, for one period.",
        )


def review_payments(
    table: PriorsTable, context: Context, payments: Sequence[Payments], place: Place, problems: Problems
) -> None:
    """`payments` are those that enter the insurance value, in NumPy."""
    arrays, typed = arrays_at(table), typed_rows(table)
    if problems.errors or not context.incomes.are_given(arrays):
        return
    incomes = base_incomes(arrays, context.incomes)
    shares = (incomes.share_below(x.amount * (x.count > 0) / arrays["payment_cap"]) for x in payments)
    if (capped := max((share * (arrays["risk_aversion"] > 0)).max() for share in shares)) > _OFTEN_CAPPED:
        problems.warn(
            typed.get("payment_cap") or typed.get("income_mean") or place,
            f"an out-of-pocket payment is more than payment_cap allows for up to {capped:.0%} of people, "
            "so insurance_value "
            "depends mostly on that cap, and may change several-fold with it. Try other caps before you quote it. "
            "No other outcome depends on the cap.",
        )


def impossible_deaths(base: Levels, policies: Sequence[str], groups: Sequence[str]) -> list[str]:
    """Warnings where a policy averts more deaths than occur.

    With no deaths under the status quo, the other policies' figures are changes, and may be below 0.
    """
    if "deaths" not in base:
        return []
    deaths = np.asarray(base["deaths"])  # policy × group
    too_many = (deaths[0] > 0) & (deaths < -ROUNDING * deaths[0])
    return [
        f'"{policies[policy]}" averts {deaths[0, group] - deaths[policy, group]:,.6g} deaths{_in(groups, group)}, but '
        f"only {deaths[0, group]:,.6g} occur under the status quo. Give every policy its own number of deaths, not "
        "the change, and check that effects are shares rather than percentages."
        for policy, group in np.argwhere(too_many)[:1]
    ]


def impossible_sums(base: Levels, added: Mapping[str, np.ndarray], groups: Sequence[str]) -> list[str]:
    """Warnings where a package removes more of a total than the status quo has, though no intervention does alone.

    `added` is what the package adds to each level, by group. Health counts where it is given as a loss, below 0.
    """
    found = []
    for name, change in added.items():
        sign = -1 if name == "health" else 1
        amounts, removed = sign * np.asarray(base[name]), -sign * change  # policy × group, and by group
        is_count = (amounts[0] > 0) & (amounts >= 0).all(0)
        for group in np.flatnonzero(is_count & (removed > amounts[0] * (1 + ROUNDING)))[:1]:
            what = "lost health" if name == "health" else name.removeprefix(NAMED)
            there_is = f"where the status quo has {amounts[0, group]:,.6g}"
            found.append(f"{what} by {removed[group]:,.6g}{_in(groups, group)}, {there_is}")
    if not found:
        return []
    return [
        f"The chosen package reduces {'; and '.join(found)}. That cannot happen: a package adds up its interventions' "
        "effects, so it counts twice what two of them both avert. List those that overlap under choose.substitutes, "
        "with their combination as one more intervention if you want it."
    ]


def _in(groups: Sequence[str], at: int) -> str:
    return f' in "{groups[at]}"' if len(groups) > 1 else ""
