"""The Compare page: several solvers on one problem, against a fair clock."""

from inpaint.ui.compare.page import show_compare

__all__ = ["show_compare"]
