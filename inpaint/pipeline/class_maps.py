"""Recognise a class map, whose gaps may only get codes that it has."""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Self

import numpy as np

from inpaint.damage.classes import MOST_IF_UNDECLARED, Census
from inpaint.errors import InputError
from inpaint.io.raster import Raster, Window
from inpaint.notes import Note, OptionName
from inpaint.pipeline.opening import is_photograph
from inpaint.pipeline.selection import Selection

_MOST_CLASSES = 256
#: A palette picture with more colours than this is a photograph or a drawing.
_MOST_IN_A_PICTURE = 32
_OPTION = OptionName("class_map", "class_map")


class ClassNote(Enum):
    RECOGNISED = (
        "This was taken for a class map, because {evidence}: each gap gets one of its {count} codes. "
        "If the values are measurements, set {option} to no."
    )
    A_SCALE = (
        "The colour table was taken for a scale, so gaps get numbers in between. For classes, set {option} to yes."
    )
    AS_ASKED = "As this is a class map, each gap gets one of its {count} codes."


class Refusal(Enum):
    NOT_CLASSES = "A class map has one band and at most {most} codes, and {name} has more; leave out {option}."


@dataclass(frozen=True, eq=False)
class ClassMap:
    #: The codes that are observed, in order.
    codes: np.ndarray
    note: Note
    #: The band of codes, if the scene shows them as the colours of a palette.
    paletted: Raster | None = None
    #: Whether the codes are a measurement after all, which its palette only colours. They are then filled as numbers.
    is_a_scale: bool = False

    def read(self, window: Window, part: Selection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A window's codes, which of them are to be filled, and which are observed."""
        return _codes_in(self.paletted, window, part)

    def shown(self, places: np.ndarray, codes: np.ndarray, bands: int) -> tuple[np.ndarray, np.ndarray]:
        """Codes at flat places, as the places and the values of a scene of `bands`."""
        if self.paletted is None:
            return places, codes
        colours = np.array(self.paletted.metadata.palette).take(codes.astype(np.intp), axis=0, mode="clip")[:, :bands]
        return (places[:, None] * bands + np.arange(bands)).ravel(), colours.ravel()

    def thinned(self, stride: int) -> Self:
        if self.paletted is None:
            return self
        codes = self.paletted.read().data[::stride, ::stride]
        return replace(self, paletted=Raster.in_memory(codes, self.paletted.metadata))


def palette_codes(raster: Raster, choice: str) -> Raster | None:
    """The codes behind a palette picture, if it may be a class map."""
    if raster.codes is None or choice == "yes" or not is_photograph(raster):
        return raster.codes
    if choice == "no":
        return None
    census = Census(_MOST_IN_A_PICTURE)
    for window in raster.codes.strips():
        scene = raster.codes.read(window)
        census.add(scene.data, ~scene.missing)
    return raster.codes if census.looks_like_classes else None


class ClassSurvey:
    """Gathers the observed codes strip by strip, and gives up once there are too many."""

    def __init__(self, raster: Raster, paletted: Raster | None, choice: str) -> None:
        self._raster, self._paletted, self._choice = raster, paletted, choice
        self._declared = _declaration(raster, paletted)
        self._census = Census(_MOST_CLASSES if self._declared or choice == "yes" else MOST_IF_UNDECLARED)
        if not paletted and (choice == "no" or raster.shape[2] > raster.dates):
            self._census.codes = None

    @property
    def is_open(self) -> bool:
        """Whether the scene may yet be a class map."""
        return self._census.codes is not None

    def add(self, window: Window, part: Selection) -> None:
        if self.is_open:
            codes, _, observed = _codes_in(self._paletted, window, part)
            self._census.add(codes, observed)

    def class_map(self) -> ClassMap | None:
        codes = self._census.codes
        if codes is None and self._choice == "yes":
            raise InputError(Note(Refusal.NOT_CLASSES, most=_MOST_CLASSES, name=self._raster.name, option=_OPTION))
        is_a_scale = codes is None or self._choice == "no" or self._census.looks_like_a_scale
        if self._paletted and self._choice != "yes" and is_a_scale:
            return ClassMap(np.empty(0), Note(ClassNote.A_SCALE, option=_OPTION), self._paletted, is_a_scale=True)
        if codes is None or not len(codes):
            return None
        if self._choice == "yes":
            return ClassMap(codes, Note(ClassNote.AS_ASKED, count=len(codes)), self._paletted)
        if self._declared or self._census.looks_like_classes:
            evidence = self._declared or "it holds a few whole numbers, in patches"
            note = Note(ClassNote.RECOGNISED, evidence=evidence, count=len(codes), option=_OPTION)
            return ClassMap(codes, note, self._paletted)
        return None


def _declaration(raster: Raster, paletted: Raster | None) -> str | None:
    """How the file itself says that it holds classes, if it does."""
    metadata = raster.metadata
    if paletted or metadata.palette:
        return "it has a colour table"
    if "classification" in metadata.fields.get("file type", "").lower() or "flag_values" in metadata.tags:
        return "its header says so"
    return None


def _codes_in(paletted: Raster | None, window: Window, part: Selection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if paletted is None:
        return part.scene.data, part.missing, part.observed
    missing, observed = np.atleast_3d(part.missing.any(axis=2)), np.atleast_3d(part.observed.all(axis=2))
    return paletted.read(window).data, missing, observed
