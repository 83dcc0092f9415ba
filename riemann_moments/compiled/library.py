"""Loads the shared library and converts arguments for it."""

import ctypes
import functools
import importlib.util
import os
from typing import Any

import numpy as np

INTEGER, REAL, POINTER = ctypes.c_int64, ctypes.c_double, ctypes.c_void_p
BATCH = 32  # cells that the sparse products handle at once
SLACK = 256  # the kernels read whole batches, so a little past either end of an array


@functools.cache
def library() -> ctypes.CDLL:
    spec = importlib.util.find_spec(f"{__package__}.kernels")
    if spec is None or spec.origin is None:
        raise ImportError("the Fortran kernels are not built; run `pip install .` in the project")
    # OpenMP reads this once, on loading. Its default spins for milliseconds after each loop,
    # which stalls a run badly when it shares its cores.
    chosen = {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys()
    if chosen:
        return ctypes.CDLL(spec.origin)
    os.environ["GOMP_SPINCOUNT"] = "10000"
    try:
        return ctypes.CDLL(spec.origin)
    finally:
        del os.environ["GOMP_SPINCOUNT"]


def _argument(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return POINTER(value.ctypes.data)
    if isinstance(value, float):
        return REAL(value)
    if isinstance(value, int):
        return INTEGER(value)
    return ctypes.byref(value)


def call(name: str, *arguments: Any) -> None:
    """Numbers go by value; arrays and structures by reference."""
    getattr(library(), "rm_" + name)(*map(_argument, arguments))


def zeros(*shape: int, dtype: type = float) -> np.ndarray:
    """An array that starts on a cache line and has slack around it."""
    size = int(np.prod(shape))
    memory: np.ndarray = np.zeros(size + 2 * SLACK + 8, dtype)
    start = SLACK + -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)
