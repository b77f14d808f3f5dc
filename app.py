"""The app's front door: `streamlit run app.py`."""

from pathlib import Path

from inpaint.head_start import compile_on_first_start, importing_quickly

compile_on_first_start()
with importing_quickly():
    from inpaint.ui.navigation import navigate

navigate(Path(__file__).parent / "pages")
