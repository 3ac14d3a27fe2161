"""Checks `[choose]` before the model runs: the outcomes, levers, interventions and scales that it names."""

from itertools import chain

import numpy as np

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.labels import GROUP, POLICY, fold
from equicea.decision.choose.aim import EDE
from equicea.decision.choose.sizes import MOST, by_intervention, review_sizes
from equicea.decision.outcomes import stated_threshold
from equicea.parameters.changes import split_name
from equicea.parameters.entries import Entry, cells
from equicea.parameters.faults import faults
from equicea.parameters.formulas import Pick, parts_of
from equicea.parameters.moves import allowing_changes
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

_NEED_A_THRESHOLD = ("net_health_benefit", "opportunity_cost", EDE)


def check(settings: Settings, table: PriorsTable, place: Place, problems: Problems) -> None:
    """Adds to `problems` whatever is wrong with `[choose]`, if there is one. `place` is the analysis file."""
    choose, here = settings.choose, place.under("choose")
    if choose is None:
        return
    for key, outcome in outcomes_named(choose).items():
        if outcome == EDE and key != "maximise":
            message = f"{EDE} is not a sum over groups, so it cannot have a limit. Maximise it instead."
            problems.add(here.under(key), message)
        elif outcome in _NEED_A_THRESHOLD and not stated_threshold(settings):
            message = f"{outcome} needs a threshold. Add [decision] with one, or name another outcome here."
            problems.add(here.under(key), message)
    if choose.package:
        _check_interventions(settings, choose, here, problems)
        _check_scales(settings, choose, table, here, problems)
        if not problems.errors:
            review_sizes(settings, choose, table, here, problems)
    else:
        _check_levers(settings, choose, table, here.under("levers"), problems)


def outcomes_named(choose: Choose) -> dict[str, str]:
    """Each outcome that `[choose]` maximises or limits, by its key, such as `maximise` or `at_most.public_cost`."""
    ceilings = {f"at_most.{name}": name for name in choose.at_most}
    floors = {f"at_least.{name}": name for name in choose.at_least}
    return {"maximise": choose.maximise} | ceilings | floors


def find_lever(name: str, settings: Settings, table: PriorsTable, place: Place) -> int:
    """The position among the table's values of the lever with this name.

    A lever must be a row with a fixed number, which applies to the compared policy. Anything else is refused.
    """
    parameter, where, _ = split_name(name, settings.labels, place)
    full_name = settings.labels.name(parameter, where)
    policy = settings.compared[0]
    names_another_policy = where[POLICY] not in (None, policy)
    if names_another_policy or policy == 0:
        raise refuse(
            place,
            f'"{name}" is not a value of the compared policy, "{settings.policies[policy]}", against the status quo. '
            "Correct the name, or put its policy first in decision.compare.",
        )
    if any(entry.name == full_name and entry.formula for entry in table.entries.get(parameter, ())):
        raise refuse(place, f'"{name}" is a formula. Make a lever of a value that it uses, or give it a number.')

    position_of = {entry.name: position for position, entry in enumerate(table.values)}
    if full_name not in position_of:
        remedy = _remedy_for_missing_row(parameter, full_name, table)
        raise refuse(place, f'no row gives a number for "{name}" itself. {remedy}')
    position = position_of[full_name]
    if position in table.priors:
        row = table.values[position].row
        raise refuse(place, f'"{name}" has a prior ({row.place}), but a lever is yours to set. Clear its distribution.')
    if _is_overridden(table.values[position], policy, table):
        own_name = settings.labels.name(parameter, (policy, *where[GROUP:]))
        raise refuse(
            place,
            f'"{name}" does not apply to "{settings.policies[policy]}", which has its own row for {parameter}. '
            f'Make that row the lever, as in "{own_name}".',
        )
    return position


def _is_overridden(row: Entry, policy: int, table: PriorsTable) -> bool:
    """Whether a row cannot affect this policy, because other rows give all of the policy's cells."""
    filled = table.filled(row)
    if filled[cells((policy,), filled.shape)].any():
        return False
    # A formula may still read the row under another policy's name, as `2 * dose[old]` does.
    for entry in chain.from_iterable(table.entries.values()):
        parts = parts_of(entry.formula) if entry.formula else ()
        picks_a_policy = any(isinstance(part, Pick) and part.where[POLICY] is not None for part in parts)
        if picks_a_policy and row in table.upstream(entry):
            return False
    return True


def _remedy_for_missing_row(parameter: str, full_name: str, table: PriorsTable) -> str:
    """Advice for a lever that has no row: to add one if the parameter exists, and a similar name if there is one."""
    if parameter not in table.entries:
        return nearest(full_name, [entry.name for entry in table.values])
    remedy = "Add a row with just these labels and a value."
    its_rows = [entry.name for entry in table.values if entry.parameter == parameter and not entry.default]
    return f"{remedy} {nearest(full_name, its_rows)}" if its_rows else remedy


def _check_levers(settings: Settings, choose: Choose, table: PriorsTable, place: Place, problems: Problems) -> None:
    """Reports a lever that cannot be found or is named twice, or whose bound puts any parameter out of range."""
    name_by_position: dict[int, str] = {}
    for name, bounds in choose.levers.items():
        with problems.gathering():
            position = find_lever(name, settings, table, place)
            if position in name_by_position:
                raise refuse(place, f'"{name}" and "{name_by_position[position]}" are one lever. Remove one.')
            name_by_position[position] = name

            program = allowing_changes(table.program, [position])
            for bound in bounds:
                values = table.base.copy()
                values[position] = bound
                with np.errstate(all="ignore"):
                    arrays = program.arrays(values)
                out_of_range = faults(table, arrays)
                if out_of_range:
                    fault = out_of_range[0]
                    message = f"at {name} = {bound:g}, {fault.name} is {fault.value:g}, but must be {fault.rule}."
                    raise refuse(place, f"{message} Narrow the bounds.")


def _check_interventions(settings: Settings, choose: Choose, place: Place, problems: Problems) -> None:
    """Reports a name under `include`, `substitutes` or `requires` that is unknown, or is repeated within one rule."""
    known = {fold(name) for name in settings.policies[1:]}
    rules = [("include", list(choose.include))]
    rules += [("substitutes", list(names)) for names in choose.substitutes]
    rules += [("requires", [rule.policy, rule.needs]) for rule in choose.requires]
    for key, names in rules:
        seen = set()
        for name in names:
            if fold(name) not in known:
                hint = nearest(name, settings.policies[1:])
                problems.add(place.under(key), f'"{name}" is not an intervention: a policy after the first. {hint}')
            elif fold(name) in seen:
                problems.add(place.under(key), f'"{name}" stands twice in one rule. Correct or remove one.')
            seen.add(fold(name))


def _check_scales(settings: Settings, choose: Choose, table: PriorsTable, place: Place, problems: Problems) -> None:
    """Reports a `most` or a `size` that is negative or not finite, and a `most` that varies within an intervention."""
    interventions = settings.policies[1:]
    for key in choose.formulas:
        here = place.under(key.removeprefix("choose."))
        figures = by_intervention(table, key).reshape(len(interventions), -1)  # a column for each group and condition
        is_valid = np.isfinite(figures) & (figures >= 0)
        if not is_valid.all():
            row, column = np.argwhere(~is_valid)[0]
            message = f'this comes to {figures[row, column]:g} for "{interventions[row]}", but must be 0 or more.'
            problems.add(here, f"{message} Correct the formula or the values that it uses.")
        if key == MOST and (np.ptp(figures, axis=1) > 0).any():
            problems.add(here, "an intervention has one scale, but this varies by group or condition. Give one figure.")
