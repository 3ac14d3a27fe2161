"""Reads the costs, effects and inputs from a single table.

The policies may stand side by side (cost_A, cost_B) or be stacked in rows, and their results may be totals or
increments. `sheet.py` finds the draws, `measures.py` the costs and effects, and `roles.py` the role of every other
column.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret, interpret_rows
from equicea._core.labels import fold
from equicea.files.read.cells import Grid, listed, plural, shorten
from equicea.files.read.draws import ambiguous_columns, measures, row_names, stacked, summary_rows
from equicea.files.read.draws import headings as words
from equicea.files.read.draws import roles as column_roles
from equicea.files.read.draws.asked import FLAGS, Asked, NoDraws
from equicea.files.read.draws.columns import Columns
from equicea.files.read.draws.headings import COSTS, EFFECTS, INTERVENTION, PARAMETERS
from equicea.files.read.draws.layouts import heads_policies
from equicea.files.read.draws.measures import Choice
from equicea.files.read.draws.number_table import DrawTable
from equicea.files.read.draws.sheet import counter_of, read_sheet
from equicea.files.read.row_numbers import ROW_NUMBER
from equicea.settings.reading import Reading


class OnePolicy(InputError):
    """The table has the levels of a single policy, so others in the same file may have the rest."""


class _Draws(NamedTuple):
    """The table's columns, with a row for each draw."""

    numbers: dict[str, pd.DataFrame]  # by role, with a column for each policy
    rest: pd.DataFrame  # the columns that may be inputs
    counter: int | None  # the position of the column that identifies the draws
    names: pd.Index | None  # of the draws
    how_paired: str = ""  # a phrase for the note, if the policies were stacked


def read_table(
    grid: Grid, reading: Reading, asked: Asked, roles: Sequence[str] = (COSTS, EFFECTS), *, one_policy: bool = False
) -> dict[str, DrawTable]:
    """A table for each of the `roles`, with a column for each policy, and a table of the inputs.

    With `one_policy`, the table may hold the totals of a single policy.
    """
    # `choice` has the columns of each role. `policy` is the column that names the policies, if they are stacked.
    sheet = read_sheet(grid, reading, asked, roles)
    choice, policy = _choose_columns(sheet.columns, asked, roles)
    columns, which_rows = stacked.one_analysis(sheet.columns, policy)
    ambiguous_columns.refuse_weights(columns)
    if len(roles) > 1 and not all(role in asked.columns for role in roles):
        ambiguous_columns.refuse_other_units(columns, choice)

    taken = measures.positions(choice)
    has_one_policy = policy is None and len(taken) == len(roles)
    differences = any(measures.holds_differences(columns, each, alone=has_one_policy) for each in choice.values())
    are_increments = differences or asked.increments
    if has_one_policy and not (are_increments or one_policy):
        raise _no_policy_named(grid.place, [columns.headings[at] for at in taken])
    if are_increments:
        ambiguous_columns.refuse_several_comparators(columns, policy)
    columns.faults(taken).stop_on_errors()
    draws = _side_by_side(columns, choice) if policy is None else _unstacked(columns, choice, policy)

    # Every other column gets a role.
    candidates = column_roles.Candidates(columns.headings, draws.rest, draws.numbers, max(taken), are_increments)
    verdicts = _fixed_roles(columns, taken, policy, draws, asked) | column_roles.judge(candidates)
    if policy is None and not has_one_policy and not all(map(asked.names_each_column, choice)):
        ambiguous_columns.refuse_unpaired_policy(columns, choice, _unexplained(candidates, verdicts))

    # A few rows set apart by a gap may be summaries, unless a column numbers them as draws.
    is_numbered = policy is not None or any(verdict.role == ROW_NUMBER.role for verdict in verdicts.values())
    gaps = () if is_numbered else summary_rows.check_gaps(grid.place, columns.data.index.to_numpy())
    warnings = (*grid.warnings, *gaps, *_asked_for_but_unpaired(columns, asked, taken))
    if not (asked.increments or measures.are_of_one_kind(columns, choice)):
        warnings += (_totals_beside_differences(columns),)

    # The tables of the inputs and of each role differ only in their numbers and where those are from.
    common = DrawTable(pd.DataFrame(), grid.place, draws.names, warnings, chosen=True, differences=differences)
    inputs = _inputs(common, columns, draws.rest, verdicts)
    warnings_about_inputs = tuple(Problem(grid.place, message) for message in candidates.warnings)
    tables = {PARAMETERS: inputs._replace(warnings=warnings_about_inputs)}
    for role, measure in choice.items():
        origins = _origins(columns, measure, list(draws.numbers[role]), role in asked.columns)
        table = common._replace(numbers=draws.numbers[role], taken=f'"{measure.pattern}"', origins=origins)
        tables[role] = with_sign(table, role, measure.pattern, asked)

    # The last table carries the record of what was left out.
    others = {at: verdict for at, verdict in sorted(verdicts.items()) if verdict.role != column_roles.INPUT}
    rest = [columns.grid.interpret_column(at, columns.headings[at], verdict) for at, verdict in others.items()]
    rest += [*sheet.rest, *interpret_rows(grid.place, sheet.left_out.items())]
    if which_rows or asked.only:
        rest.append(interpret(grid.place, "other rows", Verdict(LEFT_OUT, "they belong to another analysis")))
    unused = [columns.headings[at] for at in others if columns.headings[at] and at not in (policy, draws.counter)]
    last = tables[roles[-1]]
    left_out = _describe_left_out(unused, sorted(sheet.left_out))
    tables[roles[-1]] = last._replace(taken=last.taken + draws.how_paired + which_rows, left_out=left_out, rest=rest)
    return tables


