import threading

import numpy as np
import pytest
from threadpoolctl import threadpool_info

from inpaint.linalg import entries as entries_module
from inpaint.linalg import factored
from inpaint.linalg.entries import Entries
from inpaint.linalg.factored import Factored, Term
from inpaint.linalg.layout import column_count, fold, unfold
from inpaint.linalg.operators import DensePlanes, SparsePlusLowRank
from inpaint.linalg.parallel import one_core, parallel_map, serial_blas
from inpaint.linalg.svd import leading_svd, next_start, partial_svd


def normal(rng, *shape):
    return rng.standard_normal(shape, np.float32)


def random_tensor(rng, shape, share):
    """Return a sparse plus low-rank operator, and the same tensor built densely."""
    where = rng.random(shape) < share
    where.flat[0] = True
    sparse = normal(rng, *shape) * where
    terms, low_rank = [], np.zeros(shape)
    for mode in (0, 1, 2, 1):
        rank, weight = rng.integers(0, 12), rng.normal()
        left, right = normal(rng, shape[mode], rank), normal(rng, column_count(shape, mode), rank)
        terms.append(Term.of(mode, left, right, weight))
        low_rank += fold(weight * left @ right.T, mode, shape)
    observed = Entries.from_dense(sparse, where)
    return SparsePlusLowRank(observed, observed.values, Factored(shape, tuple(terms))), sparse, low_rank


def test_an_unfolding_holds_one_slice_a_row():
    tensor = np.arange(24).reshape(2, 3, 4)
    for mode in range(3):
        matrix = unfold(tensor, mode)
        assert [set(row) for row in matrix] == [set(part.flat) for part in np.moveaxis(tensor, mode, 0)]
        assert np.array_equal(fold(matrix, mode, tensor.shape), tensor)


@pytest.mark.parametrize("seed", range(25))
def test_products_match_dense_unfoldings(seed, monkeypatch):
    if seed % 3:  # Use the kernels for long, narrow blocks on these short ones.
        monkeypatch.setattr("inpaint.linalg.narrow.SHORTEST", 0)
        monkeypatch.setattr("inpaint.linalg.narrow._PIECE", 4)
    if seed % 2:  # Cut even these small problems into parts.
        monkeypatch.setattr(entries_module, "PARALLEL_WORK", 64)
        monkeypatch.setattr(factored, "PARALLEL_WORK", 64)
        monkeypatch.setattr(factored, "_SLAB_VALUES", 1)
    rng = np.random.default_rng(seed)
    shape = tuple(int(n) for n in rng.choice([1, 2, 7, 20, 45], 3))
    operator, sparse, low_rank = random_tensor(rng, shape, rng.random())
    whole = (sparse + low_rank).astype(np.float32)
    dense = DensePlanes(np.ascontiguousarray(whole.transpose(0, 2, 1)))
    for mode in range(3):
        matrix, width = unfold(whole, mode), 8 if seed % 3 == 1 else rng.integers(1, 20)
        right, left = normal(rng, matrix.shape[1], width), normal(rng, len(matrix), width)
        for way in (operator, dense):
            np.testing.assert_allclose(way.times(mode, right), matrix @ right, atol=5e-3)
            np.testing.assert_allclose(way.transposed_times(mode, left), matrix.T @ left, atol=5e-3)
    at_entries = low_rank[tuple(operator.base.entries.coordinates)]
    np.testing.assert_allclose(operator.low_rank.at(operator.base.entries), at_entries, atol=1e-4)
    np.testing.assert_allclose(operator.low_rank.planes.transpose(0, 2, 1), low_rank, atol=1e-4)
    np.testing.assert_allclose(operator.low_rank.at(operator.base.entries), at_entries, atol=1e-4)


@pytest.mark.parametrize("mode", range(3))
def test_partial_svd_converges_to_lapacks(mode):
    rng = np.random.default_rng(mode)
    shape = (30, 20, 14)
    left, right = normal(rng, shape[mode], 12), normal(rng, column_count(shape, mode), 12)
    matrix = (left * 0.5 ** np.arange(12, dtype=np.float32)) @ right.T
    operator = DensePlanes(np.ascontiguousarray(fold(matrix, mode, shape).transpose(0, 2, 1)))
    svd = partial_svd(operator, mode, next_start(leading_svd(operator, mode, rng), 8, rng), passes=3)
    assert svd.values[:12] == pytest.approx(np.linalg.svd(matrix.astype(float), compute_uv=False)[:12], rel=1e-3)
    np.testing.assert_allclose((svd.left * svd.values) @ svd.right.T, matrix, atol=1e-3)


def test_nested_parallel_maps_keep_their_order():
    table = parallel_map(lambda row: parallel_map(lambda column: (row, column), range(5)), range(6))
    assert table == [[(row, column) for column in range(5)] for row in range(6)]


def test_one_core_keeps_work_on_the_calling_thread():
    with one_core():
        assert set(parallel_map(lambda _: threading.get_ident(), range(20))) == {threading.get_ident()}


def test_the_blas_limit_is_lifted_by_the_last_to_leave():
    def threads():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    before = threads()
    with serial_blas():
        with serial_blas():
            pass
        assert min(threads(), default=1) == 1
    assert threads() == before
