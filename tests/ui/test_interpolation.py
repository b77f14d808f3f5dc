"""The baseline beside which the workbench judges a run."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import laplacian
from scipy.sparse.linalg import spsolve

from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask
from inpaint.metrics import rmse
from inpaint.ui.workbench.interpolation import along_last_axis, best_baseline


@pytest.mark.parametrize(("kind", "amount"), [("values", 0.7), ("values", 0.95), ("scratches", 0.1), ("blocks", 0.2)])
def test_it_is_as_good_as_solving_laplaces_equation(kind, amount):
    truth = SAMPLES["astronaut"].load().data[20:101, 100:175, :1].astype(float)
    missing = make_mask(kind, truth.shape, amount)
    down, across = (laplacian(sparse.eye(side, k=1) + sparse.eye(side, k=-1)) for side in truth.shape[:2])
    grid, gaps, exact = sparse.kronsum(across, down, "csr"), missing.ravel(), truth.flatten()
    exact[gaps] = spsolve(grid[gaps][:, gaps], -grid[gaps][:, ~gaps] @ exact[~gaps])
    expected = rmse(truth, exact.reshape(truth.shape), missing)
    assert best_baseline(truth, missing, ~missing, None).rmse == pytest.approx(expected, rel=0.05)


def test_lines_are_drawn_between_uneven_and_unsorted_places():
    rng = np.random.default_rng(0)
    values, known, places = rng.random((6, 5, 7)), rng.random((6, 5, 7)) < 0.3, rng.random(7)
    fill, order = along_last_axis(values, known, places=places), np.argsort(places)
    for pixel in np.ndindex(6, 5):
        seen = order[known[pixel][order]]
        expected = np.interp(places, places[seen], values[pixel][seen]) if seen.size else values[pixel]
        assert np.allclose(fill[pixel], expected)


def test_a_series_is_interpolated_between_its_dates_if_that_is_better():
    days = np.array([0, 1, 9])
    truth = (np.random.default_rng(0).random((8, 8, 1, 2)) + days[:, None]).reshape(8, 8, 6)
    missing = np.zeros(truth.shape, bool)
    missing[2:5, 2:5, 2:4] = True
    baseline = best_baseline(truth, missing, ~missing, np.datetime64("2020-01-01") + days)
    assert (baseline.direction, baseline.rmse) == ("between dates", pytest.approx(0, abs=1e-5))
