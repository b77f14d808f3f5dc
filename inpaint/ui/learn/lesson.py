"""What a lesson is made of."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from inpaint.regularizers import REGULARIZERS
from inpaint.ui.browser import Json

Settings = dict[str, Any]


@dataclass(frozen=True)
class Control:
    """A slider or a row of buttons. `name` is its URL parameter, and `options` maps each value to its label."""

    name: str
    label: str
    options: Mapping[Any, str]
    default: Any
    is_slider: bool = False
    #: Whether its other values are computed only when they are chosen. Otherwise the browser holds them all.
    on_demand: bool = False

    def parse(self, text: str) -> Any:
        """The value that a URL names, or None. A slider takes the nearest stop to any number in its range."""
        if not self.is_slider:
            return next((option for option in self.options if str(option) == text), None)
        try:
            number = float(text)
        except ValueError:
            return None
        inside = min(self.options) <= number <= max(self.options)
        return min(self.options, key=lambda stop: abs(stop - number)) if inside else None


def slider(name: str, label: str, stops: Iterable[float], default: float, form: str = "{:g}") -> Control:
    return Control(name, label, {stop: form.format(stop) for stop in stops}, default, is_slider=True)


def penalty_choice(*names: str) -> Control:
    titles = {name: REGULARIZERS[name].title for name in names}
    return Control("regularizer", "Penalty", titles, names[0], on_demand=True)


@dataclass(frozen=True)
class Geometry:
    """An algorithm on a problem small enough to see, which the browser runs: `scene` is in static/learn/scenes.js."""

    scene: str
    title: str
    note: str
    #: The algorithm, with a comment on each line. Each is lit in its turn.
    lines: tuple[tuple[str, str], ...]
    start: tuple[float, float]
    #: The left, bottom and width of what is drawn.
    window: tuple[float, float, float]
    iterations: int
    #: The lesson's slider that counts iterations, if it has its own.
    clock: str | None = None


@dataclass(frozen=True)
class Lesson:
    """`frame` takes each control's value by name, and returns what to show: see `frames.frame`.

    `answer` must hold at every setting. What depends on the setting is computed, as the frame's finding.
    """

    name: str
    title: str
    question: str
    idea: str
    formula: str
    #: A control whose range depends on those before it is a function of their values.
    controls: tuple[Control | Callable[[Settings], Control], ...]
    frame: Callable[..., Json]
    challenge: str
    answer: str
    geometry: Geometry | None = None
    #: Those to compile first.
    solvers: tuple[str, ...] = ()

    def read(self, query: Mapping[str, str]) -> tuple[list[Control], Settings]:
        """The controls, and the value that a URL gives each, or else its default."""
        controls: list[Control] = []
        settings: Settings = {}
        for entry in self.controls:
            controls.append(control := entry if isinstance(entry, Control) else entry(settings))
            value = control.parse(query.get(control.name, ""))
            settings[control.name] = control.default if value is None else value
        return controls, settings
