import numpy as np
import pytest
from skimage.restoration import inpaint_biharmonic

import inpaint
from benchmarks.problems import tcnr_problem
from inpaint.io.samples import SAMPLES
from inpaint.masks import MASKS, make_mask
from inpaint.solvers import auto
from inpaint.solvers.base import Grid
from inpaint.solvers.experts.base import Expert, Round
from inpaint.solvers.experts.patches import PatchGroups

PHOTO = SAMPLES["astronaut"].load().data[30:158, 90:218]
CUBE = SAMPLES["indian-pines"].load().data[20:84, 10:82, ::5]


def rmse(filled, truth, missing):
    return np.sqrt(np.mean((filled.astype(float) - truth)[missing] ** 2))


def biharmonic(truth, missing):
    bands = [
        inpaint_biharmonic(truth[..., band].astype(float), missing[..., band].copy()) for band in range(truth.shape[2])
    ]
    return np.stack(bands, axis=2)


def disc(shape, radius):
    return np.hypot(*(np.indices(shape[:2]) - np.array(shape[:2])[:, None, None] / 2)) < radius


@pytest.mark.parametrize("truth", [PHOTO, PHOTO[..., 1:2], CUBE], ids=["photo", "grey", "cube"])
@pytest.mark.parametrize("kind", ["values", "scratches", "stripes", "dead-columns"])
def test_auto_beats_the_biharmonic_fill_and_knows_its_error(kind, truth):
    missing = make_mask(kind, truth.shape, seed=1)
    result = inpaint.complete(np.where(missing, 0, truth), missing)
    error = rmse(result.filled, truth, missing)
    assert error < rmse(biharmonic(truth, missing), truth, missing)
    assert error / 1.6 < result.estimated_rmse < error * 1.6
    assert result.solver == "auto"
    assert sum(result.experts.values()) == pytest.approx(1)


def test_a_gap_in_a_run_of_bands_is_filled_from_the_other_bands():
    missing = make_mask("band-gap", CUBE.shape, seed=1)
    result = inpaint.complete(CUBE, missing)
    assert rmse(result.filled, CUBE, missing) < 0.6 * rmse(biharmonic(CUBE, missing), CUBE, missing)


@pytest.mark.parametrize("truth", [PHOTO, CUBE], ids=["photo", "cube"])
def test_mixed_damage_beside_an_ignored_collar(truth):
    missing = make_mask("values", truth.shape, 0.3) | make_mask("clouds", truth.shape, 0.05)
    missing |= make_mask("dead-columns", truth.shape, 0.05)
    collar = np.zeros(truth.shape, bool)
    collar[:, :9] = True
    result = inpaint.complete(np.where(collar, -9999.0, truth), missing, ignore=collar)
    scored = missing & ~collar
    error = rmse(result.filled, truth, scored)
    assert error < rmse(biharmonic(truth, missing | collar), truth, scored)
    assert error / 1.6 < result.estimated_rmse < error * 1.6


def test_a_wholly_missing_band_comes_from_its_neighbours():
    cube = SAMPLES["indian-pines"].load().data[:40, :40, 5:35]
    missing = np.zeros(cube.shape, bool)
    missing[..., 10] = True
    result = inpaint.complete(cube, missing)
    assert rmse(result.filled, cube, missing) < 0.05 * cube[..., 10].mean()


def test_noise_is_not_copied_into_the_gaps():
    noisy = PHOTO + np.random.default_rng(5).normal(0, 20, PHOTO.shape)
    missing = make_mask("pixels", PHOTO.shape, 0.5)
    filled = inpaint.complete(noisy, missing).filled
    assert rmse(filled, PHOTO, missing) < 0.85 * rmse(biharmonic(noisy, missing), PHOTO, missing)


def test_a_regular_pattern_is_given_to_global_low_rank():
    facade = SAMPLES["facade"].load().data[:192, :192]
    missing = make_mask("blocks", facade.shape, 0.15)
    result = inpaint.complete(facade, missing)
    assert result.experts.get("tcnr", 0) + result.experts.get("t-ctv", 0) > 0.5
    assert rmse(result.filled, facade, missing) < 0.4 * rmse(biharmonic(facade, missing), facade, missing)


def test_a_tensor_that_is_no_picture_is_given_to_tcnr():
    problem = tcnr_problem(80, 5, seed=0)
    assert problem.relative_error(inpaint.complete(problem.noisy, problem.missing).filled) < 0.01


