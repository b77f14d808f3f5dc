"""A picture or cube in memory, with what its file said about it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from inpaint.damage.values import equals, opaque
from inpaint.errors import InpaintWarning, InputError
from inpaint.io.metadata import Colour, Metadata

if TYPE_CHECKING:
    import xarray

__all__ = ["Metadata", "Scene"]
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


@dataclass(frozen=True, eq=False)
class Scene:
    """A picture or cube, as `load` returns it and `save` takes it.

    Attributes
    ----------
    data : (H, W, B) or (T, H, W, B) array
        Upright, in the file's dtype, with any palette expanded and alpha set apart. A series has its dates first.
    missing : bool array, in the shape of `data`
        What the file marks as missing: NaN, infinity, its no-data value, or full transparency.
    wavelengths : (B,) array or None
        In nanometres.
    metadata : Metadata
        All else that the file said.
    alpha : (H, W) array or None
        Opacity, where 0 is transparent.
    name : str
        The file's name.
    notes : tuple of str
        What was assumed in reading the file.
    sources : tuple of Path
        The files that it was read from, which `save` does not replace unasked.
    times : (T,) datetime64 array or None
        The dates of a series. They are plain numbers if the file has a time axis but does not date it.
    codes : Scene or None
        A palette picture as its file holds it: one band of codes, whose colours are its `metadata.palette`.
    ancillary : dict of Scene
        The masks and quality flags that came with the values, on the same grid, by name.
    """

    data: np.ndarray = field(repr=False)
    missing: np.ndarray = field(repr=False)
    wavelengths: np.ndarray | None = field(default=None, repr=False)
    metadata: Metadata = field(default_factory=Metadata)
    alpha: np.ndarray | None = field(default=None, repr=False)
    name: str = "array"
    notes: tuple[str, ...] = ()
    sources: tuple[Path, ...] = ()
    times: np.ndarray | None = field(default=None, repr=False)
    codes: "Scene | None" = field(default=None, repr=False)
    ancillary: Mapping[str, "Scene"] = field(default_factory=dict, repr=False)

    @classmethod
    def from_array(
        cls,
        data: np.ndarray,
        missing: np.ndarray | None = None,
        wavelengths: Sequence[float] | np.ndarray | None = None,
        name: str = "array",
    ) -> Self:
        """Wrap an H×W or H×W×B array. Its NaNs and a masked array's mask count as missing too.

        Examples
        --------
        >>> scene = Scene.from_array(np.array([[1.0, np.nan], [3.0, 4.0]]))
        >>> scene.data.shape, int(scene.missing.sum())
        ((2, 2, 1), 1)
        """
        values = np.asarray(data)
        if values.ndim not in (2, 3) or not values.size or values.dtype.kind not in "iuf":
            raise InputError(f"A scene is an H×W or H×W×B array of real numbers, not {values.dtype} {values.shape}.")
        values = np.atleast_3d(values.astype(values.dtype.newbyteorder("="), copy=False))
        marks = find_missing(values) | np.atleast_3d(np.ma.getmaskarray(data))
        if missing is not None:
            marks |= spread_over_bands(missing, values.shape)
        centres = None if wavelengths is None else np.asarray(wavelengths, float)
        if centres is not None and centres.shape != values.shape[2:]:
            raise InputError(f"There are {centres.size} wavelengths for {values.shape[2]} bands.")
        return cls(values, marks, centres, Metadata(colour=usual_colour(values.shape[2], centres)), name=name)

    @staticmethod
    def from_xarray(
        source: "xarray.DataArray | xarray.Dataset", *, variable: str | None = None, band_axis: int | None = None
    ) -> "Scene":
        """Take a scene from xarray, by the rules for a NetCDF file: its dimensions may be in any order.

        Parameters
        ----------
        variable, band_axis
            As in `load`.

        Examples
        --------
        >>> import xarray
        >>> array = xarray.DataArray(np.ones((2, 4, 5)), dims=("band", "y", "x"))
        >>> scene = Scene.from_xarray(array)
        >>> scene.data.shape, scene.to_xarray().identical(array)
        ((4, 5, 2), True)
        """
        from inpaint.io.formats.cf.xarrays import from_xarray
        from inpaint.io.options import ReadOptions

        return from_xarray(source, ReadOptions(variable, band_axis))

    def to_xarray(self) -> "xarray.DataArray":
        """Return the scene as xarray would read it from NetCDF: unpacked, with NaN for no-data.

        A scene that came from xarray or NetCDF gets its own dimensions and coordinates back.
        """
        from inpaint.io.formats.cf.xarrays import to_xarray

        return to_xarray(self)

    def folded(self) -> Self:
        """Return a series as H×W×(T·B), with band b of date t in layer t·B + b. Any other scene stays as it is."""
        if self.data.ndim < 4:
            return self
        dates, bands = self.data.shape[::3]
        return replace(
            self,
            data=fold(self.data),
            missing=fold(self.missing),
            wavelengths=None if self.wavelengths is None else np.tile(self.wavelengths, dates),
            metadata=self.metadata.repeated(dates, bands),
            times=np.arange(dates) if self.times is None else self.times,
        )

    def unfolded(self) -> Self:
        """Undo `folded`."""
        if self.times is None or self.data.ndim == 4:
            return self
        dates = len(self.times)
        bands = self.data.shape[2] // dates
        return replace(
            self,
            data=unfold(self.data, dates),
            missing=unfold(self.missing, dates),
            wavelengths=None if self.wavelengths is None else self.wavelengths[:bands],
            metadata=self.metadata.of_first(bands),
        )

    def with_data(self, data: np.ndarray, filled: np.ndarray | None = None) -> Self:
        """Return this scene with new values, in which those that were filled are valid.

        A filled pixel turns opaque, and a filled value that equals the no-data value moves just off it.

        Parameters
        ----------
        data
            The new values, in the scene's shape.
        filled
            The `missing` array that the solver was given. Left out, it is inferred from what changed.

        Warns
        -----
        InpaintWarning
            If `filled` is left out, and a missing value that did not change may or may not have been filled.

        Examples
        --------
        >>> scene = Scene.from_array(np.array([[1.0, np.nan], [3.0, 4.0]]))
        >>> mended = scene.with_data(np.nan_to_num(scene.data, nan=2.0), filled=scene.missing)
        >>> bool(mended.missing.any())
        False
        """
        data = np.atleast_3d(np.asarray(data))
        if data.shape != self.data.shape:
            raise InputError(f"The new data is {size_text(data.shape)}, but the scene is {size_text(self.data.shape)}.")
        filled = self._infer_filled(data) if filled is None else spread_over_bands(filled, data.shape)
        missing = self.missing & ~filled
        nodata = self.metadata.nodata
        if (limits := self.metadata.valid_range) and data.dtype == self.data.dtype:
            data = np.where(filled, data.clip(*limits), data)
        if nodata is not None and (clashes := is_nodata(data, nodata) & ~missing).any():
            data = data.copy()
            data[clashes] = beside(nodata, data.dtype, limits[1] if limits else None)
        alpha = self.alpha
        if alpha is not None:
            alpha = np.where((alpha == 0) & filled.any(axis=2), opaque(alpha.dtype), alpha)
        return replace(self, data=data, missing=missing | find_missing(data), alpha=alpha, codes=None)

    def _infer_filled(self, data: np.ndarray) -> np.ndarray:
        """Missing values that changed were filled. One that did not was left alone, or filled with the same value."""
        changed = self.missing & (data != self.data) & ~find_missing(data)
        if self.alpha is not None:
            changed |= (changed.any(axis=2) & (self.alpha == 0))[..., None]
        if not changed.any():
            return changed
        known = data[changed | ~self.missing].astype(float)
        reach = 0.05 * np.ptp(known) + (data.dtype.kind != "f")
        could_be_a_fill = (data >= known.min() - reach) & (data <= known.max() + reach)
        unclear = self.missing & ~changed & could_be_a_fill & changed.any(axis=(-3, -2), keepdims=True)
        done, due = (flags.sum(axis=(-3, -2), keepdims=True) for flags in (changed, self.missing))
        mostly_filled = 2 * done >= due
        guessed = unclear & mostly_filled
        if unclear.any():
            warnings.warn(
                "A missing value that did not change may have been filled with what it held, or left alone. "
                f"This took {guessed.sum():,} of {unclear.sum():,} as filled. Pass filled= to say which were.",
                InpaintWarning,
                stacklevel=3,
            )
        return changed | guessed


def fold(series: np.ndarray) -> np.ndarray:
    """T×H×W×B as H×W×(T·B)."""
    return np.moveaxis(series, 0, 2).reshape(*series.shape[1:3], -1)


def unfold(layers: np.ndarray, dates: int) -> np.ndarray:
    """H×W×(T·B) as T×H×W×B."""
    return np.moveaxis(layers.reshape(*layers.shape[:2], dates, -1), 2, 0)


def find_missing(data: np.ndarray, metadata: Metadata | None = None, alpha: np.ndarray | None = None) -> np.ndarray:
    """Where H×W×B data is NaN, infinite, no-data or fully transparent."""
    missing = ~np.isfinite(data) if data.dtype.kind == "f" else np.zeros(data.shape, bool)
    if metadata and metadata.nodata is not None:
        missing |= is_nodata(data, metadata.nodata)
    if metadata and alpha is not None and metadata.alpha_kind != "mask":
        missing |= (alpha == 0)[..., None]
    return missing


def is_nodata(data: np.ndarray, nodata: float) -> np.ndarray:
    """Headers round a no-data value to single precision, also for doubles, and GDAL allows for that."""
    is_exact = abs(nodata) < 2**53 and float(nodata).is_integer()
    if data.dtype != np.float64 or is_exact or not abs(nodata) < 1e300:
        return equals(data, nodata)
    reach = 4 * _SINGLE_PRECISION * abs(nodata)
    return (data > nodata - reach) & (data < nodata + reach)


def spread_over_bands(flags: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """View an H×W or H×W×B mask at `shape`, or refuse it with both sizes. A series also takes T×H×W."""
    flags = np.asarray(flags, bool)
    if len(shape) == 4:
        if flags.shape in (shape, shape[:3], (*shape[:3], 1)):
            return np.broadcast_to(flags.reshape(*shape[:3], -1), shape)
        return np.broadcast_to(spread_over_bands(flags, shape[1:]), shape)
    check_mask_shape(flags.shape, shape)
    return np.broadcast_to(np.atleast_3d(flags), shape)


def check_mask_shape(mask: tuple[int, ...], shape: tuple[int, ...]) -> None:
    if mask not in (shape, shape[:2], (*shape[:2], 1)):
        turned = ", so it may be turned on its side" if mask[1::-1] == shape[:2] != mask[:2] else ""
        raise InputError(
            f"The mask is {size_text(mask)} but the picture is {size_text(shape)} (rows × columns × bands){turned}."
        )


def usual_colour(bands: int, wavelengths: np.ndarray | None = None) -> Colour:
    """How to show data whose file does not say."""
    if bands == 1:
        return "grey"
    return "rgb" if bands == 3 and wavelengths is None else "bands"


def size_text(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape))


def beside(nodata: float, dtype: np.dtype, highest: float | None = None) -> float:
    """The nearest value that is not taken for no-data."""
    if dtype.kind != "f":
        return int(nodata) + (1 if nodata < (np.iinfo(dtype).max if highest is None else highest) else -1)
    # GDAL takes anything within a few units in the last place of single precision for no-data.
    step = 16 * max(float(np.finfo(dtype).eps), _SINGLE_PRECISION)
    return nodata * (1 - step) if nodata else float(np.finfo(dtype).tiny)
