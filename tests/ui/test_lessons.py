"""The lessons' figures are right, and their hidden answers are true of those figures."""

import re
from itertools import islice
from urllib.parse import parse_qsl

import numpy as np
import pytest

from inpaint.linalg.layout import unfold
from inpaint.linalg.parallel import serial_blas
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers.tcnr import Tcnr
from inpaint.ui.learn import failure, frank_wolfe, models, momentum, penalties, rank, step_size, tuning
from inpaint.ui.learn.descent import descend, excess, small_problem
from inpaint.ui.learn.lesson import engine_problem, rms
from tests.ui.driver import APP
from tests.ui.test_pages import open_page


@pytest.fixture(autouse=True)
def as_the_page_runs_them():
    with serial_blas():
        yield


def test_the_facade_needs_far_less_rank_than_the_astronaut_or_noise():
    def error(picture, kept):
        data, svd = rank.decompose(picture, 0)
        measured = rms(rank.truncate(svd, kept, 0, data.shape) - data)
        dropped = np.linalg.svd(unfold(data, 0), compute_uv=False)[kept:]
        assert measured == pytest.approx(np.linalg.norm(dropped) / data.size**0.5, rel=1e-3)  # Eckart and Young.
        return measured

    assert error("astronaut", 50) < error("facade", 5) < min(error("astronaut", 15), error("noise", 100))


def test_the_nuclear_norms_best_cutoff_has_the_wrong_rank():
    cutoffs = np.arange(1, 31) / 10
    nuclear, lsp = (
        [penalties.denoise(REGULARIZERS[name](cutoff)) for cutoff in cutoffs] for name in ("nuclear", "lsp")
    )
    best = np.argmin([error for *_, error in nuclear])
    assert cutoffs[best] == 0.6
    assert np.count_nonzero(nuclear[best][1]) > 10
    assert any(np.count_nonzero(kept) == 5 and error < nuclear[best][2] for _, kept, error in lsp)


def test_the_lessons_descent_is_the_engines():
    states = Tcnr("nuclear", full_svds=True).run(engine_problem(*small_problem()), 0.2, None)
    objectives = [state.objective for state in islice(states, 25)]
    assert descend(0.2, 1.0, "restart", 25).objectives == pytest.approx(objectives, rel=1e-3)


def test_steps_speed_up_until_two_and_then_diverge():
    def gaps(step):
        return excess(descend(step_size.WEIGHT, step, "none", step_size.ITERATIONS), step_size.WEIGHT)

    assert gaps(0.4)[-1] > gaps(1.0)[-1] > gaps(1.8)[-1]
    assert gaps(2.1)[-1] > gaps(2.1)[0]


def test_momentum_wins_at_a_small_weight_loses_at_a_large_one_and_restart_wins_at_both():
    def needed(weight):
        runs = (descend(weight, 1.0, kind, momentum.ITERATIONS) for kind in ("none", "always", "restart"))
        return [np.count_nonzero(excess(run, weight) >= 1e-6) for run in runs]

    plain, always, restart = needed(momentum.WEIGHTS[0])
    assert restart < always < plain
    plain, always, restart = needed(momentum.WEIGHTS[-1])
    assert restart <= plain < always


@pytest.mark.parametrize("percent", [30, 80, 100])
def test_the_duality_gap_bounds_the_distance_and_a_step_adds_one_atom(percent):
    walk = frank_wolfe.walk(percent)
    assert (walk.gaps >= walk.excess - 1e-3).all()
    assert all(np.linalg.matrix_rank(estimate, 1e-3) <= steps for steps, estimate in enumerate(walk.estimates, start=1))


def test_each_tensor_model_wins_where_the_lesson_says():
    many, few, one_way = models.errors("cp", 20), models.errors("cp", 3), models.errors("rows", 20)
    assert many["Overlapped, D = 3"] < many["Overlapped, D = 2"]
    assert few["Overlapped, D = 2"] < few["Overlapped, D = 3"]
    assert min(one_way, key=one_way.get) == "Latent"


def test_validation_turns_with_test_and_sooner_with_more_noise():
    def turn(noise, error):
        return np.argmin([getattr(record, f"{error}_rmse") for record in tuning.follow_path(noise).records])

    for noise in (15, 40):
        assert abs(turn(noise, "validation") - turn(noise, "test")) <= 1
        assert turn(noise, "train") > turn(noise, "test") + 2
    assert turn(40, "test") < turn(15, "test")


def test_recovery_follows_the_count_of_unknowns_and_a_lost_column_comes_back_as_zeros():
    ranks, percents = np.array(failure.RANKS)[:, None], np.array(failure.PERCENTS)
    plenty = percents / 100 * failure.SIDE**2 / (ranks * (2 * failure.SIDE - ranks))
    errors = np.array(failure.phase_diagram("lsp"))
    assert errors[plenty < 1].min() > 0.3
    assert errors[plenty > 2].max() < 0.05
    _, missing, estimate = failure.attempt("lsp", 3, 60, lose_column=True)
    assert np.abs(estimate[:, missing.all(axis=0)]).max() < 1e-3


def test_every_link_in_the_teaching_plan_is_understood():
    links = re.findall(r"localhost:8501/(\w*)\??([^)\s]*)\)", (APP.parent / "docs/teaching.md").read_text())
    assert len(links) > 9
    for page, query in links:
        assert not open_page(page or "photos", **dict(parse_qsl(query))).info, query
