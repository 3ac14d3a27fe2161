"""Reads the life table, once for each group and stratum by which it differs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from equicea._core.errors import Place, Problem, nearest, refuse
from equicea._core.labels import ALL, CONDITION, GROUP, Labels, fold
from equicea.equations.life_table import AgeBands, rate_from_probability
from equicea.files.read.keyed.table import Advice, KeyedTable, Request, read_keyed_table
from equicea.files.read.life_table import checks
from equicea.parameters.constant import Constant
from equicea.parameters.life_table import LifeTable
from equicea.settings.life_table import Headings, LifeTableSettings
from equicea.settings.reading import Reading


def _how_to_choose_rows(example: Mapping[str, str]) -> str:
    conditions = ", ".join(f'"{heading}" = "{value}"' for heading, value in example.items())
    return (
        f"Choose the rows under [life_table], as in where = {{ {conditions} }}. If a column holds your groups or "
        'strata, name it instead, as in group = "heading".'
    )


_ADVICE = Advice('Name the column of ages under [life_table], as in age = "heading".', _how_to_choose_rows)


class LifeTableFile(NamedTuple):
    """The life table, and how it was read."""

    path: Path
    table: LifeTable
    parts: Sequence[KeyedTable]  # one for each set of rows and columns that was read
    warnings: Sequence[Problem]
    note: str


class _Part(NamedTuple):
    """Where the numbers of one group and stratum stand in the file."""

    mortality: str
    quality: str | None
    where: tuple[tuple[str, object], ...]


def read_life_table(
    path: Path, settings: LifeTableSettings, labels: Labels, reading: Reading, place: Place
) -> LifeTableFile:
    """The life table of each group and stratum, from its file. `place` is `[life_table]` in the analysis file."""
    layout = _Layout(settings, labels, place)
    parts = [[layout.part(group, stratum) for stratum in layout.along(CONDITION)] for group in layout.along(GROUP)]
    read: dict[_Part, KeyedTable] = {}
    for part in dict.fromkeys(part for row in parts for part in row):
        columns = [part.mortality, part.quality] if part.quality else [part.mortality]
        request = Request(columns, _ADVICE, settings.age, dict(part.where), needed_below=settings.max_age or np.inf)
        read[part] = read_keyed_table(path, request, reading)
        checks.check_ages(read[part])
    checks.check_same_ages(list(read.values()))

    first = next(iter(read.values()))
    bands = _bands(first, settings.max_age, place)
    kept = slice(len(bands.starts))
    warnings = [warning for table in read.values() for warning in table.warnings]
    rates, quality = {}, {}
    for part, table in read.items():
        column = checks.Mortality(table, part.mortality, is_chance=not settings.rate, max_age=settings.max_age)
        column.check()
        rates[part] = _rates(column, bands)
        warnings += column.doubts(last_rate=rates[part][-1])
        if part.quality:
            checks.check_quality(table, part.quality)
        quality[part] = table.values[part.quality][kept] if part.quality else np.ones(len(bands.starts))

    def by_group_and_stratum(columns: Mapping[_Part, np.ndarray]) -> Constant:
        return Constant(np.array([[columns[part] for part in row] for row in parts]))

    life_table = LifeTable(path.name, bands, by_group_and_stratum(rates), by_group_and_stratum(quality))
    note = _note(life_table, settings, list(read))
    return LifeTableFile(path, life_table, list(read.values()), list(dict.fromkeys(warnings)), note)


@dataclass
class _Layout:
    """Which rows and columns belong to each group and stratum."""

    settings: LifeTableSettings
    labels: Labels
    place: Place
    # The heading of the column that holds each axis's labels, where there is one.
    label_columns: dict[int, str] = field(init=False)

    def __post_init__(self) -> None:
        """Finds the columns that hold labels, and refuses settings that do not fit the analysis's groups and strata."""
        settings = self.settings
        stated = {GROUP: settings.group, CONDITION: settings.stratum}
        self.label_columns = {axis: heading for axis, heading in stated.items() if heading}
        if settings.stratum and not self.labels.conditions:
            raise refuse(self.place.under("stratum"), "the analysis has no strata. List them, or remove this key.")
        if settings.group and self.labels.groups == (ALL,):
            raise refuse(self.place.under("group"), "the analysis has no groups. List them, or use where instead.")
        for heading in self.label_columns.values():
            if fold(heading) in map(fold, settings.where):
                message = f'"{heading}" holds the groups or strata, so where cannot choose by it too. Remove one.'
                raise refuse(self.place.under("where"), message)
        known = (*self.labels.groups, *self.labels.conditions)
        for label in settings.labels:
            if fold(label) not in map(fold, known):
                raise refuse(self.place.under("labels"), f'"{label}" is no group or stratum. {nearest(label, known)}')

    def along(self, axis: int) -> Sequence[str | None]:
        """The groups or the strata, if the table differs by them; otherwise None alone."""
        own = self.labels.axes[axis]
        by_heading = (self.settings.rate, self.settings.chance, self.settings.quality)
        has_own_columns = any(isinstance(each, dict) and self._heading_for(each, own) for each in by_heading)
        return own if axis in self.label_columns or has_own_columns else [None]

    def part(self, group: str | None, stratum: str | None) -> _Part:
        """The columns and the rows of the file that hold the life table of this group and stratum."""
        settings = self.settings
        own = {axis: label for axis, label in ((GROUP, group), (CONDITION, stratum)) if label is not None}
        where = dict(settings.where)
        for axis, heading in self.label_columns.items():
            where[heading] = self._in_file(own[axis])
        labels = list(own.values())
        key = "rate" if settings.rate else "chance"
        mortality = self._column(key, settings.rate or settings.chance or "", labels)
        quality = self._column("quality", settings.quality, labels) if settings.quality else None
        return _Part(mortality, quality, tuple(where.items()))

    def _in_file(self, label: str) -> str:
        """What the file calls a group or stratum."""
        renamed = {fold(ours): theirs for ours, theirs in self.settings.labels.items()}
        return renamed.get(fold(label), label)

    def _heading_for(self, headings: Mapping[str, str], labels: Sequence[str]) -> str | None:
        """The heading that is given for any of these labels, by our name for it or by the file's."""
        by_label = {fold(label): heading for label, heading in headings.items()}
        names = [fold(name) for label in labels for name in (label, self._in_file(label))]
        return next((by_label[name] for name in names if name in by_label), None)

    def _column(self, key: str, headings: Headings, labels: Sequence[str]) -> str:
        """The heading that the setting `key` gives for these labels: its only one, or the one listed for them."""
        if isinstance(headings, str):
            return headings
        heading = self._heading_for(headings, labels)
        if heading is None:
            whose = " and ".join(f'"{label}"' for label in labels) or "any group or stratum"
            message = f"no column is named for {whose}. Give a heading for each group, or for each stratum."
            raise refuse(self.place.under(key), message)
        return heading


