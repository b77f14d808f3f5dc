"""Make the sample files again: `python sample_images/generate.py`. Needs the `bench` extra."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from seasons import seasons

import inpaint
from inpaint.damage.finding.planting import plant_defects

FOLDER = Path(__file__).parent
SIDE = 320
SUPERSAMPLING = 4
BAYS, FLOORS = 5, 4

Colour = tuple[int, int, int]
STONE: Colour = (238, 228, 208)
SHADOW: Colour = (138, 88, 66)
IRON: Colour = (44, 46, 54)
WALLS: list[Colour] = [(226, 170, 112), (220, 156, 104), (212, 142, 96), (198, 124, 90)]
SHUTTERS: list[Colour] = [(52, 112, 110), (48, 96, 128), (52, 112, 110), (48, 96, 128), (52, 112, 110)]


class Bay:
    """One window's share of the wall, 64 units wide and 80 high, drawn from back to front."""

    def __init__(self, wall: Colour) -> None:
        self.image = Image.new("RGB", (64 * SUPERSAMPLING, 80 * SUPERSAMPLING), wall)
        self.wall = wall

    def box(self, left: float, top: float, right: float, bottom: float, colour: Colour) -> None:
        corners = np.array([left, top, right, bottom]) * SUPERSAMPLING - (0, 0, 1, 1)
        ImageDraw.Draw(self.image).rectangle(corners.tolist(), colour)

    def masonry(self) -> None:
        for top in range(8, 80, 8):
            self.box(0, top, 64, top + 0.75, shade(self.wall, 0.88))
        self.box(0, 0, 64, 4, STONE)
        self.box(0, 4, 64, 6, SHADOW)
        for left in range(1, 64, 4):
            self.box(left, 4, left + 2, 6.5, shade(STONE, 0.92))

    def window(self, lit: bool) -> None:
        self.box(19, 17, 45, 66, STONE)
        self.box(16, 16, 49, 18, SHADOW)
        self.box(15, 13, 49, 16, STONE)
        upper, lower = ((255, 226, 150), (232, 164, 78)) if lit else ((150, 190, 218), (36, 56, 84))
        for top in range(21, 64):
            red, green, blue = np.linspace(upper, lower, 43)[top - 21].astype(int).tolist()
            self.box(22, top, 42, top + 1, (red, green, blue))
        self.box(22, 21, 42, 23, shade(lower, 0.8))
        self.box(31.25, 21, 32.75, 64, STONE)
        for top in (33, 48):
            self.box(22, top, 42, top + 1, STONE)

    def shutters(self, colour: Colour) -> None:
        for left in (9, 45):
            self.box(left + 1.5, 22, left + 11.5, 65.5, shade(self.wall, 0.7))
            self.box(left, 20, left + 10, 64, colour)
            for top in range(23, 62, 3):
                self.box(left + 1.5, top, left + 8.5, top + 1, shade(colour, 0.62))

    def sill(self, balcony: bool) -> None:
        left, right = (7, 57) if balcony else (16, 48)
        self.box(left + 2, 69, right + 1, 72, shade(self.wall, 0.66))
        self.box(left, 66, right, 69, STONE)
        if balcony:
            self.box(left, 52, right, 53.5, IRON)
            for bar in np.linspace(left, right - 1, 15):
                self.box(bar, 52, bar + 1, 66, IRON)


def shade(colour: Colour, light: float) -> Colour:
    return round(colour[0] * light), round(colour[1] * light), round(colour[2] * light)


def facade() -> Image.Image:
    """A shuttered house front in evening light: rows and columns repeat, so its rank is low."""
    rng = np.random.default_rng(7)
    floors = []
    for floor in range(FLOORS):
        bays = [Bay(WALLS[floor]) for _ in range(BAYS)]
        for bay, shutter in zip(bays, SHUTTERS, strict=True):
            bay.masonry()
            bay.window(lit=rng.random() < 0.25)
            bay.shutters(shutter)
            bay.sill(balcony=floor % 2 == 1)
        floors.append(np.hstack([bay.image.reduce(SUPERSAMPLING) for bay in bays]))
    sunlight = np.outer(np.linspace(1.03, 0.93, SIDE), np.linspace(1.03, 0.92, SIDE))[..., None]
    grain = rng.normal(0, 1.0, (SIDE, SIDE, 1))
    return Image.fromarray(np.clip(np.vstack(floors) * sunlight + grain, 0, 255).round().astype(np.uint8))


def photographs() -> dict[str, Image.Image]:
    from skimage import data

    def reduced(pixels: np.ndarray, size: tuple[int, int]) -> Image.Image:
        return Image.fromarray(pixels).resize(size, Image.Resampling.LANCZOS)

    return {
        "astronaut": reduced(data.astronaut(), (SIDE, SIDE)),
        "brick": reduced(data.brick(), (SIDE, SIDE)),
        "cat": reduced(data.chelsea(), (384, 256)),
        "coffee": reduced(data.coffee(), (384, 256)),
        "rocket": reduced(data.rocket(), (384, 256)),
    }


def faulty_sensor(pines: inpaint.Scene) -> inpaint.Scene:
    """A corner of the scene in every seventh band, with made-up faults that nothing marks."""
    planted = plant_defects(pines.data[:64, :64, 2::7], seed=0)
    return inpaint.Scene.from_array(planted.data, wavelengths=pines.wavelengths[2::7])


def indian_pines() -> inpaint.Scene:
    from tensorly.datasets import load_indian_pines

    dataset = load_indian_pines()
    return inpaint.Scene.from_array(np.asarray(dataset.tensor).astype(np.uint16), wavelengths=dataset.ticks[1])


if __name__ == "__main__":
    for name, picture in {"facade": facade(), **photographs()}.items():
        picture.save(FOLDER / f"{name}.png", optimize=True)
    inpaint.save(FOLDER / "indian_pines.img", indian_pines(), overwrite=True)
    pines = inpaint.load(FOLDER / "indian_pines.hdr")
    inpaint.save(FOLDER / "faulty_sensor.img", faulty_sensor(pines))
    inpaint.save(FOLDER / "seasons.nc", seasons(pines))
