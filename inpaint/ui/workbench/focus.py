"""Where in the picture the visitor is looking, and taking them somewhere else."""

from dataclasses import dataclass

from inpaint.ui.link import Link
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench.look import show_layer
from inpaint.ui.workbench.panes import Window
from inpaint.ui.workbench.problem import Source


@dataclass
class Focus:
    pixel: tuple[int, int]
    window: Window | None = None
    #: How often the view has been sent to `pixel`. The viewer zooms in on it whenever this rises.
    jumps: int = 0

    def pick(self, pixel: list[int] | None) -> None:
        if pixel:
            self.pixel = int(pixel[0]), int(pixel[1])

    def zoom(self, window: list[int] | None) -> None:
        self.window = tuple(map(int, window)) if window else None


def focus_on(link: Link, source: Source) -> Focus:
    height, width = source.scene.data.shape[:2]
    return current_visit().keep(link.key("focus"), lambda: Focus((height // 2, width // 2)), source.serial)


def go_to(link: Link, source: Source, row: int, column: int, band: int, date: int | None = None) -> None:
    """Show one value. Call it from a callback, since it sets widgets."""
    focus = focus_on(link, source)
    focus.pixel, focus.jumps = (row, column), focus.jumps + 1
    show_layer(link, source, band, date)
