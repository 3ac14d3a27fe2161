"""Finds the row of the priors table whose break-even value is asked for, and checks `decision.break_even`."""

from collections.abc import Collection

from equicea._core.errors import InputError, Place, Problems, refuse
from equicea.decision.sensitivity.varied_inputs import position_of, standard_name, why_not_a_value
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings

_MOST_LISTED = 6
# What to read instead, where a value judgement is named as if it were an input.
_CROSSOVERS = {"threshold": "threshold_crossover", "aversion": "aversion_crossover"}


def find_input(typed: str, table: PriorsTable, place: Place, outside_inputs: Collection[str] = ()) -> int:
    """The position, among the table's values, of the one row that the name means.

    A parameter's bare name will do if it has only one row. `outside_inputs` are the inputs of another tool's draws.
    """
    if (at := position_of(typed, table)) is not None:
        return at
    if typed in outside_inputs:
        raise refuse(
            place,
            f'"{typed}" is an input of another tool, whose model cannot be run at other values here. '
            "Name a row of the priors table.",
        )
    judgement = typed.removeprefix("decision.")
    if judgement in _CROSSOVERS and typed not in table.entries:
        raise refuse(
            place,
            f"the {judgement} is a value judgement, not an input. Its break-even value is {_CROSSOVERS[judgement]}, "
            "in the thresholds table. Remove this name.",
        )

    name = standard_name(typed, table, place)
    if (at := position_of(name, table)) is not None:
        return at
    rows = [entry.name for entry in table.entries.get(name, ()) if not entry.default]
    if len(rows) > 1 and name not in rows:
        raise refuse(place, _several_rows(name, rows))
    if len(rows) == 1:
        name = rows[0]
    if (at := position_of(name, table)) is None:
        raise refuse(place, why_not_a_value(typed, name, table))
    return at


def _several_rows(parameter: str, rows: list[str]) -> str:
    return (
        f'"{parameter}" has {len(rows)} rows ({_listed(rows)}), and a break-even value is that of one row. Name one, '
        f'as in "{rows[-1]}". To move them together, add a row "{parameter}_factor" with the value 1, multiply by it '
        "in the formulas, and name that."
    )


def _listed(names: list[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")


def check_break_even(
    settings: Settings,
    table: PriorsTable,
    outside_inputs: Collection[str],
    changed_from: Collection[str],
    place: Place,
    problems: Problems,
) -> None:
    """Refuses a name under `decision.break_even` that is not one row with a value.

    If a scenario or `--set` has changed the table, `changed_from` names its values as they were written. One of those
    may be gone. That is no mistake, and the table of break-even values leaves it out with a warning.
    """
    if settings.decision is None or not settings.decision.break_even:
        return
    place = place.under("decision.break_even")
    if settings.is_package:
        problems.warn(
            place,
            "the interventions of a package are not rivals, so there is no table of break-even values. Remove this "
            "key. In Python, Analysis.break_even sets one intervention against the status quo.",
        )
        return
    stated_parameters = {name.partition("[")[0] for name in changed_from}
    for typed in settings.decision.break_even:
        try:
            at = find_input(typed, table, place, outside_inputs)
        except InputError as error:
            if typed.partition("[")[0].strip() not in stated_parameters:
                problems.errors += error.problems
        else:
            _warn_of_rows_that_stay(typed, at, table, place, problems)


def _warn_of_rows_that_stay(typed: str, at: int, table: PriorsTable, place: Place, problems: Problems) -> None:
    """A bare name looks like the whole parameter, but its row only fills the cells that narrower rows leave."""
    entry = table.values[at]
    others = [other.name for other in table.entries[entry.parameter] if other is not entry and not other.default]
    if entry.name == entry.parameter and others:
        row = "the model's default" if entry.default else "the row with no labels"
        problems.warn(
            place,
            f'the break-even value of "{typed}" moves only {row}, and leaves {_listed(others)} unchanged. '
            f'If one of those is meant, name it, as in "{others[-1]}".',
        )
