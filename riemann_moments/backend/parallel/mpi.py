"""Several MPI ranks: slabs in 2D, pencils in 3D. The last axis of those is never divided."""

import contextlib
import functools
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from types import TracebackType
from typing import Any

import numpy as np
from mpi4py import MPI
from mpi4py_fft.pencil import Pencil, Subcomm

from ...errors import InputError, SolverError
from ..machine import core_quota, own_cores
from .launch import PATIENCE, SWEEP_ADVICE, launched, report
from .meeting import Meetings
from .ranks import GHOST, Part, Ranks, lengths
from .transpose import Transpose

_making_world = threading.Lock()


def check_launcher(announced: int) -> None:
    found = MPI.COMM_WORLD.size
    if found != announced:
        library = MPI.Get_library_version().splitlines()[0].strip("\0")
        raise InputError(
            f"the launcher started {announced} ranks, but MPI sees {found}: mpiexec does not "
            f"match the library that mpi4py loads ({' '.join(library.split())}); use that "
            f"library's mpiexec, or srun's matching --mpi option; or, {SWEEP_ADVICE}"
        )


class World:
    """The communicators that the runs of one process share."""

    def __init__(self) -> None:
        self.meetings = Meetings()
        self.comm, self.failures = self.meetings.comm.Dup(), self.meetings.comm.Dup()
        self.neighbours = self.comm.Split_type(MPI.COMM_TYPE_SHARED).allgather(own_cores())
        self.subcomms: dict[tuple[int, ...], Subcomm] = {}


@functools.cache
def world() -> World:
    # An uncaught error on one rank would leave the others waiting for ever.
    sys.excepthook = _fail_uncaught
    return World()


def new_ranks() -> "MpiRanks":
    with _making_world:
        ranks = MpiRanks(world())
    ranks.meet()
    return ranks


def fail(message: str, status: int) -> None:
    """Report once if all ranks fail. If only some do, end the others too."""
    rank = MPI.COMM_WORLD.rank
    everyone_failed = world().failures.Ibarrier() if world.cache_info().currsize else None
    # Low ranks give up first, so that one message appears.
    deadline = time.monotonic() + PATIENCE + min(0.5 * rank, 10)
    while everyone_failed is None or not everyone_failed.Test():
        if time.monotonic() > deadline:
            report(message)
            time.sleep(0.1)  # lets the launcher forward the message
            MPI.COMM_WORLD.Abort(status)
        time.sleep(0.01)
    if rank == 0:
        report(message)


