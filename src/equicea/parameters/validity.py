"""Checks on the shape of what the formulas give: what each parameter varies by, and whether a count is copied."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from jaxtyping import Float

from equicea._core.errors import Problems
from equicea._core.labels import CLOCKS, CYCLE, DIMENSIONS, TO, Labels
from equicea.parameters.declaration import Parameter, counted_again
from equicea.parameters.entries import Entry
from equicea.parameters.program import evaluate, padded
from equicea.parameters.table import PriorsTable


def arrays_at(
    table: PriorsTable, inputs: Float[np.ndarray, " input"] | None = None, clocks: tuple[int, int] = (1, 1)
) -> dict[str, Any]:  # NumPy arrays, and for a cohort its schedule too
    """Every parameter at base values, or at one draw's inputs. `clocks` are a cohort's cycle and time in state."""
    with np.errstate(all="ignore"):
        return table.program.arrays(table.base, np, inputs, clocks)


def check_dimensions(table: PriorsTable, problems: Problems) -> None:
    """Reports each row of a model's parameter that varies where it may not, or that would be counted twice."""
    arrays = arrays_at(table)
    errors_before = len(problems.errors)
    for name, parameter in table.declared.items():
        for entry in table.entries.get(name, ()):
            if entry.default:
                continue
            result = _result(entry, table, arrays)
            _check_axes(entry, parameter, result, table.labels, problems)
            _check_clocks(entry, parameter, table, problems)
            _check_count(entry, parameter, result, table, problems)
    if table.labels.states and len(problems.errors) > errors_before:
        problems.stop_on_errors()  # the cycles cannot be followed


def _result(entry: Entry, table: PriorsTable, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """The row's own value or formula, with length 1 along the axes where that does not vary."""
    shape = table.labels.shape
    if entry.formula is None:
        return padded(np.array(entry.row.value), shape)
    with np.errstate(all="ignore"):
        return padded(evaluate(entry.formula, arrays, shape), shape)


def _check_axes(entry: Entry, parameter: Parameter, result: np.ndarray, labels: Labels, problems: Problems) -> None:
    """Reports a formula whose result varies along an axis, such as the groups, by which its parameter cannot vary."""
    for axis, length in enumerate(result.shape):
        if length > 1 and not parameter.may_vary(axis):
            pick = "state to move to, as x[from,to]" if axis == TO else f"{labels.kind(axis)}, as x[label]"
            message = f"{parameter.cannot_vary(labels.kind(axis))}, but its formula does. Pick one {pick}."
            problems.add(entry.row.place.at("formula"), message)


def _check_clocks(entry: Entry, parameter: Parameter, table: PriorsTable, problems: Problems) -> None:
    """Reports a cohort's parameter that is fixed in time, but depends on `cycle`, `time_in_state` or `occupancy`."""
    barred = [clock for clock in CLOCKS if not parameter.may_vary(DIMENSIONS.index(clock))]
    if not barred or not table.labels.states:
        return
    for name, user in table.clocks_in([entry, *table.upstream(entry)]):
        clock = name if name in CLOCKS else DIMENSIONS[CYCLE]  # occupancy changes by cycle
        if clock in barred:
            message = f"{parameter.cannot_vary(clock)}, but {user.name} uses {name}."
            problems.add(entry.row.place.at("formula"), f"{message} Give it a formula without that.")


def _check_count(
    entry: Entry, parameter: Parameter, result: np.ndarray, table: PriorsTable, problems: Problems
) -> None:
    """Reports one figure for a count, such as deaths, that covers several groups or conditions without saying `each`.

    The model adds such a count up. A national total that was copied to five groups would be counted five times.
    """
    # A formula in the analysis file has no column for `each`, so the rows that it reads speak for it.
    in_analysis_file = not parameter.name.isidentifier()
    says_each = set(entry.each)
    if in_analysis_file:
        for other in table.upstream(entry):
            if not other.default:
                says_each |= other.each

    counted = np.broadcast_to(table.filled(entry), table.labels.shape) & (result != 0)
    for axis in parameter.summed:
        copies = int(counted.sum(axis).max())
        has_own_figure_for_each = result.shape[axis] > 1
        if copies < 2 or axis in says_each or has_own_figure_for_each:
            continue
        column = table.labels.kind(axis)
        remedy = f'write "each" in the {column} column'
        if in_analysis_file:
            remedy = f"let the formula read the count from a row of the priors table, and there {remedy}"
        elif not entry.row.place.row:  # it comes from a scenario or --set
            remedy = f'name it "{parameter.name}[each]"'
        figure = f"({entry.row.formula})" if entry.formula else f"{entry.row.value:.12g}"
        message = counted_again(parameter.name, entry.name, figure, column, copies, remedy)
        problems.add(entry.row.place.at(column), message)
