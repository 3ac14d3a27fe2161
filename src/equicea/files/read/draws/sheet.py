"""A table of simulation output among titles, summaries and side tables: its headings, and the rows that are draws."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import islice, zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import InputError, nearest, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret
from equicea._core.labels import fold
from equicea.files.read.cells import Cell, Grid, fault_in, is_nothing, listed, text_of
from equicea.files.read.draws import row_names, summary_rows
from equicea.files.read.draws.asked import FLAGS, Asked, NoDraws
from equicea.files.read.draws.columns import Columns, read_columns, top_cells
from equicea.files.read.draws.headings import is_statistic, name_key, names_measure
from equicea.files.read.draws.layouts import FEWEST_DRAWS, heads_policies, refuse_spaced
from equicea.files.read.draws.long_format import pivot_outcomes
from equicea.files.read.draws.number_header import has_row_names, interpret_notes, rows_below
from equicea.files.read.numerals import readings
from equicea.files.read.row_filter import is_same_value
from equicea.files.read.row_numbers import counts_rows
from equicea.settings.reading import Reading

_TOP_ROWS = 200
_PIVOTED = Verdict("regrouped", "each row has one number, so the outcomes were given a column each, lettered as here")
_STEPS = re.compile(r"(markov |model )?(cycles?|stage|years?|months?|weeks?|days?|time|t|age|wtp|threshold|lambda|k)")
_PEOPLE = re.compile(r"(patient|subject|participant|pat|pt)( ?(id|no|nr|number))?")


class DrawSheet(NamedTuple):
    columns: Columns  # the rows that are draws
    left_out: Mapping[int, Verdict]  # the rows above and below them
    rest: Sequence[Interpretation]  # of titles, notes and side tables


def read_sheet(grid: Grid, reading: Reading, asked: Asked, roles: Sequence[str]) -> DrawSheet:
    """The table of draws, which must have a column for each of the `roles`."""

    def measured(headings: dict[int, str]) -> list[list[int]]:
        return [
            [*asked.matches(role, headings)]
            if role in asked.columns
            else [at for at, heading in headings.items() if names_measure(heading, role)]
            for role in roles
        ]

    def fits(headings: list[str]) -> bool:
        return all(measured(dict(enumerate(headings))))

    row, headings = _header(grid, fits)
    rest = grid.interpret_titles(row)
    if wide := pivot_outcomes(grid, row, headings, fits):
        grid, headings = wide, list(map(text_of, next(wide.rows())[1]))
        rest.append(interpret(grid.place, "all columns", _PIVOTED))
    top = top_cells(grid, row, len(headings))
    if not any(top):
        raise NoDraws.because(grid.place, "there are no rows below the header. Give a row for each draw.")
    for at in _side_tables(headings, top):
        rest.append(grid.interpret_column(at, headings[at], Verdict(LEFT_OUT, "it is a short table beside the draws")))
        headings[at] = ""
    numeric = [at for at, cells in enumerate(top) if _holds_numbers(cells)]
    found = measured({at: headings[at] for at in numeric})
    for role in (role for role, columns in zip(roles, found, strict=True) if not columns):
        if grid.delimiter and len(headings) == 1:
            refuse_spaced(grid.place, top[0])
        fault = f"matches {listed(asked.columns[role])}" if role in asked.columns else f"is headed as {role}"
        raise NoDraws.because(
            grid.place,
            f"no column of numbers {fault}. The headings are {listed(filter(None, headings), 12) or 'missing'}. Name "
            f'the {role} with {FLAGS[role]}, as in "{role[:-1]} *", or give costs and effects as two tables. '
            "They must be each policy's totals: the costs and utilities of health states are only inputs.",
        )
    columns = read_columns(grid, row, headings, numeric, reading)
    columns.faults([], columns.beyond if grid.delimiter else ()).stop_on_errors()
    rest += interpret_notes(grid, row, columns.data.index)
    columns, left_out = _without_summaries(columns, sorted({at for each in found for at in each}), asked)
    _refuse_other_rows(columns)
    return DrawSheet(_wanted_rows(columns, asked, required=len(roles) > 1), left_out, rest)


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


def continues_in(grid: Grid, other: Grid) -> bool:
    """Whether the other table has the same headings, or has none above rows of the same shape."""

    def shape(cells: Sequence[Cell]) -> dict[int, bool]:
        return {at: _is_word(text) for at, text in enumerate(map(text_of, cells)) if text}

    try:
        (row, ours), (_, theirs) = (_header(each, lambda _: True) for each in (grid, other))
    except InputError:
        return False
    if {*map(name_key, ours)} - {""} == {*map(name_key, theirs)} - {""}:
        return True
    draws = [shape(cells) for _, cells in islice(rows_below(grid, row), _TOP_ROWS)]
    others = [shape(cells) for _, cells in islice(rows_below(other, 0), FEWEST_DRAWS)]
    has_numbers = any(not is_word for each in others for is_word in each.values())
    return has_numbers and all(each in draws for each in others)


def _is_word(text: str) -> bool:
    return bool(re.search(r"[^\W\d_]", text)) and not (readings(text) or is_nothing(text) or fault_in(text))


def _holds_numbers(cells: list[str]) -> bool:
    """A column of errors or NA counts, so that a policy whose run failed is not passed over."""
    filled = [text for text in cells if text]
    numbers = sum(bool(readings(text)) for text in filled)
    return numbers > len(filled) / 2 or (bool(filled) and all(is_nothing(x) or fault_in(x) for x in filled))


def _header(grid: Grid, fits: Callable[[list[str]], bool]) -> tuple[int, list[str]]:
    top = list(islice(rows_below(grid, 0), 1 if grid.is_dataframe else _TOP_ROWS))
    texts = [[" ".join(text_of(cell).split()) for cell in cells] for _, cells in top]
    if max(map(len, texts), default=0) > limits.COLUMNS:
        raise refuse(grid.place, f"the table is over the limit of {limits.COLUMNS:,} columns. Give a row a draw.")
    if not any(texts):
        raise NoDraws.because(grid.place, "the table is empty. Give it a header row, and a row for each draw.")
    at = _header_position(texts)
    headings, below = texts[at], texts[at + 1 :]
    if below and all(len(row) == len(headings) + 1 for row in below) and has_row_names(below):
        return top[at][0], ["", *headings]
    for above in reversed(texts[max(0, at - 2) : at]):
        repeated = {name for name, count in Counter(map(fold, headings)).items() if name and count > 1}
        if (fits(headings) and not repeated) or not any(map(_is_word, above)):
            break
        headings = _joined(above, headings, repeated)
    return top[at][0], headings


def _header_position(texts: list[list[str]]) -> int:
    """Of the rows that have words where the columns have numbers, the one that the draws follow."""
    counts = Counter(at for row in texts for at, text in enumerate(row) if text[-1:].isdigit() or readings(text))
    numeric = [at for at, count in counts.items() if count >= len(texts) / 4]

    def is_header(row: list[str]) -> bool:
        filled = [row[at] for at in numeric if at < len(row) and row[at]]
        return sum(map(_is_word, filled)) > max(len(filled) / 2, len(numeric) > 1)

    found = [at for at, row in enumerate(texts) if is_header(row)] or [0]
    runs = np.diff([*found, len(texts)]).clip(max=FEWEST_DRAWS)
    return texts.index(texts[found[runs.argmax()]])


def _joined(above: list[str], headings: list[str], repeated: set[str]) -> list[str]:
    """A label above several columns stands in the first of them, as a merged cell's does."""
    joined, label = [], ""
    for upper, lower in zip_longest(above, headings, fillvalue=""):
        label = upper or (label if lower else "")
        needed = fold(lower) in repeated or any(names_measure(x, role) for x in (label, lower) for role in FLAGS)
        joined.append(f"{label} {lower}".strip() if needed and label != lower else lower or upper)
    return joined


