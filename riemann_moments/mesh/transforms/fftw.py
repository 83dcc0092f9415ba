"""FFTW plans for single lines, which fourier.f90 runs.

The library is the one that pyFFTW ships or links. Plans are estimated, never timed, and made
without the wisdom that FFTW has gathered from other plans. So every process makes the same ones,
and a restart reproduces a run's bits.
"""

import contextlib
import ctypes
import ctypes.util
import functools
import importlib.machinery
import importlib.util
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from ...backend.library import INTEGER, POINTER, library, zeros

FORWARD, BACKWARD, ESTIMATE = -1, 1, 1 << 6

# FFTW's planner is not thread-safe. A fork waits for it, or the child would find it locked.
_planner = threading.Lock()
os.register_at_fork(
    before=_planner.acquire, after_in_parent=_planner.release, after_in_child=_planner.release
)


class Plan(ctypes.Structure):
    """What the Fortran needs for a transform: FFTW's function, its plan, and the buffer's pitch."""

    _fields_ = (("execute", POINTER), ("plan", POINTER), ("pitch", INTEGER))


class SymbolInfo(ctypes.Structure):
    """The answer of the C library's dladdr: the file that a symbol comes from, and more."""

    _fields_ = (("file", ctypes.c_char_p), ("rest", POINTER * 3))


def _shared_fftw() -> ctypes.CDLL:
    library()  # first, or pyFFTW's own OpenMP may pin this thread and leave ours one core
    package = importlib.util.find_spec("pyfftw")
    folders = package.submodule_search_locations if package else None
    extension = importlib.machinery.PathFinder.find_spec("pyfftw", folders or [])
    found = ctypes.CDLL(extension.origin if extension else None)
    if not hasattr(found, "fftw_plan_dft_1d"):
        found = ctypes.CDLL(ctypes.util.find_library("fftw3"))
    if not hasattr(found, "fftw_plan_dft_1d"):
        raise ImportError("FFTW was not found, in pyfftw or on the system; install libfftw3")
    return found


def _private_copy(shared: ctypes.CDLL) -> ctypes.CDLL:
    """The library loaded once more, from memory, with a planner of its own. Linux only.

    A user's thread may be inside the shared planner at any time, and our lock would not know.
    """
    info = SymbolInfo()
    if not ctypes.CDLL(None).dladdr(shared.fftw_plan_dft_1d, ctypes.byref(info)):
        raise OSError("FFTW's file is unknown")
    code = Path(os.fsdecode(info.file)).read_bytes()
    # It stays open, because the loader would take another file under this number for the same.
    memory = Path(f"/proc/self/fd/{os.memfd_create('fftw')}")
    memory.write_bytes(code)
    return ctypes.CDLL(str(memory))


@functools.cache
def _fftw() -> ctypes.CDLL:
    shared = _shared_fftw()
    try:
        return _private_copy(shared)
    except (AttributeError, OSError):
        return shared


@contextlib.contextmanager
def _without_wisdom(fftw: ctypes.CDLL) -> Iterator[None]:
    """Set aside what the planner has learnt, which it would prefer even to an estimate."""
    fftw.fftw_export_wisdom_to_string.restype = POINTER
    wisdom = POINTER(fftw.fftw_export_wisdom_to_string())
    fftw.fftw_forget_wisdom()
    if hasattr(fftw, "fftw_plan_with_nthreads"):
        fftw.fftw_plan_with_nthreads(1)  # pyFFTW sets its own number before each plan
    try:
        yield
    finally:
        fftw.fftw_forget_wisdom()
        fftw.fftw_import_wisdom_from_string(wisdom)
        ctypes.CDLL(None).free(wisdom)


def pitch(length: int) -> int:
    """Complex numbers between buffered lines: whole cache lines, and an odd number of them."""
    cache_lines = -(-length // 4)
    return 4 * (cache_lines | 1)


@functools.cache
def plan(kind: str, length: int, direction: int | None = None) -> Plan:
    """`kind` is dft, dft_r2c or dft_c2r."""
    buffer = zeros(2, pitch(length), dtype=complex)
    source, target = (POINTER(line.ctypes.data) for line in buffer)
    sign = [] if direction is None else [direction]
    with _planner:
        fftw = _fftw()
        make = getattr(fftw, f"fftw_plan_{kind}_1d")
        make.restype = POINTER
        with _without_wisdom(fftw):
            made = make(length, source, target, *sign, ESTIMATE)
    execute = ctypes.cast(getattr(fftw, f"fftw_execute_{kind}"), POINTER)
    return Plan(execute, made, pitch(length))
