"""Files in and out: `load` and `save`, and what the app and the command line build on them."""

from importlib import import_module
from typing import Any

from inpaint.damage.rules import MaskRule
from inpaint.io.mask_files import encode_mask, load_mask, mask_from_upload
from inpaint.io.options import UPLOAD_LIMIT, AmbiguousError
from inpaint.io.reading import UPLOAD_SUFFIXES, load, load_upload
from inpaint.io.reports import history_csv, repeat_command
from inpaint.io.scene import Metadata, Scene
from inpaint.io.writing import Download, encode, output_formats, save

__all__ = [
    "UPLOAD_LIMIT",
    "UPLOAD_SUFFIXES",
    "AmbiguousError",
    "Download",
    "Gaps",
    "MaskRule",
    "Metadata",
    "Scene",
    "encode",
    "encode_mask",
    "history_csv",
    "load",
    "load_mask",
    "load_upload",
    "mask_from_upload",
    "output_formats",
    "repeat_command",
    "save",
    "select_gaps",
]


def __getattr__(name: str) -> Any:
    # These are public here, but they belong to the pipeline, which imports this package.
    if name in ("Gaps", "select_gaps"):
        return getattr(import_module("inpaint.pipeline.gaps"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
