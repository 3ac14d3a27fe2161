"""An analysis under one set of changes, checked and ready to draw from."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from equicea._core.errors import Place, Problem, Problems, nearest
from equicea.decision import choose, sensitivity
from equicea.decision.information.requests import check_information
from equicea.engine.empty_status_quo import empty_status_quo
from equicea.engine.layers import JUDGEMENTS, apply_changes
from equicea.engine.reserved_names import model_in_force
from equicea.engine.source import Changes, Source
from equicea.models import BUILT_IN
from equicea.models.model import Context, Model
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import names_in, parse
from equicea.parameters.lookup_checks import check_lookups
from equicea.parameters.missing_rows import review_alike_policies, review_missing_rows
from equicea.parameters.out_of_range import check_ranges
from equicea.parameters.sampling import Sampler, make_sampler
from equicea.parameters.table import PriorsTable, resolve
from equicea.parameters.validity import check_dimensions
from equicea.settings.analysis import Settings

if TYPE_CHECKING:
    from equicea.parameters.evidence.update import Update


@dataclass(frozen=True, eq=False)
class Variant:
    """The analysis as written, or one of its scenarios, with its priors fitted and its model ready to compile."""

    settings: Settings
    table: PriorsTable
    sampler: Sampler
    compiled: CompiledModel
    warnings: tuple[Problem, ...]
    update: "Update | None" = None  # what the evidence informs


def prepare(source: Source, layers: Sequence[Changes] = ()) -> Variant:
    """The analysis with each layer of changes laid over it in turn. Raises with every problem that it finds."""
    problems = Problems(list(source.problems.errors), list(source.problems.warnings))
    settings, entries = apply_changes(source, layers, problems)
    labels = replace(settings.labels, lookups=source.lookups)

    model = source.model
    options = _chosen_options(settings, model, source.place, problems)
    context = Context(labels.shape[:3], settings.grouping, options, model.incomes, tuple(settings.options))
    model = model_in_force(source, entries, problems)
    declared = {parameter.name: parameter for parameter in model.parameters}
    _check_every_row_is_used(replace(source, model=model), entries, problems)

    first = source.entries[0].row.place if source.entries else source.place
    table_place = Place(first.file, first.sheet)
    if source.policies_from_table:
        entries = [*entries, *empty_status_quo(entries, model, labels, problems)]
    table = resolve(entries, labels, declared, table_place, problems)
    check_dimensions(table, problems)
    check_ranges(table, problems)
    review_missing_rows(table, problems)
    if model.name in BUILT_IN or model.name == "cohort":  # other models may tell policies apart by position
        review_alike_policies(table, not settings.choose, table_place, problems)
    check_lookups(table, problems)
    problems.warnings += source.lookups.warnings
    for review in model.reviews:
        review(table, context, table_place, problems)

    # Inputs keep the Sobol' dimensions that they have as written, so that scenarios share their random numbers.
    value_names = [entry.name for entry in source.entries if entry.formula is None]
    sampler = make_sampler(table, value_names, settings.correlation, source.place, problems)
    _check_decision(settings, table, source.place, table_place, problems)
    choose.check(settings, table, source.place, problems)
    sensitivity.check(settings, table, source.place, problems, value_names)
    check_information(settings, table, model.outside.inputs.columns if model.outside else (), source.place, problems)
    if settings.files and not model.outside:
        message = 'only model = "draws" reads these files. Remove the table, or correct the model.'
        problems.add(source.place.under("files"), message)

    compiled = CompiledModel(Pipeline(table.program, model, context), table.base)
    update = None
    if settings.evidence:
        from equicea.engine.calibration import plan_calibration

        as_written = (lambda: prepare(source).update) if layers else None
        update = plan_calibration(source, settings, table, sampler, compiled, as_written, problems)
    problems.stop_on_errors()
    return Variant(settings, table, sampler, compiled, tuple(dict.fromkeys(problems.warnings)), update)


def in_scenario(name: str, problems: Sequence[Problem]) -> list[Problem]:
    """The problems, saying which scenario has them unless their place does."""
    return [
        p if f"scenarios.{name}" in str(p.place) else replace(p, message=f'in the scenario "{name}", {p.message}')
        for p in problems
    ]


def _chosen_options(settings: Settings, model: Model, place: Place, problems: Problems) -> tuple[tuple[str, str], ...]:
    """Each of the model's options with its choice: the one stated, or else the default."""
    known = {option.name: option.choices for option in model.options}
    for name, choice in settings.options.items():
        if name not in known:
            problems.add(place.under(f"options.{name}"), f"{model.name} has no such option. {nearest(name, known)}")
        elif choice not in known[name]:
            problems.add(place.under(f"options.{name}"), f'"{choice}" is not a choice. {nearest(choice, known[name])}')
    return tuple((name, settings.options.get(name, choices[0])) for name, choices in known.items())


