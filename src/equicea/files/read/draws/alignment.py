"""Several tables of another tool's draws, whose rows must belong together."""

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
    """The faults of all are reported at once."""
    problems, tables = Problems(), {}
    for role, source in sources.items():
        framed = isinstance(source, pd.DataFrame)
        place = Place(f"the {role} DataFrame" if framed else str(source))
        try:
            tables[role] = read(role, source)._replace(place=place)
        except InputError as error:
            problems.errors += [
                replace(p, place=replace(p.place, file=place.file)) if framed else p for p in error.problems
            ]
    problems.stop_on_errors()
    return tables


def align(tables: dict[str, DrawTable]) -> tuple[dict[str, DrawTable], Problems]:
    """The tables without the columns that number their draws, once their rows are known to belong together."""
    problems = Problems(warnings=list(dict.fromkeys(x for table in tables.values() for x in table.warnings)))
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
    """Sorted by an input, the column that numbers the draws no longer counts, and may have any heading."""
    for heading, column in table.numbers.items():
        values = column.to_numpy()
        named = (
            names is not None
            and len(values) >= row_names.FEWEST_COUNTED
            and names.is_unique
            and names.isin(values).all()
        )
        if named or row_names.numbers_draws(str(heading), values):
            return table.without({heading: row_names.NAMES_DRAWS})._replace(names=pd.Index(values.astype(int)))
    return table


def _without_shared_counter(tables: dict[str, DrawTable], problems: Problems) -> dict[str, DrawTable]:
    """A column that numbers both the costs and the effects is no policy, whatever its heading."""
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
                'and not as a policy. Head it "draw" to confirm that.',
            )
            return tables | {
                role: x.without({name: row_names.NAMES_DRAWS})._replace(names=pd.Index(x.numbers[name].astype(int)))
                for role, x in tables.items()
                if name in x.numbers and x.numbers.shape[1] > 1
            }
    return tables


def _compare_names(one: DrawTable, other: DrawTable, problems: Problems) -> None:
    """Tables may be numbered in different ways, but not so that a draw is seen to stand in two different rows."""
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


def _names(table: DrawTable, other: DrawTable) -> list:
    """Rows without names are in order. Where both tables count without a gap, they are made to start alike."""
    ours, theirs = (pd.RangeIndex(1, len(x.numbers) + 1) if x.names is None else x.names for x in (table, other))
    counts = all(
        pd.api.types.is_integer_dtype(x) and row_names.is_numbering(x.to_numpy() - x.min()) for x in (ours, theirs)
    )
    return (ours - ours.min() + max(ours.min(), theirs.min()) if counts else ours).tolist()


def _has_gaps(names: pd.Index | None) -> bool:
    return (
        names is not None
        and pd.api.types.is_integer_dtype(names)
        and names.is_unique
        and len(set(np.diff(names.sort_values()))) > 1
    )


def _warn_of_spare_rows(table: DrawTable, problems: Problems) -> None:
    """A base case without a label looks like any draw. Only the count hints at it."""
    count = len(table.numbers)
    if count > ROUND_NUMBER and count % ROUND_NUMBER == 1:
        problems.warn(
            table.place,
            f"all {count:,} rows are read as draws. If {count - 1:,} were made, and the first or last row is the base "
            "case or a summary, remove it from every table.",
        )
