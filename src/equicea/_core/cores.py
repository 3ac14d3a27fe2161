"""How many threads we run, and how we keep the linear algebra library (BLAS) from competing with them."""

import functools
import os
from contextlib import AbstractContextManager

from threadpoolctl import ThreadpoolController

from equicea._core.sharing import shared

_MOST_WORKERS = 8


def workers() -> int:
    """The number of threads to run: one for each core that this process may use, up to a limit."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST_WORKERS)


@shared
def one_blas_thread() -> AbstractContextManager:
    """Limit BLAS to one thread. On matrices as small as ours, more only wait for one another and take our cores."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> ThreadpoolController:
    """The loaded libraries that have thread pools. Finding them is slow, so it is done once."""
    return ThreadpoolController()
