"""Saving a scene, to a path or as bytes to download."""

import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

from inpaint.errors import InpaintWarning, InputError
from inpaint.io import atomic, catalogue, fitting
from inpaint.io.catalogue import Format
from inpaint.io.formats import pairs, sidecars, srtm
from inpaint.io.raster import Raster
from inpaint.io.scene import Scene
from inpaint.io.staging import plain_name
from inpaint.notes import Note, OptionName

OVERWRITE = OptionName("overwrite", "the overwrite option")


class Refusal(Enum):
    IS_AN_INPUT = "{path} is an input; choose another output name, or ask for it with {option}."


@dataclass(frozen=True)
class Download:
    """A file in memory: its name, bytes and MIME type, and notes on what its format could not carry."""

    name: str
    data: bytes
    mime: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Target:
    """An output path that has been checked. `companions` are the files that belong beside it."""

    path: Path
    kind: Format
    companions: tuple[Path, ...]
    notes: tuple[str, ...]
    #: Where an ENVI header goes.
    header: Path | None = None

    def write(self, raster: Raster, scratch: Path | None = None) -> None:
        with self.drafted(raster, scratch):
            pass

    @contextmanager
    def drafted(self, raster: Raster, scratch: Path | None = None) -> Iterator[None]:
        """Write now, and take the name only if the block ends well."""
        assert self.kind.write is not None
        with atomic.draft_of(self.path, [path.name for path in self.companions], scratch) as draft:
            self.kind.write(draft, fitting.fitted(self.kind, raster))
            if fitting.is_placed_by_sidecar(self.kind, raster):
                sidecars.write_aux_xml(draft, raster.metadata.crs, raster.metadata.transform)
            if self.header:
                draft.with_suffix(".hdr").rename(draft.with_name(self.header.name))
            yield


def save(path: str | os.PathLike[str], scene: Scene, *, overwrite: bool = False) -> Path:
    """Write a scene in the format that the suffix names, atomically, and return the path of its values.

    A format that cannot hold the values raises `InputError`; one that loses metadata or precision issues an
    `InpaintWarning`. The files that the scene was read from are replaced only if `overwrite` is set.

    Examples
    --------
    >>> import inpaint
    >>> from inpaint.io.samples import SAMPLES
    >>> path = inpaint.save("pines.tif", SAMPLES["indian-pines"].load())
    >>> len(inpaint.load(path).wavelengths)
    200
    """
    if not isinstance(scene, Scene):
        raise InputError("save takes a Scene: pass scene.with_data(array), or Scene.from_array(array).")
    raster = fitting.as_raster(scene)
    target = check_target(Path(path), raster, overwrite=overwrite)
    for note in target.notes:
        warnings.warn(note, InpaintWarning, stacklevel=2)
    target.write(raster)
    return target.path


def check_target(path: Path, raster: Raster, *, overwrite: bool = False, inputs: Iterable[Path] = ()) -> Target:
    """Refuse an output that could not be written, could not hold the scene, or would replace an input."""
    path = path.expanduser()
    atomic.check_writable(path)
    kind = _format_for(path.suffix, raster)
    if path.is_symlink():
        path = path.resolve()
    named_header = path if path.suffix.lower() == ".hdr" else None
    path = _data_path_for(path) if named_header else path
    if kind is catalogue.SRTM:
        srtm.check_name(path.name, raster)
    header, beside = None, sidecars.describing(path)
    if kind is catalogue.ENVI:
        names = path.with_suffix(".HDR" if path.suffix.isupper() else ".hdr").name, f"{path.name}.hdr"
        existing = [found for name in names if (found := pairs.find_sibling(path, name))]
        header = named_header or next(iter(existing), path.with_name(names[0]))
        beside += [header, *existing]
    companions = tuple(dict.fromkeys(beside))
    if not overwrite:
        for output in (path, *companions):
            check_not_an_input(output, [*raster.sources, *inputs])
        if kind is catalogue.ENVI:
            _check_header_is_free(path)
    return Target(path, kind, companions, fitting.loss_notes(kind, raster), header)


