"""Loads MPI if a launcher started several ranks, and only then."""

import faulthandler
import functools
import os
import time
import warnings
from types import ModuleType

from ...errors import InputError
from ..warning import warn
from .launch import (
    ALONE,
    FIRST_WAIT,
    LAUNCHERS,
    PATIENCE,
    RANK_ALONE,
    SWEEP_ADVICE,
    SWITCH,
    _is_switched_on,
    _mpi_loads,
    is_child_process,
    launched,
    longest_wait,
    mpi_is_wanted,
    report,
)
from .ranks import Ranks

STDERR = 2


def new_ranks() -> Ranks:
    """The ranks for one grid. All of them must call this."""
    if not mpi_is_wanted() or launched()[1] == 1:
        check_unshared()
        return Ranks()
    return _mpi().new_ranks()


def fail(message: str, status: int) -> None:
    """Report an error that ends the program, once for all ranks."""
    rank, size = launched()
    if size > 1 and _mpi.cache_info().currsize:
        _mpi().fail(message, status)
    elif rank == 0:
        report(message)
    else:
        time.sleep(PATIENCE)  # some launchers end rank 0 at the first exit, before it has spoken


@functools.cache
def _mpi() -> ModuleType:
    size = launched()[1]
    try:
        _wait_for_all_ranks_to_call_riemann_moments()
        from . import mpi
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"this program was started on {size} ranks, but MPI support does not load "
            f"({str(error).splitlines()[0]}); install the mpi extra: pip install '.[mpi]'; or, "
            f"{SWEEP_ADVICE}"
        ) from None
    mpi.check_launcher(size)
    return mpi


def _wait_for_all_ranks_to_call_riemann_moments() -> None:
    """Start MPI, which blocks all Python threads until every rank has done so.

    Only faulthandler's timer can end that. It prints a traceback, so this name is the message.
    """
    faulthandler.dump_traceback_later(longest_wait(FIRST_WAIT), file=STDERR, exit=True)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # check_launcher says it plainly
            from mpi4py import MPI  # noqa: F401
    finally:
        faulthandler.cancel_dump_traceback_later()


def check_unshared() -> None:
    """For a process that runs alone: refuse or warn if that may not be meant."""
    if any(size in os.environ for _, size in LAUNCHERS) or is_child_process() or ALONE.get():
        return
    if _is_switched_on() and not _mpi_loads():
        raise InputError(
            f"{SWITCH} is on, but mpi4py does not load; install the mpi extra, "
            "pip install '.[mpi]', or unset it"
        )
    if not os.environ.get(SWITCH) and any(name in os.environ for name in RANK_ALONE):
        warn(
            "the launcher does not say how many ranks there are, so each computes the whole box; "
            f"set {SWITCH}=on to share the run, or {SWITCH}=off to confirm"
        )
