"""Masks as files, fitted to their scene. `mask_meaning` says what their values mean."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Self

import numpy as np

from inpaint.damage.quality import Flags
from inpaint.io.mask_meaning import Meaning, interpret
from inpaint.io.options import ReadOptions
from inpaint.io.raster import WHOLE, Raster, Window
from inpaint.io.reading import Source, load_upload, open_raster
from inpaint.io.scene import Scene, check_mask_shape, fold, size_text, spread_over_bands, unfold
from inpaint.io.staging import plain_name
from inpaint.io.writing import Download, encode
from inpaint.notes import Note

_NO_FLAGS = Flags()


class FitNote(Enum):
    RESAMPLED = "The mask has {own} pixels and the picture {size}, so each pixel took the nearest of the mask's."


@dataclass(frozen=True)
class MaskFile:
    """A mask that fits a scene, read one window at a time."""

    meaning: Meaning
    invert: bool
    #: The scene's rows, columns and layers, and the number of dates among those.
    shape: tuple[int, ...]
    dates: int = 1

    @classmethod
    def fitted(
        cls, raster: Raster, shape: tuple[int, ...], invert: bool = False, flags: Flags = _NO_FLAGS, dates: int = 1
    ) -> Self:
        rows, columns = raster.shape[:2]
        few, many = sorted([(rows, columns), shape[:2]])
        is_in_proportion = many[0] % few[0] == 0 and many[0] * few[1] == many[1] * few[0]
        if not is_in_proportion:
            check_mask_shape((rows, columns), shape)
        mask = cls(interpret(raster, shape[2], flags), invert, shape, dates)
        if not mask.holds_flags:  # Only a quality band is shipped at a resolution of its own.
            check_mask_shape((rows, columns), shape)
        if (layers := mask.meaning.read(np.s_[0:1, 0:1], invert).shape[2]) not in (1, dates, shape[2] // dates):
            check_mask_shape((*shape[:2], layers), shape)
        return mask

    @property
    def layers(self) -> Raster:
        return self.meaning.layers

    @property
    def sources(self) -> tuple[Path, ...]:
        return self.layers.sources

    @property
    def holds_flags(self) -> bool:
        return isinstance(self.meaning.marks, Flags)

    @property
    def notes(self) -> tuple[Note, ...]:
        own, size = self.layers.shape[:2], self.shape[:2]
        resampled = (Note(FitNote.RESAMPLED, own=size_text(own), size=size_text(size)),)
        return self.meaning.notes + (resampled if own != size else ())

    def read(self, window: Window = WHOLE) -> np.ndarray:
        """True where missing, with one layer or all of the scene's."""
        rows, columns = (
            (2 * np.arange(*part.indices(side)) + 1) * own // (2 * side)
            for part, side, own in zip(window, self.shape, self.layers.shape, strict=False)
        )
        covering = slice(int(rows[0]), int(rows[-1]) + 1), slice(int(columns[0]), int(columns[-1]) + 1)
        marked = self.meaning.read(covering, self.invert)
        if self.layers.shape[:2] != self.shape[:2]:
            marked = marked[rows - rows[0]][:, columns - columns[0]]
        if (layers := marked.shape[2]) in (1, self.shape[2]):
            return marked
        copies = self.shape[2] // layers
        return np.repeat(marked, copies, axis=2) if layers == self.dates else np.tile(marked, copies)

    def share(self) -> float:
        """How much of the scene it marks."""
        marked = (self.meaning.read(window, self.invert) for window in self.layers.strips())
        return sum(np.count_nonzero(strip) / strip[0].size for strip in marked) / self.layers.shape[0]


def open_mask(path: Source, variable: str | None = None) -> Raster:
    return open_raster(path, ReadOptions(variable, band_axis=2, rows=0))


def open_mask_upload(files: Iterable[tuple[str, bytes]], variable: str | None = None) -> Scene:
    """An uploaded mask as it is, for the setting `mask`."""
    return load_upload(files, variable=variable, band_axis=2, rows=0)


def _spread(raster: Raster, shape: tuple[int, ...], invert: bool, flags: Flags) -> np.ndarray:
    dates = shape[0] if len(shape) == 4 else 1
    folded = (*shape[-3:-1], dates * shape[-1])
    marked = spread_over_bands(MaskFile.fitted(raster, folded, invert, flags, dates).read(), folded)
    return (unfold(marked, dates) if len(shape) == 4 else marked).copy()


def load_mask(
    path: Source,
    shape: tuple[int, ...],
    *,
    invert: bool = False,
    variable: str | None = None,
    bits: str = "",
    classes: str = "",
) -> np.ndarray:
    """Read the mask for a scene of `shape`, H×W×B or T×H×W×B. One of another size is refused with both sizes.

    Parameters
    ----------
    path
        A picture in which white is missing, an array in which anything but zero is, or a quality band.
    invert
        Swap missing and observed.
    variable
        Which array to read, where the file holds several.
    bits, classes
        Lists such as "3,8-10": the bits or the values of a quality band that mark a pixel.

    Examples
    --------
    >>> np.save("mask.npy", np.eye(4))
    >>> missing = load_mask("mask.npy", (4, 4, 3))
    >>> missing.shape, int(missing.sum())
    ((4, 4, 3), 12)
    """
    return _spread(open_mask(path, variable), shape, invert, Flags.parse(bits, classes))


def mask_from_upload(
    files: Iterable[tuple[str, bytes]], shape: tuple[int, ...], *, invert: bool = False, variable: str | None = None
) -> np.ndarray:
    """Like `load_mask`, for (name, content) pairs."""
    return _spread(Raster.from_scene(open_mask_upload(files, variable)), shape, invert, _NO_FLAGS)


def encode_mask(missing: np.ndarray, stem: str = "mask") -> Download:
    """A PNG in which white is missing, or an .npz with a layer a band if the bands differ.

    Examples
    --------
    >>> download = encode_mask(np.eye(4, dtype=bool), "diagonal")
    >>> download.name, int(mask_from_upload([(download.name, download.data)], (4, 4, 1)).sum())
    ('diagonal.png', 4)
    """
    layers = fold(missing) if np.ndim(missing) == 4 else np.atleast_3d(missing)
    is_flat = (layers == layers[..., :1]).all()
    values = layers[..., :1] * np.uint8(255) if is_flat else layers.astype(np.uint8)
    suffix = ".png" if is_flat else ".npz"
    return replace(encode(Scene.from_array(values), suffix), name=plain_name(stem + suffix))