def counter_of(columns: Columns) -> int | None:
    """The column that numbers the draws: the one headed so, or else the first that counts them."""
    headed = _headed_counter(columns)
    if headed is not None:
        return headed
    top = columns.data.iloc[:_TOP_ROWS]
    for at in columns.numeric:
        first_numbers = top[at].dropna().tolist()[:FEWEST_DRAWS]
        is_nearly_full = columns.data[at].isna().sum() <= FEWEST_DRAWS  # but for a few rows of summaries
        if is_nearly_full and counts_rows(first_numbers, fewest=row_names.FEWEST_COUNTED):
            return at
    return None


def _headed_counter(columns: Columns) -> int | None:
    top = columns.only(np.arange(len(columns.data)) < _TOP_ROWS)
    for at, heading in enumerate(columns.headings):
        if heading and row_names.heads_draws(heading):
            names = top.names(at)
            if (names != "").mean() > 0.5 and not row_names.holds_fractions(names):
                return at
    return None


def _without_summaries(columns: Columns, measures: list[int], asked: Asked) -> tuple[Columns, dict[int, Verdict]]:
    """Rows at either end are left out. One among the draws is refused, since it may hint at a second table."""
    empty = columns.data[measures].isna().all(axis=1)
    if empty.all():
        columns.faults(measures).stop_on_errors()
    columns, left_out = _trim(columns, set(empty.index[empty]))
    rows, counter = columns.data.index.tolist(), counter_of(columns)
    suspects = columns.calculated_rows(measures)
    if counter is not None:
        suspects += [columns.labelled_rows(counter), row_names.unlike_the_rest(rows, columns.names(counter))]
    else:
        start = max((at for at in range(measures[0]) if not columns.headings[at]), default=0)
        suspects += [columns.labelled_rows(at) for at in range(start, measures[0]) if not _sorts(columns, at, asked)]
    complete = columns.data[measures].drop([*{row for each in suspects for row in each}]).dropna(axis=1)
    suspects.append(summary_rows.find_by_value(complete.index.to_numpy(), complete.to_numpy()) if complete.size else {})
    columns, summaries = _trim(columns, {row for each in suspects for row in each})
    among = [{row: why for row, why in each.items() if row in columns.data.index} for each in suspects]
    summary_rows.stop_on_summaries(columns.grid.place, among)
    verdicts = dict.fromkeys(left_out, Verdict(LEFT_OUT, "it has no costs or effects"))
    for row in summaries:
        sign = next(each[row] for each in suspects if row in each)
        verdicts[row] = Verdict(LEFT_OUT, f"it {sign.seen}")
    return columns, verdicts


