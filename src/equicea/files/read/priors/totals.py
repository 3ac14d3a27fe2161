"""Rows of totals in a table of interventions, told by their numbers.

Left in, a total would be funded as one more intervention. Without a name, it would fill every empty cell, since a row
that names no policy holds for all.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.interpretation import LEFT_OUT, Verdict, interpret_rows
from equicea._core.labels import ALL, EACH, Labels, fold
from equicea.files.read.numerals import decimals_of
from equicea.parameters.rows import Row

# A name is never enough to leave a row out. It only settles cases where the numbers could be a coincidence.
_SUMMING_WORD = re.compile(r"total|\b(sum|all|overall|mean|average)\b")
_ONLY_SUMMING = re.compile(r"((grand|sub)\W?)?totals?|sum")
_OUTDATED_SHARE = 0.01  # the share by which a row that is called a total may miss the sum

_Cell = tuple[str, str, str]  # the parameter, group and condition


@dataclass(eq=False)
class _Line:
    """The numbers that one table gives for one intervention, or in one row that names none."""

    name: str
    place: Place
    rows: list[Row] = field(default_factory=list)
    values: dict[_Cell, float] = field(default_factory=dict)

    @property
    def has_a_summing_word(self) -> bool:
        return not self.name or bool(_SUMMING_WORD.search(fold(self.name)))


def without_totals(
    rows: Sequence[Row], labels: Labels, named_interventions: Collection[str], problems: Problems
) -> list[Row]:
    """One table's rows, less any totals. An intervention that the analysis file names is never taken for one."""
    named_interventions = {fold(name) for name in (*labels.policies, *named_interventions)}
    lines = _lines(rows)
    totals: list[_Line] = []
    for at, line in enumerate(lines):
        if labels.policies:
            # A name that is not listed is refused later. A nameless row with one number is an ordinary default.
            is_candidate = not line.name and len(line.values) > 1
        else:
            is_candidate = fold(line.name) not in named_interventions
        could_sum_up = at in (0, len(lines) - 1) or line.has_a_summing_word
        if is_candidate and could_sum_up and _review_as_total(at, lines, totals, problems):
            totals.append(line)
    left_out = {id(row) for line in totals for row in line.rows}
    return [row for row in rows if id(row) not in left_out]


def _lines(rows: Sequence[Row]) -> list[_Line]:
    """The rows gathered by intervention, in the table's order. Rows that name none are gathered by row of the file."""
    lines: dict[str | int | None, _Line] = {}
    for row in rows:
        name = "" if fold(row.policy) in (ALL, EACH) else row.policy
        place = Place(row.place.file, row.place.sheet, row.place.row)
        line = lines.setdefault(fold(name) or row.place.row, _Line(name, place))
        line.rows.append(row)
        if row.value is not None:
            line.values[row.parameter, fold(row.group), fold(row.condition)] = row.value
    return [line for line in lines.values() if line.values]


def _review_as_total(at: int, lines: Sequence[_Line], totals: Sequence[_Line], problems: Problems) -> bool:
    """Whether `lines[at]` is a total, given the `totals` found so far. Warns if it is one, or may be."""
    line = lines[at]
    others = [other for other in lines if other is not line and other.name and other not in totals]
    is_total, is_doubtful = False, False
    for parts in _possible_parts(at, lines, others, totals):
        matched = _cells_summed_up(line, parts)
        if matched and not _is_a_combination(line, parts):
            is_doubtful = _could_be_chance(line, parts, matched)
            is_total = not is_doubtful
        if is_total:
            break

    subject = f'"{line.name}"' if line.name else "this row names no policy, and"
    if is_total:
        remedy = "If it is an intervention, list it with the others under policies in the analysis file."
        if not line.name:
            remedy = "If it holds for the policies that have no number of their own, give it in their rows."
        problems.warn(line.place, f"{subject} sums up other rows, so it is left out as a total. {remedy}")
        verdict = Verdict(LEFT_OUT, "it is a total of other rows")
        problems.interpretations += interpret_rows(line.place, {(row.place.row or 0, verdict) for row in line.rows})
    elif line.name and (is_doubtful or _is_an_outdated_total(line, others)):
        remedy = 'If it is a total, start its name with "#"; if not, list the policies in the analysis file.'
        problems.warn(
            line.place, f"{subject} may be a total of the other rows, but is read as an intervention. {remedy}"
        )
    return is_total


