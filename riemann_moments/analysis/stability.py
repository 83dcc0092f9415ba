"""Linear stability of a well-stirred suspension."""

from __future__ import annotations  # or help() would spell out ArrayLike

import dataclasses
import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from .. import checks
from ..backend.warning import warn
from ..physics.basis import X, Z
from ..physics.mixture import Mixture, by_species, checked_any_model, members, richest, shares_of
from ..physics.model import Model, species_of
from ..physics.orientation import spurious_growth, steady_moments
from ..physics.species import Species
from ..physics.terms import GRADIENT, ONE, linear_terms
from ..physics.uniform import rate_in

LONG_WAVE = 1e-30  # stands for k = 0 in Stokes flow, whose long waves have a limit
MOST_TORQUE = 20  # over Dr, for diffusion to hold the rods in a balance
NOTICEABLE_TORQUE = 0.05  # over the largest growth rate
LEAST_RATE = 1e-3  # over that of long waves without diffusion; a slower wave counts as neutral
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


class Background:
    """One species, uniform and at rest, as a small wave meets it.

    Attributes:
        left_out: The size of a torque that diffusion cannot balance, or else 0.
    """

    def __init__(self, model: Model, density: float) -> None:
        species = species_of(model)
        is_balanced = abs(species.torque) <= MOST_TORQUE * species.Dr and (
            species.stays_physical or not spurious_growth(species, AT_REST)
        )
        self.left_out = 0.0 if is_balanced else abs(species.torque)
        self.species = species if is_balanced else dataclasses.replace(species, torque=0.0)
        self.density = density
        self._by_moments, self._by_shear = _source_slopes(self.species)

    @property
    def drive(self) -> float:
        """a β V δρ."""
        one = self.species
        return one.anisotropy * one.shape_factor * one.settling * one.delta * self.density

    def at_rest(self, k: float) -> np.ndarray:
        species, system = self.species, self.species.system
        spreading = species.gamma * system.mobility(X, X) + species.dispersion * np.eye(
            species.size
        )
        return self._by_moments - 1j * k * system.flux(X) - k**2 * spreading

    def turned_by_w(self, k: float) -> np.ndarray:
        return 1j * k * self.density * self._by_shear

    def force(self, k: float) -> np.ndarray:
        force, stress = np.zeros(self.species.size, complex), self.species.basis.stress[Z, X]
        force[: len(stress)] = 1j * k * self.species.elasticity * stress
        force[0] = -self.species.delta
        return force


def linearised(backgrounds: list[Background], Re: float, k: float) -> np.ndarray:
    """The matrix that advances the amplitudes of a wave exp(ikx): the moments, and w if Re > 0."""
    if Re == 0:
        k = k or LONG_WAVE
    at_rest = block_diag(*(one.at_rest(k) for one in backgrounds))
    turned_by_w = np.concatenate([one.turned_by_w(k) for one in backgrounds])
    force = np.concatenate([one.force(k) for one in backgrounds])
    if Re == 0:
        return at_rest + np.outer(turned_by_w, force) / k**2
    return np.block([[at_rest, turned_by_w[:, None]], [np.append(force, -(k**2)) / Re]])


def _backgrounds(model: Model | Mixture, density: float | Mapping[str, float]) -> list[Background]:
    if isinstance(model, Mixture) and isinstance(density, Mapping):
        given = by_species("density", density, model.species).values()
        densities = [checks.not_negative("density", one) for one in given]
    else:
        whole = checks.not_negative("density", density)
        densities = [whole * share for share in shares_of(model).values()]
    return list(map(Background, members(model).values(), densities))


def growth_rate(
    model: Model | Mixture, k: ArrayLike, density: float | Mapping[str, float] = 1
) -> float | np.ndarray:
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
        density: ρ. In SI units it is the volume fraction, so give it: a model does not know
            its suspension's. A mixture shares it out, or takes a dict by the species' names.
    """
    backgrounds, Re = _backgrounds(checked_any_model(model), density), richest(model).Re
    wavenumbers = checks.real_array("k", k).astype(float)
    rates = [np.linalg.eigvals(linearised(backgrounds, Re, k)).real.max() for k in wavenumbers.flat]
    neutral = LEAST_RATE * math.sqrt(sum(abs(one.drive) for one in backgrounds))
    fastest, left_out = max([neutral, *map(abs, rates)]), max(one.left_out for one in backgrounds)
    if left_out > NOTICEABLE_TORQUE * fastest:
        warn(
            f"growth_rate leaves out the torque, of size {left_out:.3g} against rates of up to "
            f"{fastest:.3g}: it turns the rods broadside while the wave grows. A run includes it"
        )
    return checks.plain(np.reshape(rates, wavenumbers.shape))
