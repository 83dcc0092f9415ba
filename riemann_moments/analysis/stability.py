"""Linear stability of a well-stirred suspension."""

from __future__ import annotations  # or help() would spell out ArrayLike

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..physics.basis import X, Z
from ..physics.model import Model, checked_model, species_of
from ..physics.terms import GRADIENT, ONE, linear_terms

LONG_WAVE = 1e-30  # stands for k = 0 in Stokes flow, whose long waves have a limit


def linearised(model: Model, k: float, density: float) -> np.ndarray:
    """The matrix that advances the amplitudes of a wave exp(ikx): the moments, and w if Re > 0."""
    species = species_of(model)
    basis, system = species.basis, species.system
    if model.Re == 0:
        k = k or LONG_WAVE
    unit_shear = np.zeros((1, 3, 3))
    unit_shear[0, Z, X] = 1
    source = linear_terms(species, unit_shear)
    at_rest = source[ONE] - 1j * k * system.flux(X) - model.gamma * k**2 * system.mobility(X, X)
    at_rest -= model.dispersion * k**2 * np.eye(basis.size)
    turned_by_w = 1j * k * density * source[GRADIENT, :, 0]
    force = np.zeros(basis.size, complex)
    force[: basis.sizes[1]] = 1j * k * species.elasticity * basis.stress[Z, X]
    force[0] = -model.delta
    if model.Re == 0:
        return at_rest + np.outer(turned_by_w, force) / k**2
    return np.block([[at_rest, turned_by_w[:, None]], [np.append(force, -(k**2)) / model.Re]])


def growth_rate(model: Model, k: ArrayLike, density: float = 1) -> float | np.ndarray:
    """The largest growth rate σ of a wave exp(ikx + σt) on an isotropic suspension at rest.

    For long waves with Re = γ = 0, σ (σ + 2d Dr) = a β V δρ/(d + 2), where d is 2 on the circle
    and 3 on the sphere. The aligned closure and C_I add only terms of second order in the wave's
    amplitude, so they change nothing.

    Args:
        model: The suspension.
        k: A horizontal wavenumber, or an array of them. With Re = 0, k = 0 gives the limit.
        density: ρ. In SI units it is the volume fraction.
    """
    checked_model(model)
    density = checks.not_negative("density", density)
    wavenumbers = checks.real_array("k", k).astype(float)
    rates = [np.linalg.eigvals(linearised(model, k, density)).real.max() for k in wavenumbers.flat]
    return checks.plain(np.reshape(rates, wavenumbers.shape))
