"""Some of a run's steps, kept for scrubbing within a fixed amount of memory."""

from inpaint.engine import Step

_BUDGET_BYTES = 96 * 2**20
_FEWEST, _MOST = 6, 150


class Reel:
    """Always has the first and latest steps. Those between thin out, later ones first, since they differ least."""

    def __init__(self, budget: int = _BUDGET_BYTES) -> None:
        self._budget = budget
        self.steps: tuple[Step, ...] = ()

    def add(self, step: Step) -> None:
        steps = [*self.steps, step]
        while len(steps) > _MOST or (
            len(steps) > _FEWEST and sum(getattr(kept, "nbytes", 4 << 20) for kept in steps) > self._budget
        ):
            gaps = [
                after.iteration**0.5 - before.iteration**0.5 for before, after in zip(steps, steps[2:], strict=False)
            ]
            del steps[1 + gaps.index(min(gaps))]
        self.steps = tuple(steps)
