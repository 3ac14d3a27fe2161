"""Another tool's simulation output, from one file or from a table each of costs, effects and parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from equicea._core.errors import Place, Problems, refuse
from equicea._core.interpretation import LEFT_OUT, Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import listed
from equicea.files.read.draws.alignment import Source, align, read_each
from equicea.files.read.draws.asked import Asked
from equicea.files.read.draws.headings import COSTS, EFFECTS, PARAMETERS, is_difference, is_gain, is_result
from equicea.files.read.draws.number_table import DrawTable, read_draws
from equicea.files.read.draws.policy_columns import by_policy
from equicea.files.read.draws.rivals import find_non_rivals
from equicea.files.read.draws.roles import RESULT
from equicea.files.read.draws.whole_file import one_role, read_file
from equicea.settings.reading import Reading

_VERSUS = re.compile(r"(.+?)[ _.]+(?:vs\.?|versus|minus)[ _.]+(.+)", re.IGNORECASE)


class Output(NamedTuple):
    """Each table has a row for each draw."""

    costs: pd.DataFrame
    effects: pd.DataFrame  # under the same policies; more is better
    inputs: pd.DataFrame
    place: Place
    problems: Problems  # the warnings, and the notes on how the files were read


def read_output(sources: Mapping[str, Source], reading: Reading, asked: Asked, comparator: str | None) -> Output:
    """Without effects of their own, the costs' source has both. `comparator` names one that has no columns."""

    def read(role: str, source: Source) -> DrawTable:
        if role == PARAMETERS:
            return read_draws(source, reading)
        return read_draws(source, reading, read=lambda grid, index: one_role(grid, role, reading, asked, index))

    first, second = sources[COSTS], sources.get(EFFECTS, sources[COSTS])
    if first is second or (isinstance(first, Path) and isinstance(second, Path) and first == second):
        tables = read_file(first, reading, asked)
        if PARAMETERS in sources:
            tables = _with_other_inputs(tables, read_each({PARAMETERS: sources[PARAMETERS]}, read)[PARAMETERS])
    else:
        tables = read_each(sources, read)
    tables, problems = align(tables)
    place = tables[COSTS].place
    are_increments = asked.increments or tables[COSTS].differences or _are_lone_increments(tables)
    tables[COSTS], tables[EFFECTS] = by_policy(tables[COSTS], tables[EFFECTS], are_increments=are_increments)
    if asked.policies or not asked.names_each_column(COSTS):  # columns that are named one by one are meant
        tables |= _rivals_only(tables[COSTS], tables[EFFECTS], asked.policies, problems)
    costs, effects = tables[COSTS].numbers, tables[EFFECTS].numbers
    if are_increments:
        costs, effects = _with_comparator(costs, effects, comparator, place)
    if costs.shape[1] < 2:
        raise refuse(
            place,
            f'there is one policy, "{costs.columns[0]}". Give at least two; if these are differences from a '
            "comparator, give --increments, or put a column of zeros for it first.",
        )
    if PARAMETERS in tables:
        tables[PARAMETERS] = _without_net_benefits(tables[PARAMETERS])
    inputs = tables[PARAMETERS].numbers if PARAMETERS in tables else pd.DataFrame(index=costs.index)
    problems.notes += _notes(tables, costs, are_increments)
    for role in (role for role in (COSTS, EFFECTS, PARAMETERS) if role in tables):
        problems.interpretations += tables[role].interpretations(role)
    return Output(costs, effects, inputs, place, problems)


def _with_other_inputs(tables: dict[str, DrawTable], inputs: DrawTable) -> dict[str, DrawTable]:
    """A table of inputs takes the place of any that stand beside the results."""
    if PARAMETERS in tables:
        verdict = Verdict(LEFT_OUT, "the inputs are given in a table of their own")
        replaced = tables[PARAMETERS].without(dict.fromkeys(tables[PARAMETERS].numbers, verdict))
        inputs = inputs._replace(rest=[*replaced.rest, *inputs.rest])
    return tables | {PARAMETERS: inputs}


def _are_lone_increments(tables: Mapping[str, DrawTable]) -> bool:
    """Two tables of one column each, headed like "delta.cost" and "QALYs gained"."""
    headings = [*tables[COSTS].numbers, *tables[EFFECTS].numbers]
    return len(headings) == 2 and all(is_difference(name, alone=True) or is_gain(name) for name in headings)


def _rivals_only(
    costs: DrawTable, effects: DrawTable, chosen: Sequence[str], problems: Problems
) -> dict[str, DrawTable]:
    dropped = find_non_rivals(costs.numbers, effects.numbers, chosen, costs.place, problems)
    if dropped:
        costs = costs._replace(left_out=f"the costs and effects of {listed(dropped)}")
    return {COSTS: costs.without(dropped), EFFECTS: effects.without(dropped)}


def _without_net_benefits(inputs: DrawTable) -> DrawTable:
    results = [name for name in inputs.numbers if is_result(name, strictly=True)]
    if not results:
        return inputs
    verdict = Verdict(RESULT, "it is headed as a net benefit or an ICER")
    return inputs.without(dict.fromkeys(results, verdict))._replace(left_out=listed(results))


def _with_comparator(
    costs: pd.DataFrame, effects: pd.DataFrame, named: str | None, place: Place
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """First comes the policy that has zeros throughout, which is added if there is none."""
    names, comparator = list(costs), "comparator"
    if all(pairs := [_VERSUS.fullmatch(name) for name in names]):
        names, against = ([pair[at] for pair in pairs if pair] for at in (1, 2))
        if len({*map(fold, against)}) > 1:
            fault = f"the differences are from several comparators, {listed(dict.fromkeys(against))}"
            raise refuse(place, f"{fault}. Name the columns that share one with --cost-columns and --effect-columns.")
        costs, effects, comparator = costs.set_axis(names, axis=1), effects.set_axis(names, axis=1), against[0]
    if named is not None and fold(named) not in map(fold, names):
        comparator = named
    while fold(comparator) in map(fold, names):
        comparator = f"their {comparator}"
    comparator = next((name for name in names if not costs[name].any() and not effects[name].any()), comparator)
    order = [comparator, *(name for name in names if name != comparator)]
    return costs.reindex(columns=order, fill_value=0.0), effects.reindex(columns=order, fill_value=0.0)


def _notes(tables: Mapping[str, DrawTable], costs: pd.DataFrame, differences: bool) -> list[str]:
    def file_of(table: DrawTable) -> str:
        place = table.place
        return str(replace(place, file=Path(place.file).name.split("#")[0], sheet=None if several else place.sheet))

    several = len({tables[role].place for role in (COSTS, EFFECTS)}) > 1 and bool(tables[COSTS].taken)
    roles = {COSTS: "Costs", EFFECTS: "effects", PARAMETERS: "inputs"}
    said = {
        role: tables[role].taken or f"the columns of {Path(str(tables[role].place)).name}"
        for role in roles
        if role in tables and not tables[role].numbers.columns.empty
    }
    files = " and ".join(dict.fromkeys(file_of(tables[role]) for role in (COSTS, EFFECTS)))
    policies = (
        f'{listed(costs.columns[1:])}, as differences from "{costs.columns[0]}"' if differences else listed(costs)
    )
    taken = "; ".join(f"{roles[role]} are {text}" for role, text in said.items())
    left_out = "; ".join(dict.fromkeys(filter(None, (table.left_out for table in tables.values()))))
    count = f"{len(costs):,} draw{'s' * (len(costs) > 1)}"
    return [f"{files}: {count} of {policies}. {taken}.{left_out and f' Left out: {left_out}.'}"]
