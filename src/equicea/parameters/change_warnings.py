"""Warnings about changes that reach more rows, or fewer, than the user may have meant."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from equicea._core.errors import Place, Problems, some_of
from equicea._core.labels import GROUP, POLICY, Labels
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import Entry, by_parameter, covered_by, entries_at, owners
from equicea.parameters.formulas import Name, Pick, operands_of


def review_changes(
    before: Sequence[Entry],
    after: Sequence[Entry],
    labels: Labels,
    declared: Mapping[str, Parameter],
    problems: Problems,
) -> None:
    """Compares the entries before and after one scenario, or after all that `--set` gives.

    The changes are judged together, so a narrower row that another key sets anew gets no warning.
    """
    old_rows, new_rows = by_parameter(before), by_parameter(after)
    for (name, place), asked in _as_written(before, after).items():
        if name not in old_rows:
            continue
        parameter = declared.get(name)
        old_owner = owners(old_rows[name], labels, parameter)
        new_owner = owners(new_rows[name], labels, parameter)

        won = np.isin(new_owner, [at for at, entry in enumerate(new_rows[name]) if entry.row.place == place])
        overwritten = entries_at(old_rows[name], old_owner, won)
        _warn_of_narrower_rows(asked, overwritten, problems)
        _warn_of_erased_effect(asked[0], overwritten, new_rows, problems)

        covered = np.any([covered_by(new.where, new_owner.shape, labels, parameter) for new in asked], axis=0)
        reached = entries_at(old_rows[name], old_owner, covered)
        if asked[0].keeps_policy_rows and all(old.names_policy for old in reached):
            still_in_force = entries_at(new_rows[name], new_owner, covered)
            _warn_of_rows_kept(asked[0], [old for old in reached if old in still_in_force], labels, problems)


def _as_written(before: Sequence[Entry], after: Sequence[Entry]) -> dict[tuple[str, Place], list[Entry]]:
    """The entries of each key or laid row, by its parameter and place. A list has one for each group."""
    earlier = set(before)
    added = defaultdict(list)
    for entry in after:
        if entry not in earlier and not entry.broken:
            added[entry.parameter, entry.row.place].append(entry)
    # A number also has a counterpart, of higher priority, for each row that it overwrites.
    lowest = {key: min(entry.priority for entry in entries) for key, entries in added.items()}
    return {key: [entry for entry in entries if entry.priority == lowest[key]] for key, entries in added.items()}


def _warn_of_narrower_rows(asked: Sequence[Entry], overwritten: Sequence[Entry], problems: Problems) -> None:
    """Warns where a change overwrites a row that names more labels than it does, with another value."""
    lost = []
    for new in asked:
        has_own_row = any(old.name == new.name for old in overwritten)
        for old in overwritten:
            is_narrower = _lies_within(old, new) or (has_own_row and _overlaps(old, new))
            is_the_same = (old.row.value, old.formula) == (new.row.value, new.formula)
            if is_narrower and _count_labels(old) > _count_labels(new) and not is_the_same:
                lost.append(old.name)
    if lost:
        changed = asked[0].name if len(asked) == 1 else asked[0].parameter
        problems.warn(
            asked[0].row.place,
            f"{changed} overwrites the narrower row{'s' * (len(set(lost)) > 1)} {some_of(lost)}. Repeat such a row "
            "beside this change: with its old value to keep that, or with the new value to confirm it.",
        )


def _warn_of_erased_effect(
    new: Entry, overwritten: Sequence[Entry], rows: Mapping[str, list[Entry]], problems: Problems
) -> None:
    """A formula for every policy may hold a policy's effect too, through an input such as a relative risk."""
    if new.names_policy or _input_by_policy(new, rows):
        return
    for old in overwritten:
        if not old.names_policy and (effect := _input_by_policy(old, rows)):
            problems.warn(
                new.row.place,
                f"this change replaces {old.name} = {old.row.formula}, which differs by policy through {effect}, so "
                "the policies lose that difference. Change a value that the formula uses instead. If the difference is "
                "meant to go, repeat the change for each policy by name.",
            )
            return


def _input_by_policy(entry: Entry, rows: Mapping[str, list[Entry]]) -> str | None:
    """The nearest parameter with rows for single policies that an entry's formula rests on, if there is one."""
    seen = {entry.parameter}
    queue = [entry.formula] if entry.formula else []
    for formula in queue:
        if isinstance(formula, Pick) and formula.where[POLICY] is not None:
            continue  # one policy's figure is the same for all who read it
        queue += operands_of(formula)
        if isinstance(formula, Name) and formula.name not in seen:
            seen.add(formula.name)
            own = rows.get(formula.name, [])
            if any(other.names_policy for other in own):
                return formula.name
            queue += [other.formula for other in own if other.formula]
    return None


def _warn_of_rows_kept(new: Entry, kept: Sequence[Entry], labels: Labels, problems: Problems) -> None:
    """Warns that a change alters nothing, since it names no policy and the `kept` rows each name one."""
    if kept:
        example = labels.name(new.parameter, (kept[-1].where[POLICY], *new.where[GROUP:]))
        problems.warn(
            new.row.place,
            f"this change alters no row of the table. It names no policy, so it leaves in force "
            f'{some_of(entry.name for entry in kept)}. Name the policy, as in "{example}".',
        )


def _count_labels(entry: Entry) -> int:
    return sum(at is not None for at in entry.where)


def _lies_within(inner: Entry, outer: Entry) -> bool:
    return all(its in (None, mine) for mine, its in zip(inner.where, outer.where, strict=True))


def _overlaps(one: Entry, other: Entry) -> bool:
    return all(mine == its or None in (mine, its) for mine, its in zip(one.where, other.where, strict=True))
