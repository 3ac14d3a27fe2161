"""Turns pydantic's validation errors into messages about the keys of the analysis file."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from equicea._core.errors import Place, Problem, nearest
from equicea.files.read.cells import plural, shorten

_Path = tuple[str | int, ...]  # the keys and list positions that lead to a value

_WANTED = {
    "string": 'text in double quotes, as in "text"',
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "tuple": "a list in square brackets",
    "list": "a list in square brackets",
    "dict": "a table of keys and values, under a heading in square brackets",
    "model": "a table of keys and values, under a heading in square brackets",
}
_BOUNDS = {"gt": "above {}", "ge": "of at least {}", "lt": "below {}", "le": "of at most {}"}


def explain(error: ValidationError, root: type[BaseModel], data: Mapping[str, object], place: Place) -> list[Problem]:
    """A problem for each fault, at its key."""
    faults = error.errors()
    paths = [_path(fault["loc"], data, fault["type"] == "missing") for fault in faults]
    # One slip makes one key unknown and another missing; and a list with a bad item also counts as too short.
    offers = [
        _explain_unknown_key(root, path)
        for fault, path in zip(faults, paths, strict=True)
        if fault["type"] == "extra_forbidden"
    ]
    problems: dict[_Path, Problem] = {}
    for fault, path in zip(faults, paths, strict=True):
        if fault["type"] == "missing" and any(f'mean "{path[-1]}"' in offer for offer in offers):
            continue
        if fault["type"] == "too_short" and any(other != path and other[: len(path)] == path for other in paths):
            continue
        if fault["type"] == "missing" and isinstance(path[-1], int):
            path, message = path[:-1], "the list is too short. Add the missing item."
        else:
            message = _explain_unknown_key(root, path) if fault["type"] == "extra_forbidden" else _message(fault, path)
        problems.setdefault(path, Problem(place.under(_key(path)) if path else place, message))
    return list(problems.values())


def _path(location: _Path, data: Any, missing: bool) -> _Path:
    """The location without the steps that pydantic adds for the members of a union."""
    path = []
    for step in location[:-1] if missing else location:
        in_list = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        if in_list or (isinstance(data, Mapping) and step in data):
            path.append(step)
            data = data[step]
    return (*path, location[-1]) if missing else tuple(path)


def _key(path: _Path) -> str:
    """The path as a user would write it, counting from 1: "evidence[2].value"."""
    return "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in path).removeprefix(".")


def _sections(annotation: object) -> Iterator[type[BaseModel]]:
    """The settings' classes within a type, such as `Decision` in `Decision | None`."""
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _sections(part)


def _keys(section: type[BaseModel]) -> dict[str, object]:
    """The keys that a section allows, each with its type."""
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _tables_with_key(section: type[BaseModel], key: str, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The paths of the TOML tables in which this key is allowed."""
    for name, annotation in _keys(section).items():
        if name == key:
            yield path
        for inner in _sections(annotation):
            yield from _tables_with_key(inner, key, (*path, name))


def _explain_unknown_key(root: type[BaseModel], path: _Path) -> str:
    """Says where the key belongs if it stands under the wrong heading, and otherwise offers the nearest spelling."""
    known = _keys(root)
    for step in path[:-1]:
        if step in known:
            known = {key: kind for section in _sections(known[step]) for key, kind in _keys(section).items()}
    key = str(path[-1])
    homes = list(_tables_with_key(root, key))
    if () in homes:
        return "this key belongs at the top of the file. Move it above the first heading in square brackets."
    if len(homes) == 1:
        return f"this key belongs under [{'.'.join(homes[0])}]. Move it there."
    return f"there is no such key. {nearest(key[:100], known)}"


def _shown(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    return f'"{shorten(value)}"' if isinstance(value, str) else shorten(str(value).lower())


def _message(fault: Mapping[str, Any], path: _Path) -> str:
    """What is wrong with one value, and what to give instead."""
    kind, context, given = fault["type"], fault.get("ctx", {}), fault["input"]
    if kind == "missing":
        return f"this key is missing. Add {path[-1]} = and its value."
    if kind in ("value_error", "assertion_error"):
        message = str(context["error"])
        return message if message.endswith((".", "?", "…")) else f"{message}."
    if kind == "literal_error":
        return f"{_shown(given)} is not a choice. Give {context['expected']}.".replace("'", '"')
    if kind == "string_too_short" or (kind == "too_short" and isinstance(given, str)):
        return "the text is empty. Give a name."
    if kind in ("too_short", "too_long"):
        bound = f"at least {context['min_length']}" if kind == "too_short" else f"at most {context['max_length']:,}"
        return f"the list has {len(given):,} {plural('item', len(given))}. Give {bound}."
    for name, phrase in _BOUNDS.items():
        if name in context:
            limit = f"{context[name]:,}".removesuffix(".0")
            return f"{_shown(given)} is out of range. Give a number {phrase.format(limit)}."
    if kind in ("tuple_type", "list_type") and isinstance(given, Mapping):
        return f"there can be several of these. Head each with double brackets: [[{_key(path)}]]."
    if expected := _WANTED.get(kind.split("_")[0]):
        return f"{_shown(given)} does not fit here. Give {expected}."
    return f"{_shown(given)} does not fit here. {fault['msg']}."
