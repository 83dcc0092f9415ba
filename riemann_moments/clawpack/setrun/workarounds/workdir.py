"""Calls a user's functions in their own folder, while other threads keep theirs.

A process has one working folder, so chdir would move all of its threads. Linux can give one thread
a working folder of its own. If there are other threads, the user's code runs on such a thread.
"""

import contextlib
import contextvars
import ctypes
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ....errors import InputError

CLONE_FS = 0x200  # what unshare(2) calls the working folder

Caller = Callable[[Callable[[], Any]], Any]


@contextlib.contextmanager
def working_in(folder: Path) -> Iterator[Caller]:
    """Gives `call`, where call(function) is function() with `folder` as the working folder."""
    if threading.active_count() == 1:
        yield _moving_the_process(folder)
        return
    with ThreadPoolExecutor(1, thread_name_prefix="setrun") as thread:
        if thread.submit(_detach_working_folder).result():
            thread.submit(os.chdir, folder).result()
            context = contextvars.copy_context()
            yield lambda function: thread.submit(context.run, function).result()
            return
    # A notebook has threads too, but they open no files of the user's.
    if threading.current_thread() is not threading.main_thread() and folder != Path.cwd():
        raise InputError(
            f"the case in {folder} must run in that folder, and on this system that would move "
            "every thread there; call from_setrun in the main thread and pass the controller on, "
            "or use a pool of processes"
        )
    yield _moving_the_process(folder)


def _moving_the_process(folder: Path) -> Caller:
    def call(function: Callable[[], Any]) -> Any:
        nonlocal folder
        with contextlib.chdir(folder):
            result = function()
            folder = Path.cwd()  # the user's code may have moved on
        return result

    return call


def _detach_working_folder() -> bool:
    """Give this thread its own working folder. macOS and some containers do not allow it."""
    unshare = getattr(ctypes.CDLL(None), "unshare", None)
    return unshare is not None and unshare(CLONE_FS) == 0
