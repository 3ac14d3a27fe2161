"""Whether the policies that were found are rivals, among which one may be chosen.

Two things pass for policies and are none: increments or totals that were worked out from the others, and the same
policies again in another subgroup. Both are judged here, on the costs and effects together, whatever the file's layout.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.interpretation import LEFT_OUT, Verdict
from equicea.files.read.cells import listed
from equicea.files.read.draws import headings as words
from equicea.files.read.draws import relations
from equicea.files.read.draws.asked import match_patterns
from equicea.files.read.draws.relations import DRAWS_COMPARED, FEWEST_DRAWS_TO_TELL, Table
from equicea.files.read.draws.roles import INCREMENT, RESULT

_FLAG = "--policies"
_SEPARATE_POPULATIONS = 5  # times the policies' differences, by which subgroups' effects then differ


class _Finding(NamedTuple):
    verdict: Verdict | None  # None if it stays a policy
    is_sure: bool
    doubt: str = ""  # of one that stays


def find_non_rivals(
    costs: pd.DataFrame, effects: pd.DataFrame, chosen: Sequence[str], place: Place, problems: Problems
) -> dict[str, Verdict]:
    """The columns that are no rival policies, by name. `chosen` are the user's patterns, which settle every doubt."""
    names = list(costs)
    if chosen:
        matched = match_patterns(chosen, dict(enumerate(names)))
        if not matched:
            unknown = _first_unknown(chosen, names)
            raise refuse(place, f'{_FLAG} names a policy that is not here, "{unknown}". {nearest(unknown, names)}')
        return {
            name: Verdict(LEFT_OUT, f"it is not named in {_FLAG}") for at, name in enumerate(names) if at not in matched
        }

    found: dict[str, Verdict] = {}
    # Of three columns that add up, any could be the one worked out. A name may say which; otherwise it is the last.
    for name in sorted(names, key=lambda name: (not _is_named_as_worked_out(name), -names.index(name))):
        others = [other for other in names if other != name and other not in found]
        tables = [table[[name, *others]].to_numpy()[:DRAWS_COMPARED] for table in (costs, effects)]
        is_last = all(names.index(other) < names.index(name) for other in others)
        finding = _judge(name, tables, is_last) if len(others) > 1 else None
        if finding is None:
            continue
        if finding.verdict is None:
            problems.warn(place, f'"{name}" {finding.doubt}. If it is no policy, give {_offer(others)}.')
            break
        found[name] = finding.verdict
        if not finding.is_sure:
            remedy = f"If it is a policy, give {_offer([other for other in names if other in (name, *others)])}."
            problems.warn(place, f'"{name}" is left out, since {finding.verdict.reason}. {remedy}')
    _check_subgroups(effects.drop(columns=list(found)), place, problems)
    return found


def _offer(names: Sequence[str]) -> str:
    return f'{_FLAG} "{";".join(names)}"'


def _is_named_as_worked_out(name: str) -> bool:
    return words.is_statistic(name) or words.is_difference(name) or words.is_gain(name)


def _first_unknown(chosen: Sequence[str], names: Sequence[str]) -> str:
    """The first name or pattern that matches no policy, also where it stands in a list such as "old;new"."""
    by_position = dict(enumerate(names))
    unmatched = next(typed for typed in chosen if not match_patterns([typed], by_position))
    parts = [part.strip() for part in unmatched.split(";" if ";" in unmatched else ",")]
    return next((part for part in parts if not match_patterns([part], by_position)), unmatched)


def _judge(name: str, tables: Sequence[Table], is_last: bool) -> _Finding | None:
    """The finding that the column with this name is, or may be, no policy; otherwise None.

    In each table, the first column is the one to judge.
    """
    is_named = _is_named_as_worked_out(name)
    has_enough_draws = len(tables[0]) >= FEWEST_DRAWS_TO_TELL and all(np.ptp(table[:, 0]) > 0 for table in tables)
    if not is_named and not (has_enough_draws and is_last):
        return None

    if all(_is_summary(table, np.sum) for table in tables):
        if not is_named:  # two interventions given together may well add up
            return _Finding(None, False, "is the sum of the other policies in every draw, but is read as a policy")
        return _Finding(Verdict(RESULT, "it is the sum of the other policies"), is_sure=False)
    pairs = [set(relations.pairs_that_differ_by(table[:, 0], table[:, 1:])) for table in tables]
    if set.intersection(*pairs):
        verdict = Verdict(INCREMENT, "it is the difference between two other policies")
        return _Finding(verdict, is_sure=is_named and has_enough_draws)
    if all(_is_summary(table, np.mean) for table in tables) and is_named:
        return _Finding(Verdict(RESULT, "it is the mean of the other policies"), is_sure=False)
    if is_named and all(_repeats_a_mean(table) for table in tables):
        return _Finding(Verdict(RESULT, "it only repeats the mean of another policy"), is_sure=True)
    if is_named and _is_too_small(tables):
        return _Finding(
            None, False, "is far smaller than the others, like a statistic of them, but is read as a policy"
        )
    if words.is_difference(name) and all(relations.is_near_a_difference(t[:, 0], t[:, 1:]) for t in tables):
        return _Finding(None, False, "is close to the difference between two other policies, but is read as a policy")
    return None


