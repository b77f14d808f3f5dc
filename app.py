"""The app's front door: `streamlit run app.py`."""

from pathlib import Path

from inpaint.ui.navigation import navigate

navigate(Path(__file__).parent / "pages")
