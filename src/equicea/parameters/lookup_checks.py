"""Whether each lookup stays within its table, at base values.

A lookup past the last row takes that row's value. That suits a last band such as "85+", but it also hides a life table
that ends too early, or keys that are in another unit.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from equicea._core.errors import Problems
from equicea._core.labels import Shape
from equicea.parameters.formulas import Call, Formula, operands_of, parts_of
from equicea.parameters.functions import Column
from equicea.parameters.program import evaluate, padded
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

_MOST_CYCLES = 12  # at which a cohort's formulas are tried, the first and last among them
_FEWEST_ROWS = 5  # a shorter table is a list of bands, such as "first year" and "later years"


def check_lookups(table: PriorsTable, problems: Problems) -> None:
    """Warns of each formula that looks up keys beyond the end of its table."""
    with_lookups = [
        entry
        for entries in table.entries.values()
        for entry in entries
        if entry.formula and any(isinstance(part, Call) and part.column for part in parts_of(entry.formula))
    ]
    if not with_lookups:
        return
    shape = table.labels.shape
    arrays_by_time = [arrays_at(table, clocks=clocks) for clocks in _times(table.labels.cycles)]
    for entry in with_lookups:
        assert entry.formula is not None
        cells = table.filled(entry)
        asked: dict[Call, list[float]] = {}
        for arrays in arrays_by_time:
            for lookup, keys in _keys_asked(entry.formula, arrays, shape, padded(cells, shape)):
                asked.setdefault(lookup, []).extend(keys[np.isfinite(keys)].tolist())
        for lookup, all_keys in asked.items():
            if lookup.column and all_keys and (message := _beyond_the_end(lookup.column, np.array(all_keys))):
                problems.warn(entry.row.place.at("formula"), message)


def _times(cycles: int) -> list[tuple[int, int]]:
    """Pairs of cycle and time in state: in each cycle tried, the shortest stay and the longest."""
    tried = np.unique(np.linspace(1, max(cycles, 1), _MOST_CYCLES).round().astype(int)).tolist()
    return list(dict.fromkeys((cycle, stay) for cycle in tried for stay in (1, cycle)))


def _keys_asked(
    formula: Formula, arrays: Mapping[str, np.ndarray], shape: Shape, reached: np.ndarray
) -> Iterator[tuple[Call, np.ndarray]]:
    """Each lookup with its keys in the cells that reach it. An `if` may keep some cells from a branch."""

    def value_of(part: Formula) -> np.ndarray:
        with np.errstate(all="ignore"):
            return padded(np.asarray(evaluate(part, arrays, shape)), shape)

    if isinstance(formula, Call) and formula.function == "if":
        test, then, otherwise = formula.operands
        holds = value_of(test) != 0
        yield from _keys_asked(test, arrays, shape, reached)
        yield from _keys_asked(then, arrays, shape, reached & holds)
        yield from _keys_asked(otherwise, arrays, shape, reached & ~holds)
        return
    if isinstance(formula, Call) and formula.column:
        keys, is_reached = np.broadcast_arrays(value_of(formula.operands[0]), reached)
        yield formula, keys[is_reached]
    for operand in operands_of(formula):
        yield from _keys_asked(operand, arrays, shape, reached)


def _beyond_the_end(column: Column, asked: np.ndarray) -> str | None:
    """A warning if the keys `asked` for run past the table's end in a way that looks unintended; otherwise None."""
    keys, values = column.keys.array, column.values.array
    if column.is_open or len(keys) < 2:
        return None
    last = keys[-1]
    is_past_last_row = asked.max() >= last + np.diff(keys).max()  # the last row is taken to be as wide as any
    confirm = f'If that row holds from there on, write its key as "{last:g}+".'

    if asked.min() >= last and (np.ptp(asked) > 0 or (is_past_last_row and len(keys) >= _FEWEST_ROWS)):
        return (
            f"the lookup always lands on the last row of {column.file}: it asks for {asked.min():g} or more, and the "
            f"keys end at {last:g}. Check that both are in the same unit. {confirm}"
        )
    has_levelled_off = values[-1] in (values[-2], 0, 1)
    if is_past_last_row and len(keys) >= _FEWEST_ROWS and not has_levelled_off:
        return (
            f"the lookup asks for up to {asked.max():g}, but {column.file} ends at {last:g}, so its last row is used "
            f"from there on. Add the later rows. {confirm}"
        )
    return None
