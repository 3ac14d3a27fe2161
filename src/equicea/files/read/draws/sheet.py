"""Finds the rows and columns that are draws, in a sheet that may also have titles, summaries and side tables."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from equicea._core.errors import nearest, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret
from equicea._core.labels import fold
from equicea.files.read.cells import Grid, fault_in, is_nothing, listed, text_of
from equicea.files.read.draws import row_names, summary_rows
from equicea.files.read.draws.asked import FLAGS, Asked, NoDraws
from equicea.files.read.draws.columns import Columns, read_columns, top_cells
from equicea.files.read.draws.headings import is_statistic, name_key, names_measure
from equicea.files.read.draws.layouts import FEWEST_DRAWS, heads_policies, refuse_spaced
from equicea.files.read.draws.long_format import pivot_outcomes
from equicea.files.read.draws.number_header import TOP_ROWS, interpret_notes
from equicea.files.read.draws.sheet_header import find_header
from equicea.files.read.numerals import readings
from equicea.files.read.row_filter import is_same_value
from equicea.files.read.row_numbers import counts_rows
from equicea.settings.reading import Reading

_PIVOTED = Verdict("regrouped", "each row has one number, so the outcomes were given a column each, lettered as here")
_STEPS = re.compile(r"(markov |model )?(cycles?|stage|years?|months?|weeks?|days?|time|t|age|wtp|threshold|lambda|k)")
_PEOPLE = re.compile(r"(patient|subject|participant|pat|pt)( ?(id|no|nr|number))?")


class DrawSheet(NamedTuple):
    columns: Columns  # the rows that are draws
    left_out: Mapping[int, Verdict]  # the rows above and below them
    rest: Sequence[Interpretation]  # of titles, notes and side tables


def read_sheet(grid: Grid, reading: Reading, asked: Asked, roles: Sequence[str]) -> DrawSheet:
    """The table of draws in a grid. It must have a column of numbers for each of the `roles` (costs, effects)."""

    def fits(headings: list[str]) -> bool:
        return all(_columns_for(role, dict(enumerate(headings)), asked) for role in roles)

    header_row, headings = find_header(grid, fits)
    rest = grid.interpret_titles(header_row)
    if pivoted := pivot_outcomes(grid, header_row, headings, fits):
        grid = pivoted
        _, header = next(grid.rows())
        headings = list(map(text_of, header))
        rest.append(interpret(grid.place, "all columns", _PIVOTED))
    top = top_cells(grid, header_row, len(headings))
    if not any(top):
        raise NoDraws.because(grid.place, "there are no rows below the header. Give a row for each draw.")
    for at in _side_tables(headings, top):
        rest.append(grid.interpret_column(at, headings[at], Verdict(LEFT_OUT, "it is a short table beside the draws")))
        headings[at] = ""

    numeric = [at for at, cells in enumerate(top) if _holds_numbers(cells)]
    measures: set[int] = set()
    for role in roles:
        found = _columns_for(role, {at: headings[at] for at in numeric}, asked)
        if not found:
            if grid.delimiter and len(headings) == 1:
                refuse_spaced(grid.place, top[0])
            raise NoDraws.because(grid.place, _why_no_column(role, headings, asked))
        measures.update(found)
    columns = read_columns(grid, header_row, headings, numeric, reading)
    if grid.delimiter:  # in a workbook, cells beyond the header are only side calculations
        columns.faults([], columns.beyond).stop_on_errors()
    rest += interpret_notes(grid, header_row, columns.data.index)
    columns, left_out = _without_summaries(columns, sorted(measures), asked)
    _refuse_rows_that_are_not_runs(columns)
    return DrawSheet(_wanted_rows(columns, asked, required=len(roles) > 1), left_out, rest)


def _columns_for(role: str, headings: Mapping[int, str], asked: Asked) -> list[int]:
    """The columns that could hold this role: those that the user's patterns match, or else those headed as it."""
    if role in asked.columns:
        return list(asked.matches(role, headings))
    return [at for at, heading in headings.items() if names_measure(heading, role)]


