"""G, the solution operator with free-slip walls, and P, the velocity in the cells beside the walls.

In the modes of mesh/transforms/real_modes.py, with s_a = (2/h_a) sin(θ_a/2),

    G = (I − s sᵀ/s²) / (α + s²)

and P is a sum over the modes along the wall's axis. G leaves out the mean velocity, s = 0.

Here every array has three axes; a 2D box has one mode along the middle one. A vector on the walls
is indexed [component, entry]: the two components that are tangential there, and for each axis
with a no-slip wall a block of entries, [pattern, mode, mode]. A pattern is the sum or the
difference of the axis's two walls, which G does not couple, or else its only no-slip wall.
"""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...backend.bridge import Routine, reals
from ...backend.library import INTEGER, REAL, zeros
from ...mesh.moving_wall import COMPONENTS, Motion
from ...mesh.transforms.real import RealTransform
from ...mesh.transforms.real_modes import Kind, modes_of_one
from ...mesh.walls import FREE_SLIP, Wall

TANGENTIAL = {0: [1, 2], 1: [0, 2], 2: [0, 1]}
# The first axis is summed in chunks that no thread count changes.
MOST_CHUNKS, FEWEST_PLANES, FEWEST_MODES = 32, 8, 6000


def _patterns(holding: list[Wall], angles: np.ndarray, cells: int) -> np.ndarray:
    """The value of each cosine in the cell beside each pattern of no-slip walls."""
    number = np.rint(angles * cells / np.pi)
    lower = np.sqrt(np.where(number == 0, 1, 2) / cells) * np.cos(angles / 2)
    upper = lower * (-1) ** number
    if len(holding) == 2:
        return np.array([lower + upper, lower - upper]) / np.sqrt(2)
    return np.array([(lower, upper)[holding[0].end], 0 * lower])


