"""The spectra of a velocity and a force in a periodic box, and what acts on them mode by mode."""

import ctypes
from typing import Any

import numpy as np

from ...backend.bridge import Routine, complexes, reals
from ...backend.library import INTEGER, REAL
from ...mesh.grid import Grid, three
from ...mesh.restartable import SavedArray
from ...mesh.transforms.fourier import fourier_for
from ...physics.problem import Liquid
from ..force import Force

Pair = tuple[np.ndarray, np.ndarray]


class ModeBlock(ctypes.Structure):
    """This rank's modes, as mode_steps.f90 describes them."""

    spectrum_shape: tuple[int, ...]
    _fields_ = (
        ("count", INTEGER * 3),
        *((name, INTEGER) for name in ("longest", "components", "forced")),
        ("axis", INTEGER * 3),
        ("threads", INTEGER),
        ("viscosity", REAL),
    )


class Line(ctypes.Structure):
    """The forcing within a step of length h, as mode_steps.f90 describes it."""

    _fields_ = tuple(
        (name, REAL)
        for name in (
            "h",
            "offset",
            "load_slope",
            "advection_slope",
            "frame_speed",
            "start",
            "apart",
        )
    )


_TABLES: dict[str, Any] = {
    "k_squared": reals(lambda a: (3, a.modes.longest)),
    "symbols": complexes(lambda a: (a.modes.components, 3, a.modes.longest)),
}
_VELOCITY = complexes(lambda a: (a.modes.components, *a.modes.spectrum_shape))
_LOAD = complexes(lambda a: (a.modes.forced, *a.modes.spectrum_shape))
_integrate = Routine(
    "integrate_modes",
    modes=ModeBlock,
    line=Line,
    **_TABLES,
    k_z=reals(lambda a: (a.modes.count[2],)),
    old=_VELOCITY,
    advection1=_VELOCITY,
    advection2=_VELOCITY,
    load1=_LOAD,
    load2=_LOAD,
    new=_VELOCITY,
)
_balance = Routine("balance_modes", modes=ModeBlock, **_TABLES, load=_LOAD, new=_VELOCITY)


class FaceModes:
    """Transforms, projection and viscosity. A load is the force over `force_per_load`."""

    def __init__(self, grid: Grid, Re: float = 0.0, force: Force | None = None) -> None:
        self.grid, self.fourier = grid, fourier_for(grid)
        self.components = grid.ndim
        self.forced = force.components if force else 1  # the last ones, which feel a load
        # Frames store loads, so this scale is part of their format.
        acts = force and (force.body.any() or force.stress.any())
        self.force_per_load = (force.body[-1] or -1.0) if force and acts else 0.0
        fourier, inertia = self.fourier, Re or 1.0
        longest, first = max(fourier.shape), 3 - grid.ndim
        k_squared = np.zeros((3, longest))
        symbols = np.zeros((self.components, 3, longest), complex)
        for axis, h in enumerate(grid.delta):
            angle, count = fourier.angles(axis).ravel(), fourier.shape[axis]
            # From averages over cells to averages over their lower faces.
            to_face = np.exp(-0.5j * angle) / np.sinc(angle / (2 * np.pi))
            slope = 1j * angle / h * (grid.ndim > 1)  # shear flow has no divergence
            load = self.force_per_load / inertia * to_face * fourier.resolved(axis).ravel()
            k_squared[first + axis, :count] = (angle / h) ** 2
            symbols[axis, :, :count] = slope / to_face, slope * to_face, load
        self.k_z = (fourier.wavenumbers(grid.ndim - 1) * fourier.resolved(grid.ndim - 1)).ravel()
        self._tables = k_squared, symbols
        self._block = ModeBlock(
            count=three(fourier.shape, 1),
            longest=longest,
            components=self.components,
            forced=self.forced,
            axis=(*range(first + 1, 4), 0, 0)[:3],
            viscosity=1 / inertia,
        )
        self._block.spectrum_shape = fourier.shape

    def zeros(self) -> np.ndarray:
        return self.fourier.zeros(self.components)

    def to_faces(self, spectra: np.ndarray, velocity: np.ndarray) -> None:
        for spectrum, field in zip(spectra, velocity, strict=True):
            self.fourier.inverse(spectrum, field)
        self.grid.fill_ghosts(velocity, self.grid.velocity_conditions)

    def make_solenoidal(self, velocity: np.ndarray, spectra: np.ndarray) -> None:
        """Project a velocity in place, and leave its spectrum in `spectra`."""
        for field, spectrum in zip(velocity, spectra, strict=True):
            self.fourier.forward(field, spectrum)
        self.project(spectra)
        self.to_faces(spectra, velocity)

    def project(self, spectra: np.ndarray) -> None:
        unused = spectra, spectra
        self.integrate(Line(h=0), spectra, unused, unused, spectra)

    def integrate(
        self, line: Line, old: np.ndarray, advection: Pair, loads: Pair, new: np.ndarray
    ) -> None:
        """Advance exactly under viscosity and a forcing that is linear in time, and project."""
        self._block.threads = self.grid.active_threads
        _integrate(self._block, line, *self._tables, self.k_z, old, *advection, *loads, new)

    def balance(self, load: np.ndarray, new: np.ndarray) -> None:
        """The Stokes flow of a load, with a mean of zero."""
        self._block.threads = self.grid.active_threads
        _balance(self._block, *self._tables, load, new)

    def saved(self, **spectra: np.ndarray) -> dict[str, SavedArray]:
        """Real and imaginary parts alternate along the last axis."""
        *across, last = self.fourier.part
        part = (*across, slice(2 * last.start, 2 * last.stop))
        whole = (*self.fourier.modes[:-1], 2 * self.fourier.modes[-1])
        axes = tuple(f"k{name}" for name in self.grid.box.names)
        return {
            name: SavedArray((f"{name}_component", *axes), values.view(float), part, whole)
            for name, values in spectra.items()
        }


class Load:
    """The force, averaged over the cells, over `modes.force_per_load`."""

    def __init__(self, liquid: Liquid, grid: Grid, force: Force) -> None:
        self.modes = FaceModes(grid, liquid.Re, force)
        self._is_balanced, self._fourier = liquid.balanced, self.modes.fourier
        fourier, axes = self._fourier, range(grid.ndim)
        self._slopes = [1j * fourier.wavenumbers(a) * fourier.resolved(a) for a in axes]
        self._field = fourier.zeros(int(force.stress.any()))
        # Only the fields of a force change from step to step.
        scale = self.modes.force_per_load or 1.0
        self._body, self._stress = force.body[-self.modes.forced :] / scale, force.stress / scale
        self._stressing = np.flatnonzero(force.stress.any(axis=(0, 1))).tolist()

    def zeros(self) -> np.ndarray:
        return self._fourier.zeros(self.modes.forced)

    def evaluate(self, force: Force, load: np.ndarray) -> None:
        self._fourier.forward(force.fields[0], load[-1])
        if self._is_balanced and self._fourier.has_mean:
            load[-1].flat[0] = 0
        if len(load) > 1 or self._body[0] != 1:
            for component, body in zip(load, self._body, strict=True):
                np.multiply(load[-1], body, out=component)
        for index in self._stressing:
            weights = self._stress[..., index]
            self._fourier.forward(force.fields[index], self._field[0])
            for component, axis in zip(*np.nonzero(weights), strict=True):
                load[component] += weights[component, axis] * self._slopes[axis] * self._field[0]
