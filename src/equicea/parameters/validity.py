"""Checks on what the formulas give: each parameter's dimensions, counts, and range in every draw."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from equicea._core.errors import Problem, Problems
from equicea._core.labels import CLOCKS, DIMENSIONS, TO
from equicea.parameters.declaration import POSITIVE, SHARE, Parameter, counted_again
from equicea.parameters.entries import Entry
from equicea.parameters.families import FAMILIES
from equicea.parameters.families.base import percent_hint
from equicea.parameters.faults import Fault, faults
from equicea.parameters.formulas import Call, parts_of
from equicea.parameters.program import evaluate, padded
from equicea.parameters.table import PriorsTable


def arrays_at(table: PriorsTable, inputs: np.ndarray | None = None, clocks: tuple[int, int] = (1, 1)) -> dict[str, Any]:
    """Every parameter at base values, or at one draw's inputs."""
    with np.errstate(all="ignore"):
        return table.program.arrays(table.base, np, inputs, clocks)


def check_base(table: PriorsTable, problems: Problems) -> None:
    arrays, known = arrays_at(table), len(problems.errors)
    for name, parameter in table.declared.items():
        for at, entry in enumerate(table.entries.get(name, ())):
            if not entry.default:
                result = _result(entry, table, arrays)
                _check_axes(entry, parameter, result, table, problems)
                _check_count(entry, parameter, result, table.owner[name] == at, table, problems)
    if table.labels.states and len(problems.errors) > known:
        problems.stop_on_errors()  # the cycles cannot be followed
    for fault in faults(table, arrays):
        entry = fault.entries[0]
        hints = (
            f" {other.name} is {other.row.value:g} ({other.row.place}).{percent_hint(other.row.value)}"
            for other in _behind(fault, table)
            if other.row.value and percent_hint(other.row.value) and fault.valid.high <= 1 and not table.labels.states
        )
        undefined = _early_lookup(fault, table, None) or " Look for a division by 0, or a log or root below 0."
        remedy = next(hints, None) if np.isfinite(fault.value) else undefined
        single = entry.formula is not None and fault.name.startswith(entry.parameter)
        place = _typed(entry, table).row.place
        problems.add(
            place.at("formula") if single else place,
            f"{fault.name}{f' = {entry.row.formula}' * single} comes to {fault.value:.8g}{fault.when}, but must be "
            f"{fault.rule}.{remedy or f' Mend {_MENDED[single]}.'}",
        )


_MENDED = {True: "the formula or the values that it uses", False: "these rows or the values that they use"}


def explain_draws(table: PriorsTable, inputs: np.ndarray, valid: np.ndarray) -> Problem:
    """Why some draws are invalid, with one of them shown. Draws are never clipped or dropped."""
    count, first = int((~valid).sum()), int(np.argmin(valid))
    extent = f"in {count:,} of {len(valid):,} draws ({100 * count / len(valid):.3g}%)"
    drawn = dict(zip((table.values[at] for at in table.uncertain), inputs[first], strict=True))
    found = faults(table, arrays_at(table, inputs[first]))
    if not found:
        place = next(entry for entry in (*drawn, *table.values) if not entry.default).row.place
        return Problem(
            type(place)(place.file, place.sheet),
            f"the model gives NaN or infinity {extent}.{_shown(first, drawn)} "
            "Look for a division by 0, and narrow the priors that allow it.",
        )
    fault, entry = found[0], found[0].entries[0]
    causes = {other: drawn[other] for other in (*fault.entries, *_behind(fault, table)) if other in drawn}
    better, better_support = ("a beta", SHARE) if fault.valid.high <= 1 else ("a gamma or a lognormal", POSITIVE)
    too_wide = [other for other in causes if FAMILIES[other.row.distribution].reaches_beyond(better_support)]
    remedy = " Narrow those priors, or bound the formula with min or max."
    if not fault.name.startswith(entry.parameter):
        remedy = " Give the shares one dirichlet, or make each a share of what the others leave, as in (1 - a) * b."
    elif too_wide:
        culprit = too_wide[0]
        where = "" if culprit is entry else f" ({culprit.row.place})"
        family = FAMILIES[culprit.row.distribution]
        remedy = f" {culprit.name}{where} has {family.a_name} prior: try {better}, or a smaller spread."
    return Problem(
        _typed(entry, table).row.place,
        f"the model's parameters are out of range {extent}: {fault.name} must be {fault.rule}, and reaches "
        f"{fault.value:g}{fault.when}.{_shown(first, causes)}{_early_lookup(fault, table, inputs[first]) or remedy}",
    )


