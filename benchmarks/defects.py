"""Plant defects in real scenes and count what `find_damage` finds, beside a median filter with a threshold.

Give a folder of `.npz` scenes, each holding `data`; the samples are used otherwise.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

import inpaint
from benchmarks.measure import duration, peak_megabytes, row, table
from inpaint.damage.finding import find_damage, find_in_windows
from inpaint.damage.finding.robust import median_3x3
from inpaint.engine.source import Patch
from inpaint.io.samples import SAMPLES

#: The median filter flags a value that is this many robust standard deviations from its 3×3 median.
BASELINE_SIGMAS = 6


@dataclass
class Trial:
    """A scene that is being damaged, with the values of each kind of defect and those of the decoys."""

    clean: NDArray
    rng: np.random.Generator
    kinds: dict[str, NDArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.data = self.clean.astype(float)
        self.decoys = np.zeros(self.clean.shape, bool)
        self.is_photograph = self.clean.shape[2] <= 3
        self.top = 255 if self.clean.dtype == np.uint8 else float(self.clean.max())
        self.free = [list(self.rng.permutation(np.arange(1, size - 4, 5))) for size in self.clean.shape[:2]]

    def damage(self, kind: str, index: tuple, change: Callable[[NDArray], NDArray | float]) -> None:
        self.data[index] = change(self.data[index])
        self.kinds.setdefault(kind, np.zeros(self.clean.shape, bool))[index] = True

    def line(self, axis: int, width: int = 1, bands: slice | None = None, part: slice = slice(None)) -> tuple:
        """The index of lines that no others have taken, in a random run of up to eight bands unless told."""
        first, count = self.free[axis].pop() + self.rng.integers(2), self.clean.shape[2]
        length = self.rng.integers(1, max(1, min(8, count // 3)) + 1)
        start = self.rng.integers(count - length + 1)
        lines = slice(first, first + width)
        return (*((lines, part) if axis == 0 else (part, lines)), bands or slice(start, start + length))

    def scattered(self, share: float, whole_pixels: bool = False) -> tuple:
        shape = self.clean.shape[:2] if whole_pixels else self.clean.shape
        return np.unravel_index(self.rng.choice(np.prod(shape), int(share * np.prod(shape)), replace=False), shape)

    def stored(self) -> NDArray:
        if self.clean.dtype.kind == "f":
            return self.data
        limits = np.iinfo(self.clean.dtype)
        return np.clip(np.rint(self.data), limits.min, limits.max).astype(self.clean.dtype)


def flat_lines(trial: Trial) -> None:
    """Lines of one value. Rows cross columns, and hot values fall on both."""
    rng, width, every_band = trial.rng, trial.clean.shape[1], slice(0, None)
    for axis in (0, 1):
        trial.damage("dead line", trial.line(axis), lambda _: 0)
        trial.damage("stuck line", trial.line(axis), lambda values: np.rint(values.mean()))
        trial.damage("dead with noise", trial.line(axis), lambda v: np.abs(rng.normal(0, 0.02 * v.mean(), v.shape)))
    trial.damage("dead line", trial.line(1, bands=every_band), lambda _: 0)
    trial.damage("stuck line", trial.line(1), lambda _: trial.top)
    trial.damage("three dead lines side by side", trial.line(1, 3), lambda _: 0)
    trial.damage("dropped line", trial.line(0, rng.integers(1, 3), every_band), lambda _: 0)
    for bands in (every_band, every_band, None):
        length = rng.integers(width // 5, width * 3 // 4)
        start = rng.integers(width - length + 1)
        trial.damage("part of a line", trial.line(0, 1, bands, slice(start, start + length)), lambda _: 0)
    _extreme_values(trial)


def biased_lines(trial: Trial) -> None:
    """Lines of the wrong gain or offset, some side by side, and some against dead lines."""
    for axis in (0, 1):
        for gain in (0.5, 0.7, 0.85, 1.15, 1.3, 2):
            trial.damage(f"gain off by {min(abs(gain - 1), 0.5):.0%}", trial.line(axis), partial(np.multiply, gain))
        index = trial.line(axis)
        trial.damage("offset of one σ", index, partial(np.add, trial.clean[..., index[2]].std(axis=(0, 1))))
    trial.damage("gain off by 40% in every band", trial.line(1, bands=slice(0, None)), partial(np.multiply, 0.6))
    rows, columns, bands = trial.line(1, 3)
    trial.damage("two weak lines against a dead one", (rows, columns, bands), partial(np.multiply, [[0.6], [0.6], [0]]))


def single_values(trial: Trial) -> None:
    """Hot and cold values, at the ends of the range and short of them."""
    _extreme_values(trial)
    for sign in (-1, 1):
        index = trial.scattered(0.0005)
        sigma = trial.clean.std(axis=(0, 1))[index[2]]
        trial.damage("value off by 3 σ", index, partial(np.add, sign * 3 * sigma))


def _extreme_values(trial: Trial) -> None:
    for kind, value in (("hot value", trial.top), ("cold value", 0)):
        trial.damage(kind, trial.scattered(0.0005), lambda _, value=value: value)
        if trial.is_photograph:
            trial.damage(kind, trial.scattered(0.0005, whole_pixels=True), lambda _, value=value: value)


def decoys(trial: Trial) -> None:
    """Things that belong to a scene, with its own noise: targets of odd spectra, glints, a road and poles."""
    rng, (height, width, bands) = trial.rng, trial.clean.shape
    level = trial.clean.mean(axis=(0, 1))
    noise = 1.5 * np.median(np.abs(trial.clean - _median_filtered(trial.clean)), axis=(0, 1))

    def draw(index: tuple, spectrum: NDArray, blur: float) -> None:
        cover = np.zeros((height, width))
        cover[index] = 1
        cover = ndimage.gaussian_filter(cover, max(blur, 0.5 * trial.is_photograph))[..., None]
        trial.data += cover * (spectrum + noise * rng.standard_normal(trial.data.shape, np.float32) - trial.data)
        trial.decoys |= cover > 0.05

    def odd_spectrum() -> NDArray:
        wiggle = ndimage.gaussian_filter1d(rng.standard_normal(bands), rng.uniform(1, 1 + bands / 20))
        return level * np.exp(0.4 * wiggle / np.abs(wiggle).mean())

    for size, blur in ((1, 0), (1, 0), (1, 0.5), (2, 0), (2, 0.5), (3, 0)):
        for spectrum in (odd_spectrum(), level[::-1], np.minimum(3 * level, trial.top)):
            top, left = rng.integers((height - size, width - size))
            draw((slice(top, top + size), slice(left, left + size)), spectrum, blur)
    brightest = trial.clean.reshape(-1, bands)[np.argsort(trial.clean.sum(axis=2), axis=None)[-height]]
    draw(trial.line(0)[:2], brightest, 0)
    draw(trial.line(1, 2)[:2], odd_spectrum(), 0.5)
    draw(trial.line(1, part=slice(height // 3, None))[:2], 0.3 * level, 0)


def _median_filtered(data: NDArray) -> NDArray:
    return np.moveaxis(median_3x3(np.moveaxis(data, 2, 0).astype(np.float32)), 0, 2)


def median_filter(data: NDArray) -> NDArray:
    """The baseline."""
    detail = np.abs(data - _median_filtered(data))
    return detail > BASELINE_SIGMAS * np.maximum(1.4826 * np.median(detail, axis=(0, 1)), data.dtype.kind != "f")


METHODS = {"find_damage": lambda data: find_damage(data).missing, "median filter": median_filter}
DAMAGE = (flat_lines, biased_lines, single_values)


def scenes(folder: Path | None, names: list[str]) -> Iterator[tuple[str, NDArray]]:
    if folder:
        found = ((path.stem, lambda path=path: np.load(path)["data"]) for path in sorted(folder.glob("*.npz")))
    else:
        found = (
            (name, lambda sample=sample: sample.load().data) for name, sample in SAMPLES.items() if sample.is_sound
        )
    return ((name, load()) for name, load in found if not names or name in names)


def shares(clean: NDArray, seeds: range) -> dict[str, NDArray]:
    """For each measure, the count of values that each method flags, and lastly the count of all."""
    counts: dict[str, NDArray] = defaultdict(lambda: np.zeros(len(METHODS) + 1))

    def count(data: NDArray, measures: dict[str, NDArray]) -> None:
        flagged = [method(data) for method in METHODS.values()]
        for measure, values in measures.items():
            counts[measure] += [*(np.count_nonzero(mask & values) for mask in flagged), np.count_nonzero(values)]

    count(clean, {"flagged in the scene as it is": np.ones(clean.shape, bool)})
    for seed in seeds:
        for plant in (*DAMAGE, decoys):
            trial = Trial(clean, np.random.default_rng([seed, *clean.shape, int(clean[0, 0, 0])]))
            plant(trial)
            data = trial.stored()
            # A value that the damage left as it was, such as a cold one in a black sky, is neither a hit nor a miss.
            measures = {f"found: {kind}": values & (data != clean) for kind, values in trial.kinds.items()}
            if plant is decoys:
                count(data, {"flagged in targets, glints, roads and poles": trial.decoys})
            else:
                count(data, measures | {"flagged beside the defects": ~np.any(list(trial.kinds.values()), axis=0)})
    return counts


def accuracy_table(all_scenes: dict[str, NDArray], seeds: range, each: bool) -> str:
    groups = defaultdict(list)
    for name, data in all_scenes.items():
        groups[name if each else "photographs" if data.shape[2] <= 3 else "cubes"].append(shares(data, seeds))
    rows = []
    for measure in sorted(next(iter(groups.values()))[0], key=lambda measure: measure.startswith("flagged")):
        digits = 3 if measure.startswith("flagged") else 1
        means = (np.mean([c[measure][:-1] / max(c[measure][-1], 1) for c in group], 0) for group in groups.values())
        rows.append(row(measure, *(" / ".join(f"{share:.{digits}%}" for share in mean) for mean in means)))
    return table((" / ".join(METHODS), *groups), rows)


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def speed_table(all_scenes: dict[str, NDArray]) -> str:
    """The search, against Auto's fast fill of the same damage."""
    rows = []
    for name, clean in all_scenes.items():
        trial = Trial(clean, np.random.default_rng(0))
        flat_lines(trial)
        data, missing = trial.stored(), np.any(list(trial.kinds.values()), axis=0)
        works = partial(find_damage, data), partial(inpaint.complete, data, missing, quality="fast")
        ours, fill = (min(cpu_seconds(work) for _ in range(2)) for work in works)
        rows.append(row(name, "×".join(map(str, data.shape)), duration(ours), duration(fill), f"{ours / fill:.2f}"))
    return table(("scene", "shape", "find_damage, CPU", "fast fill, CPU", "ratio"), rows)


