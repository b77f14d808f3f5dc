"""Writing that either finishes or leaves everything as it was."""

import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

from inpaint.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse, before the long work, a path at which no file could be made."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}: it is {'a folder' if path.is_dir() else 'not an ordinary file'}.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {_reason(error)}.") from error


@contextmanager
def draft_of(path: Path, companions: Sequence[str] = (), scratch: Path | None = None) -> Iterator[Path]:
    """Yield a path to write to. On success, that file and its `companions` take their places beside `path`.

    A companion that was not written is removed, since it would describe the file that was replaced.
    The draft lies under `scratch`, which must be on the same file system, or else beside `path`.
    """
    try:
        with TemporaryDirectory(prefix=".inpaint-", dir=scratch or path.parent, ignore_cleanup_errors=True) as folder:
            drafts = Path(folder, "new")
            drafts.mkdir()
            yield drafts / path.name
            _publish(drafts, path.parent, [*companions, path.name])
    except OSError as error:
        raise OSError(error.errno or errno.EIO, f"Could not write {path}: {_reason(error)}") from error


def write_bytes(path: Path, content: bytes) -> None:
    with draft_of(path) as draft:
        draft.write_bytes(content)


def _publish(drafts: Path, folder: Path, names: list[str]) -> None:
    """Move the files in, the main one last. If that is interrupted, put the old ones back."""
    for draft in drafts.iterdir():
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(folder / draft.name, draft)
    *companions, main = names
    old = drafts.with_name("old")
    old.mkdir()
    added = [name for name in companions if not (folder / name).exists()]
    try:
        for name in companions:
            if name not in added:
                (folder / name).replace(old / name)
            if (drafts / name).exists():
                (drafts / name).replace(folder / name)
        (drafts / main).replace(folder / main)
    finally:
        if (drafts / main).exists():
            for name in added:
                (folder / name).unlink(missing_ok=True)
            for kept in old.iterdir():
                kept.replace(folder / kept.name)


def _reason(error: OSError) -> str:
    return (error.strerror or "the write failed, perhaps because the disk is full").lower()
