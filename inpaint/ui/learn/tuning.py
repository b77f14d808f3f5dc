"""Choosing the strength: training error against held-out error."""

from dataclasses import dataclass
from functools import cache
from itertools import takewhile

import numpy as np

from inpaint.engine import Phase, Record, iterate
from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, figure, upright
from inpaint.ui.learn.frames import frame, pane
from inpaint.ui.learn.lesson import Control, Lesson, Settings, slider
from inpaint.ui.learn.problems import small_facade
from inpaint.ui.text import number
from inpaint.ui.workbench.charts import error_traces

NOISES = range(0, 41, 5)
_WEAKEST = 27.0


@dataclass(frozen=True)
class Path:
    noisy: np.ndarray
    missing: np.ndarray
    records: tuple[Record, ...]
    estimates: tuple[np.ndarray, ...]


@cache
def follow_path(noise: int) -> Path:
    """The end of every stage of the engine's tuning path, driven on well past the point where it would stop."""
    rng, clean = np.random.default_rng(0), 255 * small_facade(4)
    noisy, missing = clean + noise * rng.standard_normal(clean.shape), rng.random(clean.shape) < 0.4
    run = iterate(noisy, missing, solver="tcnr", truth=clean, strength=_WEAKEST)
    ends = {step.strength: step for step in takewhile(lambda step: step.activity.kind is Phase.TUNING, run)}.values()
    return Path(noisy, missing, tuple(step.record() for step in ends), tuple(step.estimate() for step in ends))


def best_stage(noise: int, error: str) -> int:
    """The stage, from 1, at which the train, validation or test error is least."""
    return 1 + int(np.argmin([getattr(record, f"{error}_rmse") for record in follow_path(noise).records]))


def regret(noise: int, error: str) -> float:
    """How far above its least the test error is, as a share, at the stage that another error picks."""
    tests = np.array([record.test_rmse for record in follow_path(noise).records])
    return float(tests[best_stage(noise, error) - 1] / tests.min() - 1)


def _stage_slider(_: Settings) -> Control:
    return slider("stage", "Stage of the path: ever weaker λ", range(1, len(follow_path(0).records) + 1), 5)


def _pick(noise: int, error: str) -> str:
    cost = regret(noise, error)
    return f"stage {best_stage(noise, error)}" + (f", which is {100 * cost:.3g}% worse" if cost else " too")


def _frame(noise: int, stage: int) -> Json:
    path = follow_path(noise)
    index = min(stage, len(path.records)) - 1
    record = path.records[index]
    traces = error_traces([each.strength for each in path.records], path.records)
    across = axis("cut-off λ, falling", log=True, autorange="reversed")
    shapes = [upright(record.strength or 0)]
    chart = figure("path", "RMSE", traces, across, axis(range=[0, 60]), note="along the path", shapes=shapes)
    stats = {
        "Cut-off λ": (number(record.strength), f"rank {record.ranks[0]}"),
        "Train": (number(record.train_rmse), "values that were fitted"),
        "Validation": (number(record.validation_rmse), "held-out values"),
        "Test": (number(record.test_rmse), "the unseen truth"),
    }
    observed = pane("Observed", path.noisy / 255, missing=path.missing)
    panes = [pane("Truth", small_facade(4)), observed, pane("Filled", path.estimates[index] / 255)]
    finding = (
        f"The test error is least at stage {best_stage(noise, 'test')}. Validation picks {_pick(noise, 'validation')}. "
        f"Train picks {_pick(noise, 'train')}."
    )
    return frame(finding, [chart], stats, panes)


LESSON = Lesson(
    "tuning",
    "Choosing λ",
    "How strong should the penalty be?",
    "Weaken the penalty and the fit to the observed values can only improve, even once it is fitting their noise. So "
    "the engine **holds out** a tenth of them, walks λ down from large to small, and keeps the λ that predicts the "
    "held-out values best. Then it puts them back and fits once more.",
    r"\lambda^\star = \arg\min_{\lambda}\; \big\|P_{\text{held out}}\,(X_\lambda - O)\big\|",
    (slider("noise", "Noise, on a scale of 255", NOISES, 15), _stage_slider),
    _frame,
    "Find the stage with the least test error. Would train or validation have told you? Now drag the noise.",
    "Validation would: at any noise it picks that stage or its neighbour. Train falls to the very end, so it always "
    "picks the weakest λ. That costs next to nothing without noise, and a great deal with much of it, when fewer "
    "patterns stand clear of the noise and the best λ is larger.",
    solvers=("tcnr",),
)
