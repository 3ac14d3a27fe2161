"""A lock that lets one process or thread at a time write to a folder. It is released if its holder is killed."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def taking_turns(folder: Path) -> Iterator[None]:
    """Waits for the folder. On a file system that has no locks, goes ahead without."""
    held = None
    try:
        with suppress(OSError):
            if sys.platform == "win32":
                held = _create_when_gone(folder / ".equicea-lock", os.O_TEMPORARY)
            else:
                import fcntl

                held = os.open(folder, os.O_RDONLY)
                fcntl.flock(held, fcntl.LOCK_EX)
        yield
    finally:
        if held is not None:
            os.close(held)


def _create_when_gone(path: Path, flags: int, patience: float = 30) -> int:
    """Windows cannot lock a folder, but deletes a temporary file once it is closed."""
    deadline = time.monotonic() + patience
    while True:
        try:
            return os.open(path, os.O_CREAT | os.O_EXCL | flags)
        except (FileExistsError, PermissionError):  # the second while it is being deleted
            if time.monotonic() > deadline:
                raise
            time.sleep(0.05)