def _possible_parts(at: int, lines: Sequence[_Line], others: list[_Line], totals: Sequence[_Line]) -> list[list[_Line]]:
    """The sets of lines that this one may sum up: all the others, or for a subtotal the section above or below."""
    if not lines[at].has_a_summing_word:
        return [others]
    interventions = [line for line in others if not _is_called_only_total(line)]
    return [others, interventions, _section(lines[:at][::-1], totals), _section(lines[at + 1 :], totals)]


def _section(lines: Sequence[_Line], totals: Sequence[_Line]) -> list[_Line]:
    """The lines up to the next total."""
    section = []
    for line in lines:
        if line in totals or _is_called_only_total(line):
            break
        section.append(line)
    return section


def _is_called_only_total(line: _Line) -> bool:
    """Whether it has no name, or one that can only mean a total. "Total knee replacement" is only named like one."""
    return not line.name or bool(_ONLY_SUMMING.fullmatch(fold(line.name))) or "subtotal" in fold(line.name)


def _cells_summed_up(line: _Line, parts: Sequence[_Line]) -> int:
    """How many of the line's numbers sum up those of the parts; 0 unless that is so for at least a third of them.

    The rest may be ratios or shares, which a row of totals often has too.
    """
    compared = matched = 0
    for cell, value in line.values.items():
        terms = np.array([part.values[cell] for part in parts if cell in part.values])
        if np.count_nonzero(terms) < 2:
            continue
        compared += 1
        tolerance = _tolerance(value, terms, line.has_a_summing_word)
        may_be_a_mean = bool(line.name) and line.has_a_summing_word and np.ptp(terms) > 0
        is_mean = may_be_a_mean and abs(terms.mean() - value) <= tolerance / len(terms)
        matched += abs(terms.sum() - value) <= tolerance or is_mean
    return matched if 3 * matched >= compared else 0


def _tolerance(value: float, terms: np.ndarray, has_a_summing_word: bool) -> float:
    """How far a total may lie from the sum of its terms.

    A total of unrounded numbers misses the sum of the rounded ones. Small whole numbers are taken as exact.
    """
    of_total = 0.5 * 10.0 ** -decimals_of(value)
    of_terms = 0.5 * 10.0 ** -max(map(decimals_of, terms)) * len(terms)
    rounding = min(of_total + of_terms, 1e-3 * abs(value))
    return max(rounding, _OUTDATED_SHARE * abs(value) * has_a_summing_word)


def _is_a_combination(line: _Line, parts: Sequence[_Line]) -> bool:
    """Whether its name joins those of its parts, as "nets and spraying" does. That is an option of its own."""
    names = [part.name for part in parts if len(part.name) > 2]  # a shorter one could be found in any name
    return bool(names) and all(fold(name) in fold(line.name) for name in names)


def _could_be_chance(line: _Line, parts: Sequence[_Line], matched: int) -> bool:
    """Whether the `matched` number of sums could be a coincidence.

    Among few rows, one sum proves little. So do several, where each row is a multiple of the first.
    """
    if line.name and line.has_a_summing_word:
        # "Total" needs one sum. "Total knee replacement" needs two, if it has two numbers.
        return not _is_called_only_total(line) and matched == 1 < len(line.values)
    if matched == 1:
        return len(parts) < 4 or len(line.values) > 2
    shared = [cell for cell in line.values if all(cell in part.values for part in parts)]
    table = np.array([[part.values[cell] for cell in shared] for part in parts])
    are_multiples = len(shared) > 1 and np.linalg.matrix_rank(table) < 2
    return bool(line.name) and len(parts) == 2 and are_multiples


def _is_an_outdated_total(line: _Line, others: Sequence[_Line]) -> bool:
    """Whether it is called a total and mostly exceeds the other rows, as a total does after a row is edited."""
    if not _SUMMING_WORD.match(fold(line.name)) and not _is_called_only_total(line):
        return False
    comparisons = [
        (value, other.values[cell]) for cell, value in line.values.items() for other in others if cell in other.values
    ]
    is_largest = sum(value > rival for value, rival in comparisons) > 0.75 * len(comparisons)
    return bool(comparisons) and is_largest and (_is_called_only_total(line) or len(line.name.split()) <= 2)
