"""The one table in a file of joint inputs, where R may have saved it in pieces."""

import re
from pathlib import Path

import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, refuse
from equicea.files.read.cells import Grid
from equicea.files.read.draws.number_header import has_numbers_table
from equicea.files.read.draws.parts import Part
from equicea.files.read.grid import read_grid, split_sheet
from equicea.files.read.r_objects import ARRAY_AXES
from equicea.files.read.statistical import is_statistical, read_frame, read_frames
from equicea.files.read.text_file import read_bytes
from equicea.settings.reading import Reading

_COUNTED = re.compile(r"((chain|iter(ation)?|draw)\W?)?\d+", re.IGNORECASE)


def one_grid(source: Path | pd.DataFrame, reading: Reading) -> Grid:
    """The row names of a DataFrame or of an R matrix become its first column."""
    reading = reading.model_copy(update={"sheet": None})  # [reading] names the priors table's
    if isinstance(source, pd.DataFrame):
        return Part("", "the DataFrame", source, reading).grid
    path, named = split_sheet(source)
    data = read_bytes(path, limits.TABLE_BYTES)
    if is_statistical(data):
        return Part(named or "", str(path), _r_table(data, Place(str(path)), named), reading).grid
    return read_grid(source, reading, limit=limits.TABLE_BYTES, has_table=has_numbers_table)


def _r_table(data: bytes, place: Place, named: str | None) -> pd.DataFrame:
    """Chains are put one after another, whether they are a list of matrices (coda) or an array (posterior, rstan)."""
    # R names the members of a list as in fit$1 and fit$2.
    prefix = f"{named}$" if named else ""
    frames = {name: frame for name, frame in read_frames(data, place).items() if f"{name}$".startswith(prefix)}
    is_unnamed_list = len(frames) > 1 and all(name.rpartition("$")[2].isdigit() for name in frames)
    if is_unnamed_list and len({tuple(frame) for frame in frames.values()}) == 1:
        return pd.concat(frames.values(), ignore_index=True)
    frame = read_frame(data, place, named)
    return _with_a_column_for_each_variable(frame, place) if ARRAY_AXES in frame.attrs else frame


def _with_a_column_for_each_variable(frame: pd.DataFrame, place: Place) -> pd.DataFrame:
    """From an array of iterations, chains and variables in any order. Only the variables' labels are names."""
    lengths, labels = zip(*frame.attrs[ARRAY_AXES], strict=True)
    named_axes = [axis for axis, own in enumerate(labels) if own and not all(map(_COUNTED.fullmatch, own))]
    if len(named_axes) != 1:
        raise refuse(place, "it is not clear which axis of this array has the inputs. Save it as a matrix of draws.")
    (axis,) = named_axes
    chains_then_iterations = sorted(set(range(len(lengths))) - {axis}, key=lengths.__getitem__)
    values = frame.to_numpy().reshape(lengths).transpose(*chains_then_iterations, axis)
    return pd.DataFrame(values.reshape(-1, lengths[axis]), columns=labels[axis])
