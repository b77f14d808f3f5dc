"""One level of a photograph's pyramid, and the two steps that alternate on it.

With u the features, N(p) the 7×7 patch around pixel p, and c the cost that `linalg.matching` defines:

    match:   f(p) = argmin_d c(N(p), N(p + d)) · price(p + d) · (1 + remoteness·‖d‖);
    vote:    u(p) = Σ_r w_r·u(p + f(r)) / Σ_r w_r over r in N(p), where w_r falls with r's cost, depth and distance.

A plain sum of squares favours flat patches, and would spread one of them over the hole. So the features include the
finest level's contrast (Newson et al.), and a patch's price rises with its flatness and with how often it is used.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from inpaint.linalg import matching
from inpaint.linalg.layout import Floats
from inpaint.linalg.matching import FEATURES, Canvas, Integers
from inpaint.solvers.base import Mask

RADIUS = 3
_SIDE = 2 * RADIUS + 1
_COLOURS = 4  # The first features. Contrast down and across follow.
_CHROMA, _CONTRAST = 1.7, 1.25  # Weights, against brightness.
_FORGIVEN = np.array([0.7] * _COLOURS + [0] * (FEATURES - _COLOURS), np.float32)
_REMOTENESS = 2.0  # For an offset as long as the hole is deep.
_FLATNESS, _FLAT, _REUSE = 0.2, 1e-4, 0.1
#: A hole's pixels count for less than observed ones, and patches vote more weakly, by e to these at its deepest.
_TRUST, _TRUST_DECAY, _VOTE_DECAY = 0.8, 2.0, 3.2
_WINDOW = np.exp(-0.5 * (np.arange(-RADIUS, RADIUS + 1, dtype=np.float32) / 2.5) ** 2)
_DEEPEST_FOR_EVERY_PATCH = 12  # In a deeper hole, every second row and column is matched.
_JUMPS = 6


@dataclass(frozen=True, eq=False)
class Picture:
    """Features, the hole, the pixels that may be learned from, and the hole's depth in pixels."""

    features: Floats
    hole: Mask
    seen: Mask
    depth: float

    @classmethod
    def of(cls, colours: Floats, hole: Mask, seen: Mask, depth: float) -> Self:
        """Describe up to four colours, in which white is 1."""
        bands = colours.shape[2]
        grey = colours @ np.full(bands, 1 / bands, np.float32)
        features = np.zeros((*hole.shape, FEATURES), np.float32)
        for band in range(bands):
            features[..., band] = (3 / bands) ** 0.5 * (_CHROMA * colours[..., band] - (_CHROMA - 1) * grey)
        steps = np.zeros((2, *hole.shape), np.float32)
        steps[0, :-1] = np.abs(np.diff(grey, axis=0)) * (seen[1:] & seen[:-1])
        steps[1, :, :-1] = np.abs(np.diff(grey, axis=1)) * (seen[:, 1:] & seen[:, :-1])
        share = np.maximum(box_mean(seen.astype(np.float32), 5), 0.1)
        for axis in (0, 1):
            features[..., _COLOURS + axis] = _CONTRAST * np.sqrt(3**0.5 * box_mean(steps[axis], 5) / share)
        return cls(features, hole, seen, depth)

    def halved(self) -> "Picture":
        hole, seen = halve(self.hole, np.logical_or), halve(self.seen, np.logical_and)
        return Picture(halve(self.features, np.add) / 4, hole, seen, self.depth / 2)


