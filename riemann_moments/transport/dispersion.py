"""Dispersion, D Δf: the same diffusion in space for every moment.

Along each axis in turn, with second differences δ² and ν = D dt/h², a substep gives

    q + ν δ²q + c δ⁴q,    c = max(ν²/2 − ν/12, 0)

That is a mean of five cells with positive weights, so it keeps ρ positive and nn physical, and
conserves mass. Its error is of fourth order in h where c > 0, and elsewhere of second.
Every wall is a mirror, and lets nothing through.
"""

import math

import numpy as np

from ..backend.bridge import Routine, reals
from ..mesh.grid import Grid, Layout, fields, three
from ..mesh.moments import Moments
from ..physics.species import Species

MOST_NU = 0.5  # from 2/3 on, a weight would be negative

_disperse = Routine(
    "disperse",
    grid=Layout,
    moments=int,
    nu=reals(lambda a: (3,)),
    old=fields(lambda a: a.moments),
    new=fields(lambda a: a.moments),
)


class Dispersion:
    """The NumPy version, which defines the method."""

    def __init__(self, species: Species, grid: Grid) -> None:
        self._grid, self._rates = grid, species.dispersion / np.square(grid.delta)
        self._mirrors = grid.box.conditions(lambda wall: wall.rule_for_rods(species.basis.odd_in))

    def advance(self, moments: Moments, dt: float) -> None:
        substeps = max(1, math.ceil(dt * self._rates.max() / MOST_NU))
        for _ in range(substeps):
            self._grid.fill_ghosts(moments.q, self._mirrors)
            self._substep(self._rates * (dt / substeps), moments.q, moments.spare)
            moments.swap()
        if moments.varies:
            moments.truncate()

    def _substep(self, nu: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
        def second_difference(q: np.ndarray, axis: int) -> np.ndarray:
            return (np.roll(q, 1, axis) - q) + (np.roll(q, -1, axis) - q)

        q = old
        for axis, number in enumerate(nu, start=1):
            curvature = second_difference(q, axis)
            c = max(number**2 / 2 - number / 12, 0)
            q = q + number * curvature + c * second_difference(curvature, axis)
        self._grid.interior(new)[...] = self._grid.interior(q)


class FusedDispersion(Dispersion):
    """The same in Fortran, in one pass over the memory."""

    def _substep(self, nu: np.ndarray, old: np.ndarray, new: np.ndarray) -> None:
        _disperse(self._grid.layout, len(old), np.array(three(nu, 0.0)), old, new)


def dispersion_for(kernel: str, species: Species, grid: Grid) -> Dispersion | None:
    if not species.dispersion:
        return None
    return Dispersion(species, grid) if kernel == "python" else FusedDispersion(species, grid)
