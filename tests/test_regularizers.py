import numpy as np
import pytest

from inpaint.regularizers import REGULARIZERS, TruncatedNuclear

SEPARABLE = [name for name in REGULARIZERS if name != "truncated-nuclear"]


@pytest.mark.parametrize("name", SEPARABLE)
@pytest.mark.parametrize("cutoff", [0.01, 0.7, 30.0])
def test_prox_matches_a_brute_force_search(name, cutoff):
    regularizer = REGULARIZERS[name](cutoff)
    grid = np.linspace(0, 8 * cutoff, 40001)
    sigma = np.random.default_rng(0).uniform(0, 7 * cutoff, 60)
    costs = (grid - sigma[:, None]) ** 2 / 2 + regularizer.penalty(grid)
    assert regularizer.prox(sigma) == pytest.approx(grid[costs.argmin(axis=1)], abs=3e-4 * cutoff)


def test_truncated_prox_matches_a_brute_force_search_over_sorted_pairs():
    regularizer = TruncatedNuclear(0.5, free=1)
    first, second = np.meshgrid(*[np.linspace(0, 3, 601)] * 2)
    for sigma in ([2.5, 1.2], [0.4, 0.3], [1.0, 1.0]):
        costs = ((first - sigma[0]) ** 2 + (second - sigma[1]) ** 2) / 2 + 0.5 * np.minimum(first, second)
        best = sorted([first.flat[costs.argmin()], second.flat[costs.argmin()]], reverse=True)
        assert regularizer.prox(np.array(sigma)) == pytest.approx(best, abs=0.005)


@pytest.mark.parametrize("name", SEPARABLE)
def test_penalty_is_the_integral_of_a_falling_slope(name):
    regularizer = REGULARIZERS[name](0.8)
    sigma = np.linspace(0, 6, 60001)
    slopes = regularizer.slope((sigma[1:] + sigma[:-1]) / 2)
    assert regularizer.penalty(sigma)[1:] == pytest.approx(np.cumsum(slopes) * 1e-4, abs=1e-4)
    assert np.all(np.diff(slopes) <= 1e-12)


def test_truncated_norm_frees_only_values_well_above_the_cutoff():
    sigma = np.array([9.0, 4.0, 1.5, 0.0])
    assert TruncatedNuclear(1.0).adapted(sigma).penalty(sigma).tolist() == [0, 0, 1.5, 0]
