"""What each variable is for, and what each of its axes means."""

import re

from inpaint.errors import InputError
from inpaint.io.formats.cf.store import Store, Variable
from inpaint.io.formats.layout import choose_band_axis, choose_variable
from inpaint.io.options import ReadOptions
from inpaint.io.scene import size_text

#: The letters for the axes of a variable. Any other axis has one item, and the letter `SINGLE`.
TIME, ROWS, COLUMNS, BANDS, SINGLE = "t", "y", "x", "b", "-"

_NAMES = {
    TIME: r"t|mt|.*times?(_?(counter|\d+))?|dates?|days?|months?|years?",
    ROWS: r"(.*_)?(y|lat|lats|latitudes?)(_.*|\d+)?|[rn]lat|ny|nj|j|ydim.*|yc|rows?|.*lines?|northing"
    r"|downtrack|along_?track|south_north|eta_rho",
    COLUMNS: r"(.*_)?(x|lon|lons|long|longitudes?)(_.*|\d+)?|[rn]lon|nx|ni|i|xdim.*|xc|col(umn)?s?|samples?|easting"
    r"|crosstrack|across_?track|west_east|xi_rho|pixels?",
    BANDS: r".*bands?|wavelengths?.*|wl|wvl|channels?|z|depth.?|lev|levels?|plev|height|altitude|layers?|rgb",
}
_STANDARD_NAMES = {
    TIME: "time",
    ROWS: "latitude|grid_latitude|projection_y.*",
    COLUMNS: "longitude|grid_longitude|projection_x.*",
}
_UNITS = {TIME: r"\w+ +since .*", ROWS: r"degrees?[ _]?n(orth)?", COLUMNS: r"degrees?[ _]?e(ast)?"}
_DEGREES = {ROWS: r"(nav_|x)?lat(itude)?s?(_rho)?", COLUMNS: r"(nav_|x)?lon(g|gitude)?s?(_rho)?"}
_POINTERS = ("coordinates", "bounds", "climatology", "grid_mapping", "cell_measures", "formula_terms")
_BOUNDS = re.compile(r".*_(bnds|bounds|vertices)", re.IGNORECASE)
_FLAGS = re.compile(r"(.*_)?(\w*mask|flags?|qa|qc|quality|scl|lsm)(_.*)?|land|sea|land_?sea", re.IGNORECASE)


def choose(store: Store, wanted: str | None) -> Variable:
    """The variable that was asked for, or the only one that holds data of its own."""
    arrays = {key: each for key, each in store.variables.items() if len(each.shape) > 1 and each.dtype.kind in "biufc"}
    if wanted is not None:
        wanted = wanted.lstrip("/")
        named = [key for key, each in arrays.items() if wanted in (each.name, key.replace("/", "."))]
        if wanted in arrays or len(named) == 1:
            return arrays.get(wanted) or arrays[named[0]]
    serving = _named_by(store, _POINTERS)
    data = {key: each for key, each in arrays.items() if key not in serving and not _locates(each)}
    if wanted in store.elsewhere or (store.elsewhere and not data):
        raise InputError(f"{store.name} keeps its values in other files, which are not read.")
    serving = _named_by(store, ("ancillary_variables",))
    main = {key: each for key, each in data.items() if key not in serving and not is_flags(each)}
    shapes = {key: each.shape for key, each in (main if main and wanted is None else data).items()}
    return arrays[choose_variable(store.name, shapes, wanted)]


def is_flags(variable: Variable) -> bool:
    """Whether it is a mask, or says how good the values are."""
    standard_name = variable.text("standard_name")
    return bool(_FLAGS.fullmatch(variable.name) or _FLAGS.fullmatch(standard_name) or variable.text("flag_masks"))


def is_degrees(variable: Variable, role: str) -> bool:
    """Whether it holds true latitudes (for `ROWS`) or longitudes (for `COLUMNS`)."""
    return bool(
        re.fullmatch(_UNITS[role], variable.text("units").lower())
        or re.fullmatch(_DEGREES[role], variable.name.lower())
        or variable.text("standard_name") == _STANDARD_NAMES[role].partition("|")[0]
    )


