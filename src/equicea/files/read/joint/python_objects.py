"""The Python objects that `joint=[{"draws": x}]` takes, each turned into a table with a column for each number."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from equicea._core.errors import Place, refuse
from equicea.files.read.joint.posterior import frame_of_dataset

if TYPE_CHECKING:
    import xarray as xr

_ACCEPTED = "a path, a DataFrame, a dict of arrays, a Dataset, InferenceData or a DataTree, or a NumPyro MCMC"
_MOST_CHAINS = 64


def frame_of_draws(given: object, place: Place) -> pd.DataFrame:
    """A row for each draw, with the chains one after another."""
    import xarray as xr

    if isinstance(given, pd.DataFrame):
        return given
    if isinstance(given, xr.DataArray) and given.name is not None:
        given = given.to_dataset()
    if isinstance(given, xr.Dataset):
        return frame_of_dataset(given, place)
    if isinstance(given, xr.DataTree) or hasattr(given, "to_datatree"):  # the second is ArviZ's InferenceData
        return frame_of_dataset(_posterior_of(given, place), place)
    if hasattr(given, "get_samples"):  # a NumPyro MCMC
        if getattr(given, "last_state", None) is None:
            raise refuse(place, "this MCMC has no samples yet. Call its run method first.")
        return _frame_of_arrays(given.get_samples(), place, may_be_by_chain=False)
    if isinstance(given, Mapping):
        return _frame_of_arrays(given, place, may_be_by_chain=True)
    raise refuse(place, f"the draws are of type {type(given).__name__}, which names no inputs. Give {_ACCEPTED}.")


def _posterior_of(groups: object, place: Place) -> "xr.Dataset":
    import xarray as xr

    posterior = getattr(groups, "posterior", groups)
    if isinstance(posterior, xr.DataTree) and posterior.data_vars:
        return posterior.to_dataset()
    if isinstance(posterior, xr.Dataset):
        return posterior
    raise refuse(place, "there is no group called posterior. Give the group that has the draws, as in data.prior.")


def _frame_of_arrays(arrays: Mapping[object, object], place: Place, *, may_be_by_chain: bool) -> pd.DataFrame:
    """The first axis of each array holds the draws. Further axes give columns named by position: `x[0]`, `x[1]`."""
    numbers = {}
    for name, given in arrays.items():
        try:
            numbers[name] = np.atleast_1d(np.asarray(given, dtype=float))
        except (TypeError, ValueError):
            raise refuse(place, f'"{name}" is not an array of numbers. Give one with a number for each draw.') from None
    if may_be_by_chain and _are_by_chain(numbers.values()):
        numbers = {name: array.reshape(-1, *array.shape[2:]) for name, array in numbers.items()}

    columns = {}
    for name, array in numbers.items():
        for position in np.ndindex(array.shape[1:]):
            heading = f"{name}[{','.join(map(str, position))}]" if position else str(name)
            columns[heading] = array[:, *position]
    heading_by_length = {len(column): heading for heading, column in columns.items()}
    if len(heading_by_length) > 1:
        lengths = ", ".join(f"{heading} has {length:,}" for length, heading in heading_by_length.items())
        raise refuse(place, f"the arrays have different numbers of draws: {lengths}. Give the same number for each.")
    return pd.DataFrame(columns)


def _are_by_chain(arrays: Iterable[np.ndarray]) -> bool:
    """Whether every array is chain × draw × …, with a first axis too short to hold the draws and a second that can."""
    leading_shapes = {array.shape[:2] for array in arrays}
    if len(leading_shapes) != 1:
        return False
    (shape,) = leading_shapes
    return len(shape) == 2 and shape[0] <= _MOST_CHAINS < shape[1]
