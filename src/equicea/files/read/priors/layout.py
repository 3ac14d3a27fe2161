"""Decides whether a priors table is long or wide, and cuts its lines into rows.

A long table has one value in each line, under "value". A wide table has several: a column for each label of one axis
(each policy, say), or a column for each parameter. Each such column, with any like `cost_se` beside it, is a
`Block`.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from equicea._core.errors import InputError, refuse
from equicea._core.labels import AXES, fold
from equicea.files.read.cells import Cell, cell_in, letter, shorten, text_of
from equicea.files.read.priors.columns import Headings
from equicea.files.read.priors.header import (
    EXPLANATIONS,
    FALLBACK_SPREADS,
    SPREAD_COLUMNS,
    TEXT_COLUMNS,
    column_in,
    column_of,
    held_in_brackets,
    key_of,
    likely_column,
    misspelt_column,
    without_brackets,
)
from equicea.files.read.priors.notation import family_in, split_estimate
from equicea.files.read.priors.records import LABELS, NamedCells, is_empty, known_labels

_SPREADS = ("distribution", *SPREAD_COLUMNS)
_IF_WIDE = 'or, if each column is a parameter, head the names of the lines "policy" or "group".'
_BESIDE = (*_SPREADS, "range", "source", "alpha", "beta", "meanlog", "sdlog")  # `death_rate` is no part of `death`


@dataclass(frozen=True)
class Block:
    """The columns that give one row in each line, and what their heading says of that row."""

    positions: Mapping[str, int]  # {"value": 3, "se": 4}
    stated: Mapping[str, Cell]  # {"policy": "vaccine"}


@dataclass(frozen=True)
class Layout:
    """Where each of our columns is in a table."""

    columns: Headings
    shared: Mapping[str, int]  # the columns that hold for a whole line
    blocks: Sequence[Block] = ()  # of a wide table
    across: str = ""  # what the blocks' headings name: "parameter", "policy", "group" and so on

    @property
    def all_positions(self) -> list[tuple[str, int]]:
        """Every column that is read, with its position. In a wide table, "value" occurs once for each block."""
        return [*self.shared.items(), *(pair for block in self.blocks for pair in block.positions.items())]

    def rows(self, lines: Sequence[tuple[int, Sequence[Cell]]]) -> Iterator[NamedCells]:
        """The cells of each row: one row for each line of a long table, and for each filled block of a wide one."""
        grid, header = self.columns.grid, self.columns.header
        # The shared columns are a row of their own in a long table, or where a wide one has a value for every label.
        own_row = {column: at for column, at in self.shared.items() if column in ("value", "formula")}
        common = {column: at for column, at in self.shared.items() if column not in own_row}
        prepared = []
        for block in (Block(own_row, {}), *self.blocks):
            positions = common | dict(block.positions)
            letters = {column: letter(at) for column, at in positions.items()}
            # A message about something with no column of its own points to the value.
            letters = dict.fromkeys(("formula", *block.stated), letters.get("value", "")) | letters
            in_brackets = held_in_brackets(text_of(header[positions["value"]])) if "value" in positions else ""
            prepared.append((block, positions, tuple(letters.items()), in_brackets))
        percentages = grid.formatting().percentages
        for number, line in lines:
            for block, positions, column_letters, in_brackets in prepared:
                if self.blocks and all(is_empty(cell_in(line, at)) for at in block.positions.values()):
                    continue
                cells = {column: line[at] for column, at in positions.items() if at < len(line)}
                stated = block.stated.get(self.across)
                if stated and not is_empty(cells.get(self.across, "")):
                    fault = f'the row names a {self.across}, and so does the heading "{text_of(stated)}". Keep one.'
                    raise refuse(grid.cell(number, positions[self.across]), fault)
                in_percent = [name for name in ("value", "se") if (number - 1, positions.get(name)) in percentages]
                yield NamedCells(
                    place=replace(grid.place, row=number, letters=column_letters),
                    cells=cells | dict(block.stated),
                    value_at=positions.get("value"),
                    in_percent=frozenset(in_percent),
                    in_brackets=in_brackets,
                    wide=bool(block.stated),
                )


def lay_out(columns: Headings) -> Layout:
    """The table's layout, from its headings.

    Headings that are labels make it wide by label. Otherwise it is long if it has a column of parameters or of
    values, and wide by parameter if it has neither.
    """
    headings = columns.headings
    across, by_label = _label_blocks(columns)
    taken = {at for block in by_label for at in block.positions.values()}
    rest = {at: heading for at, heading in headings.items() if at not in taken}
    likely = {column_of(heading) or likely_column(heading) for heading in rest.values()}
    outright = set(map(column_of, rest.values()))
    has_values = not outright.isdisjoint(("value", "formula")) or ("value" in likely and outright.isdisjoint(AXES))
    if not by_label and "parameter" not in likely and not has_values:
        return _by_parameter(columns)
    positions = columns.named(rest)
    first = columns.positions[0]
    if "parameter" not in positions and first not in (*taken, *positions.values()) and _holds_names(columns, first):
        positions["parameter"] = first
    others = [at for at in columns.positions if at not in taken and at not in positions.values()]
    if by_label and positions.keys().isdisjoint(("value", "formula")):
        _check_no_label_is_lost(columns, others, across)
    positions = columns.with_columns_by_content(positions, others)
    if "parameter" not in positions and across == "to":  # a transition matrix
        by_label = [replace(block, stated={**block.stated, "parameter": "transition"}) for block in by_label]
    elif "parameter" not in positions:
        place = replace(columns.grid.place, row=columns.row)
        remedy = f"Give the names that heading.{_if_a_name_is_ours(columns, positions, 'value')}"
        raise refuse(place, f'no column is headed "parameter". {remedy}')
    if columns.body and not by_label and positions.keys().isdisjoint(("value", "formula", "distribution", "alpha")):
        if positions.keys().isdisjoint(AXES):
            _ask_for_interventions(columns, columns.positions)
        remedy = f"Give the numbers that heading; {_IF_WIDE}{_if_a_name_is_ours(columns, positions, 'parameter')}"
        raise refuse(replace(columns.grid.place, row=columns.row), f'no column is headed "value". {remedy}')
    return Layout(columns, positions, by_label, across)


def _if_a_name_is_ours(columns: Headings, positions: Mapping[str, int], column: str) -> str:
    """A wide table's parameter called "Mean" or "VAR" makes the table look like a long one. Says so, if that may be."""
    heading = columns.headings.get(positions.get(column, -1), column)
    if fold(heading) == column or positions.keys().isdisjoint(AXES):
        return ""
    return f' If each column is a parameter, rename "{shorten(heading)}", which is read as "{column}".'


