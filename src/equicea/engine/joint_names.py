"""Matches the headings of a `[[joint]]` file to the rows of the priors table.

Every name in a covariance matrix must be a row. A table of draws may have further columns, since a fitted model has
parameters that the analysis does not use.
"""

import difflib
import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

from equicea._core.errors import InputError, Place, Problems, nearest, refuse, some_of
from equicea._core.labels import Labels, fold
from equicea.files.read.joint import JointTable
from equicea.files.read.priors.records import name_in
from equicea.parameters.changes import split_name
from equicea.parameters.entries import Entry, by_parameter

_POSITION = re.compile(r"[^\[\]]+\[(\d+)\]")  # as in `uptake[2]`
_WEIGHTS = re.compile(r"(log_?)?weights?", re.IGNORECASE)
_LIKENESS_OF_A_SLIP = 0.8


def parameter_in(heading: str) -> str:
    """The parameter that a heading names. Words become a name as they do in the priors table."""
    return name_in(unicodedata.normalize("NFC", heading).partition("[")[0].strip())


def match_matrix(table: JointTable, entries: Sequence[Entry], labels: Labels, problems: Problems) -> dict[str, Entry]:
    """The entry that each heading names. One that names none is reported."""
    rows_of = by_parameter(entries)
    named = {}
    for heading in table.numbers.columns:
        if entry := _entry_named(heading, rows_of.get(parameter_in(heading), []), labels):
            named[heading] = entry
        else:
            hint = nearest(heading, [entry.name for entry in entries if entry.formula is None])
            remedy = "Correct the name, add a row with its mean, or leave it out of the matrix if no formula uses it."
            problems.add(table.place, f'"{heading}" matches no row of the priors table. {hint} {remedy}')
    _check_named_once(named, table.place)
    return named


def match_columns(table: JointTable, entries: Sequence[Entry], labels: Labels, problems: Problems) -> dict[str, Entry]:
    """The entry that each column of draws names, for the columns whose parameter is in the priors table."""
    rows_of = by_parameter(entries)
    headings_of = defaultdict(list)
    for heading in table.numbers.columns:
        headings_of[parameter_in(heading)].append(heading)

    named: dict[str, Entry] = {}
    for parameter, headings in headings_of.items():
        if parameter in rows_of:
            named |= _match_parameter(headings, rows_of[parameter], labels, table.place, problems)
    unused = [heading for heading in table.numbers.columns if heading not in named]
    candidates = [entry.name for entry in entries if entry.formula is None and entry not in named.values()]
    if not named:
        hint = nearest(unused[0], candidates) if unused else ""
        raise refuse(
            table.place,
            f"no column is named after a row of the priors table: the draws have {some_of(unused) or 'no numbers'}. "
            f"{hint} Name each column like its row, as in effect or uptake[poor].",
        )
    _check_named_once(named, table.place)
    _warn_of_unused(unused, candidates, table.place, problems)
    return named


def _entry_named(heading: str, rows: Sequence[Entry], labels: Labels) -> Entry | None:
    """Among one parameter's rows, the one with the heading's labels."""
    _, bracket, rest = heading.partition("[")
    try:
        _, where, _ = split_name(f"x{bracket}{rest}", labels, Place())
    except InputError:
        return None
    return next((entry for entry in rows if entry.where == where), None)


def _match_parameter(
    headings: Sequence[str], rows: Sequence[Entry], labels: Labels, place: Place, problems: Problems
) -> dict[str, Entry]:
    """The row for each of one parameter's columns: by their labels, or else by their positions."""
    by_label = {heading: entry for heading in headings if (entry := _entry_named(heading, rows, labels))}
    if len(by_label) == len(headings):
        return by_label
    if by_position := _match_by_position(headings, rows):
        pairs = some_of((f"{heading} as {entry.name}" for heading, entry in by_position.items()), most=12)
        problems.warn(
            place,
            f"the columns of {rows[0].parameter} are numbered, so they were taken in the analysis's order: {pairs}. "
            "Check that order. To settle it, name the columns by their labels, or give the array coordinates.",
        )
        return by_position
    unmatched = [f'"{heading}"' for heading in headings if heading not in by_label]
    raise refuse(
        place,
        f"{some_of(unmatched)} {'matches' if len(unmatched) == 1 else 'match'} no row of the priors table, which has "
        f"{some_of(entry.name for entry in rows)}. Name each column like its row, add the row, or remove the column.",
    )


def _match_by_position(headings: Sequence[str], rows: Sequence[Entry]) -> dict[str, Entry]:
    """For an array with no labels, as Stan and NumPyro give: its cells and the rows, each in their own order.

    Empty unless the cells are numbered from 0 or 1 along one axis, and the rows differ in one kind of label.
    """
    heading_at = {}
    for heading in headings:
        found = _POSITION.fullmatch(heading)
        if found is None:
            return {}
        heading_at[int(found[1])] = heading
    positions = sorted(heading_at)
    is_whole_array = positions in (list(range(len(rows))), list(range(1, len(rows) + 1)))
    differing_axes = [labels for labels in zip(*(row.where for row in rows), strict=True) if len(set(labels)) > 1]
    if not is_whole_array or len(differing_axes) > 1 or None in itertools.chain(*differing_axes):
        return {}
    in_order = sorted(rows, key=lambda row: [at or 0 for at in row.where])
    return {heading_at[position]: row for position, row in zip(positions, in_order, strict=True)}


def _check_named_once(named: Mapping[str, Entry], place: Place) -> None:
    first_heading: dict[Entry, str] = {}
    for heading, entry in named.items():
        if first_heading.setdefault(entry, heading) != heading:
            raise refuse(place, f'"{first_heading[entry]}" and "{heading}" both name {entry.name}. Remove one.')


def _warn_of_unused(unused: Sequence[str], candidates: Sequence[str], place: Place, problems: Problems) -> None:
    """Warns of a column that is left out, if it looks like a misspelt row or like the rows' weights."""
    by_folded = {fold(name): name for name in candidates}
    for heading in unused:
        if close := difflib.get_close_matches(fold(heading), by_folded, n=1, cutoff=_LIKENESS_OF_A_SLIP):
            problems.warn(
                place,
                f'"{heading}" matches no row of the priors table, and is left out. If it is meant for '
                f"{by_folded[close[0]]}, give it that name. If not, remove it.",
            )
        elif _WEIGHTS.fullmatch(heading):
            problems.warn(
                place,
                f'"{heading}" is left out, and every row counts equally. If it holds the rows\' weights, resample the '
                "rows by it first. Then remove it.",
            )
