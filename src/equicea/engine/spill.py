"""Runs the model on many draws. Where the results are too large for memory, they go to temporary files."""

import mmap
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from typing import IO, cast

import numpy as np
from jaxtyping import Bool, Float

from equicea._core.chunks import FITS_IN_MEMORY, Progress, rows_per_chunk
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel

_NUMBERS_IN_MEMORY = 2**25


class _OnDisk(Mapping[str, np.ndarray]):
    """Levels (draw × policy × group) with the names and shapes of those in `base`, each kept in a temporary file.

    Each look-up maps the level's file into memory afresh, so a level takes memory only while it is in use.
    """

    def __init__(self, base: Levels) -> None:
        self._base = base
        self._files: dict[str, IO[bytes]] = {name: tempfile.TemporaryFile() for name in base}  # noqa: SIM115
        for file in self._files.values():
            weakref.finalize(self, file.close)

    def append(self, levels: Levels) -> None:
        """Add these draws after those already written."""
        for name, level in levels.items():
            self._files[name].write(np.ascontiguousarray(level, dtype=float).data)
            self._files[name].flush()

    def __getitem__(self, name: str) -> Float[np.ndarray, "draw policy group"]:
        mapped = mmap.mmap(self._files[name].fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapped).reshape(-1, *self._base[name].shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)


def levels_in_draws(
    model: CompiledModel, inputs: Float[np.ndarray, "draw input"], base: Levels, progress: Progress
) -> tuple[Levels, Bool[np.ndarray, "draw"]]:
    """The model's levels as draw × policy × group, and which draws are valid. `base` gives their size in one draw."""
    draws = len(inputs)
    numbers_per_draw = sum(level.size for level in base.values())
    if draws * numbers_per_draw <= _NUMBERS_IN_MEMORY:
        return model.at_inputs(inputs, progress)

    # A batch is a whole number of the model's own chunks, so that only the last chunk is padded.
    chunk = model.pipeline.chunk
    chunks_per_batch = rows_per_chunk(numbers_per_draw * chunk, room=FITS_IN_MEMORY)
    batch_size = chunks_per_batch * chunk
    levels = _OnDisk(base)
    valid = np.empty(draws, bool)
    for start in range(0, draws, batch_size):
        end = min(start + batch_size, draws)
        batch_levels, valid[start:end] = model.at_inputs(inputs[start:end])
        levels.append(batch_levels)
        progress(end, draws)
    return cast(Levels, levels), valid  # a simulation's draws are only ever read
