"""Moved to `linalg`."""

from inpaint.linalg.block_matching import Search, spiral

__all__ = ["Search", "spiral"]
