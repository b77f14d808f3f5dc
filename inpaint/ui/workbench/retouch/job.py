"""The brush's background run: it fills what the editor asks for, until no edit is waiting."""

from dataclasses import replace

import numpy as np

from inpaint.io.raster import Window
from inpaint.pipeline.gaps import DamagedRaster
from inpaint.pipeline.touch_up import Hole, plan_touch_up
from inpaint.pipeline.writing import Outcome
from inpaint.ui.workbench.fill import FillJob, PipelineJob
from inpaint.ui.workbench.problem import Recipe
from inpaint.ui.workbench.retouch.editor import Editor, Task
from inpaint.ui.workbench.retouch.history import History, Repair, Version
from inpaint.ui.workbench.retouch.holes import spots_of
from inpaint.ui.workbench.strokes import Stroke


class RetouchJob(PipelineJob):
    def __init__(self, editor: Editor, task: Task) -> None:
        super().__init__()
        self.editor, self._task = editor, task
        #: Which spot of the task in hand is being filled, from 0, and how many there are.
        self.spot, self.spots = 0, 1
        self._reached = task.start

    @property
    def share_done(self) -> float:
        return (self.spot + (self.progress.share if self.progress else 0)) / self.spots

    def _work(self) -> None:
        task: Task | None = self._task
        while task:
            self._reached, failed = task.start, True
            try:
                self._carry_out(task)
                failed = False
            finally:
                # What was not filled stays painted, and an attempt that came to nothing leaves the last one.
                is_futile = task.start.attempt and not self._reached.last_count
                version = self.editor.history.version if is_futile else self._reached
                task = self.editor.finish(version, carry_on=not (failed or self.stopped))

    def _carry_out(self, task: Task) -> None:
        history, start, settings = self.editor.history, task.start, task.edit.settings
        spots = spots_of(start.strokes, history.original.scene.data.shape, settings.shaping.grow)
        self.spots, repairs = max(1, len(spots)), start.repairs
        done: list[Stroke] = []
        for index, spot in enumerate(spots):
            self.spot, self.progress = index, None
            self._checkpoint(paced=False)
            if task.is_withdrawn:
                return
            repairs += (self._fill_hole(task, repairs, spot.hole),)
            done += spot.strokes
            filled = tuple(stroke for stroke in start.strokes if stroke in done)
            left = tuple(stroke for stroke in start.strokes if stroke not in done or stroke.tool == "eraser")
            self._reached = Version(repairs, left, filled, index + 1, start.attempt)
        self._reached = replace(self._reached if spots else history.version, strokes=())

    def _fill_hole(self, task: Task, earlier: tuple[Repair, ...], hole: Hole) -> Repair:
        history, shaping = self.editor.history, task.edit.settings.shaping
        method = task.edit.settings.method_for(hole, task.start.attempt)
        history.put_on(earlier)
        window, fill = plan_touch_up(history.copy.scene, hole, shaping.changed() | method.options)
        task.interrupt = fill.run.interrupt
        if task.is_withdrawn:
            task.interrupt()
        outcome = self._follow(fill, paced=False).write()
        recipe = Recipe(shaping, method, hole=hole).as_run(fill.run, outcome.result)
        return _repair(history, recipe, outcome, fill.damaged, window)


def adopt(editor: Editor, job: FillJob) -> None:
    """Make the result of a Run on the picture as it stands its next version, for the brush to go on from."""
    history = editor.history
    with history.lock:
        is_repair = job.problem.source is history.source() and not job.problem.hides_values
        if is_repair and job.outcome and editor.task is None:
            height, width = job.problem.data.shape[:2]
            whole = slice(0, height), slice(0, width)
            repair = _repair(history, job.recipe, job.outcome, job.problem.damaged, whole)
            history.add(Version((*history.version.repairs, repair), history.version.strokes))
            editor.revision += 1


def _repair(history: History, recipe: Recipe, outcome: Outcome, damaged: DamagedRaster, window: Window) -> Repair:
    pixels = np.count_nonzero(damaged.whole.missing.any(axis=2))
    result, patch = outcome.result, history.copy.patch_from(outcome, window)
    return Repair(recipe, patch, int(pixels), result.history, result.experts, outcome.caveats)
