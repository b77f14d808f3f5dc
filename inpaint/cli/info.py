"""`inpaint info`: what a file holds, and what it marks as missing, and what is damaged but unmarked."""

from argparse import Namespace
from math import prod

import numpy as np

from inpaint.cli import console, inputs
from inpaint.cli.inputs import Report
from inpaint.damage.finding import DamageReport
from inpaint.damage.rules import list_text
from inpaint.errors import InputError
from inpaint.io import atomic
from inpaint.io.dates import time_text
from inpaint.io.grids import crs_name
from inpaint.io.raster import Raster
from inpaint.pipeline.defects import search
from inpaint.pipeline.gaps import DamagedRaster, GapNote, bad_bands, choose_gaps
from inpaint.pipeline.marks import unfolded_shape
from inpaint.pipeline.opening import open_source
from inpaint.settings import SETTINGS, GapSettings, ReadSettings

_MOST_SEARCHED_UNASKED = 100_000_000  # values


def run(arguments: Namespace) -> int:
    arguments.inputs = inputs.expand(arguments.inputs)
    settings = ReadSettings(**ReadSettings.pick(vars(arguments)))
    sensitivity = SETTINGS["sensitivity"].checked(arguments.sensitivity)
    list_file = SETTINGS["save_defects"].checked(arguments.save_defects)
    if list_file and len(arguments.inputs) > 1 and not arguments.series:
        raise InputError("--save-defects names one file, so it takes one input.")

    def work(given: inputs.Input) -> Report:
        raster = open_source(given, settings)
        if list_file:
            atomic.check_writable(list_file)
            if list_file.exists() and any(map(list_file.samefile, raster.sources)):
                raise InputError(f"{list_file} is an input; choose another name for the list.")
        damaged = choose_gaps(raster, GapSettings())
        is_quick = prod(raster.shape) <= _MOST_SEARCHED_UNASKED and not damaged.classes
        found = search(raster, damaged.select, sensitivity) if is_quick or arguments.find_damage or list_file else None
        if list_file and found is not None:
            atomic.write_bytes(list_file, found.to_text().encode())
        return describe(raster) | _judgements(damaged, found) | {"defects_file": list_file and str(list_file)}

    return inputs.for_each(arguments, work, _show)


def describe(raster: Raster) -> Report:
    metadata = raster.metadata
    missing, extremes = np.zeros(raster.shape[2], np.int64), []
    for window in raster.strips():
        scene = raster.read(window)
        missing += scene.missing.sum(axis=0).sum(axis=0)
        if (known := scene.data[~scene.missing]).size:
            extremes += [known.min().item(), known.max().item()]
    dates, bands = raster.dates, unfolded_shape(raster)[-1]
    empty = np.flatnonzero(missing.reshape(dates, bands).min(axis=0) == prod(raster.shape[:2])).tolist()
    return {
        "format": metadata.format,
        "shape": list(unfolded_shape(raster)),
        "times": None if raster.times is None else [time_text(time) for time in raster.times],
        "dtype": raster.dtype.name,
        "colour": metadata.colour,
        "range": [min(extremes), max(extremes)] if extremes else None,
        "missing": int(missing.sum()),
        "nodata": metadata.nodata,
        "bad_bands": bad_bands(bands, empty, metadata.bad_bands),
        "wavelengths_nm": None if raster.wavelengths is None else raster.wavelengths[:bands].tolist(),
        "band_names": list(metadata.band_names[:bands]),
        "crs": crs_name(metadata.crs),
        "transform": metadata.transform,
        "alpha": raster.has_alpha,
        "icc_profile": metadata.icc_profile is not None,
        "exif": metadata.exif is not None,
        "quality_bands": list(raster.ancillary),
        "record": dict(metadata.record),
        "notes": list(map(str, raster.notes)),
    }


def _judgements(damaged: DamagedRaster, found: DamageReport | None) -> Report:
    """What `inpaint fill` would make of the file."""
    classes = damaged.classes
    return {
        "outside": sum(int(note.details["count"]) for note in damaged.notes if note.kind is GapNote.OUTSIDE),
        "class_codes": classes.codes.tolist() if classes and not classes.is_a_scale else None,
        "defects": None if found is None else [defect.to_json() for defect in found.defects],
        "defects_summary": None if found is None else found.summary(),
    }


def _show(report: Report) -> None:
    (height, width, bands), times, codes = report["shape"][-3:], report["times"], report["class_codes"]
    span, centres, grid = report["range"], report["wavelengths_nm"], report["transform"]
    extras = {"alpha": "alpha", "icc_profile": "colour profile", "exif": "EXIF", "band_names": "band names"}
    lines = {
        "format": report["format"],
        "size": f"{height} rows × {width} columns × {bands} band{'s' * (bands > 1)}",
        "dates": times and f"{len(times)}, from {times[0]} to {times[-1]}",
        "values": report["dtype"] + (f", from {span[0]:g} to {span[1]:g}" if span else ""),
        "missing": f"{report['missing']:,} values ({report['missing'] / prod(report['shape']):.1%})",
        "outside": report["outside"] and f"{report['outside']:,} pixels, which are collar or land and not gaps",
        "classes": codes and ", ".join(f"{code:g}" for code in codes),
        "no-data": report["nodata"] is not None and f"{report['nodata']:g}",
        "bad bands": list_text(report["bad_bands"]),
        "wavelengths": centres and f"{min(centres):g} to {max(centres):g} nm",
        "CRS": report["crs"],
        "map corner": grid and f"{grid[2]:.12g}, {grid[5]:.12g}, in steps of {grid[0]:g}, {grid[4]:g}",
        "also has": ", ".join(title for key, title in extras.items() if report[key]),
        "quality": ", ".join(report["quality_bands"]),
        "filled": ", ".join(f"{key} {value}" for key, value in report["record"].items()),
    }
    console.show(inputs.title_of(report))
    defects = [("defect", line) for line in report["defects_summary"] or ()]
    if not defects and not codes:
        defects = [("defects", "none found" if report["defects"] == [] else "not searched for; use --find-damage")]
    defects.append(("saved as", report["defects_file"]))
    for label, text in (*lines.items(), *defects, *(("note", note) for note in report["notes"])):
        if text:
            console.show(f"  {label:<12} {text}")
