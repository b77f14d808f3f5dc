"""What the lessons say is true, at every setting of their controls."""

import json
from itertools import islice, pairwise, product

import numpy as np
import pytest

from inpaint.linalg.entries import Entries
from inpaint.linalg.layout import unfold
from inpaint.linalg.operators import DensePlanes
from inpaint.linalg.parallel import serial_blas
from inpaint.linalg.simd import padded
from inpaint.linalg.svd import partial_svd
from inpaint.regularizers import REGULARIZERS, Nuclear
from inpaint.solvers import SOLVERS
from inpaint.solvers.tcnr import Tcnr
from inpaint.ui.learn import (
    admm,
    average,
    basins,
    cost,
    failure,
    frank_wolfe,
    inexact,
    models,
    momentum,
    penalties,
    rank,
    step_size,
    tuning,
)
from inpaint.ui.learn.descent import descend, iterations_to, shrink
from inpaint.ui.learn.frames import pack, settings_in_reach
from inpaint.ui.learn.page import LESSONS
from inpaint.ui.learn.problems import engine_problem, rms, small_problem
from tests.ui import toys
from tests.ui.test_pages import checked, open_page


@pytest.fixture(autouse=True)
def as_the_page_runs_them():
    with serial_blas():
        yield


def last(states, count):
    *_, state = islice(states, count)
    return state


@pytest.mark.parametrize("picture", ["facade", "astronaut", "noise"])
@pytest.mark.parametrize("mode", range(3))
def test_the_error_shown_for_a_rank_is_that_of_the_rebuilt_picture(picture, mode):
    data, svd = rank.decompose(picture, mode)
    for kept in (1, 2) if mode == 2 else (1, 5, 100):
        measured = 255 * rms(rank.truncate(svd, kept, mode, data.shape) - data)
        assert rank.errors(picture, mode)[kept] == pytest.approx(measured, rel=1e-3)


@pytest.mark.parametrize("mode", [0, 1])
def test_the_astronaut_needs_three_times_the_facades_rank_and_noise_never_gets_there(mode):
    facade, astronaut = rank.errors("facade", mode)[5], rank.errors("astronaut", mode)
    assert astronaut[100] < facade < min(astronaut[15], rank.errors("noise", mode)[100])


@pytest.mark.parametrize("name", penalties.CURVES)
def test_the_nuclear_norms_best_cutoff_has_the_wrong_rank_and_a_nonconvex_penalty_has_both(name):
    nuclear, other = (
        [penalties.denoise(kind(at)) for at in penalties.CUTOFFS] for kind in (Nuclear, REGULARIZERS[name])
    )
    best = np.argmin([error for _, error in nuclear])
    assert penalties.CUTOFFS[best] == 0.6
    assert np.count_nonzero(nuclear[best][0]) > 10
    assert any(np.count_nonzero(kept) == 5 and error < nuclear[best][1] for kept, error in other)
    for cutoff, (_, convex), (kept, error) in zip(penalties.CUTOFFS, nuclear, other, strict=True):
        finding = penalties.LESSON.frame(name, cutoff)["finding"]
        assert ("rank is right" in finding) == (np.count_nonzero(kept) == 5)
        assert ("Nuclear norm has" in finding) == (convex < error)


@pytest.mark.parametrize("name", ["nuclear", "mcp"])
def test_the_lessons_descent_is_the_engines(name):
    states = Tcnr(name, full_svds=True).run(engine_problem(*small_problem()), 0.5, None)
    objectives = [state.objective for state in islice(states, 12)]
    assert descend(0.5, 1.0, "restart", 12, name).objectives == pytest.approx(objectives, rel=1e-3)


def test_the_optimum_that_curves_are_measured_from_is_one():
    picture, observed = small_problem()
    for weight in (*momentum.WEIGHTS, step_size.WEIGHT, admm.WEIGHT, inexact.WEIGHT):
        best = descend(weight, 1.0, "restart", 700).estimate
        assert shrink(np.where(observed, picture, best), Nuclear(weight))[0] == pytest.approx(best, abs=1e-7)


