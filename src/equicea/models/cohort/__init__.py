"""`model = "cohort"`: a Markov cohort model, in which people move between health states and accrue health and costs."""

from dataclasses import dataclass, replace

import jax.numpy as jnp

from equicea._core.errors import Place, Problems
from equicea._core.labels import fold
from equicea.models.cohort.chain import Reward, run_cohort
from equicea.models.cohort.parameters import PEOPLE_IN_STATE, cycle_length, declare
from equicea.models.cohort.review import Review
from equicea.models.incomes import group_incomes
from equicea.models.levels import NAMED
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model, Payments
from equicea.models.payments import hardship_levels
from equicea.models.pipeline import IN_RANGE
from equicea.settings.analysis import Settings

_REWARDS = (
    Reward("health", "health", "health"),
    Reward("public_cost", "public_cost", "cost"),
    Reward("private_cost", "private_cost", "cost"),
)


def cohort_model(settings: Settings, place: Place) -> Model:
    _check_settings(settings, place)
    cohort = settings.cohort
    assert cohort is not None
    rewards = rewards_of(settings)
    named = [reward.name for reward in rewards if reward.level.startswith(NAMED)]
    model = _Cohort(rewards, cohort.cycle_years)
    review = Review(
        rewards=rewards,
        cycle_years=cohort.cycle_years,
        health_unit=settings.health_unit,
        ranks_policies=settings.decision is not None,
        analysis=replace(place, key=None),
    )
    declared = declare(cohort.counting, named, has_strata=bool(settings.labels.conditions))
    parameters = (*declared, cycle_length(cohort.cycle_years), PEOPLE_IN_STATE)
    return Model("cohort", parameters, model, reviews=(review,), payments=_Payments(model))


def rewards_of(settings: Settings) -> tuple[Reward, ...]:
    """Health, costs, and each outcome of the user's that has no formula."""
    named = {name: outcome for name, outcome in settings.outcomes.items() if outcome.formula is None}
    return (*_REWARDS, *(Reward(NAMED + name, name, outcome.discount) for name, outcome in named.items()))


def _check_settings(settings: Settings, place: Place) -> None:
    problems = Problems()
    if settings.cohort is None:
        problems.add(place, f'model = "{settings.model}" needs a table [cohort]. Add it, with states, dead and cycles.')
    other_labels = {fold(label) for label in (*settings.policies, *settings.groups)}
    strata = set(map(fold, settings.labels.conditions))
    for state in settings.labels.states:
        if fold(state) in strata or fold(f"to {state}") in strata:
            problems.add(place.under("cohort.states"), f'"{state}" also names a stratum. Rename one.')
        if fold(state) in other_labels or fold(f"to {state}") in other_labels:
            problems.add(place.under("cohort.states"), f'"{state}" also names a policy or a group. Rename one.')
    problems.stop_on_errors()


@dataclass(frozen=True)
class _Cohort:
    """The model's levels. Equal for equal analyses, so that loading one again compiles nothing."""

    rewards: tuple[Reward, ...]
    cycle_years: float

    def __call__(self, given: Arrays, context: Context) -> ByPolicyAndGroup:
        incomes = group_incomes(given, context)
        run = run_cohort(given, self.rewards, self.cycle_years, count_payments=incomes is not None)
        levels = {name: context.summed(level) for name, level in run.levels.items()}
        levels[IN_RANGE] = run.in_range
        if incomes is None:
            return levels
        nothing = Payments("nothing", jnp.zeros((1, 1, 1)), jnp.zeros((1, 1, 1)))
        return levels | hardship_levels(given, context, incomes, run.payments or [nothing])


@dataclass(frozen=True)
class _Payments:
    """The out-of-pocket payments behind those levels."""

    model: _Cohort

    def __call__(self, given: Arrays, context: Context) -> list[Payments]:
        return run_cohort(given, (), self.model.cycle_years, count_payments=True).payments
