"""The cells of one row, under the names of their columns, to a `Row`."""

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
_PLAIN = {*NUMBERS, *TEXT_COLUMNS, *LABELS, "formula", "distribution"}
_FOR_SPREAD = {*FALLBACK_SPREADS, "value", "distribution"}


@dataclass(frozen=True)
class NamedCells:
    """What will be one row: a line of a long table, or a cell of a wide one with its labels."""

    place: Place
    cells: dict[str, Cell]
    value_at: int | None = None  # the value's position in the line
    in_percent: frozenset[str] = frozenset()  # the columns that a workbook shows with %
    in_brackets: str = ""  # what the value's heading says that they hold
    wide: bool = False  # with no column for formulas, so that they stand among the values


def is_empty(cell: Cell) -> bool:
    return cell == "" or (not isinstance(cell, Computed) and is_nothing(text_of(cell)))


def name_in(cell: Cell) -> str:
    """The parameter's name. Words become one that a formula can use: "Drug cost ($)" is `drug_cost`."""
    name = unicodedata.normalize("NFC", text_of(cell))
    if name.isidentifier() or "[" in name:
        return name
    joined = "_".join(re.findall(r"[^\W_]+", re.sub("[ᵃ-ᶿ⁰-ⁿ¹²³ʰ-ʸˡ-ˣ]", "", name).lower().replace("%", " percent ")))
    return joined if joined.isidentifier() else name


def known_labels(labels: Labels, column: str) -> tuple[str, ...]:
    return labels.states if column in STATES else labels.axes[AXES.index(column)]


