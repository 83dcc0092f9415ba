"""Whether this process is a rank: what a launcher tells it, unless a sweep runs it alone."""

import contextlib
import contextvars
import functools
import os
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field

from ... import checks
from ...errors import InputError

# How launchers tell a process its rank, and the number of ranks.
LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
RANK_ALONE = ("PMI_ID", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "ALPS_APP_PE")  # with no number
# How the names of the programs that start ranks begin.
DAEMONS = ("slurmstepd", "hydra_", "pmi_proxy", "orte", "prte", "mpirun", "mpiexec")
SWITCH = "RIEMANN_MOMENTS_MPI"
OWNER = "_RIEMANN_MOMENTS_RANK"  # tells a rank's children which process the rank is
SWEEP_ADVICE = f"for a sweep, in which each rank runs alone, set {SWITCH}=off in the environment"
WAIT = "RIEMANN_MOMENTS_WAIT"
FIRST_WAIT = 300.0  # seconds until ranks that have never called are given up
PATIENCE = 2.0  # seconds that a failing rank waits for the others


def launched() -> tuple[int, int]:
    """The rank of this process and the number of ranks that share its runs."""
    if ALONE.get():
        return 0, 1
    rank, size = _announced()
    if size == 1:
        return _asked_of_mpi() if _is_switched_on() and not is_child_process() else (0, 1)
    with contextlib.suppress(InputError):  # new_ranks refuses it; messages must still get out
        if not mpi_is_wanted():
            return 0, 1
    if _is_child_of_rank(rank, size) or (rank == 0 and _is_in_slurm_shell()):
        return 0, 1
    return rank, size


def mpi_is_wanted() -> bool:
    return checks.flag(SWITCH, os.environ.get(SWITCH) or True)


def is_child_process() -> bool:
    """Whether this is a pool's worker, or was started by a process that has asked MPI."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing and multiprocessing.parent_process():
        return True
    place, _, owner = os.environ.get(OWNER, "").partition(":")
    return place == _rank_variables() and owner != str(os.getpid())


def _rank_variables() -> str:
    """They change where a rank starts a launcher of its own."""
    return "asked " + ",".join(os.environ.get(name, "") for name in RANK_ALONE)


def _is_switched_on() -> bool:
    with contextlib.suppress(InputError):
        return bool(os.environ.get(SWITCH)) and mpi_is_wanted()
    return False


@functools.cache
def _mpi_loads() -> bool:
    try:
        from mpi4py import MPI  # noqa: F401
    except (ImportError, RuntimeError):
        return False
    return True


@functools.cache
def _asked_of_mpi() -> tuple[int, int]:
    if not _mpi_loads():
        return 0, 1
    from mpi4py import MPI

    os.environ[OWNER] = f"{_rank_variables()}:{os.getpid()}"
    return MPI.COMM_WORLD.rank, MPI.COMM_WORLD.size


def longest_wait(default: float) -> float:
    """The seconds for which a rank waits for the others to call."""
    text = os.environ.get(WAIT)
    if not text:
        return default
    try:
        return checks.positive(WAIT, float(text))
    except ValueError:
        raise checks.refusal(WAIT, "a positive number of seconds", text) from None


def _announced() -> tuple[int, int]:
    for rank, size in LAUNCHERS:
        if os.environ.get(size, "").isdigit():
            return int(os.environ.get(rank, "0")), int(os.environ[size])
    return 0, 1


def _is_child_of_rank(rank: int, size: int) -> bool:
    """A pool's worker or a subprocess inherits a rank's variables, but is no rank."""
    if is_child_process():
        return True
    place = f"{rank} of {size}"
    owned, _, owner = os.environ.get(OWNER, "").partition(":")
    if owned == place:
        return owner != str(os.getpid())
    if _has_lost_launcher():
        return True
    os.environ[OWNER] = f"{place}:{os.getpid()}"
    return False


def _has_lost_launcher() -> bool:
    """MPICH's family hands each rank a socket, which `subprocess` does not pass on."""
    descriptor = os.environ.get("PMI_FD", "")
    try:
        return descriptor.isdigit() and not stat.S_ISSOCK(os.fstat(int(descriptor)).st_mode)
    except OSError:
        return True


@functools.cache
def _is_in_slurm_shell() -> bool:
    """Whether this command was typed into `srun --pty bash`, whose variables announce ranks.

    Ranks that are launched from such a shell inherit its variables, so only the ancestors tell.
    """
    if "SLURM_PTY_PORT" not in os.environ:
        return False
    import psutil  # here, so that the command line answers at once

    process = psutil.Process()
    with contextlib.suppress(psutil.Error):
        for generation, ancestor in enumerate(process.parents()):
            name = ancestor.name()
            if name.startswith(DAEMONS):
                through_shell = generation > 0 and process.terminal() is not None
                return name.startswith("slurmstepd") and through_shell
    return True


def report(message: str) -> None:
    print(message.rstrip(), file=sys.stderr, flush=True)


@dataclass
class Alone:
    """The threads that the case takes by default, and its warnings, which the sweep passes on."""

    threads: int
    warnings: list[str] = field(default_factory=list)


ALONE: contextvars.ContextVar[Alone | None] = contextvars.ContextVar("alone", default=None)


@contextlib.contextmanager
def running_alone(threads: int) -> Iterator[Alone]:
    token = ALONE.set(alone := Alone(threads))
    try:
        yield alone
    finally:
        ALONE.reset(token)
