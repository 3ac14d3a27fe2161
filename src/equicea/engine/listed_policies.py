"""A package whose interventions are listed by its table, after an empty status quo."""

from collections.abc import Sequence

from equicea._core.errors import Place, refuse
from equicea._core.labels import ALL, EACH, fold
from equicea.files.read.analysis_file import make_settings
from equicea.parameters.rows import Row
from equicea.settings.analysis import Settings

NOTHING = "nothing"


def with_policies_from_rows(settings: Settings, rows: Sequence[Row], place: Place) -> Settings:
    """The settings with the policies that the rows name, in the order of their first rows."""
    policies = {NOTHING: NOTHING}
    for row in rows:
        if fold(row.policy) not in ("", ALL, EACH):
            policies.setdefault(fold(row.policy), row.policy)
    if len(policies) == 1:
        message = 'the priors table names no intervention. Name them in a column headed "policy", or list them here.'
        raise refuse(place.under("policies"), message)
    return make_settings(settings.model_dump() | {"policies": [*policies.values()]}, place)
