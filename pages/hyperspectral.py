"""Fill in a hyperspectral cube."""

from inpaint.ui.navigation import ensure_navigation
from inpaint.ui.workbench import HYPERSPECTRAL, show_workbench

ensure_navigation(__file__)
show_workbench(HYPERSPECTRAL)
