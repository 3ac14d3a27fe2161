"""Reads columns of numbers by their keys: the one reader for `lookup` and for life tables.

Official tables are taken as they are downloaded, with titles, a header of several rows, age bands and a footer. Where
one file holds several tables (for each sex or year, say), the user must choose its rows.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from equicea._core import limits
from equicea._core.errors import Place, Problem, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret, interpret_rows
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, NumberedRow, cell_in, is_nothing, listed, text_of
from equicea.files.read.grid import read_grid
from equicea.files.read.keyed.folded import unfolded
from equicea.files.read.keyed.header import Header, find_header, likeliest_header
from equicea.files.read.keyed.key_column import KeyColumn, choose_key_column
from equicea.files.read.keyed.keys import Key, key_or_none, read_key
from equicea.files.read.numerals import Convention, NotANumber, readings
from equicea.files.read.row_filter import Condition, conditions_from, meets_all, no_row_chosen
from equicea.settings.reading import Reading

NOT_ASKED_FOR = Verdict(LEFT_OUT, "nothing asks for it")
_SAMPLE_ROWS = 2_000  # from which the column of keys is chosen


class Advice(NamedTuple):
    """How the caller's user states a choice, since a formula and the analysis file do so in different ways."""

    name_the_key: str
    choose_rows: Callable[[Mapping[str, str]], str]


@dataclass(frozen=True)
class Request:
    """What to read from a table."""

    columns: Sequence[str]  # the headings of the values
    advice: Advice
    key: str | None = None  # the heading of the keys; found from the data if None
    where: Mapping[str, object] = field(default_factory=dict)
    needed_below: float = math.inf  # from this key on, values are not read and are given as NaN


@dataclass(frozen=True)
class KeyedTable:
    keys: np.ndarray  # ascending; of a band, where it begins
    ends: np.ndarray  # where each band ends, as it is written; NaN for a key that does not say
    is_open: bool  # whether the last row says that it holds for every later key, as "85+" does
    rows: Sequence[int]  # each key's row in the file
    values: Mapping[str, np.ndarray]  # by the heading asked for
    key_heading: str
    interpretations: Sequence[Interpretation]
    warnings: Sequence[Problem]
    columns: Mapping[str | None, Place]  # the place of each column asked for; None is that of the keys

    def cell(self, position: int | np.integer, heading: str | None = None) -> Place:
        """The place of one key, or of its value under a heading."""
        return replace(self.columns[heading], row=self.rows[int(position)])


def read_keyed_table(path: Path, request: Request, reading: Reading) -> KeyedTable:
    """The requested columns of a file, by ascending key, with a record of how each column and row was read."""
    first_heading = request.columns[0]
    header = unfolded(_open(path, first_heading, reading), first_heading)
    grid = header.grid
    value_columns = {heading: header.find(heading) for heading in request.columns}
    conditions = conditions_from(request.where, {heading: header.find(heading) for heading in request.where})
    lines, is_read_to_the_end = _lines_below(header, conditions)
    every_cell = ((row, cell) for row, cells in lines for cell in cells)
    convention = Convention.settle(reading.decimal, every_cell, point_is_usual=grid.delimiter in (",", " "))

    first_value_column = value_columns[first_heading]
    key_column = _key_column(header, lines, convention, first_value_column, request)
    lines, left_out = _without_margins(lines, key_column.position, first_value_column, convention)
    _refuse_long_rows(header, lines)
    keys = [_key(header, line, key_column.position, convention) for line in lines]
    _refuse_repeated_keys(header, lines, keys, key_column.position, request.advice)
    if not is_read_to_the_end:
        raise refuse(grid.place, f"the table has over {limits.PRIORS_ROWS:,} rows. Keep only those that are needed.")
    order = _ascending_order(header, lines, keys, key_column.position)

    needed = [at for at in order if keys[at].start < request.needed_below]
    values = {heading: np.full(len(order), np.nan) for heading in value_columns}
    for heading, column in value_columns.items():
        values[heading][: len(needed)] = [_value(header, lines[at], column, convention) for at in needed]

    verdicts = {condition.column: condition.verdict for condition in conditions}
    verdicts |= dict.fromkeys(value_columns.values(), Verdict("values", "it is asked for by its heading"))
    verdicts[key_column.position] = Verdict("key", key_column.reason)
    doubts = [Problem(grid.cell(header.row, key_column.position), key_column.warning)] if key_column.warning else []
    positions: dict[str | None, int] = dict([(None, key_column.position), *value_columns.items()])
    return KeyedTable(
        keys=np.array([keys[at].start for at in order], dtype=float),
        ends=np.array([keys[at].end for at in order], dtype=float),
        is_open=keys[order[-1]].is_open,
        rows=[lines[at][0] for at in order],
        values=values,
        key_heading=header.name(key_column.position),
        interpretations=_interpretations(header, verdicts, left_out, conditions),
        warnings=doubts,
        columns={heading: grid.cell(header.row, at, header.own(at)) for heading, at in positions.items()},
    )


