"""Tiling from Python."""

from dataclasses import replace

import numpy as np
import pytest

import inpaint
from inpaint.engine import ArraySource, Run, Stop, plan_for
from inpaint.engine.options import Options
from inpaint.engine.tiles import Filled, Local, tile_side
from inpaint.engine.tiles.blend import blend
from inpaint.engine.tiles.plan import plan_tiles
from inpaint.engine.tiles.survey import Survey
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask
from inpaint.metrics import psnr, rmse

SMOOTH = "biharmonic"


def survey_of(data, missing):
    return Survey.of(ArraySource(data, missing, None, None))


@pytest.mark.parametrize("seed", range(12))
def test_every_gap_lies_in_exactly_one_tile(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 700, 2))
    missing = make_mask(rng.choice(["scratches", "blocks", "pixels"]), shape, 0.003, seed)
    missing[0, 0] = False
    covered = np.zeros(shape, int)
    for tile in plan_tiles(survey_of(np.zeros(shape), missing), int(rng.integers(32, 600)), trim=bool(seed % 2)):
        covered[tile.top : tile.bottom, tile.left : tile.right] += 1
        assert missing[tile.top : tile.bottom, tile.left : tile.right].any()
    assert covered.max() <= 1
    assert covered[missing].all()


def test_a_scratch_costs_its_surroundings_whatever_the_size_of_the_picture():
    missing = np.zeros((3000, 4000), bool)
    missing[np.arange(1000, 1600), np.arange(2000, 2600)] = True
    run = inpaint.iterate(np.zeros((3000, 4000, 3), np.uint8), missing, solver=SMOOTH)
    assert sum(tile.area for tile in run.plan.tiles) < 0.03 * missing.size


def test_blending_fades_linearly_from_one_tile_to_the_next():
    shape = (32, 64, 1)
    missing = np.random.default_rng(0).random(shape) < 0.9
    tiles = plan_tiles(survey_of(np.zeros(shape), missing), 32, trim=False)

    def level(tile):
        places = np.flatnonzero(np.ones(shape)[tile.support(shape)])
        return Filled(places.astype(np.uint32), np.full(len(places), float(tile.left)))

    _, values = blend(tiles, level, shape, (slice(5, 6), slice(0, 64)))
    np.testing.assert_allclose(values, np.clip(2 * (np.arange(64) - 23.5), 0, 32))


@pytest.mark.parametrize("solver", [SMOOTH, "auto"])
@pytest.mark.parametrize("kind", ["pixels", "scratches", "dead-columns"])
def test_tiled_is_as_good_as_untiled(kind, solver):
    truth = SAMPLES["astronaut"].load().data[20:180, 60:220]
    missing = make_mask(kind, truth.shape)
    whole, tiled = (
        inpaint.complete(truth, missing, solver=solver, quality="fast", tile=tile).filled for tile in (False, 64)
    )
    assert psnr(truth, tiled, missing) > psnr(truth, whole, missing) - 0.3
    np.testing.assert_array_equal(tiled[~missing], truth[~missing], strict=True)


@pytest.mark.parametrize("options", [Options("tcnr", max_iterations=15), Options("auto", quality="fast")])
def test_the_result_depends_on_neither_the_workers_nor_their_order_nor_what_is_hidden(landscape, options):
    truth = landscape(64, 96, 3)
    missing = make_mask("values", truth.shape, 0.4)

    class Backwards(Local):
        def run(self, job, tiles, *rest):
            super().run(job, tiles[::-1], *rest)

    def fill(data, scheduler):
        run = Run(plan_for(ArraySource(data, missing, None, None), replace(options, tile=32), scheduler))
        run.finish()
        return run.result().filled

    np.testing.assert_array_equal(fill(truth, Local(1)), fill(np.where(missing, np.inf, truth), Backwards(3)))


def test_auto_reports_its_experts_and_a_fair_estimate_of_its_error(landscape):
    truth = landscape(180, 240, 3, smoothness=1.5)
    missing = make_mask("scratches", truth.shape, 0.03)
    result = inpaint.complete(truth, missing, quality="fast", tile=96)
    assert sum(result.experts.values()) == pytest.approx(1)
    assert 0.5 < result.estimated_rmse / rmse(truth, result.filled, missing) < 2


def test_a_gap_wider_than_a_tile_is_filled_from_a_coarser_level():
    rows, columns = np.indices((200, 200))
    truth = 500.0 + 3 * rows + 2 * columns
    missing = (abs(rows - 100) < 70) & (abs(columns - 100) < 70)
    result = inpaint.complete(truth, missing, solver=SMOOTH, tile=32)
    assert rmse(truth, result.filled, missing) < 0.02 * truth[missing].std()
    assert "smaller copy" in result.notes[0]


