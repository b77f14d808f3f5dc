"""Tensors of four axes and more are solved as what they are, not as cubes."""

from functools import reduce

import numpy as np
import pytest
import scipy.sparse

import inpaint
from inpaint.linalg.cp import Cp
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.layout import as_planes, column_count, fold, unfold
from inpaint.linalg.operators import DensePlanes, LowRank, Sparse


def of_cp_rank(shape, rank, rng):
    return sum(reduce(np.multiply.outer, [rng.standard_normal(n) for n in shape]) for _ in range(rank))


def relative_error(filled, clean, missing):
    return np.linalg.norm((filled - clean)[missing]) / np.linalg.norm(clean[missing])


@pytest.mark.parametrize("shape", [(4, 5, 3, 6), (3, 4, 2, 1, 5)])
def test_products_with_every_unfolding_match_dense_algebra(shape):
    rng, modes = np.random.default_rng(0), range(len(shape))
    pairs = [[rng.standard_normal((n, 2), np.float32) for n in (shape[d], column_count(shape, d))] for d in modes]
    model = Factored(shape, tuple(Term.of(d, *pairs[d]) for d in modes))
    dense = sum(fold(left @ right.T, d, shape) for d, (left, right) in enumerate(pairs))
    entries = Entries.from_dense(dense, np.ones(shape, bool))
    np.testing.assert_allclose(model.at(entries), dense[tuple(entries.coordinates)], atol=1e-4)
    np.testing.assert_allclose(model.dense(), dense, atol=1e-4)
    for tensor in (LowRank(model), Sparse(entries, entries.values), DensePlanes(as_planes(dense).copy())):
        for d, (left, right) in enumerate(pairs):
            np.testing.assert_allclose(tensor.times(d, right), unfold(dense, d) @ right, atol=1e-3)
            np.testing.assert_allclose(tensor.transposed_times(d, left), unfold(dense, d).T @ left, atol=1e-3)


def test_cp_contractions_match_einsum():
    rng, shape = np.random.default_rng(0), (4, 5, 6, 7)
    model, observed = Cp.of([rng.standard_normal((n, 3)) for n in shape]), rng.random(shape) < 0.05
    sparse = rng.standard_normal(shape) * observed
    entries, dense = Entries.from_dense(sparse, observed), np.einsum("ir,jr,kr,lr", *model.factors)
    np.testing.assert_allclose(model.dense(), dense, atol=1e-4)
    np.testing.assert_allclose(model.at(entries), dense[tuple(entries.coordinates)], atol=1e-4)
    for mode, found in enumerate(model.contract(entries, entries.values)):
        others = [part for d in range(4) if d != mode for part in (model.factors[d], [d, 4])]
        np.testing.assert_allclose(found, np.einsum(sparse, range(4), *others, [mode, 4]), atol=1e-4)


@pytest.mark.parametrize(
    ("solver", "ranks", "error"),
    [
        *[(name, (2, 2, 2, 2), 1e-3) for name in ("tcnr", "tmac")],
        *[(name, (2,), 1e-3) for name in ("gcg", "cp-lrat", "cp-als")],
        ("halrtc", None, 0.01),
        ("t-svd", None, 0.01),
    ],
)
def test_a_four_way_tensor_of_cp_rank_two_is_recovered(solver, ranks, error):
    rng = np.random.default_rng(0)
    clean = of_cp_rank((8, 14, 13, 7), 2, rng)
    missing = rng.random(clean.shape) < 0.3
    result = inpaint.complete(clean, missing, solver=solver)
    assert relative_error(result.filled, clean, missing) < error
    assert ranks in (None, result.ranks)


@pytest.mark.parametrize("solver", ["ais-impute", "ffw"])
@pytest.mark.parametrize("axis", [0, 3])
def test_the_latent_solvers_find_the_one_axis_of_low_rank(solver, axis):
    rng = np.random.default_rng(0)
    clean = np.moveaxis(np.multiply.outer(rng.standard_normal(24), rng.standard_normal((6, 7, 5))), 0, axis)
    missing = rng.random(clean.shape) < 0.3
    result = inpaint.complete(clean, missing, solver=solver)
    assert relative_error(result.filled, clean, missing) < 0.02
    assert result.ranks[axis] >= 1
    assert solver == "ffw" or result.ranks == tuple(int(d == axis) for d in range(4))


@pytest.mark.parametrize("solver", ["gcg", "tcnr"])
def test_a_sparse_five_way_tensor_is_recovered(solver):
    rng = np.random.default_rng(1)
    clean = of_cp_rank((5, 4, 5, 3, 4), 1, rng)
    missing = rng.random(clean.shape) < 0.4
    result = inpaint.complete(scipy.sparse.coo_array(clean * ~missing), solver=solver)
    assert relative_error(result.filled, clean, missing) < 0.01
    np.testing.assert_allclose(result.predict(*np.nonzero(missing)), result.filled[missing], atol=1e-4)


@pytest.mark.filterwarnings("ignore::inpaint.InpaintWarning")
@pytest.mark.parametrize("solver", ["tcnr", "biharmonic"])
def test_a_date_with_nothing_observed_is_drawn_between_its_neighbours_in_time(solver):
    data = np.random.default_rng(0).random((4, 6, 7, 2))
    data[1] = np.nan
    result = inpaint.complete(data, times=[9, 1, 4, 0], solver=solver, max_iterations=30)
    np.testing.assert_allclose(result.filled[1], 0.75 * data[3] + 0.25 * data[2], atol=1e-5)
    assert solver == "biharmonic" or "1 date is wholly missing" in result.notes[0]
