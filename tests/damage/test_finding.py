"""Planted defects are found and named, and what belongs to a scene is left alone."""

import tracemalloc

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.defects import Mosaic
from inpaint import InputError, find_damage
from inpaint.damage.finding import Kind, Place, blocks, find_in_windows
from inpaint.damage.finding.planting import plant_defects
from inpaint.damage.finding.robust import median_3x3, quantiles, running_median
from inpaint.damage.finding.spectral_spikes import Spectra
from inpaint.engine.source import ArraySource
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def mixed(height=64, width=72, bands=24, seed=0):
    """Three materials in patches, with noise."""
    rng = np.random.default_rng(seed)
    shares = np.exp(5 * ndimage.gaussian_filter(rng.standard_normal((height, width, 3)), (2, 2, 0)))
    spectra = 2000 + 2000 * ndimage.gaussian_filter1d(rng.standard_normal((3, bands)), 3)
    return shares / shares.sum(axis=2, keepdims=True) @ spectra + rng.normal(0, 8, (height, width, bands))


@pytest.fixture
def cube():
    return mixed()


@pytest.fixture(scope="module")
def cat():
    return SAMPLES["cat"].load().data[:160, :160]


def named(found):
    return [(defect.kind, defect.place) for defect in found.defects]


RUN = (3, 4, 5, 6, 7, 8)
ONE_DEFECT = {
    "dead": (Kind.DEAD, Place(columns=(41,), bands=RUN), lambda v: 0),
    "dead row": (Kind.DEAD, Place(rows=(9,), bands=(23,)), lambda v: 0),
    "dead at the edge": (Kind.DEAD, Place(columns=(0,)), lambda v: 0),
    "dead side by side": (Kind.DEAD, Place(columns=(20, 21, 22, 23), bands=(1, 9)), lambda v: 0),
    "stuck at the mean": (Kind.STUCK, Place(columns=(7,), bands=(12,)), np.mean),
    "stuck with noise": (Kind.STUCK, Place(columns=(7,), bands=(12,)), lambda v: v.mean() + np.sin(v)),
    "weak": (Kind.WEAK, Place(columns=(30,), bands=RUN), lambda v: 0.8 * v),
    "weak in every band": (Kind.WEAK, Place(columns=(30,)), lambda v: 0.6 * v),
    "strong row": (Kind.STRONG, Place(rows=(30,), bands=(0,)), lambda v: 1.3 * v),
    "offset at the edge": (Kind.STRONG, Place(columns=(71,), bands=(5, 6)), lambda v: v + 700),
    "erratic": (Kind.ERRATIC, Place(columns=(9,), bands=(5,)), lambda v: v + np.resize([900, -900], len(v))),
    "dropped": (Kind.DROPPED, Place(rows=(11, 12)), lambda v: 0),
    "dropped in part": (Kind.DROPPED, Place((11,), tuple(range(30, 45))), lambda v: 0),
    "dropped to a code": (Kind.DROPPED, Place((11,), tuple(range(30, 72)), RUN), lambda v: -9999),
    "hot": (Kind.HOT, Place((5,), (6,), (7,)), lambda v: v + 600),
    "hot in two bands": (Kind.HOT, Place((0,), (0,), (7, 8)), lambda v: 9000),
    "cold": (Kind.COLD, Place((5,), (6,), (0,)), lambda v: v - 600),
    "dead pixel": (Kind.COLD, Place((5,), (6,)), lambda v: 0),
}


@pytest.mark.parametrize(("kind", "place", "change"), ONE_DEFECT.values(), ids=ONE_DEFECT)
def test_each_defect_is_found_and_named(cube, kind, place, change):
    mask = np.zeros(cube.shape, bool)
    place.mark(mask, 0, 0)
    cube[mask] = change(cube[mask])
    before = cube.copy()
    found = find_damage(cube)
    assert named(found) == [(kind, place)]
    np.testing.assert_array_equal(found.missing, mask)
    np.testing.assert_array_equal(cube, before)


