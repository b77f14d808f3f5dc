"""The sidebar's say in the brush's next fill."""

from dataclasses import dataclass, field, replace

import streamlit as st

from inpaint.pipeline.touch_up import Hole, margin_for
from inpaint.settings import GapSettings
from inpaint.ui.link import Link
from inpaint.ui.workbench.kinds import variant_of
from inpaint.ui.workbench.look import is_cube
from inpaint.ui.workbench.problem import Method, Source

# Auto at its default quality takes about a second over this much of a photograph.
_MOST_UNHURRIED_PIXELS = 190**2
_HURRY_HELP = "Fill at Fast quality wherever Default would keep you waiting for more than about a second."


@dataclass(frozen=True)
class BrushSettings:
    method: Method = field(default_factory=Method)
    #: How the painted mask is treated, such as how far it is grown.
    shaping: GapSettings = field(default_factory=GapSettings)
    hurries: bool = False

    def method_for(self, hole: Hole, attempt: int) -> Method:
        margin, (height, width) = margin_for(hole.thickness, self.shaping.grow), hole.marks.shape[:2]
        is_slow = (height + 2 * margin) * (width + 2 * margin) > _MOST_UNHURRIED_PIXELS
        quality = "fast" if self.hurries and is_slow else self.method.quality
        return replace(self.method, quality=quality, seed=self.method.seed + attempt)


def pick_hurry(link: Link, source: Source, method: Method) -> bool:
    if not method.info.takes_quality or method.quality != "default":
        return False
    binding = link.switch("hurry", not is_cube(source), variant_of(source))
    return st.toggle("Hurry over long strokes", help=_HURRY_HELP, **binding)
