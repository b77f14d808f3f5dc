import numpy as np
import pytest

import inpaint
from benchmarks.series import biharmonic, clouds, linear_in_time, simulated
from inpaint.engine.auto import clouds as stand_ins
from inpaint.solvers.experts.dates.network import Network
from inpaint.solvers.experts.dates.predictors import Series
from inpaint.solvers.experts.dates.ridge import fold_of, ridge


def rmse(filled, truth, missing):
    return np.sqrt(np.mean((filled - truth)[missing] ** 2))


@pytest.mark.parametrize(("dates", "bands"), [(2, 4), (5, 1)])
def test_a_series_with_no_clear_date_beats_space_and_time_alone_and_knows_its_error(dates, bands):
    truth, times = simulated(dates, 64, bands)
    missing = clouds(truth.shape[:3], 4, 0.2)
    result = inpaint.complete(np.where(missing[..., None], np.nan, truth), times=times)
    error = rmse(result.filled, truth, missing)
    assert error < 0.8 * min(rmse(peer(truth, missing, times), truth, missing) for peer in (biharmonic, linear_in_time))
    assert error / 1.5 < result.estimated_rmse < 1.5 * error
    alone = inpaint.iterate(truth, missing, times=times, solver="date-regression")
    assert rmse(list(alone)[-1].estimate(), truth, missing) < rmse(biharmonic(truth, missing, times), truth, missing)


def test_dates_that_say_nothing_of_each_other_do_no_harm():
    scenes = simulated(1, 128, 1)[0][0]
    truth = np.array([scenes[:64, :64], scenes[64:, 64:], scenes[:64, 64:]])
    missing = clouds(truth.shape[:3], 2, 0.15)
    filled = inpaint.complete(truth, missing, quality="fast").filled
    assert rmse(filled, truth, missing) < rmse(biharmonic(truth, missing, None), truth, missing)


def test_a_date_that_is_shifted_by_a_pixel_is_still_a_good_predictor():
    first = np.random.default_rng(0).random((48, 48, 1))
    truth = np.array([first, 3 - 2 * np.roll(first, 1, axis=1)])
    missing = np.zeros((2, 48, 48), bool)
    missing[1, 10:30, 10:30] = True
    assert rmse(inpaint.complete(truth, missing).filled, truth, missing) < 0.1 * truth[1].std()


@pytest.mark.parametrize("solver", ["auto", "date-regression", "smooth-low-rank"])
def test_a_blank_date_is_interpolated_by_its_time_not_its_place(solver):
    truth, times = simulated(4, 24, 2)[0], [10, 0, 1, 50]
    missing = clouds(truth.shape[:3], 2, 0.1)
    missing[2] = True
    result = inpaint.complete(truth, missing, times=times, solver=solver)
    np.testing.assert_allclose(result.filled[2], 0.9 * result.filled[1] + 0.1 * result.filled[0], rtol=0.03)
    assert solver != "auto" or any("1 of the 4 dates" in note for note in result.notes)


def test_where_only_dates_are_missing_the_estimate_is_that_of_interpolating():
    truth = np.random.default_rng(0).normal(size=(30, 8, 8, 1)).cumsum(axis=0)
    missing = np.zeros((30, 8, 8), bool)
    missing[[7, 15, 22]] = True
    result = inpaint.complete(truth, missing)
    assert result.estimated_rmse == pytest.approx(np.sqrt(0.5), rel=0.15)
    np.testing.assert_allclose(result.filled, linear_in_time(truth, missing, np.arange(30)), atol=1e-4)


def test_a_date_with_a_few_pixels_left_keeps_the_scene():
    truth, times = simulated(3, 40, 2)
    missing = np.zeros((3, 40, 40), bool)
    missing[1] = True
    missing[1, :3, :4] = False
    filled = inpaint.complete(truth, missing, times=times).filled
    assert np.corrcoef(filled[1, ..., 0].ravel(), truth[1, ..., 0].ravel())[0, 1] > 0.8


