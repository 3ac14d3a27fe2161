"""Running a function over many rows, such as draws, a chunk at a time and on all cores.

`rows_per_chunk` is the rule for how many rows to take at once. All chunks of a run have the same size, so a JAX
function is compiled only once.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from equicea._core.cores import one_blas_thread, workers

# Called with the rows done and the rows in all.
Progress = Callable[[int, int], None]

# How many numbers the arrays of one chunk may hold together.
FITS_IN_CACHE = 2**18  # for arithmetic: more spills out of the processor's cache, and less leaves threads waiting
FITS_IN_MEMORY = 2**22  # for work that is chunked only to bound its memory, and runs smaller chunks inside

# A compiled function is compiled again for each new number of rows. So where that number changes from call to call, the
# chunk has a fixed size, and a short call is padded.
COMPILED_ROWS = 128
COMPILED_DERIVATIVE_ROWS = 32


def rows_per_chunk(numbers_per_row: int, *, arrays: int = 1, rows: int | None = None, room: int = FITS_IN_CACHE) -> int:
    """As many rows as fit in `room`: at least one, and no more than the `rows` that there are.

    `numbers_per_row` is the size of one row of the largest array, and `arrays` is roughly how many arrays of that size
    the work holds at once.
    """
    fitting = room // max(1, arrays * int(numbers_per_row))
    return max(1, fitting if rows is None else min(fitting, rows))


def in_chunks(function: Callable[[Any, np.ndarray], Any], rows: Any, size: int) -> Iterator[Any]:
    """`function(chunk, weight)` for each chunk of a pytree of arrays, in order, as NumPy arrays.

    The last chunk is filled up with copies of the last row, whose weight is 0 where the others have 1.
    """
    count = len(jax.tree.leaves(rows)[0])

    def run(start: int) -> Any:
        positions = np.arange(start, start + size)
        taken = slice(start, start + size) if start + size <= count else np.minimum(positions, count - 1)
        result = function(jax.tree.map(lambda x: x[taken], rows), (positions < count).astype(float))
        return jax.tree.map(np.asarray, result)

    starts, step = range(0, count, size), 4 * workers()
    with one_blas_thread(), ThreadPoolExecutor(workers()) as pool:
        yield run(0)  # alone, so that one thread compiles
        # A few at a time: memory stays bounded, and an interrupt is heard at once.
        for first in range(1, len(starts), step):
            yield from pool.map(run, starts[first : first + step])


def by_row(function: Callable[[Any], Any], rows: Any, size: int, progress: Progress | None = None) -> Any:
    """`function(rows)` for a function whose results have a row for each row that it is given."""
    count = len(jax.tree.leaves(rows)[0])
    whole = None
    for number, part in enumerate(in_chunks(lambda chunk, _: function(chunk), rows, size)):
        if whole is None:
            whole = jax.tree.map(lambda x: np.empty((count, *x.shape[1:]), x.dtype), part)
        start, end = number * size, min((number + 1) * size, count)
        for target, source in zip(jax.tree.leaves(whole), jax.tree.leaves(part), strict=True):
            target[start:end] = source[: end - start]
        if progress:
            progress(end, count)
    return whole
