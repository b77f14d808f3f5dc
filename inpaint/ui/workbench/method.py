"""Choose the solver and its settings, from whatever the registry offers."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from inpaint.engine import choose_modes
from inpaint.engine.options import QUALITIES
from inpaint.regularizers import REGULARIZERS
from inpaint.solvers import SOLVERS, SolverInfo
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


def solver_titles() -> dict[str, str]:
    return {name: SOLVERS[name].title for name in sorted(SOLVERS, key=lambda name: name != AUTO)}


def pick_method(link: Link, source: Source, seed: int, fine_print: DeltaGenerator) -> Method:
    """Draw the solver's controls, with the rarely needed ones in `fine_print`."""
    titles = solver_titles()
    default = _SAMPLE_SOLVER if source.sample else AUTO
    binding = link.choice("solver", titles, default, _variant(source))
    info = SOLVERS[st.selectbox("Solver", format_func=titles.__getitem__, label_visibility="collapsed", **binding)]
    st.caption(plain(info.summary))
    regularizer, modes, quality = _pick_regularizer(link, info), _pick_modes(link, info, source), None
    if info.takes_quality:
        binding = link.choice("quality", QUALITIES, "default")
        quality = st.segmented_control("Quality", format_func=str.capitalize, required=True, **binding)
    with fine_print:
        strength = _pick_strength(link, info, source)
        limit = st.number_input(
            "Most iterations", value=None, placeholder="No limit", **link.number("iterations", 1, 100_000, None)
        )
    return Method(info.name, regularizer, modes, quality, strength, limit, seed)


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
    return "" if source.sample else "upload"


def _pick_regularizer(link: Link, info: SolverInfo) -> str | None:
    if len(info.regularizers) < 2:
        return None
    binding = link.choice("regularizer", info.regularizers, info.regularizers[0], info.name)
    penalty = REGULARIZERS[st.session_state[binding["key"]]]
    help_text = f"{_PENALTY_HELP}\n\n**{penalty.title}.** {penalty.summary}\n\n$${penalty.formula}$$"
    return str(st.selectbox("Regularizer", format_func=lambda x: REGULARIZERS[x].title, help=help_text, **binding))


def _pick_modes(link: Link, info: SolverInfo, source: Source) -> int | None:
    if not info.takes_modes:
        return None
    modes = st.segmented_control(
        "Unfoldings (D)",
        format_func=lambda option: "Automatic" if option == "auto" else str(option),
        required=True,
        help=_MODES_HELP,
        width="stretch",
        **link.choice("modes", ("auto", 2, 3), "auto"),
    )
    st.caption(choose_modes(source.scene.data.shape[2], modes)[1])
    return None if modes == "auto" else int(modes)


def _pick_strength(link: Link, info: SolverInfo, source: Source) -> float | None:
    if info.strength_label is None:
        return None
    strength: float | None = st.number_input(
        f"Strength: {info.strength_label[:1].lower()}{info.strength_label[1:]}",
        value=None,
        format="%.6g",
        placeholder="Automatic",
        help="The papers' λ, τ or rank, in the data's units. Left empty, it is chosen on held-out values, and the "
        "tuning path shows why.",
        **link.number("strength", 1e-15, 1e15, None, f"{info.name}.{source.serial}"),
    )
    return strength
