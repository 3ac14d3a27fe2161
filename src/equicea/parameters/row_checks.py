"""Checks of the rows against what the model declares, before any formula is evaluated."""

from collections.abc import Iterable, Mapping

import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.labels import Labels
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import UNCOVERED, Entry
from equicea.parameters.families.base import percent_hint


def check_named_axes(
    grouped: Mapping[str, list[Entry]], declared: Mapping[str, Parameter], labels: Labels, problems: Problems
) -> set[str]:
    """The parameters with a row that names a policy, group or condition by which they cannot vary."""
    faulty = set()
    for name, parameter in declared.items():
        for entry in grouped.get(name, ()):
            barred = [axis for axis, at in enumerate(entry.where) if at is not None and not parameter.may_vary(axis)]
            for axis in barred:
                column = labels.kind(axis)
                message = f"{parameter.cannot_vary(column)}. Give one figure, with no {column} named."
                problems.add(entry.row.place.at(column), message)
                faulty.add(name)
    return faulty


def check_coverage(
    entries: Mapping[str, list[Entry]],
    owner: Mapping[str, np.ndarray],
    declared: Mapping[str, Parameter],
    unsure: set[str],
    labels: Labels,
    place: Place,
    problems: Problems,
) -> None:
    """Reports a required parameter with no row, and a cell that has neither a row nor a default.

    The `unsure` parameters have a faulty row, which may be the missing one.
    """
    for name, parameter in declared.items():
        if name in unsure:
            continue
        if name not in entries:
            if parameter.required:
                problems.add(place, f"{name} is missing ({parameter.meaning}). Add rows for it.")
            continue
        gaps = owner[name] == UNCOVERED
        if gaps.any():
            problems.add(entries[name][-1].row.place, f"no row gives {first_cell(name, gaps, labels)}. Add one.")


def first_cell(name: str, flagged: np.ndarray, labels: Labels) -> str:
    """The name of a parameter's first flagged cell, as in `uptake[new,poor]`."""
    return labels.name_cell(name, np.argwhere(flagged)[0], flagged.shape)


def check_values(values: Iterable[Entry], declared: Mapping[str, Parameter], problems: Problems) -> None:
    """Reports each typed value, low or high that lies outside its parameter's valid range, such as a share above 1.

    This needs no formula to be evaluated, so these faults can be reported together with the table's others.
    """
    already_reported = {(problem.place.file, problem.place.row, problem.place.key) for problem in problems.errors}
    for entry in values:
        row, parameter = entry.row, declared.get(entry.parameter)
        if parameter is None or (row.place.file, row.place.row, row.place.key) in already_reported:
            continue
        figures = {"value": row.value}
        if not row.distribution:  # a prior's interval is checked in the draws
            figures |= {"low": row.low, "high": row.high}
        for column, figure in figures.items():
            if figure is None or parameter.valid.holds(figure):
                continue
            may_be_a_percentage = parameter.valid.holds(figure / 100)
            hint = percent_hint(figure) if may_be_a_percentage else ""
            remedy = hint or f" It is {parameter.meaning}: correct the {column}."
            problems.add(row.place.at(column), f"{entry.name} must be {parameter.valid}, not {figure:g}.{remedy}")
