"""Quality bands: which of their bits or classes mark a pixel."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from inpaint.damage.rules import Ranges, parse_list
from inpaint.errors import InputError

WIDEST_SCAN_GAP = 20  # pixels


@dataclass(frozen=True)
class Flags:
    """Marks a value that has any of `bits` set, or is one of `classes`."""

    bits: Ranges = ()
    classes: Ranges = ()

    @classmethod
    def parse(cls, bits: str = "", classes: str = "") -> Self:
        return cls(parse_list(bits, "bit"), parse_list(classes, "class"))

    def __bool__(self) -> bool:
        return bool(self.bits or self.classes)

    def check(self, dtype: np.dtype) -> None:
        width = 8 * dtype.itemsize
        if self.bits and (last := max(run[-1] for run in self.bits)) >= width:
            raise InputError(f"There is no bit {last}: the mask's bits are numbered 0 to {width - 1}.")

    def __call__(self, values: np.ndarray) -> np.ndarray:
        marked = np.zeros(values.shape, bool)
        for run in self.classes:
            marked |= (values >= run[0]) & (values <= run[-1])
        if self.bits:
            whole = np.nan_to_num(values, posinf=0, neginf=0).astype(np.int64) if values.dtype.kind == "f" else values
            wanted = sum({1 << bit for run in self.bits for bit in run})
            marked |= whole.astype(f"u{whole.dtype.itemsize}") & wanted != 0
        return marked


@dataclass(frozen=True)
class QualityBand:
    title: str
    flags: Flags
    meaning: str
    #: The value of a pixel that was not rated, because some band has a scan gap there.
    unrated: int | None = None


QA_PIXEL = QualityBand(
    "Landsat's QA_PIXEL", Flags.parse(bits="1-4"), "bits 1 to 4: cloud, its fringe, cirrus, shadow", 1
)
SCL = QualityBand("Sentinel-2's SCL", Flags.parse(classes="3,8-10"), "classes 3 and 8 to 10: shadow, cloud, cirrus")


def bridged(marked: np.ndarray, is_unrated: np.ndarray) -> np.ndarray:
    """Carry a cloud across a scan gap: also mark the unrated rows that lie between marks above and below."""
    rows = np.arange(len(marked), dtype=np.int32)[:, None, None]
    above = np.maximum.accumulate(np.where(is_unrated, 0, rows), axis=0)
    below = np.minimum.accumulate(np.where(is_unrated, len(marked) - 1, rows)[::-1], axis=0)[::-1]
    between = np.take_along_axis(marked, above, 0) & np.take_along_axis(marked, below, 0)
    return marked | (between & (below - above <= WIDEST_SCAN_GAP))


def named_like(label: str) -> QualityBand | None:
    """The quality band that a file's or a variable's name speaks of."""
    for word, band in (("qa[_ -]?pixel", QA_PIXEL), ("scl", SCL)):
        if re.search(f"(?<![a-z]){word}(?![a-z])", label.lower()):
            return band
    return None


def recognise(label: str, levels: np.ndarray) -> QualityBand | None:
    """Which quality band has this name and these distinct values. A plain mask that was made from one is none."""
    if not len(levels) or (levels % 1).any() or levels.min() < 0 or levels.max() >= 2**16:
        return None
    codes, named = levels.astype(np.int64), named_like(label)
    if named is SCL and 1 < codes.max() <= 11:
        return SCL
    if named is QA_PIXEL and 255 < codes.max() < 65535:
        return QA_PIXEL
    # Whatever its name, a pixel that is not fill has a confidence of cloud, of shadow and of snow,
    # and its cloud bit is set exactly when the first is high, and then its clear bit is not.
    seen = codes[codes > 1]
    cloud, shadow, snow = ((seen >> shift) & 3 for shift in (8, 10, 12))
    is_cloud, is_clear = seen & 8 > 0, seen & 64 > 0
    is_sound = (cloud * shadow * snow > 0) & (is_cloud == (cloud == 3)) & ~(is_cloud & is_clear) & (seen & 1 == 0)
    return QA_PIXEL if len(seen) and is_sound.all() and (seen & 0b11111010).all() else None
