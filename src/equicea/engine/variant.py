"""An analysis under one set of changes, checked and ready to draw from."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from equicea._core.errors import InputError, Place, Problem, Problems, nearest
from equicea.decision import choose, sensitivity
from equicea.decision.information.requests import check_information
from equicea.engine.empty_status_quo import empty_status_quo
from equicea.engine.reserved_names import model_in_force
from equicea.engine.source import Changes, Source
from equicea.files.read.analysis_file import make_settings
from equicea.models import BUILT_IN
from equicea.models.model import Context, Model
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.parameters.change_warnings import review_changes
from equicea.parameters.changes import change, overlay
from equicea.parameters.entries import Entry
from equicea.parameters.formulas import names_in, parse
from equicea.parameters.missing_rows import review_alike_policies, review_missing_rows
from equicea.parameters.sampling import Sampler, make_sampler
from equicea.parameters.table import PriorsTable, resolve
from equicea.parameters.validity import check_base
from equicea.settings.analysis import Settings

if TYPE_CHECKING:
    from equicea.parameters.evidence.update import Update

_JUDGEMENTS = ("threshold", "aversion", "index")
# Tables of the analysis file that a scenario may change too, as in `options.treatment_effect = "residual"`.
_CHANGEABLE = {
    "options": None,
    "decision": _JUDGEMENTS,
    "cohort": ("cycles",),
    "choose": ("maximise", "at_most", "at_least"),
}


@dataclass(frozen=True, eq=False)
class Variant:
    settings: Settings
    table: PriorsTable
    sampler: Sampler
    compiled: CompiledModel
    warnings: tuple[Problem, ...]
    update: "Update | None" = None  # what the evidence informs


def prepare(source: Source, layers: Sequence[Changes] = ()) -> Variant:
    """The analysis with each layer of changes laid over it in turn. Raises with every problem that it finds."""
    problems = Problems(list(source.problems.errors), list(source.problems.warnings))
    settings, entries, model = source.settings, source.entries, source.model
    declared = {parameter.name: parameter for parameter in model.parameters}
    labels = replace(settings.labels, lookups=source.lookups)
    for layer in layers:
        before = entries
        entries = _lay_table(source, layer, entries, problems)
        for key, given in _flattened(layer.given):
            with problems.gathering():
                if key.partition(".")[0] in _CHANGEABLE and "." in key:
                    settings = _change_setting(settings, key, given, layer.place)
                elif re.split(r"[.\[]", key)[0] == "evidence" and not any(e.parameter == "evidence" for e in entries):
                    message = "the evidence cannot be changed here. Run a copy of the analysis file with other entries."
                    problems.add(layer.place.under(key), message)
                elif key != "priors":
                    entries = change(entries, key, given, labels, declared, layer.place.under(key))
        review_changes(before, entries, labels, declared, problems)
    _check_scale(source.settings, layers, problems)
    options = _options(settings, model, source.place, problems)
    context = Context(labels.shape[:3], settings.grouping, options, model.incomes, tuple(settings.options))
    model = model_in_force(source, entries, problems)
    declared = {parameter.name: parameter for parameter in model.parameters}
    _check_used(replace(source, model=model), entries, problems)
    first = source.entries[0].row.place if source.entries else source.place
    table_place = Place(first.file, first.sheet)
    labels = replace(settings.labels, lookups=source.lookups)  # a change may have set the cycles
    if source.policies_from_table:
        entries = [*entries, *empty_status_quo(entries, model, labels, problems)]
    table = resolve(entries, labels, declared, table_place, problems)
    check_base(table, problems)
    review_missing_rows(table, problems)
    if model.name in BUILT_IN or model.name == "cohort":  # other models may tell policies apart by position
        review_alike_policies(table, not settings.choose, table_place, problems)
    for review in model.reviews:
        review(table, context, table_place, problems)
    seats = [entry.name for entry in source.entries if entry.formula is None]
    sampler = make_sampler(table, seats, settings.correlation, source.place, problems)
    _check_decision(settings, table, source.place, table_place, problems)
    choose.check(settings, table, source.place, problems)
    sensitivity.check(settings, table, source.place, problems, seats)
    check_information(settings, table, model.outside.inputs.columns if model.outside else (), source.place, problems)
    if settings.files and not model.outside:
        message = 'only model = "draws" reads these files. Remove the table, or mend the model.'
        problems.add(source.place.under("files"), message)
    compiled = CompiledModel(Pipeline(table.program, model, context), table.base)
    update = None
    if settings.evidence:
        from equicea.engine.calibration import plan

        as_written = (lambda: prepare(source).update) if layers else None
        update = plan(source, settings, table, sampler, compiled, as_written, problems)
    problems.stop_on_errors()
    return Variant(settings, table, sampler, compiled, tuple(dict.fromkeys(problems.warnings)), update)


def in_scenario(name: str, problems: Sequence[Problem]) -> list[Problem]:
    """The problems, saying which scenario has them unless their place does."""
    return [
        p if f"scenarios.{name}" in str(p.place) else replace(p, message=f'in the scenario "{name}", {p.message}')
        for p in problems
    ]


def _flattened(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Whole parameters before their slices, so that the order of the keys does not matter."""
    for key, value in sorted(given.items(), key=lambda item: ("[" in item[0], item[0].count(","))):
        if key in _CHANGEABLE and isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", x) for inner, x in value.items())
        else:
            yield key, value


