"""The default flow step in a periodic box: exact for each mode, under a forcing linear in time.

For the load of the rods, the line is extrapolated in the first half step and interpolated over the
whole one, which keeps second order down to the Stokes limit. For advection it passes through the
start and the middle of the step.
"""

import math

import numpy as np

from ...mesh.grid import Grid
from ...mesh.restartable import SavedArray
from ...physics.problem import Liquid
from ..advection import advect, courant_number
from ..base import Flow, StartUp
from ..force import Force
from .modes import Line, Load, Pair

STABLE_COURANT = 0.85  # of the midpoint rule with third-order upwinding


class ExponentialFlow(Flow):
    """An exponential integrator, whose state is the velocity's spectrum and the last load."""

    name = "exponential"

    def __init__(self, liquid: Liquid, grid: Grid, velocity: np.ndarray, force: Force) -> None:
        super().__init__(liquid, grid, velocity)
        self._forcing = Load(liquid, grid, force)
        self._modes = modes = self._forcing.modes
        self._advects = grid.ndim > 1  # shear flow carries neither itself nor the rods
        if self._advects:
            self.midway = grid.zeros(len(velocity))
        self._spectrum, self._advection, self._scratch = (modes.zeros() for _ in range(3))
        self._field = grid.zeros(1)[0]
        # Between steps the other load is that of last_dt ago; `advance` puts the next one there.
        self._load, self._other_load = self._forcing.zeros(), self._forcing.zeros()
        self._has_load = False

    def adopt_velocity(self) -> None:
        self._modes.make_solenoidal(self.velocity, self._spectrum)
        self._advect(self.velocity, self._advection)

    def adopt_force(self, force: Force) -> None:
        change = self._replace_load(force)
        if self._has_load:
            self._other_load += change  # an edit is no trend to extrapolate
        self._has_load = True

    def predict(self, dt: float) -> None:
        if not self._advects:
            return
        slope = -dt / 2 / self.last_dt if self.last_dt else 0.0
        line = self._line(dt / 2, apart=-self.last_dt, load_slope=slope, advection_slope=slope)
        self._predict(line, self._earlier_advection())

    def advance(self, force: Force, dt: float) -> None:
        loads = self._line_of_load(force, dt)
        courant = courant_number(self.grid, self.liquid.Re, self.midway, dt)
        count = max(1, math.ceil(courant / STABLE_COURANT))
        h = dt / count
        for n in range(count):
            where = {"apart": dt, "start": n * h, "offset": n / count}
            if count > 1:
                self._predict(self._line(h / 2, load_slope=0.5 / count, **where), self._advection)
            self._advect_midway(dt, n, count)
            advection = self._advection, self._scratch if self._advects else self._advection
            line = self._line(h, load_slope=1 / count, advection_slope=2, **where)
            self._modes.integrate(line, self._spectrum, advection, loads, self._spectrum)
            self._show_spectrum()
        self._load, self._other_load, self.last_dt = self._other_load, self._load, dt

    def revise(self, force: Force, dt: float) -> None:
        # The step is linear in the load at its end, so add the answer to the change.
        change = self._replace_load(force).copy()
        nothing = self._scratch
        nothing[...] = 0
        line = self._line(dt, apart=dt, load_slope=1)
        self._modes.integrate(line, nothing, (nothing, nothing), (nothing, change), self._scratch)
        self._spectrum += self._scratch
        self._show_spectrum()

    def start_up(self) -> StartUp:
        fourier = self._modes.fourier
        instant = Line(h=1e-3 * self.liquid.Re * min(self.grid.delta) ** 2)
        steady = (self._advection, self._advection), (self._load, self._load)
        self._modes.integrate(instant, self._spectrum, *steady, self._scratch)
        self._scratch -= self._spectrum
        power = sum(abs(change) ** 2 for change in self._scratch)
        k_squared = sum(fourier.wavenumbers(axis) ** 2 for axis in range(self.grid.ndim))
        k_squared, power = (array[k_squared > 0] for array in np.broadcast_arrays(k_squared, power))
        broad, total, fine = self.grid.ranks.total(
            [(power * k_squared**n).sum() for n in (-1, 0, 1)]
        )
        if not (0 < broad < math.inf and 0 < fine < math.inf):
            return StartUp()
        return StartUp(float(self.liquid.Re * total / fine), math.sqrt(broad / total))

    def saved_arrays(self) -> dict[str, SavedArray]:
        return self._modes.saved(velocity=self._spectrum, previous_load=self._other_load)

    def after_restore(self) -> None:
        self._has_load = False
        self._show_spectrum()

    @property
    def _is_fourth_order(self) -> bool:
        """Whether the products of velocities are. Steps of the usual length do not gain by it."""
        return False

    def _earlier_advection(self) -> np.ndarray:
        """From which the prediction extrapolates. The present one gives a level line."""
        return self._advection

    def _advect_midway(self, dt: float, substep: int, substeps: int) -> None:
        self._advect(self.midway, self._scratch)

    def _line_of_load(self, force: Force, dt: float) -> Pair:
        """Put the load at the step's end in `_other_load`, and return the ends of its line."""
        self._forcing.evaluate(force, self._other_load)
        return self._load, self._other_load

    def _show_spectrum(self) -> None:
        """Bring the velocity and its advection up to date with the spectrum."""
        self._modes.to_faces(self._spectrum, self.velocity)
        self._advect(self.velocity, self._advection)

    def _replace_load(self, force: Force) -> np.ndarray:
        """Returns the change, in scratch memory."""
        change = self._scratch[: len(self._load)]
        change[...] = self._load
        self._forcing.evaluate(force, self._load)
        return np.subtract(self._load, change, out=change)

    def _line(self, h: float, **shape: float) -> Line:
        return Line(h=h, **shape)

    def _predict(self, line: Line, other_advection: np.ndarray) -> None:
        advection, loads = (self._advection, other_advection), (self._load, self._other_load)
        self._modes.integrate(line, self._spectrum, advection, loads, self._scratch)
        self._modes.to_faces(self._scratch, self.midway)

    def _advect(self, velocity: np.ndarray, spectra: np.ndarray) -> None:
        if not self._advects:
            return
        for component, spectrum in enumerate(spectra):
            advect(self.grid, velocity, component, self._field, self._is_fourth_order)
            self._modes.fourier.forward(self._field, spectrum)
