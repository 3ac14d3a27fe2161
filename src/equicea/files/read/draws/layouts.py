"""Recognises layouts that must not be mistaken for a row for each draw and a column for each policy.

The policies may be stacked in rows, the draws may run across the columns, or the columns may be separated by spaces.
"""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from equicea._core.errors import InputError, Place, Problem, refuse
from equicea._core.labels import fold
from equicea.files.read.cells import is_nothing
from equicea.files.read.numerals import readings

_POLICY = re.compile(
    r"""
    \W?   # heemod starts its headings with a point
    ( strateg(y|ies) | strat | str | policy | arm | treat(ments?)? | intervention | trt | tx | option | alternative
    | regimen | therapy | program(me)? | drug | technology | estrat[eé]gia | strat[eé]gie )
    ( [ _.]? (?P<id>id) | [ _.]? (names?|label|arm|group|no|number) )?
    """,
    re.VERBOSE,
)
FEWEST_DRAWS = 20  # rows, more than a block of summaries has


class Stacked(InputError):
    """The table has a row for each draw and policy, with a column that names the policy."""


def heads_policies(heading: str) -> bool:
    """Whether a column with this heading, such as "strategy" or "arm_id", would name the policies."""
    return bool(_POLICY.fullmatch(fold(heading)))


def refuse_stacked(place: Place, top: Mapping[str, Sequence[str]]) -> None:
    """Refuses a table with a column of policies, as hesim and heemod save. `top` has each heading's first cells."""
    for heading, cells in top.items():
        match = _POLICY.fullmatch(fold(heading))
        if not match or not cells:
            continue
        has_only_names = not any(readings(cell) or is_nothing(cell) for cell in cells)
        if match["id"] or has_only_names:
            remedy = "Give a row for each draw: pivot the table, so that each policy has columns of its own."
            raise Stacked(Problem(place, f'the policies are stacked in rows, named under "{heading}". {remedy}'))


def refuse_spaced(place: Place, lines: Sequence[str]) -> None:
    """Refuses a single column whose cells are whole lines, like "1 250.3 7.1".

    Spaces are not recognised as the separator where the headings have spaces of their own.
    """
    if lines and all(" " in line and not readings(line) and readings(line.split()[-1]) for line in lines):
        raise refuse(place, "the columns are separated by spaces. Save the table as CSV: in R, use write.csv.")


def runs_across(headings: Sequence[str], rows: int) -> bool:
    """Whether each column is a draw: there are a few rows, under many more headings such as V1, V2, V3."""
    differ_only_in_number = len({re.sub(r"\d+", "#", heading) for heading in headings}) == 1
    return differ_only_in_number and len(headings) >= max(FEWEST_DRAWS, 2 * rows) and rows > 1


def refuse_transposed(place: Place, headings: Sequence[str], names: pd.Index) -> None:
    """Refuses a table that has a column for each draw. `names` are those of its rows."""
    if runs_across(headings, len(names)):
        raise refuse(
            place,
            f"there are {len(headings):,} numbered columns and only {len(names):,} rows, so the draws seem to run "
            "across. Transpose the table, to have a row for each draw.",
        )
