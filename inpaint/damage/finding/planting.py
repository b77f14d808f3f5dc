"""Made-up sensor damage that is written into the values and marked nowhere, for `find_damage` to find."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding.blocks import is_picture
from inpaint.damage.finding.defects import Defect, Kind, Mask, Place, mask_of
from inpaint.errors import InputError

_SMALLEST = 32
_GAINS = {Kind.WEAK: 0.6, Kind.STRONG: 1.5}
_SINGLE_VALUES = 12


@dataclass(frozen=True, eq=False)
class Planted:
    """A damaged copy of some data, which of its values were changed, and how."""

    data: NDArray
    missing: Mask
    defects: tuple[Defect, ...]


def plant_defects(data: NDArray, seed: int = 0) -> Planted:
    """Give a copy of an H×W or H×W×B scene a few bad columns, a dropped row, half of another, and hot values.

    Examples
    --------
    >>> import numpy as np
    >>> planted = plant_defects(np.random.default_rng(0).normal(100, 1, (40, 40, 12)))
    >>> [str(defect.kind) for defect in planted.defects[:7]]
    ['dead', 'dead', 'stuck', 'weak', 'strong', 'dropped', 'dropped']
    """
    if data.ndim not in (2, 3) or min(data.shape[:2]) < _SMALLEST or data.dtype.kind not in "iuf":
        raise InputError(f"Defects can be planted in a scene of numbers that is at least {_SMALLEST} pixels each way.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    clean = np.atleast_3d(data)
    damaged, everywhere = clean.copy(), (slice(None), slice(None))
    defects = _drawn(clean.shape, np.random.default_rng(seed))
    highest = float(clean.max(where=np.isfinite(clean), initial=0))
    limits = np.finfo(clean.dtype) if clean.dtype.kind == "f" else np.iinfo(clean.dtype)
    for defect in defects:
        place = mask_of([defect], clean.shape, everywhere)
        if defect.kind in _GAINS:
            damaged[place] = np.clip(clean[place].astype(float) * _GAINS[defect.kind], limits.min, limits.max)
        else:
            damaged[place] = {Kind.STUCK: 0.75 * highest, Kind.HOT: highest}.get(defect.kind, 0)
    missing = mask_of(defects, clean.shape, everywhere)
    return Planted(damaged.reshape(data.shape), missing.reshape(data.shape), defects)


def _drawn(shape: tuple[int, ...], rng: np.random.Generator) -> tuple[Defect, ...]:
    height, width, bands = shape

    def apart(size: int, count: int) -> list[int]:
        """One position in the middle of each of `count` equal stretches, in random order."""
        return rng.permutation((np.arange(count) + rng.uniform(0.3, 0.7, count)) * size / count).astype(int).tolist()

    def some_bands(most: int) -> tuple[int, ...]:
        count = max(1, min(most, bands // 3))
        first = int(rng.integers(bands - count + 1))
        return tuple(range(first, first + count)) if bands > 1 else ()

    kinds = ((Kind.DEAD, 6), (Kind.DEAD, 40), (Kind.STUCK, 1), (Kind.WEAK, 12), (Kind.STRONG, 3))
    columns, (whole, half) = apart(width, len(kinds)), apart(height, 2)
    defects = [
        Defect(kind, Place(columns=(column,), bands=some_bands(most)))
        for column, (kind, most) in zip(columns, kinds, strict=True)
    ]
    defects.append(Defect(Kind.DROPPED, Place(rows=(whole,))))
    defects.append(Defect(Kind.DROPPED, Place(rows=(half,), columns=tuple(range(width // 2, width)))))
    for row, column in zip(apart(height, _SINGLE_VALUES), apart(width, _SINGLE_VALUES), strict=True):
        if row not in (whole, half) and column not in columns:
            defects.append(Defect(Kind.HOT, Place((row,), (column,), () if is_picture(shape) else some_bands(1))))
    return tuple(defects)
