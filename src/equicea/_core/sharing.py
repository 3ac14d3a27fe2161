"""Changing a setting of the whole process for as long as any of our threads needs it."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any


def shared(change: Callable[[], AbstractContextManager]) -> Callable[[], Any]:
    """Let overlapping `with` blocks, in any threads, share one use of the context manager that `change` makes.

    The first block to enter makes the change, and the last to leave undoes it. What the returned function gives can
    also decorate a function, as with `contextmanager`.
    """
    lock = threading.Lock()
    active_change = ExitStack()
    users = 0

    @contextmanager
    @functools.wraps(change)
    def block() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                active_change.enter_context(change())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    active_change.close()

    return block
