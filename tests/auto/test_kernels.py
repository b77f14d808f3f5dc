import numpy as np
import pytest
import scipy.sparse

from inpaint.engine.auto.blend import _best_mix
from inpaint.linalg import block_matching, fields, kriging, patches, small
from inpaint.solvers.experts import latent, membrane
from inpaint.solvers.experts.clusters import clustered_regression
from inpaint.solvers.experts.conditional import conditional_covariance, conditional_mean


def positive_definite(rng, size):
    root = rng.standard_normal((size + 5, size))
    return root.T @ root / size + 0.1 * np.eye(size)


def grid_laplacian(height, width):
    def path(length):
        steps = np.diff(np.eye(length), axis=0)
        return steps.T @ steps

    return scipy.sparse.kronsum(path(width), path(height)).toarray()


@pytest.mark.parametrize("size", [1, 7, 8, 21, 40])
def test_small_systems_match_lapack(size):
    rng = np.random.default_rng(size)
    samples, system = small.workspace(60, 45)[:60], small.workspace(45, 45)
    # Whatever an earlier, larger system left in the workspace must not count.
    samples[:], system[:] = rng.standard_normal(samples.shape), rng.standard_normal(system.shape)
    vector, used = rng.standard_normal(size).astype("f4"), samples[:, :size].astype(float)
    small.gram(system, samples, size)
    small.cholesky(system, size)
    solved, fitted = np.resize(vector, len(system)), np.empty(60, "f4")
    small.substitute(system, size, solved)
    np.testing.assert_allclose(solved[:size], np.linalg.solve(used.T @ used, vector), atol=1e-5)
    small.write_product(fitted, samples, solved, size)
    np.testing.assert_allclose(fitted, used @ solved[:size], atol=1e-5)
    stack = np.array([positive_definite(rng, size) for _ in range(3)], "f4")
    rows, of_row, products = used.astype("f4"), rng.integers(3, size=60), np.empty((60, size), "f4")
    small.multiply_each(products, rows, stack, of_row)
    np.testing.assert_allclose(products, np.einsum("rk,rkc->rc", used, stack[of_row]), atol=1e-4)
    expected = np.linalg.inv(stack)
    small.invert_each(stack)
    np.testing.assert_allclose(stack, expected, atol=1e-3)


@pytest.mark.parametrize("share", [0.2, 0.8])
def test_conditional_means_match_the_textbook_formula(share):
    rng = np.random.default_rng(0)
    covariance, patterns = positive_definite(rng, 19), rng.random((6, 19)) < share
    of_pixel, spectra = np.repeat(np.arange(6), 2), rng.standard_normal((12, 19)).astype("f4")
    expected, spread = spectra.astype(float), np.zeros((19, 19))
    for row, seen in zip(expected, patterns[of_pixel], strict=True):
        gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
        row[:] = gain @ row[seen]
        spread += (covariance - gain @ covariance[seen]) / 12
    np.testing.assert_allclose(conditional_mean(spectra, covariance, patterns, of_pixel), expected, atol=1e-4)
    np.testing.assert_allclose(conditional_covariance(covariance, patterns, of_pixel), spread, atol=1e-8)


def test_clustered_regression_recovers_each_clusters_linear_law():
    rng = np.random.default_rng(0)
    labels, inputs = np.arange(40_000) % 2, rng.standard_normal((40_000, 3))
    outputs = np.where(labels, inputs @ [1, 2, 3] + 5, inputs @ [-2, 0, 1])
    spectra, training = np.column_stack([inputs, outputs]), np.arange(40_000) >= 10
    overall, patterns = np.cov(spectra.T), np.array([[1, 1, 1, 0], [1, 1, 1, 1]], bool)
    spectra[:10, 3] = 99
    filled = clustered_regression(spectra, patterns, training.astype(int), labels, training, overall, np.zeros((4, 4)))
    np.testing.assert_allclose(filled, np.column_stack([inputs, outputs]), atol=0.01)


@pytest.mark.parametrize(("height", "width", "depth"), [(1, 5, 3), (6, 1, 1), (5, 7, 11)])
def test_the_laplacian_matches_its_matrix(height, width, depth):
    field = np.random.default_rng(0).standard_normal((height * width, depth)).astype("f4")
    np.testing.assert_allclose(fields.laplacian(field, height, width), grid_laplacian(height, width) @ field, atol=1e-5)


