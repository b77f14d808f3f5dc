"""The Python and the command that repeat a run outside the app."""

from dataclasses import replace
from pathlib import PurePath

from inpaint.io import output_formats
from inpaint.pipeline.opening import SAMPLE_PREFIX
from inpaint.pipeline.request import Request
from inpaint.settings import ReadSettings
from inpaint.ui.workbench.problem import Method, Problem


def python_code(problem: Problem, method: Method) -> str:
    request = _request_for_files(problem, method)
    settings = (f"{name}={_literal(value)}" for name, value in request.repeated_settings().items())
    arguments = [repr(request.source), repr(request.output), *settings]
    return "\n".join(["import inpaint", "", "inpaint.fill_file(", *(f"    {each}," for each in arguments), ")"])


def command(problem: Problem, method: Method) -> str:
    request = _request_for_files(problem, method)
    return request.command(str(request.output))


def _request_for_files(problem: Problem, method: Method) -> Request:
    """The problem's request, with files in place of what the app holds in memory."""
    source, scene = problem.source, problem.source.scene
    return Request(
        SAMPLE_PREFIX + source.sample if source.sample else scene.name,
        f"{PurePath(scene.name).stem}-filled{next(iter(output_formats(scene)))}",
        ReadSettings(**source.answers),
        replace(problem.settings, mask=problem.mask_file) if problem.needs_mask_file else problem.settings,
        method,
    )


def _literal(value: object) -> str:
    return repr(str(value) if isinstance(value, PurePath) else value)
