"""One output's rows of the tornado, whether they come from the model or from the draws."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

_ENDS = ("low_input", "high_input")
_FAINT = 1e-5  # an elasticity this small, of an input that moves neither end, is the error of a finite difference


class TornadoOutput(NamedTuple):
    """An output as each input moves."""

    name: str
    base: float
    ends: np.ndarray  # input × (low, high)
    slope: np.ndarray  # by the logarithm of each input
    remarks: np.ndarray  # on each end
    vanishes: bool  # the base is 0 but for rounding
    note: np.ndarray | str = ""  # on each input


def tornado_rows(output: TornadoOutput, names: Sequence[str], ranges: np.ndarray, gone: np.ndarray) -> pd.DataFrame:
    """`ranges` is input × (low, high). The longest bar comes first, after the inputs at an end of whose range the
    output is `gone`: a ratio or crossover that ceases to exist has changed most of all."""
    base = output.base
    idle = (output.ends == base).all(1) & (ranges[:, 0] < ranges[:, 1])
    slope = np.where(idle & (abs(output.slope) <= _FAINT * abs(base)), 0.0, output.slope)
    exists = np.isfinite(slope) & ((slope == 0) | (not output.vanishes))
    reason = "the output is 0 at base values" if output.vanishes else "the output has no derivative here"
    remarks = [
        np.broadcast_to(output.note, len(names)),
        *([text and f"at {end}, {text}" for text in own] for end, own in zip(_ENDS, output.remarks.T, strict=True)),
        np.where(exists, "", f"no elasticity: {reason}"),
    ]
    table = pd.DataFrame(
        {
            "output": output.name,
            "input": names,
            "low_input": ranges[:, 0],
            "high_input": ranges[:, 1],
            "low": output.ends[:, 0],
            "high": output.ends[:, 1],
            "base": base,
            "elasticity": np.where(exists, slope / (base or 1) + 0.0, np.nan),
            "note": ["; ".join(filter(None, row)) for row in zip(*remarks, strict=True)],
        }
    )
    reach = np.column_stack([output.ends, np.full(len(names), base)])
    return table.iloc[np.lexsort((np.array(names), np.nanmin(reach, 1) - np.nanmax(reach, 1), ~gone))]