@dataclass
class Mosaic:
    """A large scene that is never in memory: a small one, reflected over and over."""

    tile: NDArray
    shape: tuple[int, ...]

    def read(self, window: tuple[slice, slice]) -> Patch:
        phases = ((np.arange(w.start, w.stop) % (2 * n), n) for w, n in zip(window, self.tile.shape, strict=False))
        data = self.tile[np.ix_(*(np.minimum(phase, 2 * n - 1 - phase) for phase, n in phases))]
        return Patch(data, np.zeros(data.shape, bool), np.ones(data.shape, bool))


def growth_table() -> str:
    tile, rows = SAMPLES["indian-pines"].load().data[..., 10:60], []
    for side in (600, 1200):
        search = partial(find_in_windows, Mosaic(tile, (side, side, 50)))
        seconds = cpu_seconds(search)
        each = f"{seconds / side**2 / 50 * 1e9:.0f} ns"
        rows.append(row(f"{side}×{side}×50", duration(seconds), each, f"{peak_megabytes(search):.0f} MB"))
    return table(("scene, read in windows", "CPU", "for each value", "peak memory"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.defects", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--only", nargs="+", default=[], metavar="SCENE")
    parser.add_argument("--tables", nargs="+", choices=("accuracy", "speed", "growth"), default=["accuracy", "speed"])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draws", type=int, default=2)
    parser.add_argument("--each", action="store_true", help="a column for each scene, not their mean")
    arguments = parser.parse_args()
    if not (chosen := dict(scenes(arguments.folder, arguments.only))):
        parser.error("there are no such scenes")
    draws = range(arguments.seed, arguments.seed + arguments.draws)
    tables = {
        "accuracy": partial(accuracy_table, chosen, draws, arguments.each),
        "speed": partial(speed_table, chosen),
        "growth": growth_table,
    }
    for name in arguments.tables:
        print(tables[name](), end="\n\n", flush=True)
