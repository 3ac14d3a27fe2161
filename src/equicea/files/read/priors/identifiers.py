"""Columns that only number or code the rows of a priors table, and columns that name a matrix's states."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from equicea._core.interpretation import Verdict
from equicea._core.labels import AXES, STATE
from equicea.files.read.cells import cell_in, text_of
from equicea.files.read.numerals import readings
from equicea.files.read.priors.columns import Headings
from equicea.files.read.priors.header import column_of, likely_column, without_brackets
from equicea.files.read.priors.records import name_in
from equicea.files.read.row_numbers import ROW_NUMBER, counts_rows

_CODE = Verdict("code", "it stands before the names, differs in every row, and no formula uses it")
_CODE_OR_WORD = re.compile(r"[\w.\-/ ]*\d[\w.\-/ ]*|[^\W\d]\w*")
_DIRECTION = re.compile(r"(?:(?:to|from)[ _.:]+|(?:->|→) ?)(.+)", re.IGNORECASE)


@dataclass
class NamesInUse:
    """In a wide table, a column that holds 1, 2, 3 is a parameter (doses, say) if anything uses its name."""

    known: set[str]
    drawn: Collection[str] = ()  # the parameters that have joint draws
    passed_over: set[str] = field(default_factory=set)  # of the columns that were set aside, since none used them


def without_identifiers(columns: Headings, in_use: NamesInUse) -> Headings:
    """The table with such columns set aside."""
    is_long = any(column_of(heading) == "parameter" for heading in columns.headings.values())
    set_aside = {}
    for at, heading in columns.headings.items():
        name = name_in(without_brackets(heading))
        if columns.labels.find(heading) or heading.startswith("#") or (name in in_use.known and not is_long):
            continue
        if _numbers_the_rows(columns, at):
            set_aside[at] = ROW_NUMBER
        elif not is_long and _codes_the_rows(columns, at):
            set_aside[at] = _CODE
        if at in set_aside and not is_long:
            in_use.passed_over.add(name)
    return replace(columns, set_aside=set_aside)


def _numbers_the_rows(columns: Headings, at: int) -> bool:
    """Whether the column only counts the rows, and holds neither labels nor data."""
    heading, texts = columns.headings[at], columns.texts(at)
    ours = column_of(heading, cohort=True) or likely_column(heading)
    may_be_numbering = ours is None or (ours == "n" and at == 0)  # before the names, "N" is no sample size
    if not may_be_numbering or any(map(columns.labels.find, texts)):
        return False
    numbers = [readings(text).get(".") for text in texts]
    return counts_rows(numbers, fewest=min(3, max(2, len(columns.body))))


def _codes_the_rows(columns: Headings, at: int) -> bool:
    """Whether this is a first column of codes, such as "HIV-03", "malaria" or 104, before the interventions' names."""
    heading, texts = columns.headings[at], columns.texts(at)
    stands_before_names = at == 0 and any(column_of(other) in AXES for other in columns.headings.values())
    is_headed_as_one_of_ours = column_of(heading, cohort=True) or likely_column(heading)
    holds_labels = columns.labels.policies and columns.column_by_content(at)
    if not stands_before_names or is_headed_as_one_of_ours or holds_labels:
        return False
    are_distinct = len(set(texts)) == len(texts) > 1
    are_numbers = all(map(readings, texts))
    if are_numbers:  # a fraction is an amount, never a code
        return are_distinct and all(map(str.isdigit, texts))
    return are_distinct and all(map(_CODE_OR_WORD.fullmatch, texts))


def with_matrix_headings(columns: Headings) -> Headings:
    """A transition matrix as R and papers write it, put in our own form: "from", then a column for each state.

    The corner cell may be empty or hold anything, and states may be written as "To well" and "From well".
    """

    def state_in(text: str) -> str | None:
        """The state that the text names, with or without a word of direction; None if it names none."""
        directed = _DIRECTION.fullmatch(text)
        for name in (text, *([directed[1]] if directed else [])):
            found = columns.labels.find(name)
            if found and found[0] == STATE:
                return name
        return None

    across = {at: state for at, heading in columns.headings.items() if (state := state_in(heading))}
    if len(across) < 2:
        return columns
    others = (at for at in range(len(columns.header)) if at not in across)
    origins = [at for at in others if columns.texts(at) and all(map(state_in, columns.texts(at)))]
    if len(origins) != 1 or column_of(columns.header[origins[0]], cohort=True) not in (None, "state"):
        return columns
    (origin,) = origins
    header = [across.get(at, "from" if at == origin else cell) for at, cell in enumerate(columns.header)]
    body = []
    for row, cells in columns.body:
        state = state_in(text_of(cell_in(cells, origin)))
        body.append((row, [state if at == origin and state else cell for at, cell in enumerate(cells)]))
    return replace(columns, header=header, body=body)
