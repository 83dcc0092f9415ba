"""Checks that every rank has come to a call that needs them all, instead of hanging in it."""

import atexit
import math
import os
import threading
import time
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from .launch import FIRST_WAIT, SWEEP_ADVICE, WAIT, longest_wait, report

SILENT_WAIT = 10.0  # seconds until a waiting rank says so
RULE = f"all ranks must call setup, resume, run and to_xarray together; {SWEEP_ADVICE}"


class Meetings:
    """The points at which all ranks must arrive. Making this object is the first.

    A rank that ends tells the next one how many meetings it came to. So a rank that waits for it
    in vain finds out.
    """

    def __init__(self) -> None:
        self.comm, request = MPI.COMM_WORLD.Idup()
        _wait(request, FIRST_WAIT, lambda: None)
        self.process, self._thread = os.getpid(), threading.current_thread()
        self._count = np.zeros(1, np.int64)
        self._previous_rank = (self.comm.rank - 1) % self.comm.size
        self._previous_count = np.zeros(1, np.int64)
        self._farewell = self.comm.Irecv(self._previous_count, self._previous_rank)
        atexit.register(self._leave)

    def attend(self) -> None:
        self._check_caller()
        self._count += 1
        # No limit here: one rank may well spend an hour on its plots between two runs.
        _wait(self.comm.Ibarrier(), math.inf, self._check_previous_rank)

    def _check_caller(self) -> None:
        if os.getpid() != self.process:
            raise InputError("a rank's child process cannot join its run; call setup in the child")
        last, current = self._thread, threading.current_thread()
        is_second_worker = last is not current and threading.main_thread() not in (last, current)
        if is_second_worker and last.is_alive():
            raise InputError(f"ranks cannot share runs in several threads at once; {SWEEP_ADVICE}")
        self._thread = current

    def _check_previous_rank(self) -> None:
        if self._farewell.Test() and self._previous_count < self._count:
            raise InputError(f"rank {self._previous_rank} has ended without this call: {RULE}")

    def _leave(self) -> None:
        if os.getpid() == self.process and not MPI.Is_finalized():
            self.comm.Send(self._count, (self.comm.rank + 1) % self.comm.size)
            if not self._farewell.Test():
                self._farewell.Cancel()
                self._farewell.Wait()


def _wait(request: MPI.Request, limit: float, check: Callable[[], None]) -> None:
    """Wait for a request of all ranks. `check` raises if that is in vain."""
    limit, rank = longest_wait(limit), MPI.COMM_WORLD.rank
    start, has_spoken = time.monotonic(), False
    while not request.Test():
        check()
        waited = time.monotonic() - start
        if waited > limit:
            raise InputError(
                f"rank {rank} has waited {limit:g} s for the others (set {WAIT} to allow more "
                f"seconds): {RULE}"
            )
        if waited > SILENT_WAIT and not has_spoken:
            has_spoken = True
            if rank < 2:  # enough to be heard when rank 0 is the absent one
                report(f"rank {rank} is waiting for the others: {RULE}")
        time.sleep(min(waited / 100, 0.01))
