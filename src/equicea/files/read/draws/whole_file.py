"""Finds the draws among the sheets of a workbook or the objects of an R file.

Three arrangements are tried: everything in one table, a table for each policy, and a table each of costs and
effects. Exactly one attempt must find draws. If several do, the user is asked to name one.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple, TypeAlias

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
from equicea.files.read.draws.sheet_header import continues_in
from equicea.files.read.r_objects import ARRAY_AXES
from equicea.settings.reading import Reading

Tables: TypeAlias = dict[str, DrawTable]

_INPUTS = re.compile(r"((df|m|mat|psa|sampled) )*(param(eter)?s?|pars|inputs?|theta)( (psa|samples?|draws))*")
_DRAWS = re.compile(r"psa|simul|\bsims?\b|monte|draws|probabil|iterat")
_SUMMARY = re.compile(r"summar|base|determin|mean|average|result")
# Names that say nothing, or say that the sheet continues another: "Sheet2", "costs (cont.)".
_UNNAMED = re.compile(r"(sheet|feuil(le)?|tabelle|hoja|planilha|part|page) ?\d+|.*\bcont(inued|d)?\b.*")


class _Attempt(NamedTuple):
    """One way to find the draws in a file: the tables that were tried, and what was read or why nothing was."""

    parts: Sequence[Part]
    outcome: Tables | InputError

    @property
    def name(self) -> str:
        """What to call it in a message: the R list that holds its tables, or else their own names."""
        first = self.parts[0]
        return first.parent if self.parts[1:] and first.parent else " and ".join(part.name for part in self.parts)

    @property
    def is_long(self) -> bool:
        """Whether it has too many rows to be a summary. A table that cannot be read might have."""
        if isinstance(self.outcome, dict):
            return len(self.outcome[COSTS].numbers) >= FEWEST_DRAWS
        return any(not _is_readable(part) or sum(1 for _ in part.grid.rows()) >= FEWEST_DRAWS for part in self.parts)


def read_file(source: Path | pd.DataFrame, reading: Reading, asked: Asked) -> Tables:
    """The costs, the effects and any parameters, from one source that holds them all."""
    parts = parts_of(source, reading)
    if len(parts) == 1:
        return _read_one_table(parts[0], asked)
    # Tables go together only if they are in one R list (their `parent`). A workbook's sheets all have the parent "".
    siblings: dict[str, list[Part]] = defaultdict(list)
    for part in parts:
        siblings[part.parent].append(part)
    attempts = [attempt for group in siblings.values() for attempt in _attempts(group, asked)]
    attempts = [attempt for attempt in attempts if not isinstance(attempt.outcome, NoDraws)]
    used, tables = _choose_attempt(attempts, parts)
    _check_no_draws_are_left(used, parts)
    if PARAMETERS not in tables or tables[PARAMETERS].numbers.columns.empty:
        tables |= _parameters(siblings[used[0].parent], len(tables[COSTS].numbers))

    # The user is told once of each table that was passed over. Any table could carry that; the effects always exist.
    effects = tables[EFFECTS]
    tables[EFFECTS] = effects._replace(rest=[*effects.rest, *_passed_over(parts, tables)])
    return tables


def _check_no_draws_are_left(used: Sequence[Part], parts: Sequence[Part]) -> None:
    """Refuses a workbook in which the draws of a sheet that was `used` go on in one that was not."""
    for sheet in used:
        if sheet.is_object:  # which is never continued
            continue
        others = [part for part in parts if part not in used]
        if len(used) > 1:  # beside "Costs" and "QALYs", a sheet of net benefits is headed by the policies too
            others = [part for part in others if _is_named_as_a_continuation(part, sheet)]
        _refuse_continuation(sheet, others)


def _is_named_as_a_continuation(part: Part, sheet: Part) -> bool:
    return part.name.startswith(sheet.name) or bool(_UNNAMED.fullmatch(name_key(part.name)))


def _passed_over(parts: Sequence[Part], tables: Tables) -> list[Interpretation]:
    """The sheets or objects from which nothing was taken."""
    read = {each.file for role, table in tables.items() for each in table.interpretations(role)}
    verdict = Verdict(LEFT_OUT, "the draws are in another table")
    found = [interpret(Place(part.file, part.name), "the whole table", verdict) for part in parts]
    return [each for each in found if each.file not in read]


def one_role(grid: Grid, role: str, reading: Reading, asked: Asked, index: pd.Index | None = None) -> DrawTable:
    """The draws of a table that holds only the costs, or only the effects.

    It is read as a plain table of numbers, unless its policies are stacked or the user has chosen among its cells.
    """
    if role not in asked.columns and asked.policy_column is None and not asked.only:
        with suppress(Stacked):
            return draws_in(grid, reading, index)
    return read_table(grid, reading, asked, [role])[role]


def _attempts(group: list[Part], asked: Asked) -> list[_Attempt]:
    """Every arrangement that these tables could have. They are a workbook's sheets, or the members of one R list."""

    def attempt(parts: list[Part], read: Callable[[], Tables]) -> _Attempt:
        try:
            return _Attempt(parts, read())
        except InputError as error:
            return _Attempt(parts, error)

    found = [attempt([part], partial(_read_one_table, part, asked)) for part in group]
    with_one_policy = [each.parts[0] for each in found if isinstance(each.outcome, OnePolicy)]
    if len(with_one_policy) > 1:
        found = [each for each in found if each.parts[0] not in with_one_policy]
        found.append(attempt(with_one_policy, partial(_read_table_per_policy, with_one_policy, asked)))
    named = {role: _tables_named_as(role, group, asked) for role in FLAGS}
    if all(named.values()):
        by_role = attempt([parts[0] for parts in named.values()], partial(_read_table_per_role, named, group, asked))
        if isinstance(by_role.outcome, dict):
            found = [each for each in found if not _holds_inputs(each)]
        found.append(by_role)
    return found


