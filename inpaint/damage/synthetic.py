"""Made-up damage of several kinds, each drawn from a seed."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from inpaint.errors import InputError

Shape = tuple[int, int, int]

_SENTENCE = "Most of a picture can be guessed from the rest of it because its rows and columns keep repeating"


@dataclass(frozen=True)
class MaskKind:
    """One kind of damage. Its amount is a share between 0 and 1 of whatever `amount_label` names."""

    name: str
    title: str
    summary: str
    draw: Callable[[Shape, float, np.random.Generator], np.ndarray] = field(repr=False)
    default_amount: float
    amount_label: str = "Share of pixels hidden"
    needs_bands: bool = False


def make_mask(name: str, shape: tuple[int, ...], amount: float | None = None, seed: int = 0) -> np.ndarray:
    """Draw a made-up pattern of damage.

    Parameters
    ----------
    name
        The kind of damage. "pixels", "text", "scratches", "blocks", "dead-columns" and "clouds" hide whole pixels;
        "values", "stripes" and "band-gap" hide different places in different bands.
    shape
        H×W or H×W×B: the shape of the data to be damaged.
    amount
        The share to hide, from 0 to 1: of the columns for "stripes" and "dead-columns", of the bands for "band-gap",
        and of the values otherwise. Each kind has its own default.
    seed
        The same seed draws the same mask.

    Returns
    -------
    numpy.ndarray
        Booleans of `shape`, True where a value is hidden.

    Examples
    --------
    >>> from inpaint.masks import make_mask
    >>> missing = make_mask("dead-columns", (20, 40, 3), amount=0.25)
    >>> missing.shape, float(missing.mean())
    ((20, 40, 3), 0.25)
    """
    if name not in MASKS:
        raise InputError(f"There is no mask called {name!r}; choose one of {', '.join(MASKS)}.")
    if len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(f"A mask is height × width or height × width × bands, not {tuple(shape)}.")
    kind = MASKS[name]
    amount = kind.default_amount if amount is None else amount
    if not 0 <= amount <= 1:
        raise InputError(f"The amount of damage is a share between 0 and 1, not {amount}.")
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    if amount == 0:
        return np.zeros(shape, bool)
    cube = (shape[0], shape[1], shape[2] if len(shape) == 3 else 1)
    drawn = np.atleast_3d(kind.draw(cube, amount, np.random.default_rng(seed)))
    return np.broadcast_to(drawn, cube).reshape(shape).copy()


def _values(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    return rng.random(shape, np.float32) < amount


def _pixels(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    return rng.random(shape[:2], np.float32) < amount


def _stripes(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    _, width, bands = shape
    order = rng.permuted(np.tile(np.arange(width)[:, None], bands), axis=0)
    return (order < max(1, round(amount * width)))[None]


def _dead_columns(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    return _stripes((*shape[:2], 1), amount, rng)


def _band_gap(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    missing = np.zeros(shape, bool)
    lengths = [max(1, round(share * size)) for share, size in zip((0.5, 0.5, amount), shape, strict=True)]
    starts = rng.integers(np.subtract(shape, lengths) + 1)
    missing[tuple(slice(start, start + length) for start, length in zip(starts, lengths, strict=True))] = True
    return missing


def _clouds(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    """The highest ground of a fractal landscape."""
    height, width, _ = shape
    thickness = np.zeros((height, width), np.float32)
    for octave in range(4):
        cell = max(1.0, np.sqrt(height * width) / (12 * 2**octave))
        noise = rng.standard_normal((int(height / cell) + 2, int(width / cell) + 2), np.float32)
        thickness += np.asarray(Image.fromarray(noise).resize((width, height), Image.Resampling.BICUBIC)) * 0.4**octave
    return thickness >= np.quantile(thickness, 1 - amount)


def _stamp_until(shape: Shape, amount: float, stamp: Callable[[ImageDraw.ImageDraw], None]) -> np.ndarray:
    """Call `stamp` on one canvas until the share `amount` of it is covered."""
    height, width, _ = shape
    if amount == 1:
        return np.ones((height, width), bool)
    canvas = Image.new("1", (width, height))
    pen = ImageDraw.Draw(canvas)
    stamps = covered = 0
    while covered < amount * height * width:
        # Counting costs more than stamping, so stamp half of what seems to be needed between counts.
        needed = stamps * (amount * height * width / covered - 1) if covered else 0
        for _ in range(max(1, int(min(needed / 2, stamps)))):
            stamp(pen)
            stamps += 1
        covered = height * width - canvas.histogram()[0]
    return np.asarray(canvas.convert("L")) > 0


def _scratches(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    size = np.array([shape[1], shape[0]])
    along = np.linspace(-0.5, 0.5, 25)[:, None]
    thickest = int(np.clip(size.min() // 60, 1, 6))

    def scratch(pen: ImageDraw.ImageDraw) -> None:
        turn, length, bend = rng.uniform(0, np.pi), rng.uniform(0.25, 0.8) * size.mean(), rng.normal(0, 0.3)
        forward, sideways = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
        points = rng.random(2) * size + length * (along * forward + bend * along**2 * sideways)
        thickness = int(rng.integers((thickest + 1) // 2, thickest + 1))
        pen.line(points.ravel().tolist(), fill=1, width=thickness, joint="curve")

    return _stamp_until(shape, amount, scratch)


def _blocks(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    size = np.array([shape[1], shape[0]])

    def block(pen: ImageDraw.ImageDraw) -> None:
        sides = np.maximum(1, rng.uniform(0.04, 0.09, 2) * size.min()).astype(int)
        corner = rng.integers(1 - sides, size)
        pen.rectangle([*corner.tolist(), *(corner + sides - 1).tolist()], fill=1)

    return _stamp_until(shape, amount, block)


def _text(shape: Shape, amount: float, rng: np.random.Generator) -> np.ndarray:
    """Lines of writing, whose strokes thicken until they cover `amount`."""
    from scipy.ndimage import distance_transform_edt

    height, width, _ = shape
    letter = max(9, min(height, width) // 13)
    font = ImageFont.load_default(letter)
    canvas = Image.new("L", (width, height))
    pen = ImageDraw.Draw(canvas)
    words = _SENTENCE.split()
    spacing = round(letter * max(1.2, 0.16 / amount))  # a line of writing inks about a sixth of its height
    for top in range(max(0, min(spacing, height) - letter) // 2 - letter // 4, height, spacing):
        line = np.resize(np.roll(words, -rng.integers(len(words))), width // letter + 2)
        pen.text((-int(rng.integers(letter)), top), " ".join(line), fill=255, font=font)
    ink = np.asarray(canvas)
    closeness = ink / 255 - distance_transform_edt(ink < 128) + 1e-3 * rng.random((height, width))
    return closeness >= np.quantile(closeness, 1 - amount)


_COLUMNS = "Share of columns hidden"
MASKS = {
    kind.name: kind
    for kind in (
        MaskKind(
            "values", "Random values", "Single values, lost in each band apart.", _values, 0.7, "Share of values hidden"
        ),
        MaskKind("pixels", "Random pixels", "Whole pixels, lost in every band at once.", _pixels, 0.6),
        MaskKind("text", "Text", "Lines of writing across the picture.", _text, 0.15),
        MaskKind("scratches", "Scratches", "Thin curved lines, as on an old print.", _scratches, 0.08),
        MaskKind("blocks", "Blocks", "Rectangles, as when packets are lost.", _blocks, 0.1),
        MaskKind("stripes", "Stripes", "Dead columns that differ from band to band.", _stripes, 0.3, _COLUMNS, True),
        MaskKind("dead-columns", "Dead columns", "The same columns, lost in every band.", _dead_columns, 0.1, _COLUMNS),
        MaskKind(
            "band-gap",
            "Gap in a run of bands",
            "A quarter of the scene, lost in neighbouring bands.",
            _band_gap,
            0.2,
            "Share of bands affected",
            True,
        ),
        MaskKind("clouds", "Clouds", "Ragged patches that hide every band.", _clouds, 0.08),
    )
}
