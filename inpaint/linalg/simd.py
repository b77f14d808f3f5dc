"""A vector of eight float32 for kernels.

LLVM will not vectorise a loop over a few columns whose count is known only at run time, and ranks are that small. These
operations spell the vectors out; LLVM lowers them to whatever the processor has. Offsets count elements from the start
of a C-contiguous float32 array, and are not checked.
"""

from importlib import import_module
from typing import Any

LANES = 8


def padded(columns: int) -> int:
    """Round a column count up to whole vectors."""
    return -(-columns // LANES) * LANES


class _Operation:
    """Stands for a function of `intrinsics`, which imports numba, until a kernel is compiled."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"Only a kernel can call {self._name}.")

    @property
    def _numba_type_(self) -> Any:
        return import_module("inpaint.linalg.intrinsics").type_of(self._name)


load, store, splat, multiply_add, total = map(_Operation, ("load", "store", "splat", "multiply_add", "total"))
