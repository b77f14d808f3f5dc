"""A plan of one piece: one solver sees all that is observed. Each tile of a large scene is filled in this way too."""

from collections.abc import Iterator
from threading import Event

import numpy as np
from numpy.typing import NDArray

from inpaint.engine.auto import blend_experts
from inpaint.engine.driver import Control, Plan, Progress, Run, Units
from inpaint.engine.iterates import Diagnostics, Iterate
from inpaint.engine.messages import Phase
from inpaint.engine.observations import DenseObservations, Observations
from inpaint.engine.options import Options
from inpaint.engine.plain import run_plainly
from inpaint.engine.results import Answer, Weights
from inpaint.engine.scaling import Scaling
from inpaint.engine.source import Patch, Window
from inpaint.engine.tuning import tune_and_fit
from inpaint.engine.usefulness import spread_about_means
from inpaint.linalg.factored import Factored
from inpaint.notes import Note
from inpaint.solvers.base import Model, Problem, State, Strategy


class Whole(Plan):
    """With `weights`, which Auto learned elsewhere in the scene, it holds nothing out."""

    def __init__(self, observations: Observations, options: Options, weights: Weights | None = None) -> None:
        self.options, self.missing_count = options, observations.missing_count
        self.modes = observations.modes(options.modes)
        self.diagnostics = Diagnostics(notes=list(observations.notes))
        self._observations, self._weights, self._solver = (
            observations,
            weights,
            options.build(observations.scaling.scale),
        )
        self._restored: tuple[Model, NDArray] | None = None
        scale, traits = observations.scaling.scale, self._solver.traits
        self.units = Units(scale, scale**traits.strength_power, min(scale, 1e100) ** traits.objective_power)

    def iterates(self, control: Control) -> Iterator[Iterate]:
        problem = Problem(self._observations.source, self.modes, self.options.seed, self._observations.axes)
        for iterate in self._fit(problem):
            control.on_progress(Progress(iterate.progress, iterate.phase))
            yield iterate

    def restore(self, model: Model) -> NDArray:
        return self._observations.restore(model)

    def fill_of(self, model: Model, window: Window) -> tuple[NDArray, NDArray]:
        if self._restored is None or self._restored[0] is not model:  # A file is written strip by strip.
            self._restored = model, np.atleast_3d(self.restore(model))
        places = np.flatnonzero(Problem(self._observations.source).grid.missing[window])
        return places, self._restored[1][window].take(places)

    def answer(self, model: Model) -> Answer:
        return self._observations.answer(model)

    def test_rmse(self, model: Model) -> float | None:
        return self._observations.test_rmse(model)

    def _fit(self, problem: Problem) -> Iterator[Iterate]:
        options, diagnostics = self.options, self.diagnostics
        if reason := self._observations.trivial:
            diagnostics.stop_reason, diagnostics.estimated_rmse = Note(reason), 0.0
            return iter([Iterate(State(Factored(problem.shape), 0.0), Note(Phase.DONE), 1.0, validation_rmse=0.0)])
        if options.info.strategy is Strategy.BLEND:
            diagnostics.error_of_means = spread_about_means(problem.grid)
            return blend_experts(self._solver.experts(problem), problem, diagnostics, self._weights)
        strength = options.strength and options.strength * (1 / self.units.strength)
        if options.plain and strength:
            return run_plainly(self._solver, problem, strength, options.max_iterations, diagnostics)
        return tune_and_fit(self._solver, problem, strength, diagnostics, is_spatial=options.info.is_spatial)


def fill_patch(
    patch: Patch, options: Options, stop: Event | None, scaling: Scaling | None = None, weights: Weights | None = None
) -> Run:
    """Fill part of a scene, until that is done or `stop` is set, and return the run."""
    run = Run(Whole(DenseObservations(patch, options, scaling=scaling), options, weights), stop=stop)
    run.finish()
    return run
