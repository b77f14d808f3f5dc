"""Wavelengths between a file's own units and nanometres."""

from collections.abc import Sequence

import numpy as np

_NANOMETRES_IN = {
    **dict.fromkeys(("nm", "nanometer"), 1.0),
    **dict.fromkeys(("um", "μm", "micrometer", "micron"), 1e3),
    **dict.fromkeys(("mm", "millimeter"), 1e6),
    **dict.fromkeys(("cm", "centimeter"), 1e7),
    **dict.fromkeys(("m", "meter"), 1e9),
    "angstrom": 0.1,
}
_NANOMETRES_TIMES = {"wavenumber": 1e7, "cm-1": 1e7, "ghz": 299_792_458.0, "mhz": 299_792_458e3}
_SHORTEST_IN_NANOMETRES = 100


def to_nanometres(values: Sequence[float], units: str | None) -> tuple[np.ndarray | None, str | None, tuple[str, ...]]:
    """Return the wavelengths in nanometres (None if the values are not wavelengths), their units and any note."""
    centres = np.asarray(values, float)
    if not centres.size or not np.isfinite(centres).all() or _key(units) == "index":
        return None, None, ()
    notes: tuple[str, ...] = ()
    if units is None or _key(units) not in _NANOMETRES_IN | _NANOMETRES_TIMES:
        units = "Micrometers" if centres.max() < _SHORTEST_IN_NANOMETRES else "Nanometers"
        notes = (f"The wavelengths have no known units, and were taken as {units.lower()} from their size.",)
    if _key(units) in _NANOMETRES_IN:
        return centres * _NANOMETRES_IN[_key(units)], units, notes
    return (_NANOMETRES_TIMES[_key(units)] / centres, units, notes) if centres.all() else (None, None, ())


def from_nanometres(wavelengths: np.ndarray, units: str | None) -> tuple[list[str], str]:
    """Return the wavelengths as text in `units`, or in nanometres if those are unknown, and the units used."""
    if units is None or _key(units) not in _NANOMETRES_IN | _NANOMETRES_TIMES:
        units = "Nanometers"
    key, centres = _key(units), np.asarray(wavelengths, float)
    values = centres / _NANOMETRES_IN[key] if key in _NANOMETRES_IN else _NANOMETRES_TIMES[key] / centres
    return [f"{value:.15g}" for value in values], units


def _key(units: str | None) -> str:
    return (units or "").strip("{}\"' ").casefold().replace("metre", "meter").removesuffix("s")
