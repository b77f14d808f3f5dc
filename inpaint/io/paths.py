"""Paths for the C libraries, which take only UTF-8."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


@contextmanager
def in_utf8(path: Path) -> Iterator[Path]:
    """Yield the path, or a stand-in if it is in another encoding: a link, with links to its sidecars, or a draft."""
    path = path.absolute()
    if _is_utf8(str(path)):
        yield path
        return
    with TemporaryDirectory(prefix="inpaint-") as folder:
        is_new = not path.exists()
        for file in [] if is_new else path.parent.iterdir():
            ending = file.name.removeprefix(path.stem)
            if file == path or (ending != file.name and ending.startswith(".") and _is_utf8(ending)):
                Path(folder, f"file{ending}").symlink_to(file)
        yield Path(folder, f"file{path.suffix}")
        if is_new:
            shutil.move(Path(folder, f"file{path.suffix}"), path)


def _is_utf8(text: str) -> bool:
    return not any("\ud800" <= letter <= "\udfff" for letter in text)