def test_evidence_gives_the_reading_and_the_gain(cube):
    cube[:, 41, 3:9], cube[:, 50, 2], cube[5, 6, 7] = 0, 0.75 * cube[:, 50, 2], 9000
    dead, weak, hot = find_damage(cube).summary()
    assert dead.startswith("column 41 in bands 3-8 is dead: the reading is 0")
    assert any(f"about {share}% below" in weak for share in (24, 25, 26))
    assert hot == "1 hot value, at row 5, column 6 in band 7"


def test_one_defect_does_not_hide_another(cube):
    clean = cube.copy()
    cube[:, 20:22, 3:9] *= 0.7
    cube[:, 22, 3:9] = 0
    cube[:, 24, 3:9] *= 1.4
    cube[:, 24, 15] = 1234
    cube[30], cube[40, 10:50] = 0, 0
    cube[np.random.default_rng(1).random(cube.shape) < 0.02] = 60000
    found, damaged = find_damage(cube).missing, cube != clean
    assert found[damaged].mean() > 0.98
    assert not found[~damaged].any()


@pytest.mark.parametrize("seed", range(4))
def test_targets_glints_and_roads_are_left_alone(seed):
    cube, rng = mixed(seed=seed), np.random.default_rng(seed)

    def paint(index, smoothness):
        spectrum = np.exp(7.6 + ndimage.gaussian_filter1d(rng.normal(0, 0.7, 24), smoothness))
        cube[index] = spectrum + rng.normal(0, 8, cube[index].shape)

    for column, size in enumerate((1, 1, 1, 2, 3)):
        paint(np.s_[5 : 5 + size, 8 * column + 3 : 8 * column + 3 + size], 1.5)
    paint(np.s_[15, 15], 0.01)
    paint(np.s_[30], 3)
    paint(np.s_[:, 50:52], 3)
    paint(np.s_[20:, 60], 3)
    cube[45, 10] += 5000
    cube[50, 20] = np.minimum(2 * cube[50, 20], np.quantile(2 * cube[50, 20], 0.7))
    cube[55:57, 30:32, 10] += 1500  # a flame's emission line
    cube[:, 66:] *= 0.5  # a field's edge
    assert named(find_damage(cube)) == []


@pytest.mark.parametrize("name", [name for name, sample in SAMPLES.items() if sample.kind == "photo"])
def test_sound_photographs_are_left_alone(name):
    assert find_damage(SAMPLES[name].load().data).missing.mean() < 1e-4


@pytest.mark.parametrize("grey", [False, True])
def test_photographs_have_hot_pixels_and_dead_lines_but_also_glints_poles_and_frames(cat, grey):
    clean = cat.astype(float)
    for index, blur, level in ((np.s_[20, 20], 0.7, 600), (np.s_[:, 90], 0.6, 0), (np.s_[60:, 120], 0, 20)):
        cover = np.zeros(clean.shape)
        cover[index] = 1
        clean += ndimage.gaussian_filter(cover, (blur, blur, 0)) * (level - clean)
    clean = np.pad(clean.clip(0, 255).astype(np.uint8), ((1, 1), (1, 1), (0, 0)))
    clean = clean[..., 1] if grey else clean
    damaged = clean.copy()
    damaged[1:-1, 40], damaged[70, 50:80], damaged[10, 100], damaged[130, 60] = 0, 0, 255, 255
    np.atleast_3d(damaged)[100, 30, 0] = 255
    found = find_damage(damaged).missing
    assert found.shape == clean.shape
    np.testing.assert_array_equal(found[1:-1], (damaged != clean)[1:-1])


def test_a_dropout_is_found_though_most_of_it_crosses_black_ground(cat):
    picture = cat.copy()
    picture[40:80, :90] = 0
    picture[60, 10:140] = 0
    assert named(find_damage(picture)) == [(Kind.DROPPED, Place((60,), tuple(range(140))))]


def test_a_bright_road_that_saturates_some_bands_is_not_stuck(cube):
    cube[:, 30:32] = np.linspace(3000, 6000, 24) + np.random.default_rng(0).normal(0, 8, (64, 2, 24))
    cube[:, 50, 3] = 5000
    assert named(find_damage(np.minimum(cube, 5000))) == [(Kind.STUCK, Place(columns=(50,), bands=(3,)))]


