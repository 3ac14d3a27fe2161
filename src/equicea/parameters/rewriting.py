"""Rewrites a `Program`, so that the model and the other formulas read some parameters through a further formula.

The staircase uses this to take the differences between groups out of a parameter, whether rows give it as values or as
formulas, and in whichever cycle of a cohort it is read.
"""

import graphlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

import numpy as np

from equicea.parameters.constant import Constant
from equicea.parameters.formulas import Call, Chain, Formula, Name, Pick, Total, names_in
from equicea.parameters.program import Program, Step

# From the parameter as its rows give it, to what is read in its place.
Replacement = Callable[[Name], Formula]


def with_replacements(program: Program, replacements: Mapping[str, Replacement]) -> Program:
    """The program with each of these parameters replaced. A cohort's timeline is dropped, and must be planned again.

    Rows may read one another across policies, as when `uptake[new]` is a formula of `uptake[old]`. Parameters that
    depend on each other in that way form a block, which is first worked out as given, under other names. So a
    replacement always starts from the parameter's true values.
    """
    positions = dict(program.positions)
    everywhere = Constant(np.ones((1,) * len(program.shape), dtype=bool))
    steps: list[Step] = []
    for block in _blocks_in_order(program, replacements):
        own_steps = [step for step in program.steps if step.parameter in block]
        replaced = [name for name in block if name in replacements]
        if replaced:
            positions |= {_as_given(name): positions[name] for name in block}
            for step in own_steps:
                steps.append(replace(step, parameter=_as_given(step.parameter), formula=_renamed(step.formula, block)))
        for name in replaced:
            steps.append(Step(name, everywhere, replacements[name](Name(_as_given(name)))))
        steps += [step for step in own_steps if step.parameter not in replaced]
    return replace(program, positions=tuple(positions.items()), steps=tuple(steps), timeline=None)


def names_behind(program: Program) -> dict[str, set[str]]:
    """For each parameter: its own name, and those of all the parameters that its formulas rest on."""
    return _closure(_names_read(program))


def _names_read(program: Program) -> dict[str, set[str]]:
    """For each parameter, the parameters that its own formulas name."""
    read: dict[str, set[str]] = {name: set() for name, _ in program.positions}
    for step in program.steps:
        read[step.parameter].update(name for name in names_in(step.formula) if name in read)
    return read


def _closure(read: Mapping[str, set[str]]) -> dict[str, set[str]]:
    """For each name: itself, and all that can be reached from it."""
    behind = {}
    for name in read:
        found, queue = {name}, [name]
        while queue:
            new = read[queue.pop()] - found
            found |= new
            queue += new
        behind[name] = found
    return behind


def _blocks_in_order(program: Program, replacements: Mapping[str, Replacement]) -> list[tuple[str, ...]]:
    """The sets of parameters that depend on each other, each after those that it reads. Most have one member."""
    read = _names_read(program)
    for name, replacement in replacements.items():
        read[name].update(other for other in names_in(replacement(Name(name))) if other in read)
    behind = _closure(read)
    block_of = {name: tuple(sorted(other for other in behind[name] if name in behind[other])) for name in read}
    needs = {}
    for block in block_of.values():
        needs[block] = sorted({block_of[other] for name in block for other in read[name]} - {block})
    return list(graphlib.TopologicalSorter(needs).static_order())


def _as_given(name: str) -> str:
    return f"{name} (as given)"  # no row can have such a name


def _renamed(formula: Formula, names: Collection[str]) -> Formula:
    """The formula, reading these parameters as given."""
    if isinstance(formula, Name) and formula.name in names:
        return Name(_as_given(formula.name))
    if isinstance(formula, Pick | Total):
        return replace(formula, operand=_renamed(formula.operand, names))
    if isinstance(formula, Call | Chain):
        return replace(formula, operands=tuple(_renamed(operand, names) for operand in formula.operands))
    return formula
