"""Give a reloaded tab its visit back.

The tab keeps the visit's key in its session storage. A cookie would also reach the browser's other tabs, and other
servers on the same host; the URL would reach whoever is sent the link.
"""

import streamlit as st

from inpaint.ui.browser import exchange_key
from inpaint.ui.visit import current_visit, resume_visit

#: The value of a link's `picture` that stands for the visitor's own file.
UPLOAD = "upload"
_SETTLED, _EXPECTED = "visit-settled", "visit-expected"


def recognise_tab() -> bool:
    """Call before any widget is drawn. False while the page must wait to hear from the browser."""
    visit, is_settled = current_visit(), st.session_state.get(_SETTLED) == current_visit().key
    # Most visitors are new, so the page waits only if its link says that there was an upload.
    is_waiting = not is_settled and st.session_state.setdefault(_EXPECTED, st.query_params.get("picture") == UPLOAD)
    answer = exchange_key({"key": visit.key, "settled": is_settled, "waiting": is_waiting})
    if is_settled or not answer or answer["offered"] != visit.key:
        return not is_waiting
    if resume_visit(str(answer["held"])):
        for key, value in current_visit().settings.items():
            if key not in st.session_state or not st.query_params:
                st.session_state[key] = value
    st.session_state[_SETTLED] = current_visit().key
    return st.rerun()
