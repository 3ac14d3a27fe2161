"""Takes the differences between groups out of a parameter, and keeps its mean over all people."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from jaxtyping import Float

from equicea._core.errors import Place
from equicea._core.labels import GROUP
from equicea.parameters.constant import Constant
from equicea.parameters.formulas import Call, Chain, Formula, Name, Number, Total
from equicea.parameters.moves import with_timeline
from equicea.parameters.program import Program
from equicea.parameters.rewriting import Replacement, with_replacements
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

_POPULATION = Name("population")


def with_switches(program: Program, table: PriorsTable, steps: Sequence[str]) -> Program:
    """The program with one more value for each step, after the table's: 1 keeps the step as it is, and 0 flattens it.

    Since the switches are values, the model is compiled once for all their combinations.
    """
    counts = counts_of(table)
    positions = dict(program.positions)
    replacements: dict[str, Replacement] = {}
    for at, step in enumerate(steps):
        switch = Name(f"{step} (differs)")  # no row can have such a name
        positions[switch.name] = Constant(np.full((1,) * len(program.shape), len(table.values) + at))
        replacements[step] = partial(_switched, switch=switch, is_count=step in counts)
    switched = with_replacements(replace(program, positions=tuple(positions.items())), replacements)
    if program.timeline is None:
        return switched
    # Flattening can open a move that no group makes, so the plan takes the switches as unknown.
    layout = program.timeline.layout
    values = np.append(layout.values, np.full(len(steps), np.nan))
    return with_timeline(switched, replace(layout, values=values), Place(key="decision.staircase"))


def _switched(given: Name, switch: Name, is_count: bool) -> Formula:
    """The parameter as given, or flat. A count is flat when every group has the same number per head."""
    if is_count:
        flat = Chain(("*", "/"), (Total(given), _POPULATION, Total(_POPULATION)))
    else:
        flat = Chain(("/",), (Total(Chain(("*",), (given, _POPULATION))), Total(_POPULATION)))
    return Call("if", (switch, given, flat))


def counts_of(table: PriorsTable) -> set[str]:
    """The parameters that grow with a group's size: the model's counts and shares, and formulas in proportion to them.

    A number of people that is typed under a name of the user's own cannot be told from a rate, and is not among them.
    """
    shares = {name for name, parameter in table.declared.items() if parameter.normalised}
    return declared_counts(table) | shares | doubling_with_groups(table)


def declared_counts(table: PriorsTable) -> set[str]:
    """The parameters in force that the model adds up over the groups."""
    return {name for name, parameter in table.declared.items() if GROUP in parameter.summed and name in table.entries}


def doubling_with_groups(table: PriorsTable, also_doubled: Collection[str] = ()) -> set[str]:
    """The parameters that double when the groups do: their population, the model's typed counts, and `also_doubled`."""
    doubled = [_POPULATION.name, *also_doubled]
    program = with_replacements(table.program, dict.fromkeys(doubled, _twice))
    typed_counts = declared_counts(table).difference(doubled)
    is_typed_count = np.array([entry.parameter in typed_counts for entry in table.values])
    with np.errstate(all="ignore"):
        after = program.arrays(np.where(is_typed_count, 2 * table.base, table.base))
    before = arrays_at(table)
    return {name for name in table.entries if _has_doubled(before[name], after[name])}


def _twice(given: Name) -> Formula:
    return Chain(("*",), (Number(2), given))


def _has_doubled(before: Float[np.ndarray, "*cells"], after: Float[np.ndarray, "*cells"]) -> bool:
    """Cells that no row gives hold a constant, so only those that change are judged."""
    has_changed = np.isfinite(before) & (after != before)
    return bool(has_changed.any() and (np.isclose(after, 2 * before, atol=0) | ~has_changed).all())
