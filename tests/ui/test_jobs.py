"""The pool, the controls of a background run, and what a run keeps."""

import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest

import inpaint
from inpaint.ui import visit as visit_module
from inpaint.ui.job import Job
from inpaint.ui.pace import Pace, steps_left
from inpaint.ui.pool import Pool
from inpaint.ui.visit import ABANDONED_AFTER_SECONDS, Visit
from inpaint.ui.workbench import problem as problem_module
from inpaint.ui.workbench.damage import made_up_problem
from inpaint.ui.workbench.fill import FillJob
from inpaint.ui.workbench.problem import Method, Source
from inpaint.ui.workbench.replay import KeptSteps

PATIENCE = 300


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


class Counter(Job):
    def __init__(self, pool, action=lambda: time.sleep(0.001), limit=10**9):
        super().__init__(pool)
        self.count, self.action, self.limit = 0, action, limit

    def _work(self):
        while self.count < self.limit:
            self._checkpoint()
            self.action()
            self.count += 1


def small_problem(side=30):
    rng = np.random.default_rng(0)
    data = np.einsum("ir,jr,kr->ijk", *(rng.random((length, 2)) for length in (side, side, 3)))
    return made_up_problem(Source("small", inpaint.Scene.from_array(data)), "values", 0.4, 0)


def finished(job):
    job.start()
    assert job.wait_until_still(PATIENCE)
    assert job.error is None
    return job


def test_runs_queue_in_order_and_a_paused_one_gives_up_its_place():
    pool = Pool(1)
    first, second, third = jobs = [Counter(pool) for _ in range(3)]
    for place, job in enumerate(jobs):
        job.start()
        until(lambda job=job, place=place: job.place == place if place else job.count)
    assert (second.state, second.count, third.count) == ("queued", 0, 0)
    first.pause()
    until(lambda: second.count)
    assert (first.state, third.place) == ("paused", 1)
    third.stop()
    assert third.wait_until_still(PATIENCE)
    assert third.count == 0
    first.stop()
    second.stop()


