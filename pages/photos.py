"""Fill in a photograph."""

from inpaint.ui.navigation import ensure_navigation
from inpaint.ui.workbench import PHOTOS, show_workbench

ensure_navigation(__file__)
show_workbench(PHOTOS)
