"""The first zero of w's horizontal autocorrelation, from a few of its lags."""

import ctypes
import functools
import math
from collections.abc import Callable

import numpy as np

from ..backend.bridge import Routine, reals
from ..backend.library import INTEGER, REAL, zeros
from ..mesh.grid import Grid
from . import quantities


class Lines(ctypes.Structure):
    """lines_t of autocorrelation.f90."""

    _fields_ = (
        *((name, INTEGER) for name in ("inner", "cells", "outer", "wraps", "threads", "lag")),
        ("found", REAL * 2),
    )


_LINES = reals(lambda a: (a.lines.outer, a.lines.cells, a.lines.inner))
_remove_means = Routine("remove_means", lines=Lines, w=_LINES, centred=_LINES)
_correlate = Routine("correlate", lines=Lines, w=_LINES)

Correlation = Callable[[int], tuple[float, float]]  # from a lag to C(lag) and C(lag + 1)


def first_zero(correlation: Correlation, at_0: float, at_1: float) -> float:
    """The lag, interpolated, at which an autocorrelation C first stops being positive.

    No second difference of an autocorrelation is larger than that at lag 0. So C stays above a
    parabola through any two neighbouring values, and the lags up to its zero can be skipped.
    """
    bend = max(2 * (at_0 - at_1), 1e-15 * at_0)
    lag, here, ahead = 0, at_0, at_1
    while ahead > 0:
        # C(lag + j) ≥ here + j (ahead − here) − bend j (j − 1) / 2
        slope = ahead - here + bend / 2
        reach = (slope + math.sqrt(slope**2 + 2 * bend * max(here, 0))) / bend
        lag += max(1, math.ceil(reach * (1 - 1e-6)) - 1)  # short of the zero, despite round-off
        here, ahead = correlation(lag)
    return lag + (here / (here - ahead) if here > 0 else 0.0)


class Autocorrelation:
    """The Correlation along one axis of an array that holds whole lines. `renew` reads it again."""

    def __init__(self, grid: Grid, w: np.ndarray, axis: int, room: np.ndarray) -> None:
        self._grid, self._is_divided = grid, grid.ndim > 1 and grid.ranks.size > 1
        w = w.reshape(math.prod(w.shape[:axis]), w.shape[axis], math.prod(w.shape[axis + 1 :]))
        centred = room[: w.size].reshape(w.shape)
        self._lines = lines = Lines(*reversed(w.shape), grid.box.is_periodic(axis))
        self._remove_means = _remove_means.bound(lines, w, centred)
        self._correlate = _correlate.bound(lines, centred)

    def renew(self) -> None:
        self._lines.threads = self._grid.active_threads
        self._remove_means()

    def __call__(self, lag: int) -> tuple[float, float]:
        lines = self._lines
        if lag >= lines.cells:
            return 0.0, 0.0
        lines.lag = lag
        self._correlate()
        here, ahead = self._grid.ranks.total(lines.found[:]) if self._is_divided else lines.found[:]
        return here, ahead


class Streamers:
    """Finds `streamer_width`. Ranks trade cells so that each holds whole horizontal lines.

    Attributes:
        w: To be filled with this rank's part, without ghost cells.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid, self.w = grid, zeros(*grid.shape)
        moves = grid.ranks.transposes(grid.box.cells, float)[0] if grid.ndim > 1 else {}
        self._trades: dict[int, Callable[[], None]] = {}
        whole_along, w = {}, self.w
        for axis in reversed(range(max(1, grid.ndim - 1))):
            if axis in moves:
                turned = zeros(*moves[axis].after)
                self._trades[axis], w = functools.partial(moves[axis].forward, w, turned), turned
            elif grid.ndim == 1 and grid.ranks.size > 1:
                w = zeros(*grid.box.cells)
                self._trades[axis] = functools.partial(self._gather, w)
            whole_along[axis] = w
        room = zeros(max(w.size for w in whole_along.values()))
        self._along = {
            axis: Autocorrelation(grid, w, axis, room) for axis, w in whole_along.items()
        }

    def width(self, noise_variance: float) -> float:
        grid, widths, variances = self._grid, [], []
        for axis, correlation in self._along.items():
            if axis in self._trades:
                self._trades[axis]()
            correlation.renew()
            at_0, at_1 = correlation(0)
            variance = at_0 / math.prod(grid.box.cells)
            if noise_variance < variance < math.inf:
                widths.append(grid.delta[axis] * first_zero(correlation, at_0, at_1))
                variances.append(variance)
        return quantities.mean_width(widths, variances)

    def _gather(self, whole: np.ndarray) -> None:
        np.concatenate(self._grid.ranks.allgather(self.w), out=whole)
