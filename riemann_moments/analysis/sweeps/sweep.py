"""Runs a case at every point of some axes, and gathers the histories."""

import collections
import concurrent.futures
import contextlib
import inspect
import os
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import Any

import xarray as xr

from ... import checks
from ...backend.parallel.launch import launched, running_alone
from ...backend.parallel.ranks import Ranks
from ...backend.warning import warn
from ...clawpack.controller import Controller
from ...clawpack.progress import Bar
from ...errors import InputError, SolverError
from ...io.folder import Folder
from .axes import Axes, name_of
from .job import Job, Outcome, failed
from .pool import Submit, local_pool

MOST_NAMED = 20  # failures in one message


def sweep(
    case: Callable[..., Controller],
    *,
    outdir: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    **axes: Iterable[Any],
) -> xr.Dataset:
    """Run `case(**point).run()` at every point of the axes' product, with its history on.

        runs = rm.sweep(case, cells=[16, 24, 32], seed=range(4), outdir="study")

    Args:
        case: Takes a value of each axis by its name, and returns the controller from `setup`.
        outdir: Where the histories are stored, with the frames of cases that name their `fields`.
            A later sweep sets each case up again, and runs it only if no stored one is the same.
        executor: Runs the cases, such as Dask's `client.get_executor()` or an `MPIPoolExecutor`.
            By default, a process on each core of this machine does.
        axes: The values of each argument of `case`.

    Returns:
        The histories, along each axis and 201 equally spaced values of `time`. They cover the
        longest case, and are NaN beyond the end of a shorter one.

    Raises:
        SolverError: Once all other cases have run, if some failed. It names them, and is an
            InputError if all were refused. Its attribute `runs` has the dataset, with NaN for them.
    """
    return run_sweep(case, Axes(axes), outdir, executor)


def run_sweep(
    case: Callable[..., Controller],
    axes: Axes,
    outdir: object,
    executor: Executor | None = None,
    progress: bool = True,
) -> xr.Dataset:
    points = axes.points
    _check(case, points[0], executor)
    folder = None if outdir is None else Folder(outdir).made().absolute()
    with running_alone(threads=1):
        threads = Ranks().default_threads()  # one, unless OMP_NUM_THREADS asks for more
    pool: contextlib.AbstractContextManager[Submit]
    if executor:
        pool = contextlib.nullcontext(executor.submit)
    else:
        workers = max(1, min(Ranks().free_cores() // threads, len(points)))
        pool, threads = local_pool(workers), Ranks().free_cores() // workers
    jobs = [Job(case, point, name_of(point), folder, threads) for point in points]
    with pool as submit:
        outcomes = _outcomes(submit, jobs, progress)

    histories = [outcome.history for outcome in outcomes]
    runs = axes.dataset(histories) if any(h is not None for h in histories) else None
    _pass_on_warnings(jobs, outcomes)
    if any(outcome.failure for outcome in outcomes):
        raise _error(jobs, outcomes, runs)
    assert runs is not None
    return runs


def _check(case: Any, point: dict[str, Any], executor: Any) -> None:
    if not callable(case):
        raise checks.refusal("case", "a function that returns the controller from setup", case)
    try:
        inspect.signature(case).bind(**point)
    except TypeError as error:
        raise InputError(f"the axes must be the arguments of case: {error}") from None
    if not isinstance(executor, Executor | None):
        allowed = "a concurrent.futures.Executor, such as Dask's client.get_executor()"
        raise checks.refusal("executor", allowed, executor)
    if executor is None and launched()[1] > 1:
        raise InputError(
            "each rank would run the whole sweep; start it without mpiexec or srun, or with "
            "`python -m mpi4py.futures` and executor=MPIPoolExecutor()"
        )


def _outcomes(submit: Submit, jobs: list[Job], progress: bool) -> list[Outcome]:
    futures = [submit(job) for job in jobs]
    try:
        finished = concurrent.futures.as_completed(futures)
        # Without the keyword, TQDM_DISABLE decides.
        silence: dict[str, Any] = {} if progress else {"disable": True}
        for _ in Bar(finished, "sweep", len(jobs), unit="case", **silence):
            pass
    finally:  # after Ctrl-C
        for future in futures:
            future.cancel()
    return [failed(error) if (error := f.exception()) else f.result() for f in futures]


def _pass_on_warnings(jobs: list[Job], outcomes: list[Outcome]) -> None:
    """Each once, with the cases that gave it."""
    names = collections.defaultdict(list)
    for job, outcome in zip(jobs, outcomes, strict=True):
        for message in dict.fromkeys(outcome.warnings):
            names[message].append(job.name)
    for message, (first, *others) in names.items():
        more = f", and {len(others)} more" if others else ""
        warn(message if 1 + len(others) == len(jobs) else f"{message} (in the case {first}{more})")


def _error(jobs: list[Job], outcomes: list[Outcome], runs: xr.Dataset | None) -> Exception:
    failures = [(job.name, o) for job, o in zip(jobs, outcomes, strict=True) if o.failure]
    lines = [f"{name}: {outcome.failure}" for name, outcome in failures[:MOST_NAMED]]
    if len(failures) > MOST_NAMED:
        lines.append("and " + "; ".join(name for name, _ in failures[MOST_NAMED:]))
    kept = ""
    if runs is not None:
        kept = ", and the others are " + ("stored" if jobs[0].outdir else "in this error's .runs")
    listed = "".join(f"\n  - {line}" for line in lines)
    kind = InputError if all(outcome.is_bad_input for _, outcome in failures) else SolverError
    error: Any = kind(f"{len(failures)} of {len(jobs)} cases failed{kept}:{listed}")
    error.runs = runs
    return error
