"""`model = "formulas"`: the priors table gives total health and costs, as in aggregate DCEA or a decision tree."""

from dataclasses import replace

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION, GROUP
from equicea.models.levels import NAMED
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model
from equicea.models.people import PEOPLE
from equicea.models.plausibility import review_empty_status_quo
from equicea.parameters.declaration import ANY, Parameter
from equicea.parameters.table import PriorsTable

_MEANINGS = {
    "health": "healthy years in the group under the policy, or their gain over the status quo",
    "public_cost": "what the government spends on the group under the policy, in total",
    "deaths": "deaths in the group under the policy",
    "private_cost": "what the group's households pay under the policy, in total",
}
_LEVELS = tuple(
    Parameter(name, meaning, 0, ANY, summed=(GROUP, CONDITION), absent_without_rows=True)
    for name, meaning in _MEANINGS.items()
)


def levels(given: Arrays, context: Context) -> ByPolicyAndGroup:
    return {name: context.summed(given[name]) for name in _MEANINGS if name in given}


def _review(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    if not any(name in _MEANINGS or name.startswith((NAMED, "payments.")) for name in table.entries):
        problems.add(place, f"the formulas model has no outcome. Add rows for any of: {', '.join(_MEANINGS)}.")
    review_empty_status_quo(table, problems)


MODEL = Model("formulas", (*_LEVELS, *(replace(p, required=False) for p in PEOPLE)), levels, reviews=(_review,))
