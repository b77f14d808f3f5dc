"""Short lessons on low-rank optimisation."""

from inpaint.ui.learn import show_learn
from inpaint.ui.navigation import ensure_navigation

ensure_navigation(__file__)
show_learn()