def _open(path: Path, heading: str, reading: Reading) -> Header:
    """The header that has this heading. The sheet under `[reading]` is that of the priors table, so it is not used."""

    def is_header(cells: Sequence[Cell]) -> bool:
        return len(cells) > 1 and fold(heading) in (fold(text_of(cell)) for cell in cells)

    grid = read_grid(
        path,
        reading.model_copy(update={"sheet": None}),
        limit=limits.TABLE_BYTES,
        has_table=lambda sheet: find_header(sheet, heading) is not None,
        is_header=is_header,
        expected=[heading],
    )
    header = find_header(grid, heading) or likeliest_header(grid)
    if header is None:
        raise refuse(grid.place, "the table is empty. Give it a header row, with rows of numbers below.")
    return header


def _lines_below(header: Header, conditions: Sequence[Condition]) -> tuple[list[NumberedRow], bool]:
    """The rows that meet the conditions, and whether those are all: a file with too many is not read to its end."""
    lines: list[NumberedRow] = []
    for row, cells in header.grid.rows():
        if row > header.row and meets_all(conditions, cells) and any(map(text_of, cells)):
            if len(lines) == limits.PRIORS_ROWS:
                return lines, False
            lines.append((row, cells))
    if lines:
        return lines, True
    if conditions:
        raise no_row_chosen(header.grid, conditions)
    raise refuse(header.grid.place, "there are no rows below the header. Give a row for each key.")


def _key_column(
    header: Header, lines: Sequence[NumberedRow], convention: Convention, value_column: int, request: Request
) -> KeyColumn:
    """The column of keys: the one that the user named, or else the likeliest, judged by the first rows."""
    if request.key is not None:
        # Where the sexes stand side by side, each block has its own keys, before its other columns.
        before_values = [at for at in header.matching(request.key) if at < value_column]
        return KeyColumn(before_values[-1] if before_values else header.find(request.key), "it is named as the key")
    sample = [cells for _, cells in lines[:_SAMPLE_ROWS] if _is_number(cell_in(cells, value_column))]
    candidates: dict[int, list[Key]] = {}
    for at in range(len(header.labels)):
        keys = [key for cells in sample if (key := key_or_none(cell_in(cells, at), convention))]
        if len(keys) > len(sample) / 2 and (at != value_column or at == 0):
            candidates[at] = keys
    if not candidates:  # the first column is then reported, cell by cell
        return KeyColumn(next(at for at, labels in enumerate(header.labels) if labels), "it is the first column")
    return choose_key_column(header, candidates, value_column, request.advice.name_the_key)


def _is_number(cell: Cell) -> bool:
    return bool(readings(text_of(cell)))


def _without_margins(
    lines: Sequence[NumberedRow], key_column: int, value_column: int, convention: Convention
) -> tuple[list[NumberedRow], list[tuple[int, Verdict]]]:
    """The table itself, and the rows at either end that are no part of it. A row among the others is never dropped."""

    def why_left_out(cells: Sequence[Cell]) -> str | None:
        """Why a row at the top or bottom is no part of the table; None if it may be."""
        key, value = cell_in(cells, key_column), cell_in(cells, value_column)
        if key_or_none(key, convention) is not None:
            return "it has no value" if is_nothing(text_of(value)) else None
        if not _is_number(value):
            return "it is a note, with no key and no value"
        is_a_word = text_of(key).replace(" ", "").isalpha()
        return f'"{text_of(key)}" is no key' if is_a_word else None

    reasons = [why_left_out(cells) for _, cells in lines]
    inside = [at for at, reason in enumerate(reasons) if reason is None]
    if not inside:
        return list(lines), []
    kept = range(inside[0], inside[-1] + 1)
    left_out = [(lines[at][0], Verdict(LEFT_OUT, why)) for at, why in enumerate(reasons) if why and at not in kept]
    return [lines[at] for at in kept], left_out


def _refuse_long_rows(header: Header, lines: Sequence[NumberedRow]) -> None:
    width = len(header.labels)
    for row, cells in lines:
        if any(map(text_of, cells[width:])):
            message = "this row has more cells than the header. Head each column, and quote any number with a comma."
            raise refuse(header.grid.cell(row, width), message)


def _key(header: Header, line: NumberedRow, column: int, convention: Convention) -> Key:
    """One row's key. A cell that is empty, or holds no number or band, is refused."""
    row, cells = line
    place = header.grid.cell(row, column, header.own(column))
    try:
        key = read_key(cell_in(cells, column), convention)
    except NotANumber as error:
        remedy = (
            "A band of years such as 40-44 or 85+ also serves. If another table begins here, put it in its own file."
        )
        raise refuse(place, f"{error} {remedy}") from None
    if key is None:
        raise refuse(place, "the cell is empty. Give the row's key, or delete the row.")
    return key


