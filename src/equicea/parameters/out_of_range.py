"""What to tell the user when a parameter is out of its range, at base values or in a draw.

`faults.py` finds the faults. This module traces each back to the row that is likely to blame, and words the remedy.
"""

from collections.abc import Mapping

import numpy as np
from jaxtyping import Bool, Float

from equicea._core.errors import Place, Problem, Problems
from equicea._core.labels import Shape
from equicea.parameters.declaration import POSITIVE, SHARE
from equicea.parameters.entries import Entry
from equicea.parameters.families.base import percent_hint
from equicea.parameters.faults import Fault, faults
from equicea.parameters.fitting import family_of
from equicea.parameters.formulas import Call, parts_of
from equicea.parameters.functions import FUNCTIONS, SURVIVAL_FUNCTIONS
from equicea.parameters.life_table_checks import why_undefined
from equicea.parameters.program import evaluate
from equicea.parameters.slots import OCCUPANCY, TRANSITION
from equicea.parameters.supplied import joint_set_of
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at


def check_ranges(table: PriorsTable, problems: Problems) -> None:
    """Reports each parameter whose formula gives it a value that the model cannot take, at base values."""
    for fault in faults(table, arrays_at(table)):
        entry = fault.entries[0]
        place = _typed_row(entry, table)
        if entry.formula is not None and not _is_of_a_sum(fault):
            place = place.at("formula")
            subject = f"{fault.name} = {entry.row.formula}"
            remedy = " Correct the formula or the values that it uses."
        else:
            subject = fault.name
            remedy = " Correct these rows or the values that they use."
        if np.isfinite(fault.value):
            remedy = _percentage_behind(fault, table) or _transmission_behind(fault, table) or remedy
        else:
            remedy = _undefined_function(fault, table, None) or " Look for a division by 0, or a log or root below 0."
        problems.add(place, f"{subject} comes to {fault.value:.8g}{fault.when}, but must be {fault.rule}.{remedy}")


def explain_draws(
    table: PriorsTable, inputs: Float[np.ndarray, "draw input"], valid: Bool[np.ndarray, " draw"]
) -> Problem:
    """Why some draws are invalid, with the first of them shown. Draws are never clipped or dropped."""
    count = int((~valid).sum())
    extent = f"in {count:,} of {len(valid):,} draws ({100 * count / len(valid):.3g}%)"
    first = int(np.argmin(valid))
    drawn = {table.values[at]: value for at, value in zip(table.uncertain, inputs[first], strict=True)}

    found = faults(table, arrays_at(table, inputs[first]))
    if not found:  # every parameter is in range, so the fault is in the model's own arithmetic
        row = next(entry for entry in (*drawn, *table.values) if not entry.default).row.place
        return Problem(
            Place(row.file, row.sheet),
            f"the model gives NaN or infinity {extent}.{_shown(first, drawn)} "
            "Look for a division by 0, and narrow the priors that allow it.",
        )

    fault = found[0]
    causes = {entry: drawn[entry] for entry in (*fault.entries, *_behind(fault, table)) if entry in drawn}
    remedy = _undefined_function(fault, table, inputs[first]) or _transmission_behind(fault, table)
    remedy = remedy or _remedy_for_priors(fault, list(causes))
    return Problem(
        _typed_row(fault.entries[0], table),
        f"the model's parameters are out of range {extent}: {fault.name} must be {fault.rule}, and reaches "
        f"{fault.value:g}{fault.when}.{_shown(first, causes)}{remedy}",
    )


def _remedy_for_priors(fault: Fault, causes: list[Entry]) -> str:
    """Advice for a fault that arises in the draws, from the priors that are its `causes`."""
    if _is_of_a_sum(fault):
        return " Give the shares one dirichlet, or make each a share of what the others leave, as in (1 - a) * b."
    better, support = ("a beta", SHARE) if fault.valid.high <= 1 else ("a gamma or a lognormal", POSITIVE)
    for cause in causes:
        if cause.row.prior and (joint := joint_set_of(cause.row.prior)):
            return f" {cause.name} comes from {joint.place}: check its scale, or bound the formula with min or max."
        family = family_of(cause.row)
        assert family is not None
        if family.reaches_beyond(support):
            where = "" if cause is fault.entries[0] else f" ({cause.row.place})"
            return f" {cause.name}{where} has {family.a_name} prior: try {better}, or a smaller spread."
    return " Narrow those priors, or bound the formula with min or max."


