"""Arrays of draws that are computed when they are read, so that a million can be saved without all being in memory."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing  # as xarray's guide to backends prescribes

# For a range of each chain's draws, arrays by name whose first axes are chain × draw.
Compute = Callable[[range], Mapping[str, np.ndarray]]


def lazy_draws(compute: Compute, length: int, dimensions: tuple[str, ...]) -> dict[str, xr.Variable]:
    """A variable for each of the arrays, with `length` draws in a chain. Each has the first of the `dimensions`."""
    compute = functools.lru_cache(maxsize=1)(compute)  # one call serves every variable
    variables = {}
    for name, first in compute(range(1)).items():
        draws = indexing.LazilyIndexedArray(_LazyDraws(compute, name, first, length))
        variables[name] = xr.Variable(dimensions[: first.ndim], draws)
    return variables


class _LazyDraws(BackendArray):
    def __init__(self, compute: Compute, name: str, first: np.ndarray, length: int) -> None:
        self.compute, self.name = compute, name
        self.shape, self.dtype = (len(first), length, *first.shape[2:]), first.dtype

    def __getitem__(self, key: Any) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        chains, draws, *others = key
        if isinstance(draws, slice):
            return self.compute(range(self.shape[1])[draws])[self.name][chains, :, *others]
        return self.compute(range(draws, draws + 1))[self.name][chains, 0, *others]
