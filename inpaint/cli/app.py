"""`inpaint app`: start the Streamlit app."""

from argparse import Namespace

from inpaint.cli import console
from inpaint.locations import app_folder


def run(arguments: Namespace) -> int:
    # Streamlit's own command reads its flags, the STREAMLIT_* variables, and the settings beside app.py.
    from streamlit.web.cli import main as streamlit

    streamlit(["run", str(app_folder() / "app.py"), *arguments.streamlit_flags], prog_name="streamlit")
    return console.OK
