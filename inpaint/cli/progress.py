"""A progress bar on a terminal. In a log, a tiled run leaves a line now and then."""

import sys
import time
from typing import Self

from tqdm import tqdm

from inpaint.cli import console
from inpaint.engine import Progress

_SECONDS_BETWEEN_LINES = 10
_TILES = "{desc} {percentage:3.0f}%|{bar}| {n} of {total} tiles, {remaining} left"
_WHOLE = "{desc} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"


class ProgressBar:
    def __init__(self, name: str, quiet: bool) -> None:
        self._name, self._quiet = console.printable(name), quiet
        self._bar: tqdm | None = None
        self._first: tuple[float, float] | None = None
        self._last_line = time.monotonic()

    def __call__(self, progress: Progress) -> None:
        if self._quiet:
            return
        if sys.stderr.isatty():
            self._draw(progress)
        elif progress.tiles > 1:
            self._log(progress.tiles_done, progress.tiles)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _draw(self, progress: Progress) -> None:
        done, total = (progress.tiles_done, progress.tiles) if progress.tiles > 1 else (progress.share, 1)
        if self._bar is None:
            layout = _TILES if total > 1 else _WHOLE
            self._bar = tqdm(
                desc=self._name, total=total, initial=done, bar_format=layout, leave=False, miniters=0, smoothing=0
            )
        self._bar.set_postfix_str(str(progress.phase), refresh=False)
        self._bar.update(done - self._bar.n)

    def _log(self, done: float, total: float) -> None:
        now, is_first = time.monotonic(), self._first is None
        started, resumed = self._first = self._first or (now, done)
        if is_first:
            console.say(f"{self._name}: {done} of {total} tiles done")
        elif done > resumed and now - self._last_line >= _SECONDS_BETWEEN_LINES:
            left = tqdm.format_interval((now - started) * (total - done) / (done - resumed))
            console.say(f"{self._name}: {done} of {total} tiles done, {left} left")
            self._last_line = now
