"""The settings that choose the gaps."""

from dataclasses import dataclass
from typing import Any

from inpaint.errors import InputError
from inpaint.settings.declaration import Settings, Widget, setting
from inpaint.settings.domains import (
    AUTO_OR_SWITCH,
    FILE_OR_ARRAY,
    FILE_OR_REPORT,
    LIST,
    NOT_NEGATIVE,
    PHRASES,
    SHARE,
    SWITCH,
    TEXT,
    number,
    one_of,
    whole_number,
)


def _listed(axis: str) -> Any:
    widget = Widget(axis.capitalize(), "rule", "3,10-12")
    return setting("", LIST, f"whole {axis}, listed like 3,10-12 and counted from 0", "LIST", widget=widget)


_HIDE = one_of("values", "pixels", "text", "scratches", "blocks", "stripes", "dead-columns", "band-gap", "clouds")


@dataclass(frozen=True)
class GapSettings(Settings):
    """What to fill. The mask, the rule and the hidden values add up."""

    heading = "what to fill"

    mask: Any = setting(
        None,
        FILE_OR_ARRAY,
        "a picture in which white is missing, an array with a layer a band, a quality band, "
        "or a folder that has one of these for each input",
        "FILE",
    )
    invert_mask: bool = setting(False, SWITCH, "black is missing instead", widget=Widget("Black is missing"))
    mask_variable: str | None = setting(
        None,
        TEXT,
        "which array of the mask file to read; with no mask file, which of the input's own quality bands",
        "NAME",
    )
    mask_bits: str = setting(
        "",
        LIST,
        "the bits of a quality band that mark a pixel, counted from 0",
        "LIST",
        widget=Widget("Bits to fill", "mask", "3,4"),
    )
    mask_classes: str = setting(
        "",
        LIST,
        "the values of a quality band that mark a pixel",
        "LIST",
        widget=Widget("Classes to fill", "mask", "3,8-10"),
    )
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
    mask_places: str = setting(
        "",
        PHRASES,
        "some lines in some bands only, such as 'columns 41, 70 in bands 3-8; row 5 in band 2'",
        "TEXT",
        widget=Widget("Lines in some bands", "rule", "column 41 in bands 3-8"),
    )
    mask_saturated: bool = setting(
        False,
        SWITCH,
        "values at the top of their type's range (floats: 1 or more)",
        widget=Widget("Saturated values", "rule"),
    )
    find_damage: bool = setting(False, SWITCH, "search for dead lines and hot or cold values, and fill them too")
    sensitivity: float = setting(
        1.0,
        number("from 0.25 to 4", lambda value: 0.25 <= value <= 4, (0.25, 4.0)),
        "how faint a defect the search reports, from 0.25 to 4: higher finds more",
        "X",
        widget=Widget("Sensitivity", step=0.25),
    )
    defects: Any = setting(None, FILE_OR_REPORT, "a saved list of defects, to fill too", "FILE")
    fill_noise_bands: bool = setting(
        False,
        SWITCH,
        "also replace the bands that are found or listed as noise",
        widget=Widget("Replace bands of noise too"),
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
        one_of("auto", "inside", "fill", "ignore", "keep"),
        "what to do with the file's own missing values: fill fills them all, inside all but a collar or land, "
        "and auto is inside, or ignore if there is a mask",
        widget=Widget(
            "The file's own no-data",
            titles={
                "ignore": "Leave it alone",
                "inside": "Fill it too, but not the outside",
                "fill": "Fill all of it",
                "keep": "Treat it as real values",
            },
        ),
    )
    fill_bad_bands: bool = setting(
        False,
        SWITCH,
        "also fill bands that are wholly no-data or flagged in bbl",
        widget=Widget("Fill empty and flagged bands too"),
    )
    class_map: str = setting(
        "auto",
        AUTO_OR_SWITCH,
        "whether the values are class codes, so that a gap may only get one of them",
        widget=Widget("Class map", "gaps", titles={"auto": "Recognise it", "yes": "Yes", "no": "No"}),
    )
    hide: str | None = setting(None, _HIDE, f"hide good values and score their recovery: {_HIDE.description}", "KIND")
    amount: float | None = setting(None, SHARE, "how much to hide, from 0 to 1", "SHARE")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.invert_mask and not self.names_a_mask:
            raise InputError("There is no mask file to invert.")
        if self.fill_noise_bands and not self.find_damage and self.defects is None:
            raise InputError("Bands of noise are known only from a search for damage, or from a list of defects.")
        if self.amount is not None and self.hide is None:
            raise InputError("An amount needs a kind of damage to hide.")

    @property
    def names_a_mask(self) -> bool:
        """Whether a mask is to be read: a file, an array, or a quality band of the input's own."""
        return self.mask is not None or bool(self.mask_variable or self.mask_bits or self.mask_classes)
