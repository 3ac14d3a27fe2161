"""Costs, effects and inputs from one table, be the policies side by side, stacked or given as differences."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from equicea._core.errors import InputError, Problem, refuse
from equicea._core.interpretation import LEFT_OUT, Interpretation, Verdict, interpret, interpret_rows
from equicea._core.labels import fold
from equicea.files.read.cells import Grid, listed, shorten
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
    rest: pd.DataFrame  # those that may be inputs
    counter: int | None
    names: pd.Index | None
    said: str = ""


def read_table(
    grid: Grid, reading: Reading, asked: Asked, roles: Sequence[str] = (COSTS, EFFECTS), *, one_policy: bool = False
) -> dict[str, DrawTable]:
    """A column for each policy under each of the `roles`, and the inputs as the parameters."""
    sheet = read_sheet(grid, reading, asked, roles)
    choice, policy = _choose(sheet.columns, asked, roles)
    columns, where = stacked.one_analysis(sheet.columns, policy)
    ambiguous_columns.refuse_weights(columns)
    if len(roles) > 1 and not all(role in asked.columns for role in roles):
        ambiguous_columns.refuse_other_units(columns, choice)
    taken = measures.positions(choice)
    alone = policy is None and len(taken) == len(roles)
    differences = any(measures.holds_differences(columns, measure, alone=alone) for measure in choice.values())
    if alone and not (differences or asked.increments or one_policy):
        fault = f"no policy is named in {listed(columns.headings[at] for at in taken)}, or in a column"
        remedy = (
            "If these are differences from a comparator, give --increments; if the policies are stacked, "
            f'--policy-column; if others stand beside them, list all, as in {FLAGS[COSTS]} "cost;cost new".'
        )
        raise OnePolicy(Problem(grid.place, f"{fault}. {remedy}"))
    if differences or asked.increments:
        ambiguous_columns.refuse_several_comparators(columns, policy)
    columns.faults(taken).stop_on_errors()
    draws = _side_by_side(columns, choice) if policy is None else _unstacked(columns, choice, policy)
    are_increments = differences or asked.increments
    candidates = column_roles.Candidates(columns.headings, draws.rest, draws.numbers, max(taken), are_increments)
    verdicts = _fixed_roles(columns, taken, policy, draws, asked) | column_roles.judge(candidates)
    if policy is None and not alone and not all(map(asked.names_each_column, choice)):
        ambiguous_columns.refuse_unpaired_policy(columns, choice, _unexplained(candidates, verdicts))

    is_numbered = policy is not None or any(verdict.role == ROW_NUMBER.role for verdict in verdicts.values())
    gaps = () if is_numbered else summary_rows.check_gaps(grid.place, columns.data.index.to_numpy())
    warnings = (*grid.warnings, *gaps)
    common = DrawTable(pd.DataFrame(), grid.place, draws.names, warnings, chosen=True, differences=differences)
    inputs = _inputs(common, columns, draws.rest, verdicts)
    doubts_about_inputs = tuple(Problem(grid.place, message) for message in candidates.warnings)
    tables = {PARAMETERS: inputs._replace(warnings=doubts_about_inputs)}
    for role, measure in choice.items():
        origins = _origins(columns, measure, list(draws.numbers[role]), role in asked.columns)
        table = common._replace(numbers=draws.numbers[role], taken=f'"{measure.pattern}"', origins=origins)
        tables[role] = with_sign(table, role, measure.pattern, asked)

    others = {at: verdict for at, verdict in sorted(verdicts.items()) if verdict.role != column_roles.INPUT}
    rest = [columns.grid.interpret_column(at, columns.headings[at], verdict) for at, verdict in others.items()]
    rest += [*sheet.rest, *interpret_rows(grid.place, sheet.left_out.items())]
    if where or asked.only:
        rest.append(interpret(grid.place, "other rows", Verdict(LEFT_OUT, "they belong to another analysis")))
    unused = [columns.headings[at] for at in others if columns.headings[at] and at not in (policy, draws.counter)]
    last = tables[roles[-1]]
    left_out = _in_words(unused, sorted(sheet.left_out))
    tables[roles[-1]] = last._replace(taken=last.taken + draws.said + where, left_out=left_out, rest=rest)
    return tables


def _fixed_roles(
    columns: Columns, taken: Sequence[int], policy: int | None, draws: _Draws, asked: Asked
) -> dict[int, Verdict]:
    """Of the columns that could not be inputs, given the table's layout."""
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
    positions: dict[str, int] = {}
    for at in (at for at in numbers if verdicts[at].role == column_roles.INPUT):
        heading = columns.headings[at]
        positions[heading if heading not in positions else f"{heading} ({at + 1})"] = at
    values = {name: numbers[at].to_numpy() for name, at in positions.items()}
    origins = {
        name: [columns.grid.interpret_column(at, columns.headings[at], verdicts[at])] for name, at in positions.items()
    }
    return common._replace(
        numbers=pd.DataFrame(values, pd.RangeIndex(len(numbers))), taken=listed(positions), origins=origins
    )


