import numpy as np
import pytest

import inpaint
from benchmarks.papers_multitask import errors, ratings
from inpaint.solvers.multitask import fit_multitask


def test_sharing_between_tasks_beats_separate_regressions():
    shared, separate = errors(examples=1500, seed=0)
    assert shared < min(separate / 3, 2 * 0.3**2)


def test_with_one_axis_of_tasks_the_optimality_conditions_of_the_nuclear_norm_hold():
    features, tasks, targets = ratings(400, np.random.default_rng(1), shape=(6, 8, 1))
    weights = fit_multitask(features, tasks, targets, strength=20.0)[..., 0]
    residual = targets - np.sum(features * weights.T[tasks[:, 0]], axis=1)
    descent = 2 * (features * residual[:, None]).T @ np.eye(8)[tasks[:, 0]]
    assert np.linalg.norm(descent, 2) == pytest.approx(20.0, rel=0.01)
    assert np.sum(descent * weights) == pytest.approx(20.0 * np.linalg.norm(weights, "nuc"), rel=0.01)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"tasks": [[0, 0]]}, "shapes"), ({"tasks": [[0, -1], [0, 0]]}, "from 0"), ({"strength": 0}, "positive")],
)
def test_bad_input_is_refused(change, words):
    with pytest.raises(inpaint.InputError, match=words):
        fit_multitask(**{"features": np.eye(2), "tasks": [[0, 0], [0, 1]], "targets": [1, 2], "strength": 1, **change})
