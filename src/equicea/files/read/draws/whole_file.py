"""The draws among the sheets of a workbook or the objects of an R file."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from equicea._core.errors import InputError, Place, Problems, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret
from equicea.files.read.cells import Grid, listed
from equicea.files.read.draws import headings as words
from equicea.files.read.draws.alignment import check_together
from equicea.files.read.draws.asked import FLAGS, Asked, NoDraws
from equicea.files.read.draws.headings import COSTS, EFFECTS, PARAMETERS, name_key
from equicea.files.read.draws.layouts import FEWEST_DRAWS, Stacked
from equicea.files.read.draws.number_header import has_numbers_table
from equicea.files.read.draws.number_table import DrawTable, draws_in
from equicea.files.read.draws.one_table import OnePolicy, read_table, with_sign
from equicea.files.read.draws.parts import Part, parts_of, with_draws_in_rows
from equicea.files.read.draws.sheet import continues_in
from equicea.settings.reading import Reading

Tables: TypeAlias = dict[str, DrawTable]

_INPUTS = re.compile(r"((df|m|mat|psa|sampled) )*(param(eter)?s?|pars|inputs?|theta)( (psa|samples?|draws))*")
_DRAWS = re.compile(r"psa|simul|\bsims?\b|monte|draws|probabil|iterat")
_SUMMARY = re.compile(r"summar|base|determin|mean|average|result")
_UNNAMED = re.compile(r"(sheet|feuil(le)?|tabelle|hoja|planilha|part|page) ?\d+|.*\bcont(inued|d)?\b.*")


class _Attempt(NamedTuple):
    """One way to find the draws in a file."""

    parts: Sequence[Part]
    outcome: Tables | InputError

    @property
    def name(self) -> str:
        first = self.parts[0]
        return first.parent if self.parts[1:] and first.parent else " and ".join(part.name for part in self.parts)

    @property
    def is_long(self) -> bool:
        if isinstance(self.outcome, dict):
            return len(self.outcome[COSTS].numbers) >= FEWEST_DRAWS
        return any(not _is_readable(part) or sum(1 for _ in part.grid.rows()) >= FEWEST_DRAWS for part in self.parts)


def read_file(source: Path | pd.DataFrame, reading: Reading, asked: Asked) -> Tables:
    """The costs, the effects and any parameters."""
    parts = parts_of(source, reading)
    if len(parts) == 1:
        return _alone(parts, asked)
    siblings: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        siblings[part.parent].append(part)
    attempts = [each for group in siblings.values() for each in _attempts(group, asked)]
    found, tables = _the_draws([each for each in attempts if not isinstance(each.outcome, NoDraws)], parts)
    for sheet in (part for part in found if part.frame is None):
        others = [part for part in parts if part not in found]
        if found[1:]:  # beside "Costs" and "QALYs", a sheet of net benefits is headed by the policies too
            others = [x for x in others if x.name.startswith(sheet.name) or _UNNAMED.fullmatch(name_key(x.name))]
        _refuse_continuation(sheet, others)
    if PARAMETERS not in tables or tables[PARAMETERS].numbers.columns.empty:
        tables |= _parameters(siblings[found[0].parent], len(tables[COSTS].numbers))
    tables[EFFECTS] = tables[EFFECTS]._replace(rest=[*tables[EFFECTS].rest, *_passed_over(parts, tables)])
    return tables


def _passed_over(parts: Sequence[Part], tables: Tables) -> list[Interpretation]:
    """The sheets or objects from which nothing was taken."""
    read = {each.file for role, table in tables.items() for each in table.interpretations(role)}
    verdict = Verdict(LEFT_OUT, "the draws are in another table")
    found = [interpret(Place(part.file, part.name), "the whole table", verdict) for part in parts]
    return [each for each in found if each.file not in read]


def one_role(grid: Grid, role: str, reading: Reading, asked: Asked, index: pd.Index | None = None) -> DrawTable:
    """From a table that holds the costs alone, or the effects."""
    if role not in asked.columns and asked.policy_column is None and not asked.only:
        with suppress(Stacked):
            return draws_in(grid, reading, index)
    return read_table(grid, reading, asked, [role])[role]


def _attempts(group: list[Part], asked: Asked) -> list[_Attempt]:
    def attempt(read: Callable[..., Tables], parts: list[Part], *more: Any) -> _Attempt:
        try:
            return _Attempt(parts, read(parts, asked, *more))
        except InputError as error:
            return _Attempt(parts, error)

    found = [attempt(_alone, [part]) for part in group]
    single = [each.parts[0] for each in found if isinstance(each.outcome, OnePolicy)]
    if len(single) > 1:
        found = [*(each for each in found if each.parts[0] not in single), attempt(_by_policy, single)]
    called = {role: _called(role, group, asked) for role in FLAGS}
    if all(called.values()):
        by_role = attempt(_by_role, [each[0] for each in called.values()], called, group)
        if isinstance(by_role.outcome, dict):
            found = [each for each in found if not _holds_inputs(each)]
        found.append(by_role)
    return found


def _holds_inputs(attempt: _Attempt) -> bool:
    """Beside a table of costs and one of effects, the inputs' names (`c_D`, `d_e`) may look like results too."""
    part = attempt.parts[0]
    is_unreadable_object = part.frame is not None and bool(part.parent) and isinstance(attempt.outcome, InputError)
    return is_unreadable_object or bool(_INPUTS.fullmatch(name_key(part.short)))


def _alone(parts: list[Part], asked: Asked) -> Tables:
    return read_table(parts[0].grid, parts[0].reading, asked)


