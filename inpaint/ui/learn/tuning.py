"""Choosing the strength: training error against held-out error."""

from dataclasses import dataclass
from itertools import takewhile

import numpy as np
import streamlit as st

from inpaint.engine import Phase, Record, iterate
from inpaint.ui.browser import Json
from inpaint.ui.figures import axis, figure, upright
from inpaint.ui.learn.lesson import Lesson, board, pane, shared, small_facade
from inpaint.ui.link import Link
from inpaint.ui.text import number
from inpaint.ui.workbench.charts import error_traces

_WEAKEST = 27.0


@dataclass(frozen=True)
class Path:
    noisy: np.ndarray
    missing: np.ndarray
    records: tuple[Record, ...]
    estimates: tuple[np.ndarray, ...]


@shared
def follow_path(noise: int) -> Path:
    """The end of every stage of the engine's tuning path, driven on well past the point where it would stop."""
    rng, clean = np.random.default_rng(0), 255 * small_facade(4)
    noisy, missing = clean + noise * rng.standard_normal(clean.shape), rng.random(clean.shape) < 0.4
    run = iterate(noisy, missing, solver="tcnr", truth=clean, strength=_WEAKEST)
    ends = {step.strength: step for step in takewhile(lambda step: step.activity.kind is Phase.TUNING, run)}.values()
    return Path(noisy, missing, tuple(step.record() for step in ends), tuple(step.estimate() for step in ends))


def _explore(link: Link) -> Json:
    noise = st.slider("Noise, on a scale of 255", step=5, **link.number("noise", 0, 40, 15))
    path = follow_path(noise)
    stage = st.slider("Stage of the path: ever weaker λ", **link.number("stage", 1, len(path.records), 5)) - 1
    record = path.records[stage]
    best = min(path.records, key=lambda each: each.validation_rmse or np.inf)
    traces = error_traces([each.strength for each in path.records], path.records)
    across = axis("cut-off λ, falling", log=True, autorange="reversed")
    shapes = [upright(record.strength or 0)]
    chart = figure("path", "RMSE", traces, across, axis(rangemode="tozero"), note="along the path", shapes=shapes)
    stats = {
        "Cut-off λ": (number(record.strength), f"rank {record.ranks[0]}"),
        "Train": (number(record.train_rmse), "values that were fitted"),
        "Validation": (number(record.validation_rmse), f"held out; least at stage {path.records.index(best) + 1}"),
        "Test": (number(record.test_rmse), "the unseen truth"),
    }
    observed = pane("Observed", path.noisy / 255, missing=path.missing)
    panes = [pane("Truth", small_facade(4)), observed, pane("Filled", path.estimates[stage] / 255)]
    return board([chart], stats, panes)


LESSON = Lesson(
    "tuning",
    "Choosing λ",
    "How strong should the penalty be?",
    "Weaken the penalty and the fit to the observed values can only improve, even once it is fitting their noise. So "
    "the engine **holds out** a tenth of them, walks λ down from large to small, and keeps the λ that predicts the "
    "held-out values best. Then it puts them back and fits once more.",
    r"\lambda^\star = \arg\min_{\lambda}\; \big\|P_{\text{held out}}\,(X_\lambda - O)\big\|",
    _explore,
    "Find the stage with the least test error. Would train or validation have told you? Now add noise.",
    "Validation would: it turns at or beside the same stage, though it lies higher because held-out values are noisy "
    "too. Train falls to the very end and points at one of the worst choices. With more noise the turn comes at a "
    "larger λ, since fewer patterns stand clear of the noise.",
    solvers=("tcnr",),
)