def _label_blocks(columns: Headings) -> tuple[str, list[Block]]:
    """The first axis whose labels head columns, and a block for each of them. No blocks if there is no such axis."""
    labels, headings = columns.labels, columns.headings
    known_columns = {at: column_in(labels, heading) for at, heading in headings.items()}
    # Beside a column of states, states across the top are those that people move to.
    for axis in (*AXES, "to" if "state" in known_columns.values() else "state"):
        known = {fold(label) for label in known_labels(labels, axis)} - {"all"}
        found = {at: heading for at, heading in headings.items() if fold(heading) in known}
        if axis not in known_columns.values():  # "Q1 (95% CI)" counts too
            stripped = {at: without_brackets(heading) for at, heading in headings.items()}
            found = {at: text for at, text in stripped.items() if fold(text) in known} | found
        others = {column for at, column in known_columns.items() if at not in found}
        has_values = not others.isdisjoint(("value", "formula"))
        if axis == "policy" and not labels.policies and "parameter" in others and not has_values:
            # A package takes its interventions from the table, so any unknown heading over numbers is one.
            unknown = {at: text for at, text in headings.items() if not known_columns[at] and not likely_column(text)}
            found = {at: text for at, text in unknown.items() if axis not in others and _holds_numbers(columns, at)}
        # A label may be a word of ours, such as "low" or "base", which alone proves nothing.
        one_is_certain = any(not known_columns[at] and not (has_values and likely_column(found[at])) for at in found)
        several_hold_the_values = len(found) > 1 and not has_values and axis not in others
        if one_is_certain or several_hold_the_values:
            return axis, _blocks(headings, found, axis)
    return "", []


def _blocks(headings: Mapping[int, str], values: Mapping[int, str], across: str) -> list[Block]:
    """A block for each column of `values`, which takes in the columns headed like `cost_se` or `Q1 (low)`."""
    by_name = {fold(heading): at for at, heading in values.items()}
    blocks = {at: {"value": at} for at in values}
    for at, heading in headings.items():
        text = fold(heading)[:200]
        for gap in re.finditer(r"[_ .(]+", text):
            name, suffix = text[: gap.start()], text[gap.end() :]
            column = column_of(suffix) or likely_column(suffix)
            block = blocks.get(by_name.get(name, -1))
            if block is None or block["value"] == at or column is None or column not in _BESIDE or column in block:
                continue
            block[column] = at
            blocks.pop(at, None)  # so it is no block of its own
            break
    return [Block(positions, {across: values[at]}) for at, positions in blocks.items()]


def _holds_names(columns: Headings, at: int) -> bool:
    """Whether the column could name the parameters, whatever its heading: it has words, and they are not labels."""
    heading, texts = text_of(columns.header[at]), columns.texts(at)
    is_other = heading.startswith("#") or misspelt_column(heading, ["parameter"]) or columns.column_by_content(at)
    return bool(texts) and not is_other and not any(map(split_estimate, texts))


