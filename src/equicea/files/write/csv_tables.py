"""Writes the tables of results as CSV files."""

from pathlib import Path
from typing import BinaryIO

import pandas as pd

_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path | BinaryIO) -> None:
    """UTF-8 at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = table.rename(columns=_as_text)
    for at, dtype in enumerate(table.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            table.isetitem(at, pd.array([_as_text(cell) for cell in table.iloc[:, at].tolist()], dtype=object))
    table.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_STARTS_A_FORMULA) else cell
