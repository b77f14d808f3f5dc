"""Wide holes in photographs, through `complete` and `fill_file`."""

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data as pictures

import inpaint
from inpaint.engine import ArraySource, Run, Stop, plan_for
from inpaint.engine.options import Options
from inpaint.engine.tiles import Local

GRASS = pictures.grass()[:240, :240]
COLOURED = (GRASS[..., None] * (0.7, 1.0, 0.4)).astype(np.uint8)


def disc(shape, radius, centre=None):
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    y, x = centre or (shape[0] / 2, shape[1] / 2)
    return np.hypot(rows - y, columns - x) < radius


def busyness(picture, where):
    return np.hypot(*np.gradient(np.atleast_3d(picture).mean(axis=2)))[where].mean()


def is_borrowed(notes):
    return any("borrowed" in str(note) for note in notes)


HOLE, MIDDLE = disc(GRASS.shape, 36), disc(GRASS.shape, 24)


@pytest.mark.parametrize(
    ("truth", "tile"),
    [
        (GRASS, None),
        (GRASS, False),
        (GRASS.astype(float), None),
        (COLOURED, 32),
        (COLOURED / 255, None),
        (COLOURED.astype(np.uint16) * 257, None),
    ],
)
def test_a_wide_hole_gets_texture_and_stays_in_range(truth, tile):
    result = inpaint.complete(truth, HOLE, tile=tile, quality="fast")
    assert 0.7 < busyness(result.filled, MIDDLE) / busyness(truth, MIDDLE) < 1.3
    assert truth.min() - 1e-3 <= result.filled.min() <= result.filled.max() <= truth.max() + 1e-3
    np.testing.assert_array_equal(result.filled[~HOLE], truth[~HOLE], strict=True)
    assert is_borrowed(result.notes)
    assert not any("too little" in note for note in result.notes)


def test_an_edge_a_pattern_and_a_slope_of_light_cross_the_hole():
    rows, columns = np.indices((400, 400))
    truth = np.where(rows > 150 + columns / 4, 40 + 60 * (columns % 24 < 8), 170) + columns / 8
    truth, hole = np.rint(truth).astype(np.uint8), disc((400, 400), 50)
    errors = np.abs(inpaint.complete(truth * ~hole, hole).filled.astype(float) - truth)[hole]
    assert np.mean(errors < 8) > 0.95


def test_a_seed_gives_its_own_fill_whatever_lay_in_the_hole():
    blanked = np.where(HOLE[..., None], np.nan, COLOURED / 255)
    first, other = (inpaint.complete(COLOURED / 255, HOLE, seed=seed).filled for seed in (0, 1))
    np.testing.assert_array_equal(inpaint.complete(blanked).filled, first)
    assert np.abs(first - other)[HOLE].mean() > 0.2 * first[HOLE].std()


ROLLING = ndimage.gaussian_filter(GRASS.astype(float), 3)


@pytest.mark.parametrize(
    "field",
    [
        GRASS.astype(np.int16),
        900 + GRASS * 0.37,
        np.rint(1.3 * ROLLING),
        (ROLLING * 330).astype(np.uint16),
        COLOURED / 900,
    ],
    ids=["heights", "pressures", "low-heights", "height-map", "reflectances"],
)
def test_a_measured_field_borrows_no_texture(field):
    field, hole = field[70:170, 70:170], disc((100, 100), 17)
    result = inpaint.complete(field, hole, quality="fast")
    plain = Run(plan_for(ArraySource(field, hole, None, None), Options(quality="fast"), photograph=False))
    plain.finish()
    assert not is_borrowed(result.notes)
    np.testing.assert_array_equal(result.filled, plain.result().filled)


def test_what_a_file_says_of_itself_overrules_its_values():
    def notes(data, photograph):
        run = Run(plan_for(ArraySource(data, HOLE, None, None), Options(quality="fast"), photograph=photograph))
        run.finish()
        return run.notes

    dark = COLOURED.astype(np.uint16) * 16
    assert [is_borrowed(notes(*case)) for case in ((dark, None), (dark, True), (COLOURED, False))] == [
        False,
        True,
        False,
    ]


