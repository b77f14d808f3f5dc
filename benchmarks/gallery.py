"""Draw docs/images/auto.jpg: samples before and after Auto."""

from pathlib import Path

import numpy as np
from PIL import Image

import inpaint
from inpaint.io.samples import SAMPLES
from inpaint.masks import make_mask

SIDE = 256
FALSE_COLOUR = [50, 27, 17]
CASES = (
    ("astronaut", "values", 0.9),
    ("cat", "text", 0.15),
    ("facade", "blocks", 0.2),
    ("brick", None, None),
    ("indian-pines", "dead-columns", 0.15),
)


def main() -> None:
    """Write the picture: the damage above, the fill in the middle, the original below."""
    columns = []
    for name, kind, amount in CASES:
        truth = SAMPLES[name].load().data[:SIDE, :SIDE]
        disc = np.hypot(*(np.indices(truth.shape[:2]) - SIDE / 2))[..., None] < 45
        missing = make_mask(kind, truth.shape, amount) if kind else np.broadcast_to(disc, truth.shape)
        views = np.array([truth * ~missing, inpaint.complete(truth * ~missing, missing).filled, truth], float)
        if truth.shape[2] > 3:
            low, high = np.percentile(truth[..., FALSE_COLOUR], (1, 99), axis=(0, 1))
            views = 255 * np.clip((views[..., FALSE_COLOUR] - low) / (high - low), 0, 1)
        pictures = (Image.fromarray(view.squeeze().astype(np.uint8)).convert("RGB") for view in views)
        tiles = [picture.resize((SIDE, SIDE), Image.Resampling.NEAREST) for picture in pictures]
        columns.append(np.vstack([np.pad(tile, ((2, 2), (2, 2), (0, 0)), constant_values=255) for tile in tiles]))
    Image.fromarray(np.hstack(columns)).save(
        Path(__file__).parents[1] / "docs/images/auto.jpg", quality=90, subsampling=0
    )


if __name__ == "__main__":
    main()
