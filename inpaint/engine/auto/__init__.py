"""Auto: run several experts, and blend them on a hold-out shaped like the real gaps."""

from inpaint.engine.auto.stacking import blend_experts

__all__ = ["blend_experts"]