def _holds_numbers(columns: Headings, at: int) -> bool:
    """Whether the column holds values (numbers, distributions or formulas), and not prose."""
    heading, texts = text_of(columns.header[at]), columns.texts(at)
    if heading.startswith("#") or key_of(heading) in EXPLANATIONS:
        return False
    for text in texts:
        is_formula_or_error = text.startswith(("=", "#"))
        if split_estimate(text) or is_formula_or_error or (family_in(text) and "(" in text):
            return True
    a_name_or_arithmetic = r"[a-z_0-9]+|.*([*^+(_]| [-/] ).*"
    return bool(texts) and all(re.fullmatch(a_name_or_arithmetic, text[:200]) for text in texts)


def _check_no_label_is_lost(columns: Headings, others: Collection[int], across: str) -> None:
    """Refuses a column of values, in a table that is wide by label, whose heading is no label. It may be misspelt."""
    for at in others:
        heading = text_of(columns.header[at])
        if heading and not columns.column_by_content(at) and _holds_numbers(columns, at):
            known = ", ".join(known_labels(columns.labels, across)[:12])
            remedy = 'Correct it, or start it with "#" to leave the column out.'
            raise InputError(columns.fault(at, f'"{shorten(heading)}" is not among the labels ({known}). {remedy}'))


def _ask_for_interventions(columns: Headings, candidates: Sequence[int]) -> None:
    """Where a package takes its interventions from this table, refuses it and names the column that may have them."""
    if columns.labels.policies:
        return

    def distinct_words(at: int) -> tuple[int, int]:
        names = {text for text in columns.texts(at) if any(map(str.isalpha, text)) and not split_estimate(text)}
        return len(names), sum(" " in name for name in names)

    names = max(candidates, key=distinct_words, default=None)
    if names is not None and distinct_words(names)[0] > len(columns.body) / 2:
        heading = columns.headings.get(names)
        column = f'"{shorten(heading)}"' if heading else "this column"
        message = f'no column names the interventions. If {column} does, head it "intervention".'
        raise InputError(columns.fault(names, message))


def _by_parameter(columns: Headings) -> Layout:
    """The layout of a table with a column for each parameter, and a line for each policy, group or other label."""
    shared, other_headings = _split_headings(columns)
    blocks = _blocks(other_headings, _parameter_names(columns, other_headings), "parameter")
    taken = {*shared.values(), *(at for block in blocks for at in block.positions.values())}
    unexplained = [at for at in columns.positions if at not in taken]

    # R and pandas write the names of the lines in a first column with no heading.
    starts_with_row_names = 0 in unexplained and 0 not in columns.headings
    if starts_with_row_names and (kind := columns.column_by_content(0)) and kind not in shared:
        shared[kind] = 0
        unexplained.remove(0)
    if blocks and shared.keys().isdisjoint(LABELS) and not any(map(columns.column_by_content, unexplained)):
        _ask_for_interventions(columns, unexplained)
    shared = columns.with_columns_by_content(shared, unexplained)
    if not blocks or shared.keys().isdisjoint(LABELS):
        place = replace(columns.grid.place, row=columns.row)
        raise refuse(place, f'no column is headed "parameter". Give the names that heading; {_IF_WIDE}')
    _check_spreads_name_their_parameter(columns, shared, blocks)
    return Layout(columns, shared, blocks, "parameter")


def _split_headings(columns: Headings) -> tuple[dict[str, int], dict[int, str]]:
    """The positions of the columns that hold for a whole line, such as "policy" or "source"; and the other headings."""
    of_a_line = {*LABELS, *TEXT_COLUMNS, *_SPREADS} - {"n"}  # `n` is a usual name for a parameter
    shared, others = {}, {}
    for at, heading in columns.headings.items():
        if column_in(columns.labels, heading) in of_a_line:
            shared[at] = heading
        else:
            others[at] = heading
    return columns.named(shared), others


def _parameter_names(columns: Headings, headings: Mapping[int, str]) -> dict[int, str]:
    """The parameter that each of these headings names, for those that stand over values."""
    over_values = {
        at: heading
        for at, heading in headings.items()
        if not columns.column_by_content(at) and _holds_numbers(columns, at)
    }
    names = {}
    for at, heading in over_values.items():
        # In "cost (SE)" beside "cost", the brackets name the column; alone, what the cells' brackets hold.
        name = without_brackets(heading)
        names[at] = heading if name in over_values.values() else name
    return names


def _check_spreads_name_their_parameter(columns: Headings, shared: Mapping[str, int], blocks: Sequence[Block]) -> None:
    """Refuses a column headed just "se", say, in a table with columns for several parameters."""
    spreads = [column for column in shared if column in SPREAD_COLUMNS or column in FALLBACK_SPREADS]
    if spreads and len(blocks) > 1:
        example = f"{text_of(blocks[0].stated['parameter'])}_{spreads[0]}"
        message = f'this {spreads[0]} does not say which parameter it is for. Head it "{example}".'
        raise InputError(columns.fault(shared[spreads[0]], message))
