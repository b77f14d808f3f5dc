"""What the rest of the program needs while the compiler works: to know of it, to leave it off the clock, and Ctrl-C."""

import atexit
import base64
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from inpaint.linalg.parallel import CORES

_CHILD = """
import base64, gc, os, pickle, sys
gc.disable()
sys.path[:] = sys.argv[2:]
kernel, signature = pickle.loads(base64.b64decode(sys.argv[1]))
kernel.compile(signature)
os._exit(0)  # Someone is waiting, and tidying up takes a while.
"""
_lock = threading.Lock()
_waiters = 0
_waited = 0.0  # In all, before the present wait.
_since = 0.0
_held: list[Callable[[], Any]] = []


def is_compiling() -> bool:
    """Tell whether any thread is waiting for a kernel that was not in the cache."""
    return _waiters > 0


def compiling_seconds() -> float:
    """Return for how long `is_compiling` has been true in this process."""
    with _lock:
        return _waited + (time.perf_counter() - _since if _waiters else 0.0)


@contextmanager
def waiting() -> Iterator[None]:
    """Mark a wait for the compiler."""
    global _waiters, _waited, _since  # noqa: PLW0603
    with _lock:
        _since = _since if _waiters else time.perf_counter()
        _waiters += 1
    try:
        yield
    finally:
        with _lock:
            _waiters -= 1
            _waited += 0.0 if _waiters else time.perf_counter() - _since


def in_another_process(kernel: Any, signature: tuple) -> subprocess.Popen[bytes] | None:
    """Start compiling a kernel into the cache. A thread would not do: most of numba is Python, and holds the GIL."""
    # Where Python is embedded, as in QGIS, the executable is the host program.
    if CORES == 1 or not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    job, quiet = base64.b64encode(pickle.dumps((kernel, signature))).decode(), subprocess.DEVNULL
    try:  # -P keeps the user's own folder from shadowing the first imports.
        command = [sys.executable, "-P", "-c", _CHILD, job, *map(str, sys.path)]
        child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    except OSError:
        return None
    atexit.register(child.wait)
    atexit.register(child.kill)
    return child


@contextmanager
def holding_signals() -> Iterator[None]:
    """Put off the handlers of Ctrl-C and SIGTERM until `deliver_signals`, or the end.

    LLVM calls back into Python. An exception that a handler raises there is dropped, and the machine code with it.
    """
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if _is_main_thread()}
    ours = {number: handler for number, handler in handlers.items() if callable(handler)}
    try:
        for number in ours:
            signal.signal(number, lambda number, frame: _held.append(partial(ours[number], number, frame)))
        yield
    finally:
        for number, handler in ours.items():
            signal.signal(number, handler)
        deliver_signals()


def deliver_signals() -> None:
    """Run the handlers that were put off."""
    while _is_main_thread() and _held:
        _held.pop(0)()


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
