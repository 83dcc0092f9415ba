"""Fourier transforms of fields, one axis after another, without allocating."""

import math
from typing import Any

import numpy as np

from ...backend.bridge import Routine, complexes
from ...backend.library import zeros
from ...backend.parallel.ranks import GHOST, lengths
from ..grid import ONE_FIELD, Grid, Layout
from . import fftw

GROUP = 8  # lines that a thread transforms at once


def _row_spectra(a: Any) -> tuple[int, ...]:
    *rows, length = (n - 2 * GHOST for n in a.grid.padded)
    return *rows, length // 2 + 1


_ROW_BUFFER = complexes(lambda a: (a.grid.threads * a.plan.pitch,))
_LINES = complexes(lambda a: (a.outer, a.length, a.inner))
_rows_forward = Routine(
    "rows_forward",
    plan=fftw.Plan,
    grid=Layout,
    field=ONE_FIELD,
    spectrum=complexes(_row_spectra),
    buffer=_ROW_BUFFER,
)
_rows_inverse = Routine(
    "rows_inverse",
    plan=fftw.Plan,
    grid=Layout,
    spectrum=complexes(_row_spectra),
    field=ONE_FIELD,
    scale=float,
    buffer=_ROW_BUFFER,
)
_columns = Routine(
    "columns",
    plan=fftw.Plan,
    input=_LINES,
    output=_LINES,
    inner=int,
    length=int,
    outer=int,
    threads=int,
    buffer=complexes(lambda a: (a.threads * 2 * GROUP * a.plan.pitch,)),
)


class Fourier:
    """The transform of a periodic box.

    Spectra are laid out as numpy.fft.rfftn's. A rank holds the modes in `part`.
    """

    def __init__(self, grid: Grid) -> None:
        self.grid, cells = grid, grid.box.cells
        self.modes = (*cells[:-1], cells[-1] // 2 + 1)
        self._transposes, self.part = grid.ranks.transposes(self.modes)
        self.shape = lengths(self.part)
        self.has_mean = all(s.start == 0 for s in self.part)
        self._rows = zeros(*grid.shape[:-1], self.modes[-1], dtype=complex)
        # The array in which each axis is transformed; it is the one before unless data moves.
        self._stages = {grid.ndim - 1: self._rows}
        for axis in reversed(range(grid.ndim - 1)):
            moved = self._transposes.get(axis)
            previous = self._stages[axis + 1]
            self._stages[axis] = zeros(*moved.after, dtype=complex) if moved else previous
        widest = max([fftw.pitch(cells[-1]), *(2 * GROUP * fftw.pitch(n) for n in cells[:-1])])
        self._buffer = zeros(grid.threads * widest, dtype=complex)

    def zeros(self, count: int) -> np.ndarray:
        return zeros(count, *self.shape, dtype=complex)

    def angles(self, axis: int) -> np.ndarray:
        """k dx for this rank's modes along an axis, shaped to broadcast against a spectrum."""
        angles = 2 * np.pi * np.fft.fftfreq(self.grid.box.cells[axis])[self.part[axis]]
        return angles.reshape([-1 if a == axis else 1 for a in range(self.grid.ndim)])

    def wavenumbers(self, axis: int) -> np.ndarray:
        return self.angles(axis) / self.grid.delta[axis]

    def resolved(self, axis: int) -> np.ndarray:
        """False for the sawtooth mode, whose shift by half a cell and whose slope vanish."""
        return abs(self.angles(axis)) < np.pi * (1 - 1e-12)

    def forward(self, field: np.ndarray, spectrum: np.ndarray) -> None:
        """Transform the interior of a field."""
        last = self.grid.ndim - 1
        stages = {a: spectrum if s is self._stages[0] else s for a, s in self._stages.items()}
        plan = fftw.plan("dft_r2c", self.grid.box.cells[last])
        _rows_forward(plan, self.grid.layout, field, stages[last], self._buffer)
        for axis in reversed(range(last)):
            if axis in self._transposes:
                self._transposes[axis].forward(stages[axis + 1], stages[axis])
            self._columns(axis, fftw.FORWARD, stages[axis], stages[axis])

    def inverse(self, spectrum: np.ndarray, field: np.ndarray) -> None:
        """Fill the interior of a field. The spectrum is kept."""
        cells = self.grid.box.cells
        if self.grid.ndim == 1:
            self._rows[...] = spectrum
        for axis in range(self.grid.ndim - 1):
            self._columns(axis, fftw.BACKWARD, spectrum, self._stages[axis])
            if axis in self._transposes:
                self._transposes[axis].backward(self._stages[axis], self._stages[axis + 1])
            spectrum = self._stages[axis + 1]
        plan, scale = fftw.plan("dft_c2r", cells[-1]), 1 / math.prod(cells)
        _rows_inverse(plan, self.grid.layout, self._rows, field, scale, self._buffer)

    def _columns(self, axis: int, direction: int, source: np.ndarray, target: np.ndarray) -> None:
        length, outer = source.shape[axis], math.prod(source.shape[:axis])
        source, target = source.reshape(outer, length, -1), target.reshape(outer, length, -1)
        plan, inner = fftw.plan("dft", length, direction), source.shape[-1]
        _columns(plan, source, target, inner, length, outer, self.grid.active_threads, self._buffer)


class SharedLine(Fourier):
    """A 1D box on several ranks: the line is short, so every rank transforms all of it."""

    def __init__(self, grid: Grid) -> None:
        super().__init__(Grid(grid.box))
        self._own, self._line = grid, self.grid.zeros(1)[0]

    def forward(self, field: np.ndarray, spectrum: np.ndarray) -> None:
        self.grid.interior(self._line)[:] = self._own.whole_line(field)
        super().forward(self._line, spectrum)

    def inverse(self, spectrum: np.ndarray, field: np.ndarray) -> None:
        super().inverse(spectrum, self._line)
        self._own.interior(field)[:] = self.grid.interior(self._line)[self._own.part]


def fourier_for(grid: Grid) -> Fourier:
    return SharedLine(grid) if grid.ndim == 1 and grid.ranks.size > 1 else Fourier(grid)
