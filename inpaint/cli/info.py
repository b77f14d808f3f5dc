"""`inpaint info`: what a file holds, and what it marks as missing."""

from argparse import Namespace
from math import prod

import numpy as np

from inpaint.cli import console, inputs
from inpaint.cli.inputs import Report
from inpaint.damage.rules import list_text
from inpaint.io.raster import Raster
from inpaint.pipeline.gaps import bad_bands
from inpaint.pipeline.opening import open_source
from inpaint.settings import ReadSettings


def run(arguments: Namespace) -> int:
    arguments.inputs = inputs.expand(arguments.inputs)
    settings = ReadSettings(**ReadSettings.pick(vars(arguments)))
    return inputs.for_each(arguments, lambda name: describe(open_source(name, settings)), _show)


def describe(raster: Raster) -> Report:
    metadata = raster.metadata
    missing, extremes = np.zeros(raster.shape[2], np.int64), []
    for window in raster.strips():
        scene = raster.read(window)
        missing += scene.missing.sum(axis=0).sum(axis=0)
        if (known := scene.data[~scene.missing]).size:
            extremes += [known.min().item(), known.max().item()]
    empty = np.flatnonzero(missing == prod(raster.shape[:2])).tolist()
    return {
        "format": metadata.format,
        "shape": list(raster.shape),
        "dtype": raster.dtype.name,
        "colour": metadata.colour,
        "range": [min(extremes), max(extremes)] if extremes else None,
        "missing": int(missing.sum()),
        "nodata": metadata.nodata,
        "bad_bands": bad_bands(raster.shape[2], empty, metadata.bad_bands),
        "wavelengths_nm": None if raster.wavelengths is None else raster.wavelengths.tolist(),
        "band_names": list(metadata.band_names),
        "crs": _crs_name(metadata.crs) if metadata.crs else None,
        "transform": metadata.transform,
        "alpha": raster.has_alpha,
        "icc_profile": metadata.icc_profile is not None,
        "exif": metadata.exif is not None,
        "notes": list(raster.notes),
    }


def _crs_name(wkt: str) -> str:
    from rasterio.crs import CRS

    authority = CRS.from_wkt(wkt).to_authority()
    return ":".join(authority) if authority else wkt.split('"')[1]


def _show(report: Report) -> None:
    height, width, bands = report["shape"]
    span, centres, grid = report["range"], report["wavelengths_nm"], report["transform"]
    extras = {"alpha": "alpha", "icc_profile": "colour profile", "exif": "EXIF", "band_names": "band names"}
    lines = {
        "format": report["format"],
        "size": f"{height} rows × {width} columns × {bands} band{'s' * (bands > 1)}",
        "values": report["dtype"] + (f", from {span[0]:g} to {span[1]:g}" if span else ""),
        "missing": f"{report['missing']:,} values ({report['missing'] / (height * width * bands):.1%})",
        "no-data": report["nodata"] is not None and f"{report['nodata']:g}",
        "bad bands": list_text(report["bad_bands"]),
        "wavelengths": centres and f"{min(centres):g} to {max(centres):g} nm",
        "CRS": report["crs"],
        "map corner": grid and f"{grid[2]:.12g}, {grid[5]:.12g}, in steps of {grid[0]:g}, {grid[4]:g}",
        "also has": ", ".join(title for key, title in extras.items() if report[key]),
    }
    console.show(report["input"])
    for label, text in (*lines.items(), *(("note", note) for note in report["notes"])):
        if text:
            console.show(f"  {label:<12} {text}")
