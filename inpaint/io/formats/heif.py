"""HEIC and HEIF, at their full depth. The decoder turns the picture upright itself."""

from pathlib import Path

import numpy as np
import pi_heif

from inpaint.io.formats.exif import upright
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Raster
from inpaint.io.scene import Metadata, usual_colour


def read(path: Path, options: ReadOptions) -> Raster:
    picture = pi_heif.open_heif(path, convert_hdr_to_8bit=False)
    bands = 3 if picture.mode.startswith("RGB") else 1
    check_size(path.name, (*picture.size[::-1], bands), np.uint16 if ";" in picture.mode else np.uint8, options.limit)
    # Rows may be padded beyond the picture's width.
    data = np.atleast_3d(np.array(picture))[:, : picture.size[0]]
    metadata = Metadata(
        colour=usual_colour(bands),
        alpha_kind="premultiplied" if picture.premultiplied_alpha else "straight",
        icc_profile=picture.info.get("icc_profile") or None,
        exif=picture.info.get("exif"),
        xmp=picture.info.get("xmp") or None,
    )
    return upright(data[..., :bands], data[..., bands] if picture.has_alpha else None, metadata, orientation=1)
