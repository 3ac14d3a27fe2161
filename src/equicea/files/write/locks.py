"""Retries a file operation while OneDrive, a virus scanner or a search indexer briefly holds the file."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.02, 0.5  # seconds


def when_unlocked(action: Callable[[], T], patience: float) -> T:
    """Tries the action for up to `patience` seconds, and then lets its error through.

    Windows reports a lock as a denied permission. Other systems do so too, or say "busy", on a Windows drive.
    """
    pause, waited = _FIRST_PAUSE, 0.0
    while True:
        try:
            return action()
        except OSError as error:
            may_be_locked = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not may_be_locked or waited >= patience:
                raise
        time.sleep(pause)
        waited += pause
        pause = min(2 * pause, _LONGEST_PAUSE)
