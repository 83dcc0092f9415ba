"""The first zero of w's horizontal autocorrelation, from a few of its lags."""

import math
from collections.abc import Callable

import numpy as np

from ..backend.bridge import Routine, reals
from ..backend.library import REAL, zeros
from ..backend.parallel.ranks import lengths
from ..mesh.grid import Grid
from . import quantities

_LINES = reals(lambda a: (a.outer, a.cells, a.inner))
_remove_means = Routine(
    "remove_means", inner=int, cells=int, outer=int, w=_LINES, centred=_LINES, threads=int
)
_correlate = Routine(
    "correlate",
    inner=int,
    cells=int,
    outer=int,
    w=_LINES,
    lag=int,
    wraps=int,
    threads=int,
    found=REAL * 2,
)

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


class Streamers:
    """Finds `streamer_width`. Ranks trade cells so that each holds whole horizontal lines."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._horizontal = range(max(1, grid.ndim - 1))
        self._moves = grid.ranks.transposes(grid.box.cells, float)[0] if grid.ndim > 1 else {}
        self._turned = {axis: zeros(*move.after) for axis, move in self._moves.items()}
        shapes = [move.after for move in self._moves.values()]
        shapes.append(grid.shape if grid.ndim > 1 else lengths(grid.box.whole))
        self._centred = zeros(max(map(math.prod, shapes)))

    def width(self, w: np.ndarray, noise_variance: float) -> float:
        """`w` is this rank's part, without ghost cells."""
        grid, widths, variances = self._grid, [], []
        if grid.ndim == 1 and grid.ranks.size > 1:
            w = np.concatenate(grid.ranks.allgather(w))
        for axis in reversed(self._horizontal):
            if axis in self._moves:
                self._moves[axis].forward(w, self._turned[axis])
                w = self._turned[axis]
            correlation = self._correlation(w, axis)
            at_0, at_1 = correlation(0)
            variance = at_0 / math.prod(grid.box.cells)
            if noise_variance < variance < math.inf:
                widths.append(grid.delta[axis] * first_zero(correlation, at_0, at_1))
                variances.append(variance)
        return quantities.mean_width(widths, variances)

    def _correlation(self, w: np.ndarray, axis: int) -> Correlation:
        grid = self._grid
        lines = w.reshape(math.prod(w.shape[:axis]), w.shape[axis], -1)
        outer, cells, inner = lines.shape
        centred = self._centred[: w.size].reshape(lines.shape)
        _remove_means(inner, cells, outer, lines, centred, grid.active_threads)
        wraps, is_divided = grid.box.is_periodic(axis), grid.ndim > 1 and grid.ranks.size > 1

        def correlation(lag: int) -> tuple[float, float]:
            if lag >= cells:
                return 0.0, 0.0
            found = (REAL * 2)()
            _correlate(inner, cells, outer, centred, lag, wraps, grid.active_threads, found)
            here, ahead = grid.ranks.total(found[:]) if is_divided else found[:]
            return here, ahead

        return correlation
