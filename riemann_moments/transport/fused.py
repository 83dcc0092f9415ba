"""The transport step on our own Fortran kernel."""

import ctypes
import functools
import itertools
from collections.abc import Sequence

import numpy as np

from ..backend.bridge import Matrix, Routine, integers, reals
from ..backend.library import INTEGER, POINTER, REAL, zeros
from ..backend.parallel.ranks import GHOST
from ..mesh.grid import ONE_FIELD, Grid, Layout, fields, three
from ..mesh.moments import Moments
from ..physics.basis import drop_round_off, one_blas_thread
from . import mp5_fallback
from .floor import Floor
from .scheme import LIMITERS, Scheme
from .wave_propagation import Transport, WaveSystem

ROWS_PER_STRIP = 64
FIRST_ORDER = -1
ALL, EVEN = range(2)  # the waves of a strip: fewer if its rods are their own mirror image in y


class PackedWaves(ctypes.Structure):
    """The waves along one axis at one order, as rows.f90 describes them."""

    _fields_ = (
        ("size", INTEGER),
        ("pairs", INTEGER),
        ("rest_speed", POINTER),
        ("left", Matrix),
        ("right", Matrix),
        ("to_other", Matrix),
    )


class Step(ctypes.Structure):
    """What one call of the kernel does, as rows.f90 describes it."""

    _fields_ = (
        *((name, INTEGER) for name in ("axis", "limiter", "transverse", "reach", "ceiling")),
        *((name, INTEGER) for name in ("varies", "own_waves", "odd_count")),
        ("odd", POINTER),
        ("carried", INTEGER * 3),
        ("beside_walls", INTEGER * 2),
        ("nu", REAL * 3),
        ("swept", REAL * 3),
        ("clear", REAL),
    )


_transport_shape = Routine("transport_shape", found=INTEGER * 2)


@functools.cache
def _shape() -> tuple[int, int]:
    """Cells in a row of a strip, and rows of work space for each moment."""
    found = (INTEGER * 2)()
    _transport_shape(found)
    return found[0], found[1]


_MOMENTS = fields(lambda a: len(a.level))
_transport = Routine(
    "transport",
    step=Step,
    grid=Layout,
    strips=integers(lambda a: (a.count, 5)),
    count=int,
    systems=ctypes.Array,
    level=reals(lambda a: (a.systems[ALL][a.step.ceiling - 1][2].size,)),
    velocity=fields(lambda a: len(a.grid.padded)),
    orders=ONE_FIELD,
    old=_MOMENTS,
    new=_MOMENTS,
    work=reals(lambda a: (a.grid.threads, _shape()[1], len(a.level), _shape()[0])),
)


class FloorLine(ctypes.Structure):
    """The cells beside a floor, as floor_flux.f90 describes them."""

    _fields_ = (
        *((name, INTEGER) for name in ("along", "first", "rows", "columns")),
        ("outflow", POINTER),
    )

    def __init__(self, floor: Floor) -> None:
        grid, outflow = floor.grid, floor.outflow
        first = grid.origin + (floor.index - GHOST) * grid.strides[floor.axis]
        super().__init__(3 - floor.axis, first, *outflow.shape, outflow.ctypes.data)


_floor_flux = Routine(
    "floor_flux",
    line=FloorLine,
    step=Step,
    grid=Layout,
    system=PackedWaves,
    velocity=fields(lambda a: 2),
    q=fields(lambda a: a.system.size),
    flux=reals(lambda a: (a.line.rows, a.grid.cells[a.line.along - 1])),
)