def _totals_beside_differences(columns: Columns) -> Problem:
    """Only columns that the user named can be of both kinds."""
    fault = "some chosen columns are headed as differences and others as totals, but all are read as differences."
    remedy = "Choose totals for both costs and effects. If all of them are differences, add --increments."
    return Problem(columns.grid.place, f"{fault} {remedy}")


def _asked_for_but_unpaired(columns: Columns, asked: Asked, taken: Sequence[int]) -> list[Problem]:
    """A warning for the columns that fit the user's pattern for the costs, say, but have no effects to go with them."""
    headings = measures.numeric_headings(columns)
    warnings = []
    for role in asked.columns:
        matched = asked.matches(role, headings)
        is_side_by_side = len(matched.keys() & set(taken)) > 1
        unpaired = [headings[at] for at in matched if at not in taken]
        if is_side_by_side and unpaired:
            fault = f"no policy is made of {listed(unpaired)}, which has no counterpart among the other results."
            remedy = (
                f"If it is a policy's, head that policy's costs and effects alike; if not, list the {role} by name."
            )
            warnings.append(Problem(columns.grid.place, f"{fault} {remedy}"))
    return warnings


def _no_policy_named(place: Place, headings: Sequence[str]) -> OnePolicy:
    """The error for a table whose costs and effects, under these headings, seem to be those of a single policy."""
    fault = f"no policy is named in {listed(headings)}, or in a column"
    remedy = (
        "If these are differences from a comparator, give --increments; if the policies are stacked, "
        f'--policy-column; if others stand beside them, list all, as in {FLAGS[COSTS]} "cost;cost new" '
        f'{FLAGS[EFFECTS]} "QALYs;QALYs new".'
    )
    return OnePolicy(Problem(place, f"{fault}. {remedy}"))


def _fixed_roles(
    columns: Columns, taken: Sequence[int], policy: int | None, draws: _Draws, asked: Asked
) -> dict[int, Verdict]:
    """The roles that the layout alone settles: those of the columns that are neither results nor possible inputs."""
    verdicts = {}
    for at, heading in enumerate(columns.headings):
        if at in taken or at in draws.rest or not (heading or at == 0):
            continue
        if at == policy:
            verdicts[at] = Verdict("policy", "each of its names has a row for every draw")
        elif at == draws.counter:
            verdicts[at] = row_names.NAMES_DRAWS
        elif fold(heading) in map(fold, asked.only):
            verdicts[at] = Verdict("chooses rows", "it is named in --only")
        elif not heading:
            verdicts[at] = Verdict(LEFT_OUT, "it has no heading")
        elif at in columns.numeric:
            verdicts[at] = Verdict(column_roles.RESULT, "it differs between the policies of one draw")
        else:
            verdicts[at] = Verdict(LEFT_OUT, "it holds no numbers")
    return verdicts


def _unexplained(candidates: column_roles.Candidates, verdicts: Mapping[int, Verdict]) -> list[int]:
    """The columns that could belong to one more policy: those that name none of the known ones."""
    explained = (ROW_NUMBER.role, column_roles.INCREMENT)
    return [at for at in candidates.numbers if at not in candidates.by_policy and verdicts[at].role not in explained]


