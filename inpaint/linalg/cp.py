"""Tensors held as sums of outer products of vectors, and their products with sparse tensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from inpaint.linalg import cp_kernels
from inpaint.linalg.entries import PARALLEL_WORK, Entries, Indices
from inpaint.linalg.layout import Floats, Shape, from_planes, pad_columns, planes_shape, stored_axes
from inpaint.linalg.parallel import parallel_map, spans
from inpaint.linalg.simd import padded


@dataclass(frozen=True, eq=False)
class Cp:
    """Σ_r A[:, r] ∘ B[:, r] ∘ C[:, r], or the like with more axes. `factors` has one for each."""

    factors: tuple[Floats, ...]

    @classmethod
    def of(cls, factors: Sequence[NDArray], weights: NDArray | None = None) -> Self:
        """Take the factors, and multiply each component by its weight."""
        first, *others = factors
        weighted = first if weights is None else first * weights.astype(np.float32)
        return cls(tuple(np.asarray(factor, np.float32) for factor in (weighted, *others)))

    @classmethod
    def zero(cls, shape: Shape) -> Self:
        """Return the tensor of no components."""
        return cls.of([np.zeros((length, 0)) for length in shape])

    @property
    def shape(self) -> Shape:
        return tuple(map(len, self.factors))

    @property
    def rank(self) -> int:
        """The number of components."""
        return self.factors[0].shape[1]

    @cached_property
    def norms(self) -> Floats:
        """The length of each factor's columns, as axes × rank."""
        return np.array([np.linalg.norm(factor, axis=0) for factor in self.factors])

    def at(self, entries: Entries) -> Floats:
        """Return the tensor's values at the entries' coordinates."""
        out = np.empty(len(entries), np.float32)
        wide, (coordinates, _) = self._wide(entries), entries.by_layer
        parallel_map(lambda starts: cp_kernels.evaluate(out, starts, coordinates, *wide), self._parts(entries))
        return out

    def dense(self) -> Floats:
        """Return the tensor in its own shape."""
        fibres, columns, *layers = self.factors
        for factor in layers:
            fibres = (fibres[:, None] * factor).reshape(len(fibres) * len(factor), self.rank)
        return from_planes((fibres @ columns.T).reshape(planes_shape(self.shape)))

    def contract(self, entries: Entries, values: Floats, modes: Sequence[int] | None = None) -> list[Floats]:
        """For each mode, return the gradient of ⟨this tensor, `values` at `entries`⟩ in that factor: the MTTKRP."""
        a, b, c = wide = self._wide(entries)
        wanted, (coordinates, _) = range(len(self.factors)) if modes is None else modes, entries.by_layer
        if len(values) != len(entries):  # The kernels check no bounds.
            raise ValueError(f"expected {len(entries)} values")

        def part(starts: Indices) -> list[Floats]:
            out = [np.zeros_like(factor) for factor in wide]
            if any(mode != 1 for mode in wanted):
                cp_kernels.contract_outer(out[0], out[2], starts, coordinates, values, a, b, c)
            if 1 in wanted:
                cp_kernels.contract_middle(out[1], starts, coordinates, values, a, c)
            return out

        def gradient(mode: int) -> Floats:
            slot = min(mode, 2)
            summed = sum((other[slot] for other in others), first[slot])[:, : self.rank]
            return summed if mode < 2 else self._from_layers(entries, summed, mode)

        first, *others = parallel_map(part, self._parts(entries))
        return [gradient(mode) for mode in wanted]

    def inner_products(self, other: Self, without: int | None = None) -> Floats:
        """Return each component's inner product with each of `other`'s, perhaps leaving out one axis."""
        pairs = enumerate(zip(self.factors, other.factors, strict=True))
        return reduce(np.multiply, (ours.T @ theirs for axis, (ours, theirs) in pairs if axis != without))

    def gram_without(self, mode: int) -> Floats:
        """Return KᵀK, where K is the Khatri-Rao product of the other factors, without forming K."""
        return self.inner_products(self, mode)

    def with_factor(self, mode: int, factor: Floats) -> Self:
        """Return this tensor with one factor replaced."""
        return self.of([factor if axis == mode else old for axis, old in enumerate(self.factors)])

    def joined(self, other: Self) -> Self:
        """Return the sum of two tensors."""
        return self.of([np.hstack(pair) for pair in zip(self.factors, other.factors, strict=True)])

    def select(self, components: NDArray | Sequence[int]) -> Self:
        """Return the tensor of these components alone."""
        return self.of([factor[:, components] for factor in self.factors])

    def _wide(self, entries: Entries) -> list[Floats]:
        if self.shape != entries.shape:  # The kernels check no bounds.
            raise ValueError(f"expected factors for a tensor of {entries.shape}")
        layers = reduce(np.multiply, self._layer_rows(entries))
        return [pad_columns(factor, padded(self.rank)) for factor in (*self.factors[:2], layers)]

    def _layer_rows(self, entries: Entries) -> list[Floats]:
        """Return each layer's row in each factor but the first two. The kernels see their product as one factor."""
        if len(self.factors) == 3:
            return [self.factors[2]]
        return [factor[rows] for factor, rows in zip(self.factors[2:], entries.by_layer[1], strict=True)]

    def _from_layers(self, entries: Entries, gradient: Floats, mode: int) -> Floats:
        """Turn a gradient in that product into one in the factor of `mode`."""
        if len(self.factors) == 3:
            return gradient
        others = [rows for axis, rows in enumerate(self._layer_rows(entries), start=2) if axis != mode]
        out = np.zeros_like(self.factors[mode])
        np.add.at(out, entries.by_layer[1][mode - 2], reduce(np.multiply, others, gradient))
        return out

    def _parts(self, entries: Entries) -> list[Indices]:
        """Cut the fibres' bounds into parts of about equally many entries."""
        least = max(PARALLEL_WORK // max(padded(self.rank), 1), 16 * sum(entries.shape))
        cuts = np.searchsorted(entries.fibres, [0, *(last for _, last in spans(len(entries), least, most_parts=4))])
        return [entries.fibres[first : last + 1] for first, last in pairwise(cuts)]


def unit_columns(block: NDArray) -> Floats:
    """Return `block` with each column scaled to length one. A column of zeros stays so."""
    return (block / np.maximum(np.linalg.norm(block, axis=0), 1e-30)).astype(np.float32, copy=False)


def random_atoms(shape: Shape, count: int, rng: np.random.Generator) -> Cp:
    """Return `count` random components of norm one."""
    return Cp.of([unit_columns(rng.standard_normal((length, count), np.float32)) for length in shape])


def resized(atoms: Cp, least: int, rng: np.random.Generator) -> Cp:
    """Cut `atoms`, or extend them at random, to `least` components and as many more as cost nothing extra."""
    kept = atoms.select(np.arange(min(atoms.rank, padded(least))))
    return kept.joined(random_atoms(atoms.shape, padded(least) - kept.rank, rng))


def ascend(atoms: Cp, entries: Entries, values: Floats, sweeps: int) -> tuple[Cp, Floats]:
    """Raise each unit component's inner product with a sparse tensor by block coordinate ascent, and return both."""
    for mode in stored_axes(len(entries.shape)) * sweeps:
        (image,) = atoms.contract(entries, values, [mode])
        atoms = atoms.with_factor(mode, unit_columns(image))
    return atoms, np.linalg.norm(image, axis=0)


def best_slices(entries: Entries, values: Floats, count: int, rng: np.random.Generator, passes: int = 6) -> Cp:
    """Return the leading singular pairs of the `count` layers with the largest spectral norms, as components."""
    (height, width, *lengths), (coordinates, layers) = entries.shape, entries.by_layer
    left = np.zeros((layers.shape[1], height), np.float32)
    right = rng.standard_normal((len(left), width), np.float32)
    for _ in range(passes):
        start = np.ascontiguousarray(unit_columns(right.T).T)
        right = cp_kernels.slice_power_step(left, entries.fibres, coordinates, values, start)
    best = np.argsort(-np.linalg.norm(left, axis=1), kind="stable")[:count]
    indicators = [np.arange(length)[:, None] == axis[best] for length, axis in zip(lengths, layers, strict=True)]
    return Cp.of([unit_columns(left[best].T), unit_columns(right[best].T), *indicators])
