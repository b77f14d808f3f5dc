"""How every numba kernel is compiled and where it is cached.

A first run waits for the compiler, about 10 ms a line. Scalar loops over arrays that NumPy allocated cost no more than
that. Array expressions, reductions, reshaping and allocation each bring in far more of numba's own code.
"""

import getpass
import os
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.extending import _Intrinsic
from numba.core.registry import CPUDispatcher

from inpaint.linalg import compiling
from inpaint.linalg.linking import WholeKernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and without the GIL: numba's own threading aborts the process when two runs enter it at once.
_OPTIONS = {"nopython": True, "nogil": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it beside its source, in the home folder or in a temporary one."""
    return cast("Function", function if numba.config.DISABLE_JIT else Kernel(function))  # type: ignore[attr-defined]


class Kernel(CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=_OPTIONS, pipeline_class=WholeKernelCompiler)
        self._callee = _Callee(function, targetoptions=_OPTIONS | {"no_cpython_wrapper": True})
        self._elsewhere: subprocess.Popen[bytes] | None = None
        try:
            self._cache = _Cache(function)
        except RuntimeError:  # Neither the install folder nor the home folder is writable.
            if folder := _private_folder():
                numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
                self._cache = _Cache(function)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @property
    def _numba_type_(self) -> Any:
        return self._callee._numba_type_

    def compile(self, sig: Any) -> Any:
        """Load the kernel for these argument types, or compile it."""
        if self._elsewhere and self._elsewhere.poll() is None:
            with compiling.waiting():
                self._elsewhere.wait()
        with global_compiler_lock, compiling.holding_signals():
            if self.is_cached(sig):
                return super().compile(sig)
            with compiling.waiting():
                return super().compile(sig)

    def compile_ahead(self, *example: Any) -> None:
        """Have another core compile the kernel for arguments like these, if it is not cached. Return at once."""
        if self._elsewhere is None and isinstance(self._cache, _Cache):
            sig = tuple(map(self.typeof_pyval, example))
            if not self.is_cached(sig):
                self._elsewhere = compiling.in_another_process(self, sig)

    def is_cached(self, sig: Any) -> bool:
        """Tell whether the kernel for these argument types is on disk."""
        return isinstance(self._cache, _Cache) and self._cache.holds(sig, self.targetctx.codegen())


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it."""

    def compile(self, sig: Any) -> Any:
        compiling.deliver_signals()
        return super().compile(sig)


class _Cache(FunctionCache):
    """numba's cache notices a change only to a kernel's own file, and would keep stale copies of its callees."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        files = map(Path, sorted(_sources(self._py_func, set())))
        return super()._index_key(sig, codegen), tuple(file.stat().st_mtime for file in files if file.exists())

    def holds(self, sig: Any, codegen: Any) -> bool:
        try:
            return self._index_key(sig, codegen) in self._cache_file._load_index()
        except OSError:
            return False


def _sources(function: Any, files: set[str]) -> set[str]:
    """Add the files of a function and of the kernels and intrinsics within its reach."""
    if function.__code__.co_filename not in files:
        files.add(function.__code__.co_filename)
        for value in list(function.__globals__.values()):
            is_ours = isinstance(value, ModuleType) and value.__name__.startswith("inpaint.")
            for item in list(vars(value).values()) if is_ours else [value]:
                if isinstance(item, Kernel | _Intrinsic):
                    _sources(item.__wrapped__, files)
    return files


def _private_folder() -> Path | None:
    """Return a temporary folder that only this user can write: numba executes what it finds in its cache."""
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"tensor-inpaint-kernels-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    shared = isinstance(user, int) and (status.st_uid != user or status.st_mode & 0o077)
    return None if shared else folder