def test_what_lies_under_ignored_land_has_no_effect():
    truth, times = simulated(3, 32, 1)
    missing, land = clouds(truth.shape[:3], 3, 0.2), np.tri(32, k=-12, dtype=bool)
    first, second = (
        inpaint.complete(np.where(land[..., None], value, truth), missing, ignore=land, times=times).filled
        for value in (-9999, 1e9)
    )
    assert np.array_equal(first[:, ~land], second[:, ~land])
    assert (first[:, land] == -9999).all()


@pytest.mark.parametrize("seed", range(20))
def test_any_series_and_mask_is_filled_within_reason(seed):
    rng = np.random.default_rng(seed)
    dates, bands, (height, width) = rng.choice([2, 3, 7]), rng.choice([1, 2, 12]), rng.choice([1, 3, 14, 20], 2)
    truth = simulated(dates, 20, bands)[0][:, :height, :width].copy()
    truth[0] = truth[0].mean() if seed % 4 == 0 else truth[0]
    missing = np.zeros(truth.shape, bool)
    for shape in (
        (dates, height, width, 1),
        (dates, 1, 1, 1),
        (1, height, width, 1),
        (dates, 1, 1, bands),
        truth.shape,
    ):
        missing |= rng.random(shape) < rng.choice([0, 0.3])
    ignore = rng.random((dates, height, width, 1)) < rng.choice([0, 0.2])
    missing[0, 0, 0] = ignore[0, 0, 0] = False
    quality = rng.choice(["fast", "default"])
    result = inpaint.complete(truth, missing, ignore=ignore, times=rng.permutation(dates) ** 2, quality=quality)
    assert np.all((result.filled >= 0) & (result.filled < 2 * truth.max()))
    assert result.estimated_rmse is None or np.isfinite(result.estimated_rmse)


def test_a_date_does_not_leak_into_its_own_predictors():
    truth, times = simulated(4, 32, 1)
    known = ~clouds(truth.shape[:3], 3, 0.3).transpose(1, 2, 0)
    values = truth.transpose(1, 2, 0, 3).copy()
    before = Series(values, known, times).predictors(0, ~known[..., 0])
    values[16, 16, 0] += 1e-3 * values.std()
    values[~known] = 1e6
    assert np.array_equal(Series(values, known, times).predictors(0, ~known[..., 0]), before)


def test_ridge_keeps_a_real_relation_and_shrinks_a_chance_one():
    rng = np.random.default_rng(0)
    features, noise = rng.normal(size=(2, 900, 30)).astype(np.float32)
    folds, true = fold_of(np.argwhere(np.ones((30, 30)))), rng.normal(size=(30, 2)).astype(np.float32)
    np.testing.assert_allclose(ridge(features, 5 + features @ true, folds), true, atol=0.02)
    assert np.abs(ridge(features, noise, folds)).max() < 0.2 * np.abs(np.linalg.lstsq(features, noise)[0]).max()


def test_the_networks_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    network, features, targets = Network(5, 3, rng), rng.normal(size=(40, 5)), rng.normal(size=(40, 3))
    gradient = network.gradient(features, targets)

    def loss():
        return np.mean(np.sqrt(1 + np.mean((network.predict(features) - targets) ** 2, axis=1)))

    for index in [*rng.integers(len(gradient), size=30), -1]:
        before = loss()
        network.parameters[index] += 2**-14
        assert (loss() - before) * 2**14 == pytest.approx(gradient[index], rel=0.02, abs=2e-5)


def test_stand_ins_are_weighed_to_the_depth_of_the_real_clouds():
    real, held = np.zeros((2, 80, 80, 1), bool)
    real[5:35, 5:35] = held[45:75, 45:75] = held[40:78:2, 5:35] = True
    pixels = np.flatnonzero(held)
    weights = stand_ins.importance(real, ~real, held, pixels)
    thin = pixels % 80 < 40
    assert weights[thin].sum() / len(pixels) < 116 / 900  # The real cloud's rim, which is all that they resemble.
    assert weights.mean() == pytest.approx(1)