def _why_no_column(role: str, headings: Sequence[str], asked: Asked) -> str:
    """The error message where no column holds the costs, or none the effects."""
    fault = f"matches {listed(asked.columns[role])}" if role in asked.columns else f"is headed as {role}"
    return (
        f"no column of numbers {fault}. The headings are {listed(filter(None, headings), 12) or 'missing'}. Name "
        f'the {role} with {FLAGS[role]}, as in "{role.removesuffix("s")} *", or give costs and effects as two tables. '
        "They must be each policy's totals: the costs and utilities of health states are only inputs."
    )


def _side_tables(headings: Sequence[str], top: Sequence[Sequence[str]]) -> list[int]:
    """The columns of a summary that stands beside the draws.

    They end after a few rows. So would a policy whose draws were lost, so there must be a second sign: a gap before
    them, a heading that repeats another, or one that names a statistic.
    """
    filled = [sum(map(bool, cells)) for cells in top]
    if max(filled) < FEWEST_DRAWS:
        return []
    is_short = [0 < count <= min(FEWEST_DRAWS, max(filled) / 2) for count in filled]
    full = [at for at, heading in enumerate(headings) if heading and filled[at] > max(filled) / 2]

    def is_set_apart(at: int) -> bool:
        neighbour = min(full, key=lambda other: abs(other - at), default=at)
        return not all(headings[min(at, neighbour) : max(at, neighbour)])

    def is_headed_as_a_summary(at: int) -> bool:
        repeats = any(fold(headings[other]) == fold(headings[at]) for other in full)
        return repeats or any(map(is_statistic, name_key(headings[at]).split()))

    headed = [at for at, heading in enumerate(headings) if heading and is_short[at]]
    return [at for at in headed if is_set_apart(at) or is_headed_as_a_summary(at)]


def _holds_numbers(cells: list[str]) -> bool:
    """Whether most filled cells are numbers. A column of errors or NA counts, so that a failed run is reported."""
    filled = [text for text in cells if text]
    if sum(bool(readings(text)) for text in filled) > len(filled) / 2:
        return True
    return bool(filled) and all(is_nothing(text) or fault_in(text) for text in filled)


def counter_of(columns: Columns) -> int | None:
    """The column that numbers the draws: the one headed so, or else the first that counts them."""
    headed = _headed_counter(columns)
    if headed is not None:
        return headed
    top = columns.data.iloc[:TOP_ROWS]
    for at in columns.numeric:
        first_numbers = top[at].dropna().tolist()[:FEWEST_DRAWS]
        is_nearly_full = columns.data[at].isna().sum() <= FEWEST_DRAWS  # but for a few rows of summaries
        if is_nearly_full and counts_rows(first_numbers, fewest=row_names.FEWEST_COUNTED):
            return at
    return None


def _headed_counter(columns: Columns) -> int | None:
    """The first column that is headed like "draw" or "sim id", is mostly filled, and holds no fractions."""
    top = columns.only(np.arange(len(columns.data)) < TOP_ROWS)
    for at, heading in enumerate(columns.headings):
        if heading and row_names.heads_draws(heading):
            names = top.names(at)
            if (names != "").mean() > 0.5 and not row_names.holds_fractions(names):
                return at
    return None


def _without_summaries(columns: Columns, measures: list[int], asked: Asked) -> tuple[Columns, dict[int, Verdict]]:
    """The table without the summaries and the rows with no results at its two ends, and a verdict on each of those.

    A summary in the middle of the draws is refused, since a second table may start there.
    """
    is_empty = columns.data[measures].isna().all(axis=1)
    if is_empty.all():
        columns.faults(measures).stop_on_errors()
    columns, empty_rows = _trim_ends(columns, set(is_empty.index[is_empty]))
    suspects = _suspected_summaries(columns, measures, asked)
    columns, summaries = _trim_ends(columns, {row for found in suspects for row in found})
    in_the_middle = [{row: found[row] for row in found if row in columns.data.index} for found in suspects]
    summary_rows.stop_on_summaries(columns.grid.place, in_the_middle)
    verdicts = dict.fromkeys(empty_rows, Verdict(LEFT_OUT, "it has no costs or effects"))
    for row in summaries:
        evidence = next(found[row] for found in suspects if row in found)
        verdicts[row] = Verdict(LEFT_OUT, f"it {evidence.seen}")
    return columns, verdicts


