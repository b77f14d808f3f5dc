"""Race solvers on one problem."""

from inpaint.ui.compare import show_compare
from inpaint.ui.navigation import ensure_navigation

ensure_navigation(__file__)
show_compare()
