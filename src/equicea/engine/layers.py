"""Applies scenarios and `--set` to an analysis.

Each is one layer of changes, and later layers win. A key changes either a setting, as `decision.threshold` does, or
some rows of the priors table, as `uptake[poor]` does.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea.engine.source import Changes, Source
from equicea.files.read.analysis_file import make_settings
from equicea.parameters.change_warnings import review_changes
from equicea.parameters.changes import change, overlay
from equicea.parameters.entries import Entry
from equicea.settings.analysis import Settings

JUDGEMENTS = ("threshold", "aversion", "index")  # the value judgements under [decision]
# The tables of the analysis file that a scenario may change, each with the keys allowed. None allows any key.
_CHANGEABLE_SETTINGS = {
    "options": None,
    "decision": JUDGEMENTS,
    "cohort": ("cycles",),
    "choose": ("maximise", "at_most", "at_least"),
}


def apply_changes(source: Source, layers: Sequence[Changes], problems: Problems) -> tuple[Settings, list[Entry]]:
    """The settings and the priors table's entries, after each layer of changes has been applied in turn."""
    settings, entries = source.settings, source.entries
    declared = {parameter.name: parameter for parameter in source.model.parameters}
    labels = replace(settings.labels, lookups=source.lookups)
    for layer in layers:
        entries_before = entries
        entries = _overlay_priors_table(source, layer, entries, problems)
        for key, value in _keys_in_order(layer.given):
            section, full_stop, _ = key.partition(".")
            with problems.gathering():
                if full_stop and section in _CHANGEABLE_SETTINGS:
                    settings = _change_setting(settings, key, value, layer.place)
                elif _is_about_evidence(key, entries):
                    message = "the evidence cannot be changed here. Run a copy of the analysis file with other entries."
                    problems.add(layer.place.under(key), message)
                elif key != "priors":  # that table has been applied above
                    entries = change(entries, key, value, labels, declared, layer.place.under(key))
        review_changes(entries_before, entries, labels, declared, problems)
    _check_aversion_scale(source.settings, layers, problems)
    return settings, entries


def _is_about_evidence(key: str, entries: Sequence[Entry]) -> bool:
    """Whether a key means `[[evidence]]`, and not a parameter of the user's with that name."""
    name = re.split(r"[.\[]", key)[0]
    return name == "evidence" and not any(entry.parameter == name for entry in entries)


def _keys_in_order(changes: Mapping[str, object]) -> Iterator[tuple[str, object]]:
    """Each key with its value, from the widest to the narrowest: `uptake`, `uptake[new]`, `uptake[new, poor]`.

    So the narrower key wins, whatever the order in which they were typed. A nested table of settings is flattened to
    keys such as `decision.threshold`.
    """

    def narrowness(key: str) -> tuple[bool, int]:
        return "[" in key, key.count(",")

    for key in sorted(changes, key=narrowness):
        value = changes[key]
        if key in _CHANGEABLE_SETTINGS and isinstance(value, Mapping):
            for inner_key, inner_value in value.items():
                yield f"{key}.{inner_key}", inner_value
        else:
            yield key, value


def _overlay_priors_table(source: Source, layer: Changes, entries: list[Entry], problems: Problems) -> list[Entry]:
    """The entries with the rows of the layer's own priors table in force, if it has one."""
    path = layer.given.get("priors")
    if path is None:
        return entries
    if isinstance(path, str) and path in source.overlays:
        return overlay(entries, source.overlays[path])
    if not source.problems.errors:  # or else the table could not be read, which has been reported
        message = 'a second priors table can be used in a scenario only. Write priors = "file.csv" in a scenario.'
        problems.add(layer.place.under("priors"), message)
    return entries


def _change_setting(settings: Settings, key: str, value: object, place: Place) -> Settings:
    """The settings after a key such as `decision.threshold` or `choose.at_most.public_cost` is changed."""
    section_name, _, setting = key.partition(".")
    all_settings = settings.model_dump()
    section = all_settings[section_name]
    if section is None:
        raise refuse(place.under(key), f"the analysis has no [{section_name}] to change. Add that table.")

    if setting.startswith("health_equivalents"):
        message = 'a worth is changed through an input. Write it as poverty_averted = "years_per_case", give that a row'
        raise refuse(place.under(key), f"{message} in the priors table, and change the row here.")

    # In a table of limits, such as choose.at_most, those that are named change and the others stay.
    table_name, _, limit_name = setting.partition(".")
    limits = section.get(table_name)
    if isinstance(limits, dict) and limit_name:
        setting, value = table_name, limits | {limit_name: value}
    elif isinstance(limits, dict) and isinstance(value, Mapping):
        setting, value = table_name, limits | dict(value)

    allowed = _CHANGEABLE_SETTINGS[section_name]
    if allowed and setting not in allowed:
        raise refuse(place.under(key), f"this cannot be changed here. {nearest(setting, allowed)}")
    all_settings[section_name] = section | {setting: value}
    return make_settings(all_settings, place)


def _check_aversion_scale(settings: Settings, layers: Sequence[Changes], problems: Problems) -> None:
    """Refuses a change of inequality index that keeps an aversion which was stated for the other index.

    The two have different scales: 10.95 under Atkinson is about 0.15 under Kolm.
    """
    if settings.decision is None:
        return
    index: object = settings.decision.index
    aversion: object = settings.decision.aversion
    index_of_aversion = index  # the one that was in force when the aversion was last stated
    place = Place()
    for layer in layers:
        changes = dict(_keys_in_order(layer.given))
        if "decision.index" in changes:
            index = changes["decision.index"]
            place = layer.place.under("decision.index")
        if "decision.aversion" in changes:
            aversion = changes["decision.aversion"]
            index_of_aversion = index
    if aversion and index != index_of_aversion and not problems.errors:
        problems.add(
            place,
            f"the aversion of {aversion} is on the {index_of_aversion} index's scale, and means something else under "
            f"{index}. Give decision.aversion too: atkinson's 10.95 is about kolm's 0.15.",
        )
