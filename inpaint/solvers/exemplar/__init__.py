"""Fill a wide hole in a photograph with patches from around it."""

from inpaint.solvers.exemplar.synthesis import synthesise

__all__ = ["synthesise"]