def _lay_table(source: Source, layer: Changes, entries: list[Entry], problems: Problems) -> list[Entry]:
    typed = layer.given.get("priors")
    if typed is None:
        return entries
    if not isinstance(typed, str) or typed not in source.overlays:
        if not source.problems.errors:
            problems.add(
                layer.place.under("priors"), 'a table is laid over in a scenario only, as priors = "file.csv".'
            )
        return entries
    return overlay(entries, source.overlays[typed])


def _change_setting(settings: Settings, key: str, given: Any, place: Place) -> Settings:
    section, _, inner = key.partition(".")
    data, allowed = settings.model_dump(), _CHANGEABLE[section]
    if data[section] is None:
        raise InputError(Problem(place.under(key), f"the analysis has no [{section}] to change. Add that table."))
    name, _, entry = inner.partition(".")
    if isinstance(table := data[section].get(name), dict) and (entry or isinstance(given, Mapping)):
        inner, given = name, table | ({entry: given} if entry else dict(given))  # one limit changes, and the rest stay
    if allowed and inner not in allowed:
        raise InputError(Problem(place.under(key), f"this cannot be changed here. {nearest(inner, allowed)}"))
    return make_settings(data | {section: data[section] | {inner: given}}, place)


def _check_scale(settings: Settings, layers: Sequence[Changes], problems: Problems) -> None:
    """An aversion under one index means nothing under the other: 10.95 under Atkinson is about 0.15 under Kolm."""
    if settings.decision is None:
        return
    index = scale = settings.decision.index
    aversion, place = settings.decision.aversion, Place()
    for layer in layers:
        given = dict(_flattened(layer.given))
        if "decision.index" in given:
            index, place = given["decision.index"], layer.place.under("decision.index")
        if "decision.aversion" in given:
            aversion, scale = given["decision.aversion"], index
    if aversion and index != scale and not problems.errors:
        message = f"the aversion of {aversion} is on the {scale} index's scale, and means something else under {index}."
        problems.add(place, f"{message} Give decision.aversion too: atkinson's 10.95 is about kolm's 0.15.")


def _options(settings: Settings, model: Model, place: Place, problems: Problems) -> tuple[tuple[str, str], ...]:
    known = {option.name: option.choices for option in model.options}
    for name, choice in settings.options.items():
        if name not in known:
            problems.add(place.under(f"options.{name}"), f"{model.name} has no such option. {nearest(name, known)}")
        elif choice not in known[name]:
            problems.add(place.under(f"options.{name}"), f'"{choice}" is not a choice. {nearest(choice, known[name])}')
    return tuple((name, settings.options.get(name, choices[0])) for name, choices in known.items())


def _check_used(source: Source, entries: Sequence[Entry], problems: Problems) -> None:
    """A typing slip must not leave a default in force."""
    settings = source.settings
    written = [*source.entries, *entries, *(entry for laid in source.overlays.values() for entry in laid)]
    used = {parameter.name for parameter in source.model.parameters}
    formulas = [entry.formula for entry in written if entry.formula]
    typed = [given for scenario in settings.scenarios.values() for given in scenario.values() if isinstance(given, str)]
    for text in (*typed, *(evidence.of for evidence in settings.evidence)):
        with Problems().gathering():  # a faulty formula is reported where it is used
            formulas.append(parse(text, replace(settings.labels, lookups=source.lookups), source.place))
    used.update(name for formula in formulas for name in names_in(formula))
    # A formula that could not be read may well use the name.
    unread = " ".join([*(entry.row.formula for entry in written if entry.broken), *typed])
    first = {entry.parameter: entry for entry in reversed(entries)}
    for name, entry in reversed(first.items()):
        if name not in used and name.isidentifier() and name not in re.findall(r"\w+", unread):
            setting = f'For the one under [decision], a scenario or --set takes "decision.{name}".'
            hint = setting if name in _JUDGEMENTS else nearest(name, sorted(used))
            problems.add(
                entry.row.place.at("parameter"),
                f'"{name}" is not a parameter of the model, and no formula uses it. {hint} Mend the name or remove it; '
                'a name or heading that starts with "#" is left out.',
            )


def _check_decision(
    settings: Settings, table: PriorsTable, place: Place, table_place: Place, problems: Problems
) -> None:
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
