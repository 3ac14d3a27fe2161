"""Whether a cohort says how many people each stratum has."""

from equicea._core.errors import Place, Problems
from equicea._core.labels import CONDITION
from equicea.models.cohort.base_case import BaseCase
from equicea.parameters.formulas import Name, Total, names_in, parts_of
from equicea.parameters.slots import COHORT_SIZE, STRATUM_SHARE


def check_sizes(cohort: BaseCase, place: Place, problems: Problems) -> None:
    """Without a size each stratum would be one person, or the whole group over again."""
    if not cohort.labels.conditions:
        return
    if COHORT_SIZE not in cohort.arrays:
        problems.add(
            place,
            f"{STRATUM_SHARE} is missing, so the size of each {cohort.labels.kind(CONDITION)} is unknown. Add rows "
            f"with the shares, which add up to 1 in each group; or give the number of people in each as {COHORT_SIZE}.",
        )
        return
    rows = cohort.rows(STRATUM_SHARE)
    formulas = [entry.formula for entries in cohort.table.entries.values() for entry in entries if entry.formula]
    if rows and not any(STRATUM_SHARE in names_in(formula) for formula in formulas):
        message = f"{STRATUM_SHARE} has no effect, since the rows for {COHORT_SIZE} give the size of every stratum."
        problems.warn(rows[0].row.place, f"{message} Remove one of the two.")


def warn_of_total_population(cohort: BaseCase, problems: Problems) -> None:
    """`population` is the whole group's already, so its sum over the strata is too large."""
    strata = len(cohort.labels.conditions)
    for entry in (entry for entries in cohort.table.entries.values() for entry in entries):
        if strata > 1 and entry.formula and Total(Name("population"), CONDITION) in parts_of(entry.formula):
            message = f"total_strata(population) counts each group {strata} times, since population is the whole group."
            problems.warn(entry.row.place.at("formula"), f"{message} Write population, or total_strata({COHORT_SIZE}).")
