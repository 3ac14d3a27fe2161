"""Choosing a table's rows by what they hold under some headings, as in `where = { year = 2020 }`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from equicea._core.errors import InputError, nearest, refuse
from equicea._core.interpretation import Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Grid, cell_in, plain_cell, text_of
from equicea.files.read.numerals import readings

_MOST_REMEMBERED = 1_000  # values of a column, from which the nearest is offered


@dataclass
class Condition:
    """One heading and the value wanted under it. A number matches however it is written: 2020 is 2020.0."""

    column: int
    heading: str
    value: str
    seen: dict[str, bool] = field(default_factory=dict)  # whether each text met so far matches

    def holds(self, cells: Sequence[Cell]) -> bool:
        """Whether the row has the value under this heading. Each text's answer is remembered."""
        text = text_of(cell_in(cells, self.column))
        if text in self.seen:
            return self.seen[text]
        matches = is_same_value(text, self.value)
        if matches or len(self.seen) < _MOST_REMEMBERED:
            self.seen[text] = matches
        return matches

    @property
    def verdict(self) -> Verdict:
        return Verdict("chooses rows", f'only those with "{self.value}" were asked for')


def is_same_value(text: str, wanted: str) -> bool:
    if fold(text) == fold(wanted):
        return True
    return not set(readings(wanted).values()).isdisjoint(readings(text).values())


def conditions_from(where: Mapping[str, object], columns: Mapping[str, int]) -> list[Condition]:
    """`columns` has the position of each heading in `where`."""
    return [Condition(columns[heading], heading, text_of(plain_cell(value))) for heading, value in where.items()]


def meets_all(conditions: Sequence[Condition], cells: Sequence[Cell]) -> bool:
    are_met = [condition.holds(cells) for condition in conditions]  # all are asked, so that each sees every value
    return all(are_met)


def no_row_chosen(grid: Grid, conditions: Sequence[Condition]) -> InputError:
    """The error where no row meets the conditions. It names a value that no row has, if there is one."""
    for condition in conditions:
        if not any(condition.seen.values()):
            offer = nearest(condition.value, filter(None, condition.seen))
            return refuse(grid.place, f'no row has "{condition.value}" under "{condition.heading}". {offer}')
    asked = " and ".join(f'"{condition.value}" under "{condition.heading}"' for condition in conditions)
    return refuse(grid.place, f"no row has {asked} together. Correct one of these values.")