def _inputs(common: DrawTable, columns: Columns, numbers: pd.DataFrame, verdicts: Mapping[int, Verdict]) -> DrawTable:
    """The table of the columns that were judged to be inputs. A repeated heading gains its column's number."""
    positions: dict[str, int] = {}
    for at in numbers:
        if verdicts[at].role == column_roles.INPUT:
            heading = columns.headings[at]
            name = f"{heading} ({at + 1})" if heading in positions else heading
            positions[name] = at
    values = {name: numbers[at].to_numpy() for name, at in positions.items()}
    origins = {
        name: [columns.grid.interpret_column(at, columns.headings[at], verdicts[at])] for name, at in positions.items()
    }
    table = pd.DataFrame(values, index=pd.RangeIndex(len(numbers)))
    return common._replace(numbers=table, taken=listed(positions), origins=origins)


def _origins(
    columns: Columns, measure: measures.Measure, policies: Sequence[str], is_asked_for: bool
) -> dict[str, list[Interpretation]]:
    """For `reading.csv`, the column that each policy's numbers came from. Stacked policies share one column."""
    reason = "it was asked for" if is_asked_for else f'it is headed "{measure.pattern}"'
    positions = list(measure.policies) * (len(policies) // len(measure.policies))
    return {
        name: [columns.grid.interpret_column(at, columns.headings[at], Verdict("", reason))]
        for name, at in zip(policies, positions, strict=True)
    }


def _choose_columns(columns: Columns, asked: Asked, roles: Sequence[str]) -> tuple[Choice, int | None]:
    """The columns of each role, and the position of the column that names the policies if they are stacked.

    Single columns ("Cost", "QALYs") are taken if a column names the policies, or if nothing else fits. Otherwise the
    policies stand side by side.
    """

    def is_plain(choice: Choice) -> bool:
        return all(measure.plain for measure in choice.values())

    def has_totals(choice: Choice) -> bool:
        return not any(measures.holds_differences(columns, measure) for measure in choice.values())

    single = {role: measures.single_columns(columns, role, asked) for role in roles}
    several = {role: measures.side_by_side(columns, role, asked) for role in roles}
    single_choices = measures.choices(columns, single, asked, fewest=1)
    wide_choices = measures.choices(columns, several, asked, fewest=2)
    plain_singles = [choice for choice in single_choices if is_plain(choice)]
    competing = plain_singles if len(roles) > 1 and not asked.columns else []
    if competing:  # c_sick and utility_sick are inputs, unless the results follow from them
        wide_choices = [
            choice
            for choice in wide_choices
            if is_plain(choice) or ambiguous_columns.explains(columns, choice, competing)
        ]

    user_named_several = any(len(single[role]) > 1 for role in roles if role in asked.columns)
    may_be_stacked = asked.policy_column is not None or not wide_choices or (plain_singles and not user_named_several)
    if single_choices and may_be_stacked:
        policy = stacked.policy_column(columns, asked, levels=any(map(has_totals, single_choices)))
        if policy is not None or not wide_choices:
            return measures.best_choice(columns, single_choices, single, asked), policy
    if not wide_choices:
        found = {role: single[role] + several[role] for role in roles}
        raise NoDraws.because(columns.grid.place, _why_nothing_pairs_up(columns, found))

    choice = measures.best_choice(columns, wide_choices, several, asked)
    if not all(role in asked.columns for role in roles):
        if len(roles) > 1 and not competing:
            ambiguous_columns.refuse_states(columns, choice)
        measures.refuse_parts(columns, choice)
    ambiguous_columns.refuse_competing_results(columns, choice, competing)
    return choice, None


def _why_nothing_pairs_up(columns: Columns, found: Mapping[str, Sequence[measures.Measure]]) -> str:
    """The error message where no columns of costs match those of effects, with the candidates for each."""
    clauses = ["no costs and effects pair up by policy"]
    for role, candidates in found.items():
        positions = sorted({at for measure in candidates for at in measure.policies})
        if positions:
            clauses.append(f"the {role} may be {listed(columns.headings[at] for at in positions)}")
    example = f'{FLAGS[COSTS]} "cost A;cost B" {FLAGS[EFFECTS]} "QALYs A;QALYs B"'
    return (
        f"{'; '.join(clauses)}. If the headings mix totals with differences from a comparator, correct the table so "
        f"that all are totals or all are differences. Otherwise name them in one order, as in {example}."
    )


def _side_by_side(columns: Columns, choice: Choice) -> _Draws:
    """The draws of a table that has a row for each. A lone policy takes its name from a column such as "strategy"."""
    taken, counter = measures.positions(choice), counter_of(columns)
    others = [at for at in measures.numeric_headings(columns) if at not in (*taken, counter)]
    policies = list(next(iter(choice.values())).policies.values())
    if len(policies) == 1:
        labels = (columns.texts(at)[0] for at, heading in enumerate(columns.headings) if heads_policies(heading))
        policies = [next((label for label in labels if label[:1].isalpha()), INTERVENTION)]
    numbers = {
        role: pd.DataFrame(columns.data[list(measure.policies)].to_numpy(), columns=policies)
        for role, measure in choice.items()
    }
    names = None if counter is None else columns.names(counter)
    return _Draws(numbers, columns.data[others], counter, names)


def _unstacked(columns: Columns, choice: Choice, policy: int) -> _Draws:
    """The draws of a stacked table. A column may be an input only if all the policies share its value in each draw."""
    taken = dict(zip(choice, measures.positions(choice), strict=True))
    rows, counter = stacked.rows_by_policy(columns, policy, list(taken.values()))
    # Each of these is draw × policy.
    by_policy = {at: columns.data[at].to_numpy()[rows.to_numpy()] for at in measures.numeric_headings(columns)}
    numbers = {role: pd.DataFrame(by_policy.pop(at), columns=rows.columns) for role, at in taken.items()}
    shared = {}
    for at, values in by_policy.items():
        first_policy = values[:, :1]
        is_missing = np.isnan(values + first_policy)
        if ((values == first_policy) | is_missing).all():
            shared[at] = np.where(is_missing.any(axis=1), np.nan, values[:, 0])
    paired = "in their order" if counter is None else f'by "{columns.headings[counter]}"'
    how_paired = f', stacked by "{columns.headings[policy]}" and paired {paired}'
    return _Draws(numbers, pd.DataFrame(shared, index=pd.RangeIndex(len(rows))), counter, rows.index, how_paired)


def with_sign(table: DrawTable, role: str, heading: str, asked: Asked) -> DrawTable:
    """The table with the sign under which more effect is better: totals of DALYs or deaths are negated.

    The user must state the sign where the heading leaves it open. That is so for differences in DALYs, which are
    written either way round, and for costs that are headed as savings. Effects such as "DALYs averted" are refused
    if no policy has zeros, since their comparator is then missing.
    """
    sign, numbers = asked.sign(role), table.numbers.to_numpy()
    are_increments = table.differences or asked.increments
    if sign is None and role == EFFECTS and words.is_harm(heading):
        are_positive, are_negated = (numbers.mean(axis=0) > 0).all(), (numbers < 0).all()
        if are_increments or not (are_positive or are_negated):
            raise refuse(
                table.place,
                f'"{heading}" may count what is averted or what is suffered. Give {FLAGS[role]} "+{heading}" if more '
                f'is better, or {FLAGS[role]} "-{heading}" if less is.',
            )
        sign = 1 if are_negated else -1
    if sign is None and role != EFFECTS and role in asked.columns and words.is_saving(heading):
        raise refuse(
            table.place,
            f'"{heading}" seems to count what is saved. In place of the flag as it stands, give {FLAGS[role]} '
            f'"-{heading}" to negate it, or {FLAGS[role]} "+{heading}" if it is spent.',
        )
    is_settled = are_increments or role in asked.columns
    no_policy_has_zeros = numbers.any(axis=0).all()
    if role == EFFECTS and not is_settled and words.hints_at_comparator(heading) and no_policy_has_zeros:
        raise refuse(
            table.place,
            f'"{heading}" seems to be counted from a comparator that has no draws here. Give --increments if the costs '
            f'are differences from it too, or {FLAGS[role]} "{heading}" to compare these policies alone.',
        )
    return table._replace(numbers=-table.numbers, taken=f"{table.taken}, negated") if sign == -1 else table


def _describe_left_out(headings: list[str], rows: list[int]) -> str:
    """For the note: 'the column "NMB", and rows 2 to 4 (summaries, or without results)'."""
    phrases = []
    if headings:
        phrases.append(f"the {plural('column', len(headings))} {listed(headings)}")
    if rows:
        runs = summary_rows.consecutive_runs(np.array(rows))
        spans = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
        phrases.append(f"{plural('row', len(rows))} {shorten(spans)} (summaries, or without results)")
    return ", and ".join(phrases)