def _check_every_row_is_used(source: Source, entries: Sequence[Entry], problems: Problems) -> None:
    """Refuses a row that nothing reads, since a typing slip must not leave a default in force."""
    used, maybe_used = _names_in_use(source, entries)
    first_rows: dict[str, Entry] = {}
    for entry in entries:
        first_rows.setdefault(entry.parameter, entry)
    for name, entry in first_rows.items():
        if name in used or name in maybe_used or not name.isidentifier():
            continue
        if name in JUDGEMENTS:
            hint = f'For the one under [decision], a scenario or --set takes "decision.{name}".'
        else:
            hint = nearest(name, sorted(used))
        problems.add(
            entry.row.place.at("parameter"),
            f'"{name}" is not a parameter of the model, and no formula uses it. {hint} Correct the name or remove it; '
            'a name or heading that starts with "#" is left out.',
        )


def _names_in_use(source: Source, entries: Sequence[Entry]) -> tuple[set[str], set[str]]:
    """The names that the model or a formula reads, in any scenario; and the words of formulas that may be faulty."""
    settings = source.settings
    written = [*source.entries, *entries, *(entry for laid in source.overlays.values() for entry in laid)]
    in_scenarios = [
        given for changes in settings.scenarios.values() for given in changes.values() if isinstance(given, str)
    ]
    formulas = [entry.formula for entry in written if entry.formula]
    for text in (*in_scenarios, *(evidence.of for evidence in settings.evidence)):
        with Problems().gathering():  # a faulty formula is reported where it is used
            formulas.append(parse(text, replace(settings.labels, lookups=source.lookups), source.place))

    used = {parameter.name for parameter in source.model.parameters}
    used.update(name for formula in formulas for name in names_in(formula))
    unread = [*(entry.row.formula for entry in written if entry.broken), *in_scenarios]
    return used, set(re.findall(r"\w+", " ".join(unread)))


def _check_decision(
    settings: Settings, table: PriorsTable, place: Place, table_place: Place, problems: Problems
) -> None:
    """Reports what `[decision]` asks for and the analysis cannot give."""
    decision = settings.decision
    if decision is None:
        return
    if 0 in (decision.threshold, *decision.thresholds):
        problems.add(place.under("decision"), "a threshold of 0 would displace infinite health. Give one above 0.")
    asked = {"decision.aversion": [decision.aversion], "decision.aversions": decision.aversions}
    for key, aversions in (asked | {"information.aversions": settings.information.aversions}).items():
        if any(aversions) and not settings.weighs_inequality:
            remedy = "State decision.aversion" if settings.has_groups else "List the groups"
            problems.add(place.under(key), f"there is no inequality to weigh here. {remedy}, or remove this key.")
    for name in ("population", "baseline_health") if settings.weighs_inequality else ():
        if name not in table.entries:
            message = f"{name} is missing, and an aversion needs it. Add rows for it, or remove decision.aversion."
            problems.add(table_place, message)
