"""Turns the cells of one row of the priors table into a `Row`.

`layout.py` has already put each cell under the name of its column. Here the cells are read as numbers, labels,
formulas and distributions, and anything that was typed in the wrong column is moved to the right one.
"""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from equicea._core.errors import Place, Problems, refuse
from equicea._core.labels import AXES, Labels
from equicea.files.read.cells import Cell, Computed, date_cell, fault_in, is_nothing, text_of
from equicea.files.read.numerals import Convention, NotANumber, looks_like_a_date, readings
from equicea.files.read.priors.formula_cells import with_decimal_points
from equicea.files.read.priors.header import FALLBACK_SPREADS, NUMBERS, STATES, TEXT_COLUMNS
from equicea.files.read.priors.notation import Notation, family_in, split_call, split_estimate, split_range
from equicea.files.read.priors.spread import SpreadReader, cell_at
from equicea.parameters.rows import Row

LABELS = (*AXES, *STATES)
_ROW_FIELDS = {*NUMBERS, *TEXT_COLUMNS, *LABELS, "formula", "distribution"}
_FOR_SPREAD = {*FALLBACK_SPREADS, "value", "distribution"}


@dataclass(frozen=True)
class NamedCells:
    """The cells that will be one `Row`, by column: a line of a long table, or a cell of a wide one with its labels."""

    place: Place
    cells: dict[str, Cell]
    value_at: int | None = None  # the value's position in the line
    in_percent: frozenset[str] = frozenset()  # the columns that a workbook shows with %
    in_brackets: str = ""  # "se" or "range", where the value's heading is like "Mean (SE)"
    wide: bool = False  # with no column for formulas, so that they stand among the values


def is_empty(cell: Cell) -> bool:
    """Whether the cell is blank, or holds a mark for nothing such as "-" or "NA". A formula is never empty."""
    return cell == "" or (not isinstance(cell, Computed) and is_nothing(text_of(cell)))


def name_in(cell: Cell) -> str:
    """The parameter's name. Words become one that a formula can use: "Drug cost ($)" is `drug_cost`."""
    name = unicodedata.normalize("NFC", text_of(cell))
    if name.isidentifier() or "[" in name:
        return name
    without_footnote_marks = re.sub("[ᵃ-ᶿ⁰-ⁿ¹²³ʰ-ʸˡ-ˣ]", "", name)
    words = re.findall(r"[^\W_]+", without_footnote_marks.lower().replace("%", " percent "))
    joined = "_".join(words)
    return joined if joined.isidentifier() else name


def known_labels(labels: Labels, column: str) -> tuple[str, ...]:
    """The labels that the analysis allows in this column, such as its policies for "policy"."""
    return labels.states if column in STATES else labels.axes[AXES.index(column)]