def test_the_nearest_patches_match_a_brute_force_search():
    rng = np.random.default_rng(0)
    plane, penalties = rng.random((20, 40), "f4"), 1 + rng.random((20, 40), "f4")
    windows = np.lib.stride_tricks.sliding_window_view(plane, (2, 2))
    expected = np.mean((windows - windows[5, 6]) ** 2, axis=(2, 3)) * penalties[:19, :39]
    expected[5, 6] = np.inf
    index, boxes = patches.index_patches(plane[None], penalties), np.array([[0, 10, 0, 39], [10, 19, 0, 39]])
    room = patches.room_for(19 * 39)
    count = patches.find_nearest(room, index, 5 * 40 + 6, np.array([0, 1, 40, 41]), boxes, 30)
    places, distances = room.places[:count], room.distances[:count]
    assert len(set(places)) == 30
    np.testing.assert_allclose(distances, expected[np.divmod(places, 40)], rtol=1e-5)
    assert distances.max() <= 1.07 * np.sort(expected.ravel())[29]


@pytest.mark.parametrize("seed", range(4))
def test_the_thin_plate_matches_a_direct_solve(seed):
    rng = np.random.default_rng(seed)
    values, free = rng.standard_normal((17, 22, 2)).astype("f4"), rng.random((17, 22)) < 0.4
    free[3:10, :8] = True
    laplacian, flat, inside = grid_laplacian(17, 22), values.reshape(-1, 2), free.ravel()
    energy = laplacian @ laplacian + membrane.TENSION * laplacian
    expected = -np.linalg.solve(energy[np.ix_(inside, inside)], energy[np.ix_(inside, ~inside)] @ flat[~inside])
    solved = membrane.thin_plate(values, free, np.zeros_like(free))
    assert np.sqrt(np.mean((solved[free] - expected) ** 2)) < 0.03
    assert np.array_equal(solved[~free], values[~free])


def test_the_factors_solve_their_normal_equations():
    rng = np.random.default_rng(0)
    observed = rng.random((6, 7, 5)) < 0.5
    seen = latent.Observations.of(np.zeros(observed.shape, "f4"), observed)
    precision = rng.uniform(0.05, 0.3, (3, 8)).astype("f4")
    blocks = np.array([positive_definite(rng, 8) for _ in seen.patterns.counts])
    laplacian = grid_laplacian(6, 7)
    system = scipy.linalg.block_diag(*blocks[seen.patterns.of_pixel])
    system += sum(np.kron(np.linalg.matrix_power(laplacian, power), np.diag(precision[power])) for power in range(3))
    covariances = np.linalg.inv(blocks + np.diag([1, 4, 20] @ precision)).astype("f4")
    evidence = rng.standard_normal((42, 8)).astype("f4")
    factors = latent._solve_factors(seen, covariances, precision, evidence, np.zeros_like(evidence), 60)
    np.testing.assert_allclose(factors.ravel(), np.linalg.solve(system, evidence.ravel()), atol=1e-3)


def test_a_blocks_estimate_is_its_conditional_mean_under_its_group():
    rng = np.random.default_rng(0)
    plane = rng.standard_normal((16, 16)).astype("f4")
    observed = np.ones((16, 16), bool)
    observed[6:10, 6:10] = False
    # The context is the rest of the block, and the group is every other place, weighted evenly.
    spiral = np.argwhere(np.ones((8, 8), bool)).copy()
    guide = patches.index_patches(plane[None], np.ones_like(plane))
    search = block_matching.Search(observed[None], spiral, guide, np.array([[(1, 0, 0, 16, 8)] * 2], float))
    settings = kriging.Settings(context=48, members=80, pooled=1, compared=64, smoothing=0.5, nugget=0.0, taper=0.0)
    prior = kriging.stationary_prior(1.0)[None, None]
    sums, weights = kriging.estimate_blocks(plane[None], prior, search, settings, np.array([[4, 4]]))

    blocks = np.lib.stride_tricks.sliding_window_view(plane.astype(float), (8, 8)).reshape(81, 64)
    target, members, seen = blocks[40], np.delete(blocks, 40, axis=0), observed[4:12, 4:12].ravel()
    spread = np.mean((members - target) ** 2)
    levels, level = members[:, seen].mean(axis=1, keepdims=True), target[seen].mean()
    members, spread = members - levels, spread - np.mean((levels - level) ** 2)
    distances = np.hypot(*(spiral[:, None] - spiral).transpose(2, 0, 1))
    covariance = members.T @ members / 80 + 0.5 * spread * (1 + np.exp(-distances / 6))
    expected = level + covariance[:, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], target[seen] - level)
    np.testing.assert_allclose((sums[4:12, 4:12] / weights[4:12, 4:12]).ravel(), expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_blend_is_as_good_as_a_brute_force_search(seed):
    rng = np.random.default_rng(seed)
    errors = rng.standard_normal((3, 3)) @ rng.standard_normal((3, 500)) + rng.standard_normal((3, 500))
    mix = _best_mix(list("abc"), errors)
    weights = np.array([mix.get(name, 0) for name in "abc"])
    assert weights.sum() == pytest.approx(1)
    searched = np.mean((rng.dirichlet([0.5] * 3, 4000) @ errors) ** 2, axis=1).min()
    assert np.mean((weights @ errors) ** 2) <= 1.03 * searched
