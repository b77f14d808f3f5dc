"""Every setting of a fill, declared once with its default, its check and its help.

The flags of `inpaint fill`, the keywords of `fill_file`, the app's widgets and URL parameters, the record that guards
a resumed run and the command that repeats a fill are all derived from the classes below. Nothing heavy is imported.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ClassVar, Literal

from inpaint.errors import InputError
from inpaint.notes import Note, OptionName

SMALLEST_TILE = 32


class Refusal(Enum):
    OUTSIDE_DOMAIN = "{option} must be {domain}, not {value!r}."


@dataclass(frozen=True)
class Domain:
    """The values that a setting takes."""

    #: Completes "It must be …".
    description: str
    accepts: Callable[[Any], bool]
    #: Reads a value from a command line or a URL.
    parse: Callable[[str], Any] = str
    #: Brings an accepted value to the form that the code works with.
    convert: Callable[[Any], Any] = lambda value: value
    choices: tuple[Any, ...] = ()
    #: The least and the most that a widget offers, for numbers.
    bounds: tuple[float, float] | None = None


def one_of(*choices: str | int) -> Domain:
    by_text = {str(choice): choice for choice in choices}
    *others, last = by_text
    return Domain(
        f"{', '.join(others)} or {last}",
        lambda value: isinstance(value, str | Integral) and value in choices,
        lambda text: by_text.get(text, text),
        lambda value: by_text[str(value)],
        choices,
    )


def whole_number(least: int) -> Domain:
    def accepts(value: Any) -> bool:
        return isinstance(value, Integral) and int(value) >= least

    return Domain(f"a whole number of at least {least}", accepts, int, int, bounds=(least, 2**31))


def number(description: str, holds: Callable[[Any], bool], bounds: tuple[float, float]) -> Domain:
    return Domain(description, lambda value: isinstance(value, Real) and holds(value), float, float, bounds=bounds)


def _is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def _as_list(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, Iterable) and not isinstance(value, str) else str(value)


def _is_tile(value: Any) -> bool:
    return isinstance(value, bool) or (isinstance(value, Integral) and (value == 0 or int(value) >= SMALLEST_TILE))


SWITCH = Domain("True or False", lambda value: not isinstance(value, Iterable) and value in (0, 1), convert=bool)
TEXT = Domain("text", lambda value: isinstance(value, str))
LIST = Domain("text, a number or a list", lambda value: isinstance(value, Real | Iterable), convert=_as_list)
FILE = Domain("a file's path", _is_path, convert=Path)
FILE_OR_ARRAY = Domain(
    "a file's path or an array",
    lambda value: _is_path(value) or hasattr(value, "shape"),
    convert=lambda value: Path(value) if _is_path(value) else value,
)
POSITIVE = number("a positive number", lambda value: 0 < value < math.inf, (1e-15, 1e15))
SECONDS = number("a positive number of seconds", lambda value: value > 0, (1e-3, 1e15))
NOT_NEGATIVE = number("0 or more", lambda value: value >= 0, (0.0, 1e15))
SHARE = number("a share between 0 and 1", lambda value: 0 <= value <= 1, (0.0, 1.0))
TILE = Domain(f"0 or a whole number of at least {SMALLEST_TILE} pixels", _is_tile, int)


@dataclass(frozen=True)
class Widget:
    """How the app offers a setting."""

    label: str
    #: The part of the workbench's sidebar that draws it. With None, a page places it where it applies.
    panel: Literal["rule", "gaps", "method"] | None = None
    placeholder: str | None = None
    #: How far the buttons of a number move it.
    step: float | None = None
    #: What to show for each choice.
    titles: Mapping[Any, str] = field(default_factory=dict)
    #: Its name in the URL, if that is not its flag's.
    parameter: str | None = None


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any
    domain: Domain
    help: str
    #: What stands for its value in `--help`.
    metavar: str | None = None
    widget: Widget | None = None
    #: Whether it belongs in the command that repeats a fill.
    is_repeated: bool = True

    @property
    def parameter(self) -> str:
        """Its name in the app's URL."""
        return (self.widget and self.widget.parameter) or flag_for(self.name).removeprefix("--")

    def checked(self, value: Any) -> Any:
        """Return `value` in its working form, or refuse it. None stands for the default."""
        if value is None:
            return self.default
        if not self.domain.accepts(value):
            option, domain = OptionName(self.name, self.name), self.domain.description
            raise InputError(Note(Refusal.OUTSIDE_DOMAIN, option=option, domain=domain, value=value))
        return self.domain.convert(value)


