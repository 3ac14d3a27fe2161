"""Scenarios and `--set`: changes laid over the priors table."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from equicea._core.errors import Place, Problems, refuse
from equicea._core.labels import AXES, EACH, GROUP, POLICY, STATE, Labels, Slice
from equicea.parameters.declaration import Parameter, counted_again
from equicea.parameters.entries import UNCOVERED, Entry, by_parameter, covered_by, owners
from equicea.parameters.fitting import moved
from equicea.parameters.formulas import Formula, Number, parse
from equicea.parameters.rows import Row

_KEY = re.compile(r"\s*([^\[\]]+?)\s*(?:\[(.*)\])?\s*", re.DOTALL)
_PERCENT = re.compile(r"\s*(-?[0-9]{1,15}(?:\.[0-9]+)?)\s*%\s*")
_EACH = re.compile(rf"(?:^|,)\s*{EACH}\s*(?=,|$)", re.IGNORECASE)


def split_name(text: str, labels: Labels, place: Place) -> tuple[str, Slice, bool]:
    """The parameter and slice of `parameter[label,label]`, and whether a label was `each`."""
    key = _KEY.fullmatch(unicodedata.normalize("NFC", text))
    if key is None or not key[1].isidentifier():
        raise refuse(place, f'"{text}" does not name a parameter. Write parameter or parameter[label].')
    inside, each = _EACH.subn("", key[2] or "")
    inside = inside.strip(", ") if each else inside
    return key[1], labels.select(inside, place) if inside else labels.whole, bool(each)


def overlay(entries: list[Entry], laid: list[Entry], problems: Problems) -> list[Entry]:
    """A row with the name and labels of an earlier one takes its place; any other wins every cell that it covers."""
    earlier = {entry.name: entry for entry in entries}
    names = {entry.name for entry in laid}
    kept = by_parameter(entry for entry in entries if entry.name not in names)
    for new in (new for new in laid if new.name not in earlier):
        for old in kept.get(new.parameter, ()):
            if all(mine in (None, its) for mine, its in zip(new.where, old.where, strict=True)):
                message = f"{new.name} overwrites the narrower row {old.name}. To keep that, repeat it in this table."
                problems.warn(new.row.place, message)
    placed = [replace(new, priority=earlier[new.name].priority) if new.name in earlier else new for new in laid]
    return [entry for entry in entries if entry.name not in names] + placed


def change(
    entries: list[Entry], key: str, given: Any, labels: Labels, declared: dict[str, Parameter], place: Place
) -> list[Entry]:
    """The entries after `key = given`: a number, a list with a number for each group, or a formula."""
    parameter, where, each = split_name(key, labels, place)
    own = [entry for entry in entries if entry.parameter == parameter]
    if where == labels.whole and (named := [e.where[POLICY] for e in own if e.where[POLICY] is not None]):
        example = labels.name(parameter, (named[-1], None, None))
        raise refuse(
            place,
            f"{parameter} has rows for single policies, and a bare name would overwrite the status quo too. "
            f'Name the policy, as in "{example}".',
        )
    _check_direction(key, where, own, labels, place)
    layer = 1 + max((entry.priority[0] for entry in own), default=0)
    summed = [a for a in declared[parameter].summed if labels.shape[a] > 1] if parameter in declared else []
    # A count stays "for each group" only if the table or the key says so.
    each_axes = frozenset(a for a in summed if each or (own and all(a in entry.each for entry in own)))

    def fresh(at: Slice, content: float | Formula) -> Entry:
        name = labels.name(parameter, at)
        row = Row(place, parameter, source=f"assumed: set in {place.key}")
        if isinstance(content, float):
            return Entry(replace(row, value=content), at, name, name, (layer,), each=each_axes)
        return Entry(replace(row, formula=given), at, name, name, (layer,), content, each_axes)

    owner = owners(own, labels, declared.get(parameter))
    added = []
    for at, content in _contents(given, where, labels, place):
        added.append(fresh(at, content))
        if not isinstance(content, float):
            continue
        if content and (copied := [a for a in summed if at[a] is None and a not in each_axes]):
            axis, remedy = copied[0], f'name it "{_with_each(key.strip())}"'
            message = counted_again(parameter, parameter, f"{content:.12g}", axis, labels.shape[axis], remedy)
            raise refuse(place, message)
        # Each row in the slice gets a counterpart, so that priors move and the compiled model is reused.
        covered = owner[covered_by(at, owner.shape, labels, declared.get(parameter))]
        for old in (own[i] for i in np.unique(covered) if i != UNCOVERED):
            both = tuple(mine if mine is not None else its for mine, its in zip(at, old.where, strict=True))
            new = replace(fresh(both, content), priority=(layer, *old.priority))
            if old.formula is None and not old.broken:
                row = replace(moved(old.row, content), place=place, source=new.row.source)
                new = replace(new, row=row, stream=old.stream)
            added.append(new)
    return entries + added


def _check_direction(key: str, where: Slice, own: list[Entry], labels: Labels, place: Place) -> None:
    """A lone state is the one moved from, which is easily mistaken where the table names it only as `to`."""
    if not labels.states or (state := where[STATE]) is None or where[-1] is not None:
        return
    moves = {entry.where[STATE:] for entry in own}
    if (None, state) in moves and (state, None) not in moves:
        meant = labels.name(own[0].parameter, (*where[:STATE], None, state))
        message = f'"{key}" would change the moves from that state, but the table has a row for the moves to it.'
        raise refuse(place, f'{message} Write "{meant}" for those, or name both states.')


def _with_each(key: str) -> str:
    return f"{key[:-1]},{EACH}]" if key.endswith("]") else f"{key}[{EACH}]"


def _contents(given: Any, where: Slice, labels: Labels, place: Place) -> list[tuple[Slice, float | Formula]]:
    if isinstance(given, str):
        formula = _read(given, labels, place)
        return [(where, formula.value if isinstance(formula, Number) else formula)]
    if not isinstance(given, Sequence | np.ndarray):
        return [(where, _number(given, place))]
    if where[GROUP] is not None or len(given) != len(labels.groups):
        raise refuse(
            place,
            f"a list needs one number for each of the {len(labels.groups)} groups ({', '.join(labels.groups)}), "
            f"under a name with no {AXES[GROUP]} in it. This one has {len(given)}.",
        )
    numbers = [_read(item, labels, place) if isinstance(item, str) else item for item in given]
    return [
        ((where[0], group, *where[2:]), _number(number.value if isinstance(number, Number) else number, place))
        for group, number in enumerate(numbers)
    ]


def _read(text: str, labels: Labels, place: Place) -> Formula:
    """A formula, or a percentage as the table would take it."""
    percent = _PERCENT.fullmatch(text)
    return Number(float(f"{percent[1]}e-2")) if percent else parse(text, labels, place)


def _number(given: Any, place: Place) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise refuse(place, "give a finite number, a list with one number for each group, or a formula in quotes.")
    return float(given)