def _sorts(columns: Columns, at: int, asked: Asked) -> bool:
    """Whether the column sorts rows into kinds, of which "baseline" or "total" may well be one."""
    counts, heading = columns.data[at].value_counts(), columns.headings[at]
    named = heads_policies(heading) or fold(heading) == fold(asked.policy_column or "*")
    return named or (len(counts) > 1 and counts.min() == counts.max() > 1)


def _trim(columns: Columns, suspects: set[int]) -> tuple[Columns, list[int]]:
    sound = ~columns.data.index.isin(suspects)
    kept = np.maximum.accumulate(sound) & np.maximum.accumulate(sound[::-1])[::-1] if sound.any() else ~sound
    return columns.only(kept), columns.data.index[~kept].tolist()


def _refuse_other_rows(columns: Columns) -> None:
    """A cohort's trace, a curve and a trial's patients have costs and effects too."""
    counted = _headed_counter(columns) is not None
    for at, heading in enumerate(columns.headings):
        values, name = columns.data[at], name_key(heading)
        steps = _STEPS.fullmatch(name) and not counted and at in columns.numeric and len(values) > 2
        if (steps and values.is_monotonic_increasing and values.is_unique) or (
            _PEOPLE.fullmatch(name) and values.nunique() > 1
        ):
            raise NoDraws.because(
                columns.grid.place,
                f'there is a row for each "{heading}", so these seem to be no draws. Give the totals of each run of '
                'the model; if the rows are such runs, head that column "draw".',
            )


def _wanted_rows(columns: Columns, asked: Asked, *, required: bool) -> Columns:
    """Of several tables, only some may have the column."""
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