def _by_policy(parts: list[Part], asked: Asked) -> Tables:
    """A table for each policy, which is called by its name."""
    each = {part.short: read_table(part.grid, part.reading, asked, one_policy=True) for part in parts}
    check_together({name: tables[COSTS] for name, tables in each.items()}, Problems())
    return {
        role: first._replace(
            numbers=pd.DataFrame({name: tables[role].numbers.iloc[:, 0] for name, tables in each.items()}),
            place=Place(parts[0].file),
            taken=f"{first.taken} of each policy's table",
            origins={name: [*chain(*tables[role].origins.values())] for name, tables in each.items()},
            rest=[part for tables in each.values() for part in tables[role].rest],
        )
        for role, first in each[parts[0].short].items()
        if role in FLAGS
    }


def _by_role(parts: list[Part], asked: Asked, called: dict[str, list[Part]], group: list[Part]) -> Tables:
    """A table of costs and one of effects, as dampack and BCEA keep them."""
    tables = {}
    for role, part in zip(FLAGS, parts, strict=True):
        if others := [x for x in called[role][1:] if x.frame is None or not x.frame.equals(part.frame)]:
            offers = " or ".join(f'{FLAGS[role]} "{x.short}"' for x in (part, *others))
            raise refuse(Place(part.file), f"several tables could be the {role}. Choose with {offers}.")
        table = one_role(with_draws_in_rows(part, group).grid, role, part.reading, replace(asked, columns={}))
        table = table._replace(taken=f'in "{part.name}"{table.taken and ", under "}{table.taken}')
        if not table.chosen:
            table = with_sign(table._replace(differences=words.is_difference(part.short)), role, part.short, asked)
        tables[role] = table
    return tables


def _called(role: str, group: list[Part], asked: Asked) -> list[Part]:
    """The tables that are themselves named as this measure."""
    if role in asked.columns:
        found = [group[at] for at in asked.matches(role, dict(enumerate(part.short for part in group)))]
    else:
        found = [part for part in group if words.as_measure(part.short, role)]
        found = [part for part in found if words.is_difference(part.short) == asked.increments] or found
        found = [part for part in found if words.names_only_the_measure(part.short, role)] or found
    return list(filter(_is_table, found))


def _is_table(part: Part) -> bool:
    if part.frame is None:
        return _is_readable(part) and has_numbers_table(part.grid)
    return part.frame.shape[1] > 1 and not part.frame.attrs.get("folded")


def _is_readable(part: Part) -> bool:
    with suppress(InputError):
        return bool(part.grid)
    return False


def _the_draws(attempts: list[_Attempt], parts: list[Part]) -> tuple[Sequence[Part], Tables]:
    """A summary gives way to draws, and a table that cannot be read gives way to one that is named for them."""
    attempts = [each for each in attempts if each.is_long] or attempts
    named = [each for each in attempts if _DRAWS.search(name_key(each.name))]
    if named and all(isinstance(each.outcome, InputError) or _DRAWS.search(name_key(each.name)) for each in attempts):
        attempts = named
    attempts = _without_copies(attempts)
    place, file = Place(parts[0].file), Path(parts[0].file).name
    if not attempts:
        raise refuse(
            place,
            f"none of {listed((part.name for part in parts), 12)} has draws of costs and effects. Name the columns "
            f"with {' and '.join(FLAGS.values())}, or two tables with --costs and --effects, as in "
            f"'{file}#{parts[0].name}'.",
        )
    if len(attempts) > 1:
        remedy = f"Name one after the file, as in '{file}#{attempts[0].name}', or two with --costs and --effects."
        remedy += " If they are parts of one run, put them in one table."
        raise refuse(place, f"{listed((each.name for each in attempts), 12)} may each hold the draws. {remedy}")
    if isinstance(outcome := attempts[0].outcome, InputError):
        raise outcome
    return attempts[0].parts, outcome


def _without_copies(attempts: list[_Attempt]) -> list[_Attempt]:
    """A workspace of R's often holds the draws twice: as tables, and in an object that was made from them."""

    def numbers(attempt: _Attempt) -> list[np.ndarray] | None:
        if isinstance(attempt.outcome, InputError) or attempt.parts[0].frame is None:
            return None
        return [attempt.outcome[role].numbers.to_numpy() for role in (COSTS, EFFECTS)]

    kept: list[_Attempt] = []
    for attempt in sorted(attempts, key=lambda each: not each.parts[0].parent):  # an object has the inputs too
        own = numbers(attempt)
        earlier = filter(None, map(numbers, kept))
        if own is None or not any(all(map(np.array_equal, own, other)) for other in earlier):
            kept.append(attempt)
    return [attempt for attempt in attempts if any(attempt is each for each in kept)]


def _refuse_continuation(sheet: Part, parts: list[Part]) -> None:
    """A few more draws on another sheet look like a summary, which only the sheet's name tells them from."""
    own = {*_SUMMARY.findall(name_key(sheet.name))}
    for other in (x for x in parts if {*_SUMMARY.findall(name_key(x.name))} <= own):
        if _is_readable(other) and continues_in(sheet.grid, other.grid):
            raise refuse(
                Place(sheet.file),
                f'the draws of "{sheet.name}" seem to go on in "{other.name}". Put them all on one sheet; or name '
                f"what to read, as in '{Path(sheet.file).name}#{sheet.name}'.",
            )


def _parameters(group: list[Part], draws: int) -> Tables:
    """From the table that is called so and has a row for each draw. A model's own sheet of inputs has not."""
    for part in (part for part in group if _INPUTS.fullmatch(name_key(part.short))):
        with suppress(InputError):
            if len((table := draws_in(part.grid, part.reading)).numbers) == draws:
                return {PARAMETERS: table._replace(taken=f'in "{part.name}"')}
    return {}
