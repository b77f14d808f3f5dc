"""How every numba kernel is compiled and where it is cached."""

import getpass
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Serial and without the GIL: numba's own threading aborts the process when two runs enter it at once.
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache it beside its source, in the home folder or in a temporary one."""
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # Neither the install folder nor the home folder is writable.
        folder = _private_folder()
        if folder:
            numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        compiled = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    return cast("Function", compiled)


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