def _is_summary(table: Table, statistic: Callable[..., np.ndarray]) -> bool:
    values, others = table[:, 0], table[:, 1:]
    is_of_several = np.count_nonzero(others.any(axis=0)) > 1
    return bool(is_of_several) and relations.equals(values, statistic(others, axis=1), list(others.T))


def _repeats_a_mean(table: Table) -> bool:
    values, others = table[:, 0], table[:, 1:]
    is_constant = len(values) >= FEWEST_DRAWS_TO_TELL and np.ptp(values) == 0
    return bool(is_constant and (np.abs(others.mean(0) - values[0]) < others.std(0) / 2).any())


def _is_too_small(tables: Sequence[Table]) -> bool:
    """A standard error is a fraction of every policy's total, and so is an increment in effect. Their own are alike."""
    costs, effects = (np.abs(table).mean(0) for table in tables)
    are_totals_alike = effects[1:].max() < 1.5 * effects[1:].min()
    return bool(are_totals_alike and 0 < effects[0] < effects[1:].min() / 4 and costs[0] < costs[1:].max())


def _check_subgroups(effects: pd.DataFrame, place: Place, problems: Problems) -> None:
    """Names such as women.old, women.new, men.old and men.new cross subgroups with policies, or else two choices."""
    names = list(effects)
    if len(names) > 1 and all(map(words.names_a_subgroup, names)):
        remedy = f'Give the draws of each policy for one of them. If they are policies, give {_FLAG} "*".'
        raise refuse(place, f"{listed(names)} seem to be subgroups, and not policies. {remedy}")
    grids = list(_grids(names))
    subgroups = next((grid for grid in grids if _are_subgroups(grid, effects.mean())), None)
    rows = subgroups or next(filter(_is_complete, grids), None)
    if rows is None:
        return
    offers = " or ".join(_offer(list(policies.values())) for policies in list(rows.values())[:4])
    remedy = f'Take one at a time, with {offers}. If all are rivals for the same people, give {_FLAG} "*".'
    if subgroups:
        raise refuse(place, f"{listed(rows)} seem to be subgroups, each with the same policies. {remedy}")
    problems.warn(place, f"{listed(rows)} may be subgroups, but all their policies are read as rivals. {remedy}")


_Grid = Mapping[str, Mapping[str, str]]  # each full name, by the part that may be its subgroup and then by the rest


def _grids(names: Sequence[str]) -> Iterator[_Grid]:
    """Each way to cut all the names in two, such that there are several rows with several policies each."""
    parts = [re.findall(r"[^\W_]+", name) for name in names]
    if max(map(len, parts)) == 1:  # as in womenOld
        parts = [re.split(r"(?<=[a-z])(?=[A-Z])", name) for name in names]
    longest = max(map(len, parts))
    for cut in (*range(1, longest), *range(-1, -longest, -1)):
        halves = [(" ".join(each[:cut]), " ".join(each[cut:])) for each in parts]
        if not all(map(all, halves)):
            continue
        for row_half in (0, 1):  # the subgroup may come first or last
            grid: dict[str, dict[str, str]] = {}
            for name, half in zip(names, halves, strict=True):
                grid.setdefault(half[row_half], {})[half[1 - row_half]] = name
            if len(grid) > 1 and all(len(row) > 1 for row in grid.values()):
                yield grid


def _is_complete(grid: _Grid) -> bool:
    """Whether every row has the same policies."""
    return len({frozenset(row) for row in grid.values()}) == 1


def _are_subgroups(grid: _Grid, mean_effects: pd.Series) -> bool:
    """Whether the rows are subgroups: each has the comparator, or they are named so, or their health lies far apart."""
    if all(map(words.names_a_subgroup, grid)) and _is_complete(grid):
        return True
    if any(map(words.names_a_comparator, grid)):
        return False
    in_every_row = set.intersection(*map(set, grid.values()))
    if any(map(words.names_a_comparator, in_every_row)):
        return True
    if not _is_complete(grid):
        return False
    effects = np.array([[mean_effects[name] for name in row.values()] for row in grid.values()])
    between_rows, within_rows = np.ptp(effects.mean(1)), np.ptp(effects, axis=1).max()
    return bool(between_rows > _SEPARATE_POPULATIONS * within_rows)
