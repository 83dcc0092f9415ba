"""The processes that share a run. This is the team of one; mpi.py has the other."""

import contextlib
import functools
import os
import sys
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import checks
from ..errors import InputError

Part = tuple[slice, ...]

# How launchers tell a process its rank, and the number of ranks.
LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
MOST_THREADS = 1024
PATIENCE = 2.0  # seconds that a failing rank waits for the others


def launched() -> tuple[int, int]:
    """The rank of this process and the number of ranks, without importing MPI."""
    for rank, size in LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            return int(os.environ.get(rank, "0")), int(os.environ[size])
    return 0, 1


def _affinity() -> frozenset[int]:
    if hasattr(os, "sched_getaffinity"):
        return frozenset(os.sched_getaffinity(0))
    return frozenset(range(os.cpu_count() or 1))


_FIRST_AFFINITY = _affinity()


def own_cores() -> frozenset[int]:
    """Once OpenMP has pinned this thread, its affinity no longer tells."""
    return _FIRST_AFFINITY if {"OMP_PROC_BIND", "OMP_PLACES"} & os.environ.keys() else _affinity()


class Team:
    rank, size = 0, 1
    on_this_machine = 1

    def divide(self, cells: tuple[int, ...]) -> Part:
        """The cells of this rank."""
        return tuple(slice(0, n) for n in cells)

    def exchange(self, fields: np.ndarray, axis: int) -> bool:
        """Fill ghost cells from the neighbouring ranks; False if the axis is not divided."""
        return False

    def transposes(self, modes: tuple[int, ...]) -> tuple[dict[int, Any], Part]:
        """What makes each divided axis local in turn, and the modes that this rank ends with."""
        return {}, self.divide(modes)

    def maximum(self, values: Any) -> np.ndarray:
        return np.asarray(values, float)

    def everyone(self, value: Any) -> list[Any]:
        """The value of every rank, on every rank."""
        return [value]

    def collect(self, value: Any) -> list[Any]:
        """The value of every rank on rank 0, and nothing on the others."""
        return [value]

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Run code without communication; an error on any rank is raised on all."""
        yield

    def free_cores(self) -> int:
        return len(own_cores())

    def default_threads(self) -> int:
        asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
        if not asked:
            return self.free_cores()
        return checks.whole(
            "OMP_NUM_THREADS", int(asked) if asked.isdigit() else asked, 1, MOST_THREADS
        )

    def assemble(self, local: np.ndarray, part: Part, window: Part) -> np.ndarray | None:
        """On rank 0, a window of the array whose last axes are divided into parts."""
        overlap = [
            (max(mine.start, wanted.start), min(mine.stop, wanted.stop))
            for mine, wanted in zip(part, window, strict=True)
        ]

        def within(frame: Part) -> tuple[Any, ...]:
            return ..., *(
                slice(low - s.start, high - s.start)
                for (low, high), s in zip(overlap, frame, strict=True)
            )

        if self.size == 1:
            return local[within(part)]
        touches = all(low < high for low, high in overlap)
        pieces = self.collect((within(window), local[within(part)]) if touches else None)
        if self.rank > 0:
            return None
        whole = np.empty(local.shape[: -len(part)] + lengths(window), local.dtype)
        for index, piece in filter(None, pieces):
            whole[index] = piece
        return whole


def lengths(part: Part) -> tuple[int, ...]:
    return tuple(s.stop - s.start for s in part)


def report(message: str) -> None:
    print(message.rstrip(), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Warn on rank 0 alone."""
    if launched()[0] == 0:
        warnings.warn(message, stacklevel=3)


@functools.cache
def _world() -> Any:
    size = launched()[1]
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # World says it more plainly
            from .mpi import World
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"this program was started on {size} ranks, but MPI support does not load "
            f"({str(error).splitlines()[0]}); install the mpi extra: pip install '.[mpi]'"
        ) from None
    return World(size)


def fail(message: str, status: int) -> None:
    """Report an error that ends the program, once for all ranks."""
    if _world.cache_info().currsize:
        _world().fail(message, status)
    elif launched()[0] == 0:
        report(message)
    else:
        time.sleep(PATIENCE)  # some launchers end rank 0 at the first exit, before it has spoken


def new_team() -> Team:
    """The team for one grid."""
    return Team() if launched()[1] == 1 else _world().team()
