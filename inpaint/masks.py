"""Seeded kinds of damage, to hide part of a picture and measure how well it comes back."""

from inpaint.damage.synthetic import MASKS, make_mask

__all__ = ["MASKS", "make_mask"]
