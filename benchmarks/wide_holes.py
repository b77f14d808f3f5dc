"""Wide holes in a 12-megapixel photograph, against PyPatchMatch, which is given the hole and 200 pixels around it.

python -m benchmarks.wide_holes [PHOTOGRAPH]

Both sides are timed in processor seconds, so that neither gains by the number of cores.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from patchmatch import patch_match
from PIL import Image
from skimage import data

import inpaint
from benchmarks.measure import Timing, duration, row, table
from inpaint.solvers.exemplar.level import box_around

_HEIGHT, _WIDTH = 3000, 4000
#: From a row and column to another, and the brush's width.
_STROKES = {
    "blemish, 30 pixels across": ((1300, 1900), (1300, 1901), 30),
    "object, 180×300": ((1200, 2000), (1320, 2000), 180),
    "pole, 60×760": ((900, 1000), (1600, 1040), 60),
    "wire, 40×1600": ((1750, 1200), (1700, 2760), 40),
}


def stroke(start: tuple[int, int], end: tuple[int, int], brush: int) -> NDArray[np.bool_]:
    rows, columns = np.ogrid[-start[0] : _HEIGHT - start[0], -start[1] : _WIDTH - start[1]]
    down, across = np.subtract(end, start)
    along = np.clip((rows * down + columns * across) / (down**2 + across**2), 0, 1)
    return np.hypot(rows - along * down, columns - along * across) < brush / 2


def processor_time(work: Callable[[], object], repeats: int) -> Timing:
    seconds = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        seconds.append(time.process_time() - started)
    return Timing(tuple(seconds))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "photograph", nargs="?", help="it is mirrored out to size; by default scikit-image's motorcycle"
    )
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    picture = np.asarray(Image.open(args.photograph).convert("RGB")) if args.photograph else data.stereo_motorcycle()[0]
    picture = np.pad(picture, ((0, _HEIGHT), (0, _WIDTH), (0, 0)), mode="symmetric")[:_HEIGHT, :_WIDTH].copy()
    masks = {name: stroke(*line) for name, line in _STROKES.items()}
    inpaint.complete(picture, next(iter(masks.values())))  # Compiles.
    rows = []
    for name, missing in masks.items():
        box = box_around(missing, 200)
        rival = partial(patch_match.inpaint, picture[box].copy(), missing[box].astype(np.uint8), patch_size=3)
        ours, theirs = (
            processor_time(work, args.repeats).seconds for work in (partial(inpaint.complete, picture, missing), rival)
        )
        rows.append(row(name, duration(ours), duration(theirs), f"{theirs / ours:.1f}×"))
    print(table(("hole", "`complete`", "PyPatchMatch", "ratio"), rows))


if __name__ == "__main__":
    main()