class Level:
    """The hole's features are rewritten in place, as the patches vote."""

    def __init__(self, picture: Picture, *, is_finest: bool) -> None:
        self.features, self.hole, self.seen, self.depth = picture.features, picture.hole, picture.seen, picture.depth
        self.usable = ~box_sum(np.pad(~self.seen, RADIUS, constant_values=True), _SIDE)
        self.places = np.flatnonzero(self.hole)
        self._numbers = np.full(self.hole.shape, -1, np.int32)
        self._numbers.put(self.places, np.arange(len(self.places)))
        box = box_around(self.hole, RADIUS)
        depths = np.zeros(self.hole.shape, np.float32)
        depths[box] = np.minimum(ndimage.distance_transform_cdt(self.hole[box]) / self.depth, 1.3)
        trust = self.seen.astype(np.float32)
        trust.put(self.places, _TRUST * np.exp(-_TRUST_DECAY * depths.take(self.places)))
        stride = 1 if self.depth <= _DEEPEST_FOR_EVERY_PATCH else 2
        near = box_sum(np.pad(self.hole, RADIUS - 1), _SIDE - 2)
        self.targets = np.ascontiguousarray(np.argwhere(near[::stride, ::stride]) * stride, np.int32)
        self.at_targets = self.targets[:, 0], self.targets[:, 1]
        self.confidence = np.exp(-_VOTE_DECAY * depths[self.at_targets])
        self.costs = np.ones(len(self.targets), np.float32)
        # What goes where is settled before the finest level, where prices would cost the most.
        self._base_price = None if is_finest else self.usable * (self._variance() + _FLAT) ** -_FLATNESS
        price = self.usable.astype(np.float32) if self._base_price is None else self._base_price.copy()
        self._canvas = Canvas(trust, price, self.targets, stride, RADIUS, _FORGIVEN, _REMOTENESS / self.depth)

    @property
    def fill(self) -> Floats:
        """The features of the hole's pixels."""
        return self.features.reshape(-1, FEATURES)[self.places]

    @fill.setter
    def fill(self, values: Floats) -> None:
        self.features.reshape(-1, FEATURES)[self.places] = values

    def adopt(self, offsets: Integers) -> None:
        """Fill the hole by these offsets. Those that lead to no usable patch are changed, and have next to no say."""
        sources = self.targets + offsets[self.at_targets]
        lost = np.asarray(((sources < 0) | (sources >= self.hole.shape)).any(axis=1))
        lost[~lost] = ~self.usable[tuple(sources[~lost].T)]
        offsets[tuple(self.targets[lost].T)] = (
            np.unravel_index(self.usable.argmax(), self.hole.shape) - self.targets[lost]
        )
        before = self.fill
        self._vote(offsets, np.where(lost, 1e-4, 1) * self.confidence)
        if lost.any():
            served = np.zeros(self.hole.shape, bool)
            served[tuple(self.targets[~lost].T)] = True
            served = box_sum(np.pad(served, RADIUS), _SIDE).take(self.places)
            self.fill = np.where(served[:, None], self.fill, before)

    def match(self, offsets: Integers, rng: np.random.Generator, turn: int) -> None:
        """Improve `offsets` by one pass of PatchMatch. Odd turns run backwards."""
        reaches = np.geomspace(max(self.hole.shape) / 2, 1.4, _JUMPS, dtype=np.float32)[:, None]
        jumps = np.rint((2 * rng.random((len(self.targets), _JUMPS, 2), np.float32) - 1) * reaches).astype(np.int32)
        matching.match(self.features, self._canvas, offsets, self.costs, jumps, 1 - 2 * (turn % 2))
        if self._base_price is not None:
            sources = np.ravel_multi_index(tuple((self.targets + offsets[self.at_targets]).T), self.hole.shape)
            uses = np.bincount(sources, minlength=self.hole.size).reshape(self.hole.shape).astype(np.float32)
            self._canvas.price[:] = self._base_price * (1 + _REUSE * self._canvas.stride**2 * box_mean(uses, _SIDE))

    def vote(self, offsets: Integers) -> None:
        """Fill the hole from the patches that were last matched."""
        self._vote(offsets, self.confidence / (self.costs / (self.costs.mean() + 1e-20) + 0.05))

    def _vote(self, offsets: Integers, weights: NDArray) -> None:
        weights, count = weights.astype(np.float32), len(self.places)
        self.fill = matching.vote(self.features, self._canvas, offsets, weights, _WINDOW, self._numbers, count)

    def _variance(self) -> Floats:
        planes = np.ascontiguousarray(np.moveaxis(self.features[..., :_COLOURS], 2, 0))
        squares = box_mean((planes**2).sum(axis=0), _SIDE)
        return np.maximum(squares - sum(box_mean(plane, _SIDE) ** 2 for plane in planes), 0)


def box_around(marks: Mask, margin: int) -> tuple[slice, slice]:
    """Return the box that holds every mark, with this margin where there is room."""
    rows, columns = (np.flatnonzero(marks.any(axis=axis)) for axis in (1, 0))
    down, across = (
        slice(max(int(places[0]) - margin, 0), min(int(places[-1]) + 1 + margin, length))
        for places, length in zip((rows, columns), marks.shape, strict=True)
    )
    return down, across


def box_sum(padded: NDArray, side: int) -> NDArray:
    """Add up each whole square; for a mask, tell whether it has any mark. This beats SciPy for small squares."""
    for _ in range(2):
        length = len(padded) - side + 1
        sums = padded[:length].copy(order="K")
        for shift in range(1, side):
            sums += padded[shift : shift + length]
        padded = sums.T
    return padded


def box_mean(plane: Floats, side: int) -> Floats:
    return box_sum(np.pad(plane, side // 2, mode="edge"), side) / np.float32(side**2)


def halve(array: NDArray, join: np.ufunc) -> NDArray:
    """Join each 2×2 block. An odd last row or column counts twice."""
    height, width = array.shape[:2]
    if height % 2 or width % 2:
        array = np.pad(array, [(0, height % 2), (0, width % 2)] + [(0, 0)] * (array.ndim - 2), mode="edge")
    array = join(array[::2], array[1::2])
    return np.asarray(join(array[:, ::2], array[:, 1::2]))


def doubled(offsets: Integers, shape: tuple[int, ...]) -> Integers:
    """Return the offsets for a picture of twice the size."""
    return np.ascontiguousarray((2 * offsets).repeat(2, axis=1)[:, : shape[1]].repeat(2, axis=0)[: shape[0]])
