"""Where the app's own files are, in a checkout and in an installed package."""

from pathlib import Path


def app_folder() -> Path:
    """The folder that holds app.py, pages/, sample_images/ and .streamlit/."""
    package = Path(__file__).resolve().parent
    return package / "_app" if (package / "_app").is_dir() else package.parent
