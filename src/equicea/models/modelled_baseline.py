"""`baseline = "modelled"` under `[decision]`: the status quo's own health counts as part of each group's baseline."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model
from equicea.models.people import HEALTH_PER_DEATH
from equicea.models.pipeline import IN_RANGE
from equicea.parameters.declaration import NON_NEGATIVE
from equicea.parameters.formulas import Call, Number, Pick
from equicea.parameters.slots import COHORT_SIZE, STRATUM_SHARE
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at
from equicea.settings.analysis import Settings

_SAME_MIX = 1e-3  # shares of a stratum that differ by less were only rounded
_SAME_SIZE = 0.01  # a cohort within this share of its group is the whole group


def with_modelled_baseline(model: Model, settings: Settings, place: Place, problems: Problems) -> Model:
    """The model, with the status quo's health per person added to `baseline_health`, whose default is then 0."""
    if settings.decision is None or settings.decision.baseline != "modelled":
        return model
    if model.outside or HEALTH_PER_DEATH in model.parameters:
        message = f'model = "{model.name}" does not simulate the health of each group under the status quo.'
        problems.add(place.under("decision.baseline"), f"{message} Remove this key, and give baseline_health.")
        return model
    parameters = []
    for parameter in model.parameters:
        if parameter.name == "baseline_health":
            meaning = "health per person besides what the model gives the status quo, such as years already lived"
            parameter = replace(parameter, meaning=meaning, default=0, valid=NON_NEGATIVE)
        elif parameter.name == "population":
            parameter = replace(parameter, required=True)
        parameters.append(parameter)
    reviews = (*model.reviews, _review_mix_of_strata, _review_people_covered, _review_whole_life_added)
    return replace(model, parameters=tuple(parameters), levels=_WithBaseline(model.levels), reviews=reviews)


@dataclass(frozen=True)
class _WithBaseline:
    """Equal for equal analyses, so that loading one again compiles nothing."""

    levels: Callable[[Arrays, Context], ByPolicyAndGroup]

    def __call__(self, given: Arrays, context: Context) -> ByPolicyAndGroup:
        levels = self.levels(given, context)
        # Without health `[decision]` is refused, and a breakdown needs no baseline.
        if "health" not in levels or context.keeps_conditions:
            return levels
        modelled = levels["health"][0] / given["population"][0, :, 0]
        baseline = given["baseline_health"][0, :, 0] + modelled
        return levels | {"baseline_health": baseline, IN_RANGE: levels.get(IN_RANGE, True) & (baseline > 0).all()}


def _review_mix_of_strata(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    """Modelled health is health still to come, so a group with more young people would look better off."""
    if problems.errors:
        return
    arrays = arrays_at(table)
    sizes = arrays.get(COHORT_SIZE, arrays.get(STRATUM_SHARE))
    if sizes is None or sizes.shape[CONDITION] == 1 or np.ptp(arrays["baseline_health"]) > 0:
        return
    with np.errstate(all="ignore"):
        shares = sizes / sizes.sum(CONDITION, keepdims=True)
    if np.ptp(shares, axis=GROUP).max() > _SAME_MIX:
        problems.warn(
            place,
            'baseline = "modelled" counts only health still to come, and the groups are mixed differently over the '
            "strata, so a younger group would look better off. Give each group's healthy years already lived as "
            "baseline_health.",
        )


def _review_people_covered(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    """The health of a cohort of patients, spread over their whole group, is no baseline by itself."""
    if problems.errors or not table.labels.states:
        return
    arrays = arrays_at(table)
    if COHORT_SIZE not in arrays or arrays["baseline_health"].any():
        return
    followed = np.broadcast_to(arrays[COHORT_SIZE].reshape(arrays[COHORT_SIZE].shape[:3]), context.shape)[0].sum(-1)
    population = arrays["population"][0].reshape(-1)
    if not np.allclose(followed, population, rtol=_SAME_SIZE, atol=0):
        problems.warn(
            place,
            f'baseline = "modelled" divides the health of {followed.sum():,.0f} people in the cohort by a population '
            "of another size, so it is nobody's health per person. Remove that key and give baseline_health; or, to "
            "judge inequality within the cohort, make population its size.",
        )


def _review_whole_life_added(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    """An expectancy at birth already holds the years that the model simulates."""
    for entry in table.entries.get("baseline_health", ()):
        formula = entry.formula.operand if isinstance(entry.formula, Pick) else entry.formula
        if isinstance(formula, Call) and formula.life_table and formula.operands[0] == Number(0):
            problems.warn(
                entry.row.place.at("formula"),
                'baseline_health is a whole life expectancy, and baseline = "modelled" adds the years in the model to '
                "it, so they count twice. Remove that key, or give only the healthy years already lived.",
            )
            return
