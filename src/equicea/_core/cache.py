"""JAX's cache of compiled functions, in the user's cache folder, for our own work alone.

JAX has one setting for the whole process, so ours is in force only while we compute.
"""

import functools
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import jax
import platformdirs
from jax.experimental.compilation_cache.compilation_cache import reset_cache

from equicea._core.sharing import shared

MOST_BYTES = 256 * 2**20
_FOLDER = "jax_compilation_cache_dir"
_ZSTANDARD = b"\x28\xb5\x2f\xfd"  # how an entry starts where JAX finds that library


@shared
@contextmanager
def keeping_compiled() -> Iterator[None]:
    """What is compiled in the block outlives the process. A cache that the caller set up, or turned off, stays so."""
    theirs = {name: getattr(jax.config, name) for name in (_FOLDER, "jax_persistent_cache_min_compile_time_secs")}
    if theirs[_FOLDER] or not jax.config.values["jax_enable_compilation_cache"] or (folder := _folder()) is None:
        yield
        return
    others = list(warnings.filters)
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")  # that is only a miss
    added = [each for each in warnings.filters if each not in others]
    _configure(dict(zip(theirs, (str(folder), 0), strict=True)))
    try:
        yield
    finally:
        _configure(theirs)
        warnings.filters[:] = [each for each in warnings.filters if each not in added]  # type: ignore[index]


def _configure(settings: dict[str, object]) -> None:
    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()  # or else JAX keeps to what was set at its first compilation


@functools.cache
def _folder() -> Path | None:
    try:
        folder = platformdirs.user_cache_path("equicea", appauthor=False)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tidy(folder)
    except (OSError, RuntimeError):  # no home folder, or none to write in
        return None
    return folder


def tidy(folder: Path, most_bytes: int = MOST_BYTES) -> None:
    """Keep the most recently used entries that are whole and fit.

    JAX needs a further package to bound its cache, and never replaces an entry that a killed process left half done.
    """
    stamp = folder / "tidied"
    checked_until = stamp.stat().st_mtime_ns if stamp.exists() else 0
    stamp.touch()
    entries = []
    for file in (*folder.glob("*-cache"), *folder.glob("*.compiled")):  # the second are an earlier release's
        with suppress(OSError):  # another process may be tidying too
            entries.append((file.stat(), file))
    held = 0
    for status, file in sorted(entries, key=lambda entry: -max(entry[0].st_atime, entry[0].st_mtime)):
        with suppress(OSError):
            if held + status.st_size > most_bytes or (status.st_mtime_ns >= checked_until and not _is_whole(file)):
                file.unlink()
            else:
                held += status.st_size


def _is_whole(entry: Path) -> bool:
    stored = entry.read_bytes()
    if stored.startswith(_ZSTANDARD):
        return _zstandard_length(stored) == len(stored)
    try:
        return bool(zlib.decompress(stored))
    except zlib.error:
        return False


def _zstandard_length(stored: bytes) -> int | None:
    """The length that a Zstandard frame's headers give it (RFC 8878, section 3.1.1); None if they are cut off.

    This needs no library, so an entry that another Python wrote in the same folder is checked too.
    """
    at = len(_ZSTANDARD)
    if len(stored) <= at:
        return None
    descriptor = stored[at]
    single_segment = descriptor >> 5 & 1
    window_bytes = 0 if single_segment else 1
    dictionary_bytes = (0, 1, 2, 4)[descriptor & 3]
    content_size_bytes = (single_segment, 2, 4, 8)[descriptor >> 6]
    checksum_bytes = 4 if descriptor & 4 else 0
    at += 1 + window_bytes + dictionary_bytes + content_size_bytes
    while at + 3 <= len(stored):
        block_header = int.from_bytes(stored[at : at + 3], "little")
        is_last, repeats_one_byte, size = block_header & 1, block_header >> 1 & 3 == 1, block_header >> 3
        at += 3 + (1 if repeats_one_byte else size)
        if is_last:
            return at + checksum_bytes
    return None
