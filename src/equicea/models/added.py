"""Adds to any model what the analysis file defines: the user's own outcomes, and a factor on the threshold."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP
from equicea.models import BUILT_IN
from equicea.models.levels import NAMED, is_taken
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model
from equicea.parameters.declaration import ANY, POSITIVE, Parameter
from equicea.settings.analysis import Settings

_FACTOR = Parameter("decision.threshold_factor", "multiplies the threshold", valid=POSITIVE, axes=())


def with_additions(model: Model, settings: Settings, place: Place, problems: Problems) -> Model:
    for name, outcome in settings.outcomes.items():
        here = place.under(NAMED + name)
        if not name.isidentifier() or is_taken(name):
            problems.add(
                here,
                "this name is already in use, or has characters other than letters, digits and underscores. "
                "Rename the outcome.",
            )
        elif outcome.formula is None and (model.outside or model.name in BUILT_IN):
            problems.add(here, 'this outcome has no formula. Add one, as in formula = "cases * days_in_hospital".')
        elif outcome.discount and (outcome.formula is not None or settings.cohort is None):
            problems.add(here.under("discount"), "only a cohort's rewards are discounted. Discount in the formula.")
    named = tuple(key for key in settings.formulas if key.startswith(NAMED))
    added = [Parameter(key, "an outcome's total in the group", valid=ANY, summed=(GROUP, CONDITION)) for key in named]
    added += [_FACTOR] if _FACTOR.name in settings.formulas else []
    if not added:
        return model
    return replace(model, parameters=(*model.parameters, *added), levels=_WithAdditions(model.levels, named))


@dataclass(frozen=True)
class _WithAdditions:
    """Equal for equal analyses, so that loading one again compiles nothing."""

    levels: Callable[[Arrays, Context], ByPolicyAndGroup]
    named: tuple[str, ...]

    def __call__(self, given: Arrays, context: Context) -> ByPolicyAndGroup:
        levels = self.levels(given, context) | {name: context.summed(given[name]) for name in self.named}
        return levels | ({"threshold_factor": given[_FACTOR.name].reshape(())} if _FACTOR.name in given else {})
