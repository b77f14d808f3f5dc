"""The workbench behind the Photos and Hyperspectral pages."""

from inpaint.ui.workbench.page import HYPERSPECTRAL, PHOTOS, show_workbench

__all__ = ["HYPERSPECTRAL", "PHOTOS", "show_workbench"]
