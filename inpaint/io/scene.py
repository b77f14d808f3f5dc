"""A picture or cube in memory, with what its file said about it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from inpaint.damage.values import opaque
from inpaint.errors import InpaintWarning, InputError
from inpaint.io.metadata import Colour, Metadata
from inpaint.io.nodata import beside, find_missing, is_nodata

if TYPE_CHECKING:
    import xarray

__all__ = ["Metadata", "Scene", "find_missing", "is_nodata"]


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
        *,
        times: Sequence[Any] | np.ndarray | None = None,
    ) -> Self:
        """Wrap an H×W or H×W×B array. Its NaNs and a masked array's mask count as missing too.

        With `times`, which are dates or numbers, the array is a series: T×H×W or T×H×W×B.

        Examples
        --------
        >>> scene = Scene.from_array(np.array([[1.0, np.nan], [3.0, 4.0]]))
        >>> scene.data.shape, int(scene.missing.sum())
        ((2, 2, 1), 1)
        """
        values, axes = np.asarray(data), 3 if times is None else 4
        if values.ndim not in (axes - 1, axes) or not values.size or values.dtype.kind not in "iuf":
            forms = "scene is an H×W or H×W×B" if times is None else "series is a T×H×W or T×H×W×B"
            raise InputError(f"A {forms} array of real numbers, not {values.dtype} {values.shape}.")
        values = values.astype(values.dtype.newbyteorder("="), copy=False)
        values = values if values.ndim == axes else values[..., None]
        marks = find_missing(values) | np.ma.getmaskarray(data).reshape(values.shape)
        if missing is not None:
            marks |= spread_over_bands(missing, values.shape)
        centres = None if wavelengths is None else np.asarray(wavelengths, float)
        if centres is not None and centres.shape != values.shape[-1:]:
            raise InputError(f"There are {centres.size} wavelengths for {values.shape[-1]} bands.")
        metadata = Metadata(colour=usual_colour(values.shape[-1], centres))
        return cls(
            values, marks, centres, metadata, name=name, times=None if times is None else _dates(times, len(values))
        )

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
        data = np.asarray(data)
        data = data[..., None] if data.ndim == self.data.ndim - 1 else data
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


def _dates(times: Sequence[Any] | np.ndarray, count: int) -> np.ndarray:
    dates = np.asarray(times)
    if dates.shape != (count,):
        raise InputError(f"There are {dates.size} times for {count} dates.")
    try:
        return dates if dates.dtype.kind in "iufM" else dates.astype("datetime64[ms]")
    except (ValueError, TypeError) as error:
        raise InputError(f"The times must be dates or numbers: {error}.") from error
