import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest

import inpaint
from benchmarks.problems import tcnr_problem

PROBLEM = tcnr_problem(60, 5, seed=0)


def run(**options):
    return inpaint.iterate(PROBLEM.noisy, PROBLEM.missing, solver="tcnr", **options)


def complete(**options):
    return inpaint.complete(PROBLEM.noisy, PROBLEM.missing, solver="tcnr", **options)


@pytest.mark.parametrize("limit", [None, 1, 30, 90])
def test_the_last_step_is_the_result_and_truth_changes_nothing(limit):
    steps = list(run(truth=PROBLEM.clean, max_iterations=limit))
    result = complete(max_iterations=limit)
    assert np.array_equal(steps[-1].estimate(), result.filled)
    assert [step.iteration for step in steps] == list(range(1, len(result.history) + 1))
    assert all(record.test_rmse is None for record in result.history)
    assert limit is None or len(steps) <= limit


def test_earlier_steps_keep_their_own_picture_and_error():
    for step in list(run(truth=PROBLEM.clean))[::15]:
        assert step.test_rmse == pytest.approx(PROBLEM.rmse(step.estimate()), rel=1e-4)


def test_clock_and_progress_never_run_backwards():
    history = complete().history
    assert np.all(np.diff([record.seconds for record in history]) > 0)
    assert np.all(np.diff([record.progress for record in history]) >= 0)
    assert [history[0].phase, history[-1].phase] == ["tuning", "refit"]


def test_the_estimate_is_the_error_against_noisy_values():
    result = complete()
    actual = np.sqrt(np.mean((result.filled - PROBLEM.noisy)[PROBLEM.missing] ** 2))
    assert result.estimated_rmse == pytest.approx(actual, rel=0.2)
    assert result.strength in [point.strength for point in result.path]


def test_a_given_strength_is_a_cutoff_in_the_datas_units():
    result = complete(strength=25.0, regularizer="nuclear")
    assert result.strength == pytest.approx(25.0)
    assert result.ranks == tuple(np.count_nonzero(values > 25.0) for values in result.history[-1].spectra)


def test_a_time_limit_returns_the_best_so_far():
    result = complete(time_limit=1e-9)
    assert (len(result.history), result.stop_reason) == (1, "reached the time limit")
    assert np.isfinite(result.filled).all()


def test_a_stopped_run_keeps_its_best_fill():
    stopped = run()
    best = min(islice(stopped, 25), key=lambda step: step.validation_rmse)
    stopped.close()
    assert list(stopped) == []
    assert stopped.result().stop_reason == "stopped"
    assert np.array_equal(stopped.result().filled, best.estimate())


def test_runs_on_several_threads_agree():
    with ThreadPoolExecutor(3) as pool:
        first, *others = pool.map(lambda _: complete().filled, range(3))
    assert all(np.array_equal(first, other) for other in others)


def test_a_result_can_be_pickled():
    result = complete(max_iterations=5)
    copy = pickle.loads(pickle.dumps(result))
    assert np.array_equal(copy.filled, result.filled)
    assert copy.predict([1], [2], [3]) == result.filled[1, 2, 3]
