import numpy as np
import pytest
import scipy.sparse

from inpaint.engine.auto.blend import _best_mix
from inpaint.solvers.experts import kriging, latent, membrane, patches, small
from inpaint.solvers.experts.conditional import condition, mean_doubt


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
    rng, room = np.random.default_rng(size), -(-size // 8) * 8
    samples, system, vector = np.zeros((60, 48), "f4"), np.zeros((48, 48), "f4"), np.zeros(48, "f4")
    samples[:, :size], vector[:size] = rng.standard_normal((60, size)), rng.standard_normal(size)
    expected = np.linalg.solve((samples.T @ samples)[:size, :size].astype(float), vector[:size])
    small.add_gram(system, samples, 60, room)
    small.cholesky(system, size)
    small.solve(system, size, vector)
    np.testing.assert_allclose(vector[:size], expected, atol=1e-5)
    stack = np.array([positive_definite(rng, room) for _ in range(3)], "f4")
    expected = np.linalg.inv(stack)
    small.invert_each(stack)
    np.testing.assert_allclose(stack, expected, atol=1e-3)


@pytest.mark.parametrize("share", [0.2, 0.8])
def test_conditional_means_match_the_textbook_formula(share):
    rng = np.random.default_rng(0)
    covariance, patterns = positive_definite(rng, 19), rng.random((6, 19)) < share
    of_pixel, spectra = np.repeat(np.arange(6), 2), rng.standard_normal((12, 19)).astype("f4")
    expected, doubt = spectra.astype(float), np.zeros((19, 19))
    for row, seen in zip(expected, patterns[of_pixel], strict=True):
        gain = covariance[:, seen] @ np.linalg.inv(covariance[np.ix_(seen, seen)])
        row[:] = gain @ row[seen]
        doubt += (covariance - gain @ covariance[seen]) / 12
    np.testing.assert_allclose(condition(spectra, covariance, patterns, of_pixel), expected, atol=1e-4)
    np.testing.assert_allclose(mean_doubt(covariance, patterns, of_pixel), doubt, atol=1e-8)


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
    doubts = np.linalg.inv(blocks + np.diag([1, 4, 20] @ precision)).astype("f4")
    evidence = rng.standard_normal((42, 8)).astype("f4")
    factors = latent._solve_factors(seen, doubts, precision, evidence, np.zeros_like(evidence), 60)
    np.testing.assert_allclose(factors.ravel(), np.linalg.solve(system, evidence.ravel()), atol=1e-3)


def test_a_blocks_estimate_is_its_conditional_mean_under_its_group():
    rng = np.random.default_rng(0)
    plane = rng.standard_normal((16, 16)).astype("f4")
    observed = np.ones((16, 16), bool)
    observed[6:10, 6:10] = False
    # The context is the rest of the block, and the group is every other place, weighted evenly.
    spiral = np.argwhere(np.ones((8, 8), bool)).copy()
    picture = kriging.Picture(
        plane[None],
        observed[None],
        np.pad(plane.ravel(), (0, kriging.SLACK)),
        np.ones(256 + kriging.SLACK, "f4"),
        patches._generic_covariance(1.0)[None, None],
        spiral,
        np.ones((8, 8), "f4"),
        np.array([[(1, 0, 0, 16, 8)] * 2], float),
    )
    group = kriging.Group(context=48, members=80, pooled=1, compared=64, smoothing=0.5, nugget=0.0, taper=0.0)
    sums, weights = np.zeros((1, 16, 16), "f4"), np.zeros((16, 16), "f4")
    kriging.estimate_blocks(picture, group, np.array([[4, 4]]), sums, weights)

    blocks = np.lib.stride_tricks.sliding_window_view(plane.astype(float), (8, 8)).reshape(81, 64)
    target, members, seen = blocks[40], np.delete(blocks, 40, axis=0), observed[4:12, 4:12].ravel()
    spread = np.mean((members - target) ** 2)
    levels, level = members[:, seen].mean(axis=1, keepdims=True), target[seen].mean()
    members, spread = members - levels, spread - np.mean((levels - level) ** 2)
    distances = np.hypot(*(spiral[:, None] - spiral).transpose(2, 0, 1))
    covariance = members.T @ members / 80 + 0.5 * spread * (1 + np.exp(-distances / 6))
    expected = level + covariance[:, seen] @ np.linalg.solve(covariance[np.ix_(seen, seen)], target[seen] - level)
    np.testing.assert_allclose((sums[0, 4:12, 4:12] / weights[4:12, 4:12]).ravel(), expected, atol=2e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_blend_is_as_good_as_a_brute_force_search(seed):
    rng = np.random.default_rng(seed)
    errors = rng.standard_normal((3, 3)) @ rng.standard_normal((3, 500)) + rng.standard_normal((3, 500))
    mix = _best_mix(list("abc"), errors)
    weights = np.array([mix.get(name, 0) for name in "abc"])
    assert weights.sum() == pytest.approx(1)
    searched = np.mean((rng.dirichlet([0.5] * 3, 4000) @ errors) ** 2, axis=1).min()
    assert np.mean((weights @ errors) ** 2) <= 1.03 * searched
