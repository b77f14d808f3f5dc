"""A scene that is repaired in place, by patches that can be taken off again."""

from dataclasses import dataclass, field, replace

import numpy as np

from inpaint.io import Metadata, Scene
from inpaint.io.raster import Window
from inpaint.pipeline.writing import Outcome


@dataclass(frozen=True, eq=False)
class _Contents:
    """What some pixels hold, by the names of `_arrays`, and what the scene then says of itself."""

    values: dict[str, np.ndarray] = field(repr=False)
    metadata: Metadata


@dataclass(frozen=True, eq=False)
class Patch:
    """The pixels that one fill changed, before and after."""

    window: Window
    #: True at those pixels of the window.
    changed: np.ndarray = field(repr=False)
    before: _Contents
    after: _Contents


class WorkingCopy:
    """Copies an H×W×B scene once. From then on a change costs as much as its window."""

    def __init__(self, scene: Scene) -> None:
        self.scene = copy_of(scene)
        self._codes = self.scene.codes

    def patch_from(self, outcome: Outcome, window: Window) -> Patch:
        """Return the change that the fill of a window would make."""
        assert outcome.scene is not None
        filled = outcome.scene.folded()
        old, new = {name: array[window] for name, array in _arrays(self.scene).items()}, _arrays(filled)
        changed = np.zeros(filled.data.shape[:2], bool)
        for name in old.keys() & new.keys():
            bits = f"u{old[name].itemsize}"  # NaN must equal itself.
            changed |= np.atleast_3d(old[name].view(bits) != new[name].view(bits)).any(axis=2)
        before, after = ({name: array[changed] for name, array in arrays.items()} for arrays in (old, new))
        return Patch(window, changed, _Contents(before, self.scene.metadata), _Contents(after, filled.metadata))

    def apply(self, patch: Patch) -> None:
        self._put(patch, patch.after)

    def revert(self, patch: Patch) -> None:
        """Take off the patch that was applied last."""
        self._put(patch, patch.before)

    def _put(self, patch: Patch, contents: _Contents) -> None:
        # A fill that blends a palette's colours leaves the picture without codes.
        codes = self._codes if "codes" in contents.values else None
        codes = codes and replace(codes, metadata=replace(codes.metadata, record=contents.metadata.record))
        self.scene = replace(self.scene, metadata=contents.metadata, codes=codes)
        for name, array in _arrays(self.scene).items():
            array[patch.window][patch.changed] = contents.values[name]


def copy_of(scene: Scene) -> Scene:
    alpha = None if scene.alpha is None else scene.alpha.copy()
    codes = copy_of(scene.codes) if scene.codes else None
    return replace(scene, data=scene.data.copy(), missing=scene.missing.copy(), alpha=alpha, codes=codes)


def _arrays(scene: Scene) -> dict[str, np.ndarray]:
    arrays = {"data": scene.data, "missing": scene.missing}
    if scene.alpha is not None:
        arrays["alpha"] = scene.alpha
    if scene.codes:
        arrays |= {"codes": scene.codes.data, "missing codes": scene.codes.missing}
    return arrays
