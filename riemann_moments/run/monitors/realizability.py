"""Warns of moments that no distribution of rods could have."""

import math

import numpy as np

from ...backend.warning import warn
from ...mesh.grid import Grid
from ...physics.closure import least_density
from ...physics.species import Species
from ...spelling import setting
from ..population import Population
from ..state import State
from .monitor import Monitor

# The first warning comes at these shares of the largest density. Less is the noise of a limiter.
NEGATIVE_DENSITY, NEGATIVE_EIGENVALUE = 1e-5, 1e-3
IMPOSSIBLE = 0.05  # the same for moments that are given; carrying them to a new grid leaves less
MUCH_WORSE = 10  # times the last warning's share: warn again
CELLS_EXAMINED = 2**14
STEPS_BETWEEN_CHECKS = 8  # of ⟨nn⟩, for those who take one step at a time


def _sample(fields: np.ndarray) -> np.ndarray:
    every = math.ceil((fields[0].size / CELLS_EXAMINED) ** (1 / fields[0].ndim))
    return fields[:, *[slice(None, None, every)] * fields[0].ndim]


def warn_of_impossible_moments(species: Species, grid: Grid, q: np.ndarray) -> bool:
    """For moments that the user gave, without ghost cells. Returns whether it has warned."""
    if species.order == 0:
        return False
    q = _sample(q)
    needed = least_density(species.basis, q)
    excess, largest = grid.ranks.maximum([(needed - q[0]).max(), q[0].max()])
    if not excess > IMPOSSIBLE * max(largest, 0):
        return False
    effect = f"; the {species.closure} closure will shrink them" if species.stays_physical else ""
    warn(
        f"{species.label}the orientation is unphysical as given: no rods have these moments, which "
        f"need a density higher by up to {excess:.3g}, against a largest of {largest:.3g}{effect}. "
        "Moments are integrals over the rods, so multiply those for a density of 1 by the density"
    )
    return True


def _lowest_eigenvalue(nn: np.ndarray, exact_below: float) -> np.ndarray:
    """Elsewhere a cheap lower bound will do, from the norm of the traceless part."""
    d, trace = len(nn), np.trace(nn)
    squared_norm = np.maximum((nn**2).sum(axis=(0, 1)) - trace**2 / d, 0)
    lowest = trace / d - np.sqrt((d - 1) / d * squared_norm)
    suspect = lowest < exact_below
    lowest[suspect] = np.linalg.eigvalsh(nn[:, :, suspect].T)[:, 0]
    return lowest


class Realizability(Monitor):
    """At each output, looks for a negative density and for a negative eigenvalue of ∫ n⊗n f dn."""

    def __init__(self, population: Population) -> None:
        self._population, self._species = population, population.species
        self._density_limit, self._eigenvalue_limit = NEGATIVE_DENSITY, NEGATIVE_EIGENVALUE
        self._checked_at = -STEPS_BETWEEN_CHECKS
        self._has_warned_of_input = False

    def check_input(self, state: State) -> None:
        """After a step, a closure's bound has hidden what was wrong, and diffusion may have."""
        is_users = state.steps == 0 or (self._species.stays_physical and not state.pending_source)
        if is_users and not self._has_warned_of_input:
            q = state.grid.interior(self._population.moments.q)
            self._has_warned_of_input = warn_of_impossible_moments(self._species, state.grid, q)

    def at_output(self, state: State, is_frame: bool) -> None:
        self._check_density(state)
        is_due = is_frame or state.steps >= self._checked_at + STEPS_BETWEEN_CHECKS
        if is_due and self._species.order and not self._species.stays_physical:
            self._checked_at = state.steps
            self._check_orientation(state)

    def _check_density(self, state: State) -> None:
        smallest, largest = self._population.smallest_density, self._population.largest_density
        scale = self._population.density_scale()
        if smallest >= -self._density_limit * scale or largest <= 0:
            return
        self._density_limit = MUCH_WORSE * -smallest / scale
        place = state.grid.place_of_largest(-state.grid.interior(self._population.moments.q[0]))
        warn(
            f"{self._species.label}the density is negative at t = {state.t:.6g}, {place}: "
            f"{smallest:.2e}, against a largest of {largest:.3g}; if that matters, "
            f"{self._advice('more cells')}"
        )

    def _check_orientation(self, state: State) -> None:
        grid, basis = state.grid, self._species.basis
        rods = _sample(grid.interior(self._population.rods))
        axes = [0, 2] if basis.dimension == 2 else [0, 1, 2]
        nn = np.einsum("ija,a...->ij...", basis.second_moments[np.ix_(axes, axes)], rods)
        largest, scale = self._population.largest_density, self._population.density_scale()
        # A negative density has its own warning.
        lowest = _lowest_eigenvalue(nn, -NEGATIVE_EIGENVALUE * scale) - np.minimum(rods[0], 0)
        worst = -grid.ranks.maximum([-lowest.min()])[0]
        if worst >= -self._eigenvalue_limit * scale or largest <= 0:
            return
        self._eigenvalue_limit = MUCH_WORSE * -worst / scale
        is_bad = lowest < -NEGATIVE_EIGENVALUE * scale
        bad, examined = grid.ranks.total([is_bad.sum(), is_bad.size])
        warn(
            f"{self._species.label}the orientation is unphysical at t = {state.t:.6g}, in "
            f"{100 * bad / examined:.2g}% of the cells: nn has eigenvalues down to {worst:.2e}, "
            f"against a largest density of {largest:.3g}; {self._advice('a larger Dr')}"
        )

    def _advice(self, otherwise: str) -> str:
        species = self._species
        if species.order == 0:
            return f"use {otherwise}, or {setting('closure', 'aligned')}, which keeps ρ positive"
        can_rise = (
            species.order < species.basis.family.highest_order or self._population.moments.varies
        )
        aligned = setting("closure", "aligned")
        if self._population.moments.varies:
            aligned += " with one order everywhere"
        return f"use {'more moments or ' * can_rise}{otherwise}, or {aligned}"