def test_noise_and_blank_bands_are_listed_and_masked_only_on_request(cube):
    cube[..., 10:12] = np.random.default_rng(0).normal(5, 20, (64, 72, 2))
    cube[..., 20] = 0
    found = find_damage(cube)
    assert named(found) == [(Kind.NOISE_BAND, Place(bands=(10, 11))), (Kind.BLANK_BAND, Place(bands=(20,)))]
    assert not found.missing.any()
    assert np.flatnonzero(find_damage(cube, noise_bands=True).missing.all(axis=(0, 1))).tolist() == [10, 11, 20]


def test_many_dead_columns_do_not_make_a_band_noise(cube):
    dead = make_mask("stripes", cube.shape, 0.3)
    found = find_damage(np.where(dead, 0, cube), noise_bands=True)
    assert found.missing[dead].mean() > 0.99
    assert not found.missing[~dead].any()


def test_a_band_without_spatial_structure_is_not_noise_if_the_others_predict_it(cube):
    speckle = np.random.default_rng(0).normal(0, 150, (64, 72))
    cube[..., :12] += speckle[..., None]
    cube[..., 12] = speckle
    assert named(find_damage(cube)) == []


@pytest.mark.parametrize("how", ["missing", "ignore", "nan", "inf", "masked"])
def test_what_is_known_is_neither_reported_nor_misleading(cube, how):
    known = np.zeros(cube.shape[:2], bool)
    known[:20], known[:, 29], known[40, 50] = True, True, True
    cube[:, 30, 4] *= 0.7
    cube[known] = {"nan": np.nan, "inf": np.inf}.get(how, -9999)
    data = np.ma.masked_equal(cube, -9999) if how == "masked" else cube
    found = find_damage(data, **({how: known} if how in ("missing", "ignore") else {}))
    assert named(found) == [(Kind.WEAK, Place(columns=(30,), bands=(4,)))]
    assert found.missing.sum() == 44
    assert not found.missing[known].any()


@pytest.mark.parametrize(
    ("dtype", "unit"),
    [("u1", 0.04), (">i2", 1), ("u8", 1e12), ("f2", 1), ("f4", 1e-20), ("f4", 1e30), ("f8", 1e200), ("f8", -1)],
)
def test_type_and_unit_do_not_matter(cube, dtype, unit):
    clean = cube.copy()
    cube[:, 41, 3:9], cube[9, :, 2], cube[5, 6, 7] = 0, 0.7 * cube[9, :, 2], 6000
    np.testing.assert_array_equal(find_damage((cube * unit).astype(dtype)).missing, cube != clean)


def test_the_largest_float_is_a_hot_value(cube):
    cube = cube.astype(np.float32)
    cube[5, 6, 7], cube[:, 9, 1] = np.finfo(np.float32).max, np.finfo(np.float32).min
    assert named(find_damage(cube)) == [
        (Kind.STUCK, Place(columns=(9,), bands=(1,))),
        (Kind.HOT, Place((5,), (6,), (7,))),
    ]


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1, 5), (2, 2, 2), (5, 5, 40), (30, 30, 3), (30, 30, 8)])
def test_tiny_constant_and_empty_data_have_no_defects(shape):
    noise = np.random.default_rng(0).normal(100, 1, shape)
    for data in (noise, noise > 100, np.zeros(shape, np.uint8), np.full(shape, 7.0), np.full(shape, np.nan)):
        found = find_damage(data)
        assert (named(found), found.missing.shape, found.missing.any()) == ([], shape, False)


def test_a_series_is_searched_date_by_date():
    series = np.stack([mixed(40, 40, 6, seed) for seed in range(3)])
    series[1, :, 7, 2] = 0
    land = np.arange(40)[:, None] < np.full(40, 5)
    found = find_damage(series, ignore=land)
    assert [str(defect.place) for defect in found.defects] == ["column 7 in band 2 on date 1"]
    np.testing.assert_array_equal(found.missing, (series == 0) & ~land[..., None])
    assert found.column_scores.shape == (3, 40, 6)


