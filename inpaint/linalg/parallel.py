"""One thread pool for kernels and BLAS calls alike.

BLAS is held to one thread while a solver works: its idle threads spin, and would take the cores from the pool. Work is
always cut up by its size and never by the number of cores, so that results do not depend on the machine's size.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from itertools import pairwise
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Output = TypeVar("Output")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_local = threading.local()
_blas_lock = threading.Lock()
_blas_limit = ExitStack()
_blas_users = 0


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return this process's pool. A forked child inherits no threads, so it gets its own."""
    return ThreadPoolExecutor(max(CORES - 1, 1), thread_name_prefix=f"inpaint-{process}")


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  Loads SciPy's own BLAS before the controller lists the libraries.

    return ThreadpoolController()


def parallel_map(function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
    """Return `function` of each item. The caller works too, so nested calls and busy pools cannot deadlock."""
    items = list(items)
    if len(items) < 2 or CORES == 1 or getattr(_local, "serial", False):
        return [function(item) for item in items]
    futures = [_pool(os.getpid()).submit(function, item) for item in items[1:]]
    try:
        done = {0: function(items[0])}
        for position in range(len(items) - 1, 0, -1):
            if futures[position - 1].cancel():
                done[position] = function(items[position])
        return [done[i] if i in done else futures[i - 1].result() for i in range(len(items))]
    finally:
        for future in futures:
            future.cancel()


def spans(length: int, least: int, most_parts: int = 8) -> list[tuple[int, int]]:
    """Cut range(length) into 1, 2, 4, ... equal spans of at least `least` items."""
    parts = 1
    while 2 * parts <= most_parts and length >= 2 * parts * max(least, 1):
        parts *= 2
    return list(pairwise(length * part // parts for part in range(parts + 1)))


@contextmanager
def one_core() -> Iterator[None]:
    """Keep this thread's `parallel_map` calls on this thread."""
    before = getattr(_local, "serial", False)
    _local.serial = True
    try:
        yield
    finally:
        _local.serial = before


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. The limit is process-wide, so the last thread to leave lifts it."""
    global _blas_users  # noqa: PLW0603
    with _blas_lock:
        if _blas_users == 0:
            _blas_limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _blas_users += 1
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users -= 1
            if _blas_users == 0:
                _blas_limit.close()
