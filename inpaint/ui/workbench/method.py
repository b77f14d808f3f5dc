"""Choose the solver and its settings, from whatever the registry offers."""

from functools import partial
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from inpaint.engine import choose_modes
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import SOLVERS, SolverInfo
from inpaint.ui.controls import pick, settings_of
from inpaint.ui.link import Link
from inpaint.ui.text import plain
from inpaint.ui.workbench.problem import Method, Problem, Source

AUTO = "auto"
_SAMPLE_SOLVER = "tcnr"
_PENALTY_HELP = (
    "The price κ(σ) that the solver pays for each singular value σ. The nuclear norm shrinks them all alike; "
    "the nonconvex penalties spare the large ones, which carry the picture."
)
_MODES_HELP = (
    "The papers' D. An unfolding lays the picture out as a matrix, with one row for each of its rows, columns or "
    "bands. The solver keeps the first D of these matrices at low rank."
)
_PLAIN_HELP = (
    "Runs the algorithm as its paper prints it: one strength, from a cold start, with no hold-out or refit. Unless "
    "More settings gives a strength, a tuned run chooses one first."
)
# The printed algorithms take dense SVDs, and their own limit of iterations would be minutes away.
_PLAIN_ITERATIONS = 60
_SEGMENTS = partial(st.segmented_control, required=True)


def solver_titles() -> dict[str, str]:
    return {name: SOLVERS[name].title for name in sorted(SOLVERS, key=lambda name: name != AUTO)}


def pick_method(link: Link, source: Source, seed: int, fine_print: DeltaGenerator, *, offers_plain: bool) -> Method:
    """Draw the solver's controls, with the rarely needed ones in `fine_print`."""
    default, titles = _SAMPLE_SOLVER if source.is_sound_sample else AUTO, solver_titles()
    solver = pick(link, "solver", _variant(source), default=default, titles=titles, label_visibility="collapsed")
    info = SOLVERS[solver]
    st.caption(plain(info.summary))
    settings: dict[str, Any] = {"solver": solver, "seed": seed}
    if offers_plain and info.plain and source.preview_stride == 1:
        settings["plain"] = st.toggle("The paper's plain algorithm", help=_PLAIN_HELP, **link.switch("plain", False))
    is_plain = settings.get("plain", False)
    if len(info.regularizers) > 1 and not (is_plain and info.is_convex_if_plain):
        settings["regularizer"] = _pick_regularizer(link, info)
    if info.takes_modes:
        settings["modes"] = pick(link, "modes", choose_with=_SEGMENTS, help=_MODES_HELP, width="stretch")
        st.caption(choose_modes(source.bands, settings["modes"], source.scene.unfolded().data.ndim)[1])
    if info.takes_quality:
        settings["quality"] = pick(link, "quality", choose_with=_SEGMENTS)
    with fine_print:
        if name := info.strength_label:
            label = f"Strength: {name[:1].lower()}{name[1:]}"
            settings["strength"] = pick(link, "strength", f"{solver}.{source.serial}", label=label)
        for name in settings_of("method"):
            is_capped = is_plain and name == "max_iterations"
            settings[name] = pick(link, name, "plain", default=_PLAIN_ITERATIONS) if is_capped else pick(link, name)
    return Method(**settings)


def offer_auto(link: Link, problem: Problem, method: Method) -> None:
    """Say so when the mask defeats the chosen solver."""
    if SOLVERS[method.solver].is_spatial or not problem.empty_slice_note:
        return

    def choose_auto() -> None:
        st.session_state[link.key("solver", _variant(problem.source))] = AUTO

    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(plain(problem.empty_slice_note))
        st.button("Use Auto", on_click=choose_auto)


def _variant(source: Source) -> str:
    return "" if source.is_sound_sample else "upload"


def _pick_regularizer(link: Link, info: SolverInfo) -> str:
    titles = {name: REGULARIZERS[name].title for name in info.regularizers}
    # The help describes the choice, so that is needed before the widget is drawn.
    binding = link.choice("regularizer", titles, info.regularizers[0], info.name)
    penalty = REGULARIZERS[st.session_state[binding["key"]]]
    help_text = f"{_PENALTY_HELP}\n\n**{penalty.title}.** {penalty.summary}\n\n$${penalty.formula}$$"
    return str(pick(link, "regularizer", info.name, default=info.regularizers[0], titles=titles, help=help_text))
