"""Give the app a head start. This module imports nothing heavy, since it runs before the server does."""

import gc
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from inpaint.linalg import compiling

_KERNELS = Path(compiling.__file__).parent


@cache
def compile_on_first_start() -> None:
    """Compile every kernel in another process, if this installation has never done so."""
    if _claim_first_start():
        compiling.in_another_process(_compile_everything)


@contextmanager
def importing_quickly() -> Iterator[None]:
    """Imports make many objects and no garbage, and looking for it takes a fifth of their time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _claim_first_start() -> bool:
    """Leave a mark where numba keeps its cache. Asking numba itself would take as long as the head start is worth."""
    sources = sorted((str(file), file.stat().st_mtime) for file in _KERNELS.glob("*.py"))
    name = f"tensor-inpaint-{hashlib.sha256(repr((sources, sys.version)).encode()).hexdigest()[:16]}.started"
    for place in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), _KERNELS / "__pycache__", "~/.cache/numba")):
        with suppress(OSError, RuntimeError):  # It cannot be written, or there is no home.
            mark = Path(str(place), name).expanduser()
            if mark.exists():
                return False
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.touch()
            return True
    return False


def _compile_everything() -> None:
    with importing_quickly():
        warm = import_module("inpaint.engine.warm")
    warm.compile_everything()
