"""What the layers of a height × width × layers array stand for."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Axes:
    """The axes that were folded into the layers. A picture or a cube has none: its layers are its bands.

    A series of dates × height × width × bands has layer = date · bands + band. With more axes before the height, the
    first is the dates, and all that one date holds counts as its bands.
    """

    #: The lengths of the axes before the height.
    leading: tuple[int, ...] = ()
    #: One for each date: distinct, but in any order and unevenly spaced. Empty unless this is a series.
    times: tuple[float, ...] = ()
    #: Whether `times` are days since 1970, and not numbers in a unit of the caller's.
    is_calendar: bool = False

    @property
    def dates(self) -> int:
        return self.leading[0] if self.leading else 1

    def bands(self, layers: int) -> int:
        """Return how many of the layers belong to each date."""
        return layers // self.dates

    def names(self, order: int) -> tuple[str, ...]:
        """Return what a slice along each of a tensor's true axes is called."""
        further = ("date", *["slice"] * (len(self.leading) - 1)) if self.leading else ["slice"] * (order - 3)
        return ("row", "column", *further, "band")[:order]

    def by_date(self, cube: NDArray) -> NDArray:
        """Return height × width × layers as height × width × dates × bands."""
        return cube.reshape(*cube.shape[:2], self.dates, -1)

    def tensor_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the true axes of height × width × layers, in the order in which they lie in memory."""
        bands = shape[2] // prod(self.leading)
        return (*shape[:2], *self.leading) if self.leading and bands == 1 else (*shape[:2], *self.leading, bands)

    def in_given_order(self, by_mode: tuple) -> tuple:
        """Put figures that go with the modes in the order of the caller's axes, if those before the height have any."""
        end = 2 + len(self.leading)
        return by_mode if len(by_mode) < end else (*by_mode[2:end], *by_mode[:2], *by_mode[end:])

    def pixels_first(self, array: NDArray) -> NDArray:
        """Return a view of the caller's array with its rows and columns in front."""
        return np.moveaxis(array, (len(self.leading), len(self.leading) + 1), (0, 1))

    def as_given(self, array: NDArray) -> NDArray:
        """Undo `pixels_first`."""
        if not self.leading:
            return array
        return np.ascontiguousarray(np.moveaxis(array, (0, 1), (len(self.leading), len(self.leading) + 1)))


def draw_between(slices: NDArray, known: NDArray[np.bool_], wanted: NDArray[np.bool_], places: Sequence[float]) -> None:
    """Overwrite each wanted slice along the first axis, from the known ones that lie on either side of its place."""
    at = np.asarray(places)
    anchors = np.flatnonzero(known)[np.argsort(at[known])]
    position = np.interp(at[wanted], at[anchors], np.arange(len(anchors)))
    before, after = anchors[np.floor(position).astype(int)], anchors[np.ceil(position).astype(int)]
    share = (position % 1).reshape(-1, *[1] * (slices.ndim - 1))
    slices[wanted] = (1 - share) * slices[before] + share * slices[after]
