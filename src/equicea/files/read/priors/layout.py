"""How a table is laid out: long, with a value in each line, or wide, with a column for each parameter or label."""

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
    NUMBERS,
    TEXT_COLUMNS,
    column_of,
    held_in_brackets,
    key_of,
    likely_column,
    misspelt_column,
    without_brackets,
)
from equicea.files.read.priors.notation import family_in, split_estimate
from equicea.files.read.priors.records import LABELS, NamedCells, is_empty, known_labels

_SPREADS = ("distribution", *NUMBERS[1:])
_IF_WIDE = 'or, if each column is a parameter, head the names of the lines "policy" or "group".'
_BESIDE = (*_SPREADS, "range", "source", "alpha", "beta", "meanlog", "sdlog")  # `death_rate` is no part of `death`


@dataclass(frozen=True)
class Block:
    """The columns that give one row in each line, and what their heading says of that row."""

    positions: Mapping[str, int]
    stated: Mapping[str, Cell]


@dataclass(frozen=True)
class Layout:
    columns: Headings
    shared: Mapping[str, int]  # the columns that hold for a whole line
    blocks: Sequence[Block] = ()  # of a wide table
    across: str = ""  # what each of those blocks is for

    @property
    def all_positions(self) -> list[tuple[str, int]]:
        return [*self.shared.items(), *(pair for block in self.blocks for pair in block.positions.items())]

    def rows(self, lines: Sequence[tuple[int, Sequence[Cell]]]) -> Iterator[NamedCells]:
        grid, header = self.columns.grid, self.columns.header
        # The shared columns are a row of their own in a long table, or where a wide one has a value for every label.
        whole = {column: at for column, at in self.shared.items() if column in ("value", "formula")}
        common = {column: at for column, at in self.shared.items() if column not in whole}
        prepared = []
        for block in (Block(whole, {}), *self.blocks):
            positions = common | dict(block.positions)
            at = positions.get("value")
            letters = {column: letter(its) for column, its in positions.items()}
            letters = dict.fromkeys(("formula", *block.stated), letters.get("value", "")) | letters
            in_brackets = "" if at is None else held_in_brackets(text_of(header[at]))
            prepared.append((block, positions, tuple(letters.items()), in_brackets))
        percentages = grid.formatting().percentages
        for number, line in lines:
            for block, positions, named, in_brackets in prepared:
                if self.blocks and all(is_empty(cell_in(line, at)) for at in block.positions.values()):
                    continue
                cells = {column: line[at] for column, at in positions.items() if at < len(line)}
                if (stated := block.stated.get(self.across)) and not is_empty(cells.get(self.across, "")):
                    fault = f'the row names a {self.across}, and so does the heading "{text_of(stated)}". Keep one.'
                    raise refuse(grid.cell(number, positions[self.across]), fault)
                in_percent = frozenset(c for c in ("value", "se") if (number - 1, positions.get(c)) in percentages)
                place = replace(grid.place, row=number, letters=named)
                wide = bool(block.stated)
                yield NamedCells(
                    place, cells | dict(block.stated), positions.get("value"), in_percent, in_brackets, wide
                )


def lay_out(columns: Headings) -> Layout:
    headings = columns.headings
    across, by_label = _label_blocks(columns)
    taken = {at for block in by_label for at in block.positions.values()}
    rest = {at: heading for at, heading in headings.items() if at not in taken}
    known = {column_of(heading) or likely_column(heading) for heading in rest.values()}
    outright = set(map(column_of, rest.values()))
    has_values = not outright.isdisjoint(("value", "formula")) or ("value" in known and outright.isdisjoint(AXES))
    if not by_label and "parameter" not in known and not has_values:
        return _by_parameter(columns)
    positions = columns.named(rest)
    first = columns.positions[0]
    if "parameter" not in positions and first not in (*taken, *positions.values()) and _holds_names(columns, first):
        positions["parameter"] = first
    others = [at for at in columns.positions if at not in taken and at not in positions.values()]
    if by_label and positions.keys().isdisjoint(("value", "formula")):
        _check_no_label_is_lost(columns, others, across)
    positions = columns.with_columns_by_content(positions, others)
    if "parameter" not in positions and across == "to":
        by_label = [replace(block, stated={**block.stated, "parameter": "transition"}) for block in by_label]
    elif "parameter" not in positions:
        place = replace(columns.grid.place, row=columns.row)
        raise refuse(place, 'no column is headed "parameter". Give the names that heading.')
    if columns.body and not by_label and positions.keys().isdisjoint(("value", "formula", "distribution", "alpha")):
        _ask_for_interventions(columns, columns.positions)
        remedy = f"Give the numbers that heading; {_IF_WIDE}"
        raise refuse(replace(columns.grid.place, row=columns.row), f'no column is headed "value". {remedy}')
    return Layout(columns, positions, by_label, across)


