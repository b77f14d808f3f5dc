"""Keep other processes from spoiling a run: one run to an output at a time, and inputs that hold still."""

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from inpaint.errors import InputError
from inpaint.io.original import stamp_of


class Inputs:
    """The files of a run, as they were when it opened them."""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self._stamps: dict[Path, tuple[int, ...] | None] = {}
        self.add(paths)

    def add(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if path.is_file():
                self._stamps.setdefault(path.absolute(), stamp_of(path))

    def forget(self, *paths: Path) -> None:
        """These were replaced by the run itself."""
        written = {path.resolve() for path in paths}
        self._stamps = {path: stamp for path, stamp in self._stamps.items() if path.resolve() not in written}

    def check(self) -> None:
        for path, stamp in self._stamps.items():
            if (now := stamp_of(path)) != stamp:
                what = "changed" if now else "was removed"
                raise InputError(f"{path.name} {what} during the run, so its fill was not written.")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """If the block fails on a file that has changed, name that as the cause."""
        try:
            yield
        except (ValueError, OSError):
            self.check()
            raise


@contextmanager
def sole_writer(output: Path) -> Iterator[None]:
    """Hold a lock beside `output`. The system lets go of it if the process is killed."""
    path = output.with_name(f".{output.name[:200]}.lock")
    try:
        descriptor = _lock(path)
    except (BlockingIOError, FileExistsError):
        raise InputError(f"Another run is writing {output}; wait for it, or choose another output name.") from None
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _lock(path: Path) -> int:
    if sys.platform == "win32":
        return os.open(path, os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
    import fcntl

    while True:
        descriptor = os.open(path, os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):  # A file system that has no locks.
                return descriptor
            os.close(descriptor)
            raise
        # The last holder may have removed the file between the two calls.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