@dataclass(frozen=True)
class RowReader:
    labels: Labels
    convention: Convention
    problems: Problems
    said: dict[str, dict[int | None, None]] = field(default_factory=lambda: defaultdict(dict))  # the rows of each
    used: set[str] = field(default_factory=set)

    def say(self, how: str, row: Row) -> None:
        self.said[how][row.place.row] = None

    def row(self, named: NamedCells) -> Row | None:
        place, typed = named.place, named.cells.get("parameter", "")
        if fault := fault_in(typed):
            self.problems.add(place.at("parameter"), fault.message)
            return None
        faults = len(self.problems.errors)
        if not (name := name_in(typed)):
            self.problems.add(place.at("parameter"), "the row has no parameter. Repeat the name on each of its rows.")
        cells, pieces = self._in_their_columns(named)
        fields: dict[str, Any] = {}
        letters = dict(place.letters)
        for column, cell in sorted(cells.items(), key=lambda pair: letters.get(pair[0], "")):
            try:
                if column in _PLAIN:
                    fields[column] = self._read(column, cell)
            except NotANumber as error:
                self.problems.add(place.at(column), f"{error}{_hint(column, cell)}")
        call = fields.pop("distribution", Notation("", {}))
        row = Row(place, name, distribution=call.family, **fields)
        if name != unicodedata.normalize("NFC", text_of(typed)):
            self.say("names in words as lower_case_names", row)
            row = replace(row, label=row.label or text_of(typed))
        if len(self.problems.errors) == faults:
            with self.problems.gathering():
                row = self._with_spread(row, named, cells, pieces, call)
        return replace(row, broken=True) if len(self.problems.errors) > faults else row

    def _with_spread(
        self, row: Row, named: NamedCells, cells: dict[str, Cell], pieces: dict[str, str], call: Notation
    ) -> Row:
        spread = SpreadReader(self.convention, self.problems, self.say, self.used)
        if row.se is not None:
            row = replace(row, se=spread.se(row, row.se, "se" in named.in_percent or "%" in text_of(cells["se"])))
        if "value" in named.in_percent:
            cells = cells | {"value": "%"}
        if row.high and row.low == -row.high and row.value:
            high, value = (text_of(cells.get(column, "")) for column in ("high", "value"))
            if "%" in high and "%" not in value:
                reach = abs(row.value) * row.high
                ends = f"{row.value - reach:g} and {row.value + reach:g}"
                raise refuse(row.place.at("high"), f'"{high}" may be a share of the value. Give the ends: {ends}.')
        if pieces:
            with cell_at(row, "value"):
                row = spread.with_pieces(row, pieces, cells.get("value", ""))
            if "low" in pieces:
                self.say("a range in the value's cell as low and high", row)
            elif row.se is not None:
                self.say("± or a number in brackets as the standard error (se)", row)
        wanted = cells.keys() & _FOR_SPREAD
        return spread.read(row, {column: cells[column] for column in wanted if not is_empty(cells[column])}, call)

    def _in_their_columns(self, named: NamedCells) -> tuple[dict[str, Cell], dict[str, str]]:
        """The cells to read, with a formula or a distribution under value moved; and a spread that stood there."""
        cells = {column: cell for column, cell in named.cells.items() if column != "parameter" and cell != ""}
        value, formula = cells.get("value", ""), cells.get("formula", "")
        ends, _, after = text_of(cells.get("range", "")).rpartition(";")
        if ends and family_in(after) and is_empty(cells.get("distribution", "")):
            cells |= {"range": ends, "distribution": after}
        if is_empty(value):
            return cells | ({"value": formula, "formula": ""} if self._is_plain_number(formula) else {}), {}
        if not isinstance(value, str) or fault_in(value):
            return cells, {}
        text, distribution = text_of(value), text_of(cells.get("distribution", ""))
        if text.startswith("=") and is_empty(formula):
            return cells | ({"value": text[1:]} if readings(text[1:]) else {"value": "", "formula": value}), {}
        if pieces := split_estimate(text, named.in_brackets):
            if "range" in pieces and is_empty(cells.get("range", "")):
                cells["range"] = pieces.pop("range")
            elif "range" in pieces:
                return cells, {}
            return cells | {"value": pieces.pop("value")}, pieces
        if (
            (family := family_in(text))
            and "(" in text
            and (is_nothing(distribution) or family_in(distribution) == family)
        ):
            return cells | {"value": "", "distribution": value}, {}
        if distribution.lower() == "beta" and re.fullmatch(r"\d+ ?/ ?\d+", text):
            return cells | {"value": "", "distribution": f"beta({text})"}, {}
        if family_in(distribution) == "uniform" and "low" in (pieces := split_range(text)):
            return cells | {"value": ""}, pieces
        # Not 1-4 or 1/2, which may be a range or a date.
        if named.wide and re.search(r"(?<![\w.])[^\W\d]|\*", text) and not looks_like_a_date(text):
            return cells | {"value": "", "formula": value}, {}
        return cells, {}

    def _is_plain_number(self, formula: Cell) -> bool:
        """Not (5), which a formula reads as 5, nor 0.5 in a file with decimal commas, which only a formula can read."""
        if not isinstance(formula, str):
            return isinstance(formula, float)
        found = readings(text_of(formula))
        if "(" in formula or not found:
            return False
        return "." not in formula or self.convention.mark == "." or (not self.convention.mark and len(found) == 1)

    def _read(self, column: str, cell: Cell) -> str | float | Notation | None:
        if column in NUMBERS[1:] and text_of(cell) == "NR":  # not reported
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


def _label(text: str, known: tuple[str, ...]) -> str:
    """The label that Excel made a number of: "01" comes back as 1, and "10%" as 0.1."""
    if numbers := set(readings(text).values()):
        same = [label for label in known if numbers & set(readings(label).values())]
        if len(same) > 1:
            raise NotANumber(f"{text} may be the label {' or '.join(same)}. Format the cell as Text; type it again.")
        return same[0] if same else text
    if looks_like_a_date(text):
        raise NotANumber(date_cell(text).message)
    return text


def _hint(column: str, cell: Cell) -> str:
    text = text_of(cell)
    fault = fault_in(cell)
    if column in ("value", "formula") and fault and fault.shown.startswith(("#NAME", "#NOM", "#¿NOM")):
        return " Excel took a formula of ours for its own: type it under formula, without the leading =."
    if column == "value" and text == "#":
        return " If this is the chance of staying, leave it blank: it takes the rest."
    if column == "value" and not fault and not looks_like_a_date(text):
        if re.search(r"\d%?\s*(\(|\[|±|\+/-)|\d\s*(–|to)\s*\d", text):
            return " With its 95% interval, write it as in 0.8 (0.7 to 0.9); with its se, as in 0.8 ± 0.05."
        if re.search(r"[*/^+(\[]| - ", text) or (text.isidentifier() and not text.lower().startswith("inf")):
            return " A formula goes in the formula column."
    return ""