def check_not_an_input(path: Path, inputs: Iterable[Path]) -> None:
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(Note(Refusal.IS_AN_INPUT, path=path, option=OVERWRITE))


def output_formats(scene: Scene) -> dict[str, str]:
    """The titles, by suffix, of the formats that can hold the scene. The first is the lossless default.

    Examples
    --------
    >>> from inpaint.io.samples import SAMPLES
    >>> formats = output_formats(SAMPLES["cat"].load())
    >>> next(iter(formats)), formats[".jpg"]
    ('.png', 'JPEG (lossy)')
    """
    kinds = fitting.suitable_formats(fitting.as_raster(scene))
    return {kind.suffixes[0]: f"{kind.name} ({'lossy' if kind.is_lossy else kind.suffixes[0]})" for kind in kinds}


def default_name(raster: Raster, suffix: str | None = None) -> str:
    kind = fitting.suitable_formats(raster)[0]
    name = Path(raster.name.removesuffix(".gz"))
    if catalogue.BY_SUFFIX.get(name.suffix.lower()) in catalogue.ARCHIVES:
        name = Path(name.stem if Path(name.stem).suffix.lower() in catalogue.BY_SUFFIX else name)
    keeps_its_suffix = name.suffix.lower() in kind.suffixes and kind.name == raster.metadata.format
    return f"{name.stem}_filled{suffix or (name.suffix if keeps_its_suffix else kind.suffixes[0])}"


def encode(scene: Scene, suffix: str | None = None) -> Download:
    """The scene as one file to download. A format of several files comes as a zip.

    Examples
    --------
    >>> from inpaint.io.samples import SAMPLES
    >>> download = encode(SAMPLES["cat"].load(), ".tif")
    >>> download.name, download.mime
    ('cat_filled.tif', 'image/tiff')
    """
    raster = fitting.as_raster(scene)
    with TemporaryDirectory(prefix="inpaint-") as folder:
        target = check_target(Path(folder, plain_name(default_name(raster, suffix))), raster)
        target.write(raster)
        written = sorted(Path(folder).iterdir())
        if len(written) == 1:
            return Download(target.path.name, target.path.read_bytes(), target.kind.mime, target.notes)
        content = BytesIO()
        with ZipFile(content, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for path in written:
                archive.write(path, path.name)
        return Download(f"{target.path.stem}.zip", content.getvalue(), "application/zip", target.notes)


def _format_for(suffix: str, raster: Raster) -> Format:
    kind = catalogue.BY_SUFFIX.get(suffix.lower())
    unknown = f"No format goes by the suffix {suffix!r}" if suffix else "The output's name has no suffix"
    if kind is None or (unknown := fitting.obstacle(kind, raster) or ""):
        suitable = [other.suffixes[0] for other in fitting.suitable_formats(raster)]
        raise InputError(f"{unknown}; use one of {', '.join(suitable)}.")
    return kind


def _data_path_for(header: Path) -> Path:
    existing = [path for path in pairs.find_data(header) if path.suffix.lower() in pairs.DATA_SUFFIXES]
    if header.exists() and existing:
        return existing[0]
    has_own_suffix = Path(header.stem).suffix.lower() in catalogue.ENVI.suffixes
    return header.with_suffix("" if has_own_suffix else ".IMG" if header.suffix.isupper() else ".img")


def _check_header_is_free(data: Path) -> None:
    header = pairs.find_sibling(data, data.with_suffix(".hdr").name)
    owners = [*pairs.find_data(header), *filter(None, [pairs.find_tiff(header)])] if header else []
    if owners and not any(data.exists() and data.samefile(owner) for owner in owners):
        raise InputError(f"{header} is the header of {owners[0].name}; choose another output name.")
