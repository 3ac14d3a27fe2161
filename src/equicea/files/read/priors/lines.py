"""The lines of a priors table: its header, and those below it that hold data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, zip_longest

from equicea._core import limits
from equicea._core.errors import InputError, Place, Problems, refuse
from equicea._core.labels import Labels
from equicea.files.read.cells import Cell, Grid, NumberedRow, cell_in, fault_in, is_nothing, shorten, text_of
from equicea.files.read.numerals import readings
from equicea.files.read.priors.header import (
    FALLBACK_SPREADS,
    NUMBERS,
    TEXT_COLUMNS,
    column_of,
    is_header,
    likely_column,
)
from equicea.files.read.priors.layout import Layout
from equicea.files.read.priors.records import LABELS, is_empty

_HEADER_WITHIN = 200  # rows
_RULE = re.compile(r":?-{3,}:?|")  # under the header of a Markdown table
_BEFORE_COMMA = re.compile(r"(?<![\w.,])[0-9]{1,3}$")
_THOUSANDS = re.compile(r"[0-9]{3}(\.[0-9]+)?($|\s*[*/^+)])")


def top_of(grid: Grid) -> list[NumberedRow]:
    return list(islice(grid.rows(), _HEADER_WITHIN))


def header_among(top: Sequence[NumberedRow], labels: Labels) -> tuple[int, NumberedRow]:
    """The row that is most like a header, and how like one: 3 long, 2 in other words, 1 wide, 0 not at all.

    The best row rather than the first: a note above the header may use some of its words.
    """

    def is_label(cell: Cell) -> bool:
        return isinstance(cell, str) and bool(labels.find(cell))

    def likeness(at: int) -> tuple[int, int]:
        cells = [cell for cell in top[at][1][: limits.COLUMNS] if isinstance(cell, str) and cell]
        known = {column_of(cell, bool(labels.states)) for cell in cells} - {None}
        if is_header(cells):
            return 3, len(known)
        likely = known | set(map(likely_column, cells))
        if "parameter" in likely and not likely.isdisjoint(("value", "distribution", "alpha")):
            return 2, len(known)
        has_numbers = any(readings(text_of(cell)) for cell in top[at][1] if not is_label(cell))
        below = next((line for _, line in top[at + 1 :] if any(map(text_of, line))), ())
        wide = (
            not known.isdisjoint(LABELS)
            or sum(map(is_label, cells)) > 1
            or any(is_label(cell) and not readings(text_of(cell)) for cell in below)
        )
        wide = wide or "parameter" in likely or len(known) > 1
        return (1, 0) if wide and sum(cell != "" for cell in top[at][1]) > 1 and not has_numbers else (0, len(known))

    outright = [at for at, (_, cells) in enumerate(top) if is_header(cells)]
    best = max(outright or range(len(top)), key=likeness)
    return likeness(best)[0], top[best]


def find_header(grid: Grid, labels: Labels) -> tuple[int, Sequence[Cell]]:
    """The last row of the header, and the headings."""
    top = top_of(grid)
    if not any(text_of(cell) for _, cells in top for cell in cells):
        raise refuse(
            grid.place, 'the table is empty. Give it a header row with "parameter" and "value", and rows below.'
        )
    likeness, (number, header) = (1, top[0]) if grid.is_dataframe else header_among(top, labels)
    if not likeness and not labels.policies:  # a table of interventions may have no heading that we know
        number, header = _words_above_numbers(top) or (number, ())
        likeness = bool(header)
    if not likeness and not any(map(column_of, header)):
        raise refuse(
            grid.place,
            'there is no header row. Head the columns "parameter", "value" and so on, '
            "with commas, semicolons or tabs between them in a text file.",
        )
    if len(header) > limits.COLUMNS:
        raise refuse(grid.place, f"the table is over the limit of {limits.COLUMNS:,} columns. Remove the extra ones.")
    if _lacks_corner_cell(header, [cells for its, cells in top if its > number and cells], labels):
        return number, ["", *header]
    # "Range" may stand over "Minimum" and "Maximum".
    below = next((cells for its, cells in top if its == number + 1), ())
    pairs = list(zip_longest(header, below, fillvalue=""))
    finer = [text_of(lower) for upper, lower in pairs if lower != upper and text_of(lower)]
    is_data = any(column_of(upper) == "parameter" and text_of(lower) and lower != upper for upper, lower in pairs)
    if (
        len(finer) > 1
        and not is_data
        and all((column_of(text) or likely_column(text)) in (*NUMBERS, *FALLBACK_SPREADS) for text in finer)
    ):
        return number + 1, [lower if text_of(lower) else upper for upper, lower in pairs]
    return number, header


def _lacks_corner_cell(header: Sequence[Cell], below: Sequence[Sequence[Cell]], labels: Labels) -> bool:
    """R's write.table gives a matrix's row names no cell in the header."""
    names = [*header, *(cells[0] for cells in below)]
    is_one_short = bool(below) and all(len(cells) == len(header) + 1 for cells in below)
    return is_one_short and all(labels.find(text_of(name)) for name in names)


def _words_above_numbers(top: Sequence[NumberedRow]) -> NumberedRow | None:
    """The fullest row that has only words, if a row with numbers comes after it."""
    has_numbers = [any(readings(text_of(cell)) for cell in cells) for _, cells in top]
    above = top[: has_numbers.index(True)] if any(has_numbers) else ()
    fullest = max(above, key=lambda line: sum(bool(text_of(cell)) for cell in line[1]), default=None)
    return fullest if fullest and sum(bool(text_of(cell)) for cell in fullest[1]) > 1 else None


def lines_below(grid: Grid, header_row: int, header: Sequence[Cell]) -> list[NumberedRow]:
    """Less those that are empty, are commented out or repeat the header."""
    ours = {column_of(cell): at for at, cell in reversed(list(enumerate(header)))}
    names_at = ours.get("parameter", ours.get("policy", 0))
    lines: list[NumberedRow] = []
    for number, cells in grid.rows():
        if (
            number <= header_row
            or cells == header
            or all(isinstance(c, str) and _RULE.fullmatch(c.strip()) for c in cells)
        ):
            continue
        name = cell_in(cells, names_at)
        starts = [name, cells[0]] if sum(cell != "" for cell in cells) == 1 else [name]
        if any(text_of(cell).startswith("#") and not fault_in(cell) for cell in starts):
            continue
        if len(lines) == limits.PRIORS_ROWS:
            raise too_many_rows(grid.place)
        lines.append((number, cells))
    return lines


def too_many_rows(place: Place) -> InputError:
    remedy = "Leave policy, group or condition blank where a value holds for all."
    return refuse(place, f"the table is over the limit of {limits.PRIORS_ROWS:,} rows. {remedy}")


def shifted_lines(grid: Grid, header: Sequence[Cell], lines: Sequence[NumberedRow], problems: Problems) -> set[int]:
    """Lines of a text file in which a separator inside a cell has pushed the later cells beyond the header."""
    if grid.delimiter is None:
        return set()
    lengths = Counter(len(cells) for _, cells in lines)
    # Some programs end every row but the header with a separator.
    usual = max(len(header), min(lengths, default=0) if len(lines) > 1 else 0)
    shifted = set()
    for number, cells in lines:
        if len(cells) > usual or any(map(text_of, cells[len(header) :])):
            if sum(map(bool, cells)) < 2:
                continue
            shifted.add(number)
            problems.add(
                replace(grid.place, row=number),
                f"the row has {len(cells)} cells and the header {len(header)}. Put double quotes around a number, "
                f"formula or text that has {grid.delimiter!r} in it, or remove the extra cells.",
            )
    return shifted


def cut_numbers(layout: Layout) -> set[int]:
    """Lines that have room for the extra cell of an unquoted 1,200 or 0,5, because they leave out their last cells."""
    columns = layout.columns
    found: set[int] = set()
    if columns.grid.delimiter != ",":
        return found
    held: dict[int, str] = {at: column for column, at in layout.all_positions}
    ragged = any(len(cells) != len(columns.header) for _, cells in columns.body)
    for at in (at for at, column in held.items() if column in (*NUMBERS, "formula", *FALLBACK_SPREADS)):
        filled = ((n, cells) for n, cells in columns.body if cell_in(cells, at + 1))
        pairs = [(n, text_of(cells[at]), text_of(cells[at + 1])) for n, cells in filled]
        pairs = [(n, left, right) for n, left, right in pairs if right[:1].isdigit()]
        cut = [(n, left, right) for n, left, right in pairs if _BEFORE_COMMA.search(left[-9:])]
        # A column of words, whose only numbers are these.
        stray = held.get(at + 1) in (*TEXT_COLUMNS, *[None] * ragged) and len(cut) == sum(
            bool(readings(right) or _THOUSANDS.match(right)) or _BEFORE_COMMA.search(left[-9:]) is not None
            for _, left, right in pairs
        )
        for number, left, right in cut:
            thousands = _THOUSANDS.match(right) and (stray or (right[0] == "0" and held.get(at + 1) not in LABELS))
            if thousands or (stray and right.isdigit() and left == "0" and ragged):
                found.add(number)
                columns.problems.add(
                    columns.grid.cell(number, at),
                    f'"{shorten(left)}" and "{shorten(right)}" beside it may be one number, cut at its comma. If so, '
                    f'put double quotes around it; if not, write the second otherwise, as in "[{shorten(right)}]".',
                )
    return found


def without_headings(layout: Layout, lines: Sequence[NumberedRow]) -> tuple[list[NumberedRow], list[int]]:
    """The lines that hold data, and the numbers of those that only head a section."""
    columns = layout.columns
    data = [at for column, at in layout.all_positions if column not in ("parameter", *TEXT_COLUMNS, *LABELS)]
    kept, headings = [], []
    for position, (number, cells) in enumerate(lines):
        has_data = not all(is_empty(cell_in(cells, at)) for at in data)
        shared = () if has_data else layout.shared.items()
        named = {c: cell for c, at in shared if c not in TEXT_COLUMNS and not is_empty(cell := cell_in(cells, at))}
        if has_data or len(named) > 1 or any(map(fault_in, named.values())):
            kept.append((number, cells))
            continue
        title = text_of(next(iter(named.values()), next((cell for cell in cells if cell != ""), "")))
        below = lines[position + 1][1] if position + 1 < len(lines) else None
        if layout.across == "parameter" and columns.labels.find(title):
            continue
        if fault := _fault_in_heading(title, "parameter" in named, below, layout):
            columns.problems.add(replace(columns.grid.place, row=number), fault)
        elif named and not is_nothing(title):
            headings.append(number)
            if title[0].islower():
                message = f'"{shorten(title)}" has no value or formula, and is taken for a note.'
                columns.problems.warn(replace(columns.grid.place, row=number), message)
    return kept, headings


def _fault_in_heading(title: str, as_name: bool, below: Sequence[Cell] | None, layout: Layout) -> str:
    skip = 'If it only heads a section, start it with "#".'
    if (found := layout.columns.labels.find(title)) and below is not None and not readings(title):
        axis = LABELS[found[0]]
        named = layout.shared
        if axis != layout.across and (axis not in named or is_empty(cell_in(below, named[axis]))):
            return f'"{title}" stands alone. If the rows below are for it, name it in each, under {axis}. {skip}'
    if as_name and title.isidentifier() and not (title.isalpha() and title[0].isupper()):
        return f"{title} has no value and no formula. Give it one of them. {skip}"
    return ""
