"""The table of inputs: every row of the priors table that is in force, with its fitted prior and its source."""

import numpy as np
import pandas as pd

from equicea.decision.simulation import Simulation
from equicea.parameters.entries import Entry
from equicea.parameters.slots import OCCUPANCY
from equicea.parameters.table import PriorsTable

_BASES = ("assumed", "calibrated", "derived")


def inputs(simulation: Simulation) -> pd.DataFrame | None:
    """The table of inputs, where the analysis has a priors table."""
    return None if simulation.table is None else describe(simulation.table)


def describe(table: PriorsTable) -> pd.DataFrame:
    """A row for each entry: the user's own in the order of their files, then the model's defaults."""
    positions = {entry: at for at, entry in enumerate(table.values)}
    entries = [entry for of_parameter in table.entries.values() for entry in of_parameter]
    if table.program.reads_occupancy:  # it is a result of the model, and no input
        entries = [entry for entry in entries if entry.parameter != OCCUPANCY]
    rows = [_row(table, entry, positions.get(entry)) for entry in sorted(entries, key=_listing_order)]
    return pd.DataFrame(rows)


def _listing_order(entry: Entry) -> tuple[bool, int, str, int]:
    place = entry.row.place
    return entry.default, entry.priority[0], place.file, place.row or 0


def _row(table: PriorsTable, entry: Entry, position: int | None) -> dict[str, str | float]:
    """One entry's row of the table of inputs.

    `position` is the entry's among the table's values; a formula has none.

    `low` and `high` are the prior's 95% interval, or a fixed value's stated range.
    """
    row = entry.row
    declared = table.declared.get(entry.parameter)
    if position is None:
        kind, prior = "formula", None
        low = high = np.nan
    else:
        prior = table.priors.get(position)
        kind = "uncertain" if prior else "fixed"
        low, high = table.ranges[position]
    return {
        "input": entry.name,
        "parameter": entry.parameter,
        "kind": "default" if entry.default else kind,
        "value": np.nan if row.value is None else row.value,
        "formula": row.formula,
        "distribution": prior.family if prior else "",
        "mean": float(prior.call("mean")) if prior else np.nan,
        "sd": float(prior.call("std")) if prior else np.nan,
        "low": low,
        "high": high,
        "basis": _basis(entry),
        "source": row.source,
        "label": row.label,
        "unit": row.unit,
        "note": row.note,
        "meaning": declared.meaning if declared else "",
    }


def _basis(entry: Entry) -> str:
    """What kind of evidence a figure rests on, judged by how its source begins."""
    if entry.default:
        return "default"
    source = entry.row.source.casefold()
    if not source:
        return "derived" if entry.formula else "unsourced"
    for basis in _BASES:
        if source.startswith(basis):
            return basis
    return "cited"
