"""How long a stroke of the brush takes, from the button's release until its fill is on the screen.

    python -m benchmarks.touch_up [large]

The same blemishes are painted in a small photograph and in a large one, since the cost should follow the hole alone.
Beside each is the time that OpenCV's Telea fill takes for the same mask, with no app around it.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import cv2
import numpy as np
import psutil
from PIL import Image
from playwright.sync_api import Browser

from benchmarks.measure import duration, row, table, timed
from inpaint.io.samples import SAMPLES
from tests.ui.driver import Server, Tab, open_browser, serve

_SHAPES, _BRUSHES = ((750, 1000), (3000, 4000)), (12, 30, 100)
_PLACES = [(150 + 110 * index, 200 + 150 * index) for index in range(5)]
_COLUMNS = ("photograph", "blemish", "on the screen", "slowest", "server's processor time", "Telea alone")
_TIME_STROKES = """() => {
    const root = document.querySelector(".ti-retoucher:not([hidden])");
    addEventListener("pointerup", () => (window.stroke = new Promise((report) => {
        const released = performance.now();
        const painted = () => requestAnimationFrame(() => report((performance.now() - released) / 1000));
        new MutationObserver(() => root.ariaBusy === "false" && painted()).observe(root, { attributes: true });
    })), true);
}"""


def photograph(height: int, width: int) -> np.ndarray:
    """A sample, mirrored out to this size, so that it has real detail everywhere."""
    data = SAMPLES["coffee"].load().data
    return np.pad(data, ((0, height - data.shape[0]), (0, width - data.shape[1]), (0, 0)), "symmetric")


def measure(browser: Browser, server: Server, path: Path, picture: np.ndarray) -> None:
    tab, process = Tab(browser, server.url), psutil.Process(server.pid)
    tab.upload(path)
    tab.wait_for_brush()
    tab.page.evaluate(_TIME_STROKES)

    def stroke(place: tuple[int, int]) -> tuple[float, float]:
        before = sum(process.cpu_times()[:2])
        tab.page.mouse.click(*tab.on_screen("paint", *place, picture.shape[1]))
        seconds = tab.page.evaluate("stroke")
        time.sleep(0.3)
        return seconds, sum(process.cpu_times()[:2]) - before

    stroke((650, 100))  # This one waits for the kernels.
    for brush in _BRUSHES:
        tab.page.get_by_label("Brush size").fill(str(brush))
        waits, work = zip(*map(stroke, _PLACES), strict=True)
        mask = cv2.circle(np.zeros(picture.shape[:2], np.uint8), _PLACES[0][::-1], brush // 2, 1, -1)
        telea = timed(lambda mask=mask: cv2.inpaint(picture, mask, 3, cv2.INPAINT_TELEA)).seconds
        figures = statistics.median(waits), max(waits), statistics.median(work), telea
        print(row(f"{picture.size / 3e6:.2g} megapixels", f"{brush} pixels", *map(duration, figures)), flush=True)
    tab.page.close()


def main() -> None:
    print(table(_COLUMNS, ()))
    with serve() as server, open_browser() as browser, tempfile.TemporaryDirectory() as folder:
        for shape in _SHAPES["large" in sys.argv :]:
            picture, path = photograph(*shape), Path(folder, "photograph.jpg")
            Image.fromarray(picture).save(path, quality=92)
            measure(browser, server, path, picture)


if __name__ == "__main__":
    main()
