"""The methods of completion, one a file, and their registry."""

from inpaint.solvers.registry import SOLVERS, SolverInfo

__all__ = ["SOLVERS", "SolverInfo"]
