"""The Python and the command that repeat a run outside the app."""

from pathlib import PurePath
from typing import Any

from inpaint.io import output_formats, repeat_command
from inpaint.ui.workbench.problem import Method, Problem


def python_code(problem: Problem, method: Method) -> str:
    """A script that gives the same result. It reads a mask file only if the gaps were painted, imported or ruled."""
    source, recipe = problem.source, dict(problem.recipe or {})
    imports = ["import inpaint", f"from inpaint.io import {'load_mask, ' * (problem.recipe is None)}select_gaps"]
    if source.sample:
        imports.append("from inpaint.io.samples import SAMPLES")
        lines = [f"scene = SAMPLES[{source.sample!r}].load()"]
    else:
        lines = [f"scene = inpaint.load({_arguments(repr(source.scene.name), **source.answers)})"]
    if problem.recipe is None:
        lines.append(f"marked = load_mask({problem.mask_file!r}, scene.data.shape)")
    elif kind := recipe.pop("hide", None):
        imports.append("from inpaint.masks import make_mask")
        call = f"make_mask({kind!r}, scene.data.shape, {recipe.pop('amount')}, seed={method.seed})"
        lines.append(f"marked = {call} & ~scene.missing")
    marked = ["marked"] * (len(lines) > 1)
    solve = _arguments("scene.data", "gaps.missing", "ignore=gaps.ignore", **method.options)
    lines += [
        f"gaps = select_gaps({_arguments('scene', *marked, **problem.gap_options)})",
        f"result = inpaint.complete(\n    {solve}\n)",
        f"inpaint.save({_output(problem)!r}, scene.with_data(result.filled, filled=gaps.missing))",
    ]
    return "\n".join([*imports, "", *lines])


def command(problem: Problem, method: Method) -> str:
    source = problem.source
    gaps = {"mask": problem.mask_file} if problem.recipe is None else problem.recipe
    name = f"sample:{source.sample}" if source.sample else source.scene.name
    return repeat_command(name, _output(problem), **source.answers, **gaps, **problem.gap_options, **method.options)


def _output(problem: Problem) -> str:
    scene = problem.source.scene
    return f"{PurePath(scene.name).stem}-filled{next(iter(output_formats(scene)))}"


def _arguments(*positional: str, **named: Any) -> str:
    return ", ".join([*positional, *(f"{name}={value!r}" for name, value in named.items())])
