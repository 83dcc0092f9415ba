"""Translational diffusion, γ ∇·[(I + a n⊗n) ∇f], with no limit on the step.

A mode decays by exp(−γ dt T:M), where M is the mobility and T the symbol of the fourth-order
second differences. An isotropic part, a multiple of tr T, is taken exactly. The rest is no larger,
so its Taylor polynomial of degree four can never undo that decay.

Every wall is a mirror, so each moment takes the cosines or the sines of its own parity there.
"""

import itertools

import numpy as np

from ..backend.bridge import Matrix, Routine, reals
from ..backend.library import BATCH, zeros
from ..mesh.grid import Grid
from ..mesh.moments import Moments
from ..mesh.transforms.fourier import Fourier, fourier_for
from ..mesh.transforms.real import RealTransform
from ..mesh.transforms.real_modes import Kind
from ..physics.basis import drop_round_off
from ..physics.species import Species

_diffuse = Routine(
    "diffuse",
    anisotropy=Matrix,
    modes=int,
    parts=int,
    terms=int,
    symbols=reals(lambda a: (a.terms, a.modes)),
    decay=reals(lambda a: (a.modes,)),
    spectra=reals(lambda a: (a.anisotropy.rows, a.parts * a.modes)),
    dt=float,
    threads=int,
    work=reals(lambda a: (a.threads * 3 * a.anisotropy.rows * BATCH,)),
)


def curvature(angle: np.ndarray | float, h: float) -> np.ndarray:
    return 2 * np.sin(angle / 2) ** 2 * (7 - np.cos(angle)) / (3 * h**2)


def _slope(angle: np.ndarray, h: float) -> np.ndarray:
    return np.sin(angle) * (4 - np.cos(angle)) / (3 * h)


class Diffusion:
    """In a periodic box, on Fourier modes."""

    def __init__(self, species: Species, grid: Grid, transform: Fourier | RealTransform) -> None:
        self._grid, self._transform, system = grid, transform, species.system
        d, a = system.basis.dimension, species.anisotropy
        isotropic = max(1 + a / d, (1 + a) / 2)
        self._diffusivity = species.gamma * isotropic

        axes = [(transform.angles(axis), h) for axis, h in enumerate(grid.delta)]
        curvatures, slopes = ([rule(*axis) for axis in axes] for rule in (curvature, _slope))
        symbols, terms = [], []
        for i, j in itertools.combinations_with_replacement(range(grid.ndim), 2):
            mobility = system.mobility(grid.box.space_axes[i], grid.box.space_axes[j])
            rest = drop_round_off(mobility - (i == j) * isotropic * np.eye(species.size))
            symbols.append(curvatures[i] if i == j else 2 * slopes[i] * slopes[j])
            terms.append(-species.gamma * rest * self._signs(i, j))
        self._symbols = np.array([np.broadcast_to(s, transform.shape).ravel() for s in symbols])
        self._anisotropy = {
            order: Matrix([term[:size, :size] for term in terms])
            for order, size in enumerate(system.basis.sizes[:-1])
        }
        self._decay = self._diffusivity * sum(curvatures, np.zeros(transform.shape)).ravel()
        self._spectra = transform.zeros(species.size)
        self._work = zeros(grid.threads * 3 * species.size * BATCH)

    def advance(self, moments: Moments, dt: float) -> None:
        anisotropy = self._anisotropy[moments.highest]
        present = range(anisotropy.rows)
        for moment in present:
            self._forward(moments.q[moment], moment, dt)
        numbers = self._spectra.view(float).reshape(len(self._spectra), -1)
        modes, terms = self._decay.size, len(self._symbols)
        _diffuse(
            anisotropy, modes, numbers.shape[1] // modes, terms, self._symbols, self._decay,
            numbers, dt, self._grid.active_threads, self._work,
        )  # fmt: skip
        for moment in present:
            self._transform.inverse(self._spectra[moment], moments.q[moment], *self._kinds(moment))
        if moments.varies:
            moments.truncate()

    def _forward(self, field: np.ndarray, moment: int, dt: float) -> None:
        self._transform.forward(field, self._spectra[moment], *self._kinds(moment))

    def _kinds(self, moment: int) -> tuple:
        """What the transform needs to know of a moment."""
        return ()

    def _signs(self, i: int, j: int) -> np.ndarray | float:
        """For each moment, the sign of −∂i ∂j on its modes."""
        return 1.0


class MirroredDiffusion(Diffusion):
    """Between walls, on real modes."""

    def __init__(self, species: Species, grid: Grid, transform: RealTransform) -> None:
        basis = species.system.basis
        self._is_odd = np.array([basis.odd_in(axis) for axis in grid.box.space_axes])
        super().__init__(species, grid, transform)

    def _forward(self, field: np.ndarray, moment: int, dt: float) -> None:
        super()._forward(field, moment, dt)
        # An odd moment keeps its sawtooth where an even one keeps its mean, which does not decay.
        for axis, h in enumerate(self._grid.delta):
            has_sawtooth = self._is_odd[axis, moment] and not self._grid.box.is_periodic(axis)
            if has_sawtooth and self._transform.part[axis].start == 0:
                sawtooth = self._spectra[moment].swapaxes(0, axis)[:1]
                sawtooth *= np.exp(-dt * self._diffusivity * curvature(np.pi, h))

    def _kinds(self, moment: int) -> tuple:
        return ([Kind.ODD if odd else Kind.EVEN for odd in self._is_odd[:, moment]],)

    def _signs(self, i: int, j: int) -> np.ndarray | float:
        # A derivative takes a cosine to minus a sine, and a sine to a cosine.
        return 1.0 if i == j else np.where(self._is_odd[i] == self._is_odd[j], -1.0, 1.0)


def diffusion_for(kernel: str, species: Species, grid: Grid) -> Diffusion | None:
    if not species.gamma:
        return None
    if grid.box.walls:
        return MirroredDiffusion(species, grid, RealTransform(grid, fused=kernel != "python"))
    return Diffusion(species, grid, fourier_for(grid))