def _origins(
    columns: Columns, measure: measures.Measure, policies: Sequence[str], is_asked_for: bool
) -> dict[str, list[Interpretation]]:
    """Stacked policies share one column."""
    reason = "it was asked for" if is_asked_for else f'it is headed "{measure.pattern}"'
    positions = list(measure.policies) * (len(policies) // len(measure.policies))
    return {
        name: [columns.grid.interpret_column(at, columns.headings[at], Verdict("", reason))]
        for name, at in zip(policies, positions, strict=True)
    }


def _choose(columns: Columns, asked: Asked, roles: Sequence[str]) -> tuple[Choice, int | None]:
    """The columns of each role, and the one that names the policies if they are stacked."""
    single = {role: measures.single_columns(columns, role, asked) for role in roles}
    several = {role: measures.side_by_side(columns, role, asked) for role in roles}
    stacks, rows = measures.choices(columns, single, asked, 1), measures.choices(columns, several, asked, 2)
    levels = any(not any(measures.holds_differences(columns, x) for x in choice.values()) for choice in stacks)
    plain = [choice for choice in stacks if all(x.plain for x in choice.values())]
    rivals = plain if len(roles) > 1 and not asked.columns else []
    if rivals:  # c_sick and utility_sick are inputs, unless the results follow from them
        spelt_out = (all(x.plain for x in choice.values()) for choice in rows)
        rows = [
            x for x, sure in zip(rows, spelt_out, strict=True) if sure or ambiguous_columns.explains(columns, x, rivals)
        ]
    named_several = any(len(single[role]) > 1 for role in roles if role in asked.columns)
    if stacks and (asked.policy_column is not None or not rows or (plain and not named_several)):
        policy = stacked.policy_column(columns, asked, levels=levels)
        if policy is not None or not rows:
            return measures.best_choice(columns, stacks, single, asked), policy
    if not rows:
        found = {role: {at for x in single[role] + several[role] for at in x.policies} for role in roles}
        seen = (
            f"the {role} may be {listed(columns.headings[at] for at in sorted(x))}" for role, x in found.items() if x
        )
        raise NoDraws.because(
            columns.grid.place,
            f"no costs and effects pair up by policy{''.join(f'; {x}' for x in seen)}. Name them in one order, as in "
            f'{FLAGS[COSTS]} "cost A;cost B" {FLAGS[EFFECTS]} "QALYs A;QALYs B".',
        )
    choice = measures.best_choice(columns, rows, several, asked)
    if not all(role in asked.columns for role in roles):
        if len(roles) > 1 and not rivals:
            ambiguous_columns.refuse_states(columns, choice)
        measures.refuse_parts(columns, choice)
    ambiguous_columns.refuse_competing_results(columns, choice, rivals)
    return choice, None


def _side_by_side(columns: Columns, choice: Choice) -> _Draws:
    taken, counter = measures.positions(choice), counter_of(columns)
    others = [at for at in columns.numeric if columns.headings[at] and at not in (*taken, counter)]
    policies = list(next(iter(choice.values())).policies.values())
    if len(policies) == 1:
        labels = (columns.texts(at)[0] for at, heading in enumerate(columns.headings) if heads_policies(heading))
        policies = [next((label for label in labels if label[:1].isalpha()), INTERVENTION)]
    numbers = {role: pd.DataFrame(columns.data[[*x.policies]].to_numpy(), None, policies) for role, x in choice.items()}
    return _Draws(numbers, columns.data[others], counter, None if counter is None else columns.names(counter))


def _unstacked(columns: Columns, choice: Choice, policy: int) -> _Draws:
    """An input is the same for all policies in a draw."""
    taken = dict(zip(choice, measures.positions(choice), strict=True))
    rows, counter = stacked.rows_by_policy(columns, policy, list(taken.values()))
    by_policy = {at: columns.data[at].to_numpy()[rows.to_numpy()] for at in columns.numeric if columns.headings[at]}
    numbers = {role: pd.DataFrame(by_policy.pop(at), columns=rows.columns) for role, at in taken.items()}
    shared = {at: x[:, 0] for at, x in by_policy.items() if ((x == x[:, :1]) | np.isnan(x + x[:, :1])).all()}
    shared = {at: np.where(np.isnan(by_policy[at]).any(axis=1), np.nan, x) for at, x in shared.items()}
    paired = "in their order" if counter is None else f'by "{columns.headings[counter]}"'
    said = f', stacked by "{columns.headings[policy]}" and paired {paired}'
    return _Draws(numbers, pd.DataFrame(shared, pd.RangeIndex(len(rows))), counter, rows.index, said)


def with_sign(table: DrawTable, role: str, heading: str, asked: Asked) -> DrawTable:
    """More effect is better, so DALYs and deaths are negated. Their differences are written either way round."""
    sign, numbers = asked.sign(role), table.numbers.to_numpy()
    if sign is None and role == EFFECTS and words.is_harm(heading):
        if table.differences or asked.increments or not ((numbers.mean(0) > 0).all() or (numbers < 0).all()):
            raise refuse(
                table.place,
                f'"{heading}" may count what is averted or what is suffered. Give {FLAGS[role]} "+{heading}" if more '
                f'is better, or {FLAGS[role]} "-{heading}" if less is.',
            )
        sign = 1 if (numbers < 0).all() else -1
    if sign is None and role != EFFECTS and role in asked.columns and words.is_saving(heading):
        raise refuse(
            table.place,
            f'"{heading}" seems to count what is saved. Give {FLAGS[role]} "-{heading}" to negate it, or '
            f'{FLAGS[role]} "+{heading}" if it is spent.',
        )
    settled = table.differences or asked.increments or role in asked.columns
    if role == EFFECTS and not settled and words.hints_at_comparator(heading) and numbers.any(axis=0).all():
        raise refuse(
            table.place,
            f'"{heading}" seems to be counted from a comparator that has no draws here. Give --increments if the costs '
            f'are differences from it too, or {FLAGS[role]} "{heading}" to compare these policies alone.',
        )
    return table._replace(numbers=-table.numbers, taken=f"{table.taken}, negated") if sign == -1 else table


def _in_words(headings: list[str], rows: list[int]) -> str:
    said = [f"the column{'s' * (len(headings) > 1)} {listed(headings)}"] if headings else []
    if rows:
        runs = np.split(np.array(rows), np.flatnonzero(np.diff(rows) > 1) + 1)
        spans = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs)
        said.append(f"row{'s' * (len(rows) > 1)} {shorten(spans)} (summaries, or without results)")
    return ", and ".join(said)
