"""Copy the numeric arrays of a version 5 MATLAB file into an .npz: `python matlab_child.py IN OUT LIMIT`.

SciPy's reader crashes the interpreter on some damaged files, so it runs in a process of its own.
"""

import errno
import sys
from collections.abc import Iterator, Mapping
from math import prod
from typing import Any

import numpy as np
import scipy.io

TOO_LARGE = 3
SHORTAGES = {4: errno.ENOMEM, 5: errno.ENOSPC}  # by exit code
RECORD = "inpaint_record"
CLASSES = {"double": "f8", "single": "f4", "logical": "u1"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def numeric(variables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    """The arrays of numbers, with those inside a struct named `struct.field`."""
    for name, value in variables.items():
        if not isinstance(value, np.ndarray) or name.startswith("__"):
            continue
        if value.dtype.names and value.size == 1:
            yield from numeric({field: value[field].item() for field in value.dtype.names}, f"{prefix}{name}.")
        elif prefix + name == RECORD:
            yield name, np.frombuffer("".join(map(str, value.ravel())).encode(), np.uint8)
        elif value.dtype.kind in "biufc":
            yield prefix + name, value


def main(source: str, target: str, limit: str) -> int:
    entries = scipy.io.whosmat(source)
    listed = [entry for entry in entries if entry[2] in (*CLASSES, "struct") or entry[0] == RECORD]
    if sum(prod(shape) * np.dtype(CLASSES.get(kind, "u1")).itemsize for _, shape, kind in listed) > int(limit):
        return TOO_LARGE
    arrays = dict(numeric(scipy.io.loadmat(source, variable_names=[name for name, _, _ in listed])))
    if sum(array.nbytes for array in arrays.values()) > int(limit):
        return TOO_LARGE
    # The prefix keeps a variable's name from being taken for an argument.
    named: dict[str, Any] = {f"_{name}": array for name, array in arrays.items()}
    np.savez(target, names=[name for name, _, _ in entries], **named)
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except MemoryError:
        sys.exit(4)
    except OSError as error:
        sys.exit(5 if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT) else 1)
