"""Moved to `linalg`."""

from inpaint.linalg.kriging import Settings, estimate_blocks, stationary_prior

__all__ = ["Settings", "estimate_blocks", "stationary_prior"]