class FreeSlip:
    """The NumPy version, which defines the method. Sums over modes are this rank's share.

    Attributes:
        spectra: Room for the modes of a force, and then of its velocity.
    """

    def __init__(self, transform: RealTransform) -> None:
        box = transform.grid.box
        self.grid, self.axes, self._part = transform.grid, box.space_axes, transform.part
        self.spectra = transform.zeros(box.ndim)
        self.s = [np.zeros(1) for _ in range(3)]
        self.patterns: dict[int, np.ndarray] = {}
        for axis, space_axis in enumerate(self.axes):
            angles = transform.angles(axis).ravel()
            self.s[space_axis] = 2 / box.delta[axis] * np.sin(angles / 2)
            if holding := [wall for wall in box.walls if wall.axis == axis and wall.holds_fluid]:
                self.patterns[space_axis] = _patterns(holding, angles, box.cells[axis])
        self.shape = tuple(map(len, self.s))
        self.blocks, self.entries = {}, 0
        for axis in self.patterns:
            size = math.prod(self.block_shape(axis))
            self.blocks[axis] = slice(self.entries, self.entries + size)
            self.entries += size

    def block_shape(self, axis: int) -> tuple[int, ...]:
        return 2, *(self.shape[a] for a in TANGENTIAL[axis])

    def block(self, on_walls: np.ndarray, axis: int) -> np.ndarray:
        """A view of one axis's walls, indexed [component, pattern, mode, mode]."""
        return on_walls[:, self.blocks[axis]].reshape(2, *self.block_shape(axis))

    def unit_speed(self, motion: Motion) -> np.ndarray:
        """The vector on the walls that is 1 on this motion's wall and component, and else 0."""
        box, lines = self.grid.box, [np.ones(1) for _ in range(3)]
        across, along = "xyz".index(motion.axis), COMPONENTS.index(motion.component)
        for axis, space_axis in enumerate(self.axes):
            kind = Kind.FACES if space_axis == along else Kind.EVEN
            whole = modes_of_one(box.cells[axis], box.is_periodic(axis), kind)
            lines[space_axis] = whole[self._part[axis]]
        is_alone = FREE_SLIP in box.wall_names[motion.axis]
        patterns = [1, 0] if is_alone else np.array([1, (-1) ** motion.end]) / np.sqrt(2)
        on_walls, tangential = np.zeros((2, self.entries)), TANGENTIAL[across]
        block = self.block(on_walls, across)[tangential.index(along)]
        block[...] = np.einsum("p,i,j->pij", patterns, *(lines[axis] for axis in tangential))
        return on_walls

    def respond(self, alpha: float, wall_forces: np.ndarray) -> np.ndarray:
        """P u, for u = G (spectra − Pᵀ wall_forces)."""
        return self._slip(self._velocity(alpha, self.spectra, wall_forces))

    def solve(self, alpha: float, wall_forces: np.ndarray) -> None:
        """Replace the spectra by that u."""
        velocity = self._velocity(alpha, self.spectra, wall_forces)
        self.spectra[...] = velocity[list(self.axes)].reshape(self.spectra.shape)

    def responder(self, wall_forces: np.ndarray, slip: np.ndarray) -> Callable[[float], None]:
        """What sets `slip`, for an α, to the response to `wall_forces` alone, as they are then."""
        return lambda alpha: np.copyto(slip, self._slip(self._velocity(alpha, None, wall_forces)))

    def self_response(self, alpha: float) -> np.ndarray:
        """How each pattern answers its own force: P Pᵀ weighted by 1/(α + s²), and by that / s²."""
        _, inverse_square, gain = self._symbols(alpha)
        weights = np.array([gain, gain * inverse_square])
        return self._beside_walls(dict.fromkeys(self.patterns, weights), 2)

    def _velocity(
        self, alpha: float, spectra: np.ndarray | None, wall_forces: np.ndarray
    ) -> np.ndarray:
        force = np.zeros((3, *self.shape))
        if spectra is not None:
            force[list(self.axes)] = spectra.reshape(-1, *self.shape)
        for axis, patterns in self.patterns.items():
            spread = np.einsum("pk,cpij->ckij", patterns, self.block(wall_forces, axis))
            force[TANGENTIAL[axis]] -= np.moveaxis(spread, 1, 1 + axis)
        s, inverse_square, gain = self._symbols(alpha)
        return gain * (force - s * inverse_square * (s * force).sum(axis=0))

    def _slip(self, velocity: np.ndarray) -> np.ndarray:
        return self._beside_walls({axis: velocity[TANGENTIAL[axis]] for axis in self.patterns}, 1)

    def _symbols(self, alpha: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        s = np.array(np.meshgrid(*self.s, indexing="ij"))
        square = (s**2).sum(axis=0)
        square[square == 0] = np.inf
        return s, 1 / square, 1 / (alpha + square)

    def _beside_walls(self, spectra: dict[int, np.ndarray], power: int) -> np.ndarray:
        on_walls = np.zeros((2, self.entries))
        for axis, patterns in self.patterns.items():
            along = np.moveaxis(spectra[axis], 1 + axis, 1)
            self.block(on_walls, axis)[...] = np.einsum("pk,ckij->cpij", patterns**power, along)
        return on_walls


class WallModes(ctypes.Structure):
    """This rank's modes and walls, as wall_response.f90 describes them."""

    _fields_ = (
        ("count", INTEGER * 3),
        ("start", INTEGER * 3),
        *((name, INTEGER) for name in ("longest", "entries", "components", "planes", "threads")),
        ("alpha", REAL),
    )

    @property
    def partial_sums(self) -> int:
        chunks = -(-self.count[0] // self.planes)
        return chunks * 4 * self.count[1] * self.count[2]


WALLS_ONLY, ADD_SPECTRA, KEEP, SELF_RESPONSE = range(4)  # tasks


_ON_WALLS = reals(lambda a: (2, a.modes.entries))
_respond = Routine(
    "wall_response",
    modes=WallModes,
    task=int,
    s=reals(lambda a: (3, a.modes.longest)),
    patterns=reals(lambda a: (3, 2, a.modes.longest)),
    spectra=reals(lambda a: (a.modes.components * math.prod(a.modes.count),)),
    wall_forces=_ON_WALLS,
    slip=_ON_WALLS,
    partial=reals(lambda a: (a.modes.partial_sums,)),
)


class FusedFreeSlip(FreeSlip):
    """The same in one pass of Fortran, which stores no field."""

    def __init__(self, transform: RealTransform) -> None:
        super().__init__(transform)
        longest = max(self.shape)
        self._s, self._patterns = np.zeros((3, longest)), np.zeros((3, 2, longest))
        for axis, count in enumerate(self.shape):
            self._s[axis, :count] = self.s[axis]
            self._patterns[axis, :, :count] = self.patterns.get(axis, 0)
        starts: Any = tuple(self.blocks[a].start if a in self.blocks else -1 for a in range(3))
        worth_a_chunk = max(FEWEST_PLANES, -(-FEWEST_MODES // math.prod(self.shape[1:])))
        planes = max(worth_a_chunk, -(-self.shape[0] // MOST_CHUNKS))
        self._modes = WallModes(self.shape, starts, longest, self.entries, len(self.axes), planes)
        self._partial = zeros(self._modes.partial_sums)
        self._forces, self._found = zeros(2, 2, self.entries)
        self._respond, self._solve, self._self_response = (
            self._bound(task, self._forces, self._found)
            for task in (ADD_SPECTRA, KEEP, SELF_RESPONSE)
        )

    def respond(self, alpha: float, wall_forces: np.ndarray) -> np.ndarray:
        self._forces[...] = wall_forces
        self._respond(alpha)
        return self._found.copy()

    def solve(self, alpha: float, wall_forces: np.ndarray) -> None:
        self._forces[...] = wall_forces
        self._solve(alpha)

    def responder(self, wall_forces: np.ndarray, slip: np.ndarray) -> Callable[[float], None]:
        return self._bound(WALLS_ONLY, wall_forces, slip)

    def self_response(self, alpha: float) -> np.ndarray:
        self._self_response(alpha)
        return self._found.copy()

    def _bound(self, task: int, *on_walls: np.ndarray) -> Callable[[float], None]:
        modes, grid, flat = self._modes, self.grid, self.spectra.reshape(-1)
        call = _respond.bound(modes, task, self._s, self._patterns, flat, *on_walls, self._partial)

        def with_alpha(alpha: float) -> None:
            modes.alpha, modes.threads = alpha, grid.active_threads
            call()

        return with_alpha