@pytest.mark.parametrize("count", [40, 150, 400])
def test_a_duration_is_shared_out_among_however_many_steps_there_are(count):
    pace, waits = Pace("", duration=5), []
    for taken in range(1, count):
        waits.append(pace.wait(sum(waits), steps_left(taken, taken / count, 150, None)))
    assert 4 < sum(waits) <= 5.001
    assert sum(waits[: count // 2]) > 0.8


def test_a_skip_ends_the_pace_until_another_is_chosen():
    job, slow = Counter(Pool(1), limit=50), Pace("", interval=1000)
    job.set_pace(slow)
    job.start()
    until(lambda: job.was_slowed)
    assert (job.count, job.is_paced) == (1, True)
    job.skip()
    job.set_pace(slow)
    until(lambda: job.state == "ended")
    assert job.count == 50


@pytest.mark.parametrize(
    ("queueing", "pace", "stays_paced"),
    [(1, Pace("", duration=1000), True), (2, Pace("", duration=1000), False), (2, Pace("", interval=1000), True)],
)
def test_only_a_show_gives_way_and_only_to_a_crowd(queueing, pace, stays_paced):
    pool, may_end = Pool(1), threading.Event()
    job = Counter(pool, may_end.wait, limit=1)
    for _ in range(queueing + 1):
        pool.request(ticket := pool.ticket(), timeout=0)
    pool.leave(ticket - queueing)  # The first of them took the place.
    job.set_pace(pace)
    job.start()
    until(lambda: job.begun)
    assert job.is_paced == stays_paced
    may_end.set()


def test_no_more_runs_compute_at_once_than_the_pool_allows():
    pool, inside, crowds = Pool(2), set(), []

    def work():
        inside.add(threading.get_ident())
        time.sleep(0.001)
        crowds.append(len(inside))
        inside.remove(threading.get_ident())

    jobs = [Counter(pool, work, limit=20) for _ in range(8)]
    for index, job in enumerate(jobs):
        job.set_pace(Pace("", 0.002 * (index % 2)))
        job.start()
    assert all(job.wait_until_still(PATIENCE) for job in jobs)
    assert len(crowds) == 160
    assert max(crowds) <= 2


def test_each_step_is_exactly_one_iterate():
    job = Counter(Pool(1))
    job.step()
    job.start()
    for count in range(1, 30):
        assert job.wait_until_still(PATIENCE)
        assert (job.state, job.count) == ("paused", count)
        job.step()
    job.stop()


def test_a_failure_is_reported_and_frees_the_pool():
    pool = Pool(1)
    job = Counter(pool, lambda: inpaint.complete(np.full((3, 3), np.nan)))
    job.start()
    assert job.wait_until_still(PATIENCE)
    assert "observed" in job.error
    assert finished(Counter(pool, limit=1)).count == 1


def test_a_visitor_who_leaves_loses_first_the_run_and_then_the_data():
    visit, job = Visit(), Counter(Pool(1))
    visit.launch("page", job)
    assert not visit.note_absence(ABANDONED_AFTER_SECONDS / 2, keep_for=120)
    assert not job.stopped
    assert not visit.note_absence(ABANDONED_AFTER_SECONDS, keep_for=120)
    assert job.wait_until_still(PATIENCE)
    assert visit.jobs == {"page": job}
    assert visit.note_absence(120, keep_for=120)
    assert not visit.jobs


@pytest.mark.parametrize(("has_upload", "minutes", "is_kept"), [(True, 6, True), (True, 8, False), (False, 6, False)])
def test_only_an_upload_outlives_its_session_and_only_for_the_stated_time(monkeypatch, has_upload, minutes, is_kept):
    server = SimpleNamespace(is_active_session=lambda session: False, stopped=None)
    monkeypatch.setattr(visit_module, "runtime", SimpleNamespace(get_instance=lambda: server))
    monkeypatch.setattr(visit_module, "_all_visits", list)  # Out of the sweeper's way.
    monkeypatch.setenv("INPAINT_KEEP_MINUTES", "7")
    visit = Visit({"gone"}, has_upload=has_upload, last_seen=time.monotonic() - 60 * minutes)
    monkeypatch.setattr(visit_module, "_visits", {visit.key: visit})
    visit.keep("file", lambda: "contents")
    visit_module._check_on(visit)
    assert (visit.key in visit_module._visits) == is_kept
    assert visit.keep("file", lambda: None) == ("contents" if is_kept else None)


@pytest.mark.parametrize("values", [100, 10**6, 10**9])
def test_the_kept_steps_stay_bounded_and_spread_over_the_run(values):
    replay = KeptSteps(values)
    for iteration in range(1, 2001):
        replay.add(SimpleNamespace(iteration=iteration))
    kept = [step.iteration for step in replay.steps]
    assert len(kept) == replay.capacity <= 120
    assert (kept[0], kept[-1]) == (1, 2000)
    assert np.diff(kept).max() < 2000 * 4 / replay.capacity


def test_a_large_picture_is_previewed_and_then_filled_as_the_library_would(monkeypatch):
    monkeypatch.setattr(problem_module, "_LARGE_PIXELS", 2000)
    monkeypatch.setattr(problem_module, "_PREVIEW_PIXELS", 500)
    problem = small_problem(60)
    job = finished(FillJob(problem, Method("tcnr")))
    assert job.latest.estimate().shape == (20, 20, 3)
    assert np.array_equal(job.result.filled, inpaint.complete(problem.data, problem.missing, solver="tcnr").filled)


@pytest.mark.parametrize("side", [20, 60], ids=["in the preview", "at full size"])
def test_stopping_a_large_picture_keeps_the_best_fill_so_far(monkeypatch, side):
    monkeypatch.setattr(problem_module, "_LARGE_PIXELS", 2000)
    monkeypatch.setattr(problem_module, "_PREVIEW_PIXELS", 500)
    monkeypatch.setattr(
        FillJob, "_note_progress", lambda job, _: job._fill.damaged.raster.shape[0] == side and job.stop()
    )
    problem = small_problem(60)
    result = finished(FillJob(problem, Method("tcnr"))).result
    assert (result.stop_reason, len(result.history)) == ("stopped", 1)
    assert np.array_equal(result.filled[~problem.missing], problem.data[~problem.missing])