def _value(header: Header, line: NumberedRow, column: int, convention: Convention) -> float:
    """One row's number in this column. A cell that is empty, or holds no number, is refused."""
    row, cells = line
    place = header.grid.cell(row, column, header.own(column))
    try:
        number = convention.number(cell_in(cells, column))
    except NotANumber as error:
        raise refuse(place, str(error)) from None
    if number is None:
        raise refuse(place, "the cell is empty. Give a number, or delete the row.")
    return number


def _refuse_repeated_keys(
    header: Header, lines: Sequence[NumberedRow], keys: Sequence[Key], key_column: int, advice: Advice
) -> None:
    """Refuses a key that comes twice.

    That shows either a slip, or several tables in one, which other columns tell apart.
    """
    first_with: dict[float, int] = {}
    for at, key in enumerate(keys):
        earlier = first_with.setdefault(key.start, at)
        if earlier == at:
            continue
        place = header.grid.cell(lines[at][0], key_column, header.own(key_column))
        distinguishing = _distinguishing_columns(header, lines, keys, key_column)
        if not distinguishing:
            remedy = "Give each key one row."
            raise refuse(place, f"{key.start:g} stands here and in row {lines[earlier][0]}. {remedy}")
        kinds = "; ".join(f'"{heading}" has {listed(values)}' for heading, values in distinguishing.items())
        example = {heading: values[0] for heading, values in distinguishing.items()}
        raise refuse(place, f"the file holds several tables, since {kinds}. {advice.choose_rows(example)}")


def _distinguishing_columns(
    header: Header, lines: Sequence[NumberedRow], keys: Sequence[Key], key_column: int
) -> dict[str, list[str]]:
    """The fewest columns whose values, with the key, tell every row apart: each by its heading, with its values."""
    texts = {at: [text_of(cell_in(cells, at)) for _, cells in lines] for at in range(len(header.labels))}
    # A column of labels, such as the sex or the year, has a few values that repeat, no gaps and no fractions.
    labelling = [at for at in texts if at != key_column and header.own(at) and len(set(texts[at])) <= len(lines) / 2]
    labelling = [at for at in labelling if all(texts[at]) and not any(map(_is_fraction, set(texts[at])))]
    # Of a code and a name that say the same, the name is offered.
    labelling.sort(key=lambda at: (len(set(texts[at])), all(map(readings, set(texts[at]))), -len(texts[at][0])))

    identities: list[tuple] = [(key.start,) for key in keys]
    found = {}
    for at in labelling:
        finer = [(*identity, text) for identity, text in zip(identities, texts[at], strict=True)]
        if len(set(finer)) > len(set(identities)):
            identities = finer
            found[header.name(at)] = list(dict.fromkeys(texts[at]))
    return found if len(set(identities)) == len(lines) else {}


def _is_fraction(text: str) -> bool:
    numbers = readings(text).values()
    return bool(numbers) and not any(number.is_integer() for number in numbers)


def _ascending_order(header: Header, lines: Sequence[NumberedRow], keys: Sequence[Key], column: int) -> list[int]:
    """The positions of the rows, by ascending key.

    Bands may come in any order, as a database exports them. One number out of order is more likely a slip, and is
    refused.
    """
    starts = [key.start for key in keys]
    order = sorted(range(len(keys)), key=starts.__getitem__)
    falls = [at for at, (before, start) in enumerate(pairwise(starts), 1) if start < before]
    is_reversed = len(falls) == len(keys) - 1 > 1
    if falls and not is_reversed and not all(key.is_band for key in keys):
        at = falls[0]
        message = f"{starts[at]:g} comes after {starts[at - 1]:g}. Sort the rows by this column, or correct the number."
        raise refuse(header.grid.cell(lines[at][0], column, header.own(column)), message)
    return order


def _interpretations(
    header: Header,
    verdicts: Mapping[int, Verdict],
    left_out: Sequence[tuple[int, Verdict]],
    conditions: Sequence[Condition],
) -> list[Interpretation]:
    """How each column was read, and which rows were left out and why."""
    grid = header.grid
    columns = [at for at, labels in enumerate(header.labels) if labels or at in verdicts]
    found = [grid.interpret_column(at, header.name(at), verdicts.get(at, NOT_ASKED_FOR)) for at in columns]
    found += grid.interpret_titles(header.first_row)
    found += interpret_rows(grid.place, left_out)
    if conditions:
        found.append(interpret(grid.place, "other rows", Verdict(LEFT_OUT, "they were not chosen")))
    return found
