"""The rows of the tornado table for one output, whether they come from runs of the model or from regressions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float, Shaped

WINS_ON_OTHER_SIDE = "the policy wins on the other side of it"  # of an ICER or a crossover, than at base values
_NEGLIGIBLE_ELASTICITY = 1e-5  # of an input that changes neither end: the error of a finite difference


class TornadoOutput(NamedTuple):
    """How one output responds to each input."""

    name: str
    base: float
    ends: Float[np.ndarray, "input 2"]  # the output with the input at its low and at its high
    slope: Float[np.ndarray, "input"]  # d output / d log(input)
    remarks: Shaped[np.ndarray, "input 2"]  # text on each end
    is_zero_at_base: bool  # but for rounding error
    note: Shaped[np.ndarray, "input"] | str = ""  # text on each input


def tornado_rows(
    output: TornadoOutput,
    names: Sequence[str],
    ranges: Float[np.ndarray, "input 2"],
    ceases_to_exist: Bool[np.ndarray, "input"],
) -> pd.DataFrame:
    """A row for each input, with the longest bar first.

    The inputs at an end of whose range the output `ceases_to_exist` come before all others: a ratio or a crossover
    that disappears has changed most of all.
    """
    elasticity = _elasticity(output, ranges)
    table = pd.DataFrame(
        {
            "output": output.name,
            "input": names,
            "low_input": ranges[:, 0],
            "high_input": ranges[:, 1],
            "low": output.ends[:, 0],
            "high": output.ends[:, 1],
            "base": output.base,
            "elasticity": elasticity,
            "note": _notes(output, elasticity),
        }
    )
    spanned = table[["low", "high", "base"]].to_numpy(float)
    bar_length = np.nanmax(spanned, 1) - np.nanmin(spanned, 1)
    order = np.lexsort((np.array(names), -bar_length, ~ceases_to_exist))  # the last key counts first
    return table.iloc[order]


def _elasticity(output: TornadoOutput, ranges: Float[np.ndarray, "input 2"]) -> Float[np.ndarray, "input"]:
    """d log(output) / d log(input). NaN where there is no derivative, or where an output of 0 changes."""
    changes_neither_end = (output.ends == output.base).all(1) & (ranges[:, 0] < ranges[:, 1])
    is_negligible = abs(output.slope) <= _NEGLIGIBLE_ELASTICITY * abs(output.base)
    slope = np.where(changes_neither_end & is_negligible, 0.0, output.slope)
    if output.is_zero_at_base:
        return np.where(slope == 0, 0.0, np.nan)
    elasticity = slope / (output.base or 1) + 0.0  # adding 0 turns −0 into 0
    return np.where(np.isfinite(slope), elasticity, np.nan)


def _notes(output: TornadoOutput, elasticity: Float[np.ndarray, "input"]) -> list[str]:
    """For each input: its own note, the remark on each end, and why it has no elasticity."""
    reason = "the output is 0 at base values" if output.is_zero_at_base else "the output has no derivative here"
    own_notes = np.broadcast_to(output.note, len(elasticity))
    notes = []
    for own_note, (at_low, at_high), figure in zip(own_notes, output.remarks, elasticity, strict=True):
        parts = [own_note] if own_note else []
        if at_low:
            parts.append(f"at low_input, {at_low}")
        if at_high:
            parts.append(f"at high_input, {at_high}")
        if np.isnan(figure):
            parts.append(f"no elasticity: {reason}")
        notes.append("; ".join(parts))
    return notes
