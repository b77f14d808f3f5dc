"""Check a run's settings against the registry, and build its solver."""

from collections.abc import Collection
from dataclasses import dataclass, field

from inpaint.errors import InputError
from inpaint.regularizers import REGULARIZERS
from inpaint.settings import SETTINGS, MethodSettings
from inpaint.solvers import SOLVERS, SolverInfo
from inpaint.solvers.base import Solver
from inpaint.solvers.own_penalty import OwnPenalty, Penalty, check_penalty

_MOST_BANDS_FOR_TWO_MODES = 10


def choose_modes(bands: int, modes: int | str = "auto", order: int = 3) -> tuple[int, str]:
    """Return D, the number of unfoldings to regularize, and the reason in plain words."""
    if SETTINGS["modes"].checked(modes) != "auto":
        return int(modes), f"D = {modes}, as you chose."
    if order > 3:
        return order, f"D = {order}: every one of the tensor's axes is regularized."
    if bands <= _MOST_BANDS_FOR_TWO_MODES:
        few = "one band is" if bands == 1 else f"{bands} bands are"
        return 2, f"D = 2: {few} too few to have low rank, so only rows and columns are regularized."
    return 3, f"D = 3: {bands} bands repeat each other enough to be regularized along with rows and columns."


@dataclass(frozen=True)
class Options(MethodSettings):
    """The settings of one run, checked against what its solver takes."""

    #: The user's own, in place of a `regularizer`.
    penalty: Penalty | None = field(default=None, kw_only=True)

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
        if self.penalty is not None:
            self._check_own_penalty()
        if self.plain:
            self._check_plain()
            object.__setattr__(self, "tile", False)

    @property
    def info(self) -> SolverInfo:
        """The solver's entry in the registry."""
        return SOLVERS[self.solver]

    @property
    def chosen_regularizer(self) -> str | None:
        """The regularizer asked for, or else the solver's default."""
        if self.penalty is not None:
            return type(self.penalty).__name__
        return self.regularizer or next(iter(self.info.regularizers), None)

    def build(self, unit: float = 1.0) -> Solver:
        """Make the solver, for values of which one is `unit` of the data's."""
        settings: dict[str, object] = {}
        if len(self._regularizers) > 1:
            settings["regularizer"] = (
                self.chosen_regularizer if self.penalty is None else OwnPenalty(self.penalty, unit)
            )
        if len(self.info.losses) > 1:
            settings["loss"] = self.loss
        if self.info.takes_quality:
            settings["quality"] = self.quality
        return (self.info.plain if self.plain and self.info.plain else self.info.build)(**settings)

    @property
    def _regularizers(self) -> tuple[str, ...]:
        return self.info.regularizers[: 1 if self.plain and self.info.is_convex_if_plain else None]

    def _check_own_penalty(self) -> None:
        check_penalty(self.penalty)
        if not self.info.takes_own_penalty:
            able = ", ".join(name for name, info in SOLVERS.items() if info.takes_own_penalty)
            raise InputError(f"The solver {self.solver!r} does not take a penalty of your own. These do: {able}.")

    def _check_plain(self) -> None:
        if self.info.plain is None:
            able = ", ".join(name for name, info in SOLVERS.items() if info.plain)
            raise InputError(f"The solver {self.solver!r} has no plain mode. These have one: {able}.")
        if self.strength is None:
            raise InputError("Plain mode tunes nothing, so give it a strength. A tuned run reports the one it chose.")
        if self.tile:
            raise InputError("Plain mode solves one problem, and is not run in tiles. Leave tile out.")
        if self.info.is_convex_if_plain and (self.penalty is not None or self.chosen_regularizer != "nuclear"):
            raise InputError(
                f"The algorithm of {self.solver!r} is stated for the nuclear norm. In plain mode, use that."
            )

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
