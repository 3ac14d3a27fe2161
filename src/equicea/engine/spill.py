"""Running many draws, with their levels kept in temporary files and not in memory."""

import mmap
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np

from equicea._core.chunks import FITS_IN_MEMORY, Progress, rows_per_chunk
from equicea.models.levels import Levels
from equicea.models.pipeline import CompiledModel

_NUMBERS_IN_MEMORY = 2**25


class _OnDisk(Mapping[str, np.ndarray]):
    """Each look-up maps the level's file afresh, so it takes memory only while it is in use."""

    def __init__(self, base: Levels) -> None:
        self._base = base
        self._files: dict[str, IO[bytes]] = {name: tempfile.TemporaryFile() for name in base}  # noqa: SIM115
        for file in self._files.values():
            weakref.finalize(self, file.close)

    def append(self, levels: Levels) -> None:
        for name, level in levels.items():
            self._files[name].write(np.ascontiguousarray(level, dtype=float).data)
            self._files[name].flush()

    def __getitem__(self, name: str) -> np.ndarray:
        mapped = mmap.mmap(self._files[name].fileno(), 0, access=mmap.ACCESS_READ)
        return np.frombuffer(mapped).reshape(-1, *self._base[name].shape)

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)


def levels_in_draws(
    model: CompiledModel, inputs: np.ndarray, base: Levels, progress: Progress
) -> tuple[Any, np.ndarray]:
    """The levels, and which draws are valid."""
    per_draw = sum(level.size for level in base.values())
    if len(inputs) * per_draw <= _NUMBERS_IN_MEMORY:
        return model.at_inputs(inputs, progress)
    levels, valid = _OnDisk(base), np.empty(len(inputs), bool)
    step = model.pipeline.chunk * rows_per_chunk(per_draw * model.pipeline.chunk, room=FITS_IN_MEMORY)
    for start in range(0, len(inputs), step):
        part, valid[start : start + step] = model.at_inputs(inputs[start : start + step])
        levels.append(part)
        progress(min(start + step, len(inputs)), len(inputs))
    return levels, valid
