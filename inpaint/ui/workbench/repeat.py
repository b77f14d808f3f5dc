"""The Python, the command and the mask files that repeat a fill, or a series of them, outside the app."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from io import BytesIO
from pathlib import PurePath
from typing import Any
from zipfile import ZipFile

from inpaint.io import encode_mask, output_formats
from inpaint.pipeline.opening import SAMPLE_PREFIX
from inpaint.pipeline.outputs import takes_codes
from inpaint.pipeline.request import Request
from inpaint.settings import GapSettings, ReadSettings
from inpaint.ui.workbench.fill import TEST_LABEL
from inpaint.ui.workbench.problem import Recipe, Source, mask_name

MASKS_FILE, BUNDLE_FILE, DATES_FOLDER = "masks.zip", "upload.zip", "dates"


def is_one_fill(recipes: Sequence[Recipe]) -> bool:
    """Whether one request, and so one command, does it all."""
    return len(recipes) == 1 and recipes[0].hole is None


def is_series_of_files(source: Source) -> bool:
    return bool(source.answers.get("series"))


def needs_bundle(source: Source) -> bool:
    """Whether the scene was put together from files of which none leads to the others."""
    return (
        not is_series_of_files(source) and source.files > 1 and source.scene.metadata.format not in ("ENVI", "ESRI BIL")
    )


def python_code(source: Source, recipes: Sequence[Recipe], suffix: str | None = None) -> str:
    requests = _requests(source, recipes, suffix)
    first, last = requests[0], requests[-1]
    if is_one_fill(recipes):
        arguments = [repr(first.source), repr(first.output), *_keywords(first.repeated_settings())]
        return "\n".join(["import inpaint", "", "inpaint.fill_file(", *(f"    {each}," for each in arguments), ")"])
    imports, opening = ["import inpaint"], f"load({', '.join([repr(first.source), *_keywords(source.answers)])})"
    lines = []
    if is_series_of_files(source):
        imports = ["from pathlib import Path", "", "import inpaint.io"]
        lines = [f"files = [(path.name, path.read_bytes()) for path in Path({DATES_FOLDER!r}).iterdir()]"]
        opening = f"io.load_upload({', '.join(['files', *_keywords(source.answers)])})"
    lines.append(f"scene = inpaint.{opening}")
    for recipe, request in zip(recipes, requests, strict=True):
        arguments = ["scene", *_keywords(replace(request, reading=ReadSettings()).repeated_settings())]
        call = "touch_up({})" if recipe.hole else "fill_file({}).scene"
        lines.append(f"scene = inpaint.{call.format(', '.join(arguments))}")
    saved = "scene.codes or scene" if source.scene.codes and takes_codes(PurePath(str(last.output)).suffix) else "scene"
    return "\n".join([*imports, "", *lines, f"inpaint.save({last.output!r}, {saved})"])


def command(source: Source, recipe: Recipe, suffix: str | None = None) -> str:
    (request,) = _requests(source, [recipe], suffix)
    return request.command(str(request.output))


def mask_names(recipes: Sequence[Recipe]) -> list[str | None]:
    """The file from which each fill's mask or list of defects is read, if it needs one."""
    names: list[str | None] = []
    for number, recipe in enumerate(recipes, start=1):
        marks, ending = recipe.hole.marks if recipe.hole else recipe.mask, f"-{number}" * (len(recipes) > 1)
        if recipe.gaps.defects is not None:
            names.append(f"defects{ending}.txt")
        else:
            names.append(None if marks is None else mask_name(marks, f"mask{ending}"))
    return names


def mask_file(source: Source, recipe: Recipe) -> bytes:
    if recipe.gaps.defects is not None:
        return str(recipe.gaps.defects.to_text(sensor_only=False)).encode()
    height, width = source.scene.data.shape[:2]
    marks = recipe.hole.within((slice(0, height), slice(0, width))) if recipe.hole else recipe.mask
    assert marks is not None
    return encode_mask(marks).data


def masks_zip(source: Source, recipes: Sequence[Recipe]) -> bytes:
    content = BytesIO()
    with ZipFile(content, "w") as archive:
        for name, recipe in zip(mask_names(recipes), recipes, strict=True):
            if name:
                archive.writestr(name, mask_file(source, recipe))
    return content.getvalue()


def _requests(source: Source, recipes: Sequence[Recipe], suffix: str | None) -> list[Request]:
    """Each fill's request, with files in place of what the app holds in memory."""
    scene, gaps = source.scene, recipes[-1].gaps
    label = TEST_LABEL if not source.sample and (gaps.hide or gaps.purpose == "measure") else "-filled"
    output = f"{PurePath(scene.name).stem}{label}{suffix or next(iter(output_formats(scene.unfolded())))}"
    name = SAMPLE_PREFIX + source.sample if source.sample else BUNDLE_FILE if needs_bundle(source) else scene.name
    name = DATES_FOLDER if is_series_of_files(source) else name
    return [
        Request(name, output, ReadSettings(**source.answers), _reading(recipe.gaps, mask), recipe.method)
        for recipe, mask in zip(recipes, mask_names(recipes), strict=True)
    ]


def _reading(gaps: GapSettings, file: str | None) -> GapSettings:
    return replace(gaps, mask=file) if gaps.defects is None else replace(gaps, defects=file)


def _keywords(settings: Mapping[str, Any]) -> list[str]:
    return [f"{name}={str(value) if isinstance(value, PurePath) else value!r}" for name, value in settings.items()]