@pytest.mark.parametrize("stripes", [0, 0.2])
def test_bands_that_a_tile_never_sees_are_learned_from_the_rest_of_the_scene(landscape, stripes):
    truth = landscape(64, 192, 12)
    gap = np.zeros(truth.shape, bool)
    gap[:, 96:, 4:7] = True
    missing = gap | make_mask("stripes", truth.shape, stripes)
    filled = inpaint.complete(truth, missing, solver=SMOOTH, tile=32).filled
    far = gap & (np.arange(192) > 140)[:, None]
    assert rmse(truth, filled, far) < 0.15 * truth[far].std()


def test_steps_report_progress_and_stopping_early_still_gives_a_fill(landscape):
    truth = landscape(96, 400, 1)[..., 0]
    missing = make_mask("pixels", truth.shape, 0.3)
    source = ArraySource(np.where(missing, np.nan, truth), None, None, truth)
    run = Run(plan_for(source, Options(SMOOTH, tile=32), Local(1)))
    first, second = next(run), next(run)
    assert 0 < first.progress < second.progress < 1
    assert second.test_rmse < first.test_rmse == pytest.approx(rmse(truth, first.estimate(), missing))
    result = run.result()
    assert rmse(truth, result.filled, missing) < 0.3 * truth.std()
    assert "not reached" in result.notes[0]


@pytest.mark.parametrize("tile", [False, 32])
@pytest.mark.parametrize("reports", [1, 3])
def test_an_interrupt_ends_a_run_of_any_size_with_a_usable_fill(landscape, tile, reports):
    truth = landscape(96, 200, 3)
    missing = make_mask("pixels", truth.shape, 0.3)
    run, shares = inpaint.iterate(np.where(missing, np.nan, truth), tile=tile), []

    def watch(progress):
        shares.append(progress.share)
        if len(shares) == reports:
            run.interrupt()

    run.finish(watch)
    result = run.result()
    assert run.stop_reason.kind is Stop.ASKED
    assert shares == sorted(shares)
    assert result.history[-1].progress < 0.5
    assert rmse(truth, result.filled, missing) < 0.3 * truth.std()
    np.testing.assert_array_equal(result.filled[~missing], truth[~missing])


def test_ignored_values_are_neither_filled_nor_learned_from(landscape):
    truth = landscape(64, 96, 2)
    missing, ignore = make_mask("pixels", (64, 96), 0.2), np.broadcast_to(np.arange(96) < 40, (64, 96))
    filled = inpaint.complete(
        np.where(ignore[..., None], -9999, truth), missing, ignore=ignore, solver=SMOOTH, tile=32
    ).filled
    assert (filled[ignore] == -9999).all()
    assert np.abs(filled - truth)[~ignore].max() < truth.std()


def test_a_solver_that_cannot_know_a_dead_column_says_so(landscape):
    truth = landscape(32, 64, 3)
    with pytest.warns(inpaint.InpaintWarning, match="wholly missing"):
        inpaint.complete(truth, make_mask("dead-columns", truth.shape), solver="tcnr", tile=32, max_iterations=3)


@pytest.mark.parametrize("shape", [(1, 100), (100, 1, 3), (5, 5)])
@pytest.mark.parametrize("share", [0, 0.3])
def test_degenerate_scenes(shape, share):
    data = np.full(shape, 7, np.uint8)
    missing = make_mask("values", shape, share)
    result = inpaint.complete(np.where(missing, 0, data), missing, tile=32)
    np.testing.assert_array_equal(result.filled, data, strict=True)


@pytest.mark.parametrize(("value", "share", "cause"), [(1.0, 1, "Nothing is observed"), (np.inf, 0.5, "infinite")])
def test_bad_input_is_refused_at_once(value, share, cause):
    with pytest.raises(inpaint.InputError, match=cause):
        inpaint.iterate(np.full((40, 40), value), make_mask("pixels", (40, 40), share), tile=32)


@pytest.mark.parametrize(
    ("shape", "solver", "side"),
    [
        ((512, 512, 3), SMOOTH, None),
        ((3000, 4000, 3), SMOOTH, 512),
        ((6000, 600, 100), SMOOTH, 256),
        ((1312, 951, 49), "tcnr", None),
        ((4000, 6000, 3), "tcnr", 512),
    ],
)
def test_only_large_scenes_are_tiled_unasked(shape, solver, side):
    assert tile_side(ArraySource(np.broadcast_to(0, shape), None, None, None), Options(solver)) == side


@pytest.mark.slow
def test_a_gap_in_a_run_of_bands_loses_nothing_to_tiling():
    truth = SAMPLES["indian-pines"].load().data[..., ::4]
    missing = np.zeros(truth.shape, bool)
    missing[36:108, 36:108, 16:26] = True
    whole, tiled = (inpaint.complete(truth, missing, tile=side).filled for side in (False, 80))
    assert psnr(truth, tiled, missing) > psnr(truth, whole, missing) - 0.3
