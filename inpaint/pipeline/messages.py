"""What the choice of gaps can tell the user. Each is the kind of a `Note`."""

from enum import Enum


class GapNote(Enum):
    BAD_BANDS = "{bands} wholly no-data or flagged as bad, and left alone unless you use {option}."
    NO_DATA_IGNORED = (
        "Outside the mask, the file's own no-data values were neither filled nor learned from. "
        "To fill its gaps too, set {option} to inside."
    )
    OUTSIDE = (
        "{count:,} pixels ({share:.1%}) were left empty, because {reason}. To fill them too, set {option} to fill."
    )
    WIDE_VOID = (
        "The gap around row {void.row}, column {void.column} is about {void.width} pixels wide, {comparison}. "
        "Nothing observed says what lies in its middle, so the fill there is a guess."
    )
    NEARLY_ALL_MASKED = "The mask covers {share:.0%} of the picture. If it marks what to keep, {advice} {option}."
    MASK_ELSEWHERE = (
        "The mask lies {shift:,.0f} pixels from the picture on the map, but was laid over it corner to corner."
    )
    UNUSED_QUALITY_BAND = "The product has a quality band. To fill its clouds and shadows, set {option} to {name}."
