"""Dirichlet priors given by counts, which only the whole set of rows turns into shares."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from equicea._core.errors import Problems, refuse
from equicea._core.labels import fold
from equicea.parameters.rows import Row


def with_shares(rows: list[Row], problems: Problems) -> list[Row]:
    """The rows, where each with a count has that one count, the set's total as `n`, and by default its share."""
    sets = defaultdict(list)
    for at, row in enumerate(rows):
        if row.distribution == "dirichlet":
            # Shares run over the last of these that the row names.
            held = (row.group, row.state) if row.to else (row.group,) if row.state else ()
            sets[row.parameter, *map(fold, (row.policy, row.condition, *held))].append(at)
    rows = list(rows)
    for whole_set in sets.values():
        if _values_are_counts([rows[at] for at in whole_set]):
            note = f"The whole numbers of the dirichlet {rows[whole_set[0]].parameter} are taken as counts."
            problems.notes += [note] * (note not in problems.notes)
            for at in whole_set:
                rows[at] = replace(rows[at], value=None, arguments=(rows[at].value or 0.0,))
        if not (members := [at for at in whole_set if rows[at].arguments]):
            continue
        completed = [replace(rows[at], broken=True) for at in members]
        with problems.gathering():
            completed = _completed([rows[at] for at in members])
        for at, row in zip(members, completed, strict=True):
            rows[at] = row
    return rows


def _values_are_counts(rows: list[Row]) -> bool:
    """Whole numbers with no sample size beside them, unless they add up as shares or percentages do."""
    values = [row.value for row in rows if row.value is not None and row.n is None and not row.arguments]
    whole = len(values) == len(rows) > 1 and all(x % 1 == 0 for x in values)
    return whole and sum(values) > 1 and abs(sum(values) - 100) > len(values) / 2


def _completed(rows: list[Row]) -> list[Row]:
    typed = [row.arguments or () for row in rows]
    listed = len(typed[0]) == len(rows) > 1 and len(set(typed)) == 1
    counts = typed[0] if listed else [numbers[0] for numbers in typed]
    total = sum(counts)
    for row, numbers, count in zip(rows, typed, counts, strict=True):
        if not listed and len(numbers) > 1:
            fault = "each row of a dirichlet takes its own count, or the counts of all the rows in their order"
            raise refuse(row.place, f"{row.parameter}: {fault}. Write it as in dirichlet(events=20).")
        if count < 0 or not total > 0:
            raise refuse(row.place, f"{row.parameter}: the count is {count:g}. Give counts of 0 or more, not all 0.")
        if row.n is not None and not math.isclose(row.n, total, rel_tol=1e-3):
            remedy = "Add a row for the rest, or clear the total."
            raise refuse(row.place, f"{row.parameter}: the counts add to {total:g}, not {row.n:g}. {remedy}")
        if listed and row.value is not None and abs(row.value - count / total) > 0.02:
            remedy = "Put the rows in the order of the counts, or give each its own."
            raise refuse(row.place, f"{row.parameter}: {row.value:g} is not {count:g} out of {total:g}. {remedy}")
    return [
        replace(row, value=count / total if row.value is None else row.value, arguments=(count,), n=total)
        for row, count in zip(rows, counts, strict=True)
    ]


def with_counts(row: Row, given: Mapping[str, float]) -> Row | None:
    """A Dirichlet's count for this row, or those of all its rows. `with_shares` completes them."""
    own = next(([given[name]] for name in ("events", "alpha") if name in given), None)
    counts = own or [x for name, x in given.items() if name.isdigit()]
    total = given.get("total", given.get("n", row.n))
    if not counts:
        return replace(row, n=total) if total and row.value is not None else None
    return replace(row, arguments=tuple(counts), n=total)
