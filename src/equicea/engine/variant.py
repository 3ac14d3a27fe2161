"""Applies a scenario to an analysis, fits its priors and checks everything, so that it is ready to draw from.

The result is a `Variant`. The analysis as written is a variant too, with no changes.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from equicea._core.errors import Place, Problem, Problems, nearest
from equicea.decision import choose, sensitivity
from equicea.decision.break_even.names import check_break_even
from equicea.decision.information.requests import check_information
from equicea.decision.staircase.checks import check_staircase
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
from equicea.settings.decision import ZERO_THRESHOLD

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
    """The analysis with each layer of changes applied in turn, checked and ready to draw from.

    Raises one `InputError` with every problem found, including those found when the files were read.
    """
    problems = Problems(list(source.problems.errors), list(source.problems.warnings))
    settings, entries = apply_changes(source, layers, problems)
    labels = replace(settings.labels, lookups=source.lookups)

    model = source.model
    options = _chosen_options(settings, model, source.place, problems)
    context = Context(labels.shape[:3], settings.grouping, options, model.incomes, tuple(settings.options))
    model = model_in_force(source, entries, problems)
    declared = {parameter.name: parameter for parameter in model.parameters}
    _check_every_row_is_used(replace(source, model=model), entries, problems)

    table_place = _place_of_priors_table(source)
    if source.policies_from_table:
        entries = [*entries, *empty_status_quo(entries, model, labels, problems)]
    table = resolve(entries, labels, declared, table_place, problems)
    check_dimensions(table, problems)
    check_ranges(table, problems)
    review_missing_rows(table, problems)
    if model.name in BUILT_IN or settings.cohort:  # other models may tell policies apart by position
        review_alike_policies(table, not settings.choose, table_place, problems)
    check_lookups(table, problems)
    problems.warnings += source.lookups.warnings
    for review in model.reviews:
        review(table, context, table_place, problems)

    # Inputs keep the Sobol' dimensions that they have as written, so that scenarios share their random numbers.
    value_names = [entry.name for entry in source.entries if entry.formula is None]
    streams = [entry.stream for entry in source.entries if entry.formula is None]
    sampler = make_sampler(table, streams, settings.correlation, source.place, problems)
    _check_decision(settings, table, source.place, table_place, problems)
    check_staircase(settings, table, not any(layer.given for layer in layers), source.place, problems)
    choose.check(settings, table, source.place, problems)
    sensitivity.check(settings, table, source.place, problems, value_names)
    outside_inputs = model.outside.inputs.columns if model.outside else ()  # those of another tool's draws
    check_information(settings, table, outside_inputs, source.place, problems)
    changed_from = value_names if any(layer.given for layer in layers) else ()
    check_break_even(settings, table, outside_inputs, changed_from, source.place, problems)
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
    """The problems, each saying which scenario has it, unless its place already says so."""
    labelled = []
    for problem in problems:
        is_under_its_key = f"{problem.place.key}.".startswith(f"scenarios.{name}.")
        if is_under_its_key:
            labelled.append(problem)
        else:
            labelled.append(replace(problem, message=f'in the scenario "{name}", {problem.message}'))
    return labelled


def _place_of_priors_table(source: Source) -> Place:
    """The file and sheet of the first row, for problems with the table as a whole; or else the analysis file."""
    first_row = source.entries[0].row.place if source.entries else source.place
    return Place(first_row.file, first_row.sheet)


def _chosen_options(settings: Settings, model: Model, place: Place, problems: Problems) -> tuple[tuple[str, str], ...]:
    """Each of the model's options with its choice: the one stated, or else the first, which is the default."""
    choices_of = {option.name: option.choices for option in model.options}
    for name, choice in settings.options.items():
        option_place = place.under(f"options.{name}")
        if name not in choices_of:
            problems.add(option_place, f"{model.name} has no such option. {nearest(name, choices_of)}")
        elif choice not in choices_of[name]:
            problems.add(option_place, f'"{choice}" is not a choice. {nearest(choice, choices_of[name])}')
    return tuple((name, settings.options.get(name, choices[0])) for name, choices in choices_of.items())


def _check_every_row_is_used(source: Source, entries: Sequence[Entry], problems: Problems) -> None:
    """Refuses a row that nothing reads: its name may be mistyped, which would leave a default in force unseen."""
    used, maybe_used = _names_in_use(source, entries)
    first_rows: dict[str, Entry] = {}
    for entry in entries:
        first_rows.setdefault(entry.parameter, entry)
    for name, entry in first_rows.items():
        is_key_of_analysis_file = not name.isidentifier()
        if name in used or name in maybe_used or is_key_of_analysis_file:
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
    """The names that are certainly read, and those that may be.

    The first are the model's parameters and the names in any formula, in any scenario. The second are all the words of
    formulas that may not have been parsed, so that one faulty formula does not make its inputs look unused too.
    """
    settings = source.settings
    all_entries = [*source.entries, *entries]
    for overlay in source.overlays.values():
        all_entries += overlay
    scenario_texts = []
    for changes in settings.scenarios.values():
        scenario_texts += [value for value in changes.values() if isinstance(value, str)]
    evidence_texts = [evidence.of for evidence in settings.evidence]

    labels = replace(settings.labels, lookups=source.lookups)
    formulas = [entry.formula for entry in all_entries if entry.formula]
    for text in (*scenario_texts, *evidence_texts):
        with Problems().gathering():  # a faulty formula is reported where it is used
            formulas.append(parse(text, labels, source.place))

    used = {parameter.name for parameter in source.model.parameters}
    for formula in formulas:
        used.update(names_in(formula))

    faulty_texts = [entry.row.formula for entry in all_entries if entry.broken]
    maybe_used = set(re.findall(r"\w+", " ".join([*faulty_texts, *scenario_texts])))
    return used, maybe_used


def _check_decision(
    settings: Settings, table: PriorsTable, place: Place, table_place: Place, problems: Problems
) -> None:
    """Reports a threshold of 0, and an inequality aversion that the analysis lacks the groups or the rows to apply."""
    decision = settings.decision
    if decision is None:
        return
    if 0 in (decision.threshold, *decision.thresholds):
        problems.add(place.under("decision"), ZERO_THRESHOLD)

    if settings.weighs_inequality:
        for name in ("population", "baseline_health"):
            if name not in table.entries:
                message = f"{name} is missing, and an aversion needs it. Add rows for it, or remove decision.aversion."
                problems.add(table_place, message)
        return

    aversions_by_key = {
        "decision.aversion": [decision.aversion],
        "decision.aversions": decision.aversions,
        "information.aversions": settings.information.aversions,
    }
    remedy = "State decision.aversion" if settings.has_groups else "List the groups"
    for key, aversions in aversions_by_key.items():
        if any(aversions):
            problems.add(place.under(key), f"there is no inequality to weigh here. {remedy}, or remove this key.")
