"""Reviews `decision.staircase` before anything is drawn."""

import numpy as np
from jaxtyping import Float

from equicea._core.errors import Place, Problems, nearest
from equicea._core.labels import GROUP
from equicea._core.rounding import difference
from equicea.decision.staircase.flattening import counts_of, declared_counts, doubling_with_groups
from equicea.parameters.rewriting import names_behind
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at
from equicea.settings.analysis import Settings
from equicea.settings.decision import STAIRCASE_ENDS

MOST_STEPS = 8  # the model is run for every combination of them
_ALIKE_SIZES = 0.01  # populations within this share of each other count as equal


def check_staircase(settings: Settings, table: PriorsTable, as_written: bool, place: Place, problems: Problems) -> None:
    """Reports steps that cannot be flattened. `place` is the analysis file.

    Only in the analysis `as_written` must a step differ by group. A scenario may level one, which then counts for 0.
    """
    if settings.decision is None or not settings.decision.staircase:
        return
    steps, place = settings.decision.staircase, place.under("decision.staircase")
    if fault := _fault_of_analysis(settings):
        problems.add(place, f"{fault}, or remove this key.")
        return
    if len(steps) > MOST_STEPS:
        problems.add(
            place,
            f"there are {len(steps)} steps, and the limit is eight, since the model is run for every combination. List "
            "fewer, or join several in one formula row and list that.",
        )
    if "population" not in table.entries:  # reported with the aversion
        return
    for step in dict.fromkeys(steps):
        if steps.count(step) > 1:
            problems.add(place, f'"{step}" is listed more than once. List each step once.')
        if fault := _fault_of_step(step, table):
            problems.add(place, fault)
        elif as_written and not _differs_by_group(step, table):
            per_head = " per head" if step in counts_of(table) else ""
            problems.add(
                place,
                f'"{step}" does not differ by group{per_head}, so it explains no change in inequality. Give it a row '
                "for each group, or remove it from the list.",
            )
        elif _looks_like_typed_count(step, table):
            problems.warn(
                place,
                f'"{step}" looks like a number of people, and the groups differ in size. Flattening gives every group '
                "the same number, and so the smaller groups more per head. For the same number per head, give it as a "
                f"formula: population * {step}_per_head.",
            )


def _fault_of_analysis(settings: Settings) -> str | None:
    """Why this analysis can have no staircase, with the remedy."""
    if settings.is_package:
        return "a staircase compares two rival policies, and a package has none. Remove [choose]"
    if not settings.has_groups:
        return "a staircase explains inequality between groups. List the groups"
    if not settings.weighs_inequality:
        return "a staircase explains what equity weights add, so it needs an aversion. State decision.aversion"
    return None


def _fault_of_step(step: str, table: PriorsTable) -> str | None:
    """Why a name cannot be a step, with the remedy."""
    parameter = step.partition("[")[0].strip()
    if step not in table.entries:
        if parameter in table.entries:
            return f'"{step}" is not a whole parameter. List "{parameter}".'
        return f'"{step}" is not a parameter in the priors table. {nearest(step, sorted(table.entries))}'
    if step in STAIRCASE_ENDS:
        return f'"{step}" names a row of the staircase itself. Rename the parameter.'
    if step in names_behind(table.program)["population"]:
        return f'"{step}" sets the size of the groups, by which every mean is weighted. Remove it from the list.'
    has_no_row = table.uncovered(step)
    is_missing = has_no_row & ~has_no_row.all(GROUP, keepdims=True)
    if is_missing.any():
        group = table.labels.groups[np.argwhere(is_missing)[0][GROUP]]
        return f'"{step}" has no row for "{group}", so it has no mean over the groups. Add one.'
    return None


def _differs_by_group(step: str, table: PriorsTable) -> bool:
    """Whether the groups differ, at base values or in the draws: groups with priors of their own always do."""
    ends = table.ranges[table.uncertain]
    places = np.random.default_rng(0).random(len(ends))
    some_draw = ends[:, 0] + places * (ends[:, 1] - ends[:, 0])
    is_count = step in counts_of(table)
    for arrays in (arrays_at(table), arrays_at(table, some_draw)):
        values = arrays[step]
        if is_count:
            values = (values.T / arrays["population"][0, :, :1]).T  # transposed, the group is the last axis but one
        if _is_uneven(values):
            return True
    # In a cohort, the groups may part only in a later cycle.
    entries = table.entries[step]
    behind = [*entries, *(other for entry in entries for other in table.upstream(entry))]
    return bool(table.clocks_in(behind)) and values.shape[GROUP] > 1


def _is_uneven(values: Float[np.ndarray, "policy group *other"]) -> bool:
    with np.errstate(all="ignore"):
        return bool((abs(difference(values, values[:, :1])) > 0).any())


def _looks_like_typed_count(step: str, table: PriorsTable) -> bool:
    """Whether the model's totals grow with this step, and not with the groups' size, where those sizes differ."""
    arrays = arrays_at(table)
    population = arrays["population"]
    has_equal_groups = np.ptp(population) <= _ALIKE_SIZES * population.mean()
    if has_equal_groups or (arrays[step] <= 1).all() or step in counts_of(table):
        return False
    totals = {name for name in declared_counts(table) if arrays[name].any()}
    return not totals <= doubling_with_groups(table) and totals <= doubling_with_groups(table, [step])