def _suspected_summaries(columns: Columns, measures: list[int], asked: Asked) -> list[dict[int, summary_rows.Evidence]]:
    """The rows that each test suspects: by their formulas, by their labels, and then by their values."""
    suspects = columns.calculated_rows(measures)
    counter = counter_of(columns)
    if counter is not None:
        suspects.append(columns.labelled_rows(counter))
        suspects.append(row_names.unlike_the_rest(columns.data.index.tolist(), columns.names(counter)))
    else:  # labels stand to the left of the results, as far as the nearest column with no heading
        start = max((at for at in range(measures[0]) if not columns.headings[at]), default=0)
        for at in range(start, measures[0]):
            if not _holds_categories(columns, at, asked):
                suspects.append(columns.labelled_rows(at))
    suspected = list({row for found in suspects for row in found})
    remaining = columns.data[measures].drop(suspected).dropna(axis=1)
    if remaining.size:
        suspects.append(summary_rows.find_by_value(remaining.index.to_numpy(), remaining.to_numpy()))
    return suspects


def _holds_categories(columns: Columns, at: int, asked: Asked) -> bool:
    """Whether the column names policies, or equally common categories. "Baseline" or "total" is then no summary."""
    heading = columns.headings[at]
    if heads_policies(heading) or fold(heading) == fold(asked.policy_column or "*"):
        return True
    counts = columns.data[at].value_counts()
    return len(counts) > 1 and counts.min() == counts.max() > 1


def _trim_ends(columns: Columns, suspects: set[int]) -> tuple[Columns, list[int]]:
    """The table from its first unsuspected row to its last, and the rows that were cut off."""
    is_draw = ~columns.data.index.isin(suspects)
    if not is_draw.any():
        return columns, []
    from_first_draw = np.maximum.accumulate(is_draw)
    up_to_last_draw = np.maximum.accumulate(is_draw[::-1])[::-1]
    kept = from_first_draw & up_to_last_draw
    return columns.only(kept), columns.data.index[~kept].tolist()


def _refuse_rows_that_are_not_runs(columns: Columns) -> None:
    """Refuses a cohort's trace, a curve or a trial's patients: they have costs and effects too, but are not draws."""
    has_counter = _headed_counter(columns) is not None
    for at, heading in enumerate(columns.headings):
        values, name = columns.data[at], name_key(heading)
        may_be_steps = _STEPS.fullmatch(name) and not has_counter and at in columns.numeric and len(values) > 2
        are_steps = may_be_steps and values.is_monotonic_increasing and values.is_unique
        are_people = _PEOPLE.fullmatch(name) and values.nunique() > 1
        if are_steps or are_people:
            raise NoDraws.because(
                columns.grid.place,
                f'there is a row for each "{heading}", so the rows do not look like draws. Give the totals of each run '
                'of the model; if the rows are such runs, head that column "draw".',
            )


def _wanted_rows(columns: Columns, asked: Asked, *, required: bool) -> Columns:
    """The rows that --only chooses. Its column is `required`, unless this is one of several tables."""
    place, positions = columns.grid.place, {fold(heading): at for at, heading in enumerate(columns.headings)}
    for heading, value in asked.only.items():
        if (at := positions.get(fold(heading))) is None:
            if required:
                raise refuse(place, f'no column is headed "{heading}". {nearest(heading, columns.headings)}')
            continue
        texts = pd.Series(columns.texts(at))
        kept = texts.isin([text for text in texts.unique() if is_same_value(text, str(value))]).to_numpy()
        if not kept.any():
            raise refuse(place, f'no row has "{value}" under "{heading}". {nearest(str(value), texts.unique())}')
        columns = columns.only(kept)
    return columns
