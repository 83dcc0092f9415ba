"""The terms of the source. Each is a sum of constant matrices, times weights that vary by cell.

A term is an array [weight, row, column]. Its `shapes` are tensors that span the velocity gradient,
as mesh/stencils.py makes them for a box. docs/development.md says how to add a term.
"""

import functools
from collections.abc import Callable

import numpy as np

from .closure import AlignedClosure
from .exact_closure import ExactClosure
from .species import Species
from .system import MomentSystem

# source/weights_of_terms.f90 has the same weights: 1; the shear rate γ̇; the same rate for the
# strain that the rods feel, torque included; and from GRADIENT on the amplitudes of the `shapes`.
ONE, SHEAR_RATE, FELT_RATE, GRADIENT = 0, 1, 2, 3


def torque_strain(species: Species) -> np.ndarray:
    """−κ g⊗g without its trace, which turns nothing: the strain that acts as the torque does."""
    g, isotropic = np.array(species.gravity), species.basis.second_moments[:, :, 0]
    return -species.torque * (np.outer(g, g) - isotropic)


def torque_norm(species: Species) -> float:
    """What the torque adds, at most, to the norm of the felt gradient."""
    return float(np.linalg.norm(torque_strain(species)))


def _strains(shapes: np.ndarray) -> np.ndarray:
    return (shapes + shapes.swapaxes(1, 2)) / 2


def shear_rate_weights(shapes: np.ndarray) -> np.ndarray:
    """γ̇² = 2 E:E is the sum of the squared amplitudes, times these."""
    return 2 * (_strains(shapes) ** 2).sum(axis=(1, 2))


def torque_in(species: Species, shapes: np.ndarray) -> tuple[np.ndarray, float]:
    """The torque's strain as amplitudes of the shapes, and 2 E:E of the part that they miss."""
    strains, strain = _strains(shapes), torque_strain(species)
    squares = shear_rate_weights(shapes)
    amplitudes = 2 * np.tensordot(strains, strain) / np.where(squares > 0, squares, 1)
    return amplitudes, 2 * float(((strain - np.tensordot(amplitudes, strains, 1)) ** 2).sum())


def cell_weights(species: Species, shapes: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """The weights [weight, cell], from the gradient's amplitudes [shape, cell]."""
    squares, (of_torque, missed) = shear_rate_weights(shapes), torque_in(species, shapes)
    shear_rate = np.sqrt(squares @ amplitudes**2)
    felt = species.shape_factor * amplitudes + of_torque[:, None]
    felt_rate = np.sqrt(squares @ felt**2 + missed)
    return np.vstack([np.ones_like(shear_rate), shear_rate, felt_rate, amplitudes])


def _no_term(system: MomentSystem, shapes: np.ndarray, columns: int | None = None) -> np.ndarray:
    size = system.basis.size
    return np.zeros((GRADIENT + len(shapes), size, columns or size))


def rotation(species: Species, system: MomentSystem, shapes: np.ndarray) -> np.ndarray:
    """−∇n·[(I − n⊗n)(W + βE) n f]: the flow turns each rod by Jeffery's equation."""
    term = _no_term(system, shapes)
    term[GRADIENT:] = [system.turning(shape) for shape in shapes]
    return term


def inertial_torque(species: Species, system: MomentSystem, shapes: np.ndarray) -> np.ndarray:
    """∇n·[κ (I − n⊗n) g (g·n) f]: the liquid's inertia turns a settling particle broadside."""
    term = _no_term(system, shapes)
    term[ONE] = system.basis.turning(torque_strain(species))
    return term


def rotational_diffusion(species: Species, system: MomentSystem, shapes: np.ndarray) -> np.ndarray:
    """(Dr + C_I γ̇) Δn f: Brownian motion, and Folgar and Tucker's encounters between rods."""
    term, laplacian = _no_term(system, shapes), -np.diag(system.basis.decay)
    term[ONE] = species.Dr * laplacian
    term[SHEAR_RATE] = species.interaction * laplacian
    return term


LINEAR_TERMS = (rotation, inertial_torque, rotational_diffusion)


def linear_terms(species: Species, shapes: np.ndarray, order: int | None = None) -> np.ndarray:
    """Their sum. The residual asks for it at one order more than the model has."""
    system = species.system.at_order(order or species.order)
    return np.sum([term(species, system, shapes) for term in LINEAR_TERMS], axis=0)


def closure_of(species: Species) -> AlignedClosure:
    """On the circle, the aligned closure is the exact one already."""
    return _closure(species.system, (species.closure, species.orientation) == ("exact", "sphere"))


@functools.lru_cache(maxsize=16)
def _closure(system: MomentSystem, is_exact: bool) -> AlignedClosure:
    return ExactClosure(system) if is_exact else AlignedClosure(system)


def closure_terms(species: Species, shapes: np.ndarray) -> np.ndarray:
    """What the aligned or exact closure adds. Its columns are those of its `extended` moments."""
    closure = closure_of(species)
    term = _no_term(species.system, shapes, closure.width)
    term[ONE] = closure.feedback(torque_strain(species))
    term[GRADIENT:] = [closure.feedback(felt) for felt in species.system.felt_gradient(shapes)]
    term[FELT_RATE] = closure.relaxation
    return term


def in_gradient(
    terms: Callable[[Species, np.ndarray], np.ndarray], species: Species, grad_u: np.ndarray
) -> np.ndarray:
    """The matrix of `linear_terms` or `closure_terms` in one velocity gradient."""
    shapes = grad_u[None]
    weights = cell_weights(species, shapes, np.ones((1, 1)))[:, 0]
    return np.einsum("k,kab->ab", weights, terms(species, shapes))


def fastest_rates(terms: np.ndarray, order: int) -> tuple[float, float, float]:
    """Bounds on the eigenvalues: at rest, for a unit of γ̇, and for a gradient of unit norm.

    Leave the torque out of the terms, and add `torque_norm` to the gradient's norm.
    """
    row_sums = abs(terms).sum(axis=2)
    # A unit gradient turns a rod at a rate of at most one, and the harmonics have degree 2N.
    return row_sums[ONE].max(), row_sums[SHEAR_RATE].max(), 2 * order + 1
