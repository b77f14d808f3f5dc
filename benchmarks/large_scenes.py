"""Tiling: memory and growth in a cube and a series, seams, a scratched photograph, and a cluster that loses a worker.

python -m benchmarks.large_scenes [flight] [series] [seams] [scratches] [cluster] [--size 0.1]
"""

import argparse
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil
import rasterio
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data as photographs
from skimage.restoration import inpaint_biharmonic

import inpaint
from benchmarks.series import simulated
from inpaint.engine import warm_up
from inpaint.engine.tiles import Tiled
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask
from inpaint.metrics import psnr, rmse

NO_DATA = -9999
FLIGHT_WIDTH, FLIGHT_BANDS = 600, 100
SERIES_DATES, SERIES_SIDE, SERIES_BANDS = 20, 2000, 4
SEAM_REACH = 4


@dataclass(frozen=True)
class Cost:
    seconds: float
    gibibytes: float
    processor_seconds: float

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.gibibytes:.2f} GiB, {self.processor_seconds:.0f} s of processor time"


def start_fill(*arguments: object) -> psutil.Popen:
    return psutil.Popen([sys.executable, "-m", "inpaint", "fill", "--quiet", *map(str, arguments)])


def cost_of_fill(*arguments: object) -> Cost:
    """The wall time of `inpaint fill`, start-up included, and its peak resident memory, sampled every 20 ms."""
    started, peak, used = time.perf_counter(), 0, 0.0
    process = start_fill(*arguments)
    while process.poll() is None:
        peak, used = max(peak, process.memory_info().rss), max(used, sum(process.cpu_times()[:2]))
        time.sleep(0.02)
    if process.returncode:
        raise SystemExit("inpaint fill failed")
    return Cost(time.perf_counter() - started, peak / 2**30, used)


