"""What the rods do to the fluid, as a spectrum."""

import numpy as np

from ...model.parameters import Model, basis_of, elasticity_of
from .modes import FaceModes


class Load:
    """elasticity ∇·σ − δ (ρ − ρ̄) e_z, averaged over the cells, over `modes.force_per_load`."""

    def __init__(self, model: Model, modes: FaceModes) -> None:
        self._model, self._fourier, self._count = model, modes.fourier, modes.forced
        box, fourier = modes.grid.box, modes.fourier
        stress = elasticity_of(model) / -(modes.force_per_load or 1) * basis_of(model).stress
        self._stress = stress[np.ix_(box.velocity_axes, box.space_axes)]
        self._slopes = [1j * fourier.wavenumbers(a) * fourier.resolved(a) for a in range(box.ndim)]
        self._moment = fourier.zeros(1)[0] if model.gamma or stress.any() else None

    def zeros(self) -> np.ndarray:
        """Room for a load. Without stress it has the vertical component alone."""
        return self._fourier.zeros(self._count)

    def evaluate(self, rods: np.ndarray, load: np.ndarray) -> None:
        self._fourier.forward(rods[0], load[-1])
        if not self._model.delta:
            load[-1] = 0
        if self._model.balanced and self._fourier.has_mean:
            load[-1].flat[0] = 0
        if self._moment is None:
            return
        load[:-1] = 0
        for index, field in enumerate(rods):
            weights = self._stress[..., index]
            if weights.any():
                self._fourier.forward(field, self._moment)
            for component, axis in zip(*np.nonzero(weights), strict=True):
                load[component] -= weights[component, axis] * self._slopes[axis] * self._moment
