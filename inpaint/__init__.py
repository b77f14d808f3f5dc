"""Fill in what is missing from photographs and hyperspectral cubes.

Start with `complete`, or with `iterate` to watch every step. `load` and `save` read and write files.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from inpaint.errors import InpaintWarning, InputError

if TYPE_CHECKING:
    from inpaint.damage.finding import find_damage
    from inpaint.engine import Result, Step, complete, iterate
    from inpaint.io import Scene, load, save
    from inpaint.pipeline.fill import fill_file
    from inpaint.pipeline.touch_up import touch_up

__version__ = "0.2.0"
__all__ = [
    "InpaintWarning",
    "InputError",
    "Result",
    "Scene",
    "Step",
    "complete",
    "fill_file",
    "find_damage",
    "iterate",
    "load",
    "save",
    "touch_up",
]

# Imported on first use, so that `inpaint --help` does not wait for numba or GDAL.
_HOMES = {
    **dict.fromkeys(("Result", "Step", "complete", "iterate"), "inpaint.engine"),
    **dict.fromkeys(("Scene", "load", "save"), "inpaint.io"),
    "fill_file": "inpaint.pipeline.fill",
    "find_damage": "inpaint.damage.finding",
    "touch_up": "inpaint.pipeline.touch_up",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'inpaint' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
