"""Some of a run's steps, kept for scrubbing within a fixed amount of memory."""

from inpaint.engine import Step

_BUDGET_BYTES = 64 * 2**20
_FEWEST, _MOST = 8, 120


class KeptSteps:
    """Always has the first and latest steps. Those between thin out, later ones first, since they differ least."""

    def __init__(self, values: int) -> None:
        """`values` is the picture's size: a step's model takes about as much memory as a float32 copy of it."""
        self.capacity = min(_MOST, max(_FEWEST, _BUDGET_BYTES // (4 * values)))
        self.steps: tuple[Step, ...] = ()

    def add(self, step: Step) -> None:
        steps = [*self.steps, step]
        if len(steps) > self.capacity:
            places = [kept.iteration**0.5 for kept in steps]
            del steps[min(range(1, len(steps) - 1), key=lambda index: places[index + 1] - places[index - 1])]
        self.steps = tuple(steps)
