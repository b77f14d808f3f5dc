"""The defects of one scene, and the masks that follow from them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.damage.finding import lists
from inpaint.damage.finding.defects import SINGLE_VALUES, WHOLE_BANDS, Defect, Mask, Window, mask_of

_EVERYWHERE = (slice(None), slice(None))


@dataclass(frozen=True, eq=False)
class DamageReport:
    """What `find_damage` found, or what a list of defects names.

    Attributes
    ----------
    defects : tuple of Defect
        Each has a `kind`, a `place` and its `evidence`. Lines come first, then bands, then single values.
    shape : tuple of int
        The shape of the data.
    noise_bands : bool
        Whether the masks take in the bands that are noise or blank.
    column_scores, row_scores : numpy.ndarray or None
        Columns × bands and rows × bands, with dates first in a series: how far each line stands above (+) or below (−)
        its neighbours. Beyond ±1 it is a suspect. A dead or stuck line scores ±10, and one with no values NaN.
    """

    defects: tuple[Defect, ...]
    shape: tuple[int, ...]
    noise_bands: bool = False
    column_scores: NDArray[np.float32] | None = field(default=None, repr=False)
    row_scores: NDArray[np.float32] | None = field(default=None, repr=False)
    #: Masks of what was missing or ignored already, each of which broadcasts to the data with its band axis.
    known: tuple[Mask, ...] = field(default=(), repr=False)

    @classmethod
    def from_text(cls, text: str, shape: tuple[int, ...], noise_bands: bool = False, name: str = "the list") -> Self:
        """Read a list of defects, for data of this shape. Errors call it by `name`.

        Examples
        --------
        >>> DamageReport.from_text("column 2 in bands 0-1", (4, 5, 3)).missing.sum(axis=(0, 1))
        array([4, 4, 0])
        """
        return cls(lists.parse(text, _with_bands(shape), name), tuple(shape), noise_bands)

    def to_text(self, sensor_only: bool = True) -> str:
        """Write the list. With `sensor_only`, what will not recur in the sensor's next scene is commented out."""
        return lists.write(self.defects, _with_bands(self.shape), sensor_only)

    def __bool__(self) -> bool:
        return bool(self.defects)

    @cached_property
    def missing(self) -> Mask:
        """Booleans of the data's shape, True at each defective value that was not already missing or ignored."""
        if len(self.shape) == 4:
            return np.stack([self.mask(date=date) for date in range(self.shape[0])])
        return self.mask().reshape(self.shape)

    def mask(self, window: Window = _EVERYWHERE, date: int | None = None) -> Mask:
        """The rows × columns × bands mask of one window. In a series, say of which date."""
        chosen = (
            defect
            for defect in self.defects
            if (self.noise_bands or defect.kind not in WHOLE_BANDS)
            and (not defect.place.dates or (date or 0) in defect.place.dates)
        )
        mask = mask_of(chosen, _with_bands(self.shape)[-3:], window)
        for known in self.known:
            mask &= ~(known[date or 0] if known.ndim == 4 else known)[window]
        return mask

    def only(self, defects: Iterable[Defect]) -> Self:
        """The same report, with just these defects."""
        return replace(self, defects=tuple(defects))

    def summary(self, limit: int = 20) -> list[str]:
        """A sentence for each of the first `limit` lines and bands, and a count of the single values."""
        named = [str(defect) for defect in self.defects if defect.kind not in SINGLE_VALUES]
        lines = named[:limit] + [f"and {len(named) - limit:,} more"] * (len(named) > limit)
        bands = _with_bands(self.shape)[-1]
        for kind in SINGLE_VALUES:
            places = [defect.place for defect in self.defects if defect.kind is kind]
            count = sum((len(p.bands) or bands) if p.points is None else len(p.points) for p in places)
            if count:
                example = f", {'such as' if len(places) > 1 else 'at'} {places[0]}" * (places[0].points is None)
                lines.append(f"{count:,} {kind} value{'s' * (count > 1)}{example}")
        return lines


def _with_bands(shape: tuple[int, ...]) -> tuple[int, ...]:
    return (*shape, 1) if len(shape) == 2 else tuple(shape)
