"""Check a run's settings against the registry, and build its solver."""

from collections.abc import Collection
from dataclasses import dataclass

from inpaint.errors import InputError
from inpaint.regularizers import REGULARIZERS
from inpaint.settings import SETTINGS, MethodSettings
from inpaint.solvers import SOLVERS, SolverInfo
from inpaint.solvers.base import Solver

_MOST_BANDS_FOR_TWO_MODES = 10


def choose_modes(bands: int, modes: int | str = "auto") -> tuple[int, str]:
    """Return D, the number of unfoldings to regularize, and the reason in plain words."""
    if SETTINGS["modes"].checked(modes) != "auto":
        return int(modes), f"D = {modes}, as you chose."
    if bands <= _MOST_BANDS_FOR_TWO_MODES:
        few = "one band is" if bands == 1 else f"{bands} bands are"
        return 2, f"D = 2: {few} too few to have low rank, so only rows and columns are regularized."
    return 3, f"D = 3: {bands} bands repeat each other enough to be regularized along with rows and columns."


@dataclass(frozen=True)
class Options(MethodSettings):
    """The settings of one run, checked against what its solver takes."""

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_choice("solver", self.solver, SOLVERS)
        if self.regularizer is not None:
            _check_choice("regularizer", self.regularizer, REGULARIZERS)
            self._check_pairing("regularizer", self.regularizer, {n: s.regularizers for n, s in SOLVERS.items()})
        _check_choice("loss", self.loss, sorted({loss for info in SOLVERS.values() for loss in info.losses}))
        self._check_pairing("loss", self.loss, {name: info.losses for name, info in SOLVERS.items()})
        if self.strength is not None and self.info.strength_label is None:
            raise InputError(f"The solver {self.solver!r} has no strength to set. Leave strength out.")

    @property
    def info(self) -> SolverInfo:
        """The solver's entry in the registry."""
        return SOLVERS[self.solver]

    @property
    def chosen_regularizer(self) -> str | None:
        """The regularizer asked for, or else the solver's default."""
        return self.regularizer or next(iter(self.info.regularizers), None)

    def build(self) -> Solver:
        """Make the solver."""
        settings: dict[str, str | None] = {}
        if len(self.info.regularizers) > 1:
            settings["regularizer"] = self.chosen_regularizer
        if len(self.info.losses) > 1:
            settings["loss"] = self.loss
        if self.info.takes_quality:
            settings["quality"] = self.quality
        return self.info.build(**settings)

    def _check_pairing(self, kind: str, value: str, offered: dict[str, tuple[str, ...]]) -> None:
        if value in offered[self.solver]:
            return
        own = ", ".join(offered[self.solver]) or f"no {kind}"
        others = ", ".join(name for name, values in offered.items() if value in values)
        raise InputError(
            f"The solver {self.solver!r} does not take the {kind} {value!r}: it takes {own}. "
            f"These solvers take {value!r}: {others}."
        )


def _check_choice(kind: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"Unknown {kind} {value!r}. Choose one of: {', '.join(choices)}.")
