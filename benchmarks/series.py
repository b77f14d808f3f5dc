"""Auto on series of dates, beside the biharmonic fill of each date and interpolation in time, from one run.

By default the series are simulated from Indian Pines. `--scorecard FILE` takes them from a module that defines
`all_cases()` and keeps its peers' errors in `SERIES / "peers.json"`. `--picture FILE` draws the manual's example.
"""

import argparse
import json
import runpy
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic

import inpaint
from benchmarks.measure import duration, row, table, timed
from inpaint.engine import warm_up
from inpaint.io.samples import SAMPLES


class Case(NamedTuple):
    """Dates × height × width × bands, with the pixels to fill, to ignore and to score, and any recorded best RMSE."""

    name: str
    truth: NDArray
    times: NDArray
    missing: NDArray
    ignore: NDArray
    scored: NDArray
    best: float = np.inf


def simulated(dates: int, side: int, bands: int) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """Return a series and its days, in which Indian Pines' fields each come into leaf in their own season."""
    rng = np.random.default_rng(0)
    cube = SAMPLES["indian-pines"].load().data[:side, :side].astype(float)
    ground = cube[..., np.linspace(25, 120, bands).astype(int)]
    greenness = cube[..., 40:50].mean(axis=2) / cube[..., 24:30].mean(axis=2)
    peaks = 2 * (greenness - greenness.mean()) / greenness.std()
    days = np.cumsum(rng.integers(5, 30, dates)).astype(float)
    seasons = 1 + 0.15 * np.sin(days[:, None, None] / 58 + peaks / 2)
    series = ground * seasons[..., None] * rng.uniform(0.9, 1.1, (dates, 1, 1, bands))
    return (series * rng.normal(1, 0.005, series.shape)).astype(np.float32), days


def clouds(shape: Sequence[int], blur: float, share: float) -> NDArray[np.bool_]:
    """Cover `share` of every date."""
    noise = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=shape), (0, blur, blur))
    return noise > np.quantile(noise, 1 - share, axis=(1, 2), keepdims=True)


def biharmonic(series: NDArray, missing: NDArray, times: NDArray | None) -> NDArray:
    """Fill each date alone. A blank date is left at zero."""
    del times
    filled = np.where(missing[..., None], 0.0, series).astype(float)
    for date in np.flatnonzero(missing.any(axis=(1, 2)) & ~missing.all(axis=(1, 2))):
        filled[date] = inpaint_biharmonic(filled[date], missing[date].copy(), channel_axis=-1)
    return filled


def linear_in_time(series: NDArray, missing: NDArray, times: NDArray) -> NDArray:
    """Fill each pixel between its nearest observed dates, or with the mean if it has none."""
    filled = np.where(missing[..., None], series[~missing].mean(axis=0), series)
    for down, across in np.argwhere(missing.any(axis=0) & ~missing.all(axis=0)):
        seen = ~missing[:, down, across]
        for course in filled[:, down, across].T:
            course[:] = np.interp(times, times[seen], course[seen])
    return filled


def simulated_cases() -> Iterator[Case]:
    for dates, bands in ((2, 6), (6, 4), (20, 1)):
        truth, times = simulated(dates, 145, bands)
        missing = clouds(truth.shape[:3], 6, 0.25)
        yield Case(f"{dates} dates of 145×145×{bands}", truth, times, missing, np.zeros((145, 145), bool), missing)


def recorded_cases(path: Path) -> Iterator[Case]:
    module = runpy.run_path(str(path))
    peers = json.loads((module["SERIES"] / "peers.json").read_text())
    for case in module["all_cases"]():
        best = min(peers[case.name].values())
        yield Case(case.name, case.truth, case.days, case.gaps | case.cut, case.outside, case.cut, best)


def measure(case: Case, quality: str) -> str:
    """Return a row of the table."""

    def rmse(filled: NDArray) -> float:
        return float(np.sqrt(np.mean((filled[case.scored].astype(float) - case.truth[case.scored]) ** 2)))

    damaged, unknown = case.truth * ~case.missing[..., None], case.missing | case.ignore
    auto = partial(inpaint.complete, damaged, case.missing, ignore=case.ignore, times=case.times, quality=quality)
    started = time.process_time()
    ours = timed(auto, 1)
    between = time.process_time()
    theirs = biharmonic(damaged, unknown, case.times)
    busy, their_busy = between - started, time.process_time() - between
    best = min(case.best, rmse(theirs), rmse(linear_in_time(damaged, unknown, case.times)))
    error = rmse(ours.value.filled)
    lead, estimate = 20 * np.log10(best / error), (ours.value.estimated_rmse or np.nan) / error
    times = duration(ours.seconds), duration(busy), f"{busy / their_busy:.1f}×"
    return row(case.name, f"{lead:+.2f} dB", f"{estimate:.2f}", *times)


def draw(path: Path) -> None:
    """Save the cloudy dates, Auto's fill and the truth, as three rows."""
    truth, times = simulated(4, 145, 3)
    missing = clouds(truth.shape[:3], 7, 0.3)
    filled = inpaint.complete(truth, missing, times=times).filled
    low, high = np.quantile(truth, (0.01, 0.99), axis=(0, 1, 2))
    rows = [
        ((series - low) / (high - low)).clip(0, 1)
        for series in (np.where(missing[..., None], high, truth), filled, truth)
    ]
    sheet = np.vstack([np.hstack(np.pad(dates, ((0, 0), (2, 2), (2, 2), (0, 0)), constant_values=1)) for dates in rows])
    picture = Image.fromarray((255 * sheet).astype(np.uint8))
    picture.resize((3 * picture.width // 2, 3 * picture.height // 2), Image.Resampling.LANCZOS).save(path, quality=85)


def main(argv: Sequence[str] | None = None) -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scorecard", type=Path)
    parser.add_argument("--picture", type=Path)
    parser.add_argument("--only", default="", help="the cases whose name contains this")
    parser.add_argument("--quality", default="default")
    args = parser.parse_args(argv)
    if args.picture:
        draw(args.picture)
        return
    warm_up("auto")
    cases = recorded_cases(args.scorecard) if args.scorecard else simulated_cases()
    columns = (
        "series",
        "lead on the best peer",
        "estimated / true RMSE",
        "time",
        "processor time",
        "over biharmonic's",
    )
    print(table(columns, []))
    for case in cases:
        if args.only in case.name:
            print(measure(case, args.quality), flush=True)


if __name__ == "__main__":
    main()
