"""Finding the data file of a header, and the header of a data file."""

from pathlib import Path

DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".envi", ".bin", ".sli", ".cube", ".hyspex")
# Files that travel with a raster and are never its data.
SIDECAR_SUFFIXES = (
    *(".hdr", ".msk", ".prj", ".tfw", ".tifw", ".blw", ".wld", ".stx", ".sta", ".clr", ".enp"),
    *(".xml", ".aux", ".ovr", ".rrd", ".txt", ".md", ".json", ".csv", ".log", ".pdf", ".db"),
)
_OWN_HEADER_SUFFIXES = (
    *(".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".gif", ".heic", ".heif"),
    *(".npy", ".npz", ".mat", ".zip", ".lan", ".gtiff", ".jpe", ".jfif", ".hif", ".avif", ".jp2", ".j2k", ".hgt"),
    *(".nc", ".nc4", ".nc3", ".cdf", ".netcdf", ".h5", ".hdf5", ".he5", ".hdf", ".tar", ".tgz"),
)


def find_header(data: Path) -> Path | None:
    """`scene.img.hdr` or `scene.hdr`, in any letter case."""
    if not could_be_data(data):
        return None
    unzipped = data.with_suffix("") if data.suffix.lower() == ".gz" else data
    for stem in (data.name, unzipped.name, unzipped.stem):
        if found := find_sibling(data, f"{stem}.hdr"):
            return found
    return None


def find_data(header: Path) -> list[Path]:
    """The files that a header may describe, the usual names first."""
    stem = header.stem.lower()
    ranked = []
    for path in header.parent.iterdir():
        name = path.name.lower().removesuffix(".gz")
        if stem not in (name, Path(name).stem) or not path.is_file() or path.suffix.lower() in SIDECAR_SUFFIXES:
            continue
        suffix = name.removeprefix(stem)
        if (own := find_header(path)) and own.samefile(header):
            ranked.append((DATA_SUFFIXES.index(suffix) if suffix in DATA_SUFFIXES else len(DATA_SUFFIXES), path))
    return [path for _, path in sorted(ranked)]


def find_sibling(path: Path, name: str) -> Path | None:
    if path.with_name(name).is_file():
        return path.with_name(name)
    return next((other for other in sorted(path.parent.iterdir()) if _is_file_named(other, name)), None)


def _is_file_named(path: Path, name: str) -> bool:
    return path.name.lower() == name.lower() and path.is_file()


def could_be_data(path: Path) -> bool:
    """A preview such as `scene.png` often lies beside `scene.hdr`, and is not its data."""
    return path.suffix.lower() not in _OWN_HEADER_SUFFIXES
