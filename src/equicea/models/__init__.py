"""Models: pure JAX functions from parameters to outcome levels by policy and group."""

from pathlib import Path

from equicea._core.errors import Place, nearest, refuse
from equicea.models import access, formulas, prevention_treatment
from equicea.models.cohort import cohort_model
from equicea.models.model import Model
from equicea.models.partitioned_survival import partitioned_survival_model
from equicea.settings.analysis import Settings
from equicea.settings.cohort import PARTITIONED_SURVIVAL

BUILT_IN = {model.name: model for model in (prevention_treatment.MODEL, access.MODEL, formulas.MODEL)}


def find_model(settings: Settings, folder: Path, place: Place) -> Model:
    """The model that an analysis names. Its paths are relative to `folder`."""
    if settings.model == "cohort":
        return cohort_model(settings, place)
    if settings.is_partitioned:
        return partitioned_survival_model(settings, place)
    if settings.cohort:
        message = f'only model = "cohort" or "{PARTITIONED_SURVIVAL}" reads this table.'
        raise refuse(place.under("cohort"), f"{message} Remove it, or correct the model.")
    if settings.model == "draws":
        from equicea.models.draws import read_model

        return read_model(settings, folder, place)
    if ":" in settings.model or settings.model.lower().endswith(".py"):
        from equicea.models.own_file import read_own_model

        return read_own_model(settings, folder, place.under("model"))
    if settings.model not in BUILT_IN:
        choices = nearest(settings.model, [*BUILT_IN, "cohort", PARTITIONED_SURVIVAL, "draws", "file.py:function"])
        raise refuse(place.under("model"), f'"{settings.model}" is not a model. {choices}')
    return BUILT_IN[settings.model]
