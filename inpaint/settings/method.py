"""The settings of the solver, and of where it runs."""

from dataclasses import dataclass

from inpaint.settings.declaration import Settings, Widget, setting
from inpaint.settings.domains import POSITIVE, SECONDS, SWITCH, TEXT, TILE, one_of, whole_number


@dataclass(frozen=True)
class MethodSettings(Settings):
    """How to fill. `engine.options.Options` checks these against the registry of solvers."""

    heading = "method"

    solver: str = setting("auto", TEXT, "a name from `inpaint solvers`", "NAME", widget=Widget("Solver"))
    regularizer: str | None = setting(None, TEXT, "for the solvers that take one", "NAME", widget=Widget("Regularizer"))
    loss: str = setting("square", TEXT, "square, or logistic for values of -1 and +1", "NAME")
    quality: str = setting(
        "default", one_of("fast", "default", "best"), "trades time for accuracy in Auto", widget=Widget("Quality")
    )
    seed: int = setting(
        0, whole_number(0), "the same seed gives the same made-up mask and the same fill", "N", widget=Widget("Seed")
    )
    strength: float | None = setting(
        None,
        POSITIVE,
        "in the data's units: the singular-value cut-off (the paper's lambda, but its square root for lsp), the bound "
        "tau for ffw, or the rank; by default it is chosen on held-out values",
        "X",
        widget=Widget("Strength", placeholder="Automatic"),
    )
    max_iterations: int | None = setting(
        None,
        whole_number(1),
        "stop after this many iterates, in each tile if tiled",
        "N",
        widget=Widget("Most iterations", "method", "No limit", parameter="iterations"),
    )
    time_limit: float | None = setting(None, SECONDS, "stop with the best fill so far", "SECONDS")
    modes: int | str = setting(
        "auto",
        one_of("auto", 2, 3),
        "how many unfoldings to regularize",
        widget=Widget("Unfoldings (D)", titles={"auto": "Automatic", 2: "2", 3: "3"}),
    )
    tile: int | bool | None = setting(
        None, TILE, "the side of the tiles, or 0 for none; by default large scenes are tiled", "N"
    )
    plain: bool = setting(
        False, SWITCH, "run the paper's algorithm alone at the given strength: no tuning, refit or post-processing"
    )


@dataclass(frozen=True)
class ScheduleSettings(Settings):
    """Where and when the tiles are filled. None of this changes the fill."""

    heading = "large scenes"

    workers: int | None = setting(
        None, whole_number(1), "how many tiles to fill at once here; by default one a core", "N"
    )
    scheduler: str | None = setting(None, TEXT, "fill the tiles on a Dask cluster, such as tcp://HOST:8786", "ADDRESS")
    restart: bool = setting(
        False, SWITCH, "discard the tiles of an unfinished run instead of resuming it", is_repeated=False
    )