@dataclass(frozen=True)
class RowReader:
    """Reads the rows of one table, and records the choices that it made, for the note on how the file was read."""

    labels: Labels
    convention: Convention
    problems: Problems
    said: dict[str, dict[int | None, None]] = field(default_factory=lambda: defaultdict(dict))  # rows by choice
    used: set[str] = field(default_factory=set)  # the columns of `FALLBACK_SPREADS` that some row needed

    def say(self, how: str, row: Row) -> None:
        """Records that this row was read in the way that `how` describes."""
        self.said[how][row.place.row] = None

    def row(self, named: NamedCells) -> Row | None:
        """The row. If a cell is faulty, the error goes to `problems` and the row is marked as broken.

        None if the parameter's own cell holds a spreadsheet error.
        """
        place, typed = named.place, named.cells.get("parameter", "")
        if fault := fault_in(typed):
            self.problems.add(place.at("parameter"), fault.message)
            return None
        earlier_errors = len(self.problems.errors)
        if not (name := name_in(typed)):
            self.problems.add(place.at("parameter"), "the row has no parameter. Repeat the name on each of its rows.")
        cells, pieces = self._in_their_columns(named)
        fields: dict[str, Any] = {}
        letters = dict(place.letters)
        from_left_to_right = sorted(cells.items(), key=lambda pair: letters.get(pair[0], ""))
        for column, cell in from_left_to_right:
            try:
                if column in _ROW_FIELDS:
                    fields[column] = self._read_cell(column, cell)
            except NotANumber as error:
                self.problems.add(place.at(column), f"{error}{_hint(column, cell)}")
        call = fields.pop("distribution", Notation("", {}))
        row = Row(place, name, distribution=call.family, **fields)
        if name != unicodedata.normalize("NFC", text_of(typed)):
            self.say("names in words as lower_case_names", row)
            row = replace(row, label=row.label or text_of(typed))
        if len(self.problems.errors) == earlier_errors:
            with self.problems.gathering():
                row = self._with_spread(row, named, cells, pieces, call)
        return replace(row, broken=True) if len(self.problems.errors) > earlier_errors else row

    def _with_spread(
        self, row: Row, named: NamedCells, cells: dict[str, Cell], pieces: dict[str, str], call: Notation
    ) -> Row:
        """Adds the row's uncertainty, from its own columns and from the `pieces` of a value such as "0.8 ± 0.05"."""
        spread = SpreadReader(self.convention, self.problems, self.say, self.used)
        if row.se is not None:
            is_percentage = "se" in named.in_percent or "%" in text_of(cells["se"])
            row = replace(row, se=spread.se(row, row.se, is_percentage))
        if "value" in named.in_percent:
            cells = cells | {"value": "%"}  # from here on, only its percent sign is looked at
        _refuse_relative_limits(row, cells)
        if pieces:
            with cell_at(row, "value"):
                row = spread.with_pieces(row, pieces, cells.get("value", ""))
            if "low" in pieces:
                self.say("a range in the value's cell as low and high", row)
            elif row.se is not None:
                self.say("± or a number in brackets as the standard error (se)", row)
        spread_columns = cells.keys() & _FOR_SPREAD
        return spread.read(
            row, {column: cells[column] for column in spread_columns if not is_empty(cells[column])}, call
        )

    def _in_their_columns(self, named: NamedCells) -> tuple[dict[str, Cell], dict[str, str]]:
        """The filled cells, each moved to the column where it belongs, and the pieces of any spread in the value."""
        cells = {column: cell for column, cell in named.cells.items() if column != "parameter" and cell != ""}
        value, formula = cells.get("value", ""), cells.get("formula", "")
        ends, _, after = text_of(cells.get("range", "")).rpartition(";")
        if ends and family_in(after) and is_empty(cells.get("distribution", "")):  # "0.1-0.3; beta"
            cells |= {"range": ends, "distribution": after}
        if is_empty(value):
            if self._is_plain_number(formula):
                cells |= {"value": formula, "formula": ""}
            return cells, {}
        if not isinstance(value, str) or fault_in(value):
            return cells, {}

        text, distribution = text_of(value), text_of(cells.get("distribution", ""))
        if text.startswith("=") and is_empty(formula):
            if readings(text[1:]):  # "=0.5"
                return cells | {"value": text[1:]}, {}
            return cells | {"value": "", "formula": value}, {}
        if pieces := split_estimate(text, named.in_brackets):  # "0.8 (0.7 to 0.9)"
            if "range" in pieces:
                if not is_empty(cells.get("range", "")):  # two ranges: the value is then refused as no number
                    return cells, {}
                cells["range"] = pieces.pop("range")
            return cells | {"value": pieces.pop("value")}, pieces
        family = family_in(text)
        if family and "(" in text and (is_nothing(distribution) or family_in(distribution) == family):  # "beta(2, 8)"
            return cells | {"value": "", "distribution": value}, {}
        if distribution.lower() == "beta" and re.fullmatch(r"\d+ ?/ ?\d+", text):  # events out of a total: "20/100"
            return cells | {"value": "", "distribution": f"beta({text})"}, {}
        if family_in(distribution) == "uniform":
            pieces = split_range(text)
            if "low" in pieces:  # "1 to 4"
                return cells | {"value": ""}, pieces
        # In a wide table, a name or a * marks a formula. 1-4 and 1/2 do not, since they may be a range or a date.
        if named.wide and re.search(r"(?<![\w.])[^\W\d]|\*", text) and not looks_like_a_date(text):
            return cells | {"value": "", "formula": value}, {}
        return cells, {}

    def _is_plain_number(self, formula: Cell) -> bool:
        """Whether a cell under "formula" would give the same number under "value".

        (5) would not, since a value in brackets is negative. Nor would 0.5 in a file with decimal commas.
        """
        if not isinstance(formula, str):
            return isinstance(formula, float)
        found = readings(text_of(formula))
        if "(" in formula or not found:
            return False
        return "." not in formula or self.convention.mark == "." or (not self.convention.mark and len(found) == 1)

    def _read_cell(self, column: str, cell: Cell) -> str | float | Notation | None:
        """The cell as its column needs it: a number, a text, a label, a formula or a distribution."""
        if column in NUMBERS and column != "value" and text_of(cell) == "NR":  # not reported
            return None
        if column in NUMBERS:
            return self.convention.number(cell)
        text = text_of(cell)
        if column in TEXT_COLUMNS:
            return "" if is_nothing(text) else text
        if column == "formula" and isinstance(cell, Computed) and not isinstance(cell.result, str):
            # A result other than text is no use: Excel does not know our names, and takes rr1 for an empty cell.
            return with_decimal_points(cell.formula, Convention(".", "a workbook's formulas have decimal points"))
        if column in LABELS and self.labels.find(text):
            return text
        if fault := fault_in(cell):
            raise NotANumber(fault.message)
        if column == "distribution":
            return split_call(text)
        if is_nothing(text):
            return ""
        if column == "formula":
            return with_decimal_points(text.removeprefix("=").strip(), self.convention)
        return _label(text, known_labels(self.labels, column))


