"""Each racer's picture, and beneath it a map of its error, all on one scale."""

import time
from functools import partial

import numpy as np

from inpaint.engine import Step
from inpaint.ui.browser import Json, send_stills
from inpaint.ui.compare.race import RaceJob, Racer
from inpaint.ui.pictures import HEAT, heat
from inpaint.ui.text import number
from inpaint.ui.visit import current_visit
from inpaint.ui.workbench import panes
from inpaint.ui.workbench.look import Look, default_look
from inpaint.ui.workbench.problem import Problem

_PICTURE_SECONDS = 1.0
_ROUND_NUMBERS = np.array([1, 2, 5, 10])


def error_map(estimate: np.ndarray, truth: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Each pixel's RMSE over its missing values."""
    errors = np.subtract(estimate, truth, dtype=np.float32, where=missing, out=np.zeros(missing.shape, np.float32))
    return np.sqrt(np.einsum("ijk,ijk->ij", errors, errors) / np.maximum(missing.sum(axis=2), 1))


def top_of_scale(errors: list[float]) -> float:
    """A round number at which a middling racer's errors fill the scale. Being round, it seldom changes in a race."""
    wanted = 2 * float(np.exp(np.median(np.log(np.maximum(errors, 1e-30)))))
    numbers = _ROUND_NUMBERS * 10 ** np.floor(np.log10(wanted))
    return float(numbers[np.searchsorted(numbers, wanted * (1 - 1e-9))])


class Lanes:
    """Making one sends the pictures that do not change; `viewer` shows how the race stands."""

    def __init__(self, problem: Problem, job: RaceJob | None, racers: list[Racer]) -> None:
        self._problem, self._job, self._racers, self._visit = problem, job, racers, current_visit()
        self._watched, self._look, self._crop, stills = self._visit.keep(
            "compare.stills", self._prepare, problem.serial
        )
        send_stills("compare.stills", {"id": f"race {problem.serial}", **stills})

    def viewer(self, *, at_first_finish: bool, live: bool) -> Json:
        height, width, _ = self._problem.data.shape
        steps = [(at_first_finish and racer.at_first_finish) or racer.latest for racer in self._racers]
        errors = [step.test_rmse for step in steps if step and step.test_rmse is not None]
        top = top_of_scale(errors) if errors else None
        masked = {"key": "masked", "title": "Masked", "note": f"{self._problem.missing_share:.0%} hidden"}
        lanes = [(masked, {"key": "original", "title": "Truth"})]
        lanes += [self._lane(index, step, top, live=live) for index, step in enumerate(steps)]
        shown = [pane for lane in lanes for pane in lane[: 2 if top else 1]]
        return {"width": width, "height": height, "panes": shown}

    def _prepare(self) -> tuple[Problem, Look, panes.Crop, Json]:
        watched = self._problem.preview()
        look, crop = default_look(watched.source), panes.crops(watched, None)[0]
        stills = panes.stills(watched, look, crop)
        return watched, look, crop, {name: [stills[name]] for name in ("masked", "original")}

    def _lane(self, index: int, step: Step | None, top: float | None, *, live: bool) -> tuple[Json, Json]:
        racer = self._racers[index]
        picture: Json = {"key": f"racer-{index}", "title": racer.method.title, "layers": []}
        errors: Json = {"key": f"error-{index}", "title": "Error", "layers": []}
        if self._job is None or step is None:
            return picture, errors
        # The racers' pictures are renewed in turn, so that no redraw pays for them all.
        beat = int(time.monotonic() / _PICTURE_SECONDS + index / len(self._racers))
        moment = ("beat", beat) if live and not racer.outcome and step is racer.latest else step.iteration
        inputs = self._job.ticket, moment, top
        rmse, filled, mapped = self._visit.keep(f"compare.racer-{index}", partial(self._layers, step, top), inputs)
        picture |= {"layers": filled, "note": "" if step is racer.latest else f"so far: iteration {step.iteration}"}
        scale = {"text": f"0 to {top:g}", "colours": HEAT} if top else None
        return picture, errors | {"layers": mapped, "note": f"RMSE {number(rmse)}", "scale": scale}

    def _layers(self, step: Step, top: float | None) -> tuple[float | None, list[Json], list[Json]]:
        crop, palette = self._crop, self._look.palette
        estimate, maps = crop(step.estimate()), []
        if top:
            errors = error_map(estimate, crop(self._watched.data), crop(self._watched.missing))
            maps.append(crop.layer(heat(errors, top), exact=False))
        return step.test_rmse, [crop.layer(palette.colour(palette.pick(estimate)), exact=False)], maps
