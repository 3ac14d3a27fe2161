"""A progress bar that appears only if the work takes more than a moment."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import Progress

_SECONDS_BEFORE_SHOWING = 1.0


@contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function to call with the work done and the work in all. Silent without a terminal or notebook."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, redirect_stdout=False)
    task = bar.add_task(escape(doing))
    start = time.monotonic()

    def report(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        is_slow = time.monotonic() - start > _SECONDS_BEFORE_SHOWING
        can_show = console.is_terminal or console.is_jupyter
        if done < total and is_slow and can_show:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()