def test_a_file_is_filled_as_its_array_is(tmp_path):
    Image.fromarray(COLOURED).save(tmp_path / "lawn.png")
    inpaint.fill_file(tmp_path / "lawn.png", tmp_path / "mended.png", HOLE, tile=64)
    np.testing.assert_array_equal(Image.open(tmp_path / "mended.png"), inpaint.complete(COLOURED, HOLE).filled)


@pytest.mark.parametrize("side", [600, 2400])
def test_the_cost_follows_the_holes_and_not_the_picture(side):
    picture = np.tile(GRASS, (10, 10))[:side, :side]
    missing = disc(picture.shape, 15, (200, 200)) | disc(picture.shape, 4, (400, 500))
    assert sum(tile.area for tile in inpaint.iterate(picture, missing).plan.tiles) < 280**2


def test_a_wire_is_filled_in_pieces_beside_a_scratch_and_an_ignored_edge():
    truth = np.tile(GRASS, (1, 4))[:150]
    rows, columns = np.indices(truth.shape)
    wire, scratch, ignore = abs(rows - 60 - columns / 40) < 13, (columns == 300) & (rows < 130), rows > 135
    data = np.where(wire | scratch | ignore, 255, truth).astype(np.uint8)
    run = inpaint.iterate(data, wire | scratch, ignore=ignore, quality="fast")
    run.finish()
    filled = run.result().filled
    assert max(tile.right - tile.left for tile in run.plan.tiles) < 500
    assert 0.75 < busyness(filled, wire) / busyness(truth, wire) < 1.25
    assert np.mean(filled[wire | scratch] == 255) == 0
    np.testing.assert_array_equal(filled[~(wire | scratch)], data[~(wire | scratch)])


@pytest.mark.parametrize("tile", [None, False])
def test_progress_and_stop_work_inside_one_hole(tile):
    source = ArraySource(GRASS * ~HOLE, HOLE, None, None)
    run, shares = Run(plan_for(source, Options(tile=tile, quality="fast"), Local(1))), []

    def watch(progress):
        shares.extend([progress.share] * (str(progress.phase) == "texture"))
        if len(shares) == 5:
            run.interrupt()

    run.finish(watch)
    result = run.result()
    assert run.stop_reason.kind is Stop.ASKED
    assert len(shares) == 5
    assert 0 < shares[0] < shares[-1] < 1
    assert result.filled[HOLE].mean() == pytest.approx(GRASS[HOLE].mean(), rel=0.2)
    assert not is_borrowed(result.notes)


def test_a_finished_piece_that_is_lost_is_made_again():
    plan, store = plan_for(ArraySource(GRASS, HOLE, None, None), Options()), {}
    plan.resume_from(store)
    run = Run(plan)
    run.finish()
    filled = run.result().filled
    store.clear()
    np.testing.assert_array_equal(run.result().filled, filled)


@pytest.mark.parametrize("seed", range(16))
def test_any_wide_hole_in_any_shape_is_filled_within_reason(seed):
    rng = np.random.default_rng(seed)
    height, width = rng.choice([1, 7, 33, 64, 101], 2)
    truth = 60 + rng.integers(100, size=(height, width, rng.choice([1, 3, 4])), dtype=np.uint8)
    missing = disc(truth.shape, rng.uniform(16, 70), tuple(rng.random(2) * (height, width)))
    ignore = (np.arange(width) > width * rng.uniform(0.6, 1.4)) & ~missing
    missing[0, 0] = ignore[0, 0] = False
    data = truth * ~(missing | ignore)[..., None]
    filled = inpaint.complete(data, missing, ignore=ignore, quality="fast", tile=[False, 32][seed % 2]).filled
    assert 60 <= filled[~ignore].min() <= filled.max() < 160