def _bands(table: KeyedTable, max_age: float | None, place: Place) -> AgeBands:
    """The table's rows, without those that begin at `max_age` or later."""
    starts = [age for age in table.keys.tolist() if max_age is None or age < max_age]
    if not starts:
        message = f"the table begins at age {table.keys[0]:g}, so nobody could live in it. Give a higher max_age."
        raise refuse(place.under("max_age"), message)
    return AgeBands(tuple(starts), max_age)


def _rates(column: checks.Mortality, bands: AgeBands) -> np.ndarray:
    """The death rate in each of the bands. A probability is over its row's ages as the file has them."""
    rows = len(bands.starts)
    if not column.is_chance:
        return column.values[:rows]
    is_cut_short = rows < len(column.values)
    widths = np.diff(column.table.keys)[:rows] if is_cut_short else bands.widths
    return rate_from_probability(column.values[:rows], widths)


def _note(table: LifeTable, settings: LifeTableSettings, parts: Sequence[_Part]) -> str:
    """How the table was read, with the life expectancy that follows, by which a reader can tell a slip."""

    def quoted(headings: Sequence[str | None]) -> str:
        return " and ".join(f'"{heading}"' for heading in dict.fromkeys(headings))

    first_age, last_age = table.bands.starts[0], table.bands.starts[-1]
    ages = (
        f"{first_age:g} to {last_age:g}+" if settings.max_age is None else f"{first_age:g} up to {settings.max_age:g}"
    )
    measure = "deaths per person-year" if settings.rate else "the probability of dying within each row's ages"
    columns = f"{quoted([part.mortality for part in parts])} as {measure}"
    if settings.quality:
        columns += f", and {quoted([part.quality for part in parts])} as quality of life"
    ones = np.ones((1, 1, 1))
    expectancy = table.apply("life_expectancy", [first_age * ones, ones], np)
    years = " to ".join(dict.fromkeys(f"{end:.1f}" for end in (expectancy.min(), expectancy.max())))
    return (
        f"Read the life table {table.file} for ages {ages}, with {columns}. Before any mortality_ratio, life "
        f"expectancy at age {first_age:g} is {years} years."
    )
