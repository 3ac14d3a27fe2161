"""What can be checked of `[choose]` before the model runs."""

import numpy as np

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.labels import POLICY, fold
from equicea.decision.choose.aim import EDE
from equicea.decision.choose.sizes import MOST, by_intervention, review_sizes
from equicea.decision.outcomes import stated_threshold
from equicea.parameters.changes import split_name
from equicea.parameters.faults import faults
from equicea.parameters.moves import allowing_changes
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings
from equicea.settings.choose import Choose

_NEED_A_THRESHOLD = ("net_health_benefit", "opportunity_cost", EDE)


def check(settings: Settings, table: PriorsTable, place: Place, problems: Problems) -> None:
    """`place` is the analysis file."""
    choose, here = settings.choose, place.under("choose")
    if choose is None:
        return
    for key, outcome in outcomes_named(choose).items():
        if outcome == EDE and key != "maximise":
            problems.add(here.under(key), f"{EDE} is no sum over groups, so it takes no limit. Maximise it instead.")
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
    """By the key that names each."""
    limits = {f"{kind}.{name}": name for kind in ("at_most", "at_least") for name in getattr(choose, kind)}
    return {"maximise": choose.maximise} | limits


def find_lever(name: str, settings: Settings, table: PriorsTable, place: Place) -> int:
    """Its position among the table's values."""
    parameter, where, _ = split_name(name, settings.labels, place)
    wanted, policy = settings.labels.name(parameter, where), settings.compared[0]
    if where[POLICY] not in (None, policy) or not policy:
        raise refuse(
            place,
            f'"{name}" is not a value of the compared policy, "{settings.policies[policy]}", against the status quo. '
            "Correct the name, or put its policy first in decision.compare.",
        )
    positions = {entry.name: at for at, entry in enumerate(table.values)}
    if any(entry.name == wanted and entry.formula for entry in table.entries.get(parameter, ())):
        raise refuse(place, f'"{name}" is a formula. Make a lever of a value that it uses, or give it a number.')
    if wanted not in positions:
        own = [entry.name for entry in table.values if entry.parameter == parameter and not entry.default]
        known = parameter in table.entries
        remedy = "Add a row with just these labels and a value." if known else ""
        hint = nearest(wanted, own or positions) if own or not known else ""
        raise refuse(place, f'no row gives a number for "{name}" itself. {remedy} {hint}'.replace("  ", " ").strip())
    if positions[wanted] in table.priors:
        row = table.values[positions[wanted]].row
        raise refuse(place, f'"{name}" has a prior ({row.place}), but a lever is yours to set. Clear its distribution.')
    return positions[wanted]


def _check_levers(settings: Settings, choose: Choose, table: PriorsTable, place: Place, problems: Problems) -> None:
    seen: dict[int, str] = {}
    for name, ends in choose.levers.items():
        with problems.gathering():
            at = find_lever(name, settings, table, place)
            if seen.setdefault(at, name) != name:
                raise refuse(place, f'"{name}" and "{seen[at]}" are one lever. Remove one.')
            program = allowing_changes(table.program, [at])
            for end in ends:
                with np.errstate(all="ignore"):
                    arrays = program.arrays(np.where(np.arange(len(table.base)) == at, end, table.base))
                for fault in faults(table, arrays)[:1]:
                    message = f"at {name} = {end:g}, {fault.name} is {fault.value:g}, but must be {fault.rule}."
                    raise refuse(place, f"{message} Narrow the bounds.")


def _check_interventions(settings: Settings, choose: Choose, place: Place, problems: Problems) -> None:
    known = {fold(name) for name in settings.policies[1:]}
    lists = [("include", choose.include), *(("substitutes", names) for names in choose.substitutes)]
    for key, names in (*lists, *(("requires", (rule.policy, rule.needs)) for rule in choose.requires)):
        seen = set()
        for name in names:
            if fold(name) not in known:
                hint = nearest(name, settings.policies[1:])
                problems.add(place.under(key), f'"{name}" is not an intervention: a policy after the first. {hint}')
            elif fold(name) in seen:
                problems.add(place.under(key), f'"{name}" stands twice in one rule. Correct or remove one.')
            seen.add(fold(name))


def _check_scales(settings: Settings, choose: Choose, table: PriorsTable, place: Place, problems: Problems) -> None:
    for key in choose.formulas:
        here = place.under(key.removeprefix("choose."))
        figures = by_intervention(table, key).reshape(len(settings.policies) - 1, -1)
        for at, cell in np.argwhere(~(np.isfinite(figures) & (figures >= 0)))[:1]:
            message = f'this comes to {figures[at, cell]:g} for "{settings.policies[at + 1]}", but must be 0 or more.'
            problems.add(here, f"{message} Correct the formula or the values that it uses.")
        if key == MOST and (np.ptp(figures, axis=1) > 0).any():
            problems.add(here, "an intervention has one scale, but this varies by group or condition. Give one figure.")
