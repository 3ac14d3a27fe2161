"""Takes a benefit package's list of interventions from its priors table, where the analysis file lists none."""

from collections.abc import Sequence

from equicea._core.errors import Place, refuse
from equicea._core.labels import ALL, EACH, fold
from equicea.files.read.analysis_file import make_settings
from equicea.parameters.rows import Row
from equicea.settings.analysis import Settings

NOTHING = "nothing"  # the status quo of such a package, in which no intervention is funded


def with_policies_from_rows(settings: Settings, rows: Sequence[Row], place: Place) -> Settings:
    """The settings with a list of policies: "nothing", then each policy that the rows name, in order of first use."""
    policy_by_folded_name = {NOTHING: NOTHING}
    for row in rows:
        without_case = fold(row.policy)
        names_one_policy = without_case not in ("", ALL, EACH)
        if names_one_policy:
            policy_by_folded_name.setdefault(without_case, row.policy)
    policies = list(policy_by_folded_name.values())
    if policies == [NOTHING]:
        message = 'the priors table names no intervention. Name them in a column headed "policy", or list them here.'
        raise refuse(place.under("policies"), message)
    return make_settings(settings.model_dump() | {"policies": policies}, place)
