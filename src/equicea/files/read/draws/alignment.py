"""Checks that each row is the same draw in the tables of costs, effects and parameters.

The tables must have equally many rows. Where they number their draws, the numbers must agree.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from equicea._core.errors import InputError, Place, Problems, refuse
from equicea.files.read.draws import row_names
from equicea.files.read.draws.headings import COSTS, EFFECTS, PARAMETERS
from equicea.files.read.draws.number_table import DrawTable, read_draws
from equicea.files.read.draws.summary_rows import ROUND_NUMBER
from equicea.settings.reading import Reading

Source: TypeAlias = Path | pd.DataFrame


def read_together(
    sources: Mapping[str, Source], reading: Reading, expected: Collection[str] = ()
) -> tuple[dict[str, DrawTable], Problems]:
    """Each table by its role, such as "costs", and the warnings. They have equally many rows, indexed from 0."""
    tables, problems = align(read_each(sources, lambda role, source: read_draws(source, reading, expected)))
    for role, table in tables.items():
        problems.interpretations += table.interpretations(role.replace("_", " "))
    return tables, problems


def read_each(sources: Mapping[str, Source], read: Callable[[str, Source], DrawTable]) -> dict[str, DrawTable]:
    """Reads each role's table, and reports the errors of all at once. A DataFrame is named by its role in them."""
    problems, tables = Problems(), {}
    for role, source in sources.items():
        is_dataframe = isinstance(source, pd.DataFrame)
        place = Place(f"the {role} DataFrame" if is_dataframe else str(source))
        try:
            tables[role] = read(role, source)._replace(place=place)
        except InputError as error:
            for problem in error.problems:
                renamed = replace(problem, place=replace(problem.place, file=place.file))
                problems.errors.append(renamed if is_dataframe else problem)
    problems.stop_on_errors()
    return tables


def align(tables: dict[str, DrawTable]) -> tuple[dict[str, DrawTable], Problems]:
    """The tables without the columns that number their draws, once their rows are known to belong together."""
    warnings = [warning for table in tables.values() for warning in table.warnings]
    problems = Problems(warnings=list(dict.fromkeys(warnings)))
    tables = {role: table._replace(numbers=table.numbers.reset_index(drop=True)) for role, table in tables.items()}
    costs, effects = tables[COSTS], tables[EFFECTS]
    if costs.numbers.to_numpy().any() and np.array_equal(costs.numbers, effects.numbers):
        raise refuse(
            effects.place,
            f"the effects are the same numbers as the costs in {costs.place}. Give each its own table; if one table "
            "holds both, equicea psa FILE reads it alone.",
        )
    if len({len(table.numbers) for table in tables.values()}) == 1:
        tables = _without_shared_counter(tables, problems)
        if PARAMETERS in tables and not tables[PARAMETERS].chosen:
            tables[PARAMETERS] = _without_counter(tables[PARAMETERS], costs.names)
    check_together(tables, problems)
    _warn_of_spare_rows(costs, problems)
    return tables, problems


def check_together(tables: Mapping[str, DrawTable], problems: Problems) -> None:
    """Refuses tables whose rows are seen not to be the same draws."""
    first, *others = (tables[role] for role in sorted(tables, key=lambda role: role != COSTS))
    for other in others:
        if len(other.numbers) != len(first.numbers):
            problems.add(
                other.place,
                f"there are {len(other.numbers):,} rows of draws here, and {len(first.numbers):,} in {first.place}. "
                "Each row must be the same draw in every table: export them all from one run, without rows of means.",
            )
    for one, other in combinations([first, *others], 2):
        if not problems.errors:
            _compare_names(one, other, problems)
    problems.stop_on_errors()


def _without_counter(table: DrawTable, names: pd.Index | None) -> DrawTable:
    """Turns a column of the inputs that numbers the draws into the table's `names`.

    If the table was sorted by an input, that column no longer counts upwards. It is then known by holding all the
    `names` that the costs give their draws.
    """
    for heading, column in table.numbers.items():
        values = column.to_numpy()
        has_same_names = False
        if names is not None and len(values) >= row_names.FEWEST_COUNTED:
            has_same_names = names.is_unique and names.isin(values).all()
        if has_same_names or row_names.numbers_draws(str(heading), values):
            return _with_column_as_names(table, heading)
    return table


