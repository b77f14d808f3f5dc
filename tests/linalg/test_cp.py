import numpy as np
import pytest
import scipy.optimize

from inpaint.linalg.cp import Cp, ascend, best_slices
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.layout import fold, unfold
from inpaint.linalg.lbfgs import minimise
from inpaint.linalg.sampling import Sampler


def sample(shape, share, rng):
    observed = rng.random(shape) < share
    sparse = rng.standard_normal(shape) * observed
    return sparse, Entries.from_dense(sparse, observed)


@pytest.mark.parametrize(("shape", "rank"), [((5, 7, 3), 0), ((9, 1, 4), 3), ((6, 11, 1), 8), ((70, 90, 20), 43)])
def test_values_and_contractions_match_einsum(shape, rank):
    rng = np.random.default_rng(rank)
    model = Cp.of([rng.standard_normal((length, rank)) for length in shape])
    (sparse, entries), (a, b, c) = sample(shape, 0.6, rng), model.factors
    dense = np.einsum("ir,jr,kr->ijk", a, b, c)
    np.testing.assert_allclose(model.dense(), dense, atol=1e-4)
    np.testing.assert_allclose(model.at(entries), dense[tuple(entries.coordinates)], atol=1e-4)
    formulas = (("ijk,jr,kr->ir", b, c), ("ijk,ir,kr->jr", a, c), ("ijk,ir,jr->kr", a, b))
    for found, (formula, *others) in zip(model.contract(entries, entries.values), formulas, strict=True):
        np.testing.assert_allclose(found, np.einsum(formula, sparse, *others), atol=1e-3)


def test_slicing_finds_the_slice_of_largest_norm_and_ascent_only_improves_on_it():
    rng = np.random.default_rng(0)
    sparse, entries = sample((12, 10, 6), 0.5, rng)
    start = best_slices(entries, entries.values, 1, rng, passes=100)
    sliced = np.sum(start.dense() * sparse)
    assert sliced == pytest.approx(np.linalg.norm(sparse, 2, axis=(0, 1)).max(), rel=1e-4)
    atom, (alignment,) = ascend(start, entries, entries.values, sweeps=5)
    assert alignment == pytest.approx(np.sum(atom.dense() * sparse), rel=1e-4)
    assert sliced < alignment <= min(np.linalg.norm(unfold(sparse, mode), 2) for mode in range(3))


@pytest.mark.parametrize("sparse", [False, True])
def test_both_ways_of_sampling_agree_with_dense_algebra(sparse):
    rng = np.random.default_rng(0)
    tensor, entries = sample((9, 8, 7), 0.9, rng)
    left, right = rng.standard_normal((8, 30), np.float32), rng.standard_normal((63, 30), np.float32)
    sampler, model = Sampler(entries, sparse), Factored(entries.shape, (Term.of(1, left, right),))
    expected = fold(left @ right.T, 1, entries.shape)[tuple(entries.coordinates)]
    np.testing.assert_allclose(sampler.values(model), expected, atol=1e-4)
    np.testing.assert_allclose(sampler.spread(entries.values, 30).times(1, right), unfold(tensor, 1) @ right, atol=1e-4)
    assert ("planes" in vars(model)) != sparse


def test_lbfgs_finds_the_floor_of_rosenbrocks_valley():
    def valley(point):
        return float(scipy.optimize.rosen(point)), scipy.optimize.rosen_der(point)

    found = minimise(valley, np.zeros(6, np.float32), np.full(6, 0.01, np.float32), steps=200, tolerance=0)
    np.testing.assert_allclose(found, 1, atol=1e-3)
