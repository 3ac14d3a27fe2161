"""The files that formulas read with `lookup`, and the life table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea._core.interpretation import Interpretation
from equicea._core.labels import fold
from equicea.files.read.analysis_file import beside
from equicea.files.read.keyed.keys import rounding_of
from equicea.files.read.keyed.table import NOT_ASKED_FOR, Advice, KeyedTable, Request, read_keyed_table
from equicea.files.read.life_table.table import LifeTableFile
from equicea.parameters.constant import Constant
from equicea.parameters.functions import Column
from equicea.parameters.life_table import LifeTable
from equicea.settings.reading import Reading


def _how_to_choose_rows(example: Mapping[str, str]) -> str:
    conditions = ", ".join(f'"{heading}={value}"' for heading, value in example.items())
    return f"Choose the rows after x, as in lookup(file, column, x, {conditions})."


_ADVICE = Advice('Name the column of keys after x, as in lookup(file, column, x, "heading").', _how_to_choose_rows)


@dataclass(eq=False)
class Lookups:
    """Reads each column once, so that all the formulas and scenarios of an analysis see the same numbers."""

    folder: Path
    reading: Reading
    life_table_file: LifeTableFile | None = None
    _read: dict[tuple[Path, str, tuple[str, ...]], tuple[KeyedTable, Column]] = field(default_factory=dict)

    def __call__(self, file: str, heading: str, choices: Sequence[str], place: Place) -> Column:
        """The column that a `lookup` asks for, with its keys.

        `choices` are the texts after x: the heading of the keys, and any "heading=value". `place` is the formula.
        """
        path = beside(self.folder, file)
        asked = path, fold(heading), tuple(choices)
        if asked not in self._read:
            request = _request(heading, choices, place)
            try:
                table = read_keyed_table(path, request, self.reading)
            except InputError as error:
                raise InputError(*(Problem(place, f"lookup reads {each}") for each in error.problems)) from None
            keys, values, rounding = map(Constant, (table.keys, table.values[heading], rounding_of(table.keys)))
            column = Column(path.name, keys, values, rounding, table.is_open)
            self._read[asked] = table, column
        return self._read[asked][1]

    @property
    def life_table(self) -> LifeTable | None:
        return self.life_table_file.table if self.life_table_file else None

    @property
    def files(self) -> tuple[Path, ...]:
        paths = [path for path, _, _ in self._read]
        if self.life_table_file:
            paths.append(self.life_table_file.path)
        return tuple(dict.fromkeys(paths))

    @property
    def warnings(self) -> list[Problem]:
        warnings = [warning for table, _ in self._read.values() for warning in table.warnings]
        return [*warnings, *self.life_table_file.warnings] if self.life_table_file else warnings

    @property
    def notes(self) -> list[str]:
        """A line for each table, which says what was taken as its keys."""
        notes = [self.life_table_file.note] if self.life_table_file else []
        for table, column in self._read.values():
            ends = f"{table.keys[0]:g} to {table.keys[-1]:g}{'+' if table.is_open else ''}"
            key = f'"{table.key_heading}"' if table.key_heading else "its first column"
            notes.append(f"Looked up {column.file} by {key}, which runs from {ends}.")
        return list(dict.fromkeys(notes))

    @property
    def interpretations(self) -> list[Interpretation]:
        """A column that one lookup passes over, another may ask for."""
        tables = [table for table, _ in self._read.values()]
        if self.life_table_file:
            tables += self.life_table_file.parts
        found = [each for table in tables for each in table.interpretations]
        used = {(each.file, each.part) for each in found if each.reason != NOT_ASKED_FOR.reason}
        kept = [each for each in found if each.reason != NOT_ASKED_FOR.reason or (each.file, each.part) not in used]
        return list(dict.fromkeys(kept))


def _request(heading: str, choices: Sequence[str], place: Place) -> Request:
    """What a lookup asks of its file. Each of its `choices` is the heading of the keys, or "heading=value"."""
    keys = [choice for choice in choices if "=" not in choice]
    if len(keys) > 1:
        remedy = 'Name one; to choose rows, write "heading=value".'
        raise refuse(place, f'lookup is given two columns of keys, "{keys[0]}" and "{keys[1]}". {remedy}')
    where: dict[str, str] = {}
    for choice in (choice for choice in choices if "=" in choice):
        chosen_by, _, value = map(str.strip, choice.partition("="))
        if fold(chosen_by) in map(fold, where):
            raise refuse(place, f'lookup chooses rows by "{chosen_by}" twice. Keep one value.')
        where[chosen_by] = value
    return Request([heading], _ADVICE, keys[0] if keys else None, where)
