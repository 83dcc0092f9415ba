"""Loads the shared library, and makes arrays that its kernels can read."""

import ctypes
import functools
import importlib.util
import os
import threading

import numpy as np

from .processor import check_processor

INTEGER, REAL, POINTER = ctypes.c_int64, ctypes.c_double, ctypes.c_void_p
BATCH = 32  # cells that the sparse products handle at once
SLACK = 256  # the kernels read whole batches, so a little past either end of an array
OMP_PAUSE_SOFT = 1
_loading = threading.Lock()  # loading edits the environment


@functools.cache
def library() -> ctypes.CDLL:
    """The compiled kernels, once it is known that this processor can run them."""
    spec = importlib.util.find_spec(f"{__package__}.kernels")
    if spec is None or spec.origin is None:
        raise ImportError("the Fortran kernels are not built; run `pip install .` in the project")
    with _loading:
        kernels = _load(spec.origin)
    check_processor(kernels)
    # A forked child has none of OpenMP's threads, and would wait for them for ever. So end them
    # before a fork; each process starts new ones when it next needs them.
    if hasattr(kernels, "omp_pause_resource_all"):
        os.register_at_fork(before=lambda: kernels.omp_pause_resource_all(OMP_PAUSE_SOFT))
    return kernels


def _load(path: str) -> ctypes.CDLL:
    # OpenMP reads this once, on loading. Its default spins for milliseconds after each loop,
    # which stalls a run badly when it shares its cores.
    if {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys():
        return ctypes.CDLL(path)
    os.environ["GOMP_SPINCOUNT"] = "10000"
    try:
        return ctypes.CDLL(path)
    finally:
        del os.environ["GOMP_SPINCOUNT"]


def zeros(*shape: int, dtype: type = float) -> np.ndarray:
    """An array that starts on a cache line and has slack around it."""
    size = int(np.prod(shape))
    memory: np.ndarray = np.zeros(size + 2 * SLACK + 8, dtype)
    bytes_to_cache_line = -memory.ctypes.data % 64
    start = SLACK + bytes_to_cache_line // memory.itemsize
    return memory[start : start + size].reshape(shape)
