"""Keeps the functions that we compile in the user's cache folder, so that the next run starts sooner.

This is JAX's persistent compilation cache. JAX has one setting for the whole process, so ours is in force only while
our own functions run, and a caller's JAX code is not affected.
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
_FOLDER_SETTING = "jax_compilation_cache_dir"
_LEAST_SECONDS_SETTING = "jax_persistent_cache_min_compile_time_secs"
# JAX compresses an entry with Zstandard if that library is installed, and else with zlib.
_ZSTANDARD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK_HEADER_BYTES = 3


@shared
@contextmanager
def keeping_compiled() -> Iterator[None]:
    """Store on disk whatever JAX compiles in this block, unless the caller has set up a cache or turned it off."""
    callers_settings = {name: getattr(jax.config, name) for name in (_FOLDER_SETTING, _LEAST_SECONDS_SETTING)}
    caller_has_chosen = callers_settings[_FOLDER_SETTING] or not jax.config.values["jax_enable_compilation_cache"]
    folder = None if caller_has_chosen else _cache_folder()
    if folder is None:
        yield
        return

    # An entry that cannot be read or written only costs a compilation, so JAX's warning would be noise.
    earlier_filters = list(warnings.filters)
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache")
    our_filters = [each for each in warnings.filters if each not in earlier_filters]
    _configure({_FOLDER_SETTING: str(folder), _LEAST_SECONDS_SETTING: 0})
    try:
        yield
    finally:
        _configure(callers_settings)
        warnings.filters[:] = [each for each in warnings.filters if each not in our_filters]  # type: ignore[index]


def _configure(settings: dict[str, object]) -> None:
    """Change JAX's cache settings, and make them take effect."""
    for name, value in settings.items():
        jax.config.update(name, value)
    reset_cache()  # or else JAX keeps to what was set at its first compilation


@functools.cache
def _cache_folder() -> Path | None:
    """Our folder in the user's cache, created and tidied once in each process. None if there is nowhere to write."""
    try:
        folder = platformdirs.user_cache_path("equicea", appauthor=False)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tidy(folder)
    except (OSError, RuntimeError):  # the second means that there is no home folder
        return None
    return folder


def tidy(folder: Path, most_bytes: int = MOST_BYTES) -> None:
    """Delete incomplete entries, and the least recently used ones, until the rest fit in `most_bytes`.

    JAX needs a further package to bound its cache, and never replaces an entry that a killed process left half written.
    Only the entries written since the last tidying are checked for that.
    """
    stamp = folder / "tidied"
    last_tidied = stamp.stat().st_mtime_ns if stamp.exists() else 0
    stamp.touch()

    statuses = {}
    for file in (*folder.glob("*-cache"), *folder.glob("*.compiled")):  # the second are an earlier release's
        with suppress(OSError):  # another process may be tidying too
            statuses[file] = file.stat()

    def last_used(file: Path) -> float:
        return max(statuses[file].st_atime, statuses[file].st_mtime)

    bytes_kept = 0
    for file in sorted(statuses, key=last_used, reverse=True):
        size = statuses[file].st_size
        fits = bytes_kept + size <= most_bytes
        was_checked = statuses[file].st_mtime_ns < last_tidied
        with suppress(OSError):
            if fits and (was_checked or _is_complete(file)):
                bytes_kept += size
            else:
                file.unlink()


def _is_complete(entry: Path) -> bool:
    """Whether the compressed entry was written to its end."""
    stored = entry.read_bytes()
    if stored.startswith(_ZSTANDARD_MAGIC):
        return _zstandard_length(stored) == len(stored)
    try:
        return bool(zlib.decompress(stored))
    except zlib.error:
        return False


def _zstandard_length(stored: bytes) -> int | None:
    """The length that a Zstandard frame's headers give it (RFC 8878, section 3.1.1); None if they are cut off.

    This needs no library, so an entry that another Python wrote in the same folder is checked too.
    """
    offset = len(_ZSTANDARD_MAGIC)
    if len(stored) <= offset:
        return None

    # The bits of the frame header's first byte give the lengths of its other fields.
    descriptor = stored[offset]
    single_segment = (descriptor >> 5) & 1
    window_bytes = 0 if single_segment else 1
    dictionary_bytes = (0, 1, 2, 4)[descriptor & 0b11]
    content_size_bytes = (single_segment, 2, 4, 8)[descriptor >> 6]
    checksum_bytes = 4 if descriptor & 0b100 else 0
    offset += 1 + window_bytes + dictionary_bytes + content_size_bytes

    while offset + _BLOCK_HEADER_BYTES <= len(stored):
        block_header = int.from_bytes(stored[offset : offset + _BLOCK_HEADER_BYTES], "little")
        is_last = block_header & 1
        block_type = (block_header >> 1) & 0b11
        content_bytes = 1 if block_type == 1 else block_header >> 3  # type 1 stores one byte, to be repeated
        offset += _BLOCK_HEADER_BYTES + content_bytes
        if is_last:
            return offset + checksum_bytes
    return None