def test_sensitivity_moves_the_threshold(cube):
    cube[:, 10, 3] *= 1.04
    cube[:, 30, 3] *= 1.2
    columns = [[d.place.columns[0] for d in find_damage(cube, sensitivity=s).defects] for s in (0.25, 1, 3)]
    assert columns == [[], [30], [10, 30]]


def test_bad_detectors_stand_out_in_the_scores(cube):
    cube[:, 41, 3], cube[:, 10, 5] = 0, 1.3 * cube[:, 10, 5]
    scores = find_damage(cube).column_scores
    assert scores[10, 5] == scores.max() > 2
    assert scores[41, 3] == scores.min() == -10
    assert np.quantile(np.abs(scores), 0.95) < 1


@pytest.mark.parametrize("picture", [False, True])
def test_windows_find_what_the_whole_does(monkeypatch, cat, picture):
    clean = cat if picture else mixed(150, 140, 12)
    planted, heard = plant_defects(clean, seed=3), []
    whole = find_damage(planted.data).missing
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 1)
    found = find_in_windows(ArraySource(planted.data, None, None, None), progress=heard.append)
    assert heard == [step / 27 for step in range(1, 28)]
    assert np.count_nonzero(found.missing != whole) <= 3 * picture
    assert found.missing[planted.missing].mean() > 0.99
    window = np.s_[37:101, 50:]
    np.testing.assert_array_equal(found.mask(window), found.missing[window])


def test_memory_does_not_grow_with_the_area(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 100 * 100 * 8)
    peaks = []
    for side in (200, 600):
        tracemalloc.start()
        find_in_windows(Mosaic(mixed(bands=8), (side, side, 8)))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


def test_the_planted_sample_is_found():
    planted = plant_defects(SAMPLES["indian-pines"].load().data)
    found = find_damage(planted.data)
    assert found.missing[planted.missing].mean() > 0.99
    assert found.missing[~planted.missing].mean() < 0.003
    assert {defect.kind for defect in planted.defects} <= {defect.kind for defect in found.defects}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": np.ones(5)}, "H×W"),
        ({"data": np.ones((0, 5))}, "H×W"),
        ({"data": np.ones((5, 5), complex)}, "real numbers"),
        ({"data": [[1, 2], [3]]}, "rectangular"),
        ({"missing": np.ones((5, 4), bool)}, "missing has shape"),
        ({"ignore": np.full((5, 5), 255)}, "ignore must be boolean"),
        *(({"sensitivity": value}, "from 0.25 to 4") for value in (0, 5, np.nan, "high")),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        find_damage(**{"data": np.ones((5, 5, 2))} | arguments)


def test_order_statistics_match_scipy_and_numpy():
    values = np.random.default_rng(0).random((3, 9, 14))
    np.testing.assert_array_equal(median_3x3(values), ndimage.median_filter(values, (1, 3, 3), mode="mirror"))
    np.testing.assert_array_equal(running_median(values[0], 5), ndimage.median_filter(values[0], (1, 5), mode="mirror"))
    values[values < 0.3] = np.nan
    expected = np.nanquantile(values, (0.1, 0.5), axis=-1, method="nearest")
    np.testing.assert_array_equal(quantiles(values, 0.1, 0.5), expected)


def test_free_values_go_to_the_conditional_mean():
    rng = np.random.default_rng(0)
    pixels = rng.standard_normal((8, 8)) @ rng.standard_normal((8, 500))
    model = Spectra.fit(pixels, np.ones(pixels.shape, bool), np.zeros(8))
    free, covariance = np.isin(np.arange(8), (1, 2, 6)), np.linalg.inv(model.precision.astype(float))
    gain = covariance[free][:, ~free] @ np.linalg.inv(covariance[~free][:, ~free])
    completed = model.completed(pixels, np.broadcast_to(free[:, None], pixels.shape), steps=3)
    np.testing.assert_allclose(completed[free], model.mean[free] + gain @ (pixels - model.mean)[~free], atol=1e-4)
    np.testing.assert_array_equal(completed[~free], pixels[~free])