def test_steps_speed_up_until_just_short_of_two_and_diverge_past_it():
    settled = {step: step_size.gaps(step)[-1] for step in step_size.STEPS}
    needed = {step: iterations_to(1e-4, step_size.gaps(step)) or np.inf for step in step_size.STEPS}
    quickest = min(needed, key=needed.get)
    assert 1.7 <= quickest < 2
    for small, large in pairwise(step for step in step_size.STEPS if step <= quickest):
        assert settled[large] <= settled[small]
    for step in step_size.STEPS:
        shown = step_size.LESSON.frame(step)
        assert ("higher than it began" in shown["finding"]) == (step > 2)
        end = last(toys.descend(shown["toy"], step_size.LESSON.geometry.start), 300)["x"]
        assert step == 2 or (np.abs(end - (1.5, 1.0)).max() < 0.01) == (step < 2)


def test_momentum_wins_at_a_small_weight_loses_at_a_large_one_and_restart_does_as_well_as_either():
    t = np.arange(1, momentum.ITERATIONS + 1)
    for weight in momentum.WEIGHTS:
        plain, always, restart = (count or np.inf for count in momentum.needed(weight).values())
        assert restart <= min(plain, always)
        assert weight > 0.1 or always < 0.6 * plain
        assert weight < 2 or plain < always
        assert ("alone beats" in momentum.LESSON.frame("none", weight)["finding"]) == (always < plain)
        bounds = momentum.worst_cases(weight, t)
        assert (momentum.gaps(weight, "none") <= bounds["1/t"]).all()
        assert (momentum.gaps(weight, "always") <= bounds["1/t²"]).all()


@pytest.mark.parametrize("name", [*penalties.CURVES, "nuclear"])
@pytest.mark.parametrize("cutoff", basins.CUTOFFS)
def test_the_start_decides_only_with_a_nonconvex_penalty(name, cutoff):
    toy = basins.LESSON.frame(name, cutoff)["toy"]
    low, high = (last(toys.descend(toy, start), 200)["x"] for start in ((4.0, 0.3), (0.3, 5.0)))
    assert low[0] > 0 == low[1]
    if name == "nuclear":
        assert high == pytest.approx(low, abs=1e-6)
        assert basins.spread(name, cutoff) < basins.AGREE
    else:
        assert high[1] > 0 == high[0]


@pytest.mark.parametrize("percent", frank_wolfe.BUDGETS)
def test_frank_wolfe_runs_the_printed_update_and_its_gap_bounds_the_distance(percent):
    walk, radius, (picture, observed) = frank_wolfe.walk(percent), frank_wolfe.radius(percent), small_problem()
    assert (walk.gaps >= walk.excess).all()
    for before, after in pairwise((0 * picture, *walk.estimates)):
        left, _, right = np.linalg.svd(observed * (before - picture))
        direction = -radius * np.outer(left[:, 0], right[0]) - before
        share = np.sum((after - before) * direction) / max(np.sum(direction**2), 1e-20)
        assert -1e-6 <= share <= 1 + 1e-6
        np.testing.assert_allclose(after, before + share * direction, atol=1e-7)
    # The distance is measured from a point within the budget that is itself certified.
    best = frank_wolfe.optimum(percent)
    gradient = observed * (best - picture)
    assert np.linalg.norm(best, "nuc") <= radius * (1 + 1e-9)
    assert np.sum(gradient * best) + radius * np.linalg.norm(gradient, 2) < 0.02 * walk.gaps[-1] + 1e-7


@pytest.mark.parametrize("rho", admm.RHOS)
def test_admm_reaches_the_same_answer_at_any_stiffness(rho):
    estimate = admm.split(rho, round(max(100, 120 * rho, 12 / rho))).estimate
    assert rms(estimate - descend(admm.WEIGHT, 1.0, "restart", 700).estimate) < 1e-3


