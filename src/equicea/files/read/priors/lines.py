"""Sorts the lines below a priors table's header: data, comments, headings of sections, and lines damaged by commas."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from equicea._core import limits
from equicea._core.errors import InputError, Place, Problems, refuse
from equicea.files.read.cells import Cell, Grid, NumberedRow, cell_in, fault_in, is_nothing, shorten, text_of
from equicea.files.read.numerals import readings
from equicea.files.read.priors.columns import Headings
from equicea.files.read.priors.header import (
    FALLBACK_SPREADS,
    NUMBERS,
    TEXT_COLUMNS,
    column_of,
)
from equicea.files.read.priors.layout import Layout
from equicea.files.read.priors.records import LABELS, is_empty, name_in

_RULE = re.compile(r":?-{3,}:?|")  # under the header of a Markdown table
# The two cells that an unquoted 1,200 becomes: the end of the first, and the start of the second.
_BEFORE_COMMA = re.compile(r"(?<![\w.,])[0-9]{1,3}$")
_THOUSANDS = re.compile(r"[0-9]{3}(\.[0-9]+)?($|\s*[*/^+)])")


def lines_below(grid: Grid, header_row: int, header: Sequence[Cell]) -> list[NumberedRow]:
    """The lines below the header, without those that are empty, start with # or repeat the header."""
    first_positions = {column_of(cell): at for at, cell in reversed(list(enumerate(header)))}
    names_at = first_positions.get("parameter", first_positions.get("policy", 0))
    lines: list[NumberedRow] = []
    for number, cells in grid.rows():
        if number <= header_row or cells == header:
            continue
        is_empty_or_a_rule = all(isinstance(cell, str) and _RULE.fullmatch(cell.strip()) for cell in cells)
        if is_empty_or_a_rule or _is_comment(cells, names_at):
            continue
        if len(lines) == limits.PRIORS_ROWS:
            raise too_many_rows(grid.place)
        lines.append((number, cells))
    return lines


def _is_comment(cells: Sequence[Cell], names_at: int) -> bool:
    """Whether the line's name starts with #, or its first cell does and is its only one. #REF! is no comment."""
    candidates = [cell_in(cells, names_at)]
    if sum(cell != "" for cell in cells) == 1:
        candidates.append(cells[0])
    return any(text_of(cell).startswith("#") and not fault_in(cell) for cell in candidates)


def too_many_rows(place: Place) -> InputError:
    remedy = "Leave policy, group or condition blank where a value holds for all."
    return refuse(place, f"the table is over the limit of {limits.PRIORS_ROWS:,} rows. {remedy}")


def shifted_lines(grid: Grid, header: Sequence[Cell], lines: Sequence[NumberedRow], problems: Problems) -> set[int]:
    """Reports the lines in which an unquoted separator has pushed cells beyond the header, and gives their numbers."""
    if grid.delimiter is None:
        return set()
    # Some programs end every row but the header with a separator.
    shortest = min(len(cells) for _, cells in lines) if len(lines) > 1 else 0
    usual_length = max(len(header), shortest)
    shifted = set()
    for number, cells in lines:
        is_too_long = len(cells) > usual_length or any(map(text_of, cells[len(header) :]))
        if is_too_long and sum(map(bool, cells)) > 1:
            shifted.add(number)
            problems.add(
                replace(grid.place, row=number),
                f"the row has {len(cells)} cells and the header {len(header)}. Put double quotes around a number, "
                f"formula or text that has {grid.delimiter!r} in it, or remove the extra cells.",
            )
    return shifted


def cut_numbers(layout: Layout) -> set[int]:
    """Reports the lines in which an unquoted 1,200 or 0,5 seems to have become two cells, and gives their numbers.

    `shifted_lines` misses these where the lines leave out their last cells, since the extra cell then has a heading.
    """
    table = layout.columns
    if table.grid.delimiter != ",":
        return set()
    column_by_position = {at: column for column, at in layout.all_positions}
    found = set()
    for at, column in column_by_position.items():
        if column not in (*NUMBERS, "formula", *FALLBACK_SPREADS):
            continue
        for number, left, right in _cut_after_column(table, at, column_by_position.get(at + 1)):
            found.add(number)
            table.problems.add(
                table.grid.cell(number, at),
                f'"{shorten(left)}" and "{shorten(right)}" beside it may be one number, cut at its comma. If so, '
                f'put double quotes around it; if not, write the second otherwise, as in "[{shorten(right)}]".',
            )
    return found


