"""Linear stability of a well-stirred suspension."""

from __future__ import annotations  # or help() would spell out ArrayLike

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..backend.warning import warn
from ..physics.basis import X, Z
from ..physics.model import Model, checked_model, species_of
from ..physics.orientation import spurious_growth, steady_moments
from ..physics.species import Species
from ..physics.terms import GRADIENT, ONE, linear_terms
from ..physics.uniform import rate_in

LONG_WAVE = 1e-30  # stands for k = 0 in Stokes flow, whose long waves have a limit
MOST_TORQUE = 20  # over Dr, for diffusion to hold the rods in a balance
NOTICEABLE_TORQUE = 0.05  # over the largest growth rate
NUDGE = 1e-5  # of central differences
AT_REST, UNIT_SHEAR = np.zeros((3, 3)), np.outer(np.eye(3)[Z], np.eye(3)[X])


def _source_slopes(species: Species) -> tuple[np.ndarray, np.ndarray]:
    """The source's derivatives by the moments and by ∂x w, for rods at rest with ρ = 1."""
    rest = steady_moments(species, AT_REST)
    if not (species.torque and species.stays_physical):  # closures vanish near isotropy
        source = linear_terms(species, UNIT_SHEAR[None])
        return source[ONE], source[GRADIENT] @ rest
    rate, nudges = rate_in(species, AT_REST), NUDGE * np.eye(species.size)
    by_moments = np.array([rate(rest + nudge) - rate(rest - nudge) for nudge in nudges]).T
    shear = NUDGE * abs(species.torque)
    forward, backward = (rate_in(species, s * UNIT_SHEAR)(rest) for s in (shear, -shear))
    return by_moments / (2 * NUDGE), (forward - backward) / (2 * shear)


def linearised(model: Model, k: float, density: float) -> np.ndarray:
    """The matrix that advances the amplitudes of a wave exp(ikx): the moments, and w if Re > 0."""
    return _linearised(model, k, density, *_source_slopes(species_of(model)))


def _linearised(
    model: Model, k: float, density: float, by_moments: np.ndarray, by_shear: np.ndarray
) -> np.ndarray:
    species = species_of(model)
    basis, system = species.basis, species.system
    if model.Re == 0:
        k = k or LONG_WAVE
    at_rest = by_moments - 1j * k * system.flux(X) - model.gamma * k**2 * system.mobility(X, X)
    at_rest -= model.dispersion * k**2 * np.eye(basis.size)
    turned_by_w = 1j * k * density * by_shear
    force = np.zeros(basis.size, complex)
    stress = basis.stress[Z, X]
    force[: len(stress)] = 1j * k * species.elasticity * stress
    force[0] = -model.delta
    if model.Re == 0:
        return at_rest + np.outer(turned_by_w, force) / k**2
    return np.block([[at_rest, turned_by_w[:, None]], [np.append(force, -(k**2)) / model.Re]])


def growth_rate(model: Model, k: ArrayLike, density: float = 1) -> float | np.ndarray:
    """The largest growth rate σ of a wave exp(ikx + σt) on a uniform suspension at rest.

    Without a torque the rods are isotropic. For long waves with Re = γ = 0 they then have
    σ (σ + 2d Dr) = a β V δρ/(d + 2), where d is 2 on the circle and 3 on the sphere. The closure
    and C_I change nothing.

    With |κ| ≤ 20 Dr, the rods rest where torque and diffusion balance. A stronger torque, or one
    too strong for a truncation, keeps turning stirred rods, so there is no state of rest to
    disturb. It is then left out, with a warning if |κ| exceeds a twentieth of the largest σ.

    Args:
        model: The suspension.
        k: A horizontal wavenumber, or an array of them. With Re = 0, k = 0 gives the limit.
        density: ρ. In SI units it is the volume fraction.
    """
    species = species_of(checked_model(model))
    density = checks.not_negative("density", density)
    wavenumbers = checks.real_array("k", k).astype(float)
    is_balanced = abs(species.torque) <= MOST_TORQUE * species.Dr and (
        species.stays_physical or not spurious_growth(species, AT_REST)
    )
    slopes = _source_slopes(species if is_balanced else dataclasses.replace(species, torque=0.0))
    rates = [
        np.linalg.eigvals(_linearised(model, k, density, *slopes)).real.max()
        for k in wavenumbers.flat
    ]
    fastest = max(map(abs, rates), default=np.inf)
    if not is_balanced and abs(species.torque) > NOTICEABLE_TORQUE * fastest:
        warn(
            f"growth_rate leaves out the torque of {species.torque:.3g}, against rates of up to "
            f"{fastest:.3g}: it turns the rods broadside while the wave grows. A run includes it"
        )
    return checks.plain(np.reshape(rates, wavenumbers.shape))
