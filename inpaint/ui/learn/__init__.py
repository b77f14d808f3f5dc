"""The Learn page: one module a lesson."""

from inpaint.ui.learn.page import show_learn

__all__ = ["show_learn"]
