"""Real orthonormal modes along one axis, in which differences are diagonal.

With θ = `angles`, and x the position in cells from the lower end:

    kind      closed axis    periodic axis                  values sit at
    EVEN      cos θx         cos θ(x − ½) + sin θ(x − ½)    cell centres
    ODD       sin θx         sin θ(x − ½) − cos θ(x − ½)    cell centres
    FACES     sin θx         sin θ(x − ½) − cos θ(x − ½)    lower faces

The difference of a FACES mode across a cell is 2 sin(θ/2) times its EVEN mode. On a closed axis
sin θx vanishes for mode 0: FACES leaves that slot empty, and ODD keeps the sawtooth there.
"""

import ctypes
import enum
import functools
from collections.abc import Callable

import numpy as np

from ...backend.bridge import Routine, complexes
from ...backend.library import INTEGER, POINTER, REAL
from . import fftw
from .fourier import GROUP


class Kind(enum.IntEnum):
    """The families of modes that the table above defines."""

    EVEN = enum.auto()
    ODD = enum.auto()
    FACES = enum.auto()


def angles(cells: int, periodic: bool) -> np.ndarray:
    return (2 if periodic else 1) * np.pi * np.arange(cells) / cells


@functools.lru_cache(maxsize=16)
def mode_matrix(cells: int, periodic: bool, kind: Kind) -> np.ndarray:
    """The modes as rows. This is the definition, which real_lines.f90 applies faster."""
    x = np.arange(cells) + (0 if kind is Kind.FACES else 0.5)
    theta = angles(cells, periodic)[:, None]
    if periodic:
        sine, cosine = np.sin(theta * (x - 0.5)), np.cos(theta * (x - 0.5))
        return (cosine + sine if kind is Kind.EVEN else sine - cosine) / np.sqrt(cells)
    modes = np.sqrt(2 / cells) * (np.cos if kind is Kind.EVEN else np.sin)(theta * x)
    if kind is not Kind.FACES:
        modes[0] = (1 if kind is Kind.EVEN else np.sin(np.pi * x)) / np.sqrt(cells)
    return modes


def modes_of_one(cells: int, periodic: bool, kind: Kind) -> np.ndarray:
    """The transform of a constant 1, for EVEN or FACES."""
    spectrum = np.zeros(cells)
    if kind is Kind.FACES and not periodic:
        spectrum[1::2] = np.sqrt(2 / cells) / np.tan(angles(cells, periodic)[1::2] / 2)
    else:
        spectrum[0] = np.sqrt(cells) * (1 if kind is Kind.EVEN else -1)
    return spectrum


def numpy_lines(
    source: np.ndarray, target: np.ndarray, periodic: bool, kind: Kind, inverse: bool
) -> None:
    """Transform along the middle one of three axes."""
    modes = mode_matrix(source.shape[1], periodic, kind)
    target[...] = (modes.T if inverse else modes) @ source


class View(ctypes.Structure):
    """An array of three axes, contiguous along one of the last two."""

    _fields_ = (("first", POINTER), ("shape", INTEGER * 3), ("stride", INTEGER * 3))

    def __init__(self, array: np.ndarray, shape: tuple[int, ...]) -> None:
        if array.dtype != float or array.shape != shape or min(array.strides) < 0:
            raise TypeError(f"expected float64 of shape {shape}, got {array.dtype} {array.shape}")
        if 1 not in shape[1:] and 8 not in array.strides[1:]:
            raise TypeError(f"expected contiguous lines or lanes, got strides {array.strides}")
        super().__init__(array.ctypes.data, shape, tuple(s // 8 for s in array.strides))
        self.array = array  # which must live as long as its address is used


class Family(ctypes.Structure):
    """A family of modes and a direction, as real_lines.f90 describes them."""

    _fields_ = (
        ("inverse", INTEGER),
        ("folded", INTEGER),
        ("odd_sign", REAL),
        ("differenced", INTEGER),
    )


_real_lines = Routine(
    "real_lines",
    plan=fftw.Plan,
    family=Family,
    twiddles=complexes(lambda a: (2, a.source.shape[1])),
    source=View,
    target=View,
    threads=int,
    buffer=complexes(lambda a: (buffer_size(a.source.shape[1], a.threads),)),
)


def buffer_size(cells: int, threads: int) -> int:
    return threads * (GROUP + 2) * fftw.pitch(cells)


def fused_lines(
    source: np.ndarray,
    target: np.ndarray,
    periodic: bool,
    kind: Kind,
    inverse: bool,
    threads: int,
    buffer: np.ndarray,
) -> Callable[[], None]:
    """The call that does the same as `numpy_lines`, in Fortran."""
    cells, views = source.shape[1], (View(source, source.shape), View(target, source.shape))
    plan, tables = fftw.plan("dft", cells, fftw.FORWARD), _tables(cells, periodic, kind, inverse)
    return _real_lines.bound(plan, *tables, *views, threads, buffer)


@functools.lru_cache(maxsize=64)
def _tables(cells: int, periodic: bool, kind: Kind, inverse: bool) -> tuple[Family, np.ndarray]:
    """The family, and the weights of each number and of its mirror image."""
    family = Family(
        inverse=inverse,
        folded=not periodic,  # Makhoul's cosine transform
        odd_sign=-1 if kind is Kind.ODD else 1,
        differenced=kind is Kind.FACES and not periodic,
    )
    half = _twiddles(cells, periodic, kind, inverse) / 2
    # For a real line X(−k) is the conjugate of X(k). The inverse is the transpose.
    return family, np.array([half, (_mirrored(half) if inverse else half).conj()])


def _mirrored(values: np.ndarray) -> np.ndarray:
    return values[-np.arange(len(values))]


def _twiddles(cells: int, periodic: bool, kind: Kind, inverse: bool) -> np.ndarray:
    theta = angles(cells, periodic)
    if periodic:
        # The mode A cos θj + B sin θj has the twiddle A + iB.
        to_faces = np.exp(0.5j * theta) if kind is Kind.FACES else np.ones(cells)
        return (1 + 1j if kind is Kind.EVEN else -1 + 1j) * to_faces / np.sqrt(cells)
    twiddles = np.sqrt(np.where(theta == 0, 1, 2) / cells) * np.exp(-0.5j * theta)
    if kind is Kind.ODD:  # a sawtooth times the cosine k is the sine n − k
        return _mirrored(twiddles).conj()
    if kind is Kind.FACES:
        twiddles[0] = 0
        twiddles[1:] *= (2 * np.sin(theta[1:] / 2)) ** (1 if inverse else -1)
    return twiddles
