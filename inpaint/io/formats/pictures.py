"""The 8-bit picture formats, through Pillow."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import ExifTags, Image
from PIL.BmpImagePlugin import BmpImageFile
from PIL.GifImagePlugin import GifImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.WebPImagePlugin import WebPImageFile

from inpaint.io.formats import jpeg_segments, xmp
from inpaint.io.formats.exif import upright
from inpaint.io.metadata import Colour, Metadata
from inpaint.io.options import ReadOptions, check_size
from inpaint.io.raster import Raster
from inpaint.io.scene import opaque

# Named outright, so that no other decoder is tried and our size limits apply in place of Pillow's.
_DECODERS: dict[str, Any] = {"JPEG": JpegImageFile, "WEBP": WebPImageFile, "BMP": BmpImageFile, "GIF": GifImageFile}
_COLOURS: dict[int, Colour] = {1: "grey", 3: "rgb", 4: "cmyk"}
FIRST_FRAME_NOTE = "The file is an animation: only its first frame was read."
_SETTINGS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 97, "subsampling": 0},
    "WEBP": {"lossless": True, "exact": True},
}


def read(kind: str, path: Path, options: ReadOptions) -> Raster:
    with warnings.catch_warnings(action="ignore"), _DECODERS[kind](path) as image:
        base = "CMYK" if image.mode == "CMYK" else "L" if image.mode in ("1", "L", "LA") else "RGB"
        mode = base + "A" if image.has_transparency_data else base
        check_size(path.name, (image.height, image.width, len(mode)), np.uint8, options.limit)
        data = np.atleast_3d(np.array(image.convert(mode)))
        metadata = metadata_of(image, len(base))
        if kind == "JPEG":
            metadata = jpeg_segments.read(image.applist, metadata)
        orientation = image.getexif().get(ExifTags.Base.Orientation) if metadata.exif is None else None
        raster = upright(data[..., : len(base)], data[..., -1] if mode != base else None, metadata, orientation)
        return replace(raster, notes=frame_notes(image), codes=codes_of(image, metadata) if image.mode == "P" else None)


def metadata_of(image: Image.Image, bands: int) -> Metadata:
    dpi = image.info.get("dpi")
    if image.format == "JPEG" and image.info.get("jfif_unit") not in (1, 2):
        dpi = dpi if ExifTags.Base.XResolution in image.getexif() else None  # Pillow would make up 72
    filled, packet = xmp.split(image.info.get("xmp"))
    comment = image.info.get("comment")
    return Metadata(
        record=filled,
        xmp=packet,
        text={"Comment": comment.decode("latin-1")} if comment else {},
        colour=_COLOURS[bands],
        icc_profile=image.info.get("icc_profile") or None,
        exif=image.info.get("exif") or None,
        dpi=(float(dpi[0]), float(dpi[1])) if dpi and 0 < min(dpi) <= max(dpi) < 2**16 else None,
    )


def codes_of(image: Image.Image, metadata: Metadata) -> Raster:
    """A palette picture as one band. Its transparent code is its no-data; if it has several, alpha marks them."""
    codes = np.array(image)
    image.apply_transparency()
    colours = np.array(image.getpalette("RGBA"), np.uint8).reshape(-1, 4)
    clear = np.flatnonzero(colours[:, 3] == 0).tolist()
    alpha = colours[:, 3].take(codes, mode="clip") if len(clear) > 1 else None
    palette = tuple(map(tuple, colours.tolist()))
    return upright(codes, alpha, replace(metadata, colour="grey", palette=palette, nodata=clear[0] if clear else None))


def palette_image(raster: Raster) -> Image.Image | None:
    """Undo `codes_of`, if the raster holds codes."""
    if not raster.metadata.palette or raster.shape[2] != 1 or raster.dtype != np.uint8:
        return None
    codes = raster.read().data[..., 0]
    colours = np.array(raster.metadata.palette[:256], np.uint8)
    colours = np.pad(colours, ((0, max(0, int(codes.max()) + 1 - len(colours))), (0, 0)))
    colours[np.arange(len(colours)) == raster.metadata.nodata, 3] = 0
    image = Image.frombytes("P", (codes.shape[1], codes.shape[0]), codes.tobytes())
    image.putpalette(colours[:, :3].tobytes())
    if (colours[:, 3] < 255).any():
        image.info["transparency"] = colours[:, 3].tobytes()
    return image


def frame_notes(image: Image.Image) -> tuple[str, ...]:
    return (FIRST_FRAME_NOTE,) if getattr(image, "is_animated", False) else ()


def with_alpha(raster: Raster) -> np.ndarray:
    """The values, with a last band of alpha if the scene has one or has wholly missing pixels."""
    scene = raster.read()
    empty = scene.missing.all(axis=2) if scene.missing.any() else None
    if scene.alpha is None and (empty is None or not empty.any()):
        return scene.data
    full = opaque(scene.data.dtype)
    alpha = np.full(scene.data.shape[:2], full) if scene.alpha is None else rescale_alpha(scene.alpha, raster.dtype)
    data = scene.data
    if scene.metadata.alpha_kind == "premultiplied":
        data = np.minimum(data * (full / np.maximum(alpha, 1))[..., None], full).round().astype(data.dtype)
    return np.dstack([data, alpha if empty is None else np.where(empty, 0, alpha)])


def rescale_alpha(alpha: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """Alpha at another depth. Only what was fully transparent stays so."""
    if alpha.dtype == dtype:
        return alpha
    scaled = np.clip(alpha / opaque(alpha.dtype), 0, 1) * opaque(dtype)
    return (scaled if dtype.kind == "f" else np.where(alpha > 0, np.maximum(scaled.round(), 1), 0)).astype(dtype)


def write(encoder: str, path: Path, raster: Raster) -> None:
    data = with_alpha(raster) if encoder == "WEBP" else raster.read().data
    mode = "CMYK" if raster.shape[2] == 4 else {1: "L", 3: "RGB", 4: "RGBA"}[data.shape[2]]
    image = (encoder == "BMP" and palette_image(raster)) or Image.frombytes(mode, data.shape[1::-1], data.tobytes())
    metadata = raster.metadata
    extras = {name: value for name in ("icc_profile", "exif", "dpi") if (value := getattr(metadata, name))}
    if encoder == "JPEG":
        extras["extra"] = jpeg_segments.encode(metadata)
        if len(extras.get("exif", b"")) > jpeg_segments.LONGEST:
            del extras["exif"]
    elif packet := xmp.with_record(metadata.xmp, metadata.record):
        extras["xmp"] = packet
    image.save(path, encoder, **_SETTINGS.get(encoder, {}), **extras)