def _fail_uncaught(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    message = "".join(traceback.format_exception(kind, error, trace))
    if launched()[1] > 1:
        fail(message, 1)
    else:
        report(message)  # a forked child, which must leave MPI alone


class MpiRanks(Ranks):
    """All ranks of the launch, sharing one grid. `Ranks` says what each method does."""

    def __init__(self, world: World) -> None:
        self.world, self.comm = world, world.comm
        self.rank, self.size = self.comm.rank, self.comm.size
        self.on_this_machine = len(world.neighbours)
        self._messages: dict[tuple[int, ...], np.ndarray] = {}

    def meet(self) -> None:
        self.world.meetings.attend()

    def divide(self, cells: tuple[int, ...]) -> Part:
        counts = self._arrange(cells)
        if counts not in self.world.subcomms:
            self.world.subcomms[counts] = Subcomm(self.comm, list(counts))
        self._along = self.world.subcomms[counts]
        shape = cells if len(cells) > 1 else (*cells, 1)  # a pencil needs an undivided axis
        return _part(Pencil(self._along, shape, axis=-1))[: len(cells)]

    def _arrange(self, cells: tuple[int, ...]) -> tuple[int, ...]:
        """Ranks along each axis, as square as the grid allows."""
        modes = (*cells[:-1], cells[-1] // 2 + 1)
        pairs = [(self.size // n, n) for n in range(1, self.size + 1) if self.size % n == 0]
        # A rank feeds its neighbours' ghost cells, and holds a share of the next axis's modes.
        limits = [n // GHOST for n in cells]
        for axis, next_modes in enumerate(modes[1:]):
            limits[axis] = min(limits[axis], next_modes)
        for first, second in sorted(pairs, key=lambda pair: (sum(pair), pair[1])):
            counts = (first, second, 1) if len(cells) == 3 else (self.size, 1)
            if all(count <= max(limit, 1) for count, limit in zip(counts, limits, strict=False)):
                return counts
        raise InputError(
            f"{self.size} ranks are more than a grid of {' x '.join(map(str, cells))} cells can "
            f"feed: each needs {GHOST} cells along a divided axis, and a Fourier mode along the "
            "next; use fewer ranks or more cells"
        )

    def exchange(self, fields: np.ndarray, axis: int, is_periodic: bool) -> bool:
        line = self._along[axis]
        if line.size == 1:
            return False
        layers = np.moveaxis(fields, axis + 1, 0)
        shape = layers[:GHOST].shape
        if shape not in self._messages:
            self._messages[shape] = np.empty((4, *shape))
        down, up, from_above, from_below = self._messages[shape]
        below, above = (line.rank - 1) % line.size, (line.rank + 1) % line.size
        has_below, has_above = is_periodic or line.rank > 0, is_periodic or above > 0
        requests = []
        if has_below:
            down[...] = layers[GHOST : 2 * GHOST]
            requests += [line.Irecv(from_below, below, tag=1), line.Isend(down, below, tag=0)]
        if has_above:
            up[...] = layers[-2 * GHOST : -GHOST]
            requests += [line.Irecv(from_above, above, tag=0), line.Isend(up, above, tag=1)]
        MPI.Request.Waitall(requests)
        if has_below:
            layers[:GHOST] = from_below
        if has_above:
            layers[-GHOST:] = from_above
        return True

    def transposes(
        self, modes: tuple[int, ...], dtype: type = complex
    ) -> tuple[dict[int, Any], Part]:
        pencil, moves = Pencil(self._along, modes, axis=-1), {}
        for axis in reversed(range(len(modes) - 1)):
            turned = pencil.pencil(axis)
            if self._along[axis].size > 1:
                moves[axis] = Transpose(
                    self._along[axis], axis, lengths(_part(pencil)), lengths(_part(turned)), dtype
                )
            pencil = turned
        return moves, _part(pencil)

    def add_along_modes(self, values: np.ndarray, axis: int) -> None:
        # The transposes hand each axis's division on to the next axis.
        if axis > 0:
            self.add_along_cells(values, axis - 1)

    def add_along_cells(self, values: np.ndarray, axis: int) -> None:
        self._along[axis].Allreduce(MPI.IN_PLACE, values)

    def total(self, values: Any) -> np.ndarray:
        summed = np.array(values, float)
        self.comm.Allreduce(MPI.IN_PLACE, summed)
        return summed

    def maximum(self, values: Any) -> np.ndarray:
        largest = np.array(values, float)
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return largest

    def allgather(self, value: Any) -> list[Any]:
        return self.comm.allgather(value)

    def gather(self, value: Any) -> list[Any]:
        return self.comm.gather(value) or []

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            kind = InputError if isinstance(error, InputError) else SolverError
            ours = isinstance(error, InputError | SolverError)
            text = str(error) if ours else f"{type(error).__name__} on rank {self.rank}: {error}"
            self.allgather((kind, text))
            raise
        for kind, text in filter(None, self.allgather(None)):
            raise kind(text)

    def free_cores(self) -> int:
        mine = own_cores()
        sharing = sum(1 for cores in self.world.neighbours if cores & mine)
        return max(1, min(len(mine) // sharing, core_quota() // self.on_this_machine))


def _part(pencil: Pencil) -> Part:
    spans = zip(pencil.substart, pencil.subshape, strict=True)
    return tuple(slice(int(start), int(start + count)) for start, count in spans)
