import warnings

import numpy as np
import pytest
import spectral

import inpaint
from inpaint.engine import choose_modes, empty_slice_note
from inpaint.engine.scaling import Scaling

SOLVERS = ["tcnr", "auto"]


def smooth(shape):
    rows, columns, bands = np.indices((*shape, 1)[:3])
    return (np.sin(rows / 5 + bands / 3) * np.cos(columns / 7) + 0.02 * rows).reshape(shape)


def holes(shape, share=0.3):
    return np.random.default_rng(0).random(shape) < share


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [(30, 40), (30, 40, 1), (30, 40, 3), (1, 60, 20), (60, 1, 20), (20, 20, 14)])
def test_ordinary_shapes_are_filled(shape, solver):
    clean, missing = smooth(shape), holes(shape)
    filled = inpaint.complete(np.where(missing, np.nan, clean), solver=solver).filled
    assert filled.shape == shape
    assert np.array_equal(filled[~missing], clean[~missing])
    assert np.sqrt(np.mean((filled - clean)[missing] ** 2)) < 0.1 * clean.std()


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(30))
def test_any_tiny_input_gets_a_finite_answer(seed, solver):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.choice([1, 2, 3, 9, 13], 3))
    data, missing = rng.normal(size=shape), rng.random(shape) < rng.random()
    missing.flat[rng.integers(missing.size)] = False
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", inpaint.InpaintWarning)
        filled = inpaint.complete(data, missing, solver=solver).filled
    assert np.isfinite(filled).all()
    assert np.array_equal(filled[~missing], data[~missing])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("scale", "offset"), [(1e-8, 0), (1e8, 0), (-1, 0), (1, 1e7), (1e-200, 0), (1e200, 0)])
def test_scale_and_offset_do_not_matter(scale, offset, solver):
    clean, missing = smooth((30, 40, 3)), holes((30, 40, 3))
    result = inpaint.complete(clean * scale + offset, missing, solver=solver)
    assert np.abs((result.filled - offset) / scale - clean).mean() < 0.005
    assert 0 < result.estimated_rmse < 0.03 * abs(scale)


@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", ">i2", "int64", "float16", "float32", "bool"])
def test_the_dtype_is_kept(dtype):
    data, missing = (np.abs(smooth((30, 40))) * 60).astype(dtype), holes((30, 40))
    filled = inpaint.complete(data, missing, solver="tcnr").filled
    assert filled.dtype == data.dtype
    assert filled[~missing].tobytes() == data[~missing].tobytes()


@pytest.mark.parametrize("dtype", ["uint8", "int16", "uint64", "int64"])
def test_integers_are_rounded_and_clipped(dtype):
    limits = np.iinfo(dtype)
    low, middle, high = Scaling().backward(np.array([-1e30, 2.6, 1e30], np.float32), dtype)
    assert (low, middle) == (limits.min, 3)
    assert high >= 0.999 * limits.max


@pytest.mark.parametrize("value", [0, -3.25, 2**60 + 1])
def test_a_constant_is_filled_with_itself(value):
    missing = holes((8, 9))
    assert (inpaint.complete(np.where(missing, 7, value), missing).filled == value).all()


def test_with_nothing_missing_a_copy_comes_back():
    data = smooth((8, 9, 3))
    result = inpaint.complete(data)
    assert np.array_equal(result.filled, data)
    assert not np.shares_memory(result.filled, data)
    assert result.stop_reason == "nothing is missing"


def test_a_masked_array_and_a_pixel_mask_mean_the_same():
    data, pixels = smooth((20, 24, 3)), holes((20, 24))
    masked = np.ma.masked_array(data, np.repeat(pixels[..., None], 3, axis=2))
    assert np.array_equal(inpaint.complete(masked).filled, inpaint.complete(data, pixels).filled)


@pytest.mark.parametrize("solver", SOLVERS)
def test_ignored_values_are_neither_filled_nor_learned_from(solver):
    data, missing = smooth((30, 40, 3)), holes((30, 40, 3))
    collar = np.zeros((30, 40), bool)
    collar[:6] = collar[:12, :9] = True
    first, second = (
        inpaint.complete(np.where(collar[..., None], junk, data), missing, ignore=collar, solver=solver).filled
        for junk in (-9999, np.nan)
    )
    assert (first[collar] == -9999).all()
    assert np.array_equal(first[~collar], second[~collar])
    assert np.abs(first - data)[~collar].max() < 0.2


@pytest.mark.parametrize(("axis", "word"), [(0, "1 row is"), (1, "1 column is"), (2, "1 band is")])
def test_an_empty_slice_is_announced_and_interpolated(axis, word):
    data = smooth((30, 40, 12)) + 3
    missing = np.zeros(data.shape, bool)
    np.moveaxis(missing, axis, 0)[5] = True
    with pytest.warns(inpaint.InpaintWarning, match=word):
        result = inpaint.complete(data, missing, solver="tcnr")
    assert np.allclose(result.filled.take(5, axis), data.take([4, 6], axis).mean(axis), atol=1e-5)
    assert result.estimated_rmse is None
    assert empty_slice_note(missing) in result.notes


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"missing": np.ones((6, 7), bool)}, "Nothing is observed"),
        ({"missing": np.zeros((7, 6), bool)}, r"\(7, 6\).*\(6, 7\)"),
        ({"missing": np.full((6, 7), 255)}, "boolean"),
        ({"data": np.full((6, 7), np.inf)}, "42 of the observed values are infinite"),
        ({"data": np.full((6, 7), np.nan), "missing": np.eye(6, 7, dtype=bool)}, "NaN"),
        ({"data": np.ones(5)}, "height × width"),
        ({"data": np.ones((0, 5))}, "height × width"),
        ({"data": [[1, 2], [3]]}, "rectangular"),
        ({"data": np.ones((6, 7), complex)}, "real numbers"),
        ({"truth": np.ones((3, 3))}, "truth has shape"),
        ({"solver": "magic"}, "Choose one of: .*tcnr"),
        ({"regularizer": "l2"}, "Choose one of: .*lsp"),
        ({"modes": 4}, "2 or 3"),
        ({"seed": -1}, "seed"),
        ({"max_iterations": 0}, "max_iterations"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"solver": "tcnr", "strength": 0}, "strength"),
        ({"quality": "great"}, "fast, default or best"),
    ],
)
def test_bad_input_is_refused_before_any_step(arguments, words):
    with pytest.raises(inpaint.InputError, match=words):
        inpaint.iterate(**{"data": smooth((6, 7)), **arguments})


@pytest.mark.parametrize(("bands", "modes", "expected"), [(10, "auto", 2), (11, "auto", 3), (3, 3, 3), (50, 2, 2)])
def test_modes_follow_the_band_count_unless_overridden(bands, modes, expected):
    assert choose_modes(bands, modes)[0] == expected
    assert inpaint.complete(smooth((8, 8, bands)), modes=modes, solver="tcnr").modes == expected


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
def test_a_spectral_python_file_is_filled_like_its_values(tmp_path, interleave):
    cube = np.random.default_rng(0).integers(0, 999, (12, 14, 5)).astype(np.int16)
    missing = np.eye(12, 14, dtype=bool)
    spectral.envi.save_image(str(tmp_path / "cube.hdr"), cube, interleave=interleave)
    image = spectral.open_image(str(tmp_path / "cube.hdr"))
    fills = [inpaint.complete(data, missing, solver="biharmonic").filled for data in (image, cube)]
    np.testing.assert_array_equal(*fills, strict=True)
