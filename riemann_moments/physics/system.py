"""The moment system: the matrices that a basis and a kind of particle give together."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from .basis import Basis, Z, basis_for
from .waves import Waves, unit_waves


@dataclass(frozen=True)
class MomentSystem:
    """The constant matrices that a basis and a kind of particle give

        ∂t Q + ∂j[(u_j + K_j) Q] = G(∇u) Q − (Dr + C_I γ̇) Λ Q + γ ∂i ∂j M_ij Q

    M is `mobility`, K is `flux`, G is `turning` and Λ is `basis.decay`. Equal systems have equal
    matrices, so a system is the key of every cache that holds one. Rates such as Dr only scale
    them, and stay in the Model. Gravity points toward the lower end of `fall_axis`.
    """

    orientation: str
    order: int
    settling: float = 1.0
    anisotropy: float = 1.0
    shape_factor: float = 1.0
    fall_axis: int = Z

    @property
    def basis(self) -> Basis:
        return basis_for(self.orientation, self.order)

    @property
    def drift(self) -> np.ndarray:
        """The velocity of a rod that falls broadside."""
        return -self.settling * np.eye(3)[self.fall_axis]

    def at_order(self, order: int) -> "MomentSystem":
        return self if order == self.order else dataclasses.replace(self, order=order)

    def mobility(self, i: int, j: int) -> np.ndarray:
        """M_ij: multiplication of f by the entry ij of I + a n⊗n."""
        return (i == j) * np.eye(self.basis.size) + self.anisotropy * self.basis.nn[i, j]

    def flux(self, axis: int) -> np.ndarray:
        """K: the flux of the moments along an axis, in fluid at rest."""
        return -self.settling * self.mobility(axis, self.fall_axis)

    def felt_gradient(self, grad_u: np.ndarray) -> np.ndarray:
        """Jeffery's W + βE: the part of grad_u[i, j] = ∂j u_i that turns this shape."""
        strain = (grad_u + grad_u.swapaxes(-1, -2)) / 2
        return grad_u - (1 - self.shape_factor) * strain

    def turning(self, grad_u: np.ndarray) -> np.ndarray:
        """G: the rate of change of the moments in a velocity gradient."""
        return self.basis.turning(self.felt_gradient(grad_u))

    def waves(self, axis: int) -> Waves:
        """The eigenvalues and eigenvectors of K."""
        return _waves(self, axis)


@functools.lru_cache(maxsize=1024)
def _waves(system: MomentSystem, axis: int) -> Waves:
    # K is a multiple of the identity plus one of nn, so particles change the speeds alone.
    unit = unit_waves(system.basis, axis, system.fall_axis)
    speeds = system.settling * (system.anisotropy * unit.speeds - (axis == system.fall_axis))
    return dataclasses.replace(unit, speeds=speeds)