class FusedTransport(Transport):
    """Cuts the grid into strips, which the threads march through in characteristic variables."""

    def __init__(self, grid: Grid, system: WaveSystem, scheme: Scheme) -> None:
        super().__init__(grid, system, scheme)
        self._lanes, buffers = _shape()
        self._reach = 3 if scheme.limiter == "mp5" else 2
        self._work = zeros(grid.threads, buffers, len(system.level), self._lanes)
        self._packed = (PackedWaves * 3 * system.ceiling * 2)()
        self._odd = np.array(system.odd, np.int64)
        self._keep_alive: dict[int, list] = {}
        self._line_at = functools.cache(FloorLine)
        axes = range(grid.ndim) if self.split else [None]
        self._strips = {axis: self._cut_strips(axis) for axis in axes}
        self._step = Step(
            limiter=FIRST_ORDER if scheme.order == 1 else LIMITERS.index(scheme.limiter),
            transverse=scheme.transverse,
            reach=self._reach,
            ceiling=system.ceiling,
            own_waves=scheme.coupling == "paper",
            odd_count=len(self._odd),
            odd=self._odd.ctypes.data,
            carried=three((a * grid.volume if self.carried else -1 for a in range(grid.ndim)), -1),
        )

    def step(
        self,
        moments: Moments,
        velocity: np.ndarray,
        dt: float,
        axis: int | None,
        swept: Sequence[int],
    ) -> None:
        grid, step, ceiling = self.grid, self._step, self.system.ceiling
        if len(self._keep_alive) < (ceiling if moments.varies else 1):
            for order in range(1 if moments.varies else ceiling, ceiling + 1):
                self._pack(order)
        step.axis = 0 if axis is None else axis + 4 - grid.ndim
        step.varies = moments.varies
        step.beside_walls = mp5_fallback.limits(grid, axis or 0)
        step.nu = three([dt / h for h in grid.delta], 0)
        step.swept = three([dt / h * (a in swept) for a, h in enumerate(grid.delta)], 0)
        # In 3D, the strips along x take in stale ghost cells, which must not decide any bit.
        is_stale = grid.ndim == 3 and axis == 0
        step.clear = grid.layout.clear if self.system.holds_rods and not is_stale else 0.0
        strips = self._strips[axis]
        _transport(
            step, grid.layout, strips, len(strips), self._packed, self.system.level,
            velocity, moments.orders, moments.q, moments.spare, self._work,
        )  # fmt: skip

    def _collect(self, floor: Floor, moments: Moments, velocity: np.ndarray, dt: float) -> None:
        """In NumPy, the usual 2D case would cost a tenth of a small tank's step."""
        if self.split or not self.scheme.transverse or moments.varies or self._reach > 2:
            return super()._collect(floor, moments, velocity, dt)
        line, flux = self._line_at(floor), np.empty_like(floor.gone)
        waves = self._packed[ALL][-1][line.along - 1]
        _floor_flux(line, self._step, self.grid.layout, waves, velocity, moments.q, flux)
        floor.gone += dt * floor.shared(flux)

    def _pack(self, order: int) -> None:
        ndim, kept = self.grid.ndim, self._keep_alive.setdefault(order, [])
        choices = {ALL: [self.waves(order, axis) for axis in range(ndim)]}
        if self.system.odd:
            choices[EVEN] = [waves.without(self.system.odd) for waves in choices[ALL]]
        for which, by_axis in choices.items():
            for axis, (waves, other) in enumerate(zip(by_axis, reversed(by_axis), strict=True)):
                with one_blas_thread():
                    to_other = drop_round_off(other.half_left @ waves.half_right, 1e-14)
                matrices = [Matrix([m]) for m in (waves.half_left, waves.half_right, to_other)]
                self._packed[which][order - 1][axis + 3 - ndim] = PackedWaves(
                    len(waves.speeds), waves.pairs, waves.speeds.ctypes.data, *matrices
                )
                kept.append((waves, matrices))

    def _cut_strips(self, axis: int | None) -> np.ndarray:
        """Rows of (start, count, pitch, margin, width) that cover the interior."""
        grid, last = self.grid, self.grid.ndim - 1
        margin = self._reach if axis in (None, last) else 0
        width = self._lanes - 2 * margin

        def span(first_axis: int) -> int:
            """Cells in memory from the first interior cell to the last, over the later axes."""
            return 1 + sum(
                (grid.shape[a] - 1) * grid.strides[a] for a in range(first_axis, last + 1)
            )

        if axis == last:
            # Rows follow each other in memory, so treat them as one line, ghost cells and all.
            lines = grid.shape[0] if grid.ndim == 3 else 1
            full, rest = divmod(span(max(last - 1, 0)), width)
            most = min(ROWS_PER_STRIP, max(1, lines * full // (2 * grid.threads)))
            pieces = [(r * width, min(most, full - r), width, width) for r in range(0, full, most)]
            pieces += [(full * width, 1, width, rest)] * (rest > 0)
        else:
            across = axis or 0
            lines = grid.shape[0] if across == 1 else 1
            rows, pitch, cells = grid.shape[across], grid.strides[across], span(across + 1)
            blocks = np.array_split(np.arange(rows), -(-rows // ROWS_PER_STRIP))
            pieces = [
                (block[0] * pitch + lane, len(block), pitch, min(width, cells - lane))
                for block, lane in itertools.product(blocks, range(0, cells, width))
            ]
        strips = [
            (grid.origin + line * grid.strides[0] + start - margin, count, pitch, margin, cells)
            for line, (start, count, pitch, cells) in itertools.product(range(lines), pieces)
        ]
        return np.array(strips, np.int64)
