"""An analysis as it was written: its settings, its model and the rows of its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from equicea._core.errors import Place, Problems
from equicea._core.interpretation import Interpretation
from equicea._core.labels import Labels, fold
from equicea.engine.listed_policies import with_policies_from_rows
from equicea.files.read.analysis_file import beside
from equicea.files.read.grid import split_sheet
from equicea.files.read.lookups import Lookups
from equicea.files.read.priors.table import read_all_priors, read_priors
from equicea.models.added import with_additions
from equicea.models.draws import notes_on_draws, with_all_draws
from equicea.models.model import Model
from equicea.models.stated_payments import with_payments
from equicea.parameters.entries import Entry, match_rows
from equicea.parameters.formulas import parse
from equicea.parameters.rows import Row
from equicea.settings.analysis import Settings


@dataclass(frozen=True)
class Changes:
    """A scenario's table, or what `--set` gives."""

    given: Mapping[str, Any]
    place: Place


@dataclass(frozen=True, eq=False)
class Source:
    """An analysis as it was written."""

    settings: Settings
    place: Place
    folder: Path
    model: Model
    entries: list[Entry]
    overlays: Mapping[str, list[Entry]]  # the tables that scenarios lay over the first, by the path typed
    files: tuple[Path, ...]
    problems: Problems  # found while reading; reported with those of the first variant
    lookups: Lookups
    policies_from_table: bool = False

    @property
    def notes(self) -> list[str]:
        """A line or two on how each file was read. A change may look up a further file."""
        return [*self.problems.notes, *self.lookups.notes]

    @property
    def interpretations(self) -> list[Interpretation]:
        return [*self.problems.interpretations, *self.lookups.interpretations]

    def scenario(self, name: str) -> Changes:
        return Changes(self.settings.scenarios[name], self.place.under(f"scenarios.{name}"))


def read_source(settings: Settings, place: Place, folder: Path, model: Model, frame: pd.DataFrame | None) -> Source:
    """Reads the priors table, unless `frame` is one, and the scenarios' tables."""
    problems, labels = Problems(), settings.labels
    listed = [settings.priors] if isinstance(settings.priors, str) else settings.priors
    files = [] if frame is not None else [beside(folder, typed) for typed in listed]
    tables = files if frame is None else [frame]
    laid = dict.fromkeys(typed for each in settings.scenarios.values() if isinstance(typed := each.get("priors"), str))
    sheets = {fold(split_sheet(Path(typed))[1] or "") for typed in (*listed, *laid)}
    rows = read_all_priors(tables, settings, [parameter.name for parameter in model.parameters], sheets, problems)
    if from_table := not settings.policies:
        problems.stop_on_errors()  # an intervention whose row is lost would be reported missing
        settings = with_policies_from_rows(settings, rows, place)
        labels = settings.labels
    lookups = Lookups(folder, settings.reading)
    labels, overlays = replace(labels, lookups=lookups), {}
    for typed in laid:
        files.append(beside(folder, typed))
        with problems.gathering():
            reading = settings.reading.model_copy(update={"sheet": None})
            overlays[typed] = match_rows(read_priors(files[-1], reading, labels, problems, sheets), labels, problems, 1)
    entries = match_rows(rows, labels, problems) + _formula_entries(settings, labels, place, problems)
    model = with_additions(with_payments(model, settings, folder, place, problems), settings, place, problems)
    settings = with_all_draws(settings, model)
    problems.notes += notes_on_draws(settings, model)
    problems.interpretations += model.outside.interpretations if model.outside else ()
    read = (*files, *model.files, *lookups.files)
    return Source(settings, place, folder, model, entries, overlays, read, problems, lookups, from_table)


def _formula_entries(settings: Settings, labels: Labels, place: Place, problems: Problems) -> list[Entry]:
    """A key holds a full stop, which no row's name does, so these never meet a parameter of the user's."""
    entries = []
    for key, text in settings.formulas.items():
        row, formula = Row(place.under(key), key, formula=text), None
        with problems.gathering():
            formula = parse(text, labels, row.place)
        entries.append(Entry(row, labels.whole, key, key, (0, 0), formula, broken=formula is None))
    return entries
