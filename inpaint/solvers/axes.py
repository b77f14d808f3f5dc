"""What the layers of a height × width × layers array stand for."""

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

    def by_date(self, cube: NDArray) -> NDArray:
        """Return height × width × layers as height × width × dates × bands."""
        return cube.reshape(*cube.shape[:2], self.dates, -1)

    def tensor_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the true axes of height × width × layers, in the order in which they lie in memory."""
        return (*shape[:2], *self.leading, shape[2] // prod(self.leading))

    def pixels_first(self, array: NDArray) -> NDArray:
        """Return a view of the caller's array with its rows and columns in front."""
        return np.moveaxis(array, (len(self.leading), len(self.leading) + 1), (0, 1))

    def as_given(self, array: NDArray) -> NDArray:
        """Undo `pixels_first`."""
        if not self.leading:
            return array
        return np.ascontiguousarray(np.moveaxis(array, (0, 1), (len(self.leading), len(self.leading) + 1)))
