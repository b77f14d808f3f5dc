"""Choose the few known pixels that stand for all of them, as seen from one place."""

from collections.abc import Sequence

import numpy as np
import scipy  # Its subpackages load on first use.
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.solvers.base import Mask

_LEVELS = 5
_EVEN_STEPS = (0.7548776662, 0.5698402910)  # Powers of the plastic number: multiples of them spread evenly over a grid.
_RIM = 4


class Neighbourhoods:
    """Sorts the known pixels into levels, each a quarter as dense as the last, and takes the nearest few of each.

    So a neighbourhood is dense nearby and sparse far away. With `favours_rims`, pixels beside a gap rise to the sparser
    levels, since they screen those behind them.
    """

    def __init__(self, known: Mask, *, favours_rims: bool) -> None:
        #: Rows and columns of the known pixels.
        self.places = np.argwhere(known)
        rank = (self.places @ _EVEN_STEPS + 0.5) % 1
        if favours_rims:
            rank *= np.clip(ndimage.distance_transform_cdt(known, "taxicab")[known] / _RIM, 0, 1) ** 1.5
        levels = np.minimum(-np.log(rank + 1e-9) // np.log(4), _LEVELS - 1)
        self._members = [np.flatnonzero(levels.clip(0) == level) for level in range(_LEVELS)]
        self._trees = [
            scipy.spatial.KDTree(self.places[members], balanced_tree=False, compact_nodes=False)
            for members in self._members
        ]

    def around(self, centres: NDArray, counts: Sequence[int]) -> NDArray[np.intp]:
        """Return centres × neighbours, as indices into `places`. `counts` has a number for each level."""
        nearest = [
            members[tree.query(centres, range(1, 1 + min(count, len(members))))[1]]
            for members, tree, count in zip(self._members, self._trees, counts, strict=True)
            if len(members)
        ]
        return np.concatenate(nearest, axis=1)
