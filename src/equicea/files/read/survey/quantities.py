"""A survey's income or weight: one column, or a formula over several, such as `weight * size`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from equicea._core.errors import InputError, Place, refuse
from equicea._core.labels import Labels, fold
from equicea.parameters.formulas import Formula, Name, Total, names_in, parse, parts_of
from equicea.parameters.program import evaluate

_NO_LABELS = Labels((), ())


@dataclass(frozen=True)
class Quantity:
    text: str
    columns: Mapping[str, int]  # the position of each heading that it uses
    formula: Formula | None = None

    def evaluate(self, numbers: Mapping[int, np.ndarray], place_of: Callable[[int], Place]) -> np.ndarray:
        """Each household's value, from each column's `numbers` by position; NaN where one that it needs is empty."""
        given = {name: numbers[at] for name, at in self.columns.items()}
        if self.formula is None:
            return given[self.text]
        is_missing = np.logical_or.reduce([np.isnan(column) for column in given.values()])
        # Households take the place of policies, the first axis of every array in a formula.
        arrays = {name: column[:, None, None] for name, column in given.items()}
        with np.errstate(all="ignore"):
            values = evaluate(self.formula, arrays, (len(is_missing), 1, 1))[:, 0, 0]
        is_sound = np.isfinite(values) & (values >= 0)
        if (is_wrong := ~is_sound & ~is_missing).any():
            first = int(is_wrong.argmax())
            raise refuse(
                place_of(first),
                f"{self.text} comes to {values[first]:g} here, but must be a number of at least 0. Correct the row, "
                "or bound the formula, as in max(x, 0).",
            )
        return np.where(is_sound, values, np.nan)


def possible_headings(text: str) -> list[list[str]]:
    """The headings that the text needs if it is a heading itself, and those that it needs if it is a formula."""
    formula = _as_formula(text)
    return [[text]] if formula is None else [[text], list(names_in(formula))]


def quantity_from(text: str, headings: Sequence[str], find: Callable[[str], int], place: Place) -> Quantity:
    """The column or the formula that `text` names. A column with that very heading goes before a formula.

    `find` gives a heading's position, or refuses it.
    """
    formula = None if fold(text) in map(fold, headings) else _as_formula(text)
    if formula is None or not any(fold(name) in map(fold, headings) for name in names_in(formula)):
        return Quantity(text, {text: find(text)})
    if any(isinstance(part, Total) for part in parts_of(formula)):
        raise refuse(place, f'"{text}" uses total, but is worked out for each household alone. Remove that.')
    return Quantity(text, {name: find(name) for name in names_in(formula)}, formula)


def _as_formula(text: str) -> Formula | None:
    """The text as a formula over columns; None if it is one name, has no name, or cannot be parsed."""
    try:
        formula = parse(text, _NO_LABELS, Place())
    except InputError:
        return None
    return None if isinstance(formula, Name) or not any(names_in(formula)) else formula
