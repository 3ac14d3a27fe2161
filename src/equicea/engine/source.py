"""Reads an analysis as the user wrote it: its settings, its model and the rows of its priors tables.

The result, a `Source`, is read once. Each scenario is then made from it, in `variant.py`, without reading a file again.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from equicea._core.errors import InputError, Place, Problems
from equicea._core.interpretation import Interpretation
from equicea._core.labels import Labels, fold
from equicea.engine.joint import awaiting_draws, drawn_parameters, read_joint_files, with_joint_priors
from equicea.engine.listed_policies import with_policies_from_rows
from equicea.files.read.analysis_file import beside
from equicea.files.read.grid import split_sheet
from equicea.files.read.life_table.table import LifeTableFile, read_life_table
from equicea.files.read.lookups import Lookups
from equicea.files.read.priors.table import read_all_priors, read_priors
from equicea.models.added import with_additions
from equicea.models.draws import notes_on_draws, with_all_draws
from equicea.models.equivalents import with_equivalents
from equicea.models.life_table import with_life_table
from equicea.models.model import Model
from equicea.models.modelled_baseline import with_modelled_baseline
from equicea.models.partitioned_survival import with_everyone_in_first_state
from equicea.models.stated_payments import with_payments
from equicea.parameters.entries import Entry, match_rows
from equicea.parameters.formulas import parse
from equicea.parameters.rows import Row
from equicea.settings.analysis import Settings


@dataclass(frozen=True)
class Changes:
    """The keys and values of one scenario, or of `--set`, with the place where they were written."""

    given: Mapping[str, object]
    place: Place


@dataclass(frozen=True, eq=False)
class Source:
    """An analysis as it was written, before any scenario is applied or any prior is fitted."""

    settings: Settings
    place: Place  # the analysis file
    folder: Path  # in which relative paths start
    model: Model
    entries: list[Entry]
    overlays: Mapping[str, list[Entry]]  # the scenarios' own priors tables, by the path as typed
    files: tuple[Path, ...]  # every file that was read
    problems: Problems  # found while reading; reported with those of the first variant
    lookups: Lookups
    policies_from_table: bool = False  # the priors table names the policies, and the analysis file does not

    @property
    def notes(self) -> list[str]:
        """A line or two on how each file was read, including any lookup table that only a scenario reads."""
        return [*self.problems.notes, *self.lookups.notes]

    @property
    def interpretations(self) -> list[Interpretation]:
        """What each column of each file was taken to be: the rows of `reading.csv`."""
        return [*self.problems.interpretations, *self.lookups.interpretations]

    def scenario(self, name: str) -> Changes:
        """The changes that the scenario of this name makes."""
        return Changes(self.settings.scenarios[name], self.place.under(f"scenarios.{name}"))


def read_source(
    settings: Settings,
    place: Place,
    folder: Path,
    model: Model,
    frame: pd.DataFrame | None,
    joint_frames: Mapping[int, pd.DataFrame] | None = None,
) -> Source:
    """Reads the priors table, the scenarios' own tables and any other file that the model needs.

    If `frame` is given, it is the priors table, and the files that `settings.priors` lists are not read. Most problems
    are kept in the result and not raised, so that the user sees them together with those that `prepare` finds.
    `joint_frames` likewise stand in for the files of `settings.joint`, by position.
    """
    problems = Problems()
    model = with_life_table(model, settings, place)
    joint_files = read_joint_files(settings, folder, joint_frames or {}, problems)
    drawn = drawn_parameters(joint_files)
    priors_paths = [settings.priors] if isinstance(settings.priors, str) else settings.priors
    overlay_paths = _overlay_paths(settings)
    joint_paths = [joint.covariance or joint.draws for joint in settings.joint]
    named_sheets = {_sheet_named_in(path) for path in (*priors_paths, *overlay_paths, *joint_paths)}

    files = [beside(folder, path) for path in priors_paths] if frame is None else []
    tables = files if frame is None else [frame]
    parameter_names = [parameter.name for parameter in model.parameters]
    rows = read_all_priors(tables, settings, parameter_names, named_sheets, problems, drawn)
    rows = awaiting_draws(rows, drawn)

    policies_from_table = not settings.policies
    if policies_from_table:
        problems.stop_on_errors()  # or an intervention whose row could not be read would be reported as missing
        settings = with_policies_from_rows(settings, rows, place)
    lookups = Lookups(folder, settings.reading, _life_table(settings, folder, place, problems))
    labels = replace(settings.labels, lookups=lookups)

    overlays = {}
    overlay_reading = settings.reading.model_copy(update={"sheet": None})  # that key is about the main table
    for path in overlay_paths:
        file = beside(folder, path)
        files.append(file)
        with problems.gathering():
            overlay_rows = read_priors(file, overlay_reading, labels, problems, named_sheets)
            overlays[path] = match_rows(overlay_rows, labels, problems, 1)

    entries = match_rows(rows, labels, problems)
    entries += _formula_entries(settings, labels, place, problems)
    if settings.is_partitioned:
        entries = with_everyone_in_first_state(entries, labels, place, problems)

    model = with_payments(model, settings, folder, place, problems)
    model = with_additions(model, settings, place, problems)
    model = with_equivalents(model, settings, place, problems)
    model = with_modelled_baseline(model, settings, place, problems)
    declared = {parameter.name: parameter for parameter in model.parameters}
    entries = with_joint_priors(entries, joint_files, labels, declared, settings.interval, problems)
    files += [file.path for file in joint_files if file.path]
    settings = with_all_draws(settings, model)
    problems.notes += notes_on_draws(settings, model)
    if model.outside:
        problems.interpretations += model.outside.interpretations

    files_read = (*files, *model.files, *lookups.files)
    return Source(settings, place, folder, model, entries, overlays, files_read, problems, lookups, policies_from_table)


def _life_table(settings: Settings, folder: Path, place: Place, problems: Problems) -> LifeTableFile | None:
    """Stops if the table cannot be read, or every formula that uses it would be reported too."""
    stated = settings.life_table
    if stated is None:
        return None
    with problems.gathering():
        path = beside(folder, stated.file)
        return read_life_table(path, stated, settings.labels, settings.reading, place.under("life_table"))
    raise InputError(*problems.errors, warnings=problems.warnings)


def _overlay_paths(settings: Settings) -> list[str]:
    """The path of each priors table that a scenario names, as typed and without repeats."""
    paths = [scenario.get("priors") for scenario in settings.scenarios.values()]
    return list(dict.fromkeys(path for path in paths if isinstance(path, str)))


def _sheet_named_in(path: str) -> str:
    """The workbook's sheet that a path names, folded for comparison; empty if it names none."""
    _, sheet = split_sheet(Path(path))
    return fold(sheet or "")


def _formula_entries(settings: Settings, labels: Labels, place: Place, problems: Problems) -> list[Entry]:
    """An entry for each formula in the analysis file, so that it is evaluated like a row of the priors table.

    Each is named by its key. A key has a full stop in it, and no row's name does, so the names cannot clash.
    """
    entries = []
    for key, text in settings.formulas.items():
        row = Row(place.under(key), key, formula=text)
        formula = None
        with problems.gathering():
            formula = parse(text, labels, row.place)
        entries.append(Entry(row, labels.whole, key, key, (0, 0), formula, broken=formula is None))
    return entries
