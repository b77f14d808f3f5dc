import numpy as np
import pytest
import scipy.sparse

import inpaint
from benchmarks.measure import peak_megabytes
from benchmarks.sparse import accuracy_and_auc, ratings, signed_network
from inpaint.engine import warm_up
from inpaint.solvers import SOLVERS

SPARSE = [name for name, info in SOLVERS.items() if info.sparse]
SMALL = ratings((50, 40, 4), 4000, seed=0)


@pytest.mark.parametrize("solver", SPARSE)
@pytest.mark.parametrize("problem", [SMALL, ratings((70, 60), 2000, seed=0)], ids=["tensor", "matrix"])
def test_unseen_entries_are_predicted(solver, problem):
    result = inpaint.complete(problem.observed, solver=solver, truth=problem.test)
    predicted = result.predict(*problem.test.coords)
    assert np.sqrt(np.mean((predicted - problem.best) ** 2)) < 0.2
    assert result.history[-1].test_rmse == pytest.approx(np.sqrt(np.mean((predicted - problem.test.data) ** 2)), 1e-4)
    np.testing.assert_allclose(result.filled[problem.test.coords], predicted, atol=1e-5)
    assert np.array_equal(result.filled[problem.observed.coords], problem.observed.data)
    assert np.array_equal(result.predict(*problem.observed.coords), problem.observed.data)


@pytest.mark.parametrize("solver", ["tcnr", "ffw", "ais-impute", "gcg"])
def test_memory_follows_the_entries_and_the_factors(solver):
    warm_up(solver)
    problem = ratings((3000, 3000, 4), 80_000, seed=0)  # Densely, 144 MB.
    assert peak_megabytes(lambda: inpaint.complete(problem.observed, solver=solver, max_iterations=5)) < 30


def test_the_format_and_the_order_of_the_entries_do_not_matter():
    observed = ratings((30, 20), 300, seed=1).observed
    first, *others = (
        inpaint.complete(form, solver="tcnr").filled
        for form in (observed, observed.tocsr(), observed.tocsc(), scipy.sparse.csr_matrix(observed))
    )
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-3)


def test_a_stored_zero_is_observed():
    dense = np.outer(np.arange(20) % 2, np.arange(1.0, 16))
    seen = np.nonzero(np.random.default_rng(0).random(dense.shape) < 0.7)
    filled = inpaint.complete(scipy.sparse.coo_array((dense[seen], seen), dense.shape), solver="tcnr").filled
    np.testing.assert_allclose(filled, dense, atol=0.05)


def test_a_row_with_no_entry_is_announced_and_predicted_by_the_mean():
    observed = scipy.sparse.coo_array((SMALL.observed.data + 3, SMALL.observed.coords), (51, 40, 4))
    with pytest.warns(inpaint.InpaintWarning, match="no entry"):
        result = inpaint.complete(observed, solver="gcg", max_iterations=3)
    assert result.predict(50, 0, 0) == pytest.approx(observed.data.mean(), rel=1e-4)


def test_a_huge_answer_is_predicted_and_never_filled():
    with pytest.warns(inpaint.InpaintWarning):
        result = inpaint.complete(ratings((20_000, 20_000), 1000, seed=0).observed, solver="gcg", max_iterations=2)
    assert result.predict([], []).shape == (0,)
    with pytest.raises(inpaint.InputError, match="predict"):
        _ = result.filled
    with pytest.raises(inpaint.InputError, match="from 0 to 19999"):
        result.predict([20_000], [0])


def test_the_logistic_loss_predicts_the_signs_of_a_network():
    problem = signed_network(200, 24_000, seed=0)
    result = inpaint.complete(problem.observed, solver="ais-impute", loss="logistic")
    expected = result.predict(*problem.test.coords)
    (accuracy, auc), (best_accuracy, best_auc) = (
        accuracy_and_auc(s, problem.test.data) for s in (expected, problem.best)
    )
    assert accuracy > best_accuracy - 0.04
    assert auc > best_auc - 0.04
    assert np.abs(expected).max() <= 1


def test_auc_counts_ordered_pairs():
    assert accuracy_and_auc(np.array([0.9, -0.1, 0.2, -0.1]), np.array([1, 1, -1, -1])) == (0.5, 0.625)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"solver": "halrtc"}, "needs a dense array.*gcg"),
        ({"missing": np.zeros((50, 40), bool)}, "Leave out missing"),
        ({"solver": "ais-impute", "loss": "logistic"}, "-1 or \\+1"),
        ({"loss": "logistic"}, "These solvers take 'logistic': ais-impute"),
        ({"truth": np.zeros((50, 40, 4))}, "sparse array of test entries"),
        ({"data": scipy.sparse.coo_array(([1.0, 2.0], ([0, 0], [1, 1])))}, "twice"),
        ({"data": scipy.sparse.coo_array(([np.nan, 2.0], ([0, 1], [1, 1])))}, "NaN"),
        ({"data": scipy.sparse.coo_array((3, 4))}, "Nothing is observed"),
        ({"data": scipy.sparse.coo_array(np.ones(4))}, "two axes or more"),
    ],
)
def test_bad_sparse_input_is_refused(arguments, words):
    with pytest.raises(inpaint.InputError, match=words):
        inpaint.iterate(**{"data": SMALL.observed, "solver": "tcnr", **arguments})