def _cut_after_column(table: Headings, at: int, next_column: str | None) -> Iterator[tuple[int, str, str]]:
    """Each line whose cell in this column and the next may be one number: its row, and the two cells.

    The second cell must be out of place. Either it has a leading zero (1,050), or it stands in a column for words
    whose only numbers are such halves.
    """
    halves = []
    has_own_numbers = False  # the next column
    for number, cells in table.body:
        left, right = text_of(cell_in(cells, at)), text_of(cell_in(cells, at + 1))
        if not right[:1].isdigit():
            continue
        if _BEFORE_COMMA.search(left[-9:]):
            halves.append((number, left, right))
        elif readings(right) or _THOUSANDS.match(right):
            has_own_numbers = True
    is_ragged = any(len(cells) != len(table.header) for _, cells in table.body)
    is_for_words = next_column in TEXT_COLUMNS or (next_column is None and is_ragged)
    is_out_of_place = is_for_words and not has_own_numbers
    for number, left, right in halves:
        has_leading_zero = right[0] == "0" and next_column not in LABELS
        is_thousands = _THOUSANDS.match(right) and (is_out_of_place or has_leading_zero)
        is_decimal = left == "0" and right.isdigit() and is_out_of_place and is_ragged
        if is_thousands or is_decimal:
            yield number, left, right


def without_headings(
    layout: Layout, lines: Sequence[NumberedRow], drawn: Collection[str] = ()
) -> tuple[list[NumberedRow], list[int]]:
    """The lines that hold data, and the numbers of those that only head a section, such as "Costs".

    A heading has no value, formula or spread, and at most one name or label. A parameter with joint draws, among
    `drawn`, needs nothing but its name.
    """
    table = layout.columns
    data_positions = [at for column, at in layout.all_positions if column not in ("parameter", *TEXT_COLUMNS, *LABELS)]
    kept, headings = [], []
    for position, (number, cells) in enumerate(lines):
        if not all(is_empty(cell_in(cells, at)) for at in data_positions):
            kept.append((number, cells))
            continue
        names = {column: cell_in(cells, at) for column, at in layout.shared.items() if column not in TEXT_COLUMNS}
        names = {column: cell for column, cell in names.items() if not is_empty(cell)}
        if len(names) > 1 or any(map(fault_in, names.values())) or name_in(names.get("parameter", "")) in drawn:
            kept.append((number, cells))
            continue

        filled = list(names.values()) or [cell for cell in cells if cell != ""]
        title = text_of(filled[0]) if filled else ""
        if layout.across == "parameter" and table.labels.find(title):  # a policy, say, that has no values of its own
            continue
        below = lines[position + 1][1] if position + 1 < len(lines) else None
        place = replace(table.grid.place, row=number)
        if fault := _fault_in_heading(title, "parameter" in names, below, layout):
            table.problems.add(place, fault)
        elif names and not is_nothing(title):
            headings.append(number)
            if title[0].islower():
                table.problems.warn(place, f'"{shorten(title)}" has no value or formula, and is taken for a note.')
    return kept, headings


def _fault_in_heading(title: str, is_under_parameter: bool, below: Sequence[Cell] | None, layout: Layout) -> str:
    """Why a line with only this title cannot be passed over; empty if it can.

    A label may be meant to apply to the rows below it, and a name such as `drug_cost` may have lost its value.
    """
    skip = 'If it only heads a section, start it with "#".'
    as_label = layout.columns.labels.find(title)
    if as_label and below is not None and not readings(title):
        axis = LABELS[as_label[0]]
        next_row_names_one = axis in layout.shared and not is_empty(cell_in(below, layout.shared[axis]))
        if axis != layout.across and not next_row_names_one:
            return f'"{title}" stands alone. If the rows below are for it, name it in each, under {axis}. {skip}'
    is_a_capitalised_word = title.isalpha() and title[0].isupper()
    if is_under_parameter and title.isidentifier() and not is_a_capitalised_word:
        return f"{title} has no value and no formula. Give it one of them. {skip}"
    return ""
