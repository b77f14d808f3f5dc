"""How a kernel is compiled and where it is cached."""

import getpass
import os
import subprocess
import tempfile
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from inpaint.linalg import compiling, intrinsics, simd
from inpaint.linalg.jit import Kernel
from inpaint.linalg.linking import WholeKernelCompiler
from inpaint.linalg.parallel import CORES

# Serial and without the GIL: numba's own threading aborts the process when two runs enter it at once.
_OPTIONS = {"nopython": True, "nogil": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Dispatcher(CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=_OPTIONS, pipeline_class=WholeKernelCompiler)
        self.callee = _Callee(function, targetoptions=_OPTIONS | {"no_cpython_wrapper": True})
        self.elsewhere: subprocess.Popen[bytes] | None = None
        try:
            self._cache = _Cache(function)
        except RuntimeError:  # Neither the install folder nor the home folder is writable.
            if folder := _private_folder():
                numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
                self._cache = _Cache(function)

    def compile(self, sig: Any) -> Any:
        """Load the kernel for these argument types, or compile it."""
        with compiling.off_the_clock(), nullcontext() if self._is_cached(sig) else compiling.announced():
            if self.elsewhere:
                self.elsewhere.wait()
            with global_compiler_lock, compiling.holding_signals():
                return super().compile(sig)

    def compile_ahead(self, kernel: Kernel, example: tuple) -> None:
        """Start another process on what `compile` would do, if that is worth it."""
        sig = tuple(map(self.typeof_pyval, example))
        if CORES > 1 and self.elsewhere is None and isinstance(self._cache, _Cache) and not self._is_cached(sig):
            self.elsewhere = compiling.in_another_process(partial(_compile, kernel, sig))

    def _is_cached(self, sig: Any) -> bool:
        return isinstance(self._cache, _Cache) and self._cache.holds(sig, self.targetdescr.target_context.codegen())


def _compile(kernel: Kernel, sig: Any) -> None:
    kernel.dispatcher.compile(sig)


class _Callee(CPUDispatcher):
    """A kernel as other kernels call it."""

    def compile(self, sig: Any) -> Any:
        compiling.deliver_signals()
        return super().compile(sig)


class _Cache(FunctionCache):
    """numba's cache notices a change only to a kernel's own file, and would keep stale copies of its callees."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        files = map(Path, sorted(_sources(self._py_func, {intrinsics.__file__, simd.__file__})))
        return super()._index_key(sig, codegen), tuple(file.stat().st_mtime for file in files if file.exists())

    def holds(self, sig: Any, codegen: Any) -> bool:
        try:
            return self._index_key(sig, codegen) in self._cache_file._load_index()
        except OSError:
            return False


def _sources(function: Any, files: set[str]) -> set[str]:
    """Add the files of a function and of the kernels within its reach."""
    if function.__code__.co_filename not in files:
        files.add(function.__code__.co_filename)
        for value in list(function.__globals__.values()):
            is_ours = isinstance(value, ModuleType) and value.__name__.startswith("inpaint.")
            for item in list(vars(value).values()) if is_ours else [value]:
                if isinstance(item, Kernel):
                    _sources(item.py_func, files)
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
