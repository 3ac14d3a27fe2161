"""Handles requests to stop, such as Ctrl-C, so that a step like replacing a file is never left half done."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNAL_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_STOP_SIGNALS = [getattr(signal, name) for name in _SIGNAL_NAMES if hasattr(signal, name)]  # each system has some


@contextmanager
def stop_requests_go_to(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Send the signals that ask us to stop to `handler`, until the block ends.

    Outside the main thread this does nothing, since only that thread receives signals. A signal that is being ignored,
    as under nohup, stays ignored.
    """
    earlier_handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) not in (None, signal.SIG_IGN):  # None is a C handler, which we cannot restore
                earlier_handlers[number] = signal.signal(number, handler)
    try:
        yield
    finally:
        for number, earlier in earlier_handlers.items():
            signal.signal(number, earlier)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Put off any request to stop until the block has ended, and then act on the first."""
    requests: list[int] = []
    try:
        with stop_requests_go_to(lambda number, _: requests.append(number)):
            yield
    finally:
        if requests:
            signal.raise_signal(requests[0])
