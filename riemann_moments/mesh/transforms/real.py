"""The transform of a box with walls: real modes along each axis in turn."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ...backend.bridge import address
from ...backend.library import zeros
from ...backend.parallel.ranks import lengths
from ..grid import Grid
from . import real_modes
from .real_modes import Kind

Step = Callable[[], Any]
MOST_REMEMBERED = 1024  # lists of steps


class RealTransform:
    """A spectrum has one real number for each cell. A rank holds the modes in `part`.

    `kinds` names a family of real_modes.py for each axis.
    """

    def __init__(self, grid: Grid, fused: bool = True) -> None:
        self.grid, box = grid, grid.box
        self._transposes: dict[int, Any] = {}
        self.part = box.whole  # every rank transforms all of a 1D box
        if grid.ndim > 1:
            self._transposes, self.part = grid.ranks.transposes(box.cells, float)
        self.shape = lengths(self.part)
        self.has_mean = all(s.start == 0 for s in self.part)
        # Where an axis is divided among ranks, the data passes through these on its way.
        self._before = {a: zeros(*move.before) for a, move in self._transposes.items()}
        self._fused = fused
        self._buffer = zeros(real_modes.buffer_size(max(box.cells), grid.threads), dtype=complex)
        self._remembered: dict[tuple, list[Step]] = {}

    def zeros(self, count: int) -> np.ndarray:
        return zeros(count, *self.shape)

    def angles(self, axis: int) -> np.ndarray:
        """k dx for this rank's modes along an axis, shaped to broadcast against a spectrum."""
        box = self.grid.box
        angles = real_modes.angles(box.cells[axis], box.is_periodic(axis))[self.part[axis]]
        return angles.reshape([-1 if a == axis else 1 for a in range(box.ndim)])

    def forward(self, field: np.ndarray, spectrum: np.ndarray, kinds: Sequence[Kind]) -> None:
        """Transform the interior of a field."""
        self._run(self._forward_steps, field, spectrum, kinds)

    def inverse(self, spectrum: np.ndarray, field: np.ndarray, kinds: Sequence[Kind]) -> None:
        """Fill the interior of a field. The spectrum is overwritten."""
        self._run(self._inverse_steps, field, spectrum, kinds)

    def _run(
        self, steps: Callable, field: np.ndarray, spectrum: np.ndarray, kinds: Sequence[Kind]
    ) -> None:
        """On a small grid, finding the steps takes as long as they do. So they are remembered."""
        addresses = address(field), address(spectrum)
        key = (steps.__name__, *addresses, *kinds, self.grid.active_threads)
        if key not in self._remembered:
            if len(self._remembered) == MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = list(steps(field, spectrum, kinds))
        for step in self._remembered[key]:
            step()

    def _forward_steps(
        self, field: np.ndarray, spectrum: np.ndarray, kinds: Sequence[Kind]
    ) -> Iterator[Step]:
        grid, values = self.grid, self.grid.interior(field)
        if grid.ndim == 1:
            yield lambda: np.copyto(spectrum, grid.whole_line(field))
            values = spectrum
        for axis in reversed(range(grid.ndim)):
            stage = self._stage(axis, spectrum)
            if axis in self._transposes:
                yield functools.partial(self._transposes[axis].forward, values, stage)
                values = stage
            yield self._along(axis, values, stage, kinds[axis], inverse=False)
            values = stage

    def _inverse_steps(
        self, field: np.ndarray, spectrum: np.ndarray, kinds: Sequence[Kind]
    ) -> Iterator[Step]:
        grid, values = self.grid, spectrum
        for axis in range(grid.ndim):
            is_last = axis == grid.ndim - 1 and axis > 0
            stage = grid.interior(field) if is_last else self._stage(axis, spectrum)
            yield self._along(axis, values, stage, kinds[axis], inverse=True)
            values = stage
            if axis in self._transposes:
                yield functools.partial(self._transposes[axis].backward, stage, self._before[axis])
                values = self._before[axis]
        if grid.ndim == 1:
            yield functools.partial(np.copyto, grid.interior(field), values[grid.part])

    def _stage(self, axis: int, final: np.ndarray) -> np.ndarray:
        """The array in which an axis is transformed: the one that the next transpose reads."""
        later = [a for a in self._transposes if a < axis]
        return self._before[max(later)] if later else final

    def _along(
        self, axis: int, source: np.ndarray, target: np.ndarray, kind: Kind, inverse: bool
    ) -> Step:
        lines, periodic = _as_lines(source, axis), self.grid.box.is_periodic(axis)
        what = lines, _as_lines(target, axis), periodic, kind, inverse
        if self._fused:
            return real_modes.fused_lines(*what, self.grid.active_threads, self._buffer)
        return functools.partial(real_modes.numpy_lines, *what)


def _as_lines(array: np.ndarray, axis: int) -> np.ndarray:
    """A view indexed [outer, position along the axis, lane]."""
    if axis == array.ndim - 1:  # this one may be the interior of a field, which cannot be reshaped
        return array[(None,) * (3 - array.ndim)].swapaxes(1, 2)
    return array.reshape(math.prod(array.shape[:axis]), array.shape[axis], -1)
