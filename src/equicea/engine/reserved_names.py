"""Names that a model reserves only where the user's formulas do not use them.

A model may gain a parameter, such as `start_health`, whose name an existing analysis has given to a row of its own.
That analysis must keep its meaning.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

from equicea._core.errors import Problems
from equicea.engine.source import Source
from equicea.models.model import Model
from equicea.parameters.changes import split_name
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import Entry, match_rows
from equicea.parameters.formulas import names_in, parse
from equicea.parameters.rows import Row


def model_in_force(source: Source, entries: Sequence[Entry], problems: Problems) -> Model:
    """The model, less two kinds of parameter.

    One that `yields_to_user` is dropped if the user has a row of that name and a formula reads it. One that exists only
    `for_formulas` to read, such as `cycle_years`, is dropped if none does. `source.entries` are the rows as written,
    and `entries` those after this run's changes. All scenarios are looked at, so that a name means the same in each.
    """
    settings, declared = source.settings, source.model.parameters
    if not any(parameter.yields_to_user or parameter.for_formulas for parameter in declared):
        return source.model
    labels = replace(settings.labels, lookups=source.lookups)
    written = [*source.entries, *entries, *(entry for laid in source.overlays.values() for entry in laid)]
    ignored = Problems()  # a faulty key or formula is reported where it is used
    for scenario in settings.scenarios.values():
        for key, given in scenario.items():
            if isinstance(given, str) and key != "priors":
                with ignored.gathering():
                    row = Row(source.place, split_name(key, labels, source.place)[0], formula=given)
                    written += match_rows([row], labels, Problems())
    read_by_evidence: set[str] = set()
    for evidence in settings.evidence:
        with ignored.gathering():
            read_by_evidence.update(names_in(parse(evidence.of, labels, source.place)))
    return replace(source.model, parameters=_parameters_in_force(declared, written, read_by_evidence, problems))


def _parameters_in_force(
    declared: Sequence[Parameter], entries: Sequence[Entry], read_elsewhere: Collection[str], problems: Problems
) -> tuple[Parameter, ...]:
    """The model's parameters, less those that are the user's own and those that nothing needs.

    `entries` holds every row that the analysis or a scenario gives, and `read_elsewhere` the names in its evidence.
    """
    first_rows = {entry.parameter: entry.row for entry in reversed(entries)}
    yielding = {parameter.name for parameter in declared if parameter.yields_to_user}
    read = {*read_elsewhere, *(name for entry in entries for name in _names_read(entry))}
    users_own = yielding & first_rows.keys() & _needed_by_other_rows(declared, entries, read_elsewhere)
    in_force = []
    for parameter in declared:
        name = parameter.name
        if parameter.for_formulas and name not in users_own and (name in first_rows or name not in read):
            continue
        if name not in users_own:
            in_force.append(parameter)
            continue
        problems.warn(
            first_rows[name].place,
            f"a formula reads {name}, so it is taken as a parameter of your own, and not as the model's {name} "
            f"({parameter.meaning}). Give your own parameter another name.",
        )
    return tuple(in_force)


def _needed_by_other_rows(
    declared: Sequence[Parameter], entries: Sequence[Entry], read_elsewhere: Collection[str]
) -> set[str]:
    """The names that are read, directly or not, for any purpose but to work out a parameter that yields.

    So one policy's `start_public_cost` may be a formula of another's, and both are still the model's.
    """
    reads: dict[str, set[str]] = {}
    for entry in entries:
        reads.setdefault(entry.parameter, set()).update(_names_read(entry))

    def reached_from(names: set[str]) -> set[str]:
        found: set[str] = set()
        while names:
            names = {read for name in names for read in reads.get(name, ())} - found
            found |= names
        return found

    others = {parameter.name for parameter in declared if not parameter.yields_to_user}
    others |= {name for name in reads if not name.isidentifier()}  # the formulas of the analysis file
    return reached_from({*others, *read_elsewhere}) | set(read_elsewhere)


def _names_read(entry: Entry) -> set[str]:
    return set(names_in(entry.formula)) if entry.formula else set()
