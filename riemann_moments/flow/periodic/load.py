"""A force as a spectrum."""

import numpy as np

from ...grid.grid import Grid
from ...model.problem import Liquid
from ..force import Force
from .modes import FaceModes


class Load:
    """The force, averaged over the cells, over `modes.force_per_load`."""

    def __init__(self, liquid: Liquid, grid: Grid, force: Force) -> None:
        self.modes = FaceModes(grid, liquid.Re, force)
        self._is_balanced, self._fourier = liquid.balanced, self.modes.fourier
        fourier, axes = self._fourier, range(grid.ndim)
        self._slopes = [1j * fourier.wavenumbers(a) * fourier.resolved(a) for a in axes]
        self._field = fourier.zeros(int(force.stress.any()))

    def zeros(self) -> np.ndarray:
        return self._fourier.zeros(self.modes.forced)

    def evaluate(self, force: Force, load: np.ndarray) -> None:
        scale = self.modes.force_per_load or 1.0
        self._fourier.forward(force.fields[0], load[-1])
        if self._is_balanced and self._fourier.has_mean:
            load[-1].flat[0] = 0
        for component, body in zip(load, force.body[-len(load) :] / scale, strict=True):
            if body != 1 or len(load) > 1:
                np.multiply(load[-1], body, out=component)
        for index in np.flatnonzero(force.stress.any(axis=(0, 1))):
            weights = force.stress[..., index] / scale
            self._fourier.forward(force.fields[index], self._field[0])
            for component, axis in zip(*np.nonzero(weights), strict=True):
                load[component] += weights[component, axis] * self._slopes[axis] * self._field[0]
