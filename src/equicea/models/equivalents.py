"""`[decision.health_equivalents]`, added to any model: what one unit of an outcome is worth, in units of health.

Each formula becomes a level that holds that worth for each group. `decision/welfare.py` multiplies it by the outcome.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import jax.numpy as jnp
import numpy as np

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.labels import GROUP
from equicea.models.levels import is_catastrophic, outcomes_given
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model
from equicea.parameters.declaration import ANY, Parameter
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at
from equicea.settings.analysis import Settings
from equicea.settings.decision import EQUIVALENT_BENEFIT, WORTH_OF

# These are in units of health, and are worked out from the ranking's own terms.
_DERIVED = ("opportunity_cost", "net_health_benefit", EQUIVALENT_BENEFIT, "ede_gain")
# The outcomes that net health benefit holds already, with how it holds each.
_COUNTED_ALREADY = {
    "health_gain": "the health gained",
    "deaths_averted": "the health gained by averting deaths",
    "public_cost": "the public cost, as health displaced",
    "tax_paid": "the public cost that the tax pays for, as health displaced",
    "net_social_benefit": "the deaths averted and the public cost",
}
_INCOMES = "payments by households, and rows for income_mean and income_gini"
# What an analysis needs to have each outcome that depends on more than its model.
_NEEDS = {
    "private_cost_averted": "payments by households, as in a [payments.NAME] table",
    "insurance_value": f"{_INCOMES} and population",
    "catastrophic_averted": _INCOMES,
    **dict.fromkeys(("poverty_averted", "poverty_gap_averted", "hardship_averted"), f"{_INCOMES} and the poverty line"),
}
_OF_PAYMENTS = (*_NEEDS, "net_social_benefit")
_IN_MONEY = (
    "private_cost_averted", "insurance_value", "poverty_gap_averted", "tax_paid", "public_cost", "net_social_benefit"
)  # fmt: skip
_MOST_TIMES_THRESHOLD = 100  # money that buys this many times the health that it does at the threshold is a slip


def with_equivalents(model: Model, settings: Settings, place: Place, problems: Problems) -> Model:
    """The model, with a level for the worth of each outcome listed. `place` is the analysis file."""
    outcomes = tuple(settings.health_equivalents)
    if settings.decision is None or not outcomes:
        return model
    if EQUIVALENT_BENEFIT in settings.outcomes:
        message = "with [decision.health_equivalents], this is the name of what policies are ranked on."
        problems.add(place.under(f"outcomes.{EQUIVALENT_BENEFIT}"), f"{message} Rename your outcome.")
    for outcome in outcomes:
        if outcome in _DERIVED and outcome not in settings.outcomes:
            message = f"{outcome} is in units of health, and the ranking counts it already. Remove this line."
            problems.add(place.under(WORTH_OF + outcome), message)

    meaning = "the health that one unit of the outcome is worth"
    worths = [Parameter(WORTH_OF + outcome, meaning, valid=ANY, axes=(GROUP,)) for outcome in outcomes]
    directions = tuple((outcome, settings.better(outcome)) for outcome in outcomes)
    return replace(
        model,
        parameters=(*model.parameters, *worths),
        levels=_WithWorths(model.levels, outcomes, place),
        reviews=(*model.reviews, _Review(directions, settings.decision.threshold, place)),
    )


@dataclass(frozen=True)
class _WithWorths:
    """A model's levels with the worths added. Equal for equal analyses, so that loading one again compiles nothing."""

    levels: Callable[[Arrays, Context], ByPolicyAndGroup]
    outcomes: tuple[str, ...]
    place: Place = field(compare=False)

    def __call__(self, given: Arrays, context: Context) -> ByPolicyAndGroup:
        levels = self.levels(given, context)
        self._check_outcomes_exist(levels)  # only a run of the model shows which outcomes it has
        _, groups, _ = context.shape
        keys = [WORTH_OF + outcome for outcome in self.outcomes]
        return levels | {key: jnp.broadcast_to(given[key].ravel(), groups) for key in keys}

    def _check_outcomes_exist(self, levels: ByPolicyAndGroup) -> None:
        known = outcomes_given(levels)
        for outcome in self.outcomes:
            if outcome in known:
                continue
            if outcome in _NEEDS:
                remedy = f"It needs {_NEEDS[outcome]}. Add what is missing, or remove this line."
            else:
                remedy = nearest(outcome, known)
            message = f'"{outcome}" is not an outcome of this analysis. {remedy}'
            raise refuse(self.place.under(WORTH_OF + outcome), message)


@dataclass(frozen=True)
class _Review:
    """Warns of a worth that has the wrong sign or scale, or that counts something twice. A 0 counts nothing."""

    directions: tuple[tuple[str, int], ...]  # each outcome, and what `Settings.better` says of it
    threshold: float = field(compare=False)
    place: Place = field(compare=False)

    def __call__(self, table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
        arrays = arrays_at(table)
        counted = []
        for outcome, better in self.directions:
            worth = np.nan_to_num(arrays.get(WORTH_OF + outcome, 0.0))
            here = self.place.under(WORTH_OF + outcome)
            if np.any(worth):
                counted.append(outcome)
            if np.any(better * worth < 0):
                problems.warn(here, _wrong_sign(outcome, better))
            largest = float(np.max(abs(worth)))
            if outcome in _IN_MONEY and largest * self.threshold > _MOST_TIMES_THRESHOLD:
                problems.warn(
                    here,
                    f"this values a unit of health at {1 / largest:.3g} in money, against a threshold of "
                    f"{self.threshold:g}. The worth is health per unit of money: write 1 / the value of health.",
                )
            if np.any(worth) and outcome in _COUNTED_ALREADY:
                message = f"net health benefit already counts {_COUNTED_ALREADY[outcome]}, so this counts it again."
                problems.warn(here, f"{message} Unless that extra weight is meant, remove this line.")

        for first, second in itertools.combinations(counted, 2):
            if _count_the_same_payments(first, second):
                problems.warn(
                    self.place.under(WORTH_OF + second),
                    f"{first} and {second} come from the same out-of-pocket payments, so the ranking may count a "
                    "payment twice. Keep one of the two, or let each worth cover only what the other leaves out.",
                )


def _count_the_same_payments(first: str, second: str) -> bool:
    """Whether two outcomes are two measures of one thing: what households pay.

    The value of insurance is what they would pay to be rid of the risk, over and above the expected payment. So it adds
    to the private cost without overlap.
    """
    if {first, second} in ({"private_cost_averted", "insurance_value"}, {"net_social_benefit", "insurance_value"}):
        return False
    return all(outcome in _OF_PAYMENTS or is_catastrophic(outcome) for outcome in (first, second))


def _wrong_sign(outcome: str, better: int) -> str:
    if better > 0:
        found = f"more {outcome} is better, but its worth is below 0, so the ranking favours policies with less of it."
        return f"{found} Make the worth positive."
    found = f"less {outcome} is better, but its worth is above 0, so the ranking favours policies with more of it."
    return f"{found} Put a minus sign before the worth."