def _label_blocks(columns: Headings) -> tuple[str, list[Block]]:
    """The columns that are headed by the labels of one axis."""
    labels, headings = columns.labels, columns.headings
    ours = {at: column_of(heading, bool(labels.states)) for at, heading in headings.items()}
    for axis in (*AXES, "to" if "state" in ours.values() else "state"):
        known = {fold(label) for label in known_labels(labels, axis)} - {"all"}
        found = {at: heading for at, heading in headings.items() if fold(heading) in known}
        if axis not in ours.values():
            found = {at: text for at, x in headings.items() if fold(text := without_brackets(x)) in known} | found
        others = {column for at, column in ours.items() if at not in found}
        has_values = not others.isdisjoint(("value", "formula"))
        if axis == "policy" and not labels.policies and "parameter" in others and not has_values:
            unknown = {at: text for at, text in headings.items() if not ours[at] and not likely_column(text)}
            found = {at: text for at, text in unknown.items() if axis not in others and _holds_numbers(columns, at)}
        # A label may be a word of ours, such as "low" or "base".
        if any(not ours[at] and not (has_values and likely_column(found[at])) for at in found) or (
            len(found) > 1 and not has_values and axis not in others
        ):
            return axis, _blocks(headings, found, axis)
    return "", []


def _blocks(headings: Mapping[int, str], values: Mapping[int, str], across: str) -> list[Block]:
    """A block for each column of values, with those that are headed like `cost_se` or `Q1 (low)` beside it."""
    by_name = {fold(heading): at for at, heading in values.items()}
    positions = {at: {"value": at} for at in values}
    for at, heading in headings.items():
        for cut in re.finditer(r"[_ .(]+", text := fold(heading)[:200]):
            before, after = text[: cut.start()], text[cut.end() :]
            column = column_of(after) or likely_column(after)
            own = positions.get(by_name.get(before, -1))
            if own and own["value"] != at and column and column in _BESIDE and own.setdefault(column, at) == at:
                positions.pop(at, None)
                break
    return [Block(own, {across: values[at]}) for at, own in positions.items()]


def _holds_names(columns: Headings, at: int) -> bool:
    """Words under any heading, or under none as R and pandas write them, unless they are labels."""
    heading, texts = text_of(columns.header[at]), columns.texts(at)
    is_other = heading.startswith("#") or misspelt_column(heading, ["parameter"]) or columns.column_by_content(at)
    return bool(texts) and not is_other and not any(map(split_estimate, texts))


def _holds_numbers(columns: Headings, at: int) -> bool:
    """Or formulas, or priors; not words."""
    heading, texts = text_of(columns.header[at]), columns.texts(at)
    if heading.startswith("#") or key_of(heading) in EXPLANATIONS:
        return False
    if any(split_estimate(text) or text.startswith(("=", "#")) or (family_in(text) and "(" in text) for text in texts):
        return True
    return bool(texts) and all(re.fullmatch(r"[a-z_0-9]+|.*([*^+(_]| [-/] ).*", text[:200]) for text in texts)


def _check_no_label_is_lost(columns: Headings, others: Collection[int], across: str) -> None:
    for at in others:
        if (
            (heading := text_of(columns.header[at]))
            and not columns.column_by_content(at)
            and _holds_numbers(columns, at)
        ):
            known = ", ".join(known_labels(columns.labels, across)[:12])
            remedy = 'Mend it, or start it with "#" to leave the column out.'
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
    cohort = bool(columns.labels.states)
    ours = (*LABELS, *TEXT_COLUMNS, *_SPREADS[:-1])  # `n` is a usual name for a parameter
    headings = columns.headings
    shared = columns.named({at: text for at, text in headings.items() if column_of(text, cohort) in ours})
    rest = {at: heading for at, heading in headings.items() if column_of(heading, cohort) not in ours}
    values = {
        at: heading for at, heading in rest.items() if not columns.column_by_content(at) and _holds_numbers(columns, at)
    }
    # In "cost (SE)" beside "cost", the brackets name the column; alone, what the cells' brackets hold.
    names = set(values.values())
    values = {at: text if (text := without_brackets(x)) not in names else x for at, x in values.items()}
    blocks = _blocks(rest, values, "parameter")
    taken = {*shared.values(), *(at for block in blocks for at in block.positions.values())}
    others = [at for at in columns.positions if at not in taken]
    if others[:1] == [0] and 0 not in headings and (held := columns.column_by_content(0)):
        shared.setdefault(held, others.pop(0))
    if blocks and shared.keys().isdisjoint(LABELS) and not any(map(columns.column_by_content, others)):
        _ask_for_interventions(columns, others)
    shared = columns.with_columns_by_content(shared, others)
    if not blocks or shared.keys().isdisjoint(LABELS):
        place = replace(columns.grid.place, row=columns.row)
        raise refuse(place, f'no column is headed "parameter". Give the names that heading; {_IF_WIDE}')
    for column in shared.keys() & {*_SPREADS[1:], *FALLBACK_SPREADS} if len(blocks) > 1 else ():
        example = f"{text_of(blocks[0].stated['parameter'])}_{column}"
        raise InputError(columns.fault(shared[column], f'this {column} is for no one parameter. Head it "{example}".'))
    return Layout(columns, shared, blocks, "parameter")