def _with_column_as_names(table: DrawTable, heading: str) -> DrawTable:
    names = pd.Index(table.numbers[heading].to_numpy().astype(int))
    return table.without({heading: row_names.NAMES_DRAWS})._replace(names=names)


def _without_shared_counter(tables: dict[str, DrawTable], problems: Problems) -> dict[str, DrawTable]:
    """Drops, with a warning, a column that has the same distinct whole numbers in the costs and the effects.

    It numbers the draws, whatever its heading, and is not a policy.
    """
    costs, effects = tables[COSTS].numbers, tables[EFFECTS].numbers
    if len(costs) < row_names.FEWEST_COUNTED or tables[COSTS].chosen:
        return tables
    whole = [name for name in costs.columns.intersection(effects.columns) if not (costs[name][:100] % 1).any()]
    for name in whole:
        counts = np.unique(costs[name])
        if len(counts) == len(costs) and np.array_equal(counts, np.sort(effects[name])):
            problems.warn(
                tables[COSTS].place,
                f'"{name}" has the same whole numbers in the costs and the effects, so it is taken to number the draws '
                'and not as a policy. Head it "draw" and put it first to confirm that.',
            )
            return tables | {
                role: _with_column_as_names(table, name)
                for role, table in tables.items()
                if name in table.numbers and table.numbers.shape[1] > 1
            }
    return tables


def _compare_names(one: DrawTable, other: DrawTable, problems: Problems) -> None:
    """Adds an error if the tables have the same draws in another order, or have each lost different draws.

    Tables that merely name their draws in different ways (1, 2, 3 and "sim 1", "sim 2") pass.
    """
    ours, theirs = _names(one, other), _names(other, one)
    at = next((at for at, (a, b) in enumerate(zip(ours, theirs, strict=True)) if a != b), None)
    if at is None:
        return
    seen = f"draw {theirs[at]} stands where that table has draw {ours[at]}"
    if set(ours) == set(theirs):
        fault, remedy = f"the rows are in another order than in {one.place}", "Sort both by the draws' numbers"
    elif _has_gaps(one.names) and _has_gaps(other.names):
        fault, remedy = f"the draws are not those of {one.place}", "Keep the same draws in every table"
    else:
        return
    problems.add(other.place, f"{fault}: {seen}. {remedy}; if the rows belong together as they stand, renumber them.")


def _names(table: DrawTable, other: DrawTable) -> list[int | str]:
    """The table's names for its draws, in a form that can be compared with the `other` table's.

    Unnamed rows count from 1. If both tables count without a gap, as from 0 and from 1, they are made to start alike.
    """

    def names_of(each: DrawTable) -> pd.Index:
        return pd.RangeIndex(1, len(each.numbers) + 1) if each.names is None else each.names

    def has_no_gap(names: pd.Index) -> bool:
        return pd.api.types.is_integer_dtype(names) and row_names.is_numbering(names.to_numpy() - names.min())

    ours, theirs = names_of(table), names_of(other)
    if has_no_gap(ours) and has_no_gap(theirs):
        ours = ours - ours.min() + max(ours.min(), theirs.min())
    return ours.tolist()


def _has_gaps(names: pd.Index | None) -> bool:
    """Whether the draws are numbered in uneven steps, as 1, 2, 5, which shows that some were removed."""
    if names is None or not pd.api.types.is_integer_dtype(names) or not names.is_unique:
        return False
    return len(set(np.diff(names.sort_values()))) > 1


def _warn_of_spare_rows(table: DrawTable, problems: Problems) -> None:
    """Warns of a count such as 1,001. A base case with no label looks like any draw, and only the count hints at it."""
    count = len(table.numbers)
    if count > ROUND_NUMBER and count % ROUND_NUMBER == 1:
        problems.warn(
            table.place,
            f"all {count:,} rows are read as draws. If {count - 1:,} were made, and the first or last row is the base "
            "case or a summary, remove it from every table.",
        )
