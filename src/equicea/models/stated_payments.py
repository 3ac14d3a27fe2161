"""Adds the out-of-pocket payments under `[payments.NAME]`, and the `[incomes]` that they come from, to any model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import jax.numpy as jnp
import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP
from equicea.equations.survey import Survey
from equicea.files.read.analysis_file import beside
from equicea.files.read.survey.table import read_survey
from equicea.models.incomes import PROTECTION, group_incomes, review_incomes
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, IncomeRules, Model, Payments
from equicea.models.payments import hardship_levels, premium_level
from equicea.models.plausibility import review_line, review_payments, typed_rows
from equicea.parameters.declaration import ANY, Parameter
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at
from equicea.settings.analysis import Settings
from equicea.settings.protection import Incomes


def with_payments(model: Model, settings: Settings, folder: Path, place: Place, problems: Problems) -> Model:
    """The names of `PROTECTION` are reserved only in a model that has payments."""
    if settings.payments:
        model = _with_stated(model, settings)
    if model.payments is None:
        if settings.incomes != Incomes():
            message = "no out-of-pocket payment uses these incomes. Add a [payments.NAME] table, or remove [incomes]."
            problems.add(place.under("incomes"), message)
        return model
    stated, files = settings.incomes, model.files
    distribution: str | Survey = stated.distribution
    if stated.file and stated.income:
        files += (beside(folder, stated.file),)
        distribution = Survey(*read_survey(files[-1], stated, settings.reading, problems))
    rules = IncomeRules(distribution, stated.hardship_share, stated.catastrophic_shares)
    return replace(model, incomes=rules, files=files, reviews=(*model.reviews, review_incomes, review_line))


def _with_stated(model: Model, settings: Settings) -> Model:
    declared = {parameter.name: parameter for parameter in model.parameters}
    for parameter in PROTECTION:
        own = declared.get(parameter.name, parameter)  # an argument of the user's function keeps its default
        default = parameter.default if own.default is None and not own.required else own.default
        declared[parameter.name] = replace(parameter, default=default, required=own.required)
    for name in settings.payments:
        count = Parameter(f"payments.{name}.count", "payments in the group, per period", summed=(GROUP, CONDITION))
        amount = Parameter(f"payments.{name}.amount", "of each payment; negative for a transfer", valid=ANY)
        declared |= {count.name: count, amount.name: amount}
    risks = tuple(name for name, payment in settings.payments.items() if not payment.certain)
    stated = _Stated(model.levels, model.payments, tuple(settings.payments), risks)
    return replace(
        model,
        parameters=tuple(declared.values()),
        levels=stated,
        payments=_AllPayments(stated),
        reviews=(*model.reviews, _Review(stated)),
    )


@dataclass(frozen=True)
class _Stated:
    """A model's levels with those of the stated payments added. Equal for equal analyses, as are the two below."""

    levels: Callable[[Arrays, Context], ByPolicyAndGroup]
    own_payments: Callable[[Arrays, Context], list[Payments]] | None
    names: tuple[str, ...]
    risks: tuple[str, ...]  # those that are not certain

    def __call__(self, given: Arrays, context: Context) -> ByPolicyAndGroup:
        levels = self.levels(given, context)
        payments, risks = _payments(given, self.names), _payments(given, self.risks)
        added = {"private_cost": context.summed(sum(paid.count * paid.amount for paid in payments))}
        if (incomes := group_incomes(given, context)) is not None:
            added |= hardship_levels(given, context, incomes, payments)
            # Where a model values none of its own payments' risk, a value for the others alone would mislead.
            valued = self.own_payments is None or "risk_premium" in levels
            if valued and not risks:
                added["risk_premium"] = context.summed(0.0)
            elif valued and "population" in given:
                gambles = jnp.maximum(sum(paid.count for paid in risks), given["population"])
                amounts, chances = [paid.amount for paid in risks], [paid.count / gambles for paid in risks]
                added |= premium_level(given, context, incomes, gambles, amounts, chances)
        return levels | {name: levels.get(name, 0) + level for name, level in added.items()}


@dataclass(frozen=True)
class _AllPayments:
    stated: _Stated

    def __call__(self, given: Arrays, context: Context) -> list[Payments]:
        own = self.stated.own_payments(given, context) if self.stated.own_payments else []
        return [*own, *_payments(given, self.stated.names)]


@dataclass(frozen=True)
class _Review:
    stated: _Stated

    def __call__(self, table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
        arrays, typed = arrays_at(table), typed_rows(table)
        if "private_cost" in typed and "private_cost" in table.declared:
            _review_cost_given_twice(arrays, self.stated.names, context, typed["private_cost"], problems)
        if not self.stated.risks or not context.incomes.are_given(arrays):
            return
        if "population" in arrays:
            risks = _payments(arrays, self.stated.risks)  # type: ignore[arg-type]
            review_payments(table, context, risks, place, problems)
        else:
            message = (
                "insurance_value is left out, since the probability of an out-of-pocket payment needs population. "
                "Add rows for that."
            )
            problems.warn(typed[f"payments.{self.stated.risks[0]}.count"], message)


def _review_cost_given_twice(
    arrays: Mapping[str, np.ndarray], names: tuple[str, ...], context: Context, place: Place, problems: Problems
) -> None:
    """Payments are added to the rows for `private_cost`, so rows that equal one of them, or their sum, repeat it."""
    typed_cost = np.broadcast_to(arrays["private_cost"], context.shape)
    costs = [arrays[f"payments.{name}.count"] * arrays[f"payments.{name}.amount"] for name in names]
    if typed_cost.any() and any(np.allclose(typed_cost, cost, rtol=1e-3, atol=0) for cost in (*costs, sum(costs))):
        problems.warn(
            place,
            "private_cost equals count × amount under [payments], which is added to it, so the same out-of-pocket "
            "payments count twice. Remove the rows for private_cost.",
        )


def _payments(given: Arrays, names: tuple[str, ...]) -> list[Payments]:
    return [Payments(name, given[f"payments.{name}.count"], given[f"payments.{name}.amount"]) for name in names]
