import numpy as np
import pytest
import spectral
from skimage.metrics import mean_squared_error, peak_signal_noise_ratio, structural_similarity

from inpaint import InputError, metrics


@pytest.fixture
def pair():
    rng = np.random.default_rng(0)
    truth = rng.integers(0, 256, (30, 40, 6), np.uint8)
    estimate = np.clip(truth + rng.normal(0, 20, truth.shape), 0, 255).astype(np.uint8)
    return truth, estimate, rng.random(truth.shape) < 0.3


def test_figures_agree_with_scikit_image(pair):
    truth, estimate, missing = pair
    assert metrics.rmse(*pair) ** 2 == pytest.approx(mean_squared_error(truth[missing], estimate[missing]))
    assert metrics.psnr(*pair) == pytest.approx(peak_signal_noise_ratio(truth[missing], estimate[missing]))
    assert metrics.ssim(truth, estimate) == pytest.approx(structural_similarity(truth, estimate, channel_axis=2))


def test_angles_agree_with_spectral_python(pair):
    truth, estimate = (array[:1].astype(float) for array in pair[:2])
    every_pair = np.degrees(spectral.spectral_angles(truth, estimate[0]))[0]
    np.testing.assert_allclose(metrics.spectral_angle_map(truth, estimate)[0], every_pair.diagonal())


def test_spectral_angle_counts_only_pixels_with_a_gap():
    truth = np.array([[[1.0, 0], [1, 0], [1, 0], [0, 0]]])
    estimate = np.array([[[5.0, 5], [3, 0], [0, 1], [1, 1]]])
    assert metrics.spectral_angle(truth, estimate, np.array([[1, 1, 0, 1]], bool)) == pytest.approx(22.5)


def test_rmse_by_band_has_nan_where_nothing_is_missing():
    missing = np.broadcast_to([True, False, True], (2, 2, 3))
    errors = metrics.rmse_by_band(np.zeros((2, 2, 3)), np.ones((2, 2, 3)) * [1, 2, -3], missing)
    np.testing.assert_array_equal(errors, [1, np.nan, 3])


def test_each_figure_says_what_it_was_measured_on(pair):
    labels = {metric.name: metric.measured_on for metric in metrics.score(*pair)}
    assert list(labels) == ["RMSE", "PSNR", "Spectral angle", "SSIM"]
    assert all(("whole" if name == "SSIM" else "missing") in label for name, label in labels.items())
    assert "Spectral angle" not in [metric.name for metric in metrics.score(*(array[..., :3] for array in pair))]


@pytest.mark.parametrize("garbage", [np.nan, -9999])
def test_ignored_values_count_in_nothing(pair, garbage):
    truth, estimate, missing = pair[0].astype(float), pair[1].astype(float), pair[2]
    expected = metrics.score(truth[5:], estimate[5:], missing[5:])
    truth[:5] = estimate[:5] = garbage
    ignore = np.zeros(truth.shape[:2], bool)
    ignore[:5] = True
    found = metrics.score(truth, estimate, missing, ignore)
    assert [metric.value for metric in found] == pytest.approx([metric.value for metric in expected])


@pytest.mark.parametrize("shape", [(1, 20), (2, 2, 1), (9, 9, 3)])
def test_a_perfect_fill_of_any_shape(shape):
    truth = np.random.default_rng(0).random(shape)
    assert [metric.text for metric in metrics.score(truth, truth, np.ones(shape, bool))] == ["0", "exact", "1"]


def test_nothing_missing_gives_no_figure(pair):
    assert metrics.score(*pair[:2], np.zeros((30, 40), bool))[0].text == "n/a"


def test_mismatched_shapes_are_refused(pair):
    with pytest.raises(InputError, match="shapes disagree"):
        metrics.rmse(pair[0], pair[1][1:], pair[2])