def test_one_small_residual_is_not_enough_and_the_quickest_stiffness_is_between_the_ends():
    runs = [admm.split(rho) for rho in admm.RHOS]
    assert 0 < np.argmin([run.needed or np.inf for run in runs]) < len(runs) - 1
    slack, stiff, best = runs[0], runs[-1], descend(admm.WEIGHT, 1.0, "restart", 700).estimate
    assert slack.dual[-1] < slack.primal[-1] / 20
    assert stiff.primal[-1] < stiff.dual[-1] / 20
    assert rms(stiff.estimate - best) > 20 * stiff.primal[-1]


def test_halrtc_solves_the_admm_lessons_problem():
    state = last(SOLVERS["halrtc"].build().run(engine_problem(*small_problem()), admm.WEIGHT, None), 120)
    assert rms(state.model.dense()[..., 0] - admm.split(0.2).estimate) < 1e-3


def test_the_proximal_averages_floor_falls_with_the_step_stays_under_its_bound_and_takes_longer_to_reach():
    runs = [average.averaged(step) for step in average.STEPS]
    floors = [run.excess[-1] for run in runs]
    assert floors == sorted(floors)
    assert floors[-1] < 0.01 * average.least_objective()
    reached = [iterations_to(2 * floors[-1], run.excess) for run in runs]
    assert reached == sorted(reached, reverse=True)
    for step, run in zip(average.STEPS, runs, strict=True):
        assert 0 < run.excess[-1] < average.bound(step)
        assert run.excess[-20] == pytest.approx(run.excess[-1], rel=0.01)


def test_the_true_map_beats_the_average_and_its_neighbours():
    rng, point = np.random.default_rng(0), average.colour_problem()[0]
    true = average.exact_fit(point, 1.0, 0.5, rho=2.0)

    def value(x):
        return np.sum((x - point) ** 2) / 2 + 0.5 * np.mean([np.linalg.norm(unfold(x, d), "nuc") for d in (0, 1)])

    rivals = [average.average_prox(point, 0.5), 0.999 * true, 1.001 * true, true + 1e-3 * rng.normal(size=true.shape)]
    assert value(true) < min(map(value, rivals))


def test_the_proximal_average_settles_where_tcnr_does():
    state = last(
        Tcnr("nuclear", full_svds=True).run(engine_problem(*average.colour_problem()), average.WEIGHT, None), 80
    )
    assert rms(state.model.dense() - average.averaged(1.0).estimate) < 1e-4


def test_one_warm_pass_keeps_up_with_full_svds_and_fewer_than_four_cold_ones_stall():
    exact = inexact.exact_excess()[-1]
    for passes in inexact.PASSES:
        warm, cold = inexact.run("warm", passes), inexact.run("cold", passes)
        assert warm.excess[-1] < 3 * exact
        assert warm.miss < cold.miss / 100
        assert (cold.excess[-1] > 10 * exact) == (passes < 4)


def test_the_lessons_power_method_is_the_engines():
    picture = small_problem()[0]
    start = np.random.default_rng(0).standard_normal((len(picture), padded(8)), np.float32)
    engines = partial_svd(DensePlanes(picture[:, None].astype(np.float32)), 0, start)
    assert inexact.power_svd(picture, start, 1).values[:6] == pytest.approx(engines.values[:6], rel=1e-3)


@pytest.mark.parametrize(("percent", "kept"), list(product(cost.PERCENTS[::3], cost.RANKS[::2])))
def test_the_two_products_that_are_timed_give_the_same_singular_values(percent, kept):
    rng, shape = np.random.default_rng(0), (70, 70, 3)
    entries = Entries.from_dense(rng.random(shape, np.float32), rng.random(shape) < percent / 100)
    formed, structured = (way().values[:kept] for way in cost.two_ways(entries, kept))
    assert formed == pytest.approx(structured, abs=1e-3 * formed[0])