def _holds_inputs(attempt: _Attempt) -> bool:
    """Whether the attempt was on the table of inputs, whose headings (`c_D`, `d_e`) may look like results too."""
    part = attempt.parts[0]
    is_unreadable_object = part.is_object and bool(part.parent) and isinstance(attempt.outcome, InputError)
    return is_unreadable_object or bool(_INPUTS.fullmatch(name_key(part.short)))


def _read_one_table(part: Part, asked: Asked) -> Tables:
    return read_table(part.grid, part.reading, asked)


def _read_table_per_policy(parts: list[Part], asked: Asked) -> Tables:
    """Reads a table for each policy. The table's name is the policy's."""
    by_policy = {part.short: read_table(part.grid, part.reading, asked, one_policy=True) for part in parts}
    check_together({policy: tables[COSTS] for policy, tables in by_policy.items()}, Problems())
    joined = {}
    for role in (COSTS, EFFECTS):
        of_role = {policy: tables[role] for policy, tables in by_policy.items()}
        first = of_role[parts[0].short]
        joined[role] = first._replace(
            numbers=pd.DataFrame({policy: table.numbers.iloc[:, 0] for policy, table in of_role.items()}),
            place=Place(parts[0].file),
            taken=f"{first.taken} of each policy's table",
            origins={policy: list(chain(*table.origins.values())) for policy, table in of_role.items()},
            rest=[line for table in of_role.values() for line in table.rest],
        )
    return joined


def _read_table_per_role(named: dict[str, list[Part]], group: list[Part], asked: Asked) -> Tables:
    """Reads a table of costs and one of effects, as dampack and BCEA keep them. `named` has each role's candidates."""
    tables = {}
    for role, (part, *others) in named.items():
        different = [other for other in others if other.frame is None or not other.frame.equals(part.frame)]
        if different:
            offers = " or ".join(f'{FLAGS[role]} "{each.short}"' for each in (part, *different))
            raise refuse(Place(part.file), f"several tables could be the {role}. Choose with {offers}.")
        # The user's patterns named the tables, so they do not apply to the columns.
        table = one_role(with_draws_in_rows(part, group).grid, role, part.reading, replace(asked, columns={}))
        taken = f'in "{part.name}", under {table.taken}' if table.taken else f'in "{part.name}"'
        table = table._replace(taken=taken)
        if not table.chosen:
            table = with_sign(table._replace(differences=words.is_difference(part.short)), role, part.short, asked)
        tables[role] = table
    return tables