def _behind(fault: Fault, table: PriorsTable) -> list[Entry]:
    return [other for entry in fault.entries for other in table.upstream(entry)]


def _early_lookup(fault: Fault, table: PriorsTable, inputs: np.ndarray | None) -> str:
    """What to say if the fault comes of a lookup before its table begins."""
    arrays = arrays_at(table, inputs, fault.clocks)
    for entry in (*fault.entries, *_behind(fault, table)) if np.isnan(fault.value) else ():
        for part in parts_of(entry.formula) if entry.formula else ():
            if isinstance(part, Call) and (column := part.column):
                with np.errstate(all="ignore"):
                    asked = evaluate(part.operands[0], arrays, table.labels.shape)
                if (early := asked[column.row(asked, np) < 0]).size:
                    return (
                        f" The lookup in {entry.name} ({entry.row.place}) asks for {early.min():g}, before "
                        f"{column.file} begins at {column.keys.array[0]:g}. Add an earlier row, or mend the formula."
                    )
    return ""


def _shown(draw: int, inputs: Mapping[Entry, Any]) -> str:
    listed = ", ".join(f"{entry.name} = {value:.6g}" for entry, value in inputs.items())
    return f" Draw {draw + 1} has {listed}." if listed else ""


def _typed(entry: Entry, table: PriorsTable) -> Entry:
    """A default has no row of its own, so point at the row that feeds it."""
    return next((other for other in (entry, *table.upstream(entry)) if not other.default), entry)


def _result(entry: Entry, table: PriorsTable, arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    shape = table.labels.shape
    with np.errstate(all="ignore"):
        return padded(evaluate(entry.formula, arrays, shape) if entry.formula else np.array(entry.row.value), shape)


def _check_axes(entry: Entry, parameter: Parameter, result: np.ndarray, table: PriorsTable, problems: Problems) -> None:
    place = entry.row.place.at("formula")
    for axis, length in enumerate(result.shape):
        if axis not in parameter.axes and length > 1:
            pick = "state to move to, as x[from,to]" if axis == TO else f"{DIMENSIONS[axis]}, as x[label]"
            problems.add(place, f"{parameter.cannot_vary(axis)}, but its formula does. Pick one {pick}.")
    barred = [clock for clock in CLOCKS if DIMENSIONS.index(clock) not in parameter.axes]
    for clock, user in table.clocks_in([entry, *table.upstream(entry)] if barred and table.labels.states else []):
        if clock in barred:
            message = f"{parameter.cannot_vary(DIMENSIONS.index(clock))}, but {user.name} uses {clock}."
            problems.add(place, f"{message} Give it a formula without that.")


def _check_count(
    entry: Entry, parameter: Parameter, result: np.ndarray, filled: np.ndarray, table: PriorsTable, problems: Problems
) -> None:
    in_toml = not parameter.name.isidentifier()  # such a formula has no column, so the rows that it reads speak for it
    each = entry.each.union(*(other.each for other in table.upstream(entry) if in_toml and not other.default))
    for axis in parameter.summed:
        copies = int((np.broadcast_to(filled, table.labels.shape) & (result != 0)).sum(axis).max())
        if copies < 2 or axis in each or result.shape[axis] > 1:
            continue
        figure = f"({entry.row.formula})" if entry.formula else f"{entry.row.value:.12g}"
        column = DIMENSIONS[axis]
        remedy = f'write "each" in the {column} column'
        if in_toml:
            remedy = f"let the formula read the count from a row of the priors table, and there {remedy}"
        elif not entry.row.place.row:
            remedy = f'name it "{parameter.name}[each]"'
        message = counted_again(parameter.name, entry.name, figure, axis, copies, remedy)
        problems.add(entry.row.place.at(column), message)