def _percentage_behind(fault: Fault, table: PriorsTable) -> str:
    """What to say if a share rests on a number that looks like a percentage."""
    if fault.valid.high > 1 or table.labels.states:
        return ""
    for entry in _behind(fault, table):
        value = entry.row.value
        if value and (hint := percent_hint(value)):
            return f" {entry.name} is {value:g} ({entry.row.place}).{hint}"
    return ""


def _transmission_behind(fault: Fault, table: PriorsTable) -> str:
    """What to say if a transition probability passes 1 as the people in some state grow in number."""
    is_over_one = fault.entries[0].parameter == TRANSITION and 1 < fault.value < np.inf
    reads_occupancy = any(name == OCCUPANCY for name, _ in table.clocks_in([*fault.entries, *_behind(fault, table)]))
    if not (is_over_one and reads_occupancy):
        return ""
    return (
        " occupancy counts people, so divide it by the population for a prevalence. Turn a force of infection into a "
        "probability with 1 - exp(-force * cycle_years), and let competing moves share what is left."
    )


def _undefined_function(fault: Fault, table: PriorsTable, inputs: Float[np.ndarray, " input"] | None) -> str:
    """What to say if the fault comes of a lookup before its table begins, or of a function's invalid values."""
    if not np.isnan(fault.value):
        return ""
    arrays = arrays_at(table, inputs, fault.clocks)
    for entry in (*fault.entries, *_behind(fault, table)):
        for part in parts_of(entry.formula) if entry.formula else ():
            if isinstance(part, Call) and (reason := _why_invalid(part, arrays, table.labels.shape)):
                return f" {part.function} in {entry.name} ({entry.row.place}) {reason}"
            if not isinstance(part, Call) or not (column := part.column):
                continue
            with np.errstate(all="ignore"):
                asked = evaluate(part.operands[0], arrays, table.labels.shape)
            too_early = asked[column.row(asked, np) < 0]
            if too_early.size:
                return (
                    f" The lookup in {entry.name} ({entry.row.place}) asks for {too_early.min():g}, before "
                    f"{column.file} begins at {column.keys.array[0]:g}. Add an earlier row, or correct the formula."
                )
    return ""


def _why_invalid(call: Call, arrays: Mapping[str, np.ndarray], shape: Shape) -> str:
    """The end of a sentence about a life table's function or a survival function; empty if its values are valid."""
    if call.life_table:
        return why_undefined(call, arrays, shape)
    if call.function not in SURVIVAL_FUNCTIONS:
        return ""
    with np.errstate(all="ignore"):
        result, *operands = (evaluate(formula, arrays, shape) for formula in (call, *call.operands))
    if not np.isnan(result).any() or any(np.isnan(operand).any() for operand in operands):
        return ""
    return (
        f"has a parameter that must be above 0 and is not. It is written {FUNCTIONS[call.function]}. For a coefficient "
        "that was fitted on the log scale, give exp(coefficient)."
    )


def _is_of_a_sum(fault: Fault) -> bool:
    """Whether several rows are at fault together, as transition probabilities that add up to more than 1 are."""
    return not fault.name.startswith(fault.entries[0].parameter)


def _behind(fault: Fault, table: PriorsTable) -> list[Entry]:
    """The entries that the faulty ones rest on."""
    return [other for entry in fault.entries for other in table.upstream(entry)]


def _shown(draw: int, inputs: Mapping[Entry, float]) -> str:
    listed = ", ".join(f"{entry.name} = {value:.6g}" for entry, value in inputs.items())
    return f" Draw {draw + 1} has {listed}." if listed else ""


def _typed_row(entry: Entry, table: PriorsTable) -> Place:
    """A default has no row of its own, so point at the row that feeds it."""
    typed = (other for other in (entry, *table.upstream(entry)) if not other.default)
    return next(typed, entry).row.place