def write_flight_line(path: Path, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Indian Pines mirrored out to size, with noise and dead columns. Returns its first rows, clean, and the mask."""
    ground = SAMPLES["indian-pines"].load().data[..., ::2].astype(np.int16)
    ground = np.pad(ground, ((0, len(ground)), (0, FLIGHT_WIDTH - ground.shape[1]), (0, 0)), "symmetric")
    dead = make_mask("stripes", (1, FLIGHT_WIDTH, FLIGHT_BANDS), 0.1)
    rng, first = np.random.default_rng(0), ground
    with path.open("wb") as file:
        for top in range(0, length, len(ground)):
            rows = (ground + rng.integers(-8, 9, ground.shape, np.int16))[: length - top]
            first = rows if top == 0 else first
            np.where(dead, NO_DATA, rows).astype("<i2").transpose(0, 2, 1).tofile(file)
    path.with_suffix(".hdr").write_text(
        f"ENVI\nsamples = {FLIGHT_WIDTH}\nlines = {length}\nbands = {FLIGHT_BANDS}\ndata type = 2\n"
        f"interleave = bil\nbyte order = 0\ndata ignore value = {NO_DATA}\n"
    )
    return first, np.broadcast_to(dead, first.shape)


def flight(folder: Path, size: float) -> None:
    costs = []
    for length in (round(600 * size), round(6000 * size)):
        truth, dead = write_flight_line(folder / "line.bil", length)
        costs.append(cost_of_fill(folder / "line.bil", "-o", folder / "filled.bil", "--tile", 256))
        first = np.fromfile(folder / "filled.bil", "<i2", truth.size).reshape(-1, FLIGHT_BANDS, FLIGHT_WIDTH)
        quality = psnr(truth, first.transpose(0, 2, 1), dead)
        print(f"flight line {length}×{FLIGHT_WIDTH}×{FLIGHT_BANDS}: {costs[-1]}, {quality:.2f} dB on its first rows")
    print(f"ten times the length takes {costs[1].seconds / costs[0].seconds:.1f} times as long")


def write_series(folder: Path, side: int) -> list[tuple[Path, np.ndarray]]:
    """Compressed GeoTIFFs of a simulated series, a quarter under cloud. Returns each with its clean first rows."""
    ground, days = simulated(SERIES_DATES, 145, SERIES_BANDS)
    rng, files = np.random.default_rng(0), []
    profile = {"crs": "EPSG:32616", "transform": rasterio.Affine(20, 0, 5e5, 0, -20, 4.5e6), "nodata": 0, "tiled": True}
    for date, day in enumerate(days):
        clean = np.pad(ground[date], ((0, side), (0, side), (0, 0)), "symmetric")[:side, :side]
        clean = (clean + rng.integers(-8, 9, clean.shape, np.int16)).astype(np.uint16)
        haze = ndimage.gaussian_filter(rng.normal(size=(side // 4 + 1,) * 2), 3)
        haze = ndimage.zoom(haze, 4, order=1)[:side, :side]
        is_clear = haze < np.quantile(haze, 0.75)
        path = folder / f"scene_{np.datetime64('2024-01-01') + int(day)}.tif"
        with rasterio.open(
            path, "w", "GTiff", side, side, SERIES_BANDS, dtype="uint16", compress="deflate", **profile
        ) as file:
            file.write(clean.transpose(2, 0, 1) * is_clear)
        files.append((path, clean[:256].copy()))
    return files


def series(folder: Path, size: float) -> None:
    costs = []
    for side in (round(SERIES_SIDE * np.sqrt(size) / 2), round(SERIES_SIDE * np.sqrt(size))):
        files = write_series(folder, side)
        costs.append(cost_of_fill("--series", *(path for path, _ in files), "--overwrite", "--workers", 2))
        path, truth = files[len(files) // 2]
        gaps, filled = inpaint.load(path).missing[:256], inpaint.load(path.with_stem(f"{path.stem}_filled")).data[:256]
        shape = f"{SERIES_DATES} dates of {side}×{side}×{SERIES_BANDS}"
        print(f"{shape}: {costs[-1]}, {psnr(truth, filled, gaps):.2f} dB on the middle date's first rows", flush=True)
    print(f"four times the area takes {costs[1].processor_seconds / costs[0].processor_seconds:.1f} times as long")


def seams(folder: Path, size: float) -> None:
    """Seams are judged against the untiled error on the same pixels, since some places are harder than others."""
    astronaut, pines = photographs.astronaut(), SAMPLES["indian-pines"].load().data
    cases = [("astronaut", astronaut, kind, 256) for kind in ("pixels", "text", "scratches", "blocks")]
    cases += [("indian-pines", pines, kind, 80) for kind in ("stripes", "dead-columns", "band-gap")]
    for name, truth, kind, side in cases[:: 1 if size >= 1 else 3]:
        missing = make_mask(kind, truth.shape)
        damaged = np.where(missing, 0, truth)
        whole = inpaint.complete(damaged, missing, tile=False).filled
        run = inpaint.iterate(damaged, missing, tile=side)
        assert isinstance(run.plan, Tiled)
        run.finish()
        tiled, along = run.result().filled, seam_pixels(run.plan)[..., None]
        ratios = [
            rmse(truth, tiled, where) / rmse(truth, whole, where) for where in (missing & along, missing & ~along)
        ]
        print(
            f"{name}/{kind}: untiled {psnr(truth, whole, missing):.2f} dB, in {len(run.plan.tiles)} tiles "
            f"{psnr(truth, tiled, missing):.2f} dB; "
            f"RMSE over untiled {ratios[0]:.3f} along seams, {ratios[1]:.3f} elsewhere"
        )


def seam_pixels(plan: Tiled) -> np.ndarray:
    """Pixels within a few of two tiles."""
    claims = np.zeros(plan.source.shape[:2], int)
    for tile in plan.tiles:
        rows = slice(max(tile.top - SEAM_REACH, 0), tile.bottom + SEAM_REACH)
        claims[rows, max(tile.left - SEAM_REACH, 0) : tile.right + SEAM_REACH] += 1
    return claims > 1


def scratched_photograph(size: float) -> tuple[np.ndarray, np.ndarray]:
    """A 12-megapixel patchwork of photographs at their own resolution, and twenty scratches 2 to 6 pixels wide."""
    height, width = (round(side * np.sqrt(size)) for side in (3000, 4000))
    sources = cycle([photographs.astronaut(), photographs.coffee(), photographs.chelsea(), photographs.rocket()])
    bands = []
    while sum(map(len, bands)) < height:
        picture = next(sources)
        bands.append(np.pad(picture, ((0, 0), (0, width), (0, 0)), "symmetric")[:, :width])
    canvas, rng = Image.new("L", (width, height)), np.random.default_rng(0)
    for _ in range(20):
        ImageDraw.Draw(canvas).line((rng.random(4) * ([width, height] * 2)).tolist(), 255, int(rng.integers(2, 7)))
    return np.vstack(bands)[:height], np.asarray(canvas) > 0


def scratches(folder: Path, size: float) -> None:
    truth, missing = scratched_photograph(size)
    damaged = np.where(missing[..., None], 0, truth)
    print(f"{missing.sum():,} pixels of {truth.shape[0]}×{truth.shape[1]} are scratched")
    fills: dict[str, Callable[[], np.ndarray]] = {
        "scikit-image biharmonic": partial(inpaint_biharmonic, damaged, missing, channel_axis=2),
        "fast quality": lambda: inpaint.complete(damaged, missing, quality="fast").filled,
        "default quality": lambda: inpaint.complete(damaged, missing, quality="default").filled,
    }
    for name, fill in fills.items():
        started = time.perf_counter()
        filled = fill()
        seconds = time.perf_counter() - started
        levels = filled if filled.dtype == np.uint8 else (255 * filled).round()
        print(f"{name}: {seconds:.1f} s, {psnr(truth, levels, missing):.2f} dB")
    Image.fromarray(damaged).save(folder / "photo.png", compress_level=1)
    Image.fromarray(missing).save(folder / "mask.png")
    cost = cost_of_fill(folder / "photo.png", "--mask", folder / "mask.png", "-o", folder / "mended.png")
    print(f"default quality, from PNG to PNG on the command line: {cost}")


def cluster(folder: Path, size: float) -> None:
    from distributed import LocalCluster

    write_flight_line(folder / "line.bil", max(128, round(384 * size)))
    job = folder / "line.bil", "--tile", 128
    alone = cost_of_fill(*job, "-o", folder / "alone.bil")
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as workers:
        started = time.perf_counter()
        process = start_fill(*job, "-o", folder / "shared.bil", "--scheduler", workers.scheduler_address)
        while process.poll() is None and len(list(folder.glob(".shared.bil.tiles/*.npz"))) < 2:
            time.sleep(0.02)
        psutil.Process(workers.workers[0].pid).kill()
        if process.wait():
            raise SystemExit("inpaint fill failed on the cluster")
        seconds = time.perf_counter() - started
    first, second = (inpaint.load(folder / name).data.astype(np.int32) for name in ("alone.bil", "shared.bil"))
    print(
        f"one machine {alone.seconds:.1f} s; two worker processes, one killed midway, {seconds:.1f} s; "
        f"the files differ by at most {np.abs(first - second).max()} levels"
    )


PARTS = {part.__name__: part for part in (flight, series, seams, scratches, cluster)}


def main(argv: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--size", type=float, default=1.0, help="the share of the full size to run at")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part called {unknown.pop()}")
    warm_up("auto")
    for name in arguments.parts or PARTS:
        with TemporaryDirectory() as folder:
            PARTS[name](Path(folder), arguments.size)


if __name__ == "__main__":
    main(sys.argv[1:])
