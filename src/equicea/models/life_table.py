"""What `[life_table]` adds to any model: the ratios that scale the table, and the checks on its use."""

from dataclasses import dataclass, field, replace

from equicea._core.errors import Place, Problems
from equicea.models.model import Context, Model
from equicea.parameters.life_table import MORTALITY_RATIO, QUALITY_RATIO
from equicea.parameters.life_table_checks import review_life_table_use
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings


def with_life_table(model: Model, settings: Settings, place: Place) -> Model:
    """A user's function may take a ratio as an argument too. It is then the same parameter."""
    if settings.life_table is None:
        return model
    parameters = {parameter.name: parameter for parameter in model.parameters}
    for ratio in (MORTALITY_RATIO, QUALITY_RATIO):
        own_default = parameters.get(ratio.name, ratio).default
        parameters[ratio.name] = ratio if own_default is None else replace(ratio, default=own_default)
    review = _Review(settings.cohort.cycle_years if settings.cohort else 1, place.under("life_table"))
    return replace(model, parameters=tuple(parameters.values()), reviews=(*model.reviews, review))


@dataclass(frozen=True)
class _Review:
    cycle_years: float
    settings_place: Place = field(compare=False)

    def __call__(self, table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
        review_life_table_use(table, self.cycle_years, self.settings_place, problems)
