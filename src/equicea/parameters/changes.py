"""Scenarios and `--set`: changes laid over the priors table.

A change wins the cells that it covers, with one exception. A change that names no policy leaves in force the rows that
name one, since overwriting those would erase the difference between the policies.
"""

import math
import re
import sys
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from equicea._core.errors import Place, refuse
from equicea._core.labels import AXES, EACH, GROUP, POLICY, STATE, Labels, Slice
from equicea.parameters.declaration import Parameter, counted_again
from equicea.parameters.entries import Entry, covered_by, entries_at, is_stratum_share, owners
from equicea.parameters.fitting import moved
from equicea.parameters.formulas import Formula, Number, parse
from equicea.parameters.rows import Row

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

_Content: TypeAlias = "float | Formula | Distribution"
_KEY = re.compile(r"\s*([^\[\]]+?)\s*(?:\[(.*)\])?\s*", re.DOTALL)
_PERCENT = re.compile(r"\s*(-?[0-9]{1,15}(?:\.[0-9]+)?)\s*%\s*")
_EACH = re.compile(rf"(?:^|,)\s*{EACH}\s*(?=,|$)", re.IGNORECASE)


def split_name(text: str, labels: Labels, place: Place) -> tuple[str, Slice, bool]:
    """The parameter and slice of `parameter[label,label]`, and whether a label was `each`."""
    key = _KEY.fullmatch(unicodedata.normalize("NFC", text))
    if key is None or not key[1].isidentifier():
        raise refuse(place, f'"{text}" does not name a parameter. Write parameter or parameter[label].')
    parameter, typed_labels = key[1], key[2] or ""
    says_each = _EACH.search(typed_labels) is not None
    if says_each:
        typed_labels = _EACH.sub("", typed_labels).strip(", ")
    where = labels.select(typed_labels, place) if typed_labels else labels.whole
    return parameter, where, says_each


def overlay(entries: list[Entry], laid: list[Entry]) -> list[Entry]:
    """The entries with a scenario's table laid over them.

    A row with the name and labels of an earlier one takes its place. Any other row goes on top, as a change does.
    """
    earlier = {entry.name: entry for entry in entries}
    layer = 1 + max((entry.layer for entry in entries), default=0)  # above the table and every earlier change
    placed = []
    for new in laid:
        if new.name in earlier:
            old = earlier[new.name]
            placed.append(replace(new, priority=old.priority, keeps_policy_rows=old.keeps_policy_rows))
        else:
            placed.append(replace(new, priority=(layer, *new.priority[1:]), keeps_policy_rows=not new.names_policy))
    replaced = {entry.name for entry in laid}
    return [entry for entry in entries if entry.name not in replaced] + placed


def change(
    entries: list[Entry], key: str, given: object, labels: Labels, declared: dict[str, Parameter], place: Place
) -> list[Entry]:
    """The entries after `key = given`: a number, a list with a number for each group, a formula or a NumPyro prior.

    The old entries stay, and new ones of a higher priority are added. A number also gets an entry for each row that it
    overwrites, so that the row's prior moves to the new value and the input stays uncertain.
    """
    name, where, says_each = split_name(key, labels, place)
    parameter = declared.get(name)
    own = [entry for entry in entries if entry.parameter == name]
    _check_bare_name(where, own, labels, place)
    _check_direction(key, where, own, labels, place)

    # A count stays "for each group" only if the key, the row that it replaces, or all of the rows say so.
    summed = [axis for axis in parameter.summed if labels.shape[axis] > 1] if parameter else []
    each = frozenset(axis for axis in summed if says_each or _rows_say_each(own, where, axis))

    layer = 1 + max((entry.layer for entry in own), default=0)  # above the table and every earlier change
    row = Row(place, name, source=f"assumed: set in {place.key}")
    owner = owners(own, labels, parameter)
    added = []
    for at, content in _contents(given, where, labels, place):
        full_name = labels.name(name, at)
        new = Entry(row, at, full_name, full_name, (layer,), each=each, keeps_policy_rows=at[POLICY] is None)
        new = replace(new, is_stratum_share=is_stratum_share(name, labels))
        if is_numpyro_distribution(content):
            added.append(_with_numpyro_prior(new, content, own))
            _check_not_counted_again(added[-1], key, summed, labels)
            continue
        if not isinstance(content, float):
            added.append(replace(new, row=replace(row, formula=str(given)), formula=content))
            continue
        new = replace(new, row=replace(row, value=content))
        _check_not_counted_again(new, key, summed, labels)
        covered = entries_at(own, owner, covered_by(at, owner.shape, labels, parameter))
        added.append(new)
        for old in covered:
            stays_in_force = new.keeps_policy_rows and old.names_policy
            if not stays_in_force:
                added.append(_counterpart(new, old, labels))
    return entries + added


def _rows_say_each(own: list[Entry], where: Slice, axis: int) -> bool:
    """Whether the row that a change replaces says `each` on this axis; or, if none has its labels, whether all do."""
    with_same_labels = [entry for entry in own if entry.where == where]
    if with_same_labels:
        return axis in with_same_labels[-1].each
    return bool(own) and all(axis in entry.each for entry in own)


def is_numpyro_distribution(given: object) -> TypeGuard["Distribution"]:
    """It does not import NumPyro, which is slow: whoever made a distribution has imported it already."""
    distributions = sys.modules.get("numpyro.distributions")
    return distributions is not None and isinstance(given, distributions.Distribution)


