"""`inpaint solvers`: the registry, for people or for scripts."""

from argparse import Namespace

from inpaint.cli import console
from inpaint.solvers import SOLVERS

_FIELDS = ("name", "title", "summary", "group", "regularizers", "losses", "strength_label", "takes_modes")
#: By JSON key. The keys are released, so they outlive the attributes' names.
_ATTRIBUTES = {name: name for name in _FIELDS} | {"fills_blind": "is_spatial"}


def run(arguments: Namespace) -> int:
    if arguments.json:
        console.show_json(
            [{key: getattr(info, name) for key, name in _ATTRIBUTES.items()} for info in SOLVERS.values()]
        )
        return console.OK
    width = max(map(len, SOLVERS)) + 2
    for group in dict.fromkeys(info.group for info in SOLVERS.values()):
        console.show(f"{group}:")
        for info in (info for info in SOLVERS.values() if info.group == group):
            console.show(f"  {info.name:<{width}}{info.summary}")
            if len(info.regularizers) > 1:
                console.show(f"  {'':<{width}}--regularizer {', '.join(info.regularizers)}")
    return console.OK