@pytest.mark.parametrize(("structure", "bands"), list(product(models.STRUCTURES, (3, 20))))
def test_each_tensor_model_wins_where_the_lesson_says(structure, bands):
    tensor, found = models.make_tensor(structure, bands), models.errors(structure, bands)
    ranks = models.ranks(structure, bands)
    made = {"cp": [3, 3, 3], "rows": [2, min(20, 2 * bands), bands], "bands": [20, 20, 1 if bands == 3 else 2]}
    assert ranks == made[structure]
    cliffs = np.less(ranks, tensor.shape)
    finding = models.LESSON.frame(structure, bands)["finding"]
    assert cliffs[2] or "helps" not in finding
    assert cliffs[2] or bands == 3 or "hurts" in finding
    assert cliffs.sum() > 1 or min(found, key=found.get) == "Latent"
    assert min(found.values()) < 0.15


@pytest.mark.parametrize("noise", tuning.NOISES)
def test_validation_picks_the_best_stage_or_its_neighbour_and_train_the_last(noise):
    stages = len(tuning.follow_path(noise).records)
    assert list(tuning.LESSON.read({"noise": str(noise)})[0][1].options) == list(range(1, stages + 1))
    assert abs(tuning.best_stage(noise, "validation") - tuning.best_stage(noise, "test")) <= 1
    assert tuning.best_stage(noise, "train") == stages
    assert noise > 0 or tuning.regret(noise, "train") < 0.02
    assert noise < 20 or tuning.regret(noise, "train") > 1
    assert tuning.best_stage(noise, "test") <= tuning.best_stage(max(0, noise - 5), "test")


@pytest.mark.parametrize(("name", "enough"), [("lsp", 2.2), ("nuclear", 4.5)])
def test_recovery_follows_the_count_of_unknowns_and_a_lost_column_comes_back_as_zeros(name, enough):
    for kept, percent in product(failure.RANKS, failure.PERCENTS):
        truth, missing, estimate = failure.attempt(name, kept, percent, lose_column=False)
        plenty, error = failure.samples_per_unknown(kept, missing), failure.relative_error(truth, missing, estimate)
        assert plenty >= 1 or error > 0.3
        assert plenty < enough or error < 0.1
        _, missing, estimate = failure.attempt(name, kept, percent, lose_column=True)
        assert np.abs(estimate[:, missing.all(axis=0)]).max() < 1e-3


def test_packing_loses_nothing_and_keeps_the_order():
    lesson = LESSONS["inexact"]
    deck = json.loads(pack(lesson, {}))

    def unshare(item):
        if isinstance(item, dict):
            return unshare(deck["parts"][item["part"]]) if "part" in item else {k: unshare(v) for k, v in item.items()}
        return list(map(unshare, item)) if isinstance(item, list) else item

    frames = [lesson.frame(**settings) for settings in settings_in_reach(*lesson.read({}))]
    assert unshare(deck["frames"]) == json.loads(json.dumps(frames))


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("rank", {"picture": "noise", "unfold": "bands", "rank": 3}),
        ("rank", {"unfold": "columns", "rank": 57}),
        ("penalties", {"regularizer": "scad", "cutoff": 0.7}),
        ("step-size", {"step": 2.1}),
        ("momentum", {"weight": 2.0}),
        ("frank-wolfe", {"budget": 30, "steps": 40}),
        ("cost", {"observed": 90, "rank": 64}),
        ("models", {"structure": "rows", "bands": 3}),
        ("tuning", {"noise": 0, "stage": 11}),
        ("failure", {"regularizer": "nuclear", "column": True}),
    ],
)
def test_released_links_keep_their_meaning(name, released):
    settings = LESSONS[name].read({key: str(value) for key, value in released.items()})[1]
    assert settings | released == settings


@pytest.mark.parametrize("value", ["nan", "99", "fast", ""])
def test_a_bad_setting_is_named_and_the_rest_of_the_link_is_kept(value):
    app = open_page("learn", lesson="inexact", start="cold", passes=value)
    assert f"passes={value}" in app.info[0].value.replace("\\", "")
    assert set(app.query_params) == {"lesson", "start"}
    assert not checked(app).info
