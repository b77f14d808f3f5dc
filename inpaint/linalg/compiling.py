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

_CHILD = """
import base64, gc, os, pickle, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()  # Ends with the parent.
sys.path[:] = sys.argv[2:]
gc.disable()
work = pickle.loads(base64.b64decode(sys.argv[1]))
gc.freeze()
gc.enable()
work()
os._exit(0)  # Someone may be waiting, and tidying up takes a while.
"""


class _Stopwatch:
    """Runs while any thread is inside `running`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.users, self._earlier, self._since = 0, 0.0, 0.0

    def seconds(self) -> float:
        with self._lock:
            return self._earlier + (time.perf_counter() - self._since if self.users else 0.0)

    @contextmanager
    def running(self) -> Iterator[None]:
        with self._lock:
            self._since = self._since if self.users else time.perf_counter()
            self.users += 1
        try:
            yield
        finally:
            with self._lock:
                self.users -= 1
                self._earlier += 0.0 if self.users else time.perf_counter() - self._since


_preparing, _compiling = _Stopwatch(), _Stopwatch()
#: Mark the loading or compiling of a kernel, and mark compiling alone.
off_the_clock, announced = _preparing.running, _compiling.running
_held: list[Callable[[], Any]] = []


def is_compiling() -> bool:
    """Tell whether any thread is waiting for a kernel that was not in the cache."""
    return _compiling.users > 0


def clock() -> float:
    """Tell the time as `perf_counter` does, on a clock that stands still while a kernel is loaded or compiled."""
    return time.perf_counter() - _preparing.seconds()


def in_another_process(work: Callable[[], object]) -> subprocess.Popen[bytes] | None:
    """Start work that fills the cache, and end it on exit. A thread would not do: numba mostly holds the GIL."""
    # Where Python is embedded, as in QGIS, the executable is the host program.
    if not Path(sys.executable or "").name.lower().startswith("python"):
        return None
    job, quiet = base64.b64encode(pickle.dumps(work)).decode(), subprocess.DEVNULL
    try:  # -P keeps the user's own folder from shadowing the first imports.
        command = [sys.executable, "-P", "-c", _CHILD, job, *map(str, sys.path)]
        child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet)
    except OSError:
        return None
    atexit.register(_end, child)
    return child


def _end(child: subprocess.Popen[bytes]) -> None:
    with child:  # This closes its pipe and waits.
        child.kill()


@contextmanager
def holding_signals() -> Iterator[None]:
    """Put off the handlers of Ctrl-C and SIGTERM until `deliver_signals`, or the end.

    LLVM calls back into Python. An exception that a handler raises there is dropped, and the machine code with it.
    """
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM) if _is_main_thread()}
    ours: dict[int, Any] = {number: handler for number, handler in handlers.items() if callable(handler)}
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
