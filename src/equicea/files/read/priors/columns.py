"""Decides which column of a priors table is which: by its heading, or else by what its cells hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from equicea._core.errors import InputError, Problem, Problems
from equicea._core.interpretation import Verdict
from equicea._core.labels import AXES, EACH, Labels, fold
from equicea.files.read.cells import Cell, Grid, NumberedRow, cell_in, is_nothing, letter, shorten, text_of
from equicea.files.read.numerals import readings
from equicea.files.read.priors.header import (
    EXPLANATIONS,
    FALLBACK_SPREADS,
    STATES,
    SYNONYMS,
    TEXT_COLUMNS,
    column_in,
    column_of,
    key_of,
    likely_column,
    misspelt_column,
    users_name,
)
from equicea.files.read.priors.notation import family_in, split_range
from equicea.files.read.priors.records import known_labels

# Headings that may stand over labels. They are read so only where the cells bear it out.
_OVER_LABELS = re.compile(
    "polic|program|strateg|interven|scenario|option|alternative|comparator|treatment|regimen|therapy|service|package"
    "|group|quintile|ses$|imd|strat|region|wealth|income|depriv|population|residence|area|disease|condition|cause|illness"
)
# Headings that may stand over ranges; but not over quartiles, or an interval other than 95%.
_OVER_RANGES = re.compile(r"^(?!.*(iqr|quartile|\b(?!95)\d\d ?% ?(c|ui))).*(dsa|owsa|sensitiv|uncertain|range)")
_SKIP = 'start its heading with "#" to leave it out'


@dataclass(frozen=True)
class Headings:
    """A table's header, and the lines below it."""

    grid: Grid
    row: int
    header: Sequence[Cell]
    body: Sequence[NumberedRow]
    labels: Labels
    problems: Problems
    set_aside: Mapping[int, Verdict] = field(default_factory=dict)  # the columns that only identify the rows

    @property
    def headings(self) -> dict[int, str]:
        """Of the columns that may hold data."""
        return {at: text for at, cell in enumerate(self.header) if (text := text_of(cell)) and at not in self.set_aside}

    @property
    def positions(self) -> list[int]:
        """Of the columns that may hold data, with a heading or without."""
        return [at for at in range(len(self.header)) if at not in self.set_aside]

    def texts(self, at: int) -> list[str]:
        """The column's filled cells."""
        return [text for _, cells in self.body if not is_nothing(text := text_of(cell_in(cells, at)))]

    def fault(self, at: int, message: str) -> Problem:
        """A problem that is placed at this column's heading."""
        return Problem(self.grid.cell(self.row, at), message)

    def named(self, headings: Mapping[int, str]) -> dict[str, int]:
        """The position of each of our columns that one of these headings names: outright, or else in other words."""
        positions = self._named_outright(headings)
        for at, heading in headings.items():
            if at in positions.values() or column_of(heading):
                continue
            likely = likely_column(heading)
            # Beside formulas, a heading such as "default" is too weak a sign of the values.
            is_too_weak = likely == "value" and "formula" in positions and "value" not in key_of(heading)
            if likely and not is_too_weak:
                positions.setdefault(likely, at)
        return positions

    def _named_outright(self, headings: Mapping[int, str]) -> dict[str, int]:
        """The position of each of our columns that one of these headings names, by its name or a synonym.

        Two headings for one column are refused, unless it is a column of text or only one is the column's name.
        """
        positions: dict[str, int] = {}
        faults = []
        # A column's own name goes before a synonym, so that `mean` beside `value` is the extra one.
        for at in sorted(headings, key=lambda at: key_of(headings[at]) not in SYNONYMS):
            column = column_in(self.labels, headings[at])
            if headings[at] == "n" and "N" in headings.values():  # n out of N
                column = "events"
            if column in positions and key_of(headings[at]) in ("parameters", "params"):  # those of the distribution
                column = "arguments"
            if column is None:
                continue
            first = positions.setdefault(column, at)
            if first == at:
                continue
            kind = users_name(column, self.labels)
            twice = f'"{headings[at]}" means {kind}, and so does "{headings[first]}" in column {letter(first)}.'
            is_only_a_synonym = key_of(headings[first]) == column and key_of(headings[at]) != column
            if column in TEXT_COLUMNS or is_only_a_synonym:
                self.problems.warnings.append(self.fault(at, f"{twice} Only column {letter(first)} is read."))
            else:
                faults.append(self.fault(at, f"{twice} Rename or remove one."))
        if faults:
            raise InputError(*faults)
        return positions

    def with_columns_by_content(self, positions: Mapping[str, int], others: Sequence[int]) -> dict[str, int]:
        """Adds to `positions` those of the `others` that hold labels, ranges or the names of distributions.

        Labels need a heading that fits, such as "programme"; under any other they are refused, since to ignore them
        would apply each row to all. The remaining columns are ignored, with a warning.
        """
        positions, faults = dict(positions), []
        fallbacks = [at for column, at in positions.items() if column in FALLBACK_SPREADS]
        for at in [*others, *fallbacks]:
            heading = text_of(self.header[at])
            if heading.startswith("#") or key_of(heading) in EXPLANATIONS or column_of(heading):
                continue
            belongs_in = self.column_by_content(at)
            heading_fits = belongs_in in ("distribution", "range") or _OVER_LABELS.search(fold(heading))
            is_free = belongs_in not in positions
            if belongs_in and is_free and heading_fits:
                positions = {column: other for column, other in positions.items() if other != at}
                positions[belongs_in] = at
            elif belongs_in and belongs_in != "range" and (is_free or self._adds_to(at, positions[belongs_in])):
                named = f'"{shorten(heading)}"' if heading else "this column has no heading, and"
                kind = users_name(belongs_in, self.labels)
                remedy = f'Head it "{kind}"' if is_free else f"Move them to column {letter(positions[belongs_in])}"
                faults.append(self.fault(at, f"{named} holds what belongs under {kind}. {remedy}, or {_SKIP}."))
            elif at not in fallbacks and (fault := self._ignore(at, heading, positions)):
                faults.append(fault)
        if faults:
            raise InputError(*faults)
        return positions

    def column_by_content(self, at: int) -> str | None:
        """Which of our columns these cells belong in: "group" if half of them are names of groups, and so on.

        A column of numbers could be anything, so it counts only under a heading such as "quintile".
        """
        texts = [fold(text) for text in self.texts(at)]
        heading = fold(text_of(self.header[at]))
        if not texts or (not _OVER_LABELS.search(heading) and all(map(readings, texts))):
            return None
        for column in (*AXES, *STATES):
            known = {fold(label) for label in known_labels(self.labels, column)} - {"all"}
            if column == "group":
                known.add(EACH)
            if sum(text in known for text in texts) >= len(texts) / 2:
                return column
        if not self.labels.policies and re.search("polic|program|interven|service", heading):
            return "policy"  # a package takes its interventions from the table
        if _OVER_RANGES.search(heading) and any(map(split_range, texts)):
            return "range"
        words = [text for text in texts if len(text) > 2 and family_in(text) != ""]  # without those such as "fixed"
        families = [text for text in words if family_in(text) is not None]
        return "distribution" if len(families) > len(words) / 2 else None

    def _adds_to(self, at: int, own: int) -> bool:
        """Whether the column says something in a row where the proper one is blank."""
        pairs = ((text_of(cell_in(cells, at)), text_of(cell_in(cells, own))) for _, cells in self.body)
        return any(not proper and (self.labels.find(text) or family_in(text)) for text, proper in pairs)

    def _ignore(self, at: int, heading: str, positions: Mapping[str, int]) -> Problem | None:
        """Warns that the column is ignored. If its heading looks like a misspelling of ours, gives an error instead."""
        if not heading:
            # A first column without a heading holds the row numbers that R and pandas write.
            number = next((number for number, cells in self.body if text_of(cell_in(cells, at))), None)
            if at and number is not None:
                self.problems.warn(self.grid.cell(number, at), "this column has no heading, and is ignored.")
            return None
        meant = misspelt_column(heading, SYNONYMS.keys() - positions.keys())
        unknown = f'"{shorten(heading)}" is not a column of the priors table'
        if meant is None or meant in TEXT_COLUMNS:
            offer = f' Did you mean "{meant}"?' if meant else ""
            self.problems.warnings.append(self.fault(at, f"{unknown}, and is ignored.{offer}"))
            return None
        return self.fault(at, f'{unknown}. Did you mean "{meant}"? If it is a column of your own, {_SKIP}.')
