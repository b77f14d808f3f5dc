"""Kernels: functions that numba compiles on first use. Importing numba takes most of a second, so that waits too.

A first run waits for the compiler, about 10 ms a line. Scalar loops over arrays that NumPy allocated cost no more than
that. Array expressions, reductions, reshaping and allocation each bring in far more of numba's own code.
"""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from inpaint.linalg import compiling

Function = TypeVar("Function", bound=Callable[..., Any])

#: Wrap a literal in this before passing it on: numba compiles a callee, even `max`, anew for each literal integer.
integer = cast("Callable[[int], int]", np.intp)

_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it beside its source, in the home folder or in a temporary one."""
    return cast("Function", Kernel(function))


class Kernel:
    """A function that Python and other kernels can call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.dispatcher)(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @property
    def dispatcher(self) -> Any:
        """numba's side of the kernel."""
        with compiling.off_the_clock(), _lock:
            from inpaint.linalg.dispatch import Dispatcher

            self._dispatcher = self._dispatcher or Dispatcher(self.py_func)
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher.callee._numba_type_

    def compile_ahead(self, *example: Any) -> None:
        """Have another core compile the kernel for arguments like these, if it is not cached. Return at once."""
        self.dispatcher.compile_ahead(self, example)
