"""Auto's course: try each expert with values held out, blend them, then put the values back and refit."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import ndimage

from inpaint.engine.auto import trust
from inpaint.engine.auto.blend import Blend, Bounds, Judge, among
from inpaint.engine.auto.strata import hold_out, kinds_of_gap
from inpaint.engine.frames import Findings, Frame
from inpaint.engine.results import Recipe, Weights
from inpaint.engine.tuning import NO_HOLD_OUT, tune_and_fit
from inpaint.solvers.auto import GRADIENTS, SMOOTH, TCNR, Auto
from inpaint.solvers.base import DenseModel, Grid, Model, Problem, State
from inpaint.solvers.experts import texture
from inpaint.solvers.experts.base import MOST_COLOURS, empty_pixels
from inpaint.solvers.tcnr import Tcnr

BORROWED = "The texture inside the widest gaps is borrowed from around them: it is plausible, not recovered."

_TRIAL_SHARE = 0.7  # Of the progress bar.
#: After this share of its rounds, t-CTV is dropped unless its error is below this share of the smooth fill's.
_PROBATION, _PROMISE = 0.42, 0.93
_TCNR_REFIT = 40


def blend_experts(auto: Auto, problem: Problem, findings: Findings, recipe: Recipe | None) -> Iterator[Frame]:
    """Yield the blend after each round of each expert. With a recipe, nothing is held out."""
    course = _Course(auto, problem, findings)
    yield from course.try_and_refit() if recipe is None else course.follow(recipe)
    yield from course.add_texture()


class _Course:
    """One run of Auto: each expert's latest state, and the weights that blend them."""

    def __init__(self, auto: Auto, problem: Problem, findings: Findings) -> None:
        self._auto, self._problem, self._findings = auto, problem, findings
        self._panel = auto.panel(problem.grid)
        self._kinds = kinds_of_gap(problem.grid)
        self._sizes = {kind: np.count_nonzero(pixels) for kind, pixels in self._kinds.items()}
        self._bounds = Bounds.of(problem.grid)
        self._states: dict[str, State] = {}
        self._weights: Weights = {}
        self._validation: float | None = None

    def try_and_refit(self) -> Iterator[Frame]:
        """Learn the weights on a hold-out, and then let the experts that earned any see it."""
        grid = self._problem.grid
        held, strata = hold_out(grid, self._problem.rng("hold-out"))
        judge = Judge(grid, strata)
        if not judge.covers or np.count_nonzero(held) > 0.5 * np.count_nonzero(grid.observed):
            self._findings.notes.append(NO_HOLD_OUT)
            yield from self.follow(Recipe({}))
            return
        caveat = NO_HOLD_OUT if judge.covers < 0.9 else None
        deeper = trust.depth_ratio(grid, strata["holes"]) if "holes" in strata else 1.0
        if deeper > trust.LARGEST_DEPTH_RATIO:
            caveat = trust.TOO_WIDE
        self._findings.notes += [caveat] if caveat else []
        for frame in self._trial(judge, self._problem.with_source(grid.without(held))):
            self._findings.estimated_rmse = None if caveat else self._validation
            yield frame
        if not caveat:
            harder = trust.detail_ratios(self._blend().dense(), strata)
            harder["holes"] = harder.get("holes", 1.0) * deeper
            self._findings.estimated_rmse = judge.rmse(self._weights, harder)
        yield from self._refit()

    def follow(self, recipe: Recipe) -> Iterator[Frame]:
        """Run the experts on every observed value, and blend them as the recipe says."""
        untried = [name for name in self._panel if name not in (GRADIENTS, TCNR)]
        weighted = {name for kind in self._kinds for name in recipe.weights.get(kind, untried)}
        names = [name for name in self._panel if name == SMOOTH or name in weighted]
        for position, name in enumerate(names):
            for count, state in enumerate(self._first_run(name, self._problem), start=1):
                self._states[name] = state
                self._weights = among(recipe.weights, list(self._kinds), list(self._states))
                yield self._frame(name, name, (position + 1 - 0.8**count) / len(names))

    def add_texture(self) -> Iterator[Frame]:
        """Give a photograph's wide gaps texture, unless it is a pattern that low rank has already continued."""
        grid, findings = self._problem.grid, self._findings
        if grid.values.shape[2] > MOST_COLOURS:
            return
        holes, outside = empty_pixels(grid)
        wide = texture.wide_gaps(holes, ~(holes | outside))
        if not wide.any():
            return
        fill = self._blend().dense()
        box = ndimage.find_objects(ndimage.maximum_filter(wide, 12 * texture.WIDE).view(np.uint8))[0]
        if texture.has_detail(fill[box], wide[box], (holes | outside)[box]):
            return
        detail = texture.borrowed_detail(fill[box], wide[box], outside[box], self._problem.rng("texture"))
        fill[box] += detail
        added = float(np.sqrt(np.sum(detail**2) / np.count_nonzero(grid.missing)))
        if findings.estimated_rmse is not None:
            findings.estimated_rmse = float(np.hypot(findings.estimated_rmse, added))
        findings.notes += [BORROWED] * bool(added)
        yield Frame(State(DenseModel(self._bounds.clip(fill)), added), "texture", 1.0, self._validation)

    def _trial(self, judge: Judge, training: Problem) -> Iterator[Frame]:
        for position, name in enumerate(self._panel):
            if name == TCNR and not self._suspects_low_rank(judge):
                continue
            for count, state in enumerate(self._first_run(name, training), start=1):
                self._states[name] = state
                judge.hear(name, state.model)
                self._weights = judge.weights()
                self._validation = judge.rmse(self._weights)
                yield self._frame(name, name, _TRIAL_SHARE * (position + 1 - 0.8**count) / len(self._panel))
                due = name == GRADIENTS and count == round(_PROBATION * self._auto.gradient_steps)
                if due and judge.rmse_of(name) > _PROMISE * judge.rmse_of(SMOOTH):
                    break

    def _first_run(self, name: str, problem: Problem) -> Iterator[State]:
        if name == TCNR:
            return (frame.state for frame in tune_and_fit(Tcnr(), problem, None, Findings(), is_spatial=False))
        return self._auto.expert(name).run(problem, 0, State(self._blend(), 0.0) if self._states else None)

    def _refit(self) -> Iterator[Frame]:
        self._states = {name: state for name, state in self._states.items() if name in self._findings.experts}
        for position, (name, start) in enumerate(list(self._states.items())):
            if name == TCNR:
                states: Iterator[State] = islice(Tcnr().run(self._problem, start.threshold or 0, start), _TCNR_REFIT)
            else:
                states = self._auto.expert(name).run(self._problem, 0, start)
            for count, state in enumerate(states, start=1):
                self._states[name] = state
                done = (position + 1 - 0.6**count) / len(self._states)
                yield self._frame(name, f"{name}, refit", _TRIAL_SHARE + (1 - _TRIAL_SHARE) * done)

    def _suspects_low_rank(self, judge: Judge) -> bool:
        """Tell whether TCNR is worth its time: when smoothness explains little, or t-CTV explains much more."""
        grid, smooth = self._problem.grid, judge.rmse_of(SMOOTH)
        if self._auto.quality == "best" and grid.values.shape[2] <= MOST_COLOURS:
            return True
        if GRADIENTS in self._states and judge.rmse_of(GRADIENTS) < 0.8 * smooth:
            return True
        return _is_rough(grid)

    def _blend(self) -> Model:
        models = {name: state.model for name, state in self._states.items()}
        # Data of truly low rank is recovered exactly, even beyond the range that was observed.
        exact = self._findings.experts.get(TCNR, 0) > 0.8
        return Blend(models, self._weights, self._kinds, None if exact else self._bounds)

    def _frame(self, name: str, phase: str, progress: float) -> Frame:
        experts = dict.fromkeys(self._states, 0.0)
        for kind, size in self._sizes.items():
            for expert, weight in self._weights[kind].items():
                experts[expert] += float(weight * size / sum(self._sizes.values()))
        self._findings.experts = {expert: weight for expert, weight in experts.items() if weight}
        self._findings.recipe = Recipe(self._weights)
        state = self._states[name]
        objective = state.train_rmse if name == TCNR else state.objective
        return Frame(State(self._blend(), objective, ranks=state.ranks), phase, progress, self._validation)


def _is_rough(grid: Grid) -> bool:
    """Tell whether neighbouring values differ nearly as much as any two do, as in data that is no picture."""
    every = slice(None, None, 1 + grid.values.size // 1_000_000)
    values, observed = grid.values[every], grid.observed[every]
    pairs = observed[:, 1:] & observed[:, :-1]
    means = values.sum(axis=(0, 1)) / np.maximum(observed.sum(axis=(0, 1)), 1)
    spread = np.mean((values - means)[observed] ** 2) if pairs.any() else np.inf
    return bool(np.sum(np.diff(values, axis=1)[pairs] ** 2) > spread * max(int(pairs.sum()), 1))