def test_a_wide_hole_in_a_smooth_picture_stays_smooth():
    ramp = np.add.outer(np.arange(150.0), np.arange(160.0))
    hole = disc(ramp.shape, 50)
    assert np.abs(inpaint.complete(ramp, hole).filled - ramp).max() < 6


def test_no_estimate_is_given_when_nothing_can_stand_in_for_the_gap():
    result = inpaint.complete(PHOTO, disc(PHOTO.shape, 62))
    assert result.estimated_rmse is None
    assert any("no estimate" in note for note in result.notes)
    assert result.filled[64, 64].any()


def test_more_quality_is_more_accurate():
    missing = make_mask("pixels", PHOTO.shape, 0.7)
    fast, default = (inpaint.complete(PHOTO, missing, quality=quality).filled for quality in ("fast", "default"))
    assert rmse(default, PHOTO, missing) < rmse(fast, PHOTO, missing) < rmse(biharmonic(PHOTO, missing), PHOTO, missing)


def test_the_first_step_is_already_usable_and_later_ones_improve():
    missing = make_mask("text", PHOTO.shape)
    steps = list(inpaint.iterate(PHOTO, missing, truth=PHOTO))
    assert steps[-1].test_rmse < steps[0].test_rmse < 1.1 * rmse(biharmonic(PHOTO, missing), PHOTO, missing)
    assert np.array_equal(inpaint.complete(PHOTO, missing, time_limit=1e-9).filled, steps[0].estimate())


@pytest.mark.parametrize("seed", range(24))
def test_any_shape_and_mask_is_filled_within_reason(seed):
    rng = np.random.default_rng(seed)
    height, width = rng.choice([1, 5, 8, 9, 17, 50], 2)
    truth = CUBE[:height, :width, : rng.choice([1, 2, 3, 4, 5, 12])].astype(float)
    missing = np.any([make_mask(kind, truth.shape, seed=seed) for kind in rng.choice(list(MASKS), 2)], axis=0)
    ignore = rng.random(truth.shape) < rng.choice([0, 0.2])
    missing[0, 0, 0] = ignore[0, 0, 0] = False
    quality = rng.choice(["fast", "default", "best"])
    filled = inpaint.complete(np.where(missing & ~ignore, np.nan, truth), ignore=ignore, quality=quality).filled
    assert np.all((filled > 0) & (filled < 2 * truth.max()))


def test_an_expert_is_added_by_listing_it(monkeypatch):
    class Checkers(Expert):
        name = "checkers"

        def rounds(self, grid, guess, memory):
            colour = (np.indices(guess.shape).sum(axis=0) % 2).astype(bool)
            means = [grid.values[grid.observed & squares].mean() for squares in (colour, ~colour)]
            yield Round(np.where(colour, *means))

    class TooCostly(Checkers):
        name = "too-costly"

        def cost(self, shape):
            return 1e30

    monkeypatch.setattr(auto, "EXPERTS", (auto.EXPERTS[0], TooCostly, Checkers))
    board = 10.0 + np.indices((40, 40)).sum(axis=0) % 2
    result = inpaint.complete(board, make_mask("pixels", board.shape, 0.3))
    assert result.experts == {"checkers": 1}
    np.testing.assert_allclose(result.filled, board, rtol=1e-5)


@pytest.mark.parametrize("share", [0.1, 0.4, 0.7])
def test_patch_groups_lead_at_any_density_of_single_values(share):
    truth = PHOTO.astype(float)
    missing = make_mask("values", truth.shape, share)
    patches, smooth = (
        np.linalg.norm(inpaint.complete(np.where(missing, np.nan, truth), solver=solver).filled - truth)
        for solver in ("patch-groups", "smooth-low-rank")
    )
    assert patches < 0.9 * smooth


@pytest.mark.parametrize("quality", ["fast", "default", "best"])
def test_a_tile_gets_as_many_patch_rounds_as_a_trial_and_its_refit(quality):
    values = (PHOTO[:32, :32] / 255).astype(np.float32)
    missing = make_mask("dead-columns", values.shape)
    grid, expert = Grid(np.where(missing, 0, values), ~missing, missing), PatchGroups.at_quality(quality)
    trial = list(expert.for_trial().rounds(grid, None, None))
    refit = list(expert.rounds(grid, trial[-1].estimate, trial[-1].memory))
    assert len(list(expert.rounds(grid, None, None))) == len(trial) + len(refit)