def in_plain_values(given: object) -> object:
    """Changes as they can be saved and shown: each NumPyro distribution among them becomes its description."""
    if is_numpyro_distribution(given):
        from equicea.parameters.from_numpyro import describe

        return describe(given)
    if isinstance(given, dict):
        return {key: in_plain_values(each) for key, each in given.items()}
    if isinstance(given, list | tuple):
        return type(given)(map(in_plain_values, given))
    return given


def _with_numpyro_prior(new: Entry, distribution: "Distribution", earlier: Sequence[Entry]) -> Entry:
    """The new entry with this prior. It keeps the label and unit of a row with the same name."""
    from equicea.parameters.from_numpyro import describe, with_numpyro_prior

    row = replace(new.row, note=describe(distribution))
    for old in earlier:
        if old.name == new.name:
            row = replace(row, label=old.row.label, unit=old.row.unit)
    return replace(new, row=with_numpyro_prior(row, distribution))


def _check_not_counted_again(new: Entry, key: str, summed: Sequence[int], labels: Labels) -> None:
    """Refuses one count for all of an axis that is added up, such as groups, unless it is said to be for each."""
    copied = [axis for axis in summed if new.where[axis] is None and axis not in new.each]
    if new.row.value and copied:
        axis, name = copied[0], new.parameter
        remedy = f'name it "{_with_each(key.strip())}"'
        message = counted_again(name, name, f"{new.row.value:.12g}", labels.kind(axis), labels.shape[axis], remedy)
        raise refuse(new.row.place, message)


def _counterpart(new: Entry, old: Entry, labels: Labels) -> Entry:
    """An entry with the new number, for just the cells in which it overwrites an old row.

    The old row's prior moves to the new value. It keeps its random numbers, so scenarios differ by the change only.
    """
    overlap = tuple(
        old_label if new_label is None else new_label for new_label, old_label in zip(new.where, old.where, strict=True)
    )
    name = labels.name(new.parameter, overlap)
    counterpart = replace(new, where=overlap, name=name, stream=name, priority=(new.layer, *old.priority))
    if old.formula is not None or old.broken:  # there is no prior to move
        return counterpart
    assert new.row.value is not None
    row = replace(moved(old.row, new.row.value), place=new.row.place, source=new.row.source)
    return replace(counterpart, row=row, stream=old.stream)


def _check_bare_name(where: Slice, own: list[Entry], labels: Labels, place: Place) -> None:
    """Refuses a key with no labels if every row of its parameter names a policy, as it would change none of them."""
    every_row_names_a_policy = bool(own) and all(entry.names_policy for entry in own)
    if where != labels.whole or not every_row_names_a_policy:
        return
    name = own[-1].parameter
    example = labels.name(name, (own[-1].where[POLICY], None, None))
    raise refuse(
        place,
        f"every row of {name} names a policy, and a bare name leaves such rows as they are. "
        f'Name the policy, as in "{example}".',
    )


def _check_direction(key: str, where: Slice, own: list[Entry], labels: Labels, place: Place) -> None:
    """Refuses a key such as `move_cost[sick]` if the table has a row for moves to that state, but not from it.

    A lone state in a key is the one moved from, so the key would miss the row that it was surely meant to change.
    """
    if not labels.states:
        return
    state, to = where[STATE:]
    if state is None or to is not None:
        return
    moves_with_rows = {entry.where[STATE:] for entry in own}
    if (None, state) in moves_with_rows and (state, None) not in moves_with_rows:
        meant = labels.name(own[0].parameter, (*where[:STATE], None, state))
        message = f'"{key}" would change the moves from that state, but the table has a row for the moves to it.'
        raise refuse(place, f'{message} Write "{meant}" for those, or name both states.')


def _with_each(key: str) -> str:
    """The key with `each` added to its labels: `x[new]` becomes `x[new,each]`."""
    return f"{key[:-1]},{EACH}]" if key.endswith("]") else f"{key}[{EACH}]"


def _contents(given: object, where: Slice, labels: Labels, place: Place) -> list[tuple[Slice, _Content]]:
    """What a change sets, as pairs of labels and a number or formula: one pair, or one for each group in a list."""
    if isinstance(given, str):
        formula = _read(given, labels, place)
        return [(where, formula.value if isinstance(formula, Number) else formula)]
    if not isinstance(given, Sequence | np.ndarray):
        return [(where, _number_or_prior(given, place))]
    if where[GROUP] is not None or len(given) != len(labels.groups):
        raise refuse(
            place,
            f"a list needs one number for each of the {len(labels.groups)} groups ({', '.join(labels.groups)}), "
            f"under a name with no {AXES[GROUP]} in it. This one has {len(given)}.",
        )
    contents: list[tuple[Slice, _Content]] = []
    for group, item in enumerate(given):
        parsed = _read(item, labels, place) if isinstance(item, str) else item  # text such as "56%"
        number = _number_or_prior(parsed.value if isinstance(parsed, Number) else parsed, place)
        in_group = (*where[:GROUP], group, *where[GROUP + 1 :])
        contents.append((in_group, number))
    return contents


def _read(text: str, labels: Labels, place: Place) -> Formula:
    """A formula, or a percentage as the table would take it."""
    percent = _PERCENT.fullmatch(text)
    return Number(float(f"{percent[1]}e-2")) if percent else parse(text, labels, place)


def _number_or_prior(given: object, place: Place) -> "float | Distribution":
    """A NumPyro distribution as it is, or else a float. Refuses anything but a finite number, even true or false."""
    if is_numpyro_distribution(given):
        return given
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise refuse(place, "give a finite number, a list with one number for each group, or a formula in quotes.")
    return float(given)
