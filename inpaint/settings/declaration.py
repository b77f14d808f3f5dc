"""What a setting declares, and how a group of them is checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from enum import Enum
from typing import Any, ClassVar, Literal

from inpaint.errors import InputError
from inpaint.notes import Note, OptionName
from inpaint.settings.domains import Domain


class Refusal(Enum):
    OUTSIDE_DOMAIN = "{option} must be {domain}, not {value!r}."


@dataclass(frozen=True)
class Widget:
    """How the app offers a setting."""

    label: str
    #: The part of the workbench's sidebar that draws it. With None, a page places it where it applies.
    panel: Literal["rule", "mask", "gaps", "method"] | None = None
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