def flag_for(name: str) -> str:
    return "--" + name.replace("_", "-")


def setting(default: Any, domain: Domain, help_text: str, metavar: str | None = None, **more: Any) -> Any:
    """Declare a field of a group of settings. `more` are the last fields of `Setting`."""
    return field(default=default, metadata={"domain": domain, "help": help_text, "metavar": metavar, **more})


@dataclass(frozen=True)
class Settings:
    """A group of settings, which are checked as it is made."""

    #: Above the group in `--help`.
    heading: ClassVar[str]

    def __post_init__(self) -> None:
        for declared in self.declared():
            object.__setattr__(self, declared.name, declared.checked(getattr(self, declared.name)))

    @classmethod
    def declared(cls) -> list[Setting]:
        return [Setting(item.name, item.default, **item.metadata) for item in fields(cls) if item.metadata]

    @classmethod
    def pick(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of `values` that are settings of this group."""
        return {item.name: values[item.name] for item in cls.declared() if item.name in values}

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = ((item, getattr(self, item.name)) for item in self.declared())
        return {item.name: value for item, value in values if hasattr(value, "shape") or value != item.default}


@dataclass(frozen=True)
class ReadSettings(Settings):
    """Answers to what a file leaves open."""

    heading = "where a file is ambiguous"

    variable: str | None = setting(None, TEXT, "which array, page or zip member to read", "NAME")
    band_axis: int | None = setting(None, one_of(0, 1, 2, -1), "which axis of a bare array is bands: 0, 1 or 2", "AXIS")
    rows: int | None = setting(
        None, whole_number(0), "the height of a bands-by-pixels matrix; 0 reads it as one band", "N"
    )


@dataclass(frozen=True)
class OutputSettings(Settings):
    """What to write."""

    heading = "output"

    format: str | None = setting(
        None, TEXT, "the format of outputs that are named for you, such as tif", "SUFFIX", is_repeated=False
    )
    overwrite: bool = setting(
        False, SWITCH, "allow replacing an input, or a file that -o does not name", is_repeated=False
    )
    save_mask: Path | None = setting(None, FILE, "also write the mask of what was filled", "FILE", is_repeated=False)
    history: Path | None = setting(None, FILE, "also write the run's history as CSV", "FILE", is_repeated=False)


def _listed(axis: str) -> Any:
    widget = Widget(axis.capitalize(), "rule", "3,10-12")
    return setting("", LIST, f"whole {axis}, listed like 3,10-12 and counted from 0", "LIST", widget=widget)


_HIDE = one_of("values", "pixels", "text", "scratches", "blocks", "stripes", "dead-columns", "band-gap", "clouds")


@dataclass(frozen=True)
class GapSettings(Settings):
    """What to fill. The mask, the rule and the hidden values add up."""

    heading = "what to fill"

    mask: Any = setting(
        None, FILE_OR_ARRAY, "a picture in which white is missing, or an array with a layer a band", "FILE"
    )
    invert_mask: bool = setting(False, SWITCH, "black is missing instead")
    mask_variable: str | None = setting(None, TEXT, "which array of the mask file to read", "NAME")
    mask_value: str = setting(
        "",
        LIST,
        "a value or colour: 0, 255,0,255 or '#ff00ff'",
        "V",
        widget=Widget("Value or colour", "rule", "0 or #ff00ff"),
    )
    tolerance: float = setting(
        0.0, NOT_NEGATIVE, "how far from that value still counts", "T", widget=Widget("Within", "rule", step=1.0)
    )
    mask_rows: str = _listed("rows")
    mask_columns: str = _listed("columns")
    mask_bands: str = _listed("bands")
    mask_saturated: bool = setting(
        False,
        SWITCH,
        "values at the top of their type's range (floats: 1 or more)",
        widget=Widget("Saturated values", "rule"),
    )
    purpose: str = setting(
        "remove",
        one_of("measure", "remove"),
        "whether a mask or rule hides good values, against which the fill is measured, or marks damage",
        widget=Widget(
            "What the mask means",
            titles={"measure": "Hide it, and measure the recovery", "remove": "It is damage: remove it"},
        ),
    )
    nodata: str = setting(
        "auto",
        one_of("auto", "fill", "ignore", "keep"),
        "what to do with the file's own missing values: auto fills them, or ignores them if there is a mask",
        widget=Widget(
            "The file's own no-data",
            titles={"ignore": "Leave it alone", "fill": "Fill it too", "keep": "Treat it as real values"},
        ),
    )
    fill_bad_bands: bool = setting(
        False,
        SWITCH,
        "also fill bands that are wholly no-data or flagged in bbl",
        widget=Widget("Fill empty and flagged bands too"),
    )
    hide: str | None = setting(None, _HIDE, f"hide good values and score their recovery: {_HIDE.description}", "KIND")
    amount: float | None = setting(None, SHARE, "how much to hide, from 0 to 1", "SHARE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.invert_mask and self.mask is None:
            raise InputError("There is no mask file to invert.")
        if self.amount is not None and self.hide is None:
            raise InputError("An amount needs a kind of damage to hide.")


@dataclass(frozen=True)
class MethodSettings(Settings):
    """How to fill. `engine.options.Options` checks these against the registry of solvers."""

    heading = "method"

    solver: str = setting("auto", TEXT, "a name from `inpaint solvers`", "NAME", widget=Widget("Solver"))
    regularizer: str | None = setting(None, TEXT, "for the solvers that take one", "NAME", widget=Widget("Regularizer"))
    loss: str = setting("square", TEXT, "square, or logistic for values of -1 and +1", "NAME")
    quality: str = setting(
        "default", one_of("fast", "default", "best"), "trades time for accuracy in Auto", widget=Widget("Quality")
    )
    seed: int = setting(
        0, whole_number(0), "the same seed gives the same made-up mask and the same fill", "N", widget=Widget("Seed")
    )
    strength: float | None = setting(
        None,
        POSITIVE,
        "the solver's lambda, tau or rank, in the data's units; by default it is chosen on held-out values",
        "X",
        widget=Widget("Strength", placeholder="Automatic"),
    )
    max_iterations: int | None = setting(
        None,
        whole_number(1),
        "stop after this many iterates, in each tile if tiled",
        "N",
        widget=Widget("Most iterations", "method", "No limit", parameter="iterations"),
    )
    time_limit: float | None = setting(None, SECONDS, "stop with the best fill so far", "SECONDS")
    modes: int | str = setting(
        "auto",
        one_of("auto", 2, 3),
        "how many unfoldings to regularize",
        widget=Widget("Unfoldings (D)", titles={"auto": "Automatic", 2: "2", 3: "3"}),
    )
    tile: int | bool | None = setting(
        None, TILE, "the side of the tiles, or 0 for none; by default large scenes are tiled", "N"
    )


@dataclass(frozen=True)
class ScheduleSettings(Settings):
    """Where and when the tiles are filled. None of this changes the fill."""

    heading = "large scenes"

    workers: int | None = setting(
        None, whole_number(1), "how many tiles to fill at once here; by default one a core", "N"
    )
    scheduler: str | None = setting(None, TEXT, "fill the tiles on a Dask cluster, such as tcp://HOST:8786", "ADDRESS")
    restart: bool = setting(
        False, SWITCH, "discard the tiles of an unfinished run instead of resuming it", is_repeated=False
    )


GROUPS = (ReadSettings, OutputSettings, GapSettings, MethodSettings, ScheduleSettings)
SETTINGS = {declared.name: declared for group in GROUPS for declared in group.declared()}
