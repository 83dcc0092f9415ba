"""The processes in which a sweep runs by default."""

import contextlib
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import loky

from .job import Job, Outcome

Submit = Callable[[Job], Future]


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Submit]:
    """Each process is a pool of its own, since a pool gives up all its jobs when one process dies.

    loky's processes do not run the user's script again, so that needs no `if __name__` guard.
    """
    pools = [_new_pool() for _ in range(workers)]
    idle: queue.SimpleQueue[int] = queue.SimpleQueue()
    for number in range(workers):
        idle.put(number)

    def run(job: Job) -> Outcome:
        number = idle.get()
        try:
            return pools[number].submit(job).result()
        except BrokenProcessPool as error:
            pools[number] = _new_pool()
            cause = str(error.__cause__ or "").strip("\"'\n ").rpartition("\n")[-1]
            return Outcome(failure=cause or "its process died, perhaps for lack of memory")
        finally:
            idle.put(number)

    threads = ThreadPoolExecutor(workers)
    try:
        yield lambda job: threads.submit(run, job)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _new_pool() -> loky.ProcessPoolExecutor:
    one_blas_thread = {"OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
    return loky.ProcessPoolExecutor(
        1, initializer=_end_with, initargs=(os.getpid(),), env=one_blas_thread
    )


def _end_with(parent: int) -> None:
    """A worker that outlived a killed sweep would keep its core, and the lock on its folder."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
