import numpy as np
import pytest
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic

import inpaint
from inpaint.io.samples import SAMPLES
from inpaint.solvers.base import Grid
from inpaint.solvers.experts.base import is_smooth
from inpaint.solvers.experts.fields import covariance, interpolation
from inpaint.solvers.experts.membrane import thin_plate


def terrain(side, seed, stretch=1):
    """A Gaussian field that is smoother than a thin plate nearby, and levels off within tens of pixels."""
    down, across = np.meshgrid(*[np.fft.fftfreq(2 * side)] * 2, indexing="ij")
    gain = (0.02**2 + down**2 + (stretch * across) ** 2) ** -1.4
    field = np.fft.ifft2(gain * np.fft.fft2(np.random.default_rng(seed).normal(size=gain.shape))).real[:side, :side]
    return 1000 + 200 * field / field.std()


def voids(side, blur, share):
    noise = ndimage.gaussian_filter(np.random.default_rng(9).normal(size=(side, side)), blur)
    return noise > np.quantile(noise, 1 - share)


@pytest.mark.parametrize("guided", [False, True])
def test_blocks_that_see_every_pixel_give_the_dense_conditional_mean(guided):
    rng = np.random.default_rng(0)
    field, guides = rng.normal(size=(2, 11, 13, 2)).astype(np.float32)
    wanted = rng.random((11, 13)) < 0.3
    known = ~wanted & (rng.random((11, 13)) < 0.9)
    weights = (rng.random(10), rng.random(3), rng.random(3))[: 3 if guided else 1]
    metric = np.array([[1.25, 0.3], [0, 0.8]])
    places, looks = np.argwhere(np.ones((11, 13))) @ metric, guides.reshape(-1, 2)
    r = np.linalg.norm(places[:, None] - places, axis=2)
    scaled = [r / length for length in (0.4, 0.8, 1.6, 3.2, 6.4, 13, 26, 80)]
    full = np.tensordot(weights[0], [r == 0, *((1 + s + s**2 / 3) * np.exp(-s) for s in scaled), r * 0 + 1], 1)
    if guided:
        fading = [np.exp(-r / length) for length in (2, 8, 40)]
        full += np.tensordot(weights[1], fading, 1) / (1 + np.sum((looks[:, None] - looks) ** 2, axis=2)) ** 2
        full += np.tensordot(weights[2], fading, 1) * (looks @ looks.T)
    given = full[:, known.ravel()]
    expected = given[wanted.ravel()] @ np.linalg.solve(given[known.ravel()], field[known])
    blocks, model = interpolation.Blocks(4, 1, (200,) * 5), covariance.Covariance(metric, weights)
    kriged = interpolation.conditional_mean(field, known, wanted, model, blocks, guides if guided else None)
    np.testing.assert_allclose(kriged, expected, atol=1e-3)


def test_the_fit_recovers_the_mixture_that_made_the_data():
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 12, (300, 24))
    r = np.abs(places[:, None] - places[..., None])
    terms = np.array([r == 0, np.exp(-r / 2), np.ones_like(r)])
    values = np.linalg.cholesky(np.tensordot([0.1, 0.6, 0.3], terms, 1)) @ rng.normal(size=(300, 24, 2))
    np.testing.assert_allclose(covariance._most_likely(terms, values), [0.1, 0.6, 0.3], atol=0.05)


def test_distance_counts_for_less_along_the_grain():
    field = terrain(96, 0, stretch=2)[..., None].astype(np.float32)
    metric = covariance._grain(field, np.ones((96, 96), bool))
    down, across = np.linalg.norm(metric, axis=1)
    assert 1.5 < down / across < 2.5


def test_terrain_is_told_from_a_photograph():
    def smooth(picture):
        everywhere = np.ones((*picture.shape, 1), bool)
        return is_smooth(Grid(picture[..., None].astype(np.float32), everywhere, ~everywhere))

    assert smooth(terrain(64, 0))
    assert not any(smooth(SAMPLES[name].load().data[..., 0]) for name in ("astronaut", "cat", "brick"))


def test_a_plate_with_no_tension_is_the_biharmonic_fill():
    ground, void = terrain(96, 1), voids(96, 10, 0.3)
    plate = thin_plate((ground * ~void)[..., None].astype(np.float32), void, np.zeros_like(void), 0)[..., 0]
    np.testing.assert_allclose(
        plate.clip(ground[~void].min(), ground[~void].max()), inpaint_biharmonic(ground, void), atol=2
    )


@pytest.mark.parametrize(("blur", "share"), [(3, 0.15), (8, 0.25)])
def test_auto_beats_the_biharmonic_fill_on_terrain_and_adds_no_roughness(blur, share):
    ground, void = terrain(128, 2), voids(128, blur, share)
    result = inpaint.complete(np.where(void, np.nan, ground))
    ours, theirs = (
        np.sqrt(np.mean((fill - ground)[void] ** 2)) for fill in (result.filled, inpaint_biharmonic(ground, void))
    )
    assert ours < theirs
    deep = ndimage.binary_erosion(void, iterations=4)
    assert ndimage.laplace(result.filled)[deep].std() < 0.7 * ndimage.laplace(ground)[deep].std()


def test_auto_knows_its_error_in_small_voids():
    ground, void = terrain(128, 2), np.pad(voids(112, 3, 0.15), 8)
    result = inpaint.complete(ground, void)
    error = np.sqrt(np.mean((result.filled - ground)[void] ** 2))
    assert error / 1.5 < result.estimated_rmse < 1.5 * error


def test_a_fast_fill_kriges_terrain_but_not_a_grey_photograph():
    missing, photograph = voids(96, 2, 0.1), SAMPLES["astronaut"].load().data[:96, 100:196].mean(axis=2)
    phases = (
        " ".join(step.phase for step in inpaint.iterate(np.where(missing, np.nan, field), quality="fast")).lower()
        for field in (terrain(96, 0), photograph)
    )
    assert ["kriging" in phase for phase in phases] == [True, False]
