"""Transport in a frame that falls by one cell in each step, along a periodic z.

If all waves move down, they are slower in that frame: the rods cross fewer faces, and the flow's
pattern changes less. A step is then twice as long. It has two halves, each of which sweeps the
axes in the velocity of its own middle. With a source step between them, splitting is as accurate as
in the resting frame.

What limits the accuracy then is that the mean of u q over a face is not the product of the means.
The difference is the covariance Σ (h²/12) ∂u ∂q, over the axes along the face. That flux is added
while the cells are moved back. Its slopes of q are limited, so an empty cell gives nothing.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from ...backend.bridge import Routine, reals
from ...mesh.grid import ONE_FIELD, Extrema, Layout, fields
from ...mesh.moments import Moments
from ...transport import limiters
from ...transport.numpy_waves import at
from ...transport.wave_propagation import Transport

_sample_ahead = Routine(
    "sample_ahead",
    grid=Layout,
    direction=int,
    added=float,
    share=float,
    start=ONE_FIELD,
    midway=ONE_FIELD,
    moved=ONE_FIELD,
)
_land = Routine(
    "land",
    grid=Layout,
    direction=int,
    components=int,
    nu=reals(lambda a: (a.components,)),
    moments=int,
    level=reals(lambda a: (a.moments,)),
    orders=ONE_FIELD,
    velocity=fields(lambda a: a.components),
    old=fields(lambda a: a.moments),
    new=fields(lambda a: a.moments),
)


class FallingFrame:
    """The NumPy version. `direction` is −1 for rods that sink, and 1 for rods that rise."""

    def __init__(self, sweeps: Transport, direction: int) -> None:
        self.sweeps, self.grid, self.direction = sweeps, sweeps.grid, direction
        self._velocity = self.grid.zeros(self.grid.ndim)

    def speed(self, dt: float) -> float:
        return self.direction * self.grid.delta[-1] / dt

    def rate(self, velocity: Sequence[Extrema], order: int) -> float | None:
        """The CFL number of half a unit step, or None if some wave moves the other way."""
        along_z = self.sweeps.speed_ranges(velocity, order)[-1]
        if min(self.direction * speed for speed in along_z) < 0:
            return None
        return self.sweeps.rate(velocity, order) / 2

    def advance(
        self,
        moments: Moments,
        start: np.ndarray,
        midway: np.ndarray,
        dt: float,
        source: Callable[[np.ndarray], None],
    ) -> None:
        """`start` and `midway` are the velocity at those times of the step.

        `source` is called between the halves, with the velocity as this frame sees it.
        """
        self.sweeps.advance(moments, self._seen(start, midway, dt, 1 / 4), dt / 2)
        source(self._seen(start, midway, dt, 1 / 2))
        self.sweeps.advance(moments, self._seen(start, midway, dt, 3 / 4), dt / 2, backward=True)
        moments.fill_ghosts()
        self._move_back(moments, dt / np.array(self.grid.delta))
        moments.swap()

    def _seen(self, start: np.ndarray, midway: np.ndarray, dt: float, when: float) -> np.ndarray:
        """The velocity in this frame after a share `when` of the step, by a straight line."""
        for component, moved in enumerate(self._velocity):
            added = -self.speed(dt) if component == self.grid.ndim - 1 else 0.0
            self._sample(added, 2 * when, start[component], midway[component], moved)
        self.grid.fill_ghosts(self._velocity, {}, [self.grid.ndim - 1])
        return self._velocity

    def _sample(
        self, added: float, share: float, start: np.ndarray, midway: np.ndarray, moved: np.ndarray
    ) -> None:
        # At mid-step the frame has moved half a cell. Sampling at its start would be first order.
        behind, here, ahead, further = (at(midway, n * self.direction, -1) for n in (-1, 0, 1, 2))
        sampled = (9 * (here + ahead) - (behind + further)) / 16
        moved[...] = added + (1 - share) * start + share * sampled

    def _move_back(self, moments: Moments, nu: np.ndarray) -> None:
        q, new = moments.q, moments.q.copy()
        for normal, across in itertools.permutations(range(-self.grid.ndim, 0), 2):
            u = self._velocity[normal]
            shear = (at(u, 1, across) - at(u, -1, across)) / 2
            slope = limiters.classic("mc", q - at(q, -1, across), at(q, 1, across) - q)
            flux = shear * limiters.minmod(at(slope, -1, normal), slope) / 12
            new -= nu[normal] * (at(flux, 1, normal) - flux)
        kept = np.less_equal.outer(moments.level, moments.orders)
        self.grid.interior(moments.spare)[...] = self.grid.interior(
            at(new, -self.direction, -1) * kept
        )


class FusedFallingFrame(FallingFrame):
    """The same in Fortran."""

    def _sample(
        self, added: float, share: float, start: np.ndarray, midway: np.ndarray, moved: np.ndarray
    ) -> None:
        _sample_ahead(self.grid.layout, self.direction, added, share, start, midway, moved)

    def _move_back(self, moments: Moments, nu: np.ndarray) -> None:
        _land(
            self.grid.layout, self.direction, self.grid.ndim, nu, len(moments.q), moments.level,
            moments.orders, self._velocity, moments.q, moments.spare,
        )  # fmt: skip
