"""Reads the draws of another tool's probabilistic sensitivity analysis (PSA), for `equicea psa`.

This is the way into the folder. The draws come from one file (`whole_file.py`), or from a table each of costs,
effects and parameters. The tables are aligned by draw and by policy, and increments are given a comparator of zeros.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from equicea._core.errors import Place, Problems, refuse
from equicea._core.interpretation import LEFT_OUT, Verdict
from equicea._core.labels import fold
from equicea.files.read.cells import listed, plural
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
    """The draws that were read. Each table has a row for each draw."""

    costs: pd.DataFrame
    effects: pd.DataFrame  # under the same policies; more is better
    inputs: pd.DataFrame
    place: Place
    problems: Problems  # the warnings, and the notes on how the files were read


def read_output(sources: Mapping[str, Source], reading: Reading, asked: Asked, comparator: str | None) -> Output:
    """Reads the `sources`, which are keyed by role. If there is none for the effects, that of the costs has both.

    `comparator` is the name for a comparator that has no columns, where the draws are increments.
    """

    def read(role: str, source: Source) -> DrawTable:
        if role == PARAMETERS:
            return read_draws(source, reading)
        return read_draws(source, reading, read=lambda grid, index: one_role(grid, role, reading, asked, index))

    of_costs, of_effects = sources[COSTS], sources.get(EFFECTS, sources[COSTS])
    is_same_path = isinstance(of_costs, Path) and isinstance(of_effects, Path) and of_costs == of_effects
    if of_costs is of_effects or is_same_path:
        tables = read_file(of_costs, reading, asked)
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
    problems.notes.append(_describe_reading(tables, costs, are_increments))
    for role in (COSTS, EFFECTS, PARAMETERS):
        if role in tables:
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
    """Whether the costs and the effects are one column each, headed like "delta.cost" and "QALYs gained"."""
    headings = [*tables[COSTS].numbers, *tables[EFFECTS].numbers]
    return len(headings) == 2 and all(is_difference(name, alone=True) or is_gain(name) for name in headings)


def _rivals_only(
    costs: DrawTable, effects: DrawTable, chosen: Sequence[str], problems: Problems
) -> dict[str, DrawTable]:
    """The costs and effects without columns that are not competing policies, or not among those `chosen`."""
    dropped = find_non_rivals(costs.numbers, effects.numbers, chosen, costs.place, problems)
    if dropped:
        costs = costs._replace(left_out=f"the costs and effects of {listed(dropped)}")
    return {COSTS: costs.without(dropped), EFFECTS: effects.without(dropped)}


def _without_net_benefits(inputs: DrawTable) -> DrawTable:
    """The inputs without columns such as "NMB" or "ICER", which must not get a value of information."""
    results = [name for name in inputs.numbers if is_result(name, strictly=True)]
    if not results:
        return inputs
    verdict = Verdict(RESULT, "it is headed as a net benefit or an ICER")
    return inputs.without(dict.fromkeys(results, verdict))._replace(left_out=listed(results))


def _with_comparator(
    costs: pd.DataFrame, effects: pd.DataFrame, named: str | None, place: Place
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Increments with their comparator as the first column.

    A policy whose costs and effects are all 0 is the comparator. Otherwise a column of zeros is added, under the name
    that the user gave, or the one in headings such as "new vs old", or else as "comparator".
    """
    names, comparator = list(costs), "comparator"
    pairs = [pair for pair in map(_VERSUS.fullmatch, names) if pair]
    if len(pairs) == len(names):
        names = [pair[1] for pair in pairs]
        against = [pair[2] for pair in pairs]
        if len(set(map(fold, against))) > 1:
            fault = f"the differences are from several comparators, {listed(dict.fromkeys(against))}"
            raise refuse(place, f"{fault}. Name the columns that share one with --cost-columns and --effect-columns.")
        costs, effects = costs.set_axis(names, axis=1), effects.set_axis(names, axis=1)
        comparator = against[0]
    names_in_use = set(map(fold, names))
    if named is not None and fold(named) not in names_in_use:
        comparator = named
    while fold(comparator) in names_in_use:
        comparator = f"their {comparator}"
    all_zero = (name for name in names if not costs[name].any() and not effects[name].any())
    comparator = next(all_zero, comparator)
    order = [comparator, *(name for name in names if name != comparator)]
    return costs.reindex(columns=order, fill_value=0.0), effects.reindex(columns=order, fill_value=0.0)


def _describe_reading(tables: Mapping[str, DrawTable], costs: pd.DataFrame, are_increments: bool) -> str:
    """The note that tells the user how many draws of which policies were read, from where, and what was left out."""
    places = [tables[COSTS].place, tables[EFFECTS].place]
    if places[0] != places[1] and tables[COSTS].taken:  # `taken` names the sheets
        places = [replace(place, sheet=None) for place in places]
    file_names = [str(replace(place, file=Path(place.file).name.split("#")[0])) for place in places]
    files = " and ".join(dict.fromkeys(file_names))

    policies = listed(costs)
    if are_increments:
        policies = f'{listed(costs.columns[1:])}, as differences from "{costs.columns[0]}"'
    taken = []
    for role, noun in {COSTS: "Costs", EFFECTS: "effects", PARAMETERS: "inputs"}.items():
        if role in tables and not tables[role].numbers.columns.empty:
            source = tables[role].taken or f"the columns of {Path(str(tables[role].place)).name}"
            taken.append(f"{noun} are {source}")
    note = f"{files}: {len(costs):,} {plural('draw', len(costs))} of {policies}. {'; '.join(taken)}."
    left_out = dict.fromkeys(table.left_out for table in tables.values() if table.left_out)
    return f"{note} Left out: {'; '.join(left_out)}." if left_out else note
