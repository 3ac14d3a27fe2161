"""Turns the counts of a Dirichlet prior into shares. This needs all of its rows, so it is done after they are read."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from equicea._core.errors import Problems, refuse
from equicea._core.labels import Labels, fold
from equicea.parameters.entries import is_stratum_share
from equicea.parameters.rows import Row


def with_shares(rows: list[Row], labels: Labels, problems: Problems) -> list[Row]:
    """The rows, with each Dirichlet that is given by counts completed.

    Each of its rows gets its own count as its argument, the total as `n`, and its share as its value if it had none.
    """
    dirichlets = defaultdict(list)
    for at, row in enumerate(rows):
        if row.distribution == "dirichlet":
            dirichlets[_key_of_dirichlet(row, labels)].append(at)
    rows = list(rows)
    for members in dirichlets.values():
        if _values_are_counts([rows[at] for at in members]):
            note = f"The whole numbers of the dirichlet {rows[members[0]].parameter} are taken as counts."
            if note not in problems.notes:
                problems.notes.append(note)
            for at in members:
                rows[at] = replace(rows[at], value=None, arguments=(rows[at].value or 0.0,))
        with_a_count = [at for at in members if rows[at].arguments]
        if not with_a_count:
            continue
        completed = [replace(rows[at], broken=True) for at in with_a_count]  # in case they are refused
        with problems.gathering():
            completed = _completed([rows[at] for at in with_a_count])
        for at, row in zip(with_a_count, completed, strict=True):
            rows[at] = row
    return rows


def _key_of_dirichlet(row: Row, known: Labels) -> tuple[str, ...]:
    """What the rows of one Dirichlet have in common. Its shares run over the axis that `Entry.share_axis` gives."""
    if is_stratum_share(row.parameter, known):
        return row.parameter, fold(row.policy), fold(row.group)
    labels = [row.policy, row.condition]
    if row.to:
        labels += [row.group, row.state]
    elif row.state:
        labels += [row.group]
    return (row.parameter, *map(fold, labels))


def _values_are_counts(rows: list[Row]) -> bool:
    """Whether the values are all whole numbers with no sample size, and do not add up to 1 or to about 100."""
    values = [row.value for row in rows if row.value is not None and row.n is None and not row.arguments]
    are_whole = len(values) == len(rows) > 1 and all(value % 1 == 0 for value in values)
    are_rounded_percentages = abs(sum(values) - 100) <= len(values) / 2
    return are_whole and sum(values) > 1 and not are_rounded_percentages


def _completed(rows: list[Row]) -> list[Row]:
    """The rows of one Dirichlet with their shares. Each gives its own count, or each lists the counts of all."""
    typed = [row.arguments or () for row in rows]
    each_lists_all = len(typed[0]) == len(rows) > 1 and len(set(typed)) == 1
    counts = typed[0] if each_lists_all else [numbers[0] for numbers in typed]
    total = sum(counts)
    for row, numbers, count in zip(rows, typed, counts, strict=True):
        if not each_lists_all and len(numbers) > 1:
            fault = "each row of a dirichlet takes its own count, or the counts of all the rows in their order"
            raise refuse(row.place, f"{row.parameter}: {fault}. Write it as in dirichlet(events=20).")
        if count < 0 or not total > 0:
            raise refuse(row.place, f"{row.parameter}: the count is {count:g}. Give counts of 0 or more, not all 0.")
        if row.n is not None and not math.isclose(row.n, total, rel_tol=1e-3):
            remedy = "Add a row for the rest, or clear the total."
            raise refuse(row.place, f"{row.parameter}: the counts add to {total:g}, not {row.n:g}. {remedy}")
        if each_lists_all and row.value is not None and abs(row.value - count / total) > 0.02:
            remedy = "Put the rows in the order of the counts, or give each its own."
            raise refuse(row.place, f"{row.parameter}: {row.value:g} is not {count:g} out of {total:g}. {remedy}")
    return [
        replace(row, value=count / total if row.value is None else row.value, arguments=(count,), n=total)
        for row, count in zip(rows, counts, strict=True)
    ]


def with_counts(row: Row, given: Mapping[str, float]) -> Row | None:
    """The row with the counts among its `given` arguments, for `with_shares` to complete. None if they say too little.

    dirichlet(events=20) gives the row's own count, and dirichlet(20, 70, 10) those of all the rows.
    """
    own_count = [given[name] for name in ("events", "alpha") if name in given][:1]
    counts = own_count or [number for name, number in given.items() if name.isdigit()]
    total = given.get("total", given.get("n", row.n))
    if counts:
        return replace(row, arguments=tuple(counts), n=total)
    if total and row.value is not None:
        return replace(row, n=total)
    return None
