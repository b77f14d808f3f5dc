"""Take the docs' pictures of the app: app-run.gif, app.png and app-damage.png.

    python -m benchmarks.screenshots

A screenshot takes longer than a frame lasts. So the server's pace is stretched, and the recording is sped up as much.
"""

import io
import itertools
import sys
import time
from dataclasses import replace
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from inpaint.ui import pace, transport
from tests.ui.driver import APP, Tab, open_browser, serve

_FOLDER = Path(__file__).parents[1] / "docs/images"
_STRETCH = 10
_FRAME_SECONDS, _FIRST_SECONDS, _LAST_SECONDS = 0.2, 1.0, 4.0
_MAIN_AREA, _GIF_WIDTH, _GIF_COLOURS = (295, 60, 1430, 852), 760, 96


def serve_slowly() -> None:
    from streamlit.web import cli

    usual = pace.PACES[pace.DEMONSTRATION]
    pace.PACES[pace.DEMONSTRATION] = replace(usual, duration=usual.duration * _STRETCH)
    pace.LONGEST_INTERVAL *= _STRETCH
    transport.PACED_REFRESH_SECONDS *= _STRETCH
    cli.main(["run", str(APP)])


def shot(tab: Tab) -> Image.Image:
    return Image.open(io.BytesIO(tab.page.screenshot())).convert("RGB")


def record(tab: Tab) -> tuple[list[Image.Image], list[float]]:
    """The frames of a Run, and how long each lasts at the true pace."""
    frames, times = [shot(tab)], []
    tab.press("Run")
    tab.wait_for_points("rmse", 1)
    while "Finished" not in tab.status.inner_text():
        times.append(time.monotonic() / _STRETCH)
        frames.append(shot(tab))
        time.sleep(max(0, (times[-1] + _FRAME_SECONDS) * _STRETCH - time.monotonic()))
    times.append(time.monotonic() / _STRETCH)
    tab.page.mouse.move(0, 0)
    tab.page.wait_for_timeout(3000)
    lengths = [later - earlier for earlier, later in itertools.pairwise(times)]
    return [*frames, shot(tab)], [_FIRST_SECONDS, *lengths, _LAST_SECONDS]


def save_gif(frames: list[Image.Image], seconds: list[float]) -> None:
    """With one palette and no dithering, what stands still costs nothing."""
    small = [frame.crop(_MAIN_AREA) for frame in frames]
    for frame in small:
        frame.thumbnail((_GIF_WIDTH, _GIF_WIDTH), Image.Resampling.LANCZOS)
    palette = small[-1].quantize(_GIF_COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in small)
    durations = [round(1000 * length) for length in seconds]
    first.save(_FOLDER / "app-run.gif", save_all=True, append_images=rest, duration=durations, loop=0, optimize=True)


def main() -> None:
    with serve(("benchmarks.screenshots", "serve")) as server, open_browser() as browser:
        tab = Tab(browser, f"{server.url}/hyperspectral?picture=faulty-sensor")
        expect(tab.page.locator("[data-chart=spectrum] .scatterlayer .trace")).to_be_attached()
        tab.page.wait_for_timeout(2000)
        shot(tab).save(_FOLDER / "app-damage.png", optimize=True)
        tab.page.close()
        tab = Tab(browser, server.url)
        tab.page.wait_for_function("window.Plotly")
        frames, seconds = record(tab)
    frames[-1].save(_FOLDER / "app.png", optimize=True)
    save_gif(frames, seconds)


if __name__ == "__main__":
    serve_slowly() if sys.argv[1:] == ["serve"] else main()