def axes_of(store: Store, variable: Variable, options: ReadOptions, bands: int = 0) -> tuple[str, tuple[str, ...]]:
    """Return a letter for each axis, and notes. `bands` is the number of wavelengths that the file lists."""
    shape, name = variable.shape, f"{variable.key} in {store.name}"
    roles = [_role(store, variable, axis) for axis in range(len(shape))]
    for role in (TIME, ROWS, COLUMNS, BANDS):  # Of two claims, such as a forecast's two times, the longer axis wins.
        claims = sorted((axis for axis in range(len(shape)) if roles[axis] == role), key=lambda axis: -shape[axis])
        for axis in claims[1:]:
            roles[axis] = ""
    needed = [role for role in (ROWS, COLUMNS) if role not in roles]
    free = [axis for axis, role in enumerate(roles) if not role]
    for axis in [axis for axis in free if shape[axis] == 1]:
        if len(free) > len(needed):
            free.remove(axis)
            roles[axis] = SINGLE
    if len(free) > len(needed) and BANDS in roles and shape[roles.index(BANDS)] == 1:
        roles[roles.index(BANDS)] = SINGLE
    notes: tuple[str, ...] = ()
    if len(free) == len(needed) + 1 and BANDS not in roles:
        sides = tuple(shape[axis] for axis in free)
        if len(free) < 3:
            position = 0
        elif sides.count(bands) == 1 and options.band_axis is None:
            position = sides.index(bands)
        else:
            position, notes = choose_band_axis(name, sides, options)
        roles[free.pop(position)] = BANDS
    if len(free) != len(needed):
        listed = ", ".join(dimension.rpartition("/")[2] or "unnamed" for dimension in variable.dimensions)
        raise InputError(
            f"{name} is {size_text(shape)} ({listed}), but a scene has rows and columns, "
            "and at most one axis of dates and one of bands."
        )
    for axis, role in zip(free, needed, strict=True):
        roles[axis] = role
    return "".join(roles), notes


def _role(store: Store, variable: Variable, axis: int) -> str:
    if coordinate := store.coordinate(variable, axis):
        declared = {"T": TIME, "Y": ROWS, "X": COLUMNS, "Z": BANDS}.get(coordinate.text("axis").upper())
        if role := declared or _matching(_UNITS, coordinate.text("units")):
            return role
        if role := _matching(_STANDARD_NAMES, coordinate.text("standard_name")):
            return role
        if coordinate.dtype.kind == "M":
            return TIME
        if role := _matching(_NAMES, coordinate.name):
            return role
    name = variable.dimensions[axis].rpartition("/")[2].lower()
    if name in ("height", "width") and {"height", "width"} <= set(variable.dimensions):
        return ROWS if name == "height" else COLUMNS
    return COLUMNS if name == "pixels_per_line" else _matching(_NAMES, name)


def _matching(patterns: dict[str, str], text: str) -> str:
    return next((role for role, pattern in patterns.items() if re.fullmatch(pattern, text.lower())), "")


def _named_by(store: Store, attributes: tuple[str, ...]) -> set[str]:
    named = (
        store.find(word, variable)
        for variable in store.variables.values()
        for attribute in attributes
        for word in variable.text(attribute).split()
    )
    return {variable.key for variable in named if variable}


def _locates(variable: Variable) -> bool:
    """Whether it says where values are, though no attribute points to it."""
    group = variable.key.lower().rpartition("/")[0].rpartition("/")[2]
    in_location_group = group in ("location", "geolocation fields", "navigation_data")
    is_coordinate = is_degrees(variable, ROWS) or is_degrees(variable, COLUMNS)
    return in_location_group or is_coordinate or bool(_BOUNDS.fullmatch(variable.name))
