"""The settings that choose the gaps."""

from dataclasses import dataclass
from typing import Any

from inpaint.errors import InputError
from inpaint.settings.declaration import Settings, Widget, setting
from inpaint.settings.domains import FILE_OR_ARRAY, LIST, NOT_NEGATIVE, SHARE, SWITCH, TEXT, one_of, whole_number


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
    invert_mask: bool = setting(False, SWITCH, "black is missing instead", widget=Widget("Black is missing"))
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
    grow: int = setting(
        0,
        whole_number(0, 1000),
        "widen the mask by this many pixels, to take in the soft edge of an object or a cloud",
        "N",
        widget=Widget("Widen the mask by (pixels)", "gaps", step=1),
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
