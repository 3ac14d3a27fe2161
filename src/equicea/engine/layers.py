"""Scenarios and `--set` laid over an analysis: each key changes either a setting or the priors table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea.engine.source import Changes, Source
from equicea.files.read.analysis_file import make_settings
from equicea.parameters.change_warnings import review_changes
from equicea.parameters.changes import change, overlay
from equicea.parameters.entries import Entry
from equicea.settings.analysis import Settings

JUDGEMENTS = ("threshold", "aversion", "index")
# Tables of the analysis file that a scenario may change too, as in `options.treatment_effect = "residual"`.
_CHANGEABLE_SETTINGS = {
    "options": None,
    "decision": JUDGEMENTS,
    "cohort": ("cycles",),
    "choose": ("maximise", "at_most", "at_least"),
}


def apply_changes(source: Source, layers: Sequence[Changes], problems: Problems) -> tuple[Settings, list[Entry]]:
    """The settings and the table's entries after each layer in turn."""
    settings, entries = source.settings, source.entries
    declared = {parameter.name: parameter for parameter in source.model.parameters}
    labels = replace(settings.labels, lookups=source.lookups)
    for layer in layers:
        before = entries
        entries = _overlay_priors_table(source, layer, entries, problems)
        for key, given in _keys_in_order(layer.given):
            with problems.gathering():
                if "." in key and key.partition(".")[0] in _CHANGEABLE_SETTINGS:
                    settings = _change_setting(settings, key, given, layer.place)
                elif _is_about_evidence(key, entries):
                    message = "the evidence cannot be changed here. Run a copy of the analysis file with other entries."
                    problems.add(layer.place.under(key), message)
                elif key != "priors":
                    entries = change(entries, key, given, labels, declared, layer.place.under(key))
        review_changes(before, entries, labels, declared, problems)
    _check_aversion_scale(source.settings, layers, problems)
    return settings, entries


def _is_about_evidence(key: str, entries: Sequence[Entry]) -> bool:
    """Whether a key means `[[evidence]]`, and not a parameter of the user's with that name."""
    name = re.split(r"[.\[]", key)[0]
    return name == "evidence" and not any(entry.parameter == name for entry in entries)


def _keys_in_order(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Whole parameters before their slices, so that the order of the keys does not matter."""
    for key, value in sorted(given.items(), key=lambda item: ("[" in item[0], item[0].count(","))):
        if key in _CHANGEABLE_SETTINGS and isinstance(value, Mapping):
            yield from ((f"{key}.{inner}", x) for inner, x in value.items())
        else:
            yield key, value


def _overlay_priors_table(source: Source, layer: Changes, entries: list[Entry], problems: Problems) -> list[Entry]:
    """The entries with the layer's own table laid over them, if it has one."""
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
    """The settings after a key such as `decision.threshold` or `choose.at_most.public_cost` is changed."""
    section, _, inner = key.partition(".")
    data, allowed = settings.model_dump(), _CHANGEABLE_SETTINGS[section]
    if data[section] is None:
        raise refuse(place.under(key), f"the analysis has no [{section}] to change. Add that table.")
    name, _, entry = inner.partition(".")
    limits = data[section].get(name)
    if isinstance(limits, dict) and (entry or isinstance(given, Mapping)):  # one limit changes, and the rest stay
        changed = {entry: given} if entry else dict(given)
        inner, given = name, limits | changed
    if allowed and inner not in allowed:
        raise refuse(place.under(key), f"this cannot be changed here. {nearest(inner, allowed)}")
    return make_settings(data | {section: data[section] | {inner: given}}, place)


def _check_aversion_scale(settings: Settings, layers: Sequence[Changes], problems: Problems) -> None:
    """An aversion under one index means nothing under the other: 10.95 under Atkinson is about 0.15 under Kolm."""
    if settings.decision is None:
        return
    index = scale = settings.decision.index
    aversion, place = settings.decision.aversion, Place()
    for layer in layers:
        given = dict(_keys_in_order(layer.given))
        if "decision.index" in given:
            index, place = given["decision.index"], layer.place.under("decision.index")
        if "decision.aversion" in given:
            aversion, scale = given["decision.aversion"], index
    if aversion and index != scale and not problems.errors:
        message = f"the aversion of {aversion} is on the {scale} index's scale, and means something else under {index}."
        problems.add(place, f"{message} Give decision.aversion too: atkinson's 10.95 is about kolm's 0.15.")