def _refuse_relative_limits(row: Row, cells: dict[str, Cell]) -> None:
    """Refuses limits of -20% and 20% beside a value that is no percentage. They probably mean the value ± 20%."""
    if not (row.high and row.low == -row.high and row.value):
        return
    high, value = text_of(cells.get("high", "")), text_of(cells.get("value", ""))
    if "%" in high and "%" not in value:
        half_width = abs(row.value) * row.high
        ends = f"{row.value - half_width:g} and {row.value + half_width:g}"
        raise refuse(row.place.at("high"), f'"{high}" may be a share of the value. Give the ends: {ends}.')


def _label(text: str, known: tuple[str, ...]) -> str:
    """The known label that the text stands for, where Excel made a number of it: 1 for "01", or 0.1 for "10%"."""
    if numbers := set(readings(text).values()):
        same = [label for label in known if numbers & set(readings(label).values())]
        if len(same) > 1:
            raise NotANumber(f"{text} may be the label {' or '.join(same)}. Format the cell as Text; type it again.")
        return same[0] if same else text
    if looks_like_a_date(text):
        raise NotANumber(date_cell(text).message)
    return text


def _hint(column: str, cell: Cell) -> str:
    """Advice to add to "this is not a number", where the cell shows what the user meant. Otherwise empty."""
    text = text_of(cell)
    fault = fault_in(cell)
    if column in ("value", "formula") and fault and fault.shown.startswith(("#NAME", "#NOM", "#¿NOM")):
        return " Excel took a formula of ours for its own: type it under formula, without the leading =."
    if column == "value" and text == "#":
        return " If this is the chance of staying, leave it blank: it takes the rest."
    if column == "value" and not fault and not looks_like_a_date(text):
        has_a_spread = re.search(r"\d%?\s*(\(|\[|±|\+/-)|\d\s*(–|to)\s*\d", text)
        if has_a_spread:
            return (
                " With its 95% interval, write it as in 0.8 (0.7 to 0.9); with its se, as in 0.8 ± 0.05."
                " To draw it, name a prior under distribution too."
            )
        has_an_operator = re.search(r"[*/^+(\[]| - ", text)
        is_a_name = text.isidentifier() and not text.lower().startswith("inf")
        if has_an_operator or is_a_name:
            return " A formula goes in the formula column."
    return ""
