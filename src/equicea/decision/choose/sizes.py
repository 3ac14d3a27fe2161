"""How many people each intervention of a package serves, and warnings where that makes a rule act oddly."""

import numpy as np
from jaxtyping import Float

from equicea._core.errors import Place, Problems, some_of
from equicea._core.labels import CONDITION, GROUP, POLICY, fold
from equicea._core.rounding import ROUNDING
from equicea.parameters.entries import Entry, cells, entries_at
from equicea.parameters.formulas import Formula, Name, Pick, Total, operands_of
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at
from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

MOST, SIZE = "choose.most", "choose.size"

ByIntervention = Float[np.ndarray, " intervention"]


def by_intervention(table: PriorsTable, key: str) -> Float[np.ndarray, "intervention #group #condition"]:
    """`choose.most` or `choose.size` at base values. Each is 1 if it is not given."""
    array = arrays_at(table)[key] if key in table.entries else np.ones((1, 1, 1))
    policies = len(table.labels.policies)
    return np.broadcast_to(array, (policies, *array.shape[1:]))[1:]


def positions(settings: Settings) -> dict[str, int]:
    """Each intervention's position, by its name without case (`fold`)."""
    return {fold(name): at for at, name in enumerate(settings.policies[1:])}


def largest_scales(table: PriorsTable) -> ByIntervention:
    """Each intervention's largest scale, `choose.most`. It has been checked to be the same for every group."""
    figures = by_intervention(table, MOST)
    return figures.reshape(len(figures), -1)[:, 0]


def people_served(table: PriorsTable) -> ByIntervention:
    """How many people each intervention serves at a scale of 1, from `choose.size`.

    Figures by group or condition are added up, and a figure for everyone counts once.
    """
    served = []
    for at, figures in enumerate(by_intervention(table, SIZE)):
        figures = figures[None]  # a policy axis, so that GROUP and CONDITION still number the others
        for axis in (GROUP, CONDITION):
            if _is_split(table, at, axis):
                copies = table.labels.shape[axis] // figures.shape[axis]  # above 1 where one figure says "each"
                figures = copies * figures.sum(axis, keepdims=True)
            else:
                figures = figures.take([0], axis)
        served.append(figures.sum())
    return np.array(served)


def _is_split(table: PriorsTable, intervention: int, axis: int) -> bool:
    """Whether an intervention's size is given for each group, or each condition, rather than once for all.

    Equal numbers cannot tell these apart, so this follows the size's formula back to the rows that it reads. It is
    split if any of them names a label on this axis, says "each", or is a count that the model adds up along it.
    """
    seen: set[tuple[Entry, int]] = set()  # each formula is followed once for each policy

    def parameter_is_split(name: str, policy: int) -> bool:
        """Whether the parameter has a figure for each label along the axis, under this policy."""
        if name not in table.entries:
            return False
        declared = table.declared.get(name)
        if declared and (axis in declared.summed or (declared.normalised and axis == GROUP)):
            return True
        entry_of_cell = table.owner[name]
        own_cells = entry_of_cell[cells((policy,), entry_of_cell.shape)]
        for entry in entries_at(table.entries[name], own_cells, np.array(True)):
            if entry.where[axis] is not None or axis in entry.each:
                return True
            if entry.formula and (entry, policy) not in seen:
                seen.add((entry, policy))
                if formula_is_split(entry.formula, policy):
                    return True
        return False

    def formula_is_split(formula: Formula, policy: int) -> bool:
        """Whether the formula reads such a parameter, other than through a total or at one label."""
        match formula:
            case Name(name):
                return parameter_is_split(name, policy)
            case Total(_, summed_axis) if summed_axis == axis:  # a total along this axis is one figure
                return False
            case Pick(operand, where):
                if where[axis] is not None:  # so is x[poor]
                    return False
                picked_policy = where[POLICY]
                return formula_is_split(operand, policy if picked_policy is None else picked_policy)
        return any(formula_is_split(operand, policy) for operand in operands_of(formula))

    return table.labels.shape[axis] > 1 and parameter_is_split(SIZE, intervention + 1)


def review_sizes(settings: Settings, choose: Choose, table: PriorsTable, place: Place, problems: Problems) -> None:
    """Warns where the sizes make a `substitutes` or `requires` rule do something that was probably not meant.

    `place` is `[choose]`. The rules must already have been checked to name known interventions.
    """
    position = positions(settings)
    required_pairs = [(rule.policy, rule.needs) for rule in choose.requires]
    for names in (*choose.substitutes, *required_pairs):
        members = {name: position[fold(name)] for name in names}
        _warn_of_mixed_sizes(members, table, place.under("size"), problems)

    sizes, most = people_served(table), largest_scales(table)
    for rule in choose.requires:
        dependent, needed = position[fold(rule.policy)], position[fold(rule.needs)]
        served, available = sizes[dependent] * most[dependent], sizes[needed] * most[needed]
        opening = f'"{rule.policy}" requires "{rule.needs}"'
        if most[dependent] and not sizes[dependent]:
            message = f"{opening}, but its size is 0, so it can be funded without that. Give it a size above 0."
            problems.warn(place.under("requires"), message)
        elif served and not available:
            message = f"{opening}, which serves nobody, so it can never be funded. Give that a size and a most above 0."
            problems.warn(place.under("requires"), message)
        elif choose.package == "whole" and served > rule.ratio * available * (1 + ROUNDING):
            enough = np.ceil(100 * served / available) / 100
            problems.warn(
                place.under("requires"),
                f"{opening}, but serves {served:,.6g} people where that serves {available:,.6g}, so a whole package "
                f"can never fund it. If it only needs that to be funded too, give this rule ratio = {enough:.12g}.",
            )


def _warn_of_mixed_sizes(members: dict[str, int], table: PriorsTable, place: Place, problems: Problems) -> None:
    """Warns where one rule compares a size that is given by group with one that is not; likewise for conditions.

    A figure with no group may be national, or may have been meant for each group, as it is in other formulas.
    """
    for axis in (GROUP, CONDITION):
        split = [name for name, at in members.items() if _is_split(table, at, axis)]
        whole = [name for name in members if name not in split]
        if split and whole:
            column = table.labels.kind(axis)
            quoted = some_of(f'"{name}"' for name in whole)
            problems.warn(
                place,
                f'the size of "{split[0]}" is added up over the {column}s. That of {quoted} names no {column}, so it '
                f'counts once. If it is meant for each {column}, write "each" in the {column} column of its row. If '
                f"not, give it a row for each {column}, with that {column}'s part.",
            )


def substitutes_funded_together(settings: Settings, choose: Choose, scales: ByIntervention) -> list[str]:
    """Remarks on a whole package that funds two substitutes, because together they serve no more than the largest."""
    if choose.package != "whole":
        return []
    position = positions(settings)
    remarks = []
    for names in choose.substitutes:
        funded = [name for name in names if scales[position[fold(name)]] > 0]
        if len(funded) >= 2:
            one, other = funded[:2]
            remarks.append(
                f'The substitutes "{one}" and "{other}" are both funded, since by choose.size and choose.most they '
                "serve no more people together than the largest in their list. To allow only one, list the two as a "
                "pair of substitutes too, each with a size above 0."
            )
    return remarks