def _tables_named_as(role: str, group: list[Part], asked: Asked) -> list[Part]:
    """The tables whose own name, such as "Costs" or `m_e`, says that they hold this role. The plainest names win."""
    if role in asked.columns:
        found = [group[at] for at in asked.matches(role, dict(enumerate(part.short for part in group)))]
    else:
        found = [part for part in group if words.as_measure(part.short, role)]
        found = [part for part in found if words.is_difference(part.short) == asked.increments] or found
        found = [part for part in found if words.names_only_the_measure(part.short, role)] or found
    return list(filter(_is_table, found))


def _is_table(part: Part) -> bool:
    """Whether the part could have a column for each policy: a sheet of numbers or a matrix, not a vector or an
    array.
    """
    if part.frame is None:
        return _is_readable(part) and has_numbers_table(part.grid)
    return part.frame.shape[1] > 1 and ARRAY_AXES not in part.frame.attrs


def _is_readable(part: Part) -> bool:
    with suppress(InputError):
        return bool(part.grid)
    return False


def _choose_attempt(attempts: list[_Attempt], parts: list[Part]) -> tuple[Sequence[Part], Tables]:
    """The tables and the draws of the one attempt that counts. The file is refused if none does, or several.

    Short tables (summaries) give way to long ones. Attempts that failed give way to a table named like "PSA".
    """

    def is_named_as_draws(attempt: _Attempt) -> bool:
        return bool(_DRAWS.search(name_key(attempt.name)))

    attempts = [each for each in attempts if each.is_long] or attempts
    named = [each for each in attempts if is_named_as_draws(each)]
    all_others_failed = all(isinstance(each.outcome, InputError) or is_named_as_draws(each) for each in attempts)
    if named and all_others_failed:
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
    (chosen,) = attempts
    if isinstance(chosen.outcome, InputError):
        raise chosen.outcome
    return chosen.parts, chosen.outcome


def _without_copies(attempts: list[_Attempt]) -> list[_Attempt]:
    """Drops attempts that repeat another's numbers.

    An R workspace often holds the draws twice: as tables, and in an object that was made from them. The object is
    kept.
    """

    def numbers(attempt: _Attempt) -> list[np.ndarray] | None:
        if isinstance(attempt.outcome, InputError) or not attempt.parts[0].is_object:
            return None
        return [attempt.outcome[role].numbers.to_numpy() for role in (COSTS, EFFECTS)]

    kept: list[_Attempt] = []
    for attempt in sorted(attempts, key=lambda each: not each.parts[0].parent):  # an object has the inputs too
        own = numbers(attempt)
        earlier = filter(None, map(numbers, kept))
        if own is None or not any(all(map(np.array_equal, own, other)) for other in earlier):
            kept.append(attempt)
    return [attempt for attempt in attempts if any(attempt is each for each in kept)]


def _refuse_continuation(sheet: Part, others: list[Part]) -> None:
    """Refuses draws that go on in another sheet. A sheet with the same headings passes if it is named as a summary."""

    def summary_words(part: Part) -> set[str]:
        return set(_SUMMARY.findall(name_key(part.name)))

    for other in others:
        is_named_as_a_summary = bool(summary_words(other) - summary_words(sheet))
        if not is_named_as_a_summary and _is_readable(other) and continues_in(sheet.grid, other.grid):
            raise refuse(
                Place(sheet.file),
                f'the draws of "{sheet.name}" seem to go on in "{other.name}". Put them all on one sheet; or name '
                f"what to read, as in '{Path(sheet.file).name}#{sheet.name}'.",
            )


def _parameters(group: list[Part], draws: int) -> Tables:
    """The inputs, from a table named like "parameters" that has a row for each draw. Empty if there is none."""
    for part in group:
        if _INPUTS.fullmatch(name_key(part.short)):
            with suppress(InputError):  # a model's own sheet of inputs is no table of draws
                table = draws_in(part.grid, part.reading)
                if len(table.numbers) == draws:
                    return {PARAMETERS: table._replace(taken=f'in "{part.name}"')}
    return {}
