"""What a file says about its values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from inpaint.io.original import Original

Colour = Literal["grey", "rgb", "cmyk", "bands"]
AlphaKind = Literal["straight", "premultiplied", "mask"]


class Block(NamedTuple):
    """A piece of a file that is not understood, and is written back to the same format as it is."""

    format: str
    #: Its chunk name, marker or tag number.
    kind: str
    content: bytes
    #: What a note calls it.
    title: str


@dataclass(frozen=True)
class Metadata:
    """What a file holds besides its values. `save` writes as much of it as the target format can carry."""

    #: The name of the format that it was read from.
    format: str = "array"
    #: What the bands mean.
    colour: Colour = "bands"
    #: The value that stands for missing.
    nodata: float | None = None
    #: What `Scene.alpha` means. A "mask" outlines the scene, and what lies outside it is not counted as missing.
    alpha_kind: AlphaKind = "straight"
    #: The colour profile.
    icc_profile: bytes | None = field(default=None, repr=False)
    #: The EXIF block. Its orientation is already applied to the data.
    exif: bytes | None = field(default=None, repr=False)
    #: Dots an inch, across and down.
    dpi: tuple[float, float] | None = None
    #: The coordinate system, as WKT.
    crs: str | None = field(default=None, repr=False)
    #: The affine a, b, c, d, e, f, from (column, row) to the map.
    transform: tuple[float, ...] | None = None
    #: Each (row, column, x, y, z), in place of a transform.
    control_points: tuple[tuple[float, ...], ...] = ()
    #: Rational polynomial coefficients, by GDAL's names.
    rpcs: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: The file's own units, in which `fwhm` is given and wavelengths are saved.
    wavelength_units: str | None = None
    #: Each band's full width at half maximum.
    fwhm: tuple[float, ...] = ()
    #: Each band's name.
    band_names: tuple[str, ...] = ()
    #: The bands flagged in ENVI's `bbl`, counted from 0.
    bad_bands: tuple[int, ...] = ()
    #: Each band's factor from stored values to physical ones. It is carried along, and not applied.
    gains: tuple[float, ...] = ()
    #: What is added to each band after its gain.
    offsets: tuple[float, ...] = ()
    #: ENVI's order of values on disk: "bsq", "bil" or "bip".
    interleave: str | None = None
    #: The array's name in a file that can hold several.
    variable: str | None = None
    #: Other ENVI fields, as written.
    fields: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: Other GeoTIFF metadata, or NetCDF attributes.
    tags: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: How the scene was filled, if it was. Each format that can hold text stores it, under names that begin `inpaint_`.
    record: Mapping[str, str] = field(default_factory=dict)
    #: The red, green, blue and alpha of each code, where the one band holds codes.
    palette: tuple[tuple[int, ...], ...] = field(default=(), repr=False)
    #: The lowest and highest stored value that is valid. A fill is kept between them.
    valid_range: tuple[float, float] | None = None
    #: Each band's physical units.
    band_units: tuple[str, ...] = ()
    #: What each band shows, by GDAL's names, where `colour` does not say it all.
    band_colours: tuple[str, ...] = ()
    #: Each band's other GeoTIFF metadata.
    band_tags: tuple[Mapping[str, str], ...] = field(default=(), repr=False)
    #: GeoTIFF metadata in GDAL's other domains, by domain.
    domains: Mapping[str, Mapping[str, str]] = field(default_factory=dict, repr=False)
    #: The XMP packet. Its orientation is already applied to the data.
    xmp: bytes | None = field(default=None, repr=False)
    #: A picture's texts by keyword, such as "Copyright" or "Comment".
    text: Mapping[str, str] = field(default_factory=dict, repr=False)
    #: What else the file holds, such as a PNG's gamma or a JPEG's IPTC block.
    blocks: tuple[Block, ...] = field(default=(), repr=False)
    #: The encoding of an ENVI header that is not in Unicode.
    header_encoding: str | None = field(default=None, repr=False, compare=False)
    #: The file of which the scene is one variable, so that the others can be written back with it.
    original: Original | None = field(default=None, repr=False, compare=False)

    def repeated(self, dates: int, bands: int) -> Self:
        """Describe the layers of a folded series: the bands of each date in turn."""
        lists: dict[str, Any] = {name: getattr(self, name) * dates for name in BY_BAND}
        bad = tuple(date * bands + band for date in range(dates) for band in self.bad_bands)
        return replace(self, bad_bands=bad, **lists)

    def of_first(self, bands: int) -> Self:
        """Describe only the first bands."""
        lists: dict[str, Any] = {name: getattr(self, name)[:bands] for name in BY_BAND}
        return replace(self, bad_bands=tuple(band for band in self.bad_bands if band < bands), **lists)


#: The fields that have an item for each band, or none at all.
BY_BAND = ("fwhm", "band_names", "gains", "offsets", "band_units", "band_colours", "band_tags")
